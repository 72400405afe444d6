"""Says which group an error or a warning is about."""

from collections.abc import Mapping, Sequence
from typing import Any

from gql.errors import Error, counted, shortened
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame
from gql.functions.entities import described
from gql.graph import control
from gql.results.cells import readable
from gql.values import columns, convert, kinds

_MOST_WARNINGS = 5


class GroupNames:
    """A group is known by the outer variables that the subquery has read."""

    def __init__(self, variables: Mapping[str, str], outer: Frame, evaluator: Evaluator) -> None:
        self._variables, self._outer, self._graph = variables, outer, evaluator.graph

    def name_in(self, error: Error, group: int) -> Error:
        if self._variables:
            error.message = f"in the group {self._name(group)}: {error.message}"
            error.args = (error.message,)
        return error

    def warn(self, warnings: Sequence[tuple[int, str]]) -> None:
        """Thousands of groups may each have one, so equal ones are counted, and only a few are shown."""
        by_text: dict[str, list[int]] = {}
        for group, text in warnings:
            by_text.setdefault(text, []).append(group)
        for text, (first, *others) in list(by_text.items())[:_MOST_WARNINGS]:
            more = f" and {counted(len(others), 'other')}" if others else ""
            control.warn(f"in the group {self._name(first)}{more}: {text}" if self._variables else text)
        if len(by_text) > _MOST_WARNINGS:
            control.warn(f"the groups have {counted(len(by_text) - _MOST_WARNINGS, 'further warning')}")

    def _name(self, group: int) -> str:
        row = self._outer.slice(group, group + 1)
        return ", ".join(f"{name} = {self._shown(row[slot])}" for name, slot in self._variables.items())

    def _shown(self, column: Any) -> str:
        column = columns.narrowed(columns.unshared(column))
        if column.type == kinds.VERTEX and not column.null_count:
            return shortened(self._graph.names_of(column)[0].as_py())
        (value,) = convert.to_python(described(self._graph, column))
        return shortened(readable(value)) if isinstance(value, dict | list) else convert.shown(value)
