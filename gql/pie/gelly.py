"""Gelly's scatter-gather and gather-sum-apply models, as PIE programs whose steps take whole arrays."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy import ndarray

from gql.errors import ArgumentError, DataTypeError, EvaluationError
from gql.graph.adjacency import Adjacency
from gql.pie.context import MERGES, Context, MessageStrategy, PIEAggregateType, checked_aggregate, converted
from gql.pie.fragment import Fragment
from gql.pie.handles import VertexRange
from gql.pie.program import Class, data_type, decorator

Direction = Literal["out", "in", "all"]

_ALONG = {
    "out": MessageStrategy.kAlongOutgoingEdgeToOuterVertex,
    "in": MessageStrategy.kAlongIncomingEdgeToOuterVertex,
    "all": MessageStrategy.kAlongEdgeToOuterVertex,
}


@dataclass(frozen=True, eq=False)
class Vertices:
    """Some vertices, perhaps with repeats. Each attribute but `total` is an array with one item for each."""

    _fragment: Fragment
    _columns: dict[str, ndarray]
    _indexes: ndarray

    def __len__(self) -> int:
        return len(self._indexes)

    @property
    def total(self) -> int:
        """The number of vertices in the whole subgraph."""
        return self._fragment.get_total_nodes_num()

    @property
    def values(self) -> ndarray:
        return self._columns["values"][self._indexes]

    @property
    def numbers(self) -> ndarray:
        """Their places in vertex order."""
        return self._fragment.numbers[self._indexes].astype(np.int64)

    @property
    def names(self) -> ndarray:
        if "names" not in self._columns:
            self._columns["names"] = self._fragment.vertex_names().to_numpy(zero_copy_only=False)
        return self._columns["names"][self._indexes]

    @property
    def out_degrees(self) -> ndarray:
        return self._columns["out_degrees"][self._indexes]

    @property
    def in_degrees(self) -> ndarray:
        return self._columns["in_degrees"][self._indexes]


@dataclass(frozen=True)
class _Options:
    value_type: np.dtype
    message_type: np.dtype
    aggregate: PIEAggregateType
    direction: Direction
    always_active: bool

    @classmethod
    def checked(cls, vd_type: str, md_type: str | None, aggregate: Any, direction: Any, always: bool) -> "_Options":
        value_type, message_type = data_type(vd_type), data_type(md_type or vd_type)
        if value_type.hasobject or message_type.hasobject:
            raise DataTypeError("these models take numbers and booleans; for strings, write a PIE program")
        if checked_aggregate(aggregate, message_type) not in MERGES:
            raise ArgumentError("the aggregate must be the minimum, maximum, sum or product")
        if direction not in _ALONG:
            raise ArgumentError(f"direction must be 'out', 'in' or 'all', not {direction!r:.80}")
        return cls(value_type, message_type, aggregate, direction, always)

    @property
    def identity(self) -> Any:
        """The aggregate of no messages."""
        merge, dtype = MERGES[self.aggregate], self.message_type
        if merge.identity is not None:
            return merge.identity
        least, greatest = -np.inf, np.inf
        if dtype.kind == "b":
            least, greatest = False, True
        elif dtype.kind in "iu":
            least, greatest = np.iinfo(dtype).min, np.iinfo(dtype).max
        return greatest if merge is np.minimum else least


def scatter_gather(
    vd_type: str = "double",
    md_type: str | None = None,
    *,
    aggregate: PIEAggregateType,
    direction: Direction = "out",
    always_active: bool = False,
    name: str | None = None,
) -> Callable[[Class], Class]:
    """For a class with `init(vertices, context)`, `scatter(sources, weights, context)` and
    `gather(vertices, messages, context)`.

    Each changed vertex sends a message along its edges, and each vertex that gets some computes its value from their
    aggregate.
    """
    options = _Options.checked(vd_type, md_type, aggregate, direction, always_active)
    held, adapt = options.message_type, partial(_ScatterGather, options)
    return decorator(("init", "scatter", "gather"), name, held, held, adapt=adapt)


def gather_sum_apply(
    vd_type: str = "double",
    md_type: str | None = None,
    *,
    aggregate: PIEAggregateType,
    direction: Direction = "out",
    always_active: bool = False,
    name: str | None = None,
) -> Callable[[Class], Class]:
    """For a class with `init(vertices, context)`, `gather(neighbors, weights, context)` and
    `apply(vertices, sums, context)`.

    Each vertex gathers a number from every changed neighbour, and computes its value from their aggregate.
    """
    options = _Options.checked(vd_type, md_type, aggregate, direction, always_active)
    held, adapt = options.value_type, partial(_GatherSumApply, options)
    return decorator(("init", "gather", "apply"), name, held, held, adapt=adapt)


class _Layer:
    def __init__(self, options: _Options, steps: Any) -> None:
        self._options, self._steps = options, steps

    def Output(self, frag: Fragment, _: Context) -> ndarray:
        return self._values[: frag.inner_count]

    def _start(self, frag: Fragment, context: Context, values: ndarray, strategy: MessageStrategy) -> None:
        for label in range(frag.vertex_label_num()):
            context.register_sync_buffer(label, strategy)
        columns = {"values": values, "out_degrees": frag.outgoing.degrees(), "in_degrees": frag.incoming.degrees()}
        context.share(columns["out_degrees"])
        context.share(columns["in_degrees"])
        self._inner = np.arange(frag.inner_count)
        self._values, self._all = values, Vertices(frag, columns, self._inner)
        values[self._inner] = self._call("init", values.dtype, self._inner, context)

    def _rows(self, frag: Fragment, *, forward: bool) -> list[Adjacency]:
        """For each inner vertex, where its value goes, or else where values come from."""
        if self._options.direction == "all" and frag.directed:
            return [frag.outgoing, frag.incoming]
        return [frag.outgoing if forward == (self._options.direction == "out") else frag.incoming]

    def _call(self, step: str, dtype: np.dtype, vertices: ndarray, *arguments: Any) -> ndarray:
        returned = getattr(self._steps, step)(replace(self._all, _indexes=vertices), *arguments)
        if returned is None or np.shape(returned) not in ((), vertices.shape):
            raise EvaluationError(f"{step} must return a number, or an array with one for each item that it is given")
        return np.broadcast_to(converted(returned, dtype, f"the result of {step}"), vertices.shape)

    def _update(self, step: str, reached: ndarray, totals: ndarray, context: Context) -> ndarray:
        """Returns the vertices that are active in the next round."""
        everyone = self._options.always_active
        vertices = self._inner if everyone else np.flatnonzero(reached[: len(self._inner)])
        new = self._call(step, self._values.dtype, vertices, totals[vertices], context)
        old = self._values[vertices]
        changed = vertices[(new != old) & ~(np.isnan(new) & np.isnan(old))]  # a NaN that stays is no change
        self._values[vertices] = new
        return vertices if everyone and context.max(len(changed)) else changed


class _ScatterGather(_Layer):
    """The context's values are inboxes. Those of outer vertices go to their owners."""

    def Init(self, frag: Fragment, context: Context) -> None:
        for label in range(frag.vertex_label_num()):
            context.init_value(VertexRange(), label, self._options.identity, self._options.aggregate)
        values = np.zeros(len(frag.numbers), self._options.value_type)
        self._start(frag, context, values, MessageStrategy.kSyncOnOuterVertex)

    def PEval(self, frag: Fragment, context: Context) -> None:
        self._scatter(frag, self._inner, context)

    def IncEval(self, frag: Fragment, context: Context) -> None:
        self._scatter(frag, self._update("gather", context.updated, context.values, context), context)

    def _scatter(self, frag: Fragment, active: ndarray, context: Context) -> None:
        parts = []
        for rows in self._rows(frag, forward=True):
            starts = rows.offsets[active]
            degrees = rows.offsets[active + 1] - starts
            # The rows of the active vertices, one after another.
            entries = np.arange(degrees.sum()) + np.repeat(starts - (np.cumsum(degrees) - degrees), degrees)
            parts.append((np.repeat(active, degrees), rows.targets[entries], _weights(rows, entries)))
        sources, targets, weights = map(np.concatenate, zip(*parts, strict=True))
        sent = self._call("scatter", self._options.message_type, sources, weights, context)
        context.values[:] = self._options.identity
        MERGES[self._options.aggregate].at(context.values, targets, sent)
        context.mark(targets)
        if self._options.always_active and len(active):
            context.force_continue()


