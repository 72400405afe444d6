"""Every triangle, with or without the directions of its edges."""

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.parallel import run_chunks
from gql.graph.rows import running_total, seek
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.listing import RowOutput, list_rows
from gql.procedures.clustering._arrows import find_arrows
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count

# A row is scanned unless it is this many times longer than the list of vertices that are wanted from it.
_SCAN_RATIO = 16


@procedure(columns=("a", "b", "c"))
def triangle_enumerator(graph: Subgraph, *, limit: Count | None = None) -> Columns:
    """Every triangle, once.

    The corners `a`, `b` and `c` are in vertex order, and so are the rows. `limit` ends the search after that many.

    Edges: direction, weights and loops are ignored, and parallel edges count once.

    Cost: O(n + m√m log n) at worst, and far less on most graphs.

    Example:
        MATCH (x:person)-[e:knows]->(y:person) CALL triangle_enumerator((x)-[e]->(y)) YIELD a, b, c RETURN a, b, c
    """
    return _triangles(graph, limit, with_bitmask=False)


@procedure(columns=("a", "b", "c", "bitmask"))
def triangle_listing(graph: Subgraph, *, limit: Count | None = None) -> Columns:
    """Every triangle, once, with the directions of its edges.

    The corners `a`, `b` and `c` are in vertex order, and so are the rows. `bitmask` adds 32 for a→b, 16 for b→a, 8 for
    a→c, 4 for c→a, 2 for b→c and 1 for c→b. `limit` ends the search after that many rows.

    Edges: any direction makes a side of a triangle. With an undirected pattern every `bitmask` is 63. Weights and loops
    are ignored, and parallel edges count once.

    Cost: O(n + m√m log n) at worst, and far less on most graphs.

    Example:
        MATCH (x:person)-[e:knows]->(y:person) CALL triangle_listing((x)-[e]->(y)) YIELD a, b, c, bitmask
        RETURN a, b, c, bitmask
    """
    return _triangles(graph, limit, with_bitmask=True)


def _triangles(graph: Subgraph, limit: int | None, *, with_bitmask: bool) -> Columns:
    """The counting kernel meets triangles in order of degree, from which a limit could not take the first."""
    rows = graph.simple_undirected
    work = np.empty(graph.vertex_count, np.int64)
    run_chunks(_estimate, rows.chunks, rows.offsets, rows.targets, work)
    *corners, bitmasks = list_rows(
        _list,
        running_total(work),
        csr_of(rows),
        find_arrows(graph, rows) if with_bitmask else np.empty(0, np.uint8),
        scratch=lambda: (np.zeros(graph.vertex_count, np.uint8), np.empty(graph.vertex_count, np.uint64)),
        dtypes=(np.uint32, np.uint32, np.int64 if with_bitmask else None),
        limit=limit,
        what="triangles",
        remedy="set a limit",
    )
    columns = dict(zip("abc", map(graph.vertex_column, corners), strict=True))
    return columns | {"bitmask": bitmasks} if with_bitmask else columns


@kernel
def _estimate(start: int, end: int, offsets: ndarray, targets: ndarray, work: ndarray) -> None:
    for a in range(start, end):
        total = 0
        for ab in range(offsets[a], offsets[a + 1]):
            b = targets[ab]
            total += min(offsets[b + 1] - offsets[b], _SCAN_RATIO * (offsets[a + 1] - ab)) if b > a else 1
        work[a] = total


@kernel
def _list(start: int, end: int, output: RowOutput, rows: Csr, arrows: ndarray, marks: ndarray, hits: ndarray) -> None:
    """List the triangles a < b < c, as `list_rows` asks. `ab` is the entry of b in the row of a."""
    fill, places, (seconds, thirds, bitmasks) = output
    offsets, targets = rows
    for a in range(start, end):
        if fill and places[a] == places[a + 1]:
            continue
        a_end = offsets[a + 1]
        later = seek(targets, offsets[a], a_end, a)
        for ac in range(later, a_end):
            marks[targets[ac]] = arrows[ac] if len(arrows) else 1
        place = places[a] if fill else 0
        for ab in range(later, a_end - 1):
            b = np.int64(targets[ab])
            b_end = offsets[b + 1]
            bc, found = seek(targets, offsets[b], b_end, b), 0
            if b_end - bc <= _SCAN_RATIO * (a_end - ab):
                for entry in range(np.uint64(bc), np.uint64(b_end)):
                    hits[np.uint64(found)] = entry
                    found += marks[targets[entry]] != 0
            else:
                for ac in range(ab + 1, a_end):
                    bc = seek(targets, bc, b_end, np.int64(targets[ac]))
                    hits[found] = bc
                    found += bc < b_end and targets[bc] == targets[ac]
            if fill:
                found = min(found, places[a + 1] - place)
                for hit in range(found):
                    c = targets[hits[hit]]
                    seconds[place + hit], thirds[place + hit] = b, c
                    if len(arrows):
                        bitmasks[place + hit] = arrows[ab] << 4 | marks[c] << 2 | arrows[hits[hit]]
            place += found
        for ac in range(later, a_end):
            marks[targets[ac]] = 0
        if not fill:
            places[a + 1] = place
