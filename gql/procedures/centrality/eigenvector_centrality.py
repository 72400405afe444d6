"""Eigenvector centrality."""

from functools import partial

import numpy as np
from numpy import ndarray

from gql.errors import EvaluationError
from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.procedures.centrality._sums import DegreeOrder, Pull, Spread, row_sums, scale, total_change
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count, NonNegative, Weight


@procedure
def eigenvector_centrality(
    graph: Subgraph, tolerance: NonNegative = 1e-6, max_round: Count = 100, *, weight: Weight | None = None
) -> ndarray:
    """A score that is high where high-scoring vertices point: the leading eigenvector of the graph.

    Scores start at 1/n. In each round a vertex adds to its own score those of the sources of its in-edges, times
    their weights, and the scores are scaled to Euclidean length 1. The run ends when a round changes them by less than
    n × `tolerance` in total, or after `max_round` rounds.

    Edges: direction is followed. Parallel edges each count, and a loop adds its vertex's score once more.

    Cost: O(n + m) per round.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL eigenvector_centrality((a)-[e]-(b)) YIELD id, result
        RETURN id, result ORDER BY result DESC LIMIT 3
    """
    order = DegreeOrder(graph.incoming)
    return leading_vector(partial(row_sums, order.rows()), Spread.whole(graph.vertex_count), tolerance, max_round)[
        order.places
    ]


def leading_vector(incoming: Pull, spread: Spread, tolerance: float, max_round: int) -> ndarray:
    if spread.everywhere == 0:
        return np.empty(0)
    scores, previous = np.full(spread.own, 1 / spread.everywhere), np.empty(spread.own)
    done, converged = 0, False
    for done in control.rounds(max_round):  # noqa: B007
        scores, previous = incoming(scores, previous), scores
        scores += previous
        if scores.max(initial=0) == np.inf:
            raise EvaluationError("eigenvector_centrality: the weights are too large to add up; scale the weight down")
        scale(scores, "l2", spread)
        if converged := spread.total(total_change(previous, scores)) < spread.everywhere * tolerance:
            break
    control.note_rounds(done, converged)
    return scores
