"""Checks the names in an expression, and replaces its variables with slots."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Literal, cast

from gql.errors import (
    ArgumentError,
    DataTypeError,
    Error,
    LimitError,
    ParseError,
    UnknownNameError,
    blame,
    suggestion,
)
from gql.functions.table import FUNCTIONS, Function, find_function
from gql.planner import differences, strictness, types
from gql.planner.conditions import is_random
from gql.planner.foreign_names import unknown_name
from gql.planner.labels import as_condition, check_labels
from gql.planner.scope import Scope
from gql.planner.steps import Nested
from gql.planner.types import ANY, VALUE, Type
from gql.syntax import tree
from gql.syntax.lexer import quoted
from gql.syntax.terminals import MAX_NESTING
from gql.syntax.tree import Call, Expression, Variable
from gql.values import kinds

# Among the names that a statement writes: those of a map.
ANY_NAME = ""


def checked(written: Expression, scope: Scope) -> Expression:
    return typed(written, scope)[0]


def typed(written: Expression, scope: Scope, depth: int = 0) -> tuple[Expression, Type]:
    if depth > MAX_NESTING:
        raise LimitError(f"an expression may be nested at most {MAX_NESTING} deep", written.offset)
    is_alias = isinstance(written, Variable) and written.name in scope.variables
    if scope.computed and not is_alias and (bound := scope.computed.get(written)):
        scope.planning.read(bound.slot)
        return Variable(bound.slot, offset=written.offset), bound.type
    try:
        return _typed(written, scope, depth + 1)
    except Error as error:
        blame(error, written.offset)
        raise


def constant(written: Expression, scope: Scope, place: str) -> Expression:
    """An expression that must not depend on any row."""
    for node in written.walk():
        if isinstance(node, Variable) and scope.find(node.name):
            raise ParseError(f"{place} cannot depend on the variable {node.name}", node.offset)
    return checked(written, Scope(scope.planning))


def has_aggregate(written: tree.Node) -> bool:
    pending = [written]
    while pending:
        node = pending.pop()
        if isinstance(node, Call) and (function := find_function(node.name)) and function.is_aggregate:
            return True
        if not isinstance(node, tree.Subquery):
            pending.extend(node.children())
    return False


def is_volatile(expression: Expression) -> bool:
    """Whether two evaluations of a checked expression may differ, even in one row."""
    known = vars(expression)  # noted on the node, since every batch asks
    if "is_volatile" not in known:
        known["is_volatile"] = any(
            isinstance(node, Nested) or (isinstance(node, Call) and _function(node).volatile)
            for node in expression.walk()
        )
    return bool(known["is_volatile"])


def check_property(name: str, owner: Type, scope: Scope, *, is_set: bool = False) -> None:
    planning = scope.planning
    if owner.kind in ("path", "list"):
        raise DataTypeError(f"a {owner.kind} has no properties, so .{name} means nothing")
    if owner.kind not in kinds.ENTITIES:
        return
    possible = [each for each in planning.catalog.types.values() if each.kind == owner.kind]
    possible = [each for each in possible if owner.names is None or each.name in owner.names]
    if not possible or any(name in each.columns_of for each in possible):
        return
    hint = suggestion(name, {other for each in possible for other in each.columns_of})
    if planning.catalog.is_open:
        if not planning.written_names & {name, ANY_NAME}:
            planning.warnings.append(f"no such {owner.kind} has a property {name}, so it is null{hint}")
        return
    if is_set and not hint:  # those who know a database without a schema expect SET to make the property
        owner_name = quoted(next(iter(owner.names))) if owner.names and len(owner.names) == 1 else "…"
        hint = f"; declare it first, with ALTER {owner.kind.upper()} {owner_name} ADD {quoted(name)} <type>"
    if len(possible) == 1:
        raise possible[0].no_such_property(name, hint)
    among = "type" if owner.names is None else f"type among {', '.join(sorted(owner.names))}"
    raise UnknownNameError(f"no {owner.kind} {among} has a property {name}{hint}")


def _typed(written: Expression, scope: Scope, depth: int) -> tuple[Expression, Type]:
    match written:
        case tree.Constant(value):
            if type(value) is int and not -(2**63) <= value < 2**63:
                raise DataTypeError("this integer does not fit in 64 bits")
            return written, types.NULL if value is None else VALUE
        case tree.Parameter(name):
            scope.planning.parameters.setdefault(name, written.offset)
            return written, VALUE
        case Variable(name):
            bound = scope.read(name, written.offset)
            return replace(written, name=bound.slot), bound.type
        case tree.Property(subject, name):
            subject, owner = typed(subject, scope, depth)
            check_property(name, owner, scope)
            if isinstance(subject, Variable) and subject.name in scope.planning.row_uses:
                scope.planning.row_uses[subject.name].names.append(name)
            return replace(written, subject=subject), ANY if owner.kind == "any" else VALUE
        case Call():
            return _call(written, scope, depth)
        case tree.ListOf(items):
            items, found = _each(items, scope, depth)
            return replace(written, items=items), types.list_of(types.one_of(found))
        case tree.MapOf(_, values):
            values, found = _each(values, scope, depth)
            return replace(written, values=values), ANY if any(each.holds_elements for each in found) else VALUE
        case tree.Case(conditions, results, otherwise):
            (*chosen, otherwise), found = _each((*results, otherwise), scope, depth)
            conditions, _ = _each(conditions, scope, depth)
            return tree.Case(conditions, tuple(chosen), otherwise, offset=written.offset), types.one_of(found)
        case tree.SimpleCase():
            return _simple_case(written, scope, depth)
        case tree.HasLabel(subject, labels):
            check_labels(labels, None, scope.planning)
            return _using_once(typed(subject, scope, depth)[0], partial(as_condition, labels), scope), VALUE
        case tree.Comprehension(variable, source, condition, result):
            source, listed = typed(source, scope, depth)
            inner = scope.with_locals({variable: types.item_of(listed)})
            condition = condition and typed(condition, inner, depth)[0]
            result, item = typed(result, inner, depth)
            slot = inner.variables[variable].slot
            return tree.Comprehension(slot, source, condition, result, offset=written.offset), types.list_of(item)
        case tree.Reduce(total, initial, variable, source, step):
            (initial, source), (first, listed) = _each((initial, source), scope, depth)
            inner = scope.with_locals({total: ANY, variable: types.item_of(listed)})
            total, variable = inner.variables[total].slot, inner.variables[variable].slot
            step, _ = typed(step, inner, depth)
            result_type = VALUE if first == VALUE and not listed.holds_elements else ANY
            return tree.Reduce(total, initial, variable, source, step, offset=written.offset), result_type
        case tree.PatternTest(path):
            return _nested(_as_subquery(path, "exists", scope), scope)
        case tree.Subquery():
            return _nested(written, scope)
    raise AssertionError(written)


def _simple_case(written: tree.SimpleCase, scope: Scope, depth: int) -> tuple[Expression, Type]:
    at = written.offset
    (subject, *values), _ = _each((written.subject, *written.values), scope, depth)
    (*results, otherwise), found = _each((*written.results, written.otherwise), scope, depth)
    differences.note_case_values(subject, values, scope.planning)
    if differences.is_id(written.subject, subject, scope.planning):
        values = [differences.beside_id(each, scope.planning) for each in values]

    def case(value: Expression) -> Expression:
        tests = tuple(Call("=", (value, each), offset=each.offset) for each in values)
        return tree.Case(tests, tuple(results), otherwise, offset=at)

    return _using_once(subject, case, scope), types.one_of(found)


def _using_once(value: Expression, use: Callable[[Expression], Expression], scope: Scope) -> Expression:
    """Returns `use(value)`. If the value is volatile, all its uses see one result: `head([x IN [value] | use(x)])`."""
    if not is_volatile(value):
        return use(value)
    slot, at = scope.planning.new_slot(), value.offset
    uses = tree.Comprehension(slot, tree.ListOf((value,)), None, use(Variable(slot, offset=at)), offset=at)
    return Call("head", (uses,), offset=at)


def _with_middles_drawn_once(conjunction: Call, scope: Scope) -> Expression:
    """The parser makes two comparisons of `a < rand() < b`, whose operands have the same place in the text."""
    parts = conjunction.arguments
    place = next((place for place, pair in enumerate(pairwise(parts)) if _share_random_operand(*pair)), None)
    if place is None:
        return conjunction
    one, other = cast(tuple[Call, Call], parts[place : place + 2])

    def use(drawn: Expression) -> Expression:
        both = replace(one, arguments=(one.arguments[0], drawn)), replace(other, arguments=(drawn, other.arguments[1]))
        joined = replace(conjunction, arguments=(*parts[:place], *both, *parts[place + 2 :]))
        return _with_middles_drawn_once(joined, scope)

    return _using_once(one.arguments[1], use, scope)


def _share_random_operand(one: Expression, other: Expression) -> bool:
    match one, other:
        case Call(_, (_, middle)), Call(_, (again, _)):
            return middle.offset == again.offset and is_random(again)
    return False


def _each(written: tuple[Expression, ...], scope: Scope, depth: int) -> tuple[tuple[Expression, ...], list[Type]]:
    expressions, found = [], []
    for each in written:
        expression, own = typed(each, scope, depth)
        expressions.append(expression)
        found.append(own)
    return tuple(expressions), found


def _function(call: Call) -> Function:
    function = find_function(call.name)
    if function is None:
        known = [name for each in FUNCTIONS.values() for name in (each.name, *each.aliases)]
        raise unknown_name(call.name, "function", suggestion(call.name, known))
    return function


def _call(call: Call, scope: Scope, depth: int) -> tuple[Expression, Type]:
    function, planning = _function(call), scope.planning
    if not function.takes(len(call.arguments)):
        raise ArgumentError(f"wrong number of arguments for {function.signature}")
    if call.distinct and not function.is_aggregate:
        raise ParseError(f"DISTINCT belongs in an aggregate, which {function.name} is not")
    if function.name in ("exists", "size") and isinstance(test := call.arguments[0], tree.PatternTest):
        return _nested(_as_subquery(test.path, "exists" if function.name == "exists" else "count", scope), scope)
    if function.is_aggregate and scope.ungrouped is None:
        raise ParseError(f"{function.name} is an aggregate, which cannot stand here; compute it in a WITH first")
    inner = scope.ungrouped if function.is_aggregate and scope.ungrouped else scope
    arguments, found = _each(call.arguments, inner, depth)
    for written, of_type in zip(call.arguments, found, strict=True):
        strictness.check_argument(function.name, written, of_type, scope)
    planning.draws += function.volatile
    planning.effects += function.volatile or (function.family == "dates" and not arguments)
    result = replace(call, name=function.name.lower() if call.name in FUNCTIONS else call.name, arguments=arguments)
    if function.is_aggregate:
        same = (slot for slot, known in scope.aggregates.items() if known == result and not is_random(result))
        slot = next(same, None) or planning.new_slot()
        scope.aggregates[slot] = result
        if result.name in ("min", "max", "collect"):
            differences.note_alias(slot, call.arguments[0], arguments[0], planning)
        return Variable(slot, offset=call.offset), types.result_of(function.gives, found)
    if call.name == "AND" and planning.draws:
        return _with_middles_drawn_once(result, scope), VALUE
    return differences.watching_ids(call, result, planning), types.result_of(function.gives, found)


def _as_subquery(path: tree.Path, kind: Literal["exists", "count"], scope: Scope) -> tree.Subquery:
    for element in (*path.vertices, *path.edges):
        if element.variable and not scope.find(element.variable.text):
            message = f"there is no variable {element.variable.text} here; to bring in a new one, use EXISTS {{ … }}"
            raise UnknownNameError(message, element.variable.offset)
    query = tree.query_of(tree.Match((path,), offset=path.offset))
    return tree.Subquery(kind, query, offset=path.offset)


def _nested(subquery: tree.Subquery, scope: Scope) -> tuple[Expression, Type]:
    plan, found = scope.planning.plan_nested(subquery.query, scope, subquery.kind)
    if subquery.kind == "collect" and len(found) != 1:
        raise ParseError("COLLECT { … } must RETURN exactly one column")
    result = Nested(subquery.kind, plan, offset=subquery.offset)
    return result, types.list_of(found[0]) if subquery.kind == "collect" else VALUE
