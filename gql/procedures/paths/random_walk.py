"""Random walks, plain or biased as in node2vec."""

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.rows import running_total
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, Positive, VertexSet, Weight
from gql.procedures.paths._path_table import (
    BYTES_PER_VERTEX,
    PATH_COLUMNS,
    PathArrays,
    path_columns,
    require_path_memory,
)
from gql.procedures.paths._walks import Bias, Trails, WalkArguments, walk, walk_arguments

_REMEDY = "give a limit, fewer walks or a smaller length"
_LONG_WALK = 1000


@procedure(columns=PATH_COLUMNS)
def random_walk(
    graph: Subgraph,
    nodes: VertexSet,
    length: Count,
    *,
    walks: Count = 1,
    weight: Weight | None = None,
    p: Positive = 1,
    q: Positive = 1,
    seed: int = 0,
    limit: Count | None = None,
) -> Columns:
    """`walks` random walks of `length` steps from each of `nodes`.

    Each step takes an out-edge with a chance in proportion to its weight, and a walk ends early at a vertex without
    outgoing weight. As in node2vec, a weight is divided by `p` if the edge leads back to the previous vertex, and by
    `q` if it leads to a vertex to which the previous one has no edge. A walk depends only on `seed`, its start and its
    number. `limit` keeps the first so many.

    Edges: direction is followed. Parallel edges are each a choice, and so is a loop. `cost` adds up the edges taken.

    Cost: O(1) per step; O(log n) with weights or a bias; up to the vertex's degree if `p` or `q` is far from 1.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL random_walk((a)-[e]->(b), ['ann'], 4, walks => 3, seed => 1)
        YIELD path RETURN path
    """
    count = len(nodes) * walks if limit is None else min(len(nodes) * walks, limit)
    require_path_memory(count, count, _REMEDY)
    arguments = walk_arguments(graph.outgoing, nodes, walks, length, Bias(p, q), seed)
    can_leave = arguments.rules.can_leave
    can_end_early = not (can_leave[nodes].all() and can_leave[graph.incoming.degrees() > 0].all())
    if not can_end_early:
        require_path_memory(count, count * (length + 1), _REMEDY)
    # Room for the whole length of a long walk could be far more than it takes.
    rehearse = can_end_early and length > _LONG_WALK
    with control.stage(0, 0.5 * rehearse):
        steps = _measure(arguments, count) if rehearse else np.full(count, length)
    with control.stage(0.5 * rehearse, 1):
        return path_columns(graph, _record(arguments, steps))


def _record(arguments: WalkArguments, steps: ndarray) -> PathArrays:
    """The walks that take at most these steps."""
    rooms, costs = running_total(steps + 1), np.empty(len(steps))
    visits: list[int] = []

    def record(start: int, end: int) -> tuple[ndarray, ndarray]:
        room = rooms[end] - rooms[start]
        vertices, types = np.empty(room, np.uint32), np.empty(room, np.uint16)
        used = walk(*arguments, start, room, Trails(steps[start:end], costs[start:end], vertices, types))
        visits.append(used)
        require_path_memory(len(steps), sum(visits), _REMEDY)
        return vertices[:used].copy(), types[: used - (end - start)].copy()

    blocks = [(np.empty(0, np.uint32), np.empty(0, np.uint16))]
    blocks += parallel.run_chunks(record, parallel.balanced_chunks(rooms), progress=True)
    vertices, types = map(np.concatenate, zip(*blocks, strict=True))
    return PathArrays(running_total(steps + 1), vertices, types, costs)


def _measure(arguments: WalkArguments, count: int) -> ndarray:
    """The steps of each walk, from a rehearsal that stores nothing and gives up where memory_limit would be passed."""
    steps, costs = np.zeros(count, np.int64), np.empty(count)
    visits: list[int] = []
    room = control.current().memory_limit // BYTES_PER_VERTEX + 1

    def rehearse(start: int, end: int) -> None:
        trails = Trails(steps[start:end], costs[start:end], np.empty(0, np.uint32), np.empty(0, np.uint16))
        visits.append(walk(*arguments, start, room - sum(visits), trails))
        require_path_memory(count, sum(visits), _REMEDY)

    parallel.run_chunks(rehearse, parallel.even_chunks(count, count // 256), progress=True)
    return steps
