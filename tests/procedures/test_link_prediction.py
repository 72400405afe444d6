import networkx as nx
import pytest
from support.graphs import random_sample, run

ORACLES = {
    "adamic_adar": nx.adamic_adar_index,
    "resource_allocation": nx.resource_allocation_index,
    "jaccard": nx.jaccard_coefficient,
    "preferential_attachment": nx.preferential_attachment,
    "common_neighbors": lambda graph, pairs: [(a, b, len(nx.common_neighbors(graph, a, b))) for a, b in pairs],
}


@pytest.mark.parametrize("measure", ORACLES)
@pytest.mark.parametrize(("seed", "k"), [(0, 0), (1, 1), (2, 3), (3, 5), (4, 2**63 - 1)])
def test_agrees_with_networkx(measure, seed, k, small_chunks):
    graph = random_sample(seed, size=40, density=3)
    simple, expected = graph.undirected().simple(), []
    for a in graph.vertices:
        pairs = [(a, b) for b in graph.vertices if b != a and b not in simple[a] and nx.common_neighbors(simple, a, b)]
        expected += sorted(ORACLES[measure](simple, pairs), key=lambda row: -round(row[2], 10))[:k]
    assert run("link_prediction", graph, k, measure).rows == [(a, b, pytest.approx(x)) for a, b, x in expected]
