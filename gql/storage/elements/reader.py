"""One statement's view of a graph: its tables, and the properties of vertices and edges from any of them."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from pathlib import Path
from typing import NoReturn, TypeVar

import numpy as np
import pyarrow as pa

from gql.graph.names import vertex_names
from gql.storage.database.records import GraphRecord
from gql.storage.schema.catalog import LABEL, Catalog, ElementType, Property, Table
from gql.storage.schema.data_types import DataType
from gql.storage.schema.encodings import decoded
from gql.storage.schema.references import by_table
from gql.storage.snapshot.cache import Cache
from gql.storage.snapshot.files import PartFiles
from gql.storage.snapshot.versions import Version
from gql.storage.snapshot.view import Source, TableView
from gql.values import columns, kinds
from gql.values.columns import Column

_Value = TypeVar("_Value")
_ROWS_PER_BATCH = 1 << 18


class Reader:
    def __init__(self, source: Source, cache: Cache, record: GraphRecord) -> None:
        self._source, self._cache, self._graph_id = source, cache, record.id
        self.version, self.partition_num = source.version, record.partition_num

    @classmethod
    def of_keys(cls, keys: Mapping[str, Column], partition_num: int = 1) -> "Reader":
        """Of a graph that is stored nowhere, and has only vertices: for each type, those with these keys, in order."""

        def ask(*_: object) -> NoReturn:
            raise AssertionError("such a graph has no engine")

        key_id = len(keys) + 1
        types = {
            name: ElementType(place, "vertex", name, (Property(key_id, "id", DataType.holding(own.type)),), key_id)
            for place, (name, own) in enumerate(keys.items(), 1)
        }
        source = Source(Version(Catalog(types)), ask, PartFiles(Path(), read_only=True))
        made = cls(source, Cache(0), GraphRecord(0, "", partition_num, "", has_file=False))
        for table in made.catalog.tables.values():
            made.table(table).hold_only(keys[table.type.name])
        return made

    @property
    def catalog(self) -> Catalog:
        return self.version.catalog

    def table(self, table: Table) -> TableView:
        return TableView(table, self._source)

    def cached(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        """The value is kept until something is written that this statement has read so far."""
        value: _Value = self._cache.find(self._graph_id, key, self.version)
        if value is None:
            value = make()
            self._cache.add(self._graph_id, key, self.version, value, self._source.touched)
        return value

    def count(self, table: Table) -> int:
        return self.table(table).live.count

    def find_keys(self, table: Table, keys: Column) -> np.ndarray:
        """The row that has each key, or -1. The keys have the type of the table's."""
        return self.table(table).find_keys(keys) if keys.null_count < len(keys) else np.full(len(keys), -1)

    def values(self, table: Table, wanted: Property, rows: np.ndarray | range) -> Column:
        return self.table(table).values(wanted, rows)

    def elements(self, table: Table) -> Iterator[tuple[list[Column], dict[str, Column]]]:
        """In batches: the keys of vertices, or of both ends of edges; and the properties by name."""
        view = self.table(table)
        for start in range(0, view.live.bound, _ROWS_PER_BATCH):
            if len(rows := view.live.between(start, start + _ROWS_PER_BATCH)):
                values = {each.name: view.values(each, rows) for each in table.type.properties}
                yield view.end_keys(rows), values

    def named(self, table: Table, name: str, rows: np.ndarray | range) -> Column:
        """A property's values, of whatever kinds."""
        if (only := table.type.plain.get(name)) is not None:
            return self.values(table, only, rows)
        if name not in table.type.columns_of:
            return pa.nulls(len(rows))
        parts = []
        for each in table.type.columns_of[name]:
            values = self.values(table, each, rows)
            filled = np.flatnonzero(columns.present(values))
            parts.append((filled, decoded(values.take(filled), each.encoding)))
        return columns.scattered(len(rows), parts)

    def labelled(self, table: Table, label: str, rows: np.ndarray | range) -> np.ndarray:
        """Which of the rows have the label."""
        if (known := table.type.has_label(label)) is not None:
            return np.full(len(rows), known)
        return columns.numpy_of(self.values(table, table.type.by_name[LABEL + label], rows), label in table.type.labels)

    def label_lists(self, table: Table, rows: np.ndarray | range) -> Column:
        names = table.type.possible_labels
        has = np.array([self.labelled(table, each, rows) for each in names], bool).reshape(len(names), len(rows)).T
        return columns.list_of(pa.array(names, kinds.STRING).take(np.nonzero(has)[1]), has.sum(axis=1))

    @property
    def has_labels(self) -> bool:
        return self.catalog.has_labels

    def names_in_use(self, what: str) -> list[str]:
        """Of the labels of `vertex` or `edge`, or of each `property`."""
        tables = [each for each in self.catalog.tables.values() if self.count(each)]
        if what == "property":
            return sorted({name for each in tables for name in each.type.columns_of})
        candidates = ((each, name) for each in tables if each.type.kind == what for name in each.type.possible_labels)
        return sorted(
            {n for own, n in candidates if own.type.has_label(n) or self.labelled(own, n, self.table(own).rows()).any()}
        )

    def property_of(self, entities: Column, name: str) -> Column:
        return self._per_table(entities, lambda table, rows: self.named(table, name, rows))

    def properties_of(self, entities: Column) -> dict[str, Column]:
        tables = [table for table, _, _ in by_table(self.catalog, columns.references(entities))]
        names = dict.fromkeys(name for table in tables for name in table.type.columns_of)
        return {name: self.property_of(entities, name) for name in names}

    def have_label(self, entities: Column, label: str) -> Column:
        return self._per_table(entities, lambda table, rows: pa.array(self.labelled(table, label, rows)))

    def labels_of(self, entities: Column) -> Column:
        return columns.widened(self._per_table(entities, self.label_lists), pa.large_list(kinds.STRING))

    def type_names(self, entities: Column) -> Column:
        return self._per_table(
            entities, lambda table, rows: pa.repeat(pa.scalar(table.type.title, kinds.STRING), len(rows))
        )

    def keys_of(self, vertices: Column) -> Column:
        return self._per_table(vertices, lambda table, rows: self.table(table).keys(rows))

    def names_of(self, entities: Column) -> Column:
        def of_table(table: Table, rows: np.ndarray) -> Column:
            if table.ends:
                return vertex_names(f"{table.type.name}:{table.id}", pa.array(rows))
            return vertex_names(table.type.name, self.table(table).keys(rows))

        return self._per_table(entities, of_table)

    def _per_table(self, entities: Column, read: Callable[[Table, np.ndarray], Column]) -> Column:
        groups = by_table(self.catalog, columns.references(entities))
        return columns.scattered(len(entities), [(places, read(table, rows)) for table, places, rows in groups])
