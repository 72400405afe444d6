"""Reading clauses on the graph of examples/people.gql."""

import pytest
from support.databases import PEOPLE, connect

import gql

ANN = {"id": "person:ann", "type": "person"}
ANN["properties"] = {"id": "ann", "name": "Ann", "age": 34, "team": "red", "x": 0.0, "y": 0.0}
GRAPHS = {"id": "post:p1", "type": "post", "properties": {"id": "p1", "title": "Graphs"}}
LIKES = {"type": "likes", "source": "person:ann", "target": "post:p1", "properties": {"weight": 0.9}}

ROWS = {
    "MATCH p = (a {id: 'ann'})-[e:likes]->(b) RETURN a, e, p":
        [(ANN, LIKES, {"vertices": [ANN, GRAPHS], "edges": [LIKES]})],
    "MATCH (a {id: 'p1'}) RETURN [a, 1, {v: a}], id(a), pk(a), labels(a), keys(a), a['title'], a {.title, n: 1}": [
        ([GRAPHS, 1, {"v": GRAPHS}], "post:p1", "p1", ["post"], ["id", "title"], "Graphs", {"title": "Graphs", "n": 1})
    ],
    "MATCH ({id: 'p3'})-[e]-({id: 'eve'}) RETURN type(e), startNode(e).name, id(endNode(e)), properties(e)": [
        ("likes", "Eve", "post:p3", {"weight": 0.5})
    ],
    "MATCH ()-[e]->() RETURN count(DISTINCT id(e))": [(15,)],
    "MATCH (a:person:post) RETURN a": [],
    "MATCH (a {id: 'p1'}) RETURN a:person:post, a:post:person|post": [(False, True)],
    "WITH NULL AS a OPTIONAL MATCH p = (a)-[e]->() RETURN p, e": [(None, None)],
    "UNWIND [] AS a MATCH (a)-->(b) RETURN b": [],
    "MATCH (a {id: 'p1'}) UNWIND reduce(s = [], i IN [1] | s + a) AS b MATCH (b)<--() RETURN count(*)": [(3,)],
    "MATCH (a {id: 'p1'}) WITH properties({v: a}).v AS b MATCH (b)<--() RETURN count(*)": [(3,)],
    "MATCH (a:person|post) WHERE a.id < 'bob' OR a:post RETURN a.id ORDER BY a DESC":
        [("p3",), ("p2",), ("p1",), ("ann",)],
    "MATCH (a:person WHERE a.age > 50)-[e:knows WHERE e.weight > 1]->(b) RETURN b.id": [("fay",)],
    "MATCH (a:person {age: 34.0}), (A:person {age: 27}) RETURN a.id, A.id": [("ann", "bob")],
    "MATCH (a:person {age: 34.5}) RETURN a": [],
    "MATCH (a:person {age: '34'}) RETURN a": [],
    "MATCH (a:person {team: NULL}) RETURN a": [],
    "MATCH ({id: 'dee'})-[:knows]->{2,3}(b) RETURN b.id ORDER BY b.id": [("dee",), ("fay",)],
    "MATCH ({id: 'dee'})-[:knows]->+(b) RETURN count(*)": [(3,)],
    "MATCH ({id: 'ann'})-[:knows* {since: 2015}]->(b) RETURN b.id": [("bob",)],
    "MATCH ({id: 'gus'})-[*0..]-(b) RETURN b.id": [("gus",)],
    "MATCH p = ({id: 'p3'})<-[*2]-({id: 'dee'}) RETURN [n IN nodes(p) | n.id], length(p)": [(["p3", "eve", "dee"], 2)],
    "MATCH p = (a {id: 'gus'}) RETURN length(p), size(nodes(p))": [(0, 1)],
    "MATCH p = shortestPath(({id: 'ann'})-[:knows*]->({id: 'dee'})) WHERE all(e IN relationships(p) WHERE e.weight < 3)"
    " RETURN [n IN nodes(p) | n.id]": [(["ann", "bob", "cy", "dee"],)],
    "MATCH (a {id: 'ann'}), (b {id: 'gus'}) RETURN shortestPath((a)-[*]-(b))": [(None,)],
    "MATCH ()-[e:likes {weight: 0.9}]->() WITH e MATCH (a)-[e]->(b) RETURN a.id, b.id": [("ann", "p1")],
    "MATCH (a {id: 'gus'}) OPTIONAL MATCH p = (a)-[e]->(b) RETURN p, e, b, b.id, b {.id}, type(e)": [(None,) * 6],
    "OPTIONAL MATCH (a:person {id: 'nobody'}) OPTIONAL MATCH (a)-->(b) RETURN a, b": [(None, None)],
    "MATCH (a:person) WITH a ORDER BY a.age DESC LIMIT 3 RETURN sum(a.age), collect(a.id)":
        [(131, ["eve", "cy", "gus"])],
    "MATCH (a:person) WITH a ORDER BY a.age MATCH (a)-[:likes]->() RETURN collect(DISTINCT a.id)[..3]":
        [(["fay", "bob", "dee"],)],
    "MATCH (a:person) WITH a.name AS name WHERE a.age > 50 RETURN name": [("Eve",)],
    "MATCH (a:person) RETURN a.team AS team, count(*) ORDER BY max(a.age) LIMIT 1": [("red", 3)],
    "MATCH (a:person) RETURN a.team, a.team + count(*) ORDER BY a.team": [("blue", "blue4"), ("red", "red3")],
    "MATCH (a:person)-->(b) WITH a, count(b) AS n WHERE n > 3 RETURN a.id, n": [("cy", 4)],
    "MATCH (a:person) RETURN a.id ORDER BY a.team DESC, a.age SKIP 1 LIMIT 1 + 1": [("ann",), ("cy",)],
    "MATCH (a) RETURN a.age ORDER BY a.age DESC LIMIT 1": [(None,)],
    "MATCH (a) RETURN a.age ORDER BY a.age DESC NULLS LAST OFFSET 0 LIMIT 1": [(52,)],
    "MATCH (a) RETURN a LIMIT 0": [],
    "MATCH (p:post)<--(a) RETURN p {.id, fans: count(a)} AS m ORDER BY m.fans DESC LIMIT 1": [
        ({"id": "p1", "fans": 3},)
    ],
    "MATCH (a:person) WITH collect(a) AS all UNWIND all AS b WITH b, all"
    " WHERE b IN all[..9] AND b.age < 25 RETURN b.id": [("fay",)],
    "MATCH (a {id: 'cy'}) RETURN size([(a)-[:likes]->(p)"
    " WHERE p.title < 'H' | p.title]), size((a)-->()), exists((a)<--())": [(1, 4, True)],
    "MATCH (a {id: 'cy'}) RETURN COLLECT { MATCH (a)-[:knows]->(b) RETURN b.id ORDER BY b.id DESC }":
        [(["dee", "ann"],)],
    "MATCH (p:post) WHERE EXISTS { MATCH (p)<--(a) WITH count(a) AS n WHERE n > 2 RETURN n } RETURN p.id": [("p1",)],
    "MATCH (p:post) CALL { WITH p MATCH (p)<--(a) RETURN a.id AS fan ORDER BY a.age LIMIT 1 } RETURN fan"
    " ORDER BY p.id": [
        ("bob",), ("dee",), ("fay",)
    ],
    "MATCH (n:post) CALL { MATCH (n:person) RETURN count(n) AS people } RETURN sum(people)": [(21,)],
    "UNWIND [1, NULL, [2, 3], []] AS x UNWIND x AS y RETURN y": [(1,), (2,), (3,)],
    "RETURN 1 AS a, 'x' AS b UNION RETURN 'x' AS b, 1.0 AS a UNION RETURN 'y' AS a, 2 AS b": [(1, "x"), ("y", 2)],
    "RETURN 1 AS a UNION ALL RETURN 1 AS a": [(1,), (1,)],
    "WITH 1 AS order, 2 AS from, 3 AS count, 4 AS `a``b`, 5 AS 名字 RETURN order + from + count + `a``b` + 名字 AS end":
        [(15,)],
    "-- a comment\nmatch (a:person{id:'ann'})\n--(b:post) /* ; */ Return b.id // the end": [("p1",)],
    # Procedures inside queries
    "MATCH (a)-[e:knows]->(b) CALL bfs((a)-[e]->(b), 'eve', reachable_only => true)"
    " YIELD node AS n, result WHERE result > 0"
    " RETURN n.name, result": [("Dee", 2), ("Fay", 1)],
    "MATCH (s {name: 'Eve'}) MATCH (a)-[e:knows]->(b) CALL bfs((a)-[e]->(b), s) YIELD id, result"
    " WHERE result = 1 RETURN id": [
        ("person:fay",)
    ],
    "MATCH (s {team: 'blue'})-[:likes]->({id: 'p3'}) WITH collect(s) AS seeds MATCH (a)-[e:knows]->(b)"
    " CALL mssp((a)-[e]->(b), seeds, 'weight') YIELD id, result WHERE id = 'person:dee' RETURN result": [(2.0,)],
    "MATCH (a)-[e:knows]->(b) CALL shortest_path((a)-[e]->(b), 'ann', 'dee') YIELD path_node"
    " RETURN [n IN path_node | n.age]": [
        ([34, 41, 30],)
    ],
    "MATCH (a)-[e:knows]->(b) CALL bridges((a)-[e]->(b)) YIELD source_node, target RETURN source_node.name, target":
        [("Cy", "person:dee")],
    "MATCH (a)-[e:knows]->(b) CALL scc((a)-[e]->(b)) YIELD node, result WHERE result = 1 MATCH (node)-[l:likes]->(p)"
    " CALL wcc((node)-[l]->(p)) YIELD result RETURN result, count(*)": [(0, 2), (1, 3)],
    "MATCH (a)-[e:knows]->(b), (c {id: 'gus'}) CALL number_connected_components((a)-[e]->(b), (c)) YIELD result":
        [(2,)],
    "MATCH (a:person)-[:likes]->()<-[:likes]-(b) WITH a, b, count(*) AS shared"
    " CALL sssp((a)-->(b), 'ann', shared) YIELD id, result WHERE id = 'person:dee' RETURN result": [(2.0,)],
}  # fmt: skip

