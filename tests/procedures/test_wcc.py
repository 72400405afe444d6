import networkx as nx
import numpy as np
import pytest
from support.graphs import random_sample, run, sample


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
