"""The operators that run a part of the pattern by itself."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow.compute as pc

from gql.execution import hashing, stream
from gql.execution.evaluation import Evaluator
from gql.execution.failures import ROW_ERRORS, failing_rows
from gql.execution.frame import UNIT, Frame
from gql.execution.matching.edges import counted
from gql.execution.sinks import Gather, Merging, Tally
from gql.execution.stream import Item, runs
from gql.planner import operators as op
from gql.storage.schema.catalog import Table
from gql.syntax.tree import Expression
from gql.values import kinds
from gql.values.columns import Column, numpy_of

# Fewer incoming rows than this share of a join's source pick out their partners, before any table is built.
_LOPSIDED = 16


@runs(op.Deduplicate)
def _merge(merge: op.Deduplicate, frame: Frame, evaluator: Evaluator) -> Iterable[Item]:
    stream.drain(merge.source, frame, found := Merging(is_counted=merge.is_counted), evaluator)
    return [stream.sliced(each, stream.BATCH_ROWS) for each in found.frames(merged=True)]


@runs(op.SemiJoin)
def _exists(test: op.SemiJoin, frame: Frame, evaluator: Evaluator) -> tuple[Frame]:
    is_found = np.zeros(frame.length, bool)
    for operators in test.tries:
        if len(rows := np.flatnonzero(~is_found)):
            rest, tally = frame.take(rows) if len(rows) < frame.length else frame, Tally(len(rows), is_counted=False)
            stream.drain(operators, rest.inner(), tally, evaluator)
            is_found[rows] = tally.counts
    return (frame.only(test.keeps).where(is_found),)


def _weights(weigh: op.CountJoin, evaluator: Evaluator) -> dict[Table, np.ndarray]:
    def make() -> dict[Table, np.ndarray]:
        stream.drain(weigh.source, UNIT, found := Merging(is_counted=weigh.is_counted), evaluator)
        return found.by_row()

    return evaluator.once(weigh, make)


@runs(op.CountJoin, _weights)
def _weigh(weigh: op.CountJoin, frame: Frame, evaluator: Evaluator) -> Iterator[Frame]:
    vertices = frame.elements(weigh.slot)
    if (weights := _weights(weigh, evaluator).get(vertices.table)) is not None:
        rows, kept = vertices.rows, frame.only(weigh.keeps)
        own = weights[rows.start : rows.stop] if isinstance(rows, range) else weights.take(rows)
        yield counted(kept, own) if weigh.is_counted else kept.where(own)


class _Side:
    """Rows to be joined, with their keys. Where computing the keys fails, these are only the shared vertices."""

    def __init__(self, rows: Frame, keys: list[Column]) -> None:
        self.rows, self.keys = rows, keys
        self.probes = 0


def _sides(keys: Sequence[Expression], shared: int, frame: Frame, evaluator: Evaluator) -> list[_Side]:
    """The `Filter` after the join decides about the rows whose keys fail, unless something excludes them before."""

    def keyed(rows: Frame, count: int | None = None) -> _Side:
        return _Side(rows, [evaluator.column(each, rows) for each in keys[:count]])

    try:
        return [keyed(frame)]
    except ROW_ERRORS:
        is_failing = failing_rows(keyed, frame, is_exact=False)
    parts = ((frame.where(~is_failing), None), (frame.where(is_failing), shared))
    return [keyed(rows, count) for rows, count in parts if rows.length]


def _sources(join: op.HashJoin, evaluator: Evaluator) -> list[_Side]:
    """Runs the join's own match, and returns its rows in parts in which each slot has one table."""

    def make() -> list[_Side]:
        stream.drain(join.source, UNIT, found := Gather(), evaluator)
        keys = [key for _, key in join.keys]
        return [side for each in found.frames_by_tables() for side in _sides(keys, len(join.shared), each, evaluator)]

    return evaluator.once(join, make)


@runs(op.HashJoin, _sources)
def _join(join: op.HashJoin, frame: Frame, evaluator: Evaluator) -> Iterator[Item]:
    if sources := _sources(join, evaluator):
        for incoming in _sides([key for key, _ in join.keys], len(join.shared), frame, evaluator):
            for source in sources:
                yield from _pairs(join, incoming, source, evaluator)


def _pairs(join: op.HashJoin, incoming: _Side, source: _Side, evaluator: Evaluator) -> Iterable[Item]:
    frame, rows, keys = incoming.rows, source.rows, incoming.keys[: len(source.keys)]
    if not keys:
        return hashing.all_pairs(frame, rows, join.keeps)
    source.probes += 1
    is_plain = keys[0].type == source.keys[0].type and keys[0].type in (kinds.STRING, kinds.INTEGER, kinds.VERTEX)
    if len(keys) < len(source.keys):
        table = hashing.HashTable(source.keys[: len(keys)], rows.length)
    elif is_plain and source.probes == 1 and frame.length * _LOPSIDED < rows.length:
        partners = np.flatnonzero(numpy_of(pc.is_in(source.keys[0], keys[0])))
        rows = rows.take(partners)
        table = hashing.HashTable([each.take(partners) for each in source.keys], rows.length)
    else:
        table = evaluator.once(source, partial(hashing.HashTable, source.keys, rows.length))
    # Several keys can hash alike by chance, and no `Filter` follows for the vertices in common.
    alike = join.shared if len(keys) > 1 else ()
    return table.pairs(keys, frame.length, hashing.paired(frame, rows, join.keeps, alike))