# Statement → the kind of error, what its message says, and the text at which it points.
ERRORS = {
    "MATCH (a:person) RETURN a.nmae": (gql.UnknownNameError, "did you mean name", "nmae"),
    "MATCH (a) RETURN a.titel": (gql.UnknownNameError, "did you mean title", "titel"),
    "MATCH (a:persn) RETURN a": (gql.UnknownNameError, "did you mean person", "persn"),
    "MATCH (a:knows) RETURN a": (gql.UnknownNameError, "an edge type, not a vertex type", "knows"),
    "MATCH (a)-[e:likes {wieght: 1}]->() RETURN a": (gql.UnknownNameError, "weight", "wieght"),
    "MATCH (alice) RETURN alcie": (gql.UnknownNameError, "did you mean alice", "alcie"),
    "MATCH (a) WITH a.id AS i RETURN a.age": (gql.UnknownNameError, "no variable a", "a.age"),
    "MATCH (a)\n  RETRUN a": (gql.ParseError, "did you mean RETURN", "RETRUN"),
    "MATCH (a RETURN a": (gql.ParseError, r"expected '\)'", "RETURN"),
    "MATCH (a) RETURN DISTINCT a.team ORDER BY a.age": (gql.UnknownNameError, "out of scope", "a.age"),
    "MATCH (a) FOREACH (x IN [1] | SET a.age = x)": (gql.ParseError, "use UNWIND", "FOREACH"),
    "MATCH (a) RETURN CAST(a.age AS STRING)": (gql.ParseError, "toString", "CAST"),
    "LOAD VERTEX FROM 'x.csv'": (gql.ParseError, "needs the name of a type", "FROM"),
    "SHOW PROCEDURES LIMIT 2": (gql.ParseError, "takes no LIMIT", "LIMIT"),
    "MATCH (a)-[e]->(b) CALL jaccard_index((a)-[e]->(b)) YIELD x": (gql.UnknownNameError, "source_node", "x"),
    "RETURN 'open": (gql.ParseError, "never closed", "'open"),
    "RETURN 1 # 2": (gql.ParseError, "unexpected '#'", "#"),
    "MATCH (a)": (gql.ParseError, "must end with RETURN", "MATCH"),
    "RETURN 1 MATCH (a) RETURN a": (gql.ParseError, "nothing can follow RETURN", "MATCH"),
    "MATCH (a) WHERE count(*) > 1 RETURN a": (gql.ParseError, "aggregate", "count"),
    "MATCH (a:person) RETURN a.age + count(*)": (gql.ParseError, "grouping key", "a.age"),
    "MATCH (a:person) WITH a.age RETURN 1": (gql.ParseError, "needs a name", "age"),
    "RETURN 1 AS a, 2 AS a": (gql.ParseError, "two columns", "a"),
    "RETURN 1 AS a UNION RETURN 1 AS b": (gql.ParseError, "same columns", "RETURN 1 AS b"),
    "MATCH (a)-[e]->()-[e]->() RETURN a": (gql.ParseError, "twice", "e]->() R"),
    "MATCH (a)-[e]->() MATCH (e) RETURN a": (gql.DataTypeError, "not a vertex", "e) R"),
    "MATCH (a) WHERE (a)-->(b) RETURN a": (gql.UnknownNameError, "EXISTS", "b)"),
    "MATCH (a:person) WHERE a.age RETURN a": (gql.DataTypeError, "true or false", "age"),
    "MATCH (a) RETURN a LIMIT -1": (gql.ArgumentError, "LIMIT", "-1"),
    "MATCH (a)-[*1001]->() RETURN a": (gql.LimitError, "1000", "-["),
    "MATCH (a)-[e]->(b) CALL pagrank((a)-[e]->(b))": (gql.UnknownNameError, "did you mean pagerank", "pagrank"),
    "MATCH (a)-[e]->(b) CALL pagerank((a)-[e]->(b), 1.5)": (gql.ArgumentError, "delta .* at most 1", "1.5"),
    "MATCH (a)-[e]->(b) CALL pagerank((a)-[e]->(b), 'x')": (gql.ArgumentError, "delta must be a number", "'x'"),
    "MATCH (a)-[e]->(b) CALL pagerank((a)-[e]->(b), detla => 1)": (gql.ArgumentError, "did you mean delta", "1)"),
    "MATCH (a)-[e]->(b) CALL pagerank((a)-[e]->(b), a.id)": (gql.DataTypeError, "weight must be a number", "id"),
    "MATCH (a)-[e]->(b) CALL pagerank(0.85)": (gql.ArgumentError, "pattern", "pagerank"),
    "MATCH (a)-[e]->(b) CALL wcc((a)-[f]->(b))": (gql.UnknownNameError, "no variable f", "f]"),
    "MATCH (a)-[e]->(b) CALL wcc((a)-[:knows]->(b))": (gql.ParseError, "belong in the MATCH", "-[:knows"),
    "MATCH (a)-[e]->(b) CALL wcc((a)-[e]->(b)) YIELD reslt": (gql.UnknownNameError, "did you mean result", "reslt"),
    "MATCH (a)-[e]->(b) CALL wcc((a)-[e]->(b)) YIELD id RETURN a": (gql.UnknownNameError, "no variable a", "a"),
    "MATCH (a)-[e]->(b) CALL bfs((a)-[e]->(b))": (gql.ArgumentError, "needs src", "bfs"),
    "MATCH (a)-[e]->(b) CALL bfs((a)-[e]->(b), 'gus')": (gql.ArgumentError, "exists, but is not in", "'gus'"),
    "MATCH (a)-[e]->(b) CALL bfs((a)-[e]->(b), 'zed')": (gql.ArgumentError, "does not exist", "'zed'"),
}


