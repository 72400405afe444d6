"""Katz centrality."""

from functools import partial

import numpy as np
from numpy import ndarray

from gql.errors import EvaluationError
from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.procedures.centrality._sums import DegreeOrder, Pull, Spread, row_sums, scale, total_change
from gql.procedures.centrality.degree_centrality import degrees
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count, NonNegative, Weight

_MOST_PRUNINGS = 50


@procedure
def katz_centrality(
    graph: Subgraph,
    alpha: NonNegative = 0.1,
    beta: float = 1,
    tolerance: NonNegative = 1e-6,
    max_round: Count = 100,
    normalized: bool = True,
    degree_threshold: Count | None = None,
    *,
    weight: Weight | None = None,
) -> ndarray:
    """The walks that end at each vertex, where a walk counts `alpha` times less for each edge.

    Scores start at 0. In each round a vertex gets `beta`, plus `alpha` times the scores of the sources of its in-edges,
    times their weights. A vertex with more than `degree_threshold` edges, in and out together, stays at 0. The run ends
    when a round changes the scores by less than n × `tolerance` in total, or after `max_round` rounds. `normalized`
    scales them to Euclidean length 1.

    The scores have a limit only if `alpha` is below 1/λ, where λ is the graph's largest eigenvalue; below 1 over the
    largest weighted in-degree is always safe. A run whose scores are seen to grow without bound is an error.

    Edges: direction is followed. Parallel edges each count, and a loop feeds a vertex its own score.

    Cost: O(n + m) per round.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL katz_centrality((a)-[e]->(b), 0.2) YIELD id, result
        RETURN id, result ORDER BY result DESC, id LIMIT 3
    """
    order = DegreeOrder(graph.incoming)
    hubs = np.empty(0, int) if degree_threshold is None else order.places[degrees(graph, "both") > degree_threshold]
    incoming, spread = partial(row_sums, order.rows()), Spread.whole(graph.vertex_count)
    return walk_scores(incoming, spread, hubs, alpha, beta, tolerance, max_round, normalized)[order.places]


def walk_scores(
    incoming: Pull,
    spread: Spread,
    hubs: ndarray,
    alpha: float,
    beta: float,
    tolerance: float,
    max_round: int,
    normalized: bool,
) -> ndarray:
    """The `hubs` stay at 0."""
    if (count := spread.everywhere) == 0:
        return np.empty(0)
    # The scores are proportional to beta, so its sign can wait.
    scores, previous = np.zeros(spread.own), np.empty(spread.own)
    done, change = 0, 0.0
    converged = False
    with np.errstate(over="ignore", invalid="ignore"):
        for done in control.rounds(max_round):  # noqa: B007
            scores, previous = incoming(scores, previous), scores
            scores *= alpha
            scores += abs(beta)
            scores[hubs] = 0
            change = spread.total(total_change(previous, scores))
            converged = change < count * tolerance or change == 0
            if converged or not np.isfinite(change):
                break
        if not np.isfinite(change) or (not converged and _grows_for_ever(incoming, spread, alpha, scores)):
            raise EvaluationError(
                f"katz_centrality diverges with alpha = {alpha}: the scores grow without bound; use a smaller alpha"
            )
    control.note_rounds(done, converged)
    if normalized:
        scale(scores, "l2", spread)
    return scores if beta >= 0 else 0.0 - scores


def _grows_for_ever(incoming: Pull, spread: Spread, alpha: float, scores: ndarray) -> bool:
    """Look for vertices that keep up their scores among themselves, without beta. They prove that alpha × λ ≥ 1."""
    kept, received = scores.copy(), np.empty(len(scores))
    for _ in range(_MOST_PRUNINGS):
        fading = alpha * incoming(kept, received) < kept * (1 - 1e-12)
        if not spread.total(float(fading.any())):
            return bool(spread.total(float(kept.any())))
        kept[fading] = 0
    return False
