"""What the planner can tell from the form of a condition."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import Any

from gql.functions.table import FUNCTIONS
from gql.planner.steps import Nested
from gql.storage.schema.catalog import Table
from gql.syntax.tree import Call, Constant, Expression, ListOf, Page, Parameter, Property, Variable

DISTINCT_EDGES = "SHARES NO EDGE WITH"
_NEVER_FAILING = {
    "HAS LABEL",
    "=",
    "<>",
    "<",
    "<=",
    ">",
    ">=",
    "IS NULL",
    "STARTS WITH",
    "ENDS WITH",
    "CONTAINS",
    DISTINCT_EDGES,
}
_LOGIC = ("AND", "OR", "NOT", "XOR")
SUBQUERY_EFFORT = 20.0


def conjuncts(condition: Expression) -> Iterator[Expression]:
    if isinstance(condition, Call) and condition.name == "AND":
        for operand in condition.arguments:
            yield from conjuncts(operand)
    else:
        yield condition


def substituted(expression: Expression, values: dict[str, Expression]) -> Expression:
    """It does not look into subqueries."""

    def substitute(node: Any) -> Any:
        if isinstance(node, Variable) and isinstance(value := values.get(node.name, node), Variable):
            return replace(node, name=value.name)
        if isinstance(node, Variable):
            return values[node.name]
        return node if isinstance(node, Nested) else node.map(substitute)

    result: Expression = substitute(expression)
    return result


def has_subquery(expression: Expression) -> bool:
    return any(isinstance(node, Nested) for node in expression.walk())


def is_random(expression: Expression) -> bool:
    """Whether two evaluations may differ, even in one row."""
    return any(
        node.plan.is_random if isinstance(node, Nested) else node.name in FUNCTIONS and FUNCTIONS[node.name].volatile
        for node in expression.walk()
        if isinstance(node, Call | Nested)
    )


def has_random_bounds(page: Page) -> bool:
    return any(is_random(bound) for bound in (page.skip, page.limit) if bound)


def cannot_fail(condition: Expression, elements: Collection[str]) -> bool:
    """Whether it is safe to try on rows that another condition would have ruled out."""

    def is_plain(value: Expression) -> bool:
        if subject := subject_of(value):
            return subject[0] in elements
        return isinstance(value, Variable | Constant | Parameter) or not value.variables

    if not isinstance(condition, Call):
        return False
    if condition.name in _LOGIC:
        return all(cannot_fail(each, elements) for each in condition.arguments)
    is_listed = condition.name == "IN" and isinstance(condition.arguments[1], ListOf | Parameter)
    return (is_listed or condition.name in _NEVER_FAILING) and all(map(is_plain, condition.arguments))


def effort(condition: Expression) -> float:
    """Of checking one row whose values are at hand, in the units of `ordering`."""
    if has_subquery(condition):
        return SUBQUERY_EFFORT
    if compared_slots(condition, DISTINCT_EDGES) or compared_slots(condition, "<>"):
        return 1.0
    return 15.0 if isinstance(condition, Call) and condition.name in ("CONTAINS", "=~", "LIKE") else 2.0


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


def is_indexed(what: str, table: Table) -> bool:
    return names_key(what, table) or (what[0] == "." and what[1:] in table.indexed)


def given_values(condition: Expression) -> Iterator[tuple[str, str, Expression]]:
    """(slot, what of it, value) where the condition says that the one is equal to the other, or is IN it."""
    if isinstance(condition, Call) and condition.name in ("=", "IN"):
        for own, other in (condition.arguments, condition.arguments[::-1])[: 2 if condition.name == "=" else 1]:
            if (subject := subject_of(own)) and subject[0] not in other.variables and not is_random(other):
                yield *subject, other


def compared_slots(condition: Expression, operator: str) -> frozenset[str]:
    """The two variables of `a <> b` or the like, or none."""
    match condition:
        case Call(name, (Variable(one), Variable(other))) if name == operator and one != other:
            return frozenset((one, other))
    return frozenset()


def equalities(conditions: Iterable[Expression], slots: Collection[str]) -> Iterator[tuple[Expression, Expression]]:
    """(a side that reads none of these slots, a side that reads only them)."""
    for condition in conditions:
        if isinstance(condition, Call) and condition.name == "=" and not is_random(condition):
            for other, own in (condition.arguments, condition.arguments[::-1]):
                is_own = own.variables and own.variables.issubset(slots)
                if is_own and other.variables and other.variables.isdisjoint(slots):
                    yield other, own
