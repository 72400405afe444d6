"""What the random histories cannot judge about matches: which paths a selector may keep, and the order of rows."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import product

import pytest
from support.databases import seeds
from support.limits import vary
from support.oracle.drawing import patterns
from support.oracle.drawing.basics import Held, Scope
from support.oracle.patterns import MODES, SELECTORS, EdgePattern, PathPattern, VertexPattern
from support.oracle.reading import Match
from support.oracle.run import NoValue, Run, TooLarge
from support.oracle.trees import parameters
from support.worlds import World


@pytest.fixture(params=seeds(6))
def world(request, tmp_path, monkeypatch):
    vary(monkeypatch, request.param)
    with World(tmp_path, request.param, is_open=request.param % 5 in (1, 4)) as made:
        made.number_edges()
        yield made


def paths_by_ends(world, pattern):
    found = defaultdict(list)
    for row in world.rows(Match((pattern,))):
        found[row["a"].name, row["b"].name].append(tuple(edge.properties["n"] for edge in row["p"].edges))
    return found


def test_a_selector_keeps_real_paths_of_the_right_lengths(world):
    draw = world.draw
    for mode, selector in draw.some([*product(MODES, SELECTORS)], 10):
        is_function, direction = not selector.isupper(), draw.one("->", "<-", "-")
        least, most = draw.one(0, 1, 1, 1 if is_function else 2), draw.one(3, 4)
        middle = [EdgePattern(direction=direction, lengths=(least, most))]
        if least and not is_function and draw.chance(0.4):
            rest = EdgePattern(direction=direction, lengths=(least - 1, most - 1))
            middle = [EdgePattern(direction=direction), VertexPattern(), rest]
        parts = VertexPattern("a"), *middle, VertexPattern("b")
        pattern = PathPattern(parts, "p", None if is_function else mode, selector)
        text = f"{draw.one('', 'MATCH (a), (b)')} MATCH {pattern} RETURN id(a), id(b), [e IN relationships(p) | e.n]"
        found = defaultdict(list)
        for a, b, edges in world.session.execute(text):
            found[a, b].append(tuple(edges))
        selected, possible = paths_by_ends(world, pattern), paths_by_ends(world, replace(pattern, selector=None))
        assert found.keys() == selected.keys(), text
        for ends, paths in found.items():
            assert sorted(map(len, paths)) == sorted(map(len, selected[ends])), text
            assert Counter(paths) <= Counter(possible[ends]), text


def test_matches_keep_the_order_of_the_rows_before(world):
    draw = world.draw
    for _ in range(12):
        match = Match(patterns.usual(draw, Scope({"s": Held("vertex")}))[0], is_optional=draw.chance(0.5))
        starts = draw.rng.choices(world.graph.vertices, k=6)
        try:
            rows = match.apply([{"i": place, "s": start} for place, start in enumerate(starts)], Run(world.graph))
        except (NoValue, TooLarge):
            continue
        text = f"UNWIND range(0, 5) AS i MATCH (s) WHERE id(s) = $names[i] {match} RETURN collect(i)"
        given = parameters(match) | {"names": [each.name for each in starts]}
        assert world.session.execute(text, given).scalar() == [row["i"] for row in rows], text
