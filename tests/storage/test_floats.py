"""The engine compresses floats by their values. Each must come back bit for bit, whatever stands beside it."""

import math
import sys

import pyarrow as pa
import pytest
from support.databases import ENGINE, connect

from gql.storage.transactions import bulk_copy

ODD = [math.inf, -math.inf, 5e-324, sys.float_info.max, 2.0**63, 1 / 3] + [math.nan, -0.0] * (ENGINE != "kuzu")
ROWS = 40
# Alone, before and after a run of one value, among nulls, and among decimals that compress well.
NEIGHBOURS = [[0.0] * ROWS, [0.3] * ROWS, [None] * ROWS, [row / 4 for row in range(ROWS)]]
COLUMNS = [
    *([odd] * ROWS for odd in ODD),
    *([odd, *others[1:]] for odd in ODD for others in NEIGHBOURS),
    *([*others[1:], odd] for odd in ODD for others in NEIGHBOURS),
]
NAMES = [f"p{number}" for number in range(len(COLUMNS))]


@pytest.mark.parametrize("few_rows", [4000, -(10**9)], ids=["inserted", "copied"])
@pytest.mark.parametrize(("owner", "pattern"), [("VERTEX v", "(x:v)"), ("EDGE e", "()-[x:e]->()")])
def test_floats_come_back_exactly(tmp_path, monkeypatch, few_rows, owner, pattern):
    def require(columns):
        returned = ", ".join(f"x.{name}" for name in NAMES)
        rows = session.execute(f"MATCH {pattern} RETURN x.l, {returned} ORDER BY x.id").rows
        lists, *found = map(list, zip(*rows, strict=True))
        assert repr(lists) == repr([[each] for each in COLUMNS[-1]])
        assert list(map(repr, found)) == list(map(repr, columns))

    monkeypatch.setattr(bulk_copy, "_FEW_ROWS", few_rows)
    properties = "l LIST<DOUBLE>, " + ", ".join(f"{name} DOUBLE" for name in NAMES)
    rows = {"id": range(ROWS), "l": [[each] for each in COLUMNS[-1]]} | dict(zip(NAMES, COLUMNS, strict=True))
    with connect(tmp_path) as session:
        if owner == "EDGE e":
            session.execute(f"CREATE VERTEX v(PRIMARY KEY id INT); CREATE EDGE e(id INT, {properties}, FROM v TO v)")
            session.execute("INSERT (:v {id: 0})")
            rows |= {"source": [0] * ROWS, "target": [0] * ROWS}
        else:
            session.execute(f"CREATE VERTEX v(PRIMARY KEY id INT, {properties})")
        session.execute(f"LOAD {owner} FROM $rows", {"rows": pa.table(rows)})
        require(COLUMNS)
    changed = [[*column[:5], ODD[number % len(ODD)], *column[6:]] for number, column in enumerate(COLUMNS)]
    with connect(tmp_path) as session:
        require(COLUMNS)
        assignments = ", ".join(f"x.{name} = ${name}" for name in NAMES)
        values = {name: column[5] for name, column in zip(NAMES, changed, strict=True)}
        session.execute(f"MATCH {pattern} WHERE x.id = 5 SET {assignments}", values)
        require(changed)
    with connect(tmp_path) as session:
        require(changed)


def test_kuzu_warns_of_a_negative_zero(session):
    session.execute("CREATE VERTEX v(PRIMARY KEY id INT, f DOUBLE)")
    assert not session.execute("INSERT (:v {id: 1, f: 0.0})").warnings
    assert bool(session.execute("INSERT (:v {id: 2, f: $f})", {"f": -0.0}).warnings) == (ENGINE == "kuzu")
