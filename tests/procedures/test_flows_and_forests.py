import random
from collections import Counter

import networkx as nx
import pytest
from support.graphs import WEIGHT, random_sample, run, sample
from support.paths import in_vertex_order

from gql.errors import ArgumentError


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(14))
def test_max_flow_is_feasible_and_as_large_as_networkx_finds(seed, weighted, small_chunks):
    graph = random_sample(seed, size=30, density=3.5, lightest=0)
    source, target = random.Random(seed).choice([edge[:2] for edge in graph.edges if edge[0] != edge[1]])[::-1]
    capacities = Counter()
    for a, b, weight in graph.multigraph(weighted).to_directed().edges(data="weight"):
        capacities[a, b] += weight
    network = nx.DiGraph((a, b, {"capacity": capacity}) for (a, b), capacity in capacities.items())
    total = nx.maximum_flow_value(network, source, target)

    found = run("max_flow", graph, source, target, *[WEIGHT] * weighted)
    assert len(found.rows) == len(graph.edges)
    assert found.notes == [f"total flow {total:g}"]
    surplus = Counter({source: total, target: -total})
    for a, b, flow, _ in found.rows:
        surplus[a] -= flow
        surplus[b] += flow
        capacities[a, b] -= flow
        assert flow >= 0 and capacities[a, b] >= 0
    assert not any(surplus.values())
    assert sum(flow for _, _, flow, in_cut in found.rows if in_cut) == total
    cut = [row[:2] for row in found.rows if row[3]]
    network.remove_edges_from(cut if graph.directed else cut + [pair[::-1] for pair in cut])
    assert not nx.has_path(network, source, target)


def test_a_small_flow_is_not_lost_in_a_large_capacity():
    found = run("max_flow", sample([(1, 0, 1e300), (1, 2, 0.1)], directed=False), 0, 2, WEIGHT)
    assert found.rows == [("v:0", "v:1", 0.1, False), ("v:1", "v:2", 0.1, True)]


def test_rounding_neither_moves_the_cut_nor_leaves_tiny_flows():
    """Whole capacities are added exactly, so they show what a tenth of each must give."""
    for seed in range(150):
        rng = random.Random(seed)
        pairs = sorted({(rng.randrange(6), rng.randrange(6)) for _ in range(24)} | {(0, 2), (2, 1)})
        edges = [(a, b, rng.randint(1, 12)) for a, b in pairs]
        whole, tenths = (
            run("max_flow", sample([(a, b, w / scale) for a, b, w in edges], directed=seed % 2 == 0), 0, 1, WEIGHT).rows
            for scale in (1, 10)
        )
        assert [(a, b, pytest.approx(flow / 10, abs=0, rel=1e-12), in_cut) for a, b, flow, in_cut in whole] == tenths


def test_max_flow_needs_two_vertices():
    with pytest.raises(ArgumentError, match="must differ"):
        run("max_flow", sample([(0, 1)]), 0, 0)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_spanning_forest_agrees_with_networkx(seed, weighted, small_chunks):
    graph = random_sample(seed, size=60, lightest=-3)
    simple, place = graph.undirected().simple(weighted), graph.vertices.index
    ranked = sorted(simple.edges(data="weight"), key=lambda edge: (edge[2], sorted(map(place, edge[:2]))))
    nx.set_edge_attributes(simple, {edge[:2]: rank for rank, edge in enumerate(ranked)}, "rank")
    pairs = [sorted(pair, key=place) for pair in nx.minimum_spanning_edges(simple, weight="rank", data=False)]
    expected = [(a, b, simple[a][b]["weight"]) for a, b in in_vertex_order(graph, pairs)]
    for limit in (None, 3):
        assert run("minimum_spanning_forest", graph, *[WEIGHT] * weighted, limit=limit).rows == expected[:limit]
