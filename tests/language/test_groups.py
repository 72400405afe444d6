"""A CALL in a subquery, against running each group as a statement of its own."""

import random
import re

import pytest
from support.databases import connect

import gql
from gql.execution.groups import call
from gql.graph import control, parallel

GROUPS = [0, 1, 7, 2, 3, 1, 4]  # nothing has 7
EDGES = "MATCH (a)-[e]->(b) WHERE e.g = {g}"
AROUND = "MATCH (a:v) WHERE a.g = {g} OPTIONAL MATCH (a)-[e:e]->(b)"
ROWS = "UNWIND $rows AS r WITH r WHERE r.g = {g}"
KEYED = "(:a {id: r.x})-->(:a {id: r.y})"
PARAMETERS = {"rows": [{"g": i % 5, "x": i * 7 % 6, "y": i % 7 or None, "w": i % 4 + 0.5} for i in range(60)]}


def filled(**options):
    rng, session = random.Random(3), connect(**options)
    edges = [
        {"a": rng.randrange(14), "b": rng.randrange(14), "g": rng.randrange(5), "w": rng.randint(1, 9) / 7}
        for _ in range(130)
    ]
    session.execute(
        """CREATE VERTEX v(PRIMARY KEY id INT, g INT, score DOUBLE); CREATE VERTEX u(PRIMARY KEY id STRING, g INT);
        CREATE EDGE e(g INT, w DOUBLE, FROM v TO v); CREATE EDGE f(g INT, w DOUBLE, FROM v TO u);
        UNWIND range(15, 0, -1) AS i INSERT (:v {id: i, g: i % 5}), (:u {id: toString(i), g: i % 3});
        UNWIND $edges[..110] AS r INSERT (:v {id: r.a})-[:e {g: r.g, w: r.w}]->(:v {id: r.b});
        UNWIND $edges[110..] AS r INSERT (:v {id: r.a})-[:f {g: r.g % 3, w: r.w}]->(:u {id: toString(r.b)})""",
        {"edges": edges},
    )
    session.register(seen)
    return session


@gql.procedure(columns=["result"])
def seen(
    graph,
    extra: int = 0,
    *,
    weight: gql.parameters.Weight | None = None,
    own: gql.parameters.VertexValues | None = None,
):
    """All that a procedure can see of its graph."""
    forms = "edges", "reversed_edges", "undirected", "simple_undirected", "simple_outgoing", "simple_incoming"
    arrays = [getattr(getattr(graph, f), name) for f in forms for name in ("offsets", "targets", "weights", "types")]
    keys = {name: each.to_pylist() for name, each in graph.vertices.keys.items()}
    facts = graph.names, keys, graph.directed, graph.edge_types, extra, None if own is None else own.to_pylist()
    return repr([facts, *(each if each is None else each.tolist() for each in arrays)])


@pytest.fixture(scope="module")
def graph():
    with filled() as session:
        yield session


@pytest.fixture(autouse=True)
def small_waves(monkeypatch):
    monkeypatch.setattr(call, "FIRST_GROUPS", 3)


@pytest.fixture
def never_alone(monkeypatch):
    """Or a fault in what the groups share could hide behind the slow way."""
    monkeypatch.setattr(call, "call_inline", None)


def assert_as_statements(session, body, groups=GROUPS):
    together = f"UNWIND $groups AS g CALL (g) {{ {body.replace('{g}', 'g')} }} RETURN *"
    found = session.execute(together, PARAMETERS | {"groups": groups})
    expected = []
    for g in groups:
        alone = session.execute(body.replace("{g}", "$g"), PARAMETERS | {"g": g})
        expected += [dict(zip(alone.columns, row, strict=True), g=g) for row in alone]
    assert [dict(zip(found.columns, row, strict=True)) for row in found] == expected != []