@pytest.fixture(scope="module")
def session():
    with connect() as opened:
        opened.execute(PEOPLE)
        yield opened


@pytest.mark.parametrize("text", ROWS)
def test_rows(session, text):
    assert session.execute(text).rows == ROWS[text]


@pytest.mark.parametrize("text", [*ROWS])
def test_explain_runs_nothing_but_names_steps(session, text):
    assert session.execute(f"EXPLAIN\n{text}").columns == ["step", "detail"]


@pytest.mark.parametrize("text", ERRORS)
def test_error(session, text):
    kind, message, place = ERRORS[text]
    with pytest.raises(kind, match=message) as caught:
        session.execute(text)
    error = caught.value
    assert text.splitlines()[error.line - 1][error.column - 1 :].startswith(place)
    assert session.execute("SHOW JOBS").rows == []


def test_an_error_shows_its_line_with_a_caret(session):
    with pytest.raises(gql.Error) as caught:
        session.execute("RETURN 1;\nRETURN '刘', nope")
    assert (
        str(caught.value) == "line 2, column 13: there is no variable nope here\n  RETURN '刘', nope\n               ^"
    )


def test_columns_are_named_as_written(session):
    assert session.execute("MATCH (b)-->(a) RETURN *, a.id, count( * ), 1 AS one LIMIT 1").columns == [
        "a", "b", "a.id", "count( * )", "one"
    ]  # fmt: skip


