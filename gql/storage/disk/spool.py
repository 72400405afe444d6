"""Holds the rows of a load until all of them have been checked."""

import mmap
import tempfile
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa

from gql.graph import control
from gql.storage.disk.durability import disk_errors

_BYTES_IN_MEMORY = 32 << 20


class Spool:
    """Beyond `_BYTES_IN_MEMORY` they go to a file without a name, of which not even a kill leaves anything."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._batches: list[pa.RecordBatch] = []
        self._file: IO[bytes] | None = None
        self._writer: pa.ipc.RecordBatchStreamWriter | None = None

    def add(self, batch: pa.RecordBatch) -> None:
        self._batches.append(batch)
        if self._writer is None and sum(each.nbytes for each in self._batches) <= _BYTES_IN_MEMORY:
            return
        with disk_errors():
            if self._writer is None:
                self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
                self._writer = pa.ipc.new_stream(self._file, batch.schema)
            while self._batches:
                self._writer.write_batch(self._batches.pop(0))

    def table(self) -> pa.Table:
        """After at least one batch, and only once."""
        if self._file is None:
            return pa.Table.from_batches(self._batches)
        with disk_errors(), self._file:
            self._file.flush()
            mapped = mmap.mmap(self._file.fileno(), 0, access=mmap.ACCESS_READ)
        return pa.ipc.open_stream(pa.py_buffer(mapped)).read_all()


def filtered(rows: pa.Table, kept: np.ndarray, folder: Path) -> pa.Table:
    if kept.all():
        return rows
    spool, start = Spool(folder), 0
    for batch in rows.to_batches():
        control.checkpoint()
        spool.add(batch.filter(kept[start : start + len(batch)]))
        start += len(batch)
    return spool.table()
