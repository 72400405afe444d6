"""Edges in order of time. Kernels see only the rank of each time among the distinct ones."""

import datetime as dt
import math
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.errors import ArgumentError, DataTypeError
from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.grouping import grouped
from gql.procedures._shared.labels import Labels, encoded
from gql.procedures._shared.mixed import on_one_scale

_BYTES_PER_EDGE = 64
_DAY, _MICROSECOND = dt.timedelta(days=1), dt.timedelta(microseconds=1)


class Timeline(NamedTuple):
    """Rows whose entries stand by time, and then in vertex order."""

    offsets: ndarray
    targets: ndarray
    times: ndarray
    edges: ndarray  # the place of each in `graph.edges`


def ranked_times(graph: Subgraph, time: pa.Array) -> Labels:
    control.require_memory(_BYTES_PER_EDGE * len(time) * (2 - graph.directed), "the edges by time", "narrow the MATCH")
    times = encoded(time, "time")
    of_type = on_one_scale(times.distinct).type
    if len(times.distinct) and not (_is_number(of_type) or pa.types.is_temporal(of_type)):
        raise DataTypeError("time must be a number for all edges, or else a date or a datetime for all")
    if len(unknown := np.flatnonzero(times.codes == times.missing)):
        edge, rows = int(unknown[0]), graph.edges
        source = graph.vertices.name(int(np.searchsorted(rows.offsets, edge, side="right")) - 1)
        raise ArgumentError(
            f"the time of the edge from {source} to {graph.vertices.name(rows.targets[edge])} is "
            f"{'NaN' if time[edge].is_valid else 'null'}; leave such edges out with WHERE"
        )
    return times


def timeline(graph: Subgraph, times: Labels, *, backwards: bool = False) -> Timeline:
    sources, targets, edges = graph.edges.sources(), graph.edges.targets, np.arange(graph.edge_count)
    if not graph.directed:
        turned = np.flatnonzero(sources != targets)
        sources, targets = np.append(targets[turned], sources), np.append(sources[turned], targets)
        edges = np.append(turned, edges)
        order = grouped(targets, graph.vertex_count)[1]
        sources, targets, edges = sources[order], targets[order], edges[order]
    if backwards:
        sources, targets = targets, sources
    order = grouped(times.codes[edges], times.missing)[1]
    offsets, places = grouped(sources[order], graph.vertex_count)
    order = order[places]
    control.checkpoint()
    edges = edges[order]
    return Timeline(offsets, targets[order], times.codes[edges], edges)


def checked_span(within: Any) -> None:
    if within is not None and type(within) not in (int, float, dt.timedelta):
        raise ArgumentError("within must be a number or a duration")
    if within is not None and not within >= type(within)(0):
        raise ArgumentError("within must be at least 0")


def deadlines(times: Labels, within: float | dt.timedelta | None) -> ndarray:
    """For each rank, that of the last time which is at most `within` later."""
    distinct = on_one_scale(times.distinct)
    of_type, count = distinct.type, times.missing
    if within is None or count == 0:
        return np.full(count, count - 1)
    if isinstance(within, dt.timedelta):
        if _is_number(of_type):
            raise ArgumentError("within must be a number, since the times are numbers")
        within = within // (_DAY if pa.types.is_date(of_type) else _MICROSECOND)
    elif not _is_number(of_type) and not pa.types.is_date(of_type):
        raise ArgumentError("within must be a duration, such as duration('PT12H'), since the times are not numbers")
    values = distinct.to_numpy(zero_copy_only=False)
    if within == math.inf:
        return np.full(count, count - 1)
    if pa.types.is_floating(of_type):
        with np.errstate(over="ignore"):
            return np.searchsorted(values, values + within, side="right") - 1
    # Counted from the first without a sign, and capped at the last, no sum can overflow.
    since = (values.astype(np.int64) - values[:1].astype(np.int64)).view(np.uint64)
    span = np.uint64(min(int(within), 2**64 - 1))
    return np.searchsorted(since, since + np.minimum(span, since[-1] - since), side="right") - 1


def _is_number(of_type: pa.DataType) -> bool:
    return bool(pa.types.is_integer(of_type) or pa.types.is_floating(of_type))
