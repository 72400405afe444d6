"""Random patterns, filters and aggregates against a brute-force matcher."""

import random
from collections import Counter, defaultdict

import pytest
from support.databases import connect, seeds
from support.matcher import Link, random_clauses, random_match, stored_graph, trails, value_of

from gql.execution.matching import match, strategy
from gql.storage import adjacent, reader

SEEDS = seeds(12)


@pytest.fixture(params=SEEDS)
def world(request, tmp_path, monkeypatch):
    """The seed also chooses the state of storage, and whether tiny graphs take the paths meant for large ones."""
    seed = request.param
    rng = random.Random(seed)
    if seed % 2:
        monkeypatch.setattr(strategy, "_MOST_ENGINE_ROWS", 3)
        monkeypatch.setattr(adjacent, "BATCH_ROWS", 2)
        monkeypatch.setattr(adjacent, "_ALWAYS_ONE_BY_ONE", 1)
        monkeypatch.setattr(match, "_ROWS_BEFORE_MERGING", 3)
        monkeypatch.setattr(reader, "_FEW_KEYS", 0)
    session = connect(tmp_path)
    if seed % 3 == 0:
        session.execute("BEGIN")
    graph = stored_graph(rng, session)
    if seed % 3 == 1:
        session.close()
        session = connect(tmp_path)
    with session:
        yield rng, session, graph


def check(session, text, expected):
    found = [tuple(tuple(cell) if isinstance(cell, list) else cell for cell in row) for row in session.execute(text)]
    assert Counter(found) == Counter(expected), text


def test_rows(world):
    rng, session, graph = world
    for _ in range(25):
        text, matches, rows = random_clauses(rng, graph)
        vertices = sorted({name for each in matches for name in each.labels})
        links = [link for each in matches for link in each.links]
        columns = [f"id({name})" for name in vertices]
        columns += [f"[x IN {link.name} | x.uid]" if link.hops else f"{link.name}.uid" for link in links]

        def uids(value):
            return tuple(edge.uid for edge in value) if isinstance(value, tuple) else value_of(value, "uid")

        expected = [
            (*(value_of(row[name], "name") for name in vertices), *(uids(row[link.name]) for link in links))
            for row in rows
        ]
        check(session, f"{text} RETURN {', '.join(columns)}", expected)
        assert len(session.execute(f"{text} RETURN 1 LIMIT 3")) == min(3, len(rows)), text


def test_aggregates(world):
    rng, session, graph = world
    for _ in range(20):
        text, matches, rows = random_clauses(rng, graph, variable_length=0.4)
        key, other = (rng.choice(list(rng.choice(matches).labels)) for _ in range(2))
        groups = defaultdict(list)
        for row in rows:
            groups[value_of(row[key], "x")].append(row[other])
        expected = []
        for x, members in groups.items():
            values = [each.x for each in members if each and each.x is not None]
            expected.append((x, len(members), len(set(members) - {None}), sum(values), max(values, default=None)))
        totals = f"count(*), count(DISTINCT {other}), sum({other}.x), max({other}.x)"
        check(session, f"{text} RETURN {key}.x, {totals}", expected)
        check(session, f"{text} RETURN count(*)", [(len(rows),)])
        pairs = {(value_of(row[key], "name"), value_of(row[other], "name")) for row in rows}
        check(session, f"{text} RETURN DISTINCT id({key}) AS k, id({other}) AS o", pairs)


def test_subqueries(world):
    rng, session, graph = world
    for _ in range(12):
        outer = random_match(rng, graph, most_links=1)
        inner = random_match(rng, graph, list(outer.labels), "m", most_links=2, variable_length=0.5)
        name = next(iter(outer.labels))
        counts = [(row[name].name, len(inner.rows(graph, [row]))) for row in outer.rows(graph, [{}])]
        check(session, f"{outer} RETURN id({name}), COUNT {{ {inner.pattern} }}", counts)
        check(session, f"{outer} CALL (*) {{ {inner} RETURN count(*) AS c }} RETURN id({name}), c", counts)
        check(
            session, f"{outer} RETURN id({name}), EXISTS {{ {inner} }}", [(each, count > 0) for each, count in counts]
        )


@pytest.mark.parametrize("direction", ["->", "<-", "-"])
def test_shortest_paths_and_reachability(world, direction):
    rng, session, graph = world
    least, most, types = rng.choice([0, 1]), rng.choice([1, 2, 3, 4, 5]), rng.choice(["r", "rs"])
    arrow = {"->": "-{}->", "<-": "<-{}-", "-": "-{}-"}[direction].format(f"[:{'|'.join(types)}*{least}..{most}]")
    between = defaultdict(list)
    for start in graph.vertices:
        for end, trail in trails(graph, start, Link("", "", "", direction, types, None), most, ()):
            if len(trail) >= least:
                between[start.name, end.name].append(tuple(edge.uid for edge in trail))
    check(session, f"MATCH (a){arrow}(b) RETURN DISTINCT id(a), id(b)", list(between))
    check(session, f"MATCH (a), (b) WHERE (a){arrow}(b) RETURN id(a), id(b)", list(between))
    lengths = {(a, b): min(map(len, found)) for (a, b), found in between.items() if a != b or least == 0}
    shortest = [(*pair, trail) for pair, length in lengths.items() for trail in between[pair] if len(trail) == length]
    for before in ("", "MATCH (a), (b)"):
        returned = "RETURN id(a), id(b), [e IN relationships(p) | e.uid]"
        check(session, f"{before} MATCH p = allShortestPaths((a){arrow}(b)) {returned}", shortest)
        returned = "RETURN id(nodes(p)[0]), id(nodes(p)[-1]), length(p)"
        expected = [(*pair, length) for pair, length in lengths.items()]
        check(session, f"{before} MATCH p = shortestPath((a){arrow}(b)) {returned}", expected)
