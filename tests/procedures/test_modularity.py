import random
from dataclasses import replace

import igraph
import networkx as nx
import pytest
from support.graphs import WEIGHT, random_sample, run, sample, values

from gql.errors import DataTypeError, Interrupted
from gql.graph import parallel
from gql.graph.control import Control

both_methods = pytest.mark.parametrize("method", ["louvain", "leiden"])


def blocks(labels):
    return list(nx.utils.groups(labels).values())


def networkx_modularity(graph, communities, weighted=False, resolution=1):
    return nx.community.modularity(graph.undirected().multigraph(weighted), communities, resolution=resolution)


def planted(seed, outside):
    """Twelve groups of 50 with shuffled vertices, and weights from 1 to 4."""
    rng = random.Random(seed)
    place = rng.sample(range(600), 600)
    edges = nx.planted_partition_graph(12, 50, 0.25, outside, seed=seed).edges
    return [(place[a], place[b], rng.randint(1, 4)) for a, b in edges]


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_modularity_agrees_with_networkx(seed, weighted, small_chunks):
    graph, rng = random_sample(seed, size=30, lightest=0), random.Random(seed)
    labels = {name: rng.choice(["x", "y", "z", None]) for name in graph.vertices}
    expected = networkx_modularity(graph, blocks({name: label or name for name, label in labels.items()}), weighted)
    assert run("modularity", graph, values(labels.get), *[WEIGHT] * weighted).scalar() == pytest.approx(expected)


def test_modularity_without_weight_is_null():
    assert run("modularity", sample([(0, 1, 0.0)]), values(str), WEIGHT).scalar() is None


@both_methods
@pytest.mark.parametrize("outside", [0.004, 0.012, 0.02])
@pytest.mark.parametrize("seed", range(4))
def test_within_one_percent_of_igraph_on_planted_partitions(method, seed, outside):
    edges, weighted = planted(seed, outside), seed % 2 == 1
    peer, weights = igraph.Graph(600, [edge[:2] for edge in edges]), [edge[2] for edge in edges] if weighted else None
    random.seed(seed)  # igraph draws from this generator
    theirs = peer.community_multilevel(weights) if method == "louvain" else peer.community_leiden("modularity", weights)
    ours = run(method, sample(edges, 600), weight=WEIGHT if weighted else None).by_id()
    membership = [int(label.removeprefix("v:")) for label in ours.values()]
    assert peer.modularity(membership, weights) >= 0.99 * peer.modularity(theirs.membership, weights)


@both_methods
@pytest.mark.parametrize("resolution", [0, 0.5, 1, 3])
@pytest.mark.parametrize("seed", range(8))
def test_names_note_and_quality(method, seed, resolution, small_chunks):
    graph, weighted = random_sample(seed, size=40, lightest=0), seed % 4 > 1
    outcome = run(method, graph, weight=WEIGHT if weighted else None, resolution=resolution)
    labels = outcome.by_id()
    communities = blocks(labels)
    assert all(labels[name] == min(members, key=graph.vertices.index) for members in communities for name in members)
    found = networkx_modularity(graph, communities, weighted, resolution)
    _, noted, count, _ = outcome.notes[0].split()
    assert (float(noted.rstrip(",")), int(count)) == (pytest.approx(found, abs=1e-6), len(communities))
    for a, b in {(labels[a], labels[b]) for a, b, _, _ in graph.edges}:
        joined = blocks({name: a if label == b else label for name, label in labels.items()})
        assert networkx_modularity(graph, joined, weighted, resolution) <= found + 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_leiden_communities_are_connected(seed):
    graph = random_sample(seed, size=600, density=1.5, lightest=0)
    links = graph.undirected().simple()
    assert all(nx.is_connected(links.subgraph(members)) for members in blocks(run("leiden", graph, WEIGHT).by_id()))


@both_methods
def test_the_same_for_any_threads_and_scale_of_weights(method, small_chunks):
    graph = sample(planted(0, 0.04))
    expected = run(method, graph, weight=WEIGHT, threads=1).rows
    for scale in (1, 2.0**1020, 2.0**-1070):
        scaled = replace(graph, edges=[(a, b, weight * scale, kind) for a, b, weight, kind in graph.edges])
        assert run(method, scaled, weight=WEIGHT, threads=2).rows == expected


