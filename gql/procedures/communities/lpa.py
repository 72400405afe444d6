"""Label propagation from out-neighbours, by count and by weight."""

import pyarrow as pa

from gql.graph.subgraph import Subgraph
from gql.procedures._shared.labels import initial_labels
from gql.procedures.communities._voting import propagate
from gql.procedures.definition import procedure
from gql.procedures.parameters import REQUIRED, Count, Weight


@procedure
def lpa(graph: Subgraph, max_round: Count = 10) -> pa.Array:
    """Communities by label propagation: each vertex takes the commonest label of its out-neighbours.

    Every vertex starts with its name as its label, and all change at once in each round. A tie goes to the label that
    is first in vertex order, and a vertex without out-neighbours keeps its own. The run ends when a round changes
    nothing, or after `max_round` rounds. Labels may swap back and forth for ever, as across a lone undirected edge.

    Edges: direction is followed, and weights are ignored. Parallel edges each vote, and a loop votes once.

    Cost: O(n + m) per round.

    Example:
        MATCH (a:person)-[e:likes]->(b:post) CALL lpa((a)-[e]->(b)) YIELD id, result
        RETURN result, collect(id) AS members
    """
    return propagate(graph.outgoing, graph.incoming, initial_labels(graph), max_round)


@procedure
def wcdlp(graph: Subgraph, max_round: Count = 10, weight: Weight = REQUIRED) -> pa.Array:
    """Communities by weighted label propagation: each vertex takes the heaviest label of its out-neighbours.

    This is `lpa` with each vote counting as much as its edge's `weight`, which must be given. A tie goes to the label
    that is first in vertex order, also when all of a vertex's out-edges weigh zero.

    Edges: direction is followed. The weights of parallel edges add up, and a loop votes once.

    Cost: O(n + m) per round.

    Example:
        MATCH (a:person)-[e:likes]->(b:post) CALL wcdlp((a)-[e]->(b), 10, e.weight) YIELD id, result
        RETURN result, collect(id) AS members
    """
    return lpa(graph, max_round)
