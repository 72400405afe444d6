"""What openCypher forbids. An open graph refuses it, and a declared one keeps the meaning that it has there."""

from gql.errors import DataTypeError, ParseError
from gql.planner.scope import Scope
from gql.planner.types import Type
from gql.syntax import tree

_TAKING_CONDITIONS = ("AND", "OR", "XOR", "NOT", "exists", "size")


def check_value(written: tree.Expression, scope: Scope, taker: str = "") -> None:
    """Older versions of Neo4j made a list of paths of such a pattern, where gql would silently give true or false."""
    if scope.planning.catalog.is_open and isinstance(written, tree.PatternTest) and taker not in _TAKING_CONDITIONS:
        raise ParseError("a pattern is no value; write EXISTS { … }, COUNT { … } or [p = … | p]", written.offset)


def check_argument(function: str, written: tree.Expression, of_type: Type, scope: Scope) -> None:
    check_value(written, scope, function)
    if scope.planning.catalog.is_open and function == "type" and of_type.kind == "vertex":
        raise DataTypeError("in an open graph a vertex has no type, but labels(…)", written.offset)


def check_condition(written: tree.Expression, of_type: Type, scope: Scope) -> None:
    if scope.planning.catalog.is_open and of_type.kind in ("vertex", "edge", "path"):
        raise DataTypeError("a condition takes true or false; for a null, write IS NOT NULL", written.offset)


def check_sort_keys(added_aggregates: int, clause: tree.Projection, scope: Scope) -> None:
    if scope.planning.catalog.is_open and added_aggregates:
        raise ParseError(
            "ORDER BY can use only the aggregates of its own clause; add this one with AS",
            clause.page.order[0].value.offset,
        )
