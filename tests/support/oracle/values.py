"""How values compare, group, sort and are written. None is null."""

import datetime as dt
import math

from support.oracle.graph import Edge, Path, Vertex

# These are in the order of ORDER BY. A date is of one kind with the times that have a date, and equals its midnight.
_KINDS = {
    dict: "map",
    Vertex: "vertex",
    Edge: "edge",
    list: "list",
    Path: "path",
    dt.datetime: "moment",
    dt.date: "moment",
    dt.time: "time",
    dt.timedelta: "duration",
    str: "string",
    bool: "boolean",
    int: "number",
    float: "number",
    type(None): "null",
}
_RANKS = {name: rank for rank, name in enumerate(_KINDS.values())}


def kind(value):
    return _KINDS[type(value)]


def is_nan(value):
    return isinstance(value, float) and math.isnan(value)


def as_datetime(value):
    """Turns a date into its midnight, and leaves any other value as it is."""
    return dt.datetime.combine(value, dt.time()) if type(value) is dt.date else value


def all_true(truths):
    """Three-valued AND. It takes no more from an iterator once it has met false."""
    result = True
    for truth in truths:
        if truth is False:
            return False
        if truth is None:
            result = None
    return result


def negated(truth):
    return None if truth is None else not truth


def any_true(truths):
    return negated(all_true(map(negated, truths)))


def equal(left, right):
    if left is None or right is None:
        return None
    if kind(left) != kind(right):
        return False
    if kind(left) == "list":
        return len(left) == len(right) and all_true(map(equal, left, right))
    if kind(left) == "map":
        return left.keys() == right.keys() and all_true(equal(left[key], right[key]) for key in left)
    return as_datetime(left) == as_datetime(right)


def compared(test, left, right):
    """Applies a test such as `operator.lt`. Values of different kinds have no order."""
    if kind(left) != kind(right) or kind(left) in ("null", "map", "vertex", "edge", "path"):
        return None
    if kind(left) != "list":
        return test(as_datetime(left), as_datetime(right))
    for one, other in zip(left, right, strict=False):
        if equal(one, other) is not True:
            return compared(test, one, other)
    return test(len(left), len(right))


def group_key(value):
    """Returns a key that is the same for the values that DISTINCT takes as one, such as 1 and 1.0, or two nulls."""
    if kind(value) == "list":
        return "list", tuple(map(group_key, value))
    if kind(value) == "map":
        return "map", frozenset((key, group_key(item)) for key, item in value.items())
    return kind(value), "NaN" if is_nan(value) else as_datetime(value)


def sort_key(value):
    rank = _RANKS[kind(value)]
    if kind(value) == "list":
        return rank, [sort_key(item) for item in value]
    if kind(value) == "vertex":
        return rank, value.type, value.properties["id"]
    if value is None or is_nan(value):
        return rank, 1
    return rank, 0, as_datetime(value)


def literal(value):
    match value:
        case None | bool():
            return {None: "null", True: "true", False: "false"}[value]
        case float() if not math.isfinite(value):
            return f"({0.0 if is_nan(value) else math.copysign(1, value)} / 0)"
        case list():
            return f"[{', '.join(map(literal, value))}]"
        case dict():
            return "{" + ", ".join(f"{key}: {literal(item)}" for key, item in value.items()) + "}"
        case dt.date() | dt.time():
            return f"{type(value).__name__}('{value.isoformat()}')"
        case dt.timedelta():
            return f"duration({{seconds: {int(value.total_seconds())}}})"
    return repr(value)
