"""What the planner may not move: random draws, conditions that can fail, and the order of sorted rows."""

import random

import pytest
from support.databases import connect, seeds
from support.limits import vary

import gql

STOPS = 60


@pytest.fixture(scope="module")
def ring():
    with connect(schema="open") as session:
        session.execute(f"""
            UNWIND range(0, {STOPS - 1}) AS i CREATE (:Stop {{id: i}});
            MATCH (a:Stop), (b:Stop {{id: (a.id + 1) % {STOPS}}}) CREATE (a)-[:NEXT]->(b)""")
        yield session


# Each gives an n for each i. No value of n has a chance above 0.6, so 60 equal ones have a chance below 1e-13.
TRIALS = [
    "MATCH (a:Stop) WHERE rand() < 0.5 WITH i, count(*) AS n",
    "MATCH (a:Stop) WHERE randomUUID() < '8' WITH i, count(*) AS n",
    "MATCH (a:Stop) WITH i, a WHERE rand() < 0.5 WITH i, count(*) AS n",
    "OPTIONAL MATCH (a)-->(b) WHERE a.id < rand() * 60 WITH i, count(a) AS n",
    "MATCH (a:Stop) WHERE EXISTS { (a)-->() WHERE rand() < 0.5 } WITH i, count(*) AS n",
    "WITH COUNT { MATCH (a:Stop) WHERE rand() < 0.5 } AS n",
    "MATCH (a)-[*1..2 WHERE rand() < 0.5]->() WITH i, count(*) AS n",
    "MATCH (a {id: 0})-[*0.. WHERE rand() < 0.5]->(b) WITH i, count(DISTINCT b) AS n",
    "MATCH p = shortestPath(({id: 0})-[*0.. WHERE rand() < 0.5]->()) WITH i, count(*) AS n",
    "MATCH (a)-[e*1..2]->() WHERE all(x IN e WHERE rand() < 0.5) WITH i, count(*) AS n",
    "CALL (i) { MATCH (a:Stop) WITH a LIMIT toInteger(rand() * 50) RETURN count(*) AS n }",
    "CALL (i) { MATCH (a)-[e]->(b) WHERE rand() < 0.5 CALL wcc((a)-[e]->(b)) YIELD id RETURN count(*) AS n }",
    "CALL (i) { MATCH p = ({id: 0})-[*1..9]->(b) WHERE b.id < rand() * 9 CALL wcc(p) YIELD id RETURN count(*) AS n }",
    "CALL (i) { MATCH (a)-[e]->(b) CALL ego_net((a)-[e]->(b), 'Stop:' + toInteger(rand() * 60), 1) YIELD source"
    " RETURN min(source) AS n }",
    "WITH i, rand() AS r, count(*) AS c WHERE rand() <> r WITH r AS n",
    "WITH i, sum(rand()) AS one, sum(rand()) AS other WITH one < other AS n",
]


@pytest.mark.parametrize("trial", TRIALS)
def test_each_row_has_draws_of_its_own(ring, trial):
    assert len(set(ring.execute(f"UNWIND range(1, 60) AS i {trial} RETURN collect(n)").scalar())) > 1


def test_a_second_run_draws_again(ring):
    text = "MATCH (a)-[e]->(b) WHERE rand() < 0.5 CALL wcc((a)-[e]->(b)) YIELD id RETURN collect(id)"
    assert ring.execute(text).scalar() != ring.execute(text).scalar()


def test_the_middle_of_a_chained_comparison_is_drawn_once(ring):
    assert ring.execute("UNWIND range(1, 200) AS i WITH i WHERE 0.5 < rand() < 0.5 RETURN count(*)").scalar() == 0
    assert ring.execute("UNWIND range(1, 200) AS i WITH i WHERE 0 <= rand() < 1 < 2 RETURN count(*)").scalar() == 200


@pytest.fixture(params=seeds(6))
def varied(request, monkeypatch):
    """Vertex 0 has d = 0 and no edge out. The edge with w = 0 leaves vertex 3."""
    vary(monkeypatch, request.param)
    with connect(schema="open") as session:
        session.execute("""
            CREATE (z:A {id: 0, d: 0}), (a:A {id: 1, d: 2, ok: true}), (b:A {id: 2, d: 5, ok: true}),
                (c:A {id: 3, d: 10}), (:B {id: 4, d: 'text'}),
                (a)-[:R {w: 1}]->(b), (b)-[:R {w: 2}]->(z), (c)-[:S {w: 0}]->(a)""")
        yield session


