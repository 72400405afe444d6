"""Readers beside a writer, in one process and in several."""

import contextlib
import datetime as dt
import fcntl
import multiprocessing
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest
from support import bank
from support.databases import ENGINE, SCHEMAS, connect, seeds
from support.limits import shrink
from support.worlds import World

import gql
from gql.storage.sharing import feed
from gql.storage.snapshot import scans
from gql.storage.transactions import bulk_copy, compaction

SCHEMA = """
CREATE GRAPH g; USE g;
CREATE VERTEX v(PRIMARY KEY id INT, x INT, day DATE); CREATE EDGE e(w INT, FROM v TO v);
UNWIND range(1, 4) AS i INSERT (:v {id: i, x: 10 * i});
MATCH (a:v), (b:v) WHERE b.id = a.id + 1 INSERT (a)-[:e {w: a.id}]->(b)
"""
READ = "MATCH (a:v) OPTIONAL MATCH (a)-[e:e]->(b) RETURN a.id, a.x, e.w, b.id ORDER BY a.id, b.id"
AT_FIRST = [(1, 10, 1, 2), (2, 20, 2, 3), (3, 30, 3, 4), (4, 40, None, None)]
WRITES = {
    "update": "MATCH (a:v)-[e:e]->() SET a.x = 0, e.w = 0",
    "insert": "INSERT (:v {id: 4})-[:e {w: 9}]->(:v {id: 5, x: 9})",
    "delete": "MATCH (a:v {id: 2}) DETACH DELETE a",
    "compaction": "MATCH (a:v) WHERE a.id < 4 DETACH DELETE a",
    "bulk load": "MATCH (a:v) SET a.x = 1; LOAD VERTEX v FROM $rows; MATCH (a:v) SET a.x = 2",
    "property": "ALTER VERTEX v DROP COLUMN x; ALTER VERTEX v ADD x INT DEFAULT 7",
    "types": "DROP EDGE e; CREATE EDGE e(w INT, FROM v TO v)",
    "rollback": "BEGIN; ALTER VERTEX v ADD y INT; ROLLBACK; MATCH (a:v) SET a.x = 3",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(bulk_copy, "_FEW_ROWS", -(10**9))
    monkeypatch.setattr(compaction, "FEWEST_DEAD_ROWS", 0)
    with connect(tmp_path) as session:
        session.execute(SCHEMA)
    return tmp_path


@pytest.fixture(params=["shared", "apart"])
def pair(request, folder):
    """A reader and a writer. One that was opened first has a database of its own, as if it were another process."""
    with contextlib.ExitStack() as stack:
        order = (True, False) if request.param == "apart" else (False, True)
        sessions = {read_only: stack.enter_context(connect(folder, read_only=read_only)) for read_only in order}
        for each in sessions.values():
            each.execute("USE g")
        yield sessions[True], sessions[False]


@pytest.fixture
def apart(folder):
    with connect(folder, read_only=True) as reader, connect(folder) as writer:
        reader.execute("USE g")
        writer.execute("USE g")
        yield reader, writer


def checkpoint(writer):
    with writer._runner.state.access.undisturbed():
        writer._runner.state.access.writable.checkpoint()


@pytest.mark.parametrize("write", WRITES)
@pytest.mark.parametrize("is_checkpointed", [False, True])
def test_a_reader_keeps_its_snapshot_though_it_has_read_nothing_yet(pair, write, is_checkpointed):
    reader, writer = pair
    writer.execute("MATCH (a:v {id: 1}) SET a.day = date('2024-01-02')")
    reader.execute("BEGIN")
    writer.execute(WRITES[write], {"rows": pa.table({"id": [8, 9]})})
    if is_checkpointed:
        checkpoint(writer)
    assert reader.execute(READ).rows == AT_FIRST
    assert reader.execute("MATCH (a:v {id: 1}) RETURN a.day").scalar() == dt.date(2024, 1, 2)
    assert reader.execute(f"COMMIT; {READ}").rows == writer.execute(READ).rows != AT_FIRST


def test_a_graph_is_dropped_under_its_reader(pair):
    reader, writer = pair
    reader.execute("BEGIN")
    writer.execute("MATCH (a:v) SET a.x = 0; DROP GRAPH g; CREATE GRAPH h; USE h; CREATE VERTEX w(PRIMARY KEY id INT)")
    assert reader.execute(READ).rows == AT_FIRST
    with pytest.raises(gql.UnknownNameError, match="the graph g has been dropped"):
        reader.execute(f"COMMIT; {READ}")
    assert reader.execute("USE h; MATCH (n:w) RETURN count(*)").scalar() == 0


def test_a_commit_does_not_wait_for_a_statement(folder):
    with connect(folder) as reader, connect(folder) as writer:

        @gql.procedure(columns=("result",))
        def meanwhile(graph):
            with ThreadPoolExecutor(1) as thread:
                thread.submit(writer.execute, f"USE g; {WRITES['update']}", timeout=60).result()
            return {"result": [0]}

        reader.register(meanwhile)
        reader.execute("USE g")
        assert reader.execute(f"MATCH (n:v) CALL meanwhile((n)) YIELD result {READ}").rows == AT_FIRST
        assert reader.execute("MATCH (a:v) RETURN sum(a.x)").scalar() == 40


def test_a_commit_recalls_a_slow_scan(folder):
    endless = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN sum(a + b)"
    with connect(folder) as reader, connect(folder) as writer, ThreadPoolExecutor(1) as thread:
        reader.execute("USE g")
        began = threading.Event()

        def question(connection):
            if not began.is_set():
                began.set()
                connection.rows(endless)
            return connection.rows(f"MATCH (x:{table.name}) RETURN count(*)")

        with reader._runner.state.access.reading() as graph:
            table = graph.catalog.table("v", ())
            answer = thread.submit(graph._source.ask, table, 0, question)
            began.wait()
            writer.execute("USE g; INSERT (:v {id: 5})", timeout=60)
            assert answer.result() == [(4,)]


@pytest.fixture
def scanned(monkeypatch):
    found, usual = [], scans.values
    monkeypatch.setattr(scans, "values", lambda *arguments: found.append(arguments[2].name) or usual(*arguments))
    return found


def test_what_a_late_reader_has_built_serves_the_next(pair, scanned):
    reader, writer = pair
    writer.execute("MATCH (a:v {id: 1}) SET a.x = 10")
    reader.execute("BEGIN")
    writer.execute("MATCH (a:v {id: 1}) SET a.x = 11")
    if reader._runner.database is not writer._runner.database:
        reader._runner.state.access.graph.committed  # noqa: B018  # as another session would
    assert reader.execute("MATCH (a:v) RETURN sum(a.x)").scalar() == 100
    assert reader.execute("COMMIT; MATCH (a:v) RETURN sum(a.x)").scalar() == 101
    assert scanned.count("x") == 1


def test_a_reader_follows_commits_checkpoints_and_loads_without_reading_again(apart, scanned):
    reader, writer = apart
    writer.execute(f"MATCH (a:v {{id: 1}}) SET a.x = 10; {READ}")
    assert reader.execute(READ).rows == AT_FIRST
    scanned.clear()
    writer.execute("MATCH (a:v {id: 4}) SET a.x = 41, a.day = date('2024-01-02')")
    checkpoint(writer)
    assert reader.execute(READ).rows[-1] == (4, 41, None, None)
    writer.execute("MATCH (a:v {id: 3}) SET a.x = 31")
    writer.execute(
        "LOAD VERTEX other FROM $rows; INSERT (:v {id: 4})-[:e {w: 7}]->(:v {id: 1})", {"rows": pa.table({"id": [1]})}
    )
    assert reader.execute(READ).rows[-1] == (4, 41, 7, 1)
    assert not scanned


def test_without_a_feed_a_reader_goes_by_the_log(apart, monkeypatch):
    def refuse(*_):
        raise OSError

    reader, writer = apart
    for value in range(4):
        if value == 2:
            monkeypatch.setattr(feed, "_write", refuse)
        writer.execute("MATCH (a:v) SET a.x = $value", {"value": value})
        assert reader.execute("MATCH (a:v) RETURN sum(a.x)").scalar() == 4 * value


def test_a_reader_sees_nothing_uncommitted_and_outlives_writers(folder):
    with connect(folder, read_only=True) as reader:
        reader.execute("USE g")
        for key in (5, 6):
            with connect(folder) as writer:
                writer.execute("USE g; BEGIN; INSERT (:v {id: $key})", {"key": key})
                assert reader.execute("MATCH (a:v) RETURN max(a.id)").scalar() == key - 1
                writer.execute("COMMIT")
            assert reader.execute("MATCH (a:v) RETURN max(a.id)").scalar() == key
    assert sorted(each.suffix for each in (folder / "graphs").iterdir()) == [".check", ".graph"]


def test_a_reader_sees_the_jobs_of_the_writer(apart):
    reader, writer = apart
    go_on = threading.Event()

    @gql.procedure(columns=("result",))
    def slow(graph):
        go_on.wait()
        return {"result": [7]}

    writer.register(slow)
    try:
        number = writer.execute("MATCH (n:v) CALL slow((n))").scalar()
        assert reader.job(number).status == "RUNNING" and not reader.job(number).wait(0.01)
        with pytest.raises(gql.StorageError, match="another process"):
            reader.job(number).stop()
    finally:
        go_on.set()
    assert reader.job(number).result().rows == [(7,)]
    own = reader.execute("MATCH (n:v) CALL wcc((n))").scalar()
    writer.execute("MATCH (n:v) CALL slow((n)); MATCH (n:v) CALL slow((n)); SHOW JOB LAST RESULTS")
    assert (reader.job().task_id, len(reader.job(own).result())) == (own, 4)


def test_a_writer_of_the_first_release_keeps_readers_out(folder):
    with open(folder / "lock", "ab") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        with pytest.raises(gql.StorageError, match="older gql"):
            connect(folder, read_only=True)


@pytest.mark.parametrize("seed", seeds(2))
def test_a_reader_follows_random_writes(tmp_path, monkeypatch, seed):
    rng, everything = random.Random(seed), "MATCH (a) OPTIONAL MATCH (a)-[e]-(b) RETURN id(a), a.k, id(e), e.n, id(b)"
    if seed % 2:
        shrink(monkeypatch)
    connect(tmp_path / "database").close()
    with connect(tmp_path / "database", read_only=True) as reader, World(tmp_path, seed) as world:
        writer = world.session
        for _ in range(25):
            before, is_late = writer.execute(everything).rows, rng.random() < 0.3
            if is_late:
                reader.execute("BEGIN")
                reader._runner.state.access.version.tables.clear()  # as if it had read nothing yet
            world.write()
            if rng.random() < 0.15:
                checkpoint(writer)
            if is_late:
                assert sorted(reader.execute(everything), key=repr) == sorted(before, key=repr)
                reader.execute("COMMIT")
            assert sorted(reader.execute(everything), key=repr) == sorted(writer.execute(everything), key=repr)


def test_writers_are_served_in_order_of_arrival(folder):
    with contextlib.ExitStack() as stack, ThreadPoolExecutor(4) as threads:
        first, *others = (stack.enter_context(connect(folder)) for _ in range(5))
        first.execute("USE g; BEGIN")
        append = "USE g; MATCH (a:v {id: 1}) SET a.x = 10 * a.x + $digit"
        for digit, session in enumerate(others, 1):
            threads.submit(session.execute, append, {"digit": digit})
            while len(first._runner.state.access.writable.turn._queue) < digit:
                time.sleep(0.001)
        first.execute(f"COMMIT; {append}", {"digit": 5})
        assert first.execute("MATCH (a:v {id: 1}) RETURN a.x").scalar() == 1012345


@pytest.mark.parametrize("schema", SCHEMAS)
@pytest.mark.parametrize("seed", seeds(1))
def test_no_reader_sees_a_wrong_total_whoever_is_killed(tmp_path, seed, schema):
    rng, context = random.Random(seed), multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([ENGINE, "pytest", "gql.commands.load", "gql.pictures.sketching", "support.bank"])
    with connect(tmp_path, schema=schema) as session:
        session.execute(bank.OPENING if schema == "open" else bank.TYPES + bank.OPENING)
    acknowledged, complaints = context.RawValue("q"), context.SimpleQueue()
    audits = [context.RawValue("q") for _ in range(3)]

    def start(place):
        work, more = (bank.read, (audits[place - 1], complaints)) if place else (bank.write, (schema,))
        process = context.Process(target=work, args=(tmp_path, rng.random(), acknowledged, *more), daemon=True)
        process.start()
        return process

    processes = [start(place) for place in range(4)]
    try:
        for place in [0, 1, 0, 2, 0, 3, 0, 0]:
            goals = [(acknowledged, acknowledged.value + rng.randrange(5, 25))] + [
                (each, each.value + 2) for each in audits
            ]
            while any(counter.value < goal for counter, goal in goals):
                assert complaints.empty(), complaints.get()
                assert all(each.is_alive() for each in processes) or not complaints.empty()
                time.sleep(0.01)
            time.sleep(rng.random() / 5)
            processes[place].kill()
            processes[place].join()
            processes[place] = start(place)
    finally:
        for each in processes:
            each.kill()
            each.join()
    assert complaints.empty(), complaints.get()
    with connect(tmp_path) as session:
        ((total, wrong, ticks, _),) = session.execute(bank.AUDIT).rows
        assert (total, wrong) == (100 * bank.ACCOUNTS, 0) and ticks >= acknowledged.value
