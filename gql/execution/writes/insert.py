"""INSERT."""

import numpy as np
import pyarrow as pa

from gql.errors import ConstraintError, Error, blame, blame_row, blamed_row, blaming
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame, by_own_table
from gql.execution.matching.vertices import require_vertices
from gql.execution.matching.walks import path_column
from gql.planner import steps
from gql.planner.steps import Elements, shown
from gql.storage.elements import open_writes
from gql.storage.elements.writer import Writer
from gql.storage.schema.references import references_to
from gql.values import columns, convert
from gql.values.columns import Column


def insert(step: steps.Insert, frame: Frame, evaluator: Evaluator, writer: Writer) -> Frame:
    if (
        frame.length == 1
        and not writer.catalog.is_open
        and (alone := _insert_one_vertex(step, frame, evaluator, writer))
    ):
        return alone
    made = _Made(frame)

    def bound(slot: str) -> Column:
        if slot not in step.paths:
            return made.column([slot])
        vertices, edges = step.paths[slot]
        return path_column(made.column(vertices[:1]), [made.column([edge]) for edge in edges])

    for batch in step.batches:
        needed = {slot for values in batch.values.values() for value in values for slot in value.variables}
        known = frame.adding({slot: bound(slot) for slot in needed if slot in made or slot in step.paths})
        values = {name: evaluator.stacked(expressions, known) for name, expressions in batch.values.items()}
        try:
            if batch.type.kind == "edge":
                sources, targets = (_end(made.column([pair[end] for pair in batch.ends])) for end in (0, 1))
                if writer.catalog.is_open:
                    created = open_writes.create_edges(writer, batch.type.title, sources, targets, values)
                else:
                    created = writer.create_edges(batch.type, sources, targets, values)
            elif batch.turn.phase == steps.STORED_VERTICES:
                created = _stored(batch, values[batch.type.key.name], writer)
            elif writer.catalog.is_open:
                created = open_writes.create_vertices(
                    writer, batch.type.labels, values, len(batch.slots) * frame.length
                )
            else:
                created = writer.create_vertices(batch.type, values, len(batch.slots) * frame.length)
        except Error as error:
            blame(error, batch.offsets[blamed_row(error) // max(frame.length, 1)])
            raise
        made.add(batch.slots, created)
    return frame.adding({slot: bound(slot) for slot in step.named})


def _insert_one_vertex(step: steps.Insert, frame: Frame, evaluator: Evaluator, writer: Writer) -> Frame | None:
    """The commonest clause, without the bookkeeping of many. None if it is another."""
    if step.paths or len(step.batches) != 1 or (batch := step.batches[0]).ends or len(batch.slots) != 1:
        return None
    values = {name: evaluator.column(expression, frame) for name, (expression,) in batch.values.items()}
    with blaming(batch.offsets[0]):
        ((_, made),) = by_own_table(writer.create_vertices(batch.type, values, 1), writer)
    return frame.adding(dict.fromkeys(step.named, made))


class _Made:
    """The elements of an INSERT so far, without a column for each: there may be a hundred thousand."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self._batches: list[Column] = []
        self._places: dict[str, tuple[int, int]] = {}

    def __contains__(self, slot: str) -> bool:
        return slot in self._places

    def add(self, slots: list[str], stacked: Column) -> None:
        self._places.update((slot, (len(self._batches), place)) for place, slot in enumerate(slots))
        self._batches.append(stacked)

    def column(self, slots: list[str]) -> Column:
        """Their columns, one after the other."""
        for slot in slots:
            if slot not in self._places:
                self.add([slot], require_vertices(self._frame[slot], shown(slot)))
        length = self._frame.length
        if len(slots) == 1:
            batch, place = self._places[slots[0]]
            return self._batches[batch].slice(place * length, length)
        batches, places = np.array([self._places[slot] for slot in slots]).T
        parts = []
        for batch in np.unique(batches).tolist():
            own = np.flatnonzero(batches == batch)
            rows, taken = (columns.runs(each * length, np.full(len(own), length)) for each in (own, places[own]))
            parts.append((rows, self._batches[batch].take(taken)))
        return columns.scattered(len(slots) * length, parts)


def _end(vertices: Column) -> Column:
    if vertices.null_count:
        raise ConstraintError("an end of a new edge is null")
    return vertices


def _stored(batch: Elements, keys: Column, writer: Writer) -> Column:
    table = writer.catalog.tables[batch.type.id]
    keys = batch.type.key.conform(keys, batch.type.name)
    rows = writer.find_keys(table, keys)
    if (rows < 0).any():
        first = int((rows < 0).argmax())
        key = convert.shown(keys[first].as_py())
        message = f"there is no {batch.type.name} with the key {key}; insert it by itself first, or use MERGE"
        raise blame_row(ConstraintError(message), first)
    return pa.array(references_to(table, rows))
