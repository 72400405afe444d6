"""One vertex or edge in one call of the engine. The caller has checked that each value plainly fits its property."""

from collections.abc import Mapping, Sequence
from typing import Any

from gql.errors import ConstraintError
from gql.storage import cypher
from gql.storage.catalog import ElementType, Property, Table
from gql.storage.writer import Writer, duplicate_key, keyed


def lookup_query(table: Table, wanted: Sequence[Property]) -> str:
    """Takes the parameter `key`."""
    return f"MATCH {keyed(0, table, '$key')} {cypher.returning([cypher.column(0, each) for each in wanted])}"


def create_vertex(writer: Writer, vertex_type: ElementType, values: Mapping[Property, Any]) -> None:
    written, parameters = _written(values)
    writer.changed()
    try:
        writer.connection.run(f"CREATE (:{writer.catalog.tables[vertex_type.id].name} {written})", parameters)
    except ConstraintError:
        raise duplicate_key(vertex_type, values[vertex_type.key]) from None


def create_edge(writer: Writer, table: Table, source: Any, target: Any, values: Mapping[Property, Any]) -> bool:
    """False, with nothing written, if no vertex has one of the two keys."""
    written, parameters = _written(values)
    ends = f"MATCH {keyed(0, table.source, '$source')} WITH x0 MATCH {keyed(1, table.target, '$target')}"
    writer.changed()
    query = f"{ends} CREATE (x0)-[:{table.name} {written}]->(x1) RETURN count(*)"
    return writer.connection.rows(query, parameters | {"source": source, "target": target}) == [(1,)]


def _written(values: Mapping[Property, Any]) -> tuple[str, dict[str, Any]]:
    parameters = {each.column: value for each, value in values.items()}
    return "{" + ", ".join(f"{column}: ${column}" for column in parameters) + "}", parameters