GUARDED = {
    "MATCH (n:A) WHERE (n)-->() WITH n WHERE 10 / n.d > 1 RETURN n.id": [1, 2],
    "MATCH (n:A) WHERE (n)-->() AND 10 / n.d > 1 RETURN n.id": [1, 2],
    "MATCH (n:A)-->() MATCH (m:A {id: 10 / n.d}) RETURN m.id": [1, 2],
    "MATCH (n:A)-->(), (m:A) WHERE m.d = 10 / n.d RETURN m.id": [1, 2],
    "MATCH (n:A)-->(), (m:A) WHERE m.id IN [10 / n.d] RETURN m.id": [1, 2],
    "MATCH (n:A), (m:A) WHERE n.d + m.id > m.id AND m.id + 0 = 10 / n.d RETURN m.id": [1, 2],
    "UNWIND [0, 5] AS x MATCH (n:A) WHERE n.d < x AND n.id = 10 / x - 2 RETURN n.id": [0],
    "UNWIND [1, 6] AS x MATCH (n:A) WHERE n.d > x AND 10 / n.d = 1 RETURN n.id": [3, 3],
    "UNWIND [0] AS x MATCH (n:A) WHERE n.d < x AND n.d = 1 / x RETURN n.id": [],
    "MATCH (n:A) WHERE n.d > 99 AND n.id = 1 / 0 RETURN n.id": [],
    "MATCH (n) WHERE n:A AND n.d * 2 > 4 RETURN n.id": [2, 3],
    "MATCH (n) WHERE n:B OR n.d * 2 > 10 RETURN n.id": [3, 4],
    "MATCH (n) WHERE CASE WHEN n:B THEN true WHEN n.d * 2 > 10 THEN true END RETURN n.id": [3, 4],
    "MATCH (n:A) WITH DISTINCT n WHERE n.ok AND 10 / n.d > 1 RETURN n.id": [1, 2],
    "MATCH (n:A) WHERE rand() < 0 AND 10 / n.d > 1 RETURN n.id": [],
    "MATCH (n:A) OPTIONAL MATCH (n)-->(m) WHERE 10 / n.d > 2 RETURN count(m)": [1],
    "MATCH (n:A)-->() WHERE EXISTS { MATCH (m:A) WHERE m.id = 10 / n.d } RETURN n.id": [2, 3],
    "MATCH (n {ok: true})-[e*]->(m {id: 0}) WHERE all(r IN e WHERE 2 / r.w > 0) RETURN n.id": [1, 2],
    "MATCH (n)-[e* WHERE 2 / e.w > 0]->(m {id: 0}) WHERE n.id + m.id < 3 RETURN DISTINCT n.id": [1, 2],
    "MATCH p = shortestPath(({id: 1})-[e*]-({id: 0})) WHERE all(r IN e WHERE 2 / r.w > 0) RETURN length(p)": [2],
    "MATCH p = (n:A)-[*]->() WHERE 10 / n.d > 1 CALL wcc(p) YIELD id RETURN count(*)": [3],
    "MATCH p = ({id: 1})-[e* WHERE 2 / e.w > 0]->({id: 0}) CALL wcc(p) YIELD id RETURN count(*)": [3],
    "MATCH (n:A)<-[{w: 2}]-() WHERE size(range(0, 1000000000000 * n.d)) = 1 RETURN n.id": [0],
}
FAILING = [
    "MATCH p = ({id: 3})-[e* WHERE 2 / e.w > 0]->({id: 0}) CALL wcc(p) YIELD id RETURN count(*)",
    "MATCH (n:A) WHERE 10 / n.d > 1 RETURN n",
    "MATCH (n:A)<--() WHERE 10 / n.d > 1 RETURN count(*)",
    "MATCH (n:A), (m:A {id: 10 / n.d}) RETURN count(*)",
    "MATCH (n:A), (m:A) WHERE m.d + 0 = 10 / n.d RETURN count(*)",
    "MATCH (n)-[e*]->() WHERE all(r IN e WHERE 2 / r.w > 0) RETURN DISTINCT n",
    "MATCH p = shortestPath(({id: 3})-[e* WHERE 2 / e.w > 0]->({id: 0})) RETURN length(p)",
    "MATCH p = (n:A)<-[*]-() WHERE 10 / n.d > 1 CALL wcc(p) YIELD id RETURN count(*)",
]


