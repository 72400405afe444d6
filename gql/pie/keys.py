"""Numbers the vertices of all fragments in vertex order, while each holds only the keys of its own."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray

from gql.errors import LimitError
from gql.graph.names import VertexNames
from gql.pie.layout import Layout
from gql.pie.transport import Transport

_SAMPLES = 1024


class SpreadKeys:
    """All fragments must call each method at the same time."""

    def __init__(self, transport: Transport, own: VertexNames, bounds: ndarray) -> None:
        self._transport, self._own, self.bounds = transport, own, bounds
        self._first = int(bounds[transport.fid])
        self._found: dict[int, str] = {}

    def find(self, values: Sequence[str | int]) -> list[list[int]]:
        """As `VertexNames.find`, which also chooses among the best that each fragment has."""
        own, places = self._own, sorted({each for matches in self._own.find(values) for each in matches})
        candidates = [(self._first + place, *_key_at(own, place), own.name(place)) for place in places]
        everyones = [each for theirs in self._transport.everyones(candidates) for each in theirs]
        self._found |= {number: name for number, _, _, name in everyones}
        by_type = {name: pa.array([key for _, of, key, _ in everyones if of == name]) for _, name, _, _ in everyones}
        return [[everyones[each][0] for each in matches] for matches in VertexNames(by_type).find(values)]

    def name(self, vertex: int) -> str:
        """Of one that has been found."""
        return self._found[vertex]

    def names(self, numbers: ndarray | None, layout: Layout) -> pa.Array:
        """Of any vertices, or of this fragment's."""
        if numbers is None:
            return self._own.names
        distinct, places = np.unique(numbers, return_inverse=True)
        asked = self._transport.swap(np.split(distinct, np.searchsorted(distinct, layout.bounds[1:-1])))
        answers = self._transport.swap([self._own.names.take(each - self._first) for each in asked])
        return pa.concat_arrays(answers).take(places)


def spread_keys(transport: Transport, seen: VertexNames, loads: ndarray) -> tuple[SpreadKeys, ndarray]:
    """Also the number of each vertex that this fragment has `seen`. Its `loads` are shared out evenly."""
    seen, order = _with_common_types(transport, seen)
    cuts = [_place_of(seen, key) for key in _splitters(transport, seen, loads if order is None else loads[order])]
    spans = zip([0, *cuts], [*cuts, len(seen)], strict=True)
    asked = transport.swap([_keys_between(seen, *span) for span in spans])
    names = {name for each in asked for name in each}
    own = VertexNames({name: _merged([each[name] for each in asked if name in each]) for name in names})
    bounds = np.cumsum([0, *transport.gather(len(own))])
    if bounds[-1] >= 2**32 - 1:
        raise LimitError(f"a subgraph may have at most {2**32 - 2:,} vertices")
    starts = dict(zip(own.type_names, own.type_starts + bounds[transport.fid], strict=False))

    def numbers_of(keys: dict[str, pa.Array]) -> ndarray:
        found = (starts[name] + _places(own.keys[name], each) for name, each in keys.items())
        return np.concatenate([np.empty(0, np.int64), *found]).astype(np.uint32)

    numbers = np.concatenate(transport.swap(list(map(numbers_of, asked))))
    return SpreadKeys(transport, own, bounds), numbers if order is None else numbers[np.argsort(order)]


def _with_common_types(transport: Transport, seen: VertexNames) -> tuple[VertexNames, ndarray | None]:
    """Integers become text if any key of their type is text. Also the old place of each vertex, if any has moved."""
    texts = set().union(*transport.everyones({name for name, keys in seen.keys.items() if keys.type != pa.int64()}))
    if all(seen.keys[name].type != pa.int64() for name in texts & seen.keys.keys()):
        return seen, None
    cast = {name: keys.cast(pa.large_string()) if name in texts else keys for name, keys in seen.keys.items()}
    orders = {name: pc.sort_indices(keys).to_numpy().astype(np.int64) for name, keys in cast.items()}
    places = np.concatenate([start + own for start, own in zip(seen.type_starts, orders.values(), strict=False)])
    return VertexNames({name: keys.take(orders[name]) for name, keys in cast.items()}), places


def _splitters(transport: Transport, seen: VertexNames, loads: ndarray) -> list[tuple[str, Any]]:
    """The first type and key of each fragment but the first."""
    totals = np.cumsum(loads, dtype=np.int64)
    share = int(totals[-1]) / _SAMPLES if len(totals) else 0
    places, counts = np.unique(
        np.searchsorted(totals, (np.arange(_SAMPLES if share else 0) + 0.5) * share), return_counts=True
    )
    own = [(_key_at(seen, place), count * share) for place, count in zip(places.tolist(), counts.tolist(), strict=True)]
    samples = sorted(each for theirs in transport.everyones(own) for each in theirs) or [(("", ""), 0.0)]
    weights = np.array([weight for _, weight in samples])
    wanted = np.linspace(0, weights.sum(), transport.size + 1)[1:-1]
    return [
        samples[each][0]
        for each in np.searchsorted(np.cumsum(weights) - weights / 2, wanted).clip(max=len(samples) - 1)
    ]


def _key_at(names: VertexNames, place: int) -> tuple[str, Any]:
    block = int(np.searchsorted(names.type_starts, place, side="right")) - 1
    return (name := names.type_names[block]), names.keys[name][place - int(names.type_starts[block])].as_py()


def _place_of(names: VertexNames, key: tuple[str, Any]) -> int:
    return bisect_left(range(len(names)), key, key=lambda place: _key_at(names, place))


def _keys_between(names: VertexNames, start: int, end: int) -> dict[str, pa.Array]:
    spans = zip(names.keys.items(), names.type_starts.tolist(), strict=False)
    slices = {name: keys[max(start - first, 0) : max(end - first, 0)] for (name, keys), first in spans}
    return {name: pa.concat_arrays([keys]) for name, keys in slices.items() if len(keys)}


def _merged(runs: list[pa.Array]) -> pa.Array:
    keys = pa.concat_arrays(runs)
    if keys.type != pa.int64():
        return keys.unique().sort()
    numbers = np.sort(keys.to_numpy())
    return pa.array(numbers[np.append(True, numbers[1:] != numbers[:-1])])


def _places(known: pa.Array, keys: pa.Array) -> ndarray:
    """Both ascend."""
    if keys.type == pa.int64():
        return np.searchsorted(known.to_numpy(), keys.to_numpy())
    return np.asarray(pc.index_in(keys, known), np.int64)
