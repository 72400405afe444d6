"""WITH, RETURN and UNWIND: computing, sorting and paging rows."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError
from gql.execution import stream
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame, concatenated
from gql.execution.grouping import Grouping
from gql.execution.sinks import Budget, Gather
from gql.execution.stream import Sink
from gql.functions.entities import orderable
from gql.functions.lists import as_list
from gql.functions.table import Function
from gql.planner import steps
from gql.planner.conditions import has_random_bounds
from gql.syntax.tree import Page, SortKey, Variable
from gql.values import columns, convert, kinds, ordering
from gql.values.columns import NO_ROWS, Column

_AS_LIST = Function("UNWIND", as_list, ())
SPARE_ROWS = 4096

# Runs the steps before into a new sink, which gets at least one batch, if only an empty one.
Feed = Callable[[Callable[[], Any]], Any]


def is_row_by_row(step: steps.Project) -> bool:
    page = step.page
    return not (step.grouped or page.order or page.skip or page.limit)


def project_rows(step: steps.Project, frame: Frame, evaluator: Evaluator) -> Frame:
    return _finished(step, _with_values(step, frame, evaluator), evaluator)


def project(step: steps.Project, feed: Feed, evaluator: Evaluator, *, is_nested: bool) -> Frame:
    """Within a subquery, each outer row has a page of its own."""
    end = None if is_nested or has_random_bounds(step.page) else page_bounds(step.page, evaluator)[1]
    if step.grouped:
        frame = feed(lambda: Grouping(step, evaluator, end)).frame()
        frame = frame.adding({slot: evaluator.shared(value, frame) for slot, value in step.results.items()})
        return _finished(step, _page_of(step.page, frame, evaluator), evaluator)
    page = step.early_page
    if page is None:
        frame = feed(lambda: _Drawn(step, evaluator, end)).frame()
        return _finished(step, _page_of(_Drawn.page_of(step), frame, evaluator), evaluator)
    frame = feed(lambda: _sink_for(page.order, end, evaluator)).frame()
    return project_rows(step, _page_of(page, frame, evaluator), evaluator)


def unwind(step: steps.Unwind, frame: Frame, evaluator: Evaluator) -> Frame | stream.Shares:
    lists = _AS_LIST(evaluator.column(step.source, frame))
    items, lengths = columns.list_parts(lists) if lists.type != kinds.NULL else (lists[:0], NO_ROWS)
    items, size = columns.narrowed(items), stream.BATCH_ROWS

    def rows_of(owners: np.ndarray, own: Column) -> Frame:
        return frame.inner(owners).adding({step.slot: own}).beside_outer(step.keeps)

    if len(items) <= size:
        return rows_of(columns.owners_of(lengths), items)
    ends = np.cumsum(lengths)

    def batch(share: int) -> tuple[Frame]:
        start, end = share * size, min((share + 1) * size, len(items))
        first, last = ends.searchsorted((start, end - 1), "right")
        counts = np.diff(ends[first : last + 1].clip(max=end), prepend=start)
        return (rows_of(columns.owners_of(counts) + first, items[start:end]),)

    return stream.Shares(-(-len(items) // size), batch)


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
    if frame.owners is None:
        start, end = page_bounds(page, evaluator)
        return (_first_rows(page.order, frame, end, evaluator) if page.order else np.arange(frame.length))[start:end]
    keys = [_key(key, frame, evaluator) for key in page.order]
    rows = ordering.sort_order([(pa.array(frame.owners), False, False), *keys], frame.length)
    places = ordering.occurrences(frame.owners[rows])
    starts, ends = _bounds_by_owner(page, frame.owners[rows], evaluator)
    return rows[(places >= starts) & (places < ends)]


def _bounds_by_owner(page: Page, owners: np.ndarray, evaluator: Evaluator) -> np.ndarray:
    """Returns the first and the last bound of each row's page. Random bounds are drawn for each outer row."""
    draws = int(owners.max(initial=0)) + 1 if has_random_bounds(page) else 1
    drawn = (page_bounds(page, evaluator) for _ in range(draws))
    bounds = np.array([(start, len(owners) if end is None else end) for start, end in drawn]).T
    return bounds if draws == 1 else bounds[:, owners]


def _key(key: SortKey, frame: Frame, evaluator: Evaluator) -> tuple[Column, bool, bool]:
    values = columns.without_calendar(evaluator.shared(key.value, frame))
    return orderable(evaluator.graph, values), key.descending, key.nulls_first