@pytest.mark.parametrize(
    ("match", "arguments"),
    [
        (EDGES, "(a)-[e]->(b)"),
        (EDGES, "(b)-[e]->(a), {g} + 1, weight => e.w * {g} + a.g"),
        (EDGES, "(a)-[e]-(b), own => a.g + {g}"),
        (EDGES, "(a)--(b), weight => count(*) + {g}"),
        (EDGES, "(a)-->(b), weight => a.g + {g}"),
        (EDGES, "(a)-[e]->(b), (a)--(b)"),
        (EDGES, "(a)-[e]->(b), (b)-[e]-(a)"),
        (EDGES, "(a)-[e]->(a), (b)"),
        (EDGES, "(b)"),
        ("MATCH (a)-[e]-(b) WHERE e.g = {g}", "(a)-[e]-(b), weight => e.w"),
        ("MATCH (a)-[e]-(b) WHERE e.g = {g}", "(a)-[e]->(b)"),
        ("MATCH (a)-[e:e]->(b)-[f:f]->(c) WHERE e.g = {g}", "(a)-[e]->(b)-[f]->(c), weight => e.w"),
        ("MATCH (a)-[e:e]->(b)-[f:f]->(c) WHERE e.g = {g}", "(a)-[e]->(b), weight => max(f.w)"),
        (AROUND, "(a)-[e]->(b)"),
        (AROUND, "(a)--(b)"),
        (f"{AROUND} WITH a, e, b ORDER BY e.w, a, b LIMIT 4", "(a)-[e]->(b)"),
        ("MATCH p = (:v {id: {g}})-[e*1..2]->()", "p, weight => e.w + {g}"),
        ("MATCH (a:v {id: {g}})-[e*1..2]-(b)", "(a)-[e]-(b)"),
        (ROWS, f"{KEYED}, weight => r.w + {{g}}"),
        (ROWS, "(:a {id: r.x})--(:a {id: r.y}), weight => sum(r.w + {g})"),
        (ROWS, "(:a {id: r.x})-[:t]->(:b {id: r.y})--(:a {id: {g}})"),
    ],
)
def test_each_group_gets_the_subgraph_of_its_own_statement(graph, never_alone, match, arguments):
    assert_as_statements(graph, f"{match} CALL seen({arguments}) YIELD result RETURN result")


@pytest.mark.parametrize(
    "body",
    [
        f"{EDGES} CALL pagerank((a)-[e]->(b)) YIELD id, node, result RETURN id, node, result",
        f"{EDGES} CALL pagerank((a)-[e]-(b), 0.5 + {{g}} / 20.0, {{g}} * 3, e.w) YIELD node, result",
        f"{AROUND} CALL pagerank((a)-[e]-(b)) YIELD id, result RETURN id ORDER BY result DESC, id LIMIT 2",
        f"{ROWS} CALL pagerank({KEYED}, r.w) YIELD id, node, result RETURN id, node, result",
        f"{EDGES} CALL wcc((a)-[e]->(b)) YIELD node, result RETURN count(node) AS n, count(DISTINCT result) AS parts",
        f"{EDGES} CALL number_connected_components((a)-[e]->(b)) YIELD result RETURN result",
        f"{EDGES} CALL temporal_cycles((a)-[e]->(b), e.w + {{g}}) YIELD path_node, edges RETURN path_node, edges",
        f"{EDGES} CALL conductance((a)-[e]-(b), a.g, e.w) YIELD community, result RETURN community, result",
        f"{EDGES} CALL knn((a)-[e]->(b), [a.g, 1 + {{g}}], 1) YIELD source, target RETURN source, target",
        f"{EDGES} CALL bridges((a)-[e]-(b)) YIELD source, target_node RETURN source, target_node",
        f"{EDGES} CALL biconnected_components((a)-[e]-(b)) YIELD result RETURN result",
        f"{EDGES} CALL wcc((a)-[e]->(b)) YIELD node, result WHERE result = 0 MATCH (node)-[f:e]->(c) WHERE f.g <> {{g}}"
        " CALL pagerank((node)-[f]->(c)) YIELD id, result AS rank RETURN id, rank",
    ],
)
def test_procedures_give_the_same_to_the_last_digit(graph, never_alone, body):
    assert_as_statements(graph, body)


@pytest.mark.parametrize(
    "body",
    [
        f"{AROUND} CALL sssp((a)-[e]->(b), {{g}}, e.w) YIELD id, result RETURN id, result",
        f"MATCH (s:v {{id: {{g}}}}) {AROUND} CALL bfs((a)-[e]->(b), s) YIELD id, result RETURN id, result",
        "MATCH p = (:v {id: {g}})-[e:e*]->() CALL seen(p, {g}, weight => e.w * {g}) YIELD result RETURN result",
        f"{EDGES} CALL pagerank((a)-[e]->(b), weight => e.w + {{g}}, workers => 2) YIELD id RETURN id",
    ],
)
def test_start_vertices_long_paths_and_fragments(graph, body):
    assert_as_statements(graph, body, [0, 1, 2, 4])


