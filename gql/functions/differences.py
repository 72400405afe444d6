"""Operators that pass their first operand on unchanged, and warn if Neo4j would answer otherwise for its values."""

import numpy as np

from gql.functions.comparison import truths
from gql.functions.table import operator
from gql.graph import control
from gql.values import columns, kinds, ordering
from gql.values.columns import Column, numpy_of

COMPARED_WITH_ID, FILTERS_SHORTEST = "COMPARED WITH ID", "FILTERS SHORTEST"
ID_WARNING = "id(…) is text such as 'person:7', not Neo4j's integer, so no number equals it or is less or more than it"
_SHORTEST_WARNING = (
    "WHERE dropped a shortest path, and gql does not go on to longer ones as Neo4j does; "
    "put the condition inside the pattern, or match all paths up to a bound and ORDER BY length(…)"
)


@operator(COMPARED_WITH_ID, raw=True, shared=True)
def _compared_with_id(values: Column) -> Column:
    if _has_number(columns.unshared(values)):
        control.warn(ID_WARNING)
    return values


def _has_number(column: Column) -> bool:
    for _, values in columns.by_kind(column):
        kind = kinds.kind(values.type)
        if kind in kinds.NUMBERS or (kind == "list" and _has_number(columns.list_parts(values)[0])):
            return True
    return False


@operator(FILTERS_SHORTEST, raw=True)
def _filters_shortest(condition: Column, *search: Column) -> Column:
    """Rows that are equal in `search` come from one search, which Neo4j continues only if all its paths fail."""
    passes = numpy_of(truths(condition, "a condition"), False)
    if not passes.all():
        codes, firsts = ordering.groups(search, len(condition))
        if not np.bincount(codes[passes], minlength=len(firsts)).all():
            control.warn(_SHORTEST_WARNING)
    return condition
