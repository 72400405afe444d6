"""Batches of rows must write what one row after another would, and usual loads must stay in one batch.

Statements with their rows are in cases/in_turn.test.
"""

import random
import re

import pytest
from support.databases import ENGINE, connect, seeds

import gql
from gql.execution.writes import batches

DECLARATIONS = """
CREATE VERTEX A(PRIMARY KEY id INT, x INT, y INT); CREATE VERTEX B(PRIMARY KEY id INT, x INT, y INT);
CREATE EDGE R(x INT, y INT, FROM A TO A, FROM A TO B, FROM B TO A, FROM B TO B);
CREATE EDGE S(x INT, y INT, FROM A TO A, FROM A TO B, FROM B TO A, FROM B TO B);
"""
START = """
CREATE (a:A {id: 0, x: 0, y: 1}), (b:A {id: 1, x: 1}), (c:B {id: 0, x: 2}), (d:B {id: 2, y: 0}),
       (a)-[:R {x: 0}]->(b), (b)-[:R]->(c), (d)-[:S {x: 1}]->(a)
"""
# In these templates, ~n is a vertex in scope, ~m a new variable, ~L a label, ~T an edge type, ~p a property, ~k a key
# and ~v a value. Each clause binds at most one row, or writes the same in any order of its matches.
BINDING = [
    "MERGE (~m:~L {id: ~k})",
    "MERGE (~m:A {id: ~k}) ON CREATE SET ~m.x = ~k",
    "MERGE (~m:~L {id: ~k}) ON CREATE SET ~m.~p = ~v ON MATCH SET ~m.~p = ~v",
    "MERGE (~m:~L {id: ~k}) ON MATCH SET ~m += r.map",
    "CREATE (~m:~L {id: r.i + 10 * ~u, ~p: ~v})",
    "WITH * MATCH (~m:~L {id: ~k})",
    "WITH * CALL (*) { MATCH (z:~L) WHERE z.~p = ~k RETURN z AS ~m ORDER BY z.id, z.x, z.y LIMIT 1 }",
]
WRITING = [
    "SET ~n.~p = ~v",
    "SET ~n.~p = ~v, ~n.~p = ~v",
    "SET ~n.~p = ~k",
    "SET ~n += r.map",
    "SET ~n += {~p: ~v}",
    "REMOVE ~n.~p",
    "CREATE (~n)-[:~T {~p: ~v}]->(~n)",
    "MERGE (~n)-[:~T]->(~n)",
    "MERGE (~n)-[:~T {x: ~k}]-(~n)",
    "MERGE (~n)-[e~u:~T]->(~n) ON CREATE SET e~u.~p = ~v",
    "MERGE (~n)-[:~T]->(~n)-[:~T]->(~n)",
    "FOREACH (_ IN CASE WHEN ~v > 0 THEN [1] ELSE [] END | SET ~n.~p = ~v)",
    "FOREACH (k IN [r.a, r.b] | MERGE (z:~L {id: k}) SET z.~p = ~v)",
    "CALL (*) { MATCH (~n)-[z:~T]->() DELETE z }",
    "CALL (*) { MATCH (~n)-[z:~T]-() SET z.~p = r.i }",
    "CALL (*) { MATCH (z:~L {id: ~k + 2}) DETACH DELETE z }",
]
OPEN_WRITING = [
    "SET ~n:~L",
    "REMOVE ~n:~L",
    "SET ~n = r.map",
    "SET ~n = r.map, ~n.id = ~k",
    "SET ~n += {id: ~k}",
    "SET ~n += r.keyed",
    "MERGE (~n)-[:~T]->(:C)<-[:~T]-(~n)",
    "MERGE (:C {x: ~k})-[:~T]-(:C {x: ~k})",
]
VALUES = [
    *("r.a", "r.i", "r.i", "1", "~n.~p", "coalesce(~n.~p, 0) + 1", "size(keys(~n))", "~n[r.name]", "size(labels(~n))"),
    *("COUNT { (:~L) }", "COUNT { (~n)-[:~T]-() }", "COUNT { (:~L {~p: r.a}) }", "COUNT { (~n)--(w) WHERE w.~p > 0 }"),
]


def random_statement(draw, is_open):
    vertices = ["g"]

    def filled(template, unique):
        def choice(found):
            options = {"n": vertices, "L": "AB", "T": "RS", "p": "xy", "k": ["r.a", "r.b"], "v": VALUES}
            return filled(draw.choice((options | {"m": [f"v{unique}"], "u": [str(unique)]})[found[1]]), unique)

        return re.sub(r"~(\w)", choice, template)

    clauses = []
    for unique in range(1, draw.randint(2, 5)):
        is_binding = draw.random() < 0.8 / unique
        clauses.append(filled(draw.choice(BINDING if is_binding else WRITING + OPEN_WRITING * is_open), unique))
        vertices += [f"v{unique}"] * 2 * is_binding
    body = " ".join(clauses) + filled(" RETURN ~v AS seen", 0)
    return f"UNWIND $rows AS r MATCH (g:A {{id: r.i % 2}}) CALL (r, g) {{ {body} }} RETURN r.i, seen"


