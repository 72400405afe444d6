"""Rows of CSV as columns of text, with nothing guessed, trimmed or passed over."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from gql.errors import counted
from gql.exchange.formats.graphs.cells import Cells
from gql.exchange.formats.graphs.documents import fault
from gql.graph import control
from gql.values import columns, kinds
from gql.values.columns import numpy_of

_BLOCK_BYTES, _LARGEST_BLOCK = 16 << 20, 2**31 - 1


def csv_columns(origin: str, data: bytes, line: int, delimiter: str, width: int) -> list[Cells]:
    """`data` starts on that line. An empty cell is null, and "" is the empty string."""
    if b'"' in data:
        data = _with_regular_quotes(origin, data, line, delimiter)
    content = np.frombuffer(data, np.uint8)
    breaks = np.flatnonzero(content == ord("\n"))
    lengths = np.diff(breaks, prepend=-1) - 1
    lines = line + np.flatnonzero(lengths > (content[breaks - 1] == ord("\r")))
    if not len(lines):
        return [Cells(origin, pa.nulls(0, kinds.STRING), lines)] * width
    arrays = _parsed(origin, data, line, delimiter, width, int(lengths.max()))
    if len(arrays[0]) != len(lines):  # some values run over several lines
        spans = 1 + sum(numpy_of(pc.count_substring_regex(each, r"(\r?\n)+")) for each in arrays)
        lines = lines.take(columns.starts_of(np.asarray(spans)), mode="clip")
    return [Cells(origin, each, lines) for each in arrays]


def _parsed(origin: str, data: bytes, line: int, delimiter: str, width: int, longest: int) -> list[pa.Array]:
    names, uneven = list(map(str, range(width))), list[Any]()

    def note(row: Any) -> str:
        uneven.append(row)
        return "error"

    try:
        reader = csv.open_csv(
            pa.BufferReader(data),
            csv.ReadOptions(
                use_threads=False, block_size=min(_BLOCK_BYTES + 2 * longest, _LARGEST_BLOCK), column_names=names
            ),
            csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, invalid_row_handler=note),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, kinds.STRING),
                null_values=[""],
                strings_can_be_null=True,
                quoted_strings_can_be_null=False,
            ),
        )
        batches = []
        for batch in reader:
            control.checkpoint()
            batches.append(batch)
    except pa.ArrowInvalid:
        if not uneven:
            raise fault(origin, line, "the rows from here on cannot be read as CSV") from None
        row = uneven[0]
        found = re.search(b"(?m)^" + re.escape(row.text.encode()) + b"\r?$", data)
        line += data.count(b"\n", 0, found.start() if found else 0)
        raise fault(
            origin, line, f"expected {width} columns, but found {counted(row.actual_columns, 'value')}"
        ) from None
    return [columns.whole(each) for each in pa.Table.from_batches(batches, reader.schema).columns]


def _with_regular_quotes(origin: str, data: bytes, line: int, delimiter: str) -> bytes:
    """Arrow would let a quote that is never closed swallow the rest. Older programs write \\" for a quote."""
    stop = rf"\x{ord(delimiter):02x}"
    cell = rf'(?:"(?:[^"]|"")*"|[^"{stop}\r\n][^{stop}\r\n]*|)(?:{stop}|\r?\n)'

    def is_regular(text: bytes) -> bool:
        return bool(pc.match_substring_regex(pa.array([text], pa.large_binary()), f"^(?:{cell})*$")[0].as_py())

    if is_regular(data):
        return data
    if b'\\"' in data and is_regular(doubled := re.sub(rb'\\(["\\])', lambda m: m[1] * (1 + (m[1] == b'"')), data)):
        return doubled
    good = re.match(f"(?:{cell.replace(')*', ')*+')})*+".encode(), data)
    line += data.count(b"\n", 0, good.end() if good else 0)
    raise fault(
        origin, line, 'a quote opens a value, but does not close it; a quote within a value is written twice, ""'
    )
