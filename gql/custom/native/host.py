"""What a native program asks of its fragment, and the delivery of its messages."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.errors import ArgumentError, UnsupportedError
from gql.graph.compiled import kernel
from gql.pie import transport
from gql.pie.context import GO_ON, TERMINATE, Ending, MessageStrategy, config_text, routes_of
from gql.pie.labels import LabelledVertices
from gql.pie.layout import INCOMING, OUTGOING
from gql.pie.part import Part
from gql.procedures.centrality._sums import out_strengths, renumbered

# Of the layouts and calls that both halves share.
VERSION = 1
# A value is a double or an integer, as its 64 bits. The way is a `MessageStrategy`.
MESSAGE = np.dtype([("vertex", np.uint32), ("way", np.uint32), ("value", np.int64)])
_TO_OWNER = MessageStrategy.kSyncOnOuterVertex.value
_REDUCTIONS: list[tuple[int, Any]] = [(transport.SUM, sum), (transport.MIN, min), (transport.MAX, max)]
_hosts: dict[Part, "Host"] = {}


class _Routes(NamedTuple):
    """For each local vertex, the fragments that it can send to, by which ways, and its local number there."""

    offsets: ndarray
    destinations: ndarray
    ways: ndarray
    remote: ndarray
    inner_count: int


def require_version(name: str, built_for: int) -> None:
    if built_for > VERSION:
        raise UnsupportedError(f"{name} was packaged by a newer gql; package it again with this one")


def config_of(arguments: Mapping[str, Any]) -> dict[str, str]:
    return {name.lower(): config_text(own) for name, own in arguments.items() if own is not None and name != "weight"}


def host_of(part: Part) -> "Host":
    """Made once, since a part may serve many runs. It keeps the part for as long as the process lives."""
    if part not in _hosts:
        _hosts[part] = Host(part)
    return _hosts[part]


class Host:
    """The program gets local numbers of its own: of the inner vertices and of the outer, those with most edges first.

    The values that it reads most then share the cache, which halves the time of a superstep.
    """

    def __init__(self, part: Part) -> None:
        forms = [part.rows(OUTGOING), part.rows(INCOMING)]
        uses = out_strengths(forms[1], weighted=False)
        uses[: part.inner_count] = forms[1].degrees()[: part.inner_count] + 2**16
        self._order = np.argsort(
            -np.minimum(uses, np.where(np.arange(part.count) < part.inner_count, 2**17, 2**15)), kind="stable"
        )
        self._places = np.empty(part.count, np.uint32)
        self._places[self._order] = np.arange(part.count)
        own = {rows: renumbered(rows, self._places, self._places) for rows in set(forms)}
        self.rows, self.numbers = [own[each] for each in forms], part.numbers[self._order]
        self.part, self.inbox, self._routes = part, np.empty(0, MESSAGE), _routes(part, self._places)
        self._labels = [LabelledVertices(part, label) for label in range(len(part.layout.vertex_labels))]
        part.drop_edges()
        self.deliver(self.inbox, 0)  # loads its kernel, before any run

    def find(self, name_or_key: str) -> int:
        """Its local number, or -1."""
        return next(
            (int(self._places[found]) for each in self._labels if (found := each.find(name_or_key)) is not None), -1
        )

    def keys(self) -> tuple[pa.Array, bool]:
        """Of the local vertices, as text; and whether all are integers."""
        columns = [each.column("key") for each in self._labels]
        texts = pa.chunked_array(
            [own for each in columns for own in each.cast(pa.large_string()).chunks], pa.large_string()
        )
        order = np.argsort(np.concatenate([np.empty(0, np.int64), *(each.indexes for each in self._labels)]))
        return texts.combine_chunks().take(order[self._order]), all(pa.types.is_integer(each.type) for each in columns)

    def result(self, values: ndarray) -> dict[str, Any]:
        return {"result": values[self._places[: self.part.inner_count]]}

    def reduce(self, how: int, value: float) -> Any:
        """0 is the sum, 1 the least and 2 the greatest."""
        operation, combine = _REDUCTIONS[how]
        return combine(self.part.transport.gather(value, operation))

    def deliver(self, outbox: ndarray, flags: int) -> Ending:
        """Ends a superstep."""
        through = self.part.transport
        if not _route(outbox, self._routes, counts := np.zeros(through.size, np.int64), None):
            raise ArgumentError("only an inner vertex can send along its edges, and only an outer one to its owner")
        _route(outbox, self._routes, np.cumsum(counts) - counts, sent := np.empty(counts.sum(), MESSAGE))
        delivery = through.exchange(sent.view("V16"), counts, flag=flags | GO_ON * bool(len(sent)))
        self.inbox = delivery.items.view(MESSAGE)
        return "terminated" if (delivery.flags & TERMINATE).any() else "go on" if delivery.flags.any() else "converged"


def _routes(part: Part, places: ndarray) -> _Routes:
    vertices, destinations, ways = routes_of(part)
    vertices = np.append(vertices, np.arange(part.inner_count, part.count))
    destinations = np.append(destinations, part.owners(part.outer))
    order, counts = part.transport.grouped(destinations)
    asked, remote = part.transport.exchange(part.numbers[vertices[order]], counts), np.empty(len(order), np.uint32)
    remote[order] = part.transport.exchange(places[part.localized(asked.items)], asked.counts).items
    ways = np.append(ways, np.full(len(part.outer), _TO_OWNER, np.uint8))
    order = np.argsort(places[vertices], kind="stable")
    offsets = np.append(0, np.cumsum(np.bincount(places[vertices], minlength=part.count)))
    return _Routes(offsets, destinations[order].astype(np.uint16), ways[order], remote[order], part.inner_count)


@kernel
def _route(outbox: ndarray, routes: _Routes, cursors: ndarray, sent: ndarray | None) -> bool:
    """Without `sent`, it only counts. False if a vertex cannot send that way."""
    offsets, destinations, ways, remote, inner_count = routes
    for place in range(len(outbox)):
        vertex, way = np.uint64(outbox[place].vertex), outbox[place].way
        if vertex + 1 >= len(offsets) or (vertex >= inner_count) != (way == _TO_OWNER):
            return False
        for route in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + np.uint64(1)])):
            if ways[route] & way:
                if sent is not None:
                    copy = sent[np.uint64(cursors[destinations[route]])]
                    copy.vertex, copy.way, copy.value = remote[route], way, outbox[place].value
                cursors[destinations[route]] += 1
    return True
