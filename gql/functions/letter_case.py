"""Unicode's full case mapping. Arrow's maps one character to one, and without regard to its neighbours."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.graph import control
from gql.values import kinds
from gql.values.columns import Column, numpy_of

# Python takes many times the size of the text while it maps.
_BYTES_AT_ONCE = 1 << 20


def upper(text: Column) -> Column:
    return pc.ascii_upper(text) if _is_ascii(text) else _mapped(text, str.upper)


def lower(text: Column) -> Column:
    return pc.ascii_lower(text) if _is_ascii(text) else _mapped(text, str.lower)


def _is_ascii(text: Column) -> bool:
    return bool(pc.all(pc.string_is_ascii(text), min_count=0).as_py())


def _mapped(text: Column, mapping: Callable[[str], str]) -> Column:
    portions = np.cumsum(numpy_of(pc.binary_length(text))) // _BYTES_AT_ONCE
    bounds = [0, *(np.flatnonzero(np.diff(portions)) + 1).tolist(), len(text)]
    return pa.concat_arrays([_mapped_as_one(text[start:end], mapping) for start, end in pairwise(bounds)])


def _mapped_as_one(text: Column, mapping: Callable[[str], str]) -> Column:
    """Each string gets a NUL at its end, which ends a word and which no mapping adds or removes."""
    control.checkpoint()
    ended = pc.binary_join_element_wise(text, pa.scalar("", kinds.STRING), pa.scalar("\0", kinds.STRING))
    ends = np.cumsum(numpy_of(pc.binary_length(ended)))
    before = np.frombuffer(ended.buffers()[2], np.uint8, ends[-1])
    after = np.frombuffer(mapping(str(before.data, "utf-8")).encode(), np.uint8)
    # The strings may hold NULs of their own.
    marks = np.flatnonzero(after == 0)[np.searchsorted(np.flatnonzero(before == 0), ends - 1)]
    offsets = np.append(0, marks - np.arange(len(marks)))
    return pa.LargeStringArray.from_buffers(len(text), pa.py_buffer(offsets), pa.py_buffer(np.delete(after, marks)))
