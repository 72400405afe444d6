"""Searches over vertices and the pruning of dead ends, in every path mode, against a listing of all paths."""

import random
from collections import Counter, defaultdict
from itertools import product

import pytest
from support.databases import connect, seeds
from support.limits import vary

from gql.execution import stream

MODES = ("WALK", "TRAIL", "ACYCLIC", "SIMPLE")
ARROWS = {"->": "-[]->", "<-": "<-[]-", "-": "-[]-"}
VERTICES, EDGES, LONGEST_WALK = 6, 8, 5


def all_paths(edges, mode, direction, vertices, used=()):
    """Yields the last vertex and the edges of every path that continues this one."""
    yield vertices[-1], used
    if (mode == "WALK" and len(used) == LONGEST_WALK) or (mode == "SIMPLE" and used and vertices[-1] == vertices[0]):
        return
    barred = {"ACYCLIC": vertices, "SIMPLE": vertices[1:]}.get(mode, ())
    for number, (source, target) in enumerate(edges):
        ahead = {target} if source == vertices[-1] and direction != "<-" else set()
        behind = {source} if target == vertices[-1] and direction != "->" else set()
        for vertex in ahead | behind if mode == "WALK" or number not in used else ():
            if vertex not in barred:
                yield from all_paths(edges, mode, direction, (*vertices, vertex), (*used, number))


@pytest.fixture(params=seeds(6))
def graph(request, monkeypatch):
    """Gives a session, its edges and a random generator. The graph has loops, parallel edges and two vertex types."""
    rng = random.Random(request.param)
    vary(monkeypatch, request.param)
    if request.param % 2:
        monkeypatch.setattr(stream, "BATCH_ROWS", 64)  # so that the walks of a batch share prefixes
    edges = [(rng.randrange(VERTICES), rng.randrange(VERTICES)) for _ in range(EDGES)]
    with connect() as session:
        session.execute("""
            CREATE VERTEX u(PRIMARY KEY id INT); CREATE VERTEX v(PRIMARY KEY id INT);
            CREATE EDGE e(number INT, FROM u TO u, FROM u TO v, FROM v TO u, FROM v TO v)""")
        vertices = [f"(n{key}:{'v' if key < 2 else 'u'} {{id: {key}}})" for key in range(VERTICES)]
        links = [f"(n{source})-[:e {{number: {number}}}]->(n{target})" for number, (source, target) in enumerate(edges)]
        session.execute(f"INSERT {', '.join(vertices + links)}")
        yield session, edges, rng


def random_links(edges, rng):
    """Yields a mode, the text of a link, and the paths that it has between each pair of vertices."""
    for mode, direction in product(MODES, ARROWS):
        least = rng.choice([0, 1, 1, 2, 2, 3, 4, 5])
        most = rng.choice([least, least + 1, least + 3, None, None])
        most = min(LONGEST_WALK if most is None else most, LONGEST_WALK) if mode == "WALK" else most
        between = defaultdict(list)
        for start in range(VERTICES):
            for end, path in all_paths(edges, mode, direction, (start,)):
                if least <= len(path) <= (EDGES if most is None else most):
                    between[start, end].append(path)
        yield mode, f"{ARROWS[direction]}{{{least},{'' if most is None else most}}}", between


def check(session, text, expected):
    assert Counter(session.execute(text).rows) == Counter(expected), text


def test_the_ends_that_paths_join(graph):
    session, edges, rng = graph
    for mode, link, between in random_links(edges, rng):
        match = f"MATCH {rng.choice(['', '', 'SHORTEST 2', 'ALL SHORTEST'])} {mode} (a){link}(b)"
        check(session, f"{match} RETURN DISTINCT a.id, b.id", list(between))
        check(session, f"MATCH (a), (b) WHERE EXISTS {{ {match} }} RETURN a.id, b.id", list(between))
        check(session, f"{match} WHERE a.id < 3 RETURN DISTINCT b.id", {(b,) for a, b in between if a < 3})
        check(session, f"MATCH {mode} (a){link}(a) RETURN DISTINCT a.id", [(a,) for a, b in between if a == b])
        check(session, f"{match} RETURN DISTINCT a.id", {(a,) for a, _ in between})
        check(session, f"MATCH {mode} (:v){link}(b) RETURN DISTINCT b.id", {(b,) for a, b in between if a < 2})
        onward = {
            (a, target)
            for (a, b), paths in between.items()
            for number, (source, target) in enumerate(edges)
            if source == b and (mode == "WALK" or any(number not in path for path in paths))
        }
        check(session, f"MATCH {mode} (a){link}(b), (b)-->(c) RETURN DISTINCT a.id, c.id", onward)


def test_the_ends_of_a_path_of_several_links(graph):
    session, edges, rng = graph
    for mode, direction in product(MODES[2:], ARROWS):
        before, after, least = *rng.choice([(1, 0), (0, 1), (1, 1), (2, 0)]), rng.choice([0, 1, 1, 2])
        arrow = ARROWS[direction]
        chain = "()".join([*[arrow] * before, f"{arrow}{{{least},}}", *[arrow] * after])
        paths = ((start, *each) for start in range(VERTICES) for each in all_paths(edges, mode, direction, (start,)))
        pairs = {(start, end) for start, end, path in paths if len(path) >= before + least + after}
        check(session, f"MATCH {mode} (a){chain}(b) RETURN DISTINCT a.id, b.id", pairs)
        check(session, f"MATCH (a), (b) WHERE EXISTS {{ MATCH {mode} (a){chain}(b) }} RETURN a.id, b.id", pairs)
        check(session, f"MATCH {mode} (a){chain}(a) RETURN DISTINCT a.id", [(a,) for a, b in pairs if a == b])


