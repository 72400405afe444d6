import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pytest
from support.databases import ENGINE, PEOPLE, connect

import gql
from gql.graph import control
from gql.procedures.definition import procedure

MATCH = "MATCH (a)-[e:knows]->(b) CALL"
# Without restarts, rank circles among dee, eve and fay for ever.
ENDLESS = f"{MATCH} pagerank((a)-[e]->(b), 1, 9223372036854775807, tolerance => 0)"


def state(session, job="LAST"):
    result = session.execute(f"SHOW JOB {job}")
    return dict(zip(result.columns, result.rows[0], strict=True))


@pytest.mark.parametrize("ending", ["", "YIELD *", "YIELD task_id", "YIELD task_id RETURN task_id"])
def test_a_call_without_result_columns_starts_a_job(people, ending):
    result = people.execute(f"{MATCH} wcc((a)-[e]->(b)) {ending}")
    assert (result.columns, result.rows) == (["task_id"], [(1,)])


# Rank, hub scores and labels all swing for ever across a star, or creep along a path.
SLOW = """
CREATE VERTEX v(PRIMARY KEY id INT); CREATE EDGE e(FROM v TO v);
UNWIND range(0, 60) AS i INSERT (:v {id: i});
UNWIND range(1, 60) AS i INSERT (:v {id: i - 1})-[:e]->(:v {id: i});
"""
UNCONVERGED = [
    "pagerank((a)-[e]-(b), 0.99",
    "pagerank((a)-[e]-(b), tolerance => 1e-14",
    "pagerank((a)-[e]-(b), 0.99, workers => 2",
    "personalized_pagerank((a)-[e]-(b), [0], 0.99",
    "eigenvector_centrality((a)-[e]->(b)",
    "hits((a)-[e]-(b)",
    "katz_centrality((a)-[e]-(b), 0.5",
    "lpa((a)-[e]->(b)",
    "cdlp((a)-[e]-(b), workers => 2",
    "label_propagation((a)-[e]-(b)",
    "community_detection((a)-[e]-(b)",
]


@pytest.mark.parametrize("call", UNCONVERGED)
def test_running_out_of_default_rounds_warns_inline(session, call):
    session.execute(SLOW)
    name = call.partition("(")[0]
    limit = "max_iterations" if name in ("label_propagation", "community_detection") else "max_round"
    (warning,) = session.execute(f"MATCH (a)-[e]->(b) CALL {call}) YIELD id").warnings
    assert warning.startswith(f"{name} did not converge in 10") and limit in warning
    assert session.execute(f"MATCH (a)-[e]->(b) CALL {call}, {limit} => 3) YIELD id").warnings == []
    session.execute(f"MATCH (a)-[e]->(b) CALL {call})")
    assert session.job().wait() and session.job().note.startswith("did not converge in 10")


@pytest.mark.parametrize(
    "call", ["pagerank((a)-[e]-(b))", "pagerank((a)-[e]-(b), workers => 2)", "slpa((a)-[e]-(b))", "wcc((a)-[e]-(b))"]
)
def test_a_good_result_does_not_warn_even_after_another_was_cut_short(session, call):
    first = "MATCH (a)-[e]->(b) CALL lpa((a)-[e]->(b), 1) YIELD node"
    assert (
        session.execute(f"{SLOW} {first} MATCH (node)-[e]->(b) WITH node AS a, e, b CALL {call} YIELD id").warnings
        == []
    )


def test_a_job_may_have_no_rows(people):
    people.execute("MATCH (a {id: 'nobody'})-[e]->(b) CALL wcc((a)-[e]->(b))")
    assert people.execute("SHOW JOB LAST RESULTS").rows == []
    assert people.execute("CALL job_results(LAST) YIELD id, node").rows == []


def test_results_can_be_filtered_sorted_and_paged(people):
    people.execute(f"{MATCH} bfs((a)-[e]->(b), 'ann')")
    text = "SHOW JOB $job RESULTS WHERE result > $least AND id <> 'person:eve' ORDER BY result DESC, id SKIP 1 LIMIT 2"
    assert people.execute(text, {"job": 1, "least": 0}).rows == [("person:dee", 2), ("person:bob", 1)]
    assert people.execute("SHOW JOB 1 RESULTS LIMIT 1").rows == [("person:ann", 0)]


