"""The table of functions, which feeds name checks, evaluation, `SHOW FUNCTIONS`, completion and the docs."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from gql.errors import DataTypeError
from gql.functions.folding import folded
from gql.syntax.tree import Signs
from gql.values import columns, kinds, ordering
from gql.values.columns import Column
from gql.values.kinds import kind

# The kinds that a parameter accepts.
Accepted = tuple[str, ...]
ANY: Accepted = ()
NUMBER, INTEGER, STRING, BOOLEAN, LIST = kinds.NUMBERS, ("integer",), ("string",), ("boolean",), ("list",)

_Body = TypeVar("_Body", bound=Callable[..., Any])


@dataclass(frozen=True)
class Function:
    name: str
    body: Callable[..., Column]
    accepts: tuple[Accepted, ...]
    aliases: tuple[str, ...] = ()
    # The body sees nulls and mixed columns. Otherwise a null argument gives null, and each kind comes by itself.
    raw: bool = False
    # The body takes shared lists and maps as they are.
    shared: bool = False
    # The result may differ between two calls with the same arguments.
    volatile: bool = False
    # How the result follows from the arguments, where it can hold vertices or edges: see planner/types.py.
    gives: str = ""

    @cached_property
    def _declared(self) -> list[inspect.Parameter]:
        return list(inspect.signature(self.body).parameters.values())

    @cached_property
    def context(self) -> str | None:
        """What the body takes before its arguments: the `graph`, an aggregate's `groups`, the row `count`, or `now`."""
        first = self._declared[0].name if self._declared else None
        return first if first in ("graph", "groups", "count", "now") else None

    @property
    def is_aggregate(self) -> bool:
        return self.context == "groups"

    @property
    def parameters(self) -> list[inspect.Parameter]:
        return self._declared[self.context is not None :]

    @property
    def family(self) -> str:
        return self.body.__module__.rpartition(".")[2]

    @property
    def summary(self) -> str:
        return " ".join((self.body.__doc__ or "").split())

    @property
    def signature(self) -> str:
        def written(parameter: inspect.Parameter) -> str:
            mark = " …" if parameter.kind is parameter.VAR_POSITIONAL else "?" if parameter.default is None else ""
            return parameter.name + mark

        return f"{self.name}({', '.join(map(written, self.parameters))})"

    def takes(self, count: int) -> bool:
        if any(parameter.kind is parameter.VAR_POSITIONAL for parameter in self.parameters):
            return count >= 1
        return sum(parameter.default is not None for parameter in self.parameters) <= count <= len(self.parameters)

    def check(self, arguments: Sequence[Column]) -> None:
        for argument, accepted in zip(arguments, self.accepts, strict=False):
            if accepted and (found := kind(argument.type)) not in (*accepted, "null"):
                name = self.name.removeprefix("unary ")
                raise DataTypeError(f"{name} takes {kinds.described(*accepted)}, not {kinds.described(found)}")

    def __call__(self, *arguments: Column, context: Any = None) -> Column:
        given = (context,) if self.context else ()
        if not self.shared:
            arguments = tuple(map(columns.unshared, arguments))
        if self.raw or not arguments:
            return self.body(*given, *arguments)
        length = len(arguments[0])

        def on(rows: np.ndarray, replaced: int = -1, values: Column | None = None) -> tuple[np.ndarray, Column]:
            chosen = (values if place == replaced else each.take(rows) for place, each in enumerate(arguments))
            return rows, self(*chosen, context=context)

        for place, argument in enumerate(arguments):
            if kind(argument.type) == "mixed":
                return columns.scattered(length, [on(rows, place, part) for rows, part in columns.by_kind(argument)])
        self.check(arguments)
        if any(argument.type == kinds.NULL for argument in arguments):
            return pa.nulls(length)
        if any(argument.null_count for argument in arguments):
            filled = np.logical_and.reduce([columns.present(argument) for argument in arguments])
            return columns.scattered(length, [on(np.flatnonzero(filled))])
        return self.body(*given, *arguments)


FUNCTIONS: dict[str, Function] = {}
OPERATORS: dict[str, Function] = {}


def function(name: str, *accepts: Accepted, **options: Any) -> Callable[[_Body], _Body]:
    """The body's parameter names and docstring are what users read."""

    def register(body: _Body) -> _Body:
        entry = Function(name, body, accepts, **options)
        FUNCTIONS.update(dict.fromkeys((each.lower() for each in (name, *entry.aliases)), entry))
        return body

    return register


def operator(name: str, *accepts: Accepted, **options: Any) -> Callable[[_Body], _Body]:
    def register(body: _Body) -> _Body:
        OPERATORS[name] = Function(name, body, accepts, **options)
        return body

    return register


def find_function(name: str) -> Function | None:
    if isinstance(name, Signs):
        return _chain(name)
    return OPERATORS.get(name) or FUNCTIONS.get(name)


def _chain(signs: Signs) -> Function:
    def body(*operands: Column) -> Column:
        return folded(signs, operands, OPERATORS)

    last = OPERATORS[signs.rpartition(" ")[2]]
    return Function(signs, body, (), raw=True, shared=True, gives=last.gives)


def per_setting(compute: Callable[..., Column], subject: Column, *settings: Column) -> Column:
    """For a routine of Arrow's that takes its settings as Python values: one call for each distinct setting."""
    if not len(subject):
        return pa.nulls(0)
    codes, count = ordering.group_codes(settings, len(subject))
    if count == 1:
        return compute(subject, *(each[0].as_py() for each in settings))
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes, minlength=count))[:-1])
    parts = [(rows, compute(subject.take(rows), *(each[rows[0]].as_py() for each in settings))) for rows in groups]
    return columns.scattered(len(subject), parts)


def mismatch(action: str, *operands: Column) -> DataTypeError:
    return DataTypeError(f"cannot {action} {' and '.join(kinds.described(kind(each.type)) for each in operands)}")
