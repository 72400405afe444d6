"""Which column of a source is the key, which are the ends, and which property each of the others fills."""

import difflib
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from gql.errors import ArgumentError, ConstraintError, FileError, UnknownNameError
from gql.exchange.formats import dates, exact
from gql.exchange.formats.header import is_figure
from gql.exchange.formats.source import Source, folded
from gql.exchange.loading.end_columns import EndColumns, find_ends
from gql.exchange.loading.file_column import FileColumn, named, required
from gql.exchange.options import LoadOptions
from gql.graph import control
from gql.storage.schema.catalog import ElementType, Property, variant_name
from gql.storage.schema.data_types import TYPE_NAMES, DataType
from gql.values import kinds
from gql.values.columns import Column

_OTHER_TYPE_NAMES = {"LONG": "INT64", "SHORT": "INT32", "STR": "STRING", "LOCALDATETIME": "DATETIME"}
_ANNOTATED = re.compile(r"(.+?)\s*:\s*(\w+)(\[\])?")


@dataclass(frozen=True)
class Mapping:
    columns: list[FileColumn]
    # The key, or the source and the target.
    keys: list[FileColumn]
    # With the key of a vertex. A column without a property makes one.
    filled: list[tuple[FileColumn, Property | None]]
    ends: EndColumns | None = None


def map_columns(
    source: Source,
    sample: Sequence[Column],
    kind: str,
    existing: ElementType | None,
    options: LoadOptions,
    used: Collection[str],
    is_known: Callable[[Column], bool],
    *,
    is_open: bool,
) -> Mapping:
    """`used` are the names that WHERE reads. `is_known` says whether a vertex has one of some keys."""
    found = file_columns(source, sample, kind, existing, options)
    if len(found) < (2 if kind == "edge" else 1):
        remedy = "; if it has more, give their delimiter" if source.delimiter else ""
        raise FileError(
            f"{source.name} has one column, but an edge needs two ends{remedy}" if found else f"{source.name} is empty"
        )
    ends = find_ends(source, found, sample, options, is_known) if kind == "edge" else None
    keys = ends.columns if ends else [_key(source, found, existing, options)]
    others = [each for each in found if each not in keys]
    if existing is None:
        return Mapping(found, keys, [(each, None) for each in (others if kind == "edge" else found)], ends)
    filled = {existing.key: keys[0]} if kind == "vertex" else {}
    for wanted in existing.properties:
        free = [each for each in others if each not in filled.values() and each.name not in existing.by_name]
        alike = [each for each in (others if kind == "edge" else found) if each.name == wanted.name]
        free = free if wanted.name == wanted.shown_name else []
        if wanted not in filled and (column := named(alike or free, wanted.name)):
            filled[wanted] = column
    taken = [*filled.values(), *(named(found, name) for name in used)]
    left = [each for each in others if each not in taken]
    is_extended = is_open or (options.on_conflict == "update" and _was_inferred(existing))
    _check_rest(
        source, existing, filled, [] if is_open else left, is_extended=is_extended, may_lack=bool(options.on_conflict)
    )
    added = [
        (each, None)
        for each in others
        if is_extended and each not in filled.values() and each.name not in existing.by_name
    ]
    return Mapping(found, keys, [*((column, wanted) for wanted, column in filled.items()), *added], ends)


def keeping_kinds(mapping: Mapping, existing: ElementType, sample: Sequence[Column]) -> Mapping:
    """Sends the values of a typed source to the columns for their own kinds, as any write to an open graph does.

    They would otherwise be converted to the kind that their property happened to hold first.
    """

    def for_kind(column: FileColumn, wanted: Property | None) -> Property | None:
        values = sample[column.place]
        # Whether decimals are integers or floats shows only in all their values, so the property decides.
        if wanted is None or wanted.id == existing.key_id or column.annotation or pa.types.is_decimal(values.type):
            return wanted
        given = exact.exactly(values[:0], column.name)[0].type
        data_type = DataType.holding(given)
        if kinds.common_type([data_type.arrow, given]) != data_type.arrow:
            return wanted
        rivals = (each for each in existing.columns_of[wanted.name] if not each.encoding)
        fitting = (each for each in rivals if kinds.common_type([each.type.arrow, given]) == each.type.arrow)
        return next(fitting, None) or Property(0, variant_name(wanted.name, data_type, ""), data_type)

    return replace(mapping, filled=[(column, for_kind(column, wanted)) for column, wanted in mapping.filled])


def _was_inferred(existing: ElementType) -> bool:
    """The first release kept no record of that, but a bare `node` is of its making."""
    return bool(existing.inferred_by) or (existing.name, [*existing.by_name]) == ("node", ["id"])


