"""Moves vertices to the community that raises modularity most: the step that Louvain and Leiden share."""

import itertools
from collections.abc import Callable
from contextlib import AbstractContextManager

import pyarrow as pa
from numpy import ndarray

from gql.errors import counted
from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.labels import numbered
from gql.procedures.communities._level import Level
from gql.procedures.communities._naming import community_names, connected_parts, earlier_names
from gql.procedures.communities._sweeps import Sweeps

# Improves a level's communities. Returns where each vertex lies in the last level, and that level.
Pass = Callable[[Level, ndarray], tuple[ndarray, Level]]


def run_passes(graph: Subgraph, resolution: float, initial: pa.Array | None, *passes: Pass) -> pa.Array:
    """The result column after these passes. The first starts from `initial`, each other where the last ended."""
    first = last = Level.of(graph)
    earlier = earlier_names(initial)
    membership = first.singletons()
    if earlier and first.total:
        membership = connected_parts(first.rows, earlier)
    for done, improved in enumerate(passes if first.total else ()):
        with control.stage(done / len(passes), (done + 1) / len(passes)):
            membership, last = improved(first, membership)
    numbers, count = numbered(membership)
    modularity = last.modularity(last.singletons(), resolution)
    quality = "undefined" if modularity is None else f"{modularity:.6f}"
    control.note(f"modularity {quality}, {counted(count, 'community', 'communities', grouped=False)}")
    return community_names(graph, numbers, count, earlier)


def move_vertices(
    level: Level,
    communities: ndarray,
    order: ndarray,
    resolution: float,
    patience: float,
    min_progress: int = 0,
    progress_tries: int = 1,
) -> None:
    """Improve `communities` in place, in sweeps over the vertices in this order."""
    sweeps = Sweeps(level, communities, order, resolution, patience)
    for done in itertools.count():
        with level_stage(done):
            moved = sweeps.sweep()
        progress_tries -= moved < min_progress
        if moved == 0 or progress_tries == 0:
            break


def level_stage(depth: int) -> AbstractContextManager[None]:
    """How many levels or sweeps there will be is unknown, so each stands for half of the progress that is left."""
    return control.stage(1 - 0.5**depth, 1 - 0.5 ** (depth + 1))
