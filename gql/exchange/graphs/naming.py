"""A graph's elements on their way out: a vertex is named `type:key`, and each has its type as an attribute."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from gql.exchange.formats import formatting
from gql.exchange.formats.graphs.model import SCHEMA_ATTRIBUTE, unused
from gql.exchange.formats.graphs.outgoing import OWNERS, Attribute, Elements, OutgoingGraph
from gql.exchange.graphs.description import Description
from gql.exchange.graphs.selection import Selection
from gql.functions.entities import described
from gql.graph import control
from gql.graph.names import vertex_names
from gql.storage.database.records import GraphRecord
from gql.storage.elements.reader import Reader
from gql.storage.schema.catalog import Catalog, ElementType, Property, Table
from gql.storage.schema.data_types import DataType
from gql.values import kinds
from gql.values.columns import Column

_ROWS_PER_BATCH = 1 << 18


def flat_description(catalog: Catalog, record: GraphRecord) -> Description:
    """With one kind of value for each property. An open graph's keys, and labels that differ, become properties."""
    description = Description.of(catalog, record)
    if not catalog.is_open:
        return description
    types = []
    for new in description.types:
        own = catalog.types[new.name]
        properties = [own.plain.get(name) or Property(0, name, _one_type(own, name)) for name in own.columns_of]
        key, labels = _further_names(own)
        properties += [Property(0, key, own.key.type, True)] if key else []
        properties += [Property(0, labels, DataType("LIST", item=DataType("STRING")))] if labels else []
        shared = tuple(each for each in own.labels if own.has_label(each))
        types.append(
            replace(new, properties=properties, key=key or new.key, labels=None if shared == (own.name,) else shared)
        )
    return replace(description, types=types, rules=())


def outgoing_graph(reader: Reader, description: Description, chosen: Selection | None = None) -> OutgoingGraph:
    attributes = [Attribute(owner, description.type_attribute, kinds.STRING) for owner in OWNERS]
    attributes += [
        Attribute(OWNERS[own.kind == "edge"], each.name, each.type.arrow, each.name == own.key)
        for own in description.types
        for each in own.properties
    ]
    batches = named_elements(reader, description, chosen, of_one_kind=True)
    return OutgoingGraph({SCHEMA_ATTRIBUTE: description.to_json()}, attributes, description.type_attribute, batches)


def named_elements(
    reader: Reader, description: Description, chosen: Selection | None = None, *, of_one_kind: bool = False
) -> Iterator[Elements]:
    """All, or those chosen, in batches. Vertices come first."""
    tables = reader.catalog.tables.values() if chosen is None else chosen.keys()
    for number, table in enumerate(sorted(tables, key=lambda table: (bool(table.ends), table.type.name))):
        view = reader.table(table)
        everything = view.live.between(0, view.live.bound) if chosen is None else chosen[table]
        for start in range(0, len(everything), _ROWS_PER_BATCH):
            control.checkpoint(number / len(tables))
            keys = view.end_keys(rows := everything[start : start + _ROWS_PER_BATCH])
            names = [vertex_names(end.type.name, each) for end, each in zip(table.ends or [table], keys, strict=True)]
            label = pa.repeat(pa.scalar(table.type.name, kinds.STRING), len(rows))
            yield Elements(names, {description.type_attribute: label, **_values(reader, table, rows, of_one_kind)})


def _values(reader: Reader, table: Table, rows: np.ndarray | range, of_one_kind: bool) -> dict[str, Column]:
    own = table.type
    values = {name: described(reader, reader.named(table, name, rows)) for name in own.columns_of}
    for name in (each for each in values if of_one_kind and each not in own.plain):
        values[name] = formatting.of_one_kind(values[name], _one_type(own, name).arrow)
        control.warn(f"{own.name}.{name} was written as {_one_type(own, name)}; an export to a folder keeps every kind")
    key, labels = _further_names(own) if reader.catalog.is_open else ("", "")
    values |= {key: reader.table(table).keys(rows)} if key else {}
    return values | ({labels: reader.label_lists(table, rows)} if labels else {})


def _one_type(own: ElementType, name: str) -> DataType:
    held = (kinds.STRING if each.encoding else each.type.arrow for each in own.columns_of[name])
    return DataType.holding(formatting.one_kind(kinds.common_type(held)))


def _further_names(own: ElementType) -> tuple[str, str]:
    """Of the attributes for the key and for the labels, where they are needed."""
    if own.kind == "edge":
        return "", ""
    has_labels = own.possible_labels != (own.name,) or not own.has_label(own.name)
    return "" if own.has_key else unused("_key", own.columns_of), unused("_labels", own.columns_of) * has_labels
