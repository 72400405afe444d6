"""Chains of arithmetic operators, such as `a + b - c`. A long one is a single node, since it is not nesting."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from gql.syntax.terminals import MAX_NESTING
from gql.syntax.tree import Call, Expression, Node, Projection, Signs

_ARITHMETIC = frozenset({"+", "-", "||", "*", "/", "%", "^"})
_MOST_NESTED = 16

_Node = TypeVar("_Node", bound=Node)


class Link(NamedTuple):
    sign: str
    operand: Expression
    offset: int


def chained(left: Expression, links: Sequence[Link]) -> Expression:
    """Brackets on the left change nothing, so `(a + b) + c` gives the same tree as `a + b + c`."""
    first, earlier = _taken_apart(left)
    return _built(first, [*earlier, *links])


def _built(first: Expression, links: Sequence[Link]) -> Expression:
    if len(links) > _MOST_NESTED:
        signs, operands, offsets = zip(*links, strict=True)
        return Call(Signs.of(signs, offsets), (first, *operands), offset=offsets[-1])
    for sign, operand, offset in links:
        first = Call(sign, (first, operand), offset=offset)
    return first


def _taken_apart(expression: Expression) -> tuple[Expression, list[Link]]:
    if isinstance(expression, Call) and isinstance(signs := expression.name, Signs):
        first, *operands = expression.arguments
        return first, list(map(Link, signs.split(), operands, signs.offsets))
    links = []
    while isinstance(expression, Call) and expression.name in _ARITHMETIC:
        links.append(Link(expression.name, expression.arguments[1], expression.offset))
        expression = expression.arguments[0]
    return expression, links[::-1]


def _is_long(node: Node) -> bool:
    return isinstance(node, Call) and isinstance(node.name, Signs)


def with_keys_apart(projection: Projection) -> Projection:
    """Where a long chain starts with a column, as `a + b + … + count(*)` may, that start becomes a node of its own.

    Only so can the planner recognise it as a grouping key.
    """
    keys = [_taken_apart(item.value) for item in projection.items]
    keys = sorted((key for key in keys if key[1]), key=lambda key: -len(key[1]))
    if not keys or not any(map(_is_long, projection.walk())):
        return projection

    def rebuilt(node: _Node, depth: int) -> _Node | Expression:
        if depth > 2 * MAX_NESTING:  # the planner refuses it
            return node
        if isinstance(node, Expression) and _is_long(node):
            first, links = _taken_apart(node)
            if length := next((len(own) for start, own in keys if start == first and _starts(links, own)), 0):
                rest = [link._replace(operand=rebuilt(link.operand, depth + 1)) for link in links[length:]]
                return _built(rebuilt(_built(first, links[:length]), depth + 1), rest)
        return node.map(lambda child: rebuilt(child, depth + 1))

    return projection.map(lambda child: rebuilt(child, 0))


def _starts(links: Sequence[Link], start: Sequence[Link]) -> bool:
    return len(start) < len(links) and all(one[:2] == other[:2] for one, other in zip(start, links, strict=False))
