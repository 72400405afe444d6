"""How many components there are."""

from gql.graph.subgraph import Subgraph
from gql.procedures.components.wcc import component_numbers
from gql.procedures.definition import procedure


@procedure(columns=("result",))
def number_connected_components(graph: Subgraph) -> int:
    """The number of weakly connected components.

    A vertex without edges is a component of its own. `wcc` says which vertex is in which.

    Edges: direction, weights, loops and parallel edges make no difference.

    Cost: O(n + m), nearly.

    Example:
        MATCH (a:person) OPTIONAL MATCH (a)-[e:knows]->(b:person) CALL number_connected_components((a)-[e]->(b))
        YIELD result RETURN result
    """
    return int(component_numbers(graph.reversed_edges).max(initial=-1)) + 1
