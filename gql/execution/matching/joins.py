"""The operators that run a part of the pattern by itself."""

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pyarrow.compute as pc

from gql.execution import hashing, stream
from gql.execution.evaluation import Evaluator
from gql.execution.frame import UNIT, Frame
from gql.execution.matching.edges import counted
from gql.execution.sinks import Gather, Merging, Tally
from gql.execution.stream import Item, runs
from gql.planner import operators as op
from gql.storage.schema.catalog import Table
from gql.values import kinds
from gql.values.columns import numpy_of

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


class _Source:
    """The rows of a join's own match in which each slot has one table, and their keys."""

    def __init__(self, join: op.HashJoin, rows: Frame, evaluator: Evaluator) -> None:
        self.rows, self.keys = rows, [evaluator.column(own, rows) for _, own in join.keys]
        self.probes = 0


def _sources(join: op.HashJoin, evaluator: Evaluator) -> list[_Source]:
    def make() -> list[_Source]:
        stream.drain(join.source, UNIT, found := Gather(), evaluator)
        return [_Source(join, each, evaluator) for each in found.frames_by_tables()]

    return evaluator.once(join, make)


@runs(op.HashJoin, _sources)
def _join(join: op.HashJoin, frame: Frame, evaluator: Evaluator) -> Iterator[Item]:
    sources = _sources(join, evaluator)
    keys = [evaluator.column(own, frame) for own, _ in join.keys] if sources else []
    for source in sources:
        rows = source.rows
        if not keys:
            yield from hashing.all_pairs(frame, rows, join.keeps)
            continue
        source.probes += 1
        is_plain = keys[0].type == source.keys[0].type and keys[0].type in (kinds.STRING, kinds.INTEGER, kinds.VERTEX)
        if is_plain and source.probes == 1 and frame.length * _LOPSIDED < rows.length:
            partners = np.flatnonzero(numpy_of(pc.is_in(source.keys[0], keys[0])))
            rows = rows.take(partners)
            table = hashing.HashTable([each.take(partners) for each in source.keys], rows.length)
        else:
            table = evaluator.once(source, partial(hashing.HashTable, source.keys, rows.length))
        # Several keys can hash alike by chance, and no `Filter` follows for the vertices in common.
        alike = join.shared if len(keys) > 1 else ()
        yield from table.pairs(keys, frame.length, hashing.paired(frame, rows, join.keeps, alike))
