"""The fragments move their vertices by turns and merge the communities, until the graph is small enough for each.

The local method then finishes it. As there, all this is done twice, the second time from the result of the first.
"""

import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.graph import control, csr
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.names import VertexNames
from gql.graph.parallel import balanced_chunks
from gql.graph.subgraph import Subgraph
from gql.pie.layout import UNDIRECTED, Label
from gql.pie.part import Part, deliver_edges
from gql.procedures.communities.louvain import louvain
from gql.procedures.distribution import Distribution

# Vertices that move at the same time on two fragments do not see each other, so only a part of them does.
_TURNS, _MOST_SWEEPS = 8, 8
# Once so small a share of the vertices moves, the next level does more good.
_FEW = 0.02
SMALL_EDGES = 1 << 20


class _Choices(NamedTuple):
    communities: ndarray  # numbered within this turn
    volumes: ndarray
    strengths: ndarray
    # Scratch.
    totals: ndarray
    heard: ndarray


def _task(part: Part, arguments: Mapping[str, Any]) -> dict[str, Any]:
    inner, rows, notes = part.inner_count, part.rows(UNDIRECTED), control.current().notes
    # Relative weights cannot overflow.
    heaviest = max(part.transport.gather(1.0 if rows.weights is None else float(rows.weights.max(initial=0)))) or 1.0
    firsts, noted = part.numbers[:inner], len(notes)
    for done in range(2):
        del notes[noted:]
        with control.stage(done / 2, (done + 1) / 2):
            communities = _communities(part, firsts, heaviest, arguments)
        least = np.full(inner, 2**32 - 1, np.uint32)
        np.minimum.at(least, *part.tell_owners(communities, part.numbers[:inner]))
        firsts = part.ask_owners(communities, least)
    return {"result": firsts}


def _communities(part: Part, start: ndarray, unit: float, arguments: Mapping[str, Any]) -> ndarray:
    """Of the inner vertices, as numbers below that of all vertices."""
    communities, is_used = _moved(part, start, unit, arguments), np.zeros(part.inner_count, bool)
    is_used[part.tell_owners(distinct := np.unique(communities), distinct)[0]] = True
    numbers, bounds = part.counted_from_zero(is_used)
    communities = part.ask_owners(communities, numbers.astype(np.uint32))
    folder = Path(tempfile.mkdtemp(dir=part.layout.folder))
    layout = replace(
        part.layout, folder=folder, bounds=bounds, weighted=True, forms=(UNDIRECTED,), edge_labels=(Label(""),)
    )
    deliver_edges(layout, part.transport, [(UNDIRECTED, _merged(part, communities, unit))])
    coarse = Part(layout, part.transport)
    shutil.rmtree(folder)
    size = part.transport.total(len(coarse.rows(UNDIRECTED).targets))
    if size <= SMALL_EDGES or layout.vertex_count == part.layout.vertex_count:
        return _finished(coarse, arguments)[communities]
    coarse.layout = replace(layout, folder=part.layout.folder)
    with control.stage(0.5, 1):
        return coarse.ask_owners(
            communities, _communities(coarse, coarse.numbers[: coarse.inner_count], 1.0, arguments)
        )


def _moved(part: Part, start: ndarray, unit: float, arguments: Mapping[str, Any]) -> ndarray:
    rows, inner = part.rows(UNDIRECTED), part.inner_count
    weights = None if rows.weights is None else rows.weights / unit
    strengths = np.zeros(inner)
    _add_strengths(csr_of(rows), weights, strengths)
    if not (total := part.transport.total(float(strengths.sum()))):
        return start
    communities, volumes, idle = np.resize(start, part.count).astype(np.uint32), np.zeros(inner), 0
    np.add.at(volumes, *part.tell_owners(start, strengths))
    hubs_first = np.argsort(-np.frexp(rows.degrees()[:inner])[1].astype(np.int8), kind="stable")
    for sweep in range(_MOST_SWEEPS):
        moved, turns = 0, (part.numbers[hubs_first] * np.uint32(0x9E3779B1 + 2 * sweep) >> np.uint32(16)) % _TURNS
        for turn in range(_TURNS):
            control.checkpoint((sweep + turn / _TURNS) / _MOST_SWEEPS / 2)
            part.share(communities)
            known = pa.array(communities).dictionary_encode()
            names, own = known.dictionary.to_numpy(), known.indices.to_numpy().copy()
            before = part.ask_owners(names, volumes)
            choices = _Choices(own, before.copy(), strengths, np.zeros(len(names)), np.empty(len(names), np.int64))
            moved += _move(csr_of(rows), weights, hubs_first[turns == turn], choices, arguments["resolution"] / total)
            communities[:inner], changed = names[own[:inner]], np.flatnonzero(choices.volumes != before)
            np.add.at(volumes, *part.tell_owners(names[changed], (choices.volumes - before)[changed]))
        moved = int(part.transport.total(moved))
        idle += moved < arguments["min_progress"]
        if moved <= _FEW * part.layout.vertex_count or idle >= arguments["progress_tries"]:
            break
    return communities[:inner]


