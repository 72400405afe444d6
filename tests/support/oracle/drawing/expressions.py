"""Draws expressions of a wanted kind from the variables in scope."""

from support.oracle.drawing import patterns, reads
from support.oracle.drawing.basics import Held
from support.oracle.expressions import (
    Case,
    Coalesce,
    Comprehension,
    Connective,
    HasLabels,
    ListOf,
    Literal,
    PatternTest,
    Property,
    Quantifier,
    Subquery,
    TableParameter,
    Variable,
    operation,
)

_COMPARISONS = ["({} = {})", "({} = {})", "({} <> {})", "({} < {})", "({} <= {})", "({} > {})", "({} >= {})"]
_DEEPEST_SUBQUERY = 2


def _property(draw, scope, *names):
    """Without names, any property will do."""
    element = draw.one(*scope.of_kind("vertex", "edge"))
    name = draw.one(*(names or draw.property_names(scope.variables[element.name])))
    return Property(element, name, is_subscript=draw.chance(0.05))


def integer(draw, scope, has_subqueries=True):
    def inner():
        return integer(draw, scope, has_subqueries)

    variables, lists = scope.of_kind("integer"), scope.of_kind("edges")
    simple = {
        lambda: draw.constant(draw.one(0, 1, 1, 2, 3)): 4,
        lambda: draw.one(*variables): 8 * bool(variables),
        lambda: _property(draw, scope, "k", "k", "n"): 8 * bool(scope.of_kind("vertex", "edge")),
        lambda: operation("length({})", draw.one(*scope.of_kind("path"))): 3 * bool(scope.of_kind("path")),
        lambda: operation("size({})", draw.one(*lists)): 2 * bool(lists),
    }
    compound = {
        lambda: operation(draw.one("({} + {})", "({} - {})", "({} * {})"), inner(), inner()): 1.5,
        lambda: operation("({} % {})", inner(), Literal(draw.one(2, 3))): 1,
        lambda: Coalesce(inner(), Literal(0)): 0.7,
        lambda: _guarded_quotient(inner()): 0.5,
        lambda: operation("({} / {})", Literal(6), inner()): 0.15,
        lambda: Subquery("COUNT", reads.subquery(draw, scope)): has_subqueries and scope.depth < _DEEPEST_SUBQUERY,
    }
    return draw.expression(simple, compound)


def _guarded_quotient(divisor):
    return Case(operation("({} <> {})", divisor, Literal(0)), operation("({} / {})", Literal(6), divisor), Literal(0))


def number(draw, scope, has_subqueries=True):
    forms = {
        lambda: integer(draw, scope, has_subqueries): 2,
        lambda: draw.constant(draw.one(1.0, 1.5, 2.0)): 1,
        lambda: _property(draw, scope, "w"): 3 * bool(scope.of_kind("vertex", "edge")),
        lambda: draw.one(*scope.of_kind("number")): 3 * bool(scope.of_kind("number")),
    }
    return draw.weighted(forms)()


def value(draw, scope, has_subqueries=True):
    """Draws an expression of any kind that holds no element and no map."""

    def inner():
        return value(draw, scope, has_subqueries)

    variables, maps = scope.of_kind("value"), scope.of_kind("map")
    simple = {
        lambda: draw.constant(draw.value()): 3,
        lambda: number(draw, scope, has_subqueries): 2,
        lambda: draw.one(*variables): 10 * bool(variables),
        lambda: _property(draw, scope): 8 * bool(scope.of_kind("vertex", "edge")),
        lambda: Property(draw.one(*maps), "x"): 5 * bool(maps),
    }
    compound = {
        lambda: Coalesce(inner(), inner()): 0.5,
        lambda: Case(condition(draw, scope, has_subqueries), inner(), inner()): 0.5,
    }
    return draw.expression(simple, compound)


def items(draw, scope):
    """Draws a list to unwind, and says what its items are."""
    maps = [{"k": draw.one(0, 1, 2), "x": draw.value()} if draw.chance(0.8) else {"n": 1} for _ in range(3)]
    paths, edges = scope.of_kind("path"), scope.of_kind("edges")
    forms = {
        lambda: (operation("range({}, {})", Literal(draw.one(0, 1)), Literal(draw.one(1, 2, 3))), "integer"): 3,
        lambda: (draw.constant(list(draw.several(lambda: draw.one(0, 1, 2, 3), 0, 2, 3, 5))), "integer"): 4,
        lambda: (ListOf(draw.several(lambda: integer(draw, scope), 2, 3)), "integer"): 1,
        lambda: (draw.constant(list(draw.several(draw.value, 2, 4, 6))), "value"): 4,
        lambda: (draw.constant(maps), "map"): 1.5,
        lambda: (_table(draw), "map"): 0.5,
        lambda: (ListOf(tuple(draw.some(scope.of_kind("vertex"), 2, 3))), "vertex"): bool(scope.of_kind("vertex")),
        lambda: (operation("nodes({})", draw.one(*paths)), "vertex"): 5 * bool(paths),
        lambda: (operation("relationships({})", draw.one(*paths)), "edge"): 3 * bool(paths),
        lambda: (draw.one(*edges), "edge"): 4 * bool(edges),
    }
    expression, kind = draw.weighted(forms)()
    return expression, Held(kind)


