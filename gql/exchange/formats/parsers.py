"""The ways in which a column of text can be read, in the order of preference."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import Error
from gql.exchange.formats import dates, numbers
from gql.exchange.formats.source import ReadOptions
from gql.values import columns, convert, kinds
from gql.values.columns import Column

DAY_FIRST, MONTH_FIRST = "%d/%m/%Y", "%m/%d/%Y"
# What programs write for a missing value. Among text, each may also be a value.
NULL_WORDS = pa.array(["", "NA", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "None", "NaT", "\\N"], kinds.STRING)
_TRUE_WORDS, _FALSE_WORDS = ["true", "t", "yes", "y", "1"], ["false", "f", "no", "n", "0"]


@dataclass(frozen=True, eq=False)
class Parser:
    type: pa.DataType
    # Gives null for what it cannot read.
    parse: Callable[[Column], Column]
    # The decimal mark or the order of day and month, where a rival parser has the other.
    convention: str | None = None
    # For choosing between conventions: 1.5 is written with a point, although it is not an integer.
    recognise: Callable[[Column], Column] | None = None


TEXT = Parser(kinds.STRING, lambda text: text)
KEYS = [Parser(kinds.INTEGER, numbers.plain_integers), TEXT]


def possible_parsers(options: ReadOptions, strings_spell: str) -> list[Parser]:
    """For a column without a declared type."""
    if strings_spell != "anything":
        reads_dates = strings_spell == "dates" or options.date_format not in (None, *dates.EPOCHS)
        return [*_moments(options, (kinds.DATE, kinds.DATETIME)), TEXT] if reads_dates else [TEXT]
    marks = options.decimal or ".,"
    return [
        *_epochs(options, only_likely=True),
        Parser(kinds.INTEGER, numbers.plain_integers),
        *(Parser(kinds.INTEGER, partial(numbers.integers, decimal=each, strict=True), each) for each in marks),
        *(Parser(kinds.FLOAT, partial(numbers.floats, decimal=each, strict=True), each) for each in marks),
        Parser(kinds.BOOLEAN, partial(_truths, true=["true"], false=["false"])),
        *_moments(options, (kinds.DATE, kinds.DATETIME)),
        TEXT,
    ]


def parsers_as(declared: pa.DataType, options: ReadOptions, *, is_key: bool) -> list[Parser]:
    own, marks = kinds.kind(declared), options.decimal or ".,"
    floats = {each: partial(numbers.floats, decimal=each, strict=False) for each in marks}
    if own == "integer" and is_key:
        return [Parser(declared, numbers.integer_keys)]
    if own == "integer":
        return [Parser(declared, partial(numbers.integers, decimal=m, strict=False), m, floats[m]) for m in marks]
    if own == "float":
        return [Parser(declared, floats[each], each) for each in marks]
    if own == "boolean":
        return [Parser(declared, partial(_truths, true=_TRUE_WORDS, false=_FALSE_WORDS))]
    if own == "list":
        return [Parser(declared, partial(_lists, declared=declared, options=options))]
    return [TEXT] if own == "string" else [*_epochs(options, only_likely=False), *_moments(options, (kinds.DATETIME,))]


def _moments(options: ReadOptions, types: tuple[pa.DataType, ...]) -> list[Parser]:
    forms: list[tuple[tuple[str, ...], str | None]]
    if options.date_format and options.date_format not in dates.EPOCHS:
        forms = [(dates.patterns_of(options.date_format), None)]
    else:
        forms = [(dates.UNAMBIGUOUS, None), (dates.DAY_FIRST, DAY_FIRST), (dates.MONTH_FIRST, MONTH_FIRST)]
    return [
        Parser(each, partial(dates.dates if each == kinds.DATE else dates.datetimes, patterns=patterns), convention)
        for each in types
        for patterns, convention in forms
    ]


def _epochs(options: ReadOptions, *, only_likely: bool) -> list[Parser]:
    def parse(text: Column) -> Column:
        counts = numbers.plain_integers(text)
        counts = counts if counts.null_count == text.null_count else numbers.floats(text, ".", strict=False)
        return dates.from_epoch(counts, options.date_format or "", only_likely=only_likely)

    return [Parser(kinds.DATETIME, parse)] if options.date_format in dates.EPOCHS else []


def _truths(text: Column, true: list[str], false: list[str]) -> Column:
    return pc.less(pc.index_in(pc.ascii_lower(text), pa.array(true + false, kinds.STRING)), len(true))


def _lists(text: Column, declared: pa.DataType, options: ReadOptions) -> Column:
    """JSON, or items between semicolons as graph databases export them."""
    is_json = pc.starts_with(text, "[")
    items, lengths = columns.list_parts(split := pc.split_pattern(pc.if_else(is_json, None, text), ";"))
    items = pc.utf8_trim_whitespace(items)
    # An item that the options do not fit may still be in the plain spelling that programs write.
    ways = (replace(options, decimal=options.decimal or "."), ReadOptions(decimal="."))
    chosen, plain = (parsers_as(declared.value_type, each, is_key=False)[0] for each in ways)
    parsed = chosen.parse(items)
    if parsed.null_count:
        parsed = pc.coalesce(parsed, plain.parse(items))
    unread = np.bincount(columns.owners_of(lengths)[~columns.present(parsed)], minlength=len(text)) > 0
    separated = columns.list_of(parsed, lengths, pa.array(unread | ~columns.present(split)))
    rows = np.flatnonzero(columns.numpy_of(is_json, False))
    others = np.setdiff1d(np.arange(len(text)), rows)
    return columns.scattered(
        len(text), [(rows, _json_lists(text.take(rows), declared)), (others, separated.take(others))]
    )


def _json_lists(text: Column, declared: pa.DataType) -> Column:
    def with_floats(value: object) -> object:
        if isinstance(value, list):
            return list(map(with_floats, value))
        return float(value) if value in ("NaN", "Infinity", "-Infinity") else value

    def parsed(each: str) -> object:
        with suppress(ValueError, RecursionError, Error):
            value = convert.plain(json.loads(each))
            return with_floats(value) if "double" in str(declared) else value
        return None

    distinct = pc.dictionary_encode(text)
    return convert.from_python([parsed(each) for each in distinct.dictionary.to_pylist()]).take(distinct.indices)
