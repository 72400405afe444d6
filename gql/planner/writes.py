"""Plans INSERT, MERGE, SET and DELETE."""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from gql.errors import DataTypeError, ParseError, UnknownNameError, UnsupportedError
from gql.planner import steps, types
from gql.planner.expressions import check_property, checked, typed
from gql.planner.patterns import plan_match, written_properties
from gql.planner.scope import Scope, blaming
from gql.planner.steps import EDGES, NEW_VERTICES, STORED_VERTICES, Elements, Turn
from gql.planner.types import Type
from gql.storage.catalog import ElementKind, ElementType
from gql.syntax import tree
from gql.syntax.lexer import quoted
from gql.syntax.tree import Expression

_Element = TypeVar("_Element", bound=tree.Element)


def plan_insert(clause: tree.Insert, scope: Scope) -> steps.Insert:
    planner = _InsertPlanner(scope, {})
    for path in clause.paths:
        planner.add(path)
    return planner.finish(clause.offset)


def plan_merge(clause: tree.Merge, scope: Scope) -> list[steps.Step]:
    """A vertex of a path that is written with its key alone is merged by itself first, so that it is never doubled."""
    path, before = clause.path, list[steps.Step]()
    if not path.edges and (variable := path.vertices[0].variable) and scope.find(variable.text):
        raise ParseError(f"the variable {variable.text} exists already, so there is nothing to merge", variable.offset)
    vertices, hidden = list(path.vertices), []
    for place, vertex in enumerate(vertices if path.edges else []):
        is_new = not (vertex.variable and scope.find(vertex.variable.text))
        if is_new and _has_only_key(vertex, _type_of(vertex, "vertex", scope), scope):
            name = vertex.variable or tree.Name(scope.planning.new_slot(), offset=vertex.offset)
            alone = tree.Path((replace(vertex, variable=name),), (), offset=vertex.offset)
            before += plan_merge(tree.Merge(alone, (), (), offset=vertex.offset), scope)
            vertices[place] = tree.Element(name, offset=vertex.offset)
            if not vertex.variable:
                hidden.append(name.text)
    path = replace(
        path,
        vertices=tuple(_as_stored(vertex, "vertex", scope) for vertex in vertices),
        edges=tuple(_as_stored(edge, "edge", scope) for edge in path.edges),
    )

    earlier = replace(scope, variables=dict(scope.variables))
    match = plan_match(tree.Match((path,), optional=True, offset=clause.offset), scope)
    planner = _InsertPlanner(earlier, {name: bound.slot for name, bound in scope.variables.items()}, merging=True)
    planner.add(path)
    insert = planner.finish(clause.offset)
    match.used_later.update(match.pattern.new_slots)
    actions = (plan_set(tree.Set(each, offset=clause.offset), scope) for each in (clause.on_create, clause.on_match))
    merge = steps.Merge(match, insert, *actions, offset=clause.offset)
    for made_up in hidden:
        del scope.variables[made_up]
    return [*before, merge]


def _as_stored(element: _Element, kind: ElementKind, scope: Scope) -> _Element:
    """MERGE must look for what it would write, and text is not equal to the date or UUID that it is stored as."""
    if not element.labels or not (written := written_properties(element, scope)):
        return element
    owner, values = _type_of(element, kind, scope), []
    for key, value in written:
        stored = owner.by_name.get(key.text)
        if stored and stored.type.name in ("DATE", "DATETIME", "UUID"):
            value = tree.Call(f"STORED AS {stored.type.name}", (value,), offset=value.offset)
        values.append(value)
    return replace(element, properties=tree.MapOf(tuple(key for key, _ in written), tuple(values)))


def plan_set(clause: tree.Set, scope: Scope) -> steps.Set:
    assignments = []
    for assignment in clause.assignments:
        target = assignment.target
        owner = target.subject if isinstance(target, tree.Property) else target
        owner_type = typed(owner, scope)[1]
        if not owner_type.may_be("vertex", "edge"):
            raise DataTypeError("only the properties of a vertex or an edge can be set", target.offset)
        if isinstance(target, tree.Property) and assignment.value != tree.Constant(None):
            _require_declared(target, owner_type, scope)
        value, of_type = typed(assignment.value, scope)
        if owner is target and of_type.may_be("vertex", "edge"):
            scope.planning.properties = None
        assignments.append(replace(assignment, target=checked(target, scope), value=value))
    return steps.Set(assignments, offset=clause.offset)


