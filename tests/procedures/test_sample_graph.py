import networkx as nx
import pytest
from support.graphs import random_sample, run, sample


def sampled(graph, fraction, **named):
    return [name for (name,) in run("sample_graph", graph, fraction, **named).rows]


@pytest.mark.parametrize("seed", range(4))
def test_a_larger_fraction_adds_to_the_sample(seed, small_chunks):
    graph = random_sample(seed, size=60)
    none, some, more, every = (sampled(graph, fraction, seed=seed) for fraction in (0, 0.2, 0.6, 1))
    assert (none, every) == ([], graph.vertices)
    assert set(some) < set(more)


@pytest.mark.parametrize(("fraction", "count"), [(0.07, 7), (0.071, 8), (1e-9, 1)])
def test_the_size_is_rounded_up(fraction, count):
    assert len(sampled(sample([], 100), fraction)) == count


def test_the_sample_hangs_together_and_follows_the_seed():
    graph = sample(nx.random_regular_graph(4, 1000, seed=1).edges, directed=False)
    assert nx.is_connected(graph.simple().subgraph(sampled(graph, 0.05)))
    assert sampled(graph, 0.05) != sampled(graph, 0.05, seed=1)
