"""Spreadsheets. A cell is read as the text that spells its value, since a column may mix numbers and their digits."""

import datetime as dt
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import pyarrow as pa

from gql.errors import FileError, suggestion
from gql.files.dialect import BLANKS, Record
from gql.files.header import find_layout
from gql.files.sniffing import SAMPLE_ROWS
from gql.files.source import Batch, ReadOptions, Source
from gql.values import kinds

_ROWS_PER_BATCH = 1 << 15


def workbook_source(path: Path, options: ReadOptions) -> Source:
    sheet = _sheet(path, options.sheet)
    name, nulls = f"{path}, sheet {sheet.name}", ("", *(options.null or ()))

    def records(skip: int) -> Iterator[Record]:
        for line, row in islice(enumerate(sheet.iter_rows() if sheet.height else (), 1), skip, None):
            cells = [_text(each) for each in row]
            yield Record(line, 0, cells, [False] * len(cells), " ".join(cells))

    layout = find_layout(list(islice(records(options.skip), SAMPLE_ROWS)), options, name)

    def batches() -> Iterator[Batch]:
        rows = (each for each in records(options.skip + layout.first) if each.filled)
        rows = (each for each in rows if not (each.filled == 1 and each.text.startswith("# ")))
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
