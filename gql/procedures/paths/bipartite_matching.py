"""A maximum matching, by the method of Hopcroft and Karp."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.errors import EvaluationError
from gql.graph import control
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel, stop_requested
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count

_NONE = -1


class _Phase(NamedTuple):
    """The arrays of one search for paths that alternate between unmatched and matched edges."""

    levels: ndarray  # how many matched edges lead to a source from the nearest free one
    cursors: ndarray  # the next edge to try from each source
    queue: ndarray  # and afterwards the path


@procedure(columns=("source", "target"))
def bipartite_matching(graph: Subgraph, *, limit: Count | None = None) -> Columns:
    """A largest set of edges of which no two have an end in common.

    The sources of the edges are one side and their targets the other, so a vertex that is both is an error. Rows come
    in vertex order of `source`, and `limit` keeps the first so many.

    Edges: their direction gives the sides, even in an undirected pattern, so a loop is an error. Weights and parallel
    edges make no difference.

    Cost: O(m √n), and in practice a few times n + m.

    Example:
        MATCH (a:person)-[e:likes]->(b:post) CALL bipartite_matching((a)-[e]->(b)) YIELD source, target
        RETURN source, target
    """
    count, rows = graph.vertex_count, graph.edges
    is_source, is_target = rows.degrees() > 0, graph.reversed_edges.degrees() > 0
    if len(both := np.flatnonzero(is_source & is_target)):
        raise EvaluationError(
            f"bipartite_matching needs edges from one side to the other, but {graph.vertices.name(both[0])} "
            "is both a source and a target; narrow the MATCH"
        )
    sources, mates, phase = np.flatnonzero(is_source), np.full(count, _NONE), _Phase(*np.empty((3, count), np.int64))
    matched, most = 0, min(len(sources), int(is_target.sum()))
    while matched < most and (gained := _augment(csr_of(rows), sources, mates, phase, control.current().stop_flag)):
        matched += gained
        control.checkpoint(matched / most)
    control.checkpoint()
    sources = sources[mates[sources] != _NONE][:limit]
    return {"source": graph.vertex_column(sources), "target": graph.vertex_column(mates[sources])}


@kernel
def _augment(rows: Csr, sources: ndarray, mates: ndarray, phase: _Phase, stop_flag: ndarray) -> int:
    """Flip disjoint paths that follow the levels from a free source to a free target, and return how many."""
    offsets, targets = rows
    levels, cursors, queue = phase
    head = tail = gained = 0
    for source in sources:
        cursors[source], levels[source] = offsets[source], _NONE
        if mates[source] == _NONE:
            levels[source], queue[tail] = 0, source
            tail += 1
    while head < tail and not stop_requested(stop_flag):
        source = queue[head]
        head += 1
        for edge in range(offsets[source], offsets[source + 1]):
            mate = mates[targets[edge]]
            if mate != _NONE and levels[mate] == _NONE:
                levels[mate], queue[tail] = levels[source] + 1, mate
                tail += 1
    for root in sources:
        depth, queue[0] = 0 if levels[root] == 0 else -1, root
        while depth >= 0 and not stop_requested(stop_flag):
            source = queue[depth]
            if cursors[source] == offsets[source + 1]:
                levels[source], depth = _NONE, depth - 1
                continue
            mate = mates[targets[cursors[source]]]
            cursors[source] += 1
            if mate == _NONE:
                for step in range(depth + 1):
                    source = queue[step]
                    target = targets[cursors[source] - 1]
                    mates[source], mates[target], levels[source] = target, source, _NONE
                gained, depth = gained + 1, -1
            elif levels[mate] == depth + 1:
                depth += 1
                queue[depth] = mate
    return gained
