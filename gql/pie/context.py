"""A PIE program's values, and how they travel between supersteps."""

import enum
import json
import numbers
from collections.abc import Mapping
from typing import Any, Generic, Literal, TypeVar

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.errors import ArgumentError, DataTypeError
from gql.graph import control
from gql.graph.adjacency import Adjacency
from gql.pie import transport
from gql.pie.fragment import Fragment
from gql.pie.handles import Vertex, VertexRange, decoded
from gql.pie.layout import INCOMING, OUTGOING
from gql.pie.part import Part, messages

_VertexData = TypeVar("_VertexData")
_MessageData = TypeVar("_MessageData")
GO_ON, TERMINATE = 1, 2
Ending = Literal["go on", "converged", "terminated"]


class MessageStrategy(enum.Flag):
    """Where a changed value goes. A label may be given several."""

    # From an inner vertex, to its copy on each fragment that owns the target of one of its edges.
    kAlongOutgoingEdgeToOuterVertex = 1
    # Likewise, the source of one of its incoming edges.
    kAlongIncomingEdgeToOuterVertex = 2
    kAlongEdgeToOuterVertex = 3
    # From an outer vertex, to its owner.
    kSyncOnOuterVertex = 4


class PIEAggregateType(enum.Enum):
    """How a vertex merges what it receives into its value."""

    kMinAggregate = 0
    kMaxAggregate = 1
    kSumAggregate = 2
    kProductAggregate = 3
    kOverwriteAggregate = 4
    kTextAppendAggregate = 5


MERGES: dict[PIEAggregateType, np.ufunc] = {
    PIEAggregateType.kMinAggregate: np.minimum,
    PIEAggregateType.kMaxAggregate: np.maximum,
    PIEAggregateType.kSumAggregate: np.add,
    PIEAggregateType.kProductAggregate: np.multiply,
    PIEAggregateType.kTextAppendAggregate: np.add,
}


def _merge_into(values: ndarray, vertices: ndarray, received: ndarray, aggregate: PIEAggregateType) -> None:
    if aggregate in MERGES:
        MERGES[aggregate].at(values, vertices, received)
    else:
        values[vertices] = received


def checked_aggregate(aggregate: Any, dtype: np.dtype) -> PIEAggregateType:
    if not isinstance(aggregate, PIEAggregateType):
        raise ArgumentError(f"expected a PIEAggregateType, not {aggregate!r:.80}")
    if dtype.hasobject and aggregate in (PIEAggregateType.kSumAggregate, PIEAggregateType.kProductAggregate):
        raise DataTypeError(f"{aggregate.name} needs numbers, not strings")
    if not dtype.hasobject and aggregate is PIEAggregateType.kTextAppendAggregate:
        raise DataTypeError(f"{aggregate.name} needs strings, not numbers")
    return aggregate


def converted(values: Any, dtype: np.dtype, holder: str) -> ndarray:
    """Left alone, NumPy would turn an infinity or a NaN into an arbitrary integer."""
    try:
        with np.errstate(invalid="raise"):
            return np.asarray(values, dtype)
    except (FloatingPointError, OverflowError):
        raise DataTypeError(f"{holder} has a number that does not fit {dtype}, such as an infinity") from None