def _merged(part: Part, communities: ndarray, unit: float) -> pa.RecordBatch:
    """The entries between communities. An edge within one has two entries here, and becomes a loop."""
    rows, local = part.rows(UNDIRECTED), np.resize(communities, part.count).astype(np.uint64)
    part.share(local)
    bounds, found = balanced_chunks(rows.offsets[: part.inner_count + 1], 16), [(local[:0], np.empty(0))]

    for first, last in pairwise(bounds):
        control.checkpoint()
        span, sources = (
            slice(*rows.offsets[[first, last]]),
            np.repeat(np.arange(first, last), np.diff(rows.offsets[first : last + 1])),
        )
        near, far = local[sources], local[rows.targets[span]]
        weights = np.where((near == far) & (sources != rows.targets[span]), 0.5, 1.0)
        found.append(
            _added_up(
                near << np.uint64(32) | far, weights if rows.weights is None else weights * rows.weights[span] / unit
            )
        )
    pairs, weights = _added_up(*map(np.concatenate, zip(*found, strict=True)))
    return pa.record_batch(
        [(pairs >> np.uint64(32)).astype(np.uint32), pairs.astype(np.uint32), weights], ["row", "neighbor", "weight"]
    )


def _added_up(pairs: ndarray, weights: ndarray) -> tuple[ndarray, ndarray]:
    known = pa.array(pairs).dictionary_encode()
    return known.dictionary.to_numpy(), np.bincount(known.indices.to_numpy(), weights, len(known.dictionary)).astype(
        float
    )


def _finished(part: Part, arguments: Mapping[str, Any]) -> ndarray:
    """The community of every vertex. Each fragment works it out alike."""
    rows, count = part.rows(UNDIRECTED), part.layout.vertex_count
    sources, targets = part.numbers[rows.sources()], part.numbers[rows.targets]
    own = [each[sources <= targets] for each in (sources, targets, np.asarray(rows.weights))]
    edges = csr.by_target(count, *map(np.concatenate, zip(*part.transport.everyones(own), strict=True)))
    graph = Subgraph(VertexNames({"": pa.array(np.arange(count))}), edges, directed=False)
    names = louvain(graph, arguments["min_progress"], arguments["progress_tries"], resolution=arguments["resolution"])
    return np.asarray(names.indices, np.uint32)


@kernel
def _add_strengths(rows: Csr, weights: ndarray | None, strengths: ndarray) -> None:
    for vertex in range(len(strengths)):
        for edge in range(rows.offsets[vertex], rows.offsets[vertex + 1]):
            strengths[vertex] += (1.0 if weights is None else weights[edge]) * (1 + (rows.targets[edge] == vertex))


@kernel
def _move(rows: Csr, weights: ndarray | None, vertices: ndarray, choices: _Choices, penalty: float) -> int:
    """Each vertex to the community that raises modularity most. Returns how many have moved."""
    communities, volumes, strengths, totals, heard = choices
    moved = 0
    for vertex in vertices:
        count, own = 0, communities[vertex]
        for edge in range(rows.offsets[vertex], rows.offsets[vertex + 1]):
            weight = 1.0 if weights is None else weights[edge]
            if rows.targets[edge] != vertex and weight > 0:
                other = communities[rows.targets[edge]]
                if totals[other] == 0:
                    heard[count] = other
                    count += 1
                totals[other] += weight
        volumes[own] -= strengths[vertex]
        best, most = own, totals[own] - penalty * strengths[vertex] * volumes[own]
        for other in heard[:count]:
            gain = totals[other] - penalty * strengths[vertex] * volumes[other]
            if gain > most + 1e-12 * strengths[vertex]:
                best, most = other, gain
            totals[other] = 0
        volumes[best] += strengths[vertex]
        communities[vertex] = best
        moved += best != own
    return moved


DISTRIBUTIONS = {"louvain": Distribution(_task, (UNDIRECTED,), ("result",))}
