"""Skip-gram with negative sampling, on many threads and yet with one outcome.

The vertices are dealt into parts. A pair of a vertex and its context changes only that vertex's vector and the context
vectors of one part, from which its negatives are drawn too. So pairs fall into a square of blocks, and the blocks of
a diagonal share nothing: they are trained side by side, and the diagonals one after the other.
"""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.compiled import inlined, kernel, stop_requested
from gql.graph.parallel import even_chunks, run_chunks
from gql.graph.rows import running_total
from gql.graph.simd import add_product
from gql.procedures._shared.chance import draw, scramble
from gql.procedures._shared.grouping import grouped
from gql.procedures.similarity._cells import aligned_zeros

_NEGATIVES = 5
_MOST_PARTS, _LEAST_PART = 16, 128
# An average vertex stands this often in the table that negatives are drawn from.
_TICKETS = 8
# The logistic function, in steps from -_BOUND to _BOUND.
_BOUND, _STEPS = 8, 1024
_LOGISTIC = (1 / (1 + np.exp(-np.linspace(-_BOUND, _BOUND, _STEPS + 1)))).astype(np.float32)


class Walks(NamedTuple):
    steps: ndarray  # of each walk
    vertices: ndarray  # of all, one walk after the other


class Batch(NamedTuple):
    """The pairs of some slices of walks. Block b of slice s is `pairs[s, offsets[s, b]:offsets[s, b + 1]]`."""

    pairs: ndarray
    offsets: ndarray


class _Deal(NamedTuple):
    parts: ndarray  # of each vertex
    tickets: ndarray  # the negatives of part p are drawn from tickets[starts[p]:starts[p + 1]]
    starts: ndarray


class _Model(NamedTuple):
    vectors: ndarray
    contexts: ndarray


class _Step(NamedTuple):
    diagonal: int
    rate: float
    seed: np.uint64


class _Scratch(NamedTuple):
    targets: ndarray  # the context, and then the negatives
    errors: ndarray
    change: ndarray


