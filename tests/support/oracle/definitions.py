"""The statements that are not queries: changes of the schema, listings and LOAD."""

from dataclasses import dataclass, replace

from support.oracle.expressions import TableParameter, listed
from support.oracle.run import Refused
from support.oracle.schema import Column, Rule, Type
from support.oracle.writing import add_edge, add_vertex, find_vertex, put


class Command:
    is_sorted = False


def _members(graph, name):
    return [each for each in graph.elements if each.type == name]


@dataclass(frozen=True)
class CreateType(Command):
    name: str
    type: Type

    def __str__(self):
        columns = [f"{name} {column}{' PRIMARY KEY' * (name == 'id')}" for name, column in self.type.columns.items()]
        ends = [f"FROM {source} TO {target}" for source, target in self.type.ends]
        return f"CREATE {self.type.kind} {self.name}({listed(columns + ends)})"

    def execute(self, run):
        run.graph.types[self.name] = self.type


@dataclass(frozen=True)
class DropType(Command):
    kind: str
    name: str

    def __str__(self):
        return f"DROP {self.kind} {self.name}"

    def execute(self, run):
        graph = run.graph
        if any(self.name in pair for each in graph.types.values() for pair in each.ends):
            raise Refused("an edge type joins this type")
        graph.vertices = [each for each in graph.vertices if each.type != self.name]
        graph.edges = [each for each in graph.edges if each.type != self.name]
        del graph.types[self.name]


@dataclass(frozen=True)
class AlterColumn(Command):
    kind: str
    type_name: str
    name: str
    column: Column | None  # None drops it.

    def __str__(self):
        change = f"ADD COLUMN {self.name} {self.column}" if self.column else f"DROP COLUMN {self.name}"
        return f"ALTER {self.kind} {self.type_name} {change}"

    def execute(self, run):
        old = run.graph.types[self.type_name]
        columns = {name: column for name, column in (old.columns | {self.name: self.column}).items() if column}
        run.graph.types[self.type_name] = replace(old, columns=columns)
        for element in _members(run.graph, self.type_name):
            if self.column:
                put(element, self.name, self.column.default, run)
            else:
                element.properties.pop(self.name, None)


@dataclass(frozen=True)
class AlterLabel(Command):
    type_name: str
    word: str  # ADD or DROP
    label: str

    def __str__(self):
        return f"ALTER VERTEX {self.type_name} {self.word} LABEL {self.label}"

    def execute(self, run):
        old = run.graph.types[self.type_name]
        labels = old.labels | {self.label} if self.word == "ADD" else old.labels - {self.label}
        run.graph.types[self.type_name] = replace(old, labels=labels)
        for vertex in _members(run.graph, self.type_name):
            vertex.labels = {self.type_name, *labels}


@dataclass(frozen=True)
class AddEnds(Command):
    type_name: str
    source: str
    target: str

    def __str__(self):
        return f"ALTER EDGE {self.type_name} ADD FROM {self.source} TO {self.target}"

    def execute(self, run):
        old = run.graph.types[self.type_name]
        run.graph.types[self.type_name] = replace(old, ends=(*old.ends, (self.source, self.target)))


@dataclass(frozen=True)
class CreateRule(Command):
    rule: Rule

    def __str__(self):
        rule = self.rule
        pattern = f"(n:{rule.label})" if rule.kind == "VERTEX" else f"()-[n:{rule.label}]-()"
        properties = f"({listed(f'n.{name}' for name in rule.properties)})"
        if rule.demand == "INDEX":
            return f"CREATE INDEX {rule.name} FOR {pattern} ON {properties}"
        return f"CREATE CONSTRAINT {rule.name} FOR {pattern} REQUIRE {properties} IS {rule.demand}"

    def execute(self, run):
        if self.rule in run.graph.rules:
            raise Refused("the name is taken")
        run.graph.rules |= {self.rule}


@dataclass(frozen=True)
class DropRule(Command):
    rule: Rule

    def __str__(self):
        return f"DROP {'INDEX' if self.rule.demand == 'INDEX' else 'CONSTRAINT'} {self.rule.name}"

    def execute(self, run):
        if self.rule not in run.graph.rules:
            raise Refused("there is no such rule")
        run.graph.rules -= {self.rule}


@dataclass(frozen=True)
class ListLabels(Command):
    def __str__(self):
        return "CALL db.labels()"

    def execute(self, run):
        return [[label] for label in sorted({label for vertex in run.graph.vertices for label in vertex.labels})]


@dataclass(frozen=True)
class LoadVertices(Command):
    type_name: str
    table: TableParameter
    on_conflict: str | None = None

    def __str__(self):
        conflicts = f", on_conflict = '{self.on_conflict}'" if self.on_conflict else ""
        return f"LOAD VERTEX {self.type_name} FROM {self.table} (key = 'id'{conflicts})"

    def execute(self, run):
        for row in self.table.value:
            existing = self.on_conflict and find_vertex(self.type_name, row["id"], run)
            if not existing:
                add_vertex([self.type_name], row, run)
            elif self.on_conflict == "update":
                for name, value in row.items():
                    put(existing, name, value, run)


@dataclass(frozen=True)
class LoadEdges(Command):
    type_name: str
    table: TableParameter
    source_type: str
    target_type: str

    def __str__(self):
        ends = f"from_type = '{self.source_type}', to_type = '{self.target_type}', create_vertices = false"
        return f"LOAD EDGE {self.type_name} FROM {self.table} (source = 'source', target = 'target', {ends})"

    def execute(self, run):
        # In an open graph, LOAD finds no vertex of a label once a SET has changed the id of one.
        run.may_be_refused = run.graph.is_open
        by_name = {each.name: each for each in run.graph.vertices}
        for row in map(dict, self.table.value):
            source = by_name.get(f"{self.source_type}:{row.pop('source')}")
            target = by_name.get(f"{self.target_type}:{row.pop('target')}")
            add_edge(self.type_name, source, target, row, run)
