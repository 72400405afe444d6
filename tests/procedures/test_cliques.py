import networkx as nx
import pytest
from support.graphs import random_sample, run, sample

import gql
from gql.graph.control import Control


def check(graph, min_size):
    found = [clique for (clique,) in run("maximal_cliques", graph, min_size).rows]
    expected = [sorted(each, key=graph.vertices.index) for each in nx.find_cliques(graph.undirected().simple())]
    assert sorted(found) == sorted(each for each in expected if len(each) >= min_size)
    assert [clique for (clique,) in run("maximal_cliques", graph, min_size, limit=11).rows] == found[:11]


@pytest.mark.parametrize("min_size", [0, 2, 3, 5])
@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_networkx(seed, min_size, small_chunks):
    check(random_sample(seed, size=30, density=2 + 2 * seed), min_size)


@pytest.mark.parametrize("size", [65, 66, 140])
def test_more_candidates_than_bits_in_a_word(size):
    check(sample(nx.complement(nx.gnm_random_graph(size, 6 * (size > 65), seed=1)).edges), 3)


def test_a_limit_or_the_memory_limit_ends_a_huge_search():
    graph = sample(nx.complete_multipartite_graph(*[3] * 30).edges)
    assert [len(clique) for (clique,) in run("maximal_cliques", graph, limit=2).rows] == [30, 30]
    with pytest.raises(gql.LimitError, match="set a limit"):
        run("maximal_cliques", graph, control=Control(memory_limit=10**6))