class Context(Generic[_VertexData, _MessageData]):
    """One for each fragment. A program may keep state of its own in further attributes."""

    def __init__(
        self, fragment: Fragment, part: Part, value_type: np.dtype, message_type: np.dtype, config: Mapping[str, Any]
    ) -> None:
        self._fragment, self._part, self._message_type = fragment, part, message_type
        self._config = {key.lower(): value for key, value in config.items()}
        self._values = np.full(part.count, "" if value_type.hasobject else 0, value_type)
        self._is_text, self._is_terminated = value_type.hasobject, False
        self._changed = np.zeros(part.count, bool)
        self._updated = np.zeros(part.count, bool)
        # Inner vertices that a message changed, and whose copies have yet to hear of it.
        self._merged = np.zeros(part.count, bool)
        self._strategies = np.zeros(part.count, np.uint8)
        self._aggregates = np.full(part.count, PIEAggregateType.kOverwriteAggregate.value, np.uint8)
        self._routes: tuple[ndarray, ndarray, ndarray] | None = None
        self._superstep = self._flag = 0

    def superstep(self) -> int:
        """0 in `Init` and `PEval`, then 1 in the first `IncEval`."""
        return self._superstep

    def get_config(self, key: str | bytes) -> str:
        """A named argument of the CALL as text, or '' if there is none. Booleans, lists and maps are JSON."""
        return config_text(self._config.get(decoded(key).lower(), ""))

    def init_value(self, vertices: VertexRange, *arguments: Any) -> None:
        """Takes `(range, value, aggregate)` or `(range, label_id, value, aggregate)`. It marks no change."""
        if len(arguments) not in (2, 3) or not isinstance(vertices, VertexRange):
            raise ArgumentError("init_value takes a range of vertices, a value and a PIEAggregateType")
        value, aggregate = arguments[-2], checked_aggregate(arguments[-1], self._values.dtype)
        value = _text(value) if self._is_text else converted(value, self._values.dtype, "init_value")
        for span in vertices.spans:
            self._values[span.start : span.stop] = value
        for label in {*arguments[:-2], *(self._fragment.label_ids[span.start] for span in vertices.spans)}:
            self._aggregates[self._with_label(label)] = aggregate.value

    def register_sync_buffer(self, v_label_id: int, strategy: MessageStrategy) -> None:
        if not isinstance(strategy, MessageStrategy):
            raise ArgumentError(f"expected a MessageStrategy, not {strategy!r:.80}")
        self._strategies[self._with_label(v_label_id)] |= strategy.value

    def set_node_value(self, v: Vertex, value: _VertexData) -> None:
        """Overwrite the value and mark a change, even if it is the same."""
        try:
            self._values[v.index] = _text(value) if self._is_text else value
        except IndexError:
            raise ArgumentError(f"{v} is not a vertex of this fragment") from None
        self._changed[v.index] = True

    def get_node_value(self, v: Vertex) -> _VertexData:
        try:
            return self._values.item(v.index)
        except IndexError:
            raise ArgumentError(f"{v} is not a vertex of this fragment") from None

    def force_continue(self) -> None:
        """Run another superstep even if this one changes nothing."""
        self._flag |= GO_ON

    def force_terminate(self, reason: str | bytes = "") -> None:
        """Make this superstep the last on every fragment. The reason goes into the job's note."""
        self._flag |= TERMINATE
        if reason:
            control.note(str(decoded(reason)))

    # Each of these waits until every fragment has called it.

    def sum(self, value: float) -> Any:
        return sum(self._gather(value, transport.SUM))

    def min(self, value: float) -> Any:
        return min(self._gather(value, transport.MIN))

    def max(self, value: float) -> Any:
        return max(self._gather(value, transport.MAX))

    def share(self, array: ndarray) -> None:
        """In an array with a number for each local vertex, overwrite each outer vertex's with its owner's."""
        if not (
            isinstance(array, ndarray)
            and array.shape == self._values.shape
            and array.dtype.kind in "biuf"
            and array.flags.carray
        ):
            raise ArgumentError("share takes a writable, contiguous array with one number for each local vertex")
        if len(set(self._gather(array.dtype.num, transport.SHARE))) > 1:
            raise DataTypeError("share needs an array of the same type on every fragment")
        self._part.share(array)

    # For vectorised programs

    @property
    def values(self) -> ndarray:
        """Of all local vertices. Writing to it marks no change."""
        return self._values

    @property
    def updated(self) -> ndarray:
        """Which local vertices were set in the last superstep, or have received a message since."""
        return self._updated

    def mark(self, vertices: Any) -> None:
        """Mark a change at these local numbers, or in this slice or mask."""
        self._changed[vertices] = True

    def _with_label(self, label: Any) -> ndarray:
        return np.asarray(self._fragment.label_ids == self._fragment.get_vertex_label_id_by_name(label))

    def _gather(self, value: Any, operation: int) -> list[int | float]:
        if not isinstance(value, numbers.Real | np.bool_):
            raise DataTypeError(f"sum, min and max take one number, not {value!r:.80}")
        number = int(value) if isinstance(value, numbers.Integral | np.bool_) else float(value)
        if isinstance(number, int) and not -(2**63) <= number < 2**64:
            raise DataTypeError("sum, min and max take integers of at most 64 bits")
        return self._part.transport.gather(number, operation)

    def _end_superstep(self) -> bool:
        """Deliver the changed values, and say whether another superstep is due."""
        part, values = self._part, self._values
        vertices, destinations = self._recipients()
        flag = self._flag | (GO_ON if len(vertices) or self._changed.any() else 0)
        deliver = _deliver_text if self._is_text else _deliver
        sent = converted(values[vertices], self._message_type, "a message")
        receivers, received, flags = deliver(part.transport, part.numbers[vertices], sent, destinations, flag)
        receivers, received = part.localized(receivers), converted(received, values.dtype, "a message")
        before, aggregates = values[receivers], self._aggregates[receivers]
        for code in np.flatnonzero(np.bincount(aggregates)).tolist():
            own = aggregates == code
            _merge_into(values, receivers[own], received[own], PIEAggregateType(code))
        self._updated = self._changed
        self._updated[receivers] = True
        self._changed, self._merged = np.zeros(part.count, bool), np.zeros(part.count, bool)
        self._merged[receivers[values[receivers] != before]] = True
        self._superstep, self._flag = self._superstep + 1, 0
        self._is_terminated = bool(np.any(flags & TERMINATE))
        return bool(np.any(flags & GO_ON)) and not self._is_terminated

    def _recipients(self) -> tuple[ndarray, ndarray]:
        """The vertex and the destination of each message."""
        part, inner = self._part, self._part.inner_count
        syncs = self._strategies[inner:] & MessageStrategy.kSyncOnOuterVertex.value != 0
        outer = inner + np.flatnonzero(self._changed[inner:] & syncs)
        vertices, destinations = outer, part.owners(part.numbers[outer])
        if (self._strategies[:inner] & MessageStrategy.kAlongEdgeToOuterVertex.value).any():
            senders, listeners, ways = self._routes = self._routes or routes_of(
                part, *map(part.rows, (OUTGOING, INCOMING))
            )
            due = (self._changed | self._merged)[senders] & (self._strategies[senders] & ways != 0)
            vertices, destinations = np.append(vertices, senders[due]), np.append(destinations, listeners[due])
        return vertices, destinations


