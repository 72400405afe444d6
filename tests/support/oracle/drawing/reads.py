"""Draws the clauses that read. Each function returns a list of clauses, and the scope after them."""

from dataclasses import replace

from support.oracle.drawing import expressions, patterns
from support.oracle.drawing.basics import Held, Scope
from support.oracle.expressions import Subquery, Variable, operation
from support.oracle.reading import Aggregate, Call, Match, Projection, Query, SortKey, Union, Unwind

_SORTABLE = ("integer", "number", "value")


def match(draw, scope, variable_share=0.2):
    is_optional = draw.chance(0.3 if scope.variables else 0.03)
    if variable_share and draw.chance(0.15):
        paths, bound = patterns.with_mode(draw, scope, is_optional)
    else:
        paths, bound = patterns.usual(draw, scope, variable_share)
    # A shortest path obeys some conditions on its edges, which the interpreter leaves to the pattern itself.
    visible = {
        name: held for name, held in bound.items() if held.kind not in ("path", "edges") or not paths[0].selector
    }
    where = expressions.condition(draw, scope.adding(visible)) if draw.chance(0.45) else None
    return [Match(paths, where, is_optional)], scope.adding(bound)


def _shape(draw, scope):
    paths, bound = patterns.shape(draw)
    clauses, scope = [Match(paths)] if draw.chance(0.5) else [Match((each,)) for each in paths], scope.adding(bound)
    if draw.chance(0.5):
        clauses[-1] = replace(clauses[-1], where=expressions.condition(draw, scope))
    return clauses, scope


def unwind(draw, scope):
    name, (items, held) = draw.name("u"), expressions.items(draw, scope)
    return [Unwind(items, name)], scope.adding({name: held})


def _item(draw, scope):
    """Returns an expression to project, and what it holds."""
    variables, vertices, edges = scope.variables, scope.of_kind("vertex"), scope.of_kind("edge")
    elements, name = vertices + edges, draw.one(*variables or [None])
    has_names = bool(vertices) and not scope.may_hold_new_elements
    forms = {
        lambda: (Variable(name), variables[name]): 8 * bool(variables),
        lambda: (expressions.integer(draw, scope), Held("integer")): 2,
        lambda: (expressions.value(draw, scope), Held("value")): 5,
        lambda: (expressions.condition(draw, scope), Held("value")): 1,
        lambda: (expressions.comprehension(draw, scope), Held("value")): 0.7,
        lambda: (operation("id({})", draw.one(*vertices)), Held("value")): 3 * has_names,
        lambda: (operation("properties({})", draw.one(*elements)), Held("map")): 0.5 * bool(elements),
        lambda: (_count_of(draw.one("labels({})", "keys({})"), draw.one(*vertices)), Held("integer")): bool(vertices),
        lambda: (operation("type({})", draw.one(*edges)), Held("value")): 0.5 * bool(edges),
        lambda: (operation(draw.one("startNode({})", "endNode({})"), draw.one(*edges)), Held("vertex")): bool(edges),
        lambda: (_collected(draw, scope), Held("value")): 0.3 * (scope.depth < 2),
    }
    return draw.weighted(forms)()


def _count_of(form, element):
    return operation("size({})", operation(form, element))


def _collected(draw, scope):
    clauses, inner = match(draw, scope.deeper())
    name = draw.name("a")
    last = Projection("RETURN", ((name, expressions.value(draw, inner)),), order=(SortKey(Variable(name)),))
    return Subquery("COLLECT", Query((*clauses, last)))


def _aggregate(draw, scope):
    is_distinct = draw.chance(0.3)
    forms = {
        lambda: (Aggregate("count"), "integer"): 4,
        lambda: (Aggregate("count", _item(draw, scope)[0], is_distinct), "integer"): 4,
        lambda: (Aggregate("sum", expressions.integer(draw, scope), is_distinct), "integer"): 1,
        lambda: (Aggregate("sum", expressions.number(draw, scope), is_distinct, may_be_float=True), "number"): 1,
        lambda: (Aggregate("avg", expressions.number(draw, scope), is_distinct), "value"): 0.7,
        lambda: (Aggregate(draw.one("min", "max"), expressions.value(draw, scope)), "value"): 2,
        lambda: (Aggregate("collect", expressions.value(draw, scope), is_distinct), "value"): 1,
    }
    aggregate, kind = draw.weighted(forms)()
    return aggregate, Held(kind)


