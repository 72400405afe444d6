"""The engine's index on a key takes its memory even while empty. With many types, only the large ones get one."""

from collections.abc import Iterator
from contextlib import contextmanager

from gql.graph import control
from gql.storage.engine.connection import Connection
from gql.storage.schema.catalog import Catalog, Table

_BYTES_PER_INDEX = 3_500_000
# Without an index, each write scans the table for its key.
MOST_ROWS_WITHOUT = 1024


@contextmanager
def put_off_if_many(connection: Connection, catalog: Catalog) -> Iterator[None]:
    """For the tables that are created inside. After an error, the file is opened anew, with the usual setting."""
    size = len(catalog.of_kind("vertex")) * _BYTES_PER_INDEX
    if is_put_off := connection.can_put_off_index and 4 * size > control.current().memory_limit:
        connection.run("CALL enable_default_hash_index=false")
    yield
    if is_put_off:
        connection.run("CALL enable_default_hash_index=true")


def is_missing(connection: Connection, table: Table) -> bool:
    return connection.can_put_off_index and (table.name,) not in connection.rows(
        "CALL show_indexes() RETURN table_name"
    )


def create(connection: Connection, table: Table) -> None:
    connection.run(f"CREATE HASH INDEX key_of_{table.name} FOR (x:{table.name}) ON (x.{table.type.key.column})")
