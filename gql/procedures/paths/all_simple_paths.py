"""Every simple path between some vertices."""

import numpy as np

from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, Vertex, VertexSet
from gql.procedures.paths._path_table import PATH_COLUMNS, list_paths
from gql.procedures.paths._simple_paths import simple_paths


@procedure(columns=PATH_COLUMNS)
def all_path_search(
    graph: Subgraph, nodes1: VertexSet, nodes2: VertexSet, k: Count, *, limit: Count | None = None
) -> Columns:
    """Every simple path of 1 to `k` edges from a vertex of `nodes1` to one of `nodes2`.

    A simple path repeats no vertex; it may pass through other members of either set. Paths come in the vertex order
    of their first vertex, then their second, and so on, and `limit` keeps the first so many. `cost` equals `hops`.

    Edges: direction is followed. Parallel edges make one path, which shows the first of their types. Loops are unused.

    Cost: O(n + m), then polynomial for each start and each path. The number of paths can grow exponentially with `k`.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL all_path_search((a)-[e]->(b), ['ann', 'bob'], ['dee', 'eve'], 3)
        YIELD path, hops RETURN path, hops
    """
    blocks = simple_paths(graph.outgoing, graph.incoming, nodes1, nodes2, k, limit)
    return list_paths(graph, graph.outgoing, blocks, "give a limit or a smaller k")


@procedure(columns=PATH_COLUMNS)
def all_simple_paths(
    graph: Subgraph, nodes: VertexSet, src: Vertex, k: Count, *, limit: Count | None = None
) -> Columns:
    """Every simple path of 1 to `k` edges from `src` to any of `nodes`.

    This is `all_path_search` from a single vertex, with the same order of rows. Note that the targets come first.

    Edges: direction is followed. Parallel edges make one path, which shows the first of their types. Loops are unused.

    Cost: O(n + m), then polynomial for each path. The number of paths can grow exponentially with `k`.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL all_simple_paths((a)-[e]->(b), ['dee'], 'ann', 5)
        YIELD path, hops RETURN path, hops
    """
    return all_path_search(graph, np.array([src]), nodes, k, limit=limit)
