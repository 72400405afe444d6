"""Connected components in the gather-sum-apply model.

CREATE PROCEDURE gsa_components FROM 'gather_sum_apply_components.py';
MATCH (a:person)-[e:knows]->(b:person) CALL gsa_components((a)-[e]->(b)) YIELD id, result RETURN id, result;
"""

import numpy as np

from gql.pie import Context, PIEAggregateType, Vertices, gather_sum_apply


@gather_sum_apply("int64", aggregate=PIEAggregateType.kMinAggregate, direction="all", name="gsa_components")
class Components:
    """The number of the first vertex in each vertex's weakly connected component."""

    def init(self, vertices: Vertices, context: Context) -> np.ndarray:
        return vertices.numbers

    def gather(self, neighbors: Vertices, weights: np.ndarray, context: Context) -> np.ndarray:
        return neighbors.values

    def apply(self, vertices: Vertices, sums: np.ndarray, context: Context) -> np.ndarray:
        return np.minimum(vertices.values, sums)
