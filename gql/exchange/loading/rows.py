"""The rows of LOAD FROM, LOAD CSV and UNWIND of a table, a batch at a time."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from gql.errors import UnknownNameError, suggestion
from gql.exchange.formats import exact, streams
from gql.exchange.formats.delimited import delimited_source
from gql.exchange.formats.detection import require_file
from gql.exchange.formats.source import Source
from gql.exchange.loading.file_column import FileColumn
from gql.exchange.loading.mapping import file_columns
from gql.exchange.loading.origin import Origin, opened, require_table
from gql.exchange.loading.staging import Share, Staging, Target, target_of
from gql.exchange.options import LoadOptions
from gql.graph import control
from gql.storage.schema.data_types import DataType
from gql.values import columns, kinds
from gql.values.columns import Column

_Batch = tuple[int, list[Column]]


@dataclass(frozen=True)
class TypedRows:
    """Maps with at least the keys that are `read`, or else with all. To be `is_strict` is to require those."""

    origin: Origin
    options: LoadOptions
    read: Collection[str] | None
    is_strict: bool
    share: Share | None = None

    def __iter__(self) -> Iterator[Column]:
        return _typed_rows(self.origin, self.options, self.read, self.share, is_strict=self.is_strict)


def _typed_rows(
    origin: Origin, options: LoadOptions, read: Collection[str] | None, share: Share | None, *, is_strict: bool
) -> Iterator[Column]:
    for path in [] if isinstance(origin, Source) else origin:
        require_table(path, "from", options)
    options = replace(options, expected_names=list(read or ()), wanted_names=None if options.columns else read)
    source = opened(origin, options)
    staging = Staging(source, options, None, Path(), share)
    found = file_columns(source, staging.sample, "from", None, options) if source.names else []
    names = [each.name for each in found]
    for name in sorted(set(read or ()) - set(names)) if is_strict and names else ():
        hint = suggestion(name, names) or f"; it has {', '.join(names[:20])}"
        raise UnknownNameError(f"{source.name} has no column {name}{hint}")
    targets = [target_of(each, each.name, each.annotation) for each in found if read is None or each.name in read]
    for each in targets:
        each.field.keeps_kinds = True
    for length, values in _settled_batches(staging, targets):
        yield columns.map_of({each.column.name: own for each, own in zip(targets, values, strict=True)}, length)
    staging.warn_of_skipped()


def text_rows(path: Path, delimiter: str, has_header: bool, read: Collection[str] | None) -> Iterator[Column]:
    """Maps of strings, or without a header lists of them."""
    require_file(path)
    options = LoadOptions(header=has_header, delimiter=delimiter, null=[])
    source = delimited_source(streams.TextFile(path, None), options)
    for name in sorted(set(read or ()) - set(source.names)) if has_header else ():
        control.warn(f"{source.name} has no column {name}, so it is null{suggestion(name, source.names)}")
    found = [FileColumn(place, name, name) for place, name in enumerate(source.names)]
    targets = [target_of(each, each.name, DataType("STRING")) for each in found]
    for length, values in Staging(source, options, None, Path()).checked(targets):
        if has_header:
            yield columns.map_of(dict(zip(source.names, values, strict=True)), length)
        elif length:
            by_row = np.arange(length * len(values)).reshape(len(values), length).T.ravel()
            yield columns.list_of(pa.concat_arrays(values).take(by_row), np.full(length, len(values)))


def _settled_batches(staging: Staging, targets: list[Target]) -> Iterator[_Batch]:
    """Where a later row may change a column's type, all are checked first. Unless they fit in memory, that is apart."""
    source, sample = staging.source, staging.sample
    is_typed = source.strings_spell == "nothing" and not staging.options.date_format
    is_plain = not any(exact.is_foreign(own := sample[each.column.place].type) or own == kinds.NULL for each in targets)
    is_sure = is_typed and is_plain and source.types is not None

    def held() -> list[_Batch] | None:
        batches: list[_Batch] | None = []
        room = control.current().memory_limit // 16
        for batch in staging.checked(targets):
            room -= sum(each.nbytes for each in batch[1])
            batches = None if batches is None or room < 0 else [*batches, batch]
        return batches

    kept = staging.settled(targets, (lambda: None) if is_sure else held)
    yield from staging.checked(targets) if kept is None else kept
