"""Streams the edges of a CALL into the files of its fragments, without ever holding them all.

Where to cut is known only once every edge has been counted, so the blocks first go to a spool file as they come.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.execution.calls.assembly import EdgeBlock, checked_weights, numbered, require_room, row_bound
from gql.graph import control
from gql.graph.adjacency import Adjacency
from gql.graph.compiled import kernel
from gql.graph.names import VertexNames
from gql.graph.subgraph import Subgraph
from gql.pie.layout import INCOMING, OUTGOING, UNDIRECTED, Label, Layout, property_column, stored_form, write_table
from gql.procedures.distribution import Distribution
from gql.procedures.parameters import Kind
from gql.storage.elements.reader import Reader
from gql.storage.schema.catalog import ElementType, Table
from gql.storage.schema.references import references_to, rows_of
from gql.values import columns
from gql.values.columns import Column

WEIGHT = "weight"
_BLOCK_EDGES = 1 << 18


@dataclass(frozen=True)
class Cutting:
    distribution: Distribution
    folder: Path
    fragment_count: int
    directed: bool
    weight_kind: Kind | None
    # Whether each block's values are maps, of the weight and the properties, rather than just weights.
    edge_properties: bool
    # Whether all the fragments will be loaded into this process.
    stays_here: bool


@dataclass(frozen=True)
class Partitioned:
    layout: Layout
    without_edges: Subgraph
    vertices: ndarray  # the stored vertex that each number stands for
    edge_count: int

    @property
    def vertex_count(self) -> int:
        return self.layout.vertex_count


@dataclass(frozen=True)
class _Spooled:
    source: Table
    target: Table
    type_name: str
    schema: pa.Schema
    size: int


class Partitioner:
    """Takes what an `Assembly` takes."""

    def __init__(self, graph: Reader, cutting: Cutting) -> None:
        self._graph, self._cutting = graph, cutting
        self.forms = tuple({stored_form(form, directed=cutting.directed): None for form in cutting.distribution.forms})
        self._spool = cutting.folder / "spool"
        self._spool.touch()
        self._spooled: list[_Spooled] = []
        self.edge_count = 0
        # For each row of each table: 0 if it is not in the subgraph, else 1 + the entries that it will have.
        self.loads: dict[Table, ndarray] = {}

    def add_vertices(self, table: Table, rows: ndarray) -> None:
        loads = self._loads_of(table)
        loads[rows] = np.maximum(loads[rows], 1)

    def add_edges(self, block: EdgeBlock) -> None:
        self.edge_count += len(block.ends)
        if self._cutting.stays_here:
            require_room(self.edge_count * len(self.forms), self._cutting.weight_kind)
        for start in range(0, len(block.ends), _BLOCK_EDGES):
            control.checkpoint()
            own = slice(start, start + _BLOCK_EDGES)
            self._add(replace(block, ends=block.ends[own], values=None if block.values is None else block.values[own]))

    def finish(self) -> Partitioned:
        cutting, types = self._cutting, self._graph.catalog.types
        names, references, numbers = numbered(self._graph, self.loads)
        edge_names = sorted({each.type_name for each in self._spooled})
        layout = Layout(
            cutting.folder,
            self._bounds(len(names), numbers),
            cutting.directed,
            cutting.weight_kind is not None,
            self.forms,
            tuple(_label(name, types[name] if cutting.distribution.properties else None) for name in names.type_names),
            names.type_starts,
            tuple(_label(name, self._edge_type(name) if cutting.edge_properties else None) for name in edge_names),
        )
        if cutting.distribution.keys:
            self._write_vertices(layout, names, references)
        for type_name, form, entries in self.entries(numbers):
            _distribute(layout, form, edge_names.index(type_name), entries)
        no_edges = Adjacency(np.zeros(len(names) + 1, np.int64), np.empty(0, np.uint32))
        return Partitioned(layout, Subgraph(names, no_edges, directed=cutting.directed), references, self.edge_count)

    def entries(self, numbers: dict[Table, ndarray]) -> Iterator[tuple[str, str, pa.RecordBatch]]:
        """Once: batches for the rows of each form, after the type of their edges and that form."""
        for spooled, batch in self._unspooled():
            sources, targets = (
                numbers[spooled.source].take(batch[0].to_numpy()),
                numbers[spooled.target].take(batch[1].to_numpy()),
            )
            for form, oriented in _oriented(self.forms, sources, targets, batch.drop_columns(["source", "target"])):
                yield spooled.type_name, form, oriented

    def _loads_of(self, table: Table) -> ndarray:
        if table not in self.loads:
            self.loads[table] = np.zeros(row_bound(self._graph, table), np.uint32)
        return self.loads[table]

    def _add(self, block: EdgeBlock) -> None:
        ends = [(block.source, (block.ends >> 32).astype(np.uint32)), (block.target, block.ends.astype(np.uint32))]
        (source, sources), (target, targets) = reversed(ends) if block.reverse else ends
        _add_load(sources, self.forms != (INCOMING,), self._loads_of(source))
        _add_load(targets, self.forms != (OUTGOING,), self._loads_of(target))

        def name_ends(edge: int) -> list[str]:
            both = np.concatenate([references_to(source, sources[[edge]]), references_to(target, targets[[edge]])])
            return list(self._graph.names_of(pa.array(both)).to_pylist())

        batch = pa.record_batch({"source": sources, "target": targets} | self._edge_columns(block, name_ends))
        with self._spool.open("ab") as file:
            size = file.write(batch.serialize())
        self._spooled.append(_Spooled(source, target, block.type_name, batch.schema, size))

    def _edge_type(self, title: str) -> ElementType | None:
        return next(iter(self._graph.catalog.labelled(title, "edge")), None)

    def _edge_columns(self, block: EdgeBlock, name_ends: Callable[[int], list[str]]) -> dict[str, Column]:
        cutting, found, weights = self._cutting, {}, block.values
        if cutting.edge_properties:
            given = {key: columns.unboxed(box) for key, box in columns.map_boxes(block.values).items()}
            weights = given.get(WEIGHT)
            for each in own.plain.values() if (own := self._edge_type(block.type_name)) else ():
                name = property_column(each.name)
                found[name] = each.type.fit(given[name])[0]
        if cutting.weight_kind is not None:
            found[WEIGHT] = checked_weights(weights, cutting.weight_kind, name_ends)
        return found

    def _bounds(self, vertex_count: int, numbers: dict[Table, ndarray]) -> ndarray:
        """Cut where the running total of the loads comes nearest to equal shares."""
        loads = np.zeros(vertex_count, np.int64)
        for table, own in self.loads.items():
            loads[numbers[table][own > 0]] = own[own > 0]
        shares = np.linspace(0, loads.sum(), self._cutting.fragment_count + 1)
        return np.searchsorted(np.cumsum(loads) - loads / 2, shares)

    def _write_vertices(self, layout: Layout, names: VertexNames, references: ndarray) -> None:
        catalog = self._graph.catalog
        for place, label in enumerate(layout.vertex_labels):
            table = catalog.tables[catalog.types[label.name].id]
            rows = rows_of(references[names.type_starts[place] : names.type_starts[place + 1]])
            found = {
                property_column(name): self._graph.values(table, table.type.by_name[name], rows)
                for name, _ in label.properties
            }
            write_table(layout.vertex_file(place), pa.table({"key": names.keys[label.name]} | found))

    def _unspooled(self) -> Iterator[tuple[_Spooled, pa.RecordBatch]]:
        with self._spool.open("rb") as file:
            for each in self._spooled:
                control.checkpoint()
                yield each, pa.ipc.read_record_batch(pa.py_buffer(file.read(each.size)), each.schema)
        self._spool.unlink()


def _label(name: str, described: ElementType | None) -> Label:
    return Label(name, tuple((each.name, str(each.type)) for each in described.plain.values()) if described else ())


def _oriented(
    forms: tuple[str, ...], sources: ndarray, targets: ndarray, rest: pa.RecordBatch
) -> Iterator[tuple[str, pa.RecordBatch]]:
    def entries(rows: ndarray, neighbors: ndarray) -> pa.RecordBatch:
        return pa.record_batch([pa.array(rows), pa.array(neighbors), *rest], ["row", "neighbor", *rest.column_names])

    for form in forms:
        yield form, entries(targets, sources) if form == INCOMING else entries(sources, targets)
        if form == UNDIRECTED:
            yield form, entries(targets, sources).filter(sources != targets)


def _distribute(layout: Layout, form: str, label: int, entries: pa.RecordBatch) -> None:
    destinations = layout.owners(entries["row"].to_numpy())
    entries, start = entries.take(np.argsort(destinations, kind="stable")), 0
    for fid, count in enumerate(np.bincount(destinations).tolist()):
        if count:
            layout.append_edges(fid, form, label, entries[start : start + count])
        start += count


@kernel
def _add_load(rows: ndarray, has_entry: bool, loads: ndarray) -> None:
    for row in rows:
        loads[row] = max(loads[row], 1) + has_entry
