"""Matches the arguments of a CALL to a procedure's parameters, and checks them."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from gql.errors import ArgumentError, Error, blame, counted, shortened, suggestion
from gql.graph import control
from gql.procedures.definition import Parameter, Procedure
from gql.procedures.parameters import Kind, Range

WEIGHT_KINDS = (Kind.WEIGHT, Kind.SIGNED_WEIGHT)
EXPRESSION_KINDS = (*WEIGHT_KINDS, Kind.VERTEX_VALUES, Kind.EDGE_VALUES)
_VERTEX_KINDS = (Kind.VERTEX, Kind.ANY_VERTEX)
_VERTEX_LIST_KINDS = (Kind.VERTEX_SET, Kind.VERTEX_SEQUENCE, Kind.COUNT_OR_VERTEX_SET)
_ROUND_LIMITS = ("max_round", "max_iterations")

# Every procedure takes these; they say how it runs, and do not reach its function.
RUN_OPTIONS = (Parameter("threads", Kind.INTEGER, by_name_only=True, range=Range(at_least=1)),)
# And these, which only the procedures that can run on fragments can honour.
FRAGMENT_OPTIONS = (
    Parameter("engine", Kind.TEXT, default="local", by_name_only=True, choices=("local", "mpi")),
    Parameter("workers", Kind.INTEGER, by_name_only=True, range=Range(at_least=1, at_most=1024)),
)

# What other libraries call these parameters.
_OTHER_NAMES = {"damping": "delta", "max_iterations": "max_round"}


class Findable(Protocol):
    """The vertices of a subgraph: `VertexNames`, or those that are spread over ranks."""

    def find(self, values: Sequence[str | int]) -> list[list[int]]: ...

    def name(self, vertex: int) -> str: ...


@dataclass(frozen=True)
class Argument:
    """As written in a CALL. One that varies from row to row has no `value`."""

    value: Any = None
    varies: bool = False
    expression: Any = None
    offset: int | None = None


@dataclass
class Binding:
    procedure: Procedure
    values: dict[str, Any] = field(default_factory=dict)
    # To be computed per vertex or edge by the caller, and put in `values`.
    expressions: dict[Parameter, Argument] = field(default_factory=dict)
    # The edge property that stands in for a weight left out.
    weight_property: str | None = None
    run_options: dict[str, Any] = field(default_factory=dict)
    offsets: dict[str, int | None] = field(default_factory=dict)

    @property
    def runs_on_fragments(self) -> bool:
        return (
            bool(self.procedure.distribution)
            or "workers" in self.run_options
            or self.run_options.get("engine") == "mpi"
        )

    @property
    def arguments(self) -> dict[str, Any]:
        """With the defaults."""
        return {each.name: each.default for each in self.procedure.parameters} | self.values

    def warn_if_unconverged(self) -> None:
        """After an inline run, which has no note to say so. Whoever gives the number of rounds wants that many."""
        rounds = control.current().unconverged_rounds
        limit = next((each.name for each in self.procedure.parameters if each.name in _ROUND_LIMITS), None)
        if rounds is not None and limit and limit not in self.values:
            ran = counted(rounds, "round", grouped=False)
            control.warn(f"{self.procedure.name} did not converge in {ran}; set {limit} to run more, or to accept that")

    def find_vertices(self, vertices: Findable, is_stored: Callable[[str | int], bool]) -> None:
        """Replace the names and keys in `values` with the subgraph's numbers."""
        for parameter in self.procedure.parameters:
            written = self.values.get(parameter.name)
            try:
                if parameter.kind in _VERTEX_KINDS and written is not None:
                    self.values[parameter.name] = _one_vertex(parameter, written, vertices, is_stored)
                elif parameter.kind in _VERTEX_LIST_KINDS and isinstance(written, list):
                    self.values[parameter.name] = _vertex_list(parameter, written, vertices)
            except Error as error:
                blame(error, self.offsets.get(parameter.name))
                raise


