"""Warns of what was loaded as it is written, although a spreadsheet's user may have meant something else."""

import re
from collections.abc import Mapping, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from gql.exchange.formats import dates
from gql.exchange.formats.source import Source
from gql.exchange.loading.end_columns import words_of
from gql.exchange.loading.file_column import FileColumn
from gql.exchange.loading.staging import Staging, Target
from gql.graph import control
from gql.syntax.lexer import quoted
from gql.values import kinds
from gql.values.convert import shown

_SAMPLE_ROWS = 1000
_TYPE_COLUMNS = (":LABEL", ":TYPE", "~LABEL")
_TOTAL = re.compile(
    r"(?i)((grand |sub-?)?totals?|sum|summe|gesamt(ergebnis)?|total g[eé]n[eé]ral|totale|totaal"
    r"|итого|合计|总计|合計) ?:?"
)
_NUMBER = r"[-+]?\d[\d.,]*"
_CURRENCY = "(?:[$€£¥₹]|USD|EUR|GBP|CHF)"
_AMOUNT = rf"^(?:-?{_CURRENCY}\pZ?{_NUMBER}|{_NUMBER}\pZ?(?:{_CURRENCY}|%))$"
_DATE_WORDS = {"date", "day", "born", "dob", "birthday", "birthdate", "created", "updated", "datum", "fecha", "日期"}


def warn_of_suspect_values(staging: Staging, targets: Sequence[Target], rows: pa.Table) -> None:
    """`rows` are the staged ones, with a column for each target."""
    source = staging.source
    for target, values in zip(targets, rows.columns, strict=True):
        if target.column.name.upper() in _TYPE_COLUMNS and len(names := pc.unique(values).drop_null()) > 1:
            first = shown(names[0].as_py())
            control.warn(
                f"{source.name}: column {target.column.name} names {len(names)} types, but all rows went into one;"
                f" load each with WHERE {quoted(target.column.name)} = {first}, or use IMPORT GRAPH"
            )
    if source.strings_spell != "anything" or not len(rows):
        return
    for target, values in zip(targets, rows.columns, strict=True):
        name = target.column.name
        if _ends_in_total(values):
            (line,) = staging.lines_of([len(rows) - 1])
            # A plain comparison would drop the rows with an empty cell too.
            cell = f"coalesce({quoted(name)}, '')" if values.null_count else quoted(name)
            remedy = f"WHERE {cell} <> {shown(values[-1].as_py())} leaves it out"
            control.warn(f"{source.place(line)} looks like a row of totals, but was read as data; {remedy}")
        if not target.declared and (doubt := _about_type(target, values)):
            control.warn(f"{source.name}: column {name} {doubt}")


def warn_of_shared_keys(source: Source, ends: Sequence[FileColumn], groups: Mapping[tuple[str, str], pa.Table]) -> None:
    """For ends that are named for different things."""
    for (from_type, to_type), rows in groups.items():
        if from_type == to_type and len(shared := rows[0].filter(pc.is_in(rows[0], pc.unique(rows[1])))):
            one, other = (words_of(each.name)[0] for each in ends)
            control.warn(
                f"{source.name}: {shown(shared[0].as_py())} is both a {ends[0].name} and a {ends[1].name}, and became"
                f" one vertex; if those are different things, give (from_type = {one!r}, to_type = {other!r})"
            )


def _ends_in_total(values: pa.ChunkedArray) -> bool:
    """A word that other rows have too is one of the column's categories."""
    last = values[-1]
    if values.type != kinds.STRING or len(values) < 2 or not _TOTAL.fullmatch(last.as_py() or ""):
        return False
    return not pc.any(pc.equal(values[:-1], last)).as_py()


def _about_type(target: Target, values: pa.ChunkedArray) -> str | None:
    sample = values[:_SAMPLE_ROWS].drop_null()
    if not len(sample):
        return None
    if target.field.is_key:
        return _about_keys(target.column.name, sample, values) if values.type == kinds.STRING else None
    if values.type == kinds.STRING:
        amounts = sample.filter(pc.match_substring_regex(sample, _AMOUNT))
        if 2 * len(amounts) > len(sample):
            return f"was read as text because of the unit in {shown(amounts[0].as_py())}; for numbers, remove the units"
    elif values.type in (kinds.INTEGER, kinds.FLOAT) and _names_a_date(target.column.name):
        extremes = pc.min_max(sample).as_py().values()
        if all(map(dates.may_be_day_number, extremes)):
            return f"was read as numbers, such as {shown(sample[0].as_py())}; {dates.DAY_NUMBER_REMEDY}"
    return None


def _about_keys(name: str, sample: pa.ChunkedArray, keys: pa.ChunkedArray) -> str | None:
    """pandas writes 7.0 in a column with a gap. It may also be a version, so the key is not altered."""
    whole = r"^(?:0|-?[1-9]\d*)(?:\.0)?$"
    if not all(pc.all(pc.match_substring_regex(each, whole)).as_py() for each in (sample, keys)):
        return None
    pointed = keys.filter(pc.ends_with(keys, ".0"))
    if not len(pointed):
        return None
    key = pointed[0].as_py()
    return (
        f"gave text keys, so {shown(key)} and {shown(key[:-2])} differ; for integers, name it"
        f" {shown(name + ':int')} in the header or in the option columns"
    )


def _names_a_date(name: str) -> bool:
    """By its first or last word, as in date_of_birth and startDate."""
    words = words_of(name)
    return "per" not in words and not _DATE_WORDS.isdisjoint(words[:1] + words[-1:])
