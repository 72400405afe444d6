"""Cut edges."""

from gql.graph.subgraph import Subgraph
from gql.procedures._shared.pairs import edge_columns
from gql.procedures.components._blocks import find_blocks
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count


@procedure(columns=("source", "target"))
def bridges(graph: Subgraph, *, limit: Count | None = None) -> Columns:
    """The edges whose removal would split their component.

    `source` precedes `target` in vertex order. `limit` keeps the first rows.

    Edges: direction, weights and loops are ignored. Two edges between the same vertices, even in opposite directions,
    stand in for each other, so neither is a bridge. To count them as one link, use the pattern `(a)--(b)`.

    Cost: O(n + m), and sorting the result.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL bridges((a)-[e]->(b)) YIELD source, target RETURN source, target
    """
    blocks = find_blocks(graph.undirected)
    return edge_columns(graph, blocks.parents[blocks.is_bridge], blocks.children[blocks.is_bridge], limit)
