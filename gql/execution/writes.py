"""INSERT, MERGE, SET and DELETE. Each clause takes all its rows at once, with the outcome of taking them in turn."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError, ConstraintError, DataTypeError, Error, EvaluationError
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame, concatenated
from gql.execution.matching.match import matches, unmatched_rows
from gql.execution.matching.stages import path_column, require_vertices
from gql.functions.table import FUNCTIONS
from gql.graph import control
from gql.planner import steps
from gql.planner.scope import blaming
from gql.planner.steps import Elements, shown
from gql.planner.writes import owner_of
from gql.storage.references import by_table, references_to
from gql.storage.writer import Writer
from gql.syntax import tree
from gql.values import columns, convert, kinds, ordering
from gql.values.columns import Column
from gql.values.kinds import kind


def insert(step: steps.Insert, frame: Frame, evaluator: Evaluator, writer: Writer) -> Frame:
    made = _Made(frame)

    def bound(slot: str) -> Column:
        if slot not in step.paths:
            return made.column([slot])
        vertices, edges = step.paths[slot]
        return path_column(made.column(vertices[:1]), [made.column([edge]) for edge in edges])

    for batch in sorted([*step.new_vertices, *step.stored_vertices, *step.edges], key=lambda each: each.turn):
        needed = {slot for values in batch.values.values() for value in values for slot in value.variables}
        known = frame.adding({slot: bound(slot) for slot in needed if slot in made or slot in step.paths})
        values = {name: evaluator.stacked(expressions, known) for name, expressions in batch.values.items()}
        try:
            if batch.type.kind == "edge":
                sources, targets = (_end(made.column([pair[end] for pair in batch.ends])) for end in (0, 1))
                created = writer.create_edges(batch.type, sources, targets, values)
            elif batch.turn.phase == steps.STORED_VERTICES:
                created = _stored(batch, values[batch.type.key.name], writer)
            else:
                created = writer.create_vertices(batch.type, values, len(batch.slots) * frame.length)
        except Error as error:
            raise error._at(batch.offsets[(error._row or 0) // max(frame.length, 1)]) from None
        made.add(batch.slots, created)
    return frame.adding({slot: bound(slot) for slot in step.named})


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
        raise ConstraintError(message)._in_row(first)
    return pa.array(references_to(table, rows))


def merge(step: steps.Merge, frame: Frame, evaluator: Evaluator, writer: Writer) -> Frame:
    if step.apart_by is None or frame.length < 2:
        return _merge_together(step, frame, evaluator, writer)
    keys = [evaluator.column(each, frame) for each in step.apart_by]
    if len(keys) == 2:
        keys = _either_way(keys) if all(each.type == kinds.VERTEX for each in keys) else []
    turns = ordering.occurrences(ordering.group_codes(keys, frame.length)[0])
    waves = np.split(np.argsort(turns, kind="stable"), np.cumsum(np.bincount(turns))[:-1])
    return concatenated([_merge_together(step, frame.inner(rows), evaluator, writer) for rows in waves]).joined()


def _merge_together(step: steps.Merge, frame: Frame, evaluator: Evaluator, writer: Writer) -> Frame:
    """Of the rows that match nothing, the first with each set of values creates, and the others match what it made."""
    for end in step.ends:
        with blaming(end.offset):
            frame = _merge_together(end, frame, evaluator, writer)
    found = matches(step.match, frame, evaluator)
    lacking = frame.inner(unmatched_rows(found))
    codes, count = ordering.group_codes(_merge_keys(step, lacking, evaluator), lacking.length)
    firsts = ordering.first_rows(codes, count)
    created = insert(step.insert, lacking.take(firsts), evaluator, writer)
    assert lacking.owners is not None
    followers = np.setdiff1d(np.arange(lacking.length), firsts)
    rest = frame.inner(lacking.owners[followers]).adding(created.take(codes[followers]).columns)
    both = concatenated([created, found.only(step.insert.named), rest])
    merged = both.joined()
    if step.actions.assignments:
        assert both.owners is not None
        is_new = np.argsort(both.owners, kind="stable") < created.length
        on_match_count = len(step.actions.assignments) - step.on_create_count
        rows = [np.flatnonzero(is_new)] * step.on_create_count + [np.flatnonzero(~is_new)] * on_match_count
        _set_in_turn(step.actions, merged, rows, evaluator, writer)
    return merged


def _merge_keys(step: steps.Merge, frame: Frame, evaluator: Evaluator) -> list[Column]:
    keys = []
    for batch in (*step.insert.new_vertices, *step.insert.edges):
        for name, expressions in batch.values.items():
            for expression in expressions:
                keys.append(values := evaluator.column(expression, frame))
                if values.null_count:
                    raise ConstraintError(f"MERGE cannot look for a null {name}", expression.offset)
    pattern = step.match.pattern
    ends = [require_vertices(frame[slot], shown(slot)) for slot in pattern.vertices if slot in pattern.given]
    if len(ends) == 2 and [link.direction for link in pattern.links] == ["-"]:
        ends = _either_way(ends)
    return keys + ends


def _either_way(ends: list[Column]) -> list[Column]:
    return [pa.array(choose(*map(columns.references, ends))) for choose in (np.minimum, np.maximum)]


def set_properties(step: steps.Set, frame: Frame, evaluator: Evaluator, writer: Writer) -> Frame:
    _set_in_turn(step, frame, [np.arange(frame.length)] * len(step.assignments), evaluator, writer)
    return frame


class _Targets(NamedTuple):
    """The vertices, or the edges, that one assignment sets, and the row of each."""

    place: int
    rows: np.ndarray
    elements: Column


class _Update(NamedTuple):
    targets: _Targets
    name: str
    values: Column

    def take(self, chosen: np.ndarray) -> "_Update":
        return _Update(_some(self.targets, chosen), self.name, self.values.take(chosen))


def _some(targets: _Targets, chosen: np.ndarray) -> _Targets:
    """`chosen` ascends."""
    if len(chosen) == len(targets.rows):
        return targets
    return _Targets(targets.place, targets.rows[chosen], targets.elements.take(chosen))


def _rows_of(frame: Frame, rows: np.ndarray) -> Frame:
    return frame if len(rows) == frame.length else frame.inner(rows)


def _set_in_turn(step: steps.Set, frame: Frame, rows: list[np.ndarray], evaluator: Evaluator, writer: Writer) -> None:
    """Each assignment applies to its `rows`. A row computes all its values, and only then sets them."""
    targets = [_targets(step, place, own, frame, evaluator) for place, own in enumerate(rows)]
    for group in step.groups:
        members = [each for place in group.places for each in targets[place]]
        # A subquery asks the engine, which must then know what the earlier rows did.
        asks_engine = any(
            isinstance(node, steps.Nested)
            for place in {place for hazard in group.hazards for place, _ in hazard.readers}
            for node in step.assignments[place].value.walk()
        )
        orders = [_order(hazard, targets, frame, evaluator) for hazard in group.hazards if members]
        if not any(each.is_observed for each in orders):
            _stage(step, _latest(_updates(step, members, frame, evaluator, writer)), writer)
            continue
        for wave in _waves(orders, frame.length):
            control.checkpoint()
            own = [_some(each, chosen) for each in members if len(chosen := _places_in(each.rows, wave))]
            _stage(step, _updates(step, own, frame, evaluator, writer), writer)
            if asks_engine:
                writer.flush()
    writer.flush()


def _targets(step: steps.Set, place: int, rows: np.ndarray, frame: Frame, evaluator: Evaluator) -> list[_Targets]:
    owner, found = owner_of(step.assignments[place]), []
    for filled, elements in columns.by_kind(evaluator.column(owner, _rows_of(frame, rows))):
        if kind(elements.type) not in kinds.ENTITIES:
            raise DataTypeError(f"cannot set a property of {kinds.described(kind(elements.type))}", owner.offset)
        found.append(_Targets(place, rows[filled], elements))
    return found


def _places_in(rows: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    places = np.searchsorted(rows, wanted).clip(max=len(rows) - 1)
    return places[rows[places] == wanted]


class _Order(NamedTuple):
    """Pairs of rows that touch one property of one element, and whether any row reads what an earlier one set."""

    earlier: np.ndarray
    later: np.ndarray
    is_observed: bool


def _order(hazard: steps.Hazard, targets: list[list[_Targets]], frame: Frame, evaluator: Evaluator) -> _Order:
    nothing = np.empty(0, np.int64)
    writes = [(each.rows, columns.references(each.elements)) for place in hazard.writers for each in targets[place]]
    if not writes or frame.length < 2:
        return _Order(nothing, nothing, False)
    reads = [
        found
        for place, elements in hazard.readers
        for each in targets[place]
        for found in _elements_read(elements, each, frame, evaluator)
    ]
    rows, elements = (np.concatenate(each) for each in zip(*reads, *writes, strict=True))
    is_write = np.arange(len(rows)) >= sum(len(own) for own, _ in reads)
    order = np.lexsort((rows, elements))  # stable, so a row's reads come before its writes
    rows, elements, is_write = rows[order], elements[order], is_write[order]
    places = np.arange(len(rows))
    last_write = np.append(-1, np.maximum.accumulate(np.where(is_write, places, -1))[:-1])
    next_write = np.minimum.accumulate(np.where(is_write, places, len(rows))[::-1])[::-1]

    def conflicting(others: np.ndarray) -> np.ndarray:
        inside = others.clip(0, len(rows) - 1)
        return (inside == others) & (elements[inside] == elements) & (rows[inside] != rows)

    follows, precedes = conflicting(last_write), conflicting(next_write)
    earlier = np.concatenate([rows[last_write[follows]], rows[precedes]])
    later = np.concatenate([rows[follows], rows[next_write[precedes]]])
    return _Order(earlier, later, bool((follows & ~is_write).any()))


def _elements_read(
    elements: tree.Expression | None, targets: _Targets, frame: Frame, evaluator: Evaluator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Rows, and a reference for each. Of elements that cannot be found beforehand, the row's own target counts."""
    pending = [(targets.rows, targets.elements)]
    if elements is not None:
        # The value may guard against this error, as with CASE. If not, computing it raises the error again.
        with suppress(ArgumentError, DataTypeError, EvaluationError):
            pending = [(targets.rows, evaluator.column(elements, _rows_of(frame, targets.rows)))]
    for rows, column in pending:
        for filled, values in columns.by_kind(column):
            if kind(values.type) in kinds.ENTITIES:
                yield rows[filled], columns.references(values)
            elif kind(values.type) == "list":
                items, lengths = columns.list_parts(values)
                pending.append((np.repeat(rows[filled], lengths), items))


