"""A sample of the vertices that keeps the graph's shape."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel, stop_requested
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.chance import draw, generator, scramble
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Fraction

_RESTART, _PATIENCE = 0.15, 100


class _Sample(NamedTuple):
    starts: ndarray  # all vertices, in the order in which they are tried
    is_met: ndarray
    wanted: int
    seed: np.uint64


@procedure(columns=("id",))
def sample_graph(graph: Subgraph, fraction: Fraction = 0.1, *, seed: int = 0) -> Columns:
    """The `fraction` of the vertices, rounded up, that random walks with restarts meet first.

    A walk starts at a vertex drawn by `seed`, and goes back there with a chance of 0.15 at each step, or where it
    cannot go on. After 100 steps that meet no new vertex, another starts at one not yet met. So the sample hangs
    together far better than vertices drawn one by one, and a larger `fraction` only adds to it. Rows come in vertex
    order.

    Edges: direction is followed. Parallel edges are each a choice, and so is a loop. Weights make no difference.

    Cost: O(n), with at most 100 steps for each vertex of the sample.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL sample_graph((a)-[e]-(b), 0.5) YIELD id
        RETURN id
    """
    count = graph.vertex_count
    wanted = math.ceil(fraction * count * (1 - 1e-12))  # 0.07 × 100 is a little over 7
    sample = _Sample(generator(seed).permutation(count), np.zeros(count, bool), wanted, np.uint64(seed % 2**64))
    tried = met = 0
    while met < wanted:
        control.checkpoint(met / wanted)
        tried, met = _walk(csr_of(graph.outgoing), sample, tried, met, parallel.CHUNK_WORK, control.current().stop_flag)
    control.checkpoint()
    return {"id": graph.vertex_column(np.flatnonzero(sample.is_met))}


@kernel
def _walk(rows: Csr, sample: _Sample, tried: int, met: int, budget: int, stop_flag: ndarray) -> tuple[int, int]:
    """Whole walks, for about `budget` steps. Returns how many starts have been tried, and how many vertices met."""
    offsets, targets = rows
    starts, is_met, wanted, seed = sample
    while budget > 0 and met < wanted:
        vertex = start = starts[tried]
        tried, budget = tried + 1, budget - 1
        state, idle = scramble(scramble(seed) + np.uint64(start)), _PATIENCE if is_met[start] else 0
        while idle < _PATIENCE and met < wanted and not stop_requested(stop_flag):
            idle, met, budget = idle + 1 if is_met[vertex] else 0, met + (not is_met[vertex]), budget - 1
            is_met[vertex] = True
            degree = offsets[vertex + 1] - offsets[vertex]
            if degree == 0 and vertex == start:
                break
            state, chance = draw(state)
            if degree == 0 or chance <= _RESTART:
                vertex = start
            else:
                state, chance = draw(state)
                vertex = np.int64(targets[offsets[vertex] + int((1 - chance) * degree)])
    return tried, met
