"""Computes an expression for every row of a frame."""

import threading
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, Protocol, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import DataTypeError, Error, LimitError, blame
from gql.execution.failures import ROW_ERRORS
from gql.execution.frame import UNIT, Elements, Frame, Held, as_column
from gql.execution.stream import Profile
from gql.functions import constants, entities
from gql.functions.comparison import coalesce, truths
from gql.functions.table import OPERATORS, Function, find_function
from gql.graph import control
from gql.planner.conditions import DISTINCT_EDGES, conjuncts
from gql.planner.expressions import is_volatile
from gql.planner.steps import Block, JobRows, LoadRows, Nested
from gql.storage.elements.reader import Reader
from gql.syntax import tree
from gql.syntax.terminals import MAX_NESTING
from gql.syntax.tree import Expression
from gql.values import columns, convert, kinds
from gql.values.columns import Column, numpy_of

_Value = TypeVar("_Value")
_MANY_ROWS = 1024


class Subplans(Protocol):
    """Runs the plans that stand within expressions and steps."""

    def subquery(self, nested: Nested, outer: Frame) -> Column: ...

    def block(self, step: Block, frame: Frame) -> Frame: ...

    def job_rows(self, step: JobRows) -> Frame: ...

    def loaded_rows(self, step: LoadRows, location: Any) -> Iterable[Column]: ...

    @classmethod
    def over_rows(cls, parameters: Mapping[str, Any], rows: Iterable[Column]) -> tuple["Evaluator", Any]: ...


