import random
from collections import Counter
from datetime import timedelta
from decimal import Decimal

import pyarrow as pa
import pytest
from support.graphs import random_sample, run, sample, values

from gql.procedures.metrics import summarization


def nulls_last(*cells):
    return [(cell is None, cell) for cell in cells]


def counted(keys):
    return sorted(((*key, count) for key, count in Counter(keys).items()), key=lambda row: nulls_last(*row))


@pytest.mark.parametrize("key_limit", [2**64, 4], ids=["packed", "too wide to pack"])
@pytest.mark.parametrize("with_edge_value", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_brute_force(seed, with_edge_value, key_limit, monkeypatch):
    monkeypatch.setattr(summarization, "_KEY_LIMIT", key_limit)
    graph, rng = random_sample(seed, size=30), random.Random(seed)
    groups = {name: rng.choice([None, -3, 2, 10][seed // 3 :]) for name in graph.vertices}

    def edge_value(source, target, weight, kind):
        return kind if with_edge_value and weight > 1 else None

    def ends(a, b):
        return (groups[a], groups[b]) if graph.directed else sorted((groups[a], groups[b]), key=nulls_last)

    expected = counted(("vertex", group, None, None) for group in groups.values())
    expected += counted(("edge", *ends(*edge[:2]), edge_value(*edge)) for edge in graph.edges)
    assert run("summarization", graph, values(groups.get), *[values(edge_value)] * with_edge_value).rows == expected


def test_columns_have_the_types_of_the_values():
    table = run(
        "summarization", sample([(0, 1, 2.5)]), values(lambda name: name > "v:0"), values(lambda *e: e[2])
    ).table
    assert table.schema.types == [pa.string(), pa.bool_(), pa.bool_(), pa.float64(), pa.int64()]


@pytest.mark.parametrize("kind", [int, float, str, Decimal, timedelta, lambda number: number > 40, lambda _: 7])
def test_many_values_are_sorted_in_pieces(kind, small_chunks):
    rng, graph = random.Random(0), sample([], 400)
    groups = {name: None if rng.random() < 0.2 else kind(rng.randrange(-50, 150)) for name in graph.vertices}
    groups |= dict.fromkeys(graph.vertices[:20])
    expected = counted(("vertex", group, None, None) for group in groups.values())
    assert run("summarization", graph, values(groups.get)).rows == expected
