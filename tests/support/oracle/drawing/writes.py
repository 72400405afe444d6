"""Draws the clauses that write. Each function returns a list of clauses, and the scope after them."""

from dataclasses import replace

from support.oracle.drawing import expressions, reads
from support.oracle.drawing.basics import Held, Scope
from support.oracle.expressions import Coalesce, Literal, MapOf, Property, Variable, operation
from support.oracle.patterns import EdgePattern, Label, Labels, PathPattern, VertexPattern
from support.oracle.reading import Call, Match, Projection, Query, SortKey
from support.oracle.writing import Create, Delete, Foreach, Merge, Set, SetLabels, SetMap, SetProperty


def _value_for(draw, scope, held, name, has_subqueries):
    """Draws what to write to a property. It mostly fits, so that most statements succeed."""
    data_type = draw.data_type(held.type, name)
    if name in ("k", "n"):
        return expressions.integer(draw, scope, has_subqueries)
    if name == "w":
        return (expressions.integer if data_type == "INT" else expressions.number)(draw, scope, has_subqueries)
    if data_type and draw.chance(0.8):
        return draw.constant(draw.value(data_type))
    return expressions.value(draw, scope, has_subqueries)


def _key(draw, scope, type_name):
    key = operation("({} + {})", expressions.integer(draw, scope, False), Literal(draw.one(0, 0, 3, 10, 20, 30)))
    return operation("toString({})", key) if type_name == "B" else key


def _properties(draw, scope, held, *counts, has_subqueries=False):
    names = draw.some(sorted(set(draw.property_names(held)) - {"id"}), *counts)
    return [(name, _value_for(draw, scope, held, name, has_subqueries)) for name in names]


def _plain_labels(draw, *counts):
    labels = tuple(map(Label, draw.some("ABC", *counts)))
    return Labels(":", labels) if len(labels) > 1 else next(iter(labels), None)


def _new_vertex(draw, scope, property_counts, has_subqueries):
    is_labelled = not draw.graph.is_open or draw.chance(0.8)
    held = Held("vertex", draw.one(*draw.type_names("VERTEX")) if is_labelled else None)
    entries = _properties(draw, scope, held, *property_counts, has_subqueries=has_subqueries)
    if not draw.graph.is_open or draw.chance(0.4):
        entries.insert(0, ("id", _key(draw, scope, held.type)))
    labels = Label(held.type) if is_labelled else _plain_labels(draw, 0, 2)
    return VertexPattern(draw.name("v"), labels, MapOf(tuple(entries))), held


def _new_path(draw, scope, directions, property_counts, is_alone):
    """Returns a pattern for CREATE or MERGE, and the scope after it."""
    known, bound = scope.of_kind("vertex"), {}
    edge_count = draw.one(0, 1, 1, 1, 2) if known else draw.one(0, 0, 0, 1)

    def vertex():
        if known and edge_count and draw.chance(0.75):
            return VertexPattern(draw.one(*known).name)
        # The parts of a pattern are made in no defined order, so a subquery in one must not be able to see another.
        part, bound[part.name] = _new_vertex(draw, scope, property_counts, has_subqueries=is_alone and not edge_count)
        return part

    def edge():
        name, held = draw.name("e"), Held("edge", draw.one("R", *draw.type_names("EDGE")))
        bound[name], entries = held, tuple(_properties(draw, scope, held, 0, *property_counts))
        return EdgePattern(name, Label(held.type), MapOf(entries), direction=draw.one(*directions))

    parts = [vertex()]
    for _ in range(edge_count):
        parts += [edge(), vertex()]
    if len(parts) > 1 and draw.chance(0.2):
        parts = _mirrored(parts, bound)
    return PathPattern(tuple(parts)), scope.adding(bound).after_writing()


def _mirrored(parts, bound):
    """Makes the last vertex like the first, so that the pattern can match what it made from either end."""
    if parts[0].name in bound and parts[-1].name in bound:
        parts[-1], bound[parts[-1].name] = replace(parts[0], name=parts[-1].name), bound[parts[0].name]
    return parts


def _create(draw, scope):
    paths, count = [], draw.one(1, 1, 1, 2)
    for _ in range(count):
        path, scope = _new_path(draw, scope, ("->", "<-"), (0, 1, 2, 3), is_alone=count == 1)
        paths.append(path)
    return [Create(tuple(paths))], scope


def _merge(draw, scope):
    path, scope = _new_path(draw, scope, ("->", "<-", "-"), (0, 1, 1), is_alone=True)
    actions = [_assignments(draw, scope) if draw.chance(0.45) else None for _ in range(2)]
    return [Merge(path, *actions)], scope


def _assignment(draw, scope):
    element = draw.one(*scope.of_kind("vertex", "edge"))
    held = scope.variables[element.name]
    has_fixed_key = held.kind == "vertex" and not draw.graph.is_open
    name = draw.one(*(each for each in draw.property_names(held) if each != "id" or not has_fixed_key))
    counter = Property(element, draw.one("n", "n", "k"))
    counted = Property(draw.one(element, *scope.of_kind("vertex", "edge")), counter.name)
    sources = scope.of_kind("map") + scope.of_kind(*(["edge"] if has_fixed_key else [held.kind]))
    sign = draw.one("=", "+=", "+=")
    forms = {
        lambda: SetProperty(Property(element, name), _value_for(draw, scope, held, name, has_subqueries=True)): 6,
        lambda: SetProperty(counter, operation("({} + {})", Coalesce(counted, Literal(0)), Literal(1))): 3,
        lambda: SetMap(element, sign, MapOf(tuple(_properties(draw, scope, held, 0, 1, 2, 3, has_subqueries=True)))): 2,
        lambda: SetMap(element, sign, draw.one(*sources)): bool(sources),
        lambda: SetLabels(element, _plain_labels(draw, 1, 1, 2)): 2 * (held.kind == "vertex" and draw.graph.is_open),
    }
    return draw.weighted(forms)()


