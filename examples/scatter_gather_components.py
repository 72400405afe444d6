"""Connected components in the scatter-gather model.

CREATE PROCEDURE sg_components FROM 'scatter_gather_components.py';
MATCH (a:person)-[e:knows]->(b:person) CALL sg_components((a)-[e]->(b)) YIELD id, result RETURN id, result;
"""

import numpy as np

from gql.pie import Context, PIEAggregateType, Vertices, scatter_gather


@scatter_gather("int64", aggregate=PIEAggregateType.kMinAggregate, direction="all", name="sg_components")
class Components:
    """The number of the first vertex in each vertex's weakly connected component."""

    def init(self, vertices: Vertices, context: Context) -> np.ndarray:
        return vertices.numbers

    def scatter(self, sources: Vertices, weights: np.ndarray, context: Context) -> np.ndarray:
        return sources.values

    def gather(self, vertices: Vertices, messages: np.ndarray, context: Context) -> np.ndarray:
        return np.minimum(vertices.values, messages)
