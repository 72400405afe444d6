"""Groups and sorts columns as openCypher does: 1 is the same as 1.0, a date as its midnight, and null sorts last."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.values import columns, kinds, times
from gql.values.columns import Column, numpy_of
from gql.values.kinds import kind

# The order of values of different kinds. Kinds that stand together are compared by value.
_FAMILIES: list[tuple[str, ...]] = [("map",), ("vertex",), ("edge",), ("list",), ("path",), kinds.MOMENTS, ("time",)]
_FAMILIES += [("duration", "elapsed"), ("period",), ("string",), ("boolean",), kinds.NUMBERS]
_FAMILY_OF = {name: place for place, family in enumerate(_FAMILIES) for name in family}

# What rows are grouped by: a column, or integers.
Key: TypeAlias = Column | np.ndarray


def groups(keys: Sequence[Key], length: int) -> tuple[np.ndarray, np.ndarray]:
    """A number for each row, the same for rows with the same keys and counted in order of first appearance; and the
    first row that has each number."""
    if not keys or length < 2:
        return np.zeros(length, np.int64), np.zeros(min(length, 1), np.int64)
    packed, span = _numbered(keys[0])
    for key in keys[1:]:
        more, more_span = _numbered(key)
        if span * more_span >= 2**62:
            packed, firsts = _grouped(packed, span)
            if (span := len(firsts)) == length:
                return packed, firsts
        packed, span = packed * more_span + more, span * more_span
    return _grouped(packed, span)


def group_codes(keys: Sequence[Key], length: int) -> tuple[np.ndarray, int]:
    """The numbers of `groups`, and how many there are."""
    codes, firsts = groups(keys, length)
    return codes, len(firsts)


def distinct_pairs(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In order, of integers from 0 to 2^31."""
    bits = int(second.max(initial=0)).bit_length()
    packed = first << bits | second
    if int(first.max(initial=0)).bit_length() + bits <= 32:  # which sort in half the time
        packed = packed.astype(np.uint32)
    packed.sort()
    is_first = np.ones(len(packed), bool)
    np.not_equal(packed[1:], packed[:-1], out=is_first[1:])
    packed = packed.take(is_first.nonzero()[0]).astype(np.int64, copy=False)
    return packed >> bits, packed & (1 << bits) - 1


def sorted_distinct(numbers: np.ndarray) -> np.ndarray:
    """NumPy's `unique` hashes, which takes many times as long."""
    numbers = np.sort(numbers)
    return numbers[np.append(True, numbers[1:] != numbers[:-1])] if len(numbers) else numbers


def first_rows(codes: np.ndarray, count: int) -> np.ndarray:
    """Where each code first occurs."""
    first = np.empty(count, np.int64)
    first[codes[::-1]] = np.arange(len(codes) - 1, -1, -1)
    return first


def distinct_rows(keys: Sequence[Key], length: int) -> np.ndarray:
    return groups(keys, length)[1]


def occurrences(codes: np.ndarray) -> np.ndarray:
    """For each row, how many earlier rows have its code."""
    order = np.argsort(codes, kind="stable")
    counts = np.bincount(codes)
    result = np.empty(len(codes), np.int64)
    result[order] = np.arange(len(codes)) - np.repeat(columns.starts_of(counts), counts)
    return result


def places_among(keys: Column | pa.ChunkedArray, known: Column) -> np.ndarray:
    """Where each integer or text first stands among the known ones, which have no null; or -1."""
    numbers = columns.raw_numbers(known) if known.type == kinds.INTEGER and len(known) else None
    if numbers is None or (span := int(numbers.max()) - int(numbers.min()) + 1) > 4 * (len(keys) + len(known)):
        found = pc.index_in(keys, known, skip_nulls=True)
        return numpy_of(found if isinstance(found, pa.Array) else columns.whole(found), -1).astype(np.int64)
    table, places, lowest = np.full(span + 1, -1), [columns.NO_ROWS], numbers.min()
    table[numbers[::-1] - lowest] = np.arange(len(numbers) - 1, -1, -1)
    for chunk in [keys] if isinstance(keys, pa.Array) else keys.chunks:
        own = table.take(np.minimum((numpy_of(chunk) - lowest).view(np.uint64), span).view(np.int64))
        places.append(np.where(columns.present(chunk), own, -1) if chunk.null_count else own)
    return np.concatenate(places)


