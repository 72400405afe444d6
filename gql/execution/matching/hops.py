"""One step along a link of variable length, from many vertices at once."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gql.execution import stream
from gql.execution.evaluation import Evaluator
from gql.execution.failures import ROW_ERRORS, failing_rows
from gql.execution.frame import Elements, Frame, as_key, taken
from gql.graph import control
from gql.planner.conditions import is_random
from gql.planner.operators import Way, ways_of
from gql.planner.steps import EACH_EDGE, EACH_VERTEX, Link
from gql.storage.elements.reader import Reader
from gql.storage.schema.catalog import Table
from gql.storage.schema.references import by_table, references_to
from gql.storage.snapshot.changes import LOW_HALF
from gql.syntax.tree import Expression
from gql.values import columns, kinds, ordering
from gql.values.columns import NO_ROWS, Column


class Steps(NamedTuple):
    places: np.ndarray  # among the vertices stepped from
    reached: np.ndarray
    edges: np.ndarray  # as references; none unless asked for

    def take(self, chosen: np.ndarray) -> "Steps":
        return Steps(*(each.take(chosen) if len(each) else each for each in self))


class Space:
    """Numbers the rows of some vertex tables from 0, one table after the other."""

    def __init__(self, tables: Iterable[Table], graph: Reader) -> None:
        self._graph, self.size = graph, 0
        self.spans: dict[Table, tuple[int, int]] = {}
        for table in sorted(set(tables), key=lambda each: each.id):
            self.spans[table] = self.size, self.size + graph.table(table).live.bound
            self.size = self.spans[table][1]

    def numbers(self, vertices: Elements) -> np.ndarray:
        first = self.spans[vertices.table][0]
        return vertices.array + first if first else vertices.array

    def mask_of(self, masks: Mapping[Table, np.ndarray]) -> np.ndarray:
        whole = np.zeros(self.size, bool)
        for table, (first, end) in self.spans.items():
            whole[first:end] = masks.get(table, False)
        return whole

    def of_table(self, numbers: np.ndarray, table: Table) -> tuple[np.ndarray | None, np.ndarray]:
        """The places of a table's vertices, or None for all, and their rows."""
        first, end = self.spans[table]
        if end - first == self.size:
            return None, numbers
        places = ((numbers >= first) & (numbers < end)).nonzero()[0]
        return None if len(places) == len(numbers) else places, numbers.take(places) - first

    def by_table(self, numbers: np.ndarray, tables: Iterable[Table]) -> Iterator[tuple[np.ndarray | None, Elements]]:
        for table in tables:
            if table in self.spans:
                places, rows = self.of_table(numbers, table)
                if len(rows):
                    yield places, Elements(self._graph.table(table), rows)


