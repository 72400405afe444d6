"""Updates hold memory in the engine until a checkpoint. benchmarks/long_writer.py has the figures."""

import shutil

import pyarrow as pa
import pytest
from support.databases import ENGINE, connect

from gql.storage.engine import connection as engine
from gql.storage.engine import update_memory
from gql.storage.graphs.logged_file import LoggedFile

NAMES = [f"p{number}" for number in range(100)]
PROPERTIES = ", ".join(f"{name} INT" for name in NAMES)
SET_ALL = "SET " + ", ".join(f"x.{name} = $value" for name in NAMES)
SCHEMA = f"""
CREATE VERTEX v(PRIMARY KEY id INT, {PROPERTIES}); CREATE EDGE e({PROPERTIES}, FROM v TO v);
INSERT (:v {{id: 1, p0: 0}})-[:e]->(:v {{id: 2, p0: 0}})
"""


@pytest.fixture
def checkpoints(monkeypatch):
    made, checkpoint = [], LoggedFile.checkpoint
    monkeypatch.setattr(LoggedFile, "checkpoint", lambda file: made.append(checkpoint(file)))
    return made


@pytest.mark.parametrize(("pattern", "count"), [("(x:v {id: 1})", 32), ("()-[x:e]->()", 16)])
def test_wide_updates_go_on_in_little_memory(pattern, count, monkeypatch):
    monkeypatch.setattr("gql.storage.engine.resources._SMALLEST_POOL", 0)
    with connect(memory_limit="48MiB") as session:
        session.execute(SCHEMA)
        for value in range(count):  # each holds 1.6 MiB of the pool, or twice that for an edge
            assert not session.execute(f"MATCH {pattern} {SET_ALL}", {"value": value}).warnings
        assert session.execute(f"MATCH {pattern} RETURN x.p0, x.p99").rows == [(value, value)]


def test_updates_that_share_a_block_bring_no_checkpoint(checkpoints):
    with connect(memory_limit="32MiB") as session:
        session.execute("CREATE VERTEX v(PRIMARY KEY id INT, n INT); UNWIND range(1, 1000) AS i INSERT (:v {id: i})")
        for value in range(5):
            session.execute("MATCH (x:v) SET x.n = $value", {"value": value})
        assert not checkpoints


def test_the_updates_of_a_killed_process_count(tmp_path, checkpoints):
    with connect(tmp_path / "db") as session:
        session.execute(SCHEMA)
        for value in range(8):
            session.execute(f"MATCH (x:v {{id: 1}}) {SET_ALL}", {"value": value})
        assert not checkpoints
        shutil.copytree(tmp_path / "db", tmp_path / "killed")
        with connect(tmp_path / "killed", memory_limit="32MiB") as later:
            later.execute("INSERT (:v {id: 3})")
            assert len(checkpoints) == 1


@pytest.mark.parametrize(
    ("query", "rows", "versions"),
    [
        ("MATCH (x:t1 {p2: $key}) SET x.p3 = $p3, x.p4 = $p4", 1, 2),
        ("LOAD FROM $batch MATCH (x0:t1 {p2: k}) SET x0.p3 = p3", 3, 3),
        ("LOAD FROM $batch MATCH (x:t1 {p2: k}) SET x.p3 = p3", 5000, 10),
        ("MATCH (a:t1)-[x:t5]->(:t1) WITH x LOAD FROM $batch WHERE a.p2 = o SET x.p6 = p6", 5000, 20),
        ("LOAD FROM $batch MATCH (x) SET x.p3 = p3", 5000, 10000),
    ],
)
def test_the_reckoning(query, rows, versions):
    backlog = update_memory.Backlog()
    backlog.add({update_memory.target_of(query): rows}, 0, lambda _: 20_000)
    assert backlog.size == versions * update_memory._VERSION_BYTES


@pytest.mark.skipif(ENGINE != "kuzu", reason="only Kuzu keeps every plan")
def test_kuzus_connection_is_renewed_between_transactions(session, monkeypatch):
    monkeypatch.setattr(engine, "_MOST_PREPARED", 2)
    session.execute("CREATE VERTEX v(PRIMARY KEY id INT)")
    connection = session._runner.state.access.connection()
    connection.run("BEGIN TRANSACTION")
    first = connection._native
    for _ in range(5):
        connection.run("LOAD FROM $batch RETURN k", {"batch": pa.table({"k": [1]})})
    connection.run("COMMIT")
    assert connection._native is first
    assert connection.rows("RETURN 1") == [(1,)] and connection._native is not first
