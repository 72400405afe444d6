"""Cycles that can be travelled in order of time."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.graph import control
from gql.graph.compiled import inlined, kernel, stop_requested
from gql.graph.parallel import balanced_chunks
from gql.graph.rows import first_at_least
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.sequences import Found, keep, list_sequences
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, EdgeValues
from gql.procedures.paths._timeline import Timeline, checked_span, deadlines, ranked_times, timeline


class _Rules(NamedTuple):
    forward: Timeline
    backward: Timeline
    deadlines: ndarray  # for the rank of a cycle's first time, the greatest of its last
    longest: int
    stop_flag: ndarray


class _WaysBack(NamedTuple):
    """What is known of the ways back to the start. Both are 0 for a vertex from which none was found."""

    latest: ndarray  # no way leaves a vertex at a later time
    hops: ndarray  # and none has fewer edges
    touched: ndarray
    queued: ndarray  # whether a vertex waits in the queue
    queue: ndarray  # a ring


class _Trail(NamedTuple):
    edges: ndarray
    cursors: ndarray  # the next edge to try after each of those
    is_on: ndarray  # by vertex


@procedure(columns=("path", "edges", "hops"))
def temporal_cycles(
    graph: Subgraph, time: EdgeValues, max_length: Count = 6, *, within: Any = None, limit: Count | None = None
) -> Columns:
    """The simple cycles of at most `max_length` edges whose times strictly rise: money that comes back.

    A `path` begins with its earliest edge and ends at the vertex where it began, and `edges` has the type of each step.
    `time` is a number, a date or a datetime; NULL or NaN is an error. With `within`, the last edge is at most so much
    later than the first: a number for numbers, a duration for datetimes, and either for dates, which count in days.
    Cycles come in order of their first vertex, and then of their times. `limit` ends the search after that many.

    Edges: direction is followed. Each choice among parallel edges is a cycle of its own, and a loop is a cycle of one
    edge. Weights make no difference.

    Cost: exponential in `max_length` at worst. A search backwards from each vertex prunes the second half of the way.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL temporal_cycles((a)-[e]->(b), e.since) YIELD path, hops
        RETURN path, hops
    """
    checked_span(within)
    count, longest = graph.vertex_count, min(max_length, graph.vertex_count)
    with control.stage(0, 0.1):
        times = ranked_times(graph, time)
        forward = timeline(graph, times)
        backward = timeline(graph, times, backwards=True) if graph.directed else forward

    def scratch() -> tuple[_WaysBack, _Trail]:
        latest, hops, touched, queued, queue = np.zeros((5, count), np.uint32)
        edges, cursors = np.empty((2, longest + 1), np.int64)
        return _WaysBack(latest, hops, touched, queued, queue), _Trail(edges, cursors, np.zeros(count, bool))

    with control.stage(0.1, 1):
        offsets, entries = list_sequences(
            _search,
            balanced_chunks(forward.offsets, 1 / 256),
            _Rules(forward, backward, deadlines(times, within), longest, control.current().stop_flag),
            scratch=scratch,
            limit=limit if longest else 0,
            what="the cycles",
            remedy="set a limit, or lower max_length or within",
        )
    reached = forward.targets[entries]
    vertices = np.insert(reached, offsets[:-1], reached[offsets[1:] - 1])
    return {
        "path": graph.vertex_lists(offsets + np.arange(len(offsets)), vertices),
        "edges": pa.LargeListArray.from_arrays(offsets, graph.edge_type_column(graph.edges, forward.edges[entries])),
        "hops": np.diff(offsets),
    }


@inlined
def _search_back(root: int, after: int, until: int, rules: _Rules, ways: _WaysBack) -> tuple[int, int]:
    """Find ways to the root whose times lie after one rank and up to another.

    Returns how many vertices were touched, and the number of edges up to which no way was missed.
    """
    offsets, sources, times, _ = rules.backward
    latest, hops, touched, queued, queue = ways
    latest[root], touched[0], queue[0] = until + 1, root, root
    count, head, tail, depth = 1, 0, 1, 0
    while head < tail and depth < rules.longest // 2 and not stop_requested(rules.stop_flag):
        depth, level_end = depth + 1, tail
        while head < level_end:
            vertex = queue[head % len(queue)]
            head, queued[vertex] = head + 1, 0
            for edge in range(
                first_at_least(times, offsets[vertex], offsets[vertex + 1], after + 1), offsets[vertex + 1]
            ):
                source = sources[edge]
                if times[edge] >= latest[vertex]:
                    break
                if times[edge] > latest[source]:
                    if latest[source] == 0:
                        hops[source], touched[count] = depth, source
                        count += 1
                    latest[source] = times[edge]
                    if not queued[source]:
                        queued[source], queue[tail % len(queue)] = 1, source
                        tail += 1
    return count, depth if head < tail else rules.longest


@inlined
def _follow(root: int, first: int, known: int, found: Found, rules: _Rules, ways: _WaysBack, trail: _Trail) -> bool:
    """Keep the cycles that begin with one edge, and say whether more are wanted."""
    offsets, targets, times, _ = rules.forward
    edges, cursors, is_on = trail
    deadline, depth, edge, wanted = rules.deadlines[times[first]], 0, first, True
    while True:
        vertex, left = targets[edge], rules.longest - depth - 1
        edges[depth] = edge
        if vertex == root:
            wanted = keep(found, edges, depth + 1)
        elif not is_on[vertex] and (left > known or (ways.latest[vertex] > times[edge] and ways.hops[vertex] <= left)):
            is_on[vertex] = True
            cursors[depth] = first_at_least(times, offsets[vertex], offsets[vertex + 1], np.int64(times[edge]) + 1)
            depth += 1
        wanted = wanted and not stop_requested(rules.stop_flag)
        while depth:
            vertex, edge = targets[edges[depth - 1]], cursors[depth - 1]
            until = deadline if rules.longest - depth > known else min(deadline, np.int64(ways.latest[vertex]))
            if wanted and edge < offsets[vertex + 1] and times[edge] <= until:
                cursors[depth - 1] += 1
                break
            is_on[vertex] = False
            depth -= 1
        if depth == 0:
            return wanted


@kernel
def _search(start: int, end: int, found: Found, rules: _Rules, ways: _WaysBack, trail: _Trail) -> None:
    offsets, _, times, _ = rules.forward
    wanted = True
    for root in range(start, end):
        first, row_end = offsets[root], offsets[root + 1]
        while wanted and first < row_end:
            # The first edges of one window of time share a search backwards.
            last = first_at_least(times, first, row_end, rules.deadlines[times[first]] + 1)
            count, known = _search_back(root, np.int64(times[first]), rules.deadlines[times[last - 1]], rules, ways)
            while wanted and first < last:
                wanted = _follow(root, first, known, found, rules, ways, trail)
                first += 1
            for place in range(count):
                vertex = ways.touched[place]
                ways.latest[vertex] = ways.hops[vertex] = ways.queued[vertex] = 0
