"""Core numbers."""

from numpy import ndarray

from gql.graph.subgraph import Subgraph
from gql.procedures.components._cores import core_numbers
from gql.procedures.definition import procedure


@procedure
def core_number(graph: Subgraph) -> ndarray:
    """The greatest k for which each vertex is in the k-core.

    The k-core is what remains when vertices with fewer than k neighbours are removed, again and again. A vertex
    without neighbours has core number 0.

    Edges: direction, weights and loops are ignored, and parallel edges count once.

    Cost: O(n + m).

    Example:
        MATCH (a:person) OPTIONAL MATCH (a)-[e:knows]->(b:person) CALL core_number((a)-[e]->(b)) YIELD id, result
        RETURN id, result
    """
    return core_numbers(graph.simple_undirected)
