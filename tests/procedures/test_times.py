import datetime as dt
import math

import pytest
from support.graphs import random_sample, run, sample, values

import gql
from gql.graph.control import Control

TIME = values(lambda source, target, weight, kind: weight)
KNOWS = "MATCH (a:person)-[e:knows]->(b:person)"


def steps(graph):
    return graph.edges + [(b, a, time, kind) for a, b, time, kind in graph.edges if a != b and not graph.directed]


@pytest.mark.parametrize("seed", range(10))
def test_earliest_arrival_agrees_with_relaxing_every_edge(seed, small_chunks):
    graph = random_sample(seed, size=30, density=3, lightest=-4)
    source = graph.edges[0][0]
    arrivals = {source: -math.inf}
    for a, b, time, _ in steps(graph) * len(graph.vertices):
        if arrivals.get(a, math.inf) <= time < arrivals.get(b, math.inf):
            arrivals[b] = time
    expected = [(name, arrivals[name]) for name in graph.vertices if name in arrivals and name != source]
    assert run("earliest_arrival", graph, source, TIME).rows == expected


def every_cycle(edges, path, times, kinds, longest, within):
    for a, b, time, kind in edges if len(times) < longest else ():
        if a == path[-1] and (not times or times[-1] < time <= times[0] + within):
            if b == path[0]:
                yield [*path, b], [*kinds, kind], len(path)
            elif b not in path:
                yield from every_cycle(edges, [*path, b], [*times, time], [*kinds, kind], longest, within)


@pytest.mark.parametrize(("longest", "within"), [(0, None), (1, None), (3, None), (4, 1), (5, 1.75), (2**63 - 1, None)])
@pytest.mark.parametrize("seed", range(6))
def test_temporal_cycles_agree_with_brute_force(seed, longest, within, small_chunks):
    graph = random_sample(seed, density=4)
    edges = steps(graph)
    expected = [each for name in graph.vertices for each in every_cycle(edges, [name], [], [], longest, within or 9)]
    rows = run("temporal_cycles", graph, TIME, longest, within=within).rows
    assert sorted(rows) == sorted(expected)
    assert run("temporal_cycles", graph, TIME, longest, within=within, limit=7).rows == rows[:7]


def test_times_keep_their_type(people):
    day = "date('2000-01-01') + duration({days: e.since - 2015})"
    rows = people.execute(f"{KNOWS} CALL earliest_arrival((a)-[e]->(b), 'ann', {day}) YIELD id, result").rows
    assert rows[:2] == [("person:bob", dt.date(2000, 1, 1)), ("person:cy", dt.date(2000, 1, 4))]


@pytest.mark.parametrize(
    ("first", "last", "enough", "too_little"),
    [
        (-(2**63), 2**63 - 1, 2.0**64, 2**63 - 1),
        (2**60, 2**60 + 3, 3, 2.9),
        (dt.date(2020, 1, 1), dt.date(2020, 1, 3), 2, dt.timedelta(hours=47)),
        (dt.datetime(2020, 1, 1), dt.datetime(2020, 1, 1, 5), dt.timedelta(hours=5), dt.timedelta(hours=4.9)),
    ],
)
def test_within_is_exact(first, last, enough, too_little):
    graph = sample([(0, 1, first), (1, 0, last)])
    assert [len(run("temporal_cycles", graph, TIME, within=span).rows) for span in (enough, too_little)] == [1, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("CASE WHEN e.since > 2012 THEN e.since END", "from person:dee to person:eve is null"),
        ("0.0 / (e.since - 2012)", "from person:dee to person:eve is NaN"),
        ("type(e)", "time must be a number"),
        ("e.since, within => -1", "at least 0"),
        ("e.since, within => duration('P1D')", "within must be a number"),
    ],
)
def test_unsuitable_times_are_refused(people, arguments, message):
    with pytest.raises(gql.Error, match=message):
        people.execute(f"{KNOWS} CALL temporal_cycles((a)-[e]->(b), {arguments}) YIELD hops")


def test_a_limit_or_the_memory_limit_ends_a_huge_search():
    graph = sample([(a, b, float(time)) for a in range(12) for b in range(12) for time in range(12)])
    assert len(run("temporal_cycles", graph, TIME, 12, limit=5).rows) == 5
    with pytest.raises(gql.LimitError, match="set a limit"):
        run("temporal_cycles", graph, TIME, 12, control=Control(memory_limit=10**6))
