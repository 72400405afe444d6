"""Statements so small that working in columns would cost more than the engine does: one vertex or edge, by key.

A shortcut returns None as soon as anything is out of the ordinary, and leaves the statement to the executor.
"""

from collections.abc import Callable, Mapping
from typing import Any

from gql.errors import ConstraintError
from gql.execution.matching.conditions import subject_of
from gql.planner import steps
from gql.planner.steps import Elements, Plan
from gql.storage import single
from gql.storage.catalog import Property
from gql.storage.reader import Reader
from gql.storage.writer import Writer
from gql.syntax import tree

Rows = list[tuple[Any, ...]]
Shortcut = Callable[[Any, Mapping[str, Any]], Rows | None]

_UNKNOWN = object()


def find_shortcut(plan: Plan) -> Shortcut | None:
    match [branch.steps for branch in plan.branches]:
        case [[steps.Match(optional=False) as match, steps.Project(grouped=False, condition=None) as project]]:
            return _lookup(match.pattern, project, plan.branches[0].outputs)
        case [[steps.Insert([new], [], [])]] if len(new.slots) == 1:
            return lambda writer, parameters: _insert_vertex(new, writer, parameters)
        case [[steps.Insert([], stored, [edge])]] if len(edge.slots) == 1 and sum(len(e.slots) for e in stored) == 2:
            return lambda writer, parameters: _insert_edge(edge, stored, writer, parameters)
    return None


def _given(expression: tree.Expression, parameters: Mapping[str, Any]) -> Any:
    if isinstance(expression, tree.Parameter):
        return parameters[expression.name]
    return expression.value if isinstance(expression, tree.Constant) else _UNKNOWN


def _lookup(pattern: steps.Pattern, project: steps.Project, outputs: list[str]) -> Shortcut | None:
    match list(pattern.vertices.items()), pattern.conditions:
        case [(slot, (table,))], [tree.Call("=", (subject, key))] if not pattern.links and project.page == tree.Page():
            by_subject = {(slot, f".{each.name}"): each for each in table.type.properties}
            wanted = [by_subject.get(subject_of(project.values[each]) or ("", "")) for each in outputs]
            if None in wanted or subject_of(subject) != (slot, f".{table.type.key.name}"):
                return None
            query = single.lookup_query(table, list(filter(None, wanted)))

            def look_up(reader: Reader, parameters: Mapping[str, Any]) -> Rows | None:
                value = _given(key, parameters)
                if not table.type.key.type.plainly_holds(value):
                    return None
                return reader.connection.rows(query, {"key": value})

            return look_up
    return None


def _plain_values(batch: Elements, place: int, parameters: Mapping[str, Any]) -> dict[Property, Any] | None:
    values = {}
    for each in batch.type.properties:
        value = _given(batch.values[each.name][place], parameters) if each.name in batch.values else each.default
        if value is not None and each.type.plainly_holds(value):
            values[each] = value
        elif value is not None or each.not_null:
            return None
    return values


def _insert_vertex(batch: Elements, writer: Writer, parameters: Mapping[str, Any]) -> Rows | None:
    if (values := _plain_values(batch, 0, parameters)) is None:
        return None
    try:
        single.create_vertex(writer, batch.type, values)
    except ConstraintError as error:
        raise error._at(batch.offsets[0]) from None
    return []


def _insert_edge(batch: Elements, stored: list[Elements], writer: Writer, parameters: Mapping[str, Any]) -> Rows | None:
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
        return None
    return [] if single.create_edge(writer, tables[0], source_key, target_key, values) else None
