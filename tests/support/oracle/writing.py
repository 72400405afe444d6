"""The clauses that write. Each takes its rows in turn."""

from dataclasses import dataclass, replace

from support.oracle import schema
from support.oracle.expressions import Expression, Property, listed
from support.oracle.graph import Edge, Path, Vertex
from support.oracle.patterns import PathPattern, VertexPattern
from support.oracle.reading import Query
from support.oracle.run import NoValue, Refused


def _needed(expression, row, run):
    """Evaluates an expression that gql cannot do without."""
    try:
        return expression.evaluate(row, run)
    except NoValue as error:
        raise Refused(str(error)) from None


def put(element, name, value, run):
    value = schema.stored(run.graph, element, name, value)
    if value is None:
        element.properties.pop(name, None)
    else:
        element.properties[name] = value


def _change(element, name, value, run):
    """A new element may lack a NOT NULL property until its statement ends, but nothing may set one to null."""
    column = None if run.graph.is_open else run.graph.types[element.type].columns.get(name)
    if value is None and column and column.is_required:
        raise Refused(f"{name} cannot be null")
    put(element, name, value, run)


def _fill(element, properties, run):
    columns = {} if run.graph.is_open else run.graph.types[element.type].columns
    for name, value in ({name: column.default for name, column in columns.items()} | properties).items():
        put(element, name, value, run)


def add_vertex(labels, properties, run):
    vertex = Vertex(set(labels), {})
    if not run.graph.is_open:
        (vertex.type,) = labels
        vertex.labels |= run.graph.types[vertex.type].labels
    _fill(vertex, properties, run)
    if not run.graph.is_open:
        if "id" not in vertex.properties or find_vertex(vertex.type, vertex.properties["id"], run):
            raise Refused("the key is null or taken")
        vertex.name = schema.declared_name(vertex)
    run.graph.vertices.append(vertex)
    return vertex


def find_vertex(type_name, key, run):
    """Returns the vertex of a declared graph that has this key, or None."""
    key = schema.converted(key, run.graph.types[type_name].columns["id"].data_type)
    return next((each for each in run.graph.vertices if (each.type, each.properties["id"]) == (type_name, key)), None)


def add_edge(type_name, source, target, properties, run):
    if source is None or target is None:
        raise Refused("an end is missing")
    if not run.graph.is_open and (source.type, target.type) not in run.graph.types[type_name].ends:
        raise Refused(f"{type_name} does not join these types")
    edge = Edge(type_name, run.present(source), run.present(target), {})
    _fill(edge, properties, run)
    run.graph.edges.append(edge)
    return edge


def _is_reference(part, path, run):
    """In a path of a declared graph, a vertex that is written with its key alone is the stored one."""
    is_in_path = isinstance(part, VertexPattern) and len(path.parts) > 1
    return is_in_path and not run.graph.is_open and [name for name, _ in part.properties.entries] == ["id"]


def _create(path, row, run):
    """Makes what the row does not bind yet, and returns the row with it."""
    vertices, edges = [], []
    for part in path.parts[::2]:
        if part.name in row:
            vertices.append(row[part.name])
            continue
        labels, properties = part.labels.names(row, run) if part.labels else (), _needed(part.properties, row, run)
        if _is_reference(part, path, run):
            vertices.append(find_vertex(*labels, properties["id"], run))
        else:
            vertices.append(add_vertex(labels, properties, run))
        row = part.bound(row, vertices[-1])
    for part, left, right in zip(path.parts[1::2], vertices, vertices[1:], strict=False):
        ends = (right, left) if part.direction == "<-" else (left, right)
        edges.append(add_edge(*part.labels.names(row, run), *ends, _needed(part.properties, row, run), run))
        row = part.bound(row, edges[-1])
    return row | {path.name: Path(tuple(vertices), tuple(edges))} if path.name else row


@dataclass(frozen=True)
class Create:
    patterns: tuple

    def __str__(self):
        return f"CREATE {listed(self.patterns)}"

    def apply(self, rows, run):
        result = []
        for row in rows:
            for path in self.patterns:
                row = _create(path, row, run)
            result.append(row)
        return result


@dataclass(frozen=True)
class SetProperty:
    """An item of SET or REMOVE. Its `prepare` computes the values, and returns the function that sets them."""

    target: Property
    value: Expression | None = None  # An item of REMOVE has none.

    def __str__(self):
        return f"{self.target} = {self.value}" if self.value else str(self.target)

    @property
    def subject(self):
        return self.target.subject

    def prepare(self, element, row, run):
        value = _needed(self.value, row, run) if self.value else None
        return lambda: _change(element, self.target.name, value, run)


