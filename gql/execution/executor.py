"""Runs the steps of a plan in order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gql.errors import ArgumentError
from gql.execution import projection, writes
from gql.execution.calls.yields import yielded
from gql.execution.evaluation import Evaluator
from gql.execution.frame import UNIT, Frame, concatenated
from gql.execution.matching.match import match
from gql.functions.entities import described
from gql.jobs.runner import Jobs
from gql.planner import steps
from gql.planner.scope import blaming
from gql.planner.steps import Plan
from gql.storage.reader import Reader
from gql.storage.writer import Writer
from gql.values import columns, kinds, ordering
from gql.values.columns import Column


class Executor:
    def __init__(self, graph: Reader, graph_name: str, parameters: Mapping[str, Any], jobs: Jobs) -> None:
        self.evaluator = Evaluator(graph, parameters, self._nested)
        self._graph, self._graph_name, self._jobs = graph, graph_name, jobs

    def run(self, plan: Plan) -> list[Column]:
        frame = self._plan(plan, UNIT)
        return [described(self._graph, frame[name]) for name in plan.columns]

    def _plan(self, plan: Plan, start: Frame) -> Frame:
        parts = []
        for branch in plan.branches:
            frame = self._steps(branch.steps, start)
            named = {name: frame[slot] for name, slot in zip(plan.columns, branch.outputs, strict=True)}
            parts.append(replace(frame, columns=named))
        frame = concatenated(parts)
        if len(parts) == 1 or plan.union_all or not plan.columns:
            return frame
        return frame.take(ordering.distinct_rows([*frame.owner_keys(), *frame.columns.values()], frame.length))

    def _nested(self, plan: Plan, outer: Frame) -> Frame:
        """Outer rows that give the subquery the same vertices and edges share one run."""
        inputs = [outer[slot] for slot in plan.reads]
        if not plan.repeatable or any(each.type not in (kinds.VERTEX, kinds.EDGE) for each in inputs):
            return self._plan(plan, outer.inner())
        codes, count = ordering.group_codes(inputs, outer.length)
        if count == outer.length:
            return self._plan(plan, outer.inner())
        found = self._plan(plan, outer.inner(ordering.first_rows(codes, count)).inner())
        assert found.owners is not None
        order, sizes = np.argsort(found.owners, kind="stable"), np.bincount(found.owners, minlength=count)
        columns.require_rows(sizes[codes].sum(), 8 * (2 + len(found.columns)), "rows")
        rows = order[columns.runs(columns.starts_of(sizes)[codes], sizes[codes])]
        return replace(found.take(rows), outer=outer, owners=columns.owners_of(sizes[codes]))

    def _steps(self, planned: Sequence[steps.Step], frame: Frame) -> Frame:
        for step in planned:
            with blaming(step.offset):
                frame = self._step(step, frame)
        return frame

    def _step(self, step: steps.Step, frame: Frame) -> Frame:
        evaluator = self.evaluator
        match step:
            case steps.Match():
                return match(step, frame, evaluator)
            case steps.Filter(condition):
                return evaluator.filtered(frame, condition)
            case steps.Unwind():
                return projection.unwind(step, frame, evaluator)
            case steps.Project():
                return projection.project(step, frame, evaluator)
            case steps.Block(plan, outputs):
                found = self._nested(plan, frame)
                renamed = dict(zip(outputs, found.columns.values(), strict=True))
                return replace(found, columns=renamed).joined() if outputs else frame
            case steps.RunProcedure():
                from gql.execution.calls.call import call  # imports numba, which other queries need not wait for

                return call(step, lambda: self._steps(step.source, frame), evaluator, self._jobs, self._graph_name)
            case steps.JobRows():
                return self._job_rows(step, frame)
        writer = self._graph
        assert isinstance(writer, Writer)
        match step:
            case steps.Insert():
                return writes.insert(step, frame, evaluator, writer)
            case steps.Merge():
                return writes.merge(step, frame, evaluator, writer)
            case steps.Set():
                return writes.set_properties(step, frame, evaluator, writer)
            case steps.Delete():
                return writes.delete(step, frame, evaluator, writer)
        raise AssertionError(step)

    def _job_rows(self, step: steps.JobRows, frame: Frame) -> Frame:
        number = self._jobs.number(step.job and self.evaluator.value(step.job), last=step.job is None)
        table, graph = self._jobs.result(number), self._jobs.state(number).graph
        if graph != self._graph_name and not set(step.yields.values()) <= set(table.column_names):
            raise ArgumentError(f"job {number} ran on the graph {graph}; USE it to yield its vertices")
        rows = yielded(table, step.yields, self._graph)
        columns.require_rows(frame.length * rows.length, 8 * len(rows.columns), "rows")
        inner = frame.inner(np.repeat(np.arange(frame.length), rows.length))
        return inner.adding(rows.take(np.tile(np.arange(rows.length), frame.length)).columns).joined()