def test_large_groups_and_thread_counts(monkeypatch):
    monkeypatch.setattr(parallel, "CHUNK_WORK", 40)
    monkeypatch.setattr(call, "WAVE_ROWS", 100)
    for threads in (1, 3):
        with filled(threads=threads) as session:
            for name in ("pagerank", "wcc"):
                body = f"{EDGES} CALL {name}((a)-[e]->(b)) YIELD id, result RETURN id, result"
                assert_as_statements(session, body, GROUPS * 2)


def test_outer_vertices_edges_and_paths(graph):
    ego = "MATCH (p)-[e:e]-(b) CALL sssp((p)-[e]-(b), p, e.w) YIELD id, result"
    found = graph.execute(f"MATCH (p:v) WHERE p.id < 5 CALL (p) {{ {ego} RETURN id, result }} RETURN p.id, id, result")
    alone = ego.replace("(p)", "(p:v {id: $k})", 1).replace(", p,", ", $k,")
    assert sorted(found) == sorted((k, *row) for k in range(5) for row in graph.execute(alone, {"k": k}))
    sums = "CALL (p) { CALL number_connected_components(p) YIELD result } RETURN DISTINCT result"
    assert graph.execute(f"MATCH p = (:v {{id: 1}})-->()-->() {sums}").rows == [(1,)]
    weights = "CALL (a, e, b) { CALL sssp((a)-[e]->(b), a, e.w) YIELD result RETURN max(result) AS far }"
    assert graph.execute(f"MATCH (a)-[e:f]->(b) {weights} RETURN DISTINCT far = e.w").rows == [(True,)]


def test_in_expressions_and_without_groups(graph):
    inner = EDGES.format(g="g") + " CALL wcc((a)-[e]->(b)) YIELD id"
    text = (
        f"UNWIND $groups AS g RETURN size(COLLECT {{ {inner} RETURN id }}), COUNT {{ {inner} }}, EXISTS {{ {inner} }}"
    )
    sizes = [len(graph.execute(f"WITH {g} AS g {inner}")) for g in GROUPS]
    assert graph.execute(text, {"groups": GROUPS}).rows == [(size, size, size > 0) for size in sizes]
    assert graph.execute(text, {"groups": []}).rows == []
    assert ("subquery: call", "wcc, for each outer row") in graph.execute(
        f"EXPLAIN UNWIND [1] AS g CALL (g) {{ {inner} }} RETURN id"
    ).rows


def test_rows_from_a_file(graph, tmp_path):
    (tmp_path / "t.csv").write_text("g,x,y\n0,a,b\n1,b,c\n1,c,a\n2,c,c\n")
    load = f"LOAD FROM '{tmp_path}/t.csv' AS r WHERE r.g = {{g}}"
    assert_as_statements(graph, f"{load} CALL pagerank({KEYED}) YIELD id, result RETURN id, result")


def test_writes_before_and_after():
    with filled() as session:
        session.execute(
            """UNWIND range(0, 4) AS g CALL (g) {
                MATCH (a:v {g: g}) INSERT (a)-[e:e {g: 10 + g}]->(b:v {id: 100 + a.id, g: g})
                WITH a, e, b CALL pagerank((a)-[e]->(b)) YIELD node, result SET node.score = result }"""
        )
        totals = session.execute("MATCH (n:v) RETURN n.g AS g, count(n.score), round(sum(n.score), 9) ORDER BY g")
        assert totals.rows == [(0, 8, 1), *((g, 6, 1) for g in range(1, 5))]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (f"{EDGES} CALL pagerank((a)-[e]->(b), 2.5 - g + 0 * e.w)", "in the group g = 3: the weight of the edge from"),
        (f"{EDGES} CALL pagerank((a)-[e]->(b), g / 4.0)", "in the group g = 7: delta of pagerank must be"),
        (f"{EDGES} CALL bfs((a)-[e]->(b), 'v:' + toString(g))", "in the group g = 7: src: the vertex 'v:7' exists"),
        (f"{EDGES} AND 1 / (g - 3) < 5 CALL wcc((a)-[e]->(b))", "in the group g = 3: "),
        (f"{EDGES} CALL pagerank((a)-[e]->(b), g / 4.0) YIELD node CALL wcc((node))", "in the group g = 7: delta"),
        (f"{EDGES} CALL pagerank((a)-[e]->(b), 7)", "delta of pagerank must be"),
    ],
)
def test_an_error_names_the_first_group_that_has_one(graph, body, message):
    with pytest.raises(gql.Error) as raised:
        graph.execute(f"UNWIND {GROUPS} AS g CALL (g) {{ {body.format(g='g')} YIELD id RETURN id }} RETURN id")
    assert raised.value.message.startswith(message) and raised.value.line == 1


