"""The subgraph that a CALL receives, against the rows of the interpreter in support/oracle."""

from collections import Counter

import numpy as np
import pytest
from support.databases import connect, refused_on_kuzu, seeds
from support.limits import vary
from support.oracle.expressions import Connective, Literal, Property, Variable, operation
from support.oracle.patterns import EdgePattern, Label, PathPattern, VertexPattern
from support.oracle.reading import Match
from support.oracle.values import sort_key
from support.worlds import World

import gql
from gql.procedures.definition import procedure
from gql.procedures.parameters import SignedWeight


@procedure(columns=["vertices", "edges", "directed"])
def received(graph, weight: SignedWeight | None = None):
    names, rows = graph.vertices.names.to_pylist(), graph.edges
    weights = np.ones(graph.edge_count) if rows.weights is None else rows.weights
    types = graph.edge_type_column(rows, np.arange(graph.edge_count)).to_pylist()
    edges = [
        f"{names[a]} {names[b]} {t} {w}"
        for a, b, t, w in zip(rows.sources(), rows.targets, types, weights, strict=True)
    ]
    return {"vertices": [names], "edges": [edges], "directed": graph.directed}


@pytest.fixture(params=seeds(8))
def world(request, tmp_path, monkeypatch):
    vary(monkeypatch, request.param)
    with World(tmp_path, request.param) as made:
        made.session.register(received)
        made.session.execute("MATCH (n:A) WITH n ORDER BY n LIMIT 1 DETACH DELETE n")  # so that the tables have gaps
        made.number_edges()
        yield made


def check(world, text, vertices, edges, directed):
    """`edges` are (source, target, type, weight)."""
    ((found_vertices, found_edges, found_directed),) = world.session.execute(f"{text} YIELD vertices, edges, directed")

    def normal(source, target, kind, weight):
        return (*((source, target) if directed else sorted((source, target))), kind, float(weight))

    assert found_vertices == [each.name for each in sorted(vertices - {None}, key=sort_key)], text
    expected = Counter(normal(a.name, b.name, kind, weight) for a, b, kind, weight in edges)
    assert Counter(normal(*each.split(" ")) for each in found_edges) == expected, text
    assert found_directed == directed


def as_stored(edges):
    return [(edge.source, edge.target, edge.type, edge.properties["n"]) for edge in edges]


def turned(edges):
    return [(target, source, *rest) for source, target, *rest in edges]


def ends_of(edges):
    return {end for edge in edges for end in (edge.source, edge.target)}


def named_edges(matches):
    """Returns the variables (left, edge, right) of each edge pattern that names all three."""
    chains = [[part.name for part in pattern.parts] for match in matches.clauses for pattern in match.patterns]
    triples = [tuple(names[place - 1 : place + 2]) for names in chains for place in range(1, len(names), 2)]
    return [each for each in triples if all(each)]


def small_k(name):
    return operation("({} < {})", Property(Variable(name), "k"), Literal(2))


def test_matched_edges(world):
    for _ in range(50):
        matches, _, rows = world.random_matches(variable_share=0)
        if not (triples := world.draw.some(named_edges(matches), 1, 2, 3)):
            continue
        arrow = world.draw.one("->", "<-", "-")
        drawing = {"->": "({})-[{}]->({})", "<-": "({})<-[{}]-({})", "-": "({})-[{}]-({})"}[arrow]
        edges = {}
        for a, edge, b in ([row[name] for name in triple] for triple in triples for row in rows):
            if edge:
                ends = (b, a) if arrow == "<-" else (a, b)
                edges[edge, ends if arrow != "-" else None] = (*ends, edge.type, edge.properties["n"])
        weight = world.draw.one(f"{triples[0][1]}.n", f"{triples[-1][1]}.n + 0")
        patterns = ", ".join(drawing.format(*triple) for triple in triples)
        vertices = {row[end] for row in rows for left, _, right in triples for end in (left, right)}
        check(world, f"{matches} CALL received({patterns}, {weight})", vertices, edges.values(), arrow != "-")


