"""Writes the queries with which the engine matches.

They stay within a small part of its dialect that is known to agree with openCypher: directed edges of one table
each, and comparisons of a property with a value of the same type.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gql.storage.catalog import Property, Table


@dataclass(frozen=True)
class Filter:
    property: Property
    operator: str  # =, <>, <, <=, >, >=, IS NULL or IS NOT NULL
    value: Any = None


Filters = tuple[Filter, ...]


@dataclass(frozen=True)
class Part:
    """A vertex or an edge of a pattern."""

    table: Table
    filters: Filters = ()
    # For an edge, the places of its source and target among the parts.
    ends: tuple[int, ...] = ()
    without_loops: bool = False

    @property
    def is_pinned(self) -> bool:
        """Whether the key is given, so that the engine's index finds the vertex."""
        return any(each.operator == "=" and each.property.id == self.table.type.key_id for each in self.filters)


def hop(table: Table, edge: Filters = (), source: Filters = (), target: Filters = ()) -> tuple[Part, ...]:
    return Part(table.source, source), Part(table.target, target), Part(table, edge, (0, 1))


def alone(table: Table, filters: Filters = ()) -> tuple[Part, ...]:
    """The pattern of a whole table. Its last part is the table's own."""
    return hop(table, filters) if table.ends else (Part(table, filters),)


def offset(place: int) -> str:
    return f"offset(id(x{place}))"


def column(place: int, wanted: Property) -> str:
    return f"x{place}.{wanted.column}"


def match(parts: Sequence[Part], *, inline_numbers: bool = False) -> tuple[str, dict[str, Any]]:
    """The MATCH clause, and its parameters. No edge is bound twice."""
    patterns, conditions = [], []
    parameters: dict[str, Any] = {}
    for place, part in enumerate(parts):
        if part.ends:
            source, target = (f"(x{end}:{parts[end].table.name})" for end in part.ends)
            patterns.append(f"{source}-[x{place}:{part.table.name}]->{target}")
            conditions += [f"{offset(i)} <> {offset(place)}" for i in range(place) if parts[i].table is part.table]
        if part.without_loops:
            conditions.append(" <> ".join(map(offset, part.ends)))
        for each in part.filters:
            if each.value is None:
                value = ""
            elif inline_numbers and type(each.value) in (int, float):
                value = f"CAST('{each.value!r}' AS {each.property.type.in_engine})"
            else:
                parameters[name := f"v{len(parameters)}"] = each.value
                value = f"${name}"
            conditions.append(_condition(column(place, each.property), each.operator, value))
    pattern = ", ".join(patterns) or f"(x0:{parts[0].table.name})"
    return f"MATCH {pattern}" + (f" WHERE {' AND '.join(conditions)}" if conditions else ""), parameters


def returning(expressions: Sequence[str]) -> str:
    return "RETURN " + ", ".join(f"{expression} AS c{place}" for place, expression in enumerate(expressions))


def _condition(subject: str, operator: str, value: str) -> str:
    # The engine finds NaN < 5 true, but 5 > NaN false, as it should.
    if operator in ("<", "<="):
        return f"{value} {operator.replace('<', '>')} {subject}"
    return f"{subject} {operator} {value}"
