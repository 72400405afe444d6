"""The built-in procedures on fragments within one process, against their local kernels."""

import random
from collections import defaultdict

import networkx as nx
import pyarrow as pa
import pytest
from support.databases import connect
from support.fragments import DISTRIBUTED_CALLS, assert_agree, note, rows, start, store
from support.graphs import random_sample

import gql
from gql.execution.calls import partition
from gql.pie import transport
from gql.procedures._distributed import louvain
from gql.procedures.distribution import DISTRIBUTED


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
    given = {"src": sample.edges[0][0], "other": sample.edges[-1][1]}
    expected, rounds = rows(session, name, arguments, sample.directed, **given), note(session)
    for workers in (1, 2, 5):
        monkeypatch.setattr(transport, "MOST_BYTES", 64 if workers == 2 else 1 << 30)  # so that all goes in pieces
        assert_agree(rows(session, name, f"{arguments}, workers => {workers}", sample.directed, **given), expected)
        assert note(session) == rounds


def test_every_distributed_procedure_is_compared():
    assert {name for name, _ in DISTRIBUTED_CALLS} | {"louvain"} == set(DISTRIBUTED)


def load(session, edges):
    session.execute("LOAD EDGE e FROM $t", {"t": pa.table(list(zip(*edges, strict=True)), ["source", "target"])})


@pytest.mark.parametrize("name", ["scc", "core_number"])
def test_deep_and_sparse_graphs(session, name):
    """A chain of cycles, with shuffled keys, beside a random graph near the point where a large component forms."""
    keys = random.Random(1).sample(range(150), 150)
    chain = [(keys[i], keys[i + 1]) for i in range(149)] + [(keys[i + 2], keys[i]) for i in range(0, 148, 3)]
    load(session, chain + [(a + 150, b + 150) for a, b in nx.gnm_random_graph(400, 700, 1, True).edges])
    assert rows(session, name, ", workers => 3") == rows(session, name)


@pytest.mark.parametrize("small", [2000, 1 << 20])
@pytest.mark.parametrize(
    "graph",
    [nx.powerlaw_cluster_graph(3000, 4, 0.5, 1), nx.convert_node_labels_to_integers(nx.grid_2d_graph(50, 50))],
    ids=["hubs", "grid"],
)
def test_louvain_is_within_two_percent_of_the_local_modularity(session, monkeypatch, graph, small):
    monkeypatch.setattr(louvain, "SMALL_EDGES", small)
    load(session, graph.edges)
    nx.set_edge_attributes(graph, {(a, b): 1 + (a + b) % 3 for a, b in graph.edges}, "weight")

    def modularity(options):
        members = defaultdict(list)
        for name, first in rows(session, "louvain", f", weight => 1 + (a.id + b.id) % 3{options}"):
            members[int(first[5:])].append(int(name[5:]))
        assert all(first == min(own) for first, own in members.items())
        found = nx.community.modularity(graph, members.values())
        assert f"modularity {found:.6f}, {len(members)} communities" == note(session)
        return found

    assert modularity(", workers => 4") > 0.98 * modularity("")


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


@pytest.mark.parametrize(
    "name", [*(name for name, arguments in DISTRIBUTED_CALLS if not arguments), "fast_rp", "louvain"]
)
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
        ("leiden", ", workers => 2", gql.UnsupportedError, "leiden cannot run on several workers"),
        ("louvain", ", initial => 1, workers => 2", gql.UnsupportedError, "no initial on several workers"),
        ("leiden", ", engine => 'mpi'", gql.UnsupportedError, "and so can pagerank"),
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
