"""A table that stays in Arrow files, since it may be larger than this process."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

_BYTES_PER_BATCH = 4 << 20


@dataclass(frozen=True, eq=False)
class Parts:
    files: list[Path]

    @property
    def table(self) -> pa.Table:
        """Only the pages that are read take memory."""
        return pa.concat_tables(map(mapped, self.files))

    @property
    def num_rows(self) -> int:
        return len(self.table)

    def batches(self) -> Iterator[pa.Table]:
        """Each is read by itself, so that those before it take no memory."""
        for path in self.files:
            with pa.OSFile(str(path)) as file:
                reader = pa.ipc.open_file(file)
                for place in range(reader.num_record_batches):
                    yield pa.Table.from_batches([reader.get_batch(place)])


def write_part(path: Path, table: pa.Table) -> None:
    with pa.OSFile(str(path), "wb") as file, pa.ipc.new_file(file, table.schema) as writer:
        writer.write_table(table, max(len(table) * _BYTES_PER_BATCH // max(table.nbytes, 1), 1))


def mapped(path: Path) -> pa.Table:
    return pa.ipc.open_file(pa.memory_map(str(path))).read_all()
