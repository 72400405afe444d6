"""WITH, RETURN and UNWIND: computing, grouping, sorting and paging rows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame
from gql.functions.aggregates import Groups
from gql.functions.entities import orderable
from gql.functions.lists import as_list
from gql.functions.table import FUNCTIONS, Function
from gql.planner import steps
from gql.planner.scope import blaming
from gql.syntax.tree import Call, Page
from gql.values import columns, convert, kinds, ordering
from gql.values.columns import Column

_AS_LIST = Function("UNWIND", as_list, ())


def project(step: steps.Project, frame: Frame, evaluator: Evaluator) -> Frame:
    values = {slot: evaluator.shared(value, frame) for slot, value in step.values.items()}
    if step.grouped:
        frame = _grouped(step, values, frame, evaluator)
        frame = frame.adding({slot: evaluator.shared(value, frame) for slot, value in step.results.items()})
    else:
        frame = frame.adding(values)
    rows = paged(step.page, frame, evaluator)
    frame = frame.only({*step.outputs, *(step.condition.variables if step.condition else ())})
    return evaluator.filtered(frame if rows is None else frame.take(rows), step.condition).only(step.outputs)


def unwind(step: steps.Unwind, frame: Frame, evaluator: Evaluator) -> Frame:
    lists = _AS_LIST(evaluator.column(step.source, frame))
    items, lengths = columns.list_parts(lists) if lists.type != kinds.NULL else (lists[:0], np.zeros(0, np.int64))
    return frame.inner(columns.owners_of(lengths)).adding({step.slot: columns.narrowed(items)}).joined()


def aggregate(call: Call, groups: Groups, frame: Frame, evaluator: Evaluator) -> Column:
    function = FUNCTIONS[call.name]
    arguments = [evaluator.shared(argument, frame) for argument in call.arguments]
    if arguments and (arguments[0].null_count or call.distinct):
        rows = np.flatnonzero(columns.present(arguments[0]))
        if call.distinct:
            keys = [arguments[0].take(rows), *([pa.array(groups.codes[rows])] if groups.count > 1 else [])]
            rows, groups = rows[ordering.distinct_rows(keys, len(rows))], replace(groups, repeats=None)
        arguments, groups = [each.take(rows) for each in arguments], groups.of_rows(rows)
    if call.name in ("min", "max") and kinds.holds_entities(arguments[0].type):
        places = ordering.ranks(orderable(evaluator.graph, arguments[0]))
        in_order = columns.unshared(arguments[0]).take(np.unique(places, return_index=True)[1])
        return columns.narrowed(in_order.take(function(pa.array(places), context=groups)))
    with blaming(call.offset):
        return function(*map(columns.narrowed, arguments), context=groups)


def page_bounds(page: Page, evaluator: Evaluator) -> tuple[int, int | None]:
    """The first row wanted, and the one after the last."""
    bounds: list[Any] = []
    for name, expression in (("SKIP", page.skip), ("LIMIT", page.limit)):
        value = expression and evaluator.value(expression)
        if expression and (type(value) is not int or value < 0):
            raise ArgumentError(f"{name} takes an integer of at least 0, not {convert.shown(value)}", expression.offset)
        bounds.append(value)
    skip, limit = bounds[0] or 0, bounds[1]
    return skip, None if limit is None else min(skip + limit, 2**62)


def paged(page: Page, frame: Frame, evaluator: Evaluator) -> np.ndarray | None:
    """The rows of the page in their order, or None if that is all of them as they stand."""
    if not (page.order or page.skip or page.limit):
        return None
    start, end = page_bounds(page, evaluator)
    keys = [
        (orderable(evaluator.graph, evaluator.shared(key.value, frame)), key.descending, key.nulls_first)
        for key in page.order
    ]
    if frame.owners is None:
        return (ordering.sort_order(keys, frame.length, end) if keys else np.arange(frame.length))[start:end]
    rows = ordering.sort_order([(pa.array(frame.owners), False, False), *keys], frame.length)
    places = ordering.occurrences(frame.owners[rows])
    return rows[(places >= start) & (places < (frame.length if end is None else end))]


def _grouped(step: steps.Project, keys: dict[str, Column], frame: Frame, evaluator: Evaluator) -> Frame:
    if keys:
        codes, count = ordering.group_codes([*frame.owner_keys(), *keys.values()], frame.length)
        result = replace(frame, columns=keys, repeats=None).take(ordering.first_rows(codes, count))
    elif frame.outer is not None and frame.owners is not None:  # one group for each outer row, even without rows
        codes, result = frame.owners, frame.outer.inner()
    else:
        codes, result = np.zeros(frame.length, np.int64), Frame(1)
    groups = Groups(codes, result.length, frame.repeats)
    return result.adding({slot: aggregate(call, groups, frame, evaluator) for slot, call in step.aggregates.items()})
