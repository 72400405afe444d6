"""Streams a table's edges out of the engine, for subgraphs, joins and exports."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa

from gql.graph import control
from gql.graph.parallel import even_chunks, run_chunks
from gql.storage import cypher
from gql.storage.catalog import Property, Table
from gql.storage.cypher import Filters
from gql.storage.engine import Connection
from gql.storage.fetched import Fetched
from gql.storage.reader import Reader, in_bulk, stored
from gql.storage.references import rows_from_engine
from gql.values.columns import numpy_of

PORTION_EDGES = 1 << 21
# In a table with more rows than this, the engine gives a thread so many at a time. With few such shares, threads idle.
SHARE_ROWS = 1 << 17


def edge_chunks(
    reader: Reader,
    table: Table,
    filters: Filters,
    properties: Sequence[Property],
    *,
    with_rows: bool,
    striped: bool = False,
) -> Iterator[tuple[np.ndarray, Fetched]]:
    """The fast way out of the engine: each edge as its source's row × 2^32 + its target's row.

    Without `with_rows` the edges are numbered from 0 in each chunk, in place of their rows. A `striped` read
    uses every thread, but the order of its edges depends on how many there are.

    The engine's own CSR output is a fifth quicker, but fails whenever its planner starts from the targets.
    """
    text, values = cypher.match(cypher.hop(table, filters), inline_numbers=True)
    leading = [f"{cypher.offset(0)} * 4294967296 + {cypher.offset(1)}", *[cypher.offset(2)] * with_rows]

    def read(connection: Connection, condition: str) -> list[pa.RecordBatch]:
        query = f"{text} {'AND' if filters else 'WHERE'} {condition}" if condition else text
        return list(in_bulk(connection, query, values, leading, 2, properties).to_batches())

    for portion in _portions(reader, table):
        batches = _in_stripes(reader, read, table) if striped and not portion else read(reader.connection, portion)
        batches.reverse()
        while batches:  # one at a time, so that each is freed once the caller is done with it
            ends, *rest = batches.pop().columns
            rows = rows_from_engine(numpy_of(rest.pop(0))) if with_rows else np.arange(len(ends) if rest else 0)
            found = {each.id: stored(column, each) for each, column in zip(properties, rest, strict=True)}
            yield numpy_of(ends), Fetched(rows, found)


def _portions(reader: Reader, table: Table) -> list[str]:
    """Conditions, each for a range of sources with about `PORTION_EDGES` edges."""
    if not reader.is_portioned or reader.count(table) <= PORTION_EDGES:
        return [""]
    (sources,), degrees = reader.count_matches(cypher.hop(table), [0])
    order = np.argsort(sources)
    portions = (np.cumsum(degrees[order]) - 1) // PORTION_EDGES
    bounds = [*sources[order][np.flatnonzero(np.diff(portions, prepend=-1))].tolist(), int(sources.max()) + 1]
    return [f"{cypher.offset(0)} >= {start} AND {cypher.offset(0)} < {end}" for start, end in pairwise(bounds)]


def _in_stripes(
    reader: Reader, read: Callable[[Connection, str], list[pa.RecordBatch]], table: Table
) -> list[pa.RecordBatch]:
    """What `read` gives, in one query per thread if that is quicker."""
    threads, spare = control.current().threads, reader.spare
    if not (spare and threads > 1 and 1 < reader.count(table.source) / SHARE_ROWS < 4 * threads):
        return read(reader.connection, "")

    def read_stripe(stripe: int, _: int) -> list[pa.RecordBatch]:
        with spare() as connection:
            return read(connection, f"{cypher.offset(0)} / {max(SHARE_ROWS // 64, 1)} % {threads} = {stripe}")

    return [each for stripe in run_chunks(read_stripe, even_chunks(threads, 1)) for each in stripe]
