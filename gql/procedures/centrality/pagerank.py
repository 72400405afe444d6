"""PageRank."""

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.compiled import kernel
from gql.graph.parallel import run_chunks
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count, Fraction, NonNegative, Weight


@procedure
def pagerank(
    graph: Subgraph,
    delta: Fraction = 0.85,
    max_round: Count = 100,
    weight: Weight | None = None,
    *,
    tolerance: NonNegative = 1e-10,
) -> ndarray:
    """The share of its time that a random surfer spends at each vertex.

    Ranks start at 1/n. In each round a vertex passes the fraction `delta` of its rank along its out-edges, in
    proportion to their weights; the rest, and all the rank of a vertex without outgoing weight, is spread evenly. The
    ranks sum to 1. The run ends when a round changes them by at most `tolerance` in total, or after `max_round` rounds.

    Edges: direction is followed. Parallel edges each count, and a loop returns rank to its vertex.

    Cost: O(n + m) per round.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL pagerank((a)-[e]->(b)) YIELD id, result
        RETURN id, result ORDER BY result DESC LIMIT 3
    """
    count = graph.vertex_count
    if count == 0:
        return np.empty(0)
    incoming = graph.incoming
    strengths = np.zeros(count)
    _add_strengths(incoming.targets, incoming.weights, strengths)
    passed = np.divide(1.0, strengths, out=np.zeros(count), where=strengths > 0)
    ranks = np.full(count, 1 / count)
    shares, next_shares = ranks * passed, np.empty(count)
    sunk = ranks[passed == 0].sum()
    done, change = 0, np.inf
    for done in control.rounds(max_round):  # noqa: B007
        base = (1 - delta + delta * sunk) / count
        arrays = (incoming.offsets, incoming.targets, incoming.weights, passed, shares, next_shares, ranks)
        change, sunk = np.sum(run_chunks(_pull, incoming.chunks, *arrays, base, delta), axis=0)
        shares, next_shares = next_shares, shares
        if change <= tolerance:
            break
    control.note_rounds(done, converged=change <= tolerance)
    return ranks


@kernel
def _add_strengths(sources: ndarray, weights: ndarray | None, strengths: ndarray) -> None:
    for edge in range(len(sources)):
        strengths[sources[edge]] += 1.0 if weights is None else weights[edge]


@kernel
def _pull(
    start: int, end: int, offsets: ndarray, sources: ndarray, weights: ndarray | None,
    passed: ndarray, shares: ndarray, next_shares: ndarray, ranks: ndarray, base: float, delta: float,
) -> tuple[float, float]:  # fmt: skip
    """One round for a range of vertices. Returns their total change, and the new rank of the sinks among them."""
    change = sunk = 0.0
    for vertex in range(start, end):
        received = 0.0
        # Unsigned indexes spare numba the test for negative ones.
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            received += shares[sources[edge]] if weights is None else shares[sources[edge]] * weights[edge]
        rank = base + delta * received
        change += abs(rank - ranks[vertex])
        sunk += rank if passed[vertex] == 0 else 0.0
        ranks[vertex] = rank
        next_shares[vertex] = rank * passed[vertex]
    return change, sunk
