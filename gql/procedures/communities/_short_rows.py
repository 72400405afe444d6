"""Elections among at most four equal votes, as on road maps. Sorting them takes no branch, so it vectorises."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Csr
from gql.graph.compiled import inlined, kernel

LONGEST = 4
# So many vertices' ballots stay in the fastest cache.
_BLOCK = 256


class Poll(NamedTuple):
    """One round: the labels before it, the vertices that may change theirs, and the labels after it."""

    labels: ndarray
    awake: ndarray
    winners: ndarray


def new_ballots() -> ndarray:
    return np.empty((LONGEST, _BLOCK), np.uint32)


@kernel
def vote_in_short_rows(
    start: int, end: int, rows: Csr, poll: Poll, missing: np.uint32, own_vote: bool, ballots: ndarray
) -> None:
    """Elect for the `awake` vertices, whose rows must be short. If there are any, `voters` has `LONGEST` or more."""
    offsets, voters = rows
    labels, awake, winners = poll
    for low in range(start, end, _BLOCK):
        high = min(low + _BLOCK, end)
        voting, own, elected = awake[low:high], labels[low:high], winners[low:high]
        anyone = False
        for place in range(len(voting)):
            anyone |= voting[place]
        if anyone:
            _collect(offsets[low : high + 1], voters, labels, ballots)
            a, b, c, d = ballots[0], ballots[1], ballots[2], ballots[3]
            for place in range(len(voting)):
                winner = _winner(a[place], b[place], c[place], d[place], own[place], missing, own_vote)
                elected[place] = winner if voting[place] else own[place]


@inlined
def _collect(offsets: ndarray, voters: ndarray, labels: ndarray, ballots: ndarray) -> None:
    """Read `LONGEST` entries for each row, and turn those of other rows into all ones, which is no label."""
    for place in range(len(offsets) - 1):
        first, last = offsets[place], offsets[place + 1] - 1
        window = min(first, len(voters) - LONGEST)
        for slot in range(LONGEST):
            edge = window + slot
            outside = ((edge - first) | (last - edge)) >> 63
            ballots[slot, place] = labels[voters[np.uint64(edge)]] | outside


@inlined
def _winner(
    a: np.uint32, b: np.uint32, c: np.uint32, d: np.uint32, own: np.uint32, missing: np.uint32, own_vote: bool
) -> np.uint32:
    """The least label that occurs twice, or else the least of all."""
    a, b, c, d = min(a, b), max(a, b), min(c, d), max(c, d)
    a, c, b, d = min(a, c), max(a, c), min(b, d), max(b, d)
    b, c = min(b, c), max(b, c)
    repeated = min(a if a == b else missing, b if b == c else missing, c if c == d else missing)
    single = min(a, own) if own_vote | (a >= missing) else a
    return single if repeated >= missing else repeated