def bind(procedure: Procedure, positional: Sequence[Argument], named: Mapping[str, Argument]) -> Binding:
    binding = Binding(procedure)
    given = _by_name(procedure, named)
    given |= _by_position(procedure, positional, given)
    for parameter in procedure.parameters:
        if parameter.required and parameter not in given:
            raise ArgumentError(
                f"{procedure.name} needs {parameter.name}, {parameter.kind.value}: {procedure.signature}"
            )
    for parameter, argument in given.items():
        if argument.value is None and not argument.varies and not parameter.required:
            continue
        binding.offsets[parameter.name] = argument.offset
        if not _fits(parameter, argument, by_name=True):
            raise _misfit(procedure, parameter, argument)
        if parameter.kind in EXPRESSION_KINDS:
            binding.expressions[parameter] = argument
        else:
            chosen = binding.run_options if parameter in (*RUN_OPTIONS, *FRAGMENT_OPTIONS) else binding.values
            chosen[parameter.name] = _checked(procedure, parameter, argument)
    _choose_weight(binding)
    return binding


def bind_run_options(procedure: Procedure, named: Mapping[str, Argument]) -> Binding:
    """Of the arguments, just those that say how it runs."""
    options = {each.name: each for each in (*RUN_OPTIONS, *FRAGMENT_OPTIONS)}
    given = {options[name.lower()]: each for name, each in named.items() if name.lower() in options}
    return Binding(
        procedure, run_options={own.name: each.value for own, each in given.items() if each.value is not None}
    )


def _by_name(procedure: Procedure, named: Mapping[str, Argument]) -> dict[Parameter, Argument]:
    known = {
        parameter.name.lower(): parameter for parameter in (*RUN_OPTIONS, *FRAGMENT_OPTIONS, *procedure.parameters)
    }
    if not procedure.takes_any_name:
        known = {other: known[own] for other, own in _OTHER_NAMES.items() if own in known} | known
    given = {}
    for name, argument in named.items():
        parameter = known.get(name.lower()) or (Parameter(name, Kind.ANY) if procedure.takes_any_name else None)
        if parameter is None:
            hint = suggestion(name, known) or f": {procedure.signature}"
            raise ArgumentError(f"{procedure.name} has no parameter {name}{hint}", argument.offset)
        if parameter in given:
            raise ArgumentError(f"{parameter.name} is given twice", argument.offset)
        given[parameter] = argument
    return given


def _by_position(
    procedure: Procedure, arguments: Sequence[Argument], named: Mapping[Parameter, Argument]
) -> dict[Parameter, Argument]:
    """Left to right, passing over optional parameters whose type does not fit."""
    free = [parameter for parameter in procedure.parameters if not parameter.by_name_only]
    given = {}
    for argument in arguments:
        if not free:
            raise ArgumentError(f"too many arguments for {procedure.signature}", argument.offset)
        for place, parameter in enumerate(free):
            if _fits(parameter, argument, by_name=False):
                if parameter in named:
                    raise ArgumentError(f"{parameter.name} is given both by position and by name", argument.offset)
                given[parameter], free = argument, free[place + 1 :]
                break
            if parameter.required and parameter not in named:
                raise _misfit(procedure, free[0], argument)
        else:
            raise _misfit(procedure, free[0], argument)
    return given


def _fits(parameter: Parameter, argument: Argument, *, by_name: bool) -> bool:
    kind, value = parameter.kind, argument.value
    if argument.varies:
        return kind in EXPRESSION_KINDS
    if value is None:
        return not parameter.required
    if kind in EXPRESSION_KINDS:
        # By position, a stray constant is far likelier a mistake than a weight that is the same for every edge.
        return (by_name or parameter.required) and (kind not in WEIGHT_KINDS or type(value) in (int, float))
    if kind in _VERTEX_LIST_KINDS:
        return type(value) in (list, str, int)
    accepted: dict[Kind, tuple[type, ...]] = {
        Kind.INTEGER: (int,),
        Kind.NUMBER: (int, float),
        Kind.BOOLEAN: (bool,),
        Kind.WEIGHT_SWITCH: (bool,),
        Kind.TEXT: (str,),
        Kind.WEIGHT_NAME: (str,),
        Kind.TEXTS: (str, list),
        Kind.VERTEX: (str, int),
        Kind.ANY_VERTEX: (str, int),
    }
    return kind is Kind.ANY or type(value) in accepted[kind]


