"""One step along a link, from many vertices at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame
from gql.execution.matching.conditions import split
from gql.graph import control
from gql.planner.patterns import directions
from gql.planner.steps import EACH_EDGE, EACH_VERTEX, Link
from gql.storage.adjacent import Adjacent
from gql.storage.catalog import Table
from gql.storage.cypher import Filters
from gql.storage.references import references_to, rows_of, table_ids
from gql.values import columns
from gql.values.columns import Column


@dataclass(frozen=True)
class Steps:
    places: np.ndarray  # among the vertices stepped from
    edges: np.ndarray
    reached: np.ndarray
    backward: np.ndarray  # whether the edge was followed against its direction


def edge_column(edges: np.ndarray, near: np.ndarray, far: np.ndarray, backward: np.ndarray) -> Column:
    return columns.edges_of(edges, np.where(backward, far, near), np.where(backward, near, far))


class Hops:
    def __init__(self, link: Link, tables: dict[Table, Filters], evaluator: Evaluator, *, from_right: bool) -> None:
        self._evaluator, self.undirected = evaluator, link.direction == "-"
        self._conditions = []
        if link.hops:
            found = split(link.conditions, {EACH_EDGE: link.tables}, evaluator)
            tables, self._conditions = found.tables[EACH_EDGE], found.rest
        self.outer_slots = sorted(
            {slot for each in self._conditions for slot in each.variables} - {EACH_EDGE, EACH_VERTEX}
        )
        self._ways = [
            Adjacent(evaluator.graph, table, filters, backward=backward != from_right)
            for table, filters in tables.items()
            for backward in directions(link)
        ]

    def steps(self, near: np.ndarray, far: np.ndarray | None, frame: Frame, rows: np.ndarray) -> Iterator[Steps]:
        """From the vertices `near`, to those in `far` if given. Each belongs to one of the `rows` of the frame."""
        near_tables = table_ids(near)
        for way in self._ways:
            fitting = near_tables == way.near.id
            chosen = np.flatnonzero(fitting if far is None else fitting & (table_ids(far) == way.far.id))
            if not len(chosen):
                continue
            wanted = None if far is None else rows_of(far[chosen])
            for among_chosen, edge_rows, far_rows in way.at(rows_of(near[chosen]), wanted):
                control.checkpoint()
                places = chosen[among_chosen]
                edges, reached = references_to(way.table, edge_rows), references_to(way.far, far_rows)
                backward = np.full(len(places), way.backward)
                # Without a direction a loop fits both ways round, but is one match.
                kept = np.flatnonzero(reached != near[places]) if self.undirected and way.backward else None
                if self._conditions:
                    edge = edge_column(edges, near[places], reached, backward)
                    each = frame.inner(rows[places]).adding({EACH_EDGE: edge, EACH_VERTEX: pa.array(reached)})
                    each = each.adding({"place": pa.array(np.arange(len(places)))})
                    each = self._evaluator.filtered(each if kept is None else each.take(kept), *self._conditions)
                    kept = columns.numpy_of(each["place"])
                found = (places, edges, reached, backward)
                yield Steps(*found) if kept is None else Steps(*(each[kept] for each in found))


@dataclass(frozen=True)
class Walks:
    """Walks of one length, each starting from a row of a frame."""

    rows: np.ndarray
    vertices: np.ndarray  # a line for each walk
    edges: np.ndarray
    backward: np.ndarray

    @classmethod
    def empty(cls, rows: np.ndarray, starts: np.ndarray) -> "Walks":
        return cls(rows, starts[:, None], np.empty((len(rows), 0), np.uint64), np.empty((len(rows), 0), bool))

    def take(self, chosen: np.ndarray) -> "Walks":
        return Walks(self.rows[chosen], self.vertices[chosen], self.edges[chosen], self.backward[chosen])

    def edge_lists(self, *, reverse: bool) -> Column:
        parts = (self.edges, self.vertices[:, :-1], self.vertices[:, 1:], self.backward)
        edges = edge_column(*((part[:, ::-1] if reverse else part).ravel() for part in parts))
        return columns.list_of(edges, np.full(len(self.rows), self.edges.shape[1]))
