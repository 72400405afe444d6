"""What the planner spares a query, shown by the rows that PROFILE counts, and what it must not change."""

import datetime as dt
import math

import numpy as np
import pyarrow as pa
import pytest
from support.databases import connect, refused_on_kuzu
from support.limits import shrink

import gql
from gql.execution import stream

VERTICES, DEGREE = 2000, 10
ENDS = np.random.default_rng(0).integers(0, VERTICES, (2, VERTICES * DEGREE))


@pytest.fixture(scope="module")
def large():
    with connect(memory_limit="300MB") as session:
        session.execute("CREATE VERTEX v(PRIMARY KEY id INT, x DOUBLE); CREATE EDGE e(FROM v TO v)")
        rows = pa.table({"id": range(VERTICES + 1), "x": np.random.default_rng(1).random(VERTICES + 1)})
        edges = pa.table({"source": ENDS[0], "target": ENDS[1]})
        session.execute("LOAD VERTEX v FROM $v; LOAD EDGE e FROM $e", {"v": rows, "e": edges})
        yield session


def most_rows(session, text):
    return max(rows or 0 for _, _, rows, _ in session.execute(f"PROFILE {text}"))


# Listing the matches of any of these would take millions of rows, or for ever. Vertex 2000 has no edges.
SPARED = {
    "MATCH (a)-->(b) MATCH (b)-->(c) MATCH (c)-->(d) MATCH (d)-->(e) RETURN count(*) > 10000000": True,
    "MATCH (a) MATCH (b) MATCH (c) MATCH (a)-->(b)-->(c)-->(a) RETURN count(*) > 0": True,
    "MATCH (a), (b) WITH a, b WHERE a.x = b.x RETURN count(*)": VERTICES + 1,
    "MATCH (a) WHERE EXISTS { (a)-->()-->()-->()-->()-->() } RETURN count(*) > 1990": True,
    "MATCH (a) WHERE (a)-[*1..9]->({id: 7}) RETURN count(*) > 1990": True,
    "MATCH ({id: 7})-[*2..]->(b) RETURN count(DISTINCT b) > 1990": True,
    "MATCH ({id: 7})-[*]->()-->(c) RETURN count(DISTINCT c) > 1990": True,
    "MATCH ({id: 7})-[e*]-(b) WHERE all(r IN e WHERE startNode(r).x < 2) RETURN count(DISTINCT b)": VERTICES,
    "MATCH p = ({id: 7})-[*]->({id: 2000}) RETURN count(p)": 0,
    "MATCH p = ({id: 7})-[*]->(b) WHERE b.id + 0 > 1999 RETURN count(p)": 0,
    "MATCH p = ({id: 7})-[*]-() CALL vertex_metrics(p) YIELD edge_count": len({(a, b) for a, b in ENDS.T if a != b}),
    "MATCH p = ({id: 7})-[*]->(b) WHERE b.x < 0.5 CALL vertex_metrics(p) YIELD edge_count AS m RETURN m > 19000": True,
}


@pytest.mark.parametrize("text", SPARED)
def test_matches_that_nothing_reads_are_not_listed(large, text):
    assert large.execute(text).scalar() == SPARED[text]
    assert most_rows(large, text) <= 15 * VERTICES * DEGREE


def test_a_count_is_exact_or_refused(large):
    degrees = np.bincount(ENDS[0]).astype(object)
    star = "MATCH (a)" + " MATCH (a)-->()" * 10 + " RETURN count(*)"
    assert large.execute(star).scalar() == (degrees**10).sum()
    with pytest.raises(gql.EvaluationError, match="overflow"):
        large.execute(star.replace("RETURN", "MATCH (a)-->() " * 6 + "RETURN"))


def test_a_top_ten_holds_ten_rows():
    with connect(memory_limit="50MB") as session:
        session.execute("CREATE VERTEX v(PRIMARY KEY id INT); UNWIND range(1, 2000) AS i INSERT (:v {id: i})")
        text = "MATCH (a), (b) RETURN a.id, b.id ORDER BY a.id * b.id DESC, a.id"
        assert session.execute(f"{text} LIMIT 2").rows == [(2000, 2000), (1999, 2000)]
        with pytest.raises(gql.LimitError, match="memory_limit"):
            session.execute(text)


def test_job_results_are_joined_by_hashing(large):
    first, second = (large.execute(f"MATCH (a)-[e]->(b) CALL {name}((a)-[e]->(b))").scalar() for name in ("wcc", "scc"))
    both = f"CALL job_results({first}) YIELD id AS a CALL job_results({second}) YIELD id AS b"
    for condition in ("WHERE a = b", "WITH a AS c, b WHERE b = c"):
        assert large.execute(f"{both} {condition} RETURN count(*)").scalar() == VERTICES
        assert most_rows(large, f"{both} {condition} RETURN count(*)") == VERTICES