def _require_declared(target: tree.Property, owner: Type, scope: Scope) -> None:
    """Those who know a database without a schema expect SET to make the property."""
    try:
        check_property(target.name, owner, scope)
    except UnknownNameError as error:
        if error.message.endswith("?"):  # probably misspelt
            raise error._at(target.offset) from None
        name = quoted(next(iter(owner.names))) if owner.names and len(owner.names) == 1 else "…"
        remedy = f"ALTER {owner.kind.upper()} {name} ADD {quoted(target.name)} <type>"
        raise UnknownNameError(f"{error.message}; declare it first, with {remedy}", target.offset) from None


def plan_delete(clause: tree.Delete, scope: Scope) -> steps.Delete:
    targets = []
    for written in clause.targets:
        target, of_type = typed(written, scope)
        if not of_type.holds_elements and types.NULL not in (of_type, of_type.item):
            hint = "; REMOVE takes a property away" if isinstance(written, tree.Property) else ""
            raise DataTypeError(f"DELETE takes vertices, edges or paths{hint}", written.offset)
        targets.append(target)
    return steps.Delete(targets, clause.detach, offset=clause.offset)


def _type_of(element: tree.Element, kind: ElementKind, scope: Scope) -> ElementType:
    if len(element.labels) != 1 or len(element.labels[0]) != 1:
        example = "(:person {id: 1})" if kind == "vertex" else "-[:knows]->"
        message = f"a new {kind} needs exactly one type, as in {example}"
        if element.variable and not element.labels:
            message = f"there is no variable {element.variable.text} here, and {message}"
        raise ParseError(message, element.offset)
    ((label,),) = element.labels
    with blaming(label.offset):
        return scope.planning.catalog.find(label.text, kind)


def _has_only_key(element: tree.Element, of_type: ElementType, scope: Scope) -> bool:
    return [key.text for key, _ in written_properties(element, scope)] == [of_type.key.name]


class _InsertPlanner:
    def __init__(self, scope: Scope, slots: dict[str, str], *, merging: bool = False) -> None:
        """`slots` are those that some new variables must get."""
        self._scope, self._slots, self._merging = scope, slots, merging
        self._batches: dict[tuple[object, ...], Elements] = {}
        self._turns: dict[str, Turn] = {}
        self._paths: dict[str, tuple[list[str], list[str]]] = {}
        self._named: dict[str, None] = {}

    def add(self, path: tree.Path) -> None:
        if path.shortest:
            raise ParseError("a shortest path cannot be inserted", path.offset)
        vertices = [self._vertex(vertex, in_path=bool(path.edges)) for vertex in path.vertices]
        edges = [self._edge(edge, *vertices[place : place + 2]) for place, edge in enumerate(path.edges)]
        if path.variable:
            slot = self._declare(path.variable, types.PATH)
            self._paths[slot], self._turns[slot] = (vertices, edges), self._turn(NEW_VERTICES, [*vertices, *edges])

    def finish(self, offset: int) -> steps.Insert:
        new, stored, edges = (
            [batch for batch in self._batches.values() if batch.turn.phase == phase]
            for phase in (NEW_VERTICES, STORED_VERTICES, EDGES)
        )
        return steps.Insert(new, stored, edges, self._paths, list(self._named), offset=offset)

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
        of_type = _type_of(element, "vertex", self._scope)
        is_stored = in_path and _has_only_key(element, of_type, self._scope)
        return self._add(STORED_VERTICES if is_stored else NEW_VERTICES, element, of_type).slots[-1]

    def _edge(self, edge: tree.Edge, left: str, right: str) -> str:
        if edge.hops:
            raise ParseError("a new edge cannot have a variable length", edge.offset)
        if edge.direction == "-" and not self._merging:
            raise ParseError("a new edge needs a direction", edge.offset)
        batch = self._add(EDGES, edge, _type_of(edge, "edge", self._scope), left, right)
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
            if key.text not in of_type.by_name:
                with blaming(key.offset):
                    of_type.property(key.text)
            values[key.text] = checked(value, self._scope)
        read = [slot for value in values.values() for slot in value.variables]
        if self._merging and any(slot in self._named for slot in read):
            raise UnsupportedError("a property in MERGE cannot read an element of the same pattern", element.offset)
        turn = self._turn(phase, [*read, *ends])
        batch_key = (of_type.id, turn, *values)
        if batch_key not in self._batches:
            self._batches[batch_key] = Elements(of_type, turn, values={name: [] for name in values})
        batch = self._batches[batch_key]
        for name, value in values.items():
            batch.values[name].append(value)
        own = Type(of_type.kind, frozenset({of_type.name}))
        slot = self._declare(element.variable, own) if element.variable else self._scope.planning.new_slot()
        self._turns[slot] = turn
        batch.slots.append(slot)
        batch.offsets.append(element.offset)
        return batch
