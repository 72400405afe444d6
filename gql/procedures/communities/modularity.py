"""The modularity of a given partition."""

import numpy as np
import pyarrow as pa

from gql.graph.subgraph import Subgraph
from gql.procedures._shared.labels import encoded
from gql.procedures.communities._level import Level
from gql.procedures.definition import procedure
from gql.procedures.parameters import VertexValues, Weight


@procedure(columns=("result",))
def modularity(graph: Subgraph, community: VertexValues, weight: Weight | None = None) -> pa.Array:
    """How much more of the edge weight lies within communities than chance would put there.

    Vertices with the same `community` value form a community, and each vertex whose value is NULL or NaN is alone. The
    result, from −1/2 to 1, is the sum over communities of L/m − (d/2m)²: L is the weight of the edges inside it, d the
    weighted degree of its vertices, and m the weight of all edges. It is NULL if m is zero.

    Edges: direction is ignored. The weights of parallel edges add up, and a loop adds twice to its vertex's degree.

    Cost: O(n + m), after sorting the distinct values.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL modularity((a)-[e]->(b), a.team) YIELD result RETURN result
    """
    labels = encoded(community, "community")
    communities = labels.codes.copy()
    alone = np.flatnonzero(communities == labels.missing)
    communities[alone] = labels.missing + np.arange(len(alone))
    return pa.array([Level.of(graph).modularity(communities)], pa.float64())
