"""Writes, constraints, transactions and schema changes. Plain statements with their rows are in cases/."""

import datetime as dt
import random
import threading

import pytest
from support.cases import SMALL
from support.databases import connect, refused_on_kuzu, seeds

import gql
from gql.execution.writes import merge

COUNTERS = """
CREATE VERTEX v(PRIMARY KEY id INT, x INT, y INT); CREATE EDGE e(w INT, n INT, FROM v TO v);
UNWIND range(0, 5) AS i INSERT (:v {id: i, x: i, y: 10 * i + 10});
"""
# A clause → for one row, the (vertex, property, value) that it sets.
SETS = {
    "a.x = a.y, a.y = a.x": lambda a, b, i: [(a, "x", a["y"]), (a, "y", a["x"])],
    "a.x = b.x, b.x = a.x": lambda a, b, i: [(a, "x", b["x"]), (b, "x", a["x"])],
    "a.x = a.x + 1, b.x = b.x + i": lambda a, b, i: [(a, "x", a["x"] + 1), (b, "x", b["x"] + i)],
    "b.x = a.x + 1": lambda a, b, i: [(b, "x", a["x"] + 1)],
    "a.x = i, b.x = -i": lambda a, b, i: [(a, "x", i), (b, "x", -i)],
    "a.x = a.x + 1, b.y = a.x": lambda a, b, i: [(a, "x", a["x"] + 1), (b, "y", a["x"])],
    "a += {x: b.y}, b += {y: a['x']}": lambda a, b, i: [(a, "x", b["y"]), (b, "y", a["x"])],
    "a = {x: b.y, y: i}, b.x = properties(a).y": lambda a, b, i: [(a, "x", b["y"]), (a, "y", i), (b, "x", a["y"])],
    "a.x = reduce(s = i, n IN [a, b] | s + n.x)": lambda a, b, i: [(a, "x", i + a["x"] + b["x"])],
    "a.x = {n: a}.n.x + 1": lambda a, b, i: [(a, "x", a["x"] + 1)],
    "a.x = head(COLLECT { MATCH (b) RETURN b.x }) + 1": lambda a, b, i: [(a, "x", b["x"] + 1)],
}


def random_rows(seed, count):
    draw = random.Random(seed)
    return [{"a": draw.randrange(6), "b": draw.randrange(6), "i": i} for i in range(count)]


@pytest.mark.parametrize("clause", SETS)
@pytest.mark.parametrize("seed", seeds(1))
def test_a_row_computes_all_its_values_first_and_rows_take_effect_in_turn(session, clause, seed):
    session.execute(COUNTERS)
    rows, model = random_rows(seed, 14), [{"x": i, "y": 10 * i + 10} for i in range(6)]
    for row in rows:
        for vertex, name, value in SETS[clause](model[row["a"]], model[row["b"]], row["i"]):
            vertex[name] = value
    start = "UNWIND $rows AS r MATCH (a:v {id: r.a}), (b:v {id: r.b}) WITH a, b, r.i AS i ORDER BY i"
    session.execute(f"{start} SET {clause}", {"rows": rows})
    assert session.execute("MATCH (n) RETURN n {.x, .y} ORDER BY n").rows == [(each,) for each in model]


def test_whole_elements_swap(session):
    session.execute(f"{COUNTERS} MATCH (a:v {{id: 0}}) INSERT (a)-[:e {{w: 1}}]->(a), (a)-[:e {{w: 2, n: 3}}]->(a)")
    text = "MATCH ()-[e {w: 1}]->(), ()-[f {w: 2}]->() SET e = f, f = e RETURN properties(e), properties(f)"
    assert session.execute(text).rows == [({"w": 2, "n": 3}, {"w": 1})]


MERGES = [
    "MERGE (a)-[e:e {w: 1}]->(b) ON CREATE SET e.w = 2",
    "MERGE (a)-[e:e {w: i % 2}]-(b) ON CREATE SET e += {w: 1 - e.w, n: i} ON MATCH SET e.w = e.n % 2, e.n = e.w",
    "MERGE (a)-[:e {w: a.x}]->(a) ON CREATE SET a.x = (a.x + 1) % 3",
    "MERGE (n:v {id: a.x + 10}) ON CREATE SET a.x = a.x + 1 ON MATCH SET n.y = i",
    "MERGE (n:v {id: a.id + 10, x: 1}) ON CREATE SET n = {x: 1, y: i} ON MATCH SET n.y = n.y + i",
    "MERGE (a)-[:e]->(:v {id: b.x + 10}) ON CREATE SET b.x = b.x + 1",
    "MERGE (n:v {id: a.id + 10}) ON CREATE SET n.x = b.x, b.x = b.x + 1 ON MATCH SET b.x = 2 * b.x, n.y = b.x",
]


