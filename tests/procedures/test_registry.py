"""What must hold of every procedure. A new one joins these tests by existing."""

import math
import random

import pytest
from support.databases import connect

import gql
from gql.graph import control
from gql.procedures.parameters import Kind
from gql.procedures.registry import built_ins

every_procedure = pytest.mark.parametrize("procedure", built_ins(), ids=lambda each: each.name)

SCHEMA = """
CREATE VERTEX person(PRIMARY KEY id STRING, x INT); CREATE VERTEX post(PRIMARY KEY id INT, x INT);
CREATE EDGE knows(weight DOUBLE, FROM person TO person); CREATE EDGE likes(weight DOUBLE, FROM person TO post);
"""
TANGLED = "MATCH (a:person) OPTIONAL MATCH (a)-[e]->(b)"
BIPARTITE = "MATCH (a:person)-[e:likes]->(b:post)"
EDGELESS = "MATCH (a:person) OPTIONAL MATCH (a)-[e]->(b) WHERE e.weight < 0"
EMPTY = "MATCH (a)-[e]->(b) WHERE e.weight < 0"
VERTEX_KINDS = (Kind.VERTEX, Kind.VERTEX_SET)
WRITTEN = {
    Kind.INTEGER: "3",
    Kind.NUMBER: "2",
    Kind.VERTEX_SET: "['k0', 'person:k1']",
    Kind.VERTEX_SEQUENCE: "['k0', 'k1']",
    Kind.COUNT_OR_VERTEX_SET: "2",
    Kind.WEIGHT: "e.weight",
    Kind.SIGNED_WEIGHT: "e.weight",
    Kind.VERTEX_VALUES: "a.x",
    Kind.EDGE_VALUES: "type(e)",
}
BY_NAME = {"vertices": "'0,person;1,post'", "edges": "'0,1,likes'", "vectors": "[a.x, 1.5]", "time": "e.weight"}
# Those whose definition rules out a graph with cycles, or with several edge types.
CHOOSY = ("topological_sort", "longest_path", "lpa_u2i", "bipartite_matching")


def opened(shuffle_seed):
    rng = random.Random(7)
    people, posts = [f"k{i}" for i in range(12)], [3 * i for i in range(5)]
    vertices = [f"(:person {{id: '{key}', x: {rng.randrange(3)}}})" for key in [*people, "alone"]]
    vertices += [f"(:post {{id: {key}, x: {rng.randrange(3)}}})" for key in posts]
    pairs = [(rng.choice(people), "knows", f"person {{id: '{rng.choice(people)}'}}") for _ in range(28)]
    pairs += [(key, "likes", f"post {{id: {rng.choice(posts)}}}") for key in people * 2]
    pairs += [*pairs[:2], ("k2", "knows", "person {id: 'k2'}")]
    edges = [f"(:person {{id: '{a}'}})-[:{kind} {{weight: {rng.randint(1, 9) / 10}}}]->(:{b})" for a, kind, b in pairs]
    session = connect()
    session.execute(SCHEMA)
    for elements in (vertices, edges):
        random.Random(shuffle_seed).shuffle(elements)
        session.execute("INSERT " + ", ".join(elements))
    return session


@pytest.fixture(scope="module")
def sessions():
    """The same graph, inserted in two orders."""
    with opened(1) as one, opened(2) as other:
        yield one, other


def arguments(procedure, expressions=False):
    vertices, written = iter(["'k0'", "'k1'"]), {}
    for each in procedure.parameters:
        optional_expression = expressions and each.kind.name.endswith(("WEIGHT", "VALUES"))
        if each.required or optional_expression:
            is_vertex = each.kind in (Kind.VERTEX, Kind.ANY_VERTEX)
            written[each.name] = next(vertices) if is_vertex else BY_NAME.get(each.name) or WRITTEN[each.kind]
    return written | ({"alpha": "0.01"} if any(each.name == "alpha" for each in procedure.parameters) else {})


def call(session, procedure, match, named, arrow="->"):
    written = "".join(f", {name} => {value}" for name, value in named.items())
    return session.execute(
        f"{match} CALL {procedure.name}((a)-[e]{arrow}(b){written}) YIELD {', '.join(procedure.columns)}"
    )


