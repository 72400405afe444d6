"""Plans INSERT, SET and DELETE."""

from collections.abc import Iterable
from dataclasses import replace

from gql.errors import DataTypeError, ParseError, UnknownNameError, UnsupportedError, blaming, suggestion
from gql.planner import steps, types
from gql.planner.conflicts import insert_conflicts
from gql.planner.effects import owner_of
from gql.planner.expressions import check_property, checked, typed
from gql.planner.hazards import SetAnalysis
from gql.planner.patterns import written_properties
from gql.planner.scope import Scope
from gql.planner.steps import EDGES, NEW_VERTICES, STORED_VERTICES, Elements, Turn
from gql.planner.types import Type
from gql.storage.schema.catalog import LABEL, ElementKind, ElementType
from gql.syntax import tree
from gql.syntax.lexer import quoted
from gql.syntax.tree import Expression

_OPENING = (
    ". A graph needs no declarations if it is made by CREATE GRAPH g(schema = 'open'), opened with schema=\"open\" or"
    " --schema open, or first written from the interactive shell or a *.cypher script"
)


def plan_insert(clause: tree.Insert, scope: Scope) -> steps.Insert:
    planner, incoming = InsertPlanner(scope, {}), replace(scope, variables=dict(scope.variables))
    for path in clause.paths:
        planner.add(path)
    insert = planner.finish(clause.offset)
    return replace(insert, conflicts=insert_conflicts(insert, incoming))


def plan_set(clause: tree.Set, scope: Scope, on_create_count: int = 0) -> steps.Set:
    """In a MERGE, a row runs either the first `on_create_count` assignments or the others."""
    assignments = []
    for assignment in clause.assignments:
        if assignment.label is not None:
            assignments.append(_label_change(assignment, scope))
            continue
        target = assignment.target
        owner = owner_of(assignment)
        owner_type = typed(owner, scope)[1]
        if not owner_type.may_be("vertex", "edge"):
            raise DataTypeError("only the properties of a vertex or an edge can be set", target.offset)
        if isinstance(target, tree.Property) and assignment.value != tree.Constant(None):
            with blaming(target.offset):
                check_property(target.name, owner_type, scope, is_set=True)
        value = checked(assignment.value, scope)
        assignments.append(replace(assignment, target=checked(target, scope), value=value))
    analysis = SetAnalysis(assignments, scope)
    alternatives = range(on_create_count), range(on_create_count, len(assignments))
    stale_reads = [each for places in alternatives for each in analysis.stale_reads(places)]
    scope.planning.warnings += [each.warning for each in stale_reads if not each.tests]
    to_test = [each for each in stale_reads if each.tests]
    return steps.Set(assignments, analysis.dependent_groups(), analysis.conflicts(), to_test, offset=clause.offset)


def _label_change(written: tree.Assignment, scope: Scope) -> tree.Assignment:
    """As an assignment to the label's column."""
    if not scope.planning.catalog.is_open:
        remedy = "ALTER VERTEX … ADD LABEL gives one to a whole type, and an open graph has no such limit"
        raise UnsupportedError(
            f"a vertex has exactly one type, so labels cannot be set or removed; {remedy}", written.offset
        )
    owner, of_type = typed(written.target, scope)
    if not of_type.may_be("vertex"):
        raise DataTypeError("only a vertex has labels that can be set or removed", written.offset)
    return tree.Assignment(tree.Property(owner, f"{LABEL}{written.label}"), written.value, offset=written.offset)


def plan_delete(clause: tree.Delete, scope: Scope) -> steps.Delete:
    targets = []
    for written in clause.targets:
        target, of_type = typed(written, scope)
        if not of_type.holds_elements and types.NULL not in (of_type, of_type.item):
            hint = "; REMOVE takes a property away" if isinstance(written, tree.Property) else ""
            raise DataTypeError(f"DELETE takes vertices, edges or paths{hint}", written.offset)
        targets.append(target)
    return steps.Delete(targets, clause.detach, offset=clause.offset)


def type_of(element: tree.Element, kind: ElementKind, scope: Scope) -> ElementType:
    catalog, labels = scope.planning.catalog, element.labels.plain_names if element.labels else ()
    if catalog.is_open and labels is not None and (kind == "vertex" or len(labels) == 1):
        return ElementType(0, kind, ":".join(names := tuple(each.name for each in labels)), (), given_labels=names)
    hint = _OPENING if not catalog.is_open and labels is not None and (kind == "vertex" or labels) else ""
    if not labels or labels[1:]:
        example = "(:person {id: 1})" if kind == "vertex" else "-[:knows]->"
        needed = "plain labels" if catalog.is_open and kind == "vertex" else "exactly one type"
        message = f"a new {kind} needs {needed}, as in {example}"
        if element.variable and not element.labels and catalog.types and kind == "vertex":
            message, hint = f"there is no variable {element.variable.text} here, and {message}", ""
        raise ParseError(message + hint, element.offset)
    name = labels[0].name
    if name not in catalog.types and not suggestion(name, catalog.types):
        declaring = f"declare it with CREATE {kind.upper()} {quoted(name)}(…)"
        raise UnknownNameError(f"there is no {kind} type {name}; {declaring}{hint}", labels[0].offset)
    with blaming(labels[0].offset):
        return catalog.find(name, kind)


