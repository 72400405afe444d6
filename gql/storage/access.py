"""One session's connection to one graph, and its transactions there."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from gql.storage.catalog import Catalog
from gql.storage.engine import Connection
from gql.storage.graph_file import GraphFile
from gql.storage.reader import Reader
from gql.storage.single import HeldVertex
from gql.storage.snapshot.versions import Version
from gql.storage.snapshot.view import Source
from gql.storage.writer import Writer


class GraphAccess:
    def __init__(self, graph: GraphFile) -> None:
        self.graph = graph
        self._connection: Connection | None = None
        self._prepared_for: Catalog | None = None
        # The state inside the open transaction.
        self._own: Version | None = None
        self._begun = self._is_explicit = False
        self._other: GraphAccess | None = None
        self._spares: set[Connection] = set()
        self.failed = False

    @property
    def in_transaction(self) -> bool:
        return self._own is not None or self.failed

    @property
    def version(self) -> Version:
        return self._own or self.graph.committed

    def connection(self) -> Connection:
        if self._connection is None or not self.graph.file.is_connected(self._connection):
            self._connection = self.graph.connect()
        if self._prepared_for is not (catalog := self.version.catalog):
            self._connection.forget_prepared()
            self._prepared_for = catalog
        return self._connection

    def interrupt(self) -> None:
        for connection in (self._connection, *self._spares.copy()):
            self.graph.file.interrupt(connection)
        if (other := self._other) is not None:
            other.interrupt()

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        self.graph.gate.enter(self)
        try:
            yield Reader(self._source(), self.graph.cache, self.graph.record)
        finally:
            self.graph.gate.leave(self)

    @contextmanager
    def writing(self) -> Iterator[Writer]:
        """One statement: in the open transaction, which the caller must `fail` on an error, or else in its own."""
        alone = self._own is None
        try:
            if alone:
                self.begin()
            self.graph.turn.thread = threading.current_thread()
            writer = Writer(self._source(), self.graph.cache, self.graph.record, self._begin_in_engine, is_alone=alone)
            yield writer
            writer.finish()
            if alone:
                self.commit(writer.held)
        finally:
            if alone:
                self.rollback()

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
        if self.graph.is_draft:
            self.rollback()
            yield self
            return
        with self.graph.draft() as draft:
            with self.working_on(draft) as access:
                yield access
            self.graph.replace_with(draft)

    @contextmanager
    def working_on(self, graph: GraphFile) -> Iterator["GraphAccess"]:
        """An access to a draft or another graph, which is interrupted when this one is."""
        self._other = access = GraphAccess(graph)
        try:
            yield access
        finally:
            access.close()
            self._other = None

    def begin(self, *, explicit: bool = False) -> None:
        """After an error, the caller must roll back. An `explicit` transaction lasts beyond the statement."""
        self.graph.take_turn(self)
        self._own = self.graph.committed.begin()
        self._is_explicit = explicit

    def commit(self, held: HeldVertex | None = None) -> None:
        assert self._own is not None
        self._is_explicit = False
        try:
            if self._begun or held:
                self.graph.commit(self.connection(), self._source(), held)
                self._begun = False
        finally:
            self.rollback()

    def rollback(self) -> None:
        """If this is itself cut short, calling it again does the rest."""
        self.failed = self._is_explicit = False
        if self.graph.turn.holder is not self:
            return
        if self._begun and self._connection is not None and self._own is not None:
            is_usable = self.graph.roll_back(self._connection, self._own.catalog)
            self._connection = self._connection if is_usable else None
        self._begun, self._own = False, None
        self.graph.give_turn_back(self)

    def fail(self) -> None:
        """Release all that a statement holds. An open transaction is undone, and accepts nothing but ROLLBACK."""
        failed = self.failed or self._is_explicit
        if self._other is not None:
            self._other.close()
            self._other = None
        self.graph.gate.leave(self)
        self.rollback()
        self.failed = failed

    def close(self) -> None:
        self.rollback()
        if self._connection is not None:
            self.graph.file.disconnect(self._connection)
            self._connection = None

    def _source(self) -> Source:
        return Source(self.version, self._spare, self.graph.part_files)

    @contextmanager
    def _spare(self) -> Iterator[Connection]:
        self._spares.add(connection := self.graph.connect())
        try:
            yield connection
        finally:
            self._spares.remove(connection)
            self.graph.file.disconnect(connection)

    def _begin_in_engine(self) -> Connection:
        connection = self.connection()
        if not self._begun:
            self._begun = True
            self.graph.file.begin(connection)
        return connection
