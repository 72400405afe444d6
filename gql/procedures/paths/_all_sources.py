"""A shortest-path search from each of many sources, spread over the threads."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.errors import EvaluationError
from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency, Csr, WeightedCsr, csr_of, weighted_csr_of
from gql.graph.compiled import inlined, kernel, stop_requested
from gql.graph.parallel import even_chunks, run_chunks
from gql.procedures.paths._heap import Heap, clear, new_heap, pop, push
from gql.procedures.paths._word_search import SUMMARY, WORD, Listing, gather_neighbors, search_words, word_scratch


class SettleScratch(NamedTuple):
    """One thread's arrays for `settle`."""

    distances: ndarray
    order: ndarray
    heap: Heap


def summarize_all(rows: Adjacency) -> ndarray:
    """The `SUMMARY` of each vertex's distances along the rows."""
    return search_from(rows, np.arange(rows.vertex_count, dtype=np.uint32))


def search_from(rows: Adjacency, sources: ndarray, listing: Listing | None = None) -> ndarray:
    """The `SUMMARY` of each of these distinct uint32 sources; or, given a `listing`, that is filled instead."""
    count = rows.vertex_count
    summaries = np.zeros(count, SUMMARY)
    outputs = (summaries, listing, control.current().stop_flag)
    if rows.weights is None:
        bounds = even_chunks(len(sources), WORD * -(-searches_per_chunk(rows) // WORD))
        arguments = (in_close_words(rows, sources), csr_of(rows), *outputs, None)
        run_chunks(search_words, bounds, *arguments, scratch=lambda: (word_scratch(count),), progress=True)
    else:
        bounds = even_chunks(len(sources), searches_per_chunk(rows))
        weighted = (sources, weighted_csr_of(rows), *outputs)
        run_chunks(_search_weighted, bounds, *weighted, scratch=lambda: (settle_scratch(count),), progress=True)
    return summaries[sources]


def in_close_words(rows: Adjacency, sources: ndarray) -> ndarray:
    taken, gathered = np.ones(rows.vertex_count, np.uint8), np.empty_like(sources)
    taken[sources] = 0
    gather_neighbors(sources, rows.offsets, rows.targets, taken, gathered)
    return gathered


def searches_per_chunk(rows: Adjacency) -> int:
    # Never so few that calls would take longer than the searches of a graph in many small pieces.
    return max(4 * parallel.CHUNK_WORK // (rows.vertex_count + len(rows.targets) + 1), rows.vertex_count >> 14, 1)


def require_finite(values: ndarray) -> ndarray:
    if not np.isfinite(values).all():
        raise EvaluationError("the weights are too extreme for the result to fit in a double; rescale the weight")
    return values


def settle_scratch(vertex_count: int) -> SettleScratch:
    return SettleScratch(np.full(vertex_count, np.inf), np.empty(vertex_count + 1, np.uint32), new_heap(vertex_count))


@inlined
def settle(source: int, rows: Csr, weights: ndarray, stop_flag: ndarray, scratch: SettleScratch) -> int:
    """Dijkstra's algorithm. Lists the reached vertices in `order`, nearest first, and returns how many there are.

    The caller puts their `distances` back to infinity.
    """
    offsets, targets = rows
    distances, order, heap = scratch
    distances[source] = 0.0
    reached, size = 0, push(heap, np.int64(0), source, 0.0)
    while size and not stop_requested(stop_flag):
        vertex, distance, size = pop(heap, size)
        order[reached] = vertex
        reached += 1
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            neighbor, offer = targets[edge], distance + weights[edge]
            if offer < distances[neighbor]:
                distances[neighbor] = offer
                size = push(heap, size, neighbor, offer)
    clear(heap, size)
    return reached


@kernel
def _search_weighted(
    start: int,
    end: int,
    sources: ndarray,
    weighted: WeightedCsr,
    summaries: ndarray,
    listing: Listing | None,
    stop_flag: ndarray,
    scratch: SettleScratch,
) -> None:
    rows, weights = Csr(weighted.offsets, weighted.targets), weighted.weights
    distances, order = scratch.distances, scratch.order
    for source in sources[start:end]:
        summary = summaries[source]
        summary.reached = settle(source, rows, weights, stop_flag, scratch) - 1
        for place in range(summary.reached + 1):
            distance, distances[order[place]] = distances[order[place]], np.inf
            if listing is not None:
                cursors, listed_vertices, listed_distances = listing
                listed_vertices[cursors[source]], listed_distances[cursors[source]] = order[place], distance
                cursors[source] += 1
            elif distance > 0:
                summary.total += distance
                summary.harmonic += 1 / distance
                summary.farthest = distance
