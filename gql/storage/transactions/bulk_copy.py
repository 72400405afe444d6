"""Writes checked rows to a graph, all or none: a few in one transaction, and many by bulk copies into a draft."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gql.graph import control
from gql.storage.elements import constraints, ddl
from gql.storage.elements.writer import Writer
from gql.storage.engine.resources import Resources
from gql.storage.schema.catalog import ElementKind, Property, Table
from gql.storage.schema.references import references_to
from gql.storage.transactions.access import GraphAccess
from gql.values import columns, kinds

# A draft costs as much as inserting this many rows, and one more for so many bytes of the file that it copies.
_FEW_ROWS, _FILE_BYTES_PER_ROW = 4000, 50_000
_ROWS_PER_BATCH = 1 << 17
# The engine keeps all the edges of one copy in memory, with this much for each beside its properties.
_BYTES_PER_EDGE, _BYTES_PER_UPDATE = 96, 200
_SMALLEST_PIECE_BYTES = 16 << 20


@dataclass(frozen=True)
class Rows:
    type_name: str
    # For edges the keys of source and target; then every property, in the order of the type.
    values: pa.Table
    # For edges, the vertex types of source and target.
    ends: tuple[str, ...] = ()


@dataclass(frozen=True)
class Update:
    """New values of one property, for distinct rows of a table."""

    type_name: str
    ends: tuple[str, ...]
    name: str
    rows: np.ndarray
    values: pa.ChunkedArray


@dataclass(frozen=True)
class NewType:
    kind: ElementKind
    name: str
    properties: list[Property]
    key: str | None
    # The names of the vertex types that an edge type runs between.
    pairs: list[tuple[str, str]]
    comment: str = ""
    labels: tuple[str, ...] | None = None

    def create(self, writer: Writer, inferred_by: ElementKind | None = None) -> None:
        pairs = [
            (writer.catalog.find(source, "vertex"), writer.catalog.find(target, "vertex"))
            for source, target in self.pairs
        ]
        ddl.create_type(
            writer,
            self.kind,
            self.name,
            self.properties,
            key=self.key,
            endpoints=pairs,
            comment=self.comment,
            inferred_by=inferred_by,
            labels=self.labels,
        )


def add(
    access: GraphAccess, prepare: Callable[[Writer], None], parts: Sequence[Rows], updates: Sequence[Update] = ()
) -> None:
    """Within `access.undisturbed()`, which it ends. `prepare` changes the types. Vertices come before their edges."""
    total, graph = sum(len(part.values) for part in parts), access.writable
    copied_bytes = graph.path.stat().st_size if graph.record.has_file and not graph.is_draft else 0
    is_light = sum(part.values.nbytes for part in parts) <= _SMALLEST_PIECE_BYTES
    is_light &= sum(map(_held_bytes, updates)) <= _room_for_updates()
    if is_light and total <= _FEW_ROWS + copied_bytes // _FILE_BYTES_PER_ROW:
        with access.writing() as writer:
            prepare(writer)
            for update in updates:
                _update(writer, update)
            for part in parts:
                _insert(writer, part)
        access.commit()
        return
    with access.redrafting() as draft:
        with draft.writing() as writer:
            prepare(writer)
        for update in updates:
            size = max(len(update.rows) * _room_for_updates() // max(_held_bytes(update), 1), 1)
            for start in range(0, len(update.rows), size):
                with draft.writing() as writer:
                    _update(writer, update, slice(start, start + size))
        done = 0
        for part in parts:
            with control.stage(done / max(total, 1), (done := done + len(part.values)) / max(total, 1)):
                copy_into(draft, draft.version.catalog.table(part.type_name, part.ends), part.values)
        with draft.reading() as reader:
            copied = [reader.catalog.table(part.type_name, part.ends).id for part in parts]
            constraints.check_whole(reader, reader.catalog.rules, copied)


def copy_into(draft: GraphAccess, table: Table, values: pa.Table) -> None:
    """`values` as in `Rows`."""
    with draft.writing() as writer:
        for each in table.ends or [table]:
            writer.require_index(each)
    pieces = _pieces(table, values)
    for done, piece in enumerate(pieces):
        control.checkpoint(done / len(pieces))
        _copy(draft, table, _by_source(piece) if table.ends else piece)


def _held_bytes(update: Update) -> int:
    """By the engine, until the commit."""
    return int(len(update.rows) * _BYTES_PER_UPDATE + 4 * update.values.nbytes)


def _room_for_updates() -> int:
    return max(_SMALLEST_PIECE_BYTES, min(control.current().memory_limit // 8, 1 << 30))


def _update(writer: Writer, update: Update, piece: slice = slice(None)) -> None:
    table = writer.catalog.table(update.type_name, update.ends)
    writer.stage_rows(table, update.rows[piece], update.name, columns.whole(update.values[piece]))
    writer.flush()


def _insert(writer: Writer, part: Rows) -> None:
    if not len(part.values):
        return
    table = writer.catalog.table(part.type_name, part.ends)
    values = [columns.whole(each) for each in part.values.columns]
    given = dict(zip(table.type.by_name, values[len(table.ends) :], strict=True))
    if table.ends:
        sources, targets = (
            pa.array(references_to(end, writer.find_keys(end, keys)))
            for end, keys in zip(table.ends, values, strict=False)
        )
        writer.create_edges(table.type, sources, targets, given)
    else:
        writer.create_vertices(table.type, given, len(part.values))


def _pieces(table: Table, values: pa.Table) -> list[pa.Table]:
    count, limit = len(values), control.current().memory_limit
    room = min(limit, Resources(1, limit).buffer_pool)
    # Vertices are written out as they come, but for a group of rows on each thread.
    is_streamed = not table.ends and 8 * values.nbytes * min(_ROWS_PER_BATCH / max(count, 1), 1) <= room // 2
    needed = count * _BYTES_PER_EDGE + 2 * values.nbytes if table.ends else 0 if is_streamed else 8 * values.nbytes
    pieces = 1 + 2 * needed // room  # each takes at most half of the room
    least = min(_ROWS_PER_BATCH, count * _SMALLEST_PIECE_BYTES // max(values.nbytes, 1))
    size = max(least, math.ceil(count / pieces), 1)
    control.claim_memory(min(needed, room // 2))
    return [values.slice(start, size) for start in range(0, count, size)]


def _by_source(edges: pa.Table) -> pa.Table:
    """The engine takes a fifth less time for edges in this order."""
    if len(edges) < _ROWS_PER_BATCH or edges[0].type != kinds.INTEGER or edges.nbytes > 64 * len(edges):
        return edges
    keys, bits = columns.numpy_of(columns.whole(edges[0])), len(edges).bit_length()
    if (keys[1:] >= keys[:-1]).all() or (int(keys.max()) - int(keys.min())).bit_length() + bits > 63:
        return edges
    packed = (keys - keys.min()) << bits | np.arange(len(keys))
    packed.sort()
    return edges.combine_chunks().take(packed & (1 << bits) - 1)


def _copy(draft: GraphAccess, table: Table, rows: pa.Table) -> None:
    batches = [each for each in rows.to_batches(_ROWS_PER_BATCH) if len(each)]
    draft.writable.ready_for_bulk_copy()
    named = ", ".join(each.column for each in table.type.properties)  # the table still has those that were dropped
    query = f"COPY {table.name}({named}) FROM $rows"
    draft.writable.file.write(draft.connection(), query, {"rows": pa.Table.from_batches(batches)})
    draft.writable.note_bulk_copy(table)
