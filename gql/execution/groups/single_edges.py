"""Finds the usual subgraphs, whose edge variables are single stored edges between their own ends, in one pass."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.execution.calls.owner_numbers import stable_order
from gql.execution.frame import Elements, Frame
from gql.execution.matching.vertices import require_vertices
from gql.graph.compiled import inlined, kernel
from gql.planner.steps import GraphProjection, shown
from gql.storage.elements.reader import Reader
from gql.storage.schema.references import by_table, references_to
from gql.values import columns, kinds

_MIXER = np.uint64(0x9E3779B97F4A7C15)
_FIRST_ROW = np.zeros(1, np.int64)


class Found(NamedTuple):
    """The distinct vertices and edges of one group after another."""

    owners: ndarray  # of each vertex
    vertices: ndarray
    edges: ndarray
    # Places in `vertices`.
    sources: ndarray
    targets: ndarray
    is_two_way: ndarray  # whether an edge without a direction was seen both ways round


class _Rows(NamedTuple):
    order: ndarray  # by group
    sizes: ndarray
    # A reference or 0, by slot and then by row.
    vertices: ndarray
    edges: ndarray
    # For each edge slot, the places of its ends among the vertex slots.
    ends: ndarray


def has_single_edges(projection: GraphProjection, frames: Sequence[Frame]) -> bool:
    if projection.keyed or projection.paths or not projection.is_as_matched:
        return False
    if not all(edge.slot and edge.directed == projection.is_directed for edge in projection.edges):
        return False
    held = (frame.held(edge.slot) for edge in projection.edges if edge.slot for frame in frames)
    return all(isinstance(each, Elements) or each.type == kinds.EDGE for each in held)


def find(projection: GraphProjection, frames: Sequence[tuple[Frame, Collection[str]]], graph: Reader) -> Found:
    """Each frame comes with the slots that are to be read in it."""
    owners = np.concatenate([frame.owners for frame, _ in frames])
    edge_slots, vertex_slots = [edge.slot or "" for edge in projection.edges], projection.vertices
    ends = [(vertex_slots.index(edge.source), vertex_slots.index(edge.target)) for edge in projection.edges]
    rows = _Rows(
        *stable_order(owners),
        _references(vertex_slots, frames, are_vertices=True),
        _references(edge_slots, frames, are_vertices=False),
        np.array(ends, np.int64).reshape(-1, 2),
    )
    types = np.int64, np.uint64, np.uint64, np.uint32, np.uint32, np.bool_
    room = [rows.vertices.size] * 2 + [rows.edges.size] * 4
    found = Found._make(map(np.empty, room, types))
    longest = int(rows.sizes.max(initial=1)) * max(len(vertex_slots), len(edge_slots))
    tables = np.full((2, 4 * longest), -1)
    vertex_count, edge_count = _find(rows, projection.is_directed, tables[0], tables[1], found)
    found = Found(*(each[:vertex_count] for each in found[:2]), *(each[:edge_count] for each in found[2:]))
    twice = np.flatnonzero(found.is_two_way)
    for table, places, own in by_table(graph.catalog, found.edges[twice]):  # these lie as they are stored
        stored = references_to(table.source, graph.table(table).ends(own) >> 32)
        turned = twice[places][stored != found.vertices[found.sources[twice[places]]]]
        found.sources[turned], found.targets[turned] = found.targets[turned], found.sources[turned]
    return found


def _references(
    slots: Sequence[str], frames: Sequence[tuple[Frame, Collection[str]]], *, are_vertices: bool
) -> ndarray:
    found, start = np.empty((len(slots), sum(frame.length for frame, _ in frames)), np.uint64), 0
    for frame, read in frames:
        for slot, own in zip(slots, found[:, start : start + frame.length], strict=True):
            held = frame.held(slot) if slot in read else pa.nulls(frame.length, kinds.VERTEX)
            if isinstance(held, Elements) and bool(held.table.ends) != are_vertices:
                np.add(held.array, references_to(held.table, _FIRST_ROW).view(np.int64), out=own.view(np.int64))
            elif slot in read and are_vertices:
                own[:] = columns.references(require_vertices(frame[slot], shown(slot)))
            else:
                own[:] = columns.references(held)
        start += frame.length
    return found


@inlined
def _bits_for(count: int) -> int:
    bits = 1
    while 1 << bits < 2 * count:
        bits += 1
    return bits


@kernel
def _find(rows: _Rows, directed: bool, vertex_table: ndarray, edge_table: ndarray, found: Found) -> tuple[int, int]:
    """The hash tables are never cleared: an entry below the group's first vertex or edge counts as empty."""
    (order, sizes, vertices, edges, ends), one = rows, np.uint64(1)
    owners, members, stored, sources, targets, is_two_way = found
    numbers = np.zeros(len(vertices), np.uint32)  # of the vertices in the current row
    start = vertex_count = edge_count = 0
    for group in range(len(sizes)):
        bits = _bits_for(sizes[group] * max(len(vertices), len(edges)))
        shift, mask = np.uint64(64 - bits), np.uint64((1 << bits) - 1)
        first_vertex, first_edge, before = vertex_count, edge_count, np.uint64(0)
        for place in range(start, start + sizes[group]):
            row = np.uint64(order[np.uint64(place)])
            for slot in range(np.uint64(len(vertices))):
                vertex = vertices[slot, row]
                if vertex == 0 or (place > start and vertex == vertices[slot, before]):
                    continue
                entry = vertex * _MIXER >> shift
                while vertex_table[entry] >= first_vertex and members[np.uint64(vertex_table[entry])] != vertex:
                    entry = (entry + one) & mask
                if vertex_table[entry] < first_vertex:
                    vertex_table[entry], members[vertex_count], owners[vertex_count] = vertex_count, vertex, group
                    vertex_count += 1
                numbers[slot] = vertex_table[entry]
            for slot in range(np.uint64(len(edges))):
                edge = edges[slot, row]
                if edge == 0:
                    continue
                source, entry = numbers[np.uint64(ends[slot, 0])], edge * _MIXER >> shift
                while edge_table[entry] >= first_edge:
                    other = np.uint64(edge_table[entry])
                    if stored[other] == edge and (sources[other] == source or not directed):
                        is_two_way[other] |= sources[other] != source
                        break
                    entry = (entry + one) & mask
                else:
                    new = np.uint64(edge_count)
                    edge_table[entry], stored[new], is_two_way[new] = edge_count, edge, False
                    sources[new], targets[new] = source, numbers[np.uint64(ends[slot, 1])]
                    edge_count += 1
            before = row
        start += sizes[group]
    return vertex_count, edge_count