def _waves(orders: list[_Order], length: int) -> Iterator[np.ndarray]:
    """Rows to be taken together: each comes in the first wave after all the rows that it must follow."""
    earlier, later = np.concatenate([each.earlier for each in orders]), np.concatenate([each.later for each in orders])
    later, sizes = later[np.argsort(earlier)], np.bincount(earlier, minlength=length)
    starts, waiting = columns.starts_of(sizes), np.bincount(later, minlength=length)
    wave = np.flatnonzero(waiting == 0)
    while len(wave):
        yield wave
        released = later[columns.runs(starts[wave], sizes[wave])]
        np.subtract.at(waiting, released, 1)
        wave = np.unique(released[waiting[released] == 0])


def _updates(
    step: steps.Set, members: list[_Targets], frame: Frame, evaluator: Evaluator, writer: Writer
) -> list[_Update]:
    updates = []
    for targets in members:
        assignment = step.assignments[targets.place]
        with blaming(assignment.offset):
            values = evaluator.column(assignment.value, _rows_of(frame, targets.rows))
            if isinstance(assignment.target, tree.Property):
                updates.append(_Update(targets, assignment.target.name, values))
            else:
                updates += _from_maps(assignment, targets, values, writer)
    return updates


def _from_maps(assignment: tree.Assignment, targets: _Targets, values: Column, writer: Writer) -> Iterator[_Update]:
    if values.null_count or not set(kinds.variants(values.type)) <= {"map", *kinds.ENTITIES}:
        raise DataTypeError("all properties at once can be set only from a map, a vertex or an edge")
    boxes = columns.map_boxes(FUNCTIONS["properties"](values, context=writer))
    for table, places, _ in by_table(writer.catalog, columns.references(targets.elements)):
        for name in dict.fromkeys([*boxes, *table.type.by_name]):
            given = columns.present(boxes[name])[places] if name in boxes else np.zeros(len(places), bool)
            stays = assignment.keeps_others or (
                name in table.type.by_name and table.type.by_name[name].id == table.type.key_id
            )
            chosen = places[given] if stays else places
            if len(chosen):
                own = columns.unboxed(boxes[name]).take(chosen) if name in boxes else pa.nulls(len(chosen))
                yield _Update(_some(targets, chosen), name, own)


