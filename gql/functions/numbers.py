"""Functions of numbers."""

import decimal
import math
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import ArgumentError
from gql.functions.arithmetic import checked, floats, power
from gql.functions.table import INTEGER, NUMBER, STRING, function, per_setting
from gql.values import kinds
from gql.values.columns import Column, numpy_of

_OF_A_FLOAT: dict[str, tuple[Callable[[np.ndarray], np.ndarray], str]] = {
    "ceil": (np.ceil, "The least whole float that is not below x."),
    "floor": (np.floor, "The greatest whole float that is not above x."),
    "sqrt": (np.sqrt, "The square root; NaN below 0."),
    "exp": (np.exp, "e to the power x."),
    "log": (np.log, "The natural logarithm."),
    "log2": (np.log2, "The logarithm to base 2."),
    "log10": (np.log10, "The logarithm to base 10."),
    "sin": (np.sin, "The sine of an angle in radians."),
    "cos": (np.cos, "The cosine."),
    "tan": (np.tan, "The tangent."),
    "cot": (lambda x: 1 / np.tan(x), "The cotangent."),
    "asin": (np.arcsin, "The arc sine, in radians."),
    "acos": (np.arccos, "The arc cosine."),
    "atan": (np.arctan, "The arc tangent."),
    "haversin": (lambda x: (1 - np.cos(x)) / 2, "(1 − cos x) / 2."),
    "degrees": (np.degrees, "Radians as degrees."),
    "radians": (np.radians, "Degrees as radians."),
    "isNaN": (np.isnan, "Whether x is NaN."),
}
_ALIASES = {"ceil": ("ceiling",), "log": ("ln",)}
_ROUNDING_MODES = ("UP", "DOWN", "CEILING", "FLOOR", "HALF_UP", "HALF_DOWN", "HALF_EVEN")


def _register(name: str, compute: Callable[[np.ndarray], np.ndarray], summary: str) -> None:
    def body(x: Column) -> Column:
        with np.errstate(all="ignore"):
            return pa.array(compute(numpy_of(floats(x))))

    body.__doc__ = summary
    function(name, NUMBER, aliases=_ALIASES.get(name, ()))(body)


for _name, (_compute, _summary) in _OF_A_FLOAT.items():
    _register(_name, _compute, _summary)

function("power", NUMBER, NUMBER, aliases=("pow",))(power)


@function("abs", NUMBER)
def _absolute(x: Column) -> Column:
    """The absolute value."""
    return checked(pc.abs_checked, x)


@function("sign", NUMBER)
def _sign(x: Column) -> Column:
    """-1, 0 or 1."""
    values = numpy_of(x)
    return pa.array((values > 0).astype(np.int64) - (values < 0))


@function("atan2", NUMBER, NUMBER)
def _atan2(y: Column, x: Column) -> Column:
    """The angle of the point (x, y), in radians."""
    return pc.atan2(floats(y), floats(x))


@function("round", NUMBER, INTEGER, STRING)
def _round(x: Column, digits: Column | None = None, mode: Column | None = None) -> Column:
    """The nearest whole float, halves going up. With `digits`, halves go away from zero, unless `mode` is one of
    UP, DOWN, CEILING, FLOOR, HALF_DOWN or HALF_EVEN."""
    if digits is None:
        return pc.round(floats(x), round_mode="half_up")
    return per_setting(_round_to, floats(x), digits, *([] if mode is None else [mode]))


def _round_to(x: Column, digits: int, mode: str = "HALF_UP") -> Column:
    if mode.upper() not in _ROUNDING_MODES:
        raise ArgumentError(f"the mode of round must be one of {', '.join(_ROUNDING_MODES)}, not {mode!r}")
    digits = max(-400, min(digits, 400))
    values = numpy_of(x)
    with np.errstate(all="ignore"):
        scale = np.float64(10) ** abs(digits)
        scaled = values * scale if digits >= 0 else values / scale
        result = np.rint(scaled) / scale if digits >= 0 else np.rint(scaled) * scale
        clear = (np.abs(np.abs(scaled - np.rint(scaled)) - 0.5) > 1e-3) & (np.abs(scaled) < 1e12) & (abs(digits) < 23)
    # Near a half it is the decimal digits that count: 2.675 is a tie, although the nearest float lies below it.
    doubtful = np.isfinite(values) & ~(clear & mode.upper().startswith("HALF"))
    distinct, places = np.unique(values[doubtful], return_inverse=True)
    context = decimal.Context(prec=800, rounding=f"ROUND_{mode.upper()}")
    step = decimal.Decimal(1).scaleb(-digits)
    exact = [float(context.quantize(decimal.Decimal(repr(value)), step)) for value in distinct.tolist()]
    result[doubtful] = np.array(exact)[places]
    return pa.array(np.where(np.isfinite(values), result + 0.0, values))


@function("pi")
def _pi(count: int) -> Column:
    """π."""
    return pa.repeat(math.pi, count)


@function("e")
def _e(count: int) -> Column:
    """The base of the natural logarithm."""
    return pa.repeat(math.e, count)


@function("rand", volatile=True)
def _rand(count: int) -> Column:
    """A random float from 0 up to 1."""
    return pa.array(np.random.default_rng().random(count), kinds.FLOAT)
