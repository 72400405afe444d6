"""Oracles and checks for the procedures that look at simple neighbourhoods."""

import networkx as nx

from support.graphs import random_sample, run, sample


def plain(graph):
    """The simple undirected graph."""
    return graph.undirected().simple()


def sparse_or_dense(seed):
    """From seed 4 on, degrees are high enough for the kernels to renumber, search and sort as they do on big graphs."""
    return random_sample(seed) if seed < 4 else random_sample(seed, size=70, density=16)


def hub_sample(seed, count=150):
    """A few hubs, anywhere in vertex order, among vertices of low degree."""
    shuffled = nx.utils.create_py_random_state(seed).sample(range(count), count)
    edges = [*nx.powerlaw_cluster_graph(count, 2, 0.6, seed).edges, *((0, leaf) for leaf in range(1, count))]
    return sample([(shuffled[a], shuffled[b]) for a, b in edges], count, seed % 2 == 0)


def sorted_groups(graph, groups):
    """Each group in vertex order, and then the groups."""
    place = {name: number for number, name in enumerate(graph.vertices)}
    numbered = sorted(sorted(map(place.get, group)) for group in groups)
    return [tuple(graph.vertices[number] for number in group) for group in numbered]


def assert_limit_keeps_first_rows(name, graph, *arguments):
    rows = run(name, graph, *arguments).rows
    assert len(rows) > 2
    for limit in (0, 1, len(rows) // 2, len(rows), 2**63 - 1):
        assert run(name, graph, *arguments, limit=limit, threads=2).rows == rows[:limit]
