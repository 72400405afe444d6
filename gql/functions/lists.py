"""Functions of lists. Places count from 0, and negative ones from the end."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import ArgumentError
from gql.functions.table import INTEGER, LIST, function, operator
from gql.values import columns, kinds
from gql.values.columns import Column, numpy_of
from gql.values.kinds import kind


def _layout(lists: Column) -> tuple[Column, np.ndarray, np.ndarray]:
    """The stored items, and where each row's list starts among them and how long it is."""
    stored, chosen = columns.shared_parts(lists)
    items, lengths = columns.list_parts(stored)
    return items, columns.starts_of(lengths)[chosen], lengths[chosen]


def as_list(values: Column) -> Column:
    return values if kind(values.type) == "list" else columns.singletons(values)


def item_at(lists: Column, index: np.ndarray | int) -> Column:
    items, starts, lengths = _layout(lists)
    places = np.where(index < 0, index + lengths, index)
    return columns.take(items, columns.optional(np.where((places >= 0) & (places < lengths), starts + places, -1)))


@operator("[..]", LIST, INTEGER, INTEGER, shared=True, gives="argument")
def _slice(lists: Column, start: Column, end: Column) -> Column:
    items, starts, lengths = _layout(lists)
    first, last = (np.clip(each + lengths * (each < 0), 0, lengths) for each in (numpy_of(start), numpy_of(end)))
    sizes = np.maximum(last - first, 0)
    columns.require_rows(sizes.sum(), 8, "list items")
    return columns.list_of(columns.take(items, columns.runs(starts + first, sizes)), sizes)


@function("size", ("list", "string"), shared=True, aliases=("char_length", "character_length"))
def size(value: Column) -> Column:
    """The number of items of a list, or of characters of a string."""
    return pc.utf8_length(value) if value.type == kinds.STRING else pa.array(_layout(value)[2])


@function("isEmpty", ("list", "string", "map"))
def _is_empty(value: Column) -> Column:
    """Whether a list, string or map has nothing in it."""
    if kind(value.type) != "map":
        return pc.equal(size(value), 0)
    return pa.array(sum(map(columns.present, columns.map_boxes(value).values()), np.zeros(len(value))) == 0)


@function("head", LIST, shared=True, gives="item")
def _head(list: Column) -> Column:
    """The first item."""
    return item_at(list, 0)


@function("last", LIST, shared=True, gives="item")
def _last(list: Column) -> Column:
    """The last item."""
    return item_at(list, -1)


@function("tail", LIST, shared=True, gives="argument")
def _tail(list: Column) -> Column:
    """All but the first item."""
    return _slice(list, pa.repeat(1, len(list)), size(list))


@function("reverse", ("list", "string"), gives="argument")
def reverse(value: Column) -> Column:
    """A list or string, back to front."""
    if value.type == kinds.STRING:
        return pc.utf8_reverse(value)
    items, starts, lengths = _layout(value)
    return columns.list_of(items.take(np.repeat(2 * starts + lengths - 1, lengths) - np.arange(len(items))), lengths)


@function("range", INTEGER, INTEGER, INTEGER)
def _range(start: Column, end: Column, step: Column | None = None) -> Column:
    """The integers from `start` to `end`, both included."""
    first, last = numpy_of(start), numpy_of(end)
    steps = np.ones(len(first), np.int64) if step is None else numpy_of(step)
    if not steps.all():
        raise ArgumentError("the step of range cannot be 0")
    # Unsigned, the distance between any two integers fits.
    span = np.where(steps > 0, last - first, first - last).view(np.uint64)
    gaps = np.where(np.where(steps > 0, last >= first, last <= first), span // np.abs(steps).view(np.uint64), -1.0)
    columns.require_rows((gaps + 1).sum(), 16, "list items")
    lengths = gaps.astype(np.int64) + 1
    counted = columns.runs(np.zeros(len(first), np.int64), lengths)
    return columns.list_of(pa.array(np.repeat(first, lengths) + counted * np.repeat(steps, lengths)), lengths)
