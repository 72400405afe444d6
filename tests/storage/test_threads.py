"""Sessions at work at once, and statements that end abruptly."""

import random
import sys
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pytest
from support.databases import connect

import gql
from gql.storage.elements import point_writes
from gql.storage.engine import connection
from gql.storage.graphs import logged_file
from gql.storage.transactions import bulk_copy

ACCOUNTS, ROUNDS = 10, 24
SCHEMA = f"""
CREATE VERTEX account(PRIMARY KEY id INT, balance INT, visits INT DEFAULT 0);
CREATE VERTEX entry(PRIMARY KEY id INT);
CREATE EDGE of(FROM entry TO account);
UNWIND range(0, {ACCOUNTS - 1}) AS i INSERT (:account {{id: i, balance: 100}});
INSERT (:entry {{id: -1}}); INSERT (:entry {{id: -1}})-[:of]->(:account {{id: 0}})
"""
TRANSFER = """
BEGIN;
MATCH (a:account {id: $a}) SET a.balance = a.balance - 3, a.visits = a.visits + 1;
MATCH (b:account {id: $b}) SET b.balance = b.balance + 3;
INSERT (:entry {id: $key});
INSERT (:entry {id: $key})-[:of]->(:account {id: $a});
"""
# Money is conserved, and each entry has its edge.
INVARIANT = "MATCH (a:account) WITH sum(a.balance) AS total RETURN total, COUNT { (:entry) } - COUNT { ()-[:of]->() }"


def test_eight_threads_mix_reads_writes_and_jobs(tmp_path, monkeypatch):
    monkeypatch.setattr(logged_file, "_LONGEST_LOG", 8000)
    monkeypatch.setattr(bulk_copy, "_FEW_ROWS", -(10**9))

    def work(number):
        rng, transfers = random.Random(number), 0
        with connect(tmp_path) as session:
            for key in range(number * ROUNDS, (number + 1) * ROUNDS):
                roll, values = rng.random(), {"a": rng.randrange(ACCOUNTS), "b": rng.randrange(ACCOUNTS), "key": key}
                if roll < 0.5:
                    session.execute(TRANSFER + ("COMMIT" if roll < 0.4 else "ROLLBACK"), values)
                    transfers += roll < 0.4
                elif roll < 0.7:
                    job = session.execute("MATCH (a)-[e:of]->(b) CALL wcc((a)-[e]->(b))").scalar()
                    rows = session.job(job).result().rows
                    accounts = [component for name, component in rows if name.startswith("account")]
                    assert sorted(accounts) == sorted({component for _, component in rows})
                elif roll < 0.8:
                    ending = rng.choice(["COMMIT", "ROLLBACK"])
                    session.execute(f"BEGIN; ALTER VERTEX account ADD c{key} INT DEFAULT 1; {ending}")
                elif roll < 0.83:
                    rows = pa.table({"id": [1000 + key], "balance": [0]})
                    session.execute("LOAD VERTEX account FROM $rows", {"rows": rows})
                assert session.execute(INVARIANT).rows == [(100 * ACCOUNTS, 0)]
        return transfers

    with connect(tmp_path) as session, ThreadPoolExecutor(8) as threads:
        session.execute(SCHEMA)
        transfers = sum(threads.map(work, range(8)))
    with connect(tmp_path) as session:
        counts = session.execute("MATCH (a:account) WITH sum(a.visits) AS visits RETURN visits, COUNT { (:entry) }")
        assert counts.rows == [(transfers, transfers + 1)]


def test_a_schema_change_is_not_undone_while_others_may_read(tmp_path, monkeypatch):
    """The engine would take the table out of its catalog for a moment, without a lock."""
    with connect(tmp_path) as writing, connect(tmp_path) as reading:
        writing.execute(f"{SCHEMA}; BEGIN; ALTER VERTEX account ADD c INT; INSERT (:account {{id: 99, balance: 1}})")
        with monkeypatch.context() as patch:
            patch.setattr(connection.Connection, "run", lambda *_: pytest.fail("the engine was given a command"))
            writing.execute("ROLLBACK")
            assert writing.execute(INVARIANT).rows == reading.execute(INVARIANT).rows == [(100 * ACCOUNTS, 0)]
        reading.execute("ALTER VERTEX account ADD c STRING; INSERT (:account {id: 99, balance: 0, c: 'x'})")
        writing.execute("BEGIN; DROP EDGE of; ROLLBACK")
    with connect(tmp_path) as session:
        assert session.execute(INVARIANT).rows == [(100 * ACCOUNTS, 0)]
        assert session.execute("MATCH (a:account {id: 99}) RETURN a.c").scalar() == "x"


def test_an_unexpected_exception_is_an_internal_error(session, monkeypatch):
    session.execute(SCHEMA)
    with monkeypatch.context() as patch, pytest.raises(gql.Error, match="internal error") as raised:
        patch.setattr(point_writes, "create_vertex", lambda *_: {}["missing"])
        session.execute("BEGIN; MATCH (a:account) SET a.balance = 0; INSERT (:entry {id: 1})")
    assert (type(raised.value), type(raised.value.__cause__)) == (gql.Error, KeyError)
    assert session.execute(f"ROLLBACK; {INVARIANT}").rows == [(100 * ACCOUNTS, 0)]


def interrupt_at(moment):
    """Raises KeyboardInterrupt where Python looks for signals: as a function starts, and after a built-in one."""
    seen = 0

    def watch(frame, event, _):
        nonlocal seen
        name = frame.f_code.co_filename
        if event in ("call", "c_return") and name.endswith(("_file.py", "locks.py", "session.py", "contextlib.py")):
            seen += 1
            if seen == moment:
                raise KeyboardInterrupt

    sys.setprofile(watch)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("text", ["INSERT (:entry {id: $key})", "MATCH (n:entry {id: $key}) RETURN n.id"])
def test_ctrl_c_at_any_moment_leaves_no_lock_held(tmp_path, text):
    with connect(tmp_path) as session, connect(tmp_path) as other:
        session.execute(f"{SCHEMA}; {text}", {"key": 0})
        session.execute(text, {"key": -2})
        kept = []  # as an interactive interpreter keeps the last one, with all its frames
        while True:
            interrupt_at(key := len(kept) + 1)
            try:
                session.execute(text, {"key": key})
                break
            except KeyboardInterrupt as interruption:
                kept.append(interruption)
            finally:
                sys.setprofile(None)
            assert (session.transaction, session.activity) == (None, None), key
            with ThreadPoolExecutor(1) as thread:
                write = thread.submit(
                    other.execute, "MERGE (:entry {id: $key}) INSERT (:account {id: $key + 99})", {"key": key}
                )
                try:
                    write.result(20)
                finally:
                    other.interrupt()
            assert session.execute("MATCH (n:entry {id: $key}) RETURN count(*)", {"key": key}).scalar() == 1
        assert len(kept) > 20
