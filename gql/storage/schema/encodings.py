"""How an open graph stores a value of any kind: in a column of its own type, or else as integers."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from gql.errors import DataTypeError
from gql.values import columns, kinds
from gql.values.columns import Column, numpy_of
from gql.values.kinds import kind

_AS_INTEGERS = {"duration": kinds.DURATION, "time": kinds.TIME}


def storable_parts(values: Column, name: str) -> Iterator[tuple[np.ndarray, Column, str]]:
    """(rows, their values in a type that a column can have, the encoding), leaving out nulls."""
    for rows, part in columns.by_kind(columns.unshared(columns.without_calendar(values))):
        for inner, alike in _by_item_kind(part, name) if kind(part.type) == "list" else [(None, part)]:
            yield rows if inner is None else rows[inner], *_encoded(alike, name)


def decoded(values: Column, encoding: str) -> Column:
    """Of values without nulls."""
    if not encoding:
        return values
    if kinds.depth(values.type) > (encoding == "period"):
        items, lengths = columns.list_parts(values)
        rows = np.flatnonzero(columns.present(items))
        return columns.list_of(columns.scattered(len(items), [(rows, decoded(items.take(rows), encoding))]), lengths)
    if encoding == "period":
        return columns.periods_of(*numpy_of(values.flatten()).reshape(-1, 2).T)
    return values.cast(_AS_INTEGERS[encoding])


def _encoded(values: Column, name: str) -> tuple[Column, str]:
    own = kind(values.type)
    if own == "list":
        items, lengths = columns.list_parts(values)
        stored, encoding = _encoded(columns.narrowed(items), name)
        return columns.list_of(stored, lengths, columns.null_mask(values)), encoding
    if own == "period":
        pairs = np.column_stack([numpy_of(each) for each in values.flatten()]).ravel()
        return columns.list_of(pa.array(pairs), np.full(len(values), 2), columns.null_mask(values)), own
    if own in _AS_INTEGERS:
        return values.cast(kinds.INTEGER), own
    if own in ("map", "vertex", "edge", "path", "mixed"):
        held = "a list of values of different kinds" if own == "mixed" else kinds.described(own)
        raise DataTypeError(f"the property {name} cannot hold {held}")
    return values, ""


def _by_item_kind(lists: Column, name: str) -> Iterator[tuple[np.ndarray | None, Column]]:
    """Lists whose innermost items are of one kind. Integers among floats become floats, as in Neo4j."""
    innermost = lists.type
    while kind(innermost) == "list":
        innermost = innermost.value_type
    if kind(innermost) != "mixed":
        yield None, lists
        return
    codes = np.full(len(lists), -1)
    variants = sorted(_innermost_items(lists, np.arange(len(lists))), key=lambda each: each[1] == kinds.FLOAT)
    for code, (owners, _) in enumerate(variants):
        codes[owners] = code
    for code in np.unique(codes).tolist():
        own, own_lengths = columns.list_parts(lists.take(rows := np.flatnonzero(codes == code)))
        parts = list(columns.by_kind(own))
        if {kind(each.type) for _, each in parts} == {*kinds.NUMBERS}:
            try:
                own = columns.scattered(len(own), [(places, each.cast(kinds.FLOAT)) for places, each in parts])
            except pa.ArrowInvalid:
                raise DataTypeError(f"the property {name} cannot hold floats with such large integers") from None
        yield rows, columns.list_of(columns.narrowed(own), own_lengths)


def _innermost_items(values: Column, owners: np.ndarray) -> Iterator[tuple[np.ndarray, pa.DataType]]:
    """For each kind of item at each depth: the owners of the values that hold such an item, and its type."""
    for rows, part in columns.by_kind(values):
        if kind(part.type) == "list":
            items, lengths = columns.list_parts(part)
            yield from _innermost_items(items, np.repeat(owners[rows], lengths))
        else:
            yield owners[rows], part.type