class Evaluator:
    """Of one statement, on any of its threads."""

    def __init__(self, graph: Reader, parameters: Mapping[str, Any], executor: Subplans) -> None:
        self.graph, self.parameters, self.executor = graph, parameters, executor
        self.profile: Profile | None = None
        # The conditions that have failed when they were checked before their match was complete.
        self.failed_conditions: frozenset[Expression] = frozenset()
        self._lock = threading.Lock()
        # Once an open graph has lost elements: raises an error if a column has one of them.
        self.require_present: Callable[[Column], None] | None = None
        # What the stages have noted about the graph as it is now.
        self.notes: dict[Any, Any] = {}
        self._started = control.current().started
        # By id, with the expression, which thus stays alive.
        self._constants: dict[int, tuple[Expression, Column]] = {}

    def once(self, owner: object, make: Callable[[], _Value]) -> _Value:
        """Work that all the batches of a stage share. One thread does it, and the others wait."""
        own: Future[_Value] = Future()
        if (result := self.notes.setdefault(id(owner), (owner, own))[1]) is own:
            try:
                own.set_result(make())
            except BaseException as error:
                self.notes.pop(id(owner), None)
                own.set_exception(error)
        while not result.done():
            wait([result], 0.05)
            control.checkpoint()
        value: _Value = result.result()
        return value

    def note_failure(self, condition: Expression) -> None:
        """Makes the executor run the match again, with this condition checked last."""
        with self._lock:
            self.failed_conditions |= {condition}

    def forget(self) -> None:
        """After a write."""
        self.notes.clear()

    def column(self, expression: Expression, frame: Frame) -> Column:
        return columns.unshared(self.shared(expression, frame))

    def held(self, expression: Expression, frame: Frame) -> Held:
        return frame.held(expression.name) if type(expression) is tree.Variable else self.shared(expression, frame)

    def shared(self, expression: Expression, frame: Frame) -> Column:
        try:
            if frame.length > 1 and (once := self._constant(expression)) is not None:
                if not pa.types.is_nested(once.type) and once.type != kinds.STRING:
                    return pa.repeat(once[0], frame.length)
                return columns.repeated(once, np.zeros(frame.length, np.int64))
            return self._compute(expression, frame)
        except Error as error:
            blame(error, expression.offset)
            raise

    def value(self, expression: Expression) -> Any:
        """Of an expression without variables, as a Python value."""
        if isinstance(expression, tree.Constant):
            return expression.value
        if isinstance(expression, tree.Parameter):
            return self.parameters[expression.name]
        return convert.to_python(entities.described(self.graph, self.column(expression, UNIT)))[0]

    def holds(self, condition: Expression, frame: Frame) -> np.ndarray:
        try:
            if isinstance(condition, tree.Call) and (same := _same_elements(condition, frame)) is not None:
                return same
            if isinstance(condition, tree.Call) and condition.name in constants.MIRRORED and frame.length:
                found = self._beside_constant(OPERATORS[condition.name], *condition.arguments, frame=frame)
            else:
                found = self.column(condition, frame)
            if isinstance(found, np.ndarray):
                return found
            return numpy_of(found if found.type == kinds.BOOLEAN else truths(found, "a condition"), False)
        except Error as error:
            blame(error, condition.offset)
            raise

    def filtered(self, frame: Frame, *conditions: Expression | None) -> Frame:
        """Keeps the rows that pass. A condition, or a part of an AND, fails only on rows that passed those before."""
        for condition in filter(None, conditions):
            if not frame.length:
                break
            try:
                frame = frame.where(self.holds(condition, frame))
            except ROW_ERRORS:
                if len(parts := list(conjuncts(condition))) == 1:
                    raise
                frame = self.filtered(frame, *parts)
        return frame

    def lists(self, expression: Expression, frame: Frame) -> Column:
        column = columns.narrowed(self.column(expression, frame))
        if found := columns.other_kind(column, "list"):
            raise DataTypeError(f"expected a list, not {found}", expression.offset)
        return columns.widened(column, pa.large_list(kinds.NULL)) if column.type == kinds.NULL else column

    def _constant(self, expression: Expression) -> Column | None:
        """Its one value, if it is the same for all rows."""
        if expression.variables or is_volatile(expression):
            return None
        if id(expression) not in self._constants:
            self._constants[id(expression)] = expression, self.column(expression, UNIT)
        return self._constants[id(expression)][1]

    def _compute(self, expression: Expression, frame: Frame) -> Column:
        match expression:
            case tree.Property(subject, name):
                held = self.held(subject, frame)
                if self.require_present:
                    self.require_present(as_column(held))
                if not isinstance(held, Elements):
                    return entities.field(self.graph, held, name)
                table = self.graph.catalog.tables[held.table.id]  # which a write may have given more columns
                wanted = table.type.plain.get(name) if table is held.table else None
                return self.graph.named(table, name, held.rows) if wanted is None else held.values(wanted)
            case tree.Variable(slot):
                return frame[slot]
            case tree.Constant() | tree.Parameter():
                once = convert.from_python([self.value(expression)])
                return once if frame.length else once[:0]
            case tree.Call("AND" | "OR"):
                return self._logic(expression, frame)
            case tree.Call("coalesce"):
                return self._coalesce(expression, frame)
            case tree.Call(name, arguments):
                function = find_function(name)
                assert function is not None
                control.checkpoint()
                if name in constants.OPERATORS and frame.length:
                    found = self._beside_constant(function, *arguments, frame=frame)
                    return pa.array(found) if isinstance(found, np.ndarray) else found
                values = [self.shared(each, frame) for each in arguments]
                if self.require_present and name == "labels":
                    self.require_present(values[0])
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
                return self.executor.subquery(expression, frame)
        raise AssertionError(expression)

    def _beside_constant(self, operator: Function, *operands: Expression, frame: Frame) -> Column | np.ndarray:
        """A column is compared with one value far sooner than with a column of that value."""
        left, right = operands
        is_mirrored = not left.variables and operator.name in constants.MIRRORED
        varying, fixed = (right, left) if is_mirrored else (left, right)
        values, constant = self.shared(varying, frame), self._constant(fixed)
        name = constants.MIRRORED[operator.name] if is_mirrored else operator.name
        if constant is not None and (found := constants.applied(name, values, constant)) is not None:
            return found
        others = self.shared(fixed, frame)
        found = constants.compared(name, values, others)
        return OPERATORS[name](values, others) if found is None else found

    def _context(self, function: Function, frame: Frame) -> Any:
        if function.context == "now":
            return lambda: pa.repeat(self._started, frame.length).cast(kinds.DATETIME)
        return self.graph if function.context == "graph" else frame.length

    def stacked(self, expressions: list[Expression], frame: Frame) -> Column:
        """The columns of the expressions, one after the other. A long run of literals becomes a column at once."""
        is_unneeded = bool(expressions) and not frame.length  # Without rows, even `1 / 0` must not fail.
        if is_unneeded or not all(map(_is_literal, expressions)):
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
        except ROW_ERRORS:
            if not len(rows := needed()) and frame.length:  # even no rows would fail on a column of the wrong type
                return pa.nulls(frame.length)
            return columns.scattered(frame.length, [(rows, self.column(expression, frame.inner(rows)))])

    def _case(self, case: tree.Case, frame: Frame) -> Column:
        if frame.length >= _MANY_ROWS and not is_volatile(case) and len(case.conditions) < 8:
            with suppress(*ROW_ERRORS):  # of a row that takes another branch
                if (found := self._case_of_all_rows(case, frame)) is not None:
                    return found
        rows, parts = np.arange(frame.length), []
        for condition, result in zip(case.conditions, case.results, strict=True):
            if frame.length and not len(rows):
                break
            chosen = self.holds(condition, frame.inner(rows))
            if chosen.any() or not frame.length:
                parts.append((rows[chosen], self.column(result, frame.inner(rows[chosen]))))
            rows = rows[~chosen]
        if len(rows):
            parts.append((rows, self.column(case.otherwise, frame.inner(rows))))
        return columns.scattered(frame.length, parts)

    def _case_of_all_rows(self, case: tree.Case, frame: Frame) -> Column | None:
        """Plain branches cost less for all rows than picking the rows of each does."""
        results = (*case.results, case.otherwise)
        if not all(
            isinstance(each, tree.Constant | tree.Parameter | tree.Variable | tree.Property) for each in results
        ):
            return None
        fixed = [self._constant(each) for each in results]
        values = [self.column(each, frame) if own is None else own for each, own in zip(results, fixed, strict=True)]
        common = kinds.common_type(each.type for each in values)
        if common.num_fields or common == kinds.NULL:
            return None
        is_open, branches = np.ones(frame.length, bool), np.zeros(frame.length, np.int8)
        for condition in case.conditions:
            is_open &= ~self.holds(condition, frame)
            branches += is_open.view(np.int8)
        values = [columns.widened(each, common) for each in values]
        if all(each is not None for each in fixed):
            choices = pa.concat_arrays(values)
            numbers = columns.raw_numbers(choices)
            return choices.take(branches) if numbers is None else columns.of_numbers(numbers.take(branches), common)
        return pc.choose(branches, *(each[0] if len(each) == 1 else each for each in values))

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


def _is_literal(expression: Expression) -> bool:
    """Whether it has one value, and Python has that value too, as it has no duration that counts months."""
    if isinstance(expression, tree.Constant):
        return True
    calls = (each.name for each in expression.walk() if isinstance(each, tree.Call))
    may_count_months = any(each.startswith("duration") or ("-" in each and each != "unary -") for each in calls)
    return not (expression.variables or is_volatile(expression) or may_count_months)


def _same_elements(call: tree.Call, frame: Frame) -> np.ndarray | None:
    """The answer, if the call compares two vertices or edges that are still plain rows."""
    if call.name not in ("=", "<>", DISTINCT_EDGES):
        return None
    one, other = call.arguments
    if not (type(one) is tree.Variable and type(other) is tree.Variable):
        return None
    left, right = frame.held(one.name), frame.held(other.name)
    if not (isinstance(left, Elements) and isinstance(right, Elements)):
        return None
    if left.table.id != right.table.id:
        return np.full(frame.length, call.name != "=")
    same: np.ndarray = left.array == right.array if call.name == "=" else left.array != right.array
    return same
