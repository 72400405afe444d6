"""Runs a MATCH on a batch of rows, in the order that suits so many."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from gql.execution import stream
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame, Held, concatenated
from gql.execution.matching import edges, filters, joins, path_edges, vertices, walks  # noqa: F401  (they register their operators)
from gql.execution.matching.order_cache import order_for
from gql.execution.projection import page_bounds
from gql.execution.sinks import Budget, Gather
from gql.execution.stream import Detour, Item, Shares
from gql.planner.ordering.orders import Order
from gql.planner.steps import Match, PathEdges
from gql.values import kinds
from gql.values.columns import NO_ROWS


def match(step: Match, frame: Frame, evaluator: Evaluator) -> Iterable[Item]:
    if not (step.optional or (step.keeps_order and frame.length > 1)):
        return (Detour(order_for(step, frame.length, frame.owners is not None, evaluator).operators, frame),)
    order = order_for(step, frame.length, True, evaluator)
    # Each share of the rows should give about one batch.
    growth = max(order.rows, *(each.rows for each in order.operators), 1) / order.incoming
    size = max(int(stream.BATCH_ROWS / max(growth, 1)), 1)
    if frame.length <= 2 * size:
        return _by_incoming_row(step, order, frame, evaluator)
    count = -(-frame.length // size)
    return (Shares(count, lambda i: _by_incoming_row(step, order, frame.slice(i * size, (i + 1) * size), evaluator)),)


def _by_incoming_row(step: Match, order: Order, frame: Frame, evaluator: Evaluator) -> Iterator[Frame]:
    """Few matches come in the order of the incoming rows, and many too if a later step needs that."""
    is_found, held, count, budget = np.zeros(frame.length, bool), [], 0, Budget(is_hashed=False)
    limit = page_bounds(step.page, evaluator)[1] if step.page and frame.owners is None and not step.optional else None
    must_hold = step.keeps_order and frame.length > 1
    for batch in stream.flow(order.operators, frame.inner(), evaluator):
        if step.optional:
            is_found[slice(None) if batch.is_aligned else batch.owners] = True
        found = {step.found: pa.repeat(True, batch.length)} if step.found else {}
        held.append(batch.having({s: own for s, own in batch.columns.items() if s in _new_slots(step)} | found))
        count += batch.length
        if must_hold:
            budget.spend(held[-1])
        elif count > stream.BATCH_ROWS // 16:
            yield from (each.beside_outer(step.keeps) for each in held)
            held = []
        if limit is not None and count >= limit:
            if must_hold and limit and (last := _owner_of_row(held, limit - 1)):
                yield from _in_parts(step, order, frame, min(last, frame.length // 2), evaluator)
                return
            break
    if step.optional and not is_found.all():
        rows = np.flatnonzero(~is_found)
        held.append(frame.inner(rows).adding(_nulls(step, len(rows))))
    if held:
        whole = concatenated(held)
        yield (
            whole.joined(step.keeps)
            if must_hold or count <= stream.BATCH_ROWS // 16
            else whole.beside_outer(step.keeps)
        )


def _owner_of_row(batches: list[Frame], place: int) -> int:
    """Returns the incoming row of the match that has this place, once the matches are sorted by their incoming rows."""
    return int(np.partition(np.concatenate([each.owners for each in batches]), place)[place])


def _in_parts(step: Match, order: Order, frame: Frame, cut: int, evaluator: Evaluator) -> Iterator[Frame]:
    """Starts again on fewer rows, since matches that are yet to come may belong before those that filled the page.

    Running on to the end instead might never finish. The reader stops asking for parts as soon as its page is full.
    """
    for start, end in pairwise((0, cut, cut + 1, frame.length)):
        if start < end:
            yield from _by_incoming_row(step, order, frame.slice(start, end), evaluator)


def matches(step: Match, frame: Frame, evaluator: Evaluator) -> Frame:
    """For MERGE: an inner frame of all matches in the graph as it is now."""
    evaluator.forget()
    found = Gather()
    if frame.length:
        stream.drain(order_for(step, frame.length, True, evaluator).operators, frame.inner(), found, evaluator)
    return found.frame().only(step.keeps) if found.has_rows else frame.inner(NO_ROWS).adding(_nulls(step, 0))


def unmatched_rows(found: Frame) -> np.ndarray:
    assert found.outer is not None and found.owners is not None
    return np.flatnonzero(np.bincount(found.owners, minlength=found.outer.length) == 0)


def without_rows(step: Match | PathEdges, frame: Frame) -> Frame:
    if isinstance(step, Match):
        return frame.adding(_nulls(step, 0))
    ends = {slot: pa.nulls(0, kinds.VERTEX) for slot in (step.source, step.target)}
    return frame.adding(ends | {step.link.slot: pa.nulls(0, kinds.EDGE)})


def _new_slots(step: Match) -> frozenset[str]:
    return step.keeps.intersection(step.pattern.new_slots)


def _nulls(step: Match, count: int) -> dict[str, Held]:
    pattern = step.pattern
    types = dict.fromkeys(pattern.vertices, kinds.VERTEX) | dict.fromkeys(pattern.paths, kinds.PATH)
    types |= {link.slot: pa.large_list(kinds.EDGE) if link.hops else kinds.EDGE for link in pattern.links}
    found = {step.found: pa.nulls(count, kinds.BOOLEAN)} if step.found else {}
    return {slot: pa.nulls(count, types[slot]) for slot in _new_slots(step)} | found
