"""Random patterns, filters and aggregates against a brute-force matcher."""

import random
from collections import Counter, defaultdict
from itertools import product

import pytest
from support.databases import ENGINE, connect, seeds
from support.limits import vary
from support.matcher import Link, Match, random_clauses, random_match, random_write, stored_graph, trails, value_of

from gql.planner import rewrites

SEEDS = seeds(12)


class World:
    def __init__(self, path, rng, is_open):
        self.rng, self._path, self.session = rng, path, connect(path, schema="open" if is_open else None)
        self.graph, self._committed = stored_graph(rng, self.session, is_open=is_open), None

    def rounds(self, count):
        """Between them come writes, transactions, rollbacks and reopenings."""
        for _ in range(count):
            yield self.session, self.graph
            roll = self.rng.random()
            if roll < 0.4:
                if self._committed and ENGINE == "kuzu":  # which cannot change edges once it has added some
                    self._end("COMMIT")
                self.graph = random_write(self.rng, self.session, self.graph)
            elif roll < 0.55 and self._committed:
                self._end(self.rng.choice(["COMMIT", "ROLLBACK"]))
            elif roll < 0.55:
                self.session.execute("BEGIN")
                self._committed, self.graph = self.graph, random_write(self.rng, self.session, self.graph)
            elif roll < 0.6:
                self.session.close()
                self.session, self.graph, self._committed = connect(self._path), self._committed or self.graph, None

    def _end(self, how):
        self.session.execute(how)
        self.graph, self._committed = self.graph if how == "COMMIT" else self._committed, None


@pytest.fixture(params=SEEDS)
def world(request, tmp_path, monkeypatch):
    """The seed also chooses the size of batches, whether orders are random, the rewrites, and an open graph."""
    vary(monkeypatch, request.param)
    yield (made := World(tmp_path, random.Random(request.param), is_open=request.param % 5 in (1, 4)))
    made.session.close()


def check(session, text, expected):
    found = [tuple(tuple(cell) if isinstance(cell, list) else cell for cell in row) for row in session.execute(text)]
    assert Counter(found) == Counter(expected), text


def test_rows(world):
    rng = world.rng
    for session, graph in world.rounds(25):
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
    rng = world.rng
    for session, graph in world.rounds(20):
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
        sizes = Counter(value_of(row[key], "name") for row in rows)
        filled = Counter(value_of(row[key], "name") for row in rows if row[other])
        check(
            session, f"{text} RETURN id({key}), count(*), count({other})", [(k, n, filled[k]) for k, n in sizes.items()]
        )
        check(
            session,
            f"{text} WITH {key} WHERE {key}.x < 2 RETURN DISTINCT id({key})",
            {
                (row[key].name,)
                for row in rows
                if (value_of(row[key], "x") or 0) < 2 and value_of(row[key], "x") is not None
            },
        )
        values = [value_of(row[other], "x") for row in rows if value_of(row[other], "x") is not None]
        mean = pytest.approx(sum(values) / len(values)) if values else None
        found = session.execute(f"{text} RETURN avg({other}.x), sum({other}.x), min({other}.x)").rows
        assert found == [(mean, sum(values), min(values, default=None))], text
        pairs = {(value_of(row[key], "name"), value_of(row[other], "name")) for row in rows}
        check(session, f"{text} RETURN DISTINCT id({key}) AS k, id({other}) AS o", pairs)


