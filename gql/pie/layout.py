"""A subgraph cut into fragments, as files in a work folder.

Each fragment owns a range of the vertices, in vertex order. For each form of the edges and each edge label it has one
Arrow stream, with the columns `row` (its own vertex), `neighbor`, perhaps `weight`, and the label's properties.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

OUTGOING, INCOMING, UNDIRECTED = "outgoing", "incoming", "undirected"


def property_column(name: str) -> str:
    """Keeps properties apart from the other columns."""
    return "." + name


def stored_form(form: str, *, directed: bool) -> str:
    return form if directed else UNDIRECTED


@dataclass(frozen=True)
class Label:
    name: str
    properties: tuple[tuple[str, str], ...] = ()  # name and data type


@dataclass(frozen=True, eq=False)
class Layout:
    folder: Path
    bounds: np.ndarray  # fragment i owns the vertices from bounds[i] up to bounds[i + 1]
    directed: bool
    weighted: bool
    forms: tuple[str, ...]
    vertex_labels: tuple[Label, ...]
    label_starts: np.ndarray  # likewise, the vertices of each label
    edge_labels: tuple[Label, ...]

    @property
    def fragment_count(self) -> int:
        return len(self.bounds) - 1

    @property
    def vertex_count(self) -> int:
        return int(self.bounds[-1])

    def owners(self, numbers: np.ndarray) -> np.ndarray:
        if self.fragment_count > 8:
            return (np.searchsorted(self.bounds, numbers, side="right") - 1).astype(np.uint16)
        return sum((numbers >= bound for bound in self.bounds[1:-1].tolist()), np.zeros(len(numbers), np.uint16))

    def append_edges(self, fid: int, form: str, label: int, batch: pa.RecordBatch) -> None:
        # Opened anew each time, since a thousand fragments would use up the file descriptors.
        with self._edge_file(fid, form, label).open("ab") as file:
            if file.tell() == 0:
                file.write(batch.schema.serialize())
            file.write(batch.serialize())

    def edges(self, fid: int, form: str) -> Iterator[tuple[int, pa.Table]]:
        """By label, leaving out those without edges here."""
        for label in range(len(self.edge_labels)):
            if (file := self._edge_file(fid, form, label)).exists():
                yield label, read_table(file)

    def vertex_file(self, label: int) -> Path:
        """With the column `key` and the label's properties, in vertex order."""
        return self.folder / f"vertices-{label}.arrows"

    def _edge_file(self, fid: int, form: str, label: int) -> Path:
        return self.folder / f"{form}-{fid}-{label}.arrows"


def write_table(file: Path, table: pa.Table) -> None:
    with pa.OSFile(str(file), "wb") as sink, pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)


def read_table(file: Path) -> pa.Table:
    """Only the pages that are used take memory."""
    with pa.memory_map(str(file)) as source:
        return pa.ipc.open_stream(source).read_all()