def config_text(value: Any) -> str:
    return json.dumps(value, default=str, ensure_ascii=False) if type(value) in (bool, list, dict) else str(value)


def end_superstep(context: Context[Any, Any]) -> Ending:
    goes_on = context._end_superstep()
    return "go on" if goes_on else "terminated" if context._is_terminated else "converged"


def routes_of(part: Part, outgoing: Adjacency, incoming: Adjacency) -> tuple[ndarray, ndarray, ndarray]:
    """Each inner vertex with each fragment that has a copy of it, and the strategies that lead there."""
    found = map(part.listeners, (outgoing, incoming))
    # Each pair is packed into one number, with the fragment in its low 16 bits.
    forward, backward = (vertices << 16 | owners for vertices, owners in found)
    pairs = np.union1d(forward, backward)
    ways = np.zeros(len(pairs), np.uint8)
    ways[np.searchsorted(pairs, forward)] |= MessageStrategy.kAlongOutgoingEdgeToOuterVertex.value
    ways[np.searchsorted(pairs, backward)] |= MessageStrategy.kAlongIncomingEdgeToOuterVertex.value
    return pairs >> 16, pairs & 0xFFFF, ways


def _deliver(
    through: transport.Transport, vertices: ndarray, values: ndarray, destinations: ndarray, flag: int
) -> tuple[ndarray, ndarray, ndarray]:
    delivery = through.send(messages(vertices, values), destinations, flag=flag)
    return delivery.items["vertex"], delivery.items["value"], delivery.flags


def _deliver_text(
    through: transport.Transport, vertices: ndarray, values: ndarray, destinations: ndarray, flag: int
) -> tuple[ndarray, ndarray, ndarray]:
    """Strings differ in length, so each destination gets the bytes of one Arrow batch."""
    order, counts = through.grouped(destinations)
    batch = pa.record_batch([pa.array(vertices[order]), pa.array(values[order], pa.large_string())], ["to", "text"])
    spans = zip(np.cumsum(counts).tolist(), counts.tolist(), strict=True)
    parcels = [batch[end - count : end].serialize() if count else b"" for end, count in spans]
    sizes = np.array(list(map(len, parcels)))
    delivery = through.exchange(np.frombuffer(b"".join(parcels), np.uint8), sizes, flag=flag)
    arrived = [each for each in np.split(delivery.items, np.cumsum(delivery.counts)) if len(each)]
    batches = [pa.ipc.read_record_batch(pa.py_buffer(each), batch.schema) for each in arrived]
    table = pa.Table.from_batches(batches, batch.schema)
    return table["to"].to_numpy(), table["text"].to_numpy(), delivery.flags


def _text(value: Any) -> str:
    if not isinstance(value, str | bytes):
        raise DataTypeError(f"the program's values are strings, and {value!r:.80} is not one")
    return str(decoded(value))
