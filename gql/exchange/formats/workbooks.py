"""Spreadsheets. A cell is read as the text that spells its value, since a column may mix numbers and their digits."""

import datetime as dt
import re
from collections.abc import Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa

from gql.errors import FileError, suggestion
from gql.exchange.formats.dialect import BLANKS, Record
from gql.exchange.formats.header import find_layout, warn_of_repeated_header
from gql.exchange.formats.sniffing import SAMPLE_ROWS
from gql.exchange.formats.source import Batch, ReadOptions, Source
from gql.values import kinds

_ROWS_PER_BATCH = 1 << 15
_WITH_DECIMAL_COMMA = re.compile(r"-?[\d.]+,(\d\d?|\d{4,})")
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def workbook_source(path: Path, options: ReadOptions) -> Source:
    sheet = _sheet(path, options.sheet)
    name, nulls = f"{path}, sheet {sheet.name}", ("", *(options.null or ()))

    def numbered_rows(skip: int) -> Iterator[tuple[int, list[Any]]]:
        return islice(enumerate(sheet.iter_rows() if sheet.height else (), 1), skip, None)

    @cache
    def has_decimal_commas() -> bool:
        texts = (cell for _, row in numbered_rows(options.skip) for cell in row if isinstance(cell, str))
        return options.decimal is None and any(_WITH_DECIMAL_COMMA.fullmatch(each.strip(BLANKS)) for each in texts)

    def text(cell: Any) -> str:
        """A number cell must not be taken for thousands where the text cells have a decimal comma."""
        spelt = _text(cell)
        if not isinstance(cell, float):
            return spelt
        if options.decimal == ",":
            return spelt.replace(".", ",")
        return spelt + "0" if _LIKE_THOUSANDS.fullmatch(spelt) and has_decimal_commas() else spelt

    def records(skip: int) -> Iterator[Record]:
        for line, row in numbered_rows(skip):
            cells = [text(each) for each in row]
            yield Record(line, cells, [False] * len(cells), " ".join(cells))

    layout = find_layout(list(islice(records(options.skip), SAMPLE_ROWS)), options, name)

    def is_data(row: Record) -> bool:
        if layout.has_header and row.cells == layout.names and row.filled > 1:
            warn_of_repeated_header(name)
            return False
        return row.filled > 1 or (row.filled == 1 and not row.text.startswith("# "))

    def batches() -> Iterator[Batch]:
        rows = filter(is_data, records(options.skip + layout.first))
        while some := list(islice(rows, _ROWS_PER_BATCH)):
            cells = zip(*(each.cells for each in some), strict=True)
            arrays = [pa.array([None if cell in nulls else cell for cell in each], kinds.STRING) for each in cells]
            lines = [each.line for each in some]
            yield Batch(len(some), arrays, lines.__getitem__, lines[-1] / (sheet.total_height + 1))

    return Source(name, layout.names, batches, layout.has_header, "anything")


def _sheet(path: Path, wanted: str | int | None) -> Any:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        with open(path, "rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            names = workbook.sheet_names
            if wanted is None:
                shown = [each.name for each in workbook.sheets_metadata if each.visible == SheetVisibleEnum.Visible]
                filled = [each for each in map(workbook.get_sheet_by_name, shown) if each.height]
                filled = [each for each in filled if each.width > 1 and each.height > 1] or filled  # notes aside
                if len(filled) > 1:
                    listed = ", ".join(each.name for each in filled)
                    raise FileError(f"{path} has the sheets {listed}; say which, as in sheet = {filled[0].name!r}")
                return filled[0] if filled else workbook.get_sheet_by_index(0)
            if isinstance(wanted, int) and 1 <= wanted <= len(names):
                return workbook.get_sheet_by_index(wanted - 1)
            if wanted not in names:
                hint = suggestion(str(wanted), names) or f"; it has {', '.join(names)}"
                raise FileError(f"{path} has no sheet {wanted}{hint}")
            return workbook.get_sheet_by_name(str(wanted))
    except BaseException as error:
        if isinstance(error, CalamineError) or type(error).__name__ == "PanicException":
            raise FileError(f"cannot read {path}: the workbook is damaged, or has a password") from error
        raise


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip(BLANKS)
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    return cell.isoformat() if isinstance(cell, dt.date) else str(cell).lower()