def random_rows(draw, count):
    def row(place):
        a, b, name = draw.randrange(4), draw.randrange(4), draw.choice("xy")
        keyed = {"id": draw.choice([a, a, b]), name: place}
        return {"i": place, "a": a, "b": b, "name": name, "map": {name: place}, "keyed": keyed}

    return [row(place) for place in range(count)]


def outcome(session, statement, rows):
    """Returns the rows and the graph that the statement leaves, without the names of vertices, and undoes it."""
    session.execute("BEGIN")
    try:
        found = [
            session.execute(statement, {"rows": rows}).rows,
            session.execute("MATCH (n) RETURN n:A, n:B, n.id, n.x, n.y").rows,
            session.execute("MATCH (a)-[e]->(b) RETURN a:A, a.id, a.x, type(e), e.x, e.y, b:A, b.id, b.x").rows,
        ]
    except (gql.ConstraintError, gql.EvaluationError):
        found = []
    session.execute("ROLLBACK")
    return [sorted(map(repr, each)) for each in found]


@pytest.mark.skipif(ENGINE == "kuzu", reason="Kuzu misreads uncommitted edges")
@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.parametrize("seed", seeds(1))
def test_batches_write_what_single_rows_do(monkeypatch, seed, is_open):
    draw = random.Random(seed)
    with connect(**{"schema": "open"} if is_open else {}) as session:
        session.execute(START if is_open else DECLARATIONS + START)
        for _ in range(8):
            statement, rows = random_statement(draw, is_open), random_rows(draw, 6)
            batched = outcome(session, statement, rows)
            with monkeypatch.context() as patch:
                patch.setattr(batches, "_cuts", lambda _, frame, __: range(max(frame.length, 1) + 1))
                assert batched == outcome(session, statement, rows), statement


@pytest.fixture
def cuts(monkeypatch):
    """Collects each row at which a write starts a further batch."""
    found, find_cuts = [], batches._cuts

    def noting(*arguments):
        bounds = find_cuts(*arguments)
        found.extend(bounds[1:-1])
        return bounds

    monkeypatch.setattr(batches, "_cuts", noting)
    return found


LOADS = [
    "CALL (r) { MERGE (a:A {id: r.a}) MERGE (b:B {id: r.b}) MERGE (a)-[e:R]->(b) SET e.x = r.i, a += r.map }",
    "CALL (r) { MERGE (a:A {id: r.a}) MERGE (b:A {id: r.b}) MERGE (a)-[e:R]->(b) SET e.x = r.i, a += r.map }",
    "CALL (r) { MERGE (a:A {id: r.a}) SET a = {id: r.a, x: r.i} } IN TRANSACTIONS OF 10 ROWS",
    "CALL (r) { MERGE (a:A {id: r.a}) SET a.x = r.i MERGE (b:B {id: r.b}) SET b.x = r.i CREATE (a)-[:R]->(b) }",
    "CALL (r) { MERGE (a:A {id: r.a}) ON CREATE SET a.x = 1 ON MATCH SET a.x = a.x + 1 }",
    "CALL (r) { MERGE (a:A {id: r.a}) MERGE (b:A {id: r.b}) MERGE (a)-[:R]->(b) MERGE (b)-[:R]->(a) }",
    "CALL (r) { MERGE (a:A {id: r.a}) SET a.x = -r.a MERGE (b:A {id: r.b}) SET b.x = -r.b }",
    "CALL (r) { MERGE (a:A {id: r.a}) ON CREATE SET a += {x: r.a} MERGE (b:A {id: r.b}) ON CREATE SET b += {x: r.b} }",
    "CALL (r) { MERGE (a:A {id: r.a}) SET a = r.map, a.id = r.a }",
    "CALL (r) { MERGE (a:A {id: r.a}) FOREACH (k IN [r.a, r.b] | MERGE (b:A {id: k}) MERGE (a)-[:R]-(b)) }",
    "CALL (r) { MATCH (a:A {id: r.a}), (b:B {id: r.b}) CREATE (a)-[:R {x: a.x}]->(b) RETURN a } RETURN a",
    "CALL (r) { WITH r.i AS key MATCH (a:A {id: key}) DETACH DELETE a }",
    "MATCH (a:A {id: r.a}) CALL (a) { MATCH (a)-[e]-() DELETE e }",
    "CALL (r) { CREATE (a:A {id: r.i + 10}) SET a += r.map SET a.y = a.x }",
    "MERGE (a:A {id: r.a}) FOREACH (_ IN CASE WHEN r.b > 1 THEN [1] ELSE [] END | SET a.x = r.b)",
    "MERGE (a:A {id: r.i}) FOREACH (_ IN CASE WHEN a.x IS NULL THEN [1] ELSE [] END | SET a.x = r.b)",
    "MERGE (a:A {id: r.a}) FOREACH (k IN [r, r] | MERGE (b:B {id: k.b}) MERGE (a)-[:R]->(b) SET b += k.map)",
    "MATCH (a:B {id: r.i})-[e:S]->(b) CALL (a, e, b) { CREATE (a)-[f:R]->(b) SET f = properties(e) DELETE e }",
    "MERGE (a:A {id: r.a}) MERGE (a)-[:R]->(:B {id: r.b + 10 * r.a + 10, x: 1})",
    "MATCH (a:A {id: r.a}) SET a.x = COUNT { (a)--(b) WHERE b.y > 0 }",
]
OPEN_LOADS = [
    "CALL (r) { MERGE (a:A {id: r.a}) SET a.name = r.name MERGE (c:C {name: r.name}) MERGE (a)-[:R]->(c) }",
    "CALL (r) { MATCH (a {id: r.a}) CREATE (a)-[:R]->(:C {x: r.i}) SET a:Seen }",
    "MERGE (a:A {id: r.a}) FOREACH (k IN [r.name] | MERGE (c:C {name: k}) SET a.name = k)",
    "MERGE (a:A {id: r.a}) ON CREATE SET a = {id: r.a} ON MATCH SET a += r.map",
    "MERGE (a:A {id: r.i + 10}) MERGE (b:B {id: r.b}) MERGE (a)-[:R]->(:C)<-[:R]-(b)",
]


