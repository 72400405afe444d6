"""The operators that bind one vertex by itself."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from gql.errors import DataTypeError
from gql.execution import hashing, stream
from gql.execution.evaluation import Evaluator
from gql.execution.failures import ROW_ERRORS, failing_rows
from gql.execution.frame import Elements, Frame, Held, by_own_table
from gql.execution.stream import Item, Shares, runs
from gql.functions.comparison import equal
from gql.planner import operators as op
from gql.planner.conditions import names_key
from gql.planner.steps import shown
from gql.storage.elements.lookup import INDEXED_TYPES, find_rows, rows_with_values
from gql.storage.schema.catalog import Property
from gql.storage.snapshot.view import TableView
from gql.syntax.tree import Constant, Parameter
from gql.values import columns, convert, kinds, ordering
from gql.values.columns import Column, numpy_of

# Checking this many vertices costs less than asking another index.
_FEW_CANDIDATES = 64


@runs(op.FilterTypes)
def _given(given: op.FilterTypes, frame: Frame, evaluator: Evaluator) -> Iterator[Frame]:
    held = frame.held(given.slot)
    for places, own in by_own_table(
        held if isinstance(held, Elements) else require_vertices(held, shown(given.slot)), evaluator.graph
    ):
        if own.table.ends:
            raise DataTypeError(f"{shown(given.slot)} must be a vertex, not an edge")
        if own.table in given.tables:
            yield (frame if places is None else frame.take(places)).adding({given.slot: own}).only(given.keeps)


@runs(op.ScanVertices)
def _scan(scan: op.ScanVertices, frame: Frame, evaluator: Evaluator) -> Iterator[Item]:
    def bound(view: TableView, rows: np.ndarray | range) -> Frame:
        return beside_one(frame, len(rows), {scan.slot: Elements(view, rows)}, scan.keeps)

    for table in scan.tables:
        view = evaluator.graph.table(table)
        if narrowest := _narrowest_equality(scan, view, frame, evaluator):
            yield bound(view, np.sort(view.rows_with(*narrowest)))
        else:
            yield whole_table(view, partial(bound, view))


def _narrowest_equality(
    scan: op.ScanVertices, view: TableView, frame: Frame, evaluator: Evaluator
) -> tuple[Property, Any] | None:
    """The property and value for which an index finds the fewest rows, if there is an index for any."""
    narrowest, fewest = None, math.inf
    # Declared indexes go first, so that no other is built where one of them is enough.
    for name, expression in sorted(scan.equalities, key=lambda each: each[0] not in view.table.indexed):
        if (wanted := view.table.type.plain.get(name)) is None or wanted.type.arrow not in INDEXED_TYPES:
            continue
        try:
            values = evaluator.column(expression, frame)
        except ROW_ERRORS:  # the `Filter` that follows fails too, if a row gets that far
            continue
        if values.type == wanted.type.arrow and not values.null_count and view.deserves_index(wanted):
            value = convert.to_python(values)[0]
            count = view.most_rows_with(wanted, value) if len(scan.equalities) > 1 else 0
            if count < fewest:
                narrowest, fewest = (wanted, value), count
            if count <= _FEW_CANDIDATES:
                break
    return narrowest


def whole_table(view: TableView, make: Callable[[np.ndarray | range], Frame]) -> Shares:
    live, size = view.live, stream.BATCH_ROWS
    return Shares(-(-live.bound // size), lambda share: (make(live.between(share * size, (share + 1) * size)),))


def beside_one(frame: Frame, count: int, found: dict[str, Held], keeps: frozenset[str]) -> Frame:
    """The frame's one row beside each of those found."""
    frame = frame.only(keeps)
    is_bare = not frame.columns and frame.owners is None and frame.repeats is None
    repeated = Frame(count) if is_bare else frame.take(np.zeros(count, np.int64))
    return repeated.adding({slot: each for slot, each in found.items() if slot in keeps})


