"""One vertex or edge in one call of the engine. The caller has checked that each value plainly fits its property."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gql.errors import ConstraintError
from gql.storage.engine.connection import Connection
from gql.storage.engine.cypher import ROW, UNCOMMITTED, keyed
from gql.storage.schema.catalog import ElementType, Property, Table
from gql.storage.snapshot.changes import ENDS, Change
from gql.values import convert


def create_vertex(connection: Connection, table: Table, values: Mapping[Property, Any]) -> Change:
    """`values` leaves out the nulls."""
    written, parameters = _written(values)
    try:
        ((row,),) = connection.rows(f"CREATE (x:{table.name} {written}) RETURN {ROW}", parameters)
    except ConstraintError:
        raise duplicate_key(table.type, values[table.type.key]) from None
    return Change("added", np.array([row]), {each.id: [value] for each, value in values.items()})


def create_edge(
    connection: Connection, table: Table, keys: tuple[Any, Any], values: Mapping[Property, Any], first_row: int
) -> Change | None:
    """None, with nothing written, if no vertex has one of the two keys. The transaction's edges have `first_row` on."""
    written, parameters = _written(values)
    ends = f"MATCH {keyed('a', table.source, '$source')} WITH a MATCH {keyed('b', table.target, '$target')}"
    query = f"{ends} CREATE (a)-[x:{table.name} {written}]->(b) RETURN {ROW}, offset(id(a)), offset(id(b))"
    for offset, source, target in connection.rows(query, parameters | {"source": keys[0], "target": keys[1]}):
        noted = {each.id: [value] for each, value in values.items()} | {ENDS: [source << 32 | target]}
        return Change("added", np.array([offset - UNCOMMITTED + first_row]), dict(noted))
    return None


@dataclass
class HeldVertex:
    """A write of one vertex that the engine has not been given yet. If it stays the statement's only one, the engine
    takes it and commits it in one call, not three."""

    table: Table
    row: int
    key: Any
    is_new: bool
    values: dict[Property, Any]

    def statement(self) -> tuple[str, dict[str, Any]]:
        """It returns the row."""
        filled = {each: value for each, value in self.values.items() if value is not None}
        written, parameters = _written(filled)
        if self.is_new:
            return f"CREATE (x:{self.table.name} {written}) RETURN {ROW}", parameters
        assigned = ", ".join(
            f"x.{each.column} = {f'${each.column}' if each in filled else 'NULL'}" for each in self.values
        )
        return f"MATCH {keyed('x', self.table, '$k')} SET {assigned} RETURN {ROW}", parameters | {"k": self.key}


def duplicate_key(vertex_type: ElementType, key: Any) -> ConstraintError:
    return ConstraintError(f"there is already a {vertex_type.name} with the key {convert.shown(key)}")


def _written(values: Mapping[Property, Any]) -> tuple[str, dict[str, Any]]:
    parameters = {each.column: value for each, value in values.items()}
    return "{" + ", ".join(f"{column}: ${column}" for column in parameters) + "}", parameters
