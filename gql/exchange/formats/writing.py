"""Writes a table as CSV, JSON Lines, Parquet or a workbook."""

import codecs
import datetime as dt
import gzip
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import ArgumentError, FileError
from gql.exchange.formats import formulas
from gql.exchange.formats.dialect import BLANKS
from gql.exchange.formats.formatting import as_json, as_text, joined, json_text
from gql.graph import control, forks
from gql.values import columns, convert, kinds
from gql.values.columns import Column

_ROWS_PER_BATCH = 1 << 16
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS, _CELL_DIGITS = 1_048_576, 16_384, 32_767, 15
_FORMATS = {".csv": "csv", ".tsv": "tsv", ".jsonl": "json", ".ndjson": "json", ".parquet": "parquet", ".xlsx": "xlsx"}
_COMPRESSIONS = (".gz", ".zst")


@dataclass(frozen=True)
class WriteOptions:
    header: bool = True
    delimiter: str | None = None
    null: str = ""
    encoding: str = "utf-8"
    escape_formulas: bool = True
    sheet: str = "Sheet1"


@dataclass(frozen=True)
class Format:
    name: str
    compression: str | None

    @classmethod
    def of(cls, path: Path) -> "Format":
        compression = path.suffix.lower() if path.suffix.lower() in _COMPRESSIONS else None
        name = _FORMATS.get((Path(path.stem) if compression else path).suffix.lower())
        if name is None or (compression and name in ("parquet", "xlsx")):
            raise FileError(
                f"cannot tell the format of {path} from its name; end it in .csv, .tsv or .jsonl (each also with .gz"
                " or .zst), .parquet or .xlsx"
            )
        return cls(name, compression)

    @property
    def options(self) -> tuple[str, ...]:
        if self.name in ("csv", "tsv"):
            return ("header", "delimiter", "null", "encoding", "escape_formulas")
        return ("header", "sheet") if self.name == "xlsx" else ()


def write_table(path: Path, form: Format, names: list[str], arrays: Sequence[Column], options: WriteOptions) -> None:
    """The arrays are columns of the language, or dictionaries of such."""
    if form.name == "parquet":
        table = pa.table([_for_parquet(each) for each in arrays], names=names)
        write_parquet(path, table.schema, [table])
    elif form.name == "xlsx":
        _write_workbook(path, names, arrays, options)
    else:
        with ExitStack() as stack:
            file: Any = stack.enter_context(open(path, "wb"))
            if form.compression == ".gz":
                file = stack.enter_context(gzip.GzipFile("", "wb", 6, file))
            elif form.compression:
                file = stack.enter_context(pa.CompressedOutputStream(file, "zstd"))
            lines = _json_lines(names, arrays) if form.name == "json" else _csv_lines(names, arrays, form, options)
            _write_text(file, lines, options.encoding)


