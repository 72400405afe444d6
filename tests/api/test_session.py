import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.databases import connect

import gql

START = "MATCH (a) CALL held((a))"


@pytest.fixture
def gate(people):
    """The procedure `held` runs until the gate is set."""
    event = threading.Event()

    @gql.procedure(columns=["result"])
    def held(graph):
        while not event.wait(0.005):
            gql.control.checkpoint(0.25)
        return 42

    people.register(held)
    yield event
    event.set()


def test_each_statement_runs_when_its_result_is_asked_for(session):
    results = session.execute_each("CREATE GRAPH g; USE g; RETURN 1")
    next(results)
    assert session.graph == "default"
    assert [each.rows for each in results] == [[], [(1,)]]
    assert session.graph == "g"


def test_errors_name_the_file(session):
    with pytest.raises(gql.UnknownNameError) as caught:
        list(session.execute_each("RETURN 1;\nRETURN x".encode("utf-16"), file="a.gql"))
    assert (caught.value.file, caught.value.line, caught.value.column) == ("a.gql", 2, 8)


def test_transaction_state(session):
    states = [session.transaction for _ in session.execute_each("RETURN 1; BEGIN")]
    with pytest.raises(gql.Error):
        session.execute("RETURN 1 / 0")
    assert [*states, session.transaction] == [None, "open", "failed"]


def test_a_job_from_start_to_end(people, gate):
    assert people.execute(f"{START}; {START}; RETURN 1").task_ids == [1, 2]
    job, other = people.job(np.int64(1)), people.job()
    assert not job.wait(0.01)
    other.stop()
    gate.set()
    assert job.result().scalar() == 42
    assert (job.wait(), job.progress, repr(job)) == (True, 1.0, "<Job 1: held, FINISHED>")
    with pytest.raises(gql.JobError, match=r"^job 2 was stopped$"):
        other.result()


@pytest.mark.parametrize("wait", [gql.Job.wait, gql.Job.result])
def test_waiting_shows_as_activity_and_can_be_interrupted(people, gate, wait):
    people.execute(START)
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(wait, people.job())
        while people.activity != gql.Activity("job 1: held", 0.25, False):
            assert not gate.wait(0.005) and not waiting.done()
        people.interrupt()
        assert isinstance(waiting.exception(), gql.Interrupted)
    assert (people.activity, people.job().status) == (None, "RUNNING")


def test_registering_again_replaces_a_planned_procedure(people):
    for answer in (1, 2):
        people.register(gql.procedure(name="answer", columns=["result"])(lambda graph, own=answer: own))
        assert people.execute("MATCH (a) CALL answer((a)) YIELD result RETURN result").scalar() == answer


def test_networkx_round_trip(people):
    graph = people.to_networkx()
    with connect() as other:
        other.load_networkx(graph)
        assert other.execute("MATCH ()-[e]->() RETURN count(e)").scalar() == graph.number_of_edges() == 15


@pytest.mark.parametrize(
    "misuse",
    [
        lambda session: session.execute(None),
        lambda session: session.execute("RETURN 1", [1]),
        lambda session: session.job(1.5),
        lambda session: connect(""),
        lambda session: session.job().wait("soon"),
    ],
)
def test_misuse(people, gate, misuse):
    people.execute(START)
    with pytest.raises(gql.ArgumentError):
        misuse(people)


def test_a_closed_session_says_so(session):
    session.close()
    assert repr(session) == "<Session: closed>"
    with pytest.raises(gql.StorageError, match="closed"):
        session.execute("")


def test_names_for_procedures_are_imported_on_first_use():
    check = "import gql, sys; assert 'numba' not in sys.modules; gql.procedure, gql.Subgraph, gql.parameters, gql.pie"
    subprocess.run([sys.executable, "-c", check], check=True)
    assert not hasattr(gql, "nosuch")
