"""Reclaims the room of deleted elements, by copying what is left into a new file.

The engine keeps most of a deleted vertex's pages, and never uses the row of a deleted element again.
"""

from contextlib import suppress

import pyarrow as pa

from gql.errors import Error, Interrupted
from gql.graph import control
from gql.storage.disk.durability import size_of
from gql.storage.disk.spool import Spool
from gql.storage.elements import ddl
from gql.storage.elements.reader import Reader
from gql.storage.schema.catalog import Table
from gql.storage.transactions import bulk_copy
from gql.storage.transactions.access import GraphAccess

# Less waste than this is never worth a copy.
FEWEST_DEAD_ROWS, _FEWEST_WASTED_BYTES = 1 << 14, 1 << 20
_PAGE_BYTES = 4096


def compact_if_due(access: GraphAccess) -> None:
    """After a commit, which stands whatever happens here."""
    if access.writable.shrunk and not access.in_transaction:
        try:
            with suppress(Interrupted), access.undisturbed():
                if _is_due(access):
                    with control.current().doing("reclaiming the room of deleted elements"):
                        _compact(access)
        except Error as error:
            control.warn(f"the room of deleted elements could not be reclaimed: {error.message}")


def _is_due(access: GraphAccess) -> bool:
    """So much must be wasted that the copy costs no more than making that waste did."""
    graph = access.writable
    with access.reading() as reader:
        tables = reader.catalog.tables
        while graph.shrunk:
            table = tables.get(graph.shrunk.pop())
            live = table and reader.table(table).live
            if not (table and live) or len(live.dead) < max(
                live.count, graph.dead_when_weighed.get(table.id, 0) * 5 / 4
            ):
                continue
            graph.dead_when_weighed[table.id] = dead = len(live.dead)
            if dead >= FEWEST_DEAD_ROWS and dead >= sum(map(reader.count, tables.values())):
                return True
            least = max(_FEWEST_WASTED_BYTES, size_of(graph.path) // 4)
            if not table.ends and size_of(graph.path) > least and _bytes_of(access, table) * dead / live.bound >= least:
                return True
    return False


def _bytes_of(access: GraphAccess, table: Table) -> int:
    ((pages,),) = access.connection().rows(f"CALL storage_info('{table.name}') RETURN sum(num_pages)")
    return int(pages or 0) * _PAGE_BYTES


def _compact(access: GraphAccess) -> None:
    graph = access.writable
    with graph.draft(empty=True) as file:
        with access.working_on(file) as draft, access.reading() as reader:
            with draft.writing() as writer:
                ddl.create_all(writer, reader.catalog)
            tables = sorted(reader.catalog.tables.values(), key=lambda each: bool(each.ends))
            for done, table in enumerate(tables):
                if reader.count(table):
                    with control.stage(done / len(tables), (done + 1) / len(tables)):
                        bulk_copy.copy_into(draft, table, _rows(reader, table, Spool(graph.path.parent)))
        graph.checkpoint()
        graph.replace_with(file)
    graph.dead_when_weighed.clear()


def _rows(reader: Reader, table: Table, spool: Spool) -> pa.Table:
    for keys, values in reader.elements(table):
        control.checkpoint()
        own = [*(keys if table.ends else ()), *values.values()]
        spool.add(pa.record_batch(own, [f"c{place}" for place in range(len(own))]))
    return spool.table()