def _table(draw):
    data_type = draw.one(*draw.data_types)
    return TableParameter([{"k": key, "x": draw.value(data_type)} for key in (1, 2, 1)], draw.name("c"))


def condition(draw, scope, has_subqueries=True):
    def inner():
        return condition(draw, scope, has_subqueries)

    def compare(make):
        return operation(draw.one(*_COMPARISONS), make(draw, scope, has_subqueries), make(draw, scope, has_subqueries))

    vertices, elements = scope.of_kind("vertex"), scope.of_kind("vertex", "edge")
    can_nest = has_subqueries and scope.depth < _DEEPEST_SUBQUERY
    simple = {
        lambda: compare(number): 3,
        lambda: compare(value): 3,
        lambda: _lookup(draw, scope): 5 * bool(elements),
        lambda: operation(draw.one("({} IS NULL)", "({} IS NOT NULL)"), value(draw, scope, has_subqueries)): 1,
        lambda: _guarded_condition(draw, scope, has_subqueries): 1.5,
        lambda: HasLabels(draw.one(*vertices), patterns.labels(draw, "VERTEX")): bool(vertices),
        lambda: _identity(draw, scope): 2 * (len(vertices) > 1),
        lambda: _naming(draw, vertices): bool(vertices and draw.graph.vertices) and not scope.may_hold_new_elements,
    }
    compound = {
        lambda: Connective(draw.one("AND", "AND", "OR"), draw.several(inner, 2, 2, 3)): 4,
        lambda: operation("(NOT {})", inner()): 1,
        lambda: operation("({} XOR {})", inner(), inner()): 0.2,
        lambda: _quantifier(draw, scope): 0.3,
        lambda: Subquery("EXISTS", reads.subquery(draw, scope)): 1.5 * can_nest,
        lambda: _pattern_test(draw, scope): can_nest and bool(vertices),
    }
    return draw.expression(simple, compound)


def sought(draw, scope, name):
    """Draws a value to look for in a property, which is often one that the graph holds."""
    held = [each.properties[name] for each in draw.graph.elements if name in each.properties]
    if scope.of_kind("value", "integer") and draw.chance(0.5):
        return draw.one(*scope.of_kind("value", "integer"))
    if held and draw.chance(0.6):
        return draw.constant(draw.one(*held))
    return (number if name in ("k", "n", "w", "id") else value)(draw, scope, has_subqueries=False)


def _lookup(draw, scope):
    """Draws a condition that a key or an index can answer."""
    read = _property(draw, scope)
    if draw.chance(0.7):
        return operation("({} = {})", read, sought(draw, scope, read.name))
    return operation("({} IN {})", read, ListOf(draw.several(lambda: sought(draw, scope.keeping({}), read.name), 2, 4)))


def _guarded_condition(draw, scope, has_subqueries):
    """Its second part would fail on the rows that its first part decides."""
    divisor = integer(draw, scope, has_subqueries)
    risky = operation(draw.one(*_COMPARISONS), operation("({} / {})", Literal(6), divisor), Literal(3))
    word, guard = draw.one(("AND", "({} <> {})"), ("AND", "({} > {})"), ("OR", "({} = {})"))
    return Connective(word, (operation(guard, divisor, Literal(0)), risky))


def _identity(draw, scope):
    pair = draw.some(scope.of_kind("vertex"), 2)
    if draw.chance(0.3):
        pair = [Property(each, "id") for each in pair]
    elif draw.chance(0.3) and not scope.may_hold_new_elements:
        pair = [operation("id({})", each) for each in pair]
    return operation(draw.one("({} = {})", "({} <> {})", "({} <> {})"), *pair)


def _naming(draw, vertices):
    name, names = operation("id({})", draw.one(*vertices)), [each.name for each in draw.some(draw.graph.vertices, 4)]
    if draw.chance(0.5):
        return operation("({} = {})", name, draw.constant(names[0]))
    return operation("({} IN {})", name, draw.constant(names))


def _quantifier(draw, scope):
    name, (source, held) = draw.name("i"), items(draw, scope)
    return Quantifier(draw.one("all", "any", "none"), name, source, condition(draw, scope.adding({name: held}), False))


def _pattern_test(draw, scope):
    test = PatternTest(patterns.test(draw, scope))
    # An open graph takes a pattern only where a truth value is expected.
    return operation("(NOT {})", test) if draw.chance(0.5) else Connective("AND", (test, condition(draw, scope)))


def comprehension(draw, scope):
    name, (source, held) = draw.name("i"), items(draw, scope)
    inner = scope.adding({name: held})
    where = condition(draw, inner, has_subqueries=False) if draw.chance(0.3) else None
    read = Property(Variable(name), "k") if held.kind in ("vertex", "edge", "map") else Variable(name)
    return Comprehension(name, source, where, read)
