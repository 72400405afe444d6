import itertools
from collections import Counter

import pytest
from support.graphs import WEIGHT, random_sample, run, sample
from support.paths import HUGE, complete

from gql.errors import LimitError
from gql.graph.control import Control


def walk_chances(graph, start, length, weighted, p, q):
    """The chance of each (path, edge types, cost)."""
    edges = graph.multigraph(weighted).to_directed()
    chances = Counter({((start,), (), 0): 1.0})
    for _ in range(length):
        before, chances = chances, Counter()
        for (path, types, cost), chance in before.items():
            options = Counter()
            for _, there, edge in edges.out_edges(path[-1], data=True):
                bias = 1 if len(path) == 1 else 1 / p if there == path[-2] else 1 if there in edges[path[-2]] else 1 / q
                options[(*path, there), (*types, edge["type"]), cost + edge["weight"]] += edge["weight"] * bias
            options = +options or Counter({(path, types, cost): 1})
            for walk, share in options.items():
                chances[walk] += chance * share / options.total()
    return chances


@pytest.mark.parametrize(("p", "q"), [(1, 1), (0.25, 3), (4, 0.5), (1e-9, 1)])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_walks_have_the_defined_chances(seed, weighted, p, q):
    graph, count = random_sample(seed, size=6, lightest=0), 4000
    start = graph.edges[0][0]
    found = run("random_walk", graph, [start], 3, walks=count, weight=WEIGHT if weighted else None, p=p, q=q)
    seen = Counter((tuple(path), tuple(types), cost) for path, types, _, cost in found.rows)
    chances = walk_chances(graph, start, 3, weighted, p, q)
    assert set(seen) <= set(chances)
    for walk, chance in chances.items():
        assert abs(seen[walk] - count * chance) < 2 + 5 * (count * chance) ** 0.5


@pytest.mark.parametrize("seed", range(4))
def test_a_walk_depends_only_on_the_seed_its_start_and_its_number(seed, small_chunks):
    graph = random_sample(seed)
    rows = run("random_walk", graph, graph.vertices, 6, walks=3, threads=2).rows
    assert [row[0][0] for row in rows] == [name for name in graph.vertices for _ in range(3)]
    assert run("random_walk", graph, graph.vertices, 6, walks=3, threads=1, limit=7).rows == rows[:7]
    assert run("random_walk", graph, graph.vertices[2:], 6).rows == rows[6::3]
    assert run("random_walk", graph, graph.vertices, 6, walks=3, seed=-1).rows != rows


def test_extreme_sizes():
    line = sample(itertools.pairwise(range(3)))
    assert [row[2] for row in run("random_walk", line, [0], HUGE, walks=HUGE, limit=2).rows] == [2, 2]
    assert run("random_walk", line, [0], 0).rows == [(["v:0"], [], 0, 0)]
    assert run("random_walk", line, [0], 2, walks=0).rows == []
    trap = sample([(0, 1), (1, 0), (2, 3)])
    for graph, length, walks in (complete(3), HUGE, 1), (trap, HUGE, 1), (trap, 1, HUGE):
        with pytest.raises(LimitError, match="smaller length"):
            run("random_walk", graph, [0], length, walks=walks, control=Control(memory_limit=1 << 20))
