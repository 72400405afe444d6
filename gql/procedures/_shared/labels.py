"""Labels of any type as small integers, so that kernels can compare and count them."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import DataTypeError
from gql.graph import control
from gql.graph.subgraph import Subgraph


@dataclass(frozen=True)
class Labels:
    """`codes` are uint32 places in the sorted `distinct` values. NULL has the code `missing`, after all others."""

    codes: np.ndarray
    distinct: pa.Array

    @property
    def missing(self) -> int:
        return len(self.distinct)

    def column(self, codes: np.ndarray) -> pa.Array:
        return self.distinct.take(pa.array(codes, mask=codes == self.missing))

    def descending(self) -> "Labels":
        codes = np.where(self.codes == self.missing, self.codes, self.missing - 1 - self.codes.astype(np.int64))
        return Labels(codes.astype(np.uint32), self.distinct.take(np.arange(self.missing)[::-1]))


def initial_labels(graph: Subgraph, initial: pa.Array | None = None) -> Labels:
    """The given values, or else the vertices' names."""
    if initial is None:
        return Labels(np.arange(graph.vertex_count, dtype=np.uint32), graph.vertex_column())
    return encoded(initial, "initial")


def encoded(values: pa.Array, parameter: str) -> Labels:
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    if isinstance(values, pa.ExtensionArray):
        stored = encoded(values.storage, parameter)
        return Labels(stored.codes, pa.ExtensionArray.from_storage(values.type, stored.distinct))
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_nested(values.type):
        raise DataTypeError(f"{parameter} must be a single value such as a number or a string, not a list or a map")
    if values.null_count == len(values):
        return Labels(np.zeros(len(values), np.uint32), values[:0])
    if pa.types.is_floating(values.type):
        # NaN has no place in an order, and adding zero makes -0.0 the same label as 0.0.
        values = pc.if_else(pc.is_nan(values), None, pc.add(values, pa.scalar(0, values.type)))
    found = values.dictionary_encode()
    control.checkpoint()
    try:
        order = pc.array_sort_indices(found.dictionary).to_numpy()
    except pa.ArrowNotImplementedError:
        raise DataTypeError(f"{parameter} must be a value that can be ordered, such as a number or a string") from None
    control.checkpoint()
    ranks = np.full(len(order) + 1, len(order), np.uint32)
    ranks[order] = np.arange(len(order))
    return Labels(ranks[found.indices.fill_null(len(order)).to_numpy()], found.dictionary.take(order))
