"""Writes, constraints, transactions and schema changes."""

import datetime as dt
import random
import threading

import pytest
from support.databases import connect, refused_on_kuzu, seeds

import gql
from gql.execution.writes import merge

SCHEMA = """
CREATE VERTEX p(PRIMARY KEY id INT, name STRING(5) NOT NULL, age BYTE DEFAULT 7, score DOUBLE);
CREATE VERTEX q(id STRING PRIMARY KEY, name STRING);
CREATE EDGE k(w INT NOT NULL DEFAULT 1, from INT, FROM p TO p, FROM p TO q);
INSERT (a:p {id: 1, name: 'ann'})-[:k]->(b:p {id: 2, name: 'bob', age: 20}), (:q {id: 'x'});
"""
EVERYTHING = "MATCH (n) OPTIONAL MATCH (n)-[e]->() RETURN n, e ORDER BY n"

# Statements → the rows of the last.
ROWS = {
    "INSERT (n:p {id: 3, name: 'cy', age: NULL, score: 1}) RETURN n.age, n.score, id(n)": [(None, 1.0, "p:3")],
    "CREATE t = (:q {id: 'x'})<-[e:k {from: 2.0}]-(:p {id: 2}) RETURN e.w, e.from, [n IN nodes(t) | id(n)]":
        [(1, 2, ["q:x", "p:2"])],
    "INSERT (a:p {id: 3, name: 'cy'}), (b:p {id: a.id + 1, name: a.name}) RETURN b.id, b.name": [(4, "cy")],
    "INSERT (:p {id: 1})-[:k]->(:q {id: 'y'}), (:q {id: 'y'}); MATCH (:p)-->(n:q) RETURN n.id": [("y",)],
    "INSERT (a:p {id: 2})-[:k]->(b:p {id: 3, name: a.name}) RETURN b.name": [("bob",)],
    "INSERT t = (:p {id: 1})-[e:k {w: 7}]->(:p {id: 2}),"
    " (:p {id: 1})-[f:k {w: 8}]->(b:p {id: e.w + length(t), name: ''}) RETURN endNode(f).id": [(8,)],
    "INSERT (a:q {id: 'y'}), (:q {id: a.id + 'z'}), (:p {id: 1})-[:k]->(b:q {id: 'yz'}) RETURN b.id": [("yz",)],
    "UNWIND [] AS n DELETE n, NULL RETURN count(*)": [(0,)],
    "MATCH (a:p), (b) INSERT (a)-[:k]->(b); MATCH ()-->() RETURN count(*)": [(7,)],
    "MATCH (a:p {id: 9}) INSERT (a)-[:k]->(:q {id: 'y', name: 'y'}); MATCH (n:q) RETURN count(*)": [(1,)],
    "INSERT (n:p {id: 3}) SET n.name = 'late' WITH n MATCH (m:p {name: 'late'}) RETURN m = n": [(True,)],
    "INSERT (:p {id: 1})-[e:k]->(:p {id: 1}) SET e.w = 5; MATCH (n)-[e]-(n) RETURN e.w": [(5,)],
    "MATCH (n:p {id: 1}) SET n.age = n.age + 1, n.score = n.age, n.age += 1 RETURN n.age, n.score": [(8, 7.0)],
    "MATCH (n:p {id: 2}) SET n = {name: 'new'} RETURN properties(n)": [({"id": 2, "name": "new"},)],
    "MATCH (n:p {id: 2}) SET n += {id: 2, score: 1, age: NULL} RETURN properties(n)":
        [({"id": 2, "name": "bob", "score": 1.0},)],
    "MATCH (n) WHERE n.name IS NULL OR n.id = 2 REMOVE n.age; MATCH (n:p) RETURN n.age ORDER BY n.id": [(7,), (None,)],
    "MATCH (n) SET n.name = 'same'; MATCH (n) RETURN DISTINCT n.name": [("same",)],
    "UNWIND [1, 2, 3] AS i MATCH (n:p {id: 1}) SET n.age = n.age * 2 + i; MATCH (n:p {id: 1}) RETURN n.age": [(67,)],
    "OPTIONAL MATCH (n:p {id: 9}) SET n.age = 1 DELETE n RETURN n": [(None,)],
    "MATCH (a:p {id: 1})-[e]->() DELETE a, e RETURN a.name, type(e)": [("ann", "k")],
    "MATCH t = ()-->() DELETE t; MATCH (n) RETURN id(n)": [("q:x",)],
    "MATCH (n), (m) DETACH DELETE n; MATCH (n) RETURN count(*)": [(0,)],
    "MATCH (n:q) DELETE n INSERT (:q {id: 'x', name: 'again'}); MATCH (n:q) RETURN n.name": [("again",)],
    "UNWIND [[8, 1], [1, 5], [8, 2]] AS r MERGE (n:p {id: r[0]}) ON CREATE SET n.name = 'new' ON MATCH SET n.age = r[1]"
    " RETURN n.id, n.name, n.age": [(8, "new", 2), (1, "ann", 5), (8, "new", 2)],
    "UNWIND [1, 2] AS _ MERGE (:p {id: 1})-[:k]->(:q {id: 'y'}); MATCH (a)-->(b:q) RETURN a.id, b.id": [(1, "y")],
    "MATCH (a:p), (b:p) WHERE a <> b MERGE (a)-[e:k {w: 3}]-(b); MATCH ()-[e {w: 3}]->() RETURN count(*)": [(1,)],
    "MATCH (a:p {id: 2}) MERGE t = (a)<-[:k]-(b:p {name: 'ann'}) RETURN b.id, length(t)": [(1, 1)],
    "UNWIND [3, 4] AS i CALL (i) { INSERT (:p {id: i, name: 'sub'}) } RETURN count(*); MATCH (n:p) RETURN count(*)":
        [(4,)],
    "MATCH (a)-[e]->(b) CALL wcc((a)-[e]->(b)) YIELD node, result SET node.score = result + 1;"
    " MATCH (n:p) RETURN n.score": [(1.0,)] * 2,
    "BEGIN; INSERT (:q {id: 'y'}); CREATE VERTEX r(PRIMARY KEY id INT); INSERT (:r {id: 1}); ROLLBACK; SHOW VERTICES": [
        ("p", "id", ["id", "name", "age", "score"], 2, ""), ("q", "id", ["id", "name"], 1, "")
    ],
    "ALTER EDGE k ADD COLUMN day DATE NOT NULL DEFAULT '2024-01-02'; MATCH ()-[e]->() RETURN e.day":
        [(dt.date(2024, 1, 2),)],
    "ALTER VERTEX p RENAME COLUMN name TO called; ALTER VERTEX p RENAME TO r; MATCH (n:r {id: 1})"
    " RETURN id(n), n.called": [("r:1", "ann")],
    "ALTER VERTEX p DROP age; ALTER VERTEX p ADD age STRING; MATCH (n:p) RETURN DISTINCT n.age": [(None,)],
    "ALTER EDGE k ADD FROM q TO q; INSERT (:q {id: 'x'})-[:k]->(:q {id: 'x'}); SHOW EDGES": [
        ("k", "FROM p TO p, FROM p TO q, FROM q TO q", ["w", "from"], 2, "")
    ],
    "DROP EDGE k; DROP VERTEX q;"
    " DROP VERTEX IF EXISTS q; CREATE VERTEX IF NOT EXISTS p(PRIMARY KEY z INT); MATCH (n) RETURN count(*)": [(2,)],
    "CREATE VERTEX r(PRIMARY KEY id UUID COMMENT '键', tags LIST<INT> DEFAULT [1]); DESCRIBE r": [
        ("id", "UUID", True, True, None, "键"), ("tags", "LIST<INT64>", False, False, [1], "")
    ],
    "CREATE GRAPH g PARTITION_NUM = 3 COMMENT = 'c'; CREATE GRAPH IF NOT EXISTS g; USE g; SHOW GRAPHS": [
        ("default", 1, "", False), ("g", 3, "c", True)
    ],
    "CREATE GRAPH g; USE g; CREATE VERTEX p(PRIMARY KEY id INT); INSERT (:p {id: 1});"
    " DROP GRAPH g; CREATE GRAPH g; USE g;"
    " MATCH (n) RETURN count(*)": [(0,)],
}  # fmt: skip

