"""Writes to an open graph, which make the tables and columns that they need.

A vertex stays in the table for the labels that it was made with, so its name never changes. A label that is set or
removed later is a column of that table.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import DataTypeError
from gql.storage.elements import ddl
from gql.storage.elements.writer import Writer
from gql.storage.schema.catalog import (
    HIDDEN,
    LABEL,
    Catalog,
    ElementKind,
    ElementType,
    Endpoints,
    Property,
    Table,
    variant_name,
)
from gql.storage.schema.data_types import DataType
from gql.storage.schema.encodings import storable_parts
from gql.storage.schema.references import by_table, table_ids
from gql.values import columns, kinds, ordering
from gql.values.columns import NO_ROWS, Column, numpy_of

_USUAL_KEY = "id"


def create_vertices(writer: Writer, labels: Sequence[str], given: Mapping[str, Column], count: int) -> Column:
    """A vertex whose `id` is free is named by it, as a loaded one is. Any other gets a number."""
    alike = [each for each in writer.catalog.of_kind("vertex") if {*each.labels} == {*labels}]
    keyed = next((each for each in alike if each.has_key), None)
    rows, keys = NO_ROWS, pa.nulls(0)
    if keyed or all(each.key.name == HIDDEN for each in alike):  # not once an id has been changed
        rows, keys = _usable_keys(writer, keyed, given)
    parts = [(NO_ROWS, pa.nulls(0, kinds.VERTEX))]
    if len(rows):
        keyed = keyed or _new_type(writer.catalog, "vertex", labels, _USUAL_KEY, keys.type)
        own = {name: _at(values, rows) for name, values in given.items()} | {keyed.key.name: keys}
        parts.append((rows, writer.create_vertices(*_fitted(writer, keyed, own), len(rows))))
    if len(rows) < count:
        is_left = np.ones(count, bool)
        is_left[rows] = False
        rows = np.flatnonzero(is_left)
        numbered = next((each for each in alike if each.key.name == HIDDEN), None)
        first = writer.table(writer.catalog.tables[numbered.id]).next_key() if numbered else 0
        numbered = numbered or _new_type(writer.catalog, "vertex", labels, HIDDEN, kinds.INTEGER)
        numbered, own = _fitted(writer, numbered, {name: _at(values, rows) for name, values in given.items()})
        own[HIDDEN] = pa.array(np.arange(first, first + len(rows)))
        parts.append((rows, writer.create_vertices(numbered, own, len(rows))))
    return columns.scattered(count, parts)


def create_edges(writer: Writer, label: str, sources: Column, targets: Column, given: Mapping[str, Column]) -> Column:
    if not len(sources):
        return pa.nulls(0, kinds.EDGE)
    catalog = writer.catalog
    own = next(iter(catalog.labelled(label, "edge")), None) or _new_type(catalog, "edge", [label])
    for pair in ordering.sorted_distinct(table_ids(numpy_of(sources)) << 32 | table_ids(numpy_of(targets))).tolist():
        source, target = divmod(pair, 1 << 32)
        if all((each.source, each.target) != (source, target) for each in own.endpoints):
            own = replace(own, endpoints=(*own.endpoints, Endpoints(_next_id(catalog, own), source, target)))
    own, values = _fitted(writer, own, given)
    return writer.create_edges(own, sources, targets, values)


def stage(writer: Writer, elements: Column, name: str, values: Column) -> None:
    """Set a property, or after `LABEL` whether they have a label, for distinct elements."""
    for first, places, rows in by_table(writer.catalog, columns.references(elements)):
        table, own = writer.catalog.tables[first.id], _at(values, places)
        writer.require_alive(table, rows)
        if name.startswith(LABEL):
            _stage_label(writer, table, rows, name.removeprefix(LABEL), has_it=own[0].as_py())
            continue
        if table.type.has_key and name == table.type.key.name:
            if columns.narrowed(columns.unshared(own)).equals(writer.table(table).keys(rows)):
                continue
            table = _without_key(writer, table)
        owner, fitted = _fitted(writer, table.type, {name: own})
        for each in owner.columns_of.get(name, ()):
            writer.stage_rows(writer.catalog.tables[table.id], rows, each.name, fitted[each.name])


def require_name(name: str) -> None:
    if HIDDEN in name or not name:
        raise DataTypeError("the name of a property must be text that is not empty, without the code U+0000")


def _at(values: Column, rows: np.ndarray) -> Column:
    """`rows` ascend."""
    return values if len(rows) == len(values) else columns.take(values, rows)


def _next_id(catalog: Catalog, growing: ElementType) -> int:
    return catalog.including(growing).next_id


def _new_type(
    catalog: Catalog, kind: ElementKind, labels: Sequence[str], key: str = "", key_type: pa.DataType = kinds.NULL
) -> ElementType:
    # A label such as APOC's `UNIQUE IMPORT LABEL` is only there for a while.
    name = catalog.free_name("&".join([each for each in labels if " " not in each] or labels) or "node")
    own = ElementType(catalog.next_id, kind, name, (), given_labels=None if (name,) == (*labels,) else (*labels,))
    if not key:
        return own
    return replace(own, properties=(Property(own.id + 1, key, DataType.holding(key_type), True),), key_id=own.id + 1)


def _usable_keys(writer: Writer, keyed: ElementType | None, given: Mapping[str, Column]) -> tuple[np.ndarray, Column]:
    """The rows whose key fits and is free, and those keys."""
    values = given.get(keyed.key.name if keyed else _USUAL_KEY, pa.nulls(0))
    for rows, keys in columns.by_kind(columns.unshared(values)):
        if keys.type in ([keyed.key.type.arrow] if keyed else [kinds.INTEGER, kinds.STRING]):
            is_usable = np.zeros(len(keys), bool)
            is_usable[ordering.distinct_rows([keys], len(keys))] = True
            if keyed:
                is_usable &= writer.find_keys(writer.catalog.tables[keyed.id], keys) < 0
            if keyed and not keyed.key.type.holds_all(keys):
                fitted, misfits = keyed.key.type.fit(keys)
                is_usable &= ~misfits & numpy_of(pc.equal(fitted, keys), False)
            return rows[is_usable], keys.filter(is_usable)
    return NO_ROWS, pa.nulls(0)


def _fitted(writer: Writer, owner: ElementType, given: Mapping[str, Column]) -> tuple[ElementType, dict[str, Column]]:
    """The type, stored with a column for each kind of value; and the values for all columns of these properties."""
    fitted = {}
    for name, values in given.items():
        require_name(name)
        parts: defaultdict[str, list[tuple[np.ndarray, Column]]] = defaultdict(list)
        for rows, stored, encoding in sorted(storable_parts(values, name), key=lambda each: _is_blank(each[1])):
            if (column := _column_for(owner, name, stored, encoding)) is None:
                data_type = DataType.holding(stored.type)
                own = variant_name(name, data_type, encoding) if encoding or name in owner.columns_of else name
                column = Property(_next_id(writer.catalog, owner), own, data_type)
                owner = replace(owner, properties=(*owner.properties, column))
            parts[column.name].append((rows, columns.widened(stored, column.type.arrow)))
        for each in owner.columns_of.get(name, ()):
            fitted[each.name] = columns.widened(columns.scattered(len(values), parts[each.name]), each.type.arrow)
    if writer.catalog.types.get(owner.name) is not owner:
        ddl.extend(writer, writer.catalog.including(owner))
    return owner, fitted


def _is_blank(lists: Column) -> bool:
    return kinds.kind(lists.type) == "list" and lists.type.value_type == kinds.NULL


def _column_for(owner: ElementType, name: str, stored: Column, encoding: str) -> Property | None:
    """Empty lists fit a column of any plain lists."""
    fitting = (
        each
        for each in owner.columns_of.get(name, ())
        if each.encoding == encoding and kinds.common_type([each.type.arrow, stored.type]) == each.type.arrow
    )
    return next(fitting, None)


def _stage_label(writer: Writer, table: Table, rows: np.ndarray, label: str, *, has_it: bool) -> None:
    if table.ends:
        raise DataTypeError("an edge has one type, which cannot be set or removed")
    if not len(rows := rows[writer.labelled(table, label, rows) != has_it]):
        return
    if (name := LABEL + label) not in (owner := table.type).by_name:
        column = Property(writer.catalog.next_id, name, DataType("BOOL"))
        ddl.extend(writer, writer.catalog.including(replace(owner, properties=(*owner.properties, column))))
    writer.stage_rows(writer.catalog.tables[table.id], rows, name, pa.repeat(has_it, len(rows)))
    writer.counts["added" if has_it else "removed", "label"] += len(rows)


def _without_key(writer: Writer, table: Table) -> Table:
    """The key stays for the names, and the property gets a column of its own, which can change."""
    key = table.type.key
    copy = Property(writer.catalog.next_id, key.name, key.type)
    properties = (replace(each, name=HIDDEN + "key") if each is key else each for each in table.type.properties)
    ddl.extend(writer, writer.catalog.including(replace(table.type, properties=(copy, *properties))))
    table = writer.catalog.tables[table.id]
    writer.stage_rows(table, rows := writer.table(table).rows(), key.name, writer.table(table).keys(rows))
    return table
