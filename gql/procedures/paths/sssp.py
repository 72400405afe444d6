"""Distances from one source, or from the nearest of several."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency, WeightedCsr, weighted_csr_of
from gql.graph.compiled import inlined, kernel, prefetch
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Vertex, VertexSet, Weight, WeightName
from gql.procedures.paths._distances import UNREACHABLE_DISTANCE, distance_columns
from gql.procedures.paths._heap import Heap, least_key, new_heap, pop, push
from gql.procedures.paths.bfs import UNSEEN, hops_from

_BUCKETS = 4096
# The denser a graph, the lighter the edges that matter, and so the narrower the buckets.
_BUCKETS_PER_MEDIAN_WEIGHT, _FINEST = 64, 8
# With so many edges for each vertex, a search that has read one part in so many leaves the heavy ones to be pulled.
_DENSE, _TAKE_OFF = 12, 64
# It then follows about so many of the lightest edges of an average vertex.
_LIGHT_EDGES, _MOST_LIGHT = 3, 0.4
_LOOK_AHEAD, _STREAM_AHEAD = 8, 128
# A bucket is a linked list of entries. Entry 0 ends every list.
_ENTRY = np.dtype([("distance", np.float64), ("vertex", np.uint32), ("next", np.uint32)], align=True)


class _Ring(NamedTuple):
    """The buckets in which vertices wait."""

    entries: ndarray
    heads: ndarray  # the first entry of each bucket
    scale: float  # buckets per unit of distance


class _ScanState(NamedTuple):
    """Where a scan resumes."""

    bucket: int
    used: int  # the entries ever made
    waiting: int  # those still in buckets
    size: int  # of the heap


@procedure
def sssp(graph: Subgraph, src: Vertex, weight: Weight | None = None, *, reachable_only: bool = False) -> Columns:
    """The weight of the lightest path from `src` to each vertex.

    A vertex that cannot be reached, or only by a path too heavy for a double, gets 1.7976931348623157e308, or no row
    with `reachable_only`.

    Edges: direction is followed. Weights may be zero; for negative ones use `bellman_ford`. The lightest of parallel
    edges stands for them, and loops make no difference.

    Cost: O(n + m) for weights of like size, and never more than O((n + m) log n).

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL sssp((a)-[e]->(b), 'ann', e.weight) YIELD id, result
        RETURN id, result
    """
    return distance_columns(graph, distances_from(graph.outgoing, graph.incoming, np.array([src])), reachable_only)


@procedure
def mssp(
    graph: Subgraph,
    sources: VertexSet,
    weight_name: WeightName | None = None,
    weight: Weight | None = None,
    *,
    reachable_only: bool = False,
) -> Columns:
    """The distance to each vertex from the nearest of `sources`.

    The weight is the expression `weight`, or else the edge property called `weight_name`. A vertex that no source
    reaches gets 1.7976931348623157e308, or no row with `reachable_only`.

    Edges: direction is followed. The lightest of parallel edges stands for them, and loops make no difference.

    Cost: that of one `sssp`, however many sources there are.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL mssp((a)-[e]->(b), ['ann', 'dee'], e.weight) YIELD id, result
        RETURN id, result
    """
    return distance_columns(graph, distances_from(graph.outgoing, graph.incoming, sources), reachable_only)


def distances_from(forward: Adjacency, backward: Adjacency, sources: ndarray, target: int | None = None) -> ndarray:
    """Distances from the nearest source. With a `target`, those of vertices no nearer than it may be too great.

    Vertices wait in a ring of narrow buckets, and those of one bucket are scanned in any order. A vertex that falls
    into the current bucket, or beyond the ring, goes to a heap instead. So none is scanned more than twice, and badly
    chosen buckets only make this Dijkstra's algorithm.

    In a dense graph most edges are too heavy to matter. So once the search has taken off, it makes only offers below a
    bound, which settles the vertices that have most of the edges. The others then pull their distances, on all threads,
    and the search goes on from the few that are still in doubt.
    """
    if forward.weights is None:
        return hops_as_distances(hops_from(forward, backward, sources, target=target))
    count = forward.vertex_count
    distances = np.full(count, UNREACHABLE_DISTANCE)
    distances[sources] = 0
    entries, heads = np.empty(min(4 * count, 2**32), _ENTRY), np.zeros(_BUCKETS, np.uint32)
    used = waiting = heads[0] = len(sources)
    first = entries[1 : used + 1]
    first["distance"], first["vertex"], first["next"] = 0, sources, np.arange(used)
    weights, edge_count = _some_weights(forward.weights), len(forward.targets)
    fineness = min(1 + edge_count // (8 * count), _FINEST)
    scale = fineness * _BUCKETS_PER_MEDIAN_WEIGHT / float(weights[len(weights) // 2])
    arrays = (distances, _Ring(entries, heads, scale), heap := new_heap(count))
    state, work = _ScanState(0, used, waiting, 0), 0

    def scan(rows: Adjacency, bound: float, goes_on: Callable[[], bool]) -> None:
        nonlocal state, work
        while (state.waiting or state.size) and goes_on():
            control.checkpoint(work / (count + edge_count))
            state = _ScanState(*_scan(weighted_csr_of(rows), *arrays, bound, parallel.CHUNK_WORK, state))
            work += parallel.CHUNK_WORK

    if target is None and edge_count >= max(_DENSE * count, 4 * parallel.CHUNK_WORK):
        scan(forward, np.inf, lambda: work * _TAKE_OFF < edge_count)
        bound = (state.bucket + 1) / scale + float(weights[len(weights) * _LIGHT_EDGES * count // edge_count])
        # No waiting vertex is nearer than the start of this bucket, give or take rounding.
        if (state.waiting or state.size) and (light := _light(forward, bound * (1 + 1e-9) - state.bucket / scale)):
            scan(light, bound, lambda: state.bucket <= int(min(bound * scale, 2.0**62)))
            # After two sweeps, only a vertex that fell in the second can have more to offer.
            for _ in range(2):
                fallen = parallel.run_chunks(_pull, backward.long_chunks, weighted_csr_of(backward), bound, distances)
            state = state._replace(size=_queue(np.concatenate(fallen), distances, heap, state.size))
    scan(forward, np.inf, lambda: target is None or state.bucket <= float(distances[target]) * scale)
    return distances


def hops_as_distances(hops: ndarray) -> ndarray:
    return np.where(hops == UNSEEN, UNREACHABLE_DISTANCE, hops)


def _light(rows: Adjacency, heaviest: float) -> Adjacency | None:
    """Only the edges that weigh at most so much, unless those are many."""
    edges, offsets = weighted_csr_of(rows), np.zeros_like(rows.offsets)
    if (edges.weights[:: len(edges.weights) // 1000 + 1] <= heaviest).mean() > _MOST_LIGHT:
        return None
    parts = parallel.run_chunks(_keep_light, rows.chunks, edges, heaviest, offsets)
    return Adjacency(np.cumsum(offsets), *map(np.concatenate, zip(*parts, strict=True)))


def _some_weights(weights: ndarray) -> ndarray:
    """A sorted sample of those that are not next to nothing."""
    some = weights[:: len(weights) // 1000 + 1]
    some = np.sort(some[some > 1e-300])
    return some if len(some) else np.ones(1)


@inlined
def _bucket(distance: float, scale: float) -> int:
    return int(min(distance * scale, 2.0**62))


@kernel
def _scan(
    rows: WeightedCsr, distances: ndarray, ring: _Ring, heap: Heap, bound: float, budget: int, state: _ScanState
) -> tuple[int, int, int, int]:
    """Go on for about `budget` edges, making only offers below `bound`, and return the fields of the next state."""
    offsets, targets, weights = rows
    entries, heads, scale = ring
    bucket, used, waiting, size = state
    last_bucket = _bucket(bound, scale)
    while budget > 0 and (waiting or size) and bucket <= last_bucket:
        if heads[bucket % _BUCKETS]:
            entry = entries[heads[bucket % _BUCKETS]]
            vertex, distance = entry.vertex, entry.distance
            heads[bucket % _BUCKETS] = entry.next
            waiting -= 1
            if entry.next:
                following = entries[entry.next]
                prefetch(entries, following.next)
                prefetch(targets, offsets[following.vertex])
                prefetch(weights, offsets[following.vertex])
        elif size and _bucket(least_key(heap), scale) <= bucket:
            vertex, distance, size = pop(heap, size)
        else:
            bucket = bucket + 1 if waiting else _bucket(least_key(heap), scale)
            continue
        if distance > distances[vertex]:
            continue
        budget -= 1 + offsets[vertex + 1] - offsets[vertex]
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            offer = distance + weights[edge]
            if offer < bound and offer < distances[targets[edge]]:
                neighbor = targets[edge]
                distances[neighbor] = offer
                later = _bucket(offer, scale)
                if 0 < later - bucket < _BUCKETS and used + 1 < len(entries):
                    used, waiting = used + 1, waiting + 1
                    entry = entries[used]
                    entry.vertex, entry.distance, entry.next = neighbor, offer, heads[later % _BUCKETS]
                    heads[later % _BUCKETS] = used
                else:
                    size = push(heap, size, neighbor, offer)
    return bucket, used, waiting, size


@kernel
def _keep_light(start: int, end: int, rows: WeightedCsr, heaviest: float, degrees: ndarray) -> tuple[ndarray, ndarray]:
    """The targets and weights kept from a range of rows. The number for vertex v goes to `degrees[v + 1]`."""
    offsets, targets, weights = rows
    room, count = offsets[end] - offsets[start] + 1, np.uint64(0)
    kept_targets, kept_weights = np.empty(room, np.uint32), np.empty(room)
    for vertex in range(start, end):
        before = count
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            weight = weights[edge]
            prefetch(weights, edge + np.uint64(_STREAM_AHEAD))
            kept_targets[count], kept_weights[count] = targets[edge], weight  # overwritten unless light: no branch
            count += np.uint64(weight <= heaviest)
        degrees[vertex + 1] = count - before
    return kept_targets[:count].copy(), kept_weights[:count].copy()


@kernel
def _pull(start: int, end: int, backward: WeightedCsr, bound: float, distances: ndarray) -> ndarray:
    """Give each vertex that is not below the bound the best offer of its predecessors, and return those that fell.

    Other threads lower distances meanwhile. That changes who falls when, but not where they end.
    """
    offsets, sources, weights = backward
    vertices, count, fallen = np.empty(end - start + 1, np.uint32), 0, 0
    for vertex in range(start, end):
        vertices[count] = vertex
        count += distances[vertex] >= bound
    for place in range(count):
        ahead = offsets[vertices[min(place + _LOOK_AHEAD, count - 1)]]
        prefetch(sources, ahead)
        prefetch(weights, ahead)
        own = vertices[place]
        least = distances[own]
        for edge in range(np.uint64(offsets[own]), np.uint64(offsets[own + 1])):
            least = min(least, distances[sources[edge]] + weights[edge])
        if least < distances[own]:
            distances[own], vertices[fallen] = least, own
            fallen += 1
    return vertices[:fallen]


@kernel
def _queue(vertices: ndarray, distances: ndarray, heap: Heap, size: int) -> int:
    for vertex in vertices:
        size = push(heap, size, vertex, distances[vertex])
    return size
