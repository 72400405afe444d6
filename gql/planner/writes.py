"""Plans INSERT, MERGE, SET and DELETE."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import NamedTuple, TypeVar

from gql.errors import DataTypeError, ParseError, UnsupportedError, blaming
from gql.functions.table import find_function
from gql.planner import steps, types
from gql.planner.expressions import check_property, checked, is_volatile, typed
from gql.planner.patterns import plan_match, written_properties
from gql.planner.scope import Scope
from gql.planner.steps import EDGES, NEW_VERTICES, STORED_VERTICES, Elements, Turn
from gql.planner.types import Type
from gql.storage.schema.catalog import ElementKind, ElementType, Table
from gql.syntax import tree
from gql.syntax.tree import Expression

_Element = TypeVar("_Element", bound=tree.Element)
# The names of a type and of one of its properties.
_Stored = tuple[str, str]
# These only pick from what they are given, so SET cannot change which elements they give.
_SELECTORS = ("startnode", "endnode", "nodes", "relationships", "head", "last", "tail")


def plan_insert(clause: tree.Insert, scope: Scope) -> steps.Insert:
    planner = _InsertPlanner(scope, {})
    for path in clause.paths:
        planner.add(path)
    return planner.finish(clause.offset)


def plan_merge(clause: tree.Merge, scope: Scope) -> list[steps.Step]:
    return [*_merges(clause, scope)]


def _merges(clause: tree.Merge, scope: Scope) -> list[steps.Merge]:
    """A vertex of a path that is written with its key alone is merged by itself first, so that it is never doubled."""
    path, before = clause.path, list[steps.Merge]()
    if not path.edges and (variable := path.vertices[0].variable) and scope.find(variable.text):
        raise ParseError(f"the variable {variable.text} exists already, so there is nothing to merge", variable.offset)
    vertices, hidden = list(path.vertices), []
    for place, vertex in enumerate(vertices if path.edges else []):
        is_new = not (vertex.variable and scope.find(vertex.variable.text))
        if is_new and _has_only_key(vertex, _type_of(vertex, "vertex", scope), scope):
            name = vertex.variable or tree.Name(scope.planning.new_slot(), offset=vertex.offset)
            alone = tree.Path((replace(vertex, variable=name),), (), offset=vertex.offset)
            before += _merges(tree.Merge(alone, (), (), offset=vertex.offset), scope)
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
    match.keeps = frozenset(match.pattern.new_slots)
    actions = plan_set(tree.Set((*clause.on_create, *clause.on_match), offset=clause.offset), scope)
    merge = steps.Merge(match, insert, actions, len(clause.on_create), offset=clause.offset)
    planned = _in_turn_if_needed(merge, before, scope) if actions.assignments else [*before, merge]
    for made_up in hidden:
        del scope.variables[made_up]
    return planned


def _in_turn_if_needed(merge: steps.Merge, ends: list[steps.Merge], scope: Scope) -> list[steps.Merge]:
    """Rows can be matched all at once unless the actions set a property that the pattern reads."""
    accesses, assignments = _Accesses(scope), merge.actions.assignments
    written = {each for assignment in assignments for each in accesses.written(assignment)}

    def affected(reads: Iterable[_Read]) -> set[Expression | None]:
        return {read.elements for read in reads if read.properties & written}

    def looked_at(step: steps.Merge) -> set[Expression | None]:
        return affected(read for each in step.match.pattern.conditions for read in accesses.read(each))

    accesses.learn(merge.match.pattern)
    if any(map(looked_at, ends)):
        return [replace(merge, apart_by=[], ends=ends)]
    if not (touched := looked_at(merge)):
        return [*ends, merge]
    touched |= {owner_of(each) for each in assignments}
    touched |= affected(read for each in assignments for read in accesses.read_by(each))
    return [*ends, replace(merge, apart_by=_identity(merge, touched))]


def _identity(merge: steps.Merge, touched: set[Expression | None]) -> list[Expression]:
    """What keeps rows apart if they touch only the one element that is merged: an edge's ends, or a vertex's key."""
    pattern = merge.match.pattern
    merged = [slot for slot in pattern.new_slots if slot not in pattern.paths]
    if len(merged) != 1 or touched != {tree.Variable(merged[0])}:
        return []
    if pattern.links:
        return [tree.Variable(slot) for slot in pattern.vertices]
    (vertex,) = merge.insert.batches
    return [key for key in vertex.values.get(vertex.type.key.name, []) if not is_volatile(key)]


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
        owner = owner_of(assignment)
        owner_type = typed(owner, scope)[1]
        if not owner_type.may_be("vertex", "edge"):
            raise DataTypeError("only the properties of a vertex or an edge can be set", target.offset)
        if isinstance(target, tree.Property) and assignment.value != tree.Constant(None):
            with blaming(target.offset):
                check_property(target.name, owner_type, scope, is_set=True)
        value = checked(assignment.value, scope)
        assignments.append(replace(assignment, target=checked(target, scope), value=value))
    return steps.Set(assignments, _dependent_groups(assignments, _Accesses(scope)), offset=clause.offset)


def owner_of(assignment: tree.Assignment) -> Expression:
    return assignment.target.subject if isinstance(assignment.target, tree.Property) else assignment.target


def _dependent_groups(assignments: list[tree.Assignment], accesses: "_Accesses") -> list[steps.Dependent]:
    writers: defaultdict[_Stored, list[int]] = defaultdict(list)
    readers: defaultdict[_Stored, dict[tuple[int, Expression | None], None]] = defaultdict(dict)
    for place, assignment in enumerate(assignments):
        for stored in accesses.written(assignment):
            writers[stored].append(place)
        for read in accesses.read_by(assignment):
            for stored in read.properties:
                readers[stored][place, read.elements] = None
    groups = {place: steps.Dependent([place], []) for place in range(len(assignments))}
    for hazard in dict.fromkeys(steps.Hazard(tuple(writers[each]), tuple(readers[each])) for each in sorted(writers)):
        involved = (*hazard.writers, *(place for place, _ in hazard.readers))
        parts = {groups[place].places[0]: groups[place] for place in involved}.values()
        places = sorted(place for part in parts for place in part.places)
        joined = steps.Dependent(places, [hazard, *(each for part in parts for each in part.hazards)])
        groups.update(dict.fromkeys(places, joined))
    return [group for place, group in groups.items() if place == group.places[0]]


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


class _Read(NamedTuple):
    properties: frozenset[_Stored]
    # The elements read, perhaps in lists. None if they cannot be found beforehand.
    elements: Expression | None


class _Accesses:
    """The stored properties that checked expressions may read and assignments write, without keys, which stay."""

    def __init__(self, scope: Scope) -> None:
        self._catalog = scope.planning.catalog
        self._types = {bound.slot: bound.type for bound in (*scope.imported.values(), *scope.variables.values())}
        self._outer = set(self._types)
        # For the variable of a comprehension: the list that it runs over.
        self._sources: dict[str, Expression] = {}

    def learn(self, pattern: steps.Pattern) -> None:
        """The types of a pattern's elements, even of those without a name."""
        tables: dict[str, tuple[Table, ...]] = {link.slot: link.tables for link in pattern.links if not link.hops}
        for slot, own in (pattern.vertices | tables).items():
            names = frozenset(table.type.name for table in own)
            self._types[slot] = Type("edge" if slot in tables else "vertex", names)

    def written(self, assignment: tree.Assignment) -> frozenset[_Stored]:
        owner = owner_of(assignment)
        if isinstance(assignment.target, tree.Property):
            return self._stored(owner, assignment.target.name)
        if assignment.keeps_others and isinstance(assignment.value, tree.MapOf):
            return frozenset(each for key in assignment.value.keys for each in self._stored(owner, key.text))
        return self._stored(owner, None)

    def read_by(self, assignment: tree.Assignment) -> Iterator[_Read]:
        yield from self.read(assignment.value)
        if not isinstance(assignment.target, tree.Property):
            yield self._read(assignment.value, None)

    def read(self, part: object) -> Iterator[_Read]:
        """Of an expression, or of any part of the plan of a subquery."""
        match part:
            case tree.Property(subject, name):
                yield self._read(subject, name)
            case tree.Call("[]", (subject, tree.Constant(name))):
                yield from [self._read(subject, name)] if isinstance(name, str) else []
            case tree.Call("properties" | "keys" | "[]", (subject, *_)):
                yield self._read(subject, None)
            case tree.Comprehension(variable=variable, source=source) | tree.Reduce(variable=variable, source=source):
                self._types[variable], self._sources[variable] = types.item_of(self._type(source)), source
            case steps.Pattern():
                self.learn(part)
            case tree.Constant() | tree.Variable() | Table():
                return
        inside: Iterable[object] = ()
        if is_dataclass(part):
            inside = (getattr(part, each.name) for each in fields(part))
        elif isinstance(part, Mapping | list | tuple):
            inside = part.values() if isinstance(part, Mapping) else part
        for each in inside:
            yield from self.read(each)

    def _read(self, subject: Expression, name: str | None) -> _Read:
        elements = subject
        while isinstance(elements, tree.Variable) and elements.name in self._sources:
            elements = self._sources[elements.name]
        return _Read(self._stored(subject, name), elements if self._is_fixed(elements) else None)

    def _is_fixed(self, subject: Expression) -> bool:
        """Whether a row has the same elements in it before and after any SET."""
        match subject:
            case tree.Variable(slot):
                return slot in self._outer
            case tree.Property(inner) | tree.Call("[]", (inner, tree.Constant() | tree.Parameter())):
                return self._is_fixed(inner)
            case tree.Call("[]", (inner, index)):
                return self._is_fixed(inner) and index.variables <= self._outer and _is_plain(index)
            case tree.Call(name, (inner,)) if name in _SELECTORS:
                return self._is_fixed(inner)
            case tree.ListOf(items):
                return all(map(self._is_fixed, items))
        return False

    def _stored(self, subject: Expression, name: str | None) -> frozenset[_Stored]:
        known = self._type(subject)
        return frozenset(
            (owner.name, each.name)
            for owner in self._catalog.types.values()
            if known.kind in ("any", owner.kind) and (known.names is None or owner.name in known.names)
            for each in (owner.properties if name is None else filter(None, [owner.by_name.get(name)]))
            if each.id != owner.key_id
        )

    def _type(self, expression: Expression) -> Type:
        match expression:
            case tree.Variable(slot):
                return self._types.get(slot, types.ANY)
            case tree.Property(subject):
                return types.ANY if self._type(subject).kind == "any" else types.VALUE
            case tree.Call(name, arguments) if function := find_function(name):
                return types.result_of(function.gives, [self._type(each) for each in arguments])
        given = (self._types.get(slot, types.ANY) for slot in expression.variables)
        return types.ANY if is_volatile(expression) or any(each.holds_elements for each in given) else types.VALUE


def _is_plain(index: Expression) -> bool:
    """Whether it is only arithmetic on variables and literals."""
    return all(
        node.name in ("+", "-", "*", "/", "%")
        if isinstance(node, tree.Call)
        else isinstance(node, tree.Variable | tree.Constant | tree.Parameter)
        for node in index.walk()
    )
