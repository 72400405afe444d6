"""The header of a file for neo4j-admin, and the values of each type that it names."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import DataTypeError
from gql.exchange.formats.graphs.cells import Cells, matches
from gql.exchange.formats.graphs.documents import fault
from gql.graph import control
from gql.values import columns, kinds, times, zones
from gql.values.columns import Column, numpy_of

ITEM_DELIMITER = ";"
_FIELD = re.compile(r"(.*?)(?::\s*(\w+)(\[\])?(?:\(([^)]*)\))?\s*(?:\{(.*)\})?)?", re.DOTALL)
_OPTION = re.compile(r"""([\w-]+)\s*:\s*['"]?([^,'"]*)""")
_ROLES = ("id", "start_id", "end_id", "label", "type", "ignore")
_INTEGERS, _FLOATS, _TRUTHS = ("int", "integer", "long", "short", "byte"), ("float", "double"), ("boolean", "bool")
_MOMENTS = ("date", "datetime", "localdatetime")
# Those after the first two have no data type here, and stay as they are written.
_TEXTS = ("string", "char", "point", "time", "localtime", "duration", "vector")
_LONGEST_FIELD = 2000


@dataclass(frozen=True)
class Field:
    name: str
    # A role such as 'id', or a type.
    kind: str
    is_list: bool
    id_space: str
    options: dict[str, str]

    @property
    def is_property(self) -> bool:
        return self.kind not in _ROLES


@dataclass(frozen=True)
class Header:
    fields: list[Field]
    delimiter: str

    def places(self, kind: str) -> list[int]:
        return [place for place, each in enumerate(self.fields) if each.kind == kind]

    @property
    def is_of_edges(self) -> bool:
        return bool(self.places("start_id"))


def parsed_header(origin: str, line: str) -> Header:
    delimiter = max(",;|\t", key=re.sub(r'"[^"]*"|\{[^{}]*\}', "", line).count)
    stop = re.escape(delimiter)
    written = re.findall(rf'((?:"[^"]*+"|\{{[^{{}}]*+\}}|[^{stop}])*+){stop}', line.rstrip("\r") + delimiter)
    header = Header([_field(origin, each.strip().strip('"')) for each in written], delimiter)
    for kind in ("start_id", "end_id", "type") if header.is_of_edges else ("id",):
        if len(header.places(kind)) > 1 or not (header.places(kind) or kind == "type"):
            raise fault(origin, 1, f"expected one :{kind.upper()} column, but found {len(header.places(kind))}")
    names = [each.name for each in header.fields if each.name and (each.is_property or each.kind == "id")]
    if len(set(names)) < len(names):
        raise fault(origin, 1, f"there are two columns named {max(names, key=names.count)}")
    return header


def _field(origin: str, written: str) -> Field:
    found = _FIELD.fullmatch(written[:_LONGEST_FIELD])
    assert found
    name, kind = found[1].strip(), (found[2] or "string").lower()
    if kind not in (*_ROLES, *_INTEGERS, *_FLOATS, *_TRUTHS, *_MOMENTS, *_TEXTS) or len(written) > _LONGEST_FIELD:
        raise fault(origin, 1, f"the column {written[:80]} has a type that neo4j-admin does not know")
    if not name and kind not in _ROLES:
        control.warn(f"{origin}: a column without a name was left out")
        kind = "ignore"
    options = {key.lower(): value.strip() for key, value in _OPTION.findall(found[5] or "")}
    return Field(name, kind, bool(found[3]), found[4] or "", options)


def values_of(field: Field, cells: Cells) -> Column:
    if not field.is_list:
        return _scalars(field, cells)
    items, lengths = columns.list_parts(pc.split_pattern(cells.only(~matches(cells.text, "")).text, ITEM_DELIMITER))
    values = _scalars(field, Cells(cells.origin, items, np.repeat(cells.lines, lengths)))
    return columns.list_of(values, lengths, columns.null_mask(cells.text))


def _scalars(field: Field, cells: Cells) -> Column:
    if field.kind not in (*_INTEGERS, *_FLOATS, *_TRUTHS, *_MOMENTS):
        return cells.text
    text = pc.utf8_trim_whitespace(cells.text)
    cells = cells.having(pc.if_else(pc.equal(text, ""), None, text))
    if field.kind in _MOMENTS:
        return _moments(field, cells)
    if field.kind in _TRUTHS:
        is_other = columns.present(cells.text) & ~matches(cells.text, "(?i)true|false")
        cells.refuse(is_other, f"{{}} is not true or false, as {field.name} must be")
        return pc.equal(pc.ascii_lower(cells.text), "true")
    return cells.integers(field.name) if field.kind in _INTEGERS else cells.floats(field.name)


def _moments(field: Field, cells: Cells) -> Column:
    """One with an offset, or in the zone that the header names, becomes UTC."""
    if matches(cells.text, r".*\.\d{6}0*[1-9].*").any():
        control.warn(f"{cells.origin}: the nanoseconds of {field.name} were cut to microseconds")
    text = pc.replace_substring_regex(cells.text, r"(\.\d{6})\d+", r"\1")
    cells = cells.having(pc.replace_substring_regex(text, r"(Z|[-+]\d\d:?\d\d)\[[\w/+-]+\]$", r"\1"))
    cause = f"{{}} is not a date or time in the form of ISO 8601, as {field.name} must be"
    if field.kind == "date":
        cells.refuse(matches(cells.text, ".*[T :].*"), cause)
        return times.date_part(cells.converted(times.parse_datetimes, cause))
    if "timezone" not in field.options:
        return cells.converted(times.parse_datetimes, cause)

    def in_zone(part: Column) -> Column:
        has_offset = pa.array(matches(part, r".*[T ].*(?:Z|[-+]\d\d(?::?\d\d)?)"))
        moments = times.parse_datetimes(part)
        in_utc = zones.to_utc(pc.if_else(has_offset, None, moments), zones.named(field.options["timezone"]))
        found = pc.if_else(has_offset, moments, in_utc)
        if found.null_count > moments.null_count:
            raise DataTypeError("the clocks skip this time")
        return found

    if not numpy_of(cells.text.is_valid()).any():
        return pa.nulls(len(cells), kinds.DATETIME)
    return cells.converted(in_zone, f"{{}} is not a time in the zone {field.options['timezone']}")
