"""One fragment as arrays, and the ways to keep its copies of other fragments' vertices in step."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.graph import control, csr
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import kernel
from gql.pie.layout import Layout, stored_form
from gql.pie.transport import SHARE, Delivery, Transport

# Runs on every fragment at once, and returns columns with a row for each inner vertex.
Task = Callable[["Part"], dict[str, Any]]


@dataclass(frozen=True)
class Form:
    rows: Adjacency  # those of outer vertices are empty
    # If any label has properties: each label's table, and the place of each entry in all of them together.
    tables: dict[int, pa.Table]
    places: ndarray | None


class Part:
    """Local numbers run over the inner vertices and then the outer ones, each in vertex order."""

    def __init__(self, layout: Layout, transport: Transport, *, with_rows: bool = True) -> None:
        """Without rows, there are only `degrees` and `renumbered_rows`."""
        self.layout, self.transport, self.fid = layout, transport, transport.fid
        self.first = int(layout.bounds[self.fid])
        self.inner_count = int(layout.bounds[self.fid + 1]) - self.first
        tables = {form: self._tables(form) for form in layout.forms}
        self.outer = self._outer_vertices([table for each in tables.values() for table in each.values()])
        self.count = self.inner_count + len(self.outer)
        local = self.local_numbers()
        self._forms = {form: self._built(tables.pop(form), local) for form in layout.forms if with_rows}

    def form(self, name: str) -> Form:
        return self._forms[stored_form(name, directed=self.layout.directed)]

    def rows(self, name: str) -> Adjacency:
        return self.form(name).rows

    def degrees(self, name: str) -> ndarray:
        """Of the inner vertices."""
        counts = np.zeros(self.inner_count, np.int64)
        for chunk in (chunk for table in self._tables(name).values() for chunk in table["row"].chunks):
            np.add.at(counts, chunk.to_numpy() - np.uint32(self.first), 1)
        return counts

    def renumbered_rows(self, name: str, places: ndarray) -> Adjacency:
        """With each local vertex at its place."""
        local = np.zeros(self.layout.vertex_count, np.uint32)
        local[self.numbers] = places
        return self._built(self._tables(name), local).rows

    @cached_property
    def numbers(self) -> ndarray:
        """The number in the whole subgraph of each local vertex."""
        return np.concatenate([np.arange(self.first, self.first + self.inner_count, dtype=np.uint32), self.outer])

    def local_numbers(self) -> ndarray:
        """The local number of each vertex of the whole subgraph, or `count` if it is not here."""
        local = np.full(self.layout.vertex_count, self.count, np.uint32)
        local[self.first : self.first + self.inner_count] = np.arange(self.inner_count)
        local[self.outer] = np.arange(self.inner_count, self.count)
        return local

    def localized(self, numbers: ndarray) -> ndarray:
        """The local numbers of some vertices that are here."""
        local = numbers.astype(np.int64) - self.first
        is_outer = (local < 0) | (local >= self.inner_count)
        local[is_outer] = self.inner_count + np.searchsorted(self.outer, numbers[is_outer])
        return local

    def inner_among(self, numbers: Any) -> ndarray:
        """The local numbers of those that this fragment owns."""
        local = np.array(numbers, np.int64, ndmin=1) - self.first
        return local[(local >= 0) & (local < self.inner_count)]

    def owners(self, numbers: ndarray) -> ndarray:
        return self.layout.owners(numbers).astype(np.int64)

    def listeners(self, rows: Adjacency) -> tuple[ndarray, ndarray]:
        """Distinct pairs of an inner vertex and another fragment that owns a vertex in its row, by vertex."""
        owners = np.append(np.full(self.inner_count, self.fid, np.uint16), self.layout.owners(self.outer))
        room = min(len(rows.targets), self.inner_count * (self.layout.fragment_count - 1)) + 1
        vertices, fragments = np.empty(room, np.int64), np.empty(room, np.int64)
        count = _find_listeners(csr_of(rows), self.inner_count, self.fid, owners, vertices, fragments)
        return vertices[:count], fragments[:count]

    # Every fragment must call each of the following at the same time.

    def share(self, values: ndarray) -> None:
        """Overwrite each outer vertex's value with its owner's."""
        self._share(self._mirrors.items, values)

    def sharer(self, places: ndarray) -> Callable[[ndarray], None]:
        """`share`, for arrays in which each inner vertex has been moved to its place."""
        return partial(self._share, places[self._mirrors.items].astype(np.intp))

    def collect(self, values: ndarray, merge: np.ufunc) -> None:
        """Merge the values of the copies of each inner vertex into its own."""
        mirrors = self._mirrors
        merge.at(values, mirrors.items, self.transport.exchange(values[self.inner_count :], self._outer_counts).items)

    def tell_owners(self, numbers: ndarray, values: ndarray) -> tuple[ndarray, ndarray]:
        """Send a value to each of any vertices. Returns the inner vertices that were sent one, and those values."""
        received = self.transport.send(messages(numbers, values), self.owners(numbers)).items
        return received["vertex"] - np.uint32(self.first), received["value"]

    def ask_owners(self, numbers: ndarray, values: ndarray) -> ndarray:
        """The values that any vertices have on their own fragments."""
        order, counts = self.transport.grouped(self.owners(numbers))
        asked = self.transport.exchange(numbers[order], counts)
        answers = np.empty(len(numbers), values.dtype)
        answers[order] = self.transport.exchange(values[asked.items - np.uint32(self.first)], asked.counts).items
        return answers

    def any(self, holds: object) -> bool:
        return bool(self.transport.total(int(bool(holds))))

    def counted_from_zero(self, is_counted: ndarray) -> tuple[ndarray, ndarray]:
        """For each inner vertex, how many that are counted come before it; and where each fragment's begin."""
        bounds = np.cumsum([0, *self.transport.gather(int(np.count_nonzero(is_counted)))])
        return np.cumsum(is_counted) - is_counted + bounds[self.fid], bounds

    def _share(self, mirrors: ndarray, values: ndarray) -> None:
        outer = values[self.inner_count :]
        self.transport.exchange(values.take(mirrors), self._mirrors.counts, into=outer, operation=SHARE)

    @cached_property
    def _outer_counts(self) -> ndarray:
        return np.diff(np.searchsorted(self.outer, self.layout.bounds))

    @property
    def _mirrors(self) -> Delivery:
        """The inner vertices that each other fragment has copies of."""
        if not hasattr(self, "_known_mirrors"):  # Python 3.11's cached_property would lock the other fragments out
            asked = self.transport.exchange(self.outer, self._outer_counts, operation=SHARE)
            self._known_mirrors = replace(asked, items=asked.items.astype(np.intp) - self.first)
        return self._known_mirrors

    def _tables(self, name: str) -> dict[int, pa.Table]:
        return dict(self.layout.edges(self.fid, stored_form(name, directed=self.layout.directed)))

    def _outer_vertices(self, tables: list[pa.Table]) -> ndarray:
        seen = np.zeros(self.layout.vertex_count, bool)
        for table in tables:
            for chunk in table["neighbor"].chunks:
                control.checkpoint()
                _mark(chunk.to_numpy(), seen)
        seen[self.first : self.first + self.inner_count] = False
        return np.flatnonzero(seen).astype(np.uint32)

    def _built(self, tables: dict[int, pa.Table], local: ndarray) -> Form:
        def column(name: str, dtype: type, convert: Callable[[ndarray], ndarray]) -> ndarray:
            whole: ndarray = np.empty(sum(map(len, tables.values())), dtype)
            end = 0
            for chunk in (chunk for table in tables.values() for chunk in table[name].chunks):
                control.checkpoint()
                end += len(chunk)
                whole[end - len(chunk) : end] = convert(chunk.to_numpy())
            return whole

        neighbors, owners = (column(name, np.uint32, local.take) for name in ("neighbor", "row"))
        weights = column("weight", np.float64, np.asarray) if self.layout.weighted else None
        labels = None
        if len(self.layout.edge_labels) > 1:
            labels = np.repeat(np.array(list(tables), np.uint16), list(map(len, tables.values())))
        if not any(label.properties for label in self.layout.edge_labels):
            tables.clear()
            return Form(csr.by_target(self.count, neighbors, owners, weights, labels), {}, None)
        # Each edge's rank by weight rides through the sort as its weight, and then says where the edge came from.
        lightest = np.arange(len(owners)) if weights is None else np.argsort(weights, kind="stable")
        ranks = np.empty(len(owners))
        ranks[lightest] = np.arange(len(owners))
        rows = csr.by_target(self.count, neighbors, owners, ranks, labels)
        places = lightest[np.asarray(rows.weights, np.int64)]
        return Form(replace(rows, weights=None if weights is None else weights[places]), tables, places)