def test_two_minus_signs_are_a_comment_only_at_the_start_of_a_line(session):
    result = session.execute("RETURN -- --1,\n-- a comment\n/* another */ 2")
    assert (result.columns, result.rows) == (["-- --1", "2"], [(1, 2)])


def test_explain_says_how_a_subgraph_is_made(session):
    def details(condition, options=""):
        text = f"EXPLAIN MATCH (a:person)-[e:knows]->(b) {condition} CALL wcc((a)-[e]->(b){options})"
        return " / ".join(detail for _, detail in session.execute(text))

    assert "streamed" in details("WHERE a.age > 1")
    assert "streamed" in details("MATCH (b)-->()")
    assert "held" in details("MATCH (b)-->(c)", ", weight => max(c.age)")
    assert "kept until" in details("")
    assert "kept until" not in details("", ", engine => 'mpi'")


def test_a_pattern_that_cannot_match_is_empty_with_a_warning(session):
    result = session.execute("MATCH (a:post)-[:likes]->(b) RETURN a")
    assert (result.rows, "never match" in result.warnings[0]) == ([], True)


def test_a_lookup_by_key_gives_the_same_for_any_kind_of_parameter(session):
    found = [
        session.execute("MATCH (a:person {id: $id}) RETURN a.age", {"id": key}).rows for key in ("ann", 1, None, "")
    ]
    assert found == [[(34,)], [], [], []]