def test_a_hash_join_finds_what_equality_does(session):
    day = dt.date(2024, 1, 2)
    values = [1, 1.0, 0.0, -0.0, 2**53 + 1, float(2**53), math.nan, None, "", "1", "é", True, day]
    values += [dt.datetime(2024, 1, 2), [1], [1.0], [], [None], {"a": 1}, {"a": 1.0}, {"b": 1}, dt.timedelta(1)]
    session.execute(
        f"CREATE VERTEX v(PRIMARY KEY id INT); UNWIND range(0, {len(values) - 1}) AS i INSERT (:v {{id: i}})"
    )
    text = "MATCH (a), (b) WHERE {} RETURN a.id, b.id ORDER BY a.id, b.id"
    joined, compared = (text.format(each) for each in ("$x[a.id] = $x[b.id]", "NOT $x[a.id] <> $x[b.id]"))
    assert "hashing" in str(session.execute(f"EXPLAIN {joined}", {"x": values}))
    assert session.execute(joined, {"x": values}).rows == session.execute(compared, {"x": values}).rows


def test_a_condition_fails_only_on_a_row_that_matches(people):
    people.execute("INSERT (:person {id: 'baby', name: 'Baby', age: 0})")
    for text in ("MATCH (a:person)-[:knows]->(b) WHERE {} ", "MATCH (a:person)-[:knows]->(b) WITH a, b WHERE {} "):
        guarded = text.format("100 / a.age > 0 AND 100 / b.age > 0") + "RETURN count(*)"
        assert people.execute(guarded).scalar() == 8
    with pytest.raises(gql.EvaluationError, match="division by zero"):
        people.execute("MATCH (a:person) OPTIONAL MATCH (a)-->(b) WITH a WHERE 100 / a.age > 0 RETURN count(*)")


def test_sums_repeat_for_any_number_of_threads(tmp_path, monkeypatch):
    shrink(monkeypatch)
    text, found = "MATCH (a), (b) RETURN a.id % 3, sum(a.x * b.x), avg(b.x), collect(b.id)[0..9]", []
    with connect(tmp_path) as session:
        session.execute(
            "CREATE VERTEX v(PRIMARY KEY id INT, x DOUBLE); UNWIND range(1, 15) AS i INSERT (:v {id: i, x: rand()})"
        )
        for threads in (1, 2, 5):
            with connect(tmp_path, threads=threads) as other:
                found.append([other.execute(each).rows for each in (text, text.rpartition(", c")[0])])
    assert found[0] == found[1] == found[2]


@pytest.mark.parametrize("batch_rows", [stream.BATCH_ROWS, 2])
def test_totals_of_batches_add_up(people, monkeypatch, batch_rows):
    if batch_rows == 2:
        shrink(monkeypatch)
    spans = "UNWIND range(1, 9) AS i WITH i, CASE WHEN i > 6 THEN duration({days: i}) END AS d"
    assert people.execute(f"{spans} RETURN sum(d), avg(d), count(d)").rows == [(dt.timedelta(24), dt.timedelta(8), 3)]
    assert people.execute(f"{spans} RETURN i > 6 AS late, sum(d)").rows == [
        (False, dt.timedelta(0)),
        (True, dt.timedelta(24)),
    ]
    mixed = "UNWIND [1, 2, 3, 4, 5, 6, 7, 0.5] AS x RETURN sum(x), min(x), max(x)"
    assert people.execute(mixed).rows == [(28.5, 0.5, 7)]
    kept = "UNWIND [1, 1.0, 1, 1.0, 1, 1.0, 1] AS x MATCH (:person)-->()-->() RETURN DISTINCT toString(x)"
    assert people.execute(kept).rows == [("1",), ("1.0",)]


@pytest.mark.parametrize("pattern", ["a", "ab", "bab", "é b", "abba ab", "zz"])
def test_contains_in_many_texts(session, pattern):
    rng = np.random.default_rng(2)
    texts = [None if size == 3 else "".join(rng.choice(list("ab é"), size)) for size in rng.integers(0, 12, 3000)]
    found = session.execute("UNWIND $texts AS t RETURN t CONTAINS $p", {"texts": texts, "p": pattern})
    assert found.rows == [(None if text is None else pattern in text,) for text in texts]


@refused_on_kuzu("Kuzu cannot store NaN")
def test_nan_is_neither_less_nor_more_and_hides_no_neighbour(session):
    session.execute("CREATE VERTEX v(PRIMARY KEY id INT, x DOUBLE); CREATE EDGE e(w DOUBLE, FROM v TO v)")
    values = [math.nan, 1.5, 1.5, math.inf, -math.inf, None]
    session.execute("UNWIND range(0, 5) AS i INSERT (a:v {id: i, x: $x[i]})-[:e {w: $x[i]}]->(a)", {"x": values})
    for test, keys in {"< 5": [1, 2, 4], ">= 5": [3], "= 1.5": [1, 2], "<> 1.5": [0, 3, 4], "= 0.0 / 0": []}.items():
        for subject in ("a.x", "e.w"):
            assert session.execute(f"MATCH (a)-[e]->() WHERE {subject} {test} RETURN a.id ORDER BY a.id").rows == [
                *zip(keys)
            ]
    session.execute("MATCH (a) WHERE a.x < 5 DETACH DELETE a")
    assert session.execute("MATCH (a) RETURN a.id ORDER BY a.id").rows == [(0,), (3,), (5,)]


