"""Groups and sorts columns as openCypher does: 1 is the same as 1.0, and null sorts last."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.values import columns, kinds
from gql.values.columns import Column, numpy_of
from gql.values.kinds import kind

_KIND_ORDER = ("map", "vertex", "edge", "list", "path", "datetime", "date", "duration", "string", "boolean", "float")


def group_codes(keys: Sequence[Column], length: int) -> tuple[np.ndarray, int]:
    """A number for each row, the same for rows with the same keys and counted in order of first appearance."""
    if not keys:
        return np.zeros(length, np.int64), min(length, 1)
    codes, count = _encoded(_hashable(keys[0]))
    for key in keys[1:]:
        if count == length:
            break
        more, more_count = _encoded(_hashable(key))
        if more_count > 1:
            codes, count = _encoded(pa.array(codes * more_count + more)) if count > 1 else (more, more_count)
    return codes, count


def first_rows(codes: np.ndarray, count: int) -> np.ndarray:
    """Where each code first occurs."""
    first = np.empty(count, np.int64)
    first[codes[::-1]] = np.arange(len(codes) - 1, -1, -1)
    return first


def distinct_rows(keys: Sequence[Column], length: int) -> np.ndarray:
    return first_rows(*group_codes(keys, length))


def occurrences(codes: np.ndarray) -> np.ndarray:
    """For each row, how many earlier rows have its code."""
    order = np.argsort(codes, kind="stable")
    counts = np.bincount(codes)
    result = np.empty(len(codes), np.int64)
    result[order] = np.arange(len(codes)) - np.repeat(columns.starts_of(counts), counts)
    return result


def sort_order(keys: Sequence[tuple[Column, bool, bool]], length: int, first: int | None = None) -> np.ndarray:
    """The rows in stable order of (column, descending, nulls first) keys. Only the `first` ones need be right."""
    candidates = np.arange(length)
    if first is not None and 0 < first < length // 4 and kind(keys[0][0].type) in kinds.NUMBERS:
        candidates = _leading_rows(*keys[0], first)
        keys = [(column.take(candidates), descending, nulls_first) for column, descending, nulls_first in keys]
    sortable = []
    for column, descending, nulls_first in keys:
        places = -ranks(column) if descending else ranks(column)
        if column.null_count:
            places[~columns.present(column)] = -(2**62) if nulls_first else 2**62
        sortable.append(places)
    return candidates[np.lexsort(sortable[::-1])]


def _leading_rows(numbers: Column, descending: bool, nulls_first: bool, count: int) -> np.ndarray:
    """At least the first `count` rows and all that tie with them, without sorting."""
    rough = np.nan_to_num(numpy_of(numbers).astype(np.float64), nan=np.inf, posinf=np.inf, neginf=-np.inf)
    rough = -rough if descending else rough
    rough[~columns.present(numbers)] = -np.inf if nulls_first else np.inf
    return np.flatnonzero(rough <= np.partition(rough, count - 1)[count - 1])


def ranks(column: Column) -> np.ndarray:
    """Each value's place among the distinct ones, from 0. Null comes last."""
    if column.null_count == len(column):
        return np.zeros(len(column), np.int64)
    if pa.types.is_dictionary(column.type):
        return np.where(columns.present(column), ranks(column.dictionary)[numpy_of(column.indices)], 2**61)
    return numpy_of(pc.rank(_comparable(column), tiebreaker="dense")).astype(np.int64) - 1


def number_parts(numbers: Column) -> tuple[np.ndarray, np.ndarray]:
    """The nearest float, and what a large integer has beyond it. Comparing both in turn is exact."""
    values = numpy_of(numbers)
    if numbers.type == kinds.FLOAT:
        return values + 0.0, np.zeros(len(values), np.int64)
    nearest = values.astype(np.float64)
    return nearest, values - 2 * (nearest / 2).astype(np.int64) - np.fmod(nearest, 2).astype(np.int64)


def _encoded(column: Column) -> tuple[np.ndarray, int]:
    if len(column) > 1000 and pa.types.is_integer(column.type) and not column.null_count:
        values = numpy_of(column)
        lowest, span = values.min(), int(values.max()) - int(values.min()) + 1
        if span <= 4 * len(values):  # as with the rows of one table: indexing beats hashing
            places = (values - lowest).astype(np.int64, copy=False)
            first = first_rows(places, span)[places]
            is_first = first == np.arange(len(values))
            return (np.cumsum(is_first) - 1)[first], int(is_first.sum())
    encoded = pc.dictionary_encode(column, null_encoding="encode")
    return numpy_of(encoded.indices).astype(np.int64), len(encoded.dictionary)


def _hashable(column: Column) -> Column:
    if pa.types.is_dictionary(column.type) or column.type == kinds.NULL:
        return pa.array(ranks(column))
    return _comparable(column)


def _comparable(column: Column) -> Column:
    """A column of a flat type, in the same order and with the same ties."""
    if column.type == kinds.FLOAT:
        # Adding 0 turns -0 into 0, and every NaN gets the same bits.
        return pc.if_else(pc.is_nan(column), np.nan, pc.add(column, 0.0))
    if not pa.types.is_nested(column.type):
        return column
    own = kind(column.type)
    if own == "edge":
        return column.flatten()[0]
    if own == "list":
        items, lengths = columns.list_parts(column)
        return _sequences(ranks(items), lengths, column)
    if own == "mixed":
        parts = _mixed_parts(column)
    elif own == "map":
        boxes = [box for _, box in sorted(columns.map_boxes(column).items())]
        parts = [np.where(columns.present(box), ranks(columns.unboxed(box)) + 1, 0) for box in boxes]
    else:
        parts = [ranks(part) for part in column.flatten()]
    flat = np.column_stack(parts).ravel() if parts else np.empty(0, np.int64)
    return _sequences(flat, np.full(len(column), len(parts)), column)


def _sequences(places: np.ndarray, lengths: np.ndarray, nulls_like: Column) -> Column:
    """Big-endian bytes compare as the sequences of numbers do."""
    offsets = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64) * 8
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(places.astype(">u8").view(np.uint8))]
    result = pa.Array.from_buffers(pa.large_binary(), len(lengths), buffers)
    return pc.if_else(nulls_like.is_valid(), result, None) if nulls_like.null_count else result


def _mixed_parts(column: Column) -> list[np.ndarray]:
    kind_places, places = np.zeros(len(column), np.int64), np.zeros(len(column), np.int64)
    nearest, rest = np.zeros(len(column)), np.zeros(len(column), np.int64)
    for rows, values in columns.by_kind(column):
        if kind(values.type) in kinds.NUMBERS:
            kind_places[rows] = _KIND_ORDER.index("float")
            nearest[rows], rest[rows] = number_parts(values)
        else:
            kind_places[rows], places[rows] = _KIND_ORDER.index(kind(values.type)), ranks(values)
    return [kind_places, places, ranks(pa.array(nearest)), ranks(pa.array(rest))]
