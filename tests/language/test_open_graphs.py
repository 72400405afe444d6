"""Open graphs beyond single queries: how they come about, scripts for Neo4j, files, and what a write reports."""

import json

import pyarrow as pa
import pytest
from support.cases import FILMS
from support.databases import connect

import gql

# In the shape that APOC's export of Cypher has.
DUMP = """:begin
CREATE RANGE INDEX FOR (n:Person) ON (n.born);
CREATE CONSTRAINT UNIQUE_IMPORT_NAME FOR (node:`UNIQUE IMPORT LABEL`) REQUIRE (node.`UNIQUE IMPORT ID`) IS UNIQUE;
:commit
CALL db.awaitIndexes(300);
:begin
UNWIND [{_id:0, properties:{name:"Ann", born:1970}}, {_id:1, properties:{name:"Bob"}}] AS row
CREATE (n:`UNIQUE IMPORT LABEL`{`UNIQUE IMPORT ID`: row._id}) SET n += row.properties SET n:Person;
UNWIND [{_id:2, properties:{title:"T", day:date('1999-03-31')}}] AS row
CREATE (n:`UNIQUE IMPORT LABEL`{`UNIQUE IMPORT ID`: row._id}) SET n += row.properties SET n:Film:Old;
:commit
:begin
UNWIND [{start: {_id:0}, end: {_id:2}, properties:{roles:["X"]}}, {start: {_id:1}, end: {_id:2}, properties:{}}] AS row
MATCH (start:`UNIQUE IMPORT LABEL`{`UNIQUE IMPORT ID`: row.start._id})
MATCH (end:`UNIQUE IMPORT LABEL`{`UNIQUE IMPORT ID`: row.end._id})
CREATE (start)-[r:ACTED_IN]->(end) SET r += row.properties;
:commit
:begin
MATCH (n:`UNIQUE IMPORT LABEL`)  WITH n LIMIT 20000 REMOVE n:`UNIQUE IMPORT LABEL` REMOVE n.`UNIQUE IMPORT ID`;
:commit
:begin
DROP CONSTRAINT UNIQUE_IMPORT_NAME;
:commit
"""


@pytest.fixture
def films():
    with connect(schema="open") as session:
        session.execute(FILMS)
        yield session


def test_a_dump_runs_unchanged_and_opens_the_graph(session):
    warnings = [each for result in session.execute_each(DUMP, file="dump.cypher") for each in result.warnings]
    assert len(warnings) == 1 and "now an open graph" in warnings[0]
    assert session.execute("MATCH (a)-[e]->(f) RETURN labels(a), keys(a), e.roles, labels(f) ORDER BY a.name").rows == [
        (["Person"], ["name", "born"], ["X"], ["Film", "Old"]),
        (["Person"], ["name"], None, ["Film", "Old"]),
    ]


def test_elsewhere_an_undeclared_write_names_the_ways(session):
    with pytest.raises(gql.UnknownNameError, match=r"schema = 'open'.*--schema open.*cypher"):
        list(session.execute_each("CREATE (:A)", file="script.gql"))


def test_only_a_graph_without_types_opens(tmp_path):
    with connect(tmp_path, schema="auto") as session:
        with pytest.raises(gql.EvaluationError):
            session.execute("CREATE (:A {x: 1 / 0})")
        session.execute("CREATE VERTEX v(PRIMARY KEY id INT)")
    with connect(tmp_path, schema="open") as session, pytest.raises(gql.UnknownNameError):
        session.execute("CREATE (:A)")


def test_a_write_says_what_it_changed(films):
    expected = {
        "CREATE (:A)-[:R]->(:A)": "2 vertices and 1 edge created",
        "MATCH (n:A) SET n.x = 1, n:B REMOVE n:A, n:C": "2 properties set, 2 labels added, 2 labels removed",
        "MERGE (:B {x: 1})": "nothing changed",
        "MATCH (n:B) DETACH DELETE n": "2 vertices and 1 edge deleted",
        "RETURN 1": "",
    }
    assert {text: films.execute(text).summary for text in expected} == expected


def test_batches_before_a_failure_stay(films):
    text = "UNWIND [1, 2, 3, 0] AS x CALL (x) { CREATE (:A {x: 6 / x}) } IN TRANSACTIONS OF 2 ROWS"
    with pytest.raises(gql.EvaluationError, match="the first 2 rows stays"):
        films.execute(text)
    with pytest.raises(gql.TransactionError, match="inside a transaction"):
        films.execute(f"BEGIN; {text}")
    assert films.execute("ROLLBACK; MATCH (n:A) RETURN collect(n.x)").scalar() == [6, 3]


