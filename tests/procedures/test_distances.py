import random
import sys

import networkx as nx
import pytest
from support.graphs import WEIGHT, random_sample, run, sample

FAR = sys.float_info.max


@pytest.mark.parametrize("density", [1.1, 2, 6])
@pytest.mark.parametrize("seed", range(8))
def test_bfs_agrees_with_networkx(seed, density, small_chunks):
    graph = random_sample(seed, size=200, density=density)
    source = graph.edges[0][0]
    expected = nx.single_source_shortest_path_length(graph.simple(), source)
    assert run("bfs", graph, source, reachable_only=True).by_id() == expected
    assert run("bfs", graph, source).by_id() == dict.fromkeys(graph.vertices, 2**63 - 1) | expected


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_sssp_and_mssp_agree_with_networkx(seed, weighted, small_chunks):
    graph = random_sample(seed, size=60, lightest=0)
    sources = [edge[0] for edge in graph.edges[:3]]
    expected = nx.single_source_dijkstra_path_length(graph.simple(weighted), sources[0])
    assert run("sssp", graph, sources[0], *[WEIGHT] * weighted).by_id() == dict.fromkeys(graph.vertices, FAR) | expected
    expected = nx.multi_source_dijkstra_path_length(graph.simple(weighted), sources)
    assert run("mssp", graph, sources, *["weight"] * weighted, reachable_only=True).by_id() == expected


WEIGHTS = {
    "uniform": lambda rng: rng.random(),
    "zero": lambda rng: 0.0,
    "mostly zero": lambda rng: rng.choice([0, 0, 0, rng.random()]),
    "subnormal": lambda rng: 5e-324 * rng.randrange(9),
    "some orders of magnitude": lambda rng: 10 ** rng.uniform(-4, 4),
    "every order of magnitude": lambda rng: 10 ** rng.uniform(-300, 300),
    "tiny, with huge bridges": lambda rng: rng.random() * rng.choice([1e-200, 1e-200, 1e200]),
}


@pytest.mark.parametrize("degree", [2, 30])
@pytest.mark.parametrize("kind", WEIGHTS)
def test_sssp_is_exact_for_any_weights(kind, degree):
    rng = random.Random(1)
    pairs = [(rng.randrange(200), rng.randrange(200)) for _ in range(200 * degree)]
    graph = sample([(*pair, WEIGHTS[kind](rng)) for pair in pairs])
    source = graph.edges[0][0]
    expected = nx.single_source_dijkstra_path_length(graph.simple(True), source)
    assert run("sssp", graph, source, WEIGHT, reachable_only=True).by_id() == expected


def test_sssp_when_every_edge_improves_a_distance():
    graph = sample([(a, b, 1.0 if b == a + 1 else 100.0 - 2 * a) for b in range(40) for a in range(b)])
    assert list(run("sssp", graph, 0, WEIGHT).by_id().values()) == list(range(40))


def test_a_distance_too_great_for_a_double_is_unreachable():
    assert run("sssp", sample([(0, 1, 1e308), (1, 2, 1e308)]), 0, WEIGHT).by_id()["v:2"] == FAR
