"""Lists every pair of vertices that share a neighbour, in vertex order."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import inlined, kernel, lowest_bit
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.listing import RowOutput, list_rows
from gql.procedures.definition import Columns
from gql.procedures.similarity._shared_neighbours import (
    JACCARD,
    TwoHops,
    WalkScratch,
    score,
    walk,
    walk_scratch,
    walk_work,
)

_FEW = 24


class _Scoring(NamedTuple):
    """How pairs are scored, and which scores are listed."""

    worth: ndarray  # empty for Jaccard's score
    minimum: float
    below: float


def scored_pairs(graph: Subgraph, worth: ndarray | None, minimum: float, below: float, limit: int | None) -> Columns:
    """The score is the total `worth` of the shared neighbours. Without one it is Jaccard's, and its terms come too."""
    rows, count = graph.simple_undirected, graph.vertex_count
    term = np.int64 if worth is None else None
    sources, targets, scores, shared, distinct = list_rows(
        _list,
        walk_work(rows, rows),
        csr_of(rows),
        _Scoring(np.empty(0) if worth is None else worth, float(minimum), float(below)),
        scratch=lambda: (walk_scratch(count), *(np.zeros((count >> shift) + 1, np.uint64) for shift in (6, 12))),
        dtypes=(np.uint32, np.float64, term, term),
        limit=limit,
        what="pairs",
        remedy="set a limit, or raise minimum_score",
    )
    columns = {
        "source": graph.vertex_column(sources, check=False),
        "target": graph.vertex_column(targets, check=False),
        "result": scores,
    }
    return columns | {"shared": shared, "distinct_neighbors": distinct} if worth is None else columns


@inlined
def _sort(vertices: ndarray, count: int, bits: ndarray, used_words: ndarray) -> None:
    """Sort distinct vertices. Many are set in a bitmap and read back; a second bitmap says which words to read."""
    if count <= _FEW:
        # A walk finds vertices in falling runs, so once they are turned round, few have far to move.
        for place in range(count >> 1):
            mirror = np.uint64(count - 1 - place)
            vertices[place], vertices[mirror] = vertices[mirror], vertices[place]
        for place in range(1, count):
            vertex, hole = np.int64(vertices[place]), place
            while hole and vertices[np.uint64(hole - 1)] > vertex:
                vertices[np.uint64(hole)] = vertices[np.uint64(hole - 1)]
                hole -= 1
            vertices[np.uint64(hole)] = vertex
        return
    one, group = np.uint64(1), len(used_words)
    for place in range(count):
        vertex = np.int64(vertices[place])
        bits[vertex >> 6] |= one << np.uint64(vertex & 63)
        used_words[vertex >> 12] |= one << np.uint64(vertex >> 6 & 63)
        group = min(group, int(vertex >> 12))
    written = 0
    while written < count:
        while used_words[group]:
            word = group << 6 | lowest_bit(used_words[group])
            used_words[group] &= used_words[group] - one
            pending, bits[word] = bits[word], 0
            while pending:
                vertices[written] = word << 6 | lowest_bit(pending)
                pending &= pending - one
                written += 1
        group += 1


@kernel
def _list(
    start: int,
    end: int,
    output: RowOutput,
    rows: Csr,
    scoring: _Scoring,
    scratch: WalkScratch,
    bits: ndarray,
    used_words: ndarray,
) -> None:
    fill, places, (others, scores, shared, distinct) = output
    worth, minimum, below = scoring
    totals, reached = scratch
    offsets, hops = rows.offsets, TwoHops(rows, rows, worth)
    for source in range(start, end):
        if fill and places[source] == places[source + 1]:
            continue
        count = walk(source, source + 1, hops, scratch)
        degree = offsets[source + 1] - offsets[source]
        if minimum > 0 or below < np.inf:
            kept = 0
            for index in range(count):
                other = reached[index]
                value = totals[other]
                if not len(worth):
                    value = score(JACCARD, value, degree, offsets[other + 1] - offsets[other])
                if minimum <= value < below:
                    reached[kept] = other
                    kept += 1
                else:
                    totals[other] = 0
            count = kept
        if fill:
            _sort(reached, count, bits, used_words)
            first = np.uint64(places[source])
            for place in range(first, np.uint64(places[source + 1])):
                other = others[place] = reached[place - first]
                if len(worth):
                    scores[place] = totals[other]
                else:
                    both = np.int64(totals[other])
                    either = degree + offsets[other + np.uint64(1)] - offsets[other] - both
                    shared[place], distinct[place], scores[place] = both, either, both / either
        else:
            places[source + 1] = count
        for index in range(count):
            totals[reached[index]] = 0