def is_finite(value):
    return (
        all(map(is_finite, value))
        if isinstance(value, list | tuple)
        else not isinstance(value, float) or math.isfinite(value)
    )


@every_procedure
def test_the_same_rows_for_any_threads_and_order_of_insertion(procedure, sessions, small_chunks):
    shapes = [(BIPARTITE, "->")] + ([] if procedure.name in CHOOSY else [(TANGLED, "->"), (TANGLED, "-")])
    for match, arrow in shapes:
        for named in {str(each): each for each in (arguments(procedure), arguments(procedure, True))}.values():
            one = call(sessions[0], procedure, match, named | {"threads": 1}, arrow).rows
            assert call(sessions[1], procedure, match, named | {"threads": 2}, arrow).rows == one
            assert is_finite(one)


@every_procedure
@pytest.mark.parametrize("arrow", ["->", "-"])
def test_edgeless_and_empty_subgraphs(procedure, arrow, sessions):
    named = arguments(procedure)
    result = call(sessions[0], procedure, EDGELESS, named, arrow)
    assert is_finite(result.rows)
    if any(each.required and each.kind in VERTEX_KINDS for each in procedure.parameters):
        with pytest.raises(gql.ArgumentError, match="matched subgraph"):
            call(sessions[0], procedure, EMPTY, named, arrow)
    else:
        rows = call(sessions[0], procedure, EMPTY, named, arrow).rows
        assert is_finite(rows)
        assert rows == [] or "id" not in procedure.columns


@every_procedure
def test_a_job_stores_the_rows_that_the_inline_call_gives(procedure, sessions):
    named = arguments(procedure, True)
    written = "".join(f", {name} => {value}" for name, value in named.items())
    stored = sessions[0].execute(f"{BIPARTITE} CALL {procedure.name}((a)-[e]->(b){written}); SHOW JOB LAST RESULTS")
    assert stored.rows == call(sessions[0], procedure, BIPARTITE, named).rows
    assert stored.columns == list(procedure.columns)


@every_procedure
def test_a_wrong_argument_is_named(procedure, sessions):
    for parameter in procedure.parameters:
        wrong = ["{no: 1}", *(["-1"] if parameter.range and not parameter.range.holds(-1) else [])]
        for value in wrong if not parameter.kind.name.endswith("VALUES") else ():
            with pytest.raises(gql.ArgumentError, match=parameter.name):
                call(sessions[0], procedure, BIPARTITE, arguments(procedure) | {parameter.name: value})
    with pytest.raises(gql.ArgumentError, match="no parameter nonsense"):
        call(sessions[0], procedure, BIPARTITE, arguments(procedure) | {"nonsense": 1})


@every_procedure
def test_a_limit_gives_the_first_rows(procedure, sessions):
    if any(each.name == "limit" for each in procedure.parameters):
        match = BIPARTITE if procedure.name in CHOOSY else TANGLED
        everything, first = (
            call(sessions[0], procedure, match, arguments(procedure) | {"limit": k}) for k in (10**6, 2)
        )
        assert first.rows == everything.rows[:2]
    else:
        with pytest.raises(gql.ArgumentError, match="no parameter limit"):
            call(sessions[0], procedure, TANGLED, arguments(procedure) | {"limit": 2})


@every_procedure
def test_a_procedure_looks_whether_it_should_stop(procedure, sessions, monkeypatch):
    run = type(procedure).run

    def stopped_at_once(self, *given):
        control.current().stop()
        return run(self, *given)

    monkeypatch.setattr(type(procedure), "run", stopped_at_once)
    with pytest.raises(gql.Interrupted):
        call(sessions[0], procedure, BIPARTITE, arguments(procedure))


@every_procedure
def test_the_help_has_every_part(procedure):
    assert [part for part in ("\nEdges:", "\nCost:", "\nExample:") if part not in procedure.help] == []
    assert procedure.name in procedure.help.partition("\nExample:")[2]


def test_their_number(session):
    assert len(session.execute("SHOW PROCEDURES")) == 104
