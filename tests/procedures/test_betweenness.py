import random
from collections import Counter
from dataclasses import replace
from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from support.graphs import WEIGHT, random_sample, run, sample

from gql.procedures.centrality._brandes import choose_sources, vertex_credit

pytestmark = pytest.mark.usefixtures("small_chunks")
seeds = pytest.mark.parametrize("seed", range(6))
weightings = pytest.mark.parametrize("options", [{}, {"weight": WEIGHT}], ids=["plain", "weighted"])


def by_edge(outcome):
    return {(a, b): score for a, b, score in outcome.rows}


def drawing(graph, size, seed):
    """A generator that hands NetworkX the sources that gql draws."""

    class Drawn(random.Random):
        def sample(self, population, count):
            return [graph.vertices[source] for source in choose_sources(len(population), size, seed)]

    return Drawn()


@seeds
@weightings
@pytest.mark.parametrize("size", [None, 4])
@pytest.mark.parametrize("normalized", [False, True])
def test_agrees_with_networkx(seed, options, size, normalized):
    graph = random_sample(seed, size=24)
    twin = graph.simple(bool(options))
    theirs = {"k": size, "normalized": normalized, "weight": "weight", "seed": drawing(graph, size, seed)}
    ours = {"normalized": normalized, "sample": size, "seed": seed, **options}
    for endpoints in (False, True):
        expected = nx.betweenness_centrality(twin, endpoints=endpoints, **theirs)
        assert run("betweenness_centrality", graph, endpoints=endpoints, **ours).by_id() == pytest.approx(expected)
    expected = nx.edge_betweenness_centrality(twin, **theirs)
    assert by_edge(run("edge_betweenness_centrality", graph, **ours)) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["betweenness_centrality", "edge_betweenness_centrality"])
def test_threads_change_no_bit(name):
    graph = random_sample(1, size=400, density=4)
    assert run(name, graph, threads=1).rows == run(name, graph, threads=2).rows


def test_one_sampled_source_gives_finite_scores():
    assert np.isfinite(run("betweenness_centrality", random_sample(1), sample=1).table["result"]).all()


def over_all_simple_paths(twin):
    scores = Counter(dict.fromkeys(twin, 0))
    for source, target in permutations(twin, 2):
        costs = {tuple(p): nx.path_weight(twin, p, "weight") for p in nx.all_simple_paths(twin, source, target)}
        best = [path for path, cost in costs.items() if cost == min(costs.values())]
        for path in best:
            scores.update(dict.fromkeys(path[1:-1], 1 / len(best)))
    return scores


@pytest.mark.parametrize("seed", range(0, 16, 2))
def test_zero_weights_without_a_cycle_are_exact(seed):
    graph = random_sample(seed, size=9, density=3)
    graph = replace(graph, edges=[(a, b, float(a > b or w > 2), t) for a, b, w, t in graph.edges])
    expected = over_all_simple_paths(graph.simple(True))
    assert run("betweenness_centrality", graph, False, weight=WEIGHT).by_id() == pytest.approx(dict(expected))


def over_paths_that_close_no_cycle(twin):
    scores, place = Counter(dict.fromkeys(twin, 0)), list(twin).index
    for source in twin:
        before, _ = nx.dijkstra_predecessor_and_distance(twin, source)
        steps = nx.DiGraph((tail, head) for head in before for tail in before[head])
        steps.add_node(source)
        tree = nx.dfs_tree(steps, source, sort_neighbors=lambda names: sorted(names, key=place))
        steps.remove_edges_from([(tail, head) for tail, head in steps.edges if nx.has_path(tree, head, tail)])
        for target in steps:
            paths = list(nx.all_simple_paths(steps, source, target))
            for path in paths:
                scores.update(dict.fromkeys(path[1:-1], 1 / len(paths) / (1 if twin.is_directed() else 2)))
    return scores


@pytest.mark.parametrize("seed", range(12))
def test_cycles_of_zero_weight_are_cut_as_the_help_says(seed):
    graph = random_sample(seed, size=9, density=3)
    graph = replace(graph, edges=[(a, b, float(w > 1.5), t) for a, b, w, t in graph.edges])
    expected = over_paths_that_close_no_cycle(graph.simple(True))
    assert run("betweenness_centrality", graph, False, weight=WEIGHT).by_id() == pytest.approx(dict(expected))


@pytest.mark.parametrize("light", [0.0, 1e-30])
def test_weightless_undirected_edges_are_not_walked_back(light):
    graph = sample([(0, 1, 1.0), (1, 2, light), (2, 3, light), (3, 4, 1.0)], directed=False)
    assert run("betweenness_centrality", graph, False, weight=WEIGHT).table["result"].to_pylist() == [0, 3, 4, 3, 0]


@pytest.mark.parametrize("weighted", [False, True])
def test_path_counts_beyond_a_double(weighted):
    """A chain of diamonds has 2^1200 paths, beside a plain path of the same length that has one."""
    diamonds = 1200
    last = 3 * diamonds
    edges = [edge for v in range(0, last, 3) for side in (v + 1, v + 2) for edge in ((v, side), (side, v + 3))]
    plain = [0, *range(last + 1, last + 2 * diamonds), last]
    rows = sample([*edges, *nx.utils.pairwise(plain)]).subgraph(weighted).simple_outgoing
    credit = vertex_credit(rows, np.zeros(1, np.uint32), endpoints=False)
    assert credit[3:last:3] == pytest.approx(last - np.arange(3, last, 3))
    assert credit[1:last:3] == pytest.approx((last - np.arange(2, last, 3)) / 2)
    assert credit[last + 1 :] == pytest.approx(np.arange(2 * diamonds - 1)[::-1])


@pytest.mark.parametrize("seed", range(8))
def test_girvan_newman_agrees_with_networkx(seed):
    graph = random_sample(seed, size=18)
    twin, place = graph.undirected().simple(), graph.vertices.index

    def first_of_the_highest(current):
        scores = nx.edge_betweenness_centrality(current)
        return min(scores, key=lambda edge: (-round(scores[edge], 10), sorted(map(place, edge))))

    for parts in [list(nx.connected_components(twin)), *nx.community.girvan_newman(twin, first_of_the_highest)]:
        parts = sorted(parts, key=lambda part: min(map(place, part)))
        expected = {name: number for number, part in enumerate(parts) for name in part}
        assert run("gn", graph, len(parts)).by_id() == expected


@pytest.mark.parametrize(("count", "expected"), [(0, [0, 0, 1]), (1, [0, 0, 1]), (2**63 - 1, [0, 1, 2])])
def test_girvan_newman_comes_as_near_to_the_count_as_it_can(count, expected):
    assert run("girvan_newman", sample([(0, 1)], 3), count).table["result"].to_pylist() == expected
