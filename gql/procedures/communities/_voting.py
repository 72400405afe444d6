"""Synchronous rounds in which each vertex takes the label that its neighbours vote for."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.parallel import run_chunks
from gql.procedures._shared.labels import Labels
from gql.procedures.communities._short_rows import LONGEST, Poll, new_ballots, vote_in_short_rows
from gql.procedures.communities._tally import TallyScratch, new_heard, new_totals, tally

# Waking the listeners of the changed vertices pays only if they are at most this share, and have no more of the edges.
_FEW = 0.25


class _VotingRules(NamedTuple):
    missing: int  # the label that gets no votes
    own_total: float  # what a vertex's own label competes with


class Election:
    """Each vertex hears the vertices in its row of `voters`. The greatest total wins, and the least label on a tie.

    The label `missing` gets no votes. With `own_vote`, a vertex's own label competes with a total of 1.
    """

    def __init__(self, voters: Adjacency, missing: int, *, own_vote: bool = False) -> None:
        self._voters = voters
        self._rules = _VotingRules(missing, 1.0 if own_vote else -np.inf)
        self._heard = new_heard(voters)
        self._everyone = np.ones(voters.vertex_count, np.bool_)
        self._short = (voters.degrees() <= LONGEST) & (len(voters.targets) >= LONGEST)

    def vote(self, labels: ndarray, *, scores: ndarray | None = None, awake: ndarray | None = None) -> ndarray:
        """The labels after one round. `scores` multiply the votes; a vertex that is not `awake` keeps its label."""
        rows, rules, winners = self._voters, self._rules, labels.copy()
        weighted = rows.weights is not None or scores is not None
        awake = self._everyone if awake is None else awake
        if not weighted:
            poll = Poll(labels, awake & self._short, winners)
            arguments = (csr_of(rows), poll, np.uint32(rules.missing), rules.own_total == 1)
            run_chunks(vote_in_short_rows, rows.chunks, *arguments, scratch=lambda: (new_ballots(),))
            awake = awake & ~self._short
        if not awake.any():
            return winners

        def scratch() -> tuple[TallyScratch]:
            return (TallyScratch(new_totals(rules.missing + 1, weighted), np.empty_like(self._heard)),)

        poll = Poll(labels, awake, winners)
        run_chunks(_vote, rows.chunks, csr_of(rows), rows.weights, scores, poll, rules, scratch=scratch)
        return winners


def propagate(
    voters: Adjacency, listeners: Adjacency, labels: Labels, max_round: int, *, own_vote: bool = False
) -> pa.Array:
    """The column of labels after up to `max_round` elections. `listeners` is the transpose of `voters`."""
    election = Election(voters, labels.missing, own_vote=own_vote)
    audiences = listeners.degrees()
    awake = None

    def one_round(before: ndarray) -> ndarray:
        nonlocal awake
        after = election.vote(before, awake=awake)
        changed, awake = after != before, None
        if np.count_nonzero(changed) <= _FEW * len(changed) and audiences @ changed <= _FEW * len(listeners.targets):
            awake = np.zeros_like(changed)
            run_chunks(_wake, listeners.chunks, listeners.offsets, listeners.targets, changed, awake)
        return after

    return labels.column(repeat(one_round, labels.codes, max_round))


def _same(labels: ndarray, others: ndarray) -> bool:
    """A sample mostly shows a difference, and spares reading the rest."""
    return all(np.array_equal(labels[::step], others[::step]) for step in (1009, 1))


def repeat(
    one_round: Callable[[ndarray], ndarray],
    labels: ndarray,
    max_round: int,
    same: Callable[[ndarray, ndarray], bool] = _same,
) -> ndarray:
    """The labels after `max_round` rounds. They often go in circles, and Brent's method skips the whole laps."""
    landmark, landmark_round = labels, 0
    for done in control.rounds(max_round):
        before, labels = labels, one_round(labels)
        if same(labels, before):
            control.note_rounds(done, converged=True)
            return labels
        if same(labels, landmark):
            for _ in range((max_round - done) % (done - landmark_round)):
                labels = one_round(labels)
            break
        if done >= 2 * landmark_round:
            landmark, landmark_round = labels, done
    control.note_rounds(max_round, converged=False)
    return labels


@kernel
def _vote(
    start: int,
    end: int,
    voters: Csr,
    weights: ndarray | None,
    scores: ndarray | None,
    poll: Poll,
    rules: _VotingRules,
    scratch: TallyScratch,
) -> None:
    labels, awake, winners = poll
    missing, own_total = rules
    totals, heard = scratch
    for vertex in range(np.uint64(start), np.uint64(end)):
        if not awake[vertex]:
            continue
        count = tally(np.int64(vertex), voters, weights, scores, labels, totals, heard, np.uint64(0))
        winner = labels[vertex]
        most = -np.inf if winner == missing else own_total
        for place in range(count):
            label = heard[place]
            total = np.float64(totals[label])
            better = (label != missing) & ((total > most) | ((total == most) & (label < winner)))
            winner = label if better else winner
            most = total if better else most
        for place in range(count):
            totals[heard[place]] = 0
        winners[vertex] = winner


@kernel
def _wake(start: int, end: int, offsets: ndarray, listeners: ndarray, changed: ndarray, awake: ndarray) -> None:
    for vertex in range(start, end):
        if changed[vertex]:
            for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
                awake[listeners[edge]] = True
