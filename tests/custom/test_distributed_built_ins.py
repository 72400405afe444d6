"""The built-in procedures on fragments within one process, against their local kernels."""

import random

import pytest
from support.databases import connect
from support.fragments import DISTRIBUTED_CALLS, assert_agree, note, rows, start, store
from support.graphs import random_sample

import gql
from gql.execution.calls import partition


@pytest.fixture(scope="module", params=[0, 1, 2])
def stored(request):
    sample = random_sample(request.param, size=40, density=3, lightest=0)
    with connect() as session:
        store(session, sample)
        yield session, sample


@pytest.mark.parametrize(("name", "arguments"), DISTRIBUTED_CALLS)
def test_agrees_with_the_local_kernel(stored, name, arguments, small_chunks, monkeypatch):
    monkeypatch.setattr(partition, "_BLOCK_EDGES", 7)
    session, sample = stored
    source = sample.edges[0][0]
    expected, rounds = rows(session, name, arguments, sample.directed, src=source), note(session)
    for workers in (1, 2, 3, 5):
        assert_agree(rows(session, name, f"{arguments}, workers => {workers}", sample.directed, src=source), expected)
        assert note(session) == rounds


@pytest.mark.parametrize(
    "query",
    [
        "MATCH (a)-[e]->(b) CALL pagerank((b)-[e]->(a), e.weight{})",
        "MATCH (a:person)-[e:knows]->(b) WHERE e.since > 2015 AND a.age > 25 CALL pagerank((a)-[e]->(b){})",
        "MATCH (a)-[:likes]->()<-[:likes]-(b) CALL pagerank((a)--(b), weight => count(*){})",
        "MATCH p = (:person {{id: 'ann'}})-[:knows*1..2]->() CALL cdlp(p{})",
        "MATCH (a)-[e:knows]->(b)-[f:likes]->(c) CALL local_clustering_coefficient((a)-[e]->(b)-[f]-(c){})",
        "MATCH (a)-[e:knows]->(b) CALL pagerank((a)-[e]->(b), e.weight * 5e307{})",
        "MATCH (a:person) CALL wcc((a){})",
    ],
)
def test_any_subgraph(people, query):
    expected = people.execute(query.format("") + "; SHOW JOB LAST RESULTS").rows
    assert expected
    for workers in (2, 16):
        assert_agree(people.execute(query.format(f", workers => {workers}") + "; SHOW JOB LAST RESULTS").rows, expected)


@pytest.mark.parametrize("name", ["pagerank", "wcc", "cdlp", "local_clustering_coefficient"])
def test_empty_subgraph(people, name):
    query = f"MATCH (a)-[e]->(b) WHERE e.weight > 9 CALL {name}((a)-[e]->(b), workers => 2) YIELD id RETURN id"
    assert people.execute(query).rows == []


def test_a_long_shuffled_path_is_one_component(session):
    keys = random.Random(1).sample(range(400), 400)
    session.execute("CREATE VERTEX v(PRIMARY KEY id INT); CREATE EDGE r(FROM v TO v)")
    session.execute("UNWIND $keys AS key INSERT (:v {id: key})", {"keys": keys})
    session.execute(
        "INSERT " + ", ".join(f"(:v {{id: {keys[i]}}})-[:r]->(:v {{id: {keys[i + 1]}}})" for i in range(399))
    )
    assert {result for _, result in rows(session, "wcc", ", workers => 5")} == {0}


def test_yields_vertices_inline(people):
    query = "MATCH (a)-[e:knows]->(b) CALL bfs((a)-[e]->(b), 'dee', reachable_only => true, workers => 3)"
    found = people.execute(query + " YIELD node, result RETURN node.name, result").rows
    assert found == [("Dee", 0), ("Eve", 1), ("Fay", 2)]


@pytest.mark.parametrize(
    ("name", "arguments", "error", "message"),
    [
        ("louvain", ", workers => 2", gql.UnsupportedError, "louvain cannot run on several workers"),
        ("louvain", ", engine => 'mpi'", gql.UnsupportedError, "and so can pagerank"),
        ("wcc", ", engine => 'spark'", gql.ArgumentError, "one of 'local', 'mpi'"),
        ("wcc", ", workers => 0", gql.ArgumentError, "at least 1"),
        ("bfs", ", 'zed', workers => 2", gql.ArgumentError, "does not exist"),
        (
            "sssp",
            ", 'ann', 2.6 - e.weight, workers => 2",
            gql.ArgumentError,
            "from person:ann to person:cy is negative",
        ),
    ],
)
def test_refusals_start_no_job_and_leave_no_files(people, tmp_path, monkeypatch, name, arguments, error, message):
    monkeypatch.setenv("GQL_WORK_FOLDER", str(tmp_path))
    with pytest.raises(error, match=message):
        start(people, name, arguments)
    assert not people.execute("SHOW JOBS").rows
    assert not list(tmp_path.iterdir())


def test_missing_work_folder(people, tmp_path, monkeypatch):
    monkeypatch.setenv("GQL_WORK_FOLDER", str(tmp_path / "absent"))
    with pytest.raises(gql.FileError, match="GQL_WORK_FOLDER"):
        start(people, "wcc", ", workers => 2")
