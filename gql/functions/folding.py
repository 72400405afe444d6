"""Applies a long chain of operators from the left."""

from collections.abc import Callable, Mapping, Sequence

from gql.errors import Error, blame
from gql.graph import control
from gql.syntax.tree import Signs
from gql.values import columns, kinds
from gql.values.columns import Column
from gql.values.kinds import kind


def folded(signs: Signs, operands: Sequence[Column], operators: Mapping[str, Callable[..., Column]]) -> Column:
    names, (result, *rest), place = signs.split(), operands, 0
    while place < len(rest):
        control.checkpoint()
        end = place
        while end < len(rest) and names[end] in ("+", "||") and _can_join(result, rest[end]):
            end += 1
        try:
            result = (
                _joined([result, *rest[place:end]]) if end > place else operators[names[place]](result, rest[place])
            )
        except Error as error:
            blame(error, signs.offsets[place])
            raise
        place = max(end, place + 1)
    return result


def _can_join(left: Column, right: Column) -> bool:
    """Strings and lists are joined all at once, since one at a time would copy the start again for each."""
    own = kind(left.type)
    return own == kind(right.type) and (own == "string" or (own == "list" and not left.null_count + right.null_count))


def _joined(parts: list[Column]) -> Column:
    parts, length = list(map(columns.unshared, parts)), len(parts[0])
    if parts[0].type == kinds.STRING:
        return columns.joined_texts(parts)
    columns.require_rows(length, sum(each.nbytes for each in parts) / max(length, 1), "lists")
    return columns.joined_lists(parts)
