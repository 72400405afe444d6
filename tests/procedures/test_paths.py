import itertools
import random

import networkx as nx
import pytest
from support.graphs import WEIGHT, random_sample, run, sample, values
from support.paths import HUGE, complete, every_path, in_vertex_order, linked_vertices, path_row, walked

from gql.errors import ArgumentError, Interrupted, LimitError
from gql.graph import control
from gql.graph.control import Control


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(18))
def test_lightest_paths_agree_with_brute_force(seed, weighted, small_chunks):
    graph, direction = random_sample(seed, size=10), seed % 3
    graph.edges = [(a, b, [0, 0, 1, 1, 2, 6][int(4 * w) % 6], t) for a, b, w, t in graph.edges]
    simple = walked(graph, direction, weighted)
    for source, target in itertools.product(linked_vertices(graph, seed, 2), repeat=2):
        paths = every_path(graph, simple, source, target)
        for k in (0, 1, 2, 3, HUGE):
            allowed = [row for row in paths if row[2] <= k]
            lightest = [row for row in allowed if row[3] == min(row[3] for row in allowed)]
            arguments = (graph, source, target, k, direction, *[WEIGHT] * weighted)
            assert run("all_shortest_path", *arguments).rows == lightest
            assert run("all_shortest_path", *arguments, limit=1).rows == lightest[:1]
            assert run("shortest_path", *arguments).rows == sorted(lightest, key=lambda row: row[2])[:1]


def test_a_bound_on_hops_may_need_a_heavier_start():
    graph = sample([(0, 1, 1), (1, 2, 1), (0, 2, 5), (2, 3, 1), (3, 4, 1), (2, 4, 5)])
    assert [(row[2], row[3]) for row in run("all_shortest_path", graph, 0, 4, 3, WEIGHT).rows] == [(3, 7), (3, 7)]


@pytest.mark.parametrize("seed", range(30))
def test_simple_paths_agree_with_networkx(seed, small_chunks):
    graph = random_sample(seed, size=12, density=2.6 - 0.8 * (seed % 2))
    simple = walked(graph)
    sources, targets = linked_vertices(graph, seed, 3), linked_vertices(graph, ~seed, 1 + seed % 3)
    for k in (0, 1, 3, 5, 7, HUGE):
        paths = [path for start in set(sources) for path in nx.all_simple_paths(simple, start, targets, min(k, 20))]
        expected = [path_row(simple, path) for path in in_vertex_order(graph, paths) if len(path) > 1]
        assert run("all_path_search", graph, sources, targets, k).rows == expected
        assert run("all_path_search", graph, sources, targets, k, limit=4).rows == expected[:4]
        from_first = [row for row in expected if row[0][0] == sources[0]]
        assert run("all_simple_paths", graph, targets, sources[0], k).rows == from_first


@pytest.mark.parametrize("k", [25, HUGE])
def test_a_dead_end_with_countless_paths_is_not_searched_through(k):
    graph = sample([(a, b, 0) for a, b in itertools.permutations(range(30), 2)] + [(0, 30, 1)])
    assert run("all_simple_paths", graph, [30], 0, k).table["path"].to_pylist() == [["v:0", "v:30"]]
    assert run("all_shortest_path", graph, 0, 30, k, WEIGHT).table["path"].to_pylist() == [["v:0", "v:30"]]


def test_countless_paths_meet_a_limit():
    assert len(run("all_simple_paths", complete(20), [19], 0, 19, limit=1000).table) == 1000
    with pytest.raises(LimitError, match="give a limit"):
        run("all_simple_paths", complete(20), [19], 0, 19, control=Control(memory_limit=1 << 20))
    with pytest.raises(LimitError, match="smaller k"):
        run("k_shortest_paths", complete(20), 0, 19, HUGE, control=Control(memory_limit=1 << 18))


