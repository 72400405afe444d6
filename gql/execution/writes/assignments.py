"""SET and REMOVE."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError, ConstraintError, DataTypeError, EvaluationError, blaming
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Elements, Frame
from gql.execution.writes.batches import batches
from gql.functions.table import FUNCTIONS
from gql.graph import control
from gql.planner import steps
from gql.planner.effects import owner_of
from gql.storage.elements import open_writes
from gql.storage.elements.writer import Writer
from gql.storage.schema.catalog import LABEL
from gql.storage.schema.encodings import storable_parts
from gql.storage.schema.references import by_table
from gql.syntax import tree
from gql.values import columns, kinds, ordering
from gql.values.columns import Column
from gql.values.kinds import kind


def set_properties(step: steps.Set, frame: Frame, evaluator: Evaluator, writer: Writer) -> Frame:
    set_in_turn(step, frame, [np.arange(frame.length)] * len(step.assignments), evaluator, writer)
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


def set_in_turn(step: steps.Set, frame: Frame, rows: list[np.ndarray], evaluator: Evaluator, writer: Writer) -> None:
    """Each assignment applies to its `rows`. A row computes all its values, and only then sets them."""
    for stale in step.stale_reads:
        with suppress(ArgumentError, DataTypeError, EvaluationError):  # computing the values reports it
            if evaluator.filtered(_rows_of(frame, rows[stale.place]), *stale.tests).length:
                control.warn(stale.warning)
    if frame.length == 1 and not writer.catalog.is_open and _set_for_one_row(step, frame, rows, evaluator, writer):
        return
    for start, end in batches(step.conflicts, frame, evaluator):
        if end - start == frame.length:
            _set_batch(step, frame, rows, evaluator, writer)
        else:
            inside = [each[slice(*each.searchsorted([start, end]))] - start for each in rows]
            _set_batch(step, frame.slice(start, end), inside, evaluator, writer)
    writer.flush()


def _set_batch(step: steps.Set, frame: Frame, rows: list[np.ndarray], evaluator: Evaluator, writer: Writer) -> None:
    targets = [_targets(step, place, own, frame, evaluator) for place, own in enumerate(rows)]
    for group in step.groups:
        members = [each for place in group.places for each in targets[place]]
        orders = [_order(hazard, targets, frame, evaluator) for hazard in group.hazards if members]
        if not any(each.is_observed for each in orders):
            latest, replaced = _latest(_updates(step, members, frame, evaluator, writer))
            for update in replaced:
                with blaming(step.assignments[update.targets.place].offset):
                    _require_storable(update, writer)
            _stage(step, latest, writer)
            evaluator.forget()
            continue
        for wave in _waves(orders, frame.length):
            control.checkpoint()
            own = [_some(each, chosen) for each in members if len(chosen := _places_in(each.rows, wave))]
            _stage(step, _updates(step, own, frame, evaluator, writer), writer)
            evaluator.forget()  # a subquery must see what the earlier rows did


def _set_for_one_row(
    step: steps.Set, frame: Frame, rows: list[np.ndarray], evaluator: Evaluator, writer: Writer
) -> bool:
    """No row can get in another's way. False, with nothing done, unless each sets a property of a matched element."""
    updates = []
    for assignment in (each for each, own in zip(step.assignments, rows, strict=True) if len(own)):
        target = assignment.target
        if not (
            isinstance(target, tree.Property) and isinstance(held := evaluator.held(target.subject, frame), Elements)
        ):
            return False
        with blaming(assignment.offset):
            updates.append((assignment.offset, held, target.name, evaluator.column(assignment.value, frame)))
    for offset, held, name, values in updates:
        with blaming(offset):
            writer.stage_rows(held.table, held.array, name, values)
        writer.counts["set", "property"] += 1
    writer.flush()
    return True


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
    try:
        reads = [
            found
            for place, elements in hazard.readers
            if elements is not None
            for each in targets[place]
            for found in _elements_read(elements, each, frame, evaluator)
        ]
    except (ArgumentError, DataTypeError, EvaluationError):
        # The value may guard against this error, as with CASE, so each row simply follows the one before it.
        return _Order(np.arange(frame.length - 1), np.arange(1, frame.length), True)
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
    elements: tree.Expression, targets: _Targets, frame: Frame, evaluator: Evaluator
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yields rows, and for each a reference to an element that it reads."""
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
    computed: list[tuple[_Targets, tree.Assignment, dict[str, Column]]] = []
    for targets in members:
        assignment = step.assignments[targets.place]
        with blaming(assignment.offset):
            values = evaluator.column(assignment.value, _rows_of(frame, targets.rows))
            target = assignment.target
            by_name = {target.name: values} if isinstance(target, tree.Property) else _entries(values, writer)
        computed.append((targets, assignment, by_name))
    # `n = map` must also remove the properties that the graph will have only once these updates are stored.
    names = [name for _, _, by_name in computed for name in by_name if not name.startswith(LABEL)]
    updates = []
    for targets, assignment, by_name in computed:
        if isinstance(assignment.target, tree.Property):
            updates += [_Update(targets, name, values) for name, values in by_name.items()]
        else:
            updates += _from_maps(assignment, targets, by_name, names if writer.catalog.is_open else [], writer)
    return updates


def _entries(maps: Column, writer: Writer) -> dict[str, Column]:
    """Returns the boxed values for each key."""
    maps = columns.narrowed(maps)
    if maps.null_count or not set(kinds.variants(maps.type)) <= {"map", *kinds.ENTITIES}:
        raise DataTypeError("all properties at once can be set only from a map, a vertex or an edge")
    boxes = columns.map_boxes(FUNCTIONS["properties"](maps, context=writer))
    for name in boxes:
        open_writes.require_name(name)
    return boxes


def _from_maps(
    assignment: tree.Assignment, targets: _Targets, boxes: dict[str, Column], other_names: list[str], writer: Writer
) -> Iterator[_Update]:
    for table, places, _ in by_table(writer.catalog, columns.references(targets.elements)):
        key = table.type.key.name if not (table.ends or writer.catalog.is_open) else None
        for name in dict.fromkeys([*boxes, *table.type.columns_of, *other_names]):
            given = columns.present(boxes[name])[places] if name in boxes else np.zeros(len(places), bool)
            stays = assignment.keeps_others or name == key
            chosen = places[given] if stays else places
            if len(chosen):
                own = columns.unboxed(boxes[name]).take(chosen) if name in boxes else pa.nulls(len(chosen))
                yield _Update(_some(targets, chosen), name, own)


def _latest(updates: list[_Update]) -> tuple[list[_Update], list[_Update]]:
    """Splits the updates into the values that stay, and those that a later row replaces."""
    by_name: defaultdict[str, list[_Update]] = defaultdict(list)
    for update in updates:
        by_name[update.name].append(update)
    kept, replaced = [], []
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
        replaced += [each.take(np.flatnonzero(~stay)) for each, stay in zip(same, stays, strict=True) if not stay.all()]
    return kept, replaced


def _require_storable(update: _Update, writer: Writer) -> None:
    """Refuses values as setting them would. That a later row replaces them must not hide the mistake."""
    targets, name, values = update
    if writer.catalog.is_open:
        list(storable_parts(values, name))
        return
    for table, places, _ in by_table(writer.catalog, columns.references(targets.elements)):
        given = columns.take(values, places)
        if name in table.type.by_name or given.null_count < len(given):
            changed = table.type.property(name)
            if changed.conform(given, table.type.name).null_count and changed.not_null:
                raise ConstraintError(f"{table.type.name}.{name} is NOT NULL, so it needs a value")


def _stage(step: steps.Set, updates: list[_Update], writer: Writer) -> None:
    for targets, name, values in updates:
        with blaming(step.assignments[targets.place].offset):
            if writer.catalog.is_open:
                open_writes.stage(writer, targets.elements, name, values)
            else:
                for table, places, rows in by_table(writer.catalog, columns.references(targets.elements)):
                    writer.stage_rows(table, rows, name, columns.take(values, places))
        if not name.startswith(LABEL):
            is_named = isinstance(step.assignments[targets.place].target, tree.Property)
            writer.counts["set", "property"] += len(values) - (0 if is_named else values.null_count)
