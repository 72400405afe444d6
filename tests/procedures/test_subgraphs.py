import itertools
import random

import networkx as nx
import pytest
from support.graphs import random_sample, run, sample
from support.paths import HUGE, complete, in_vertex_order, linked_vertices, path_row, walked

from gql.errors import ArgumentError, LimitError
from gql.graph.control import Control


@pytest.mark.parametrize("seed", range(30))
def test_cycles_agree_with_networkx(seed, small_chunks):
    graph = random_sample(seed, size=13, density=2.6 - 0.8 * (seed % 2))
    simple, place = walked(graph), graph.vertices.index
    loops = sorted((edge for edge in graph.edges if edge[0] == edge[1]), key=lambda edge: edge[3], reverse=True)
    simple.add_edges_from((a, a, {"weight": 1, "type": name}) for a, _, _, name in loops)
    cycles = []
    for cycle in nx.simple_cycles(simple):
        first = cycle.index(min(cycle, key=place))
        path = cycle[first:] + cycle[: first + 1]
        cycles.append(path if graph.directed else in_vertex_order(graph, [path, path[::-1]])[0])
    for khop in (0, 1, 2, 3, 4, 5, 7, HUGE):
        expected = [path_row(simple, path) for path in in_vertex_order(graph, cycles) if len(path) - 1 <= khop]
        for limit in (3, HUGE):
            assert run("cycle_detection", graph, limit, khop).rows == expected[:limit]


@pytest.mark.parametrize("seed", range(8))
def test_ego_net_agrees_with_networkx(seed, small_chunks):
    graph = random_sample(seed, size=24)
    (source,), place = linked_vertices(graph, seed, 1), graph.vertices.index
    for k in (0, 1, 2, HUGE):
        edges = nx.ego_graph(graph.multigraph(), source, k).edges(data="type")
        turned = [(a, name, b) if graph.directed or place(a) < place(b) else (b, name, a) for a, b, name in edges]
        expected = sorted(turned, key=lambda row: (place(row[0]), place(row[2]), row[1]))
        for limit in (None, 0, 5):
            assert run("ego_net", graph, source, k, limit=limit).rows == expected[:limit]


@pytest.mark.parametrize("seed", range(40))
def test_matches_agree_with_brute_force(seed, small_chunks):
    graph, rng = random_sample(seed, size=8, density=5), random.Random(seed)
    if seed % 3 == 0:
        graph.edges = [(*edge[:3], "e") for edge in graph.edges]
    present = {(a, name, b) for a, b, name in graph.multigraph().to_directed().edges(data="type")}
    # A pattern drawn from the graph itself is sure to match.
    model = list(dict.fromkeys(linked_vertices(graph, seed, 4)))
    among = [(model.index(a), name, model.index(b)) for a, name, b in sorted(present) if a in model and b in model]
    wanted = rng.sample(among, min(len(among), rng.randint(0, 5)))
    vertices = ";".join(f"{label},{name[0]}" for label, name in enumerate(model))
    edges = ";".join(f"{a}, {b}, {name}" for a, name, b in wanted)
    expected = [
        (list(taken), [[taken[a], name, taken[b]] for a, name, b in wanted])
        for taken in itertools.product(*([name for name in graph.vertices if name[0] == each[0]] for each in model))
        if len(set(taken)) == len(taken) and all((taken[a], name, taken[b]) in present for a, name, b in wanted)
    ]
    found = run("graph_matching", graph, HUGE, vertices, edges).rows
    assert found and sorted(found) == sorted(expected)
    for limit in (0, 2):
        assert run("graph_matching", graph, limit, vertices, edges).rows == found[:limit]


def test_matches_come_in_vertex_order():
    found = run("graph_matching", complete(4), HUGE, "x,v;y,v;z,v", "z,y,e;y,x,e").table["vertices"].to_pylist()
    assert found == list(map(list, itertools.permutations(complete(4).vertices, 3)))


@pytest.mark.parametrize(
    ("vertices", "edges", "message"),
    [
        ("", "", "vertices of graph_matching is empty"),
        ("0,v;1", "", "like '0,person'.* not '1'"),
        ("0,v;0,v", "", "'0' twice"),
        ("0,v;1,v", "0,1", "like '0,1,likes'"),
        ("0,v;1,v", "0,2,e", "uses '2'"),
    ],
)
def test_a_malformed_pattern_is_explained(vertices, edges, message):
    with pytest.raises(ArgumentError, match=message):
        run("graph_matching", sample([(0, 1)]), 1, vertices, edges)


def test_a_type_that_the_subgraph_lacks_matches_nothing():
    found = run("graph_matching", sample([(0, 1)]), 1, "0,v;1,post", "0,1,e")
    assert (found.rows, found.warnings) == ([], ["vertices: the matched subgraph has nothing of type 'post'"])


@pytest.mark.parametrize(
    "call", [("cycle_detection", HUGE, 20), ("graph_matching", HUGE, "0,v;1,v;2,v", "0,1,e"), ("ego_net", 0, 1)]
)
def test_results_stay_within_the_memory_limit(call):
    with pytest.raises(LimitError, match=r"give a .*limit"):
        run(call[0], complete(20), *call[1:], control=Control(memory_limit=5000))
