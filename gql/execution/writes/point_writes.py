"""Writes so small that working in columns would cost more than the engine does: one element, by keys, to literals
or by adding one.

It gives up, with nothing written, as soon as anything is out of the ordinary, and leaves the statement to the executor.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from gql.errors import ConstraintError, blame
from gql.planner import steps
from gql.planner.steps import Elements, Plan
from gql.storage.elements.writer import Writer
from gql.storage.schema.catalog import Property, Table
from gql.storage.snapshot.view import TableView
from gql.syntax import tree
from gql.values import kinds

# Says whether it has done the statement.
PointWrite = Callable[[Writer, Mapping[str, Any]], bool]

_UNKNOWN = object()


def point_write(plan: Plan) -> PointWrite | None:
    match [branch.steps for branch in plan.branches]:
        case [[steps.Insert([new])]] if len(new.slots) == 1:
            return lambda writer, parameters: _insert_vertex(new, writer, parameters)
        case [[steps.Insert([*stored, edge])]] if len(edge.ends) == 1 and _are_two_stored_vertices(stored):
            return lambda writer, parameters: _insert_edge(edge, stored, writer, parameters)
        case [[steps.Match(pattern, optional=False), steps.Set(assignments)]] if found := _by_key(pattern, assignments):
            return partial(_write_vertex, *found, None, assignments, assignments)
        case [[steps.Merge(ends=[], created_keys=[]) as merge, *rest]] if all(
            isinstance(each, steps.Set) for each in rest
        ):
            later = [assignment for each in rest if isinstance(each, steps.Set) for assignment in each.assignments]
            actions, count = merge.actions.assignments, merge.on_create_count
            if found := _by_key(merge.match.pattern, [*actions, *later]):
                (batch,) = merge.insert.batches
                return partial(_write_vertex, *found, batch, [*actions[:count], *later], [*actions[count:], *later])
    return None


def _are_two_stored_vertices(batches: list[Elements]) -> bool:
    return [each.turn.phase for each in batches for _ in each.slots] == [steps.STORED_VERTICES] * 2


def _by_key(pattern: steps.Pattern, assignments: list[tree.Assignment]) -> tuple[Table, tree.Expression] | None:
    """The table and key of a pattern of one vertex, if the assignments only set or count its other properties."""
    match list(pattern.vertices.items()), pattern.conditions:
        case [(slot, (table,))], [tree.Call("=", (subject, key))] if not (pattern.links or pattern.paths):
            own = {tree.Property(tree.Variable(slot), name) for name in table.type.by_name}
            is_plain = all(
                isinstance(_step(each) or each.value, tree.Constant | tree.Parameter) for each in assignments
            )
            if subject == tree.Property(tree.Variable(slot), table.type.key.name) and is_plain:
                return (table, key) if {each.target for each in assignments} <= own - {subject} else None
    return None


def _step(assignment: tree.Assignment) -> tree.Expression | None:
    """The `1` of `n.x = n.x + 1`, or of `n.x = n.x - 1`."""
    match assignment.value:
        case tree.Call("+" | "-", (counter, step)) if counter == assignment.target:
            return step
    return None


def _assigned(
    view: TableView, rows: np.ndarray, assignments: list[tree.Assignment], parameters: Mapping[str, Any]
) -> dict[Property, Any] | None:
    """`rows` has that of the vertex, if it exists."""
    values: dict[Property, Any] = {}
    for assignment in assignments:
        assert isinstance(assignment.target, tree.Property)
        own, value = view.table.type.by_name[assignment.target.name], _given(assignment.value, parameters)
        if isinstance(assignment.value, tree.Call) and (step := _step(assignment)) and len(rows) and own not in values:
            value = _counted(view.values(own, rows)[0].as_py(), assignment.value.name, _given(step, parameters))
        if own.not_null if value is None else not own.type.plainly_holds(value):
            return None
        values[own] = _as_stored(own, value)
    return values


def _counted(old: Any, sign: str, step: Any) -> Any:
    if not all(type(each) in (int, float) and abs(each) < 2**53 for each in (old, step)):
        return _UNKNOWN
    return old + step if sign == "+" else old - step


def _as_stored(of: Property, value: Any) -> Any:
    return float(value) if type(value) is int and of.type.arrow == kinds.FLOAT else value


def _write_vertex(
    table: Table,
    key: tree.Expression,
    batch: Elements | None,
    on_create: list[tree.Assignment],
    on_match: list[tree.Assignment],
    writer: Writer,
    parameters: Mapping[str, Any],
) -> bool:
    """A MERGE, or without a `batch` to create, a MATCH and SET."""
    if not table.type.key.type.plainly_holds(wanted := _given(key, parameters)):
        return False
    rows = (view := writer.table(table)).rows_with(table.type.key, wanted)
    if (values := _assigned(view, rows, on_match if len(rows) else on_create, parameters)) is None:
        return False
    if len(rows) and values:
        writer.change_vertex(table, int(rows[0]), wanted, values)
    elif not len(rows) and batch is not None:
        if (initial := _plain_values(batch, 0, parameters)) is None:
            return False
        writer.create_vertex(table, {each: own for each, own in (initial | values).items() if own is not None})
    return True


def _given(expression: tree.Expression, parameters: Mapping[str, Any]) -> Any:
    if isinstance(expression, tree.Parameter):
        return parameters[expression.name]
    return expression.value if isinstance(expression, tree.Constant) else _UNKNOWN


def _plain_values(batch: Elements, place: int, parameters: Mapping[str, Any]) -> dict[Property, Any] | None:
    values = {}
    for each in batch.type.properties:
        value = _given(batch.values[each.name][place], parameters) if each.name in batch.values else each.default
        if value is not None and each.type.plainly_holds(value):
            values[each] = _as_stored(each, value)
        elif value is not None or each.not_null:
            return None
    return values


def _insert_vertex(batch: Elements, writer: Writer, parameters: Mapping[str, Any]) -> bool:
    if (values := _plain_values(batch, 0, parameters)) is None:
        return False
    try:
        writer.create_vertex(writer.catalog.tables[batch.type.id], values)
    except ConstraintError as error:
        blame(error, batch.offsets[0])
        raise
    return True


def _insert_edge(batch: Elements, stored: list[Elements], writer: Writer, parameters: Mapping[str, Any]) -> bool:
    keys = {
        slot: (each.type, _given(key, parameters))
        for each in stored
        for slot, key in zip(each.slots, each.values[each.type.key.name], strict=True)
    }
    (source, source_key), (target, target_key) = (keys[slot] for slot in batch.ends[0])
    tables = [
        each
        for each in writer.catalog.tables_of(batch.type)
        if (each.source.id, each.target.id) == (source.id, target.id)
    ]
    values = _plain_values(batch, 0, parameters)
    if values is None or not (
        tables and source.key.type.plainly_holds(source_key) and target.key.type.plainly_holds(target_key)
    ):
        return False
    return len(writer.create_edge(tables[0], (source_key, target_key), values)) > 0
