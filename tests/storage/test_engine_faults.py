"""Known faults of the engines, none of which may show through. These tests gate an upgrade of either.

Others are covered elsewhere:

- walks, an edge bound twice, loops matched twice, `(n:A:B)`, uncommitted edges: tests/language/test_matching.py
- the bound of 30 hops: test_patterns_longer_than_the_engine_would_follow in tests/language/test_reading.py
- reserved and odd names, NOT NULL, rounding, a missing end, MERGE of a repeated key, an error in a transaction, a
  second writer, NaN < 5, time and integer ranges: tests/language/test_writing.py and tests/language/cases/
- NumPy scalars, time zones and wide integers as parameters: tests/language/test_expressions.py
- a failed COMMIT or checkpoint, the engine's file lock, address space: test_surroundings.py
- that a row keeps its number, and that no number is used again, on which the snapshot relies: test_snapshot.py
- kills during checkpoints: test_kills.py; half a record in the log: test_damage.py
"""

import datetime as dt
import math
import shutil

import pyarrow as pa
import pytest
from support.databases import ENGINE, connect, refused_on_kuzu

import gql
from gql.storage.transactions import bulk_copy

SCHEMA = """
CREATE VERTEX v(PRIMARY KEY id INT, n INT, f DOUBLE, s STRING, l LIST<STRING>); CREATE EDGE e(w INT, FROM v TO v);
UNWIND range(1, 5) AS i INSERT (:v {id: i}); INSERT (:v {id: 1})-[:e {w: 1}]->(:v {id: 2});
"""
EDGES = "MATCH (a)-[e:e]->(b) RETURN a.id, b.id, e.w ORDER BY a.id, b.id"
NEW_EDGES = "UNWIND [3, 4] AS i INSERT (:v {id: 1})-[:e {w: i}]->(:v {id: i})"


class Stored:
    def __init__(self, path):
        self.path, self.session = path, connect(path)

    def __call__(self, text, **parameters):
        return self.session.execute(text, parameters).rows

    def reopen(self):
        """Which checkpoints."""
        self.session.close()
        self.session = connect(self.path)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(bulk_copy, "_FEW_ROWS", -(10**9))
    stored = Stored(tmp_path / "db")
    stored(SCHEMA)
    yield stored
    stored.session.close()


@pytest.fixture(scope="module")
def unchanged():
    with connect() as session:
        session.execute(
            SCHEMA + "CREATE VERTEX u(PRIMARY KEY id STRING, n STRING); INSERT (:u {id: 'a', n: '1'});"
            "MATCH (x:v {id: 2}) SET x.n = 1, x.f = -0.05"
        )
        yield session


ANSWERS = {
    "MATCH (x:v) WITH x.id AS k ORDER BY k DESC LIMIT 3 RETURN sum(k)": [(12,)],
    "MATCH (x:v) WITH x.id AS k ORDER BY k DESC RETURN collect(k)": [([5, 4, 3, 2, 1],)],
    "MATCH (x:v) RETURN x.id % 2 AS k, count(DISTINCT x.id), count(*) ORDER BY k": [(0, 2, 2), (1, 3, 3)],
    "MATCH p = (:v)-->() RETURN labels(nodes(p)[1])": [(["v"],)],
    "MATCH (x:v {id: 1.5}) RETURN x.id": [],
    "MATCH (x:v {id: '1'}) RETURN x.id": [],
    "MATCH (a:v {id: 1}), (A:v {id: 2}) RETURN a.id, A.id": [(1, 2)],
    "MATCH (x) WHERE x.n IS NOT NULL RETURN x.n ORDER BY id(x)": [("1",), (1,)],
    "MATCH (x:v {id: 9}) RETURN sum(x.id), avg(x.id), collect(x.id)": [(0, None, [])],
    "MATCH (x:v {id: 5}) OPTIONAL MATCH (x)-->(y) RETURN y": [(None,)],
    "MATCH (x:v) WHERE x.f < 0 RETURN x.f": [(-0.05,)],
    # The direct way out to Arrow gives nulls as zeros, and empty arrays without buffers.
    "MATCH (x:v) WHERE x.id < 3 RETURN x.n, x.f, x.s ORDER BY x.id": [(None, None, None), (1, -0.05, None)],
    "MATCH (x:v) RETURN count(x.n), count(x.f), count(x.s)": [(1, 1, 0)],
    "MATCH (x:v {id: 9}) RETURN x.s, x.l": [],
    "MATCH (x:v {id: 1}) RETURN x.s, x.l": [(None, None)],
    "RETURN 3 IN [1, NULL], [1, NULL] = [1, NULL], CASE NULL WHEN NULL THEN 1 END, 'a' + NULL": [(None,) * 4],
    "RETURN 1 = '1', 1 != 2, 1 < 2 < 3, 'a' CONTAINS '', log(1.0) = 0, log(10) > 2": [(False, *[True] * 5)],
    "RETURN [1, 2, 3][0], [1, 2, 3][0..1], [1][5], substring('abc', 0, 1)": [(1, [1], None, "a")],
    r"RETURN toString(true), toString(1.5), 'a\nb'": [("true", "1.5", "a\nb")],
    "RETURN datetime('2025-01-01T12:00:00+02:00')": [(dt.datetime(2025, 1, 1, 10),)],
    "RETURN 1; RETURN 2": [(2,)],
}


