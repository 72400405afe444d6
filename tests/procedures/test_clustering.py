import math
from collections import Counter
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from support.graphs import run, sample
from support.neighbourhoods import assert_limit_keeps_first_rows, hub_sample, plain, sorted_groups, sparse_or_dense

from gql.errors import LimitError
from gql.graph import csr
from gql.graph.control import Control
from gql.graph.names import VertexNames
from gql.graph.subgraph import Subgraph
from gql.procedures.clustering import _triangles, k_truss
from gql.procedures.clustering.triadic_census import triadic_census

pytestmark = pytest.mark.usefixtures("small_chunks")


@pytest.fixture(params=range(10))
def graph(request):
    return sparse_or_dense(request.param) if request.param < 8 else hub_sample(request.param)


def all_triangles(graph):
    links = plain(graph)
    found = {frozenset((a, b, c)) for a, b in links.edges for c in nx.common_neighbors(links, a, b)}
    return sorted_groups(graph, found)


@pytest.mark.parametrize("hub_count", [0, 20, 70, 4096])
def test_triangles(graph, hub_count, monkeypatch):
    monkeypatch.setattr(_triangles, "_HUB_COUNT", hub_count)
    assert run("triangles", graph).by_id() == nx.triangles(plain(graph))


def test_clustering_and_its_mean(graph):
    expected = nx.clustering(graph.simple())
    assert run("clustering", graph).by_id() == pytest.approx(expected)
    assert run("avg_clustering", graph).scalar() == pytest.approx(np.mean(list(expected.values())))


def test_degree_threshold_drops_triangles_but_not_degrees(graph):
    simple = graph.simple()
    threshold = sorted(degree for _, degree in simple.degree)[-3] - 1
    # Weighted clustering multiplies the sides of a triangle, so a side of weight 0 drops it.
    for a, b, data in simple.edges(data=True):
        data["weight"] = int(max(simple.degree[a], simple.degree[b]) <= threshold)
    expected = nx.clustering(simple, weight="weight")
    assert run("clustering", graph, threshold).by_id() == pytest.approx(expected)
    assert run("avg_clustering", graph, threshold).scalar() == pytest.approx(np.mean(list(expected.values())))


def test_transitivity_and_global_coefficient(graph):
    links = plain(graph)
    triplets, expected = sum(math.comb(degree, 2) for _, degree in links.degree), nx.transitivity(links)
    assert run("transitivity", graph).scalar() == pytest.approx(expected)
    found = run("global_clustering_coefficient", graph).rows
    assert found == [(triplets, len(all_triangles(graph)), pytest.approx(expected))]


def test_local_coefficient_and_its_mean(graph):
    simple, links = graph.simple(), plain(graph)
    expected = []
    for vertex in graph.vertices:
        possible = list((permutations if graph.directed else combinations)(links[vertex], 2))
        present = sum(simple.has_edge(*pair) for pair in possible)
        expected.append((vertex, links.degree[vertex], present, present / max(len(possible), 1)))
    assert run("local_clustering_coefficient", graph).rows == expected
    mean = np.mean([score for _, degree, _, score in expected if degree > 1])
    assert run("average_clustering_coefficient", graph).rows == [(len(expected), pytest.approx(mean))]


def test_triangles_are_listed_in_order(graph):
    expected, simple = all_triangles(graph), graph.simple()

    def bitmask(a, b, c):
        sides = [(c, b), (b, c), (c, a), (a, c), (b, a), (a, b)]
        return sum(simple.has_edge(*side) << bit for bit, side in enumerate(sides))

    assert run("triangle_enumerator", graph).rows == expected
    assert run("triangle_listing", graph).rows == [(*corners, bitmask(*corners)) for corners in expected]


@pytest.mark.parametrize("call", [["triangle_enumerator"], ["triangle_listing"], ["k_truss", 4]])
def test_limit(call):
    assert_limit_keeps_first_rows(call[0], sparse_or_dense(4), *call[1:])


def test_too_many_triangles_are_refused_unless_limited():
    clique = sample(combinations(range(40), 2))
    with pytest.raises(LimitError, match=r"triangles.*set a limit"):
        run("triangle_listing", clique, control=Control(memory_limit=1000))
    assert len(run("triangle_listing", clique, limit=50, control=Control(memory_limit=1000)).rows) == 50


@pytest.mark.parametrize("seed", range(8))
def test_triadic_census(seed):
    graph = sparse_or_dense(seed)
    simple = graph.simple()
    if graph.directed:
        expected = list(nx.triadic_census(simple).items())
    else:
        sizes = Counter(
            (b in simple[a]) + (c in simple[a]) + (c in simple[b]) for a, b, c in combinations(graph.vertices, 3)
        )
        expected = [(f"{size}{3 - size}", sizes[size]) for size in range(4)]
    assert run("triadic_census", graph).rows == expected


def test_a_census_count_beyond_64_bits_is_null_with_a_warning(monkeypatch):
    monkeypatch.undo()
    count = 3_900_000
    rows = csr.by_target(count, np.array([0], np.uint32), np.array([1], np.uint32))
    with Control().active() as control:
        table = triadic_census.run(Subgraph(VertexNames({"v": pa.array(np.arange(count))}), rows), {})
    assert table["count"].to_pylist()[:3] == [None, count - 2, 0]
    assert str(math.comb(count, 3) - (count - 2)) in control.warnings[0]


@pytest.mark.parametrize("recount_share", [0, 0.05, 1])
def test_k_truss(graph, recount_share, monkeypatch):
    monkeypatch.setattr(k_truss, "_RECOUNT_SHARE", recount_share)
    truss = plain(graph)
    for k in (0, 2, 3, 4, 5, 7, 9, 12, 2**63 - 1):
        truss = nx.k_truss(truss, k)
        assert run("k_truss", graph, k).rows == sorted_groups(graph, truss.edges)


def test_undefined_means_are_null():
    assert run("avg_clustering", sample([])).scalar() is None
    assert run("transitivity", sample([(0, 1)])).scalar() == 0
    assert run("global_clustering_coefficient", sample([(0, 1)])).rows == [(0, 0, None)]
    assert run("average_clustering_coefficient", sample([(0, 1)])).rows == [(2, None)]
