"""One statement's view of a graph: matches in the engine, and the properties of what was matched."""

import copy
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import EvaluationError
from gql.graph import control
from gql.graph.names import vertex_names
from gql.storage import cypher
from gql.storage.cache import Cache
from gql.storage.catalog import Catalog, Property, Table
from gql.storage.cypher import Filter, Filters, Part
from gql.storage.engine import Connection
from gql.storage.fetched import Fetched
from gql.storage.references import by_table, rows_from_engine
from gql.values import columns, convert, kinds
from gql.values.columns import Column, numpy_of

_Value = TypeVar("_Value")
# Up to this many keys are found one by one, and up to the second as a batch; more, in the whole column of keys.
_FEW_KEYS, _SOME_KEYS = 4, 5000


@dataclass(frozen=True, eq=False)
class Version:
    """One state of a graph. Its identity keys the cache."""

    catalog: Catalog


class Reader:
    def __init__(
        self,
        connect: Callable[[], Connection],
        version: Version,
        cache: Cache,
        partition_num: int,
        spare: Callable[[], AbstractContextManager[Connection]] | None = None,
    ) -> None:
        """`spare` lends further connections, if those would see the same version."""
        self._connect, self.spare = connect, spare
        self._cache = cache
        self.version = version
        self.partition_num = partition_num
        # The properties that the statement may read, or None for all. A small match brings them along.
        self.wanted: Collection[str] | None = ()
        self._fetched: defaultdict[int, list[Fetched]] = defaultdict(list)
        self.is_portioned = False

    @classmethod
    def of_nothing(cls) -> "Reader":
        """Of a graph without types, about which the engine is never asked."""

        def connect() -> Connection:
            raise AssertionError("an empty graph has no engine")

        return cls(connect, Version(Catalog()), Cache(0), 1)

    @property
    def catalog(self) -> Catalog:
        return self.version.catalog

    @property
    def connection(self) -> Connection:
        control.checkpoint()
        return self._connect()

    def cached(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        return self._cache.get(self.version, key, make)

    def is_cached(self, key: Hashable) -> bool:
        return self._cache.find(self.version, key) is not None

    def remember(self, table: Table, fetched: Fetched) -> None:
        if fetched.values and len(fetched.rows):
            self._fetched[table.id].append(fetched)

    def forget(self, table: Table, fetched: Fetched) -> None:
        self._fetched[table.id] = [each for each in self._fetched[table.id] if each is not fetched]

    def wanted_of(self, table: Table) -> tuple[Property, ...]:
        chosen = table.type
        return tuple(
            p for p in chosen.properties if self.wanted is None or p.name in self.wanted or p.id == chosen.key_id
        )

    # Matching

    def count(self, table: Table) -> int:
        def counted() -> np.int64:
            return np.int64(self.connection.rows(f"{cypher.match(cypher.alone(table))[0]} RETURN count(*)")[0][0])

        return int(self.cached(("count", table.id), counted))

    def match(self, patterns: Sequence[Sequence[Part]], *, limit: int | None = None) -> list[np.ndarray]:
        """Each part's rows, in all matches of patterns that differ only in their filters' values."""
        parts = patterns[0]
        wanted = [self.wanted_of(part.table) for part in parts]
        returned = [cypher.offset(place) for place in range(len(parts))]
        returned += [cypher.column(place, each) for place, properties in enumerate(wanted) for each in properties]
        ending = cypher.returning(returned) + ("" if limit is None else f" LIMIT {limit}")
        results = [self.connection.table(f"{text} {ending}", values) for text, values in map(cypher.match, patterns)]
        found = pa.concat_tables(results).columns
        rows = [rows_from_engine(numpy_of(columns.whole(each))) for each in found[: len(parts)]]
        values = iter(found[len(parts) :])
        for part, own_rows, properties in zip(parts, rows, wanted, strict=True):
            self.remember(part.table, Fetched(own_rows, {each.id: stored(next(values), each) for each in properties}))
        return rows

    def count_matches(self, parts: Sequence[Part], grouped_by: Sequence[int]) -> tuple[list[np.ndarray], np.ndarray]:
        """The distinct rows of some parts, and how many matches have each."""
        text, values = cypher.match(parts)
        returned = cypher.returning([*map(cypher.offset, grouped_by), "count(*)"])
        *rows, counts = (numpy_of(columns.whole(each)) for each in self.connection.table(f"{text} {returned}", values))
        return [rows_from_engine(each)[counts > 0] for each in rows], counts[counts > 0]

    def vertices(self, table: Table, filters: Filters = ()) -> np.ndarray:
        if not filters:
            return self.whole_column(table, table.type.key).rows
        part = Part(table, filters)
        if part.is_pinned:
            return self.match([[part]])[0]
        return self.cached(("vertices", table.id, filters), lambda: self._scan(table, filters, ())).rows

    def in_portions(self) -> "Reader":
        """The same view, for a caller that must never hold a large table's edges all at once."""
        portioned = copy.copy(self)
        portioned.is_portioned = True
        return portioned

    def find_keys(self, table: Table, keys: Column) -> np.ndarray:
        """The row that has each key, or -1. The keys have the type of the table's."""
        key, distinct = table.type.key, pc.unique(keys).drop_null()
        if not len(distinct):
            return np.full(len(keys), -1)
        if len(distinct) > _SOME_KEYS or self.is_cached(("column", table.id, key.id)):
            known = self.whole_column(table, key)
            if len(known.rows) > 4 * len(distinct):  # hash the smaller side
                places = pc.indices_nonzero(pc.is_in(known.values[key.id], distinct))
                known = Fetched(known.rows[numpy_of(places)], {key.id: known.values[key.id].take(places)})
        elif len(distinct) > _FEW_KEYS:
            source = f"LOAD FROM $keys MATCH (x0:{table.name}) WHERE {cypher.column(0, key)} = k"
            known = self._read(source, {"keys": pa.table({"k": distinct})}, 0, self.wanted_of(table))
            self.remember(table, known)
        else:
            (rows,) = self.match([[Part(table, (Filter(key, "=", each),))] for each in distinct.to_pylist()])
            known = Fetched(rows, {key.id: self.values(table, key, rows)})
        return np.append(known.rows, -1)[numpy_of(pc.index_in(keys, known.values[key.id]), -1)]

    # Properties

    def whole_column(self, table: Table, wanted: Property) -> Fetched:
        return self.cached(("column", table.id, wanted.id), lambda: self._scan(table, (), (wanted,)))

    def values(self, table: Table, wanted: Property, rows: np.ndarray) -> Column:
        """From what the statement has seen or written, the latest first, and otherwise from the whole column."""
        missing = np.arange(len(rows))
        parts: list[tuple[np.ndarray, Column]] = []

        def sources() -> Iterator[Fetched]:
            yield from (each for each in reversed(self._fetched[table.id]) if wanted.id in each.values)
            yield self.whole_column(table, wanted)

        for source in sources() if len(rows) else ():
            places = source.places(rows[missing] if parts else rows)
            found = places >= 0
            if found.all():
                parts.append((missing, columns.take(source.values[wanted.id], places)))
                return columns.scattered(len(rows), parts)
            if found.any():
                parts.append((missing[found], columns.take(source.values[wanted.id], places[found])))
                missing = missing[~found]
        if len(rows):
            raise EvaluationError(f"cannot read {wanted.name} of a {table.type.name} that this statement has deleted")
        return pa.nulls(0, wanted.type.arrow)

    def property_of(self, entities: Column, name: str) -> Column:
        def of_table(table: Table, rows: np.ndarray) -> Column:
            wanted = table.type.by_name.get(name)
            return pa.nulls(len(rows)) if wanted is None else self.values(table, wanted, rows)

        return self._per_table(entities, of_table)

    def properties_of(self, entities: Column) -> dict[str, Column]:
        tables = [table for table, _, _ in by_table(self.catalog, columns.references(entities))]
        return {
            name: self.property_of(entities, name) for name in dict.fromkeys(n for t in tables for n in t.type.by_name)
        }

    def type_names(self, entities: Column) -> Column:
        return self._per_table(
            entities, lambda table, rows: pa.repeat(pa.scalar(table.type.name, kinds.STRING), len(rows))
        )

    def keys_of(self, vertices: Column) -> Column:
        return self._per_table(vertices, lambda table, rows: self.values(table, table.type.key, rows))

    def names_of(self, entities: Column) -> Column:
        def of_table(table: Table, rows: np.ndarray) -> Column:
            if table.ends:
                return vertex_names(f"{table.type.name}:{table.id}", pa.array(rows))
            return vertex_names(table.type.name, self.values(table, table.type.key, rows))

        return self._per_table(entities, of_table)

    def _per_table(self, entities: Column, read: Callable[[Table, np.ndarray], Column]) -> Column:
        groups = by_table(self.catalog, columns.references(entities))
        return columns.scattered(len(entities), [(places, read(table, rows)) for table, places, rows in groups])

    def _scan(self, table: Table, filters: Filters, properties: Sequence[Property]) -> Fetched:
        parts = cypher.alone(table, filters)
        return self._read(*cypher.match(parts, inline_numbers=True), len(parts) - 1, properties)

    def _read(self, source: str, values: dict[str, object], place: int, properties: Sequence[Property]) -> Fetched:
        rows, *rest = in_bulk(self.connection, source, values, [cypher.offset(place)], place, properties).columns
        found = {each.id: stored(column, each) for each, column in zip(properties, rest, strict=True)}
        return Fetched(rows_from_engine(numpy_of(columns.whole(rows))), found)


def in_bulk(
    connection: Connection,
    source: str,
    values: dict[str, object],
    leading: list[str],
    place: int,
    properties: Sequence[Property],
) -> pa.Table:
    """The engine's direct way out forgets which values are null, so that is asked for in columns of its own."""
    returned = [*leading, *(cypher.column(place, each) for each in properties)]
    direct = connection.can_be_direct and not values and not any(each.type.item for each in properties)
    nullable = [len(leading) + i for i, each in enumerate(properties) if direct and not each.not_null]
    flags = [f"{returned[i]} IS NULL" for i in nullable]
    table = connection.table(f"{source} {cypher.returning([*returned, *flags])}", values, direct=direct)
    for i, is_null in zip(nullable, table.columns[len(returned) :], strict=True):
        if pc.any(is_null).as_py():
            table = table.set_column(i, f"c{i}", pc.if_else(is_null, None, table[i]))
    return table.select(range(len(returned)))


def stored(values: Column | pa.ChunkedArray, of: Property) -> Column:
    return columns.widened(convert.from_arrow(values), of.type.arrow)
