"""The greatest distance."""

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Adjacency
from gql.graph.subgraph import Subgraph
from gql.procedures.components.wcc import component_numbers
from gql.procedures.definition import procedure
from gql.procedures.parameters import PositiveCount, Weight
from gql.procedures.paths._all_sources import summarize_all
from gql.procedures.paths._distances import UNREACHABLE_DISTANCE
from gql.procedures.paths.sssp import distances_from


@procedure(columns=("result",))
def diameter(graph: Subgraph, sample: PositiveCount = 10, weight: Weight | None = None) -> pa.Array:
    """The greatest finite distance found from `sample` sources: never above the diameter, and often equal to it.

    The first source lies in the largest component. Each next one is as far as possible from the last; in a directed
    pattern, from the end of the longest path just found, going backwards. When that gains nothing, the search moves to
    the vertex farthest from all sources so far. With a `sample` of n or more the result is exact. It is NULL if there
    are no vertices.

    Edges: direction is followed. The lightest of parallel edges stands for them, and loops make no difference.

    Cost: one `sssp` per source, and two if directed. When exact and unweighted, up to 64 searches share each step.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL diameter((a)-[e]->(b), 10, e.weight) YIELD result
        RETURN result
    """
    if graph.vertex_count == 0:
        return pa.nulls(1, pa.float64())
    if sample >= graph.vertex_count:
        return pa.array([summarize_all(graph.outgoing)["farthest"].max()])
    return pa.array([_sweep(graph, sample)])


def _sweep(graph: Subgraph, sample: int) -> float:
    forward, backward = graph.outgoing, graph.incoming
    with control.stage(0, 0):
        components = component_numbers(graph.reversed_edges)
    sizes = np.bincount(components)[components]
    heaviest = 1.0 if forward.weights is None else float(forward.weights.max(initial=0))
    with np.errstate(over="ignore"):
        # No path from a vertex can be longer than this.
        bounds = np.where(forward.degrees() > 0, (sizes - 1) * heaviest, 0)
    nearest_source = np.full(graph.vertex_count, np.inf)
    longest, lead = 0.0, None
    for done in range(sample):
        promising = bounds > longest
        if not promising.any():
            break
        if lead is None or not (lead[promising] > 0).any():
            lead = np.where(promising, nearest_source, -1)
            lead = np.where(lead == lead.max(), sizes, 0)
        source = int(np.argmax(np.where(promising, lead, -1)))
        bounds[source] = 0
        with control.stage(done / sample, (done + 1) / sample):
            lead = _distances(forward, backward, source)
            np.minimum(nearest_source, lead, out=nearest_source, where=lead >= 0)
            if lead.max() <= longest:
                lead = None
                continue
            longest = float(lead.max())
            if graph.directed and done + 1 < sample:
                lead = _distances(backward, forward, int(np.argmax(lead)))
    return longest


def _distances(forward: Adjacency, backward: Adjacency, source: int) -> ndarray:
    """With -1 where there is no path."""
    distances = distances_from(forward, backward, np.array([source]))
    distances[distances == UNREACHABLE_DISTANCE] = -1
    return distances
