"""VoteRank."""

import heapq
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import inlined, kernel, stop_requested
from gql.graph.subgraph import Subgraph
from gql.procedures.centrality.degree_centrality import degrees
from gql.procedures.centrality.trust_rank import trust_rank
from gql.procedures.definition import procedure
from gql.procedures.parameters import CountOrVertexSet


class _Standings(NamedTuple):
    powers: ndarray
    votes: ndarray
    elected: ndarray  # the round in which each vertex won, or 0


@procedure
def voterank(graph: Subgraph, seeds: CountOrVertexSet) -> ndarray:
    """Elects influential vertices that lie apart: the round in which each was elected, from 1, or else 0.

    Every vertex starts with a voting power of 1, and votes for each vertex that has an edge to it. In each round the
    vertex with the most votes is elected, the first in vertex order on a tie. It loses its power, and the targets of
    its edges each lose 1 over the mean out-degree, down to 0. The run ends after `seeds` rounds, or when no votes are
    left. Votes are counted exactly, so rounding never breaks a tie.

    If `seeds` is a list of vertices, the result is that of `trust_rank`, as in ArcGraph.

    Edges: direction is followed. Parallel edges each count. A loop is a vote for oneself, and two if undirected.

    Cost: O(n + m) to start; then each round visits the edges at the winner's neighbours, for O(log n) each.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL voterank((a)-[e]-(b), 2) YIELD id, result
        WHERE result > 0 RETURN id, result ORDER BY result
    """
    if isinstance(seeds, ndarray):
        return trust_rank(graph, seeds)
    count = graph.vertex_count
    voters = degrees(graph, "out" if graph.directed else "both").astype(np.int64)
    # In units of 1 over the sum of the degrees, a full vote is that sum and each loss is n.
    full_power = int(voters.sum())
    standings = _Standings(np.full(count, full_power), voters * full_power, np.zeros(count, np.int64))
    arguments = (csr_of(graph.outgoing), csr_of(graph.incoming), 1 if graph.directed else 2, standings)
    rounds = min(seeds, count)
    step = max(count // 16, 1024)
    for done in range(0, rounds, step):
        control.checkpoint(done / rounds)
        if not _elect(done, min(done + step, rounds), *arguments, control.current().stop_flag):
            break
    control.checkpoint()
    return standings.elected


@inlined
def _weaken(
    voter: int, most: int, offsets: ndarray, sources: ndarray, loop_votes: int, powers: ndarray, votes: ndarray
) -> None:
    loss = min(most, powers[voter])
    if loss:
        powers[voter] -= loss
        for edge in range(np.uint64(offsets[voter]), np.uint64(offsets[voter + 1])):
            votes[sources[edge]] -= loss * loop_votes if sources[edge] == voter else loss


@kernel
def _elect(
    start: int, end: int, outgoing: Csr, incoming: Csr, loop_votes: int, standings: _Standings, stop_flag: ndarray
) -> bool:
    """Hold these rounds, and say whether each had a winner."""
    offsets, targets = outgoing
    in_offsets, sources = incoming
    powers, votes, elected = standings
    queue = [(-votes[vertex], vertex) for vertex in range(len(votes)) if votes[vertex] and not elected[vertex]]
    heapq.heapify(queue)
    done = start
    while done < end and len(queue) and not stop_requested(stop_flag):
        claimed, vertex = heapq.heappop(queue)
        # Votes only fall, so an entry can wait to be corrected until it comes first.
        if -claimed == votes[vertex]:
            done += 1
            elected[vertex] = done
            _weaken(vertex, powers[vertex], in_offsets, sources, loop_votes, powers, votes)
            for edge in range(offsets[vertex], offsets[vertex + 1]):
                _weaken(np.int64(targets[edge]), len(votes), in_offsets, sources, loop_votes, powers, votes)
        elif votes[vertex]:
            heapq.heappush(queue, (-votes[vertex], vertex))
    return done == end
