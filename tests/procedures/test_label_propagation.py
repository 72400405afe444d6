import datetime
import decimal
import uuid
from collections import Counter, defaultdict

import numpy as np
import pyarrow as pa
import pytest
from support.graphs import WEIGHT, Sample, random_sample, run, sample, values
from support.labels import starting_labels

from gql.errors import ArgumentError, DataTypeError, EvaluationError, LimitError
from gql.graph.control import Control
from gql.procedures.registry import find_built_in

pytestmark = pytest.mark.usefixtures("small_chunks")


def heard(graph, *, out=False, into=False, weighted=False):
    """(neighbour, weight) for each vote that a vertex gets."""
    if not graph.directed:
        out = into = True
    voters = {name: [] for name in graph.vertices}
    for a, b, weight, _ in graph.edges:
        if out:
            voters[a].append((b, weight if weighted else 1))
        if into and not (out and a == b):
            voters[b].append((a, weight if weighted else 1))
    return voters


def elect(graph, voters, labels):
    winners = dict(labels)
    for name, votes in voters.items():
        totals = Counter()
        for voter, weight in votes:
            totals[labels[voter]] += weight
        if totals:
            winners[name] = min((-total, graph.vertices.index(label), label) for label, total in totals.items())[2]
    return winners


def propagated(graph, rounds, *electorates):
    labels = {name: name for name in graph.vertices}
    for voters in electorates * rounds:
        labels = elect(graph, voters, labels)
    return labels


@pytest.mark.parametrize("rounds", [0, 1, 2, 10, 37])
@pytest.mark.parametrize("seed", range(8))
def test_lpa_wcdlp_and_cdlp_agree_with_brute_force(seed, rounds):
    graph = random_sample(seed, size=40, lightest=0)
    assert run("lpa", graph, rounds).by_id() == propagated(graph, rounds, heard(graph, out=True))
    weighted = heard(graph, out=True, weighted=True)
    assert run("wcdlp", graph, rounds, WEIGHT).by_id() == propagated(graph, rounds, weighted)
    assert run("cdlp", graph, rounds).by_id() == propagated(graph, rounds, heard(graph, out=True, into=True))


def test_labels_that_go_in_circles_need_not_go_all_the_way():
    rounds = 2**63 - 1
    outcome = run("lpa", sample([(i, (i + 1) % 5) for i in range(5)]), rounds)
    assert outcome.by_id() == {f"v:{i}": f"v:{(i + rounds) % 5}" for i in range(5)}
    assert outcome.notes == [f"did not converge in {rounds} rounds"]


def test_notes_convergence():
    assert run("lpa", sample([(0, 1), (1, 2)])).notes == ["converged after 3 rounds"]


def test_wcdlp_needs_a_weight():
    with pytest.raises(ArgumentError, match="weight"):
        run("wcdlp", sample([(0, 1)]), 3)


@pytest.mark.parametrize("seed", range(6))
def test_lpa_u2i_agrees_with_brute_force(seed):
    pairs = np.random.default_rng(seed).integers(0, 20, (45, 2)).tolist()
    vertices = [f"{kind}:{i}" for kind in ("item", "user") for i in range(20)]
    graph = Sample(vertices, [(f"user:{a}", f"item:{b}", 1, "buys") for a, b in pairs])
    expected = propagated(graph, seed + 1, heard(graph, into=True), heard(graph, out=True))
    assert run("lpa_u2i", graph, seed + 1).by_id() == expected


@pytest.mark.parametrize("graph", [sample([(0, 1)]), random_sample(0)])
def test_lpa_u2i_refuses_other_types(graph):
    with pytest.raises(ArgumentError, match="two vertex types and one edge type"):
        run("lpa_u2i", graph)


@pytest.mark.parametrize("rounds", [1, 3, 20])
@pytest.mark.parametrize("seed", range(12))
def test_label_propagation_agrees_with_brute_force(seed, rounds):
    graph = random_sample(seed, size=30)
    labels, arguments, comparable = starting_labels(graph, seed)
    for _ in range(rounds):
        before = dict(labels)
        for name, votes in heard(graph, into=True).items():
            counts = Counter(before[voter] for voter, _ in votes)
            offers = [(count, label) for label, count in [*counts.items(), (before[name], 1)] if label is not None]
            labels = labels | {name: max(offers, default=(0, None))[1]}
    found = run("label_propagation", graph, rounds, **arguments).by_id()
    assert {name: comparable(label) for name, label in found.items()} == labels


