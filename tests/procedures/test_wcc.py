import networkx as nx
import numpy as np
import pytest
from support.graphs import random_sample, run, sample

from gql.procedures.components.wcc import component_numbers


def numbered(graph):
    order = {name: place for place, name in enumerate(graph.vertices)}
    parts = sorted(nx.connected_components(graph.undirected().simple()), key=lambda part: min(map(order.get, part)))
    return {name: number for number, part in enumerate(parts) for name in part}


@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_networkx(seed):
    graph = random_sample(seed, size=30, density=0.8)
    assert run("wcc", graph).by_id() == numbered(graph)


def test_threads_that_race_agree_with_networkx(small_chunks):
    graph = sample(np.random.default_rng(0).integers(0, 5000, (3000, 2)).tolist(), 5000)
    assert run("wcc", graph, threads=2).by_id() == numbered(graph)


@pytest.mark.parametrize("seed", range(6))
def test_dense_graphs_agree_with_networkx_from_either_form(seed, small_chunks):
    rng = np.random.default_rng(seed)
    clumps = rng.integers(0, 25, (4000, 2)) + 25 * rng.integers(0, 1 + seed, (4000, 1))
    graph = sample(rng.permutation(400)[np.vstack([clumps, rng.integers(0, 400, (150, 2))])].tolist(), 400)
    subgraph, expected = graph.subgraph(), numbered(graph)
    for found in (component_numbers(subgraph.reversed_edges), component_numbers(subgraph.undirected, symmetric=True)):
        assert dict(zip(graph.vertices, found, strict=True)) == expected
