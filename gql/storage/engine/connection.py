"""The only module that touches the storage engine. Its messages end here, as errors of our own.

Queries given to it hold generated names and numbers; every other value travels as a parameter.
"""

import importlib
import importlib.util
import os
import sys
import threading
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from gql.errors import ArgumentError, StorageError, UnsupportedError
from gql.storage.disk import recovery
from gql.storage.disk.checksums import CheckFile
from gql.storage.disk.durability import size_of, sync
from gql.storage.engine import messages
from gql.storage.engine.kuzu_guard import KuzuGuard
from gql.storage.engine.resources import Resources
from gql.storage.engine.update_memory import Target, target_of

ENGINES = ("ladybug", "kuzu")

_ROWS_PER_CHUNK = 1 << 18
_MOST_PREPARED = 256
# The engine binds an integer at its narrowest width, and a statement prepared for one width misreads another.
_INTEGER_WIDTHS = (-(2**31), -(2**15), -(2**7), 2**7, 2**8, 2**15, 2**16, 2**31, 2**32)

Parameters = Mapping[str, Any] | None
Rows = list[tuple[Any, ...]]


def check_engine(name: str) -> None:
    if name not in ENGINES:
        raise ArgumentError(f"engine must be 'ladybug' or 'kuzu', not {name!r}")
    if any(other in sys.modules for other in ENGINES if other != name):
        raise UnsupportedError(f"this process has already loaded another engine; {name} needs a process of its own")
    if importlib.util.find_spec(name) is None:
        raise UnsupportedError(f"the engine {name} is not installed; install gql with the extra [kuzu]")


def storage_version(name: str) -> int:
    """Of the engine that is installed. This loads it."""
    return int(_loaded(name).storage_version)


def _loaded(name: str) -> Any:
    check_engine(name)
    try:
        module = importlib.import_module(name)
        module.storage_version  # noqa: B018  # Ladybug loads its library only when asked for something
    except (ImportError, OSError, RuntimeError) as error:
        raise messages.loading_error(name, str(error)) from error
    return module


@dataclass(frozen=True)
class Engines:
    """Opens the files of one graph."""

    name: str
    resources: Resources
    before_opening: Callable[[], None]

    @property
    def lock_out_writers(self) -> bool:
        """Whether a file that one process reads cannot be written by another."""
        return self.name == "kuzu"

    def open(self, path: Path, *, read_only: bool = False, shown: Path | None = None) -> "EngineFile":
        """Even if `read_only`, a torn end is cut off the log. Messages name the path that is `shown`."""
        self.before_opening()
        return EngineFile(self.name, path, self.resources, read_only, shown or path)


class EngineFile:
    """It checkpoints only when told to."""

    def __init__(self, engine: str, path: Path, resources: Resources, read_only: bool, shown: Path) -> None:
        self._module, self._is_kuzu = _loaded(engine), engine == "kuzu"
        self._path, self.resources = shown, resources
        if (stored := recovery.stored_version(path)) > self._module.storage_version:
            raise messages.newer_storage_error(shown, engine, stored, self._module.storage_version)
        self._database = self._recovered(path, read_only)

    def connect(self) -> "Connection":
        return Connection(partial(self._module.Connection, self._database), self._is_kuzu)

    def close(self) -> None:
        self._database.close()

    def _recovered(self, path: Path, read_only: bool) -> Any:
        if self._is_kuzu:
            return self._opened_by_kuzu(path, read_only)
        for log, end in recovery.torn_logs(path).items():
            os.truncate(log, end)
        try:
            return self._opened(path, read_only, throw_on_wal_replay_failure=True)
        except StorageError as error:
            if not messages.is_unreadable_record(str(error.__cause__)):
                raise
        # A power failure can leave a record at its full length, with other bytes. The check file has vouched for
        # what was acknowledged.
        return self._opened(path, read_only, throw_on_wal_replay_failure=False)

    def _opened_by_kuzu(self, path: Path, read_only: bool) -> Any:
        """Kuzu cannot be told to report a failure to read its log. So it gets none that might not fit in memory, and
        what it cuts off against the word of the check file is put back."""
        log = recovery.log_of(path)
        if size_of(log) > self.resources.buffer_pool // 2:
            raise messages.replay_memory_error(self._path)
        acknowledged = 0 if read_only else CheckFile(path, log).noted_log_size()
        content = log.read_bytes() if acknowledged else b""
        try:
            database = self._opened(path, read_only)
            if size_of(log) < acknowledged:
                database.close()
                raise messages.replay_memory_error(self._path)
        finally:
            if (left := size_of(log)) < acknowledged:
                with open(log, "ab") as file:
                    file.write(content[left:])
                sync(log)
        return database

    def _opened(self, path: Path, read_only: bool, **options: bool) -> Any:
        try:
            database = self._module.Database(
                path,
                read_only=read_only,
                buffer_pool_size=self.resources.buffer_pool,
                max_db_size=self.resources.largest_file(size_of(path)),
                max_num_threads=self.resources.threads,
                auto_checkpoint=False,
                **options,
            )
        except Exception as error:  # a damaged file can raise nearly anything
            raise messages.opening_error(self._path, str(error), has_log=bool(recovery.logs_of(path))) from error
        connection = Connection(partial(self._module.Connection, database), self._is_kuzu)
        connection.run("CALL force_checkpoint_on_close=false")
        connection.close()
        return database