def _misfit(procedure: Procedure, parameter: Parameter, argument: Argument) -> ArgumentError:
    written = "a value that varies from row to row" if argument.varies else _shown(argument.value)
    return ArgumentError(
        f"{parameter.name} must be {parameter.kind.value}, not {written}: {procedure.signature}", argument.offset
    )


def _shown(value: Any) -> str:
    return shortened(repr(value) if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False))


def _checked(procedure: Procedure, parameter: Parameter, argument: Argument) -> Any:
    kind, value = parameter.kind, argument.value

    def refuse(expected: str) -> ArgumentError:
        message = f"{parameter.name} of {procedure.name} must be {expected}, not {_shown(argument.value)}"
        return ArgumentError(message, argument.offset)

    if kind is Kind.NUMBER:
        value = float(value)
        if not math.isfinite(value):
            raise refuse("a finite number")
    if parameter.choices:
        value = value.lower() if isinstance(value, str) and value not in parameter.choices else value
        if value not in parameter.choices:
            raise refuse("one of " + ", ".join(map(repr, parameter.choices)))
    if parameter.range and not parameter.range.holds(value):
        raise refuse(str(parameter.range))
    if kind is Kind.COUNT_OR_VERTEX_SET and isinstance(value, int):
        if value < 0:
            raise refuse("at least 0")
    elif kind is Kind.TEXTS or kind in _VERTEX_LIST_KINDS:
        value = _as_list(value)
        if value is None or any(type(item) not in ((str,) if kind is Kind.TEXTS else (str, int)) for item in value):
            raise refuse(kind.value)
    return value


def _as_list(value: Any) -> list[Any] | None:
    if isinstance(value, str) and value.lstrip().startswith("["):
        try:
            return list(json.loads(value))
        except (ValueError, RecursionError):
            return None
    return value if isinstance(value, list) else [value]


def _choose_weight(binding: Binding) -> None:
    parameters = binding.procedure.parameters
    weight = next((parameter for parameter in parameters if parameter.kind in WEIGHT_KINDS), None)
    if weight is None:
        return
    if weight not in binding.expressions:
        for parameter in parameters:
            if parameter.kind in (Kind.WEIGHT_NAME, Kind.WEIGHT_SWITCH) and (
                value := binding.values.get(parameter.name)
            ):
                binding.weight_property = "weight" if value is True else value
    if weight in binding.expressions or binding.weight_property:
        binding.values[weight.name] = True


def _numbers(parameter: Parameter, written: list[str | int], vertices: Findable) -> list[int]:
    found = vertices.find(written)
    for value, matches in zip(written, found, strict=True):
        if len(matches) > 1:
            names = " or ".join(repr(vertices.name(match)) for match in matches)
            raise ArgumentError(f"{parameter.name}: the key {_shown(value)} is ambiguous; write {names}")
    return [matches[0] if matches else -1 for matches in found]


def _one_vertex(
    parameter: Parameter, written: str | int, vertices: Findable, is_stored: Callable[[str | int], bool]
) -> int:
    (number,) = _numbers(parameter, [written], vertices)
    if number < 0 and parameter.kind is Kind.VERTEX:
        unknown = "does not exist; give a vertex's key, or a variable of an earlier MATCH"
        cause = "exists, but is not in the matched subgraph" if is_stored(written) else unknown
        raise ArgumentError(f"{parameter.name}: the vertex {_shown(written)} {cause}")
    return number


def _vertex_list(parameter: Parameter, written: list[str | int], vertices: Findable) -> np.ndarray:
    numbers = np.array(_numbers(parameter, written, vertices), np.int64)
    if parameter.kind is Kind.VERTEX_SEQUENCE:
        return numbers
    outside = [written[place] for place in np.flatnonzero(numbers < 0)]
    if len(outside) == len(written):
        cause = f"none of {_shown(written)} is in the matched subgraph" if written else "the list is empty"
        raise ArgumentError(f"{parameter.name}: {cause}")
    if outside:
        control.warn(f"{parameter.name}: skipped {_shown(outside)}, not in the matched subgraph")
    return np.unique(numbers[numbers >= 0]).astype(np.uint32)
