"""The Leiden method."""

import itertools
from functools import partial

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.graph.compiled import kernel
from gql.graph.parallel import run_chunks
from gql.graph.subgraph import Subgraph
from gql.procedures.communities._level import Groups, Level
from gql.procedures.communities._moving import level_stage, move_vertices, run_passes
from gql.procedures.communities._tally import new_heard, new_totals, tally
from gql.procedures.definition import procedure
from gql.procedures.parameters import NonNegative, Weight

# Fewer passes, or a rougher first one, are quicker, but end up to 2.6% below igraph's modularity on R-MAT graphs.
_PASSES, _PATIENCE = 3, 0.02


@procedure
def leiden(graph: Subgraph, weight: Weight | None = None, *, resolution: NonNegative = 1) -> pa.Array:
    """Connected communities of high modularity, by the Leiden method. Each is named after its first vertex.

    Vertices move between communities as in `louvain`. Each community is then split into connected parts, grown
    greedily from single vertices, and these parts become the vertices of the next level, where they may change
    community. The method runs three times, each from the result before it. A higher `resolution` gives smaller
    communities. Nothing is random, and the job's note gives the modularity at that resolution.

    Edges: direction is ignored. The weights of parallel edges add up, and a loop adds twice to its vertex's degree.

    Cost: O(n + m) per sweep; in practice a few times that in all.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL leiden((a)-[e]->(b), e.weight) YIELD id, result
        RETURN result, collect(id) AS members
    """
    return run_passes(graph, resolution, *[partial(_improved, float(resolution))] * _PASSES)


def _improved(resolution: float, level: Level, communities: ndarray) -> tuple[ndarray, Level]:
    """The last level, and where each vertex lies in it. Only linked vertices merge, so each of them is connected."""
    membership = level.singletons()
    for depth in itertools.count():
        with level_stage(depth):
            move_vertices(level, communities, resolution, 0, 1, _PATIENCE)
        groups = Groups(level, communities)
        parts = Groups(level, _refined(level, groups, resolution))
        if parts.count == level.size:
            break
        communities = groups.numbers[parts.members[parts.starts[:-1]]]
        membership, level = parts.numbers[membership], level.merged(parts)
    return membership, level


def _refined(level: Level, groups: Groups, resolution: float) -> ndarray:
    """For each vertex, the founder of its part."""
    rows, founders, heard = level.rows, level.singletons(), new_heard(level.rows)
    run_chunks(
        _refine, groups.chunks, rows.offsets, rows.targets, rows.weights, groups.numbers, groups.starts, groups.members,
        resolution / level.total, founders, level.strengths.copy(), np.ones(level.size, np.bool_),
        scratch=lambda: (new_totals(level.size, rows.weights is not None), np.empty_like(heard)),
    )  # fmt: skip
    return founders


@kernel
def _refine(
    start: int, end: int, offsets: ndarray, targets: ndarray, weights: ndarray | None,
    communities: ndarray, starts: ndarray, members: ndarray,
    penalty: float, founders: ndarray, volumes: ndarray, alone: ndarray, totals: ndarray, heard: ndarray,
) -> None:  # fmt: skip
    """Let each vertex that is still alone join the best part of its community.

    Other threads change the parts of other communities meanwhile, but those are never chosen.
    """
    for member in range(starts[start], starts[end]):
        vertex = members[member]
        if not alone[vertex]:
            continue
        count = tally(np.int64(vertex), offsets, targets, weights, None, founders, totals, heard, np.uint64(0))
        totals[vertex] = 0
        home, price = communities[vertex], penalty * volumes[vertex]
        best, most = vertex, 0.0
        for place in range(count):
            part = heard[place]
            gain = totals[part] - price * volumes[part]
            if gain > most and communities[part] == home:
                best, most = part, gain
            totals[part] = 0
        if best != vertex:
            founders[vertex], alone[best] = best, False
            volumes[best] += volumes[vertex]