class Connection:
    """One thread at a time, but for `interrupt`."""

    def __init__(self, connect: Callable[[], Any], is_kuzu: bool) -> None:
        self._connect, self._wrapper = connect, connect()
        # The Python wrapper keeps every prepared statement, with any table given to it, until it is closed.
        self._native = self._wrapper._connection
        self._guard = KuzuGuard(self.rows) if is_kuzu else None
        self._can_be_direct = self.can_put_off_index = not is_kuzu
        self._closing, self._is_closed = threading.RLock(), False
        # Kuzu's DETACH DELETE can leave edges behind.
        self.detaches_edges = not is_kuzu
        # After a SET that was rolled back, Kuzu finds conflicts that are none, or crashes.
        self.undoes_writes = not is_kuzu
        # A checkpoint that holds both changed lists and new rows of a table gives the new rows the lists of others.
        self.mixes_up_changed_lists = is_kuzu
        self._arrow_options = () if is_kuzu else (False,)
        self._prepared: dict[tuple[Any, ...], Any] = {}
        self._times_prepared = 0
        # How many rows the latest transaction has set, at most.
        self.updated: dict[Target, int] = {}

    def run(self, query: str, parameters: Parameters = None) -> None:
        self._execute(query, parameters).close()

    def rows(self, query: str, parameters: Parameters = None) -> Rows:
        result = self._execute(query, parameters)
        try:
            return [tuple(result.getNext()) for _ in range(result.getNumTuples())]
        finally:
            result.close()

    def table(self, query: str, parameters: Parameters = None, *, direct: bool = False) -> pa.Table:
        """`direct` is about three times as fast, but takes no parameters, gives nulls as zeros, and returns nothing
        for the plain offsets of both ends of an edge."""
        direct = direct and self._can_be_direct
        result = self._execute(query, parameters, direct)
        try:
            # Each chunk gets room for this many rows, however few it has.
            rows = _ROWS_PER_CHUNK if direct else min(_ROWS_PER_CHUNK, max(result.getNumTuples(), 1))
            return result.getAsArrow(rows, *self._arrow_options)
        except MemoryError:
            raise messages.statement_error("bad_alloc") from None
        finally:
            result.close()

    def forget_prepared(self) -> None:
        """Needed once tables have changed."""
        self._prepared.clear()

    def interrupt(self) -> None:
        with self._closing:
            if not self._is_closed:
                self._native.interrupt()

    def close(self) -> None:
        with self._closing:
            self._is_closed = True
        self._prepared.clear()
        self._wrapper.close()

    def _execute(self, query: str, parameters: Parameters, direct: bool = False) -> Any:
        if self._guard:
            if self._times_prepared > _MOST_PREPARED and not self._guard.in_transaction:
                self._renew()
            self._guard.check(query, (parameters or {}).values())
        if " SET " in query:
            self._note_update(query, parameters or {})
        elif query == "BEGIN TRANSACTION":
            self.updated.clear()
        try:
            if parameters:
                result = self._native.execute(self._prepare(query, parameters), parameters)
            else:
                result = self._native.query_as_arrow(query, _ROWS_PER_CHUNK) if direct else self._native.query(query)
        except (RuntimeError, MemoryError) as error:
            raise messages.statement_error(str(error)) from error
        if not result.isSuccess():
            message = result.getErrorMessage()
            result.close()
            self._prepared.clear()  # one of them may be what failed
            raise messages.statement_error(message)
        return result

    def _note_update(self, query: str, parameters: Mapping[str, Any]) -> None:
        rows = max((len(each) for each in parameters.values() if type(each) is pa.Table), default=1)
        target = target_of(query)
        self.updated[target] = self.updated.get(target, 0) + rows

    def _renew(self) -> None:
        """Kuzu keeps each plan as long as the connection. The old one is not closed, since `interrupt` may have it."""
        self._prepared.clear()
        self._wrapper = self._connect()
        self._native, self._times_prepared = self._wrapper._connection, 0

    def _prepare(self, query: str, parameters: Mapping[str, Any]) -> Any:
        types = [
            bisect_right(_INTEGER_WIDTHS, each) if type(each) is int else type(each) for each in parameters.values()
        ]
        key = (query, *types)
        if key in self._prepared:
            return self._prepared[key]
        prepared = self._native.prepare(query, parameters)
        self._times_prepared += 1
        if pa.Table not in types:
            if len(self._prepared) >= _MOST_PREPARED:
                self._prepared.clear()
            self._prepared[key] = prepared
        return prepared
