"""Whether edges join vertices of like degree."""

from typing import Literal

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import procedure
from gql.procedures.parameters import Weight, WeightSwitch
from gql.procedures.similarity._degrees import degrees_by_type, neighbour_sums

# Weighted degrees that differ by less than this fraction differ only by rounding.
_ROUNDING = 1e-13


@procedure(columns=("result",))
def degree_assortativity_coefficient(
    graph: Subgraph,
    source_degree_type: Literal["in", "out"] = "out",
    target_degree_type: Literal["in", "out"] = "in",
    weighted: WeightSwitch = False,
    *,
    weight: Weight | None = None,
) -> pa.Array:
    """The correlation between the degrees at the two ends of an edge.

    It is Pearson's, over all edges, between the source's degree of `source_degree_type` and the target's degree of
    `target_degree_type`: near 1 when hubs link to hubs, near −1 when they link to vertices with few edges. It is NULL
    when either degree is the same for every edge.

    With `weight`, a degree is the total weight of the edges; `weighted` alone uses the property `weight`.

    Edges: direction is followed. With an undirected pattern the degree types make no difference, each edge but a loop
    is taken both ways, and a loop adds two to the degree. Parallel edges each count.

    Cost: O(n + m).

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL degree_assortativity_coefficient((a)-[e]-(b)) YIELD result
        RETURN result
    """
    rows = graph.incoming
    degrees = degrees_by_type(graph, weighted=bool(weight))
    control.checkpoint()
    sources = _standardized(degrees[source_degree_type], np.bincount(rows.targets, minlength=graph.vertex_count))
    targets = _standardized(degrees[target_degree_type], rows.degrees())
    if sources is None or targets is None:
        return pa.nulls(1, pa.float64())
    return pa.array([np.clip((targets * neighbour_sums(rows, sources, progress=True)).sum(), -1, 1)])


def _standardized(values: ndarray, repeats: ndarray) -> ndarray | None:
    """Shifted and scaled so that, each taken `repeats` times, they have mean 0 and length 1. None if all are equal."""
    values = np.where(repeats > 0, values, 0)
    highest = values.max(initial=0)
    if highest == 0 or values[repeats > 0].min() >= highest * (1 - _ROUNDING):
        return None
    centred = (values - (values * repeats).sum() / repeats.sum()) / highest
    return centred / np.sqrt((centred * centred * repeats).sum())
