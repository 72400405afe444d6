"""Arithmetic that several summaries of a subgraph share."""

import pyarrow as pa
from numpy import ndarray


def pairs_among(counts: ndarray) -> ndarray:
    return counts * (counts - 1) // 2


def quotient(dividend: float, divisor: float) -> pa.Array:
    """A column of one number, which is NULL where the division is undefined."""
    return pa.array([dividend / divisor if divisor else None], pa.float64())
