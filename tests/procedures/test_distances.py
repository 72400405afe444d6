import random
import sys
from fractions import Fraction

import networkx as nx
import pytest
from support.graphs import WEIGHT, random_sample, run, sample
from support.paths import HUGE, linked_vertices, shown_cycle

from gql.errors import EvaluationError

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


def within_hops(graph, sources, k, weighted):
    distances = dict.fromkeys(sources, 0)
    edges = graph.simple(weighted).to_directed().edges(data="weight")
    for _ in range(k):
        for b, offer in [(b, distances[a] + weight) for a, b, weight in edges if a in distances]:
            distances[b] = min(offer, distances.get(b, FAR))
    return distances


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_bounded_distances_agree_with_plain_rounds(seed, weighted, small_chunks):
    graph, weight = random_sample(seed, size=30, lightest=0), [WEIGHT] * weighted
    sources = linked_vertices(graph, seed, 2)
    for k in (0, 1, 2, 4, 9, HUGE):
        found = run("ksssp", graph, sources, k, *weight, reachable_only=True)
        assert found.by_id() == within_hops(graph, sources, min(k, 40), weighted)
    for name in ("single_source_shortest_paths", "gsa_single_source_shortest_paths"):
        for bound, k in ([], 40), ([2], 2):
            expected = dict.fromkeys(graph.vertices, FAR) | within_hops(graph, sources[:1], k, weighted)
            assert run(name, graph, sources[0], *bound, *weight).by_id() == expected


@pytest.mark.parametrize("seed", range(40))
def test_bellman_ford_agrees_with_networkx_or_shows_a_negative_cycle(seed, small_chunks):
    graph = random_sample(seed, size=24, lightest=-(seed % 5))
    (source,), multigraph = linked_vertices(graph, seed, 1), graph.multigraph(True)
    reached = multigraph.subgraph(nx.descendants(multigraph, source) | {source})
    if nx.negative_edge_cycle(nx.MultiDiGraph(reached)):
        with pytest.raises(EvaluationError, match="negative cycle") as error:
            run("bellman_ford", graph, source, WEIGHT)
        assert shown_cycle(error)[0] == shown_cycle(error)[-1]
        assert nx.path_weight(reached, shown_cycle(error), "weight") < 0
    else:
        expected = nx.single_source_bellman_ford_path_length(reached, source)
        assert run("bellman_ford", graph, source, WEIGHT, reachable_only=True).by_id() == expected


@pytest.mark.parametrize("seed", range(30))
def test_bellman_ford_tells_cycles_that_weigh_nothing_from_those_just_below(seed):
    """Differences of heights make every cycle weigh exactly 0, as decimals. Then one edge of a cycle loses a little."""
    rng = random.Random(seed)
    heights = [Fraction(rng.randrange(10**4), 10 ** rng.randrange(4)) / 100 for _ in range(12)]
    pairs = sorted({(v, (v + 1) % 12) for v in range(12)} | {tuple(rng.sample(range(12), 2)) for _ in range(20)})
    approach = rng.choice([0.2, 1e9 + 0.1, -1e17, 1e300, -1e300])
    edges = [(12, 0, approach), *((a, b, float(heights[b] - heights[a])) for a, b in pairs)]
    expected = {f"v:{v}": float(Fraction(approach) + height - heights[0]) for v, height in enumerate(heights)}
    assert run("bellman_ford", sample(edges), 12, WEIGHT).by_id() == pytest.approx(expected | {"v:12": 0}, 1e-12, 1e-12)
    source, target, weight = edges.pop(rng.randrange(1, len(edges)))
    with pytest.raises(EvaluationError, match="negative cycle") as error:
        run("bellman_ford", sample([*edges, (source, target, weight - 1e-12)]), 12, WEIGHT)
    assert f"v:{source} → v:{target}" in error.value.message


@pytest.mark.parametrize(
    "weights", [(1, -1.0000000000000002), (0.5, -0.5, -1e-30), (2**52 + 1, -(2**52) - 2), (1e-300, -2e-300), (-5e-324,)]
)
def test_bellman_ford_finds_the_slightest_negative_cycle(weights):
    cycle = [(place, (place + 1) % len(weights), weight) for place, weight in enumerate(weights)]
    with pytest.raises(EvaluationError, match="negative cycle"):
        run("bellman_ford", sample([(9, 0, 0.1), *cycle]), 9, WEIGHT)


def test_bellman_ford_refuses_a_distance_below_every_double():
    with pytest.raises(EvaluationError, match="v:2 is too negative"):
        run("bellman_ford", sample([(0, 1, -1e308), (1, 2, -1e308)]), 0, WEIGHT)


@pytest.mark.parametrize("spread", [1, 8])
@pytest.mark.parametrize("seed", range(8))
def test_dense_graphs_whose_heavy_edges_are_pulled(seed, spread, small_chunks):
    rng = random.Random(seed)
    pairs = [(int(300 * rng.random() ** 3), int(300 * rng.random() ** 3)) for _ in range(4000)]
    pairs += [(vertex, vertex + 1) for vertex in range(299, 330)] + [(340, 0)]
    graph = sample([(a, b, (rng.random() > 0.02) * rng.random() ** spread) for a, b in pairs], directed=seed % 2 == 0)
    source = rng.choice(["v:0", "v:200", "v:340"])
    expected = dict.fromkeys(graph.vertices, FAR) | nx.single_source_dijkstra_path_length(graph.simple(True), source)
    assert run("sssp", graph, source, WEIGHT, threads=2).by_id() == expected