def projection(draw, scope, word="WITH"):
    aggregates = draw.several(lambda: _aggregate(draw, scope), 0, 0, 0, 0, 1, 1, 2)
    drawn = [*draw.several(lambda: _item(draw, scope), *((0, 1, 1, 2) if aggregates else (1, 2, 2, 3))), *aggregates]
    if word == "WITH" and not aggregates and draw.chance(0.6):
        drawn += [(Variable(name), held) for name, held in scope.variables.items()]
    # What a subquery returns must not take the name of a variable outside.
    keeps_names = word == "WITH" or not scope.depth
    named = {
        value.name if isinstance(value, Variable) and keeps_names else draw.name("a"): (value, held)
        for value, held in drawn
    }
    after = scope.keeping({name: held for name, (_, held) in named.items()})
    clause = Projection(word, tuple((name, value) for name, (value, _) in named.items()), draw.chance(0.25))
    if draw.chance(0.4):
        clause = _paged(draw, clause, after if aggregates or clause.is_distinct else scope.adding(after.variables))
    elif draw.chance(0.05):
        clause = replace(clause, limit=draw.one(0, 1, 3))
    if word == "WITH" and draw.chance(0.3):
        clause = replace(clause, where=expressions.condition(draw, after))
    return [clause], after


def _paged(draw, clause, scope):
    keys = [each for each in total_order(draw, scope) if draw.chance(0.9)]
    if draw.chance(0.3) or not keys:
        keys.insert(0, expressions.value(draw, scope))
    order = tuple(SortKey(each, draw.chance(0.4)) for each in keys)
    return replace(clause, order=order, skip=draw.one(None, None, None, 1, 2), limit=draw.one(None, None, 1, 2, 5))


def total_order(draw, scope):
    """Returns sort keys that leave few ties among rows, so that one order is right."""
    keys = scope.of_kind(*_SORTABLE)
    if not draw.graph.is_open and draw.chance(0.5):
        keys += scope.of_kind("vertex")
    if not scope.may_hold_new_elements:
        keys += [operation("id({})", each) for each in scope.of_kind("vertex", "edge")]
    return draw.some(keys, len(keys))


def imported(draw, scope):
    """Returns the names that a CALL imports, and the scope in which its body begins."""
    names = tuple(name for name in scope.variables if draw.chance(0.8))
    return names, scope.keeping({name: scope.variables[name] for name in names}).deeper()


def _call(draw, scope):
    names, inner = imported(draw, scope)
    body, returned = _union(draw, inner) if draw.chance(0.15) else _returning(draw, inner, 1, 1, 2)
    return [Call(names, body)], scope.adding(returned.variables)


def clauses(draw, scope, *counts):
    drawn = []
    for _ in range(draw.one(*counts)):
        forms = {
            match: 10,
            unwind: 2.5,
            projection: 4 * bool(scope.variables),
            _call: 1.5 * (bool(scope.variables) and scope.depth < 2),
            _shape: not scope.variables,
        }
        more, scope = draw.weighted(forms)(draw, scope)
        drawn += more
    return drawn, scope


def _returning(draw, scope, *counts):
    drawn, scope = clauses(draw, scope, *counts)
    last, scope = projection(draw, scope, "RETURN")
    return Query((*drawn, *last)), scope


def _union(draw, scope):
    names = draw.several(lambda: draw.name("a"), 1, 2)

    def branch():
        drawn, inner = clauses(draw, scope, 1, 1, 2)
        return Query((*drawn, Projection("RETURN", tuple((name, expressions.value(draw, inner)) for name in names))))

    return Union(draw.several(branch, 2, 2, 3), draw.chance(0.4)), scope.keeping(dict.fromkeys(names, Held("value")))


def subquery(draw, scope):
    """Returns the body of EXISTS or COUNT."""
    if draw.chance(0.2):
        return _returning(draw, scope.deeper(), 1, 2)[0]
    return Query(tuple(match(draw, scope.deeper(), variable_share=0.35)[0]))


def _summary(draw):
    """Draws a query that needs only the ends of its matches or their number, so that gql need not list them."""
    drawn, scope = _shape(draw, Scope()) if draw.chance(0.3) else match(draw, Scope(), variable_share=0.6)
    if draw.chance(0.3):
        more, scope = match(draw, scope, variable_share=0.4)
        drawn += more
    items = [(draw.name("a"), operation("id({})", each)) for each in draw.some(scope.of_kind("vertex"), 0, 1, 1, 2)]
    if items and draw.chance(0.5):
        return Query((*drawn, Projection("RETURN", tuple(items), is_distinct=True)))
    return Query((*drawn, Projection("RETURN", (*items, (draw.name("a"), _aggregate(draw, scope)[0])))))


def query(draw):
    forms = {
        lambda: _returning(draw, Scope(), 1, 1, 2, 2, 3, 4)[0]: 10,
        lambda: _summary(draw): 4,
        lambda: _union(draw, Scope())[0]: 1,
    }
    return draw.weighted(forms)()
