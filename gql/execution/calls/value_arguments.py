"""Hands a procedure its value for each vertex or edge as plain Arrow, and takes back those that it returns."""

import pyarrow as pa

from gql.errors import ArgumentError, DataTypeError
from gql.procedures.definition import CUSTOM, Procedure
from gql.values import columns, convert, kinds, ordering
from gql.values.columns import Column


def for_procedure(values: Column, procedure: Procedure, parameter: str) -> pa.Array:
    """A procedure that takes lists checks them itself, since it can name the vertex."""
    values = columns.narrowed(columns.unshared(columns.without_calendar(values)))
    is_mixed, is_custom = kinds.kind(values.type) == "mixed", procedure.family == CUSTOM
    found = {kinds.kind(part.type) for _, part in columns.by_kind(values)} if is_mixed else {kinds.kind(values.type)}
    if "period" in found:
        raise DataTypeError(f"{parameter} cannot be a duration in months; give its toString() or its .months")
    if any(each.takes_lists for each in procedure.parameters if each.name == parameter):
        return convert.to_arrow(values, unions=is_custom)
    if found & {"list", "map", "vertex", "edge", "path"}:
        raise ArgumentError("the value of each vertex or edge must be a number, a string, a boolean or a date")
    if not is_mixed:
        return values
    if is_custom and (numbers := convert.to_arrow(values, unions=True)).type == kinds.FLOAT:
        return numbers  # which users' code can compute with
    return _ranked(values)


def _ranked(mixed: Column) -> pa.DictionaryArray:
    """The form that `procedures._shared.mixed` describes. Of equal values, the first stands for all."""
    ranks, is_known = ordering.ranks(mixed), columns.present(mixed)
    firsts = ordering.first_rows(ranks, int(ranks.max()) + 1)
    distinct = convert.union_of(mixed.take(firsts[is_known[firsts]]))
    return pa.DictionaryArray.from_arrays(pa.array(ranks, mask=~is_known), distinct, ordered=True)


def without_unions(table: pa.Table) -> pa.Table:
    """The procedure's table with its unions as mixed columns, which results and files know."""
    for place, field in enumerate(table.schema):
        if pa.types.is_union(field.type.value_type if pa.types.is_dictionary(field.type) else field.type):
            table = table.set_column(place, field.name, columns.narrowed(convert.from_arrow(table[place])))
    return table
