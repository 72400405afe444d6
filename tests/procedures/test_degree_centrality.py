import networkx as nx
import pytest
from support.graphs import random_sample, run, sample

ORACLES = {"in": nx.in_degree_centrality, "out": nx.out_degree_centrality, "both": nx.degree_centrality}


@pytest.mark.parametrize("side", ORACLES)
@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_networkx(seed, side):
    graph = random_sample(seed)
    expected = ORACLES[side if graph.directed else "both"](graph.multigraph())
    assert run("degree_centrality", graph, side).by_id() == pytest.approx(expected)


def test_a_lone_vertex_scores_one():
    assert run("degree_centrality", sample([], 1)).by_id() == {"v:0": 1.0}
