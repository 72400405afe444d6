"""Gives the planner the sizes and samples that it asks for, and keeps its order for as long as those hold."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from gql.execution import stream
from gql.execution.evaluation import Evaluator
from gql.execution.failures import ROW_ERRORS
from gql.execution.frame import Elements, Frame
from gql.graph import control
from gql.planner.operators import Tables, Way
from gql.planner.ordering.orders import Order
from gql.planner.ordering.search import CHEAP, best_order
from gql.planner.patterns import with_tables
from gql.planner.steps import Match
from gql.storage.schema.catalog import Catalog, Table
from gql.storage.snapshot.changes import LOW_HALF
from gql.storage.snapshot.neighbours import BACKWARD, BOTH
from gql.syntax.tree import Expression, Parameter
from gql.values import columns, ordering

_SAMPLE_ROWS, _SAMPLED_CONDITIONS = 1024, 8
# Below this, it hardly matters that some vertices have far more edges than others.
_MANY_EDGES, _ENOUGH_MEETINGS = 1000, 20
_BYTES_PER_HELD_ROW = 400

_Question = tuple[str, Tables, tuple[Expression, ...], tuple[Way, ...]]


class _Sampler:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._edges: dict[Table, np.ndarray] = {}
        self._rows_per_value: dict[tuple[Table, str], float] = {}
        self.counts: dict[Table, int] = {}
        self.shares: dict[tuple[object, ...], tuple[_Question, float]] = {}

    @property
    def room(self) -> int:
        return control.current().memory_limit // _BYTES_PER_HELD_ROW

    def count(self, table: Table) -> int:
        if table not in self.counts:
            self.counts[table] = self._evaluator.graph.count(table)
        return self.counts[table]

    def share(self, slot: str, tables: Tables, conditions: tuple[Expression, ...], ways: tuple[Way, ...] = ()) -> float:
        ways = ways if sum(self.count(way.table) for way in ways) >= _MANY_EDGES else ()
        if (key := (slot, ways, len(conditions))) not in self.shares:
            question = (slot, tables, conditions[:_SAMPLED_CONDITIONS], ways)
            self.shares[key] = question, self._sampled(*question)
        return self.shares[key][1]

    def rows_per_value(self, table: Table, name: str) -> float:
        """By how many pairs in a sample share a value."""
        if (table, name) not in self._rows_per_value:
            graph = self._evaluator.graph
            rows = ordering.sorted_distinct(graph.table(table).live.sample(_SAMPLE_ROWS))
            values = graph.named(table, name, rows)
            values = values.filter(columns.present(values))
            sizes = np.bincount(ordering.groups([values], len(values))[0])
            shared = int((sizes * (sizes - 1)).sum()) / max(len(values) * (len(rows) - 1), 1)
            self._rows_per_value[table, name] = 1 + shared * max(self.count(table) - 1, 0)
        return self._rows_per_value[table, name]

    def degree_after(self, arrival: tuple[Way, ...], onward: tuple[Way, ...]) -> float | None:
        """By how often two samples meet in one vertex."""
        arrived, degree, meetings = sum(self.count(way.table) for way in arrival), 0.0, 0
        for one, other in product(arrival, onward):
            if one.far is other.near and self.count(one.table) and self.count(other.table):
                # The same edge in both samples would be a meeting that says nothing.
                reached, left = self._ends(one, is_far=True)[::2], np.sort(self._ends(other, is_far=False)[1::2])
                own = int((left.searchsorted(reached, "right") - left.searchsorted(reached)).sum())
                entries = self.count(other.table) * (2 if other.direction == BOTH else 1)
                degree += self.count(one.table) / arrived * own / max(len(reached) * len(left), 1) * entries
                meetings += own
        return degree if meetings >= _ENOUGH_MEETINGS else None

    def is_rising(self, way: Way) -> bool:
        if way.direction == BOTH or not self.count(way.table):
            return False
        return bool(np.count_nonzero(np.diff(self._ends(way, is_far=False)) < 0) < _SAMPLE_ROWS // 16)

    def _ends(self, way: Way, *, is_far: bool) -> np.ndarray:
        if way.table not in self._edges:
            view = self._evaluator.graph.table(way.table)
            self._edges[way.table] = view.ends(view.live.sample(_SAMPLE_ROWS))
        ends = self._edges[way.table]
        is_source = (
            np.arange(len(ends)) // 2 % 2 == is_far if way.direction == BOTH else (way.direction == BACKWARD) == is_far
        )
        return np.where(is_source, ends >> 32, ends & LOW_HALF)

    def _sampled(self, slot: str, tables: Tables, conditions: tuple[Expression, ...], ways: tuple[Way, ...]) -> float:
        graph, passing, everything = self._evaluator.graph, 0.0, 0
        sampled: list[tuple[Table, Way | None]] = [(way.table, way) for way in ways]
        for table, way in sampled or [(table, None) for table in tables]:
            if not self.count(table):
                continue
            view = graph.table(way.far if way else table)
            rows = self._ends(way, is_far=True) if way else view.live.sample(_SAMPLE_ROWS)
            try:
                found = self._evaluator.filtered(Frame(len(rows), {slot: Elements(view, rows)}), *conditions).length
            except ROW_ERRORS:
                return 0.5
            passing, everything = (
                passing + self.count(table) * max(found, 0.3) / len(rows),
                everything + self.count(table),
            )
        return passing / everything if everything else 1.0


class _Chosen(NamedTuple):
    order: Order
    counts: list[tuple[Table, int]]
    # The samples that other parameters could change, if the match costs enough to take them again.
    shares: list[tuple[_Question, float]]
    # Where the pattern's tables were left for later.
    catalog: Catalog | None

    def holds(self, evaluator: Evaluator) -> bool:
        count = evaluator.graph.count
        if self.catalog not in (None, evaluator.graph.catalog):
            return False
        if not all(before / 2 - 16 <= count(table) <= 2 * before + 16 for table, before in self.counts):
            return False
        return all(before / 3 <= _Sampler(evaluator).share(*asked) <= 3 * before for asked, before in self.shares)


def order_for(step: Match, rows: int, has_owners: bool, evaluator: Evaluator) -> Order:
    """For a batch of so many rows. A large one is taken to be one of several."""
    size = 0 if rows == 1 else rows.bit_length() // 2 + (rows > stream.BATCH_ROWS // 4)
    failed = evaluator.failed_conditions and evaluator.failed_conditions.intersection(step.pattern.all_conditions)
    key = (size, has_owners, failed)
    if (order := evaluator.notes.get((id(step), key))) is None:
        chosen: _Chosen | None = step.chosen.get(key)
        if chosen is None or not chosen.holds(evaluator):
            chosen = step.chosen[key] = _chosen(step, 4**size, has_owners, failed, evaluator)
        if (order := evaluator.notes.setdefault((id(step), key), chosen.order)) is chosen.order and evaluator.profile:
            used = evaluator.profile.orders.setdefault(id(step), [])
            used += [order.operators] * (order.operators not in used)
    found: Order = order
    return found


def _chosen(step: Match, rows: int, has_owners: bool, failed: frozenset[Expression], evaluator: Evaluator) -> _Chosen:
    if failed and step.whole_pattern:
        step = replace(step, pattern=step.whole_pattern)
    catalog = None if step.pattern.late_labels is None else evaluator.graph.catalog
    step = replace(step, pattern=with_tables(step.pattern, catalog)) if catalog else step
    sampler = _Sampler(evaluator)
    order = best_order(step, rows, sampler, has_owners=has_owners, failed=failed)
    shares = [
        (question, share)
        for question, share in sampler.shares.values()
        if order.cost >= CHEAP and any(isinstance(node, Parameter) for each in question[2] for node in each.walk())
    ]
    return _Chosen(order, list(sampler.counts.items()), shares, catalog)
