"""The `pie` decorator, and the loop of supersteps."""

import inspect
import os
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError, DataTypeError, EvaluationError, FileError, counted
from gql.graph import control
from gql.pie.context import Context, Ending, end_superstep
from gql.pie.fragment import Fragment
from gql.pie.part import Part

Class = TypeVar("Class", bound=type)

_DATA_TYPES: dict[str, Any] = {
    **dict.fromkeys(("double", "float"), np.float64),
    **dict.fromkeys(("int", "int32", "int64", "long", "uint32"), np.int64),
    "uint64": np.uint64,
    "bool": np.bool_,
    **dict.fromkeys(("string", "str"), object),
}


@dataclass(frozen=True)
class Program:
    name: str
    value_type: np.dtype
    message_type: np.dtype
    properties: bool
    # Makes the object with `Init`, `PEval` and `IncEval` from an instance of the user's class.
    adapt: Callable[[Any], Any] | None = None

    @staticmethod
    def of(defined: Any) -> "Program | None":
        return vars(defined).get("_gql_program") if isinstance(defined, type) else None


class AppAssets:
    """The base class that programs for ArcGraph have. It is optional."""

    @classmethod
    def to_gar(cls, path: str | os.PathLike[str]) -> None:
        """Write the file that defines the program into an archive for CREATE PROCEDURE."""
        try:
            source = inspect.getfile(cls)
            with open(source, "rb") as file, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr(f"{cls.__name__}.py", file.read())
        except (OSError, TypeError) as error:
            raise FileError(f"cannot package {cls.__name__}: {error}") from None


def pie(
    vd_type: str = "double", md_type: str | None = None, *, name: str | None = None, properties: bool = True
) -> Callable[[Class], Class]:
    """Make a class with `Init`, `PEval` and `IncEval` callable from a query.

    `vd_type` is the type of each vertex's value, and `md_type` the type in which it travels. `properties=False`
    spares a program that reads no properties the time to fetch them.
    """
    if isinstance(vd_type, type) and hasattr(vd_type, "PEval"):
        raise ArgumentError(f"the decorator of {vd_type.__name__} needs arguments, as in (vd_type='double')")
    value_type, message_type = data_type(vd_type), data_type(md_type or vd_type)
    if value_type.hasobject != message_type.hasobject:
        raise DataTypeError("vd_type and md_type must both be numbers or both be strings")
    return decorator(("Init", "PEval", "IncEval"), name, value_type, message_type, properties=properties)


def decorator(
    methods: tuple[str, ...],
    name: str | None,
    value_type: np.dtype,
    message_type: np.dtype,
    *,
    properties: bool = False,
    adapt: Callable[[Any], Any] | None = None,
) -> Callable[[Class], Class]:
    def define(defined: Class) -> Class:
        missing = [method for method in methods if not callable(getattr(defined, method, None))]
        if missing or not isinstance(defined, type):
            needed = ", ".join(missing or methods)
            raise ArgumentError(f"{getattr(defined, '__name__', defined)} must be a class with {needed}")
        program = Program((name or defined.__name__).lower(), value_type, message_type, properties, adapt)
        defined._gql_program = program  # type: ignore[attr-defined]
        return defined

    return define


def data_type(name: str) -> np.dtype:
    if (found := _DATA_TYPES.get(str(name).removesuffix("_t"))) is None:
        raise DataTypeError(f"a program's values cannot be {name!r}; the types are {', '.join(map(repr, _DATA_TYPES))}")
    return np.dtype(found)


def run_supersteps(incremental: Callable[[], object], end: Callable[[], Ending], max_round: int | None) -> None:
    """Those after `PEval`."""
    rounds = 0
    while (outcome := end()) == "go on" and rounds != max_round:
        control.checkpoint(rounds / max_round if max_round else None)
        rounds += 1
        incremental()
    if outcome == "terminated":
        control.note(f"terminated after {counted(rounds, 'round', grouped=False)}")
    else:
        control.note_rounds(rounds, converged=outcome == "converged")


def run(defined: type, part: Part, config: Mapping[str, Any], max_round: int | None) -> dict[str, Any]:
    """Run the program on this fragment, while the others run it on theirs."""
    program = Program.of(defined)
    assert program is not None
    steps = program.adapt(defined()) if program.adapt else defined()
    fragment = Fragment(part)
    context = Context[Any, Any](fragment, part, program.value_type, program.message_type, config)
    steps.Init(fragment, context)
    steps.PEval(fragment, context)
    run_supersteps(lambda: steps.IncEval(fragment, context), lambda: end_superstep(context), max_round)
    result = steps.Output(fragment, context) if hasattr(steps, "Output") else context.values[: part.inner_count]
    is_column = result.ndim == 1 if isinstance(result, np.ndarray) else hasattr(result, "__len__")
    if not is_column or len(result) != part.inner_count:
        raise EvaluationError(f"Output of {program.name} must return one value for each inner vertex")
    return {"result": result if isinstance(result, pa.Array) else pa.array(result)}
