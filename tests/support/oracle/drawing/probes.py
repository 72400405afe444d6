"""Draws short sequences of steps that aim at one part of storage. Each is a generator, and may look at `draw.graph`."""

from support.oracle.definitions import AlterColumn, CreateRule, DropRule
from support.oracle.drawing import writes
from support.oracle.drawing.basics import VALUES
from support.oracle.expressions import ListOf, Literal, MapOf, Property, Variable, operation
from support.oracle.patterns import EdgePattern, Label, PathPattern, VertexPattern
from support.oracle.reading import Match, Projection, Query, Unwind
from support.oracle.schema import Column, Rule
from support.oracle.trial import Elsewhere, Event, is_write
from support.oracle.writing import Merge, Set, SetLabels, SetProperty

_ELEMENT, _SOUGHT = Variable("n"), Variable("sought")


def _every(label):
    if label in "AB":
        return Match((PathPattern((VertexPattern("n", Label(label)),)),))
    return Match((PathPattern((VertexPattern(), EdgePattern("n", Label(label)), VertexPattern())),))


def _filling(draw, label, name, data_type):
    """Returns clauses that give a property of most elements one of a few values."""
    values = ListOf(tuple(Literal(draw.value(data_type)) for _ in range(4)))
    chosen = operation("{}[{}]", values, Property(_ELEMENT, "k"))
    return _every(label), Set((SetProperty(Property(_ELEMENT, name), chosen),))


def undone_property(draw):
    """A new property or label is written and undone. The next new property, of another type, must not take after it."""
    label = draw.one("A", "A", "B", "R")
    kind = "EDGE" if label == "R" else "VERTEX"

    def adding(name, data_type, *last_clauses):
        if not draw.graph.is_open:
            yield AlterColumn(kind, label, name, Column(data_type))
        yield Query((*_filling(draw, label, name, data_type), *last_clauses))

    undone, kept = draw.some(VALUES, 2)
    fails, is_in_transaction = draw.one((True, False), (True, True), (False, True))
    if is_in_transaction or not draw.graph.is_open:
        yield Event.BEGIN
    labelling = [Set((SetLabels(_ELEMENT, Label("D")),))] * (
        draw.graph.is_open and kind == "VERTEX" and draw.chance(0.3)
    )
    yield from adding("z", undone, *labelling, *(writes.fault() if fails else ()))
    yield Event.ROLLBACK
    yield from adding(draw.one("z", "other"), kept)


def _lookup(draw, label, name):
    """Returns a query that looks for values of all kinds, in one of the ways that an index can serve."""
    values = [draw.value() for _ in range(6)] + [
        each.properties.get(name) for each in draw.some(draw.graph.vertices, 4)
    ]
    values += draw.some([0, 0.0, "", False, 2**53, 2**53 + 1, 2.0**53], 4)
    found, read = Projection("RETURN", (("n", _ELEMENT),)), Property(_ELEMENT, name)
    if draw.chance(0.25):
        return Query((Match(_every(label).patterns, operation("({} IN {})", read, Literal(values))), found))
    pattern = PathPattern((VertexPattern("n", Label(label), MapOf(((name, _SOUGHT),))),))
    if draw.chance(0.5):
        values = [each for each in values if type(each) is type(values[-1])]
    if draw.graph.is_open and draw.chance(0.25):
        return Query((Unwind(Literal([each for each in values if each is not None]), "sought"), Merge(pattern), found))
    return Query(
        (
            Unwind(Literal(values), "sought"),
            Match((pattern,)),
            Projection("RETURN", (("sought", _SOUGHT), *found.items)),
        )
    )


def indexed_lookups(draw):
    """Values are looked up with an index, after it has had to follow a write or its undoing, and without it."""
    label, name = draw.one("A", "A", "B"), draw.one("x", "y")
    data_type = draw.data_type(label, name)
    rule = Rule("INDEX", "VERTEX", label, (name,))
    if draw.graph.is_open:
        yield Query(_filling(draw, label, name, draw.one("INT", "STRING(30)", "DATE", "DATETIME", None)))
    yield from (CreateRule(rule), _lookup(draw, label, name), Event.BEGIN)
    yield from (Query(_filling(draw, label, name, data_type)), _lookup(draw, label, name))
    yield draw.one(Event.COMMIT, Event.ROLLBACK)
    query = _lookup(draw, label, name)
    yield Elsewhere(query) if not is_write(query) and draw.chance(0.3) else query
    if draw.chance(0.5):
        yield from (DropRule(rule), _lookup(draw, label, name))
