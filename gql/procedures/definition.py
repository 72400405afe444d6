"""The `procedure` decorator: reads a function's signature and docstring, and turns what it returns into a table."""

import inspect
import types
import typing
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, overload

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError, EvaluationError
from gql.procedures.distribution import Distribution
from gql.procedures.guard import guarded
from gql.procedures.parameters import Kind, Lists, Range

if TYPE_CHECKING:
    from gql.graph.subgraph import Subgraph

Columns = dict[str, Any]

CUSTOM = "custom"  # the family of all that are not built in
DEFAULT_COLUMNS = ("id", "result")

_PLAIN_KINDS = {int: Kind.INTEGER, float: Kind.NUMBER, bool: Kind.BOOLEAN, str: Kind.TEXT}


@dataclass(frozen=True)
class Parameter:
    name: str
    kind: Kind
    required: bool = False
    default: Any = field(default=None, hash=False)  # it may be a list
    by_name_only: bool = False
    range: Range | None = None
    choices: tuple[Any, ...] = ()
    takes_lists: bool = False

    def __str__(self) -> str:
        if self.required:
            return self.name
        if self.default is None:
            return f"{self.name}?"
        return f"{self.name}={str(self.default).lower() if isinstance(self.default, bool) else repr(self.default)}"


@dataclass(frozen=True, eq=False)
class Procedure:
    function: Callable[..., Any]
    name: str
    family: str
    columns: tuple[str, ...]
    aliases: tuple[str, ...] = ()
    help: str = ""
    # Set for a PIE program, which runs on fragments alone.
    distribution: Distribution | None = None
    # For a stored procedure whose code has not run: the parameters as its source shows them.
    surveyed: tuple[Parameter, ...] | None = None
    # Looks the name up again, since a custom procedure can be replaced or dropped after a query is planned.
    resolve: Callable[[], "Procedure"] | None = None
    # A stored procedure's unpacked files, which last as long as it does.
    files: Any = None

    def current(self) -> "Procedure":
        return self.resolve() if self.resolve else self

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """Those after the subgraph."""
        if self.surveyed is not None:
            return self.surveyed
        declared = list(inspect.signature(self.function).parameters.values())
        if not declared:
            raise ArgumentError(f"procedure {self.name} must take the subgraph as its first parameter")
        return tuple(
            parameter_of(self._evaluated(each))
            for each in declared[1:]
            if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        )

    def _evaluated(self, declared: inspect.Parameter) -> inspect.Parameter:
        """One annotation at a time, since the subgraph's is often imported only for type checkers."""
        if not isinstance(declared.annotation, str):
            return declared
        try:
            return declared.replace(annotation=eval(declared.annotation, inspect.unwrap(self.function).__globals__))
        except Exception as error:
            raise ArgumentError(f"cannot read the annotation of {declared.name} in {self.name}: {error}") from None

    @cached_property
    def takes_any_name(self) -> bool:
        """Whether the function has `**options`."""
        return any(each.kind is each.VAR_KEYWORD for each in inspect.signature(self.function).parameters.values())

    @property
    def summary(self) -> str:
        return " ".join(self.help.split("\n\n")[0].split())

    @property
    def signature(self) -> str:
        positional = [str(each) for each in self.parameters if not each.by_name_only]
        named = [str(each) for each in self.parameters if each.by_name_only]
        return f"{self.name}({', '.join(['pattern', *positional, *(['*', *named] if named else [])])})"

    def __call__(self, graph: "Subgraph", *arguments: Any, **named: Any) -> Any:
        return self.function(graph, *arguments, **named)

    def run(self, graph: "Subgraph", arguments: Mapping[str, Any]) -> pa.Table:
        """Call the function with checked arguments."""

        def work() -> pa.Table:
            return self.table(graph, self.function(graph, **arguments))

        return guarded(self.name, work) if self.family == CUSTOM else work()

    def table(self, graph: "Subgraph", returned: Any) -> pa.Table:
        """The function may return a mapping of columns, in which `id` defaults to every vertex and single values make
        one row; or just the column `result`; or just its single value.
        """
        if isinstance(returned, pa.Table):
            returned = dict(zip(returned.column_names, returned.columns, strict=True))
        columns = dict(returned) if isinstance(returned, Mapping) else {self.columns[-1]: returned}
        if "id" in self.columns and "id" not in columns:
            columns["id"] = graph.vertex_column()
        if set(columns) != set(self.columns):
            raise EvaluationError(
                f"{self.name} returned the columns {list(columns)}, but declares {list(self.columns)}"
            )
        arrays = {}
        for name in self.columns:
            try:
                arrays[name] = _as_array(columns[name])
            except (pa.ArrowInvalid, pa.ArrowTypeError, OverflowError):
                raise EvaluationError(
                    f"the column {name} that {self.name} returned must hold values of one type, "
                    "such as 64-bit integers, floats, text or lists of one of those"
                ) from None
        if len({len(array) for array in arrays.values()}) > 1:
            lengths = ", ".join(f"{name} has {len(array)}" for name, array in arrays.items())
            raise EvaluationError(f"{self.name} returned columns with different numbers of rows: {lengths}")
        table = pa.table(arrays)
        if self.family == CUSTOM:
            table.validate(full=True)  # a wrong offset or vertex number would crash whoever reads it
        return table


