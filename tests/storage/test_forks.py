"""A forked child is another process, and leaves alone what it inherited."""

import json
import os
import sys
import textwrap
from subprocess import PIPE, Popen

import pytest
from support.databases import ROOT, SCHEMAS
from support.processes import PRELUDE

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")

HELPERS = """
import gc, multiprocessing, signal, threading, time
from pathlib import Path

signal.alarm(240)
path = Path(sys.argv[1], "db")
KNOWS = "MATCH (a)-[e:knows]->(b) CALL {}((a)-[e]->(b))"
INSERT = "INSERT (:person {id: $id, name: 'New'})"

def filled(path=None):
    session = connect(path, schema=sys.argv[3])
    is_open = sys.argv[3] == "open"
    session.execute("CREATE (:person {name: 'Ann'})-[:knows]->(:person:author {age: 27})" if is_open else PEOPLE)
    return session

def forked(work=lambda: None):
    # The child ends as a program does, with its exit handlers, finalizers and destructors.
    if not (child := os.fork()):
        signal.alarm(60)
        work()
        sys.exit(0)
    return child

def finish(child):
    assert os.waitpid(child, 0)[1] == 0

def files(folder):
    return {each: each.read_bytes() for each in Path(folder).rglob("*") if each.is_file()}

def count(session):
    return session.execute("MATCH (n:person {name: 'New'}) RETURN count(*)").scalar()

def names_spawn():
    return pytest.raises(gql.UnsupportedError, match="spawn")

@gql.procedure(columns=["result"])
def answer(graph):
    return 42
"""
# Each program runs in a fresh copy of one process, since starting one takes longer than any of them.
LAUNCHER = """
import gc, json, tempfile

with connect() as warm:
    warm.execute(PEOPLE + "MATCH (a)-[e:knows]->(b) CALL wcc((a)-[e]->(b))")
gc.freeze()  # or each exit would go through all that has been imported

for line in sys.stdin:
    program, sys.argv[1:] = json.loads(line)
    if not (copy := os.fork()):
        tempfile.tempdir = sys.argv[2]
        exec(program)
        break
    print(os.waitpid(copy, 0)[1], flush=True)
"""


@pytest.fixture(scope="module")
def launcher(tmp_path_factory):
    errors = tmp_path_factory.mktemp("launcher") / "errors"
    command = [sys.executable, "-c", f"import sys; sys.path.append({str(ROOT / 'tests')!r})\n{PRELUDE}{LAUNCHER}"]
    with open(errors, "w") as file, Popen(command, stdin=PIPE, stdout=PIPE, stderr=file, text=True) as process:
        yield process, errors


@pytest.fixture(params=SCHEMAS)
def run(request, launcher, tmp_path):
    def run_to_end(program):
        process, errors = launcher
        (temporary := tmp_path / "temporary").mkdir()
        arguments = [str(tmp_path), str(temporary), request.param]
        print(json.dumps([HELPERS + textwrap.dedent(program), arguments]), file=process.stdin, flush=True)
        assert process.stdout.readline() == "0\n", errors.read_text()
        assert not list(temporary.iterdir())

    return run_to_end


def test_a_child_touches_nothing_that_it_inherited(run):
    program = """
        session, temporary = filled(path), filled()
        source = Path(sys.argv[1], "stored.py")
        source.write_text("import gql\\n@gql.procedure(columns=['result'])\\ndef stored(graph):\\n    return 1")
        session.execute("CREATE PROCEDURE stored FROM $file; " + KNOWS.format("stored"), {"file": str(source)})
        job = session.job()
        result = job.result()
        session.execute("BEGIN; " + INSERT, {"id": "open"})
        begun = session.execute_each("RETURN 1; COMMIT")
        next(begun)

        def use():
            uses = [job.wait, job.stop, job.result, lambda: job.status, session.job, session.to_networkx]
            uses += [lambda: next(begun), lambda: session.register(answer), lambda: temporary.execute("RETURN 1")]
            for each in [*uses, lambda: session.execute("COMMIT")]:
                with names_spawn():
                    each()
            assert result.rows == [(1,)]
            session.interrupt()

        def close():
            with session, temporary:
                pass
            globals().update(session=None, temporary=None, job=None, begun=None)
            gc.collect()

        before = files(sys.argv[1])
        for work in (lambda: None, lambda: [use(), close()]):
            finish(forked(work))
            assert files(sys.argv[1]) == before
        session.execute("COMMIT")
        for each in (session, temporary):
            each.execute(INSERT, {"id": "later"})
        session.close()
        assert (count(connect(path)), count(temporary)) == (2, 1)
    """
    run(program)


