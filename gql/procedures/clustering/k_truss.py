"""Trusses."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.rows import among, seek, with_entries
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.pairs import edge_columns
from gql.procedures.clustering._triangles import ranked, triangles_by_edge
from gql.procedures.components._cores import in_core
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count

# When more than this share of the edges must go, counting afresh is quicker than removing them one by one.
_RECOUNT_SHARE = 0.05


class _EdgeTable(NamedTuple):
    """Columns beside the entries of the rows. An edge's `support` and `removed` stand at its number."""

    sources: ndarray
    numbers: ndarray
    support: ndarray
    removed: ndarray


@procedure(columns=("source", "target"))
def k_truss(graph: Subgraph, k: Count, *, limit: Count | None = None) -> Columns:
    """The edges of the k-truss, in which every edge is a side of at least k − 2 triangles.

    It is what remains when edges in fewer triangles are removed, again and again, so a `k` of 2 or less keeps every
    edge. `source` precedes `target` in vertex order. `limit` keeps the first rows.

    Edges: direction, weights and loops are ignored, and parallel edges count once.

    Cost: O(n + m√m log n) at worst, and a few times that of `triangles` on most graphs.

    Example:
        MATCH (a:person)-[e]->(b) CALL k_truss((a)-[e]->(b), 4) YIELD source, target RETURN source, target
    """
    rows, originals = graph.simple_undirected, None
    if k > 2:
        with control.stage(0, 0.05):
            core = ranked(among(rows, in_core(rows, k - 1)))
        rows, originals = _truss(core.rows, k - 2), core.originals
    sources = rows.sources()
    once = sources < rows.targets
    ends = [each[once] if originals is None else originals[each[once]] for each in (sources, rows.targets)]
    return edge_columns(graph, ends[0], ends[1], limit)


def _truss(rows: Adjacency, needed: int) -> Adjacency:
    progress = 0.05
    while len(rows.targets):
        start, progress = progress, (1 + progress) / 2
        with control.stage(start, progress):
            support = triangles_by_edge(rows)
        edges = _edge_numbers(rows)
        kept = (support >= needed)[edges]
        if kept.mean() >= 1 - _RECOUNT_SHARE:
            with control.stage(progress, 1):
                return with_entries(rows, ~_removed_in_turn(rows, edges, support, needed)[edges])
        rows = with_entries(rows, kept)
    return rows


def _edge_numbers(rows: Adjacency) -> ndarray:
    """For both entries of each edge, the place of the one in the row of its later end."""
    edges, cursors = np.empty(len(rows.targets), np.int64), rows.offsets[:-1].copy()
    for start, end in pairwise(rows.chunks):
        control.checkpoint()
        _number_edges(start, end, rows.offsets, rows.targets, cursors, edges)
    return edges


def _removed_in_turn(rows: Adjacency, edges: ndarray, support: ndarray, needed: int) -> ndarray:
    sources = rows.sources()
    weak = np.flatnonzero((support < needed) & (sources > rows.targets))
    queue, removed = np.empty(len(edges) // 2, np.int64), np.zeros(len(edges), np.bool_)
    queue[: len(weak)] = weak
    arrays = (csr_of(rows), _EdgeTable(sources, edges, support, removed), queue)
    head, tail = 0, len(weak)
    while head < tail:
        head, tail = _remove(*arrays, needed, head, tail, parallel.CHUNK_WORK)
        control.checkpoint(head / len(queue))
    return removed


@kernel
def _number_edges(start: int, end: int, offsets: ndarray, targets: ndarray, cursors: ndarray, edges: ndarray) -> None:
    for vertex in range(start, end):
        # The earlier neighbours have moved this vertex's cursor past their own entries.
        for entry in range(cursors[vertex], offsets[vertex + 1]):
            twin = cursors[targets[entry]]
            cursors[targets[entry]] += 1
            edges[entry] = edges[twin] = twin


@kernel
def _remove(
    rows: Csr, table: _EdgeTable, queue: ndarray, needed: int, head: int, tail: int, budget: int
) -> tuple[int, int]:
    """Remove queued edges for about `budget` steps, and queue those that this leaves with too few triangles."""
    offsets, targets = rows
    sources, edges, support, removed = table
    while head < tail and budget > 0:
        edge = queue[head]
        head += 1
        removed[edge] = True
        few, many = sources[edge], targets[edge]
        if offsets[few + 1] - offsets[few] > offsets[many + 1] - offsets[many]:
            few, many = many, few
        budget -= offsets[few + 1] - offsets[few]
        match, last = offsets[many], offsets[many + 1]
        for entry in range(offsets[few], offsets[few + 1]):
            if support[edge] == 0:
                break
            if removed[edges[entry]]:
                continue
            match = seek(targets, match, last, np.int64(targets[entry]))
            if match < last and targets[match] == targets[entry] and not removed[edges[match]]:
                support[edge] -= 1
                for side in (edges[entry], edges[match]):
                    support[side] -= 1
                    if support[side] == needed - 1:
                        queue[tail] = side
                        tail += 1
    return head, tail