def test_pruning_loses_no_path(graph):
    session, edges, rng = graph
    for mode, link, between in random_links(edges, rng):
        start, end = rng.choice([*between, (0, 0)])
        counted = "RETURN a.id, b.id, count(*)"
        counts = [(*pair, len(paths)) for pair, paths in between.items()]
        check(session, f"MATCH {mode} (a){link}(b) {counted}", counts)
        check(session, f"MATCH {mode} (a){link}(b) WHERE b.id % 3 = 0 {counted}", [e for e in counts if e[1] % 3 == 0])
        pair = f"MATCH (a {{id: {start}}}), (b {{id: {end}}}) WITH DISTINCT a, b"
        lengths = sorted((len(path),) for path in between.get((start, end), ()))
        check(session, f"{pair} MATCH p = {mode} (a){link}(b) RETURN length(p)", lengths)
        check(session, f"{pair} MATCH p = SHORTEST 9 {mode} (a){link}(b) RETURN length(p)", lengths[:9])


@pytest.fixture(scope="module")
def grid():
    """A grid of 7 by 7 cells, with the tail 24 - 100 - 101 at its centre, and 102 on its own."""
    with connect() as session:
        session.execute("""
            CREATE VERTEX cell(PRIMARY KEY id INT); CREATE EDGE next(FROM cell TO cell);
            UNWIND range(0, 48) + [100, 101, 102] AS i INSERT (:cell {id: i});
            MATCH (a), (b) WHERE b.id = a.id + 7 OR (b.id = a.id + 1 AND b.id % 7 > 0 AND b.id < 102)
                OR [a.id, b.id] = [24, 100]
            INSERT (a)-[:next]->(b)""")
        yield session


# Following every path of any of these would not end.
ENDLESS = {
    "MATCH ACYCLIC ({id: 0})--+(b) RETURN count(DISTINCT b)": 50,
    "MATCH SIMPLE ({id: 0})--+(b) RETURN count(DISTINCT b)": 51,
    "MATCH SIMPLE ({id: 101})--{3,}(b) RETURN count(DISTINCT b)": 48,
    "MATCH ACYCLIC ({id: 0})--{5,}(b) RETURN max(b.id)": 101,
    "MATCH ACYCLIC ({id: 100})--()--+(b) RETURN count(DISTINCT b)": 48,
    "MATCH SIMPLE ({id: 0})--+()--(b) RETURN count(DISTINCT b)": 51,
    "MATCH WALK ({id: 0})--{40}(b) RETURN count(DISTINCT b)": 26,
    "MATCH (a), (b {id: 0}) WHERE EXISTS { MATCH WALK (a)--{31}(b) } RETURN count(*)": 25,
    "MATCH SHORTEST 1000000 ({id: 0})--+(b) RETURN count(DISTINCT b)": 51,
    "MATCH p = WALK ({id: 0})--{31}({id: 2}) RETURN count(p)": 0,
    "MATCH p = ANY WALK ({id: 0})--{31,}({id: 2}) RETURN length(p)": 32,
    "MATCH p = ACYCLIC ({id: 0})--+({id: 102}) RETURN count(p)": 0,
    "MATCH p = ACYCLIC (a {id: 0})--+(a) RETURN count(p)": 0,
    "MATCH p = ACYCLIC (a {id: 0})--()--+(a) RETURN count(p)": 0,
    "MATCH p = ACYCLIC ({id: 0})--+({id: 0}) RETURN count(p)": 0,
    "MATCH p = SIMPLE (a {id: 100})--+(a) RETURN count(p)": 0,
    "MATCH p = ACYCLIC ({id: 0})--{52,}() RETURN count(p)": 0,
    "MATCH p = ACYCLIC ({id: 0})--{51,}() RETURN count(p)": 0,
    "MATCH p = TRAIL ({id: 0})--{90,}() RETURN count(p)": 0,
    "MATCH p = ACYCLIC ({id: 101})--+({id: 24}) RETURN count(p)": 1,
    "MATCH p = ({id: 101})--+({id: 100}) RETURN count(p)": 1,
    "MATCH p = SHORTEST 2 ACYCLIC ({id: 24})--+({id: 101}) RETURN count(p)": 1,
    "MATCH p = SHORTEST 2 ({id: 100})--+({id: 101}) RETURN count(p)": 1,
    "MATCH p = SHORTEST 2 ACYCLIC ({id: 101})--+(b) RETURN count(p)": 98,
    "MATCH p = SHORTEST 2 GROUPS SIMPLE ({id: 101})--+({id: 24}) RETURN count(p)": 1,
    "MATCH p = WALK ({id: 0})--{1,30}() CALL vertex_metrics(p) YIELD edge_count": 86,
}


@pytest.mark.parametrize(
    "text",
    [
        "MATCH (a) WHERE a.id < 60 WITH DISTINCT a MATCH ACYCLIC (a)--+(b) RETURN count(DISTINCT b)",
        "MATCH (a) WHERE (a)-[*]-() RETURN count(*)",
    ],
)
def test_many_starts_do_not_each_get_a_whole_search(grid, text):
    assert grid.execute(text).scalar() == 51
    assert max(rows or 0 for _, _, rows, _ in grid.execute(f"PROFILE {text}")) < 200


@pytest.mark.parametrize("text", ENDLESS)
def test_paths_that_do_not_matter_or_cannot_exist_are_not_followed(grid, text):
    assert grid.execute(text, timeout=60).scalar() == ENDLESS[text]
