"""The vertices of a subgraph: their order, their names, and how an argument finds one."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.graph.parallel import even_chunks, run_chunks

_NAMES_AT_ONCE = 1 << 15
_INTEGER = re.compile(r"-?(0|[1-9][0-9]{0,18})")


def vertex_names(type_name: str, keys: pa.Array) -> pa.Array:
    return pc.binary_replace_slice(keys.cast(pa.large_string()), 0, 0, f"{type_name}:")


def as_key(value: str | int, key_type: pa.DataType) -> str | int | None:
    """The key of this type that is written as the value is, if there can be one."""
    if not pa.types.is_integer(key_type):
        return str(value)
    if isinstance(value, str) and not _INTEGER.fullmatch(value):
        return None
    return int(value) if -(2**63) <= int(value) < 2**63 else None


def key_in_name(value: str | int, type_name: str) -> str | None:
    """The key part of `type:key`, if the value is such a name of this type."""
    prefix = type_name + ":"
    return value[len(prefix) :] if isinstance(value, str) and value.startswith(prefix) else None


class VertexNames:
    """Numbers vertices from 0 in vertex order: by type name, then by key."""

    def __init__(self, sorted_keys: Mapping[str, pa.Array]) -> None:
        self.keys = {name: sorted_keys[name] for name in sorted(sorted_keys) if len(sorted_keys[name])}
        self.type_names = list(self.keys)
        # The vertices of the i-th type are those from type_starts[i] up to type_starts[i + 1].
        self.type_starts = np.cumsum([0, *map(len, self.keys.values())])

    def __len__(self) -> int:
        return int(self.type_starts[-1])

    @cached_property
    def names(self) -> pa.Array:
        def spell(start: int, end: int, type_name: str, keys: pa.Array) -> pa.Array:
            return vertex_names(type_name, keys[start:end])

        blocks = [
            block
            for type_name, keys in self.keys.items()
            for block in run_chunks(spell, even_chunks(len(keys), _NAMES_AT_ONCE), type_name, keys)
        ]
        return pa.concat_arrays(blocks) if blocks else pa.array([], pa.large_string())

    @property
    def nbytes(self) -> int:
        spelt = [self.names] if "names" in vars(self) else []
        return sum(each.nbytes for each in (*self.keys.values(), *spelt))

    def name(self, vertex: int) -> str:
        block = int(np.searchsorted(self.type_starts, vertex, side="right")) - 1
        type_name = self.type_names[block]
        return f"{type_name}:{self.keys[type_name][int(vertex - self.type_starts[block])].as_py()}"

    def types(self) -> np.ndarray:
        """Each vertex's place in `type_names`."""
        return np.repeat(np.arange(len(self.type_names), dtype=np.uint16), np.diff(self.type_starts))

    def find(self, values: Sequence[str | int]) -> list[list[int]]:
        """The vertices that each value can mean. A full name beats a bare key, and that beats a key of another type."""
        by_name: list[list[int]] = [[] for _ in values]
        by_key: list[list[int]] = [[] for _ in values]
        by_spelling: list[list[int]] = [[] for _ in values]
        for start, (type_name, keys) in zip(self.type_starts.tolist(), self.keys.items(), strict=False):
            own_type = int if pa.types.is_integer(keys.type) else str
            for index, place in _places(keys, [key_in_name(value, type_name) for value in values]):
                by_name[index].append(start + place)
            for index, place in _places(keys, values):
                (by_key if isinstance(values[index], own_type) else by_spelling)[index].append(start + place)
        return [name or key or spelling for name, key, spelling in zip(by_name, by_key, by_spelling, strict=True)]


def _places(sorted_keys: pa.Array, values: Sequence[str | int | None]) -> list[tuple[int, int]]:
    """(index of the value, place among the keys) for each value that is one of the keys."""
    wanted = [None if value is None else as_key(value, sorted_keys.type) for value in values]
    if all(key is None for key in wanted):
        return []
    probe = pa.array(wanted, sorted_keys.type)
    present = pc.indices_nonzero(pc.is_in(sorted_keys, probe))
    places = present.take(pc.index_in(probe, sorted_keys.take(present))).to_pylist()
    return [(index, place) for index, place in enumerate(places) if place is not None]
