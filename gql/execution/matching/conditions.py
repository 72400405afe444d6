"""Sorts a pattern's conditions into those that the engine can apply exactly, and the rest."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from gql.execution.evaluation import Evaluator
from gql.graph.names import as_key, key_in_name
from gql.planner.expressions import is_volatile
from gql.storage.catalog import Table
from gql.storage.cypher import Filter, Filters
from gql.syntax.tree import Call, Expression, Property, Variable
from gql.values import kinds

_MIRRORED = {"=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_PYTHON_TYPES = {kinds.BOOLEAN: bool, kinds.INTEGER: int, kinds.FLOAT: float, kinds.STRING: str}
_PYTHON_TYPES |= {kinds.DATE: dt.date, kinds.DATETIME: dt.datetime}


@dataclass
class Conditions:
    # Slot → the tables that it can still come from, each with its filters.
    tables: dict[str, dict[Table, Filters]]
    rest: list[Expression] = field(default_factory=list)

    def is_filtered(self, slot: str) -> bool:
        return any(self.tables[slot].values())


def split(conditions: Iterable[Expression], tables: dict[str, tuple[Table, ...]], evaluator: Evaluator) -> Conditions:
    """Only conditions on the slots in `tables` can go to the engine."""
    filters: dict[str, defaultdict[Table, list[Filter]]] = {slot: defaultdict(list) for slot in tables}
    possible, rest = {slot: list(own) for slot, own in tables.items()}, []
    for condition in conditions:
        slot = next(iter(condition.variables), "")
        test = _test(condition, evaluator) if len(condition.variables) == 1 and slot in tables else None
        outcomes = {table: _outcome(table, *test) for table in possible[slot]} if test else {}
        if test is None or None in outcomes.values():
            rest.append(condition)
            continue
        possible[slot] = [table for table, outcome in outcomes.items() if outcome is not False]
        for table, outcome in outcomes.items():
            if isinstance(outcome, Filter):
                filters[slot][table].append(outcome)
    return Conditions({slot: {each: tuple(filters[slot][each]) for each in possible[slot]} for slot in tables}, rest)


def subject_of(expression: Expression) -> tuple[str, str] | None:
    """(slot, what of it) for `x.name`, `pk(x)` and `id(x)`; the last two as "(pk)" and "(id)"."""
    match expression:
        case Property(Variable(slot), name):
            return slot, f".{name}"
        case Call("pk" | "id" as function, (Variable(slot),)):
            return slot, f"({function})"
    return None


def names_key(what: str, table: Table) -> bool:
    return not table.ends and what in ("(pk)", "(id)", f".{table.type.key.name}")


def _test(condition: Expression, evaluator: Evaluator) -> tuple[str, str, Any] | None:
    match condition:
        case Call("IS NULL", (Property(Variable(), name),)):
            return f".{name}", "IS NULL", None
        case Call("NOT", (Call("IS NULL", (Property(Variable(), name),)),)):
            return f".{name}", "IS NOT NULL", None
        case Property(Variable(), name):
            return f".{name}", "IS TRUE", True
        case Call(operator, (left, right)) if operator in _MIRRORED:
            for one, other, own_operator in ((left, right, operator), (right, left, _MIRRORED[operator])):
                if (subject := subject_of(one)) and not other.variables and not is_volatile(other):
                    return subject[1], own_operator, evaluator.value(other)
    return None


def _outcome(table: Table, what: str, operator: str, value: Any) -> Filter | bool | None:
    """A filter; or true or false for the whole table; or None if the engine must not be asked."""
    if what.startswith("("):
        if table.ends or (what == "(id)" and operator != "="):
            return None
        tested = table.type.key
        if what == "(id)" and isinstance(value, str):
            key = key_in_name(value, table.type.name)
            value = None if key is None else as_key(key, tested.type.arrow)
        elif what == "(id)":
            return False
    elif what[1:] in table.type.by_name:
        tested = table.type.by_name[what[1:]]
    else:
        return operator == "IS NULL"
    wanted = _PYTHON_TYPES.get(tested.type.arrow)
    if operator == "IS TRUE":
        return Filter(tested, "=", True) if wanted is bool else None
    if operator.startswith("IS"):
        return Filter(tested, operator)
    if value is None:
        return False
    if wanted is float and type(value) is int and abs(value) <= 2**53:
        value = float(value)
    if type(value) is not wanted or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return Filter(tested, operator, value) if wanted is not bool or operator in ("=", "<>") else None
