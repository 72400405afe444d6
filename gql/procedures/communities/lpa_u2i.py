"""Label propagation between two types of vertex."""

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.labels import initial_labels
from gql.procedures.communities._voting import Election, repeat
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count


@procedure
def lpa_u2i(graph: Subgraph, max_round: Count = 10) -> pa.Array:
    """Communities of users and items, by label propagation in which the two sides take turns.

    Every vertex starts with its name as its label. In each round the edges' targets take the commonest label of their
    sources, and then the sources take the commonest label of their targets. A tie goes to the label that is first in
    vertex order. The run ends when a round changes nothing, or after `max_round` rounds. A subgraph with edges must
    have exactly two vertex types and one edge type.

    Edges: direction says which side goes first. Weights are ignored, and parallel edges each vote.

    Cost: O(n + m) per round.

    Example:
        MATCH (a:person)-[e:likes]->(b:post) CALL lpa_u2i((a)-[e]->(b)) YIELD id, result
        RETURN result, collect(id) AS members
    """
    if graph.edge_count:
        _check_types(graph)
    labels = initial_labels(graph)
    targets, sources = Election(graph.reversed_edges, labels.missing), Election(graph.edges, labels.missing)
    return labels.column(repeat(lambda codes: sources.vote(targets.vote(codes)), labels.codes, max_round))


def _check_types(graph: Subgraph) -> None:
    codes = graph.reversed_edges.types
    edge_types = [graph.edge_types[code] for code in ([0] if codes is None else np.flatnonzero(np.bincount(codes)))]
    vertex_types = graph.vertices.type_names
    if len(vertex_types) != 2 or len(edge_types) != 1:
        raise ArgumentError(
            f"lpa_u2i needs two vertex types and one edge type, but the subgraph has vertices of "
            f"{', '.join(vertex_types)} and edges of {', '.join(edge_types)}; narrow the pattern, or use lpa"
        )