def test_profile_runs_the_query_and_explain_does_not(people):
    text = "MATCH (a:person {id: 'ann'})-[:knows]->(b) SET b.age = 1"
    assert people.execute(f"EXPLAIN {text}").rows[0] == ("match", "find a by key (about 1 row)")
    assert people.execute("MATCH (b {age: 1}) RETURN count(*)").scalar() == 0
    profile = people.execute(f"PROFILE {text}")
    assert profile.columns == ["step", "detail", "rows", "milliseconds"]
    assert [(step, rows) for step, _, rows, _ in profile] == [("match", 1), ("match", 2), ("set", 2)]
    assert people.execute("MATCH (profile {age: 1}) RETURN count(profile) AS profile").scalar() == 2


def test_unwind_goes_in_batches(session, monkeypatch):
    monkeypatch.setattr(stream, "BATCH_ROWS", 4)
    lists = [[], [1, 2, 3, 4], [], None, [5], list(range(11)), [6, 7], []]
    found = session.execute("UNWIND range(0, 7) AS i UNWIND $lists[i] AS x RETURN i, x", {"lists": lists})
    assert found.rows == [(place, item) for place, own in enumerate(lists) for item in own or ()]


@pytest.mark.parametrize("start", ["MATCH (n:c {id: 1})", "MERGE (n:c {id: 1}) ON MATCH", "MERGE (n:c {id: 2})"])
def test_a_counter_by_key_does_what_any_set_does(session, start):
    session.execute("CREATE VERTEX c(PRIMARY KEY id INT, i INT DEFAULT 3, b BYTE, f DOUBLE, s STRING, none INT)")
    session.execute(f"ALTER VERTEX c ADD most INT DEFAULT {2**63 - 1}")

    def outcome(text, step):
        session.execute("BEGIN; INSERT (:c {id: 1, i: 5, b: 127, f: 0.5, s: 'a'})")
        try:
            return session.execute(f"{text}; MATCH (n:c) RETURN n {{.*}} ORDER BY n.id", {"step": step}).rows
        except gql.Error as error:
            return error.message
        finally:
            session.execute("ROLLBACK")

    counters = [f"n.{name} = n.{name} + $step" for name in ("i", "b", "f", "s", "none", "most")]
    for assigned in [*counters, "n.i = n.i - $step, n.i = n.i + 1", "n.i = 0, n.i = n.i - $step"]:
        for step in (1, -2.0, 0.25, 2**63 - 1, None, "x"):
            text = f"{start} SET {assigned}"
            assert outcome(text, step) == outcome(f"{text} RETURN 1", step), (assigned, step)


def test_long_statements(session):
    session.execute("CREATE VERTEX v(PRIMARY KEY id INT); CREATE EDGE e(FROM v TO v)")
    session.execute(
        " ".join(f"MERGE (n{i}:v {{id: {i}}})" for i in range(45))
        + " ".join(f" CREATE (n{i})-[:e]->(n{i + 1})" for i in range(44))
    )
    assert session.execute("MATCH p = ({id: 0})" + "-->()" * 40 + " RETURN length(p)").rows == [(40,)]
    assert (
        session.execute(" ".join(f"MATCH (n{i} {{id: {i % 45}}})" for i in range(120)) + " RETURN n119.id").scalar()
        == 29
    )
    unequal = " AND ".join(f"a.id <> {i}" for i in range(2, 1000))
    assert session.execute(f"MATCH (a)-->() WHERE {unequal} RETURN count(*)").scalar() == 2


@pytest.mark.parametrize(
    "rules",
    [
        "CREATE INDEX FOR (n:P) ON (n.tenant); CREATE INDEX FOR (n:P) ON (n.name)",
        "CREATE CONSTRAINT FOR (n:P) REQUIRE (n.tenant, n.name) IS UNIQUE",
        "CREATE INDEX FOR (n:P) ON (n.name)",
    ],
)
def test_the_most_selective_equality_is_looked_up_wherever_it_is_written(rules):
    with connect(schema="open") as session:
        session.execute(f"{rules}; UNWIND range(0, 2999) AS i CREATE (:P {{tenant: i % 2, name: i}})")
        for properties in ("tenant: {}, name: {}", "name: {1}, tenant: {0}"):
            for before, values, count in [
                ("", (1, 7), 1),
                ("UNWIND range(1, 20) AS i", ("i % 2", "i"), 20),
                ("UNWIND range(1, 20) AS i", ("i % 2", 7), 10),
            ]:
                text = f"{before} MATCH (n:P {{{properties.format(*values)}}}) RETURN count(*)"
                assert session.execute(text).scalar() == count
                assert most_rows(session, text) <= 20, text
