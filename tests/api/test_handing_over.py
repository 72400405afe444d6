"""Results and subgraphs as NetworkX, igraph, SciPy and NumPy have them."""

import networkx as nx
import numpy as np
import pytest
from support.databases import PEOPLE, connect

import gql

KNOWS = "MATCH (a:person)-[e:knows]->(b:person)"


@pytest.fixture(scope="module")
def people():
    with connect() as session:
        twin = "(:person {id: 'ann'})-[:knows {weight: 1.0, since: 2015}]->(:person {id: 'bob'})"
        session.execute(f"{PEOPLE} INSERT {twin}")
        yield session


@pytest.mark.parametrize(
    "returned",
    ["a, e, b", "a, p", "[1, a, {x: [e, null]}], [[b]]", "CASE WHEN e IS NULL THEN a ELSE p END", "collect([a, p])"],
)
def test_a_result_as_networkx(people, returned):
    result = people.execute(f"UNWIND [1, 2] AS twice MATCH (a) OPTIONAL MATCH p = (a)-[e]->(b) RETURN {returned}")
    found, whole = result.to_networkx(), people.to_networkx()
    assert result.holds_graph and dict(found.nodes(data=True)) == dict(whole.nodes(data=True))
    assert sorted(map(repr, found.edges(data=True))) == sorted(map(repr, whole.edges(data=True)))


def test_ends_heads_and_results_without_a_graph(people):
    result = people.execute("MATCH ()-[e:likes]->() RETURN e ORDER BY e.weight")
    assert dict(result.head(1).to_networkx().nodes(data="_type")) == {"person:cy": "person", "post:p2": "post"}
    for text in ("MATCH (n:post {id: 'none'}) RETURN n", "OPTIONAL MATCH (n:post {id: 'none'}) RETURN n"):
        assert not people.execute(text).holds_graph and len(people.execute(text).to_networkx()) == 0
    with pytest.raises(gql.ArgumentError, match="no vertices, edges or paths"):
        people.execute("RETURN {id: 'a:1', type: 'a', properties: {}}").to_networkx()
    with pytest.raises(gql.ArgumentError, match="result of a query"):
        people.execute("SHOW GRAPHS").to_networkx()


@pytest.mark.parametrize("arrow", ["->", "-"])
def test_a_subgraph_is_the_same_in_each_library(people, arrow):
    match, parameters = f"{KNOWS} WHERE e.since < $year;", {"year": 2021}
    graph = people.subgraph(match, f"(a)-[e]{arrow}(b)", weight="-e.weight", parameters=parameters)
    expected = people.execute(f"{match[:-1]} RETURN id(a), id(b), -e.weight", parameters).rows
    other, names = graph.to_igraph(), graph.names
    assert other.vs["name"] == names and other.is_directed() == (arrow == "->") and {*other.es["type"]} == {"knows"}
    ordered = tuple if arrow == "->" else sorted
    found = [(*ordered([names[e.source], names[e.target]]), e["weight"]) for e in other.es]
    assert sorted(found) == sorted((*ordered([a, b]), w) for a, b, w in expected)
    assert (nx.to_numpy_array(graph.to_networkx()) == graph.to_scipy().toarray()).all()
    assert people.subgraph("MATCH (n:post {id: ''})", "(n)").to_igraph().vcount() == 0


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((KNOWS, "(a)-[x]->(b)"), {}, "no variable x"),
        ((KNOWS, None), {}, "two strings"),
        ((KNOWS, "(a)-[e]->(b)"), {"weight": 2}, "expression in a string"),
        ((KNOWS, "(a)-[e]->(b)"), {"weight": "a.name"}, "must be a number"),
        ((f"{KNOWS} RETURN a", "(a)"), {}, "nothing can follow RETURN"),
        ((f"SHOW GRAPHS; {KNOWS}", "(a)"), {}, "one query"),
        ((f"{KNOWS} SET a.age = 1", "(a)"), {}, "may not write"),
    ],
)
def test_a_wrong_subgraph(people, arguments, options, message):
    with pytest.raises(gql.Error, match=message):
        people.subgraph(*arguments, **options)


@pytest.mark.parametrize(
    "values", [[[1, 2], [3, 4]], [[1, 2.5], [None, 4]], [[[1], [2]], [[3], [4]]], [[], []], [1, None], [True], []]
)
def test_a_column_as_an_array(people, values):
    found = people.execute("UNWIND $values AS v RETURN v", {"values": values}).to_numpy()
    np.testing.assert_array_equal(found.astype(float), np.array(values, float), strict=True)
    assert found.flags.writeable


def test_the_vectors_of_a_job_and_lists_that_rows_share(people):
    result = people.execute(f"{KNOWS} CALL fast_rp((a)-[e]-(b), 4); SHOW JOB LAST RESULTS SKIP 1")
    assert result.to_numpy("result").tolist() == [row[1] for row in result]
    assert result.to_numpy("id").tolist() == [row[0] for row in result]
    assert people.execute("WITH [1, 2] AS v UNWIND [1, 2, 3] AS i RETURN v").to_numpy().shape == (3, 2)


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("UNWIND [[1], [1, 2]] AS v RETURN v", None, "1 in row 1, but 2 in row 2"),
        ("UNWIND [[1], null] AS v RETURN v", None, "null for a list in row 2"),
        ("UNWIND [1, 'a'] AS v RETURN v", None, "several kinds"),
        ("MATCH (n) RETURN n", None, "vertices"),
        ("RETURN 1 AS a, 2 AS b", None, "name of a column: a, b"),
        ("RETURN 1 AS vector", "vectr", "did you mean vector"),
    ],
)
def test_a_column_that_is_no_array(people, text, column, message):
    with pytest.raises(gql.Error, match=message):
        people.execute(text).to_numpy(column)