def _latest(updates: list[_Update]) -> list[_Update]:
    """Without the values that a later row replaces."""
    by_name: defaultdict[str, list[_Update]] = defaultdict(list)
    for update in updates:
        by_name[update.name].append(update)
    kept = []
    for same in by_name.values():
        rows = np.concatenate([each.targets.rows for each in same])
        elements = np.concatenate([columns.references(each.targets.elements) for each in same])
        codes, count = ordering.group_codes([pa.array(elements)], len(rows))
        if count == len(rows):
            kept += same
            continue
        last = np.zeros(count, np.int64)
        np.maximum.at(last, codes, rows)
        stays = np.split(last[codes] == rows, np.cumsum([len(each.values) for each in same])[:-1])
        kept += [each.take(np.flatnonzero(own)) for each, own in zip(same, stays, strict=True) if own.any()]
    return kept


def _stage(step: steps.Set, updates: list[_Update], writer: Writer) -> None:
    for targets, name, values in updates:
        with blaming(step.assignments[targets.place].offset):
            writer.stage(targets.elements, name, values)


def delete(step: steps.Delete, frame: Frame, evaluator: Evaluator, writer: Writer) -> Frame:
    found = {"vertex": [pa.nulls(0, kinds.VERTEX)], "edge": [pa.nulls(0, kinds.EDGE)]}
    pending = [(target, evaluator.column(target, frame)) for target in step.targets]
    for target, column in pending:
        for _, values in columns.by_kind(column):
            if (own := kind(values.type)) in found:
                found[own].append(values)
            elif own in ("list", "path"):
                pending += [(target, each) for each in ([values.flatten()] if own == "list" else values.flatten())]
            else:
                raise DataTypeError(f"DELETE takes vertices, edges or paths, not {kinds.described(own)}", target.offset)
    writer.delete(columns.concat(found["vertex"]), columns.concat(found["edge"]), detach=step.detach)
    return frame