def messages(numbers: ndarray, values: ndarray) -> ndarray:
    packed = np.empty(len(numbers), [("vertex", np.uint32), ("value", values.dtype)])
    packed["vertex"], packed["value"] = numbers, values
    return packed


def deliver_edges(layout: Layout, transport: Transport, batches: Iterable[tuple[str, pa.RecordBatch]]) -> int:
    """All fragments put the entries that they hold into the files of the owners. Returns how many came here."""
    pending, count = iter(batches), 0
    empty = np.empty(0, np.uint32)
    dtypes = {"row": np.uint32, "neighbor": np.uint32} | ({"weight": np.float64} if layout.weighted else {})
    while True:
        form, batch = next(pending, ("", None))
        if not (forms := set(transport.gather(-1 if batch is None else layout.forms.index(form))) - {-1}):
            return count
        for place in sorted(map(int, forms)):
            own = batch if form == layout.forms[place] else None
            order, counts = transport.grouped(layout.owners(empty if own is None else own["row"].to_numpy()))
            sent = {
                name: np.empty(0, of) if own is None else own[name].to_numpy().take(order)
                for name, of in dtypes.items()
            }
            arrived = pa.record_batch({name: transport.exchange(each, counts).items for name, each in sent.items()})
            layout.append_edges(transport.fid, layout.forms[place], 0, arrived)
            count += len(arrived)


@kernel
def _mark(vertices: ndarray, seen: ndarray) -> None:
    for vertex in vertices:
        seen[vertex] = True


@kernel
def _find_listeners(
    rows: Csr, inner_count: int, fid: int, owners: ndarray, vertices: ndarray, fragments: ndarray
) -> int:
    """A row is in order, so the entries of one fragment follow each other."""
    offsets, targets = rows
    count = 0
    for vertex in range(inner_count):
        before = fid
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            owner = owners[targets[edge]]
            if owner != before and owner != fid:
                vertices[count], fragments[count], before = vertex, owner, owner
                count += 1
    return count
