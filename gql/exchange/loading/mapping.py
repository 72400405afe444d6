"""Which column of a source is the key, which are the ends, and which property each of the others fills."""

import difflib
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from gql.errors import ArgumentError, ConstraintError, FileError, UnknownNameError, suggestion
from gql.exchange.formats.header import END_NAMES, is_figure
from gql.exchange.formats.source import Source, folded
from gql.exchange.options import LoadOptions
from gql.graph import control
from gql.storage.schema.catalog import ElementType, Property
from gql.storage.schema.data_types import TYPE_NAMES, DataType
from gql.values.columns import Column

_OTHER_TYPE_NAMES = {"LONG": "INT64", "SHORT": "INT32", "STR": "STRING", "LOCALDATETIME": "DATETIME"}
_ANNOTATED = re.compile(r"(.+?)\s*:\s*(\w+)(\[\])?")


@dataclass(frozen=True)
class FileColumn:
    place: int
    written: str
    name: str
    # As in `dist:int`.
    annotation: DataType | None = None
    # The name is one that was made up for a column without any.
    is_unnamed: bool = False


@dataclass(frozen=True)
class Mapping:
    columns: list[FileColumn]
    # The key, or the source and the target.
    keys: list[FileColumn]
    # With the key of a vertex. For a new type, there is no property yet.
    filled: list[tuple[FileColumn, Property | None]]


def map_columns(
    source: Source,
    sample: Sequence[Column],
    kind: str,
    existing: ElementType | None,
    options: LoadOptions,
    used: Collection[str],
) -> Mapping:
    """`used` are the names that WHERE reads."""
    found = _file_columns(source, sample, kind, existing, options)
    if len(found) < (2 if kind == "edge" else 1):
        remedy = "; if it has more, give their delimiter" if source.delimiter else ""
        raise FileError(
            f"{source.name} has one column, but an edge needs two ends{remedy}" if found else f"{source.name} is empty"
        )
    keys = _ends(source, found, options) if kind == "edge" else [_key(source, found, existing, options)]
    others = [each for each in found if each not in keys]
    if existing is None:
        return Mapping(found, keys, [(each, None) for each in (others if kind == "edge" else found)])
    filled = {existing.key: keys[0]} if kind == "vertex" else {}
    for wanted in existing.properties:
        free = [each for each in others if each not in filled.values() and each.name not in existing.by_name]
        exact = [each for each in (others if kind == "edge" else found) if each.name == wanted.name]
        if wanted not in filled and (column := named(exact or free, wanted.name)):
            filled[wanted] = column
    taken = [*filled.values(), *(named(found, name) for name in used)]
    _check_rest(source, existing, filled, [each for each in others if each not in taken])
    return Mapping(found, keys, [(column, wanted) for wanted, column in filled.items()])


def _check_rest(source: Source, existing: ElementType, filled: Collection[Property], left: list[FileColumn]) -> None:
    unfilled = {folded(each.name): each for each in existing.properties if each not in filled}
    for column in left:
        if near := difflib.get_close_matches(folded(column.name), unfilled, 1, 0.75):
            raise UnknownNameError(
                f"{source.name} has a column {column.name}, but {existing.name} has no such property; did you mean"
                f" {unfilled[near[0]].name}? The option columns renames them, and leaves out those it gives as NULL"
            )
    for each in unfilled.values():
        if each.not_null and each.default is None:
            raise ConstraintError(f"{existing.name}.{each.name} is NOT NULL, but {source.name} has no such column")
    if left:
        names = ", ".join(each.name for each in left)
        missing = "properties" if len(left) > 1 else "property"
        control.warn(f"{source.name}: left out {names}, as {existing.name} has no such {missing}")


def _file_columns(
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
        return _columns_by_position(sample, kind, existing)
    if len({each.name for each in found}) < len(found):
        twice = next(each.name for each in found if sum(other.name == each.name for other in found) > 1)
        raise FileError(f"{source.name} has two columns named {twice}; the option columns gives them other names")
    return found


def _columns_by_position(sample: Sequence[Column], kind: str, existing: ElementType | None) -> list[FileColumn]:
    width, names = len(sample), ["source", "target"] if kind == "edge" else []
    if existing:
        names += existing.by_name
    elif kind == "vertex":
        names.append("id")
    elif width == 3 and all(map(is_figure, sample[2][:100].drop_null().to_pylist())):
        names.append("weight")
    names += [f"column{place + 1}" for place in range(len(names), width)]
    return [
        FileColumn(place, name, name, is_unnamed=name == f"column{place + 1}")
        for place, name in enumerate(names[:width])
    ]


def _counts_rows(values: Column) -> bool:
    """As the first column does in what pandas and R write."""
    texts = [str(each) for each in values[:1000].to_pylist()]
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


def named(found: Sequence[FileColumn], name: str) -> FileColumn | None:
    exact = [each for each in found if name in (each.name, each.written)]
    return next(iter(exact or [each for each in found if folded(each.name) == folded(name)]), None)


def _required(source: Source, found: Sequence[FileColumn], option: str, name: str) -> FileColumn:
    if (column := named(found, name)) is None:
        names = [each.name for each in found]
        hint = suggestion(name, names) or f"; it has {', '.join(names[:20])}"
        raise UnknownNameError(f"{option} = {name!r}, but {source.name} has no such column{hint}")
    return column


def _key(source: Source, found: list[FileColumn], existing: ElementType | None, options: LoadOptions) -> FileColumn:
    if options.key:
        return _required(source, found, "key", options.key)
    marked = next((each for each in found if each.written.upper().endswith(":ID")), None)
    if existing is not None:
        return named(found, existing.key.name) or marked or found[0]
    likely = named(found, "id")
    if source.strings_spell == "dates":  # the keys of a JSON object have no order
        return likely or found[0]
    if likely not in (None, found[0]) and not marked:
        control.warn(f"{source.name}: the first column, {found[0].name}, is the key; key = 'id' chooses the other")
    return marked or found[0]


def _ends(source: Source, found: list[FileColumn], options: LoadOptions) -> list[FileColumn]:
    ends = [
        _required(source, found, option, name) if name else None
        for option, name in (("source", options.source), ("target", options.target))
    ]
    usual = [[named(found, name) for name in pair] for pair in END_NAMES]
    for candidates in [*(pair for pair in usual if all(pair)), *usual]:
        for side, column in enumerate(candidates):
            if not ends[side] and column not in ends:
                ends[side] = column
    rest = (each for each in found if each not in ends)
    return [end or next(rest) for end in ends]