class Hops:
    """The conditions of the link may read the rows of `frame`."""

    def __init__(self, link: Link, ways: tuple[Way, ...], space: Space, frame: Frame, evaluator: Evaluator) -> None:
        self.link, self.space, self.frame, self.is_undirected = link, space, frame, link.direction == "-"
        self._ways, self._evaluator = ways, evaluator
        self.is_random = any(map(is_random, link.conditions))

    @classmethod
    def of(cls, link: Link, near: str, ends: Iterable[Elements], frame: Frame, evaluator: Evaluator) -> "Hops":
        tables = [*(end for table in link.tables for end in table.ends), *(each.table for each in ends)]
        return cls(link, ways_of(link, from_left=near == link.left), Space(tables, evaluator.graph), frame, evaluator)

    @cached_property
    def reversed(self) -> "Hops":
        ways = ways_of(self.link, from_left=self._ways != ways_of(self.link, from_left=True))
        return Hops(self.link, ways, self.space, self.frame, self._evaluator)

    @property
    def avoids_vertices(self) -> bool:
        return self.link.mode in ("acyclic", "simple")

    def is_too_long(self, length: int) -> bool:
        """Tells whether the link's tables have too few vertices or edges for any path of this length."""
        count, mode = self._evaluator.graph.count, self.link.mode
        if mode == "walk" or length <= 1:
            return False
        if length > sum(map(count, self.link.tables)):
            return True
        return self.avoids_vertices and length + (mode == "acyclic") > sum(map(count, self.space.spans))

    def vertices_before(self, ends: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Returns the vertex from which each line of edges has led to its end."""
        graph, swaps = self._evaluator.graph, np.zeros(edges.size, np.int64)
        firsts = {table.id: first for table, (first, _) in self.space.spans.items()}
        for table, places, rows in by_table(graph.catalog, edges.flatten().view(np.uint64)):
            both = graph.table(table).ends(rows)
            # XOR with this turns either end of the edge into the other.
            swaps[places] = ((both >> 32) + firsts[table.source.id]) ^ ((both & LOW_HALF) + firsts[table.target.id])
        return np.asarray(ends ^ np.bitwise_xor.reduce(swaps.reshape(edges.shape), axis=1))

    def row_keys(self, rows: np.ndarray) -> list[ordering.Key]:
        """Returns keys that are equal for rows of the frame that allow the same edges, and so may share a search."""
        if self.is_random:
            return [rows]
        slots = {slot for each in self.link.conditions for slot in each.variables} - {EACH_EDGE, EACH_VERTEX}
        return [as_key(taken(self.frame.held(slot), rows)) for slot in sorted(slots)]

    def unconditioned(self) -> "Hops":
        """Without the conditions that differ from row to row."""
        own = tuple(each for each in self.link.conditions if each.variables <= {EACH_EDGE} and not is_random(each))
        return Hops(replace(self.link, conditions=own), self._ways, self.space, self.frame, self._evaluator)

    def steps(self, near: np.ndarray, rows: np.ndarray, *, with_edges: bool, size: int = 0) -> Iterator[Steps]:
        """Each vertex belongs to one of the `rows` of the frame. No batch is empty."""
        graph, conditions, size = self._evaluator.graph, self.link.conditions, size or stream.BATCH_ROWS
        for way in self._ways:
            chosen, near_rows = self.space.of_table(near, way.near)
            if not len(near_rows):
                continue
            view = graph.table(way.table)
            neighbours, own_rows = view.neighbours(way.direction, near_rows)
            starts, counts = neighbours.spans(own_rows)
            totals, first = counts.cumsum(), self.space.spans[way.far][0]
            for skipped in range(0, totals[-1], size):
                control.checkpoint()
                places, entries = columns.positions(
                    starts, counts, totals, skipped, size if totals[-1] > size else None
                )
                places, far = (
                    places if chosen is None else chosen.take(places),
                    neighbours.vertices.take(entries).astype(np.int64),
                )
                edges = neighbours.edges.take(entries).astype(np.int64) if with_edges or conditions else NO_ROWS
                found = Steps(places, far + first if first else far, references_to(way.table, edges).view(np.int64))
                if conditions:
                    own = {EACH_EDGE: Elements(view, edges), EACH_VERTEX: Elements(graph.table(way.far), far)}
                    found = found.take(self._passing(self.frame.inner(rows.take(places)).adding(own)))
                if len(found.places):
                    yield found

    def _passing(self, each: Frame) -> np.ndarray:
        places = np.arange(each.length)
        for condition in self.link.conditions:
            if len(places):
                kept = np.flatnonzero(self._holds(condition, each))
                each, places = each.take(kept), places.take(kept)
        return places

    def _holds(self, condition: Expression, edges: Frame) -> np.ndarray:
        """A provisional condition counts as true for the edges on which it fails."""
        holds = partial(self._evaluator.holds, condition)
        try:
            return holds(edges)
        except ROW_ERRORS:
            if condition not in self.link.provisional:
                if not is_random(condition):  # a second run would draw again
                    self._evaluator.note_failure(condition)
                raise
        passes = failing_rows(holds, edges, is_exact=True)
        if len(others := np.flatnonzero(~passes)):
            passes[others] = holds(edges.take(others))
        return passes


class Walks(NamedTuple):
    """Walks of one length. What each belongs to is up to the caller."""

    owners: np.ndarray
    ends: np.ndarray
    edges: np.ndarray  # a line for each walk; it may have no columns if they were not asked for
    length: int

    @classmethod
    def empty(cls, owners: np.ndarray, starts: np.ndarray) -> "Walks":
        return cls(owners, starts, np.empty((len(owners), 0), np.int64), 0)

    def take(self, chosen: np.ndarray) -> "Walks":
        return Walks(self.owners.take(chosen), self.ends.take(chosen), self.edges.take(chosen, axis=0), self.length)


def edge_lists(edges: np.ndarray, graph: Reader) -> Column:
    """A list for each line of references."""
    references = np.ascontiguousarray(edges).ravel().view(np.uint64)
    parts = [
        (places, Elements(graph.table(table), rows).column())
        for table, places, rows in by_table(graph.catalog, references)
    ]
    items = columns.widened(columns.scattered(len(references), parts), kinds.EDGE)
    return columns.list_of(items, np.full(len(edges), edges.shape[1]))


def is_unused(edges: np.ndarray, used: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """Whether each edge is missing from its line of `used`."""
    if used.shape[1] == 1:
        found: np.ndarray = used[:, 0].take(lines) != edges
        return found
    return np.asarray((used.take(lines, axis=0) != edges[:, None]).all(axis=1))