@overload
def procedure(function: Callable[..., Any], /) -> Procedure: ...
@overload
def procedure(
    *, name: str | None = None, columns: Sequence[str] = ..., aliases: Sequence[str] = ()
) -> Callable[[Callable[..., Any]], Procedure]: ...
def procedure(
    function: Callable[..., Any] | None = None,
    /,
    *,
    name: str | None = None,
    columns: Sequence[str] = DEFAULT_COLUMNS,
    aliases: Sequence[str] = (),
) -> Any:
    """Make a function callable from a query. Its signature gives the parameters, and its docstring the help."""

    def define(function: Callable[..., Any]) -> Procedure:
        if not callable(function):
            raise ArgumentError(f"procedure decorates a function, not {function!r:.80}; give a name as name=…")
        package = (function.__module__ or "").split(".")
        family = package[2] if package[:2] == ["gql", "procedures"] and len(package) > 3 else CUSTOM
        own_name, help_text = (name or function.__name__).lower(), inspect.getdoc(function) or ""
        return Procedure(function, own_name, family, checked_columns(columns), tuple(aliases), help_text)

    return define if function is None else define(function)


def checked_columns(columns: Any) -> tuple[str, ...]:
    names = tuple(columns) if isinstance(columns, list | tuple) else ()
    if not names or not all(isinstance(name, str) for name in names) or len({*names, "task_id"}) <= len(names):
        raise ArgumentError(f"columns must be a list of distinct names other than task_id, not {columns!r:.80}")
    return names


def parameter_of(declared: inspect.Parameter) -> Parameter:
    required = declared.default is declared.empty
    annotation = declared.annotation
    if annotation is declared.empty:
        annotation = Any if required else type(declared.default)
    annotation = _without_none(annotation)
    marks: list[Any] = []
    if typing.get_origin(annotation) is Annotated:
        inner, *marks = typing.get_args(annotation)
        annotation = _without_none(inner)
    choices = typing.get_args(annotation) if typing.get_origin(annotation) is Literal else ()
    if choices:
        annotation = _only({type(choice) for choice in choices})
    plain = _PLAIN_KINDS.get(annotation, Kind.ANY)
    return Parameter(
        declared.name,
        next((mark for mark in marks if isinstance(mark, Kind)), plain),
        required,
        None if required else declared.default,
        declared.kind is declared.KEYWORD_ONLY,
        next((mark for mark in marks if isinstance(mark, Range)), None),
        choices,
        any(mark is Lists for mark in marks),
    )


def _without_none(annotation: Any) -> Any:
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    return _only(typing.get_args(annotation)) if is_union else annotation


def _only(options: Iterable[Any]) -> Any:
    """The one type besides None, or else `Any`."""
    others = [option for option in options if option is not types.NoneType]
    return others[0] if len(others) == 1 else Any


def _as_array(values: Any) -> pa.Array:
    if isinstance(values, pa.ChunkedArray):
        return values.combine_chunks() if values.num_chunks else pa.nulls(0, values.type)
    if isinstance(values, pa.Array):
        return values
    if isinstance(values, np.ndarray) and values.ndim == 2:
        offsets = np.arange(len(values) + 1, dtype=np.int64) * values.shape[1]
        return pa.LargeListArray.from_arrays(offsets, values.ravel())
    single = values is None or np.isscalar(values)
    return pa.array([values] if single else values)
