"""Aggregates and DISTINCT. Where totals can be added up, each batch is reduced to its groups as it comes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Self

import numpy as np
import pyarrow as pa

from gql.errors import blaming
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Elements, Frame, Held, as_key, concatenated, total
from gql.execution.sinks import Budget, Gather, Merging
from gql.execution.stream import Sink
from gql.functions.aggregates import COUNT_REPEATS, Groups, MeanTotals
from gql.functions.entities import orderable
from gql.functions.table import FUNCTIONS
from gql.planner import steps
from gql.planner.conditions import is_random, names_key, subject_of
from gql.planner.liveness import repeats_needed
from gql.syntax.tree import Call, Expression, Variable
from gql.values import columns, kinds, ordering
from gql.values.columns import Column, numpy_of

# Fewer rows than this are simply held, and grouped at the end.
FEW_ROWS = 1 << 13
_ROWS_BEFORE_REGROUPING = 1 << 19
# Keys that depend on so few vertices are first grouped by those.
_FEW_VERTICES = 1 << 18


def aggregate(call: Call, groups: Groups, frame: Frame, evaluator: Evaluator) -> Column:
    function = FUNCTIONS[call.name]
    if (
        call.name == "count"
        and call.arguments
        and isinstance(held := evaluator.held(call.arguments[0], frame), Elements)
    ):
        if call.distinct:
            groups = Groups(ordering.distinct_pairs(groups.codes, held.array)[0], groups.count)
        return pa.array(groups.sizes())
    arguments, groups = _arguments(call, groups, frame, evaluator)
    if call.name in ("min", "max") and kinds.holds_entities(arguments[0].type):
        places = ordering.ranks(orderable(evaluator.graph, arguments[0]))
        in_order = columns.unshared(arguments[0]).take(np.unique(places, return_index=True)[1])
        return columns.narrowed(in_order.take(function(pa.array(places), context=groups)))
    with blaming(call.offset):
        return function(*map(columns.narrowed, arguments), context=groups)


def _arguments(call: Call, groups: Groups, frame: Frame, evaluator: Evaluator) -> tuple[list[Column], Groups]:
    """Without the nulls, and without repeats under DISTINCT."""
    arguments = [evaluator.shared(argument, frame) for argument in call.arguments]
    if arguments and (arguments[0].null_count or call.distinct):
        rows = np.flatnonzero(columns.present(arguments[0]))
        if call.distinct:
            keys = [arguments[0].take(rows), *([groups.codes[rows]] if groups.count > 1 else [])]
            rows, groups = rows[ordering.distinct_rows(keys, len(rows))], replace(groups, repeats=None)
        arguments, groups = [each.take(rows) for each in arguments], groups.of_rows(rows)
    return arguments, groups


def _groups_of(keys: Mapping[str, Held], frame: Frame, *, is_last: bool) -> tuple[Frame, Groups]:
    """Without keys there is a group even for no rows, but only when it `is_last`."""
    if keys or not is_last:
        codes, firsts = ordering.groups([*frame.owner_keys(), *map(as_key, keys.values())], frame.length)
        result = Frame(frame.length, keys, frame.outer, frame.owners).take(firsts)
    elif frame.outer is not None and frame.owners is not None:
        codes, result = frame.owners, frame.outer.inner()
    else:
        codes, result = np.zeros(frame.length, np.int64), Frame(1)
    if frame.repeats is not None:
        total(frame.repeats)
    return result, Groups(codes, result.length, frame.repeats)


def _in_slots(slot: str, totals: MeanTotals) -> dict[str, Held]:
    return {f"{slot} {name}": column for name, column in totals._asdict().items()}


def _partial_sums(values: Column, groups: Groups, *, had_nulls: bool) -> Column:
    """A group without values gets null, since its sum, the integer 0, could not be added to a later duration."""
    sums = FUNCTIONS["sum"](values, context=groups)
    if not had_nulls:
        return sums
    has_values = groups.sizes() > 0
    return sums if has_values.all() else sums.take(pa.array(np.arange(groups.count), mask=~has_values))


@dataclass
class _Recipe:
    step: steps.Project
    evaluator: Evaluator
    may_stand_in: bool

    @cached_property
    def is_additive(self) -> bool:
        return all(call.name in COUNT_REPEATS and not call.distinct for call in self.step.aggregates.values())

    @cached_property
    def stand_ins(self) -> frozenset[str]:
        """Vertices by which rows are grouped in the place of the keys that depend on them alone."""
        known, keys = self.step.vertices, self.step.values.values()
        plain = [each for each in keys if each.variables and each.variables <= known.keys() and not is_random(each)]
        slots = {slot for each in plain for slot in each.variables}
        own = {each.name for each in plain if isinstance(each, Variable)}
        for slot, what in filter(None, map(subject_of, plain)):
            own |= {slot} if all(names_key(what, table) for table in known[slot]) else set()
        sizes = (sum(map(self.evaluator.graph.count, known[slot])) for slot in slots - own)
        return frozenset(() if not self.may_stand_in else slots if prod(sizes) <= _FEW_VERTICES else own)

    @cached_property
    def keys(self) -> dict[str, Expression]:
        """What the batches are grouped by."""
        own = {slot: value for slot, value in self.step.values.items() if not self._is_late(value)}
        return own | {slot: Variable(slot) for slot in sorted(self.stand_ins)}

    @cached_property
    def calls(self) -> dict[str, Call]:
        """The aggregates, with a slot for each argument."""
        return {
            slot: replace(
                call, arguments=tuple(Variable(f"{slot} {i}", offset=call.offset) for i in range(len(call.arguments)))
            )
            for slot, call in self.step.aggregates.items()
        }

    def inputs(self, frame: Frame) -> Frame:
        own = {slot: self.evaluator.held(value, frame) for slot, value in self.keys.items()}
        for slot, call in self.step.aggregates.items():
            own |= {f"{slot} {i}": self.evaluator.held(each, frame) for i, each in enumerate(call.arguments)}
        return frame.having(own)

    def last_keys(self, frame: Frame) -> dict[str, Held]:
        values = self.step.values
        return {s: self.evaluator.held(v, frame) if self._is_late(v) else frame.held(s) for s, v in values.items()}

    def reduced(self, inputs: Frame) -> Frame:
        """A row for each group, with the partial totals in the places of the arguments."""
        result, groups = _groups_of({slot: inputs.held(slot) for slot in self.keys}, inputs, is_last=False)
        totals: dict[str, Held] = {}
        for slot, call in self.calls.items():
            if call.name in ("sum", "avg"):
                (values,), own = _arguments(call, groups, inputs, self.evaluator)
                values = columns.narrowed(columns.unshared(values))
                with blaming(call.offset):
                    if call.name == "avg":
                        totals |= _in_slots(slot, MeanTotals.of(own, values))
                    else:
                        totals[f"{slot} 0"] = _partial_sums(values, own, had_nulls=own is not groups)
            else:
                totals[f"{slot} 0"] = aggregate(call, groups, inputs, self.evaluator)
        return result.adding(totals)

    def combined(self, partial: Frame, keys: Mapping[str, Held], *, is_last: bool) -> Frame:
        result, groups = _groups_of(keys, partial, is_last=is_last)
        totals: dict[str, Held] = {}
        for slot, call in self.calls.items():
            name = slot if is_last else f"{slot} 0"
            if call.name == "avg":
                sums = MeanTotals._make(partial[f"{slot} {each}"] for each in MeanTotals._fields).combined(groups)
                with blaming(call.offset):
                    totals |= {slot: sums.means()} if is_last else _in_slots(slot, sums)
            elif call.name == "count":
                total(counts := numpy_of(partial[f"{slot} 0"]))
                totals[name] = pa.array(groups.totals(counts))
            elif call.name == "sum" and not is_last:
                (values,), own = _arguments(call, groups, partial, self.evaluator)
                totals[name] = _partial_sums(columns.narrowed(values), own, had_nulls=own is not groups)
            else:
                totals[name] = aggregate(call, groups, partial, self.evaluator)
        return result.adding(totals)

    def _is_late(self, key: Expression) -> bool:
        return bool(key.variables) and key.variables <= self.stand_ins and not is_random(key)


class Grouping(Sink):
    def __init__(
        self, step: steps.Project, evaluator: Evaluator, end: int | None, like: "Grouping | None" = None
    ) -> None:
        """Only the groups up to `end` in the step's order are read."""
        self._step, self._evaluator, self._end = step, evaluator, end or 0
        self.stops_early = end is not None and not step.aggregates and not step.page.order
        self._recipe: _Recipe = like._recipe if like else _Recipe(step, evaluator, not self.stops_early)
        self._budget: Budget = like._budget if like else Budget()
        self._waiting: list[Frame] = []
        self._waiting_rows = 0
        self._partial: list[Frame] = []
        self._partial_rows, self._regroup_at = 0, _ROWS_BEFORE_REGROUPING
        # For aggregates that need all their values at once.
        self._held: Gather | Merging | None = None
        if not self._recipe.is_additive:
            repeats = repeats_needed(step.aggregates.values())
            is_listed = repeats == "listed" or step.keeps_order
            self._held = (
                like._held.fork()
                if like and like._held
                else Gather()
                if is_listed
                else Merging(is_counted=repeats == "counted")
            )

    def add(self, frame: Frame) -> None:
        self._waiting.append(frame)
        self._waiting_rows += frame.length
        if self._waiting_rows > FEW_ROWS or self.stops_early:
            self.seal()
        if self.stops_early:
            self._regroup()
            self.is_full = self._partial_rows >= self._end

    def fork(self) -> Self:
        return type(self)(self._step, self._evaluator, None, self)

    def seal(self) -> None:
        batches, self._waiting, self._waiting_rows = [self._recipe.inputs(each) for each in self._waiting], [], 0
        if self._held is not None:
            self._held.has_rows |= bool(batches)
            for each in batches:
                self._held.add(each)
        elif batches:
            self._budget.spend(reduced := self._recipe.reduced(concatenated(batches)))
            self._keep([reduced])

    def absorb(self, fork: Self) -> None:
        self.seal()
        if self._held is not None and fork._held is not None:
            self._held.has_rows |= fork._held.has_rows
            self._held.absorb(fork._held)  # type: ignore[arg-type]
        self._keep(fork._partial)

    def frame(self) -> Frame:
        """The keys and aggregates of each group."""
        recipe, evaluator = self._recipe, self._evaluator
        if not (self._partial or (self._held and self._held.has_rows)):
            rows = concatenated(self._waiting)
            keys, calls = (
                {slot: evaluator.held(each, rows) for slot, each in self._step.values.items()},
                self._step.aggregates,
            )
            result, groups = _groups_of(keys, rows, is_last=True)
            return result.adding({slot: aggregate(call, groups, rows, evaluator) for slot, call in calls.items()})
        self.seal()
        if self._held is None:
            partial = concatenated(self._partial)
            if recipe.stand_ins and len(self._partial) > 1:
                partial = recipe.combined(partial, {slot: partial.held(slot) for slot in recipe.keys}, is_last=False)
            return recipe.combined(partial, recipe.last_keys(partial), is_last=True)
        rows = self._held.frame() if isinstance(self._held, Gather) else concatenated(self._held.frames(merged=False))
        result, groups = _groups_of({slot: rows.held(slot) for slot in recipe.keys}, rows, is_last=True)
        if recipe.stand_ins:
            result, coarser = _groups_of(recipe.last_keys(result), result, is_last=True)
            if coarser.count < groups.count:
                groups = Groups(coarser.codes.take(groups.codes), coarser.count, groups.repeats)
        return result.adding({slot: aggregate(call, groups, rows, evaluator) for slot, call in recipe.calls.items()})

    def _keep(self, frames: list[Frame]) -> None:
        self._partial += frames
        self._partial_rows += sum(each.length for each in frames)
        is_tight = frames and self._budget.calls_for_merging(self._partial_rows, self._partial[0].length)
        if self._partial_rows > self._regroup_at or len(self._partial) > 256 or is_tight:
            self._regroup()

    def _regroup(self) -> None:
        if len(self._partial) > 1:
            partial = concatenated(self._partial)
            for each in self._partial:
                self._budget.spend(each, -1)
            fewer = self._recipe.combined(
                partial, {slot: partial.held(slot) for slot in self._recipe.keys}, is_last=False
            )
            self._budget.spend(fewer)
            self._partial, self._partial_rows = [fewer], fewer.length
            self._regroup_at = 3 * fewer.length + _ROWS_BEFORE_REGROUPING
