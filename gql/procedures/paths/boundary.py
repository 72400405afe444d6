"""Where a set of vertices meets the rest of the graph."""

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.rows import membership, pack, unpack
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.edges import edges_from
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, VertexSet

_BYTES_PER_PAIR = 24


@procedure(columns=("id",))
def node_boundary(graph: Subgraph, nbunch1: VertexSet, nbunch2: VertexSet | None = None) -> Columns:
    """The vertices outside `nbunch1` that an edge from it reaches.

    With `nbunch2`, only those in that set.

    Edges: direction is followed. Weights, loops and parallel edges make no difference.

    Cost: O(n), plus the edges that leave the vertices of `nbunch1`.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL node_boundary((a)-[e]->(b), ['bob', 'cy']) YIELD id
        RETURN id
    """
    rows, reached = graph.outgoing, np.zeros(graph.vertex_count, bool)
    for _, edges in edges_from(rows, nbunch1):
        reached[rows.targets[edges]] = True
    reached[nbunch1] = False
    return {"id": graph.vertex_column(np.flatnonzero(reached) if nbunch2 is None else nbunch2[reached[nbunch2]])}


@procedure(columns=("source", "target"))
def edge_boundary(
    graph: Subgraph, nbunch1: VertexSet, nbunch2: VertexSet | None = None, *, limit: Count | None = None
) -> Columns:
    """The pairs of vertices joined by an edge that leaves `nbunch1`.

    With `nbunch2`, the pairs joined by an edge from the first set to the second; the sets may overlap. `limit` keeps
    the first so many.

    Edges: direction is followed; an undirected pair stands once, with `source` before `target` in vertex order.
    Parallel edges make one pair. A loop counts if its vertex is in both sets.

    Cost: O(n), plus the edges that leave the vertices of `nbunch1`.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL edge_boundary((a)-[e]->(b), ['bob', 'cy']) YIELD source, target
        RETURN source, target
    """
    rows, inside = graph.outgoing, membership(graph.vertex_count, nbunch1)
    beyond = ~inside if nbunch2 is None else membership(graph.vertex_count, nbunch2)
    parts, count = [np.empty(0, np.uint64)], 0
    for sources, edges in edges_from(rows, nbunch1):
        targets = rows.targets[edges]
        crossing = beyond[targets]
        sources, targets = sources[crossing], targets[crossing]
        if not graph.directed:
            sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
        parts.append(_distinct(pack(sources, targets))[:limit])
        count += len(parts[-1])
        if limit is not None and count >= 2 * limit:
            parts = [_distinct(np.concatenate(parts))[:limit]]
            count = len(parts[0])
        control.require_memory(count * _BYTES_PER_PAIR, "the pairs", "give a limit")
    sources, targets = unpack(_distinct(np.concatenate(parts))[:limit])
    return {"source": graph.vertex_column(sources), "target": graph.vertex_column(targets)}


def _distinct(pairs: ndarray) -> ndarray:
    """Sorted. `np.unique` hashes first, which is many times slower."""
    pairs.sort()
    return np.delete(pairs, np.flatnonzero(pairs[1:] == pairs[:-1]))