def sort_order(keys: Sequence[tuple[Column, bool, bool]], length: int) -> np.ndarray:
    """The rows in stable order of (column, descending, nulls first) keys."""
    if length < 2:
        return np.arange(length)
    sortable = []
    for column, descending, nulls_first in keys:
        numbers = None if column.type == kinds.FLOAT else columns.raw_numbers(column)
        places = ranks(column) if numbers is None else numbers
        places = ~places if descending else places
        if column.null_count:
            places[~columns.present(column)] = -(2**62) if nulls_first else 2**62
        sortable.append(places)
    return np.lexsort(sortable[::-1]) if sortable[1:] else sortable[0].argsort(kind="stable")


def leading_rows(column: Column, descending: bool, nulls_first: bool, count: int) -> np.ndarray | None:
    """At least the first `count` rows and all that tie with them, if those can be found without sorting."""
    if column.type == kinds.STRING and len(column) - column.null_count > count:
        direction = "descending" if descending else "ascending"
        bar = pc.min_max(column.take(pc.select_k_unstable(column, count, [("", direction)])))[
            "min" if descending else "max"
        ]
        return np.flatnonzero(numpy_of((pc.greater_equal if descending else pc.less_equal)(column, bar), nulls_first))
    if (rough := columns.raw_numbers(column)) is not None and column.type != kinds.FLOAT:
        rough = ~rough if descending else rough
    elif kind(column.type) in (*kinds.NUMBERS, "datetime", "duration"):
        rough = numpy_of(column if column.type == kinds.FLOAT else column.cast(kinds.INTEGER)).astype(np.float64)
        rough = np.nan_to_num(rough, copy=False, nan=np.inf, posinf=np.inf, neginf=-np.inf)
        rough = -rough if descending else rough
        rough[~columns.present(column)] = -np.inf if nulls_first else np.inf
    else:
        return None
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


def _numbered(key: Key) -> tuple[np.ndarray, int]:
    """A number from 0 for each row, the same just for equal keys; and a bound on those of at most 2^32."""
    numbers = key if isinstance(key, np.ndarray) else None if key.type == kinds.FLOAT else columns.raw_numbers(key)
    if numbers is not None:
        lowest = numbers.min()
        if (span := int(numbers.max()) - int(lowest) + 1) <= 2**32:
            return (numbers - lowest if lowest else numbers).astype(np.int64, copy=False), span
    encoded = pc.dictionary_encode(_hashable(key) if numbers is None else pa.array(numbers), null_encoding="encode")
    return numpy_of(encoded.indices).astype(np.int64), len(encoded.dictionary)


def _grouped(numbers: np.ndarray, span: int) -> tuple[np.ndarray, np.ndarray]:
    length = len(numbers)
    if span <= 8 * length + 1024:  # as with the rows of one table: indexing beats sorting
        table = np.full(span, length)
        sample = min(length, 64 * span)  # few groups have all appeared early on
        table[numbers[:sample][::-1]] = np.arange(sample - 1, -1, -1)
        if sample < length and table.max() == length:
            table[numbers[::-1]] = np.arange(length - 1, -1, -1)
        firsts = np.sort(table[table < length])
        table[numbers.take(firsts)] = np.arange(len(firsts))
        return table.take(numbers), firsts
    bits = length.bit_length()
    if span.bit_length() + bits > 63:
        codes = numpy_of(pc.dictionary_encode(pa.array(numbers)).indices).astype(np.int64)
        return codes, first_rows(codes, int(codes.max()) + 1)
    packed = numbers << bits | np.arange(length)
    packed.sort()
    rows, packed = packed & (1 << bits) - 1, packed >> bits
    is_first = np.ones(length, bool)
    np.not_equal(packed[1:], packed[:-1], out=is_first[1:])
    own_firsts = rows.take(is_first.nonzero()[0])
    firsts, codes = np.sort(own_firsts), np.empty(length, np.int64)
    codes[firsts] = np.arange(len(firsts))
    codes[rows] = codes.take(own_firsts).take(is_first.cumsum() - 1)
    return codes, firsts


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
    if own == "elapsed":
        return columns.without_calendar(column)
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
        kind_places[rows] = _FAMILY_OF[name := kind(values.type)]
        if name in kinds.NUMBERS:
            nearest[rows], rest[rows] = number_parts(values)
        elif name in (*kinds.MOMENTS, "duration", "elapsed"):
            rest[rows] = times.ticks(values)
        else:
            places[rows] = ranks(values)
    return [kind_places, places, ranks(pa.array(nearest)), ranks(pa.array(rest))]