def test_subqueries(world):
    rng = world.rng
    for session, graph in world.rounds(12):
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
    rng, session, graph = world.rng, world.session, world.graph
    least, most, types = rng.choice([0, 1]), rng.choice([1, 2, 3, 4, 5]), rng.choice(["r", "rs"])
    arrow = {"->": "-{}->", "<-": "<-{}-", "-": "-{}-"}[direction].format(f"[:{'|'.join(types)}*{least}..{most}]")
    between = defaultdict(list)
    for start in graph.vertices:
        for end, trail in trails(graph, start, Link("", "", "", direction, types, None), most, ()):
            if len(trail) >= least:
                between[start.name, end.name].append(tuple(edge.uid for edge in trail))
    check(session, f"MATCH (a){arrow}(b) RETURN DISTINCT id(a), id(b)", list(between))
    check(session, f"MATCH (a), (b) WHERE (a){arrow}(b) RETURN id(a), id(b)", list(between))
    lengths = {(a, b): min(map(len, found)) for (a, b), found in between.items()}
    shortest = [(*pair, trail) for pair, length in lengths.items() for trail in between[pair] if len(trail) == length]
    for before in ("", "MATCH (a), (b)"):
        returned = "RETURN id(a), id(b), [e IN relationships(p) | e.uid]"
        check(session, f"{before} MATCH p = allShortestPaths((a){arrow}(b)) {returned}", shortest)
        returned = "RETURN id(nodes(p)[0]), id(nodes(p)[-1]), length(p)"
        expected = [(*pair, length) for pair, length in lengths.items()]
        check(session, f"{before} MATCH p = shortestPath((a){arrow}(b)) {returned}", expected)


def walks(graph, vertices, direction, most, edges=()):
    yield vertices, edges
    for edge in graph.edges if most else ():
        ahead = {edge.target} if edge.source == vertices[-1] and direction != "<-" else set()
        behind = {edge.source} if edge.target == vertices[-1] and direction != "->" else set()
        for step in ahead | behind:
            yield from walks(graph, (*vertices, step), direction, most - 1, (*edges, edge.uid))


MODES = {
    "WALK": lambda vertices, edges: True,
    "TRAIL": lambda vertices, edges: len({*edges}) == len(edges),
    "ACYCLIC": lambda vertices, edges: len({*vertices}) == len(vertices),
    "SIMPLE": lambda v, edges: len({*edges}) == len(edges) and len({*v}) == len(v) - (len(v) > 1 and v[0] == v[-1]),
}
# How many paths, or how many lengths.
SELECTORS = {"": (None, None), "ANY SHORTEST": (1, None), "ALL SHORTEST": (None, 1), "SHORTEST 3": (3, None)}
SELECTORS["SHORTEST 2 GROUPS"] = None, 2


def test_path_modes_and_selectors(world):
    rng, session, graph = world.rng, world.session, world.graph
    for mode, selector in rng.sample([*product(MODES, SELECTORS)], 7):
        direction, least, most = rng.choice(["->", "<-", "-"]), rng.choice([0, 1, 1, 2]), rng.choice([3, 4])
        arrow, between = {"->": "-[]->", "<-": "<-[]-", "-": "-[]-"}[direction], defaultdict(list)
        for vertices, edges in (each for start in graph.vertices for each in walks(graph, (start,), direction, most)):
            if len(edges) >= least and MODES[mode](vertices, edges):
                between[vertices[0].name, vertices[-1].name].append(edges)
        chain = f"(a){arrow}{{{least},{most}}}(b)"
        if least and rng.random() < 0.4:
            chain = f"(a){arrow}(){arrow}{{{least - 1},{most - 1}}}(b)"
        text = f"{rng.choice(['', 'MATCH (a), (b)'])} MATCH p = {selector} {mode} {chain}"
        found = defaultdict(list)
        for a, b, edges in session.execute(f"{text} RETURN id(a), id(b), [e IN relationships(p) | e.uid]"):
            found[a, b].append(tuple(edges))
        assert found.keys() == between.keys(), text
        for pair, paths in between.items():
            lengths, (count, groups) = sorted(map(len, paths)), SELECTORS[selector]
            lengths = [each for each in lengths[:count] if each in sorted({*lengths})[:groups]]
            assert sorted(map(len, found[pair])) == lengths, text
            assert Counter(found[pair]) <= Counter(paths), text