def test_a_uuid_key_is_equal_only_in_lower_case():
    key = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"
    with connect() as session:
        session.execute("CREATE VERTEX u(PRIMARY KEY id UUID); INSERT (:u {id: $key})", {"key": key})
        for text in (
            "MATCH (a:u) WHERE a.id IN $keys RETURN a.id",
            "UNWIND $keys AS k MATCH (a:u {id: k}) RETURN k",
            "UNWIND $keys AS k MATCH (a:u) WHERE id(a) = 'u:' + k RETURN k",
        ):
            assert session.execute(text, {"keys": [key.upper(), key]}).rows == [(key,)]


def test_vertex_order_does_not_depend_on_the_order_of_insertion():
    with connect() as session:
        session.execute("CREATE VERTEX w(PRIMARY KEY id STRING); CREATE VERTEX v(PRIMARY KEY id INT)")
        session.execute("INSERT (:w {id: 'a'}), (:v {id: 10}), (:v {id: 2}), (:v {id: 3})")
        for key in ("n", "[n]", "{k: n}", "p", "[NULL, 1, n]"):
            found = session.execute(f"MATCH p = (n) RETURN n.id ORDER BY {key}").rows
            assert found == [(2,), (3,), (10,), ("a",)], key
        text = "MATCH (n) RETURN type(n) AS t, min(n).id, max(n).id, max([n])[0].id ORDER BY t"
        assert session.execute(text).rows == [("v", 2, 10, 10), ("w", "a", "a", "a")]
        assert session.execute("OPTIONAL MATCH (n:v {id: 0}) RETURN min(n) AS m ORDER BY m").rows == [(None,)]


def test_patterns_longer_than_the_engine_would_follow():
    with connect() as session:
        session.execute("CREATE VERTEX v(PRIMARY KEY id INT); CREATE EDGE e(FROM v TO v)")
        session.execute("UNWIND range(0, 1100) AS i INSERT (:v {id: i})")
        session.execute("UNWIND range(1, 1100) AS i INSERT (:v {id: i - 1})-[:e]->(:v {id: i})")
        assert session.execute("MATCH ({id: 1000})-[*]->(b) RETURN count(*)").scalar() == 100
        assert session.execute("MATCH p = shortestPath(({id: 0})-[*]->({id: 1100})) RETURN length(p)").scalar() == 1100
        with pytest.raises(gql.LimitError, match="1000"):
            session.execute("MATCH ({id: 0})-[*]->(b) RETURN count(*)")


def test_a_limit_ends_a_search_that_would_never_finish():
    with connect(memory_limit="200MB") as session:
        session.execute("CREATE VERTEX v(PRIMARY KEY id INT); CREATE EDGE e(FROM v TO v)")
        session.execute(
            "UNWIND range(1, 20) AS i INSERT (:v {id: i}); MATCH (a), (b) WHERE a <> b INSERT (a)-[:e]->(b)"
        )
        assert len(session.execute("MATCH p = ()-[*6..]->() RETURN p LIMIT 5")) == 5
        assert session.execute("MATCH ({id: 1})-[*]-(b) RETURN count(DISTINCT b)").scalar() == 20
        with pytest.raises(gql.LimitError, match="memory_limit"):
            session.execute("MATCH p = ()-[*]->() RETURN p")
        assert session.execute("RETURN 1").scalar() == 1
