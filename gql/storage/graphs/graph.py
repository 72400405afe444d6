"""What statements need of a graph to read it, whether this process or another writes it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from gql.errors import Error, StorageError, UnknownNameError
from gql.storage.database.folder import Folder
from gql.storage.database.records import GraphRecord
from gql.storage.engine.connection import Connection
from gql.storage.engine.moments import Moment
from gql.storage.schema.catalog import Table
from gql.storage.snapshot.cache import Cache
from gql.storage.snapshot.files import PartFiles
from gql.storage.snapshot.versions import Version

SNAPSHOTS = "snapshots"

_Answer = TypeVar("_Answer")


class Graph(ABC):
    def __init__(self, record: GraphRecord, path: Path, folder: Folder, cache: Cache) -> None:
        self.record, self.path, self.cache, self.folder = record, path, cache, folder
        self.part_files = PartFiles(folder.path / SNAPSHOTS / str(record.id), read_only=folder.read_only)
        self._gone: Error | None = None
        self.readers: dict[object, Version] = {}

    @property
    @abstractmethod
    def committed(self) -> Version: ...

    @property
    @abstractmethod
    def is_open(self) -> bool:
        """Whether an engine holds memory for it."""

    @abstractmethod
    def enter(self, reader: object) -> Version:
        """The latest version, which stays readable until the reader leaves."""

    def leave(self, reader: object) -> None:
        """It does nothing for one that is not here."""
        if (version := self.readers.pop(reader, None)) is not None:
            self.let_go(version.moment)

    def ask(self, version: Version, table: Table, column: int, question: Callable[[Connection], _Answer]) -> _Answer:
        """Of an engine in which the table's rows and this column are as in the version."""
        assert version.moment is not None
        return version.moment.ask(question)

    @abstractmethod
    def close_if_idle(self) -> None:
        """To free the memory. The next statement that needs the engine opens it again."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def let_go(self, moment: Moment | None) -> None:
        """Free what was held for it, unless it is still needed."""

    def moments_in_use(self) -> list[Moment]:
        return [each.moment for each in list(self.readers.values()) if each.moment]

    def note_dropped(self) -> None:
        self._gone = UnknownNameError(f"the graph {self.record.name} has been dropped; USE another")

    def require_present(self) -> None:
        if self._gone:
            raise type(self._gone)(self._gone.message)

    def missing_error(self) -> Error:
        return StorageError(f"the file of the graph {self.record.name} is missing: {self.path}")

    def unrecorded_error(self) -> Error:
        return StorageError(f"the records of {self.folder.path} are damaged: they do not know of {self.path.name}")
