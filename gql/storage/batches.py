"""Reads a large edge table in several queries, so that the engine never holds all of it as one result."""

from collections.abc import Iterator, Sequence

import numpy as np

from gql.storage import cypher
from gql.storage.catalog import Property, Table
from gql.storage.cypher import Filters
from gql.storage.fetched import Fetched
from gql.storage.reader import Reader, _stored
from gql.storage.references import rows_from_engine
from gql.values.columns import numpy_of

BATCH_EDGES = 1 << 21


class BatchedReader(Reader):
    """The same view as another reader's. A batch has about `BATCH_EDGES` edges, and all the edges of its sources."""

    def __init__(self, reader: Reader) -> None:
        vars(self).update(vars(reader))

    def edge_chunks(
        self, table: Table, filters: Filters, properties: Sequence[Property], *, with_rows: bool
    ) -> Iterator[tuple[np.ndarray, Fetched]]:
        if self.count(table) <= BATCH_EDGES:
            yield from super().edge_chunks(table, filters, properties, with_rows=with_rows)
            return
        text, values = cypher.match(cypher.hop(table, filters), inline_numbers=True)
        source = cypher.offset(0)
        leading = [f"{source} * 4294967296 + {cypher.offset(1)}", cypher.offset(2)][: 1 + with_rows]
        for start, end in self._source_ranges(table):
            bounded = f"{text} {'AND' if filters else 'WHERE'} {source} >= {start} AND {source} < {end}"
            for batch in self._in_bulk(bounded, values, leading, 2, properties).to_batches():
                rows = rows_from_engine(numpy_of(batch[1])) if with_rows else np.arange(len(batch))
                found = {each.id: _stored(batch[len(leading) + place], each) for place, each in enumerate(properties)}
                yield numpy_of(batch[0]), Fetched(rows, found)

    def _source_ranges(self, table: Table) -> Iterator[tuple[int, int]]:
        (sources,), degrees = self.count_matches(cypher.hop(table), [0])
        order = np.argsort(sources)
        batches = (np.cumsum(degrees[order]) - 1) // BATCH_EDGES
        starts = sources[order][np.flatnonzero(np.diff(batches, prepend=-1))].tolist()
        return zip(starts, [*starts[1:], int(sources.max()) + 1], strict=True)
