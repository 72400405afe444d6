"""Takes columns apart and puts them together, whatever their kind."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.graph import control
from gql.values import kinds
from gql.values.kinds import kind

Column: TypeAlias = pa.Array

# Called directly, which halves the cost for a few rows.
_TAKE = pc.get_function("array_take")
NO_ROWS = np.empty(0, np.int64)
_STORED_AS = {kinds.FLOAT: "f8", kinds.VERTEX: "u8", kinds.DATE: "i4"}
_STORED_AS |= dict.fromkeys((kinds.INTEGER, kinds.DATETIME, kinds.DURATION), "i8")
_NUMPY_TYPES = {of_type.id: np.dtype(name) for of_type, name in _STORED_AS.items()}


def as_array(rows: np.ndarray | range) -> np.ndarray:
    return np.arange(rows.start, rows.stop) if isinstance(rows, range) else rows


def raw_numbers(column: Column) -> np.ndarray | None:
    """A view of numbers or times as they are stored. None for other kinds, and if there are nulls."""
    own = _NUMPY_TYPES.get(column.type.id)
    if own is None or column.null_count:
        return None
    if not len(column):
        return np.empty(0, own)
    return np.frombuffer(column.buffers()[1], own, len(column), column.offset * own.itemsize)


def of_numbers(numbers: np.ndarray, of_type: pa.DataType) -> Column:
    """The reverse of `raw_numbers`, for a contiguous array."""
    return pa.Array.from_buffers(of_type, len(numbers), [None, pa.py_buffer(numbers)], 0)


def numpy_of(column: Column, null: Any = 0) -> np.ndarray:
    if column.type == kinds.BOOLEAN and len(column) > 256:  # NumPy unpacks bits many times as fast
        truths = _unpacked(column)
        return truths if not column.null_count else truths | ~present(column) if null else truths & present(column)
    filled = column.fill_null(pa.scalar(null, column.type)) if column.null_count else column
    result: np.ndarray = filled.to_numpy(zero_copy_only=False)
    return result


def present(column: Column) -> np.ndarray:
    return numpy_of(column.is_valid()) if column.null_count else np.ones(len(column), bool)


def _unpacked(column: Column) -> np.ndarray:
    first, skipped = divmod(column.offset, 8)
    packed = np.frombuffer(column.buffers()[1], np.uint8)[first:]
    return np.unpackbits(packed, count=skipped + len(column), bitorder="little")[skipped:].view(bool)


def text_parts(texts: Column) -> tuple[np.ndarray, np.ndarray]:
    """Where each text starts among the bytes and the last ends; and the bytes, as UTF-8."""
    _, offsets, content = texts.buffers()
    return np.frombuffer(offsets, np.int64, len(texts) + 1, 8 * texts.offset), np.frombuffer(content or b"", np.uint8)


def joined_texts(parts: Sequence[Column]) -> Column:
    if count := len(parts[0]):
        require_rows(count, sum(each.nbytes for each in parts) / count, "strings")
    return pc.binary_join_element_wise(*parts, pa.scalar("", kinds.STRING))


def null_mask(column: Column) -> Column | None:
    return column.is_null() if column.null_count else None


def whole(column: pa.ChunkedArray) -> Column:
    if not column.num_chunks:  # pyarrow before 25 cannot combine these for a dictionary
        return pa.nulls(0, column.type)
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def require_rows(count: float, width: float, what: str) -> None:
    """Refuse rows of `width` bytes that would not fit, with the copy that working on them takes."""
    control.checkpoint()
    control.require_memory(2 * count * width, f"{count:,.0f} {what}", "narrow the query with WHERE or LIMIT")


def take(column: Column, rows: np.ndarray | Column) -> Column:
    if len(rows) > len(column) > 0 and (column.type.num_fields or column.type == kinds.STRING):
        require_rows(len(rows), column.nbytes / len(column), "values")
    if isinstance(rows, np.ndarray):
        if len(rows) > 1 and (numbers := raw_numbers(column)) is not None:
            return of_numbers(numbers.take(rows), column.type)
        if len(rows) == 1 and not column.type.num_fields and not pa.types.is_dictionary(column.type):
            return column.slice(int(rows[0]), 1)
        rows = of_numbers(rows, kinds.INTEGER) if rows.dtype == np.int64 and rows.flags.c_contiguous else pa.array(rows)
    return _TAKE.call([column, rows])


def optional(rows: np.ndarray) -> Column:
    """Row numbers for `take`, with null for each negative one."""
    return pa.array(rows, mask=rows < 0)


def repeated(column: Column, rows: np.ndarray | Column) -> Column:
    """Like `take`, but a list or map that many rows hold is stored once: the result is *shared*."""
    if len(rows) > len(column) and pa.types.is_nested(column.type) and kind(column.type) in ("list", "map"):
        own_rows = pa.array(np.arange(len(column)), mask=~present(column))
        return pa.DictionaryArray.from_arrays(own_rows.take(rows), column, safe=False)
    return take(column, rows)


def unshared(column: Column) -> Column:
    return take(column.dictionary, column.indices) if pa.types.is_dictionary(column.type) else column


def shared_parts(column: Column) -> tuple[Column, np.ndarray]:
    """The stored values of a column without nulls, and which of them each row holds."""
    if pa.types.is_dictionary(column.type):
        return column.dictionary, numpy_of(column.indices)
    return column, np.arange(len(column))


def concat(columns: Sequence[Column]) -> Column:
    if len(columns) < 2:
        return columns[0] if columns else pa.nulls(0)
    if all(pa.types.is_dictionary(each.type) and each.dictionary.equals(columns[0].dictionary) for each in columns):
        rows = pa.concat_arrays([each.indices for each in columns])
        return pa.DictionaryArray.from_arrays(rows, columns[0].dictionary, safe=False)
    if not pa.types.is_dictionary(first := columns[0].type) and all(each.type == first for each in columns):
        return pa.concat_arrays(columns)
    columns = [unshared(each) for each in columns]
    common = kinds.common_type(each.type for each in columns)
    return pa.concat_arrays([widened(each, common) for each in columns])


def scattered(length: int, parts: Sequence[tuple[np.ndarray, Column]]) -> Column:
    """A column that has each part's values at that part's ascending rows, and null in all other rows."""
    parts = [part for part in parts if len(part[0])] or parts[:1]
    if len(parts) == 1 and len(parts[0][0]) == length:
        return parts[0][1]
    rows, values = np.concatenate([NO_ROWS, *(rows for rows, _ in parts)]), concat([values for _, values in parts])
    if len(rows) == length and (numbers := raw_numbers(values)) is not None:
        ordered = np.empty_like(numbers)
        ordered[rows] = numbers
        return of_numbers(ordered, values.type)
    places = np.full(length, -1)
    places[rows] = np.arange(len(rows))
    return take(values, places) if len(rows) == length else values.take(optional(places))


def by_kind(column: Column) -> Iterator[tuple[np.ndarray, Column]]:
    """(rows, their values) for each kind that occurs, leaving out nulls."""
    for variant in column.flatten() if kind(column.type) == "mixed" else [column]:
        if variant.null_count < len(variant):
            rows = np.flatnonzero(present(variant))
            yield rows, variant.take(rows) if variant.null_count else variant


def narrowed(column: Column) -> Column:
    """No longer mixed, if all its values are of one kind."""
    if kind(column.type) != "mixed":
        return column
    filled = [variant for variant in column.flatten() if variant.null_count < len(variant)]
    return column if len(filled) > 1 else filled[0] if filled else pa.nulls(len(column))


def unified(column: Column) -> Column:
    """Like `narrowed`, but integers among floats become the nearest floats, and dates among datetimes midnights."""
    column = narrowed(column)
    if kind(column.type) != "mixed":
        return column
    parts = list(by_kind(column))
    common = {kinds.NUMBERS: kinds.FLOAT, kinds.MOMENTS: kinds.DATETIME}
    for family, wanted in common.items():
        if all(kind(values.type) in family for _, values in parts):
            return scattered(len(column), [(rows, values.cast(wanted, safe=False)) for rows, values in parts])
    return column


def without_calendar(column: Column) -> Column:
    """The column with each `ELAPSED` value, at any depth, as the plain duration that it equals."""
    if not kinds.holds(column.type, kinds.ELAPSED):
        return column
    column = unshared(column)
    if column.type == kinds.ELAPSED:
        return column.flatten()[1]
    if kind(column.type) == "list":
        items, lengths = list_parts(column)
        return list_of(without_calendar(items), lengths, null_mask(column))
    if kind(column.type) == "map":
        boxes = {key: boxed(without_calendar(unboxed(box)), null_mask(box)) for key, box in map_boxes(column).items()}
        return map_of_boxes(boxes, len(column), null_mask(column))
    return scattered(len(column), [(rows, without_calendar(values)) for rows, values in by_kind(column)])


def other_kind(column: Column, wanted: str) -> str | None:
    """For a message: a kind in a `narrowed` column that is not the wanted one, such as 'an integer'."""
    found = (
        [kind(values.type) for _, values in by_kind(column)] if kind(column.type) == "mixed" else [kind(column.type)]
    )
    return next((kinds.described(each) for each in found if each not in (wanted, "null")), None)


def widened(column: Column, wider: pa.DataType) -> Column:
    if column.type == wider:
        return column
    if column.type == kinds.NULL:
        return pa.nulls(len(column), wider)
    if kind(wider) == "list":
        items, lengths = list_parts(column)
        return list_of(widened(items, wider.value_type), lengths, null_mask(column))
    names = [field.name for field in column.type] if kind(column.type) == kind(wider) else [f"?{kind(column.type)}"]
    fields = dict(zip(names, column.flatten() if kind(column.type) == kind(wider) else [column], strict=True))

    def child(field: pa.Field) -> Column:
        own = fields.get(field.name, pa.nulls(len(column)))
        if field.name.startswith(":") and own.type not in (kinds.NULL, field.type):
            return boxed(widened(own.flatten()[0], field.type.field(0).type), null_mask(own))
        return widened(own, field.type)

    return pa.StructArray.from_arrays([child(field) for field in wider], fields=list(wider), mask=null_mask(column))


def starts_of(lengths: np.ndarray) -> np.ndarray:
    return np.cumsum(lengths) - lengths


def owners_of(lengths: np.ndarray) -> np.ndarray:
    """For each item of consecutive lists, the number of its list."""
    return np.repeat(np.arange(len(lengths)), lengths)


def runs(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The ranges from each start, one after the other."""
    return np.arange(lengths.sum()) + np.repeat(starts - starts_of(lengths), lengths)


