"""Counts of vertices, edges and degrees."""

import pyarrow as pa

from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.figures import pairs_among, quotient
from gql.procedures.definition import Columns, procedure

_ALWAYS = (
    "vertex_count",
    "edge_count",
    "average_degree",
    "density",
    "triplet_count",
    "maximum_degree",
    "maximum_triplets",
)
_IF_DIRECTED = ("unidirectional_edge_count", "bidirectional_edge_count", "maximum_out_degree", "maximum_in_degree")


@procedure(columns=(*_ALWAYS, *_IF_DIRECTED))
def vertex_metrics(graph: Subgraph) -> Columns:
    """The size, density and degrees of the subgraph, in one row.

    A vertex's degree d is its number of neighbours in either direction, and it is the middle of d(d−1)/2 triplets.
    With n vertices and m edges, a directed pattern has `average_degree` m/n and `density` m/(n(n−1)); an undirected
    one has twice these. Either is NULL where it would divide by zero.

    `unidirectional_edge_count` and `bidirectional_edge_count` count the pairs that are linked one way and both ways.
    They and the maximum out- and in-degree are NULL for an undirected pattern.

    Edges: directed or not as the pattern is. Weights and loops are ignored, and parallel edges count once.

    Cost: O(n + m).

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL vertex_metrics((a)-[e]->(b))
        YIELD vertex_count, edge_count, density, bidirectional_edge_count
        RETURN vertex_count, edge_count, density, bidirectional_edge_count
    """
    count, degrees = graph.vertex_count, graph.simple_undirected.degrees()
    control.checkpoint(0.5)
    triplets = pairs_among(degrees)
    linked_pairs, arcs = len(graph.simple_undirected.targets) // 2, len(graph.simple_incoming.targets)
    columns: Columns = {
        "vertex_count": count,
        "edge_count": arcs if graph.directed else linked_pairs,
        "average_degree": quotient(arcs, count),
        "density": quotient(arcs, count * (count - 1)),
        "triplet_count": triplets.sum(),
        "maximum_degree": degrees.max(initial=0),
        "maximum_triplets": triplets.max(initial=0),
    }
    if not graph.directed:
        return columns | dict.fromkeys(_IF_DIRECTED, pa.nulls(1, pa.int64()))
    return columns | {
        "unidirectional_edge_count": 2 * linked_pairs - arcs,
        "bidirectional_edge_count": arcs - linked_pairs,
        "maximum_out_degree": graph.simple_outgoing.degrees().max(initial=0),
        "maximum_in_degree": graph.simple_incoming.degrees().max(initial=0),
    }
