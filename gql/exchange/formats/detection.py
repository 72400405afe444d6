"""Chooses the reader for a file by what it holds, and only then by its name."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import ArgumentError, FileError, counted, suggestion
from gql.exchange.formats import parts, streams
from gql.exchange.formats.delimited import delimited_source
from gql.exchange.formats.json_lines import json_source
from gql.exchange.formats.source import Batch, ReadOptions, Source
from gql.exchange.formats.sqlite import sqlite_source
from gql.exchange.formats.tables import arrow_source, parquet_source
from gql.exchange.formats.workbooks import workbook_source
from gql.values import kinds


def require_file(path: Path) -> None:
    with streams.reading(path):
        if path.is_file():
            return
        if path.exists():
            raise FileError(f"cannot read {path}: it is {'a folder' if path.is_dir() else 'not a regular file'}")
        near = [each.name for each in path.parent.iterdir()][:5000] if path.parent.is_dir() else []
    raise FileError(f"there is no file {path}{suggestion(path.name, near)}")


def files_source(paths: Sequence[Path], options: ReadOptions) -> Source:
    """Of files, globs and folders."""
    for path in paths:
        if (path / "schema.json").is_file():
            raise FileError(f"{path} is an exported graph; IMPORT GRAPH reads it")
    found = [part for path in paths for part in parts.parts_of(path)]
    if len(found) == 1 and not found[0].partition:
        return file_source(found[0].path, options)
    name = str(paths[0]) + (f" and {counted(len(paths) - 1, 'other')}" if paths[1:] else "")
    return parts.joined(name, found, file_source, options)


def file_source(path: Path, options: ReadOptions) -> Source:
    require_file(path)
    with streams.reading(path):
        with open(path, "rb") as file:
            start = file.read(16)
        if start == b"SQLite format 3\0":
            return typed(sqlite_source(path, options.table), replace(options, table=None))
        _refuse(options, str(path), "table")
        if start.startswith((b"ARROW1\0\0", b"\xff\xff\xff\xff")):
            return typed(arrow_source(path), options)
        if start.startswith(b"PAR1") and (path.suffix == ".parquet" or not start[4:5].isalnum()):
            return typed(parquet_source(path, options.wanted_names), options)
        if start.startswith(b"\xd0\xcf\x11\xe0") or (start.startswith(b"PK\x03\x04") and _is_workbook(path)):
            _refuse(options, str(path), "delimiter", "encoding")
            return workbook_source(path, options)
    if path.suffix.lower() in (".parquet", ".xlsx", ".arrow", ".feather", ".sqlite"):
        raise FileError(f"cannot read {path}: it is damaged, or not the kind of file that its name says")
    text = streams.TextFile(path, options.encoding)
    opening = next(text.chunks(), (b"",))[0][:4096].lstrip()
    if opening.startswith((b"<?xml", b"<graphml", b"<!DOCTYPE", b"<html")):
        raise FileError(f"{path} is XML or HTML, not a table; IMPORT GRAPH reads GraphML and GEXF")
    if {".jsonl", ".ndjson", ".json"} & {each.lower() for each in path.suffixes[-2:]} or re.match(
        rb'(\[\s*)?\{\s*"', opening
    ):
        _refuse(options, str(path), "header", "skip", "delimiter", "sheet")
        return json_source(text, options.null or (), is_array=opening.startswith(b"["))
    _refuse(options, str(path), "sheet")
    return delimited_source(text, options)


def typed(source: Source, options: ReadOptions) -> Source:
    """Applies the options to a source that has its own names and nulls."""
    _refuse(options, source.name, "header", "skip", "delimiter", "encoding", "sheet", "table")
    if not options.null:
        return source
    nulls = pa.array(options.null, kinds.STRING)

    def batches() -> Iterator[Batch]:
        for batch in source.batches():
            batch.columns = [
                pc.if_else(pc.is_in(each, nulls), None, each) if each.type == kinds.STRING else each
                for each in batch.columns
            ]
            yield batch

    return replace(source, batches=batches)


def _refuse(options: ReadOptions, name: str, *refused: str) -> None:
    for option in refused:
        if getattr(options, option) != getattr(ReadOptions(), option):
            raise ArgumentError(f"the option {option} does not apply to {name}")


def _is_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.startswith("xl/") or name == "content.xml" for name in archive.namelist())
    except (NotImplementedError, ValueError):
        return False
