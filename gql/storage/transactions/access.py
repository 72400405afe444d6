"""One session's connection to one graph, and its transactions there."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from gql.storage.elements.point_writes import HeldVertex
from gql.storage.elements.reader import Reader
from gql.storage.elements.writer import Writer
from gql.storage.engine.connection import Connection
from gql.storage.graphs.graph import Graph
from gql.storage.graphs.graph_file import GraphFile
from gql.storage.schema.catalog import Catalog, Table
from gql.storage.snapshot.versions import Version
from gql.storage.snapshot.view import Source


class GraphAccess:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._connection: Connection | None = None
        self._prepared_for: Catalog | None = None
        # The state inside the open transaction, and the one that a statement or a read-only transaction reads.
        self._own: Version | None = None
        self._read: Version | None = None
        self._begun = self._is_explicit = False
        self._other: GraphAccess | None = None
        self._asked: set[Connection] = set()
        self.failed = False

    @property
    def writable(self) -> GraphFile:
        """The graph, in a session that may write."""
        assert isinstance(self.graph, GraphFile)
        return self.graph

    @property
    def in_transaction(self) -> bool:
        return self._own is not None or self._is_explicit or self.failed

    @property
    def version(self) -> Version:
        return self._own or self._read or self.graph.committed

    def connection(self) -> Connection:
        if self._connection is None or not self.writable.file.is_connected(self._connection):
            self._connection = self.writable.connect()
        if self._prepared_for is not (catalog := self.version.catalog):
            self._connection.forget_prepared()
            self._prepared_for = catalog
        return self._connection

    def interrupt(self) -> None:
        for connection in filter(None, (self._connection, *self._asked.copy())):
            connection.interrupt()
        if (other := self._other) is not None:
            other.interrupt()

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        is_outermost = self._own is None and self._read is None
        try:
            if is_outermost:
                self._read = self.graph.enter(self)
            yield Reader(self._source(), self.graph.cache, self.graph.record)
        finally:
            if is_outermost:
                self._leave()

    @contextmanager
    def writing(self) -> Iterator[Writer]:
        """One statement: in the open transaction, which the caller must `fail` on an error, or else in its own."""
        alone = self._own is None
        try:
            if alone:
                self.begin()
            self.writable.turn.thread = threading.current_thread()
            writer = self.writer(Writer, is_alone=alone)
            writer.commit = self._commit_so_far if alone else None
            yield writer
            writer.finish()
            if alone:
                self.commit(writer.held)
        finally:
            if alone:
                self.rollback()

    def writer(self, kind: type[Writer], *, is_alone: bool = False) -> Writer:
        """For the open transaction."""
        return kind(self._source(), self.graph.cache, self.graph.record, self._begin_in_engine, is_alone=is_alone)

    def _commit_so_far(self, writer: Writer) -> bool:
        """Within a statement that is its own transaction. Returns whether its new edges have kept their rows."""
        writer.finish()
        grown = [table for table, own in writer.version.tables.items() if any(c.kind == "added" for c in own.changes)]
        if self._begun or writer.held:
            self.writable.commit(self.connection(), self._source(), writer.held)
            self._begun = False
        self.start_afresh()
        writer.go_on_with(self._source())
        return all(self.version.table(each).numbers_alike for each in grown if writer.catalog.tables[each].ends)

    def start_afresh(self) -> None:
        """Forget writes that the engine has not seen, and keep the turn."""
        assert not self._begun
        if self._own and self._own.committed:
            self._own.committed.forget_undone()
        self._own = self.graph.committed.begin()

    @contextmanager
    def undisturbed(self) -> Iterator[None]:
        """Keep other writers waiting. What is written inside is undone unless it is committed there."""
        try:
            self.begin()
            yield
        finally:
            self.rollback()

    @contextmanager
    def redrafting(self) -> Iterator["GraphAccess"]:
        """Within `undisturbed`: any number of transactions and bulk copies, which take effect together at the end."""
        if self.writable.is_draft:
            self.rollback()
            yield self
            return
        with self.writable.draft() as draft:
            with self.working_on(draft) as access:
                yield access
            self.writable.replace_with(draft)

    @contextmanager
    def working_on(self, graph: Graph) -> Iterator["GraphAccess"]:
        """An access to a draft or another graph, which is interrupted when this one is."""
        self._other = access = GraphAccess(graph)
        try:
            yield access
        finally:
            access.close()
            self._other = None

    def begin(self, *, explicit: bool = False) -> None:
        """After an error, the caller must roll back. An `explicit` transaction lasts beyond the statement."""
        self.writable.take_turn(self)
        self._own = self.graph.committed.begin()
        self._is_explicit = explicit

    def begin_reading(self) -> None:
        """A transaction that cannot write keeps its snapshot, and lets writers go on."""
        self._read, self._is_explicit = self.graph.enter(self), True

    def commit(self, held: HeldVertex | None = None) -> None:
        self._is_explicit = False
        try:
            if self._begun or held:
                self.writable.commit(self.connection(), self._source(), held)
                self._begun = False
        finally:
            self.rollback()

    def rollback(self) -> None:
        """If this is itself cut short, calling it again does the rest."""
        self.failed = self._is_explicit = False
        self._leave()
        if not isinstance(self.graph, GraphFile):
            return
        if self._begun and self._connection is not None and self._own is not None:
            is_usable = self.graph.roll_back(self._connection, self._own.catalog)
            self._connection = self._connection if is_usable else None
        if self._own and self._own.committed and self._own.catalog is not self._own.committed.catalog:
            self._own.committed.forget_undone()
        self._begun, self._own = False, None
        self.graph.give_turn_back(self)

    def fail(self) -> None:
        """Release all that a statement holds. An open transaction is undone, and accepts nothing but ROLLBACK."""
        failed = self.failed or self._is_explicit
        if self._other is not None:
            self._other.close()
            self._other = None
        self.rollback()
        self.failed = failed

    def close(self) -> None:
        self.rollback()
        if self._connection is not None:
            self.writable.file.disconnect(self._connection)
            self._connection = None

    def _leave(self) -> None:
        self._read = None
        self.graph.leave(self)

    def _source(self) -> Source:
        return Source(self.version, partial(self._ask, self.version), self.graph.part_files)

    def _ask(self, version: Version, table: Table, column: int, question: Callable[[Connection], Any]) -> Any:
        def interruptible(connection: Connection) -> Any:
            try:
                self._asked.add(connection)
                return question(connection)
            finally:
                self._asked.discard(connection)

        if version.committed:  # a writer's, who holds the turn
            return self.writable.ask_now(interruptible)
        return self.graph.ask(version, table, column, interruptible)

    def _begin_in_engine(self) -> Connection:
        connection = self.connection()
        if not self._begun:
            self._begun = True
            self.writable.file.begin(connection)
        return connection
