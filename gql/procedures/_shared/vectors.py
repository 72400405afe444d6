"""A list of numbers for each vertex, as a matrix."""

import math

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray

from gql.errors import ArgumentError, DataTypeError
from gql.graph import control, parallel
from gql.graph.compiled import inlined
from gql.graph.simd import add_product
from gql.graph.subgraph import Subgraph

# Numbers are scaled to at most 2 to this power: sums of squares cannot overflow, and small differences survive.
SCALED_EXPONENT = 400


def matrix_of(graph: Subgraph, vectors: pa.Array, bytes_per_number: int) -> ndarray:
    """A row of finite float64 for each vertex, which may be read-only. The caller needs so much memory in all."""

    def refuse(vertex: int, fault: str) -> ArgumentError:
        return ArgumentError(f"vectors: the vector of {graph.vertices.name(vertex)} {fault}")

    if not len(vectors):
        return np.empty((0, 1))
    if vectors.null_count:
        raise refuse(pc.index(vectors.is_null(), True).as_py(), "is null; leave such vertices out with WHERE")
    is_list = isinstance(vectors.type, pa.ListType | pa.LargeListType | pa.FixedSizeListType)
    if not is_list or not any(
        test(vectors.type.value_type) for test in (pa.types.is_floating, pa.types.is_integer, pa.types.is_null)
    ):
        raise DataTypeError("vectors must be a list of numbers for each vertex, such as n.embedding or [n.x, n.y]")
    lengths = pc.list_value_length(vectors).to_numpy()
    length = int(lengths[0])
    if (other := int(np.argmax(lengths != length))) != 0:
        raise refuse(other, f"has length {lengths[other]}, but that of {graph.vertices.name(0)} has length {length}")
    if length == 0:
        raise refuse(0, "is empty")
    items = vectors.flatten()
    if items.null_count:
        raise refuse(pc.index(items.is_null(), True).as_py() // length, "holds a null")
    control.require_memory(len(items) * bytes_per_number, "the vectors", "narrow the MATCH, or use shorter vectors")
    matrix = items.to_numpy().astype(np.float64, copy=False).reshape(-1, length)
    finite = parallel.run_chunks(lambda start, end: np.isfinite(matrix[start:end]).all(axis=1), row_chunks(matrix))
    if not (is_finite := np.concatenate(finite)).all():
        vertex = int(np.argmin(is_finite))
        raise refuse(vertex, "holds NaN" if np.isnan(matrix[vertex]).any() else "holds an infinite number")
    return matrix


def row_chunks(matrix: ndarray, passes: int = 1) -> list[int]:
    """For work that reads each row so many times."""
    return parallel.even_chunks(len(matrix), 4 * parallel.CHUNK_WORK // (matrix.shape[1] * passes))


def magnitudes(matrix: ndarray) -> ndarray:
    """The greatest absolute value in each row."""
    parts = parallel.run_chunks(lambda start, end: np.abs(matrix[start:end]).max(axis=1), row_chunks(matrix))
    return np.concatenate(parts)


def common_shift(matrix: ndarray) -> int:
    """The power of two that scales the greatest number to `SCALED_EXPONENT`, and changes no digit of any."""
    return SCALED_EXPONENT - math.frexp(magnitudes(matrix).max())[1]


def shifted(numbers: ndarray, shifts: ndarray | int, out: ndarray | None = None) -> ndarray:
    """As `np.ldexp`, which is many times slower. In two steps, since one factor could overflow."""
    out = np.multiply(numbers, np.ldexp(1.0, shifts // 2), out=out)
    return np.multiply(out, np.ldexp(1.0, shifts - shifts // 2), out=out)


@inlined
def squared_distance(left: ndarray, row: int, right: ndarray, other_row: int) -> float:
    one, other, total = np.uint64(row), np.uint64(other_row), 0.0
    for axis in range(np.uint64(left.shape[1])):
        difference = left[one, axis] - right[other, axis]
        total = add_product(total, difference, difference)
    return total