def test_an_index_spares_the_scan(films):
    plan = films.execute("EXPLAIN UNWIND ['T', 'U'] AS title MATCH (f:Film {title: title}) RETURN f")
    assert "find f by the index on title" in str(plan.rows)


def test_loads_make_what_they_need(films):
    people, films_table = (
        pa.table({"id": [7, 8], "name": ["Rob", "Cy"], "born": [None, "x"], "n": [1, 2]}),
        pa.table({"id": ["u"]}),
    )
    result = films.execute("LOAD VERTEX Person FROM $t (on_conflict = 'update')", {"t": people})
    assert "some Person vertices have no such key" in result.warnings[0]
    films.execute("LOAD VERTEX Film FROM $t", {"t": films_table})
    films.execute("LOAD EDGE MADE FROM $t (to_type = 'Film')", {"t": pa.table({"source": [8], "target": ["u"]})})
    found = films.execute("MATCH (p:Person)-[:MADE]->(f:Film) RETURN p.name, p.n, f.id ORDER BY p.n")
    assert found.rows == [("Rob", 1, None), ("Cy", 2, "u")]
    with pytest.raises(gql.ConstraintError, match="needs a value for name"):
        films.execute("LOAD VERTEX Person FROM $t", {"t": pa.table({"id": range(10, 9000)})})
    with pytest.raises(gql.ArgumentError, match="Actor have no key"):
        films.execute("LOAD EDGE e FROM $t (from_type = 'Actor')", {"t": pa.table({"source": [8], "target": [7]})})


@pytest.mark.parametrize("ending", ["graphml", "gexf", "json"])
def test_a_graph_file_keeps_labels_and_says_what_it_cannot(films, tmp_path, ending):
    films.execute("MATCH (n {id: 7}) SET n.born = 5, n:Late")
    file = {"file": str(tmp_path / f"g.{ending}")}
    assert "Person.born was written as STRING" in films.execute("EXPORT GRAPH TO $file", file).warnings[0]
    films.execute("IMPORT GRAPH again FROM $file; USE again; CREATE (:Other)", file)
    found = films.execute("MATCH (p:Person)-->(:Film) RETURN p:Actor, p.born, p._labels ORDER BY p.name")
    assert found.rows == [(True, 1970, ["Person", "Actor"]), (False, "5", ["Person", "Late"])]


def test_networkx_gets_labels_and_values_as_they_are(films):
    nodes = films.to_networkx().nodes
    assert (nodes["Person&Actor:0"]["_labels"], nodes["Person:7"]["born"]) == (["Person", "Actor"], "unknown")
    assert "\\u0000" not in json.dumps(dict(nodes))


def test_a_kept_subgraph_notices_a_new_label_or_property(films):
    text = "MATCH (a)-[e]->(b) WHERE a:New OR a.flag CALL wcc((a)-[e]->(b)) YIELD id RETURN count(*)"
    counts = []
    for write in ("RETURN 1", "MATCH (a:Actor) SET a:New", "MATCH (a {id: 7}) SET a.flag = true"):
        counts.append(films.execute(f"{write}; {text}").scalar())
    assert counts == [0, 2, 3]


def test_a_result_is_drawn_and_handed_over_with_its_labels(films, tmp_path):
    result = films.execute("MATCH (a) OPTIONAL MATCH (a)-[e]->(b) RETURN a, e, b")
    assert result.to_networkx().nodes["Person&Actor:0"]["_labels"] == ["Person", "Actor"]
    assert "4 vertices and 2 edges" in result.plot(tmp_path / "films.html").caption


def test_one_statement_stores_the_nested_lists_that_several_could():
    values = [[[1, 2]], [[1.5, 2.5], []], [["a"], None], [[]], [], [1], [[[True]]], [[[3]]], [[None, 4]]]
    with connect(schema="open") as session:
        session.execute("UNWIND range(0, size($all) - 1) AS i CREATE (:A {i: i, v: $all[i]})", {"all": values})
        assert repr(session.execute("MATCH (n:A) RETURN n.v ORDER BY n.i").rows) == repr([(each,) for each in values])
        with pytest.raises(gql.DataTypeError, match="cannot hold a list of values of different kinds"):
            session.execute("UNWIND [[[1]], [[1], ['a']]] AS v CREATE (:A {v: v})")
