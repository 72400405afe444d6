import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.graphs import WEIGHT, run, sample

import gql
from gql.graph.control import Control

SMALL = {"length": 20, "walks": 6, "window": 4}


def embedded(graph, *positional, **named):
    return np.array(list(run("node2vec", graph, 16, *positional, **SMALL | named).by_id().values()))


def share_nearest_in_own_group(vectors, size):
    distances = cdist(vectors, vectors, "cosine")
    np.fill_diagonal(distances, np.inf)
    return (distances.argmin(axis=1) // size == np.arange(len(vectors)) // size).mean()


def test_finds_planted_groups_the_same_on_any_threads():
    graph = sample(nx.planted_partition_graph(12, 50, 0.25, 0.003, seed=1).edges, directed=False)
    vectors = embedded(graph, threads=2)
    assert share_nearest_in_own_group(vectors, 50) > 0.97
    assert (embedded(graph, threads=1) == vectors).all()
    assert all((embedded(graph, **other) != vectors).any() for other in ({"seed": -1}, {"p": 4}, {"q": 4}))


def test_follows_weights():
    graph = sample([(a, b, 50.0 if a // 10 == b // 10 else 0.1) for a in range(60) for b in range(a)], directed=False)
    assert share_nearest_in_own_group(embedded(graph, WEIGHT, walks=20), 10) == 1
    assert share_nearest_in_own_group(embedded(graph, walks=20), 10) < 0.5


def test_a_vertex_without_edges_keeps_a_small_vector():
    assert 0 < np.abs(embedded(sample([(0, 1), (1, 1)], 3))[2]).max() <= 1 / 16


@pytest.mark.parametrize("named", [{"dimensions": 65536}, {"length": 2**62, "window": 2**62}])
def test_stays_within_the_memory_limit(named):
    with pytest.raises(gql.LimitError, match="fewer dimensions"):
        run("node2vec", sample([(0, 1)]), control=Control(memory_limit=10**6), **named)