@pytest.mark.parametrize("clause", MERGES)
@pytest.mark.parametrize("seed", seeds(1))
def test_a_merge_of_many_rows_is_as_one_merge_for_each(clause, seed, request):
    if "[e:e" in clause:
        request.applymarker(refused_on_kuzu("Kuzu misreads uncommitted edges"))
    text = f"UNWIND $rows AS r MATCH (a:v {{id: r.a}}), (b:v {{id: r.b}}) WITH a, b, r.i AS i ORDER BY i {clause}"
    rows, outcomes = random_rows(seed, 7) * 2, []
    rows = [row | {"i": i} for i, row in enumerate(rows)]
    for batches in ([rows], [[row] for row in rows]):
        with connect() as session:
            session.execute(COUNTERS)
            returned = [row for batch in batches for row in session.execute(f"{text} RETURN i", {"rows": batch}).rows]
            stored = session.execute("MATCH (n) OPTIONAL MATCH (n)-[e]->(m) RETURN n, e, m.id ORDER BY n, m, e.w, e.n")
            outcomes.append((returned, stored.rows))
    assert outcomes[0] == outcomes[1]


def test_a_merge_does_not_find_a_vertex_that_an_earlier_row_changed(session):
    session.execute(COUNTERS)
    with pytest.raises(gql.ConstraintError, match="already a v with the key 9"):
        session.execute("UNWIND [1, 2] AS i MERGE (n:v {id: 9, x: 1}) ON CREATE SET n.x = 2")


@pytest.mark.parametrize(
    "clause",
    [
        "MERGE (n:v {id: r.a + 10}) ON CREATE SET n += {x: r.b} ON MATCH SET n.x = n.x + 1",
        "MERGE (n:v {id: r.a + 10}) ON CREATE SET n = r.more",
        "MATCH (a:v {id: r.a}) MERGE (a)-[e:e {w: a.x}]->(a) ON CREATE SET e.n = r.i, a.y = 1",
        "MERGE (n:v {id: r.i + 10, x: 1}) ON CREATE SET n.x = 2",
    ],
)
def test_rows_that_cannot_affect_each_other_are_merged_at_once(session, monkeypatch, clause):
    session.execute(COUNTERS)
    calls, matches = [], merge.matches
    monkeypatch.setattr(merge, "matches", lambda *arguments: calls.append(1) or matches(*arguments))
    session.execute(f"UNWIND $rows AS r {clause}", {"rows": [row | {"more": {"x": 1}} for row in random_rows(0, 20)]})
    assert len(calls) == 1


def test_merge_finds_what_it_wrote_from_text(session):
    session.execute("CREATE VERTEX v(PRIMARY KEY id UUID); CREATE EDGE e(day DATE, at DATETIME, FROM v TO v)")
    text = "UNWIND $days AS d MERGE (a:v {id: $id})-[:e {day: d, at: '2024-01-02T03:00'}]->(a)"
    given = {"id": "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11", "days": ["2024-01-02", "20240102", dt.date(2024, 1, 2)]}
    for _ in range(2):
        session.execute(text, given)
        assert session.execute("MATCH ()-[e]->() RETURN e.day").rows == [(dt.date(2024, 1, 2),)]
    with pytest.raises(gql.DataTypeError, match="cannot hold"):
        session.execute(text, given | {"days": ["2024-01-02T05:00"]})


def test_every_type_keeps_its_values(tmp_path):
    values = {
        "BOOL": [True, False],
        "INT32": [-(2**31), 2**31 - 1],
        "INT": [-(2**63), 2**63 - 1],
        "FLOAT": [0.1, float("inf")],
        "STRING": ["", "a\0'\"`\\n" * 9],
        "DATE": [dt.date.min, dt.date.max],
        "DATETIME": [dt.datetime.min, dt.datetime.max],
        "UUID": ["a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"] * 2,
        "LIST<LIST<STRING>>": [[], [["a", None], None, []]],
    }
    columns = ", ".join(f"c{place} {name}" for place, name in enumerate(values))
    rows = [{f"c{place}": each[row] for place, each in enumerate(values.values())} for row in range(2)] + [{}]
    with connect(tmp_path) as session:
        session.execute(f"CREATE VERTEX v(PRIMARY KEY id INT, {columns}); CREATE EDGE e({columns}, FROM v TO v)")
        for key, row in enumerate(rows):
            session.execute("INSERT (n:v $all), (n)-[:e $row]->(n)", {"all": {"id": key} | row, "row": row})
    with connect(tmp_path) as session:
        found = session.execute("MATCH (n)-[e]->() RETURN properties(n), properties(e) ORDER BY n.id").rows
        assert found == [({"id": key} | row, row) for key, row in enumerate(rows)]
        for name, value in [item for row in rows for item in row.items()]:
            text = f"MATCH (n)-[e {{{name}: $value}}]->() WHERE n.{name} >= $value RETURN count(*) > 0"
            assert session.execute(text, {"value": value}).scalar() is not (value == [["a", None], None, []]), name


