"""The stages of a match. Each takes a batch of rows, and yields batches that have more slots bound."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import DataTypeError
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame
from gql.execution.matching.hops import Hops, edge_column
from gql.execution.matching.shortest import Goal, shortest_walks
from gql.execution.matching.trails import trails
from gql.functions.comparison import equal
from gql.functions.lists import as_list
from gql.planner.steps import Link
from gql.storage.catalog import Table
from gql.storage.cypher import Filters
from gql.storage.reader import Reader
from gql.storage.references import references_to, table_ids
from gql.syntax.tree import Expression
from gql.values import columns, kinds, ordering
from gql.values.columns import Column, numpy_of


def scan(slot: str, tables: Mapping[Table, Filters], graph: Reader) -> Frame:
    found = [references_to(table, graph.vertices(table, filters)) for table, filters in tables.items()]
    vertices = np.concatenate([np.empty(0, np.uint64), *found])
    return Frame(len(vertices), {slot: pa.array(vertices)})


def of_tables(vertices: np.ndarray, tables: Collection[Table]) -> np.ndarray:
    ids = table_ids(vertices)
    return np.logical_or.reduce([np.zeros(len(ids), bool), *(ids == table.id for table in tables)])


def find_vertices(values: Column, tables: Collection[Table], graph: Reader, *, named: bool) -> Iterator[Any]:
    """For each table: (the places of the values that are its keys, or if `named` its vertex names; those vertices)."""
    for table in tables:
        key_type = table.type.key.type
        keys, misfits = key_type.fit(_keys_in_names(values, table) if named else values)
        rows = graph.find_keys(table, pc.if_else(misfits, None, keys) if misfits.any() else keys)
        yield np.flatnonzero(rows >= 0), references_to(table, rows[rows >= 0])


def _keys_in_names(values: Column, table: Table) -> Column:
    texts = [(rows, part) for rows, part in columns.by_kind(values) if part.type == kinds.STRING]
    names, prefix = columns.widened(columns.scattered(len(values), texts), kinds.STRING), f"{table.type.name}:"
    keys = pc.if_else(pc.starts_with(names, prefix), pc.utf8_slice_codeunits(names, len(prefix)), None)
    if table.type.key.type.arrow == kinds.STRING:
        return keys
    wide = pc.if_else(pc.match_substring_regex(keys, r"^(0|-?[1-9]\d{0,18})$"), keys, None).cast(pa.decimal128(19))
    in_range = pc.and_(*(compare(wide, pa.scalar(bound, wide.type)) for compare, bound in _INT64_BOUNDS))
    return pc.if_else(in_range, wide, None).cast(kinds.INTEGER)


_INT64_BOUNDS = ((pc.greater_equal, -(2**63)), (pc.less, 2**63))


def look_up(
    slot: str,
    tables: Collection[Table],
    keys: Expression,
    listed: bool,
    named: bool,
    evaluator: Evaluator,
    frame: Frame,
) -> Iterator[Frame]:
    owners = np.arange(frame.length)
    if listed:
        values, lengths = columns.list_parts(evaluator.lists(keys, frame))
        distinct = ordering.distinct_rows([pa.array(columns.owners_of(lengths)), values], len(values))
        owners, values = columns.owners_of(lengths)[distinct], values.take(distinct)
    else:
        values = evaluator.column(keys, frame)
    graph = evaluator.graph
    for table, (places, found) in zip(tables, find_vertices(values, tables, graph, named=named), strict=True):
        vertices = pa.array(found)
        if table.type.key.type.name == "UUID" and len(places):  # found in any case, but equal only in lower case
            stored = graph.names_of(vertices) if named else graph.keys_of(vertices)
            same = numpy_of(equal(stored, values.take(places)), False)
            places, vertices = places[same], vertices.filter(same)
        yield frame.take(owners[places]).adding({slot: vertices})


def follow(
    link: Link, hops: Hops, near: str, far: str, far_tables: Collection[Table] | None, goal: Goal | None, frame: Frame
) -> Iterator[Frame]:
    """Bind a link and its `far` end, which is bound already if there are no `far_tables`."""
    starts, ends = numpy_of(frame[near]), None if far_tables is not None else numpy_of(frame[far])
    if link.hops is None:
        for steps in hops.steps(starts, ends, frame, np.arange(frame.length)):
            edges = edge_column(steps.edges, starts[steps.places], steps.reached, steps.backward)
            found = frame.take(steps.places).adding({link.slot: edges, far: pa.array(steps.reached)})
            yield found if far_tables is None else found.where(of_tables(steps.reached, far_tables))
        return
    for walks in shortest_walks(hops, frame, starts, ends, goal) if goal else trails(hops, frame, starts, *link.hops):
        reached = np.ascontiguousarray(walks.vertices[:, -1])
        kept = np.flatnonzero(of_tables(reached, far_tables or ()) if ends is None else reached == ends[walks.rows])
        edges = walks.take(kept).edge_lists(reverse=near != link.left)
        yield frame.take(walks.rows[kept]).adding({link.slot: edges, far: pa.array(reached[kept])})


def path_column(start: Column, links: list[Column]) -> Column:
    """The paths that begin at these vertices and follow these edges or lists of edges."""
    if not links:
        no_edges = columns.list_of(pa.nulls(0, kinds.EDGE), np.zeros(len(start), np.int64))
        return columns.paths_of(columns.singletons(start), no_edges)
    edge_lists = columns.joined_lists([as_list(columns.unshared(each)) for each in links])
    edges, lengths = columns.list_parts(edge_lists)
    # Each edge swaps one of its ends for the other, so a running XOR of the ends gives the vertices.
    swaps = np.bitwise_xor.accumulate(np.append(np.uint64(0), np.bitwise_xor(*map(numpy_of, edges.flatten()[1:]))))
    starts = columns.starts_of(lengths)
    vertices = swaps[columns.runs(starts, lengths + 1)] ^ np.repeat(swaps[starts] ^ numpy_of(start), lengths + 1)
    return columns.paths_of(columns.list_of(pa.array(vertices), lengths + 1), edge_lists)


def require_vertices(column: Column, name: str) -> Column:
    column = columns.narrowed(columns.unshared(column))
    if found := columns.other_kind(column, "vertex"):
        raise DataTypeError(f"{name} must be a vertex, not {found}")
    return columns.widened(column, kinds.VERTEX)