@pytest.mark.parametrize("text", ANSWERS)
def test_answer(unchanged, text):
    assert unchanged.execute(text).rows == ANSWERS[text]


def test_parameters(unchanged):
    text = "UNWIND $rows AS row RETURN row.a, row.b, $x + $x"
    rows = [{"a": 1, "b": 2}, {"b": 3, "a": 4}]
    assert unchanged.execute(text, {"rows": rows, "x": 100}).rows == [(1, 2, 200), (4, 3, 200)]
    assert unchanged.execute(text, {"rows": [], "x": 1}).rows == []
    for key in (1, 2**8 + 1, 2**16 + 1, 2**32 + 1, 1):  # a statement prepared for one width would misread another
        assert len(unchanged.execute("MATCH (x:v {id: $key}) RETURN x.id", {"key": key})) == (key == 1)


@pytest.mark.parametrize(
    "text",
    [
        "RETURN " + "(" * 3000 + "1" + ")" * 3000,
        "MATCH (x:v {id: $missing}) RETURN x",
        "CREATE VERTEX w(PRIMARY KEY id INT, l LIST<MAP>)",
        "COPY (MATCH (x) RETURN x.id) TO 'out.csv'",
        "EXPORT DATABASE 'out'",
        "CALL threads = 1",
    ],
    ids=lambda text: text[:20],
)
def test_refused_before_it_reaches_the_engine(unchanged, text):
    with pytest.raises((gql.LimitError, gql.ParseError, gql.UnknownNameError)):
        unchanged.execute(text)


def test_a_failed_bulk_copy_spoils_neither_vertices_nor_edges(run, monkeypatch):
    copy = bulk_copy._copy

    def failing(*arguments):
        copy(*arguments)
        raise gql.Interrupted("stopped on request")

    monkeypatch.setattr(bulk_copy, "_copy", failing)
    for text, rows in [("VERTEX v", {"id": [7, 8]}), ("EDGE e", {"source": [3], "target": [4]})]:
        with pytest.raises(gql.Interrupted):
            run(f"LOAD {text} FROM $rows", rows=pa.table(rows))
    run("INSERT (:v {id: 6, s: 'six'})")
    run.reopen()
    assert (run("MATCH (x:v) WHERE x.id > 5 RETURN x.id, x.s"), run(EDGES)) == ([(6, "six")], [(1, 2, 1)])


def test_a_bulk_copy_never_runs_in_a_transaction(run):
    with pytest.raises(gql.TransactionError):
        run("BEGIN; INSERT (:v {id: 6, n: 0})-[:e]->(:v {id: 1}); LOAD VERTEX v FROM $rows", rows=pa.table({"id": [7]}))
    assert run(f"ROLLBACK; {EDGES}") == [(1, 2, 1)]


def test_a_bulk_copy_maps_columns_by_name_and_passes_over_dropped_ones(run):
    run("ALTER EDGE e DROP w; ALTER EDGE e ADD `from` INT; ALTER EDGE e ADD w INT")
    run("LOAD EDGE e FROM $rows", rows=pa.table({"source": [3], "target": [4], "w": [8], "from": [9]}))
    assert run("MATCH (a)-[e]->() RETURN e.w, e.from ORDER BY a.id") == [(None, None), (8, 9)]


def test_a_set_after_one_that_was_rolled_back(run):
    run.reopen()
    for value in range(3):
        run("MATCH (x:v) SET x.n = $value; BEGIN; MATCH (x:v) SET x.n = -1; ROLLBACK", value=value)
    assert run("MATCH (x:v) RETURN DISTINCT x.n") == [(2,)]


def test_a_scan_after_dropping_and_adding_a_property(run):
    run("ALTER VERTEX v DROP n; ALTER VERTEX v ADD m INT DEFAULT 7; BEGIN; INSERT (:v {id: 6, m: 8})")
    assert run("MATCH (x:v) RETURN sum(x.m)") == [(43,)]


