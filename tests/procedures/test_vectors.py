import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.graphs import run, sample, values

import gql
from gql.graph.control import Control

both_metrics = pytest.mark.parametrize("metric", ["cosine", "euclidean"])


def on(name, vectors, *positional, **named):
    rows = vectors.tolist() if isinstance(vectors, np.ndarray) else vectors
    return run(name, sample([], len(rows)), values(lambda vertex: rows[int(vertex[2:])]), *positional, **named)


def neighbours(outcome, k):
    return np.asarray(outcome.table["target"].chunk(0).indices).reshape(-1, k)


def true_distances(vectors, metric):
    distances = cdist(vectors, vectors, metric)
    np.fill_diagonal(distances, np.inf)
    return distances


def blobs(count, length, centres, spread, seed=0):
    rng = np.random.default_rng(seed)
    homes = rng.integers(centres, size=count)
    return rng.normal(size=(centres, length))[homes] + spread * rng.normal(size=(count, length)), homes


@both_metrics
@pytest.mark.parametrize(("count", "length", "k"), [(2, 2, 1), (17, 3, 40), (601, 37, 7)])
def test_knn_agrees_with_scipy(metric, count, length, k):
    vectors = blobs(count, length, 3, 0.5)[0]
    outcome, distances, k = on("knn", vectors, k, metric=metric), true_distances(vectors, metric), min(k, count - 1)
    assert (neighbours(outcome, k) == distances.argsort(axis=1)[:, :k]).all()
    least = np.sort(distances, axis=1)[:, :k].ravel()
    assert outcome.table["result"].to_numpy() == pytest.approx(1 - least if metric == "cosine" else least)
    assert outcome.notes == ["exact"]


@both_metrics
def test_knn_breaks_ties_by_vertex_order(metric):
    vectors = [row for row in np.random.default_rng(0).integers(-3, 4, (70, 3)).tolist() if any(row)]

    def remoteness(a, b):
        product = int(np.dot(a, b))
        return -Fraction(product * abs(product), int(np.dot(b, b))) if metric == "cosine" else math.dist(a, b) // 1e-9

    expected = [
        [j for _, j in sorted((remoteness(a, b), j) for j, b in enumerate(vectors) if j != i)[:9]]
        for i, a in enumerate(vectors)
    ]
    assert neighbours(on("knn", vectors, 9, metric=metric), 9).tolist() == expected


@pytest.mark.parametrize("scale", [1e-300, 1, 1e290])
def test_knn_tells_apart_what_single_precision_cannot(scale):
    vectors = blobs(90, 4, 2, 1e-9)[0]
    expected = true_distances(vectors, "euclidean").argsort(axis=1)[:, :3]
    assert (neighbours(on("knn", vectors * scale, 3, metric="euclidean"), 3) == expected).all()


@both_metrics
@pytest.mark.parametrize("spread", [0.3, 100])
def test_approximate_knn_keeps_its_recall_and_repeats(metric, spread):
    vectors = blobs(2600, 12, 20, spread)[0]
    outcome = on("knn", vectors, 5, metric=metric, exact=False, threads=2)
    distances = true_distances(vectors, metric)
    found = np.take_along_axis(distances, neighbours(outcome, 5), axis=1)
    assert (found <= np.partition(distances, 4, axis=1)[:, 4:5]).mean() >= 0.95
    assert outcome.notes == ["approximate, with a recall of at least 0.95"]
    assert on("knn", vectors, 5, metric=metric, exact=False, threads=1, limit=4001).table == outcome.table[:4001]


@both_metrics
def test_approximate_knn_with_copies_and_an_outlier(metric):
    found = neighbours(on("knn", [[1.0, 2.0]] * 800 + [[-50.0, 1.0]], 2, metric=metric, exact=False), 2)
    assert found.tolist() == [[1, 2], [0, 2]] + [[0, 1]] * 799


@pytest.mark.parametrize("name", ["knn", "k_means"])
@pytest.mark.parametrize(
    ("second", "message"),
    [
        (None, "v:1 is null"),
        ([1.0], "v:1 has length 1, but that of v:0 has length 2"),
        ([1.0, None], "v:1 holds a null"),
        ([1.0, math.nan], "v:1 holds NaN"),
        ([math.inf, 1.0], "v:1 holds an infinite"),
    ],
)
def test_a_faulty_vector_is_named(name, second, message):
    with pytest.raises(gql.ArgumentError, match=message):
        on(name, [[1.0, 2.0], second], 1)


@pytest.mark.parametrize("written", ["a.age", "[a.name]", "[[a.x]]", "[a.x, a.name]", "{x: a.x}", "[a]"])
def test_vectors_must_be_lists_of_numbers(people, written):
    with pytest.raises(gql.DataTypeError, match="list of numbers"):
        people.execute(f"MATCH (a:person) CALL knn((a), {written}) YIELD result")


def test_knn_refuses_what_it_cannot_do():
    with pytest.raises(gql.ArgumentError, match="v:1 is all zeros"):
        on("knn", [[1, 2], [0, 0]])
    with pytest.raises(gql.ArgumentError, match="v:0 is empty"):
        on("knn", [[], []])
    with pytest.raises(gql.EvaluationError, match="too far apart"):
        on("knn", [[1e308], [-1e308]], metric="euclidean")
    with pytest.raises(gql.LimitError, match="lower k"):
        on("knn", np.ones((300, 2)), 299, control=Control(memory_limit=10**6))


@pytest.mark.parametrize("seed", range(4))
def test_k_means_ends_with_each_vertex_nearest_to_its_own_mean(seed, small_chunks):
    vectors = blobs(200, 5, 4, 1, seed)[0]
    clusters = np.array(list(on("k_means", vectors, 6, seed=seed).by_id().values()))
    assert list(dict.fromkeys(clusters)) == list(range(6))
    means = [vectors[clusters == each].mean(axis=0) for each in range(6)]
    assert (cdist(vectors, means).argmin(axis=1) == clusters).all()


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_k_means_finds_separate_blobs(scale):
    vectors, homes = blobs(300, 8, 7, 0.02)
    clusters = on("k_means", vectors * scale, 7).by_id().values()
    assert len(set(zip(homes, clusters, strict=True))) == len(set(clusters)) == 7


def test_k_means_with_fewer_distinct_vectors_than_k():
    assert list(on("k_means", [[5], [1], [5], [1]], 9).by_id().values()) == [0, 1, 0, 1]
