"""Takes the groups of a CALL in *waves*: those of one wave share a match, and their subgraphs are built together.

A wave that fails is halved until the culprit stands alone. That one runs as a CALL outside a subquery does, so it
needs no more memory than that, and fails with the same words.
"""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from gql.errors import Error, Interrupted, LimitError, blaming
from gql.execution.calls.call import bind_arguments, call_inline, edge_expression, with_current_procedure
from gql.execution.calls.collecting import Source
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame, concatenated
from gql.execution.groups.arguments import bind_each
from gql.execution.groups.assembly import assemble
from gql.execution.groups.lanes import side_by_side
from gql.execution.groups.naming import GroupNames
from gql.execution.groups.running import GroupError, Outcome, Runs
from gql.execution.sinks import Gather
from gql.graph import control
from gql.planner import steps
from gql.planner.steps import RunProcedure, Step
from gql.values import columns

# The first wave shows how many rows a group has. Later ones are sized to have about so many in all.
FIRST_GROUPS, WAVE_ROWS = 64, 1 << 17
_WAVES_AT_ONCE = 32
_ONCE = (steps.Insert, steps.Merge, steps.Set, steps.Delete, RunProcedure)

# Runs steps on some rows, into a new sink.
Into = Callable[[Sequence[Step], Frame, Callable[[], Any]], Any]


def call_for_each(step: RunProcedure, start: Frame, into: Into, evaluator: Evaluator) -> Frame:
    """`start` has a row for each group."""
    assert step.group is not None and start.outer is not None
    outer, statement = start.outer, control.current()
    waves = _Waves(with_current_procedure(step), start, into, evaluator)
    names = GroupNames(step.group, outer, evaluator)
    frames, sizes, warnings, done = [], [columns.NO_ROWS], list[tuple[int, str]](), 0
    try:
        with statement.doing(f"{step.procedure.name} for each group"):
            for outcome in waves.outcomes():
                frames.append(outcome.rows)
                sizes.append(outcome.sizes)
                warnings += [(done + group, text) for group, text in outcome.warnings]
                done += len(outcome.sizes)
                control.checkpoint(done / outer.length)
    except GroupError as failure:
        raise names.name_in(failure.error, failure.group) from failure.error.__cause__
    names.warn(warnings)
    for text in sorted(waves.shared_warnings):
        control.warn(text)
    filled = [each for each in frames if each.length] or frames[:1]
    found = concatenated(filled).columns if filled else {slot: pa.nulls(0) for slot in step.yields}
    return outer.inner(columns.owners_of(np.concatenate(sizes))).having(found)


