"""Procedures written as functions: registered in a session, or installed."""

import threading
import time
from contextlib import suppress

import networkx as nx
import pytest
from support.databases import connect
from support.fragments import rows, start

import gql
from gql.procedures.parameters import Vertex, Weight

INLINE = "MATCH (a)-[e:knows]->(b) CALL mine((a)-[e]->(b)) YIELD result RETURN result"


def mine(function, **options):
    return gql.procedure(name="mine", **options)(function)


def test_is_called_and_listed_like_a_built_in(people):
    @gql.procedure(aliases=["far"])
    def distance(graph: "Unimported", src: Vertex, weight: "Weight | None" = None):  # noqa: F821
        """How far.

        In detail.
        """
        found = nx.single_source_dijkstra_path_length(graph.to_networkx(), src)
        return {"id": graph.vertex_column(sorted(found)), "result": [found[each] for each in sorted(found)]}

    people.register(distance)
    assert rows(people, "FAR", ", 'dee', e.weight") == rows(people, "sssp", ", 'dee', e.weight, reachable_only => true")
    assert people.execute("SHOW PROCEDURES").rows[-1] == (
        "distance",
        "custom",
        "distance(pattern, src, weight?)",
        "How far.",
    )
    with pytest.raises(gql.UnknownNameError, match="did you mean distance"):
        start(people, "distanse")
    with connect() as other, pytest.raises(gql.UnknownNameError):
        other.execute("DESCRIBE PROCEDURE distance")


def test_a_kept_plan_follows_the_name(people):
    for value in (1, 2):
        people.register(mine(lambda graph, value=value: value, columns=["result"]))
        assert people.execute(INLINE).scalar() == value
    people.execute("DROP PROCEDURE mine")
    with pytest.raises(gql.UnknownNameError, match="no procedure mine"):
        people.execute(INLINE)


def test_taking_an_alias_leaves_its_procedure(people):
    people.register(mine(lambda graph: 1, columns=["result"], aliases=["other"]))
    people.register(gql.procedure(name="other", columns=["result"])(lambda graph: 2))
    assert (people.execute(INLINE).scalar(), people.execute(INLINE.replace("mine", "other")).scalar()) == (1, 2)


def test_job_results_is_not_offered_in_its_own_place(session):
    with pytest.raises(gql.UnknownNameError, match="job_results is not an algorithm"):
        session.execute("DESCRIBE PROCEDURE job_results")


@pytest.mark.parametrize("options", [{"name": "PageRank"}, {"name": "job_results"}, {"aliases": ["wcc"], "name": "x"}])
def test_cannot_replace_a_built_in(session, options):
    with pytest.raises(gql.ConstraintError, match="built in"):
        session.register(gql.procedure(**options)(lambda graph: 0))


def two_weights(graph, first: Weight, second: Weight): ...


@pytest.mark.parametrize("defined", [3, int, lambda graph: 0, mine(lambda: 0), two_weights])
def test_refuses_what_cannot_be_a_procedure(session, defined):
    with pytest.raises(gql.ArgumentError):
        session.register(defined)


def test_an_exception_fails_only_its_own_job_or_statement(people):
    def look_up(graph):
        return nx.shortest_path(graph.to_networkx(), 0, 99)

    people.register(mine(look_up))
    shown = (
        r"mine raised .*NodeNotFound.*\n.*test_functions.py, line \d+, in look_up\n    return nx.shortest_path.*99\)"
    )
    with pytest.raises(gql.JobError, match=shown + "$"):
        rows(people, "mine")
    with pytest.raises(gql.EvaluationError, match=shown):
        people.execute(INLINE)
    assert len(rows(people, "wcc")) == 10


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda graph: exit(3), "SystemExit: 3"),
        (lambda graph: None, "different numbers of rows"),
        (lambda graph: {"other": 1}, "declares"),
        (lambda graph: [object()] * 6, "values of one type"),
        (lambda graph: [1, "a"] * 3, "the column result that mine returned must hold values of one type"),
        (lambda graph: graph.edges.targets.fill(0), "read-only"),
        (lambda graph: {"id": graph.vertex_column([99]), "result": [1]}, "out of bounds"),
    ],
)
def test_misbehaviour_is_an_error(people, function, message, monkeypatch):
    monkeypatch.setattr("sys.stdin", None)  # exit() closes it
    people.register(mine(function))
    with pytest.raises(gql.Error, match=message):
        people.execute(INLINE)


@pytest.fixture
def spinning(people):
    began, ended = threading.Event(), threading.Event()

    def spin(graph):
        try:
            began.set()
            while True:
                with suppress(Exception):
                    time.monotonic()
        finally:
            ended.set()

    people.register(mine(spin))
    return began, ended


def test_stop_job_ends_a_plain_loop(people, spinning):
    job = start(people, "mine")
    assert spinning[0].wait(30)
    job.stop()
    assert spinning[1].wait(30)
    assert job.status == "STOPPED"


def test_interrupt_ends_an_inline_loop(people, spinning):
    threading.Thread(target=lambda: spinning[0].wait(30) and people.interrupt()).start()
    with pytest.raises(gql.Interrupted):
        people.execute(INLINE)
    assert people.execute("RETURN 1").scalar() == 1


def test_entry_points(people, tmp_path, monkeypatch):
    (tmp_path / "plugged.py").write_text(
        "import gql\n@gql.procedure(columns=['result'])\ndef f(g): return g.edge_count"
    )
    (info := tmp_path / "plugged-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: plugged\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[gql.procedures]\nmine = plugged:f\nbroken = absent:f\nwcc = plugged:f\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert people.execute(INLINE).scalar() == 8
    assert len(rows(people, "wcc")) == 10
    listing = people.execute("SHOW PROCEDURES")
    assert [row[0] for row in listing.rows if row[1] == "custom"] == ["mine"]
    assert [warning.split()[0] for warning in listing.warnings] == ["broken", "wcc"]
    with pytest.raises(gql.Error, match="No module named 'absent'"):
        start(people, "broken")
    with pytest.raises(gql.ConstraintError, match="installed package"):
        people.execute("DROP PROCEDURE mine")
