"""Carries a snapshot across a commit, and from one process to the next."""

from collections.abc import Collection

from gql.storage.engine import cypher
from gql.storage.engine.connection import Connection
from gql.storage.schema.catalog import Catalog, Table
from gql.storage.snapshot.changes import rows_of_kind
from gql.storage.snapshot.files import PartFile, PartFiles
from gql.storage.snapshot.versions import Held, TableVersion, Version
from gql.storage.snapshot.view import Source, TableView

MOST_CHANGES, _MOST_CHANGE_BYTES = 512, 16 << 20
_PATIENCE_WITH_BUILDS = 6
# Fewer edges are made ready in a moment, and more would keep `close` waiting.
READIED_EDGES, _MOST_READIED_EDGES, _BYTES_PER_EDGE = 1 << 21, 1 << 25, 24


def after_commit(source: Source, connection: Connection) -> Version:
    """`source` has the transaction, which the engine has just committed."""
    own = source.version
    written = [own.catalog.tables[each] for each in own.tables if each in own.catalog.tables]
    version = own.after_commit()
    source = Source(version, source.ask, source.files)
    for table in written:
        state = version.tables[table.id]
        has_new_edges = bool(table.ends) and any(each.kind == "added" for each in own.tables[table.id].changes)
        if has_new_edges and not state.numbers_alike:
            state.numbers_alike = _numbers_alike(own, table, TableView(table, source), connection)
            if not state.numbers_alike:
                version.tables[table.id] = TableVersion()
    settle(source, own.tables)
    return version


def settle(source: Source, written: Collection[int]) -> None:
    """Before a version is published: drop the changes of tables that have many, unless a part is yet to see them."""
    version = source.version
    for table in filter(None, map(version.catalog.tables.get, written)):
        state = version.table(table.id)
        patience = _PATIENCE_WITH_BUILDS if state.line.builds else 1
        if len(state.changes) > patience**2 * MOST_CHANGES or state.change_bytes > patience * _MOST_CHANGE_BYTES:
            TableView(table, source).catch_up()


def _numbers_alike(own: Version, table: Table, view: TableView, connection: Connection) -> bool:
    """The engine numbers new edges only as it commits them: after the last that it ever had, which may be gone."""
    added = rows_of_kind(own.tables[table.id].changes, "added")
    alive = added[view.live.has(added)]
    query = f"{cypher.match_all(table)} RETURN max({cypher.ROW})"
    return len(alive) > 0 and connection.rows(query) == [(int(alive.max()),)]


def files_of(source: Source, loaded: Collection[int], room: int) -> dict[str, PartFile]:
    """For the next process. A large table of edges that was just `loaded` is made ready for its first algorithm."""
    version, files = source.version, {}
    for table in version.catalog.tables.values():
        view = TableView(table, source)
        if (
            table.id in loaded
            and table.ends
            and READIED_EDGES <= view.live.count <= min(room // _BYTES_PER_EDGE, _MOST_READIED_EDGES)
        ):
            view.numbered()
    for table in version.catalog.tables.values():
        for (kind, which), held in TableView(table, source).saved().items():
            assert held.file is not None
            files[f"{table.id} {kind} {which}"] = held.file
    return files


def restored(files: PartFiles, seal: bytes | None) -> Version | None:
    """What was saved, if the graph has not been written since."""
    catalog, listed = files.listed(seal)
    if catalog is None:
        return None
    version = Version(Catalog.from_json(catalog))
    for name, file in listed.items():
        table_id, kind, which = name.split()
        version.table(int(table_id)).parts[kind, int(which)] = Held(None, 0, file)
    return version
