"""The neighbourhood of a vertex."""

import numpy as np

from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.edges import edges_from
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, Vertex
from gql.procedures.paths.bfs import UNSEEN, hops_from

_BYTES_PER_ROW = 32


@procedure(columns=("source", "type", "target"))
def ego_net(graph: Subgraph, src: Vertex, k: Count, *, limit: Count | None = None) -> Columns:
    """The edges among the vertices that are at most `k` hops from `src`.

    `limit` keeps the first so many.

    Edges: direction is followed; an undirected edge stands once, with `source` before `target` in vertex order. Loops
    and parallel edges each have a row.

    Cost: O(n), plus the edges that leave those vertices.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL ego_net((a)-[e]->(b), 'ann', 1) YIELD source, type, target
        RETURN source, type, target
    """
    rows = graph.outgoing
    with control.stage(0, 0.3):
        inside = hops_from(rows, graph.incoming, np.array([src]), k) != UNSEEN
    all_sources, all_edges, count = [], [], 0
    with control.stage(0.3, 1):
        for sources, edges in edges_from(rows, np.flatnonzero(inside).astype(np.uint32)):
            targets = rows.targets[edges]
            kept = np.flatnonzero(inside[targets] & (graph.directed | (sources <= targets)))
            kept = kept if limit is None else kept[: limit - count]
            count += len(kept)
            control.require_memory(count * _BYTES_PER_ROW, "the edges", "give a limit or a smaller k")
            all_sources.append(sources[kept])
            all_edges.append(edges[kept])
            if count == limit:
                break
    edges = np.concatenate(all_edges)
    return {
        "source": graph.vertex_column(np.concatenate(all_sources)),
        "type": graph.edge_type_column(rows, edges),
        "target": graph.vertex_column(rows.targets[edges]),
    }
