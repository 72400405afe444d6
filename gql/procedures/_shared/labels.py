"""Labels of any type as small integers, so that kernels can compare and count them."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import DataTypeError
from gql.graph import control, parallel
from gql.graph.compiled import kernel
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.mixed import is_mixed

# Long columns are split at the median of about so many of their values.
_SAMPLE = 100


@dataclass(frozen=True)
class Labels:
    """`codes` are uint32 places in the sorted `distinct` values. NULL has the code `missing`, after all others."""

    codes: np.ndarray
    distinct: pa.Array

    @property
    def missing(self) -> int:
        return len(self.distinct)

    def column(self, codes: np.ndarray) -> pa.Array:
        control.checkpoint()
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
    if is_mixed(values):
        return _encoded_mixed(values)
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_nested(values.type):
        raise DataTypeError(f"{parameter} must be a single value such as a number or a string, not a list or a map")
    if values.null_count == len(values):
        return Labels(np.zeros(len(values), np.uint32), values[:0])
    if pa.types.is_floating(values.type):
        # NaN has no place in an order, and adding zero makes -0.0 the same label as 0.0.
        values = pc.if_else(pc.is_nan(values), None, pc.add(values, pa.scalar(0, values.type)))
    try:
        return _encoded_in_pieces(values)
    except pa.ArrowNotImplementedError:
        raise DataTypeError(f"{parameter} must be a value that can be ordered, such as a number or a string") from None


def numbered(labels: np.ndarray) -> tuple[np.ndarray, int]:
    """Integer labels renumbered from 0 in order of first appearance, and how many there are."""
    numbers = np.empty(len(labels), np.uint32)
    return numbers, _number(labels, np.zeros(int(labels.max(initial=0)) + 1, np.uint32), numbers)


def _encoded_mixed(values: pa.DictionaryArray) -> Labels:
    """They come ranked. NaN, which is the last if it occurs, counts as NULL."""
    last = values.dictionary[-1].as_py()
    count = len(values.dictionary) - (isinstance(last, float) and math.isnan(last))
    return Labels(values.indices.fill_null(count).to_numpy().astype(np.uint32), values.dictionary[:count])


def _encoded_in_pieces(values: pa.Array) -> Labels:
    """Arrow takes seconds to hash or sort millions of distinct values, and cannot be stopped meanwhile."""
    pieces = []
    for start, end in pairwise(parallel.even_chunks(len(values))):
        control.checkpoint()
        pieces.append(values[start:end].dictionary_encode())
    ranks, distinct = _ranked(pa.concat_arrays([piece.dictionary for piece in pieces]))
    codes, missing = [], np.uint32(len(distinct))
    for piece in pieces:
        own, ranks = np.split(ranks, [len(piece.dictionary)])
        codes.append(np.append(own, missing)[piece.indices.fill_null(len(own)).to_numpy()])
    return Labels(np.concatenate(codes), distinct)


def _ranked(values: pa.Array) -> tuple[np.ndarray, pa.Array]:
    """The place of each value among the sorted distinct ones, and those. None may be NULL."""
    control.checkpoint()
    sample = values[:: len(values) // _SAMPLE + 1].unique().sort()
    if len(values) <= parallel.CHUNK_WORK or len(sample) == 1:
        found = values.dictionary_encode()
        order = pc.array_sort_indices(found.dictionary).to_numpy()
        places = np.empty(len(order), np.uint32)
        places[order] = np.arange(len(order))
        return places[found.indices.to_numpy()], found.dictionary.take(order)
    is_low = pc.less(values, sample[len(sample) // 2]).to_numpy(zero_copy_only=False)
    ranks = np.empty(len(values), np.uint32)
    ranks[is_low], low = _ranked(values.filter(is_low))
    ranks[~is_low], high = _ranked(values.filter(~is_low))
    ranks[~is_low] += len(low)
    return ranks, pa.concat_arrays([low, high])


@kernel
def _number(labels: np.ndarray, known: np.ndarray, numbers: np.ndarray) -> int:
    count = 0
    for vertex in range(len(labels)):
        if known[labels[vertex]] == 0:
            count += 1
            known[labels[vertex]] = count
        numbers[vertex] = known[labels[vertex]] - 1
    return count
