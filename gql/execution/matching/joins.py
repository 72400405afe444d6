"""Pairs the rows of two frames."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame
from gql.storage.adjacent import batched_runs
from gql.syntax.tree import Call, Expression
from gql.values import columns, kinds, ordering


def paired(left: Frame, right: Frame, conditions: Sequence[Expression], evaluator: Evaluator) -> Iterator[Frame]:
    """Every pair of rows, less some that an equality among the conditions rules out. The caller applies them all."""
    if left.length == 1 and not left.columns and left.repeats is None and left.owners is not None:
        yield replace(right, outer=left.outer, owners=np.full(right.length, left.owners[0]))
        return
    order, starts, counts = np.arange(right.length), np.zeros(left.length, np.int64), np.full(left.length, right.length)
    keys = []
    for own, other in equalities(conditions, set(right.columns)):
        key = columns.concat([evaluator.column(other, left), evaluator.column(own, right)])
        if not {"date", "datetime"} <= set(kinds.variants(key.type)):  # equal, but not alike to a hash
            keys.append(key)
    if keys:
        codes, count = ordering.group_codes(keys, left.length + right.length)
        wanted, offered = codes[: left.length], codes[left.length :]
        order, sizes = np.argsort(offered, kind="stable"), np.bincount(offered, minlength=count)
        usable = np.logical_and.reduce([columns.present(key[: left.length]) for key in keys])
        starts, counts = columns.starts_of(sizes)[wanted], sizes[wanted] * usable
    for rows, places in batched_runs(starts, counts):
        one, other_side = left.take(rows), right.take(order[places])
        repeats = one.repeats if other_side.repeats is None else one.counts() * other_side.repeats
        yield replace(one.adding(other_side.columns), repeats=repeats)


def equalities(conditions: Sequence[Expression], slots: set[str]) -> Iterator[tuple[Expression, Expression]]:
    """(a side that reads only these slots, a side that reads only others)."""
    for condition in conditions:
        if isinstance(condition, Call) and condition.name == "=":
            for own, other in (condition.arguments, condition.arguments[::-1]):
                if own.variables and own.variables <= slots and other.variables and not other.variables & slots:
                    yield own, other
