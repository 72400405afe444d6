"""Reading clauses on the graph of examples/people.gql. Plain statements with their rows are in cases/."""

import pytest
from support.databases import PEOPLE, connect

import gql


@pytest.fixture(scope="module")
def session():
    with connect() as opened:
        opened.execute(PEOPLE)
        yield opened


def test_an_error_shows_its_line_with_a_caret(session):
    with pytest.raises(gql.Error) as caught:
        session.execute("RETURN 1;\nRETURN '刘', nope")
    assert (
        str(caught.value) == "line 2, column 13: there is no variable nope here\n  RETURN '刘', nope\n               ^"
    )


def test_columns_are_named_as_written(session):
    result = session.execute("MATCH (b)-->(a) RETURN *, a.id, count( * ), 1 AS one LIMIT 1")
    assert result.columns == ["a", "b", "a.id", "count( * )", "one"]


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