@pytest.mark.skipif(ENGINE == "kuzu", reason="batches do not depend on the engine")
@pytest.mark.parametrize("is_open", [False, True])
def test_usual_loads_run_in_one_batch(cuts, is_open):
    parameters = {"rows": random_rows(random.Random(0), 20)}
    with connect(**{"schema": "open"} if is_open else {}) as session:
        session.execute(START if is_open else DECLARATIONS + START)
        for load in LOADS + OPEN_LOADS * is_open:
            assert "row by row" not in str(session.execute(f"EXPLAIN UNWIND $rows AS r {load}", parameters).rows), load
            session.execute(f"UNWIND $rows AS r {load}", parameters)
            assert not cuts, load


def test_a_file_is_loaded_in_one_batch_for_each_transaction(cuts, tmp_path):
    (path := tmp_path / "people.csv").write_text("id,boss\n" + "".join(f"{i % 7},{i % 3}\n" for i in range(20)))
    body = "MERGE (a:P {id: row.id}) MERGE (b:P {id: row.boss}) SET a += row"
    with connect(schema="open") as session:
        load = f"LOAD CSV WITH HEADERS FROM $path AS row CALL (row) {{ {body} }} IN TRANSACTIONS OF 8 ROWS"
        session.execute(load, {"path": str(path)})
        assert (session.execute("MATCH (n:P) RETURN count(n.boss)").scalar(), cuts) == (7, [])


def test_a_batch_ends_only_before_a_row_that_meets_an_earlier_one(cuts):
    body = "MERGE (n:A {id: k}) SET n.x = coalesce(n.x, 0) + 1 RETURN n.x AS x"
    with connect(schema="open") as session:
        result = session.execute(f"UNWIND [1, 2, 3, 2, 1, 4, 4] AS k CALL (k) {{ {body} }} RETURN collect(x)")
    assert (result.scalar(), cuts) == ([1, 1, 1, 2, 2, 1, 2], [3, 6])


def test_explain_says_why_a_block_runs_row_by_row():
    with connect(schema="open") as session:
        plan = session.execute("EXPLAIN UNWIND [1, 2] AS k CALL (k) { MATCH (p:Last) REMOVE p:Last }").rows
    assert ("subquery", "row by row, since rows may meet in the label Last") in plan


@pytest.mark.parametrize(
    ("items", "warns"),
    [
        ("SET a = {x: 5}, a.y = a.x", True),
        ("SET a = {x: 5}, a.x = a.y", True),
        ("SET a += {x: 5}, a += {y: a['x']}", True),
        ("SET a += $map, a.y = a.x", True),
        ("SET a += {x: 5}, b.y = same.x", True),
        ("SET a += {z: 5}, b.y = size(keys(a))", True),
        ("SET a:New, a.y = size(labels(a))", True),
        ("SET a:New, b.y = COUNT { (:New) }", True),
        ("MERGE (c:B {id: 2}) ON MATCH SET c += {x: 5}, c.y = c.x", True),
        ("SET a += {x: 5}, a.x = a.y", False),
        ("SET a += $map, a.x = a.y", False),
        ("SET a = {x: 5}, b.y = b.x", False),
        ("SET a.y = a.x, a = {x: 5}", False),
        ("SET a.x = b.x, b.x = a.x", False),
        ("SET a = {x: 5} SET a.y = a.x", False),
        ("SET a:New, a.y = a.x, a.z = a:B", False),
        ("SET a += {x: 5}, a.y = COUNT { (:B {x: 5}) }", False),
        ("MERGE (c:B {id: 2}) ON CREATE SET c += {x: 5} ON MATCH SET c.y = c.x", False),
    ],
)
def test_an_item_that_reads_what_an_earlier_map_or_label_item_wrote_draws_a_warning(items, warns):
    with connect(schema="open") as session:
        made = "CREATE (a:A {x: 0, y: 1}), (b:B {id: 2, x: 2}) WITH a, b, a AS same"
        warnings = session.execute(f"{made} {items}", {"map": {"x": 5}}).warnings
    assert any("SET" in each for each in warnings) is warns
