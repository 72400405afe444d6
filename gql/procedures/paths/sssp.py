"""Distances from one source, or from the nearest of several."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency, WeightedCsr, weighted_csr_of
from gql.graph.compiled import inlined, kernel
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Vertex, VertexSet, Weight, WeightName
from gql.procedures.paths._distances import UNREACHABLE_DISTANCE, distance_columns
from gql.procedures.paths._heap import Heap, least_key, new_heap, pop, push
from gql.procedures.paths.bfs import UNSEEN, hops_from

_BUCKETS = 4096
_BUCKETS_PER_MEDIAN_WEIGHT = 64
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
    scale = _buckets_per_unit(forward.weights)
    arrays = (weighted_csr_of(forward), distances, _Ring(entries, heads, scale), new_heap(count))
    bucket = size = work = 0
    while (waiting or size) and (target is None or bucket <= float(distances[target]) * scale):
        control.checkpoint(work / (count + len(forward.targets)))
        bucket, used, waiting, size = _scan(*arrays, parallel.CHUNK_WORK, _ScanState(bucket, used, waiting, size))
        work += parallel.CHUNK_WORK
    return distances


def hops_as_distances(hops: ndarray) -> ndarray:
    return np.where(hops == UNSEEN, UNREACHABLE_DISTANCE, hops)


def _buckets_per_unit(weights: ndarray) -> float:
    some = weights[:: len(weights) // 1000 + 1]
    some = np.sort(some[some > 1e-300])
    return _BUCKETS_PER_MEDIAN_WEIGHT / float(some[len(some) // 2]) if len(some) else 1.0


@inlined
def _bucket(distance: float, scale: float) -> int:
    return int(min(distance * scale, 2.0**62))


@kernel
def _scan(
    rows: WeightedCsr, distances: ndarray, ring: _Ring, heap: Heap, budget: int, state: _ScanState
) -> tuple[int, int, int, int]:
    """Go on for about `budget` edges, and return the fields of the next state."""
    offsets, targets, weights = rows
    entries, heads, scale = ring
    bucket, used, waiting, size = state
    while budget > 0 and (waiting or size):
        if heads[bucket % _BUCKETS]:
            entry = entries[heads[bucket % _BUCKETS]]
            vertex, distance = entry.vertex, entry.distance
            heads[bucket % _BUCKETS] = entry.next
            waiting -= 1
        elif size and _bucket(least_key(heap), scale) <= bucket:
            vertex, distance, size = pop(heap, size)
        else:
            bucket = bucket + 1 if waiting else _bucket(least_key(heap), scale)
            continue
        if distance > distances[vertex]:
            continue
        budget -= 1 + offsets[vertex + 1] - offsets[vertex]
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            neighbor, offer = targets[edge], distance + weights[edge]
            if offer < distances[neighbor]:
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