class SkipGram:
    def __init__(self, visits: ndarray, dimensions: int, window: int, chance: np.random.Generator) -> None:
        """`visits` says how often each vertex occurs in walks."""
        shape, self._window, self._chance = (len(visits), dimensions), window, chance
        self._part_count = max(min(len(visits) // _LEAST_PART, _MOST_PARTS), 1)
        self._model = _Model(aligned_zeros(shape), aligned_zeros(shape))
        self.vectors = self._model.vectors
        for start in range(0, len(visits), rows := (1 << 20) // dimensions):
            control.checkpoint()
            block = self.vectors[start : start + rows]
            block[:] = (2 * chance.random(block.shape, np.float32) - 1) / dimensions
        shares = visits**0.75
        self._ticket_counts = np.ceil(shares * (_TICKETS / shares.mean())).astype(np.int64)
        self.deal()

    def deal(self) -> None:
        """With the same parts for long, a vertex would meet too few negatives from those where it has no neighbours."""
        parts = (self._chance.permutation(len(self.vectors)) % self._part_count).astype(np.uint32)
        offsets, order = grouped(parts, self._part_count)
        counts = self._ticket_counts[order]
        self._deal = _Deal(parts, np.repeat(order.astype(np.uint32), counts), running_total(counts)[offsets])

    def new_batch(self, slices: int, visits: int) -> Batch:
        """With room for so many visits in each slice."""
        offsets = np.zeros((slices, self._part_count**2 + 2), np.int64)
        return Batch(np.empty((slices, 2 * self._window * visits, 2), np.uint32), offsets)

    def pair_up(self, walks: Walks, seed: int, batch: Batch, place: int) -> None:
        """Fill one slice of a batch. Threads may do so side by side."""
        offsets, pairs, stop_flag = batch.offsets[place], batch.pairs[place], control.current().stop_flag
        offsets[:] = 0
        _pair_up(walks, self._window, np.uint64(seed), self._deal, offsets, pairs, stop_flag)

    def train(self, batch: Batch, rate: float) -> None:
        def scratch() -> tuple[_Scratch]:
            errors, change = aligned_zeros((1 + _NEGATIVES,)), aligned_zeros(self.vectors.shape[1:])
            return (_Scratch(aligned_zeros((1 + _NEGATIVES,)).view(np.uint32), errors, change),)

        arguments = (batch, self._deal, self._model, control.current().stop_flag)
        for diagonal in range(self._part_count):
            step = _Step(diagonal, rate, np.uint64(self._chance.integers(2**63)))
            run_chunks(_train, even_chunks(self._part_count, 1), step, *arguments, scratch=scratch)


@kernel
def _pair_up(
    walks: Walks, window: int, seed: np.uint64, deal: _Deal, offsets: ndarray, pairs: ndarray, stop_flag: ndarray
) -> None:
    """A counting sort by block: the first pass counts, and the second draws the same windows again."""
    steps, vertices = walks
    parts, part_count = deal.parts, len(deal.starts) - 1
    for fill in range(2):
        state, first = scramble(seed), 0
        for walk in range(len(steps)):
            end = first + steps[walk] + 1
            for place in range(first, end):
                if stop_requested(stop_flag):
                    return
                state, chance = draw(state)
                reach, vertex = window - int((1 - chance) * window), vertices[place]
                for other in range(max(first, place - reach), min(end, place + reach + 1)):
                    if other != place:
                        block = np.int64(parts[vertex]) * part_count + parts[vertices[other]]
                        if fill:
                            pairs[offsets[block + 1], 0], pairs[offsets[block + 1], 1] = vertex, vertices[other]
                        offsets[block + 2 - fill] += 1
            first = end
        for block in range(1, 0 if fill else len(offsets)):
            offsets[block] += offsets[block - 1]


@inlined
def _learn(vertex: np.uint32, model: _Model, rate: np.float32, scratch: _Scratch) -> None:
    """One step of gradient descent. All products come first, so that their rows are fetched from memory together."""
    vectors, contexts = model
    targets, errors, change = scratch
    dimensions = np.uint64(vectors.shape[1])
    for place in range(1 + _NEGATIVES):
        target, product = targets[place], np.float32(0)
        for axis in range(dimensions):
            product = add_product(product, vectors[vertex, axis], contexts[target, axis])
        errors[place] = product
    for place in range(1 + _NEGATIVES):
        step = min(max(int(errors[place] * (_STEPS / _BOUND / 2) + (_STEPS + 1) / 2), 0), _STEPS)
        error = (np.float32(place == 0) - _LOGISTIC[step]) * rate
        errors[place] = error if place == 0 or targets[place] != targets[0] else 0
    for place in range(1 + _NEGATIVES):
        target, error = targets[place], errors[place]
        for axis in range(dimensions):
            context = contexts[target, axis]
            change[axis] = add_product(change[axis], error, context)
            contexts[target, axis] = add_product(context, error, vectors[vertex, axis])
    for axis in range(dimensions):
        vectors[vertex, axis] += change[axis]
        change[axis] = 0


@kernel
def _train(
    part: int, _: int, step: _Step, batch: Batch, deal: _Deal, model: _Model, stop_flag: ndarray, scratch: _Scratch
) -> None:
    pairs, offsets = batch
    tickets, starts, targets = deal.tickets, deal.starts, scratch.targets
    other_part = (part + step.diagonal) % (len(starts) - 1)
    block, state = part * (len(starts) - 1) + other_part, scramble(step.seed + np.uint64(part))
    first, count = starts[other_part], starts[other_part + 1] - starts[other_part]
    for own in range(len(pairs)):
        for pair in range(offsets[own, block], offsets[own, block + 1]):
            if stop_requested(stop_flag):
                return
            targets[0] = pairs[own, pair, 1]
            for place in range(1, 1 + _NEGATIVES):
                state, chance = draw(state)
                targets[place] = tickets[np.uint64(first + int((1 - chance) * count))]
            _learn(pairs[own, pair, 0], model, np.float32(step.rate), scratch)
