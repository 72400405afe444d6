"""Lists the lightest paths between two vertices.

A *label* is a vertex with a distance at which a lightest path may arrive there. Without a bound on hops that is just
its distance; with one, a heavier arrival in fewer hops may be needed too. An edge links two labels when its weight
makes up their difference, and the lightest paths are the simple paths along such links.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, csr
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import kernel, stop_requested
from gql.graph.rows import running_total
from gql.procedures.paths._distances import UNREACHABLE_DISTANCE
from gql.procedures.paths._path_table import Blocks
from gql.procedures.paths._relaxation import Relaxation
from gql.procedures.paths._simple_paths import simple_paths
from gql.procedures.paths.bfs import hops_from
from gql.procedures.paths.sssp import distances_from, hops_as_distances

_BYTES_PER_LABEL = 64


class _Labels(NamedTuple):
    """The labels of vertex v are `distances[offsets[v]:offsets[v + 1]]`."""

    offsets: ndarray
    distances: ndarray


class _LinkEnds(NamedTuple):
    """The label that each link leaves, and the one that it enters."""

    tails: ndarray
    heads: ndarray


@dataclass(frozen=True)
class _Links:
    """The graph of the labels that lead to the target, numbered in vertex order."""

    forward: Adjacency
    backward: Adjacency
    vertices: ndarray
    source: ndarray
    target: ndarray

    def fewest_hops(self) -> int:
        return int(hops_from(self.forward, self.backward, self.source)[self.target[0]])


def lightest_paths(
    forward: Adjacency,
    backward: Adjacency,
    source: int,
    target: int,
    most_hops: int | None,
    limit: int | None,
    *,
    fewest_hops: bool,
) -> Blocks:
    """In vertex order. `fewest_hops` keeps only those with the fewest edges."""
    count, sources = forward.vertex_count, np.array([source])
    most_hops = count if most_hops is None else min(most_hops, count)
    if source == target:
        return [(np.ones(1), sources)][:limit]
    if forward.weights is None or most_hops < count:
        hops = hops_from(forward, backward, sources, most_hops, target)
        if hops[target] > most_hops:
            return []
    with control.stage(0, 0.5):
        weighted = forward.weights is not None
        distances = distances_from(forward, backward, sources, target) if weighted else hops_as_distances(hops)
    if distances[target] == UNREACHABLE_DISTANCE:
        return []
    links = _link(backward, _Labels(np.arange(count + 1), distances), source, target)
    if links.fewest_hops() > most_hops:
        bounded = _bounded_labels(forward, backward, source, target, most_hops)
        if bounded.offsets[target] == bounded.offsets[target + 1]:
            return []
        links = _link(backward, bounded, source, target)
    most_hops = links.fewest_hops() if fewest_hops else most_hops
    blocks = simple_paths(links.forward, links.backward, links.source, links.target, most_hops, limit)
    return ((lengths, links.vertices[labels]) for lengths, labels in blocks)


def _bounded_labels(rows: Adjacency, backward: Adjacency, source: int, target: int, most_hops: int) -> _Labels:
    """The distances that each vertex has while the target is still within reach of it, lightest first."""
    hops_to_go = hops_from(backward, rows, np.array([target]), most_hops)
    relaxation = Relaxation(rows, np.array([source]))
    vertices, distances, count = [relaxation.improved.copy()], [np.zeros(1)], 1
    for done in control.rounds(most_hops):
        relaxation.advance(1)
        useful = relaxation.improved[hops_to_go[relaxation.improved] <= most_hops - done]
        count += len(useful)
        control.require_memory(count * _BYTES_PER_LABEL, "the search", "give a smaller k, or none")
        vertices.append(useful)
        distances.append(relaxation.distances[useful])
    owners = np.concatenate(vertices[::-1])
    order = np.argsort(owners, kind="stable")
    offsets = running_total(np.bincount(owners, minlength=rows.vertex_count))
    return _Labels(offsets, np.concatenate(distances[::-1])[order])


def _link(backward: Adjacency, labels: _Labels, source: int, target: int) -> _Links:
    offsets, count = labels.offsets, len(labels.distances)

    def trace(tails: ndarray, heads: ndarray) -> tuple[ndarray, int]:
        used, queue = np.zeros(count, bool), np.empty((count, 2), np.uint32)
        arrays = (csr_of(backward), backward.weights, labels, used, queue, _LinkEnds(tails, heads))
        link_count = _trace_back(*arrays, target, control.current().stop_flag)
        control.checkpoint()
        return np.flatnonzero(used), link_count

    _, link_count = trace(np.empty(0, np.uint32), np.empty(0, np.uint32))
    tails, heads = np.empty(link_count, np.uint32), np.empty(link_count, np.uint32)
    kept, _ = trace(tails, heads)
    numbers = np.empty(count, np.uint32)
    numbers[kept] = np.arange(len(kept))
    reverse = csr.by_target(len(kept), numbers[tails], numbers[heads])
    vertices = np.searchsorted(offsets, kept, side="right") - 1
    return _Links(csr.transposed(reverse), reverse, vertices, numbers[offsets[[source]]], numbers[offsets[[target]]])


@kernel
def _trace_back(
    backward: Csr,
    weights: ndarray | None,
    labels: _Labels,
    used: ndarray,
    queue: ndarray,
    ends: _LinkEnds,
    target: int,
    stop_flag: ndarray,
) -> int:
    """Count the links that lead to the target's lightest label, and write them if there is room."""
    offsets, sources = backward
    label_offsets, distances = labels
    tails, heads = ends
    queue[0, 0], queue[0, 1], used[label_offsets[target]] = target, label_offsets[target], True
    head, tail, count = 0, 1, 0
    while head < tail and not stop_requested(stop_flag):
        vertex, label = queue[head, 0], queue[head, 1]
        head += 1
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            neighbor, weight = sources[edge], 1.0 if weights is None else weights[edge]
            if neighbor == vertex or (edge > offsets[vertex] and sources[edge - 1] == neighbor):
                continue
            for earlier in range(label_offsets[neighbor], label_offsets[neighbor + 1]):
                if distances[earlier] + weight == distances[label]:
                    if count < len(tails):
                        tails[count], heads[count] = earlier, label
                    count += 1
                    if not used[earlier]:
                        queue[tail, 0], queue[tail, 1], used[earlier] = neighbor, earlier, True
                        tail += 1
    return count