class _GatherSumApply(_Layer):
    """The context's values are the vertices' own. Changed ones go to their copies."""

    def Init(self, frag: Fragment, context: Context) -> None:
        self._start(frag, context, context.values, _ALONG[self._options.direction])
        self._readers = [(rows, rows.sources()) for rows in self._rows(frag, forward=False)]

    def PEval(self, _: Fragment, context: Context) -> None:
        context.mark(self._inner)

    def IncEval(self, frag: Fragment, context: Context) -> None:
        parts = []
        for rows, readers in self._readers:
            entries = np.flatnonzero(context.updated[rows.targets])
            parts.append((readers[entries], rows.targets[entries], _weights(rows, entries)))
        vertices, neighbors, weights = map(np.concatenate, zip(*parts, strict=True))
        gathered = self._call("gather", self._options.message_type, neighbors, weights, context)
        totals = np.full(frag.inner_count, self._options.identity, self._options.message_type)
        MERGES[self._options.aggregate].at(totals, vertices, gathered)
        reached = np.zeros(frag.inner_count, bool)
        reached[vertices] = True
        context.mark(self._update("apply", reached, totals, context))


def _weights(rows: Adjacency, entries: ndarray) -> ndarray:
    return np.ones(len(entries)) if rows.weights is None else rows.weights[entries]