REFUSED = {
    "INSERT (:p {id: 6, name: 'x'}), (:p {id: 1, name: 'y'})": "column 33: there is already a p with the key 1",
    "INSERT (:p {id: 1, name: 'y'})": "already a p with the key 1",
    "UNWIND [6, 6] AS i INSERT (:p {id: i, name: 'x'})": "already a p with the key 6",
    "INSERT (:p {name: 'x'})": "needs its key",
    "INSERT (:p {id: 6})": "p.name is NOT NULL",
    "INSERT (:p {id: 6, name: 'toolong'})": r"p.name is STRING\(5\), which cannot hold 'toolong'",
    "INSERT (:p {id: 6, name: 1})": "cannot hold 1",
    "INSERT (:p {id: 6, name: 'x', age: 2.7})": "cannot hold 2.7",
    "INSERT (:p {id: 6, name: 'x', age: 128})": "BYTE, which cannot hold 128",
    "INSERT (:p {id: 6, name: 'x', score: 9007199254740993})": "cannot hold 9007199254740993",
    "INSERT (:p {id: 6, nam: 'x'})": "did you mean name",
    "INSERT (n)": "exactly one type",
    "INSERT (:p {id: 1})-[:k]->(:p {id: 99})": "no p with the key 99",
    "INSERT (:q {id: 'x'})-[:k]->(:p {id: 1})": "k cannot run from q to p",
    "INSERT (:p {id: 1})-[:k {w: NULL}]->(:p {id: 2})": "k.w is NOT NULL",
    "INSERT (:p {id: 1})-[:k]-(:p {id: 2})": "direction",
    "OPTIONAL MATCH (n:p {id: 9}) INSERT (n)-[:k]->(:p {id: 1})": "null",
    "MATCH (n:p) SET n.name = n.name + n.age + '!'": "cannot hold 'bob20!'",
    "MATCH (n:p) SET n.score = 1 REMOVE n.name": "NOT NULL",
    "MATCH (n:p) SET n.id = n.id + 10": "key",
    "MATCH (n) SET n.age = 1": "q has no property age",
    "MATCH (n:p) SET n.rank = 1": "declare it first, with ALTER VERTEX p ADD rank",
    "MATCH (n:p) SET n += {nope: 1}": "no property nope",
    "MATCH (n:p) SET n.name = n": "cannot hold a vertex",
    "MATCH (n:p) SET n:q": "exactly one type",
    "MATCH (n:p {id: 2}) DELETE n": "p:2 still has edges; DETACH DELETE",
    "MATCH (n:q) DELETE n SET n.name = 'x'": "deleted",
    "MATCH (n:p) DELETE n.name": "REMOVE",
    "MERGE (:p {id: 1, name: 'other'})": "already a p with the key 1",
    "MERGE (:p {id: 6, name: NULL})": "null name",
    "MERGE (a:p {id: 6, name: 'x'})-[:k {w: a.id}]->(:q {id: 'x'})": "same pattern",
    "INSERT (n:q {id: 'y'}) RETURN 1 / 0": "division by zero",
    "INSERT (:q {id: 'y'}); RETURN (": "ends too early",
    "CREATE VERTEX k(PRIMARY KEY id INT)": "already an edge type k",
    "CREATE VERTEX r(id INT)": "PRIMARY KEY",
    "CREATE VERTEX r(PRIMARY KEY id DOUBLE)": "string or an integer",
    "CREATE VERTEX r(PRIMARY KEY id STRNG)": "did you mean STRING",
    "CREATE VERTEX r(PRIMARY KEY id INT, id INT)": "already has a property id",
    "CREATE VERTEX r(PRIMARY KEY id INT, a INT DEFAULT 'x')": "cannot hold 'x'",
    "CREATE VERTEX r(PRIMARY KEY id INT, a DATE DEFAULT date())": "same each time",
    "CREATE EDGE r(FROM p TO nope)": "no vertex type nope",
    "ALTER VERTEX p ADD z INT NOT NULL": "needs a DEFAULT",
    "ALTER VERTEX p DROP id": "key",
    "ALTER VERTEX p RENAME age TO name": "already has",
    "DROP VERTEX q": "drop those edge types first",
    "CREATE GRAPH g(partition_num = 0)": "partition_num",
    "CREATE GRAPH default": "already",
    "USE defualt": "did you mean default",
    "COMMIT": "no transaction",
}


