"""Vertex embeddings from biased random walks."""

from typing import Annotated

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.parallel import even_chunks, run_chunks
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.chance import generator
from gql.procedures.definition import procedure
from gql.procedures.parameters import Positive, PositiveCount, Range, Weight
from gql.procedures.paths._walks import Bias, Trails, WalkArguments, walk, walk_arguments
from gql.procedures.similarity._skip_gram import Batch, SkipGram, Walks

_FIRST_RATE, _LAST_RATE = 0.025, 0.0001
# A thread makes up to so many pairs at a time, and a batch has up to so many of these slices.
_PAIRS_PER_SLICE, _MOST_SLICES = 1 << 18, 32
# The vertices are dealt into new parts this often in each round of walks.
_DEALS = 4
# The result, and two vectors in single precision.
_BYTES_PER_NUMBER, _BYTES_PER_VERTEX, _BYTES_PER_PAIR = 16, 100, 12


@procedure
def node2vec(
    graph: Subgraph,
    dimensions: Annotated[int, Range(at_least=1, at_most=65536)] = 128,
    weight: Weight | None = None,
    *,
    length: PositiveCount = 80,
    walks: PositiveCount = 10,
    window: PositiveCount = 10,
    p: Positive = 1,
    q: Positive = 1,
    seed: int = 0,
) -> ndarray:
    """A list of `dimensions` numbers for each vertex, alike for vertices that random walks meet together.

    From each vertex start `walks` walks of `length` steps, biased by `p` and `q` as in `random_walk`. Skip-gram learns
    from them in one pass: each visit predicts those up to a random 1 to `window` steps away, against five negatives
    drawn by frequency to the power 3/4, at a rate that falls from 0.025 to nearly 0. A vertex without edges keeps its
    small random start. Compare embeddings by their cosine, and only within one run. They are accurate to single
    precision, and repeat for the same `seed` on one kind of processor.

    Edges: direction is followed; an undirected pattern usually gives better embeddings. A step takes an edge in
    proportion to its weight. Parallel edges are each a choice, and so is a loop.

    Cost: O(n × walks × length × window × dimensions), on up to 16 threads; 16 bytes per vertex and dimension.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL node2vec((a)-[e]-(b), 16) YIELD id, result
        RETURN id, size(result) AS numbers LIMIT 2
    """
    count, window, chance = graph.vertex_count, min(window, length), generator(seed)
    if count == 0:
        return np.empty((0, dimensions))
    per_deal, pairs_per_walk = -(-count // _DEALS), 2 * window * (length + 1)
    per_slice = min(max(_PAIRS_PER_SLICE // pairs_per_walk, 1), per_deal)
    slices = min(-(-per_deal // per_slice), _MOST_SLICES)
    size = count * (_BYTES_PER_NUMBER * dimensions + _BYTES_PER_VERTEX)
    size += _BYTES_PER_PAIR * slices * per_slice * pairs_per_walk
    control.require_memory(size, "the embeddings and their walks", "use fewer dimensions, or a smaller length")
    walker = walk_arguments(graph.outgoing, np.arange(count, dtype=np.uint32), 1, length, Bias(p, q), seed)
    with control.stage(0, 0.01):
        model = SkipGram(_visits(walker, per_slice), dimensions, window, chance)
    batch, dealt = model.new_batch(slices, per_slice * (length + 1)), 0
    for done in range(walks):
        starts, own_seed = chance.permutation(count).astype(np.uint32), np.uint64(chance.integers(2**63))
        walker = walker._replace(rules=walker.rules._replace(starts=starts, seed=own_seed))
        for first in range(0, count, slices * per_slice):
            end = min(first + slices * per_slice, count)
            progress = (done + (first + end) / 2 / count) / walks
            control.checkpoint(progress)
            if dealt >= per_deal:
                model.deal()
                dealt = 0
            filled = _filled(batch, model, walker, [*range(first, end, per_slice), end])
            model.train(filled, _FIRST_RATE + (_LAST_RATE - _FIRST_RATE) * progress)
            dealt += end - first
    return model.vectors.astype(np.float64)


def _walks(start: int, end: int, walker: WalkArguments) -> Walks:
    steps, room = np.empty(end - start, np.int64), (end - start) * (walker.rules.length + 1)
    trails = Trails(steps, np.empty(end - start), np.empty(room, np.uint32), np.empty(room, np.uint16))
    return Walks(steps, trails.vertices[: walk(*walker, start, room, trails)])


def _visits(walker: WalkArguments, per_slice: int) -> ndarray:
    """How often one walk from each vertex meets each."""
    visits = np.zeros(len(walker.rules.starts))
    bounds = even_chunks(len(visits), per_slice)
    for first in range(0, len(bounds) - 1, _MOST_SLICES):
        control.checkpoint(first / len(bounds))
        for each in run_chunks(_walks, bounds[first : first + _MOST_SLICES + 1], walker):
            np.add.at(visits, each.vertices, 1.0)
    return visits


def _filled(batch: Batch, model: SkipGram, walker: WalkArguments, bounds: list[int]) -> Batch:
    """As much of the batch as the walks between these bounds fill."""

    def fill(place: int, _: int) -> None:
        start, end = bounds[place : place + 2]
        model.pair_up(_walks(start, end, walker), int(walker.rules.seed) + start, batch, place)

    slices = len(bounds) - 1
    run_chunks(fill, even_chunks(slices, 1))
    return Batch(batch.pairs[:slices], batch.offsets[:slices])
