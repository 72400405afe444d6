import itertools
import random
from dataclasses import replace

import networkx as nx
import pytest
from support.graphs import WEIGHT, random_sample, run, sample

import gql
from gql.graph.control import Control


@pytest.mark.parametrize("seed", range(8))
def test_eccentricity_agrees_with_networkx(seed):
    graph, weighted = random_sample(seed, size=30, lightest=0), seed > 3
    expected = {name: max(own.values()) for name, own in nx.all_pairs_dijkstra_path_length(graph.simple(weighted))}
    assert run("eccentricity", graph, *[WEIGHT] * weighted).by_id() == expected


@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_longest_path_agrees_with_bellman_ford(seed, small_chunks):
    graph, weighted = random_sample(seed, size=30, density=4, lightest=-6), seed > 2
    rank = random.Random(seed).sample(graph.vertices, len(graph.vertices)).index
    graph = replace(graph, edges=[edge for edge in graph.edges if rank(edge[0]) < rank(edge[1])])
    negated = nx.MultiDiGraph([("start", name, {"weight": 0}) for name in graph.vertices])
    negated.add_weighted_edges_from((a, b, -weight if weighted else -1) for a, b, weight, _ in graph.edges)
    least = nx.single_source_bellman_ford_path_length(negated, "start")
    assert run("longest_path", graph, *[WEIGHT] * weighted).by_id() == {name: -least[name] for name in graph.vertices}


def test_longest_path_shows_a_cycle():
    with pytest.raises(gql.EvaluationError, match="no longest path, because of the cycle v:1 → v:2 → v:1"):
        run("longest_path", sample([(0, 1), (1, 2), (2, 1)]))


@pytest.mark.parametrize("seed", range(12))
def test_bipartite_matching_is_as_large_as_that_of_networkx(seed):
    rng = random.Random(seed)
    graph = sample([(2 * rng.randrange(90), 2 * rng.randrange(90) + 1) for _ in range(120 + 25 * seed)], 180)
    rows, links = run("bipartite_matching", graph).rows, graph.undirected().simple()
    assert set(rows) <= {edge[:2] for edge in graph.edges}
    assert (
        len({*itertools.chain(*rows)})
        == 2 * len(rows)
        == len(nx.bipartite.maximum_matching(links, graph.vertices[::2]))
    )


def test_bipartite_matching_names_a_vertex_on_both_sides():
    with pytest.raises(gql.EvaluationError, match="v:1 is both a source and a target"):
        run("bipartite_matching", sample([(0, 1), (1, 2)]))


@pytest.mark.parametrize("count", [1, 2, 4])
@pytest.mark.parametrize("seed", range(8))
def test_steiner_tree_against_the_lightest_by_brute_force(seed, count, small_chunks):
    graph, weighted = random_sample(seed, size=11, lightest=0), seed > 1
    links = graph.undirected().simple(weighted)
    part = sorted(max(nx.connected_components(links), key=len))
    terminals = random.Random(seed).sample(part, min(count, len(part)))
    others = [name for name in part if name not in terminals]
    choices = (
        links.subgraph([*terminals, *more]) for size in range(12) for more in itertools.combinations(others, size)
    )
    lightest = min(nx.minimum_spanning_tree(each).size("weight") for each in choices if nx.is_connected(each))
    rows = run("steiner_tree", graph, terminals, *[WEIGHT] * weighted).rows
    tree = nx.MultiGraph([row[:2] for row in rows])
    tree.add_nodes_from(terminals)
    assert nx.is_tree(tree)
    assert {name for name, degree in tree.degree if degree == 1} <= {*terminals}
    assert all(links[a][b]["weight"] == weight for a, b, weight in rows)
    assert sum(row[2] for row in rows) <= lightest * max(2 - 2 / len(terminals), 1)


def test_steiner_tree_of_terminals_that_are_apart():
    outcome = run("steiner_tree", sample([(0, 1, 1e308), (1, 2, 1e308), (3, 4)]), [0, 2, 3], WEIGHT)
    assert outcome.rows == [("v:0", "v:1", 1e308), ("v:1", "v:2", 1e308)]
    assert outcome.warnings == ["terminals: no path connects v:0 and v:3, so the result is a forest"]


def expected_reach(graph, seeds, probability):
    """Over every outcome of the tries."""
    total = 0
    for succeeds in itertools.product([False, True], repeat=len(graph.edges)):
        live, reached = list(itertools.compress(graph.edges, succeeds)), set(seeds)
        for a, b, _, _ in live * len(live):
            reached |= {b} if a in reached else set()
        total += len(reached) * probability ** len(live) * (1 - probability) ** (len(succeeds) - len(live))
    return total


@pytest.mark.parametrize("probability", [0.1, 0.6])
def test_influence_is_greedy_by_the_exact_expectation(probability):
    graph, seeds = sample([(0, 1), (0, 1), (0, 2), (2, 3), (3, 0), (4, 3), (4, 5), (5, 5)], 7), []
    for name, gain in run("influence_maximization", graph, 4, probability).rows:
        before = expected_reach(graph, seeds, probability)
        gains = {each: expected_reach(graph, [*seeds, each], probability) - before for each in graph.vertices}
        assert gain == pytest.approx(gains[name], abs=0.04) == max(gains.values())
        seeds.append(name)


def test_influence_is_exact_without_chance():
    graph = sample([(3, 1), (1, 2), (4, 2), (4, 0)])
    assert run("influence_maximization", graph, 9, 1).rows == [
        ("v:3", 3),
        ("v:4", 2),
        ("v:0", 0),
        ("v:1", 0),
        ("v:2", 0),
    ]
    assert run("influence_maximization", graph, 2, 0).rows == [("v:0", 1), ("v:1", 1)]
    with pytest.raises(gql.LimitError, match="sampled cascades"):
        run("influence_maximization", graph, 1, control=Control(memory_limit=10**5))