def test_pages(world):
    rng = world.rng
    for session, graph in world.rounds(10):
        text, matches, rows = random_clauses(rng, graph, most_links=2)
        one, other = (rng.choice(list(rng.choice(matches).labels)) for _ in range(2))
        skip, limit, is_descending = rng.choice([0, 0, 2]), rng.choice([1, 2, 5]), rng.random() < 0.5
        found = [(value_of(row[one], "x"), value_of(row[other], "name")) for row in rows]
        found.sort(key=lambda each: (each[1] is None, each[1] or ""))
        found.sort(key=lambda each: (each[0] is None, each[0] or 0), reverse=is_descending)
        order = f"ORDER BY x {'DESC' * is_descending}, name SKIP {skip} LIMIT {limit}"
        text = f"{text} RETURN {one}.x AS x, id({other}) AS name {order}"
        assert session.execute(text).rows == found[skip : skip + limit], text


def test_matches_keep_the_order_of_the_rows_before(world):
    rng = world.rng
    for session, graph in world.rounds(6):
        match, starts = random_match(rng, graph, ["s"], most_links=2), rng.choices(graph.vertices, k=6)
        match.optional = rng.random() < 0.5
        expected = [place for place, start in enumerate(starts) for _ in match.rows(graph, [{"s": start}])]
        text = f"UNWIND range(0, 5) AS i MATCH (s) WHERE id(s) = $names[i] {match} RETURN collect(i)"
        assert session.execute(text, {"names": [each.name for each in starts]}).scalar() == expected, text


def test_cycles_and_stars(world):
    """Patterns of many single edges, which are closed by intersection or summed out."""
    rng = world.rng
    for session, graph in world.rounds(8):
        shape = rng.choice(["ab bc ca", "ab bc cd da", "ab ac ad", "ab bc ca cd", "ab bc cd de", "ab ab bc"]).split()
        links = [
            Link(f"e{i}", *ends, rng.choice(["->", "-", "-"]), rng.choice(["", "r"]), None)
            for i, ends in enumerate(shape)
        ]
        clauses = [links] if rng.random() < 0.5 else [[link] for link in links]
        matches, rows = [Match({end: "" for e in own for end in (e.left, e.right)}, own) for own in clauses], [{}]
        if rng.random() < 0.5:
            matches[-1].conditions.append(("a <> c", lambda row: row["a"] != row["c"]))
        for match in matches:
            rows = match.rows(graph, rows)
        text = " ".join(map(str, matches))
        check(session, f"{text} RETURN count(*)", [(len(rows),)])
        check(session, f"{text} RETURN id(b), count(*)", Counter(row["b"].name for row in rows).items())
        check(session, f"{text} RETURN DISTINCT id(a)", {(row["a"].name,) for row in rows})


def test_reachability_with_any_bounds_and_further_hops(world):
    rng, longest = world.rng, 5 if rewrites.PASSES else 4  # without rewrites, every trail is listed
    for session, graph in world.rounds(6):
        least = rng.choice([0, 1, 1, 2, 2, 3])
        walk = Link(
            "w",
            "a",
            "b",
            rng.choice(["->", "<-", "-"]),
            rng.choice(["r", "rs"]),
            (least, min(least + rng.randint(1, 3), longest)),
        )
        hop = Link("h", rng.choice("ab"), "c", rng.choice(["->", "<-", "-"]), "r", rng.choice([None, None, (1, 2)]))
        for match, end in (
            (Match({"a": "", "b": ""}, [walk]), "b"),
            (Match(dict.fromkeys("abc", ""), [walk, hop]), "c"),
        ):
            rows = match.rows(graph, [{}])
            pairs = {(row["a"].name, row[end].name) for row in rows}
            check(session, f"{match} RETURN DISTINCT id(a), id({end})", pairs)
            check(session, f"MATCH (a), ({end}) WHERE EXISTS {{ {match} }} RETURN id(a), id({end})", pairs)
            ends = {(row[end].name,) for row in rows if row["a"].x == 1}
            check(session, f"{match} WHERE a.x = 1 RETURN DISTINCT id({end})", ends)
