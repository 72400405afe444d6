"""Sets the rows of a load against what is stored: which are new, and which values differ."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.graph import control
from gql.storage.elements.reader import Reader
from gql.storage.schema.catalog import Table
from gql.storage.snapshot.changes import LOW_HALF
from gql.storage.transactions.bulk_copy import Update
from gql.values import columns, kinds, ordering
from gql.values.columns import NO_ROWS, Column, numpy_of

_FIRST_LOOK = 1000


class Matching(NamedTuple):
    """Of rows with one identity, only one counts: the last for an update, and otherwise the first."""

    # For each row: whether it makes an element, and whether another row stands for it.
    is_new: np.ndarray
    is_repeat: np.ndarray
    # Pairs of a row that counts, in order, and a stored element that it meets.
    rows: np.ndarray
    stored: np.ndarray


def match_vertices(keys: pa.ChunkedArray, stored: np.ndarray, *, last_wins: bool) -> Matching:
    """`stored` has the row of the vertex with each key, or -1."""
    if len(keys) < 2 or pc.all(pc.less(keys[:-1], keys[1:])).as_py():
        counts = np.ones(len(keys), bool)
    else:
        codes = np.concatenate([numpy_of(each.indices) for each in pc.dictionary_encode(keys).chunks])
        counts = np.zeros(len(keys), bool)
        counts[_winners(codes, int(codes.max()) + 1, last_wins)] = True
    rows = np.flatnonzero(counts & (stored >= 0))
    return Matching(counts & (stored < 0), ~counts, rows, stored[rows])


def match_edges(
    reader: Reader,
    table: Table | None,
    ends: Sequence[tuple[pa.ChunkedArray, np.ndarray]],
    edge_key: tuple[str, pa.ChunkedArray] | None,
    *,
    last_wins: bool,
) -> Matching:
    """Each end has its keys, and the rows of their vertices or -1. `edge_key` is a property's name with its values."""
    count, live, known = len(ends[0][0]), NO_ROWS, NO_ROWS
    if table is not None:
        live = reader.table(table).rows()
        known = reader.table(table).ends(live)
    keys: list[ordering.Key] = [
        np.concatenate([_numbered(*end, stored), stored])
        for end, stored in zip(ends, (known >> 32, known & LOW_HALF), strict=True)
    ]
    if edge_key:
        wanted = table and table.type.by_name.get(edge_key[0])
        stored = reader.values(table, wanted, live) if table and wanted else pa.nulls(len(live), edge_key[1].type)
        keys.append(pa.concat_arrays([*edge_key[1].chunks, stored]))
    codes, _ = ordering.group_codes(keys, count + len(live))
    own_groups = int(codes[:count].max(initial=-1)) + 1  # they are numbered in order of appearance
    winners = _winners(codes[:count], own_groups, last_wins)
    met = np.flatnonzero(codes[count:] < own_groups)
    rows = winners[codes[count:][met]]
    counts = np.zeros(count, bool)
    counts[winners] = True
    is_new = counts.copy()
    is_new[rows] = False
    order = np.sort(rows << 32 | np.arange(len(rows))) & LOW_HALF
    return Matching(is_new, ~counts, rows[order], live[met[order]])


def are_all_stored(reader: Reader, table: Table, sources: np.ndarray, targets: np.ndarray) -> bool:
    """Whether an edge joins each pair of these vertices already."""
    view = reader.table(table)
    if not (view.live.count and len(sources)) or min(sources.min(), targets.min()) < 0:
        return False
    known, pairs = pa.array(view.ends(view.live.between(0, view.live.bound))), pa.array(sources << 32 | targets)
    first = pc.unique(pairs[:_FIRST_LOOK])
    if len(pc.unique(known.filter(pc.is_in(known, first)))) < len(first):
        return False
    return len(pairs) <= _FIRST_LOOK or bool(pc.all(pc.is_in(pairs, known)).as_py())


def updates(reader: Reader, table: Table, given: dict[str, pa.ChunkedArray], matching: Matching) -> Iterator[Update]:
    """Only of the values that differ. A property that the table lacks is null so far."""
    ends = tuple(each.type.name for each in table.ends)
    for name, values in given.items():
        wanted, start, rows, changed = table.type.by_name.get(name), 0, [NO_ROWS], []
        for chunk in values.chunks:
            control.checkpoint()
            own = slice(*matching.rows.searchsorted((start, start + len(chunk))))
            new, stored = columns.take(chunk, matching.rows[own] - start), matching.stored[own]
            differs = _differ(new, reader.values(table, wanted, stored)) if wanted else columns.present(new)
            rows.append(stored[differs])
            changed.append(new.filter(differs))
            start += len(chunk)
        if sum(map(len, rows)):
            yield Update(table.type.name, ends, name, np.concatenate(rows), pa.chunked_array(changed, values.type))


def _winners(codes: np.ndarray, count: int, last_wins: bool) -> np.ndarray:
    return len(codes) - 1 - ordering.first_rows(codes[::-1], count) if last_wins else ordering.first_rows(codes, count)


def _numbered(keys: pa.ChunkedArray, rows: np.ndarray, stored: np.ndarray) -> np.ndarray:
    """The rows, with further numbers for the vertices that are yet to be made."""
    if not (is_new := rows < 0).any():
        return rows
    numbers, new = rows.copy(), columns.whole(keys.filter(is_new))
    numbers[is_new] = ordering.group_codes([new], len(new))[0] + max(rows.max(), stored.max(initial=0)) + 1
    return numbers


def _differ(new: Column, old: Column) -> np.ndarray:
    if kinds.kind(new.type) == "list":
        codes = ordering.group_codes([pa.concat_arrays([new, old])], 2 * len(new))[0]
        return np.asarray(codes[: len(new)] != codes[len(new) :])
    if new.type == kinds.FLOAT:  # by their bits, for NaN and -0.0
        new, old = new.view(kinds.INTEGER), old.view(kinds.INTEGER)
    return np.asarray(numpy_of(pc.not_equal(new, old), False) | (columns.present(new) != columns.present(old)))
