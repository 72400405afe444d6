"""One statement's changes to a graph. Every constraint is checked here, since the engine knows only keys."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from gql.errors import ConstraintError, EvaluationError
from gql.storage import cypher
from gql.storage.adjacent import Adjacent
from gql.storage.catalog import Catalog, ElementType, Property, Table
from gql.storage.fetched import Fetched
from gql.storage.reader import Reader, Version
from gql.storage.references import by_table, references_to, rows_for_engine, rows_from_engine, rows_of
from gql.values import columns, convert, kinds, ordering
from gql.values.columns import Column, numpy_of

# Changing one edge takes about as long as scanning this many.
_EDGES_PER_CHANGE = 20_000


class Writer(Reader):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._start = self.version
        self._deleted = np.empty(0, np.uint64)
        # A new element may get a required property from a later SET, so these are checked when the statement ends.
        self._unset: list[tuple[Table, Property, np.ndarray]] = []
        self._staged: defaultdict[tuple[Table, Property], list[Column]] = defaultdict(list)

    def changed(self, catalog: Catalog | None = None) -> None:
        """Move on to a version that only this transaction sees."""
        if self.version is not self._start:
            self._cache.drop(self.version)
        self.version = Version(catalog or self.catalog)

    def finish(self) -> None:
        for table, required, rows in self._unset:
            alive = rows[~np.isin(references_to(table, rows), self._deleted)]
            if self.values(table, required, alive).null_count:
                raise _null_error(table.type, required)

    def create_vertices(self, vertex_type: ElementType, given: Mapping[str, Column], count: int) -> Column:
        table, key = self.catalog.tables[vertex_type.id], vertex_type.key
        values = _complete(vertex_type, given, count)
        keys = values[key]
        if keys.null_count:
            raise ConstraintError(f"a new {vertex_type.name} needs its key, {key.name}")
        taken = (self.find_keys(table, keys) >= 0) | (ordering.occurrences(ordering.group_codes([keys], count)[0]) > 0)
        if taken.any():
            raise duplicate_key(vertex_type, keys[int(taken.argmax())].as_py())._in_row(int(taken.argmax()))
        rows = self._create(table, values, count, {}, f"CREATE (x0:{table.name} {_map(values)})", 0)
        return pa.array(references_to(table, rows))

    def create_edges(
        self, edge_type: ElementType, sources: Column, targets: Column, given: Mapping[str, Column]
    ) -> Column:
        values = _complete(edge_type, given, len(sources))
        ends = numpy_of(sources), numpy_of(targets)
        self._refuse_deleted(np.concatenate(ends))
        created = np.zeros(len(sources), np.uint64)
        for source, from_source, source_rows in by_table(self.catalog, ends[0]):
            for target, inner, target_rows in by_table(self.catalog, ends[1][from_source]):
                table, places = self.catalog.edge_table(edge_type, source, target), from_source[inner]
                own = {each: column.take(places) for each, column in values.items()}
                keys = {"s": self._keys(source, source_rows[inner]), "t": self._keys(target, target_rows)}
                carried = ", ".join(["t", "n", *(each.column for each in own)])
                # Any shorter way to find both ends makes the engine pair every vertex with every other.
                action = (
                    f"WITH s, {carried} MATCH {keyed(0, source, 's')} WITH x0, {carried} MATCH {keyed(1, target, 't')}"
                )
                action += f" CREATE (x0)-[x2:{table.name} {_map(own)}]->(x1)"
                created[places] = references_to(table, self._create(table, own, len(places), keys, action, 2))
        return columns.edges_of(created, *ends)

    def stage(self, entities: Column, name: str, values: Column) -> None:
        """Set a property of distinct elements. The statement sees it at once, and the engine after `flush`."""
        self._refuse_deleted(columns.references(entities))
        for table, places, rows in by_table(self.catalog, columns.references(entities)):
            own = values if len(places) == len(values) else values.take(places)
            if name not in table.type.by_name and own.null_count == len(own):
                continue
            changed = table.type.property(name)
            own = changed.conform(own, table.type.name)
            if changed.id == table.type.key_id:
                if not own.equals(self._keys(table, rows)):
                    raise ConstraintError(f"{table.type.name}.{name} is the key, and cannot be changed")
                continue
            if changed.not_null and own.null_count:
                raise _null_error(table.type, changed)
            self.remember(table, Fetched(rows, {changed.id: own}))
            self._staged[table, changed].append(entities.take(places))

    def flush(self) -> None:
        together: list[tuple[Table, Column, list[Property]]] = []
        for (table, changed), parts in self._staged.items():
            entities = _distinct(columns.concat(parts)) if len(parts) > 1 else parts[0]
            same = next((each for each in together if each[0] is table and each[1].equals(entities)), None)
            if same is None:
                together.append(same := (table, entities, []))
            same[2].append(changed)
        self._staged.clear()
        for table, entities, properties in together:
            rows = rows_of(columns.references(entities))
            values = {each.column: self.values(table, each, rows) for each in properties}
            self._change(table, entities, values, "SET " + ", ".join(f"x.{column} = {column}" for column in values))
        if together:
            self.changed()

    def delete(self, vertices: Column, edges: Column, *, detach: bool) -> None:
        """Both without nulls."""
        vertices, edges = (
            _distinct(each.filter(~np.isin(columns.references(each), self._deleted))) for each in (vertices, edges)
        )
        for entities in (vertices, edges):  # so that the statement can still return what it deleted
            for table, _, rows in by_table(self.catalog, columns.references(entities)):
                self.remember(table, Fetched(rows, {p.id: self.values(table, p, rows) for p in self.wanted_of(table)}))
        attached = self._attached(vertices)
        left = attached.filter(~np.isin(columns.references(attached), columns.references(edges)))
        if len(left) and not detach:
            ends = pa.concat_arrays(left.slice(0, 1).flatten()[1:])
            name = self.names_of(ends.filter(np.isin(numpy_of(ends), numpy_of(vertices))))[0].as_py()
            raise ConstraintError(f"{name} still has edges; DETACH DELETE removes them with it")
        loose = edges.filter(~np.isin(columns.references(edges), columns.references(attached)))
        if len(attached) and not self.connection.detaches_edges:
            loose = _distinct(columns.concat([loose, attached]))
        for entities, action in ((loose, "DELETE x"), (vertices, "DETACH DELETE x")):
            for table, places, _ in by_table(self.catalog, columns.references(entities)):
                self._change(table, entities.take(places), {}, action)
        self._deleted = np.concatenate([self._deleted, *map(columns.references, (vertices, edges, left))])
        self.changed()

    def _attached(self, vertices: Column) -> Column:
        found = [pa.nulls(0, kinds.EDGE)]
        for table, _, rows in by_table(self.catalog, numpy_of(vertices)):
            for edge_table in self.catalog.tables.values():
                for backward in (place == 1 for place, end in enumerate(edge_table.ends) if end is table):
                    adjacent = Adjacent(self, edge_table, (), backward=backward)
                    for places, edge_rows, far_rows in adjacent.at(rows):
                        ends = [references_to(table, rows[places]), references_to(adjacent.far, far_rows)]
                        found.append(
                            columns.edges_of(references_to(edge_table, edge_rows), *ends[:: -1 if backward else 1])
                        )
        return pa.concat_arrays(found)

    def _keys(self, table: Table, rows: np.ndarray) -> Column:
        return self.values(table, table.type.key, rows)

    def _refuse_deleted(self, references: np.ndarray) -> None:
        if len(self._deleted) and np.isin(references, self._deleted).any():
            raise EvaluationError("cannot write to a vertex or edge that this statement has deleted")

    def _create(
        self, table: Table, values: dict[Property, Column], count: int, keys: dict[str, Column], action: str, place: int
    ) -> np.ndarray:
        rows = np.full(count, -1)
        if count:
            batch = pa.table({"n": np.arange(count), **keys, **{each.column: own for each, own in values.items()}})
            made = self.connection.table(
                f"LOAD FROM $batch {action} RETURN n, {cypher.offset(place)}", {"batch": batch}
            )
            numbers, offsets = (numpy_of(columns.whole(each)) for each in made.columns)
            rows[numbers] = rows_from_engine(offsets)
            if len(numbers) != count:  # the engine passes over a missing end in silence
                raise EvaluationError(f"an end of a new {table.type.name} no longer exists")
            self.changed()
        self.remember(table, Fetched(rows, {each.id: own for each, own in values.items()}))
        self._unset += [(table, each, rows) for each, own in values.items() if each.not_null and own.null_count]
        return rows

    def _change(self, table: Table, entities: Column, values: dict[str, Column], action: str) -> None:
        """Do `action` to each element as `x`, with its row of `values` in scope."""
        rows = rows_of(columns.references(entities))
        if not table.ends:
            batch = pa.table({"k": self._keys(table, rows), **values})
            self.connection.run(f"LOAD FROM $batch MATCH {keyed('', table, 'k')} {action}", {"batch": batch})
            return
        batch = pa.table({"o": rows_for_engine(rows), **values})
        pattern = f"MATCH (a:{table.source.name})-[x:{table.name}]->(:{table.target.name})"
        if len(rows) > 4 and len(rows) * _EDGES_PER_CHANGE > self.count(table):
            # Only in this order does the engine join by hashing.
            query = f"{pattern} WITH x, offset(id(x)) AS own LOAD FROM $batch WHERE own = o {action}"
            self.connection.run(query, {"batch": batch})
            return
        query = (
            f"LOAD FROM $batch {pattern} WHERE a.{table.source.type.key.column} = $key AND offset(id(x)) = o {action}"
        )
        for place, key in enumerate(self.keys_of(entities.field("source")).to_pylist()):
            self.connection.run(query, {"batch": batch.take([place]), "key": key})


def keyed(place: int | str, table: Table, key: str) -> str:
    return f"(x{place}:{table.name} {{{table.type.key.column}: {key}}})"


def duplicate_key(vertex_type: ElementType, key: Any) -> ConstraintError:
    return ConstraintError(f"there is already a {vertex_type.name} with the key {convert.shown(key)}")


def _null_error(owner: ElementType, required: Property) -> ConstraintError:
    return ConstraintError(f"{owner.name}.{required.name} is NOT NULL, so it needs a value")


def _complete(owner: ElementType, given: Mapping[str, Column], count: int) -> dict[Property, Column]:
    conformed = {name: owner.property(name).conform(values, owner.name) for name, values in given.items()}
    return {each: conformed[each.name] if each.name in given else each.defaults(count) for each in owner.properties}


def _map(values: Mapping[Property, Column]) -> str:
    return "{" + ", ".join(f"{each.column}: {each.column}" for each in values) + "}"


def _distinct(entities: Column) -> Column:
    return entities.take(ordering.distinct_rows([entities], len(entities)))
