"""The distances between all pairs of vertices."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.errors import EvaluationError
from gql.graph import control
from gql.graph.adjacency import Adjacency, csr_of
from gql.graph.compiled import inlined, kernel, lowest_bit
from gql.graph.parallel import balanced_chunks, even_chunks, run_chunks
from gql.graph.rows import running_total
from gql.graph.subgraph import Subgraph
from gql.procedures.components.wcc import component_numbers
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, Weight
from gql.procedures.paths._all_sources import in_close_words, search_from
from gql.procedures.paths._word_search import SUMMARY, WORD, Listing, WordScratch, search_words, word_scratch

_ROW_BYTES = 16
_PIVOTS = 16
_BLOCK = np.uint64(64)
# A word holds the hops of four searches, in lanes of 16 bits.
_LANE, _LANE_MASK, _LOW_BIT_OF_EACH_LANE = 16, np.uint64(0xFFFF), np.uint64(0x0001000100010001)
# A table of hops pays if the sources reach at least one vertex in this many.
_SPARSEST_TABLE = 8
_LARGEST_WAVE = 1 << 12


class _Pairs(NamedTuple):
    """The columns of the result."""

    sources: ndarray
    targets: ndarray
    distances: ndarray


@procedure(columns=("source", "target", "result"))
def sssp_all_pairs_length(graph: Subgraph, weight: Weight | None = None, *, limit: Count | None = None) -> Columns:
    """The distance from each vertex to each one that it can reach, itself included.

    Rows are in order of `source`, then `target`, and an undirected pattern gives each pair both ways round. There can
    be n² rows; `limit` keeps the first so many, and searches little further than they need.

    Edges: direction is followed. The lightest of parallel edges stands for them, and loops make no difference.

    Cost: O(nm), with up to 64 searches sharing each step; O(nm log n) with weights. A row takes 16 bytes.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL sssp_all_pairs_length((a)-[e]->(b), e.weight)
        YIELD source, target, result WHERE source = 'person:cy' RETURN source, target, result
    """
    rows, count = graph.outgoing, graph.vertex_count
    with control.stage(0, 0.2):
        sizes = _row_counts(graph, count**2 if limit is None else min(limit, count**2))
    starts = running_total(sizes)
    sources, targets, distances = (np.empty(starts[-1], dtype) for dtype in (np.uint32, np.uint32, np.float64))
    dense = count < 1 << _LANE and len(sizes) * count <= _SPARSEST_TABLE * starts[-1]
    fill = _fill_from_tables if dense and rows.weights is None else _fill_and_sort
    with control.stage(0.2, 1):
        fill(rows, starts, _Pairs(sources, targets, distances))
    return {
        "source": graph.vertex_column(sources[:limit], check=False),
        "target": graph.vertex_column(targets[:limit], check=False),
        "result": distances[:limit],
    }


def _fill_from_tables(rows: Adjacency, starts: ndarray, pairs: _Pairs) -> None:
    """Each word of searches fills a small table of hops, from which its rows are written once, and in order."""
    count, stop_flag = rows.vertex_count, control.current().stop_flag
    sources = in_close_words(rows, np.arange(len(starts) - 1, dtype=np.uint32))

    def fill(start: int, end: int, lanes: ndarray, table: ndarray, own: WordScratch) -> None:
        search_words(start, end, sources, csr_of(rows), np.empty(0, SUMMARY), None, stop_flag, table, own)
        _empty_table(sources[start:end], table, lanes, starts, pairs)

    def scratch() -> tuple[ndarray, ndarray, WordScratch]:
        width = count + -count % int(_BLOCK)
        return np.empty(width, np.uint64), np.zeros((count.bit_length(), width), np.uint64), word_scratch(count)

    run_chunks(fill, even_chunks(len(sources), WORD), scratch=scratch, progress=True)


def _fill_and_sort(rows: Adjacency, starts: ndarray, pairs: _Pairs) -> None:
    count, cursors = rows.vertex_count, starts[:-1].copy()
    with control.stage(0, 0.75):
        search_from(rows, np.arange(len(cursors), dtype=np.uint32), Listing(cursors, pairs.targets, pairs.distances))
    if (cursors != starts[1:]).any():
        raise EvaluationError("a distance is too great to fit in a double; scale the weight down")

    def scratch() -> tuple[ndarray, ...]:
        return np.empty(count), np.zeros((count >> 6) + 1, np.uint64), np.zeros((count >> 12) + 1, np.uint64)

    with control.stage(0.75, 1):
        run_chunks(_order_rows, balanced_chunks(starts), starts, pairs, scratch=scratch, progress=True)


def _row_counts(graph: Subgraph, wanted: int) -> ndarray:
    """How many rows each source has, for as many sources as it takes to have the `wanted` rows."""
    count = graph.vertex_count

    def require_room(rows: int) -> None:
        rows = min(rows, wanted)
        control.require_memory(rows * _ROW_BYTES, f"at least {rows:,} pairs", "ask for fewer with limit")

    if not graph.directed:
        components = component_numbers(graph.reversed_edges)
        sizes = np.bincount(components)[components]
        require_room(int(sizes.sum()))
        return _enough(sizes, wanted)
    if wanted * _ROW_BYTES > control.current().memory_limit:
        with control.stage(0, 0):
            require_room(_fewest_rows(graph))
    sizes, done, total = np.zeros(count, np.int64), 0, 0
    while done < count and total < wanted:
        # Waves grow, so that a small limit searches little; but not so far that an excess is noticed late.
        end = min(done + min(done + 1, max(_LARGEST_WAVE, done >> 3)), count)
        with control.stage(done / count, end / count):
            sizes[done:end] = _reach(graph.outgoing, np.arange(done, end, dtype=np.uint32))
        done, total = end, total + int(sizes[done:end].sum())
        require_room(total)
    return _enough(sizes[:done], wanted)


def _fewest_rows(graph: Subgraph) -> int:
    """A quick lower bound: whatever reaches a pivot has at least as many rows as the pivot."""
    pivots = np.unique(np.linspace(0, graph.vertex_count - 1, _PIVOTS).astype(np.uint32))
    onward, inward = _reach(graph.outgoing, pivots), _reach(graph.incoming, pivots)
    most_first = np.argsort(-onward)
    newly_bounded = np.diff(np.maximum.accumulate(inward[most_first]), prepend=0)
    return int(newly_bounded @ onward[most_first])


def _enough(sizes: ndarray, wanted: int) -> ndarray:
    return sizes[np.cumsum(sizes) - sizes < wanted]


def _reach(rows: Adjacency, sources: ndarray) -> ndarray:
    return search_from(Adjacency(rows.offsets, rows.targets), sources)["reached"] + 1


@kernel
def _empty_table(searched: ndarray, table: ndarray, lanes: ndarray, starts: ndarray, pairs: _Pairs) -> None:
    """Write the rows of the sources that were `searched`, and leave the table all 0."""
    digits = 0
    for digit in range(len(table)):
        used = np.uint64(0)
        for vertex in range(len(lanes)):
            used |= table[digit, vertex]
        digits += used != 0  # hops have no gaps, so the digits in use are the lowest
    for low in range(min(_LANE, len(searched))):
        for vertex in range(len(lanes)):
            lanes[vertex] = 0
        for digit in range(digits):
            for vertex in range(len(lanes)):
                lanes[vertex] |= (table[digit, vertex] >> np.uint64(low) & _LOW_BIT_OF_EACH_LANE) << np.uint64(digit)
        for bit in range(low, len(searched), _LANE):
            source = searched[bit]
            _write_lane(lanes, np.uint64(bit - low), source, np.uint64(starts[source]), pairs)
    for digit in range(digits):
        for vertex in range(len(lanes)):
            table[digit, vertex] = 0


@inlined
def _write_lane(lanes: ndarray, shift: np.uint64, source: int, row: np.uint64, pairs: _Pairs) -> None:
    sources, targets, distances = pairs
    for first in range(np.uint64(0), np.uint64(len(lanes)), _BLOCK):
        reached = np.uint64(0)
        for step in range(_BLOCK):
            reached += np.uint64(lanes[first + step] >> shift & _LANE_MASK != 0)
        whole = reached == _BLOCK  # the compiler gives this case a loop of its own, on vectors
        for step in range(_BLOCK):
            hops = np.int32(lanes[first + step] >> shift & _LANE_MASK)
            if whole or hops:
                sources[row], targets[row], distances[row] = source, first + step, np.int32(hops - 1)
                row += np.uint64(1)


@inlined
def _take_lowest(words: ndarray, place: int) -> int:
    """Clear the lowest set bit of a word, and return its number within the whole bitmap."""
    word = words[place]
    words[place] = word & (word - np.uint64(1))
    return 64 * place + lowest_bit(word)


@kernel
def _order_rows(
    start: int, end: int, starts: ndarray, pairs: _Pairs, by_vertex: ndarray, present: ndarray, filled_words: ndarray
) -> None:
    """Sort each source's rows by target, through a bitmap of the targets and a bitmap of that."""
    sources, targets, distances = pairs
    for source in range(start, end):
        for row in range(np.uint64(starts[source]), np.uint64(starts[source + 1])):
            target = np.uint64(targets[row])
            by_vertex[target] = distances[row]
            present[target >> np.uint64(6)] |= np.uint64(1) << (target & np.uint64(63))
            filled_words[target >> np.uint64(12)] |= np.uint64(1) << ((target >> np.uint64(6)) & np.uint64(63))
        place = np.uint64(starts[source])
        for block in range(len(filled_words)):
            while filled_words[block]:
                word = _take_lowest(filled_words, block)
                while present[word]:
                    vertex = np.uint64(_take_lowest(present, word))
                    sources[place], targets[place], distances[place] = source, vertex, by_vertex[vertex]
                    place += np.uint64(1)
