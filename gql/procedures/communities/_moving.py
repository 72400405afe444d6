"""Moves vertices to the community that raises modularity most: the step that Louvain and Leiden share."""

import itertools
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.errors import counted
from gql.graph import control
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.parallel import balanced_chunks
from gql.graph.rows import running_total
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.labels import numbered
from gql.procedures.communities._level import Level
from gql.procedures.communities._naming import community_names, connected_parts, earlier_names
from gql.procedures.communities._tally import TallyScratch, new_heard, new_totals, tally_every_edge

# A move must gain this share of the vertex's strength, or rounding could send a vertex back and forth for ever.
_LEAST_GAIN = 1e-10

# Improves a level's communities. Returns where each vertex lies in the last level, and that level.
Pass = Callable[[Level, ndarray], tuple[ndarray, Level]]


class _Terms(NamedTuple):
    """What decides whether a vertex moves, and when it is weighed again."""

    strengths: ndarray
    penalty: float  # for each unit of a vertex's strength times its community's volume
    patience: float


class _Placement(NamedTuple):
    """What the moves change."""

    communities: ndarray
    volumes: ndarray
    waits: ndarray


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
    """Improve `communities` in place, in sweeps over the vertices in this order.

    A vertex is weighed again once its edges to neighbours that moved reach the share `patience` of its strength. If any
    one were enough, the hubs, which have most of the edges, would be weighed in every sweep.

    Each move depends on those before it, so one thread makes them all, and the outcome is always the same.
    """
    rows, size = level.rows, level.size
    # Vertex v goes to the community `size + v` to be alone. The last holds the vertex being weighed, to hide its loops.
    volumes = np.bincount(communities, level.strengths, minlength=2 * size + 1)
    waits = np.zeros(size)  # the weight that has yet to move before each vertex is weighed again
    chunks = balanced_chunks(running_total(rows.degrees()[order]))
    terms = _Terms(level.strengths, resolution / level.total, patience)
    scratch = TallyScratch(new_totals(len(volumes), rows.weights is not None), new_heard(rows))
    arguments = (order, csr_of(rows), rows.weights, terms, _Placement(communities, volumes, waits), scratch)
    for sweeps in itertools.count():
        moved = 0
        for start, end in itertools.pairwise(chunks):
            control.checkpoint(1 - 0.5 ** (sweeps + start / size))
            moved += _sweep(start, end, *arguments)
        progress_tries -= moved < min_progress
        if moved == 0 or progress_tries == 0:
            break


def level_stage(depth: int) -> AbstractContextManager[None]:
    """How many levels there will be is unknown, so each stands for half of the progress that is left."""
    return control.stage(1 - 0.5**depth, 1 - 0.5 ** (depth + 1))


@kernel
def _sweep(
    start: int,
    end: int,
    order: ndarray,
    rows: Csr,
    weights: ndarray | None,
    terms: _Terms,
    placement: _Placement,
    scratch: TallyScratch,
) -> int:
    offsets, targets = rows
    strengths, penalty, patience = terms
    communities, volumes, waits = placement
    totals, heard = scratch
    itself = np.uint32(len(volumes) - 1)
    moved = 0
    for vertex in order[start:end]:
        if waits[vertex] > 0:
            continue
        home, strength = communities[vertex], strengths[vertex]
        communities[vertex] = itself
        count = tally_every_edge(vertex, rows, weights, communities, totals, heard)
        price = penalty * strength
        best, most = home, totals[home] - price * (volumes[home] - strength) + _LEAST_GAIN * strength
        if most < 0:
            alone = np.uint32(np.uint64(len(communities)) + vertex)
            gain = totals[alone] - price * volumes[alone]
            if gain > most:
                best, most = alone, gain
        totals[itself] = totals[home] = 0
        for place in range(count):
            community = heard[place]
            link = totals[community]
            totals[community] = 0
            # No gain exceeds its link, so most volumes need not be fetched from memory.
            if link > most:
                gain = link - price * volumes[community]
                if gain > most and link != 0:
                    best, most = community, gain
        communities[vertex] = best
        if best != home:
            moved += 1
            volumes[home] -= strength
            volumes[best] += strength
            first = np.uint64(offsets[vertex])
            for place in range(count):
                amount = 1 if weights is None else weights[first + place]
                waits[targets[first + place]] -= amount * (heard[place] != best)
        waits[vertex] = patience * strength
    return moved
