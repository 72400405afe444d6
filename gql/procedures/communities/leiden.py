"""The Leiden method."""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.parallel import run_chunks
from gql.graph.subgraph import Subgraph
from gql.procedures.communities._level import Groups, Level, Membership
from gql.procedures.communities._moving import level_stage, move_vertices, run_passes
from gql.procedures.communities._tally import TallyScratch, new_heard, new_totals, tally_every_edge
from gql.procedures.definition import procedure
from gql.procedures.parameters import NonNegative, VertexValues, Weight

# The very first level may be rough. Rougher later ones end up to 2% below igraph's modularity on R-MAT graphs.
_FIRST_PATIENCE, _PATIENCE = 0.1, 0.02
_BLOCK, _GOLDEN_STEP = 16, np.uint32(2654435761)


class _Parts(NamedTuple):
    """The parts that grow within the communities. Each goes by the number of its founder."""

    founders: ndarray
    volumes: ndarray
    alone: ndarray  # whether nobody has joined a vertex


@procedure
def leiden(
    graph: Subgraph, weight: Weight | None = None, *, resolution: NonNegative = 1, initial: VertexValues | None = None
) -> pa.Array:
    """Connected communities of high modularity, by the Leiden method. Each is named after its first vertex.

    Vertices move between communities as in `louvain`, but in a fixed, scattered order. Each community is then split
    into connected parts, grown greedily from single vertices, and these parts become the vertices of the next level,
    where they may change community. The method runs twice, the second time from the result of the first. A higher
    `resolution` gives smaller communities. Nothing is random, and the job's note gives the modularity at that
    resolution.

    With `initial`, a string or an integer for each vertex, the connected vertices of one value start together, and
    those with NULL alone. A value then names the community that has most of its vertices; a community with several
    such values takes the commonest. Any other gets a name not in `initial`: its first vertex's, or the next integer.
    Values of several kinds may be mixed; new names are then integers only if all are whole numbers.

    Edges: direction is ignored. The weights of parallel edges add up, and a loop adds twice to its vertex's degree.

    Cost: O(n + m) per sweep; in practice a few times that in all.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL leiden((a)-[e]->(b), e.weight) YIELD id, result
        RETURN result, collect(id) AS members
    """
    passes = [partial(_improved, float(resolution), patience) for patience in (_FIRST_PATIENCE, _PATIENCE)]
    return run_passes(graph, resolution, initial, *passes)


def _improved(resolution: float, patience: float, level: Level, communities: ndarray) -> tuple[ndarray, Level]:
    """The last level, and where each vertex lies in it. Only linked vertices merge, so each of them is connected."""
    membership, order = level.singletons(), _scattered(level.size)
    for depth in itertools.count():
        with level_stage(depth):
            move_vertices(level, communities, order, resolution, patience)
        groups = Groups(level, communities)
        parts = Groups(level, _refined(level, groups, resolution))
        if parts.count == level.size:
            break
        communities = groups.numbers[parts.members[parts.starts[:-1]]]
        membership, level = parts.numbers[membership], level.merged(parts)
        order, patience = level.singletons(), _PATIENCE
    return membership, level


def _scattered(count: int) -> ndarray:
    """The vertices, in blocks that stay together for the cache's sake.

    Any order that follows the degrees, as vertex order may, takes more sweeps or ends up to 5% lower.
    """
    blocks = np.argsort(np.arange(-(-count // _BLOCK), dtype=np.uint32) * _GOLDEN_STEP)
    order = (blocks[:, None] * _BLOCK + np.arange(_BLOCK)).ravel()
    return order[order < count].astype(np.uint32)


def _refined(level: Level, groups: Groups, resolution: float) -> ndarray:
    """For each vertex, the founder of its part."""
    rows, heard = level.rows, new_heard(level.rows)
    parts = _Parts(level.singletons(), level.strengths.copy(), np.ones(level.size, np.bool_))

    def scratch() -> tuple[TallyScratch]:
        return (TallyScratch(new_totals(level.size, rows.weights is not None), np.empty_like(heard)),)

    penalty = resolution / level.total
    run_chunks(_refine, groups.chunks, csr_of(rows), rows.weights, groups.membership, penalty, parts, scratch=scratch)
    return parts.founders


@kernel
def _refine(
    start: int,
    end: int,
    rows: Csr,
    weights: ndarray | None,
    membership: Membership,
    penalty: float,
    parts: _Parts,
    scratch: TallyScratch,
) -> None:
    """Let each vertex that is still alone join the best part of its community.

    Other threads change the parts of other communities meanwhile, but those are never chosen.
    """
    communities, starts, members = membership
    founders, volumes, alone = parts
    totals, heard = scratch
    for member in range(starts[start], starts[end]):
        vertex = members[member]
        if not alone[vertex]:
            continue
        count = tally_every_edge(vertex, rows, weights, founders, totals, heard)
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
