"""How far each vertex is from the farthest."""

from numpy import ndarray

from gql.graph.subgraph import Subgraph
from gql.procedures.definition import procedure
from gql.procedures.parameters import Weight
from gql.procedures.paths._all_sources import summarize_all


@procedure
def eccentricity(graph: Subgraph, weight: Weight | None = None) -> ndarray:
    """The greatest finite distance from each vertex.

    Vertices that it cannot reach are left out, so one that reaches none gets 0. The greatest result is the diameter,
    and in a connected graph the least is the radius.

    Edges: direction is followed. The lightest of parallel edges stands for them, and loops make no difference.

    Cost: one `sssp` per vertex. Without weights, up to 64 searches share each step.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL eccentricity((a)-[e]-(b), e.weight) YIELD id, result
        RETURN id, result
    """
    return summarize_all(graph.outgoing)["farthest"].copy()
