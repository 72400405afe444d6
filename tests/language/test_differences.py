"""A difference from Neo4j draws a warning in the statements whose answer it can change, and in no others."""

import pytest
from support.databases import connect

X_TO_Z = "(a {n: 'x'})-[e*]-(b {n: 'z'})"
SHORTEST = f"MATCH p = shortestPath({X_TO_Z})"
# A statement, and a part of its one warning.
STATEMENTS = {
    "MATCH (n) WHERE id(n) = 0 RETURN n": "id(",
    "MATCH (n) WHERE 1.5 > id(n) RETURN n": "id(",
    "MATCH (n) WHERE NOT id(n) IN ['P:0', 1] RETURN n": "id(",
    "MATCH (n) WHERE id(n) IN range(0, 3) RETURN n": "id(",
    "MATCH ()-[e]->() RETURN id(e) <> 3": "id(",
    "UNWIND [{at: 1}] AS row MATCH (n) WHERE id(n) = row.at RETURN n": "id(",
    "MATCH (n) WITH n, id(n) AS i WITH DISTINCT i AS j WHERE j < 9 RETURN j": "id(",
    "MATCH (n) WITH collect(id(n)) AS ids UNWIND ids AS i RETURN max(i) > 3": "id(",
    "CALL { MATCH (n) RETURN id(n) AS i } RETURN i = 3": "id(",
    "MATCH (n) RETURN count(id(n)) > 3": None,
    "MATCH (n) RETURN CASE id(n) WHEN 0 THEN 1 END": "id(",
    "MATCH (n) WHERE EXISTS { (n)-->(m) WHERE id(m) = 1 } RETURN n": "id(",
    "MATCH (n) WHERE id(n) = 'P:0' OR elementId(n) = 0 OR n.n = 0 RETURN n": None,
    "MATCH (n), (m) WHERE id(n) < id(m) AND id(n) IN [id(m), n.n] AND size(id(n)) > 1 RETURN n": None,
    "MATCH (n) RETURN CASE n.age WHEN 1 THEN 1 WHEN null THEN 2 END": "null",
    "MATCH (n) RETURN CASE n.age WHEN 1 THEN null ELSE null END, CASE WHEN n.age IS NULL THEN 1 END": None,
    "RETURN CASE 1 WHEN null THEN 1 END": None,
    f"{SHORTEST} WHERE length(p) > 1 RETURN p": "shortest",
    f"{SHORTEST} WHERE length(p) = 2 RETURN p": "shortest",
    f"{SHORTEST} WHERE any(v IN nodes(p) WHERE v.n = 'y') RETURN p": "shortest",
    f"MATCH allShortestPaths({X_TO_Z}) WHERE size(e) > 1 RETURN count(*)": "shortest",
    f"MATCH p = allShortestPaths({X_TO_Z}) WHERE e[0].w = 1 RETURN p": None,
    f"{SHORTEST} WHERE length(p) > 0 RETURN p": None,
    f"{SHORTEST} WHERE length(p) < 1 RETURN p": None,
    f"{SHORTEST} WHERE 0 = length(p) RETURN p": None,
    f"{SHORTEST} WHERE length(p) > 1 AND a.n = b.n RETURN p": None,
    f"{SHORTEST} WHERE all(r IN e WHERE r.w IS NULL) AND none(v IN nodes(p) WHERE v.n = 'x') RETURN p": None,
    f"{SHORTEST} WITH p WHERE length(p) > 1 RETURN p": None,
    f"MATCH p = ANY SHORTEST {X_TO_Z} WHERE length(p) > 1 RETURN p": None,
    f"{SHORTEST}, (a)-->(c {{n: 'y'}}) RETURN p": None,
}


@pytest.fixture(scope="module")
def triangle():
    with connect(schema="open") as session:
        session.execute("""CREATE (x:P {n: 'x', age: 1})-[:K]->(:P {n: 'y'})-[:K]->(z:P {n: 'z'}),
            (x)-[:K {w: 1}]->(z), (x)-[:K {w: 2}]->(z)""")
        yield session


def check(result, part):
    assert [part in each for each in result.warnings] == ([True] if part else [])


@pytest.mark.parametrize("text", STATEMENTS)
def test_each_run_warns_or_none_does(triangle, text):
    for _ in range(2):
        check(triangle.execute(text), STATEMENTS[text])


@pytest.mark.parametrize(
    ("text", "part", "harmless", "differing"),
    [
        ("MATCH (n) WHERE id(n) = $x RETURN n", "id(", "P:0", 0),
        ("MATCH (n) WHERE id(n) IN $x RETURN n", "id(", ["P:0", True], ["P:0", 2.0]),
        ("MATCH (n) WHERE id(n) = $x.at RETURN n", "id(", {"at": "P:0"}, {"at": 0}),
        ("MATCH (n) RETURN CASE n.age WHEN $x THEN 1 END", "null", 1, None),
        (f"{SHORTEST} WHERE length(p) >= $x RETURN p", "shortest", 1, 2),
    ],
)
def test_a_kept_plan_warns_by_the_parameters_of_each_run(triangle, text, part, harmless, differing):
    for value, expected in [(harmless, None), (differing, part)] * 2:
        check(triangle.execute(text, {"x": value}), expected)
