"""What is kept of a subgraph, against plain Python over the same edges."""

import random
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest
from support.databases import PEOPLE, connect
from support.graphs import Sample

import gql
from gql.graph import forms
from gql.graph.subgraph import folded_edges, holding_forms
from gql.jobs.runner import Work
from gql.pictures import sketching
from gql.pictures.result_kinds import kind_of_result
from gql.pictures.sketch import MOST_VERTICES, Sketch

RANK = "MATCH (a:person)-[e:knows]->(b:person) CALL pagerank((a)-[e]->(b))"


def graph_of(count, pairs):
    return Sample([f"v:{i}" for i in range(count)], [(f"v:{a}", f"v:{b}", 1, "e") for a, b in pairs]).subgraph()


def numbers(sketch):
    return [int(name[2:]) for name in sketch.names]


@pytest.fixture(scope="module")
def skewed():
    """Its hubs have rows long enough to be searched."""
    rng = random.Random(1)
    pairs = [(rng.randrange(20_000), int(20_000 * rng.random() ** 6)) for _ in range(30_000)]
    graph = graph_of(20_000, pairs)
    assert graph.reversed_edges.degrees().max() > 2000
    return graph, set(pairs)


@pytest.mark.parametrize("distinct", [2, 500, 10**9])
def test_keeps_the_best_scores_and_exactly_their_edges(skewed, distinct):
    graph, pairs = skewed
    scores = np.random.default_rng(distinct).integers(0, distinct, graph.vertex_count).astype(float)
    scores[:10] = distinct
    table = pa.table({"id": graph.vertex_column(), "result": scores})
    sketch = Sketch.decoded(sketching.sketch_of("custom", graph, table).encoded())
    kept = numbers(sketch)
    assert scores[kept].tolist() == sorted(scores, reverse=True)[:MOST_VERTICES]
    assert sketch.linked.tolist() == [[(a, b) in pairs for b in kept] for a in kept]
    assert [kept[vertex] for (vertex,) in sketch.row_vertices] == sketch.rows


def test_keeps_the_nearest_and_none_that_is_unreachable(skewed):
    graph, _ = skewed
    hops = np.full(graph.vertex_count, 2**63 - 1)
    hops[5000:5100] = np.arange(100)[::-1]
    sketch = sketching.sketch_of("custom", graph, pa.table({"id": graph.vertex_column(), "result": hops}))
    assert numbers(sketch) == list(range(5099, 4999, -1))


def test_keeps_the_greatest_pairs_named_by_plain_text(skewed):
    graph, _ = skewed
    sources = ["nobody", None, *(f"v:{i}" for i in range(2, 1000))]
    table = pa.table({"source": sources, "target": ["v:9999"] * 1000, "result": -np.arange(1000.0)})
    sketch = sketching.sketch_of("custom", graph, table)
    assert sketch.rows == list(range(2, 301))
    assert [[sketch.names[v] for v in pair] for pair in sketch.row_vertices] == [[s, "v:9999"] for s in sources[2:301]]


@pytest.mark.parametrize("procedure", ["custom", "sssp_all_pairs_length"])
@pytest.mark.parametrize("order", [np.sort, np.flip, lambda values: np.sort(values)[::-1]])
def test_finds_the_best_pairs_anywhere_in_a_long_result(skewed, procedure, order):
    graph, rng = skewed[0], np.random.default_rng(1)
    sources, targets = rng.integers(0, 20, (2, 200_000))
    values = order(np.where(rng.random(200_000) < 0.1, np.nan, rng.integers(0, 3000, 200_000)))
    table = pa.table({"source": graph.vertex_column(sources), "target": graph.vertex_column(targets), "result": values})
    nearest = procedure != "custom"
    rows = np.flatnonzero(~np.isnan(values) & ((sources != targets) | (not nearest))).tolist()
    rows.sort(key=values.__getitem__, reverse=not nearest)
    assert sketching.sketch_of(procedure, graph, table).rows == rows[:400]


def test_a_short_path_gets_neighbours(skewed):
    graph, pairs = skewed
    table = pa.table({"path": graph.vertex_lists([0, 2], [7, 0])})
    kept = numbers(sketching.sketch_of("custom", graph, table))
    assert kept[:2] == [7, 0]
    assert len(kept) == 60
    assert all((vertex, 7) in pairs or (vertex, 0) in pairs for vertex in kept[2:])