def test_a_job_sees_its_own_moment_and_survives_reopening(tmp_path):
    with connect(tmp_path) as session:
        session.execute(f"{PEOPLE} {MATCH} pagerank((a)-[e]->(b), 0.85, 3); MATCH (n {{id: 'ann'}}) DETACH DELETE n")
    with connect(tmp_path) as session:
        found = state(session, 1)
        assert found.pop("seconds") >= 0
        assert found.pop("started").year >= 2025
        assert list(found.values()) == [
            1,
            "default",
            "pagerank",
            "FINISHED",
            1.0,
            6,
            8,
            6,
            "did not converge in 3 rounds",
        ]
        text = "CALL job_results(1) YIELD id, node RETURN id, node.name LIMIT 2"
        assert session.execute(text).rows == [("person:ann", None), ("person:bob", "Bob")]
        assert session.execute("CALL job_results(LAST)").columns == ["id", "result"]


def test_a_stopped_job_raises_its_reason_and_frees_its_place(people):
    for _ in range(6):
        people.execute(ENDLESS)
    assert [state(people, job)["status"] for job in (1, 6)] == ["RUNNING", "QUEUED"]
    assert people.job(1).wait(0.01) is False
    for job in range(1, 7):
        people.execute(f"STOP JOB {job}")
    assert {row[3] for row in people.execute("SHOW JOBS")} == {"STOPPED"}
    with pytest.raises(gql.JobError, match="job 1 was stopped"):
        people.execute("SHOW JOB 1 RESULTS")
    assert len(people.execute(f"{MATCH} wcc((a)-[e]->(b)); SHOW JOB LAST RESULTS")) == 6


def test_a_failed_job_raises_its_reason(people):
    people.execute(f"{MATCH} topological_sort((a)-[e]->(b))")
    with pytest.raises(gql.JobError, match=r"job 1 failed: .*cycle"):
        people.job().result()
    assert people.job().status == "FAILED"


def test_a_dropped_job_is_gone_and_its_number_is_not_used_again(tmp_path):
    with connect(tmp_path) as session:
        session.execute(f"{PEOPLE} {MATCH} wcc((a)-[e]->(b)); SHOW JOB 1 RESULTS; DROP JOB 1")
        assert list((tmp_path / "results").iterdir()) == []
        with pytest.raises(gql.UnknownNameError, match="no job 1"):
            session.execute("SHOW JOB 1")
        assert session.execute(f"{MATCH} wcc((a)-[e]->(b))").scalar() == 2


def test_a_statement_that_fails_leaves_no_job(people):
    with pytest.raises(gql.EvaluationError):
        people.execute(f"{MATCH} wcc((a)-[e]->(b)) YIELD task_id RETURN task_id / 0")
    assert people.execute("SHOW JOBS").rows == []


def test_vertices_outside_the_subgraph_are_skipped_with_a_warning(people):
    assert "gus" in people.execute(f"{MATCH} mssp((a)-[e]->(b), ['ann', 'gus'])").warnings[0]
    assert "gus" in people.job().result().warnings[0]
    assert "gus" in state(people)["note"]


def test_progress_is_visible_and_a_wait_can_be_interrupted(people):
    halfway = threading.Event()

    @procedure
    def slow(graph):
        while True:
            control.checkpoint(0.5)
            halfway.set()

    people.register(slow)
    people.execute(f"{MATCH} slow((a)-[e]->(b))")
    halfway.wait()
    assert people.job().progress == 0.5
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(people.job().result)
        while not wait([waiting], 0.01).done:
            people.interrupt()
    assert (type(waiting.exception()), people.job().status) == (gql.Interrupted, "RUNNING")
    people.job().stop()


def test_a_job_cut_off_by_a_crash_reads_failed(tmp_path):
    program = (
        f"import gql, os, sys; s = gql.connect(sys.argv[1], engine={ENGINE!r}); s.execute(sys.argv[2]); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path, PEOPLE + ENDLESS], check=True)
    with connect(tmp_path) as session, pytest.raises(gql.JobError, match="process ended"):
        session.execute("SHOW JOB 1 RESULTS")


def test_a_read_only_database_runs_jobs_without_storing_them(tmp_path):
    with connect(tmp_path) as session:
        session.execute(PEOPLE)
    with connect(tmp_path, read_only=True) as session:
        assert len(session.execute(f"{MATCH} wcc((a)-[e]->(b)); SHOW JOB 1 RESULTS")) == 6
    with connect(tmp_path) as session:
        assert session.execute("SHOW JOBS").rows == []


def test_a_temporary_database_keeps_results_in_memory_and_then_on_disk():
    values = np.zeros(50_000)

    @procedure(columns=["result"])
    def counted(graph):
        values[:] += 1
        return values

    with connect(memory_limit="8MB") as session:
        session.execute(PEOPLE)
        session.register(counted)
        for _ in range(4):
            session.execute(f"{MATCH} counted((a)-[e]->(b)); SHOW JOB LAST RESULTS LIMIT 1")
        assert sorted(each.stem for each in session._runner.database.folder.results.glob("*.arrow")) == ["3", "4"]
        for number in range(1, 5):
            assert set(session.job(number).result()) == {(number,)}
