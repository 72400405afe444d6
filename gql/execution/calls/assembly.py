"""Collects the vertices and edges of a CALL as rows of tables, and numbers them into a `Subgraph`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.errors import ArgumentError, DataTypeError
from gql.graph import control, csr
from gql.graph.adjacency import Adjacency
from gql.graph.compiled import kernel
from gql.graph.names import VertexNames
from gql.graph.parallel import even_chunks, run_chunks
from gql.graph.subgraph import Subgraph
from gql.procedures.parameters import Kind
from gql.storage.elements.reader import Reader
from gql.storage.schema.catalog import Table
from gql.storage.schema.references import references_to
from gql.storage.snapshot.changes import LOW_HALF
from gql.values import columns, kinds, ordering
from gql.values.columns import Column, numpy_of

_BYTES_PER_EDGE_WHILE_BUILDING = 20


@dataclass(frozen=True)
class Extracted:
    subgraph: Subgraph
    vertices: ndarray  # the stored vertex that each number stands for
    edge_values: Column | None = None

    @property
    def nbytes(self) -> int:
        return self.subgraph.nbytes + self.vertices.nbytes + (self.edge_values.nbytes if self.edge_values else 0)


@dataclass(frozen=True)
class EdgeBlock:
    source: Table
    target: Table
    type_name: str
    ends: ndarray  # source row × 2^32 + target row
    values: Column | None
    reverse: bool = False

    def mirrored(self) -> "EdgeBlock":
        """The other way round, without the loops."""
        others = np.flatnonzero((self.ends >> 32 != self.ends & LOW_HALF) | (self.source is not self.target))
        values = None if self.values is None else self.values.take(others)
        return replace(self, ends=self.ends[others], values=values, reverse=not self.reverse)


class Assembly:
    def __init__(self, graph: Reader, *, directed: bool, value_kind: Kind | None) -> None:
        self._graph, self._directed, self._value_kind = graph, directed, value_kind
        self._vertices: list[tuple[Table, ndarray]] = []
        self._blocks: list[EdgeBlock] = []
        self._edge_count = 0

    def add_vertices(self, table: Table, rows: ndarray) -> None:
        self._vertices.append((table, rows))

    def add_edges(self, block: EdgeBlock) -> None:
        """Their ends join the vertices."""
        if len(block.ends):
            block.ends.flags.writeable = False  # as the snapshot's are, so that the kernels compile once
            self._blocks.append(block)
        self._edge_count += len(block.ends)
        require_room(self._edge_count, self._value_kind)

    def finish(self) -> Extracted:
        vertices, references, numbers = self._numbered()
        type_names = sorted({block.type_name for block in self._blocks}) or [""]
        types = None
        if len(type_names) > 1:
            codes = np.array([type_names.index(block.type_name) for block in self._blocks], np.uint16)
            types = np.repeat(codes, [len(block.ends) for block in self._blocks])
        values = columns.concat([block.values for block in self._blocks if block.values is not None])
        sources, targets = self._renumbered(numbers)
        edges = NumberedEdges(sources, targets, types, values)
        rows, edge_values = rows_by_target(len(vertices), edges, self._value_kind, vertices.name)
        subgraph = Subgraph(
            vertices, rows, directed=self._directed, edge_types=type_names, partition_num=self._graph.partition_num
        )
        return Extracted(subgraph, references, edge_values)

    def _numbered(self) -> tuple[VertexNames, ndarray, dict[Table, ndarray]]:
        tables = {table for table, _ in self._vertices} | {end for b in self._blocks for end in (b.source, b.target)}
        used = {table: np.zeros(row_bound(self._graph, table), bool) for table in tables}
        for table, rows in self._vertices:
            used[table][rows] = True

        def mark(place: int, _: int) -> None:
            block = self._blocks[place]
            _mark(block.ends, used[block.source], used[block.target])

        if not all(each.all() for each in used.values()):
            run_chunks(mark, even_chunks(len(self._blocks), 1))
        return numbered(self._graph, used)

    def _renumbered(self, numbers: dict[Table, ndarray]) -> tuple[ndarray, ndarray]:
        """Uses up the blocks, so that their memory is free before the rows are built."""
        blocks, self._blocks = dict(enumerate(self._blocks)), []
        starts = np.cumsum([0, *(len(block.ends) for block in blocks.values())])
        sources, targets = np.empty(starts[-1], np.uint32), np.empty(starts[-1], np.uint32)

        def renumber(place: int, _: int) -> None:
            block, own = blocks.pop(place), slice(starts[place], starts[place + 1])
            outputs = (targets[own], sources[own]) if block.reverse else (sources[own], targets[own])
            _renumber(block.ends, numbers[block.source], numbers[block.target], *outputs)

        run_chunks(renumber, even_chunks(len(blocks), 1))
        return sources, targets


class NumberedEdges(NamedTuple):
    sources: ndarray
    targets: ndarray
    types: ndarray | None
    values: Column


def rows_by_target(
    vertex_count: int, edges: NumberedEdges, kind: Kind | None, name: Callable[[int], str]
) -> tuple[Adjacency, Column | None]:
    """With the values as weights, or else beside the rows, in the order of `Subgraph.edges`."""
    (sources, targets, types, values), weights = edges, None
    if kind is Kind.EDGE_VALUES:  # their ranks ride through the sort as weights
        ranks = ordering.ranks(values)
        if kinds.kind(values.type) == "mixed":  # 1 and 1.0 tie, but each edge keeps the value that it has
            variants = np.argmax([columns.present(each) for each in values.flatten()], axis=0)
            ranks = np.unique(ranks * values.type.num_fields + variants, return_inverse=True)[1]
        values, weights = values.take(np.unique(ranks, return_index=True)[1]), ranks.astype(np.float64)
    elif kind is not None:
        weights = checked_weights(values, kind, lambda edge: (name(sources[edge]), name(targets[edge])))
    rows = csr.by_target(vertex_count, sources, targets, weights, types)
    if kind is not Kind.EDGE_VALUES:
        return rows, None
    return replace(rows, weights=None), values.take(np.asarray(csr.transposed(rows).weights, np.int64))


def require_room(edge_count: int, value_kind: Kind | None) -> None:
    size = edge_count * _BYTES_PER_EDGE_WHILE_BUILDING * (1 if value_kind is None else 2)
    control.require_memory(size, "the subgraph", "narrow the MATCH")


def numbered(graph: Reader, used: dict[Table, ndarray]) -> tuple[VertexNames, ndarray, dict[Table, ndarray]]:
    """The used rows in vertex order, their references, and the number of each row of each table."""
    keys, references, numbers, count = {}, [np.empty(0, np.uint64)], {}, 0
    for table in sorted(used, key=lambda each: each.type.name):
        rows = graph.table(table).in_key_order(used[table].astype(bool, copy=False))
        keys[table.type.name] = graph.table(table).keys(rows)
        references.append(references_to(table, rows))
        numbers[table] = np.zeros(len(used[table]), np.uint32)
        numbers[table][rows] = np.arange(count, count + len(rows), dtype=np.uint32)
        count += len(rows)
    return VertexNames(keys), np.concatenate(references), numbers


def checked_weights(values: Column, kind: Kind, name_ends: Callable[[int], Sequence[str]]) -> ndarray:
    weights = np.full(len(values), np.nan)
    for rows, part in columns.by_kind(values) if values.type != kinds.FLOAT or values.null_count else ():
        if kinds.kind(part.type) not in kinds.NUMBERS:
            raise DataTypeError(f"a weight must be a number, not {kinds.described(kinds.kind(part.type))}")
        weights[rows] = numpy_of(part)
    if values.type == kinds.FLOAT and not values.null_count:
        np.add(numpy_of(values), 0.0, out=weights)
    least = -np.finfo(np.float64).max if kind is Kind.SIGNED_WEIGHT else 0.0
    if len(weights) and not (weights.min() >= least and weights.max() < np.inf):
        edge = int(np.argmin((weights >= least) & (weights < np.inf)))
        weight, hint = weights[edge], ""
        if not values[edge].is_valid:
            fault, hint = "null", "; leave such edges out with WHERE, or give coalesce(weight, 1)"
        else:
            fault = "NaN" if np.isnan(weight) else "infinite" if np.isinf(weight) else f"negative ({weight:g})"
        source, target = name_ends(edge)
        raise ArgumentError(f"the weight of the edge from {source} to {target} is {fault}{hint}")
    return weights


def row_bound(graph: Reader, table: Table) -> int:
    return graph.table(table).live.bound


@kernel
def _mark(ends: ndarray, sources: ndarray, targets: ndarray) -> None:
    for both in ends:
        # Reading first keeps two threads from fighting over the same cache lines.
        if not sources[np.uint32(both >> 32)]:
            sources[np.uint32(both >> 32)] = True
        if not targets[np.uint32(both)]:
            targets[np.uint32(both)] = True


@kernel
def _renumber(
    ends: ndarray, source_numbers: ndarray, target_numbers: ndarray, sources: ndarray, targets: ndarray
) -> None:
    for edge in range(len(ends)):
        sources[edge] = source_numbers[np.uint32(ends[edge] >> 32)]
        targets[edge] = target_numbers[np.uint32(ends[edge])]
