import networkx as nx
import pytest
from support.graphs import random_sample, run, sample
from support.neighbourhoods import assert_limit_keeps_first_rows, plain, sorted_groups

pytestmark = pytest.mark.usefixtures("small_chunks")


@pytest.fixture(params=range(18))
def graph(request):
    return random_sample(request.param, size=40, density=(1, 1.6, 5)[request.param % 3])


def test_scc(graph):
    parts = sorted_groups(graph, nx.strongly_connected_components(graph.simple().to_directed()))
    assert run("scc", graph).by_id() == {name: number for number, part in enumerate(parts) for name in part}


def test_number_connected_components(graph):
    assert run("number_connected_components", graph).scalar() == nx.number_connected_components(plain(graph))


def test_cores_and_shells(graph):
    cores = nx.core_number(plain(graph))
    assert run("core_number", graph).by_id() == cores
    for k in (*range(max(cores.values()) + 2), 2**63 - 1):
        assert run("k_core", graph, k).by_id() == {name: int(core >= k) for name, core in cores.items()}
        assert run("k_shell", graph, k).by_id() == {name: int(core == k) for name, core in cores.items()}


def test_articulation_points(graph):
    expected = sorted_groups(graph, ([name] for name in nx.articulation_points(plain(graph))))
    assert run("articulation_points", graph).rows == expected


def test_bridges(graph):
    assert run("bridges", graph).rows == sorted_groups(graph, nx.bridges(graph.undirected().multigraph()))


def test_an_edge_with_a_twin_is_no_bridge():
    assert run("bridges", sample([(0, 1), (1, 0), (2, 1), (2, 3), (2, 3), (2, 2)])).rows == [("v:1", "v:2")]


def test_limit_of_bridges():
    assert_limit_keeps_first_rows("bridges", sample(nx.path_graph(6).edges))


def test_biconnected_components(graph):
    expected = sorted_groups(graph, nx.biconnected_components(plain(graph)))
    assert run("biconnected_components", graph).rows == [(list(block),) for block in expected]


def test_graph_coloring(graph):
    assert run("graph_coloring", graph).by_id() == nx.greedy_color(plain(graph), "largest_first")


def test_a_deep_search_needs_no_stack():
    ring = sample(nx.cycle_graph(20_000, nx.DiGraph).edges)
    assert set(run("scc", ring).by_id().values()) == {0}
    assert run("biconnected_components", ring).rows == [(ring.vertices,)]
