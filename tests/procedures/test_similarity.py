import math
import random
from fractions import Fraction
from itertools import combinations, product

import networkx as nx
import pytest
from support.graphs import WEIGHT, random_sample, run, sample
from support.neighbourhoods import assert_limit_keeps_first_rows, plain, sparse_or_dense

from gql.errors import LimitError
from gql.graph.control import Control

pytestmark = pytest.mark.usefixtures("small_chunks")

# Cosine is squared, so that the oracle can rank by exact fractions.
EXACT = {
    "common": lambda a, b: len(a & b),
    "jaccard": lambda a, b: Fraction(len(a & b), len(a | b) or 1),
    "overlap": lambda a, b: Fraction(len(a & b), min(len(a), len(b)) or 1),
    "cosine": lambda a, b: Fraction(len(a & b) ** 2, len(a) * len(b) or 1),
}


@pytest.fixture(params=range(6))
def graph(request):
    return sparse_or_dense(request.param)


def neighbours(simple):
    return {vertex: set(simple[vertex]) for vertex in simple}


def sharing_pairs(graph):
    near = neighbours(plain(graph))
    return [(a, b) for a, b in combinations(graph.vertices, 2) if near[a] & near[b]]


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_assortativity(seed, weighted):
    graph = random_sample(seed, lightest=0)
    for types in product(["in", "out"], repeat=2):
        expected = pytest.approx(nx.degree_assortativity_coefficient(graph.multigraph(weighted), *types, "weight"))
        assert run("degree_assortativity_coefficient", graph, *types, weighted).scalar() == expected
        if weighted:
            assert run("degree_assortativity_coefficient", graph, *types, weight=WEIGHT).scalar() == expected


def test_assortativity_of_equal_degrees_is_null():
    assert run("degree_assortativity_coefficient", sample([(0, 1), (1, 2), (2, 0)])).scalar() is None
    equal_but_for_rounding = sample([(0, 1, 0.1), (0, 1, 0.2), (2, 3, 0.3)])
    assert run("degree_assortativity_coefficient", equal_but_for_rounding, weighted=True).scalar() is None


@pytest.mark.parametrize("weight", [5e-324, 1.7e308])
def test_assortativity_with_extreme_weights(weight):
    star = sample([(0, leaf, weight) for leaf in (1, 2, 3)], directed=False)
    assert run("degree_assortativity_coefficient", star, weighted=True).scalar() == pytest.approx(-1)


def test_average_degree_connectivity(graph):
    for types in product(["in", "out", "in+out"], repeat=2):
        expected = nx.average_degree_connectivity(graph.multigraph(), *(types if graph.directed else ()))
        assert run("average_degree_connectivity", graph, *types).rows == sorted(expected.items())


@pytest.mark.parametrize("metric", ["common", "jaccard"])
def test_vertex_similarity(graph, metric):
    near = neighbours(plain(graph))
    for sources, targets in ((graph.vertices, graph.vertices[1::2]), (graph.vertices[2:3], graph.vertices)):
        expected = [(a, b, float(EXACT[metric](near[a], near[b]))) for a, b in product(sources, targets)]
        assert run("vertex_similarity", graph, sources, targets, metric).rows == expected


@pytest.mark.parametrize("metric", ["common", "jaccard"])
def test_vertex_similarity_ss(graph, metric):
    near = neighbours(plain(graph))
    for source in graph.vertices[:8]:
        scored = [(other, float(EXACT[metric](near[source], near[other]))) for other in graph.vertices]
        ranking = sorted(scored, key=lambda row: -row[1])
        assert run("vertex_similarity_ss", graph, source, 4, metric).rows == ranking[:4]
        found = run("vertex_similarity_ss", graph, source, 2**63 - 1, metric, include_source=False)
        assert found.rows == [row for row in ranking if row[0] != source]


@pytest.mark.parametrize(("minimum", "maximum"), [(0, None), (0.25, None), (0, 0.25), (0.2, 0.5), (1, None)])
def test_jaccard_index(graph, minimum, maximum):
    near = neighbours(plain(graph))
    expected = [
        (a, b, len(near[a] & near[b]), len(near[a] | near[b]), value)
        for a, b, value in nx.jaccard_coefficient(plain(graph), sharing_pairs(graph))
        if minimum <= value < (maximum or 2)
    ]
    assert run("jaccard_index", graph, minimum, maximum).rows == expected


def test_pairs_far_apart_in_vertex_order_are_sorted():
    hub, *leaves = random.Random(0).sample(range(10_000), 60)
    found = run("jaccard_index", sample([(hub, leaf) for leaf in leaves], 10_000))
    assert [row[:2] for row in found.rows] == [(f"v:{a}", f"v:{b}") for a, b in combinations(sorted(leaves), 2)]


@pytest.mark.parametrize(("minimum", "ratio"), [(0, 0), (0.75, 0.1), (0.1, 1.5)])
def test_adamic_adar(graph, minimum, ratio):
    links = plain(graph)
    scored = list(nx.adamic_adar_index(links, sharing_pairs(graph)))
    mean = sum(row[2] for row in scored) / sum(math.comb(degree, 2) for _, degree in links.degree)
    expected = [(a, b, pytest.approx(value)) for a, b, value in scored if value >= max(minimum, ratio * mean)]
    assert run("adamic_adar", graph, minimum, ratio).rows == expected


def test_adamic_adar_keeps_scores_that_equal_the_mean():
    for size in range(5, 30):
        assert len(run("adamic_adar", sample(nx.cycle_graph(size).edges), minimum_ratio=1).rows) == size


@pytest.mark.parametrize("metric", ["jaccard", "overlap", "cosine"])
def test_node_similarity(graph, metric):
    near = neighbours(graph.simple())
    rankings = []
    for a in graph.vertices:
        scored = [(a, b, EXACT[metric](near[a], near[b])) for b in graph.vertices if b != a and near[a] & near[b]]
        rankings.append(sorted(scored, key=lambda row: -row[2]))
    finish = math.sqrt if metric == "cosine" else float
    for k in (0, 1, 4, 2**63 - 1):
        expected = [(a, b, finish(value)) for ranking in rankings for a, b, value in ranking[:k]]
        assert run("node_similarity", graph, k, metric).rows == expected


LEAVES = [f"v:{leaf}" for leaf in range(1, 40)]
LISTINGS = [["jaccard_index"], ["adamic_adar"], ["node_similarity"], ["vertex_similarity", LEAVES, LEAVES]]


@pytest.mark.parametrize("call", LISTINGS)
def test_limit(call):
    assert_limit_keeps_first_rows(call[0], sample(nx.gnm_random_graph(40, 300, 0, True).edges), *call[1:])


@pytest.mark.parametrize("call", LISTINGS)
def test_too_many_pairs_are_refused_unless_limited(call):
    star = sample([(leaf, 0) for leaf in range(1, 40)])
    with pytest.raises(LimitError, match=r"pairs.*set a limit"):
        run(call[0], star, *call[1:], control=Control(memory_limit=1000))
    assert len(run(call[0], star, *call[1:], limit=20, control=Control(memory_limit=1000)).rows) == 20
