"""The distinct vertices and edges in the rows of a query, in the order of their first rows."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError
from gql.graph import control
from gql.values import columns, convert, kinds, ordering
from gql.values.columns import NO_ROWS, Column, numpy_of

_NO_REFERENCES = np.empty(0, np.uint64)


class _Part(NamedTuple):
    """Vertices or edges, none of them null."""

    rows: np.ndarray
    references: Column
    maps: Column | None


def holds_elements(column: Column) -> bool:
    return kinds.holds_entities(column.type) and any(_parts(np.arange(len(column)), column, None))


class Elements:
    """The references in the columns tell equal edges apart, which their maps cannot."""

    def __init__(self, rows: Sequence[Column], maps: Sequence[Column] | Callable[[Column], Column]) -> None:
        """`maps` are the same columns as a `Result` has them; or, while the graph is open, what makes such a column."""
        if any(map(len, rows)) and not any(kinds.holds_entities(each.type) for each in rows):
            raise ArgumentError("the rows have no vertices, edges or paths; return some, as in RETURN a, e, b")
        self._describe = maps if callable(maps) else None
        given = [None] * len(rows) if callable(maps) else maps
        parts = [part for own, its in zip(rows, given, strict=True) for part in _parts(np.arange(len(own)), own, its)]
        self._vertex_parts = [each for each in parts if each.references.type == kinds.VERTEX]
        self._edge_parts = [each for each in parts if each.references.type == kinds.EDGE]
        edges = pa.concat_arrays([pa.nulls(0, kinds.EDGE), *(each.references for each in self._edge_parts)])
        own, sources, targets = map(numpy_of, edges.flatten())
        edge_rows = np.concatenate([NO_ROWS, *(each.rows for each in self._edge_parts)])
        self._edge_places = _by_first_row(own, edge_rows)[0]
        self._edges = edges.take(self._edge_places)

        # A place beyond the vertices that were returned is that of an edge's end.
        returned = [numpy_of(each.references) for each in self._vertex_parts]
        self._returned_count = sum(map(len, returned))
        ends = np.column_stack([sources, targets])[self._edge_places].ravel()
        seen = np.concatenate([_NO_REFERENCES, *returned, ends])
        seen_rows = np.concatenate(
            [*(each.rows for each in self._vertex_parts), edge_rows[self._edge_places].repeat(2)]
        )
        firsts, numbers = _by_first_row(seen, seen_rows)
        self._vertices, self._vertex_places = seen[firsts], ordering.first_rows(numbers, len(firsts))
        self.vertex_count, self.edge_count = len(firsts), len(self._edge_places)
        # For each edge, the numbers of its source and its target.
        self.ends = numbers[self._returned_count :].reshape(-1, 2)

    def vertices(self, count: int) -> list[dict[str, Any]]:
        """The first so many. One that a `Result` knows only as the end of an edge has no properties."""
        if self._describe:
            return convert.to_python(self._describe(pa.array(self._vertices[:count])))
        places = self._vertex_places[:count]
        is_returned = places < self._returned_count
        returned = iter(_maps_at(self._vertex_parts, places[is_returned]))
        edges, sides = np.divmod(places[~is_returned] - self._returned_count, 2)
        names = (edge["target" if side else "source"] for edge, side in zip(self.edges(edges), sides, strict=True))
        bare = ({"id": name, "type": name.partition(":")[0], "properties": {}} for name in names)
        return [next(returned if each else bare) for each in is_returned.tolist()]

    def edges(self, chosen: np.ndarray) -> list[dict[str, Any]]:
        if self._describe:
            return convert.to_python(self._describe(self._edges.take(chosen)))
        return _maps_at(self._edge_parts, self._edge_places[chosen])


def _by_first_row(references: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A place of each distinct reference, in the order of the rows; and for each place, its number in that order."""
    order = np.argsort(rows, kind="stable")
    codes, firsts = ordering.groups([references[order]], len(order))
    numbers = np.empty(len(order), np.int64)
    numbers[order] = codes
    return order[firsts], numbers


def _maps_at(parts: Sequence[_Part], places: np.ndarray) -> list[Any]:
    """The places count through all the parts."""
    found, start = [None] * len(places), 0
    for rows, _, maps in parts:
        assert maps is not None
        own = np.flatnonzero((places >= start) & (places < start + len(rows)))
        for place, value in zip(own.tolist(), convert.to_python(maps.take(places[own] - start)), strict=True):
            found[place] = value
        start += len(rows)
    return found


def _parts(rows: np.ndarray, column: Column, maps: Column | None) -> Iterator[_Part]:
    """Goes down into lists, maps and paths, in a column and in its description side by side."""
    control.checkpoint()
    if not kinds.holds_entities(column.type):
        return
    for places, values in columns.by_kind(columns.unshared(column)):
        own_rows, kind = rows[places], kinds.kind(values.type)
        if not kinds.holds_entities(values.type):
            continue
        own = None if maps is None else columns.unshared(maps if len(places) == len(maps) else maps.take(places))
        own = None if own is None else columns.narrowed(own)
        if kind in kinds.ENTITIES:
            yield _Part(own_rows, values, own)
        elif kind == "list":
            items, lengths = columns.list_parts(values)
            yield from _parts(own_rows.repeat(lengths), items, None if own is None else own.flatten())
        else:
            if kind == "path":
                entries = dict(zip(("vertices", "edges"), values.flatten(), strict=True))
            else:
                entries = {key: columns.unboxed(box) for key, box in columns.map_boxes(values).items()}
            boxes = {} if own is None else columns.map_boxes(own)
            for key, entry in entries.items():
                yield from _parts(own_rows, entry, columns.unboxed(boxes[key]) if key in boxes else None)
