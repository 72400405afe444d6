"""A column of a source, under the name that its header gives."""

from collections.abc import Sequence
from dataclasses import dataclass

from gql.errors import UnknownNameError, suggestion
from gql.exchange.formats.source import Source, folded
from gql.storage.schema.data_types import DataType


@dataclass(frozen=True)
class FileColumn:
    place: int
    written: str
    name: str
    # As in `dist:int`.
    annotation: DataType | None = None
    # The name is one that was made up for a column without any.
    is_unnamed: bool = False


def named(found: Sequence[FileColumn], name: str) -> FileColumn | None:
    exact = [each for each in found if name in (each.name, each.written)]
    return next(iter(exact or [each for each in found if folded(each.name) == folded(name)]), None)


def required(source: Source, found: Sequence[FileColumn], option: str, name: str) -> FileColumn:
    if (column := named(found, name)) is None:
        names = [each.name for each in found]
        hint = suggestion(name, names) or f"; it has {', '.join(names[:20])}"
        raise UnknownNameError(f"{option} = {name!r}, but {source.name} has no such column{hint}")
    return column
