import networkx as nx
import pytest
from support.graphs import WEIGHT, random_sample, run, sample


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_networkx(seed, weighted):
    graph = random_sample(seed, lightest=0)
    expected = nx.pagerank(graph.multigraph(weighted), alpha=0.8, tol=1e-13, max_iter=1000)
    found = run("pagerank", graph, 0.8, 1000, *[WEIGHT] * weighted, tolerance=1e-13)
    assert found.by_id() == pytest.approx(expected, abs=1e-10)


def test_makes_exactly_the_rounds_asked_for():
    found = run("pagerank", sample([(0, 1)]), 0.5, 1)
    assert found.by_id() == {"v:0": 0.375, "v:1": 0.625}
    assert found.notes == ["did not converge in 1 round"]
