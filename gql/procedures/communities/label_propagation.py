"""Label propagation as Gelly defines it."""

import pyarrow as pa

from gql.graph.subgraph import Subgraph
from gql.procedures._shared.labels import initial_labels
from gql.procedures.communities._voting import propagate
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count, VertexValues


@procedure
def label_propagation(graph: Subgraph, max_iterations: Count = 10, *, initial: VertexValues | None = None) -> pa.Array:
    """Communities by label propagation along the edges, with ties going to the greatest label, as in Gelly.

    Every vertex starts with `initial`, or else its name, as its label. In each round all vertices at once take the
    commonest label of their in-neighbours. A vertex's own label competes with a count of one, which is not added to the
    copies it receives. A NULL or NaN label is no label: such a vertex has no say until it has adopted one, so a few
    labelled vertices can seed the rest. The run ends when a round changes nothing, or after `max_iterations` rounds.

    Edges: direction is followed, and weights are ignored. Parallel edges each vote, and a loop votes once.

    Cost: O(n + m) per round.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL label_propagation((a)-[e]->(b), initial => a.age) YIELD id, result
        RETURN id, result
    """
    labels = initial_labels(graph, initial).descending()
    return propagate(graph.incoming, graph.outgoing, labels, max_iterations, own_vote=True)