class _Waves:
    def __init__(self, step: RunProcedure, start: Frame, into: Into, evaluator: Evaluator) -> None:
        assert start.outer is not None
        self._outer, self._into, self._evaluator = start.outer, into, evaluator
        self._memory_limit = control.current().memory_limit
        self._first_rows: int | None = None
        # The bytes of each group's result, which count once even if it runs again; and their total.
        self._bytes, self._held, self._lock = np.zeros(start.length), 0.0, threading.Lock()
        # Those that belong to no one group, as a file's do.
        self.shared_warnings: set[str] = set()
        if all(each.constancy in ("constant", "varies") for each in step.arguments):  # then no group is to blame
            bind_arguments(step, Source(step, lambda planned, make: into(planned, start, make), evaluator), evaluator)
        shared = max((place + 1 for place, each in enumerate(step.source) if _runs_once(each)), default=0)
        self._step, self._earlier = replace(step, source=step.source[shared:]), None
        if shared:
            rows = into(step.source[:shared], start, Gather).frame()
            self._earlier = rows.take(np.argsort(rows.owners, kind="stable"))
        # A search for the edges of paths starts from all its rows together.
        is_searched = any(isinstance(each, steps.PathEdges) for each in step.source)
        self._can_share = not is_searched and not step.procedure.distribution

    def outcomes(self) -> Iterator[Outcome]:
        """In the order of the groups."""
        count, threads = self._outer.length, control.current().threads
        if not count:
            return
        first = range(min(FIRST_GROUPS, count))
        yield from next(side_by_side(self._halving, [first], threads))
        # Groups that are large, or that could not be taken together, get all the threads in turn.
        size = WAVE_ROWS * len(first) // max(self._first_rows, len(first)) if self._first_rows is not None else 0
        size, at_once = (size, _WAVES_AT_ONCE) if size >= FIRST_GROUPS else (FIRST_GROUPS, 1)
        if (rest := count - first.stop) > size and at_once > 1:  # an even number of equal waves leaves no thread idle
            size = math.ceil(rest / (2 * math.ceil(rest / (2 * size))))
        waves = [range(start, min(start + size, count)) for start in range(first.stop, count, size)]
        for start in range(0, len(waves), at_once):
            for outcomes in side_by_side(self._halving, waves[start : start + at_once], threads):
                yield from outcomes

    def _halving(self, groups: range) -> list[Outcome]:
        if len(groups) == 1:
            return [self._kept(groups, self._alone(groups[0]))]
        try:
            outcome = self._together(groups) if self._can_share else None
        except GroupError as failure:
            raise GroupError(groups[failure.group], failure.error) from None
        except Interrupted:
            raise
        except Error:
            pass  # the halves run after this block, when the failure no longer holds on to its rows
        else:
            if outcome:
                return [self._kept(groups, outcome)]
            return [self._kept(range(each, each + 1), self._alone(each)) for each in groups]
        middle = len(groups) // 2
        return [*self._halving(groups[:middle]), *self._halving(groups[middle:])]

    def _kept(self, groups: range, outcome: Outcome) -> Outcome:
        own, size = self._bytes[groups.start : groups.stop], outcome.rows.nbytes
        with self._lock:
            self._held += size - own.sum()
            own[:] = size / len(own)
        with control.current().part(1, self._memory_limit):
            control.require_memory(2 * self._held, "the results of the groups", "narrow the query with WHERE or LIMIT")
        return outcome

    def _together(self, groups: range) -> Outcome | None:
        """None if the groups ask for different kinds of subgraph."""
        step, evaluator, (source, start) = self._step, self._evaluator, self._source(groups)
        bindings = bind_each(step, source, evaluator)
        if not bindings.are_alike:
            return None
        per_edge, lone = edge_expression(step, bindings.distinct[0], evaluator, source.outer), None
        if step.vertex_source:
            lone = self._into(step.vertex_source[0], start, Gather).frame(), step.vertex_source[1]
        built = assemble(step, source, lone, per_edge, evaluator)
        if groups == range(FIRST_GROUPS):
            self._first_rows = max(sum(each.length for each in source.parts()), len(built.graphs.members))
        self.shared_warnings.update(control.current().warnings)
        return Runs(step, built, bindings, evaluator).outcome(source.outer, per_edge)

    def _alone(self, group: int) -> Outcome:
        whole = control.current()
        try:
            with whole.part(whole.threads, whole.memory_limit) as part, blaming(self._step.offset):
                rows = call_inline(self._step, self._source(range(group, group + 1))[0], self._evaluator)
        except Interrupted:
            raise
        except Error as error:
            if isinstance(error, LimitError) and whole.memory_limit < self._memory_limit:
                raise  # it will run again, with all the memory
            raise GroupError(group, error) from None
        return Outcome(rows, np.array([rows.length]), [(0, text) for text in part.warnings])

    def _source(self, groups: range) -> tuple[Source, Frame]:
        """With the rows that it starts from."""
        outer = self._outer.slice(groups.start, groups.stop)
        start = outer.inner()
        if self._earlier is not None:
            assert self._earlier.owners is not None
            own = self._earlier.slice(*self._earlier.owners.searchsorted((groups.start, groups.stop)).tolist())
            assert own.owners is not None
            start = replace(own, outer=outer, owners=own.owners - groups.start)
        return Source(self._step, lambda planned, make: self._into(planned, start, make), self._evaluator, outer), start


def _runs_once(step: Step) -> bool:
    """A wave may run again, so writes and earlier procedures go before all waves, for all groups together."""
    return step.plan.writes if isinstance(step, steps.Block) else isinstance(step, _ONCE)