def test_countless_paths_can_be_stopped():
    class StopsHalfWay(Control):
        def report(self, fraction):
            if fraction > 0.5:
                self.stop()

    with pytest.raises(Interrupted):
        run("all_simple_paths", complete(20), [19], 0, 19, limit=100_000, control=StopsHalfWay())


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(16))
def test_k_shortest_paths_agree_with_brute_force(seed, weighted, small_chunks):
    graph = random_sample(seed, size=10, lightest=0)
    source, target = linked_vertices(graph, seed, 2)
    expected = every_path(graph, walked(graph, 0, weighted), source, target)
    found = run("k_shortest_paths", graph, source, target, HUGE, *[WEIGHT] * weighted).rows
    assert sorted(found) == sorted(expected)
    assert [row[3] for row in found] == sorted(row[3] for row in expected)
    for k, limit in (0, None), (3, None), (5, 2):
        assert (
            run("k_shortest_paths", graph, source, target, k, *[WEIGHT] * weighted, limit=limit).rows
            == found[:k][:limit]
        )


@pytest.mark.parametrize("seed", range(6))
def test_k_shortest_paths_agree_with_networkx_on_a_grid_with_gaps(seed):
    rng, grid = random.Random(seed), nx.convert_node_labels_to_integers(nx.grid_2d_graph(9, 9))
    graph = sample([(a, b, rng.randint(0, 6)) for a, b in grid.edges if rng.random() < 0.8], 81, directed=False)
    simple = graph.simple(True)
    source, *_, target = sorted(max(nx.connected_components(simple), key=len), key=graph.vertices.index)
    expected = itertools.islice(nx.shortest_simple_paths(simple, source, target, "weight"), 60)
    found = run("k_shortest_paths", graph, source, target, 60, WEIGHT).rows
    assert [row[3] for row in found] == [nx.path_weight(simple, path, "weight") for path in expected]
    assert len({tuple(row[0]) for row in found if nx.is_simple_path(simple, row[0])}) == 60


def test_the_dead_ends_along_a_path_are_not_tried_from_python(monkeypatch):
    length, turns = 500, []
    comb = sample([*itertools.pairwise(range(length)), *((v, length + v) for v in range(length))], directed=False)
    monkeypatch.setattr(control, "checkpoint", lambda *_: turns.append(None))
    assert run("k_shortest_paths", comb, 0, length - 1, 2).table["hops"].to_pylist() == [length - 1]
    assert len(turns) < length / 10


@pytest.mark.parametrize("seed", range(16))
def test_astar_is_lightest_with_any_estimates_that_are_not_too_great(seed, small_chunks):
    graph, rng = random_sample(seed, size=50, lightest=0), random.Random(seed)
    simple, (source, target) = graph.simple(True), linked_vertices(graph, seed, 2)
    remaining = nx.shortest_path_length(simple, target=target, weight="weight")
    estimates = {name: remaining.get(name, 99) * rng.choice([0, 0.5, 1, 1]) - rng.choice([0, 0, 9]) for name in simple}
    found = run("astar", graph, source, target, WEIGHT, values(estimates.get)).rows
    expected = [(source, target, remaining[source])] if source in remaining else []
    assert [(row[0][0], row[0][-1], row[3]) for row in found] == expected
    assert found == [path_row(simple, row[0]) for row in found]


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [(None, None, "null for v:0"), (1, float("inf"), "inf for v:1"), ("x", "y", "'x'"), (None, "y", "'y'")],
)
def test_astar_refuses_an_estimate_that_is_no_number(first, second, message):
    with pytest.raises(ArgumentError, match=message):
        run("astar", sample([(0, 1)]), 0, 1, WEIGHT, values({"v:0": first, "v:1": second}.get))


@pytest.mark.parametrize("seed", range(6))
def test_questions_about_paths_agree_with_networkx(seed):
    graph, rng = random_sample(seed, size=6), random.Random(seed)
    simple = graph.simple()
    for _ in range(40):
        nodes = rng.choices(graph.vertices, k=rng.randrange(4))
        assert run("is_simple_path", graph, nodes).scalar() is nx.is_simple_path(simple, nodes)
        source, target = rng.choices(graph.vertices, k=2)
        assert run("sssp_has_path", graph, source, target).scalar() is nx.has_path(simple, source, target)
    assert run("is_simple_path", graph, ["nobody"]).scalar() is False
    assert run("sssp_has_path", graph, "nobody", "nobody").scalar() is False
