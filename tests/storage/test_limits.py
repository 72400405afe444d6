"""Timeouts, and the memory that all statements of a database share."""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.databases import ENGINE, connect

import gql
from gql.exchange.formats import tables
from gql.functions import strings
from gql.graph import control
from gql.storage.engine import key_index
from gql.storage.transactions import bulk_copy

CLIQUE = """
CREATE VERTEX v(PRIMARY KEY id INT, x INT); CREATE EDGE e(FROM v TO v);
UNWIND range(1, 12) AS i INSERT (:v {id: i}); MATCH (a:v), (b:v) WHERE a <> b INSERT (a)-[:e]->(b)
"""
ENDLESS = "MATCH (:v {id: 1})-[*1..14]->() WITH count(*) AS paths"


@pytest.fixture
def gated(tmp_path):
    """Sessions with a procedure that claims so many megabytes, and then waits until it is let go."""
    entered, go_on = [], threading.Event()

    @gql.procedure(columns=("result",))
    def hold(graph, megabytes: int):
        control.require_memory(megabytes * 10**6, "it", "")
        entered.append(megabytes)
        go_on.wait()
        return {"result": [megabytes]}

    sessions = [connect(tmp_path, memory_limit="300MB") for _ in range(3)]
    sessions[0].execute(CLIQUE)
    for each in sessions:
        each.register(hold)
    with ThreadPoolExecutor(3) as threads:
        try:
            yield sessions, threads, entered, go_on
        finally:
            go_on.set()
    for each in sessions:
        each.close()


def until(holds):
    while not holds():
        time.sleep(0.001)


def test_a_timeout_undoes_the_statement_and_the_session_goes_on():
    with connect(timeout=0.2) as session:
        session.execute(CLIQUE, timeout=math.inf)
        with pytest.raises(gql.LimitError, match=r"timeout of 0\.2 s"):
            session.execute(f"INSERT (:v {{id: 99}}) WITH 1 AS one {ENDLESS} RETURN paths")
        with pytest.raises(gql.LimitError, match=r"timeout of 0\.1 s"):
            session.execute(f"BEGIN; {ENDLESS} RETURN paths", timeout=0.1)
        assert session.transaction == "failed"
        assert session.execute("ROLLBACK; MATCH (n:v) RETURN count(*)", timeout=60).scalar() == 12


@pytest.mark.parametrize("timeout", [0, -1, math.nan, "1", True])
def test_a_bad_timeout(session, timeout):
    with pytest.raises(gql.ArgumentError, match="timeout must be"):
        connect(timeout=timeout)
    with pytest.raises(gql.ArgumentError, match="timeout must be"):
        session.execute("RETURN 1", timeout=timeout)


def test_a_timeout_ends_the_wait_for_a_writer_a_session_and_a_job(gated):
    (first, second, _), threads, entered, go_on = gated
    job = second.execute("MATCH (n:v) CALL hold((n), 1)").scalar()
    writing = threads.submit(first.execute, "MATCH (n:v) CALL hold((n), 2) YIELD result INSERT (:v {id: 99})")
    until(lambda: 2 in entered)
    for session, text in (second, "INSERT (:v {id: 98})"), (first, "RETURN 1"), (first, f"SHOW JOB {job} RESULTS"):
        with pytest.raises(gql.LimitError, match="timeout"):
            session.execute(text, timeout=0.05)
    go_on.set()
    writing.result()
    assert second.job(job).result().scalar() == 1
    assert second.execute("INSERT (:v {id: 97}); MATCH (n:v) WHERE n.id > 12 RETURN sum(n.id)").scalar() == 99 + 97


def test_large_work_waits_its_turn_and_small_work_does_not(gated):
    sessions, threads, entered, go_on = gated
    text, memory_pool = "MATCH (n:v) CALL hold((n), $size) YIELD result", sessions[0]._runner.database.memory_pool
    running = [threads.submit(sessions[0].execute, text, {"size": 200})]
    until(lambda: entered)
    with pytest.raises(gql.LimitError, match="timeout"):
        sessions[1].execute(text, {"size": 150}, timeout=0.05)
    running.append(threads.submit(sessions[1].execute, text, {"size": 250}))
    until(lambda: memory_pool._queue)
    running.append(threads.submit(sessions[2].execute, text, {"size": 20}))
    until(lambda: 20 in entered)
    assert entered == [200, 20]
    go_on.set()
    assert [each.result().scalar() for each in running] == [200, 250, 20]
    assert not (memory_pool._claims or memory_pool._queue or memory_pool._leader)


