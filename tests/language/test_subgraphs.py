"""The subgraph that a CALL receives, against the rows of a brute-force matcher."""

import random
from collections import Counter

import numpy as np
import pytest
from support.databases import connect, refused_on_kuzu, seeds
from support.limits import vary
from support.matcher import Link, Match, random_clauses, random_match, random_write, stored_graph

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
def world(request, session, monkeypatch):
    vary(monkeypatch, request.param)
    rng = random.Random(request.param)
    session.register(received)
    return rng, session, stored_graph(rng, session)


def check(session, text, vertices, edges, directed):
    """`edges` are (source, target, type, weight)."""
    ((found_vertices, found_edges, found_directed),) = session.execute(f"{text} YIELD vertices, edges, directed")

    def normal(source, target, kind, weight):
        return (*((source, target) if directed else sorted((source, target))), kind, float(weight))

    assert found_vertices == [each.name for each in sorted(vertices - {None}, key=lambda v: (v.type, v.id))], text
    expected = Counter(normal(a.name, b.name, kind, weight) for a, b, kind, weight in edges)
    assert Counter(normal(*each.split(" ")) for each in found_edges) == expected, text
    assert found_directed == directed


def test_matched_edges(world):
    rng, session, graph = world
    for _ in range(30):
        text, matches, rows = random_clauses(rng, graph, most_links=2, variable_length=0)
        links = [link for each in matches for link in each.links if not link.hops]
        if not links:
            continue
        links, arrow = rng.sample(links, rng.randint(1, len(links))), rng.choice(["->", "<-", "-"])
        drawing = {"->": "({})-[{}]->({})", "<-": "({})<-[{}]-({})", "-": "({})-[{}]-({})"}[arrow]
        edges = {}
        for link in links:
            for row in rows:
                a, edge, b = row[link.left], row[link.name], row[link.right]
                if edge:
                    ends = (b, a) if arrow == "<-" else (a, b)
                    edges[edge, ends if arrow != "-" else None] = (*ends, edge.type, edge.uid)
        weight = rng.choice([f"{links[0].name}.uid", f"{links[-1].name}.uid + 0"])
        patterns = ", ".join(drawing.format(link.left, link.name, link.right) for link in links)
        vertices = {row[end] for row in rows for link in links for end in (link.left, link.right)}
        check(session, f"{text} CALL received({patterns}, {weight})", vertices, edges.values(), arrow != "-")


def test_single_edges_with_and_without_isolated_vertices(world):
    rng, session, graph = world
    for _ in range(30):
        first = random_match(rng, graph, most_links=0)
        second = random_match(rng, graph, ["v0"], "m", most_links=1, variable_length=0)
        if not second.links or second.links[0].direction == "-":
            continue
        second.optional, (link,) = True, second.links
        rows = second.rows(graph, first.rows(graph, [{}]))
        edges = {(row[link.name], row[link.left], row[link.right]) for row in rows if row[link.name]}
        vertices = {row[end] for row in rows for end in (link.left, link.right)}
        weight = f"{link.name}.uid - coalesce({link.right}.x, 0)"
        expected = [(b, a, edge.type, edge.uid - (b.x or 0)) for edge, a, b in edges]
        call = f"CALL received(({link.right})-[{link.name}]->({link.left}), weight => {weight})"
        check(session, f"{first} {second} {call}", vertices, expected, True)


@pytest.mark.parametrize("directed", [True, False])
def test_derived_edges(world, directed):
    rng, session, graph = world
    for _ in range(12):
        text, matches, rows = random_clauses(rng, graph)
        a, b = (rng.choice(list(rng.choice(matches).labels)) for _ in range(2))
        pairs = [(row[a], row[b]) for row in rows if row[a] and row[b]]
        counts = Counter(pair if directed else tuple(sorted(pair, key=str)) for pair in pairs)
        call = f"CALL received(({a}){'-->' if directed else '--'}({b}), weight => 2 * count(*))"
        vertices = {row[end] for row in rows for end in (a, b)}
        check(session, f"{text} {call}", vertices, [(*pair, "", 2 * count) for pair, count in counts.items()], directed)


def test_paths_and_variable_lengths(world):
    _, session, graph = world
    start = graph.edges[0].source
    first = [edge for edge in graph.edges if edge.source == start]
    edges = {*first, *(edge for edge in graph.edges if any(edge.source == each.target for each in first))}
    vertices = {end for edge in edges for end in (edge.source, edge.target)}
    text = f"MATCH p = (a)-[e*1..2]->(b) WHERE id(a) = {start.name!r} CALL received"
    forward = [(edge.source, edge.target, edge.type, edge.uid) for edge in edges]
    check(session, f"{text}(p, e.uid)", vertices, forward, True)
    check(session, f"{text}((a)-[e]->(b), e.uid)", vertices, forward, True)
    check(session, f"{text}((b)-[e]->(a), e.uid)", vertices, [(b, a, kind, uid) for a, b, kind, uid in forward], True)
    check(session, f"{text}((a)-[e]-(b), e.uid)", vertices, forward, False)


def test_the_edges_of_random_paths(world):
    rng, session, graph = world
    for _ in range(8):
        link = Link(
            "e",
            "a",
            "b",
            rng.choice(["->", "<-", "-"]),
            rng.choice(["", "r"]),
            (rng.choice([0, 1, 1, 2]), rng.choice([2, 3, 5])),
        )
        match, end = Match({"a": "", "b": rng.choice(["", "", "a"])}, [link]), rng.choice("ab")
        for own in rng.choice([end, "ab"]):
            match.conditions.append((f"{own}.x < 2", lambda row, own=own: row[own].x is not None and row[own].x < 2))
        rows = match.rows(graph, [{}])
        edges = {edge for row in rows for edge in row["e"]}
        vertices = {end for edge in edges for end in (edge.source, edge.target)} | {row["a"] for row in rows}
        expected = [(edge.source, edge.target, edge.type, edge.uid) for edge in edges]
        check(session, f"MATCH p = {match.pattern} CALL received(p, e.uid)", vertices, expected, True)
        check(session, f"{match} CALL received((a)-[e]-(b), e.uid)", vertices, expected, False)


def test_whole_tables_between_writes(world):
    rng, session, graph = world
    for _ in range(12):
        graph, (kind, source, target) = (
            random_write(rng, session, graph),
            rng.choice(["raa", "raa", "rab", "rba", "sbb"]),
        )
        edges = [e for e in graph.edges if (e.type, e.source.type, e.target.type) == (kind, source, target)]
        ends, expected = (
            {end for e in edges for end in (e.source, e.target)},
            [(e.source, e.target, kind, 1) for e in edges],
        )
        pattern = f"(x:{source})-[e:{kind}]->(y:{target})"
        check(session, f"MATCH {pattern} CALL received((x)-[e]->(y))", ends, expected, True)
        check(
            session,
            f"MATCH {pattern} CALL received((y)-[e]->(x))",
            ends,
            [(b, a, *rest) for a, b, *rest in expected],
            True,
        )
        everything = ends | {each for each in graph.vertices if each.type == source}
        check(
            session,
            f"MATCH (x:{source}) OPTIONAL MATCH {pattern} CALL received((x)-[e]-(y))",
            everything,
            expected,
            False,
        )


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
