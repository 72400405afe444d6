"""The degree of neighbours, by degree."""

from typing import Literal

import numpy as np

from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.similarity._degrees import degrees_by_type, neighbour_sums

DegreeType = Literal["in", "out", "in+out"]


@procedure(columns=("degree", "result"))
def average_degree_connectivity(
    graph: Subgraph, source_degree_type: DegreeType = "in+out", target_degree_type: DegreeType = "in+out"
) -> Columns:
    """The mean degree of the neighbours of the vertices of each degree.

    Vertices are grouped by their degree of `source_degree_type`, one row for each that occurs, lowest first. `result`
    adds up their neighbours' degrees of `target_degree_type`, and divides by the total of their own degrees; it is 0
    for degree 0. As in NetworkX, the neighbours are the in-neighbours for `'in'`, and the out-neighbours for both
    `'out'` and `'in+out'`. Use an undirected pattern to take in all neighbours.

    Edges: direction is followed; with an undirected pattern the degree types make no difference. Loops and parallel
    edges each count in degrees, but each neighbour is added once. Weights are ignored.

    Cost: O(n + m).

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL average_degree_connectivity((a)-[e]-(b)) YIELD degree, result
        RETURN degree, result
    """
    degrees = degrees_by_type(graph)
    rows = graph.incoming if source_degree_type == "in" else graph.outgoing
    sums = neighbour_sums(rows, degrees[target_degree_type], distinct=True, progress=True)
    groups = degrees[source_degree_type].astype(np.int64)
    sizes = np.bincount(groups)
    present = np.flatnonzero(sizes)
    return {"degree": present, "result": np.bincount(groups, sums)[present] / np.maximum(present * sizes[present], 1)}
