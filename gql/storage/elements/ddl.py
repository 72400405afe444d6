"""Changes a graph's types: the engine's tables and the catalog, in one transaction."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

import pyarrow as pa

from gql.errors import ConstraintError, StorageError
from gql.storage.elements import constraints
from gql.storage.elements.writer import Writer
from gql.storage.engine import cypher, key_index
from gql.storage.engine.connection import Connection
from gql.storage.schema.catalog import Catalog, ElementKind, ElementType, Endpoints, Property, Rule, Table
from gql.storage.snapshot.changes import Change
from gql.values import kinds


def read_catalog(connection: Connection, path: Path) -> Catalog:
    try:
        ((text,),) = connection.rows("MATCH (c:gql_catalog) RETURN c.json")
        return Catalog.from_json(text)
    except (StorageError, ValueError, KeyError, TypeError) as error:
        raise StorageError(f"{path} is damaged: its catalog cannot be read") from error


def create_catalog(connection: Connection) -> None:
    connection.run("CREATE NODE TABLE gql_catalog(id INT64 PRIMARY KEY, json STRING)")
    connection.run("CREATE (:gql_catalog {id: 0, json: $json})", {"json": Catalog().to_json()})


def create_all(writer: Writer, catalog: Catalog) -> None:
    """In an empty graph, with the same ids."""
    _create_tables(writer, catalog, list(catalog.tables.values()))


def create_type(
    writer: Writer,
    kind: ElementKind,
    name: str,
    properties: Sequence[Property],
    *,
    key: str | None = None,
    endpoints: Sequence[tuple[ElementType, ElementType]] = (),
    comment: str = "",
    inferred_by: ElementKind | None = None,
    labels: tuple[str, ...] | None = None,
) -> ElementType:
    """The properties get their ids here."""
    _require_free(writer.catalog, name, is_label=labels is None)
    ids = count(writer.catalog.next_id)
    created = ElementType(next(ids), kind, name, (), comment=comment, inferred_by=inferred_by, given_labels=labels)
    for each in properties:
        created = _with_property(created, replace(each, id=next(ids), not_null=each.not_null or each.name == key))
    if key is not None:
        created = replace(created, key_id=created.property(key).id)
        if created.key.type.arrow not in (kinds.STRING, kinds.INTEGER):
            raise ConstraintError(f"the key {key} must be a string or an integer, not {created.key.type}")
    for source, target in endpoints:
        created = _with_endpoints(created, next(ids), source, target)
    catalog = writer.catalog.including(created)
    _create_tables(writer, catalog, catalog.tables_of(created))
    return created


def extend(writer: Writer, catalog: Catalog) -> None:
    """To a catalog that has all the tables and columns of the writer's, under whatever names. New columns are null."""
    if catalog is writer.catalog:
        return
    writer.flush()
    if writer.is_deferred:
        writer.version.catalog = catalog
        return
    known, changes = writer.catalog.tables, []
    for table in catalog.tables.values():
        ids = {each.id for each in known[table.id].type.properties} if table.id in known else None
        added = [] if ids is None else [each for each in table.type.properties if each.id not in ids]
        changes += [_create_table(table)] if ids is None else []
        changes += [f"ALTER TABLE {table.name} ADD {each.column} {each.type.in_engine}" for each in added]
    with key_index.put_off_if_many(writer.connection, catalog):
        _apply(writer, catalog, changes)


def open_graph(writer: Writer) -> None:
    extend(writer, replace(writer.catalog, is_open=True))


def set_labels(writer: Writer, owner: ElementType, labels: tuple[str, ...]) -> None:
    """Of all the vertices of a declared type."""
    catalog = writer.catalog.including(replace(owner, given_labels=None if labels == (owner.name,) else labels))
    for label in set(owner.labels) - set(labels):
        if not catalog.labelled(label, "vertex"):
            _require_no_rule(writer.catalog, owner, label=label)
    extend(writer, replace(catalog, next_id=catalog.next_id + 1))  # which outdates cached subgraphs
    constraints.check_whole(writer, catalog.rules, [owner.id])


def add_rule(writer: Writer, rule: Rule) -> None:
    constraints.check_whole(writer, [rule])
    extend(writer, replace(writer.catalog, rules=(*writer.catalog.rules, rule)))


def drop_rule(writer: Writer, rule: Rule) -> None:
    extend(writer, replace(writer.catalog, rules=tuple(each for each in writer.catalog.rules if each != rule)))


def drop_type(writer: Writer, dropped: ElementType) -> None:
    catalog = writer.catalog
    users = {table.type.name for table in catalog.tables.values() if any(end.id == dropped.id for end in table.ends)}
    if users:
        raise ConstraintError(f"{dropped.name} is an end of {', '.join(sorted(users))}; drop those edge types first")
    if not catalog.is_open:
        _require_no_rule(catalog, dropped, label=dropped.name)
    _apply(writer, catalog.without(dropped.name), [])


def table_removals(connection: Connection, catalog: Catalog) -> list[str]:
    """For the tables of dropped types, once that is committed: the engine cannot commit rows of a dropped table."""
    used = {table.name for table in catalog.tables.values()}
    edges_first = sorted(connection.rows("CALL show_tables() RETURN type, name"), key=lambda row: row[0] == "NODE")
    return [f"DROP TABLE {name}" for _, name in edges_first if name not in used and name[1:].isdecimal()]


