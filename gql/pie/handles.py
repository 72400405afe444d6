"""The small objects through which a PIE program reaches one vertex or edge at a time."""

import copy
import itertools
import typing
from collections.abc import Iterator
from typing import Any, Generic, TypeVar

from gql.errors import ArgumentError, DataTypeError

_Value = TypeVar("_Value")
# The number of a `Vertex()` that names no vertex yet. No array is this long, so using it fails.
_NOWHERE = 2**62


class Vertex:
    """A vertex of one fragment. It can index that fragment's arrays."""

    __slots__ = ("index",)

    def __init__(self, index: int = _NOWHERE) -> None:
        self.index = index

    def __index__(self) -> int:
        return self.index

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Vertex) and self.index == other.index

    def __lt__(self, other: "Vertex") -> bool:
        return self.index < other.index

    def __hash__(self) -> int:
        return self.index

    def __repr__(self) -> str:
        return "Vertex()" if self.index == _NOWHERE else f"Vertex({self.index})"


class VertexRange:
    def __init__(self, *spans: range) -> None:
        self.spans = [span for span in spans if span]

    def begin(self) -> Vertex:
        return Vertex(self.spans[0].start if self.spans else 0)

    def end(self) -> Vertex:
        """Just after the last."""
        return Vertex(self.spans[-1].stop if self.spans else 0)

    def size(self) -> int:
        return sum(map(len, self.spans))

    __len__ = size

    def __iter__(self) -> Iterator[Vertex]:
        return map(Vertex, itertools.chain(*self.spans))

    def __contains__(self, vertex: Vertex) -> bool:
        return any(vertex.index in span for span in self.spans)


class VertexArray(Generic[_Value]):
    """A value of any type for each vertex of a range. It stays on its fragment."""

    def __init__(self) -> None:
        self._values: dict[int, _Value] = {}

    def Init(self, vertices: VertexRange, *value: _Value) -> None:
        """Without a value, a `VertexArray[T]` starts with `T()`, and a plain one with 0."""
        (kind,) = typing.get_args(getattr(self, "__orig_class__", None)) or (int,)
        (first,) = value or (kind(),)
        self._values = {index: copy.copy(first) for index in itertools.chain(*vertices.spans)}

    def __getitem__(self, vertex: Vertex) -> _Value:
        return self._values[self._index(vertex)]

    __call__ = __getitem__

    def __setitem__(self, vertex: Vertex, value: _Value) -> None:
        self._values[self._index(vertex)] = value

    def __len__(self) -> int:
        return len(self._values)

    def _index(self, vertex: Vertex) -> int:
        if vertex.index not in self._values:
            raise ArgumentError(f"{vertex} is outside the range that this VertexArray was given in Init")
        return vertex.index


class Nbr:
    """One edge of a vertex. A column is a property id, and a null is None."""

    __slots__ = ("_edges", "_entry")

    def __init__(self, edges: Any = None, entry: int = 0) -> None:
        self._edges, self._entry = edges, entry

    def neighbor(self) -> Vertex:
        return Vertex(self._edges.neighbors[self._entry])

    def weight(self) -> float:
        """The CALL's weight, or 1 without one."""
        return 1.0 if self._edges.weights is None else self._edges.weights[self._entry]

    def get_str(self, column: int) -> Any:
        return as_text(self._edges.column(column)[self._entry])

    def get_int(self, column: int) -> Any:
        return as_integer(self._edges.column(column)[self._entry])

    def get_double(self, column: int) -> Any:
        return as_double(self._edges.column(column)[self._entry])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Nbr) and (self._edges, self._entry) == (other._edges, other._entry)

    def __hash__(self) -> int:
        return self._entry


class AdjList:
    __slots__ = ("_edges", "_entries")

    def __init__(self, edges: Any = None, entries: range = range(0)) -> None:
        self._edges, self._entries = edges, entries

    def begin(self) -> Nbr:
        return Nbr(self._edges, self._entries.start)

    def end(self) -> Nbr:
        """Just after the last."""
        return Nbr(self._edges, self._entries.stop)

    def size(self) -> int:
        return len(self._entries)

    __len__ = size

    def __iter__(self) -> Iterator[Nbr]:
        return map(Nbr, itertools.repeat(self._edges), self._entries)


def as_text(value: Any) -> str | None:
    return None if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def as_integer(value: Any) -> int | None:
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer()):
        return int(value)
    if value is not None:
        other = "get_double" if isinstance(value, float) else "get_str"
        raise DataTypeError(f"get_int cannot read {value!r:.80}; use {other}")
    return None


def as_double(value: Any) -> float | None:
    if isinstance(value, int | float):
        return float(value)
    if value is not None:
        raise DataTypeError(f"get_double cannot read {value!r:.80}; use get_str")
    return None


def decoded(text: Any) -> Any:
    """Programs for ArcGraph write their strings as bytes."""
    return text.decode() if isinstance(text, bytes) else text