@pytest.mark.parametrize("text", ROWS)
def test_rows(session, text, request):
    if "[e:k]->(:p {id: 1}) SET e.w" in text:
        request.applymarker(refused_on_kuzu("Kuzu misreads uncommitted edges"))
    session.execute(SCHEMA)
    assert session.execute(text).rows == ROWS[text]


@pytest.fixture(scope="module")
def unchanged():
    with connect() as session:
        session.execute(SCHEMA)
        yield session, session.execute(EVERYTHING).rows


@pytest.mark.parametrize("text", REFUSED)
def test_a_refused_statement_changes_nothing(unchanged, text):
    session, before = unchanged
    with pytest.raises(gql.Error, match=REFUSED[text]):
        session.execute(text)
    assert session.execute(EVERYTHING).rows == before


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
    session.execute(f"{SCHEMA} MATCH (n:p) SET n.score = CASE n.id WHEN 1 THEN 0.0 / 0 ELSE 1 END")
    assert session.execute("MATCH (n:p) WHERE n.score < 5 RETURN n.id").rows == [(2,)]


@pytest.mark.parametrize("mistake", ["INSERT (:q {id: 'x'})", "MATCH (n) RETURN n.nope", "RETURN (", "USE default"])
def test_after_an_error_in_a_transaction_only_rollback_is_accepted(session, mistake):
    session.execute(f"{SCHEMA} BEGIN; INSERT (:q {{id: 'y'}})")
    with pytest.raises(gql.Error):
        session.execute(mistake)
    for text in ("INSERT (:q {id: 'z'})", "RETURN 1", "COMMIT"):
        with pytest.raises(gql.TransactionError, match="only ROLLBACK"):
            session.execute(text)
    assert session.execute("ROLLBACK; MATCH (n:q) RETURN n.id").rows == [("x",)]


def test_a_second_writer_waits_unless_it_would_wait_for_itself(tmp_path):
    with connect(tmp_path) as first, connect(tmp_path) as second:
        first.execute(f"{SCHEMA} BEGIN; MATCH (n:p {{id: 1}}) SET n.age = 10")
        with pytest.raises(gql.TransactionError, match="another session"):
            second.execute("INSERT (:q {id: 'y'})")
        waiting = threading.Thread(target=second.execute, args=["MATCH (n:p {id: 1}) SET n.age = n.age + 1"])
        waiting.start()
        first.execute("COMMIT")
        waiting.join()
        assert first.execute("MATCH (n:p {id: 1}) RETURN n.age").scalar() == 11
