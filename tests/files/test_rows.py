"""LOAD FROM, LOAD CSV and UNWIND of a table, and algorithms straight on their rows."""

import datetime as dt
import random
from pathlib import Path

import networkx as nx
import pandas as pd
import pyarrow as pa
import pytest
from support.databases import connect
from support.files import everything

import gql
from gql.exchange.formats import tables
from gql.execution.calls import key_numbers

PAYMENTS = (
    "day,payer,payee,amount\n2024-01-01,ann,bob,5\n2024-02-01,bob,cy,7\n2024-03-01,cy,ann,9\n2024-03-02,ann,bob,1\n"
)
SCHEMA = "CREATE VERTEX a(PRIMARY KEY id STRING, n INT); CREATE EDGE paid(total INT, FROM a TO a);"


@pytest.fixture(autouse=True)
def payments(in_scratch_folder):
    Path("p.csv").write_text(PAYMENTS)


def test_rows_are_typed_maps(session):
    found = session.execute("LOAD FROM 'p.csv' AS r WHERE r.amount > 7 RETURN r").scalar()
    assert found == {"day": dt.date(2024, 3, 1), "payer": "cy", "payee": "ann", "amount": 9}
    twice = (
        "UNWIND [1, 2] AS k LOAD FROM 'p.csv' AS r WITH k, r WHERE r.payer = 'ann' RETURN k, sum(r.amount) ORDER BY k"
    )
    assert session.execute(twice).rows == [(1, 6), (2, 6)]
    assert ("load", "amount, payer into r") in session.execute(f"EXPLAIN {twice}").rows
    with pytest.raises(gql.UnknownNameError, match="no column amont; did you mean amount"):
        session.execute("LOAD FROM 'p.csv' AS r RETURN r.amont")


def test_a_late_value_decides_the_type_of_all_rows(session, small_blocks):
    Path("f.csv").write_text("x\n" + "1\n" * 5000 + "2.5\n")
    assert repr(session.execute("LOAD FROM 'f.csv' AS r RETURN r.x LIMIT 1").scalar()) == "1.0"


def test_load_csv_gives_strings(session):
    Path("s.csv").write_text('a;b\n007;""\n;NA\n')
    query = "LOAD CSV {} FROM 'file:///' + $name AS r FIELDTERMINATOR ';' RETURN collect(r)"
    assert session.execute(query.format(""), {"name": "s.csv"}).scalar() == [["a", "b"], ["007", ""], [None, "NA"]]
    found = session.execute(query.format("WITH HEADERS"), {"name": "s.csv"}).scalar()
    assert found == [{"a": "007", "b": ""}, {"a": None, "b": "NA"}]
    with pytest.raises(gql.UnsupportedError, match="local files only"):
        session.execute("LOAD CSV FROM 'https://example.invalid/a.csv' AS r RETURN r")


def test_a_sandbox_refuses_files():
    with connect(sandboxed=True) as session:
        for clause in ("LOAD FROM 'p.csv'", "LOAD CSV FROM 'p.csv'"):
            with pytest.raises(gql.SandboxError):
                session.execute(f"{clause} AS r RETURN r")


def test_a_parameter_may_be_a_list_and_then_a_frame(session):
    rows = [{"x": 1, "m": {"k": 2}}, {"x": 3, "m": {"k": 4}}]
    for given in (rows, pd.DataFrame(rows), pa.Table.from_pylist(rows), rows):
        assert session.execute("UNWIND $t AS r RETURN sum(r.x + r.m.k)", {"t": given}).scalar() == 10


@pytest.mark.parametrize("in_bulk", [False, True])
def test_writes_in_bulk_end_as_those_in_a_transaction(request, in_bulk):
    if in_bulk:
        request.getfixturevalue("by_bulk_copy")
    write = """LOAD FROM 'p.csv' AS r MERGE (x:a {id: r.payer}) ON CREATE SET x.n = 0 SET x.n = x.n + 1
        MERGE (x)-[e:paid]->(:a {id: r.payee})
        ON CREATE SET e.total = r.amount ON MATCH SET e.total = e.total + r.amount
        RETURN count(*);"""
    with connect() as deferred, connect() as direct:
        start = SCHEMA + "INSERT (:a {id: 'cy', n: 5}), (:a {id: 'gone'}); MATCH (x {id: 'gone'}) DELETE x;"
        assert deferred.execute(start + write + write).scalar() == 4
        direct.execute(f"{start} BEGIN; {write} COMMIT; BEGIN; {write} COMMIT")
        assert everything(deferred) == everything(direct)
        assert deferred.execute("MATCH ()-[e]->() RETURN sum(e.total)").scalar() == 44
        with pytest.raises(gql.ConstraintError):
            deferred.execute("LOAD FROM 'p.csv' AS r INSERT (:a {id: r.payer + '2'})")
        assert everything(deferred) == everything(direct)


@pytest.mark.parametrize("few_keys", [1, 10**6])
@pytest.mark.parametrize("key", [int, lambda number: number * 10**15 - 5, lambda number: f"key number {number}"])
def test_a_call_on_rows_is_one_on_their_graph(session, monkeypatch, key, few_keys):
    monkeypatch.setattr(key_numbers, "FEW_KEYS", few_keys)
    monkeypatch.setattr(tables, "_ROWS_PER_BATCH", 50)
    rng = random.Random(4)
    rows = [{"s": key(rng.randrange(90)), "t": key(rng.randrange(90)), "w": rng.random()} for _ in range(400)]
    graph = nx.MultiDiGraph([(f"v:{each['s']}", f"v:{each['t']}", {"weight": each["w"]}) for each in rows])
    call = "CALL pagerank((:v {id: r.s})-->(:v {id: r.t}), weight => r.w, max_round => 200, tolerance => 0)"
    found = session.execute(f"UNWIND $t AS r {call} YIELD id, result", {"t": pa.Table.from_pylist(rows)}).rows
    assert dict(found) == pytest.approx(nx.pagerank(graph, tol=1e-13, max_iter=500))
    assert [name for name, _ in found] == [f"v:{each}" for each in sorted({row[end] for row in rows for end in "st"})]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("(:a {id: r.payer})-->(:a {id: r.payee}), 'ann', r.amount", {"a:ann": 0, "a:bob": 1, "a:cy": 8}),
        ("(:a {id: r.payer})-->(:a {id: r.payee}), 'ann', sum(r.amount)", {"a:ann": 0, "a:bob": 6, "a:cy": 13}),
        ("(:a {id: r.payer})--(:a {id: r.payee}), 'ann', count(*)", {"a:ann": 0, "a:bob": 2, "a:cy": 1}),
        (
            "(:a {id: r.payer})<--(:a {id: r.payee}), 'cy', sign(r.amount), workers => 2",
            {"a:cy": 0, "a:bob": 1, "a:ann": 2},
        ),
        ("(:a {id: r.payer})-[:of]->(:n {id: nullIf(r.amount, 5)}), 'ann', r.amount", {"a:ann": 0, "n:1": 1}),
    ],
)
def test_forms_of_a_call_on_rows(session, arguments, expected):
    query = f"LOAD FROM 'p.csv' AS r CALL sssp({arguments}) YIELD id, result WHERE result < 99"
    assert dict(session.execute(query).rows) == expected


def test_stored_vertices_and_values_in_one_call(people):
    query = "MATCH (p:person) CALL wcc((p)-->(:team {id: p.team})) YIELD node, result"
    found = people.execute(f"{query} RETURN count(node), count(*), count(DISTINCT result)").rows
    assert found == [(7, 9, 2)]
