"""Values as text."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import DataTypeError
from gql.values import columns, convert, kinds
from gql.values.columns import Column
from gql.values.text import iso_in_seconds, json_writer

as_json = json_writer(iso_in_seconds)


def as_text(values: Column) -> Column:
    """In forms that read back as the same values. Lists and maps become JSON."""
    own = kinds.kind(values.type)
    if own == "mixed":
        return columns.widened(
            columns.scattered(len(values), [(rows, as_text(part)) for rows, part in columns.by_kind(values)]),
            kinds.STRING,
        )
    if own in ("list", "map", "duration"):
        spell: Any = iso_in_seconds if own == "duration" else as_json
        return pa.array([None if each is None else spell(each) for each in convert.to_python(values)], kinds.STRING)
    text = values.cast(kinds.STRING)
    if own == "float":
        return pc.replace_substring_regex(text, r"^(-?\d+)$", r"\1.0")
    return pc.replace_substring(text, ".000000", "") if own in ("datetime", "time") else text


def json_text(values: Column) -> Column:
    """JSON has no NaN or infinity, so those are written as the strings that read back as them."""
    own, text = kinds.kind(values.type), as_text(values)
    if own == "mixed":
        text = columns.scattered(len(values), [(rows, json_text(part)) for rows, part in columns.by_kind(values)])
    elif own == "float":
        text = pc.if_else(pc.is_finite(values), text, joined('"', text, '"'))
    elif own in ("string", "date", "datetime", "time", "duration"):
        text = pc.replace_substring(text, " ", "T") if own == "datetime" else text
        text = pc.replace_substring_regex(text, r'["\\]', r"\\\0")
        if pc.any(pc.match_substring_regex(text, r"[\x00-\x1f]")).as_py():
            for code in range(32):
                text = pc.replace_substring(text, chr(code), as_json(chr(code))[1:-1])
        text = joined('"', text, '"')
    return columns.widened(text, kinds.STRING).fill_null("null")


def joined(*parts: Column | str, separator: str = "") -> Column:
    scalars = [pa.scalar(each, kinds.STRING) if isinstance(each, str) else each for each in (*parts, separator)]
    return pc.binary_join_element_wise(*scalars)


def of_one_kind(values: Column, wanted: pa.DataType | None = None) -> Column:
    """In a type that a property can have: mixed numbers become floats, and maps and other mixtures text."""
    wanted = wanted or one_kind(values.type)
    if values.type == wanted or values.type == kinds.NULL:
        return columns.widened(values, wanted)
    if wanted == kinds.STRING:
        return as_text(values)
    if kinds.kind(values.type) == "list":
        items, lengths = columns.list_parts(values)
        return columns.list_of(of_one_kind(items, wanted.value_type), lengths, columns.null_mask(values))
    try:
        parts = [(rows, part.cast(wanted)) for rows, part in columns.by_kind(values)]
    except pa.ArrowInvalid:
        raise DataTypeError("a column mixes floats with integers that are too large to be floats") from None
    return columns.widened(columns.scattered(len(values), parts), wanted)


def one_kind(data_type: pa.DataType) -> pa.DataType:
    own = set(kinds.variants(data_type))
    if own == {"list"}:
        return pa.large_list(one_kind(data_type.value_type))
    if len(own) == 1 and own.isdisjoint(("map", "time", "duration", "period")):
        return data_type
    return kinds.FLOAT if own == set(kinds.NUMBERS) else kinds.DATETIME if own == {"date", "datetime"} else kinds.STRING
