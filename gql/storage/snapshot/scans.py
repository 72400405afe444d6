"""Takes committed rows and columns out of the engine. It is never asked to compare a value."""

import mmap
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise, starmap
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.graph import control
from gql.storage.engine import cypher
from gql.storage.engine.connection import Connection
from gql.storage.schema.catalog import Property, Table
from gql.storage.snapshot.rows import LiveRows
from gql.values import columns, convert, kinds
from gql.values.columns import NO_ROWS, Column, numpy_of

# The engine hands out text and lists with 32-bit offsets, which overflow without a word at twice this.
LARGEST_PIECE_BYTES = 1 << 30
_SMALLEST_PIECE_BYTES, _MOST_PIECES_IN_MEMORY = 64 << 20, 5
_BYTES_PER_ROW, _BYTES_PER_CHARACTER = 32, 4
_ENDS = "offset(id(a)) * 4294967296 + offset(id(b))"

# Puts a question to an engine that has the rows as they are wanted. It may be put twice.
Ask = Callable[[Callable[[Connection], Any]], Any]


def live_rows(ask: Ask, table: Table) -> LiveRows:
    ((count, highest),) = ask(lambda own: own.rows(f"{cypher.match_all(table)} RETURN count(*), max({cypher.ROW})"))
    bound = highest + 1 if count else 0
    if count == bound:
        return LiveRows(bound, NO_ROWS)
    dead = np.ones(bound, bool)
    for start, end in _even_pieces(bound):
        for rows, _ in _read(ask, table, _piece(start, end, bound), []):
            dead[rows] = False
    return LiveRows(bound, np.flatnonzero(dead))


def ends(ask: Ask, table: Table, bound: int) -> Column:
    return pa.array(_numbers(ask, table, _ENDS, bound))


def values(ask: Ask, table: Table, wanted: Property, bound: int) -> Column:
    column, of_type, pieces = f"x.{wanted.column}", wanted.type.arrow, _even_pieces(bound)
    if wanted.type.item or of_type == kinds.STRING:
        size = f"coalesce(size({f'CAST({column} AS STRING)' if wanted.type.item else column}), 0)"
        running = np.cumsum(_numbers(ask, table, size, bound) * _BYTES_PER_CHARACTER + _BYTES_PER_ROW)
        cuts = running.searchsorted(np.arange(_piece_bytes(), running[-1], _piece_bytes()))
        pieces = list(pairwise(sorted({0, *cuts.tolist(), *(cuts + 1).tolist(), bound})))
    # The engine's direct way out forgets which values are null, so that is asked for in a column of its own.
    is_direct = not wanted.type.item
    returned = [column, *[f"{column} IS NULL"] * (is_direct and not wanted.not_null)]

    def piece(start: int, end: int) -> Column:
        places, chunks, count = np.full(end - start, -1), [pa.nulls(0, of_type)], 0
        for rows, (found, *is_null) in _read(ask, table, _piece(start, end, bound), returned, direct=is_direct):
            found = columns.widened(convert.from_arrow(found), of_type)
            chunks.append(pc.if_else(is_null[0], None, found) if is_null and is_null[0].true_count else found)
            places[rows - start] = np.arange(count, count + len(rows))
            count += len(rows)
        part = pa.concat_arrays(chunks)
        chunks.clear()
        is_in_order = count == len(places) and bool((places[1:] > places[:-1]).all())
        # A deleted row gets any value but a null, which would slow every read of the column.
        return part if is_in_order else part.take(places.clip(0)) if count else pa.nulls(len(places), of_type)

    if of_type == kinds.STRING and len(pieces) > _MOST_PIECES_IN_MEMORY:
        with suppress(OSError):
            return _joined_on_disk(starmap(piece, pieces))
    return columns.concat(list(starmap(piece, pieces)))


def _joined_on_disk(pieces: Iterator[Column]) -> Column:
    """Texts that would crowd the memory, mapped from a temporary file."""
    lengths, present = [np.zeros(1, np.int64)], []
    with tempfile.TemporaryFile() as file:
        for each in pieces:
            offsets, content = columns.text_parts(each)
            file.write(content[offsets[0] : offsets[-1]].data)
            lengths.append(np.diff(offsets))
            present.append(columns.present(each))
        file.write(b"\0")  # an empty file cannot be mapped
        file.flush()
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    is_valid = np.concatenate(present)
    buffers = np.packbits(is_valid, bitorder="little"), np.concatenate(lengths).cumsum(), mapped
    return pa.Array.from_buffers(kinds.STRING, len(is_valid), list(map(pa.py_buffer, buffers)))


def _numbers(ask: Ask, table: Table, expression: str, bound: int) -> np.ndarray:
    found = np.zeros(bound, np.int64)
    for start, end in _even_pieces(bound):
        for rows, (numbers,) in _read(ask, table, _piece(start, end, bound), [expression]):
            found[rows] = numpy_of(numbers)
    return found


def _piece(start: int, end: int, bound: int) -> range | None:
    return range(start, end) if end - start < bound else None


def _piece_bytes() -> int:
    return min(LARGEST_PIECE_BYTES, max(_SMALLEST_PIECE_BYTES, control.current().memory_limit // 4))


def _even_pieces(bound: int) -> list[tuple[int, int]]:
    return list(pairwise([*range(0, bound, max(_piece_bytes() // _BYTES_PER_ROW, 1)), bound]))


def _read(
    ask: Ask, table: Table, piece: range | None, returned: list[str], *, direct: bool = True
) -> Iterator[tuple[np.ndarray, list[Column]]]:
    """Without a `piece`, all rows, which is far quicker than a piece that has them all."""
    control.checkpoint()
    listed = ", ".join(f"{each} AS c{place}" for place, each in enumerate([cypher.ROW, *returned]))
    within = f"WHERE {cypher.ROW} >= {piece.start} AND {cypher.ROW} < {piece.stop}" if piece else ""
    query = f"{cypher.match_all(table)} {within} RETURN {listed}"
    batches = ask(lambda own: own.table(query, direct=direct)).to_batches()[::-1]
    while batches:  # one at a time, so that each is freed once the caller is done with it
        rows, *rest = batches.pop().columns
        if len(rows):
            yield numpy_of(rows), rest
