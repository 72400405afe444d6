"""Several files as one source: a list, a glob, or a folder of parts with Hive's `name=value` folders."""

import glob
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from gql.errors import FileError
from gql.exchange.formats import dates, numbers, streams
from gql.exchange.formats.source import Batch, ReadOptions, Source, folded
from gql.graph import control
from gql.values import kinds
from gql.values.columns import Column

_LINES_PER_PART = 1 << 40
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


class Part(NamedTuple):
    path: Path
    # From the folders between the one that was named and the file.
    partition: dict[str, str]


def parts_of(path: Path) -> list[Part]:
    """A name that exists is never a pattern."""
    with streams.reading(path):
        if not (path.is_dir() or (not path.exists() and re.search(r"[*?\[]", str(path)))):
            return [Part(path, {})]
        base = next(each for each in (path, *path.parents) if each.is_dir())
        pattern = str(path.relative_to(base))
        matched = (
            [base] if base == path else [base / each for each in glob.glob(pattern, root_dir=base, recursive=True)]
        )
        files = {file for each in matched for file in (_files_in(each) if each.is_dir() else [each])}
        files = {each for each in files if each.stat().st_size}
    if not files:
        raise FileError(
            f"{path} is a folder without files" if base == path else f"there is no file that matches {path}"
        )
    return [Part(each, _partition(each.relative_to(base))) for each in sorted(files, key=_natural_order)]


def joined(
    name: str, parts: Sequence[Part], open_one: Callable[[Path, ReadOptions], Source], options: ReadOptions
) -> Source:
    """Columns are matched by name, or by place where a file has no header."""
    first = open_one(parts[0].path, options)
    header = False if options.header is None and not first.has_header else options.header
    options = replace(options, header=header, expected_names=[*options.expected_names, *first.names])
    sources, names = [first], list(first.names)
    for part in parts[1:]:
        control.checkpoint()
        sources.append(open_one(part.path, options))
    places = [_places(names, first, each) for each in sources]
    for source, own in zip(sources, places, strict=True):
        if lacking := [each for place, each in enumerate(names) if place not in own]:
            control.warn(f"{source.name} has no column {', '.join(lacking)}, so its rows have nulls there")
            break
    folders = _partition_columns(parts, names, is_text=first.strings_spell == "anything")

    def batches(chosen: Sequence[int] = range(len(sources))) -> Iterator[Batch]:
        for done, number in enumerate(chosen):
            source, own, start = sources[number], places[number], number * _LINES_PER_PART
            for batch in source.batches():
                given = dict(zip(own, batch.columns, strict=True))
                arrays = [given.get(place, pa.nulls(batch.length)) for place in range(len(names))]
                arrays += [each.take(np.full(batch.length, number)) for each in folders.values()]
                rejected = [(start + line, reason) for line, reason in batch.rejected]
                line = partial(_shifted, batch.line, start)
                yield Batch(batch.length, arrays, line, (done + batch.progress) / len(chosen), rejected)

    def files_for(reader: int, readers: int) -> Iterator[Batch] | None:
        return batches(_dealt(parts, readers)[reader]) if len(parts) >= readers else None

    def part_of(line: int) -> tuple[Source, int]:
        return sources[line // _LINES_PER_PART], line % _LINES_PER_PART

    is_uniform = first.types is not None and all((each.names, each.types) == (names, first.types) for each in sources)
    types = [*(first.types or ()), *(each.type for each in folders.values())] if is_uniform else None
    return replace(
        first, name=name, names=[*names, *folders], batches=batches, part_of=part_of, types=types, files_for=files_for
    )


def _dealt(parts: Sequence[Part], readers: int) -> list[list[int]]:
    """The largest file first, each to the reader that has least."""
    hands, loads = [list[int]() for _ in range(readers)], np.zeros(readers, np.int64)
    for size, number in sorted(((each.path.stat().st_size, place) for place, each in enumerate(parts)), reverse=True):
        hands[least := int(loads.argmin())].append(number)
        loads[least] += size
    return list(map(sorted, hands))


def _shifted(line_of: Callable[[int], int], start: int, row: int) -> int:
    return start + line_of(row)


def _files_in(folder: Path) -> Iterator[Path]:
    """Without the marks and checksums that Spark and editors leave."""
    for each in folder.rglob("*"):
        is_hidden = any(
            name[0] == "." or (name[0] == "_" and "=" not in name) for name in each.relative_to(folder).parts
        )
        if each.is_file() and not is_hidden:
            yield each


def _natural_order(path: Path) -> list[str]:
    """Part 10 comes after part 9."""
    return [each.zfill(20) if each.isdecimal() else each for each in re.split(r"(\d+)", str(path))]


def _partition(relative: Path) -> dict[str, str]:
    pairs = (folder.partition("=") for folder in relative.parts[:-1])
    return {unquote(name): unquote(value) for name, sign, value in pairs if sign and name}


def _places(names: list[str], first: Source, source: Source) -> list[int]:
    """Of the source's columns among the names, to which new ones are added."""
    if source.strings_spell != first.strings_spell:
        raise FileError(
            f"{source.name} is not in the format of {first.name}; choose the files with a pattern like *.csv"
        )
    if not source.names:
        return []
    if source.names == first.names or not (source.has_header and first.has_header):
        if len(source.names) != len(first.names):
            raise FileError(f"{source.name} has {len(source.names)} columns, but {first.name} has {len(first.names)}")
        return list(range(len(first.names)))
    known = {folded(each): place for place, each in enumerate(names)}
    own = [folded(each) for each in source.names]
    if len(set(own)) < len(own) or (known and 2 * len(known.keys() & own) < min(len(known), len(own))):
        raise FileError(f"{source.name} has the columns {', '.join(source.names)}, unlike {first.name}")
    for name, key in zip(source.names, own, strict=True):
        if known.setdefault(key, len(names)) == len(names):
            names.append(name)
    return [known[each] for each in own]


def _partition_columns(parts: Sequence[Part], taken: list[str], *, is_text: bool) -> dict[str, Column]:
    """With one value for each part. Beside columns that have types, they get one too."""
    found = {}
    for name in dict.fromkeys(name for part in parts for name in part.partition if name not in taken):
        spelt = [part.partition.get(name, _HIVE_NULL) for part in parts]
        text = pa.array([None if each == _HIVE_NULL else each for each in spelt], kinds.STRING)
        typed = [] if is_text else [numbers.plain_integers(text), dates.dates(text, dates.YEAR_FIRST)]
        found[name] = next((each for each in typed if each.null_count == text.null_count), text)
    return found