def test_a_condition_fails_just_on_the_rows_that_reach_it(varied):
    for text, expected in GUARDED.items():
        assert sorted(value for (value,) in varied.execute(text)) == expected, text
    for text in FAILING:
        with pytest.raises(gql.EvaluationError, match="division by zero"):
            varied.execute(text)


def test_a_key_that_fails_in_one_row_does_not_pair_all_rows_with_all_vertices(ring):
    text = "UNWIND range(0, 4999) AS i MATCH (a:Stop {id: 60 / i})-->(b) WHERE b.id < i RETURN count(*)"
    with pytest.raises(gql.EvaluationError, match="division by zero"):
        ring.execute(text.replace("b.id < i", "b.id >= 0"))
    assert max(rows or 0 for _, _, rows, _ in ring.execute(f"PROFILE {text}")) < 3 * 5000


LATER_CLAUSES = [
    "MATCH (a)-->(b)",
    "MATCH (a)-[*1..3]-(b)",
    "MATCH (b) WHERE b.k % 3 = a.k % 3",
    "MATCH (a)--()--(b) WHERE b.k > 2",
    "OPTIONAL MATCH (a)-[:R]->(b)",
    "UNWIND range(0, a.k % 3) AS x MATCH (a)<--(b)",
    "CALL (a) { MATCH (a)-->(b) RETURN b UNION MATCH (a)<--(b) RETURN b }",
    "MATCH (a)--(c) WITH DISTINCT a, c MATCH (c)-->(b)",
    "MATCH (a)--(c) WITH a, count(DISTINCT c) AS b",
]


@pytest.mark.parametrize("seed", seeds(4))
def test_sorted_rows_keep_their_order(seed, monkeypatch):
    vary(monkeypatch, seed)
    rng = random.Random(seed)
    vertices = [f"(n{k}:{rng.choice('AB')} {{k: {k}}})" for k in rng.sample(range(9), 9)]
    edges = [f"(n{rng.randrange(9)})-[:{rng.choice('RS')}]->(n{rng.randrange(9)})" for _ in range(12)]
    with connect(schema="open") as session:
        session.execute(f"CREATE {', '.join(vertices + edges)}")
        for clauses in LATER_CLAUSES:
            text = f"MATCH (a) WITH a ORDER BY a.k DESC {clauses}"
            keys = [key for (key,) in session.execute(f"{text} RETURN a.k")]
            assert keys == sorted(keys, reverse=True), text
            skip, limit, distinct = rng.choice([0, 0, 2]), rng.choice([1, 2, 7]), list(dict.fromkeys(keys))
            for ending, expected in {
                f"RETURN a.k SKIP {skip} LIMIT {limit}": keys[skip : skip + limit],
                f"RETURN DISTINCT a.k LIMIT {limit}": distinct[:limit],
                f"WITH a LIMIT {limit} RETURN a.k": keys[:limit],
                "WITH collect(a.k) AS all UNWIND all AS k RETURN k": keys,
                "WITH collect(DISTINCT a) AS all UNWIND all AS a RETURN a.k": distinct,
                f"WITH a, count(DISTINCT b) AS n LIMIT {limit} WITH a ORDER BY -a.k RETURN a.k": distinct[:limit],
            }.items():
                assert [key for (key,) in session.execute(f"{text} {ending}")] == expected, (text, ending)
            nested = f"UNWIND [1, 2] AS i RETURN COLLECT {{ {text} RETURN a.k LIMIT {limit} }}"
            assert session.execute(nested).rows == [(keys[:limit],)] * 2, text


def test_a_limit_ends_the_endless_matches_of_sorted_rows():
    with connect(schema="open") as session:
        session.execute(
            "UNWIND range(0, 11) AS k CREATE (:A {k: k}); MATCH (a), (b) WHERE a.k > 0 CREATE (a)-[:R]->(b)"
        )
        text = "MATCH (a) WITH a ORDER BY a.k MATCH (a)-[*]->() RETURN a.k LIMIT 500"
        assert session.execute(text, timeout=60).rows == [(1,)] * 500


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_a_condition_inside_a_long_edge_can_read_an_end_that_an_earlier_clause_bound(ring, monkeypatch, seed):
    vary(monkeypatch, seed)
    for bound in range(12):
        second = f"MATCH (a)-[*1..2 WHERE a.id < {bound}]->(b) MATCH (b)-->()"
        assert ring.execute(f"MATCH ()-->(a) {second} RETURN count(*)").scalar() == 2 * bound
