"""CSV, TSV and edge lists. Arrow parses each block that is regular; any other is read by `Dialect.records`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from gql.errors import FileError, counted
from gql.exchange.formats import formulas, streams
from gql.exchange.formats.dialect import BLANKS, WHITESPACE, Dialect, Record
from gql.exchange.formats.header import find_layout, is_remark, warn_of_repeated_header
from gql.exchange.formats.sniffing import SAMPLE_ROWS, find_dialect
from gql.exchange.formats.source import Batch, ReadOptions, Source
from gql.graph import control
from gql.values import columns, kinds

_SAMPLE_BYTES = 1 << 18
_BROKEN = 'a quote opens a value, but does not close it; a quote within a value is written twice, ""'


def delimited_source(file: streams.TextFile, options: ReadOptions) -> Source:
    name, skip, sample = str(file.path), options.skip, b""
    for block, _, _ in _blocks(file, skip):
        sample += block
        if len(sample) >= _SAMPLE_BYTES and re.search(rb"(?m)^[^#%\n]", block):
            break
    text = (sample if file.line_end == b"\n" else sample.replace(b"\r\n", b"\n")).decode()
    if (stated := re.match(r'"?sep=([^\r\n"])"?[,;]*\n', text)) is not None:  # a hint that Excel reads
        text, skip, options = text[stated.end() :], skip + 1, replace(options, delimiter=options.delimiter or stated[1])
    if not skip and (banner := re.match(r"%%MatrixMarket.*\n(?:%.*\n|\n)*.*\n", text)):  # ends in a line of sizes
        text, skip = text[banner.end() :], banner[0].count("\n")
    dialect = find_dialect(text, options, name, [each.lower() for each in file.path.suffixes])
    records, rows = list[Record](), 0
    for record in dialect.records(text, is_last=len(sample) < _SAMPLE_BYTES):
        rows += record.filled > 0 and not is_remark(record)
        if record.line < 0 or rows > SAMPLE_ROWS:
            break
        records.append(record)
    is_edge_list = dialect.delimiter == WHITESPACE or (dialect.delimiter == "\t" and ".tsv" not in file.path.suffixes)
    layout = find_layout(records, options, name, is_edge_list=is_edge_list and options.least_columns > 1)
    skip += sum(each.text.count("\n") for each in records[: layout.first])
    body = [each for each in records[layout.first :] if each.filled]
    width, nulls = len(layout.names), ("", *(options.null or ()))
    parser = _Parser(
        name,
        dialect,
        width,
        padded_width=len(body[0].cells) if body and body[0].filled <= width < len(body[0].cells) else width,
        header=layout.names if layout.has_header else None,
        nulls=nulls,
        quotes_all_text=_has_needless_quotes(records[:20], nulls),
    )
    return Source(
        name, layout.names, lambda: parser.batches(file, skip), layout.has_header, "anything", "line", dialect.delimiter
    )


def _has_needless_quotes(records: list[Record], nulls: tuple[str, ...]) -> bool:
    """A word that stands for null needs its quotes, to be text."""
    cells = (pair for each in records for pair in zip(each.cells, each.quoted, strict=True))
    return any(quoted and cell.isalnum() and cell not in nulls for cell, quoted in cells)


def _blocks(file: streams.TextFile, skip: int) -> Iterator[tuple[bytes, int, float]]:
    """(block, the number of its first line, progress), leaving out the first lines."""
    line = 1
    for block, progress in file.blocks(keeps_returns=True):
        count = streams.count_lines(block)
        left_out = min(max(skip + 1 - line, 0), count)
        if left_out < count:
            yield block.split(b"\n", left_out)[-1] if left_out else block, line + left_out, progress
        line += count


@dataclass(frozen=True)
class _Parser:
    name: str
    dialect: Dialect
    width: int
    # With the empty cells that a separator at the end of each row makes.
    padded_width: int
    header: list[str] | None
    nulls: tuple[str, ...]
    # A program that quotes only where it must writes "" for an empty string. One that quotes all text may mean null.
    quotes_all_text: bool

    def batches(self, file: streams.TextFile, skip: int) -> Iterator[Batch]:
        rest, rest_line = b"", 0
        for block, line, progress in _blocks(file, skip):
            block, line = rest + block, rest_line if rest else line
            end = _end_of_rows(block)
            batch = self._parsed_by_arrow(block[:end], line, progress) if end else None
            if batch is None:
                batch, end = self._parsed_by_rows(block, line, progress, is_last=False)
            rest = block[end:]
            rest_line = line + block.count(b"\n", 0, end) if rest else 0
            if len(rest) > streams.LONGEST_ROW:
                raise FileError(f"{self.name}, line {rest_line}: {_BROKEN}")
            yield self._restored(batch, block, file)
        if rest:
            yield self._restored(self._parsed_by_rows(rest, rest_line, 1.0, is_last=True)[0], rest, file)

    def _parsed_by_arrow(self, block: bytes, line: int, progress: float) -> Batch | None:
        delimiter, has_quotes, original = self.dialect.delimiter, b'"' in block, block
        data = block = _without_returns(block) if b"\r" in block else block
        if (b"\r" in block and not has_quotes) or not delimiter.isascii() or not self.width:
            return None
        if (b"#" in block or b"%" in block) and re.search(rb"\n[ \t]*#|\n% ", b"\n" + block):
            return None
        if delimiter == WHITESPACE:
            data = block if has_quotes else _single_spaced(block)
        if has_quotes and (
            self.dialect.backslashes or (delimiter == WHITESPACE and re.search(rb"\t|  | \n|\n ", b"\n" + data))
        ):
            return None
        if has_quotes and not pc.match_substring_regex(_as_string(data), self.dialect.regular)[0].as_py():
            return None
        names = [str(place) for place in range(self.padded_width)]
        try:
            table = csv.read_csv(
                pa.py_buffer(data),
                csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
                csv.ParseOptions(delimiter=delimiter, newlines_in_values=has_quotes),
                csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, kinds.STRING),
                    null_values=self.nulls,
                    strings_can_be_null=True,
                    quoted_strings_can_be_null=self.quotes_all_text,
                ),
            )
        except pa.ArrowInvalid:
            return None
        cells = [columns.whole(each) for each in table.columns]
        if not has_quotes and any(
            each.encode() in data for each in BLANKS if each != delimiter and (each.isascii() or not data.isascii())
        ):
            cells = [self._trimmed(each) for each in cells]
        if any(each.null_count < len(each) for each in cells[self.width :]) or self._has_other_rows(cells):
            return None
        if not has_quotes and streams.count_lines(block) == len(table):
            return Batch(len(table), cells[: self.width], lambda row: line + row, progress)
        # Rows and lines differ. Only a message needs the line, so it is found when asked for.
        lines = cache(lambda: self._parsed_by_rows(original, line, progress, is_last=True)[0].line)
        return Batch(len(table), cells[: self.width], lambda row: lines()(row), progress)

    def _trimmed(self, cells: pa.Array) -> pa.Array:
        trimmed = pc.utf8_trim(cells, BLANKS)
        is_null = pc.is_in(trimmed, pa.array(self.nulls, kinds.STRING))
        return pc.if_else(is_null, None, trimmed) if pc.any(is_null).as_py() else trimmed

    def _has_other_rows(self, cells: list[pa.Array]) -> bool:
        """Empty ones, or the header once more."""
        if all(each.null_count for each in cells) and not np.any([columns.present(each) for each in cells], 0).all():
            return True
        return self.header is not None and bool(pc.any(pc.equal(cells[self.width - 1], self.header[-1])).as_py())

    def _parsed_by_rows(self, block: bytes, line: int, progress: float, *, is_last: bool) -> tuple[Batch, int]:
        """Also where an unfinished row starts."""
        rows, lines, rejected, end = list[list[str | None]](), list[int](), list[tuple[int, str]](), len(block)
        for record in self.dialect.records(block.decode(), is_last=is_last):
            cells, own_line = record.cells, line + record.line
            if record.line < 0:
                end -= len(record.text.encode())
            elif record.is_comment(self.padded_width):
                continue
            elif record.is_broken:
                rejected.append((own_line, _BROKEN))
            elif not record.filled and (self.quotes_all_text or not any(record.quoted)):
                continue
            elif len(cells) < self.width or record.filled > self.width:
                found = counted(len(cells), "value")
                rejected.append(
                    (own_line, f"expected {self.width} columns, but found {found}: {record.text.strip()[:80]!r}")
                )
            elif cells == self.header and self.width > 1:
                warn_of_repeated_header(self.name)
            else:
                if record.text.startswith(("#", "% ")):
                    sign = record.text[0]
                    control.warn(f"{self.name}: lines that start with {sign} and have every column were read as rows")
                pairs = islice(zip(cells, record.quoted, strict=True), self.width)
                rows.append([None if c in self.nulls and (self.quotes_all_text or not q) else c for c, q in pairs])
                lines.append(own_line)
        arrays = [pa.array(each, kinds.STRING) for each in (zip(*rows, strict=True) if rows else [()] * self.width)]
        return Batch(len(rows), arrays, lines.__getitem__, progress, rejected), end

    def _restored(self, batch: Batch, block: bytes, file: streams.TextFile) -> Batch:
        if file.line_end == b"\r" and b'"' in block:
            batch.columns = list(map(_swapped_back, batch.columns))
        if b"'" in block:
            batch.columns = [formulas.unescaped(each) for each in batch.columns]
        return batch


def _without_returns(block: bytes) -> bytes:
    """Those before a line feed, but for the ones within quotes, which belong to a value."""
    if b'"' not in block:
        return block.replace(b"\r\n", b"\n")
    data = np.frombuffer(block, np.uint8)
    ends_line = (data[:-1] == ord("\r")) & (data[1:] == ord("\n")) & ~streams.is_quoted(block)[:-1]
    return data[np.append(~ends_line, True)].tobytes()


def _swapped_back(texts: pa.Array) -> pa.Array:
    validity, offsets, content = texts.buffers()
    swapped = pa.py_buffer(bytes(content or b"").translate(streams.SWAPPED))
    return pa.Array.from_buffers(texts.type, len(texts), [validity, offsets, swapped], offset=texts.offset)


def _end_of_rows(block: bytes) -> int:
    """A guess, which the pattern of regular rows then checks: the last line end after an even number of quotes."""
    end, quotes = len(block), block.count(b'"') if b'"' in block else 0
    while quotes % 2:
        start = block.rfind(b"\n", 0, block.rfind(b'"', 0, end)) + 1
        end, quotes = start, quotes - block.count(b'"', start, end)
    return end


def _as_string(data: bytes) -> pa.Array:
    offsets = pa.py_buffer(np.array([0, len(data)], np.int64))
    return pa.Array.from_buffers(kinds.STRING, 1, [None, offsets, pa.py_buffer(data)])


def _single_spaced(block: bytes) -> bytes:
    data = np.frombuffer(block.replace(b"\t", b" "), np.uint8)
    for before_text in (True, False):
        spaces = data == ord(" ")
        breaks = spaces | (data == ord("\n"))
        needless = spaces & (np.append(True, breaks[:-1]) if before_text else np.append(breaks[1:], True))
        data = data[~needless] if needless.any() else data
    return data.tobytes()
