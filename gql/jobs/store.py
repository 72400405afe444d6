"""Job records in the database's SQLite file, results as Arrow files, and sketches beside them."""

import json
import shutil
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from gql.errors import StorageError
from gql.jobs.sketch import Sketch
from gql.storage.disk import checksum, disk_errors, size_of
from gql.storage.folder import Folder, written_whole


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


_NAMES = [each.name for each in fields(JobState)]


class JobStore:
    def __init__(self, folder: Folder, room: int) -> None:
        """Results that will not outlast the process stay in memory, up to `room` bytes in all."""
        self._folder, self._records, self._room = folder, folder.records, room
        self._in_memory: dict[int, pa.Buffer] = {}
        self._lock = threading.Lock()
        self._scratch: Path | None = None  # for new results, when the database is read-only
        cut_off = "the process ended while the job was running"
        self._records.execute(
            "UPDATE jobs SET status = 'FAILED', note = ? WHERE status IN ('QUEUED', 'RUNNING')", [cut_off]
        )
        if not folder.read_only:
            kept = "SELECT task_id FROM jobs WHERE status NOT IN ('FAILED', 'STOPPED')"
            finished = {number for (number,) in self._records.execute(kept)}
            for file in folder.results.glob("*"):
                if not ((stem := file.name.partition(".")[0]).isdigit() and int(stem) in finished):
                    with suppress(OSError):
                        file.unlink()
        self._stored_before = self.last_number() or 0
        self._verified: set[int] = set()

    def add(self, state: JobState) -> int:
        statement = f"INSERT INTO jobs VALUES (NULL{', ?' * (len(_NAMES) - 1)}) RETURNING task_id"
        return int(self._records.execute(statement, _stored(state)[1:])[0][0])

    def update(self, state: JobState) -> None:
        assignments = ", ".join(f"{name} = ?" for name in _NAMES)
        self._records.execute(f"UPDATE jobs SET {assignments} WHERE task_id = ?", [*_stored(state), state.task_id])

    def states(self, number: int | None = None) -> list[JobState]:
        rows = self._records.execute("SELECT * FROM jobs WHERE ?1 IS NULL OR task_id = ?1 ORDER BY task_id", [number])
        try:
            return [JobState(**dict(zip(_NAMES, [*row[:-1], json.loads(row[-1])], strict=True))) for row in rows]
        except (ValueError, TypeError) as error:
            raise self._records.damaged() from error

    def last_number(self) -> int | None:
        number: int | None = self._records.execute("SELECT max(task_id) FROM jobs")[0][0]
        return number

    def remove(self, number: int) -> None:
        self._records.execute("DELETE FROM jobs WHERE task_id = ?", [number])
        self.remove_result(number)

    def remove_result(self, number: int) -> None:
        with self._lock:
            self._in_memory.pop(number, None)
        for file in self._path(number).parent.glob(f"{number}.*"):
            file.unlink(missing_ok=True)

    def write(self, state: JobState, table: pa.Table) -> None:
        """The state gets the file's checksum."""
        is_kept = not (self._folder.is_temporary or self._folder.read_only)
        if not is_kept and (buffer := self._reserved(state.task_id, table)) is not None:
            _write(table, pa.FixedSizeBufferWriter(buffer))
            return
        with disk_errors(), written_whole(self._path(state.task_id), durable=is_kept) as partial:
            _write(table, pa.OSFile(str(partial), "wb"))
            if is_kept:
                state.details["checksum"] = checksum(partial, size_of(partial))
        self._verified.add(state.task_id)

    def read(self, state: JobState) -> pa.Table:
        number, path = state.task_id, self._path(state.task_id)
        if (buffer := self._in_memory.get(number)) is not None:
            return pa.ipc.open_file(memoryview(buffer).toreadonly()).read_all()
        # Damaged offsets would crash the process later.
        with suppress(OSError, pa.ArrowException):
            if number in self._verified or checksum(path, size_of(path)) == state.details.get("checksum"):
                self._verified.add(number)
                return pa.ipc.open_file(pa.memory_map(str(path))).read_all()
        raise StorageError(f"the result of job {number} is missing or damaged; run it again")

    def write_sketch(self, number: int, sketch: Sketch) -> None:
        with written_whole(self._path(number).with_suffix(".sketch"), durable=False) as partial:
            partial.write_bytes(sketch.encoded())

    def read_sketch(self, number: int) -> Sketch:
        try:
            return Sketch.decoded(self._path(number).with_suffix(".sketch").read_bytes())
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

    def _path(self, number: int) -> Path:
        if self._folder.read_only and number > self._stored_before:
            self._scratch = self._scratch or Path(tempfile.mkdtemp(prefix="gql-"))
            return self._scratch / f"{number}.arrow"
        return self._folder.results / f"{number}.arrow"


def _write(table: pa.Table, file: pa.NativeFile) -> None:
    with file, pa.ipc.new_file(file, table.schema) as writer:
        writer.write_table(table)


def _stored(state: JobState) -> list[Any]:
    return [*(getattr(state, name) for name in _NAMES[:-1]), json.dumps(state.details)]
