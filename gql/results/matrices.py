"""A column as a NumPy array, with a dimension for each level of lists."""

import numpy as np
import pyarrow as pa

from gql.errors import DataTypeError
from gql.values import columns, convert, kinds
from gql.values.columns import Column


def as_ndarray(name: str, column: Column) -> np.ndarray:
    """Null becomes NaN among numbers, NaT among times, and None elsewhere."""
    shape = [len(column)]
    column = _plain(column)
    while pa.types.is_large_list(column.type) or pa.types.is_list(column.type):
        items, lengths = columns.list_parts(column)
        per_row = len(column) // max(shape[0], 1)
        if column.null_count:
            row = int(np.argmin(columns.present(column))) // per_row + 1
            raise DataTypeError(f"{name} has null for a list in row {row}; leave such rows out with WHERE")
        if len(odd := np.flatnonzero(lengths != lengths[:1])):
            found = f"{lengths[0]} in row 1, but {lengths[odd[0]]} in row {odd[0] // per_row + 1}"
            raise DataTypeError(f"the lists in {name} must be equally long for an array, and have {found}")
        shape.append(int(lengths[0]) if len(lengths) else 0)
        column = _plain(items)
    if column.type == kinds.NULL:
        return np.full(shape, np.nan)
    if pa.types.is_nested(column.type):
        if not _has_only_numbers(column):
            raise DataTypeError(f"{name} holds maps, vertices, edges or values of several kinds, unlike an array")
        column = convert.to_arrow(column)
    return np.asarray(column.to_numpy(zero_copy_only=False, writable=True)).reshape(shape)


def _plain(column: Column) -> Column:
    column = columns.unshared(column)
    return columns.narrowed(column) if pa.types.is_struct(column.type) and column.type.num_fields > 1 else column


def _has_only_numbers(column: Column) -> bool:
    return all(kinds.kind(values.type) in kinds.NUMBERS for _, values in columns.by_kind(column))
