"""EXPORT of rows, of the elements in them, or of a whole graph."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path

import pyarrow as pa

from gql.errors import ArgumentError, FileError, blaming
from gql.exchange.formats.graphs import packing
from gql.exchange.formats.graphs.names import FOLDER, TITLES, endings, format_by_ending, format_named
from gql.exchange.formats.graphs.outgoing import OutgoingGraph
from gql.exchange.formats.graphs.registry import WRITERS
from gql.exchange.formats.writing import Format, WriteOptions, write_parquet, write_table
from gql.exchange.graphs.description import Description
from gql.exchange.graphs.folders import write_folder, written_folder
from gql.exchange.graphs.naming import flat_description, outgoing_graph
from gql.exchange.graphs.selection import distinct_elements
from gql.exchange.options import Evaluate, option_values
from gql.graph import control
from gql.storage.database.records import GraphRecord
from gql.storage.disk.durability import written_whole
from gql.storage.elements.reader import Reader
from gql.storage.transactions.access import GraphAccess
from gql.syntax.tree import Option
from gql.values import convert
from gql.values.columns import Column

PICTURE_ENDINGS = (".html", ".png", ".svg")
_TABLE_ENDINGS = (".csv", ".tsv", ".jsonl", ".ndjson", ".parquet", ".xlsx", ".arrow", ".feather", ".sqlite")
# These are also plain words, with which the name of a folder may end.
_WORDS = (".graph", ".col", ".max")
_PART, _BATCHES_PER_PART = re.compile(r"part-\d{5}\.parquet"), 64
_WRITTEN = "end the name in .graphml, .gexf, .gml, .json, .dot, .net or .mtx"


def require_destination(path: Path, database: Path) -> None:
    with _writing(path):
        if not path.parent.is_dir():
            raise FileError(f"cannot write {path}: there is no folder {path.parent}")
        if path.resolve().is_relative_to(database.resolve()):
            raise FileError(f"cannot write {path}: it lies within the database")


def write_options(evaluate: Evaluate, options: Sequence[Option], path: Path) -> WriteOptions:
    values = option_values(evaluate, options, Format.of(path).options, f"EXPORT to {path.name}")
    for option in options:
        if option.name in ("null", "sheet") and not isinstance(values[option.name], str):
            raise ArgumentError(f"{option.name} must be a string", option.value.offset)
    return WriteOptions(**values)


def export_rows(path: Path, names: list[str], arrays: Sequence[Column], options: WriteOptions) -> None:
    with _writing(path), written_whole(path) as partial:
        write_table(partial, Format.of(path), names, arrays, options)


def export_parts(path: Path, batches: Iterator[pa.Table]) -> int:
    """As a folder of Parquet files. Returns the number of rows."""
    count = 0
    with (
        _writing(path),
        written_folder(path.resolve(), lambda present: {n for n in present if _PART.fullmatch(n)}) as folder,
    ):
        for number, first in enumerate(batches):

            def tables(first: pa.Table = first) -> Iterator[pa.Table]:
                nonlocal count
                for batch in chain([first], islice(batches, _BATCHES_PER_PART - 1)):
                    control.checkpoint()
                    count += len(batch)
                    yield pa.table(list(map(convert.from_arrow, batch.columns)), names=batch.column_names)

            rows = tables()
            with written_whole(folder / f"part-{number:05}.parquet") as file:
                write_parquet(file, (leading := next(rows)).schema, chain([leading], rows))
    return count


def format_to_write(evaluate: Evaluate, options: Sequence[Option], path: Path, *, is_whole: bool) -> str | None:
    """What the option or the ending asks for. Only a graph that `is_whole` can be a folder; None is a table."""
    ending, packed = endings(path.name)
    found = "graphml" if ending == ".xml" else format_by_ending(path.name)
    given = next((each for each in options if each.name == "format"), None)
    if not (is_whole or found or (given and ending not in _TABLE_ENDINGS)):
        return None
    values = option_values(evaluate, options, ("format",), "EXPORT GRAPH" if is_whole else f"EXPORT to {path.name}")
    if given:
        with blaming(given.value.offset):
            return format_named(values["format"], (*WRITERS, *[FOLDER] * is_whole))
    if found in WRITERS:
        return found
    if found and is_whole and ending in _WORDS and not packed:
        control.warn(f"{path} is a folder of tables; {TITLES[found]} can be imported, but not written")
    elif found:
        raise FileError(f"cannot write {path}: {TITLES[found]} can be imported, but not written; {_WRITTEN}")
    elif packed or ending in (*_TABLE_ENDINGS, *PICTURE_ENDINGS):
        raise FileError(
            f"cannot write a whole graph as {ending}{packed}; {_WRITTEN}, or in nothing for a folder of tables."
            " EXPORT (query) writes one table"
        )
    return FOLDER


def export_graph(access: GraphAccess, path: Path, form: str) -> int:
    """Returns the number of elements."""
    with _writing(path), access.reading() as reader:
        if form == FOLDER:
            write_folder(path.resolve(), reader, Description.of(reader.catalog, access.graph.record))
        else:
            _write_graph(path, form, outgoing_graph(reader, flat_description(reader.catalog, access.graph.record)))
        return sum(map(reader.count, reader.catalog.tables.values()))


def export_elements(reader: Reader, record: GraphRecord, arrays: Sequence[Column], path: Path, form: str) -> int:
    """Those in the columns of a query. Returns their number."""
    with _writing(path):
        chosen = distinct_elements(reader.catalog, arrays)
        if not chosen:
            raise ArgumentError(
                f"{TITLES[form]} holds a graph, but the rows have no vertices, edges or paths; return some, as in"
                " RETURN a, e, b, or export a table to .csv, .jsonl, .parquet or .xlsx"
            )
        _write_graph(path, form, outgoing_graph(reader, flat_description(reader.catalog, record).only(chosen), chosen))
        return sum(map(len, chosen.values()))


def _write_graph(path: Path, form: str, graph: OutgoingGraph) -> None:
    with written_whole(path) as partial, packing.packed(partial, endings(path.name)[1], path.stem) as file:
        for piece in WRITERS[form](graph):
            file.write(piece)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        with control.current().doing(f"writing {path}"):
            yield
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror or 'the system refused'}") from error
