"""What is known of an expression before it runs: enough to check the properties of vertices and edges.

All other type errors come from evaluation, which sees each column's type even when there are no rows.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Type:
    kind: Literal["any", "null", "value", "vertex", "edge", "path", "list"]
    # The types that a vertex or edge can have, or None for all.
    names: frozenset[str] | None = None
    item: "Type | None" = None

    @property
    def holds_elements(self) -> bool:
        """Whether there may be a vertex or an edge in it."""
        return self.item.holds_elements if self.item else self.kind not in ("value", "null")

    def may_be(self, *kinds: str) -> bool:
        return self.kind in ("any", "null") or self.kind in kinds


ANY, VALUE, VERTEX, EDGE, PATH = Type("any"), Type("value"), Type("vertex"), Type("edge"), Type("path")
NULL = Type("null")  # also the items of an empty list


def list_of(item: Type) -> Type:
    return Type("list", item=item)


def item_of(container: Type) -> Type:
    if container == NULL:
        return NULL
    return container.item or (VALUE if container.kind in ("value", "vertex", "edge") else ANY)


def one_of(types: Iterable[Type]) -> Type:
    first, *others = dict.fromkeys(types) or [NULL]
    if not others:
        return first
    options = [first, *others]
    if first.kind == "list" and all(each.item for each in others):
        return list_of(one_of(map(item_of, options)))
    if all(each.kind == first.kind for each in others):
        named = [each.names for each in options if each.names is not None]
        return Type(first.kind, frozenset().union(*named) if len(named) == len(options) else None)
    return ANY if any(each.holds_elements for each in options) else VALUE


def result_of(gives: str, arguments: Sequence[Type]) -> Type:
    """By the `gives` of a function in the table."""
    match gives:
        case "argument":
            return arguments[0]
        case "any argument":
            return one_of(arguments)
        case "joined":
            return one_of(arguments) if len({each.kind for each in arguments}) == 1 else one_of([*arguments, VALUE])
        case "item":
            return item_of(arguments[0])
        case "properties":  # those of a map may be vertices and edges
            return ANY if arguments[0] == ANY else VALUE
        case "list":
            return list_of(arguments[0])
    return {"vertex": VERTEX, "vertices": list_of(VERTEX), "edges": list_of(EDGE)}.get(gives, VALUE)