def _first_rows(order: tuple[SortKey, ...], frame: Frame, count: int | None, evaluator: Evaluator) -> np.ndarray:
    """The later keys are computed only for the rows that the first leaves in the running."""
    first, rows = _key(order[0], frame, evaluator), None
    if count and count < frame.length // 4 and (rows := ordering.leading_rows(*first, count)) is not None:
        frame, first = frame.take(rows), (columns.take(first[0], rows), *first[1:])
    found = ordering.sort_order([first, *(_key(key, frame, evaluator) for key in order[1:])], frame.length)[:count]
    return found if rows is None else rows.take(found)


def _page_of(page: Page, frame: Frame, evaluator: Evaluator) -> Frame:
    rows = paged(page, frame, evaluator)
    return frame if rows is None else frame.take(rows)


def _with_values(step: steps.Project, frame: Frame, evaluator: Evaluator) -> Frame:
    return frame.adding({slot: evaluator.held(value, frame) for slot, value in step.values.items()})


def _finished(step: steps.Project, frame: Frame, evaluator: Evaluator) -> Frame:
    return (evaluator.filtered(frame, step.condition) if step.condition else frame).only(step.outputs)


def _sink_for(order: tuple[SortKey, ...], end: int | None, evaluator: Evaluator) -> "Gather | _Top":
    return _Top(order, end, evaluator) if order and end else Gather(None if order and end is None else end)


class _Top(Sink):
    """Holds little more than the first rows of an order."""

    def __init__(
        self, order: tuple[SortKey, ...], count: int, evaluator: Evaluator, like: "_Top | None" = None
    ) -> None:
        self._order, self._count, self._evaluator = order, count, evaluator
        # By the type of the first key: a value that enough rows have reached, on any thread.
        self._bars: dict[pa.DataType, Any] = like._bars if like else {}
        self._budget: Budget = like._budget if like else Budget(is_hashed=False)
        self._frames: list[Frame] = []

    def add(self, frame: Frame) -> None:
        if frame.length > SPARE_ROWS + self._count:
            frame = self._cut(self._contenders(frame))
        if self._count > SPARE_ROWS:
            self._budget.spend(frame)
        self._hold([frame])

    def fork(self) -> Self:
        return type(self)(self._order, self._count, self._evaluator, self)

    def absorb(self, fork: Self) -> None:
        self._hold(fork._frames)

    def frame(self) -> Frame:
        return concatenated(self._frames)

    def _hold(self, frames: list[Frame]) -> None:
        self._frames += frames
        if sum(each.length for each in self._frames) > SPARE_ROWS + 2 * self._count or len(self._frames) > 64:
            whole = self.frame()
            self._frames = [self._cut(whole)]
            if self._count > SPARE_ROWS:
                self._budget.spend(whole, -1)
                self._budget.spend(self._frames[0])

    def _contenders(self, frame: Frame) -> Frame:
        key = self._order[0]
        values = columns.without_calendar(self._evaluator.shared(key.value, frame))
        numbers = None if values.type == kinds.VERTEX else columns.raw_numbers(values)
        if numbers is None or (values.type == kinds.FLOAT and np.isnan(numbers).any()):
            return frame
        bar = self._bars.get(values.type)
        if bar is not None:
            kept = np.flatnonzero(numbers >= bar if key.descending else numbers <= bar)
            frame, numbers = frame.take(kept), numbers.take(kept)
        if len(numbers) <= self._count:
            return frame
        place = len(numbers) - self._count if key.descending else self._count - 1
        self._bars[values.type] = bar = np.partition(numbers, place)[place]
        return frame.where(numbers >= bar if key.descending else numbers <= bar)

    def _cut(self, frame: Frame) -> Frame:
        if frame.length <= 4 * self._count and frame.length <= SPARE_ROWS + self._count:
            return frame
        return frame.take(np.sort(_first_rows(self._order, frame, self._count, self._evaluator)))


class _Drawn(Sink):
    """Where values or keys may be random: each is computed once, as its row comes."""

    def __init__(self, step: steps.Project, evaluator: Evaluator, end: int | None, into: Any = None) -> None:
        self._step, self._evaluator = step, evaluator
        self._into: Any = into or _sink_for(self.page_of(step).order, end, evaluator)
        self.stops_early = self._into.stops_early

    @staticmethod
    def page_of(step: steps.Project) -> Page:
        order = (replace(key, value=Variable(f"key {place}")) for place, key in enumerate(step.page.order))
        return replace(step.page, order=tuple(order))

    def add(self, frame: Frame) -> None:
        frame, order = _with_values(self._step, frame, self._evaluator), self._step.page.order
        self._into.add(
            frame.adding({f"key {i}": self._evaluator.held(key.value, frame) for i, key in enumerate(order)})
        )
        self.is_full = self._into.is_full

    def fork(self) -> Self:
        return type(self)(self._step, self._evaluator, None, self._into.fork())

    def absorb(self, fork: Self) -> None:
        self._into.absorb(fork._into)

    def frame(self) -> Frame:
        found: Frame = self._into.frame()
        return found
