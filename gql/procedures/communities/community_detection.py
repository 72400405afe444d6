"""Label propagation with hop attenuation, as Gelly defines it."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.errors import EvaluationError
from gql.graph import control
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.parallel import run_chunks
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.labels import initial_labels
from gql.procedures.communities._voting import Election
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count, NonNegative, SignedWeight, VertexValues


class _ScoredLabels(NamedTuple):
    labels: ndarray
    scores: ndarray


@procedure
def community_detection(
    graph: Subgraph,
    max_iterations: Count = 10,
    delta: NonNegative = 0.5,
    weight: SignedWeight | None = None,
    *,
    initial: VertexValues | None = None,
) -> pa.Array:
    """Communities by label propagation in which a label loses strength as it travels, as in Gelly.

    Every vertex starts with `initial`, or else its name, as its label, and with a score of 1. In round t each edge
    offers its ends each other's label, with the amount score × weight. A vertex takes the label with the greatest
    total, the least on a tie. Its new score is the largest single amount offered for that label, less `delta` / t if
    its label changed. A NULL or NaN label is no label, and is not offered. The run ends after `max_iterations` rounds,
    or when labels and scores both stand still. Scores are not normalised, so heavy weights over many rounds can
    overflow, which is an error.

    Edges: direction is ignored, and weights may be negative. Parallel edges each count, and a loop counts once.

    Cost: O(n + m) per round.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL community_detection((a)-[e]->(b), initial => a.age)
        YIELD id, result RETURN id, result
    """
    rows, labels = graph.undirected, initial_labels(graph, initial)
    election = Election(rows, labels.missing)
    codes, scores = labels.codes, np.ones(graph.vertex_count)
    done, settled = 0, False
    for done in control.rounds(max_iterations):
        winners, new_scores = election.vote(codes, scores=scores), scores.copy()
        before, after = _ScoredLabels(codes, scores), _ScoredLabels(winners, new_scores)
        run_chunks(_score, rows.chunks, csr_of(rows), rows.weights, before, after, labels.missing, delta / done)
        if not np.isfinite(new_scores).all():
            raise EvaluationError(
                f"the scores of community_detection overflow in round {done}; lower max_iterations or the weights"
            )
        settled = np.array_equal(winners, codes) and np.array_equal(new_scores, scores)
        codes, scores = winners, new_scores
        if settled:
            break
    control.note_rounds(done, converged=settled)
    return labels.column(codes)


@kernel
def _score(
    start: int,
    end: int,
    rows: Csr,
    weights: ndarray | None,
    before: _ScoredLabels,
    after: _ScoredLabels,
    missing: int,
    attenuation: float,
) -> None:
    offsets, targets = rows
    labels, scores = before
    winners, new_scores = after
    for vertex in range(start, end):
        winner, largest, offered = winners[vertex], -np.inf, False
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            sender = targets[edge]
            if labels[sender] == winner:
                largest = max(largest, scores[sender] if weights is None else scores[sender] * weights[edge])
                offered = True
        if offered and winner != missing:
            new_scores[vertex] = largest if winner == labels[vertex] else largest - attenuation
