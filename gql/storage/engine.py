"""The only module that touches the storage engine. Its messages end here, as errors of our own.

Queries given to it hold generated names and numbers; every other value travels as a parameter.
"""

import importlib
import importlib.util
import shutil
import sys
from bisect import bisect_right
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from gql.errors import ArgumentError, ConstraintError, Error, Interrupted, LimitError, StorageError, UnsupportedError
from gql.storage.disk import DISK_FULL, size_of
from gql.storage.kuzu_guard import KuzuGuard
from gql.storage.resources import Resources

ENGINES = ("ladybug", "kuzu")

_ROWS_PER_CHUNK = 1 << 18
_MOST_PREPARED = 256
# The engine binds an integer at its narrowest width, and a statement prepared for one width misreads another.
_INTEGER_WIDTHS = (-(2**31), -(2**15), -(2**7), 2**7, 2**8, 2**15, 2**16, 2**31, 2**32)

Parameters = Mapping[str, Any] | None


def check_engine(name: str) -> None:
    if name not in ENGINES:
        raise ArgumentError(f"engine must be 'ladybug' or 'kuzu', not {name!r}")
    if any(other in sys.modules for other in ENGINES if other != name):
        raise UnsupportedError(f"this process has already loaded another engine; {name} needs a process of its own")
    if importlib.util.find_spec(name) is None:
        raise UnsupportedError(f"the engine {name} is not installed; install gql with the extra [kuzu]")


def _translated(message: str) -> Error:
    said = message.lower()
    if "interrupted" in said[:40]:
        error: Error = Interrupted("stopped on request")
    elif "duplicated primary key" in said[:60]:
        error = ConstraintError("a vertex with this key exists already")
    elif "maximum database size" in said or "no more frame groups" in said:
        error = LimitError("the graph's file has reached the largest size that this process can map")
    elif "buffer manager" in said[:40] or "bad_alloc" in said[:40]:
        error = LimitError("the statement needs more memory than memory_limit allows; narrow it, or raise the limit")
    elif "no space left" in said:
        error = StorageError(DISK_FULL)
    elif said.startswith("io exception"):
        error = StorageError("the graph's files cannot be read or written")
    else:
        error = StorageError("the storage engine failed")
    error.__cause__ = RuntimeError(message)
    return error


def _not_opened(path: Path, message: str) -> Error:
    said = message.lower()
    if "mmap" in said or "temporarily unavailable" in said:
        return LimitError(f"there is not enough memory to open {path}; end the transactions on other graphs")
    if "permission denied" in said or "read-only file system" in said:
        return StorageError(f"cannot open {path}: permission denied")
    if "no space left" in said or not shutil.disk_usage(path.parent).free:
        return StorageError(DISK_FULL)
    return StorageError(f"cannot open {path}: the file is damaged or cannot be read")


class EngineFile:
    """It checkpoints only when told to, and after a bulk copy."""

    def __init__(self, engine: str, path: Path, resources: Resources, *, read_only: bool) -> None:
        check_engine(engine)
        self._module, self._is_kuzu = importlib.import_module(engine), engine == "kuzu"
        # A kill can leave half a commit at the end of the log. Kuzu passes over that without being asked.
        options = {} if self._is_kuzu else {"throw_on_wal_replay_failure": False}
        try:
            self._database = self._module.Database(
                path,
                read_only=read_only,
                buffer_pool_size=resources.buffer_pool,
                max_db_size=resources.largest_file(size_of(path)),
                max_num_threads=resources.threads,
                auto_checkpoint=False,
                **options,
            )
        except Exception as error:  # a damaged file can raise nearly anything
            raise _not_opened(path, str(error)) from error
        connection = self.connect()
        connection.run("CALL force_checkpoint_on_close=false")
        connection.close()

    def connect(self) -> "Connection":
        return Connection(self._module.Connection(self._database), self._is_kuzu)

    def close(self) -> None:
        self._database.close()


class Connection:
    """One thread at a time, but for `interrupt`."""

    def __init__(self, wrapper: Any, is_kuzu: bool) -> None:
        self._wrapper = wrapper
        # The Python wrapper keeps every prepared statement, with any table given to it, until it is closed.
        self._native = wrapper._connection
        self._guard = KuzuGuard(self.rows) if is_kuzu else None
        self.can_be_direct = not is_kuzu
        # Kuzu's DETACH DELETE can leave edges behind.
        self.detaches_edges = not is_kuzu
        # After a SET that was rolled back, Kuzu finds conflicts that are none, or crashes.
        self.undoes_writes = not is_kuzu
        self._arrow_options = (_ROWS_PER_CHUNK,) if is_kuzu else (_ROWS_PER_CHUNK, False)
        self._prepared: dict[tuple[Any, ...], Any] = {}

    def run(self, query: str, parameters: Parameters = None) -> None:
        self._execute(query, parameters).close()

    def rows(self, query: str, parameters: Parameters = None) -> list[tuple[Any, ...]]:
        result = self._execute(query, parameters)
        try:
            return [tuple(result.getNext()) for _ in range(result.getNumTuples())]
        finally:
            result.close()

    def table(self, query: str, parameters: Parameters = None, *, direct: bool = False) -> pa.Table:
        """`direct` is about three times as fast, but takes no parameters, gives nulls as zeros, and returns nothing
        for the plain offsets of both ends of an edge."""
        result = self._execute(query, parameters, direct)
        try:
            return result.getAsArrow(*self._arrow_options)
        except MemoryError:
            raise _translated("bad_alloc") from None
        finally:
            result.close()

    def forget_prepared(self) -> None:
        """Needed once tables have changed."""
        self._prepared.clear()

    def interrupt(self) -> None:
        self._native.interrupt()

    def close(self) -> None:
        self._prepared.clear()
        self._wrapper.close()

    def _execute(self, query: str, parameters: Parameters, direct: bool = False) -> Any:
        if self._guard:
            self._guard.check(query, (parameters or {}).values())
        try:
            if parameters:
                result = self._native.execute(self._prepare(query, parameters), parameters)
            else:
                result = self._native.query_as_arrow(query, _ROWS_PER_CHUNK) if direct else self._native.query(query)
        except (RuntimeError, MemoryError) as error:
            raise _translated(str(error)) from error
        if not result.isSuccess():
            message = result.getErrorMessage()
            result.close()
            self._prepared.clear()  # one of them may be what failed
            raise _translated(message)
        return result

    def _prepare(self, query: str, parameters: Mapping[str, Any]) -> Any:
        types = [
            bisect_right(_INTEGER_WIDTHS, each) if type(each) is int else type(each) for each in parameters.values()
        ]
        key = (query, *types)
        if key in self._prepared:
            return self._prepared[key]
        prepared = self._native.prepare(query, parameters)
        if pa.Table not in types:
            if len(self._prepared) >= _MOST_PREPARED:
                self._prepared.clear()
            self._prepared[key] = prepared
        return prepared
