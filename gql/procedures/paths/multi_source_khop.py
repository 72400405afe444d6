"""The vertices at a range of hops from each of several sources."""

from typing import Literal, NamedTuple

import numpy as np
from numpy import ndarray

from gql.errors import ArgumentError
from gql.graph import control
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import kernel, stop_requested
from gql.graph.parallel import balanced_chunks, even_chunks, run_chunks
from gql.graph.rows import membership, pack, running_total, unpack
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.edges import facing, type_codes
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, Texts, VertexSet

_BYTES_PER_ROW = 10
_CHUNKS = 128


class _Visits(NamedTuple):
    """One thread's scratch. A search leaves nothing `seen`."""

    seen: ndarray
    queue: ndarray


@procedure
def multi_source_khop(
    graph: Subgraph,
    src_ids: VertexSet,
    v_type: Texts | None = None,
    e_type: Texts | None = None,
    dir: Literal[0, 1, 2] = 0,
    khop1: Count = 1,
    khop2: Count = 1,
    count: bool = False,
    *,
    limit: Count | None = None,
) -> Columns:
    """For each of `src_ids`, the vertices whose distance from it is from `khop1` to `khop2` hops.

    `id` is the source and `result` a vertex; with `count`, there is one row per source and `result` is how many there
    are. The search enters only vertices of `v_type` and uses only edges of `e_type`; each is a type name or a list of
    them, and a source may be of any type. `limit` keeps the first so many rows.

    Edges: `dir` is 0 to follow them, 1 to go against them and 2 to ignore direction. Weights, loops and parallel edges
    make no difference.

    Cost: for each source, the edges within `khop2` hops of it.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL multi_source_khop((a)-[e]->(b), ['ann', 'dee'], khop2 => 2)
        YIELD id, result RETURN id, result
    """
    if khop1 > khop2:
        raise ArgumentError(f"khop1 of multi_source_khop must be at most khop2, but {khop1} is more than {khop2}")
    rows = csr_of(_walkable(graph, facing(graph, dir)[0], v_type, e_type))

    def scratch() -> tuple[_Visits]:
        return (_Visits(np.zeros(graph.vertex_count, bool), np.empty(graph.vertex_count, np.uint32)),)

    def search(start: int, end: int, sources: ndarray, found: ndarray, visits: _Visits) -> ndarray:
        sizes, stop_flag = np.zeros(end - start, np.int64), control.current().stop_flag
        _search(rows, sources[start:end], khop1, khop2, sizes, found, visits, stop_flag)
        return sizes

    def count_around(sources: ndarray) -> ndarray:
        bounds = even_chunks(len(sources), len(sources) // _CHUNKS)
        parts = run_chunks(search, bounds, sources, np.empty(0, np.uint32), scratch=scratch, progress=True)
        return np.concatenate([np.empty(0, np.int64), *parts])

    if count:
        return {"id": graph.vertex_column(src_ids[:limit]), "result": count_around(src_ids[:limit])}

    # Count first, in growing batches, so that neither `limit` nor memory_limit is passed by much work.
    sizes = np.empty(0, np.int64)
    while len(sizes) < len(src_ids) and (limit is None or sizes.sum() < limit):
        end = min(4 * len(sizes) + 1, len(src_ids))
        with control.stage(len(sizes) / len(src_ids) / 2, end / len(src_ids) / 2):
            sizes = np.append(sizes, count_around(src_ids[len(sizes) : end]))
        row_count = int(sizes.sum()) if limit is None else min(int(sizes.sum()), limit)
        control.require_memory(row_count * _BYTES_PER_ROW, "the rows", "give a limit, a smaller khop2 or count => true")
    offsets = running_total(sizes)
    offsets = offsets if limit is None else offsets[: np.searchsorted(offsets, limit) + 1]
    sources, found = src_ids[: len(offsets) - 1], np.empty(offsets[-1], np.uint32)

    def fill(start: int, end: int, visits: _Visits) -> None:
        part = found[offsets[start] : offsets[end]]
        owners = np.repeat(sources[start:end], search(start, end, sources, part, visits))
        control.checkpoint()
        part[:] = unpack(np.sort(pack(owners, part)))[1]

    with control.stage(0.5, 1):
        run_chunks(fill, balanced_chunks(offsets), scratch=scratch, progress=True)
    owners = np.repeat(sources, np.diff(offsets))
    return {"id": graph.vertex_column(owners[:limit]), "result": graph.vertex_column(found[:limit])}


def _walkable(graph: Subgraph, rows: Adjacency, v_type: list[str] | None, e_type: list[str] | None) -> Adjacency:
    """Only the edges of these types that enter vertices of these types."""
    masks = []
    if v_type is not None:
        allowed = np.isin(graph.vertices.types(), type_codes("v_type", v_type, graph.vertices.type_names))
        if not allowed.all():
            masks.append(allowed[rows.targets])
    if e_type is not None:
        allowed = membership(len(graph.edge_types), type_codes("e_type", e_type, graph.edge_types))
        if not allowed.all():
            masks.append(np.zeros(len(rows.targets), bool) if rows.types is None else allowed[rows.types])
    if not masks:
        return rows
    kept = np.flatnonzero(np.logical_and.reduce(masks))
    return Adjacency(np.searchsorted(kept, rows.offsets), rows.targets[kept])


@kernel
def _search(
    rows: Csr,
    sources: ndarray,
    fewest_hops: int,
    most_hops: int,
    sizes: ndarray,
    found: ndarray,
    visits: _Visits,
    stop_flag: ndarray,
) -> None:
    """Count the vertices in range of each source, and write them to `found` unless that is empty."""
    offsets, targets = rows
    seen, queue = visits
    written = 0
    for index in range(len(sources)):
        queue[0], seen[sources[index]] = sources[index], True
        head, tail, level, too_near = 0, 1, 0, 0
        while head < tail and level < most_hops and not stop_requested(stop_flag):
            level, level_end = level + 1, tail
            too_near = tail if level <= fewest_hops else too_near
            for place in range(head, level_end):
                vertex = queue[place]
                for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
                    neighbor = targets[edge]
                    if not seen[neighbor]:
                        seen[neighbor], queue[tail] = True, neighbor
                        tail += 1
            head = level_end
        if stop_requested(stop_flag):
            return
        sizes[index] = tail - too_near
        for place in range(tail):
            seen[queue[place]] = False
            if len(found) and place >= too_near:
                found[written] = queue[place]
                written += 1