def test_single_edges_with_and_without_isolated_vertices(world):
    draw = world.draw
    for _ in range(15):
        a, b = (VertexPattern(name, draw.one(None, None, Label("A"), Label("B"))) for name in "ab")
        edge = EdgePattern("e", draw.one(None, Label("R"), Label("S")), direction=draw.one("->", "<-"))
        first = Match((PathPattern((a,)),), draw.one(None, small_k("a")))
        pattern = PathPattern((VertexPattern("a"), edge, draw.one(b, b, VertexPattern("a"))))
        end = pattern.parts[-1].name
        second = Match((pattern,), draw.one(None, None, small_k("e"), small_k(end)), is_optional=True)
        rows = world.rows(first, second)
        edges = {(row["e"], row["a"], row[end]) for row in rows if row["e"]}
        expected = [(b, a, edge.type, edge.properties["n"] - b.properties.get("k", 0)) for edge, a, b in edges]
        call = f"CALL received(({end})-[e]->(a), weight => e.n - coalesce({end}.k, 0))"
        check(world, f"{first} {second} {call}", {row[name] for row in rows for name in ("a", end)}, expected, True)


@pytest.mark.parametrize("directed", [True, False])
def test_derived_edges(world, directed):
    for _ in range(12):
        matches, scope, rows = world.random_matches()
        if not scope.of_kind("vertex"):
            continue
        a, b = (world.draw.one(*scope.of_kind("vertex")).name for _ in range(2))
        pairs = [(row[a], row[b]) for row in rows if row[a] and row[b]]
        counts = Counter(pair if directed else tuple(sorted(pair, key=sort_key)) for pair in pairs)
        call = f"CALL received(({a}){'-->' if directed else '--'}({b}), weight => 2 * count(*))"
        vertices = {row[end] for row in rows for end in (a, b)}
        check(
            world, f"{matches} {call}", vertices, [(*pair, "", 2 * count) for pair, count in counts.items()], directed
        )


def test_paths_and_variable_lengths(world):
    start = world.graph.edges[0].source
    first = [edge for edge in world.graph.edges if edge.source == start]
    edges = {*first, *(edge for edge in world.graph.edges if any(edge.source == each.target for each in first))}
    vertices, forward = ends_of(edges), as_stored(edges)
    text = f"MATCH p = (a)-[e*1..2]->(b) WHERE id(a) = {start.name!r} CALL received"
    check(world, f"{text}(p, e.n)", vertices, forward, True)
    check(world, f"{text}((a)-[e]->(b), e.n)", vertices, forward, True)
    check(world, f"{text}((b)-[e]->(a), e.n)", vertices, turned(forward), True)
    check(world, f"{text}((a)-[e]-(b), e.n)", vertices, forward, False)


def test_the_edges_of_random_paths(world):
    draw = world.draw
    for _ in range(8):
        lengths = draw.one(0, 1, 1, 2), draw.one(2, 3, 5)
        edge = EdgePattern("e", draw.one(None, Label("R")), direction=draw.one("->", "<-", "-"), lengths=lengths)
        pattern = PathPattern((VertexPattern("a"), edge, VertexPattern("b", draw.one(None, None, Label("A")))))
        where = Connective("AND", tuple(map(small_k, draw.one("a", "b", "ab", "ab"))))
        rows = world.rows(match := Match((pattern,), where))
        edges = {edge for row in rows for edge in row["e"]}
        vertices = ends_of(edges) | {row["a"] for row in rows}
        check(world, f"MATCH p = {pattern} WHERE {where} CALL received(p, e.n)", vertices, as_stored(edges), True)
        check(world, f"{match} CALL received((a)-[e]-(b), e.n)", vertices, as_stored(edges), False)