def test_a_statement_that_waits_for_a_job_lets_it_have_the_memory(gated):
    (first, second, _), _, _, go_on = gated
    go_on.set()

    @gql.procedure(columns=("result",))
    def outer(graph):
        control.require_memory(200 * 10**6, "it", "")
        return {"result": [second.execute("MATCH (n:v) CALL hold((n), 200); SHOW JOB LAST RESULTS").scalar()]}

    first.register(outer)
    assert first.execute("MATCH (n:v) CALL outer((n)) YIELD result", timeout=60).scalar() == 200


@pytest.mark.parametrize("source", ["'long.parquet'", "$rows"])
def test_long_texts_are_loaded_in_small_batches(tmp_path, monkeypatch, source):
    texts = pa.array([letter * 1000 for letter in "abc" * 100]).dictionary_encode()
    pq.write_table(rows := pa.table({"id": range(300), "text": texts}), tmp_path / "long.parquet", store_schema=False)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tables, "_BYTES_PER_BATCH", 50_000)
    monkeypatch.setattr(bulk_copy, "_SMALLEST_PIECE_BYTES", 100_000)
    read = tables.table_source("", rows) if source == "$rows" else tables.parquet_source(tmp_path / "long.parquet")
    assert max(batch.length for batch in read.batches()) <= 50
    with connect(memory_limit="1MB") as session:
        assert session.execute(f"LOAD VERTEX v FROM {source}", {"rows": rows}).rows == [(300, 0)]
        assert session.execute("MATCH (n:v {id: 299}) RETURN n.text").scalar() == "c" * 1000


def test_replace_works_in_slices_and_refuses_what_would_not_fit(monkeypatch):
    monkeypatch.setattr(strings, "_BYTES_PER_SLICE", 30)
    cases = [[text, old, new] for text in ("", "banana", "äbä") for old in ("", "a", "an", "ä") for new in ("", "xy")]
    with connect(memory_limit="10MB") as session:
        found = session.execute("UNWIND $cases AS c RETURN replace(c[0], c[1], c[2])", {"cases": cases})
        assert [text for (text,) in found] == [text.replace(old, new) for text, old, new in cases]
        for grown in ("replace($text, 'a', $text)", "split(replace($text, 'a', left($text, 200)), 'a')"):
            with pytest.raises(gql.LimitError, match="memory_limit"):
                session.execute(f"RETURN size({grown})", {"text": "a" * 10_000})


@pytest.mark.skipif(ENGINE == "kuzu", reason="Kuzu makes every index at once")
@pytest.mark.parametrize("growth", ["batch", "singles", "load", "edges", "rollback"])
def test_with_many_types_only_a_large_one_gets_an_index(tmp_path, monkeypatch, growth):
    monkeypatch.setattr(key_index, "MOST_ROWS_WITHOUT", 4)
    monkeypatch.setattr(bulk_copy, "_FEW_ROWS", -(10**9))
    batch = "UNWIND range(2, 6) AS i INSERT (:v {id: i})"
    text = {
        "batch": batch,
        "singles": ";".join(f"INSERT (:v {{id: {key}}})" for key in range(2, 7)),
        "load": "LOAD VERTEX v FROM $vertices",
        "edges": f"LOAD EDGE e FROM $edges; {batch}",
        "rollback": f"BEGIN; {batch}; ROLLBACK; {batch}",
    }[growth]
    given = {"vertices": pa.table({"id": range(2, 7)}), "edges": pa.table({"source": [1], "target": [1]})}

    def lacks_index():
        access = session._runner.state.access
        return key_index.is_missing(access.connection(), access.version.catalog.table("v", ()))

    with connect(tmp_path, memory_limit="10MB") as session:
        session.execute("CREATE VERTEX v(PRIMARY KEY id INT, x INT); CREATE EDGE e(FROM v TO v); INSERT (:v {id: 1})")
        with pytest.raises(gql.ConstraintError):
            session.execute("INSERT (:v {id: 1})")
    with connect(tmp_path) as session:
        assert lacks_index()
        session.execute(text, given)
        assert not lacks_index()
    with connect(tmp_path) as session:
        session.execute("MATCH (n:v {id: 1}) SET n.x = 5; MATCH (n:v {id: 6}) SET n.x = 7")
        with pytest.raises(gql.ConstraintError):
            session.execute("INSERT (:v {id: 1})")
    with connect(tmp_path) as session:
        assert session.execute("MATCH (n:v) RETURN count(*), sum(n.x)").rows == [(6, 12)]
