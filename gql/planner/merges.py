"""Plans MERGE."""

from dataclasses import replace
from typing import Any, TypeVar

from gql.errors import ParseError
from gql.planner import steps
from gql.planner.effects import PARSED_TYPES
from gql.planner.merge_conflicts import merge_conflicts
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
    incoming = replace(scope, variables=dict(scope.variables))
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
    actions = plan_set(tree.Set((*on_create, *clause.on_match), offset=clause.offset), scope, len(on_create))
    merge = steps.Merge(match, insert, actions, len(on_create), created_keys=keys, offset=clause.offset)
    conflicts = merge_conflicts(merge, before, incoming)
    for made_up in hidden:
        del scope.variables[made_up]
    return [replace(merge, conflicts=conflicts, ends=before)] if conflicts else [*before, merge]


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


def _as_stored(element: _Element, kind: ElementKind, scope: Scope) -> _Element:
    """MERGE must look for what it would write, and text is not equal to the date or UUID that it is stored as."""
    if not element.labels or scope.planning.catalog.is_open or not (written := written_properties(element, scope)):
        return element
    owner, values = type_of(element, kind, scope), []
    for key, value in written:
        stored = owner.by_name.get(key.text)
        if stored and stored.type.name in PARSED_TYPES:
            value = tree.Call(f"STORED AS {stored.type.name}", (value,), offset=value.offset)
        values.append(value)
    return replace(element, properties=tree.MapOf(tuple(key for key, _ in written), tuple(values)))
