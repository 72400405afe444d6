"""Job records in the database's SQLite file, results as Arrow files, and sketches beside them."""

import json
import shutil
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from gql.errors import StorageError
from gql.graph.table_parts import Parts
from gql.storage.database.folder import Folder
from gql.storage.disk.durability import checksum, disk_errors, size_of, written_whole


@dataclass
class JobState:
    task_id: int
    graph: str
    procedure: str
    status: str  # QUEUED, RUNNING, FINISHED, FAILED or STOPPED
    progress: float = 0.0
    vertices: int = 0
    edges: int = 0
    rows: int | None = None
    started: str | None = None  # ISO 8601, in UTC
    seconds: float | None = None
    note: str = ""
    # What SHOW JOB leaves out, such as "warnings". Stored as JSON, so that it can grow without a new format.
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def has_ended(self) -> bool:
        return self.status not in ("QUEUED", "RUNNING")


_Decoded = TypeVar("_Decoded")
_CUT_OFF = "the process ended while the job was running"
_NAMES = [each.name for each in fields(JobState)]


class JobStore:
    def __init__(self, folder: Folder, room: int) -> None:
        """Results that will not outlast the process stay in memory, up to `room` bytes in all."""
        self._folder, self._records, self._room = folder, folder.records, room
        self._in_memory: dict[int, pa.Buffer] = {}
        self._lock = threading.Lock()
        self._scratch: Path | None = None  # for new results, when the database is read-only
        # The jobs that a read-only database has started, which hide any that a writer gives the same numbers.
        self._own: dict[int, JobState] = {}
        self._last_own = 0
        if not folder.read_only:
            unfinished = "status IN ('QUEUED', 'RUNNING')"
            self._records.execute(f"UPDATE jobs SET status = 'FAILED', note = ? WHERE {unfinished}", [_CUT_OFF])
            kept = "SELECT task_id FROM jobs WHERE status NOT IN ('FAILED', 'STOPPED')"
            finished = {number for (number,) in self._records.execute(kept)}
            for file in folder.results.glob("*"):
                if not ((stem := file.name.partition(".")[0]).isdigit() and int(stem) in finished):
                    with suppress(OSError):
                        file.unlink()
        self._verified: set[int] = set()

    def add(self, state: JobState) -> int:
        if self._folder.read_only:
            (highest,) = self._records.execute("SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = 'jobs'")[
                0
            ]
            self._last_own = number = max(highest, self._last_own) + 1
            self._own[number] = replace(state, task_id=number)
            return number
        statement = f"INSERT INTO jobs VALUES (NULL{', ?' * (len(_NAMES) - 1)}) RETURNING task_id"
        return int(self._records.execute(statement, _stored(state)[1:])[0][0])

    def update(self, state: JobState) -> None:
        if self._folder.read_only:
            self._own[state.task_id] = state
            return
        self._folder.require_in_place()
        assignments = ", ".join(f"{name} = ?" for name in _NAMES)
        self._records.execute(f"UPDATE jobs SET {assignments} WHERE task_id = ?", [*_stored(state), state.task_id])

    def states(self, number: int | None = None) -> list[JobState]:
        if not self._folder.read_only:
            return self._recorded(number)
        has_writer = self._folder.has_writer  # asked first, since it records the end of its jobs before it leaves
        elsewhere = {"status": "RUNNING", "note": "in another process"}
        unfinished: dict[str, Any] = elsewhere if has_writer else {"status": "FAILED", "note": _CUT_OFF}
        found = {
            each.task_id: each if each.has_ended else replace(each, **unfinished) for each in self._recorded(number)
        }
        found |= {key: each for key, each in self._own.copy().items() if number in (None, key)}
        return [each for _, each in sorted(found.items())]

    def _recorded(self, number: int | None) -> list[JobState]:
        rows = self._records.execute("SELECT * FROM jobs WHERE ?1 IS NULL OR task_id = ?1 ORDER BY task_id", [number])
        try:
            return [JobState(**dict(zip(_NAMES, [*row[:-1], json.loads(row[-1])], strict=True))) for row in rows]
        except (ValueError, TypeError) as error:
            raise self._records.damaged() from error

    def last_number(self) -> int | None:
        number: int | None = self._records.execute("SELECT max(task_id) FROM jobs")[0][0]
        return max(self._own.copy(), default=number)

    def remove(self, number: int) -> None:
        if not self._folder.read_only:
            self._records.execute("DELETE FROM jobs WHERE task_id = ?", [number])
        self.remove_result(number)
        self._own.pop(number, None)

    def remove_result(self, number: int) -> None:
        with self._lock:
            self._in_memory.pop(number, None)
        if number in self._own or not (self._folder.read_only or self._folder.is_displaced):
            for file in self._path(number).parent.glob(f"{number}.*"):
                file.unlink(missing_ok=True)

    def write(self, state: JobState, table: pa.Table | Parts) -> None:
        """The state gets the file's checksum, or those of the parts."""
        is_kept = not (self._folder.is_temporary or self._folder.read_only)
        self._folder.require_in_place()
        if isinstance(table, Parts):
            state.details["parts"] = checksums = []
            for file, path in zip(table.files, self._part_paths(state.task_id, len(table.files)), strict=True):
                with disk_errors(), written_whole(path, durable=is_kept) as partial:
                    shutil.move(file, partial)
                    checksums.append(checksum(partial, size_of(partial)) if is_kept else None)
            self._verified.add(state.task_id)
            return
        if not is_kept and (buffer := self._reserved(state.task_id, table)) is not None:
            _write(table, pa.FixedSizeBufferWriter(buffer))
            return
        with disk_errors(), written_whole(self._path(state.task_id), durable=is_kept) as partial:
            _write(table, pa.OSFile(str(partial), "wb"))
            if is_kept:
                state.details["checksum"] = checksum(partial, size_of(partial))
        self._verified.add(state.task_id)

    def read(self, state: JobState) -> pa.Table | Parts:
        number, path, in_parts = state.task_id, self._path(state.task_id), state.details.get("parts")
        if (buffer := self._in_memory.get(number)) is not None:
            return pa.ipc.open_file(memoryview(buffer).toreadonly()).read_all()
        paths = self._part_paths(number, len(in_parts)) if in_parts else [path]
        expected = in_parts or [state.details.get("checksum")]
        # Damaged offsets would crash the process later.
        with suppress(OSError, pa.ArrowException):
            if number in self._verified or [checksum(each, size_of(each)) for each in paths] == expected:
                self._verified.add(number)
                table = (parts := Parts(paths)).table
                return parts if in_parts else table
        raise StorageError(f"the result of job {number} is missing or damaged; run it again")

    def write_sketch(self, number: int, sketch: bytes) -> None:
        with written_whole(self._path(number).with_suffix(".sketch"), durable=False) as partial:
            partial.write_bytes(sketch)

    def read_sketch(self, number: int, decode: Callable[[bytes], _Decoded]) -> _Decoded:
        try:
            return decode(self._path(number).with_suffix(".sketch").read_bytes())
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise StorageError(f"the sketch of job {number}'s subgraph is missing or damaged; run it again") from error

    def close(self) -> None:
        self._in_memory.clear()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _reserved(self, number: int, table: pa.Table) -> pa.Buffer | None:
        """Memory for a copy of the table, if there is room. A user's procedure may still change the original."""
        _write(table, counter := pa.MockOutputStream())
        with self._lock:
            if counter.size() + sum(each.size for each in self._in_memory.values()) <= self._room:
                self._in_memory[number] = pa.py_buffer(np.empty(counter.size(), np.uint8))  # numpy asks for huge pages
            return self._in_memory.get(number)

    def _part_paths(self, number: int, count: int) -> list[Path]:
        return [self._path(number).with_suffix(f".{place}.arrow") for place in range(count)]

    def _path(self, number: int) -> Path:
        if number in self._own:
            self._scratch = self._scratch or Path(tempfile.mkdtemp(prefix="gql-"))
            return self._scratch / f"{number}.arrow"
        return self._folder.results / f"{number}.arrow"


def _write(table: pa.Table, file: pa.NativeFile) -> None:
    with file, pa.ipc.new_file(file, table.schema) as writer:
        writer.write_table(table)


def _stored(state: JobState) -> list[Any]:
    return [*(getattr(state, name) for name in _NAMES[:-1]), json.dumps(state.details)]
