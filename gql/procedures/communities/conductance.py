"""How well each community of a given partition is cut off."""

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.parallel import run_chunks
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.labels import encoded
from gql.procedures.communities._level import Level
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import VertexValues, Weight


@procedure(columns=("community", "result"))
def conductance(graph: Subgraph, community: VertexValues, weight: Weight | None = None) -> Columns:
    """For each community, the weight that leaves it, over the lesser of its volume and that of the rest.

    Vertices with the same `community` value form a community, and rows come in order of that value. A vertex whose
    value is NULL or NaN is in none, and so counts among the rest of each. A volume is a sum of weighted degrees. The
    result runs from 0, for a community that no edge leaves, to 1. It is NULL if either volume is zero.

    Edges: direction is ignored. The weights of parallel edges add up, and a loop adds twice to its vertex's degree.

    Cost: O(n + m), after sorting the distinct values.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL conductance((a)-[e]-(b), a.team) YIELD community, result
        RETURN community, result
    """
    labels, level = encoded(community, "community"), Level.of(graph)
    rows, leaving = level.rows, np.empty(level.size)
    run_chunks(_add_leaving, rows.chunks, csr_of(rows), rows.weights, labels.codes, leaving, progress=True)
    cuts, volumes = (np.bincount(labels.codes, each, labels.missing + 1) for each in (leaving, level.strengths))
    # Subtracting from the total would lose a rest that is tiny beside the community.
    rests = np.append(0, np.cumsum(volumes))[:-2] + np.cumsum(volumes[::-1])[::-1][1:]
    lesser = np.minimum(volumes[:-1], rests)
    shares = np.minimum(cuts[:-1] / np.where(lesser > 0, lesser, 1), 1)
    return {"community": labels.distinct, "result": pa.array(shares, mask=lesser == 0)}


@kernel
def _add_leaving(start: int, end: int, rows: Csr, weights: ndarray | None, labels: ndarray, leaving: ndarray) -> None:
    offsets, targets = rows
    for vertex in range(start, end):
        total = 0.0
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            total += (labels[targets[edge]] != labels[vertex]) * (1.0 if weights is None else weights[edge])
        leaving[vertex] = total
