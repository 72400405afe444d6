from math import comb

import networkx as nx
import pytest
from support.graphs import random_sample, run, sample
from support.neighbourhoods import plain


@pytest.mark.parametrize("seed", range(8))
def test_vertex_metrics(seed):
    graph = random_sample(seed, density=4)
    simple, links = graph.simple(), plain(graph)
    degrees = [degree for _, degree in links.degree]
    by_direction = [None] * 4
    if graph.directed:
        mutual = simple.to_undirected(reciprocal=True).size()
        by_direction = [links.size() - mutual, mutual]
        by_direction += [max(degree for _, degree in each) for each in (simple.out_degree, simple.in_degree)]
    expected = (
        len(simple),
        simple.size(),
        simple.to_directed().size() / len(simple),
        pytest.approx(nx.density(simple)),
        sum(comb(degree, 2) for degree in degrees),
        max(degrees),
        comb(max(degrees), 2),
        *by_direction,
    )
    assert run("vertex_metrics", graph).rows == [expected]


def test_one_vertex_has_no_density():
    assert run("vertex_metrics", sample([], 1)).rows == [(1, 0, 0.0, None, 0, 0, 0, 0, 0, 0, 0)]


@pytest.mark.parametrize("seed", range(8))
def test_edge_metrics(seed, small_chunks):
    graph = random_sample(seed, density=4)
    links = plain(graph)
    rank = sorted(graph.vertices, key=links.degree).index
    higher = {vertex: sum(rank(other) > rank(vertex) for other in links[vertex]) for vertex in links}
    triangles = [comb(count, 2) for count in higher.values()]
    rectangles = [comb(count, 2) + count * (links.degree[vertex] - count) for vertex, count in higher.items()]
    assert run("edge_metrics", graph).rows == [(sum(triangles), sum(rectangles), max(triangles), max(rectangles))]