def test_a_subquery_starts_no_job(graph):
    with pytest.raises(gql.UnsupportedError, match="cannot start a job; run wcc inline with YIELD id, result"):
        graph.execute("MATCH (a) CALL (a) { CALL wcc((a)) } RETURN 1")


def test_warnings_are_counted(graph):
    swinging = "UNWIND [[1, 2], [2, 1], [3, 1]] AS r CALL pagerank((:a {id: r[0]})-->(:a {id: r[1]}), g) YIELD id"
    (warning,) = graph.execute(f"UNWIND [0.5, 1.0, 0.99] AS g CALL (g) {{ {swinging} }} RETURN id").warnings
    assert warning.startswith("in the group g = 1.0 and 1 other: pagerank did not converge in 100 rounds")


def test_stopping(graph):
    @gql.procedure
    def stopping(graph):
        runs.append(control.current().stop())
        control.checkpoint()

    runs = []
    graph.register(stopping)
    with pytest.raises(gql.Interrupted):
        graph.execute("MATCH (a) CALL (a) { CALL stopping((a)) YIELD id } RETURN id")
    assert len(runs) <= 8
    endless = "UNWIND [[1, 2], [2, 1], [3, 1]] AS r CALL pagerank((:a {id: r[0]})-->(:a {id: r[1]}), g, 1000000000000)"
    with pytest.raises(gql.LimitError, match="timeout"):
        graph.execute(f"UNWIND [1, 1] AS g CALL (g) {{ {endless} YIELD id }} RETURN id", timeout=0.2)


def test_groups_that_do_not_fit_together_run_apart(graph, monkeypatch):
    body = "UNWIND range(1, n) AS i CALL number_connected_components((:a {id: i})-->(:a {id: i + 1})) YIELD result"
    text = f"UNWIND $sizes AS n CALL (n) {{ {body} }} RETURN result"
    monkeypatch.setattr(graph._runner, "_resources", type("Small", (), {"threads": 2, "memory_limit": 1 << 20}))
    assert graph.execute(text, {"sizes": [10] * 3 + [3000] * 8}).rows == [(1,)] * 11
    with pytest.raises(gql.LimitError, match="the results of the groups"):
        graph.execute(text.replace("number_connected_components", "wcc"), {"sizes": [2000] * 40})
    with pytest.raises(gql.LimitError, match=re.escape("in the group n = 90000: ")):
        graph.execute(text, {"sizes": [10] * 4 + [90000, 10]})


@pytest.mark.parametrize(
    ("match", "pattern"),
    [
        (EDGES, "(a)-[e]->(b)"),
        (EDGES, "(a)-[e]->(b), (a)--(b)"),
        ("MATCH (a)-[e:Review]->(b) WHERE e.g = {g}", "(a)-[e]-(b)"),
        ("MATCH p = ()-[e*1..2 {g: {g}}]->()", "p"),
    ],
)
def test_an_edge_type_that_is_named_as_a_label_keeps_its_name(never_alone, match, pattern):
    with connect(schema="open") as session:
        session.execute(
            """CREATE (x:Review {id: 1})-[:Review {g: 1}]->(y:Review:Old {id: 2})-[:Review2 {g: 1}]->(z:Review2),
            (x)-[:Review {g: 2}]->(y), (z)-[:`a b` {g: 2}]->(x)"""
        )
        session.register(seen)
        assert_as_statements(session, f"{match} CALL seen({pattern}) YIELD result RETURN result", [1, 2])
