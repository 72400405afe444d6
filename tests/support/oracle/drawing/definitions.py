"""Draws a first graph, changes of the schema, and loads."""

import datetime as dt
from itertools import product

from support.oracle.definitions import (
    AddEnds,
    AlterColumn,
    AlterLabel,
    CreateRule,
    CreateType,
    DropRule,
    DropType,
    LoadEdges,
    LoadVertices,
)
from support.oracle.drawing.basics import Held
from support.oracle.expressions import Literal, MapOf, TableParameter
from support.oracle.patterns import EdgePattern, Label, Labels, PathPattern, VertexPattern
from support.oracle.reading import Query
from support.oracle.schema import Column, Rule, Type
from support.oracle.writing import Create

_ENDS = {"R": tuple(product("AB", "AB")), "S": (("A", "A"), ("B", "B")), "T": (("A", "C"),)}


def _column(draw):
    data_type = draw.one(*draw.data_types)
    default = draw.value(data_type) if draw.chance(0.3) else None
    return Column(data_type, None if isinstance(default, dt.date | float) else default)


def declaration(draw, name):
    counter = Column("INT", default=0, is_required=draw.chance(0.5)) if draw.chance(0.3) else Column("INT")
    columns = {"k": Column("INT"), "n": counter, "w": Column("INT" if name in "AR" else "DOUBLE"), "x": _column(draw)}
    if name in _ENDS:
        return CreateType(name, Type("EDGE", columns, _ENDS[name]))
    return CreateType(
        name, Type("VERTEX", {"id": Column("STRING" if name == "B" else "INT"), **columns, "y": _column(draw)})
    )


def declarations(draw):
    return [] if draw.graph.is_open else [declaration(draw, name) for name in "ABRS"]


def _contents(draw, held):
    """Returns values for most properties of a new element."""
    given = {"k": draw.one(0, 1, 1, 2, 3), "n": draw.one(0, 1, 2), "w": draw.one(0, 1, 2)}
    if held.type in ("B", "S"):
        given["w"] = draw.one(1.0, 1.5)
    for name in ("x", "y") if held.kind == "vertex" else ("x",):
        given[name] = draw.value(draw.data_type(held.type, name))
    return {name: value for name, value in given.items() if draw.chance(0.85)}


def _written(properties):
    return MapOf(tuple((name, Literal(value)) for name, value in properties.items()))


def population(draw):
    """Draws one CREATE of a small multigraph with loops, whose keys are free."""
    vertices, paths = {}, []
    for type_name, count in (("A", 5), ("B", 3)):
        for key in _free_keys(draw, type_name, count):
            labels = Label(type_name)
            if draw.graph.is_open and draw.chance(0.1):
                labels = draw.one(None, Labels(":", (labels, Label("C"))))
            contents = {"id": key} | _contents(draw, Held("vertex", type_name))
            vertices[name := draw.name("v")] = type_name
            paths.append(PathPattern((VertexPattern(name, labels, _written(contents)),)))
    for _ in range(draw.one(7, 9, 11)):
        type_name = draw.one("R", "R", "S")
        source, target = draw.one(*(ends for ends in product(vertices, vertices) if _joins(type_name, ends, vertices)))
        edge = EdgePattern(None, Label(type_name), _written(_contents(draw, Held("edge", type_name))))
        paths.append(PathPattern((VertexPattern(source), edge, VertexPattern(target))))
    return Query((Create(tuple(paths)),))


def _joins(type_name, ends, type_of):
    return tuple(type_of[each] for each in ends) in _ENDS[type_name]


def _free_keys(draw, type_name, count, start=0):
    taken = [each.properties.get("id") for each in draw.graph.vertices if type_name in each.labels]
    keys = map(str if type_name == "B" else int, range(start, start + 100))
    return draw.some([key for key in keys if key not in taken][: count + 1], count)


def rule_change(draw):
    if draw.graph.rules and draw.chance(0.3):
        return DropRule(draw.one(*sorted(draw.graph.rules, key=lambda rule: rule.name)))
    kind = draw.weighted({"VERTEX": 6, "EDGE": 1})
    demand = draw.weighted({"INDEX": 8, "UNIQUE": 3, "KEY": 0.5, "NOT NULL": 0.5})
    names = draw.some(["x", "x", "x", "k", "w", *(["y", "id"] if kind == "VERTEX" else [])], 1, 1, 1, 2)
    names = tuple(dict.fromkeys(names))[: 1 if demand == "NOT NULL" else 2]
    return CreateRule(Rule(demand, kind, draw.one(*("AAB" if kind == "VERTEX" else "RS")), names))


def type_change(draw):
    """In a declared graph, the types C and T, the property z and the label D come and go."""
    types = draw.graph.types
    name = draw.one(*types)
    vertex_type = draw.one(*draw.type_names("VERTEX"))
    lacking_ends = [ends for ends in (("A", "B"), ("B", "A")) if ends not in types["S"].ends]
    forms = {
        lambda: AlterColumn(types[name].kind, name, "z", None if "z" in types[name].columns else _column(draw)): 6,
        lambda: AlterLabel(vertex_type, "DROP" if types[vertex_type].labels else "ADD", "D"): 1,
        lambda: AddEnds("S", *draw.one(*lacking_ends)): bool(lacking_ends),
        lambda: DropType("VERTEX", "C") if "C" in types else declaration(draw, "C"): 2,
        lambda: DropType("EDGE", "T") if "T" in types else declaration(draw, "T"): 3 * ("C" in types),
    }
    return draw.weighted(forms)()


def _table(draw, type_name, starts):
    data_type = draw.data_type(type_name, "x") or draw.one(*draw.data_types)
    rows = [start | {"k": draw.one(0, 1, 2), "x": draw.value(data_type)} for start in starts]
    return TableParameter(rows, "table")


def _keys(graph, type_name):
    """Returns the keys by which LOAD can find vertices."""
    keys = [(each.name, each.properties.get("id")) for each in graph.vertices]
    return [
        key for name, key in keys if name == f"{type_name}:{key}" and type(key) is (str if type_name == "B" else int)
    ]


def load(draw):
    ends = {name: _keys(draw.graph, name) for name in "AB"}
    source, target = draw.one(*_ENDS["R"])
    if ends[source] and ends[target] and draw.chance(0.5):
        pairs = draw.several(lambda: {"source": draw.one(*ends[source]), "target": draw.one(*ends[target])}, 1, 3, 5)
        return LoadEdges("R", _table(draw, "R", pairs), source, target)
    keys = _free_keys(draw, source, draw.one(1, 3), start=100)
    on_conflict = None
    if not draw.graph.is_open and draw.chance(0.5):
        keys, on_conflict = keys + draw.some(keys + ends[source], 1, 3), draw.one(None, "update", "update", "keep")
    return LoadVertices(source, _table(draw, source, [{"id": key} for key in keys]), on_conflict)