@dataclass(frozen=True)
class SetMap:
    subject: Expression
    sign: str  # = or +=
    value: Expression

    def __str__(self):
        return f"{self.subject} {self.sign} {self.value}"

    def prepare(self, element, row, run):
        given = _needed(self.value, row, run)
        if given is None:
            raise Refused("properties cannot be set from null")
        given = given if isinstance(given, dict) else dict(run.readable(given).properties)

        def change():
            has_key = not run.graph.is_open and isinstance(element, Vertex)
            known = element.properties if run.graph.is_open else run.graph.types[element.type].columns
            cleared = [name for name in known if self.sign == "=" and not (has_key and name == "id")]
            for name, value in (dict.fromkeys(cleared) | given).items():
                _change(element, name, value, run)

        return change


@dataclass(frozen=True)
class SetLabels:
    subject: Expression
    labels: object
    is_removal: bool = False

    def __str__(self):
        return f"{self.subject}:{self.labels}"

    def prepare(self, element, row, run):
        change = element.labels.difference_update if self.is_removal else element.labels.update
        names = self.labels.names(row, run)
        return lambda: change(names)


@dataclass(frozen=True)
class Set:
    items: tuple
    word: str = "SET"

    def __str__(self):
        return f"{self.word} {listed(self.items)}"

    def apply(self, rows, run):
        for row in rows:
            # Unlike in Neo4j, a row computes all its values before it sets any.
            targets = [(item, _needed(item.subject, row, run)) for item in self.items]
            changes = [item.prepare(run.present(element), row, run) for item, element in targets if element]
            for change in changes:
                change()
        return rows


@dataclass(frozen=True)
class Merge:
    pattern: PathPattern
    on_create: Set | None = None
    on_match: Set | None = None

    def __str__(self):
        actions = {" ON CREATE ": self.on_create, " ON MATCH ": self.on_match}
        return f"MERGE {self.pattern}" + "".join(f"{words}{action}" for words, action in actions.items() if action)

    def apply(self, rows, run):
        return [merged for row in rows for merged in self._merge(row, run)]

    def _merge(self, row, run):
        parts = list(self.pattern.parts)
        for place, part in enumerate(parts):
            if part.name in row and row[part.name] is None:
                raise Refused("an end is null")
            if any(value is None for value in _needed(part.properties, row, run).values()):
                raise Refused("MERGE cannot look for a null")
            if _is_reference(part, self.pattern, run):
                parts[place] = VertexPattern(part.name or f"end {place}")
                (row,) = Merge(PathPattern((replace(part, name=parts[place].name),))).apply([row], run)
        pattern = replace(self.pattern, parts=tuple(parts))
        found = run.any_order(each for each, _ in pattern.matches(row, (), run))
        rows, action = (found, self.on_match) if found else ([_create(pattern, row, run)], self.on_create)
        if action:
            action.apply(rows, run)
        return [{name: value for name, value in each.items() if " " not in name} for each in rows]


def _elements_in(value):
    if isinstance(value, Path):
        return [*value.vertices, *value.edges]
    if isinstance(value, list):
        return [element for item in value for element in _elements_in(item)]
    return [] if value is None else [value]


@dataclass(frozen=True)
class Delete:
    targets: tuple
    detaches: bool = False

    def __str__(self):
        return f"{'DETACH ' * self.detaches}DELETE {listed(self.targets)}"

    def apply(self, rows, run):
        graph = run.graph
        gone = set(_elements_in([_needed(target, row, run) for row in rows for target in self.targets]))
        dangling = {edge for edge in graph.edges if edge.source in gone or edge.target in gone} - gone
        if dangling and not self.detaches:
            raise Refused("a deleted vertex still has edges")
        run.deleted |= gone | dangling
        graph.vertices = [each for each in graph.vertices if each not in run.deleted]
        graph.edges = [each for each in graph.edges if each not in run.deleted]
        return rows


@dataclass(frozen=True)
class Foreach:
    name: str
    items: Expression
    body: Query

    def __str__(self):
        return f"FOREACH ({self.name} IN {self.items} | {self.body})"

    def apply(self, rows, run):
        for row in rows:
            for item in _needed(self.items, row, run) or []:
                self.body.rows(row | {self.name: item}, run)
        return rows
