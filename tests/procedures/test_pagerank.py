import networkx as nx
import numpy as np
import pytest
from support.graphs import WEIGHT, random_sample, run, sample

from gql.errors import ArgumentError
from gql.procedures.centrality import _hot_rows
from gql.procedures.centrality._sums import DegreeOrder


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_networkx(seed, weighted, small_chunks):
    graph = random_sample(seed, lightest=0)
    expected = nx.pagerank(graph.multigraph(weighted), alpha=0.8, tol=1e-13, max_iter=1000)
    found = run("pagerank", graph, 0.8, 1000, *[WEIGHT] * weighted, tolerance=1e-13)
    assert found.by_id() == pytest.approx(expected, abs=1e-10)


def test_makes_exactly_the_rounds_asked_for():
    found = run("pagerank", sample([(0, 1)]), 0.5, 1)
    assert found.by_id() == {"v:0": 0.375, "v:1": 0.625}
    assert found.notes == ["did not converge in 1 round"]


@pytest.mark.parametrize("unit", [5e-324, 5e307])
def test_only_the_proportions_of_weights_matter(unit):
    def ranks(unit):
        return run("pagerank", sample([(0, 1, 3 * unit), (0, 2, 2 * unit), (1, 0, unit), (2, 0, 0.0)]), WEIGHT).by_id()

    assert ranks(unit) == pytest.approx(ranks(1.0))


@pytest.mark.parametrize("seed", range(4))
def test_weight_pagerank_agrees_with_networkx(seed):
    graph = random_sample(seed)
    expected = nx.pagerank(graph.multigraph(True), tol=1e-13, max_iter=1000)
    assert run("weight_pagerank", graph, 0.85, 500, WEIGHT).by_id() == pytest.approx(expected, abs=1e-9)


def test_weight_pagerank_needs_its_weight():
    assert len(run("weight_pagerank", sample([(0, 1)]), WEIGHT).rows) == 2
    with pytest.raises(ArgumentError, match="needs weight"):
        run("weight_pagerank", sample([(0, 1)]), 0.85, 10)


@pytest.mark.parametrize("seed", range(6))
def test_trust_rank_agrees_with_networkx(seed):
    graph = random_sample(seed)
    seeds, everyone = dict.fromkeys(graph.vertices[::3], 1), dict.fromkeys(graph.vertices, 1)
    expected = nx.pagerank(graph.multigraph(), 0.7, seeds, tol=1e-13, dangling=everyone)
    assert run("trust_rank", graph, list(seeds), 0.7).by_id() == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_personalized_pagerank_agrees_with_networkx(seed, weighted):
    graph = random_sample(seed, lightest=0)
    sources = dict.fromkeys(graph.vertices[::4], 1)
    expected = nx.pagerank(graph.multigraph(weighted), 0.7, sources, tol=1e-13)
    found = run("personalized_pagerank", graph, list(sources), 0.7, *[WEIGHT] * weighted)
    assert found.by_id() == pytest.approx(expected, abs=1e-9)


def test_personalized_pagerank_is_zero_out_of_reach():
    found = run("personalized_pagerank", sample([(0, 1), (2, 3), (3, 2)]), [0]).by_id()
    assert found["v:2"] == found["v:3"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_article_rank_solves_its_equations(seed):
    graph = random_sample(seed)
    matrix = nx.to_numpy_array(graph.multigraph())
    count, degrees = len(matrix), matrix.sum(axis=1, keepdims=True)
    moves = np.where(degrees > 0, matrix / (degrees + degrees.mean()), 1 / count)
    expected = np.linalg.solve(np.eye(count) - 0.85 * moves.T, np.full(count, 0.15 / count))
    assert list(run("article_rank", graph).by_id().values()) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_rows_split_by_hot_vertices_agree_with_networkx(seed, small_chunks, monkeypatch):
    graph = random_sample(seed, size=40)
    monkeypatch.setattr(_hot_rows, "HOT", len(graph.vertices) * 3 // 4)
    rows = graph.subgraph().incoming
    assert _hot_rows.is_skewed(rows, DegreeOrder(rows))
    expected = nx.pagerank(graph.multigraph(), tol=1e-13, max_iter=1000)
    assert run("pagerank", graph, 0.85, 1000).by_id() == pytest.approx(expected, abs=1e-9)
