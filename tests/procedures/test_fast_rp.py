import networkx as nx
import numpy as np
import pytest
from support.graphs import WEIGHT, random_sample, run, sample

from gql.errors import LimitError
from gql.graph.control import Control


def embed(graph, *arguments, **options):
    return np.array(run("fast_rp", graph, *arguments, **options).table["result"].to_pylist())


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


@pytest.mark.parametrize("options", [{}, {"weight": WEIGHT}], ids=["plain", "weighted"])
@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_matrix_powers(seed, options, small_chunks):
    graph = random_sample(seed, lightest=0)
    # Without edges every vertex keeps its random vector, which shows what was drawn.
    drawn = np.sign(embed(sample([], len(graph.vertices)), 48, seed=seed))
    matrix = nx.to_numpy_array(graph.multigraph(bool(options)))
    matrix += np.diag(matrix.sum(axis=1) == 0)
    walk = matrix / matrix.sum(axis=1, keepdims=True)
    expected = unit(walk @ walk @ drawn) + unit(walk @ walk @ walk @ drawn)
    assert embed(graph, 48, seed=seed, **options) == pytest.approx(expected, abs=1e-5)


def test_random_vectors_are_sparse_balanced_and_seeded():
    drawn = np.sign(embed(sample([], 200)))
    assert [(drawn == sign).mean() for sign in (-1, 0, 1)] == pytest.approx([1 / 6, 2 / 3, 1 / 6], abs=0.01)
    assert (drawn != np.sign(embed(sample([], 200), seed=1))).any()


def test_nearest_embeddings_share_a_planted_community():
    planted = nx.planted_partition_graph(4, 25, 0.5, 0.01, seed=0)
    vectors = unit(embed(sample(planted.edges, directed=False)))
    nearest = (vectors @ vectors.T - 2 * np.eye(100)).argmax(axis=1)
    assert (nearest // 25 == np.arange(100) // 25).all()


def test_too_many_dimensions_are_refused():
    with pytest.raises(LimitError, match="dimensions"):
        run("fast_rp", sample([], 100), 1000, control=Control(memory_limit=10**6))