def test_a_child_opens_databases_under_the_usual_rules(run):
    program = """
        from gql.graph import parallel

        def write(key):
            try:
                with connect(path) as own:
                    own.execute(INSERT, {"id": key})
            except gql.StorageError as error:
                return error.message
            return "written"

        def read(_):
            with connect(path, read_only=True) as own:
                return count(own)

        def meet_on_two_threads():
            both = threading.Barrier(2, timeout=30)
            with gql.control.Control(threads=2).active():
                parallel.run_chunks(lambda *_: both.wait(), [0, 1, 2])

        def run_a_job(_):
            meet_on_two_threads()
            with connect() as own:
                own.register(answer)
                own.execute(PEOPLE + KNOWS.format("answer"))
                return own.job().result().scalar()

        session = filled(path)
        assert run_a_job(0) == 42
        with multiprocessing.get_context("fork").Pool(1) as pool:
            def ask(work, argument=None):
                return pool.apply_async(work, [argument]).get(60)

            assert "in use by another process" in ask(write, "refused")
            assert ask(run_a_job) == 42
            session.close()
            assert ask(write, "kept") == "written"
        with connect(path, read_only=True) as session:
            assert count(session) == 1
            with multiprocessing.get_context("fork").Pool(2) as pool:
                assert pool.map_async(read, range(2), 1).get(60) == [1, 1]
    """
    run(program)


def test_an_idle_child_does_not_keep_the_lock_of_a_parent_that_died(run):
    program = """
        (started, has_started), (end, may_end) = os.pipe(), os.pipe()

        def idle():
            os.write(has_started, b".")
            os.read(end, 1)

        def die():
            session = filled(path)
            forked(idle)
            os._exit(0)

        finish(forked(die))
        os.read(started, 1)
        try:
            assert count(connect(path)) == 0
        finally:
            os.write(may_end, b".")
    """
    run(program)


def test_a_fork_while_other_threads_work(run):
    program = """
        from gql.graph import forks

        session = filled(path)
        entered, gate, written = threading.Event(), threading.Event(), []

        def write():
            while not gate.is_set():
                written.append(session.execute(INSERT, {"id": str(len(written))}))
                entered.set()

        @gql.procedure(columns=["result"])
        def held(graph):
            entered.set()
            return gate.wait()

        def refused():
            for each in (connect, lambda: session.execute("RETURN 1")):
                with names_spawn():
                    each()
            session.close()

        def beside(work, in_child):
            entered.clear(), gate.clear()
            (thread := threading.Thread(target=work)).start()
            entered.wait()
            finish(forked(in_child))
            gate.set()
            thread.join()

        forks._LONGEST_WAIT_SECONDS = 60  # a short statement is waited for
        beside(write, filled)
        forks._LONGEST_WAIT_SECONDS = 0.01
        session.register(held)
        beside(lambda: session.execute(KNOWS.format("held") + " YIELD result RETURN result"), refused)
        beside(lambda: session.execute(KNOWS.format("held")), refused)
        assert session.job().result().rows == [(True,)]
        session.close()
        assert count(connect(path)) == len(written)
    """
    run(program)


def test_a_procedure_that_forks(run):
    program = """
        from gql.graph import forks

        @gql.procedure(columns=["result"])
        def forking(graph):
            before = files(path)
            finish(forked())
            return files(path) == before

        forks._LONGEST_WAIT_SECONDS = 0.01
        session = filled(path)
        session.register(forking)
        session.execute(KNOWS.format("forking"))
        assert session.job().result().scalar()
        session.execute("BEGIN; " + INSERT, {"id": "open"})
        assert session.execute(KNOWS.format("forking") + " YIELD result RETURN result").scalar()
        assert count(session) == 1
        session.execute("COMMIT")
    """
    run(program)
