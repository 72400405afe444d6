"""Label propagation as LDBC Graphalytics defines it."""

import pyarrow as pa

from gql.graph.subgraph import Subgraph
from gql.procedures._shared.labels import initial_labels
from gql.procedures.communities._voting import propagate
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count


@procedure
def cdlp(graph: Subgraph, max_round: Count = 10) -> pa.Array:
    """Communities by label propagation in which in- and out-neighbours vote, as in LDBC Graphalytics.

    Every vertex starts with its name as its label. In each round all vertices at once take the commonest label among
    their neighbours, the first in vertex order on a tie. A vertex without neighbours keeps its own. The run ends when a
    round changes nothing, or after `max_round` rounds.

    Edges: each edge votes at both its ends, so a neighbour linked both ways votes twice. Weights are ignored, and a
    loop votes once.

    Cost: O(n + m) per round.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL cdlp((a)-[e]->(b)) YIELD id, result RETURN id, result
    """
    return propagate(graph.undirected, graph.undirected, initial_labels(graph), max_round)
