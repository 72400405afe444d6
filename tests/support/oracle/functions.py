"""The operators, functions and aggregates that the interpreter knows."""

import operator
from functools import partial

from support.oracle.run import NoValue, Unspecified
from support.oracle.values import any_true, compared, equal, negated, sort_key


def _strict(function):
    """Makes a function give null if any of its arguments is null."""
    return lambda *arguments: None if any(each is None for each in arguments) else function(*arguments)


def _arithmetic(function):
    def checked(left, right):
        try:
            result = function(left, right)
        except ZeroDivisionError:
            raise NoValue("division by zero") from None
        if not -(2**63) <= result < 2**63:
            raise NoValue("overflow")
        return result

    return _strict(checked)


def _quotient(left, right):
    """Divides integers, rounding towards zero."""
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


def _name(element):
    if element.name is None:
        raise Unspecified("gql chooses the name of a new element")
    return element.name


def _item(items, place):
    return items[place] if -len(items) <= place < len(items) else None


# Each is listed under the way it is written, with {} for its operands.
OPERATIONS = {
    "({} = {})": equal,
    "({} <> {})": lambda left, right: negated(equal(left, right)),
    "({} < {})": partial(compared, operator.lt),
    "({} <= {})": partial(compared, operator.le),
    "({} > {})": partial(compared, operator.gt),
    "({} >= {})": partial(compared, operator.ge),
    "({} IN {})": lambda value, items: None if items is None else any_true(equal(value, each) for each in items),
    "({} IS NULL)": lambda value: value is None,
    "({} IS NOT NULL)": lambda value: value is not None,
    "(NOT {})": negated,
    "({} XOR {})": _strict(operator.ne),
    "({} + {})": _arithmetic(operator.add),
    "({} - {})": _arithmetic(operator.sub),
    "({} * {})": _arithmetic(operator.mul),
    "({} / {})": _arithmetic(_quotient),
    "({} % {})": _arithmetic(lambda left, right: left - right * _quotient(left, right)),
    "{}[{}]": _strict(_item),
    "range({}, {})": _strict(lambda first, last: list(range(first, last + 1))),
    "size({})": _strict(len),
    "toString({})": _strict(str),
    "id({})": _strict(_name),
    "type({})": _strict(lambda edge: edge.type),
    "startNode({})": _strict(lambda edge: edge.source),
    "endNode({})": _strict(lambda edge: edge.target),
    "length({})": _strict(lambda path: len(path.edges)),
    "nodes({})": _strict(lambda path: list(path.vertices)),
    "relationships({})": _strict(lambda path: list(path.edges)),
}

# These read what an element holds, so they also get the run.
INSPECTIONS = {
    "properties({})": lambda element, run: dict(element.properties),
    "keys({})": lambda element, run: run.any_order(element.properties),
    "labels({})": lambda element, run: run.any_order(sorted(element.labels)),
}

# Each gets the run and the values that are not null, in the order of their rows.
AGGREGATES = {
    "count": lambda values, run: len(values),
    "sum": lambda values, run: sum(values),
    "avg": lambda values, run: sum(values) / len(values) if values else None,
    "min": lambda values, run: min(run.any_order(values), key=sort_key, default=None),
    "max": lambda values, run: max(run.any_order(values), key=sort_key, default=None),
    "collect": lambda values, run: values,
}
