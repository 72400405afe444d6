"""Values of several kinds, as procedures receive them.

They come as an ordered dictionary array. Its dictionary is an Arrow union of the distinct values, in the order of the
language, so the indices say which values are equal and which come first.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa


def is_mixed(values: pa.Array) -> bool:
    of_type = values.type
    return bool(pa.types.is_dictionary(of_type) and of_type.ordered and pa.types.is_union(of_type.value_type))


def members(union: pa.UnionArray) -> Iterator[tuple[np.ndarray, pa.Array]]:
    """The rows and the values of each kind that occurs in a sparse union."""
    for member in range(union.type.num_fields):
        if len(rows := np.flatnonzero(union.type_codes.to_numpy() == member)):
            yield rows, union.field(member).take(rows)


def on_one_scale(values: pa.Array) -> pa.Array:
    """A union of numbers as integers or else floats, and one of dates and datetimes as datetimes. Others stay."""
    if not pa.types.is_union(values.type):
        return values
    parts = list(members(values))

    def as_type(wanted: pa.DataType, *, safe: bool) -> pa.Array:
        order = np.argsort(np.concatenate([rows for rows, _ in parts]))
        return pa.concat_arrays([part.cast(wanted, safe=safe) for _, part in parts]).take(order)

    types = {part.type for _, part in parts}
    if types and types <= {pa.int64(), pa.float64()}:
        with suppress(pa.ArrowInvalid):  # large integers stay exact if the floats are whole
            return as_type(pa.int64(), safe=True)
        return as_type(pa.float64(), safe=False)
    if types and types <= {pa.date32(), pa.timestamp("us")}:
        return as_type(pa.timestamp("us"), safe=True)
    return values


def followed_by(first: pa.Array, second: pa.Array) -> pa.Array:
    """One array after the other, as a union if their types differ."""
    if first.type == second.type:
        return pa.concat_arrays([first, second])
    codes = np.repeat(np.arange(2, dtype=np.int8), [len(first), len(second)])
    places = np.concatenate([np.arange(len(each), dtype=np.int32) for each in (first, second)])
    return pa.UnionArray.from_dense(pa.array(codes), pa.array(places), [first, second])