def _check_rest(
    source: Source,
    existing: ElementType,
    filled: Collection[Property],
    left: list[FileColumn],
    *,
    is_extended: bool,
    may_lack: bool,
) -> None:
    unfilled = {folded(each.name): each for each in existing.properties if each not in filled}
    for column in left:
        if near := difflib.get_close_matches(folded(column.name), unfilled, 1, 0.75):
            raise UnknownNameError(
                f"{source.name} has a column {column.name}, but {existing.name} has no such property; did you mean"
                f" {unfilled[near[0]].name}? The option columns renames them, and leaves out those it gives as NULL"
            )
    for each in unfilled.values():
        if each.not_null and each.default is None and not may_lack:
            raise ConstraintError(f"{existing.name}.{each.name} is NOT NULL, but {source.name} has no such column")
    if left and not is_extended:
        names = ", ".join(each.name for each in left)
        missing = "properties" if len(left) > 1 else "property"
        control.warn(f"{source.name}: left out {names}, as {existing.name} has no such {missing}")


def file_columns(
    source: Source, sample: Sequence[Column], kind: str, existing: ElementType | None, options: LoadOptions
) -> list[FileColumn]:
    width = len(source.names)
    if options.columns is not None:
        if len(options.columns) > width or any(each.null_count < len(each) for each in sample[len(options.columns) :]):
            raise ArgumentError(f"columns has {len(options.columns)} names, but {source.name} has {width} columns")
        found = [_parsed(place, name, existing) for place, name in enumerate(options.columns) if name]
    elif source.has_header:
        found = [
            _parsed(place, name, existing) if name else FileColumn(place, "", f"column{place + 1}", is_unnamed=True)
            for place, name in enumerate(source.names)
            if name or not (place == 0 and width > 1 and _counts_rows(sample[0]))
        ]
    else:
        return _columns_by_position(sample, kind, existing, options)
    if len({each.name for each in found}) < len(found):
        twice = next(each.name for each in found if sum(other.name == each.name for other in found) > 1)
        raise FileError(f"{source.name} has two columns named {twice}; the option columns gives them other names")
    return found


def _columns_by_position(
    sample: Sequence[Column], kind: str, existing: ElementType | None, options: LoadOptions
) -> list[FileColumn]:
    width, names = len(sample), ["source", "target"] if kind == "edge" else []
    if existing:
        names += existing.plain
    elif kind == "vertex":
        names.append("id")
    elif kind == "edge" and width == 3 and all(map(is_figure, sample[2][:100].drop_null().to_pylist())):
        names.append("time" if options.date_format in dates.EPOCHS else "weight")
    names += [f"column{place + 1}" for place in range(len(names), width)]
    return [
        FileColumn(place, name, name, is_unnamed=name == f"column{place + 1}")
        for place, name in enumerate(names[:width])
    ]


def _counts_rows(values: Column) -> bool:
    """As the first column does in what pandas and R write."""
    texts = [str(each) for each in values[:1000].to_pylist()] if not exact.is_foreign(values.type) else [""]
    counts = any(texts == [str(start + row) for row in range(len(texts))] for start in (0, 1))
    return counts or values.null_count == len(values)


def _parsed(place: int, written: str, existing: ElementType | None) -> FileColumn:
    column = FileColumn(
        place, written, written if existing and written in existing.by_name else written.strip() or written
    )
    found = _ANNOTATED.fullmatch(column.name[:1000])
    if found is None or (existing and written in existing.by_name):
        return column
    type_name = _OTHER_TYPE_NAMES.get(found[2].upper(), found[2].upper())
    if type_name == "ID":
        return replace(column, name=found[1])
    if type_name not in TYPE_NAMES or type_name == "LIST":
        return column
    own = DataType.written(type_name)
    return replace(column, name=found[1], annotation=DataType("LIST", item=own) if found[3] else own)


def _key(source: Source, found: list[FileColumn], existing: ElementType | None, options: LoadOptions) -> FileColumn:
    if options.key:
        return required(source, found, "key", options.key)
    marked = next((each for each in found if each.written.upper().endswith(":ID")), None)
    if existing is not None:
        return named(found, existing.key.name) or marked or found[0]
    likely = named(found, "id")
    if source.strings_spell == "dates":  # the keys of a JSON object have no order
        return likely or found[0]
    if likely not in (None, found[0]) and not marked:
        control.warn(f"{source.name}: the first column, {found[0].name}, is the key; key = 'id' chooses the other")
    return marked or found[0]
