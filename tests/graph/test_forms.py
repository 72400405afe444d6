import itertools
import random

import numpy as np
import pytest
from support.graphs import random_sample, sample

from gql.graph import forms
from gql.graph.subgraph import holding_forms


def entries(graph, rows):
    types = graph.edge_type_column(rows, np.arange(len(rows.targets))).to_pylist()
    return list(zip(rows.sources().tolist(), rows.targets.tolist(), rows.weights.tolist(), types, strict=True))


def lightest(edges):
    return sorted({(a, b): (a, b, w, t) for a, b, w, t in sorted(edges, reverse=True) if a != b}.values())


@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_every_form_lists_the_right_edges_in_order(seed, small_chunks):
    written = random_sample(seed, size=6, density=4 + 15 * seed)
    graph, number = written.subgraph(weighted=True), written.vertices.index
    forward = [(number(a), number(b), w, t) for a, b, w, t in written.edges]
    backward = [(b, a, w, t) for a, b, w, t in forward]
    assert entries(graph, graph.outgoing) == sorted(forward)
    assert entries(graph, graph.incoming) == sorted(backward)
    assert entries(graph, graph.undirected) == sorted(forward + [edge for edge in backward if edge[0] != edge[1]])
    assert entries(graph, graph.simple_outgoing) == lightest(forward)
    assert entries(graph, graph.simple_incoming) == lightest(backward)
    assert entries(graph, graph.simple_undirected) == lightest(forward + backward)


FORMS = ["edges", "reversed_edges", "undirected", "simple_undirected", "simple_outgoing", "simple_incoming"]


@pytest.mark.parametrize("seed", range(12))
def test_forms_stay_right_while_others_are_given_up(seed, small_chunks, monkeypatch):
    monkeypatch.setattr(forms, "SMALL_ENTRIES", 0)
    written, rng = random_sample(seed, size=60, density=1 + seed), random.Random(seed)
    graph, untouched = written.subgraph(weighted=True), written.subgraph(weighted=True)
    for _ in range(60):
        with holding_forms(graph):
            for name in rng.sample(FORMS, rng.randint(1, 2)):
                assert entries(graph, getattr(graph, name)) == entries(untouched, getattr(untouched, name))


def test_a_subgraph_at_rest_holds_at_most_twelve_bytes_an_edge_and_the_form_used_last():
    rng = np.random.default_rng(1)
    graph = sample(rng.integers(0, 4000, (150_000, 2)).tolist()).subgraph()
    for first, last in itertools.product(FORMS, repeat=2):
        with holding_forms(graph):
            getattr(graph, first)
            rows = getattr(graph, last)
        assert graph.nbytes <= 12 * graph.edge_count
        assert last == "reversed_edges" or getattr(graph, last) is rows


def test_scipy_matrix_adds_up_parallel_edges():
    graph = sample([(0, 1, 2.0), (0, 1, 3.0), (1, 1, 4.0)], 3).subgraph(weighted=True)
    assert graph.to_scipy().toarray().tolist() == [[0, 5, 0], [0, 4, 0], [0, 0, 0]]


def test_networkx_graph_keeps_every_edge():
    written = random_sample(0)
    random.Random(0).shuffle(written.edges)
    graph = written.subgraph(weighted=True).to_networkx()
    name = dict(graph.nodes(data="name"))
    found = [(name[a], name[b], data["weight"], data["type"]) for a, b, data in graph.edges(data=True)]
    assert sorted(found) == sorted(written.edges)


@pytest.mark.parametrize("count", [0, 3])
def test_forms_without_edges(count):
    graph = sample([], count).subgraph()
    assert graph.simple_undirected.offsets.tolist() == graph.outgoing.offsets.tolist() == [0] * (count + 1)
