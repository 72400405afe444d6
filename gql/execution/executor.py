"""Runs a plan. Steps that take a row at a time form a stream, which ends at a step that needs all the rows."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from itertools import islice
from typing import Any, TypeVar, cast

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError, UnsupportedError, blaming
from gql.execution import hashing, projection, stream
from gql.execution.evaluation import Evaluator
from gql.execution.failures import ROW_ERRORS
from gql.execution.frame import UNIT, Elements, Frame, as_key, concatenated
from gql.execution.sinks import Gather, Tally
from gql.execution.stream import Item, Profile, Sink, runs
from gql.functions.entities import described
from gql.graph import control
from gql.jobs.runner import Jobs
from gql.planner import steps
from gql.planner.steps import Nested, Plan
from gql.storage.elements.reader import Reader
from gql.values import columns, convert, kinds, ordering
from gql.values.columns import NO_ROWS, Column

_Sink = TypeVar("_Sink", bound=Sink)
# Gives the rows of a file or table in batches. It gets the name of the file, where that is computed.
RowLoader = Callable[[steps.LoadRows, Any], Iterable[Column]]
_WHOLE = (steps.Insert, steps.Merge, steps.Set, steps.Delete, steps.RunProcedure, steps.SelectPaths)


class Executor:
    def __init__(
        self, graph: Reader, graph_name: str, parameters: Mapping[str, Any], jobs: Jobs, load_rows: RowLoader | None
    ) -> None:
        self.evaluator = Evaluator(graph, parameters, self)
        self.graph_name, self.jobs, self._load_rows = graph_name, jobs, load_rows

    @classmethod
    def over_rows(cls, parameters: Mapping[str, Any], rows: Iterable[Column]) -> tuple[Evaluator, Any]:
        """An evaluator and its `into`, for steps that read no graph and no job, and load these rows."""
        own = cls(Reader.of_keys({}), "", parameters, cast(Jobs, None), lambda *_: rows)
        return own.evaluator, own.into

    def run(self, plan: Plan, profile: Profile | None = None) -> list[Column]:
        evaluator = self.evaluator
        return [described(evaluator.graph, each) for each in self.run_undescribed(plan, profile)]

    def run_undescribed(self, plan: Plan, profile: Profile | None = None) -> list[Column]:
        """Vertices, edges and paths stay references, which hold only as long as the graph is being read."""
        self.evaluator.profile = profile
        try:
            frame = self._plan(plan, UNIT)
            return [frame[name] for name in plan.columns]
        finally:
            del self.evaluator  # or the two would hold each other, and with that the snapshot, until a collection

    def into(self, planned: Sequence[steps.Step], frame: Frame, make: Callable[[], _Sink]) -> _Sink:
        """A new sink that has had the rows of these steps."""
        streaming: list[steps.Step] = []
        for step in planned:
            if _is_streaming(step):
                streaming.append(step)
                continue
            with blaming(step.offset):
                frame = self._whole(step, partial(self._drained, tuple(streaming), frame), frame)
            streaming = []
        return self._drained(tuple(streaming), frame, make)

    def subquery(self, nested: Nested, outer: Frame) -> Column:
        """Outer rows that give it the same vertices and edges share one run."""
        plan, (codes, distinct) = nested.plan, _distinct_inputs(nested.plan, outer)
        if nested.kind == "collect":
            found = self._plan(plan, distinct.inner())
            assert found.owners is not None
            result = columns.grouped_lists(found[plan.columns[0]], found.owners, distinct.length)
        else:
            tally = partial(Tally, distinct.length, is_counted=nested.kind == "count")
            if len(plan.branches) == 1 or plan.union_all:
                tallies = [self.into(branch.steps, distinct.inner(), tally).counts for branch in plan.branches]
            else:
                tallies = [self._drained((), self._plan(plan, distinct.inner()), tally).counts]
            result = pa.array(sum(tallies[1:], tallies[0]))
        return result if codes is None else columns.take(result, codes)

    def block(self, step: steps.Block, frame: Frame) -> Frame:
        codes, distinct = _distinct_inputs(step.plan, frame)
        found = self._plan(step.plan, distinct.inner())
        if not step.outputs:
            return frame
        assert found.owners is not None
        if codes is not None:
            order, sizes = np.argsort(found.owners, kind="stable"), np.bincount(found.owners, minlength=distinct.length)
            columns.require_rows(sizes[codes].sum(), 8 * (2 + len(found.columns)), "rows")
            rows = found.take(order[columns.runs(columns.starts_of(sizes)[codes], sizes[codes])])
            found = Frame(rows.length, rows.columns, frame, columns.owners_of(sizes[codes]))
        return found.having(dict(zip(step.outputs, found.columns.values(), strict=True))).joined(step.keeps)

    def job_rows(self, step: steps.JobRows) -> Frame:
        number = self.jobs.number(step.job and self.evaluator.value(step.job), last=step.job is None)
        table, graph = self.jobs.result(number), self.jobs.state(number).graph
        if graph != self.graph_name and not set(step.yields.values()) <= set(table.column_names):
            raise ArgumentError(f"job {number} ran on the graph {graph}; USE it to yield its vertices")
        from gql.execution.calls.yields import yielded

        return yielded(table, step.yields, self.evaluator.graph)

    def loaded_rows(self, step: steps.LoadRows, location: Any) -> Iterable[Column]:
        if self._load_rows is None:
            raise UnsupportedError("rows can be loaded only in a query")
        return self._load_rows(step, location)

    def _plan(self, plan: Plan, start: Frame) -> Frame:
        parts = []
        for branch in plan.branches:
            frame = self.into(branch.steps, start, Gather).frame()
            parts.append(
                frame.having({n: frame.held(slot) for n, slot in zip(plan.columns, branch.outputs, strict=True)})
            )
        frame = concatenated(parts)
        if len(parts) == 1 or plan.union_all or not plan.columns:
            return frame
        keys = [*frame.owner_keys(), *map(as_key, frame.columns.values())]
        return frame.take(ordering.distinct_rows(keys, frame.length))

    def _drained(self, stages: tuple[steps.Step, ...], frame: Frame, make: Callable[[], _Sink]) -> _Sink:
        """Runs the stages into a new sink, and again whenever another condition has failed that was checked early."""
        evaluator, sink = self.evaluator, make()
        if not stages:
            sink.add(frame)
            return sink
        while True:
            failed_before = len(evaluator.failed_conditions)
            try:
                stream.drain(stages, frame, sink, evaluator)
                break
            except ROW_ERRORS:
                if len(evaluator.failed_conditions) == failed_before:
                    raise
                sink = make()
        if not sink.has_rows:
            sink.add(self._without_rows(stages, frame))
        return sink

    def _without_rows(self, stages: Sequence[steps.Step], frame: Frame) -> Frame:
        """Even these have columns, whose types later expressions check."""
        frame, evaluator = frame.take(NO_ROWS), self.evaluator
        for step in stages:
            with blaming(step.offset):
                if isinstance(step, steps.Match | steps.PathEdges):
                    frame = _matching().without_rows(step, frame)
                elif isinstance(step, steps.LoadRows):
                    frame = frame.adding({step.slot: pa.nulls(0)})
                elif isinstance(step, steps.JobRows):
                    frame = frame.adding(_job_table(step, evaluator)[0].take(NO_ROWS).columns)
                else:
                    (frame,) = _ROW_BY_ROW[type(step)](step, frame, evaluator)
        return frame

    def _whole(self, step: steps.Step, feed: projection.Feed, start: Frame) -> Frame:
        profile, fed = self.evaluator.profile, 0.0
        if profile is None:
            return self._whole_step(step, feed, start)

        def timed_feed(make: Callable[[], Any]) -> Any:
            nonlocal fed
            sink, fed = feed(make), time.perf_counter()
            return sink

        began = time.perf_counter()
        frame = self._whole_step(step, timed_feed, start)
        profile.note(step, frame.length, time.perf_counter() - max(began, fed))
        return frame

    def _whole_step(self, step: steps.Step, feed: projection.Feed, start: Frame) -> Frame:
        evaluator = self.evaluator
        if isinstance(step, steps.Project):
            return projection.project(step, feed, evaluator, is_nested=start.owners is not None)
        frame = feed(Gather).frame()
        if isinstance(step, steps.RunProcedure) and step.group is not None:
            from gql.execution.groups.call import call_for_each

            return call_for_each(step, frame, self.into, evaluator)
        if isinstance(step, steps.RunProcedure):
            from gql.execution.calls.call import call  # imports numba, which other queries need not wait for

            return call(
                step, lambda planned, make: self.into(planned, frame, make), evaluator, self.jobs, self.graph_name
            )
        if isinstance(step, steps.SelectPaths):
            from gql.execution.matching.selection import shortest_rows

            return shortest_rows(step, frame)
        from gql.execution.writes.clauses import write

        return write(step, frame, evaluator)


def _is_streaming(step: steps.Step) -> bool:
    if isinstance(step, steps.Project):
        return projection.is_row_by_row(step)
    return not (step.plan.writes if isinstance(step, steps.Block) else isinstance(step, _WHOLE))


def _distinct_inputs(plan: Plan, outer: Frame) -> tuple[np.ndarray | None, Frame]:
    """For each row, which of the distinct ones it is, or None; and those rows."""
    if outer.length < 2 or plan.is_random or plan.writes or plan.is_one_hop:
        return None, outer
    inputs = [outer.held(slot) for slot in plan.reads]
    if not all(isinstance(each, Elements) or each.type in (kinds.VERTEX, kinds.EDGE) for each in inputs):
        return None, outer
    if any(isinstance(each, Elements) and isinstance(each.rows, range) for each in inputs):
        return None, outer
    codes, firsts = ordering.groups(list(map(as_key, inputs)), outer.length)
    return (None, outer) if len(firsts) == outer.length else (codes, outer.inner(firsts))


@cache
def _matching() -> Any:
    """Like the writes, it is imported on first use, which keeps the start of a process short."""
    return import_module("gql.execution.matching.match")


@runs(steps.Match)
def _match(step: steps.Match, frame: Frame, evaluator: Evaluator) -> Iterable[Item]:
    found: Iterable[Item] = _matching().match(step, frame, evaluator)
    return found


@runs(steps.Filter)
def _filter(step: steps.Filter, frame: Frame, evaluator: Evaluator) -> tuple[Frame]:
    return (evaluator.filtered(frame, step.condition).only(step.keeps),)


@runs(steps.Unwind)
def _unwind(step: steps.Unwind, frame: Frame, evaluator: Evaluator) -> tuple[Item]:
    return (projection.unwind(step, frame, evaluator),)


@runs(steps.LoadRows)
def _load_rows(step: steps.LoadRows, frame: Frame, evaluator: Evaluator) -> Iterator[Item]:
    def beside(owner: int, batches: list[Column], share: int) -> tuple[Frame]:
        rows = batches[share]
        if frame is UNIT:
            return (Frame(len(rows), {step.slot: rows}),)
        return (frame.inner(np.full(len(rows), owner)).adding({step.slot: rows}).beside_outer(step.keeps),)

    names = convert.to_python(evaluator.column(step.location, frame)) if step.location else [None] * frame.length
    for owner, name in enumerate(names):
        batches, count = iter(evaluator.executor.loaded_rows(step, name)), 1
        while some := list(islice(batches, count)):  # at first only one, which may be enough for a LIMIT
            yield stream.Shares(len(some), partial(beside, owner, some))
            count = 2 * control.current().threads


@runs(steps.Project)
def _project(step: steps.Project, frame: Frame, evaluator: Evaluator) -> tuple[Frame]:
    return (projection.project_rows(step, frame, evaluator),)


@runs(steps.Block)
def _block(step: steps.Block, frame: Frame, evaluator: Evaluator) -> tuple[Frame]:
    return (evaluator.executor.block(step, frame),)


def _job_table(step: steps.JobRows, evaluator: Evaluator) -> tuple[Frame, hashing.HashTable | None]:
    def make() -> tuple[Frame, hashing.HashTable | None]:
        rows = evaluator.executor.job_rows(step)
        try:
            keys = [evaluator.column(own, rows) for _, own in step.keys]
        except ROW_ERRORS:  # the condition comes later, and may never see that row
            keys = []
        return rows, hashing.HashTable(keys, rows.length) if keys else None

    return evaluator.once(step, make)


@runs(steps.JobRows, _job_table)
def _job_rows(step: steps.JobRows, frame: Frame, evaluator: Evaluator) -> Iterable[Item]:
    rows, table = _job_table(step, evaluator)
    if table is not None:
        with suppress(*ROW_ERRORS):
            keys = [evaluator.column(own, frame) for own, _ in step.keys]
            return table.pairs(keys, frame.length, hashing.paired(frame, rows, step.keeps))
    return (rows.only(step.keeps),) if frame is UNIT else hashing.all_pairs(frame, rows, step.keeps)


_ROW_BY_ROW: dict[type, Any] = {
    steps.Filter: _filter,
    steps.Unwind: _unwind,
    steps.Project: _project,
    steps.Block: _block,
}
