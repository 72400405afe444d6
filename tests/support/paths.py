"""Brute-force answers about paths on a `Sample`."""

import itertools
import random
from dataclasses import replace

import networkx as nx

from support.graphs import sample

HUGE = 2**63 - 1


def complete(count, directed=True):
    return sample(itertools.permutations(range(count), 2), directed=directed)


def linked_vertices(graph, seed, count):
    """Some vertices that have edges, mostly from the largest component."""
    rng = random.Random(seed)
    return [rng.choice(graph.edges)[rng.randrange(2)] for _ in range(count)]


def in_vertex_order(graph, sequences):
    return sorted(sequences, key=lambda sequence: list(map(graph.vertices.index, sequence)))


def path_row(simple, path):
    """The row of a path along the edges of a NetworkX graph."""
    steps = [simple.edges[step] for step in itertools.pairwise(path)]
    return path, [step["type"] for step in steps], len(steps), sum(step["weight"] for step in steps)


def walked(graph, direction=0, weighted=False):
    """The simple graph for ArcGraph's direction codes. Without weights, the first type stands for parallel edges."""
    graph = graph if weighted else replace(graph, edges=[(a, b, 1, name) for a, b, _, name in graph.edges])
    simple = (graph.undirected() if direction == 2 else graph).simple(weighted)
    return simple.reverse() if direction == 1 and graph.directed else simple


def every_path(graph, simple, source, target, most_hops=None):
    paths = in_vertex_order(graph, nx.all_simple_paths(simple, source, target, most_hops))
    return [path_row(simple, path) for path in paths]


def shown_cycle(error):
    return error.value.message.split("cycle")[1].split(";")[0].rsplit(": ", 1)[-1].strip().split(" → ")
