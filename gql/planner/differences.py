"""Arranges a warning wherever a difference from Neo4j can change a statement's answer.

Whether it can depends on values. Those that are the same in all rows are tested before each run, as a `ValueWarning`.
The others pass through an operator of `functions/differences.py`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gql.functions.constants import MIRRORED
from gql.functions.differences import COMPARED_WITH_ID, FILTERS_SHORTEST, ID_WARNING
from gql.planner.conditions import is_random
from gql.planner.scope import Planning, ValueWarning
from gql.planner.steps import Link, Pattern
from gql.syntax.tree import Call, Constant, Expression, ListOf, Parameter, Variable

_COMPARISONS = ("=", "<>", "<", "<=", ">", ">=", "IN")
_NULL_WARNING = "CASE … WHEN null is never chosen, since null = null is not true; write CASE WHEN … IS NULL"


def is_id(written: Expression, checked: Expression, planning: Planning) -> bool:
    """Only the written name tells `id` from `elementId`, which is text in Neo4j too."""
    if isinstance(checked, Variable):
        return checked.name in planning.id_slots
    return isinstance(written, Call) and written.name == "id"


def note_alias(slot: str, written: Expression, checked: Expression, planning: Planning) -> None:
    """Remembers a slot that gets ids, or lists of them, from this expression."""
    if is_id(written, checked, planning):
        planning.id_slots.add(slot)


def watching_ids(written: Call, checked: Call, planning: Planning) -> Call:
    """Returns the checked call, which warns from now on if it compares `id(…)` with a number."""
    if checked.name not in _COMPARISONS:
        return checked
    left, right = checked.arguments
    left_is_id, right_is_id = (is_id(*each, planning) for each in zip(written.arguments, (left, right), strict=True))
    if left_is_id == right_is_id:
        return checked
    sides = (left, beside_id(right, planning)) if left_is_id else (beside_id(left, planning), right)
    return replace(checked, arguments=sides)


def beside_id(value: Expression, planning: Planning) -> Expression:
    """Returns what to compare with an id in the place of `value`."""
    if isinstance(value, ListOf):
        return replace(value, items=tuple(beside_id(item, planning) for item in value.items))
    if not isinstance(value, Constant | Parameter):
        is_text = isinstance(value, Call) and value.name == "id"
        return value if is_text else Call(COMPARED_WITH_ID, (value,), offset=value.offset)
    _warn_if(ValueWarning(value, _has_number, ID_WARNING), planning)
    return value


def note_case_values(subject: Expression, values: Sequence[Expression], planning: Planning) -> None:
    """Arranges the warning for `CASE subject WHEN null`, unless the subject is never null."""
    if not isinstance(subject, Constant) or subject.value is None:
        for value in values:
            if isinstance(value, Constant | Parameter):
                _warn_if(ValueWarning(value, lambda given: given is None, _NULL_WARNING), planning)


def _warn_if(warning: ValueWarning, planning: Planning) -> None:
    if isinstance(warning.value, Parameter):
        planning.value_warnings.append(warning)
    elif warning.applies_to(warning.value.value):
        planning.warnings.append(warning.text)


def _has_number(value: object) -> bool:
    found = set(map(type, value)) if isinstance(value, list) else {type(value)}
    return not found.isdisjoint((int, float))


def watching_shortest(condition: Expression, link: Link, pattern: Pattern) -> Iterator[Expression]:
    """Yields what to check in the place of a condition, so that dropping a `shortestPath` of the link warns."""
    paths = {link.slot, *(slot for slot, (_, links) in pattern.paths.items() if [e.slot for e in links] == [link.slot])}
    length_sign = _sign_after_length(condition, paths)
    if paths.isdisjoint(condition.variables) or length_sign in ("<", "<="):  # then a longer path would fail as well
        yield condition
        return
    if length_sign == "=" and isinstance(condition, Call):  # nor does a longer path help one that is too long
        yield replace(condition, name="<=" if paths & condition.arguments[0].variables else ">=")
    search = map(Variable, sorted({link.left, link.right, *(condition.variables - paths)}))
    yield Call(FILTERS_SHORTEST, (condition, *search), offset=condition.offset)


def _sign_after_length(condition: Expression, paths: set[str]) -> str | None:
    """If the condition compares the path's length with another value, returns its sign with the length on the left."""
    if not isinstance(condition, Call) or condition.name not in MIRRORED or is_random(condition):
        return None
    left, right = condition.arguments
    for length, other, sign in ((left, right, condition.name), (right, left, MIRRORED[condition.name])):
        match length:
            case Call("length" | "size", (Variable(slot) | Call("nodes" | "relationships", (Variable(slot),)),)):
                if slot in paths and paths.isdisjoint(other.variables):
                    return sign
    return None
