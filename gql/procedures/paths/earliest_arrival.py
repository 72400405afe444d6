"""When something that spreads along timed edges can first be somewhere."""

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.compiled import kernel
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import EdgeValues, Vertex
from gql.procedures.paths._heap import Heap, new_heap, pop, push
from gql.procedures.paths._timeline import Timeline, ranked_times, timeline


@procedure
def earliest_arrival(graph: Subgraph, src: Vertex, time: EdgeValues) -> Columns:
    """The first time at which each other vertex is reached from `src`, along edges whose times never fall.

    `time` is a number, a date or a datetime, and the result is that of the last edge taken. An edge takes no time, so
    several with the same time can follow each other. `src` has no row, and nor has a vertex that is not reached. A time
    that is NULL or NaN is an error.

    Edges: direction is followed. Parallel edges each count, with their own times. Weights and loops make no difference.

    Cost: O((n + m) log n), after sorting the distinct times.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL earliest_arrival((a)-[e]->(b), 'ann', e.since) YIELD id, result
        RETURN id, result
    """
    with control.stage(0, 0.7):
        times = ranked_times(graph, time)
        rows = timeline(graph, times)
    arrivals, heap = np.full(graph.vertex_count, times.missing, np.uint32), new_heap(graph.vertex_count)
    size, work = 0, 0
    while size or not work:
        control.checkpoint(0.7 + 0.3 * work / (graph.vertex_count + len(rows.targets)))
        size = _spread(rows, src, arrivals, heap, size, parallel.CHUNK_WORK)
        work += parallel.CHUNK_WORK
    arrivals[src] = times.missing
    reached = np.flatnonzero(arrivals != times.missing)
    return {"id": graph.vertex_column(reached), "result": times.column(arrivals[reached])}


@kernel
def _spread(rows: Timeline, source: int, arrivals: ndarray, heap: Heap, size: int, budget: int) -> int:
    """Dijkstra's algorithm, for about `budget` edges. It begins at `source` if the heap is empty."""
    offsets, targets, times, _ = rows
    if size == 0:
        arrivals[source] = 0
        size = push(heap, size, np.uint32(source), 0.0)
    while size and budget > 0:
        vertex, now, size = pop(heap, size)
        budget -= 1 + offsets[vertex + 1] - offsets[vertex]
        for edge in range(offsets[vertex + 1] - 1, offsets[vertex] - 1, -1):
            if times[edge] < now:
                break
            if times[edge] < arrivals[targets[edge]]:
                arrivals[targets[edge]] = times[edge]
                size = push(heap, size, targets[edge], float(times[edge]))
    return size