def write_parquet(path: Path, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
    from pyarrow import parquet

    with open(path, "wb") as file, parquet.ParquetWriter(file, schema, compression="zstd") as writer:
        for table in tables:
            for start in range(0, len(table), 16 * _ROWS_PER_BATCH):
                control.checkpoint()
                writer.write_table(table.slice(start, 16 * _ROWS_PER_BATCH))


def _for_parquet(values: Column) -> Column:
    """It has no map without keys, and a dictionary would be stored whole with every group of rows."""
    converted = convert.to_arrow(columns.unshared(values))
    return as_text(columns.unshared(values)) if "struct<>" in str(converted.type) else converted


def _batches(arrays: Sequence[Column]) -> Iterator[list[Column]]:
    for start in range(0, len(arrays[0]), _ROWS_PER_BATCH):
        control.checkpoint(start / len(arrays[0]))
        yield [columns.unshared(each.slice(start, _ROWS_PER_BATCH)) for each in arrays]


def _write_text(file: IO[bytes], batches: Iterable[Column], encoding: str) -> None:
    encoder = codecs.getincrementalencoder(encoding)()
    for lines in batches:
        text = pc.binary_join(columns.list_of(lines, np.array([len(lines)])), pa.scalar("\n", kinds.STRING))[0]
        try:
            file.write(encoder.encode(text.as_py() + "\n"))
        except UnicodeEncodeError as error:
            raise FileError(f"{error.object[error.start]!r} cannot be written in {encoding}; use 'utf-8'") from None


def _csv_lines(names: list[str], arrays: Sequence[Column], form: Format, options: WriteOptions) -> Iterator[Column]:
    delimiter = options.delimiter or ("\t" if form.name == "tsv" else ",")
    # Every usual separator, as a spreadsheet may split at another than the one meant.
    needs_quotes = rf'^$|^[#%/{BLANKS}]|[{BLANKS}]$|["\x00\r\n,;|\t\x{{{ord(delimiter):x}}}]'

    def cells(values: Column) -> Column:
        text, own = as_text(values), kinds.kind(values.type)
        if options.escape_formulas and own in ("string", "mixed"):
            text = formulas.escaped(text)
        if own not in kinds.NUMBERS or options.null or delimiter.isalnum() or delimiter in ".+-":
            is_quoted = pc.or_(pc.match_substring_regex(text, needs_quotes), pc.equal(text, options.null))
            if pc.any(is_quoted).as_py():
                text = pc.if_else(is_quoted, joined('"', pc.replace_substring(text, '"', '""'), '"'), text)
        if text.null_count and set(options.null) & {delimiter, "\r", "\n"}:
            raise ArgumentError("null is written without quotes, so it cannot hold the delimiter or a line end")
        return text.fill_null(options.null)

    header = [[pa.array([name], kinds.STRING) for name in names]] if options.header else []
    for batch in chain(header, _batches(arrays)):
        yield joined(*map(cells, batch), separator=delimiter)


def _json_lines(names: list[str], arrays: Sequence[Column]) -> Iterator[Column]:
    for batch in _batches(arrays):
        members = [joined(f"{as_json(name)}: ", json_text(each)) for name, each in zip(names, batch, strict=True)]
        yield joined("{", joined(*members, separator=", "), "}")


def _write_workbook(path: Path, names: list[str], arrays: Sequence[Column], options: WriteOptions) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError, XlsxWriterException

    if len(arrays[0]) + options.header > _SHEET_ROWS or len(names) > _SHEET_COLUMNS:
        limits = f"{_SHEET_ROWS:,} rows and {_SHEET_COLUMNS:,} columns"
        raise FileError(f"a sheet holds at most {limits}; export to .csv or .parquet")
    with open(path, "wb") as file, forks.temporary_folder() as scratch:
        try:
            with Workbook(file, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}) as workbook:
                write = _cell_writer(workbook, workbook.add_worksheet(options.sheet))
                rows = (row for batch in _batches(arrays) for row in zip(*map(convert.to_python, batch), strict=True))
                for number, row in enumerate(chain([names] * options.header, rows)):
                    for place, value in enumerate(row):
                        if value is not None:
                            write(number, place, value)
        except FileCreateError as error:
            raise error.args[0] from None
        except XlsxWriterException as error:
            raise FileError(f"cannot write the workbook: {error}") from None


def _cell_writer(workbook: Any, sheet: Any) -> Callable[[int, int, Any], None]:
    """What a cell would round, or cannot hold, is written as text."""
    forms = {dt.date: "yyyy-mm-dd", dt.datetime: "yyyy-mm-dd hh:mm:ss"}
    formats = {own: workbook.add_format({"num_format": form}) for own, form in forms.items()}

    def write(row: int, place: int, value: Any) -> None:
        if isinstance(value, bool):
            sheet.write_boolean(row, place, value)
        elif (type(value) is int and abs(value) < 10**_CELL_DIGITS) or (type(value) is float and math.isfinite(value)):
            sheet.write_number(row, place, value)
        elif isinstance(value, dt.date) and value.year > 1900 and not getattr(value, "microsecond", 0):
            sheet.write_datetime(row, place, value, formats[type(value)])
        else:
            text = value if isinstance(value, str) else as_json(value).strip('"')
            if len(text) > _CELL_CHARACTERS:
                raise FileError(f"a cell holds at most {_CELL_CHARACTERS:,} characters; export to .csv or .parquet")
            if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own markup
                sheet.write_rich_string(row, place, text[:1], text[1:2], text[2:])
            else:
                sheet.write_string(row, place, text)

    return write