def positions(
    starts: np.ndarray, lengths: np.ndarray, totals: np.ndarray, skipped: int = 0, most: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """For some of the items of `runs`: the number of its run, and the item. `totals` is the running sum of lengths."""
    count = int(totals[-1]) - skipped if most is None else min(int(totals[-1]) - skipped, most)
    if len(starts) == 1:
        return np.zeros(count, np.int64), np.arange(starts[0] + skipped, starts[0] + skipped + count)
    first, own = 0, lengths
    if most is not None:
        first, last = totals.searchsorted((skipped, skipped + count - 1), "right")
        starts, lengths, totals = (
            starts[first : last + 1],
            lengths[first : last + 1],
            totals[first : last + 1] - skipped,
        )
        own = np.diff(totals.clip(max=count), prepend=0)
    if count > 1024 and count < 8 * len(own):  # for short runs a running sum beats `repeat`
        places = np.bincount(totals[:-1], minlength=count + 1)[:count].cumsum()
    else:
        places = np.arange(len(own)).repeat(own)
    items = (starts + lengths - totals).take(places)
    items += np.arange(count)
    return places + first if first else places, items


def list_parts(lists: Column) -> tuple[Column, np.ndarray]:
    """All the items, and each list's length. A null list has none."""
    return lists.flatten(), numpy_of(pc.list_value_length(lists))


def list_of(items: Column, lengths: np.ndarray, mask: Column | None = None) -> Column:
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return pa.LargeListArray.from_arrays(offsets, unshared(items), mask=mask)


def grouped_lists(items: Column, owners: np.ndarray, count: int) -> Column:
    """One list per owner, holding its items in their order."""
    return list_of(items.take(np.argsort(owners, kind="stable")), np.bincount(owners, minlength=count))


def joined_lists(lists: Sequence[Column]) -> Column:
    """Row by row, the lists one after the other."""
    parts = [list_parts(each) for each in lists]
    owners = np.concatenate([owners_of(lengths) for _, lengths in parts])
    return grouped_lists(concat([items for items, _ in parts]), owners, len(lists[0]))


def singletons(items: Column) -> Column:
    return list_of(items, np.ones(len(items), np.int64))


def boxed(values: Column, absent: Column | None = None) -> Column:
    return pa.StructArray.from_arrays([unshared(values)], ["value"], mask=absent)


def map_of_boxes(boxes: Mapping[str, Column], length: int, mask: Column | None = None) -> Column:
    names = ["map", *(f":{key}" for key in boxes)]
    return pa.StructArray.from_arrays([pa.nulls(length), *boxes.values()], names, mask=mask)


def map_of(entries: Mapping[str, Column], length: int) -> Column:
    return map_of_boxes({key: boxed(values) for key, values in entries.items()}, length)


def map_boxes(maps: Column) -> dict[str, Column]:
    return dict(zip(kinds.map_entries(maps.type), maps.flatten()[1:], strict=True))


def unboxed(box: Column) -> Column:
    return box.flatten()[0]


def edges_of(references: np.ndarray, sources: np.ndarray, targets: np.ndarray) -> Column:
    return pa.StructArray.from_arrays([references, sources, targets], fields=list(kinds.EDGE))


def periods_of(months: np.ndarray, microseconds: np.ndarray) -> Column:
    """Those without months are plain durations."""
    rows, others = np.flatnonzero(months), np.flatnonzero(months == 0)
    periods = pa.StructArray.from_arrays([months[rows], microseconds[rows]], fields=list(kinds.PERIOD))
    return scattered(len(months), [(others, pa.array(microseconds[others]).cast(kinds.DURATION)), (rows, periods)])


def paths_of(vertices: Column, edges: Column) -> Column:
    return pa.StructArray.from_arrays([vertices, edges], fields=list(kinds.PATH))


def references(entities: Column) -> np.ndarray:
    """Of vertices or edges; 0 for null."""
    return numpy_of(entities.flatten()[0] if entities.type == kinds.EDGE else entities)
