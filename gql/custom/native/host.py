"""What a native program asks of its fragment, and the delivery of its messages."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.errors import UnsupportedError
from gql.pie import transport
from gql.pie.context import GO_ON, TERMINATE, Ending, MessageStrategy, config_text, routes_of
from gql.pie.labels import LabelledVertices
from gql.pie.layout import INCOMING, OUTGOING
from gql.pie.part import Part

# Of the layouts and calls that both halves share.
VERSION = 1
# The vertex has the receiver's number. A value is a double or an integer, as its 64 bits.
MESSAGE = np.dtype([("vertex", np.uint32), ("value", np.int64)], align=True)
# A fragment that a vertex can send to, the vertex's number there, and the `MessageStrategy` flags that lead there.
_ROUTE = np.dtype([("vertex", np.uint32), ("fid", np.uint16), ("ways", np.uint16)])
_TO_OWNER = MessageStrategy.kSyncOnOuterVertex.value
_REDUCTIONS: list[tuple[int, Any]] = [(transport.SUM, sum), (transport.MIN, min), (transport.MAX, max)]
_hosts: dict[Part, "Host"] = {}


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
    """What stays the same from run to run. The program gets local numbers of its own, in `_busiest_first` order."""

    def __init__(self, part: Part) -> None:
        self._order, self._places = _busiest_first(part), np.empty(part.count, np.uint32)
        self._places[self._order] = np.arange(part.count)
        outgoing = part.renumbered_rows(OUTGOING, self._places)
        self.rows = outgoing, part.renumbered_rows(INCOMING, self._places) if part.layout.directed else outgoing
        self.part, self.numbers, self.inbox = part, part.numbers[self._order], np.empty(0, MESSAGE)
        self.route_offsets, self.routes = self._found_routes()
        self._labels = [LabelledVertices(part, label) for label in range(len(part.layout.vertex_labels))]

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

    def deliver(self, sent: ndarray, counts: ndarray, flags: int) -> Ending:
        """Ends a superstep. The messages are in the order of the fragments that they go to."""
        delivery = self.part.transport.exchange(sent.view("V16"), counts, flag=flags | GO_ON * bool(len(sent)))
        self.inbox = delivery.items.view(MESSAGE)
        return "terminated" if (delivery.flags & TERMINATE).any() else "go on" if delivery.flags.any() else "converged"

    def _found_routes(self) -> tuple[ndarray, ndarray]:
        """Where each local vertex's begin, and the routes."""
        part, through = self.part, self.part.transport
        vertices, destinations, ways = routes_of(part, *self.rows)
        vertices = np.append(vertices, np.arange(part.inner_count, part.count))
        destinations = np.append(destinations, part.owners(part.outer))
        routes = np.empty(len(vertices), _ROUTE)
        routes["fid"], routes["ways"] = destinations, np.append(ways, np.full(len(part.outer), _TO_OWNER))
        order, counts = through.grouped(destinations)
        asked = through.exchange(self.numbers[vertices[order]], counts)
        routes["vertex"][order] = through.exchange(self._places[part.localized(asked.items)], asked.counts).items
        return np.append(0, np.cumsum(np.bincount(vertices, minlength=part.count))), routes


def _busiest_first(part: Part) -> ndarray:
    """The inner vertices by the magnitude of their out-degree and then by in-degree; the outer in their owners' order.

    The values that are read most then share the cache, the processor predicts the lengths of rows, and messages arrive
    in order. That more than halves the time of a superstep.
    """
    inner = np.lexsort((-part.degrees(INCOMING), -np.frexp(part.degrees(OUTGOING))[1]))
    at_home = np.empty(part.count, np.uint32)
    at_home[inner] = np.arange(part.inner_count)
    part.share(at_home)
    return np.append(inner, part.inner_count + np.lexsort((at_home[part.inner_count :], part.owners(part.outer))))
