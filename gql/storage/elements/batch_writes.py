"""Has the engine create, change or delete the elements of one table. All values have been checked."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from gql.errors import EvaluationError
from gql.storage.engine.connection import Connection
from gql.storage.engine.cypher import ROW, keyed, match_all
from gql.storage.schema.catalog import Property, Table
from gql.values import columns, kinds
from gql.values.columns import Column, numpy_of

# Changing one edge takes about as long as scanning this many.
_EDGES_PER_CHANGE = 20_000
# The engine takes these faithfully as parameters, with which a statement is prepared only once.
_PLAIN_TYPES = (kinds.INTEGER, kinds.STRING, kinds.FLOAT, kinds.BOOLEAN)

Values = Mapping[Property, Column]


def plain_values(values: Values) -> dict[Property, Any] | None:
    """Those that are not null, if this is one row that needs no batch."""
    found = {}
    for each, own in values.items():
        if len(own) != 1 or not (own.null_count or own.type in _PLAIN_TYPES):
            return None
        if not own.null_count:
            found[each] = own[0].as_py()
    return found


def create_vertices(connection: Connection, table: Table, values: Values) -> np.ndarray:
    """Their offsets."""
    return _create(connection, table, _named(values), f"CREATE (x:{table.name} {_map(values)})")


def create_edges(connection: Connection, table: Table, sources: Column, targets: Column, values: Values) -> np.ndarray:
    """Between the vertices with these keys."""
    carried = ", ".join(["t", "n", *_named(values)])
    # Any shorter way to find both ends makes the engine pair every vertex with every other.
    action = f"WITH s, {carried} MATCH {keyed('a', table.source, 's')} WITH a, {carried}"
    action += f" MATCH {keyed('b', table.target, 't')} CREATE (a)-[x:{table.name} {_map(values)}]->(b)"
    return _create(connection, table, {"s": sources, "t": targets, **_named(values)}, action)


def change_vertices(connection: Connection, table: Table, keys: Column, values: Values, *, detach: bool) -> None:
    """Without values, they are deleted, and with `detach` their edges too."""
    deletion = "DETACH DELETE x" if detach else "DELETE x"
    if len(keys) == 1 and not values:
        connection.run(f"MATCH {keyed('x', table, '$k')} {deletion}", {"k": keys[0].as_py()})
    else:
        query = f"LOAD FROM $batch MATCH {keyed('x', table, 'k')} {_action(values, None, deletion)}"
        connection.run(query, {"batch": pa.table({"k": keys, **_named(values)})})


def is_quicker_by_scan(edge_count: int, table_size: int) -> bool:
    return edge_count > 4 and edge_count * _EDGES_PER_CHANGE > table_size


def change_edges(
    connection: Connection, table: Table, offsets: np.ndarray, sources: Column | None, values: Values
) -> None:
    """Without values, they are deleted. They are found from the keys of their `sources`, or else by a scan."""
    if sources is None:
        # Only in this order does the engine join by hashing.
        query = f"{match_all(table)} WITH x, {ROW} AS own LOAD FROM $batch WHERE own = o"
        batch = pa.table({"o": offsets, **_named(values)})
        connection.run(f"{query} {_action(values, None, 'DELETE x')}", {"batch": batch})
        return
    found = f"{match_all(table)} WHERE a.{table.source.type.key.column} = $key AND {ROW} ="
    for place, key in enumerate(sources.to_pylist()):
        own = {each: column.take([place]) if len(column) > 1 else column for each, column in values.items()}
        if (plain := plain_values(own)) is not None:
            parameters = {"key": key, "o": int(offsets[place]), **_named(plain)}
            connection.run(f"{found} $o {_action(own, plain, 'DELETE x')}", parameters)
        else:
            parameters = {"key": key, "batch": pa.table({"o": offsets[[place]], **_named(own)})}
            connection.run(f"LOAD FROM $batch {found} o {_action(own, None, 'DELETE x')}", parameters)


def _action(values: Values, plain: Mapping[Property, Any] | None, deletion: str) -> str:
    def written(each: Property) -> str:
        return each.column if plain is None else f"${each.column}" if each in plain else "NULL"

    return "SET " + ", ".join(f"x.{each.column} = {written(each)}" for each in values) if values else deletion


def _create(connection: Connection, table: Table, named: Mapping[str, Column], action: str) -> np.ndarray:
    count = len(next(iter(named.values())))
    batch = pa.table({"n": np.arange(count), **named})
    made = connection.table(f"LOAD FROM $batch {action} RETURN n, {ROW}", {"batch": batch})
    if len(made) != count:  # the engine passes over a missing end in silence
        raise EvaluationError(f"an end of a new {table.type.name} no longer exists")
    numbers, found = (numpy_of(columns.whole(each)) for each in made.columns)
    offsets = np.empty(count, np.int64)
    offsets[numbers] = found
    return offsets


def _named(values: Mapping[Property, Any]) -> dict[str, Any]:
    return {each.column: own for each, own in values.items()}


def _map(values: Values) -> str:
    return "{" + ", ".join(f"{each.column}: {each.column}" for each in values) + "}"
