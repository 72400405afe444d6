"""Computes an expression for every row of a frame."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError, DataTypeError, Error, EvaluationError, LimitError
from gql.execution.frame import UNIT, Frame
from gql.functions import entities
from gql.functions.comparison import coalesce, truths
from gql.functions.table import OPERATORS, Function, find_function
from gql.graph import control
from gql.planner.expressions import is_volatile
from gql.planner.steps import Nested, Plan
from gql.storage.reader import Reader
from gql.syntax import tree
from gql.syntax.terminals import MAX_NESTING
from gql.syntax.tree import Expression
from gql.values import columns, convert, kinds
from gql.values.columns import Column, numpy_of


@dataclass
class Evaluator:
    graph: Reader
    parameters: Mapping[str, Any]
    # Runs a subquery for each row of a frame, and returns an inner frame of it with the columns named as in the plan.
    run_nested: Callable[[Plan, Frame], Frame]
    # In microseconds. The clock stands still for a whole statement.
    _started: int = field(init=False, default_factory=lambda: time.time_ns() // 1000)

    def column(self, expression: Expression, frame: Frame) -> Column:
        return columns.unshared(self.shared(expression, frame))

    def shared(self, expression: Expression, frame: Frame) -> Column:
        try:
            if frame.length > 1 and not expression.variables and not is_volatile(expression):
                once = self.column(expression, UNIT)
                if not pa.types.is_nested(once.type) and once.type != kinds.STRING:
                    return pa.repeat(once[0], frame.length)
                return columns.repeated(once, np.zeros(frame.length, np.int64))
            return self._compute(expression, frame)
        except Error as error:
            raise error._at(expression.offset) from error.__cause__

    def value(self, expression: Expression) -> Any:
        """Of an expression without variables, as a Python value."""
        if isinstance(expression, tree.Constant):
            return expression.value
        if isinstance(expression, tree.Parameter):
            return self.parameters[expression.name]
        return convert.to_python(entities.described(self.graph, self.column(expression, UNIT)))[0]

    def holds(self, condition: Expression, frame: Frame) -> np.ndarray:
        try:
            return numpy_of(truths(self.column(condition, frame), "a condition"), False)
        except Error as error:
            raise error._at(condition.offset) from None

    def filtered(self, frame: Frame, *conditions: Expression | None) -> Frame:
        for condition in filter(None, conditions):
            frame = frame.where(self.holds(condition, frame))
        return frame

    def lists(self, expression: Expression, frame: Frame) -> Column:
        column = columns.narrowed(self.column(expression, frame))
        if found := columns.other_kind(column, "list"):
            raise DataTypeError(f"expected a list, not {found}", expression.offset)
        return columns.widened(column, pa.large_list(kinds.NULL)) if column.type == kinds.NULL else column

    def _compute(self, expression: Expression, frame: Frame) -> Column:
        match expression:
            case tree.Variable(slot):
                return frame[slot]
            case tree.Constant() | tree.Parameter():
                return convert.from_python([self.value(expression)])[: frame.length]
            case tree.Property(subject, name):
                return entities.field(self.graph, self.shared(subject, frame), name)
            case tree.Call("AND" | "OR"):
                return self._logic(expression, frame)
            case tree.Call("coalesce"):
                return self._coalesce(expression, frame)
            case tree.Call(name, arguments):
                function = find_function(name)
                assert function is not None
                control.checkpoint()
                values = [self.shared(each, frame) for each in arguments]
                return function(*values, context=self._context(function, frame))
            case tree.ListOf(items):
                members = self.stacked(list(items), frame)
                if len(items) > 1 and frame.length > 1:
                    members = members.take(np.arange(len(members)).reshape(len(items), frame.length).T.ravel())
                return columns.list_of(members, np.full(frame.length, len(items)))
            case tree.MapOf(keys, values):
                entries = {key.text: self.column(value, frame) for key, value in zip(keys, values, strict=True)}
                return columns.map_of(entries, frame.length)
            case tree.Case():
                return self._case(expression, frame)
            case tree.Comprehension():
                return self._comprehension(expression, frame)
            case tree.Reduce():
                return self._reduce(expression, frame)
            case Nested():
                return self._nested(expression, frame)
        raise AssertionError(expression)

    def _context(self, function: Function, frame: Frame) -> Any:
        if function.context == "now":
            return pa.repeat(self._started, frame.length).cast(kinds.DATETIME)
        return self.graph if function.context == "graph" else frame.length

    def stacked(self, expressions: list[Expression], frame: Frame) -> Column:
        """The columns of the expressions, one after the other. A long run of literals becomes a column at once."""
        if any(each.variables or is_volatile(each) for each in expressions if not isinstance(each, tree.Constant)):
            return columns.concat([self.column(each, frame) for each in expressions])
        values = convert.from_python([self._literal(each) for each in expressions])
        return values if frame.length == 1 else columns.take(values, np.repeat(np.arange(len(values)), frame.length))

    def _literal(self, expression: Expression) -> Any:
        if isinstance(expression, tree.ListOf):
            return [self._literal(item) for item in expression.items]
        if isinstance(expression, tree.MapOf):
            return {key.text: self._literal(each) for key, each in zip(expression.keys, expression.values, strict=True)}
        return self.value(expression)

    def _logic(self, call: tree.Call, frame: Frame) -> Column:
        combine, decisive = OPERATORS[call.name], call.name == "OR"
        result = combine(self.column(call.arguments[0], frame))

        def undecided() -> np.ndarray:
            return np.flatnonzero(numpy_of(result, not decisive) != decisive)

        for operand in call.arguments[1:]:
            result = combine(result, self._where_needed(operand, frame, undecided))
        return result

    def _coalesce(self, call: tree.Call, frame: Frame) -> Column:
        values: list[Column] = []

        def unfilled() -> np.ndarray:
            filled = np.zeros(frame.length, bool)
            for each in values:
                filled |= columns.present(each)
            return np.flatnonzero(~filled)

        for argument in call.arguments:
            values.append(self._where_needed(argument, frame, unfilled))
        return coalesce(*values)

    def _where_needed(self, expression: Expression, frame: Frame, needed: Callable[[], np.ndarray]) -> Column:
        """As in `x <> 0 AND 1 / x > 1`, only the needed rows may fail. The others may be null."""
        try:
            return self.column(expression, frame)
        except (ArgumentError, DataTypeError, EvaluationError):
            rows = needed()
            return columns.scattered(frame.length, [(rows, self.column(expression, frame.inner(rows)))])

    def _case(self, case: tree.Case, frame: Frame) -> Column:
        rows, parts = np.arange(frame.length), []
        for condition, result in zip(case.conditions, case.results, strict=True):
            chosen = self.holds(condition, frame.inner(rows))
            if chosen.any() or not frame.length:
                parts.append((rows[chosen], self.column(result, frame.inner(rows[chosen]))))
            rows = rows[~chosen]
        if len(rows):
            parts.append((rows, self.column(case.otherwise, frame.inner(rows))))
        return columns.scattered(frame.length, parts)

    def _comprehension(self, comprehension: tree.Comprehension, frame: Frame) -> Column:
        source = self.lists(comprehension.source, frame)
        items, lengths = columns.list_parts(source)
        inner = frame.inner(columns.owners_of(lengths)).adding({comprehension.variable: items})
        inner = self.filtered(inner, comprehension.condition)
        assert inner.owners is not None
        kept = np.bincount(inner.owners, minlength=frame.length)
        return columns.list_of(self.column(comprehension.result, inner), kept, columns.null_mask(source))

    def _reduce(self, reduce: tree.Reduce, frame: Frame) -> Column:
        """All lists advance together, by one item at a time."""
        source = self.lists(reduce.source, frame)
        items, lengths = columns.list_parts(source)
        rows, starts = np.flatnonzero(columns.present(source)), columns.starts_of(lengths)
        totals, finished = self.column(reduce.initial, frame.inner(rows)), []
        for place in range(int(lengths.max(initial=0))):
            if (ended := lengths[rows] <= place).any():
                finished.append((rows[ended], totals.filter(ended)))
                rows, totals = rows[~ended], totals.filter(~ended)
            inner = frame.inner(rows).adding(
                {reduce.accumulator: totals, reduce.variable: items.take(starts[rows] + place)}
            )
            totals = self.column(reduce.step, inner)
            if kinds.depth(totals.type) > MAX_NESTING:
                raise LimitError(f"lists and maps may be nested at most {MAX_NESTING} deep")
        return columns.scattered(frame.length, [*finished, (rows, totals)])

    def _nested(self, nested: Nested, frame: Frame) -> Column:
        found = self.run_nested(nested.plan, frame)
        assert found.owners is not None
        if nested.kind == "collect":
            return columns.grouped_lists(found[nested.plan.columns[0]], found.owners, frame.length)
        counts = np.zeros(frame.length, np.int64)
        np.add.at(counts, found.owners, found.counts())
        return pa.array(counts > 0 if nested.kind == "exists" else counts)
