import networkx as nx
import numpy as np
import pytest
from support.graphs import random_sample, run, sample
from support.labels import starting_labels


def check(name, graph, seed, hops):
    labels, arguments, comparable = starting_labels(graph, seed)
    expected = {
        vertex: min((labels[other] for other in near if labels[other] is not None), default=None)
        for vertex, near in nx.all_pairs_shortest_path_length(graph.undirected().simple(), hops)
    }
    found = run(name, graph, hops, **arguments).by_id()
    assert {vertex: comparable(label) for vertex, label in found.items()} == expected


@pytest.mark.parametrize("name", ["connected_components", "gsa_connected_components"])
@pytest.mark.parametrize("hops", [None, 0, 1, 3, 9, 2**63 - 1])
@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_networkx(name, seed, hops):
    check(name, random_sample(seed, size=30, density=1.2), seed, hops)


def test_threads_that_race_agree_with_networkx(small_chunks):
    check("connected_components", sample(np.random.default_rng(0).integers(0, 2000, (3000, 2)).tolist(), 2000), 0, 3)


def test_notes_when_the_iterations_were_too_few():
    path = sample([(0, 1), (0, 2), (2, 3), (0, 4)])
    assert run("connected_components", path, 1).notes == ["did not converge in 1 round"]
    assert run("connected_components", path, 2).notes == []
