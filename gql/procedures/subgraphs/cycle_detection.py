"""Simple cycles."""

import numpy as np

from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.procedures.components.scc import scc
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count
from gql.procedures.paths._path_table import PATH_COLUMNS, list_paths
from gql.procedures.paths._simple_paths import simple_cycles


@procedure(columns=PATH_COLUMNS)
def cycle_detection(graph: Subgraph, limit: Count, khop: Count) -> Columns:
    """The first `limit` simple cycles of at most `khop` edges.

    Each cycle stands once, as a path from its first vertex in vertex order back to that vertex. Cycles come in the
    vertex order of their first vertex, then their second, and so on. `cost` equals `hops`.

    Edges: direction is followed. A loop is a cycle of one edge. Parallel edges make one cycle, which shows the first of
    their types. Any other undirected cycle has at least three edges, and sets out towards the earlier neighbour.

    Cost: for each vertex, a search of the later ones within `khop` hops; then polynomial for each cycle.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL cycle_detection((a)-[e]->(b), 10, 4) YIELD path, hops
        RETURN path, hops
    """
    with control.stage(0, 0.1):
        parts = scc(graph) if graph.directed else np.zeros(graph.vertex_count, np.uint32)
    with control.stage(0.1, 1):
        blocks = simple_cycles(graph.outgoing, graph.incoming, parts, graph.directed, khop, limit)
        return list_paths(graph, graph.outgoing, blocks, "give a smaller limit or khop")