@pytest.mark.parametrize(
    "name", ["_id", "rowid", "*", "from", "a.b", "x`y", "A", "'; DROP TABLE t1; //", "table", "名"]
)
def test_any_name_stays_a_name(session, name):
    quoted = "`" + name.replace("`", "``") + "`"
    session.execute(f"CREATE GRAPH {quoted}; USE {quoted}; CREATE VERTEX {quoted}(PRIMARY KEY {quoted} STRING, a INT)")
    session.execute(f"CREATE EDGE a({quoted} STRING, FROM {quoted} TO {quoted})")
    session.execute(f"INSERT (n:{quoted} {{{quoted}: $v}}), (n)-[:a {{{quoted}: $v}}]->(n)", {"v": name})
    text = f"MATCH ({quoted}:{quoted} {{{quoted}: $v}})-[e]->() RETURN id({quoted}), e.{quoted}"
    assert session.execute(text, {"v": name}).rows == [(f"{name}:{name}", name)]


@refused_on_kuzu("Kuzu cannot store NaN")
def test_nan_is_not_less_than_anything(session):
    session.execute(f"{SMALL} MATCH (n:p) SET n.score = CASE n.id WHEN 1 THEN 0.0 / 0 ELSE 1 END")
    assert session.execute("MATCH (n:p) WHERE n.score < 5 RETURN n.id").rows == [(2,)]


@pytest.mark.parametrize("mistake", ["INSERT (:q {id: 'x'})", "MATCH (n) RETURN n.nope", "RETURN (", "USE default"])
def test_after_an_error_in_a_transaction_only_rollback_is_accepted(session, mistake):
    session.execute(f"{SMALL} BEGIN; INSERT (:q {{id: 'y'}})")
    with pytest.raises(gql.Error):
        session.execute(mistake)
    for text in ("INSERT (:q {id: 'z'})", "RETURN 1", "COMMIT"):
        with pytest.raises(gql.TransactionError, match="only ROLLBACK"):
            session.execute(text)
    assert session.execute("ROLLBACK; MATCH (n:q) RETURN n.id").rows == [("x",)]


def test_a_second_writer_waits_unless_it_would_wait_for_itself(tmp_path):
    with connect(tmp_path) as first, connect(tmp_path) as second:
        first.execute(f"{SMALL} BEGIN; MATCH (n:p {{id: 1}}) SET n.age = 10")
        with pytest.raises(gql.TransactionError, match="another session"):
            second.execute("INSERT (:q {id: 'y'})")
        waiting = threading.Thread(target=second.execute, args=["MATCH (n:p {id: 1}) SET n.age = n.age + 1"])
        waiting.start()
        first.execute("COMMIT")
        waiting.join()
        assert first.execute("MATCH (n:p {id: 1}) RETURN n.age").scalar() == 11


@pytest.mark.parametrize(
    ("start", "misfit"),
    [
        ("CREATE VERTEX v(PRIMARY KEY id INT, x INT)", "'text'"),
        ("CREATE VERTEX v(PRIMARY KEY id INT, x INT NOT NULL)", "NULL"),
        ("CREATE GRAPH g(schema = 'open'); USE g", "{a: 1}"),
    ],
)
def test_a_value_that_does_not_fit_is_refused_even_if_a_later_row_replaces_it(session, start, misfit):
    session.execute(f"{start}; CREATE (:v {{id: 1, x: 0}})")
    with pytest.raises((gql.ConstraintError, gql.DataTypeError), match=r"cannot hold|NOT NULL"):
        session.execute(f"MATCH (n:v) UNWIND [{misfit}, 2] AS x SET n.x = x")
    assert session.execute("MATCH (n:v) RETURN n.x").scalar() == 0
