"""An open database. All sessions of a process on one path share it: two engines on one file would lose writes."""

import threading
from pathlib import Path

from gql.errors import StorageError
from gql.graph import forks
from gql.jobs.runner import Jobs
from gql.storage.folder import Folder
from gql.storage.graphs import Graphs
from gql.storage.resources import Resources, spare_address_space

_open: dict[Path, "Database"] = {}
_lock = threading.RLock()


def _forget_inherited() -> None:
    global _open, _lock
    _open, _lock = {}, threading.RLock()


forks.in_child(_forget_inherited)


class Database:
    def __init__(self, folder: Folder, resources: Resources) -> None:
        self.folder = folder
        spare_address_space()
        try:
            self.graphs = Graphs(folder, resources)
            self.jobs = Jobs(folder, resources.memory_limit)
        except BaseException:
            folder.close()
            raise
        self._sessions = 0

    @classmethod
    def acquire(cls, path: Path | None, resources: Resources, *, read_only: bool, engine: str | None) -> "Database":
        """The first session's resources hold for the engine and the cache."""
        forks.require_fit_process()
        with forks.at_work, _lock:
            database = _open.get(path) if path else None
            if database is None:
                database = cls(Folder(path, read_only=read_only and path is not None, engine=engine), resources)
                _open[database.folder.path] = database
            elif database.folder.read_only and not read_only:
                raise StorageError(f"{path} is open read-only in this process; close those sessions to write to it")
            else:
                database.folder.require_engine(engine)
            database._sessions += 1
            return database

    def release(self) -> None:
        """The last session waits for the running jobs, and closes everything."""
        try:
            if self._sessions == 1:
                self.jobs.wait_for_all()
        finally:
            with _lock:
                self._sessions -= 1
                if not self._sessions:
                    del _open[self.folder.path]
                    try:
                        self.jobs.close()
                    finally:
                        self.graphs.close()
                        self.folder.close()
