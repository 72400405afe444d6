from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from support.graphs import WEIGHT, random_sample, run, sample

from gql.errors import EvaluationError

pytestmark = pytest.mark.usefixtures("small_chunks")
seeds = pytest.mark.parametrize("seed", range(8))
weightings = pytest.mark.parametrize("options", [{}, {"weight": WEIGHT}], ids=["plain", "weighted"])


def matrix_of(graph, weighted=False):
    return nx.to_numpy_array(graph.multigraph(weighted))


def merged(graph, weighted):
    """Parallel edges added up, for the NetworkX functions that refuse a multigraph."""
    return nx.from_numpy_array(matrix_of(graph, weighted), create_using=nx.DiGraph, nodelist=graph.vertices)


def column(outcome, name="result"):
    return outcome.table[name].to_numpy()


@seeds
@weightings
def test_eigenvector_agrees_with_networkx(seed, options):
    graph = random_sample(seed)
    expected = nx.eigenvector_centrality(merged(graph, bool(options)), 5000, 1e-4, weight="weight")
    assert run("eigenvector_centrality", graph, 1e-4, 5000, **options).by_id() == pytest.approx(expected, abs=1e-12)


def test_eigenvector_survives_large_weights_and_refuses_overflow():
    found = run("eigenvector_centrality", sample([(0, 1, 1e200)], directed=False), weight=WEIGHT)
    assert column(found) == pytest.approx([0.5**0.5] * 2)
    with pytest.raises(EvaluationError, match="weight"):
        run("eigenvector_centrality", sample([(0, 0, 1e308)] * 3), weight=WEIGHT)


@seeds
@weightings
@pytest.mark.parametrize(("beta", "normalized"), [(1, True), (2.5, False), (-1, True)])
def test_katz_agrees_with_networkx(seed, options, beta, normalized):
    graph = random_sample(seed)
    expected = nx.katz_centrality(merged(graph, bool(options)), 0.03, beta, normalized=normalized, weight="weight")
    found = run("katz_centrality", graph, 0.03, beta, normalized=normalized, **options)
    assert found.by_id() == pytest.approx(expected, abs=1e-12)


@seeds
def test_katz_leaves_out_vertices_above_the_threshold(seed):
    graph = random_sample(seed)
    hubs = [name for name, degree in graph.multigraph().degree if degree > 5]
    rest = merged(graph, False)
    rest.remove_nodes_from(hubs)
    expected = nx.katz_centrality(rest, tol=1e-13, weight="weight") | dict.fromkeys(hubs, 0)
    assert run("katz_centrality", graph, 0.1, 1, 1e-13, 500, True, 5).by_id() == pytest.approx(expected, abs=1e-10)


@seeds
def test_katz_tells_divergence_from_slow_convergence(seed):
    graph = random_sample(seed)
    critical = 1 / np.abs(np.linalg.eigvals(matrix_of(graph))).max().item()
    assert run("katz_centrality", graph, 0.999 * critical).notes == ["did not converge in 100 rounds"]
    for factor in (1.05, 3, 1e100):
        with pytest.raises(EvaluationError, match="alpha"):
            run("katz_centrality", graph, factor * critical)


def test_katz_divergence_on_a_bipartite_graph_and_none_without_cycles():
    with pytest.raises(EvaluationError, match="alpha"):
        run("katz_centrality", sample([(0, leaf) for leaf in range(1, 122)], directed=False))
    path = sample([(i, i + 1) for i in range(30)])
    assert column(run("katz_centrality", path, 2, max_round=10, normalized=False))[-1] == 1023


@seeds
@pytest.mark.parametrize("normalized", [False, True])
def test_sybil_rank_is_a_power_of_the_walk_matrix(seed, normalized):
    graph = random_sample(seed)
    matrix = matrix_of(graph.undirected())
    matrix += np.diag(matrix.sum(axis=1) == 0)
    degrees, sources = matrix.sum(axis=1), graph.vertices[::2]
    expected = np.isin(graph.vertices, sources) * 60 / len(sources) @ np.linalg.matrix_power(matrix.T / degrees, seed).T
    found = run("sybil_rank", graph, 60, sources, seed, normalized=normalized)
    assert column(found) == pytest.approx(expected / degrees if normalized else expected)


@seeds
@pytest.mark.parametrize(("options", "order"), [({}, 1), ({"norm": "l2"}, 2), ({"normalized": False}, np.inf)])
def test_hits_rounds_are_matrix_powers(seed, options, order):
    graph = random_sample(seed)
    matrix = matrix_of(graph)
    authorities = np.linalg.matrix_power(matrix.T @ matrix, 3) @ matrix.sum(axis=0)
    found = run("hits", graph, 0, 4, **options)
    for name, expected in (("auth", authorities), ("hub", matrix @ authorities)):
        assert column(found, name) == pytest.approx(expected / np.linalg.norm(expected, order))


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_hits_converges_to_networkx(seed):
    graph = random_sample(seed)
    hubs, authorities = nx.hits(merged(graph, False))
    found = run("hits", graph, 1e-13, 5000)
    assert found.by_id("hub") == pytest.approx(hubs, abs=1e-7)
    assert found.by_id("auth") == pytest.approx(authorities, abs=1e-7)


class ExactDegrees:
    """Makes NetworkX's VoteRank count in fractions, so that rounding breaks no tie."""

    def __init__(self, graph):
        self.graph, self.nodes, self.edges, self.is_directed = graph, graph.nodes, graph.edges, graph.is_directed

    def __len__(self):
        return len(self.graph)

    def degree(self):
        degrees = self.graph.out_degree if self.is_directed() else self.graph.degree
        return [(name, Fraction(degree)) for name, degree in degrees]

    out_degree = degree


@pytest.mark.parametrize("count", [0, 3, 2**63 - 1])
@pytest.mark.parametrize("seed", range(12))
def test_voterank_agrees_with_networkx(seed, count):
    graph = random_sample(seed, size=30)
    winners = nx.voterank(ExactDegrees(graph.multigraph()), count)
    expected = dict.fromkeys(graph.vertices, 0) | {name: place for place, name in enumerate(winners, 1)}
    assert run("voterank", graph, count).by_id() == expected


def test_voterank_goes_on_through_many_rounds():
    found = run("voterank", sample([(2 * i, 2 * i + 1) for i in range(3000)]), 2500)
    assert column(found)[::2].tolist() == [*range(1, 2501), *[0] * 500]


def test_voterank_of_a_list_is_trust_rank():
    graph = random_sample(0)
    assert run("voterank", graph, graph.vertices[:2]).rows == run("trust_rank", graph, graph.vertices[:2]).rows
