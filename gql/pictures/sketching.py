"""Chooses what a sketch holds.

This runs at the end of every job. So it compiles nothing, builds no form of the subgraph, and never reads all the
edges of a large one. Its Python loops are over the few vertices and rows that are kept.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import UnsupportedError
from gql.graph.adjacency import Adjacency
from gql.graph.subgraph import Subgraph, folded_edges
from gql.pictures.result_kinds import ResultKind, kind_of_result
from gql.pictures.sketch import MOST_VERTICES, Sketch
from gql.values.columns import whole

_MOST_ROWS = 400
# How many vertices to show at least, when a result names only a few.
_WITH_SURROUNDINGS = 60
_SAMPLED_EDGES, _SAMPLED_VALUES = 1 << 16, 1 << 13
# A longer row of neighbours is searched rather than read.
_LONG_ROW = 1024
_REGION_SEEDS, _REGION_ROUNDS = 3, 30


class _Outline(NamedTuple):
    """What is kept of a subgraph when the result prefers no vertex."""

    chosen: np.ndarray
    linked: np.ndarray
    chosen_by: str


# These are the same for every job on a subgraph.
_known_degrees: WeakKeyDictionary[Subgraph, np.ndarray] = WeakKeyDictionary()
_known_outlines: WeakKeyDictionary[Subgraph, _Outline] = WeakKeyDictionary()
# The vertices last chosen, and their links. Many results choose the same hubs, whose rows take longest to search.
_last_links: WeakKeyDictionary[Subgraph, tuple[np.ndarray, np.ndarray]] = WeakKeyDictionary()


def encoded_sketch(procedure: str, graph: object, table: pa.Table) -> bytes:
    if not isinstance(graph, Subgraph):
        raise UnsupportedError("it ran on a cluster, so its subgraph was never here; run it locally")
    return sketch_of(procedure, graph, table).encoded()


def sketch_of(procedure: str, graph: Subgraph, table: pa.Table) -> Sketch:
    meaning = kind_of_result(procedure, table)
    rows: list[int] = []
    named: list[list[int]] = []
    degrees = _degrees(graph)
    if meaning.is_per_vertex:
        ids = _vertex_numbers(whole(table["id"]), graph)
        chosen = _leading_vertices(meaning, table, ids, degrees)
    else:
        rows, named = _leading_rows(meaning, table, graph)
        chosen = _distinct([vertex for each in named for vertex in each])

    if not len(chosen):
        chosen, linked, chosen_by = _outline(graph, degrees)
    else:
        if graph.vertex_count <= MOST_VERTICES:
            chosen = _distinct([*chosen.tolist(), *_greatest(degrees, MOST_VERTICES).tolist()])
        else:
            chosen = _grown(chosen, _WITH_SURROUNDINGS, graph, degrees)
        linked, chosen_by = _links(chosen, graph), "result"

    places = {vertex: place for place, vertex in enumerate(chosen.tolist())}
    if meaning.is_per_vertex:
        rows = _rows_of(chosen, ids, graph.vertex_count)
        named = [[vertex] for vertex in ids[rows].tolist()]
    names, types = _names(chosen, graph)
    row_vertices = [[places[vertex] for vertex in each] for each in named]
    return Sketch(
        meaning, graph.directed, names, types, degrees[chosen].tolist(), linked, chosen_by, rows, row_vertices
    )


def _degrees(graph: Subgraph) -> np.ndarray:
    """Edges into a vertex are counted already; in a large graph those out of it are counted in a sample."""
    if (known := _known_degrees.get(graph)) is None:
        edges = graph.reversed_edges
        stride = len(edges.targets) // _SAMPLED_EDGES + 1
        degrees = edges.degrees()
        np.add.at(degrees, edges.targets[::stride].astype(np.intp), stride)
        known = _known_degrees[graph] = np.minimum(degrees, 2**31 - 1).astype(np.int32)
    return known


def _outline(graph: Subgraph, degrees: np.ndarray) -> _Outline:
    if (known := _known_outlines.get(graph)) is None:
        chosen = _greatest(degrees, MOST_VERTICES)
        known = _Outline(chosen, _links(chosen, graph), "degree")
        # On a road map, say, the best-connected vertices lie far apart and would make a picture of dust.
        if graph.vertex_count > MOST_VERTICES and known.linked.sum() < len(chosen):
            region = _grown(chosen[:_REGION_SEEDS], MOST_VERTICES, graph, degrees)
            chosen = _distinct([*region.tolist(), *chosen.tolist()])
            known = _Outline(chosen, _links(chosen, graph), "region")
        _known_outlines[graph] = known
    return known


def _vertex_numbers(names: pa.Array, graph: Subgraph) -> np.ndarray:
    """With -1 for what names no vertex."""
    known = graph.vertices.names
    if pa.types.is_dictionary(names.type) and not names.null_count and names.dictionary.equals(known):
        return np.asarray(names.indices)
    return np.asarray(pc.index_in(names.cast(known.type), known).fill_null(-1))


def _leading_vertices(meaning: ResultKind, table: pa.Table, ids: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """Empty, if the result does not rank them."""
    if meaning.kind in ("groups", "vectors"):
        return ids[:0]
    values = _ranks(meaning, table) if meaning.value else np.ones(len(ids))
    if ids.min(initial=0) < 0:
        values = np.where(ids < 0, np.nan, values)
    rows = _candidates(values, MOST_VERTICES)
    if len(rows) > MOST_VERTICES:  # of the many that may tie for the last places, the best connected
        own = values[rows]
        last = _last_of_greatest(own, MOST_VERTICES)
        tied = rows[own == last]
        rows = np.concatenate([rows[own > last], tied[_greatest(degrees[ids[tied]], MOST_VERTICES)]])
    return _distinct(ids[rows[np.lexsort((-degrees[ids[rows]], -values[rows]))]].tolist())


def _leading_rows(meaning: ResultKind, table: pa.Table, graph: Subgraph) -> tuple[list[int], list[list[int]]]:
    """The best rows, or the first, for as long as their vertices fit."""
    if not meaning.vertices:
        return [], []
    rows = np.arange(min(len(table), _MOST_ROWS))
    if meaning.value:
        rows = _best_rows(meaning, table, graph)
    elif meaning.kind == "sets":
        rows = _greatest(np.asarray(pc.list_value_length(whole(table[meaning.vertices[0]])).fill_null(0)), _MOST_ROWS)
    if meaning.kind in ("paths", "sets"):
        lists = whole(table[meaning.vertices[0]])
        if isinstance(lists, pa.FixedSizeListArray):
            lists = lists.cast(pa.large_list(lists.type.value_type))
        numbers, offsets = _vertex_numbers(lists.values, graph), np.asarray(lists.offsets)
        bounds = zip(offsets[rows].tolist(), offsets[rows + 1].tolist(), strict=True)
        candidates = (numbers[start : min(end, start + MOST_VERTICES)].tolist() for start, end in bounds)
    else:
        columns = [_vertex_numbers(whole(table[name]).take(rows), graph) for name in meaning.vertices]
        candidates = (each for each in np.column_stack(columns).tolist())
    kept, named, seen = list[int](), list[list[int]](), set[int]()
    for row, vertices in zip(rows.tolist(), candidates, strict=True):
        if vertices and min(vertices) >= 0:
            if len(seen) + len(set(vertices) - seen) > MOST_VERTICES:
                break
            seen.update(vertices)
            kept.append(row)
            named.append(vertices)
    return kept, named


def _best_rows(meaning: ResultKind, table: pa.Table, graph: Subgraph) -> np.ndarray:
    """A result can have n² rows. So after the first few, only those are ranked that beat the best so far."""
    values = whole(table[meaning.value]).to_numpy(zero_copy_only=False)
    beats = np.less if meaning.smallest_first else np.greater
    best, start, end = np.empty(0, np.int64), 0, _SAMPLED_VALUES
    while start < len(values):
        part = values[start:end]
        rivals = np.flatnonzero(beats(part, values[best[-1]])) if len(best) == _MOST_ROWS else np.arange(len(part))
        rows = np.concatenate([best, start + rivals])
        ranks = _ranks(meaning, table.select([meaning.value]).take(rows))
        if meaning.smallest_first:  # the nearest to each vertex is itself
            sources, targets = (_vertex_numbers(whole(table[name]).take(rows), graph) for name in meaning.vertices)
            ranks = np.where(sources == targets, np.nan, ranks)
        best, start, end = rows[_greatest(ranks, _MOST_ROWS)], end, 4 * end
    return best


def _ranks(meaning: ResultKind, table: pa.Table) -> np.ndarray:
    values = meaning.numbers(table)
    return -values if meaning.smallest_first else values


def _candidates(values: np.ndarray, count: int) -> np.ndarray:
    """Places among which are those of the `count` greatest values, and of none that is NaN."""
    sample = values[:: len(values) // _SAMPLED_VALUES + 1]
    sample = np.sort(sample[sample == sample])
    return np.flatnonzero(values >= (sample[-count] if len(sample) >= count else -np.inf))


def _last_of_greatest(values: np.ndarray, count: int) -> float:
    """Of more than `count` values. Partitioning is slow where most tie for the least, as candidates often do."""
    above = values[values > (least := values.min())]
    return float(np.partition(above, -count)[-count] if len(above) >= count else least)


def _greatest(values: np.ndarray, count: int) -> np.ndarray:
    """Their places, the greatest first, and the earlier of equals first."""
    places = _candidates(values, count)
    if len(places) > count:
        own = values[places]
        last = _last_of_greatest(own, count)
        places = np.concatenate([places[own > last], places[own == last][:count]])
    return places[np.argsort(-values[places], kind="stable")][:count]


def _distinct(vertices: list[int]) -> np.ndarray:
    return np.array(list(dict.fromkeys(vertices))[:MOST_VERTICES], np.int64)


def _entries(vertices: np.ndarray, edges: Adjacency, most: int) -> tuple[np.ndarray, np.ndarray]:
    """(place in `vertices`, place in `edges.targets`), for the first `most` entries of each row."""
    starts = edges.offsets[vertices]
    lengths = np.minimum(edges.offsets[vertices + 1] - starts, most)
    owners = np.repeat(np.arange(len(vertices)), lengths)
    return owners, np.arange(len(owners)) + (starts - np.cumsum(lengths) + lengths)[owners]


def _grown(chosen: np.ndarray, count: int, graph: Subgraph, degrees: np.ndarray) -> np.ndarray:
    """With neighbours added, ring by ring, up to `count`. The vertices of a ring take turns to add their best."""
    ring = chosen
    for _ in range(_REGION_ROUNDS):
        if len(chosen) >= count or not len(ring):
            break
        owners, entries = _entries(ring, graph.reversed_edges, _LONG_ROW // 4)
        near = graph.reversed_edges.targets[entries]
        near = near[np.lexsort((-degrees[near], owners))]
        turns = np.arange(len(owners)) - np.searchsorted(owners, owners)
        grown = _distinct([*chosen.tolist(), *near[np.argsort(turns, kind="stable")].tolist()])[:count]
        chosen, ring = grown, grown[len(chosen) :]
    return chosen


def _links(chosen: np.ndarray, graph: Subgraph) -> np.ndarray:
    folded, count = folded_edges(graph), len(chosen)
    rows = folded.host if folded else graph.reversed_edges
    into = np.zeros((count + 1, count + 1), bool)  # the last row and column take the vertices that are not chosen
    places = np.full(graph.vertex_count, count, np.int16)
    places[chosen] = np.arange(count)
    starts, ends = rows.offsets[chosen], rows.offsets[chosen + 1]
    short, long = np.flatnonzero(ends - starts <= _LONG_ROW), np.flatnonzero(ends - starts > _LONG_ROW)

    def link(owners: np.ndarray, entries: np.ndarray) -> None:
        sources = places.take(rows.targets.take(entries))
        into[owners, np.where(folded.has(entries), sources, count) if folded else sources] = True

    def search(owners: np.ndarray, wanted: np.ndarray) -> None:
        if len(owners) and len(wanted):
            wanted, firsts, lasts = np.sort(wanted).astype(rows.targets.dtype), starts[owners], ends[owners]
            found = np.array([rows.targets[a:b].searchsorted(wanted) for a, b in zip(firsts, lasts, strict=True)])
            # Where a wanted source is absent, this finds some other source, which is just as true.
            link(owners[:, None], np.minimum(found + firsts[:, None], lasts[:, None] - 1))

    before, known = _last_links.get(graph) or (chosen[:0], into[:0, :0])
    into[np.ix_(places[before], places[before])] = known
    is_new = ~np.isin(chosen, before)
    owners, entries = _entries(chosen[short], rows, _LONG_ROW)
    link(short[owners], entries)
    search(long[is_new[long]], chosen)
    search(long[~is_new[long]], chosen[is_new])
    if folded:
        into[places[folded.missing_rows()], places[folded.missing_targets]] = True
    _last_links[graph] = chosen, into[:count, :count]
    return into[:count, :count].T


def _rows_of(chosen: np.ndarray, ids: np.ndarray, vertex_count: int) -> list[int]:
    """The first row of each vertex that has one."""
    if len(ids) == vertex_count and np.array_equal(ids[chosen], chosen):
        return list(chosen.tolist())
    rows = np.flatnonzero(np.isin(ids, chosen))
    return list(rows[np.unique(ids[rows], return_index=True)[1]].tolist())


def _names(chosen: np.ndarray, graph: Subgraph) -> tuple[list[str], list[str]]:
    """And their types. The names of all vertices may never have been spelt out."""
    vertices = graph.vertices
    blocks = np.searchsorted(vertices.type_starts, chosen, side="right") - 1
    names = np.empty(len(chosen), object)
    for block in set(blocks.tolist()):
        type_name, own = vertices.type_names[block], blocks == block
        keys = vertices.keys[type_name].take(chosen[own] - vertices.type_starts[block])
        names[own] = [f"{type_name}:{key}" for key in keys.to_pylist()]
    return names.tolist(), [vertices.type_names[block] for block in blocks.tolist()]
