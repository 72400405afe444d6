"""Every way of comparing values follows one rule, here stated on Python's exact integers and fractions."""

import datetime as dt
import math
from collections import Counter
from fractions import Fraction
from itertools import product

import pytest
from support.databases import ENGINE, connect

from gql.errors import ConstraintError
from gql.execution import grouping

DAY = dt.date(2024, 1, 2)
NUMBERS = [0, 0.0, -0.0, 1, 1.0, 2**53, 2**53 + 1, 2.0**53, 2**63 - 1, 2.0**63, -(2**63), -(2.0**63), math.inf]
MOMENTS = [DAY, dt.datetime(2024, 1, 2), dt.datetime(2024, 1, 1, 12), dt.datetime(2024, 1, 2, 0, 0, 0, 1), dt.date.min]
OTHERS = ["", "2024-01-02", False, True, dt.timedelta(0), dt.time(0), dt.date(1970, 1, 1)]
LISTS = [[1], [1.0], [1, 0], [0], [2**53 + 1], [2.0**53], [DAY], [dt.datetime(2024, 1, 2)]]
NANS = [math.nan, [math.nan]]
NESTED = [[], {}, {"a": DAY}, {"a": dt.datetime(2024, 1, 2)}, {"b": DAY}, [[DAY, 1]], [[MOMENTS[1], 1.0]]]
VALUES = NUMBERS + MOMENTS + OTHERS + LISTS + NANS + NESTED
# Kuzu refuses to store NaN.
STORABLE = NUMBERS + MOMENTS + OTHERS + LISTS + ([] if ENGINE == "kuzu" else NANS)
EACH = "UNWIND range(0, size($values) - 1) AS {0} "


def identity(value):
    """Is the same for two values just if DISTINCT takes them for one."""
    if isinstance(value, list):
        return "list", *map(identity, value)
    if isinstance(value, dict):
        return "map", *((key, identity(item)) for key, item in sorted(value.items()))
    if type(value) in (int, float):
        return ("NaN",) if math.isnan(value) else ("number", Fraction(value) if math.isfinite(value) else value)
    if type(value) is dt.date:
        return "datetime", dt.datetime.combine(value, dt.time())
    return type(value).__name__, value


def equal_pairs(values):
    keys = list(map(identity, values))
    pairs = product(range(len(keys)), repeat=2)
    return [(i, j) for i, j in pairs if keys[i] == keys[j] and "NaN" not in repr(keys[i])]


@pytest.fixture
def graph():
    with connect(schema="open") as session:
        yield session


@pytest.mark.parametrize("values", [VALUES, NUMBERS, MOMENTS])
@pytest.mark.parametrize(
    "test", ["x = y", "NOT x <> y", "x IN [y]", "[x] = [y]", "{k: x} IN [{k: y}]", "CASE x WHEN y THEN true END"]
)
def test_comparisons(session, values, test):
    text = EACH.format("i") + EACH.format("j") + f"WITH i, j, $values[i] AS x, $values[j] AS y WHERE {test} RETURN i, j"
    assert sorted(session.execute(text, {"values": values}).rows) == equal_pairs(values)


@pytest.mark.parametrize("few_rows", [0, 1000])
def test_grouping_distinct_and_union(session, monkeypatch, few_rows):
    monkeypatch.setattr(grouping, "FEW_ROWS", few_rows)
    expected, given, each = Counter(map(identity, VALUES)), {"values": VALUES}, "UNWIND $values AS x RETURN"
    counts = session.execute(f"{each} x, count(*)", given).rows
    assert Counter({identity(x): count for x, count in counts}) == expected
    assert session.execute(f"{each} count(DISTINCT x)", given).scalar() == len(expected)
    for text in (f"{each} DISTINCT x", f"{each} x UNION {each} x"):
        assert Counter(identity(x) for (x,) in session.execute(text, given)) == Counter(set(expected))


@pytest.mark.parametrize("values", [NUMBERS, MOMENTS, [2**53 + 1, 2**53, 2**53 + 2]])
def test_order(session, values):
    given, in_order = {"values": values}, sorted(values, key=identity)
    found = session.execute(EACH.format("i") + "RETURN $values[i] AS x ORDER BY x, i", given)
    assert [repr(x) for (x,) in found] == list(map(repr, in_order))
    extremes = session.execute("UNWIND $values AS x RETURN min(x), max(x)", given).rows[0]
    assert list(map(identity, extremes)) == [identity(in_order[0]), identity(in_order[-1])]
    less = session.execute("RETURN [x IN $values | [y IN $values | x < y]]", given).scalar()
    assert less == [[identity(x) < identity(y) for y in values] for x in values]


def test_a_percentile_tells_large_integers_apart(session):
    text = "UNWIND $values AS x RETURN percentileDisc(x, 0)"
    assert session.execute(text, {"values": [2**53 + 1, 2**53]}).scalar() == 2**53


@pytest.mark.parametrize("test", ["a.x = b.x", "[a.x] = [b.x]", "a.x = b.x AND a.zero = b.zero"])
def test_joins(graph, test):
    fill = "CREATE (:A {i: i, x: $values[i], zero: 0}), (:B {i: i, x: $values[i], zero: 0.0})"
    graph.execute(EACH.format("i") + fill, {"values": STORABLE})
    assert sorted(graph.execute(f"MATCH (a:A), (b:B) WHERE {test} RETURN a.i, b.i").rows) == equal_pairs(STORABLE)


@pytest.mark.parametrize("at_once", [True, False])
def test_merge(graph, at_once):
    values = STORABLE + STORABLE
    for batch in [values] if at_once else [STORABLE, STORABLE[::-1]]:
        graph.execute("UNWIND $values AS x MERGE (:A {x: x})", {"values": batch})
    expected = {key: count if "NaN" in repr(key) else 1 for key, count in Counter(map(identity, values)).items()}
    assert Counter(identity(x) for (x,) in graph.execute("MATCH (a:A) RETURN a.x")) == expected


def test_a_unique_constraint(graph):
    graph.execute("UNWIND $values AS x CREATE (a:A {x: x}); MATCH (a) DELETE a", {"values": STORABLE})
    graph.execute("CREATE CONSTRAINT FOR (a:A) REQUIRE a.x IS UNIQUE")
    seen = set()
    for value in [0, "", False, -0.0, DAY, *MOMENTS[1:3], 2**53 + 1, 2.0**53, 2**53, [DAY], [MOMENTS[1]], [1], [1, 0]]:
        if identity(value) in seen:
            with pytest.raises(ConstraintError):
                graph.execute("CREATE (:A {x: $x})", {"x": value})
        else:
            graph.execute("CREATE (:A {x: $x})", {"x": value})
        seen.add(identity(value))