@runs(op.LookUp)
def _look_up_or_scan(found: op.LookUp, frame: Frame, evaluator: Evaluator) -> Iterator[Item]:
    if found.is_provisional:
        compute = evaluator.lists if found.is_list else evaluator.column
        is_failing = failing_rows(partial(compute, found.keys), frame, is_exact=False)
        for view in map(evaluator.graph.table, found.tables if is_failing.any() else ()):
            vertices = Frame(len(rows := view.rows()), {found.slot: Elements(view, rows)})
            yield from hashing.all_pairs(frame.where(is_failing), vertices, found.keeps)
        frame = frame.where(~is_failing)
    try:
        yield from _look_up(found, frame, evaluator) if frame.length else ()
    except ROW_ERRORS:
        evaluator.note_failure(found.condition)
        raise


def _look_up(found: op.LookUp, frame: Frame, evaluator: Evaluator) -> Iterator[Item]:
    graph, is_name = evaluator.graph, found.what == "(id)"
    tables = [each for each in found.tables if names_key(found.what, each)]
    if (
        frame.length == 1
        and isinstance(found.keys, Constant | Parameter)
        and not (found.is_list or is_name)
        and len(tables) == len(found.tables)
    ):
        key = evaluator.value(found.keys)
        if all(each.type.key.type.plainly_holds(key) for each in tables):
            for view in map(graph.table, tables):
                rows = view.rows_with(view.table.type.key, key)
                yield beside_one(frame, len(rows), {found.slot: Elements(view, rows)}, found.keeps)
            return
    owners = np.arange(frame.length)
    if found.is_list:
        values, lengths = columns.list_parts(evaluator.lists(found.keys, frame))
        distinct = ordering.distinct_rows([columns.owners_of(lengths), values], len(values))
        owners, values = columns.owners_of(lengths)[distinct], values.take(distinct)
    else:
        values = evaluator.column(found.keys, frame)
    for table, (places, rows) in zip(tables, find_rows(values, tables, graph, named=is_name), strict=True):
        vertices = Elements(graph.table(table), rows)
        if table.type.key.type.name == "UUID" and len(places):  # found in any case, but equal only in lower case
            stored = graph.names_of(vertices.column()) if is_name else vertices.view.keys(rows)
            same = np.flatnonzero(numpy_of(equal(stored, values.take(places)), False))
            places, vertices = places[same], vertices.take(same)
        yield frame.only(found.keeps).take(owners[places]).adding({found.slot: vertices}).only(found.keeps)
    for table in (each for each in found.tables if each not in tables):
        yield from _by_index(found, graph.table(table), frame.only(found.keeps).take(owners), values, evaluator)


def _by_index(found: op.LookUp, view: TableView, frame: Frame, values: Column, evaluator: Evaluator) -> Iterable[Item]:
    """Values of a kind that has no index are hashed."""

    def hashed() -> tuple[Frame, Column, hashing.HashTable]:
        vertices = Frame(len(rows := view.rows()), {found.slot: Elements(view, rows)})
        stored = evaluator.graph.named(view.table, found.what[1:], rows)
        return vertices, stored, hashing.HashTable([stored], len(rows))

    if (pairs := rows_with_values(view, found.what[1:], values)) is not None:
        return (frame.take(pairs[0]).adding({found.slot: Elements(view, pairs[1])}).only(found.keeps),)
    vertices, stored, table = evaluator.once(evaluator.notes.setdefault((id(found), view.table.id), object()), hashed)
    pair = hashing.paired(frame, vertices, found.keeps)

    def checked(places: np.ndarray, rows: np.ndarray) -> Frame:
        """Unequal values can hash alike, as 0 and the empty string do."""
        is_equal = numpy_of(equal(values.take(places), stored.take(rows)), False)
        return pair(places[is_equal], rows[is_equal])

    return table.pairs([values], frame.length, checked)


def require_vertices(column: Column, name: str) -> Column:
    column = columns.narrowed(columns.unshared(column))
    if found := columns.other_kind(column, "vertex"):
        raise DataTypeError(f"{name} must be a vertex, not {found}")
    return columns.widened(column, kinds.VERTEX)