def add_endpoints(writer: Writer, owner: ElementType, source: ElementType, target: ElementType) -> None:
    table_id = writer.catalog.next_id
    catalog = writer.catalog.including(_with_endpoints(owner, table_id, source, target))
    _create_tables(writer, catalog, [catalog.tables[table_id]])


def add_property(writer: Writer, owner: ElementType, added: Property) -> None:
    added, tables = replace(added, id=writer.catalog.next_id), writer.catalog.tables_of(owner)
    catalog = writer.catalog.including(_with_property(owner, added))
    if added.not_null and added.default is None and any(map(writer.count, tables)):
        raise ConstraintError(f"{added.name} is NOT NULL, so it needs a DEFAULT for what {owner.name} holds already")
    _apply(writer, catalog, [f"ALTER TABLE {table.name} ADD {added.column} {added.type.in_engine}" for table in tables])
    for table in tables if added.default is not None else ():
        query = f"LOAD FROM $one {cypher.match_all(table)} SET x.{added.column} = v"
        writer.connection.run(query, {"one": pa.table({"v": added.defaults(1)})})
        if len(rows := writer.table(table).rows()):
            writer.version.note(table.id, Change("changed", rows, {added.id: added.defaults(len(rows))}))


def drop_property(writer: Writer, owner: ElementType, dropped: Property) -> None:
    if dropped.id == owner.key_id:
        raise ConstraintError(f"{dropped.name} is the key of {owner.name}, and cannot be dropped")
    _require_no_rule(writer.catalog, owner, name=dropped.name)
    # The column is only emptied: once one has been dropped and another added, the engine crashes in a scan.
    emptying = f"WHERE x.{dropped.column} IS NOT NULL SET x.{dropped.column} = NULL"
    changes = [f"{cypher.match_all(table)} {emptying}" for table in writer.catalog.tables_of(owner)]
    kept = tuple(each for each in owner.properties if each is not dropped)
    _apply(writer, writer.catalog.including(replace(owner, properties=kept)), changes)


def rename_property(writer: Writer, owner: ElementType, renamed: Property, name: str) -> None:
    _with_property(owner, replace(renamed, name=name))
    _require_no_rule(writer.catalog, owner, name=renamed.name)
    properties = tuple(replace(each, name=name) if each is renamed else each for each in owner.properties)
    _apply(writer, writer.catalog.including(replace(owner, properties=properties)), [])


def rename_type(writer: Writer, renamed: ElementType, name: str) -> None:
    _require_free(writer.catalog, name, is_label=True)
    labels = renamed.given_labels and (name, *renamed.given_labels[1:])
    catalog = writer.catalog.including(replace(renamed, name=name, given_labels=labels))
    rules = (replace(each, label=name) if each.label == renamed.name else each for each in catalog.rules)
    _apply(writer, replace(catalog, rules=tuple(rules)), [])


def _require_no_rule(catalog: Catalog, owner: ElementType, *, label: str = "", name: str = "") -> None:
    for rule in catalog.rules:
        if rule.kind == owner.kind and (
            rule.label == label or (rule.label in owner.labels and name in rule.properties)
        ):
            word = "INDEX" if rule.demand == "index" else "CONSTRAINT"
            raise ConstraintError(f"{rule.name} is about {label or name}; first run DROP {word} {rule.name}")


def _require_free(catalog: Catalog, name: str, *, is_label: bool) -> None:
    if is_label and not catalog.is_open and name not in catalog.types and catalog.labelled(name, "vertex"):
        raise ConstraintError(f"there is already a label {name}")
    if name in catalog.types:
        raise ConstraintError(f"there is already {kinds.described(catalog.types[name].kind)} type {name}")


def _with_property(owner: ElementType, added: Property) -> ElementType:
    if added.name in owner.by_name or added.name in owner.columns_of:
        raise ConstraintError(f"{owner.name} already has a property {added.name}")
    return replace(owner, properties=(*owner.properties, added))


def _with_endpoints(owner: ElementType, table_id: int, source: ElementType, target: ElementType) -> ElementType:
    if any((pair.source, pair.target) == (source.id, target.id) for pair in owner.endpoints):
        raise ConstraintError(f"{owner.name} already runs from {source.name} to {target.name}")
    return replace(owner, endpoints=(*owner.endpoints, Endpoints(table_id, source.id, target.id)))


def _create_tables(writer: Writer, catalog: Catalog, tables: Sequence[Table]) -> None:
    with key_index.put_off_if_many(writer.connection, catalog):
        _apply(writer, catalog, list(map(_create_table, tables)))


def _create_table(table: Table) -> str:
    members = [f"{each.column} {each.type.in_engine}" for each in table.type.properties]
    if table.ends:
        members.insert(0, f"FROM {table.source.name} TO {table.target.name}")
        return f"CREATE REL TABLE {table.name}({', '.join(members)})"
    return f"CREATE NODE TABLE {table.name}({', '.join(members)}, PRIMARY KEY({table.type.key.column}))"


def _apply(writer: Writer, catalog: Catalog, changes: Sequence[str]) -> None:
    writer.version.catalog = catalog
    for change in changes:
        writer.connection.run(change)
    writer.connection.run("MATCH (c:gql_catalog) SET c.json = $json", {"json": catalog.to_json()})