def _assignments(draw, scope):
    return Set(draw.several(lambda: _assignment(draw, scope), 1, 1, 2, 3))


def _set(draw, scope):
    return [_assignments(draw, scope)], scope


def _remove(draw, scope):
    element = draw.one(*scope.of_kind("vertex", "edge"))
    held = scope.variables[element.name]
    if held.kind == "vertex" and draw.graph.is_open and draw.chance(0.5):
        item = SetLabels(element, _plain_labels(draw, 1, 1, 2), is_removal=True)
    else:
        item = SetProperty(Property(element, draw.one(*(each for each in draw.property_names(held) if each != "id"))))
    return [Set((item,), "REMOVE")], scope


def _delete(draw, scope):
    targets = draw.some(scope.of_kind("vertex", "edge", "path"), 1, 1, 2)
    gone = {each.name for each in targets if draw.chance(0.9)}
    after = scope.keeping({name: held for name, held in scope.variables.items() if name not in gone})
    return [Delete(tuple(targets), detaches=draw.chance(0.6))], after


def _foreach(draw, scope):
    name, (items, held) = draw.name("u"), expressions.items(draw, scope)
    body, _ = _updates(draw, scope.adding({name: held}).deeper().after_writing(), 1, 2, 2, 3, has_calls=False)
    return [Foreach(name, items, Query(tuple(body)))], scope.after_writing()


def _call(draw, scope):
    names, inner = reads.imported(draw, scope.after_writing())
    before, inner = reads.clauses(draw, inner, 0, 1, 1, 2)
    updates, inner = _updates(draw, inner, 1, 1, 2)
    last, returned = _ending(draw, inner) if draw.chance(0.4) else ([], Scope())
    return [Call(names, Query((*before, *updates, *last)))], scope.adding(returned.variables).after_writing()


def _updates(draw, scope, *counts, has_calls=True):
    drawn = []
    for _ in range(draw.one(*counts)):
        has_elements, can_nest = bool(scope.of_kind("vertex", "edge")), scope.depth < 2
        forms = {
            _create: 3,
            _merge: 4,
            _set: 6 * has_elements,
            _remove: has_elements,
            _delete: 1.5 * has_elements,
            _foreach: 2 * can_nest,
            _call: 2.5 * (can_nest and has_calls),
        }
        more, scope = draw.weighted(forms)(draw, scope)
        drawn += more
    return drawn, scope


def _passing_on(scope, order=()):
    items = tuple((name, Variable(name)) for name in scope.variables) or (("nothing", Literal(0)),)
    return Projection("WITH", items, order=tuple(map(SortKey, order)))


def _ending(draw, scope):
    """Draws a RETURN, perhaps after clauses that read what was just written."""
    between, scope_after = reads.clauses(draw, scope, 0, 0, 1)
    last, returned = reads.projection(draw, scope_after, "RETURN")
    return [*[_passing_on(scope)] * bool(between), *between, *last], returned


def _lookups(draw, scope):
    """Draws the start of a usual load: a list, and for each item the vertices that have it as a key."""
    drawn, scope = reads.unwind(draw, scope)
    for _ in range(draw.one(0, 1, 2, 2)):
        key = MapOf((("id", expressions.integer(draw, scope, has_subqueries=False)),))
        vertex = VertexPattern(draw.name("v"), Label("A"), key)
        drawn, scope = [*drawn, Match((PathPattern((vertex,)),))], scope.adding({vertex.name: Held("vertex", "A")})
    return drawn, scope


def statement(draw):
    if draw.chance(0.35):
        drawn, scope = _lookups(draw, Scope())
    else:
        drawn, scope = reads.clauses(draw, Scope(), 0, 1, 1, 1, 2, 2)
        if scope.variables and draw.chance(0.6):
            drawn.append(_passing_on(scope, reads.total_order(draw, scope)))
    updates, scope = _updates(draw, scope, 1, 1, 1, 2, 3)
    drawn += updates
    if draw.chance(0.15):
        between, after = reads.clauses(draw, scope, 1)
        updates, after = _updates(draw, after, 1)
        drawn, scope = [*drawn, _passing_on(scope), *between, *updates], after
    return Query((*drawn, *(_ending(draw, scope)[0] if draw.chance(0.45) else ())))


def failing(draw):
    """Draws a statement that fails only after it has written, and so has perhaps changed an open graph's schema."""
    drawn, scope = reads.match(draw, Scope(), variable_share=0)
    updates, scope = _updates(draw, scope, 1, 2)
    return Query((*drawn, *updates, *fault()))


def fault():
    """Returns clauses that fail as soon as they get a row."""
    last = VertexPattern("last", Label("A"), MapOf((("id", Literal(99)),)))
    division = SetProperty(Property(Variable("last"), "n"), operation("({} / {})", Literal(1), Literal(0)))
    return Merge(PathPattern((last,))), Set((division,))
