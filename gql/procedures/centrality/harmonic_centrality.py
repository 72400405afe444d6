"""Harmonic centrality."""

from numpy import ndarray

from gql.graph.subgraph import Subgraph
from gql.procedures.definition import procedure
from gql.procedures.parameters import Weight
from gql.procedures.paths._all_sources import require_finite, summarize_all


@procedure
def harmonic_centrality(graph: Subgraph, *, weight: Weight | None = None) -> ndarray:
    """The sum of one over the distance to each vertex from every other.

    A vertex that cannot reach it, or is at distance 0, adds nothing, so the score suits graphs that are not connected.
    For distances out of a vertex, reverse the pattern.

    Edges: direction is followed. The lightest of parallel edges stands for them, and loops make no difference.

    Cost: O(nm), with up to 64 searches sharing each step; O(nm log n) with weights.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL harmonic_centrality((a)-[e]->(b)) YIELD id, result
        RETURN id, result ORDER BY result DESC, id LIMIT 3
    """
    return require_finite(summarize_all(graph.incoming)["harmonic"].copy())
