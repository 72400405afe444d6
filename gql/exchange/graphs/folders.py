"""A graph as a folder: `schema.json`, and a Parquet file for each vertex type and each pair of an edge type."""

import os
import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from gql.errors import FileError
from gql.exchange.formats import streams
from gql.exchange.formats.detection import require_file
from gql.exchange.formats.graphs.model import unused
from gql.exchange.formats.tables import parquet_source
from gql.exchange.formats.writing import write_parquet
from gql.exchange.graphs.description import Description
from gql.exchange.loading.elements import Request
from gql.exchange.options import LoadOptions
from gql.graph import control
from gql.storage.disk.durability import written_whole
from gql.storage.elements.reader import Reader
from gql.storage.schema.catalog import HIDDEN
from gql.storage.transactions.bulk_copy import NewType

_SCHEMA = "schema.json"


def _files(description: Description) -> Iterator[tuple[str, NewType, tuple[str, ...], list[str]]]:
    """(file name, type, the types at the ends, the columns for the ends)"""
    tables = [(each, pair) for each in description.types for pair in (each.pairs if each.kind == "edge" else [()])]
    for number, (own, pair) in enumerate(tables, 1):
        readable = re.sub(r"[^A-Za-z0-9_]+", "-", "-".join((own.name, *pair)))[:60].strip("-")
        ends = [unused(name, [each.name for each in own.properties]) for name in ("source", "target")[: len(pair)]]
        yield f"{number}-{readable or own.kind}.parquet", own, pair, ends


def _column_name(name: str) -> str:
    return name.replace(HIDDEN, "␀")


def write_folder(path: Path, reader: Reader, description: Description) -> None:
    def exported(present: set[str]) -> set[str]:
        with suppress(FileError):
            return {_SCHEMA, *(name for name, *_ in _files(_description(path)))} if _SCHEMA in present else set()
        return set()

    if path.is_file():
        raise FileError(f"{path} is a file, but the graph is exported as a folder; for GraphML, end it in .graphml")
    with written_folder(path, exported) as partial:
        files = list(_files(description))
        for number, (name, own, pair, ends) in enumerate(files):
            control.checkpoint(number / len(files))
            table = reader.catalog.table(own.name, pair)
            fields = [(column, end.type.key.type.arrow) for column, end in zip(ends, table.ends, strict=True)]
            schema = pa.schema(fields + [(_column_name(each.name), each.type.arrow) for each in own.properties])
            tables = (
                pa.table([*keys[: len(ends)], *values.values()], schema=schema)
                for keys, values in reader.elements(table)
            )
            with written_whole(partial / name) as file:
                write_parquet(file, schema, tables)
        with written_whole(partial / _SCHEMA) as file:
            file.write_text(description.to_json(indent=2) + "\n", encoding="utf-8")


@contextmanager
def written_folder(path: Path, exported: Callable[[set[str]], set[str]]) -> Iterator[Path]:
    """A place to write, which appears whole. It replaces only a folder whose files were all `exported` before."""
    if path.is_file():
        raise FileError(f"{path} is a file, and not a folder")
    present = {each.name for each in path.iterdir()} - {".DS_Store"} if path.exists() else set()
    if others := present - exported(present):
        raise FileError(f"{path} holds other files than an export, such as {min(others)}; choose another folder")
    partial, former = (path.with_name(f".{path.name}.{os.urandom(4).hex()}.{end}") for end in ("partial", "former"))
    partial.mkdir()
    try:
        yield partial
        if path.exists():
            path.rename(former)
        partial.rename(path)
    finally:
        if former.exists() and not path.exists():
            former.rename(path)
        for each in (partial, former):
            shutil.rmtree(each, ignore_errors=True)


def is_export(path: Path) -> bool:
    return os.path.isfile(path / _SCHEMA)


def _description(path: Path) -> Description:
    with streams.reading(path / _SCHEMA):
        if not (path / _SCHEMA).is_file():
            raise FileError(f"{path} is not an exported graph: it has no {_SCHEMA}")
        return Description.from_json((path / _SCHEMA).read_bytes(), str(path))


def read_folder(path: Path) -> tuple[Description, list[Request]]:
    description, requests = _description(path), []
    for name, own, pair, ends in _files(description):
        require_file(path / name)
        source = parquet_source(path / name)
        if source.names != [*ends, *(_column_name(each.name) for each in own.properties)]:
            raise FileError(f"{path / name} does not have the columns that {_SCHEMA} gives for {own.name}")
        source = replace(source, names=[*ends, *(each.name for each in own.properties)])
        requests.append(Request(own.kind, own.name, source, LoadOptions.between(pair, ends)))
    return description, requests