@pytest.mark.parametrize(("rounds", "delta"), [(1, 0.5), (2, 3), (6, 0), (6, 7.5)])
@pytest.mark.parametrize("seed", range(12))
def test_community_detection_agrees_with_brute_force(seed, rounds, delta):
    """With these deltas every amount is exact in binary, so that ties are ties."""
    graph, weighted = random_sample(seed, size=30, lightest=-2), seed % 4 > 0
    labels, arguments, comparable = starting_labels(graph, seed)
    states = {name: (label, 1.0) for name, label in labels.items()}
    for done in range(1, rounds + 1):
        before = dict(states)
        for name, votes in heard(graph, out=True, into=True, weighted=weighted).items():
            amounts = defaultdict(list)
            for voter, weight in votes:
                amounts[before[voter][0]].append(before[voter][1] * weight)
            amounts.pop(None, None)
            if amounts:
                _, winner = min((-sum(each), label) for label, each in amounts.items())
                states[name] = (winner, max(amounts[winner]) - (winner != before[name][0]) * delta / done)
    found = run("community_detection", graph, rounds, delta, *[WEIGHT] * weighted, **arguments).by_id()
    assert [comparable(label) for label in found.values()] == [label for label, _ in states.values()]


def test_community_detection_reports_overflow():
    with pytest.raises(EvaluationError, match="round 4; lower max_iterations"):
        run("community_detection", sample([(0, 1, 1e100)]), 10, 0.5, WEIGHT)


@pytest.mark.parametrize(
    "labels",
    [
        pa.array([None, False, True]),
        pa.array([None, -1, 1], pa.int8()),
        pa.array([None, 2**63, 2**64 - 1], pa.uint64()),
        pa.array([float("nan"), -0.0, 1.5], pa.float32()),
        pa.array([None, "Z", "a"], pa.large_string()),
        pa.array([None, decimal.Decimal("-1.5"), decimal.Decimal("0.5")]),
        pa.array([None, datetime.date(1960, 1, 1), datetime.date(2000, 1, 1)]),
        pa.array([None, datetime.datetime(1960, 1, 1), datetime.datetime(2000, 1, 1)]),
        pa.array([None, uuid.UUID(int=1).bytes, uuid.UUID(int=2).bytes], pa.uuid()),
        pa.nulls(3),
    ],
    ids=lambda labels: str(labels.type),
)
def test_labels_keep_their_type(labels):
    graph = sample([(2, 1)]).subgraph()
    result = find_built_in("label_propagation")(graph, initial=labels)
    assert result.equals(labels.take([None, 2, 2]))


def test_a_list_is_not_a_label():
    with pytest.raises(DataTypeError, match="initial must be a single value"):
        run("label_propagation", sample([(0, 1)]), initial=values(lambda _: [1]))


@pytest.mark.parametrize(("length", "share"), [(0, 1), (2, 0.5), (10, 0.3), (7, 0), (12, 0.9)])
@pytest.mark.parametrize("seed", range(4))
def test_slpa_agrees_with_brute_force_given_the_same_draws(seed, length, share):
    graph, random = random_sample(seed, size=30), np.random.default_rng(seed)
    memories = {name: [name] for name in graph.vertices}
    for known in range(1, length):
        draws = random.integers(known, size=len(memories))
        spoken = {name: memories[name][draw] for name, draw in zip(memories, draws, strict=True)}
        for name, label in elect(graph, heard(graph, out=True), spoken).items():
            memories[name].append(label)
    expected = {
        name: [label for label in graph.vertices if label in memory and memory.count(label) / len(memory) >= share]
        for name, memory in memories.items()
    }
    assert run("slpa", graph, length, share, seed=seed).by_id() == expected


def test_slpa_refuses_memories_that_do_not_fit():
    with pytest.raises(LimitError, match="max_round"):
        run("slpa", sample([(0, 1)]), 2**63 - 1, control=Control(memory_limit=2**30))
