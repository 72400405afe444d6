"""A graph's elements on their way out: a vertex is named `type:key`, and each has its type as an attribute."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from gql.exchange.formats.graphs.model import SCHEMA_ATTRIBUTE
from gql.exchange.formats.graphs.outgoing import OWNERS, Attribute, Elements, OutgoingGraph
from gql.exchange.graphs.description import Description
from gql.exchange.graphs.selection import Selection
from gql.graph import control
from gql.graph.names import vertex_names
from gql.storage.elements.reader import Reader
from gql.storage.schema.catalog import Table
from gql.storage.snapshot.changes import LOW_HALF
from gql.values import kinds
from gql.values.columns import Column

_ROWS_PER_BATCH = 1 << 18


def outgoing_graph(reader: Reader, description: Description, chosen: Selection | None = None) -> OutgoingGraph:
    attributes = [Attribute(owner, description.type_attribute, kinds.STRING) for owner in OWNERS]
    attributes += [
        Attribute(OWNERS[own.kind == "edge"], each.name, each.type.arrow, each.name == own.key)
        for own in description.types
        for each in own.properties
    ]
    batches = named_elements(reader, description, chosen)
    return OutgoingGraph({SCHEMA_ATTRIBUTE: description.to_json()}, attributes, description.type_attribute, batches)


def named_elements(reader: Reader, description: Description, chosen: Selection | None = None) -> Iterator[Elements]:
    """All, or those chosen, in batches. Vertices come first."""
    tables = reader.catalog.tables.values() if chosen is None else chosen.keys()
    for number, table in enumerate(sorted(tables, key=lambda table: (bool(table.ends), table.type.name))):
        for keys, values in reader.elements(table) if chosen is None else _elements_at(reader, table, chosen[table]):
            control.checkpoint(number / len(tables))
            names = [vertex_names(end.type.name, each) for end, each in zip(table.ends or [table], keys, strict=True)]
            label = pa.repeat(pa.scalar(table.type.name, kinds.STRING), len(names[0]))
            yield Elements(names, {description.type_attribute: label, **values})


def _elements_at(reader: Reader, table: Table, chosen: np.ndarray) -> Iterator[tuple[list[Column], dict[str, Column]]]:
    """As `Reader.elements`, for some rows."""
    view = reader.table(table)
    for start in range(0, len(chosen), _ROWS_PER_BATCH):
        rows = chosen[start : start + _ROWS_PER_BATCH]
        values = {each.name: view.values(each, rows) for each in table.type.properties}
        if table.ends:
            ends = view.ends(rows)
            yield [view.keys_at(0, ends >> 32), view.keys_at(1, ends & LOW_HALF)], values
        else:
            yield [values[table.type.key.name]], values