def has_only_key(element: tree.Element, of_type: ElementType, scope: Scope) -> bool:
    return [key.text for key, _ in written_properties(element, scope)] == [of_type.key.name]


class InsertPlanner:
    def __init__(self, scope: Scope, slots: dict[str, str], *, merging: bool = False) -> None:
        """`slots` are those that some new variables must get."""
        self._scope, self._slots, self._merging = scope, slots, merging
        self._is_open = scope.planning.catalog.is_open
        self._batches: dict[tuple[object, ...], Elements] = {}
        self._turns: dict[str, Turn] = {}
        self._paths: dict[str, tuple[list[str], list[str]]] = {}
        self._named: dict[str, None] = {}

    def add(self, path: tree.Path) -> None:
        if path.shortest or path.selector or path.mode != "trail":
            raise ParseError("a shortest path cannot be inserted, nor one with a mode", path.offset)
        vertices = [self._vertex(vertex, in_path=bool(path.edges)) for vertex in path.vertices]
        edges = [self._edge(edge, *vertices[place : place + 2]) for place, edge in enumerate(path.edges)]
        if path.variable:
            slot = self._declare(path.variable, types.PATH)
            self._paths[slot], self._turns[slot] = (vertices, edges), self._turn(NEW_VERTICES, [*vertices, *edges])

    def finish(self, offset: int) -> steps.Insert:
        batches = sorted(self._batches.values(), key=lambda each: each.turn)
        return steps.Insert(batches, self._paths, list(self._named), offset=offset)

    def _declare(self, variable: tree.Name, of_type: Type) -> str:
        self._named[slot := self._scope.declare(variable, of_type, self._slots.get(variable.text))] = None
        return slot

    def _vertex(self, element: tree.Element, *, in_path: bool) -> str:
        if element.variable and self._scope.find(name := element.variable.text):
            bound = self._scope.read(name, element.offset)
            if element.labels or element.properties or not in_path:
                raise ParseError(f"{name} exists already; in a path, write just ({name})", element.offset)
            if not bound.type.may_be("vertex"):
                raise DataTypeError(f"{name} is not a vertex", element.offset)
            return bound.slot
        of_type = type_of(element, "vertex", self._scope)
        is_stored = in_path and not (self._merging or self._is_open) and has_only_key(element, of_type, self._scope)
        return self._add(STORED_VERTICES if is_stored else NEW_VERTICES, element, of_type).slots[-1]

    def _edge(self, edge: tree.Edge, left: str, right: str) -> str:
        if edge.hops:
            raise ParseError("a new edge cannot have a variable length", edge.offset)
        if edge.direction == "-" and not self._merging:
            raise ParseError("a new edge needs a direction", edge.offset)
        batch = self._add(EDGES, edge, type_of(edge, "edge", self._scope), left, right)
        batch.ends.append((right, left) if edge.direction == "<-" else (left, right))
        return batch.slots[-1]

    def _turn(self, phase: int, read: Iterable[str]) -> Turn:
        """The first of this phase that comes after the elements read."""
        last = max((self._turns[slot] for slot in read if slot in self._turns), default=None)
        if last is None:
            return Turn(0, phase, 0)
        if last.phase == phase:
            return Turn(last.round, phase, last.depth + 1)
        return Turn(last.round + (last.phase > phase), phase, 0)

    def _add(self, phase: int, element: tree.Element, of_type: ElementType, *ends: str) -> Elements:
        if element.where:
            raise ParseError("WHERE cannot stand in a pattern that is written", element.where.offset)
        values: dict[str, Expression] = {}
        for key, value in written_properties(element, self._scope):
            if key.text not in of_type.by_name and not self._is_open:
                with blaming(key.offset):
                    of_type.property(key.text)
            values[key.text] = checked(value, self._scope)
        read = [slot for value in values.values() for slot in value.variables]
        if self._merging and any(slot in self._named for slot in read):
            raise UnsupportedError("a property in MERGE cannot read an element of the same pattern", element.offset)
        turn = self._turn(phase, [*read, *ends])
        batch_key = (of_type.kind, of_type.labels, turn, *values)
        if batch_key not in self._batches:
            self._batches[batch_key] = Elements(of_type, turn, values={name: [] for name in values})
        batch = self._batches[batch_key]
        for name, value in values.items():
            batch.values[name].append(value)
        own = Type(of_type.kind, None if self._is_open else frozenset({of_type.name}))
        slot = self._declare(element.variable, own) if element.variable else self._scope.planning.new_slot()
        self._turns[slot] = turn
        batch.slots.append(slot)
        batch.offsets.append(element.offset)
        return batch
