"""Plans MERGE."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar

from gql.errors import ParseError
from gql.planner import steps
from gql.planner.expressions import is_volatile
from gql.planner.hazards import Accesses, Read, owner_of
from gql.planner.patterns import plan_match, written_properties
from gql.planner.scope import Scope
from gql.planner.writes import InsertPlanner, has_only_key, plan_set, type_of
from gql.storage.schema.catalog import ElementKind
from gql.syntax import tree
from gql.syntax.tree import Expression

_Element = TypeVar("_Element", bound=tree.Element)


def plan_merge(clause: tree.Merge, scope: Scope) -> list[steps.Step]:
    return [*_merges(clause, scope)]


def _merges(clause: tree.Merge, scope: Scope) -> list[steps.Merge]:
    """A vertex of a path that is written with its key alone is merged by itself first, so that it is never doubled."""
    path, before = clause.path, list[steps.Merge]()
    if not path.edges and (variable := path.vertices[0].variable) and scope.find(variable.text):
        raise ParseError(f"the variable {variable.text} exists already, so there is nothing to merge", variable.offset)
    vertices, hidden = list(path.vertices), []
    for place, vertex in enumerate(vertices if path.edges and not scope.planning.catalog.is_open else []):
        is_new = not (vertex.variable and scope.find(vertex.variable.text))
        if is_new and has_only_key(vertex, type_of(vertex, "vertex", scope), scope):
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
    planner = InsertPlanner(earlier, {name: bound.slot for name, bound in scope.variables.items()}, merging=True)
    inserted, on_create, keyed = _with_created_keys(path, clause.on_create, earlier)
    planner.add(inserted)
    insert = planner.finish(clause.offset)
    slots = {scope.variables[name].slot for name in keyed}
    keys = [b.values[b.type.key.name][i] for b in insert.batches for i, slot in enumerate(b.slots) if slot in slots]
    match.keeps = frozenset(match.pattern.new_slots)
    actions = plan_set(tree.Set((*on_create, *clause.on_match), offset=clause.offset), scope)
    merge = steps.Merge(match, insert, actions, len(on_create), created_keys=keys, offset=clause.offset)
    planned = _in_turn_if_needed(merge, before, scope) if actions.assignments else [*before, merge]
    for made_up in hidden:
        del scope.variables[made_up]
    return planned


def _with_created_keys(
    path: tree.Path, on_create: tuple[tree.Assignment, ...], scope: Scope
) -> tuple[tree.Path, list[tree.Assignment], list[str]]:
    """The path with the keys that ON CREATE gives, the rest of ON CREATE, and the variables that got a key."""
    vertices, rest, keyed = list(path.vertices), list(on_create), []
    for place, vertex in enumerate(vertices if on_create and not scope.planning.catalog.is_open else []):
        if vertex.variable and vertex.labels and not scope.find(vertex.variable.text):
            key, written = type_of(vertex, "vertex", scope).key.name, written_properties(vertex, scope)
            given = [each for each in rest if each.target == tree.Property(tree.Variable(vertex.variable.text), key)]
            if given and all(name.text != key for name, _ in written):
                names, values = zip(
                    *written, (tree.Name(key), _without_reads_of(vertex, written, given[0].value)), strict=True
                )
                vertices[place] = replace(vertex, properties=tree.MapOf(names, values))
                rest.remove(given[0])
                keyed.append(vertex.variable.text)
    return replace(path, vertices=tuple(vertices)), rest, keyed


def _without_reads_of(vertex: tree.Element, written: list[tuple[tree.Name, Expression]], value: Any) -> Any:
    """The vertex does not exist yet, but the pattern says what its properties will be."""
    assert vertex.variable is not None
    if isinstance(value, tree.Property) and value.subject == tree.Variable(vertex.variable.text):
        return next((own for name, own in written if name.text == value.name), tree.Constant(None))
    return value.map(lambda child: _without_reads_of(vertex, written, child))


def _in_turn_if_needed(merge: steps.Merge, ends: list[steps.Merge], scope: Scope) -> list[steps.Merge]:
    """Rows can be matched all at once unless the actions set a property that the pattern reads."""
    accesses, assignments = Accesses(scope), merge.actions.assignments
    written = {each for assignment in assignments for each in accesses.written(assignment)}

    def affected(reads: Iterable[Read]) -> set[Expression | None]:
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
    if scope.planning.catalog.is_open:
        return [replace(merge, apart_by=[], is_harmless=_keeps_pattern(merge))]
    return [*ends, replace(merge, apart_by=_identity(merge, touched))]


def _keeps_pattern(merge: steps.Merge) -> Expression | None:
    """For one element whose actions set it from maps: whether those leave the properties of the pattern as they are."""
    if len(merge.insert.batches) != 1 or len((batch := merge.insert.batches[0]).slots) != 1:
        return None
    tests: list[Expression] = []
    for each in merge.actions.assignments:
        is_named = isinstance(each.target, tree.Property)
        if isinstance(each.target, tree.Property) and each.target.name not in batch.values:
            continue
        if (
            owner_of(each) != tree.Variable(batch.slots[0])
            or batch.slots[0] in each.value.variables
            or is_volatile(each.value)
        ):
            return None
        for name, (value,) in batch.values.items():
            if is_named:
                tests += [tree.Call("=", (each.value, value))] * (each.target == tree.Property(owner_of(each), name))
                continue
            test: Expression = tree.Call("=", (tree.Property(each.value, name), value))
            lacks = tree.Call("NOT", (tree.Call("IN", (tree.Constant(name), tree.Call("keys", (each.value,)))),))
            tests.append(tree.Call("OR", (test, lacks)) if each.keeps_others else test)
    return tree.Call("AND", (tree.Constant(True), *tests))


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
    if not element.labels or scope.planning.catalog.is_open or not (written := written_properties(element, scope)):
        return element
    owner, values = type_of(element, kind, scope), []
    for key, value in written:
        stored = owner.by_name.get(key.text)
        if stored and stored.type.name in ("DATE", "DATETIME", "UUID"):
            value = tree.Call(f"STORED AS {stored.type.name}", (value,), offset=value.offset)
        values.append(value)
    return replace(element, properties=tree.MapOf(tuple(key for key, _ in written), tuple(values)))