@pytest.mark.parametrize(("owner", "pattern"), [("VERTEX v", "(x:v)"), ("EDGE e", "()-[x:e]->()")])
def test_a_property_added_after_one_that_was_rolled_back(run, owner, pattern):
    run(f"BEGIN; ALTER {owner} ADD lost STRING DEFAULT 'x'; ROLLBACK; ALTER {owner} ADD m INT DEFAULT 7")
    run.reopen()
    assert run(f"MATCH {pattern} RETURN DISTINCT x.m") == [(7,)]


def test_types_whose_creation_or_removal_was_rolled_back(run):
    run("BEGIN; DROP EDGE e; DROP VERTEX v; CREATE VERTEX u(PRIMARY KEY id INT); INSERT (:u {id: 1}); ROLLBACK")
    run("CREATE VERTEX u(PRIMARY KEY id STRING); INSERT (:u {id: 'a'})")
    run.reopen()
    assert (run("MATCH (x:u) RETURN x.id"), run(EDGES)) == ([("a",)], [(1, 2, 1)])


def test_a_type_dropped_by_the_transaction_that_wrote_to_it(run):
    run(
        f"BEGIN; {NEW_EDGES}; INSERT (:v {{id: 6}}); DROP EDGE e; MATCH (x:v {{id: 1}}) DELETE x; DROP VERTEX v; COMMIT"
    )
    run.reopen()
    assert run(SCHEMA + EDGES) == [(1, 2, 1)]


def test_two_spellings_of_a_path_share_one_engine(run, tmp_path):
    with connect(tmp_path / "db" / ".." / "db") as other:
        other.execute("INSERT (:v {id: 6})")
        run("INSERT (:v {id: 7})")
    run.reopen()
    assert run("MATCH (x:v) RETURN count(*)") == [(7,)]


def test_a_stray_log_is_not_replayed_into_a_new_graph(run):
    shutil.copy(run.path / "graphs/1.graph.wal", run.path / "graphs/2.graph.wal")
    assert run("CREATE GRAPH g; USE g; CREATE VERTEX v(PRIMARY KEY id INT); MATCH (x) RETURN count(*)") == [(0,)]
    run("DROP GRAPH g")
    assert not list(run.path.glob("graphs/2.*"))


def test_deleted_rows_leave_gaps_that_a_job_does_not_see(run):
    run(f"{NEW_EDGES}; MATCH (x:v {{id: 2}}) DETACH DELETE x")
    run.reopen()
    found = run("MATCH (a)-[e]->(b) CALL wcc((a)-[e]->(b)); SHOW JOB LAST RESULTS")
    assert [name for name, _ in found] == ["v:1", "v:3", "v:4"]


def test_detach_delete_leaves_no_edge(run):
    run("MATCH (a:v), (b:v) WHERE (a.id + b.id) % 3 > 0 INSERT (a)-[:e]->(b)")
    run.reopen()
    run("MATCH (x:v) WHERE x.id IN [2, 4] DETACH DELETE x")
    assert run("MATCH ()-[e]->() RETURN count(*)") == [(len(run(EDGES)),)] == [(6,)]


def test_new_lists_beside_changed_ones(run):
    run("MATCH (x:v {id: 1}) SET x.l = ['first']")
    run.reopen()
    result = run.session.execute("INSERT (:v {id: 6, l: ['new']}); MATCH (x:v {id: 3}) SET x.l = ['changed']")
    assert any("may give wrong lists" in each for each in result.warnings) == (ENGINE == "kuzu")
    if ENGINE != "kuzu":
        run.reopen()
        assert run("MATCH (x:v) WHERE x.id IN [3, 6] RETURN x.l ORDER BY x.id") == [(["changed"],), (["new"],)]


def test_many_graphs_are_open_in_turn(session):
    for number in range(20):
        session.execute(f"CREATE GRAPH g{number}; USE g{number}; CREATE VERTEX v{number}(PRIMARY KEY id INT)")
    assert session.execute("USE g0; INSERT (:v0 {id: 1}); MATCH (x) RETURN id(x)").rows == [("v0:1",)]


def test_new_edges_beside_stored_ones(run):
    run.reopen()
    assert run(f"BEGIN; {NEW_EDGES}; {EDGES}") == [(1, 2, 1), (1, 3, 3), (1, 4, 4)]


@refused_on_kuzu("Kuzu reads 0.3 and NaN back as twice 0.3")
def test_nan_beside_one_other_value(run):
    run("MATCH (x:v) SET x.f = $values[x.id - 1]", values=[None, 0.3, math.nan])
    run.reopen()
    assert repr(run("MATCH (x:v) WHERE x.id < 4 RETURN x.f ORDER BY x.id")) == "[(None,), (0.3,), (nan,)]"
