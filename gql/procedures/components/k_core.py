"""Membership of one core, or of one shell."""

import numpy as np
from numpy import ndarray

from gql.graph.subgraph import Subgraph
from gql.procedures.components._cores import core_numbers, in_core
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count


@procedure(aliases=("kcore",))
def k_core(graph: Subgraph, k: Count) -> ndarray:
    """1 for each vertex in the k-core, and 0 for the others.

    The k-core is what remains when vertices with fewer than `k` neighbours are removed, again and again: the vertices
    whose `core_number` is at least `k`.

    Edges: direction, weights and loops are ignored, and parallel edges count once.

    Cost: O(n + m).

    Example:
        MATCH (a:person)-[e]->(b) CALL k_core((a)-[e]->(b), 3) YIELD id, result
        RETURN result, collect(id) AS members
    """
    return in_core(graph.simple_undirected, k).astype(np.int64)


@procedure(aliases=("kshell",))
def k_shell(graph: Subgraph, k: Count) -> ndarray:
    """1 for each vertex in the k-shell, and 0 for the others.

    The k-shell is the part of the k-core that is not in the next core: the vertices whose `core_number` is exactly `k`.

    Edges: direction, weights and loops are ignored, and parallel edges count once.

    Cost: O(n + m).

    Example:
        MATCH (a:person)-[e]->(b) CALL k_shell((a)-[e]->(b), 2) YIELD id, result
        RETURN result, collect(id) AS members
    """
    return (core_numbers(graph.simple_undirected, k, k) == k).astype(np.int64)
