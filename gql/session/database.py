"""An open database. All sessions of a process on one path share it: two engines on one file would lose writes."""

import threading
from pathlib import Path

import pyarrow as pa

from gql.graph import forks
from gql.graph.memory_pool import MemoryPool
from gql.jobs.runner import Jobs
from gql.storage.database.folder import Folder
from gql.storage.engine.resources import Resources, spare_address_space
from gql.storage.graphs.registry import Graphs

# By path, and whether read-only. Sessions that only read share the writing one, if that was there first.
_open: dict[tuple[Path, bool], "Database"] = {}
_lock = threading.RLock()


def _forget_inherited() -> None:
    global _open, _lock
    _open, _lock = {}, threading.RLock()


forks.in_child(_forget_inherited)


def _sketch(procedure: str, subgraph: object, table: pa.Table) -> bytes:
    from gql.pictures.sketching import encoded_sketch  # brings numba, which a session without jobs does not need

    return encoded_sketch(procedure, subgraph, table)


class Database:
    def __init__(self, folder: Folder, resources: Resources) -> None:
        self.folder = folder
        spare_address_space()
        try:
            self.graphs = Graphs(folder, resources)
            self.jobs = Jobs(folder, resources.memory_limit, _sketch)
        except BaseException:
            folder.close()
            raise
        self.memory_pool = MemoryPool(resources.memory_limit, self.graphs.cache.shrink)
        self._sessions = 0

    def renew(self) -> None:
        """Before each statement."""
        self.folder.require_in_place()
        if self.folder.read_only:
            self.graphs.renew()

    @classmethod
    def acquire(cls, path: Path | None, resources: Resources, *, read_only: bool, engine: str | None) -> "Database":
        """The first session's resources hold for the engine, the cache and the memory that all share."""
        forks.require_fit_process()
        with forks.at_work, _lock:
            for displaced in [each for each in _open.values() if each.folder.is_displaced]:
                displaced._shut()  # which also lets go of its lock, wherever the folder is now
            database = _open.get((path, False)) or _open.get((path, read_only)) if path else None
            if database is None:
                database = cls(Folder(path, read_only=read_only and path is not None, engine=engine), resources)
                _open[database.folder.path, database.folder.read_only] = database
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
                    self._shut()

    def _shut(self) -> None:
        if _open.get(key := (self.folder.path, self.folder.read_only)) is not self:
            return
        del _open[key]
        try:
            if self.folder.is_displaced:
                self.jobs.stop_all()
            self.jobs.close()
        finally:
            self.graphs.close()
            self.folder.close()