def test_whole_tables_between_writes(world):
    for _ in range(12):
        world.write()
        graph, (kind, source, target) = world.graph, world.draw.one("RAA", "RAA", "RAB", "RBA", "SBB")
        edges = [e for e in graph.edges if (e.type, e.source.type, e.target.type) == (kind, source, target)]
        ends, expected = ends_of(edges), [(e.source, e.target, kind, 1) for e in edges]
        pattern = f"(x:{source})-[e:{kind}]->(y:{target})"
        check(world, f"MATCH {pattern} CALL received((x)-[e]->(y))", ends, expected, True)
        check(world, f"MATCH {pattern} CALL received((y)-[e]->(x))", ends, turned(expected), True)
        everything = ends | {each for each in graph.vertices if each.type == source}
        text = f"MATCH (x:{source}) OPTIONAL MATCH {pattern} CALL received((x)-[e]-(y))"
        check(world, text, everything, expected, False)


def test_an_edge_without_direction_among_directed_ones_runs_both_ways(people):
    people.register(received)
    text = "MATCH (a {id: 'dee'})-[k:knows]->(b)-[l:likes]->(c) CALL received((a)-[k]-(b)-[l]->(c)) YIELD edges"
    expected = ["person:dee person:eve knows 1.0", "person:eve person:dee knows 1.0", "person:eve post:p3 likes 1.0"]
    assert people.execute(text).scalar() == expected


def test_rows_that_disagree_on_a_weight_ask_for_an_aggregate(people):
    with pytest.raises(gql.ArgumentError, match="different values; use an aggregate"):
        people.execute("MATCH (a)-[e:knows]-(b) CALL pagerank((a)--(b), e.weight) YIELD id")


@pytest.mark.parametrize(
    ("weight", "fault"),
    [
        ("NULL", "null"),
        ("-1", r"negative \(-1\)"),
        ("1.0 / 0", "infinite"),
        pytest.param("0.0 / 0", "NaN", marks=refused_on_kuzu("Kuzu cannot store NaN")),
    ],
)
def test_a_bad_weight_names_its_edge(people, weight, fault):
    people.execute(f"MATCH ({{id: 'cy'}})-[e:knows]->({{id: 'dee'}}) SET e.weight = {weight}")
    with pytest.raises(gql.ArgumentError, match=f"from person:cy to person:dee is {fault}"):
        people.execute("MATCH (a)-[e:knows]->(b) CALL sssp((a)-[e]->(b), 'ann', e.weight)")
    assert people.execute("SHOW JOBS").rows == []


def test_a_subgraph_is_kept_until_a_write_and_only_for_the_same_parameters(people):
    seen = []
    people.register(procedure(name="spy", columns=["result"])(lambda graph: seen.append(graph) or graph.edge_count))
    text = "MATCH (a)-[e:knows]->(b) WHERE e.since > $year CALL spy((a)-[e]->(b)) YIELD result"
    assert [people.execute(text, {"year": year}).scalar() for year in (2018, 2018, 2020)] == [4, 4, 2]
    assert seen[0] is seen[1]
    people.execute("BEGIN; MATCH ()-[e:knows {since: 2022}]->() DELETE e")
    assert people.execute(text, {"year": 2018}).scalar() == 3
    people.execute("ROLLBACK")
    assert people.execute(text, {"year": 2018}).scalar() == 4
    people.execute("MATCH ()-[e:knows]->() SET e.since = 2030")
    assert people.execute(text, {"year": 2018}).scalar() == 8


def test_a_whole_table_has_what_its_own_transaction_has_written():
    edges = "MATCH (a)-[e]->(b) CALL received((a)-[e]->(b)) YIELD edges RETURN size(edges)"
    with connect(threads=3) as session:
        session.register(received)
        session.execute("CREATE VERTEX v(PRIMARY KEY k INT); CREATE EDGE e(FROM v TO v)")
        session.execute("UNWIND range(1, 9) AS k INSERT (:v {k: k}); MATCH (a), (b) INSERT (a)-[:e]->(b)")
        assert session.execute(edges).scalar() == 81
        session.execute("BEGIN; MATCH (:v {k: 5})-[e]->() DELETE e")
        assert session.execute(edges).scalar() == 72
        session.execute("ROLLBACK")
        assert session.execute(edges).scalar() == 81
