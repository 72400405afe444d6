import itertools
import random
from dataclasses import replace

import networkx as nx
import pytest
from support.graphs import random_sample, run, sample
from support.paths import HUGE, complete, in_vertex_order, linked_vertices, shown_cycle, walked

from gql.errors import ArgumentError, EvaluationError, LimitError
from gql.graph.control import Control


@pytest.mark.parametrize("seed", range(10))
def test_visiting_orders_agree_with_networkx(seed, small_chunks):
    graph = random_sample(seed, size=30)
    simple, (source,) = graph.simple(), linked_vertices(graph, seed, 1)

    def in_order(names):
        return sorted(names, key=graph.vertices.index)

    preorder = dict(zip(nx.dfs_preorder_nodes(simple, source, sort_neighbors=in_order), itertools.count()))
    assert run("dfs", graph, source).by_id() == dict.fromkeys(graph.vertices, -1) | preorder
    for limit, depth in itertools.product([0, 3, HUGE], [None, 0, 2, HUGE]):
        tree = list(nx.bfs_edges(simple, source, depth_limit=depth, sort_neighbors=in_order))[:limit]
        assert run("bfs_generic", graph, source, limit, "edges", depth=depth).rows == tree
        assert run("bfs_generic", graph, source, limit, depth=depth).rows == [edge[::-1] for edge in tree]


@pytest.mark.parametrize(("v_type", "e_type"), [(None, None), ("b", None), (["a", "b"], "e"), ("a", ["f"])])
@pytest.mark.parametrize("seed", range(6))
def test_khop_agrees_with_networkx(seed, v_type, e_type, small_chunks):
    graph, direction = random_sample(seed, size=24, density=3), seed % 3
    sources = sorted(set(linked_vertices(graph, seed, 8)), key=graph.vertices.index)
    simple = walked(replace(graph, edges=[edge for edge in graph.edges if edge[3] in (e_type or "ef")]), direction)
    allowed = [name for name in simple if name[0] in (v_type or "ab")]
    hops = {each: nx.single_source_shortest_path_length(simple.subgraph([each, *allowed]), each) for each in sources}
    for low, high in (0, 0), (0, 1), (1, 1), (2, 3), (3, HUGE), (HUGE, HUGE):
        pairs = in_vertex_order(graph, [(a, b) for a in sources for b in hops[a] if low <= hops[a][b] <= high])
        arguments = ("multi_source_khop", graph, sources, v_type, e_type, direction, low, high)
        for limit in (None, 0, 7):
            assert run(*arguments, limit=limit).rows == pairs[:limit]
        assert run(*arguments, True).rows == [(each, sum(a == each for a, _ in pairs)) for each in sources]


def test_khop_explains_odd_arguments():
    found = run("multi_source_khop", sample([(0, 1)]), [0], "v", "ee")
    assert (found.rows, found.warnings) == (
        [],
        ["e_type: the matched subgraph has nothing of type 'ee'; did you mean e?"],
    )
    with pytest.raises(ArgumentError, match="at most khop2"):
        run("multi_source_khop", sample([(0, 1)]), [0], khop1=2)
    with pytest.raises(LimitError, match="give a limit"):
        run("multi_source_khop", complete(20), list(range(20)), control=Control(memory_limit=1000))


@pytest.mark.parametrize("seed", range(10))
def test_boundaries_agree_with_their_definitions(seed, small_chunks):
    graph = random_sample(seed)
    first, edges = linked_vertices(graph, seed, 5), set(graph.multigraph().to_directed().edges())
    for second in (None, linked_vertices(graph, ~seed, 6)):
        expected = nx.node_boundary(graph.simple(), first, second)
        assert run("node_boundary", graph, first, second).rows == [
            (name,) for name in graph.vertices if name in expected
        ]
        pairs = {(a, b) for a, b in edges if a in first and (b in second if second else b not in first)}
        pairs = pairs if graph.directed else {tuple(sorted(pair, key=graph.vertices.index)) for pair in pairs}
        for limit in (None, 0, 2, HUGE):
            assert run("edge_boundary", graph, first, second, limit=limit).rows == in_vertex_order(graph, pairs)[:limit]


@pytest.mark.parametrize("seed", range(0, 16, 2))
def test_topological_sort_agrees_with_networkx(seed, small_chunks):
    graph = random_sample(seed, size=30)
    rank = random.Random(seed).sample(graph.vertices, len(graph.vertices)).index
    graph.edges = [edge for edge in graph.edges if rank(edge[0]) < rank(edge[1])]
    order = nx.lexicographical_topological_sort(graph.simple(), graph.vertices.index)
    assert run("topological_sort", graph).by_id() == dict(zip(order, itertools.count()))


@pytest.mark.parametrize("seed", range(8))
def test_topological_sort_shows_a_cycle(seed):
    graph = random_sample(seed)
    with pytest.raises(EvaluationError, match="cycle") as error:
        run("topological_sort", graph)
    cycle = shown_cycle(error)
    assert cycle[0] == cycle[-1] and len(cycle) > 1 and nx.is_path(graph.multigraph(), cycle)


def test_a_long_cycle_is_shown_in_part():
    with pytest.raises(EvaluationError, match=r"cycle v:0 → v:1 .* v:19 → … 80 more → v:0"):
        run("topological_sort", sample([(i, (i + 1) % 100) for i in range(100)]))