def test_scattered_hubs_give_way_to_a_region():
    ring = [(i, (i + step) % 5000) for i in range(5000) for step in (-2, -1, 1, 2)]
    graph = graph_of(5000, ring + [(i, i + 5) for i in range(0, 5000, 10)])
    sketch = sketching.sketch_of("custom", graph, pa.table({"result": [1]}))
    assert sketch.chosen_by == "region"
    assert sketch.linked.sum() > len(sketch.names)


@pytest.mark.parametrize(
    ("procedure", "columns", "kind"),
    [
        ("mine", {"result": [3]}, "scores"),
        ("my_components", {"result": [3]}, "groups"),
        ("mine", {"community": [3]}, "groups"),
        ("mine", {"component_size": [3]}, "scores"),
        ("clustering", {"result": [0.5]}, "scores"),
        ("mine", {"result": ["a"]}, "groups"),
        ("mine", {"distance": [1.5]}, "distances"),
        ("mine", {"result": [1.7976931348623157e308]}, "distances"),
        ("mine", {"result": [True]}, "members"),
        ("voterank", {"result": [1]}, "order"),
        ("voterank", {"result": [0.1]}, "scores"),
    ],
)
def test_tells_the_kind_of_result(procedure, columns, kind):
    assert kind_of_result(procedure, pa.table({"id": ["v:0"], **columns})).kind == kind


def test_outlasts_the_graph_and_goes_with_the_job(tmp_path):
    with connect(tmp_path / "db") as session:
        session.execute(f"CREATE GRAPH g; USE g; {PEOPLE}; {RANK}")
        before = session.job(1).plot()._repr_html_()
        session.execute("MATCH (n:person {id: 'cy'}) DETACH DELETE n")
        assert session.job(1).plot()._repr_html_() == before
        session.execute("DROP GRAPH g")
    with connect(tmp_path / "db") as session:
        assert session.job(1).plot()._repr_html_() == before
        with pytest.raises(gql.UnknownNameError, match="graph g has been dropped"):
            session.job(1).plot(label="name")
        (tmp_path / "db/results/1.sketch").write_text('{"names": [')
        with pytest.raises(gql.StorageError, match="missing or damaged"):
            session.job(1).plot()
        session.execute("DROP JOB 1")
    assert not list((tmp_path / "db/results").iterdir())


def test_a_read_only_database_draws_its_new_jobs(tmp_path):
    with connect(tmp_path / "db") as session:
        session.execute(PEOPLE)
    with connect(tmp_path / "db", read_only=True) as session:
        session.execute(RANK)
        assert session.job(1).plot().caption.startswith("6 vertices and 8 edges")
    assert not list((tmp_path / "db/results").iterdir())


def test_a_failing_sketch_does_not_fail_the_job(people, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(sketching, "sketch_of", fail)
    people.execute(RANK)
    assert len(people.job(1).result()) == 6
    with pytest.raises(gql.UnsupportedError, match=r"cannot be drawn.*not enough memory"):
        people.job(1).plot()


def test_a_cluster_job_cannot_be_drawn(session):
    work = Work("pagerank", "default", SimpleNamespace(vertex_count=1, edge_count=0), [])
    job = session.job(session._runner.jobs.start(work, lambda: pa.table({"id": ["v:0"], "result": [1.0]}), 1))
    assert job.result().rows == [("v:0", 1.0)]
    with pytest.raises(gql.UnsupportedError, match="ran on a cluster"):
        job.plot()


@pytest.mark.parametrize("form", ["undirected", "simple_undirected"])
def test_folded_edges_give_the_same_sketch_and_stay_folded(skewed, form, monkeypatch):
    monkeypatch.setattr(forms, "SMALL_ENTRIES", 0)
    graph = graph_of(20_000, pairs := [*skewed[1], (0, 0), (1, 2), (1, 2), (2, 1)])
    table = pa.table({"id": graph.vertex_column(), "result": -np.arange(20_000.0)})
    expected = sketching.encoded_sketch("custom", graph_of(20_000, pairs), table)
    with holding_forms(graph):
        sketching.sketch_of("custom", graph, table[2:])  # as at the end of the job that asks for the form
        getattr(graph, form)
    assert sketching.encoded_sketch("custom", graph, table) == expected
    assert folded_edges(graph)
