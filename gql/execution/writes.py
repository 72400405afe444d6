"""INSERT, MERGE, SET and DELETE. Each clause takes all its rows at once, with the outcome of taking them in turn."""

from itertools import groupby

import numpy as np
import pyarrow as pa

from gql.errors import ConstraintError, DataTypeError, Error
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame, concatenated
from gql.execution.matching.match import matches, unmatched_rows
from gql.execution.matching.stages import path_column, require_vertices
from gql.functions.table import FUNCTIONS
from gql.planner import steps
from gql.planner.scope import blaming
from gql.planner.steps import Elements, shown
from gql.storage.references import by_table, references_to
from gql.storage.writer import Writer
from gql.syntax import tree
from gql.values import columns, convert, kinds, ordering
from gql.values.columns import Column, numpy_of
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
    """Of the rows that match nothing, the first with each set of values creates, and the others match what it made."""
    found = matches(step.match, frame, evaluator)
    lacking = frame.inner(unmatched_rows(found))
    codes, count = ordering.group_codes(_merge_keys(step, lacking, evaluator), lacking.length)
    firsts = ordering.first_rows(codes, count)
    created = insert(step.insert, lacking.take(firsts), evaluator, writer)
    assert lacking.owners is not None
    followers = np.setdiff1d(np.arange(lacking.length), firsts)
    rest = frame.inner(lacking.owners[followers]).adding(created.take(codes[followers]).columns)
    matched = concatenated([found.only(step.insert.named), rest])
    set_properties(step.on_create, created, evaluator, writer)
    set_properties(step.on_match, matched.joined(), evaluator, writer)
    return concatenated([created, matched]).joined()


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
        ends = [pa.array(choose(*map(numpy_of, ends))) for choose in (np.minimum, np.maximum)]
    return keys + ends


def set_properties(step: steps.Set, frame: Frame, evaluator: Evaluator, writer: Writer) -> Frame:
    for owner, group in groupby(step.assignments, _owner):
        assignments = list(group)
        for rows, targets in columns.by_kind(evaluator.column(owner, frame)):
            if kind(targets.type) not in kinds.ENTITIES:
                raise DataTypeError(f"cannot set a property of {kinds.described(kind(targets.type))}", owner.offset)
            for wave in _waves(targets, assignments):
                own = frame if len(wave) == frame.length else frame.inner(rows[wave])
                for assignment in assignments:
                    with blaming(assignment.offset):
                        _assign(assignment, targets.take(wave), evaluator.column(assignment.value, own), writer)
        writer.flush()
    return frame


def _owner(assignment: tree.Assignment) -> tree.Expression:
    return assignment.target.subject if isinstance(assignment.target, tree.Property) else assignment.target


def _waves(targets: Column, assignments: list[tree.Assignment]) -> list[np.ndarray]:
    """Rows to be taken together, with no element twice. If no value depends on what is set, the last row wins."""
    codes, count = ordering.group_codes([targets], len(targets))
    if count == len(targets):
        return [np.arange(count)]
    names = {each.target.name if isinstance(each.target, tree.Property) else None for each in assignments}
    reads_them = any(
        node.name in names if isinstance(node, tree.Property) else isinstance(node, tree.Call) and node.name == "[]"
        for each in assignments
        for node in each.value.walk()
    )
    if None not in names and not reads_them:
        return [np.sort(len(codes) - 1 - ordering.first_rows(codes[::-1], count))]
    turns = ordering.occurrences(codes)
    return np.split(np.argsort(turns, kind="stable"), np.cumsum(np.bincount(turns))[:-1])


def _assign(assignment: tree.Assignment, targets: Column, values: Column, writer: Writer) -> None:
    if isinstance(assignment.target, tree.Property):
        writer.stage(targets, assignment.target.name, values)
        return
    if values.null_count or not set(kinds.variants(values.type)) <= {"map", *kinds.ENTITIES}:
        raise DataTypeError("all properties at once can be set only from a map, a vertex or an edge")
    boxes = columns.map_boxes(FUNCTIONS["properties"](values, context=writer))
    for table, places, _ in by_table(writer.catalog, columns.references(targets)):
        for name in dict.fromkeys([*boxes, *table.type.by_name]):
            given = columns.present(boxes[name])[places] if name in boxes else np.zeros(len(places), bool)
            stays = assignment.keeps_others or (
                name in table.type.by_name and table.type.by_name[name].id == table.type.key_id
            )
            rows = places[given] if stays else places
            if len(rows):
                own = columns.unboxed(boxes[name]).take(rows) if name in boxes else pa.nulls(len(rows))
                writer.stage(targets.take(rows), name, own)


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