def test_louvain_ends_a_level_after_enough_slow_sweeps():
    graph = sample(planted(0, 0.04))
    thorough = run("louvain", graph).rows
    assert run("louvain", graph, 0).rows == run("louvain", graph, 2**63 - 1, 2**63 - 1).rows == thorough
    assert run("louvain", graph, 601, 2).rows not in (thorough, run("louvain", graph, 601, 1).rows)


@both_methods
def test_without_weight_everyone_stays_alone(method):
    outcome = run(method, sample([(0, 1, 0.0)]), weight=WEIGHT)
    assert (outcome.rows, outcome.notes) == ([("v:0", "v:0"), ("v:1", "v:1")], ["modularity undefined, 2 communities"])


@both_methods
def test_stops_on_request_while_moving(method):
    class Impatient(Control):
        def report(self, fraction):
            self.stop()

    with pytest.raises(Interrupted):
        run(method, sample(planted(0, 0.02)), control=Impatient())


@pytest.mark.parametrize("seed", range(8))
def test_conductance_agrees_with_networkx(seed, small_chunks):
    graph, rng, weighted = random_sample(seed, size=30), random.Random(seed), seed > 3
    labels = {name: rng.choice([3, 1, 2, None]) for name in graph.vertices}
    links, members = graph.undirected().multigraph(weighted), nx.utils.groups(labels)
    expected = [(each, pytest.approx(nx.conductance(links, members[each], weight="weight"))) for each in (1, 2, 3)]
    assert run("conductance", graph, values(labels.get), *[WEIGHT] * weighted).rows == expected


def test_conductance_without_volume_is_null():
    assert run("conductance", sample([(0, 1)], 3), values("v:2".__eq__)).rows == [(False, None), (True, None)]


@both_methods
@pytest.mark.parametrize(
    ("initial", "names"),
    [
        (["b", "b", "a", None, "a", "a", "a", None, "c", None, None, None], ["b", "a", "c"]),
        ([7, 7, 7, 7, 7, 7, 7, None, 9, 9, 8, None], [7, 10, 9]),
        (["v:4"] * 12, ["v:4", "v:4#2", "v:8"]),
        (["v:4"] * 8 + ["v:4#2"] * 4, ["v:4", "v:4#3", "v:4#2"]),
        ([None] * 12, ["v:0", "v:4", "v:8"]),
    ],
)
def test_communities_keep_their_initial_names(method, initial, names):
    graph = sample([(a, b) for a in range(12) for b in range(a) if a // 4 == b // 4])
    found = run(method, graph, initial=values(lambda name: initial[int(name[2:])])).by_id()
    assert list(found.values()) == [name for name in names for _ in range(4)]


@both_methods
def test_names_outlast_a_change_of_the_graph(method):
    edges = planted(0, 0.004)
    before = {name: f"team {label}" for name, label in run(method, sample(edges)).by_id().items()}
    after = run(method, sample([*edges[:-1], (600, 0), (3, 4)]), initial=values(before.get)).by_id()
    assert after == before | {"v:600": before["v:0"]}


def test_initial_must_allow_new_names():
    with pytest.raises(DataTypeError, match="a string or an integer"):
        run("louvain", sample([(0, 1)]), initial=values(lambda _: True))


@both_methods
@pytest.mark.parametrize("outside", [0.004, 0.02])
def test_sweeps_shared_among_threads_keep_the_quality_and_repeat(method, outside, monkeypatch):
    monkeypatch.setattr(parallel, "CHUNK_WORK", 400)
    edges = [(a, b, weight / 7) for a, b, weight in planted(1, outside)]
    peer, weights = igraph.Graph(600, [edge[:2] for edge in edges]), [edge[2] for edge in edges]
    random.seed(1)
    theirs = peer.community_multilevel(weights) if method == "louvain" else peer.community_leiden("modularity", weights)
    one, *others = (run(method, sample(edges, 600), weight=WEIGHT, threads=threads).rows for threads in (1, 2, 5))
    assert others == [one, one]
    membership = [int(label.removeprefix("v:")) for _, label in one]
    assert peer.modularity(membership, weights) >= 0.99 * peer.modularity(theirs.membership, weights)


@both_methods
def test_neighbours_that_choose_each_other_unseen_end_up_together(method, small_chunks):
    labels = run(method, sample([(2 * pair, 2 * pair + 1) for pair in range(60)])).by_id()
    assert list(labels.values()) == [f"v:{vertex // 2 * 2}" for vertex in range(120)]
