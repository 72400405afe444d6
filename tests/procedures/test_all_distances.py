from itertools import pairwise

import networkx as nx
import pytest
from support.graphs import WEIGHT, random_sample, run, sample

from gql.errors import EvaluationError, LimitError
from gql.graph.control import Control

pytestmark = pytest.mark.usefixtures("small_chunks")


@pytest.fixture(params=[(seed, weighted) for seed in range(6) for weighted in (False, True)], ids=str)
def case(request):
    """A graph, its NetworkX twin and the options. The last seeds fill more than one word of sources."""
    seed, weighted = request.param
    graph = random_sample(seed, size=14 if seed < 4 else 150, density=1.6, lightest=0)
    return graph, graph.simple(weighted), {"weight": WEIGHT} if weighted else {}


def all_pairs(graph, twin):
    lengths = dict(nx.all_pairs_dijkstra_path_length(twin))
    return [(a, b, lengths[a][b]) for a in graph.vertices for b in graph.vertices if b in lengths[a]]


def path(count, directed=True):
    return sample([(i, i + 1) for i in range(count - 1)], directed=directed)


@pytest.mark.parametrize("improved", [False, True])
def test_closeness_agrees_with_networkx(case, improved):
    graph, twin, options = case
    expected = nx.closeness_centrality(twin, distance="weight", wf_improved=improved)
    assert run("closeness_centrality", graph, improved, **options).by_id() == pytest.approx(expected)


def test_harmonic_agrees_with_networkx(case):
    graph, twin, options = case
    expected = nx.harmonic_centrality(twin, distance="weight")
    assert run("harmonic_centrality", graph, **options).by_id() == pytest.approx(expected)


def test_levels_wider_than_a_byte_can_count():
    found = run("harmonic_centrality", sample([(0, leaf) for leaf in range(1, 701)], directed=False))
    assert found.table["result"].to_pylist() == [700] + [1 + 699 / 2] * 700


def test_all_pairs_agree_with_networkx_under_any_limit(case):
    graph, twin, options = case
    expected = all_pairs(graph, twin)
    for limit in (None, 0, 1, 17, len(expected) - 1, 2**63 - 1):
        assert run("sssp_all_pairs_length", graph, limit=limit, **options).rows == expected[:limit]


def test_all_pairs_are_in_order_across_a_large_graph():
    found = run("sssp_all_pairs_length", sample([(0, 9000), (9000, 70), (70, 4100)]), limit=5)
    assert [row[1:] for row in found.rows] == [("v:0", 0), ("v:70", 2), ("v:4100", 3), ("v:9000", 1), ("v:1", 0)]


@pytest.mark.parametrize("directed", [False, True])
def test_all_pairs_of_a_long_path_are_refused_unless_limited(directed):
    graph = path(60_000, directed)
    with pytest.raises(LimitError, match="with limit"):
        run("sssp_all_pairs_length", graph, control=Control(memory_limit=2**33))
    assert run("sssp_all_pairs_length", graph, limit=3, control=Control(memory_limit=2**20)).rows[2][2] == 2


def test_all_pairs_are_refused_only_if_they_do_not_fit(case):
    graph, twin, options = case
    count = len(all_pairs(graph, twin))
    assert len(run("sssp_all_pairs_length", graph, control=Control(memory_limit=count * 16), **options).rows) == count
    with pytest.raises(LimitError):
        run("sssp_all_pairs_length", graph, control=Control(memory_limit=count * 16 - 1), **options)


def test_average_and_diameter_agree_with_networkx(case):
    graph, twin, options = case
    lengths, count = [length for _, _, length in all_pairs(graph, twin)], len(twin)
    average = run("average_shortest_path_length", graph, **options).scalar()
    assert average == pytest.approx(sum(lengths) / (count * (count - 1)))
    assert run("diameter", graph, count, **options).scalar() == max(lengths)
    estimates = [run("diameter", graph, size, **options).scalar() for size in (1, 3, count - 1)]
    assert estimates == sorted(estimates)
    assert set(estimates) <= set(lengths)
    assert estimates[-1] == max(lengths)


@pytest.mark.parametrize("directed", [False, True])
def test_diameter_walks_from_the_middle_of_a_path_to_its_end(directed):
    order = [*range(50, 100), *range(50)]
    assert run("diameter", sample(pairwise(order), directed=directed), 2).scalar() == 99


def test_diameter_looks_beyond_the_largest_component():
    edges = [(0, leaf) for leaf in range(1, 100)] + [(i, i + 1) for i in range(100, 120)]
    assert run("diameter", sample(edges, 200, directed=False)).scalar() == 20


def test_undefined_scalars_are_null():
    assert run("average_shortest_path_length", sample([], 1)).scalar() is None
    assert run("diameter", sample([])).scalar() is None
    assert run("diameter", sample([], 20)).scalar() == 0


@pytest.mark.parametrize(
    ("name", "weight"),
    [
        ("closeness_centrality", 5e-324),
        ("harmonic_centrality", 5e-324),
        ("average_shortest_path_length", 1e308),
        ("sssp_all_pairs_length", 1e308),
    ],
)
def test_a_result_beyond_a_double_is_an_error(name, weight):
    with pytest.raises(EvaluationError, match="weight"):
        run(name, sample([(0, 1, weight), (1, 2, weight)]), weight=WEIGHT)


@pytest.mark.parametrize("directed", [False, True])
def test_all_pairs_of_a_path_longer_than_a_byte_counts(directed):
    found = run("sssp_all_pairs_length", path(300, directed)).table
    count = len(found["source"].chunk(0).dictionary)
    expected = [abs(b - a) for a in range(count) for b in range(a if directed else 0, count)]
    assert found["result"].to_pylist() == expected
