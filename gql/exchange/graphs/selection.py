"""The distinct vertices and edges in the rows of a query."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from gql.graph import control
from gql.storage.schema.catalog import Catalog, Table
from gql.storage.schema.references import by_table
from gql.values import columns, kinds
from gql.values.columns import Column, numpy_of

# The rows of each table, ascending.
Selection = dict[Table, np.ndarray]


def distinct_elements(catalog: Catalog, arrays: Iterable[Column]) -> Selection:
    """Also those in paths, lists and maps, and the ends of every edge. The columns must not be `described` yet."""
    found = [numpy_of(each.unique().drop_null()) for column in arrays for each in _references(column)]
    references = np.unique(np.concatenate([np.empty(0, np.uint64), *found]))
    return {table: rows for table, _, rows in by_table(catalog, references)}


def _references(column: Column) -> Iterator[Column]:
    """An edge is a struct of three references, and a path one of two lists."""
    control.checkpoint()
    if not kinds.holds_entities(column.type):
        return
    if pa.types.is_dictionary(column.type):
        yield from _references(columns.take(column.dictionary, column.indices.unique()))
    elif pa.types.is_large_list(column.type):
        yield from _references(column.flatten())
    elif pa.types.is_struct(column.type):
        for part in column.flatten():
            yield from _references(part)
    else:
        yield column
