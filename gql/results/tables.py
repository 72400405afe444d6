"""Rows as text: a table that fits a terminal, CSV, JSON, Markdown or HTML."""

import html
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from typing import Any

from gql.errors import ArgumentError, shortened
from gql.results.cells import as_json, harmless, json_terminal_safe, readable
from gql.values.text import Time, iso_in_days

Rows = Iterable[Sequence[Any]]

# What tabulate adds to a header, and what the borders add to a column.
_HEADER_PADDING, _BORDER = 2, 3
_NARROWEST_TEXT = 14
_MOST_LINES_IN_CELL = 30
_LONGEST_CELL_IN_NOTEBOOK = 2000
_NEEDS_QUOTES = re.compile(r'[",\r\n]|^$')
_MARKUP = re.compile(r"[\\`*<|~&$]|(?<=\])[(\[]|(?<![^\W_])_|_(?![^\W_])")


def lines(names: Sequence[str], rows: Rows, format: str, width: int | None) -> Iterator[str]:
    """`width` is the terminal's, or None where the text does not go to one."""
    if not isinstance(format, str) or format not in _FORMATS:
        raise ArgumentError(f"format must be one of {', '.join(_FORMATS)}, not {format!r}")
    if width is not None and (type(width) is not int or width < 1):
        raise ArgumentError(f"width must be a number of characters, not {width!r}")
    return _FORMATS[format](names, rows, width) if names else iter(())


def as_html(names: Sequence[str], rows: Rows, remarks: Sequence[str]) -> str:
    def cell(tag: str, text: str, numeric: bool) -> str:
        shown = shortened(text, _LONGEST_CELL_IN_NOTEBOOK)
        return f'<{tag} style="text-align: {"right" if numeric else "left"}">{html.escape(shown)}</{tag}>'

    columns = _columns(names, rows, harmless)
    head = "".join(cell("th", each.name, each.numeric) for each in columns)
    cells = ([cell("td", text, each.numeric) for text in each.cells] for each in columns)
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*cells, strict=True))
    table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>" if names else ""
    notes = "".join(f"<p>{html.escape(each)}</p>" for each in remarks)
    # The classes keep a notebook from reading text between dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{table}{notes}</div>'


@dataclass
class _Column:
    name: str
    cells: list[str]
    numeric: bool
    width: int

    def padded(self, text: str) -> str:
        room = self.width if text.isascii() else self.width - _width(text) + len(text)
        return text.rjust(room) if self.numeric else text.ljust(room)


def _width(text: str) -> int:
    """Of its longest line, in the cells of a terminal."""
    if "\n" in text:
        return max(map(_width, text.split("\n")))
    if text.isascii():
        return len(text)
    from wcwidth import wcswidth

    return wcswidth(text)


def _columns(names: Sequence[str], rows: Rows, escape: Callable[[str], str]) -> list[_Column]:
    columns = []
    for name, values in zip(names, list(zip(*rows, strict=True)) or [()] * len(names), strict=True):
        header, cells = harmless(escape(name)), [escape(readable(value)) for value in values]
        types = set(map(type, values)) - {type(None)}
        numeric = bool(types) and types <= {int, float}
        width = max(_width(header) + _HEADER_PADDING, max(map(_width, cells), default=0))
        columns.append(_Column(header, cells, numeric, width))
    return columns


def _frame(columns: Sequence[_Column], style: str) -> list[str]:
    """The table with one blank row. Filling in the rest here is many times faster, and they can be streamed."""
    from tabulate import tabulate

    return tabulate(
        [["." * each.width for each in columns]],
        headers=[each.name for each in columns],
        tablefmt=style,
        disable_numparse=True,
        colalign=["right" if each.numeric else "left" for each in columns],
    ).split("\n")


def _line(columns: Sequence[_Column], cells: Iterable[str]) -> str:
    return f"| {' | '.join(map(_Column.padded, columns, cells))} |"


def _rows(columns: Sequence[_Column]) -> Iterator[tuple[str, ...]]:
    return zip(*(each.cells for each in columns), strict=True)


def _table(names: Sequence[str], rows: Rows, width: int | None, *, is_ruled: bool = False) -> Iterator[str]:
    """On a terminal, rows are parted by rules only if asked for, or if one takes several lines."""
    if width is None:
        columns = _columns(names, rows, harmless)
    else:
        columns = _columns(names, rows, lambda text: "\n".join(map(harmless, text.split("\n"))))
        if not _narrow(columns, width):
            yield from _records(columns, width)
            return
    *head, _, rule = _frame(columns, "grid")
    is_ruled = is_ruled or width is None or any(map(_wraps, columns))
    yield from head
    for row in _rows(columns):
        if width is None:
            yield _line(columns, row)
        else:
            yield from _wrapped_row(columns, row)
        if is_ruled:
            yield rule
    if not is_ruled or not columns[0].cells:
        yield rule


def _wraps(column: _Column) -> bool:
    return any("\n" in cell or _width(cell) > column.width for cell in column.cells)


def _narrow(columns: Sequence[_Column], width: int) -> bool:
    """Take from the widest columns of text until the table fits. Says whether it can."""
    room = width - _BORDER * len(columns) - 1
    least = [
        each.width if each.numeric else min(each.width, max(_NARROWEST_TEXT, _width(each.name) + _HEADER_PADDING))
        for each in columns
    ]
    for cap in range(width, -1, -1):
        widths = [max(low, min(each.width, cap)) for low, each in zip(least, columns, strict=True)]
        if sum(widths) <= room:
            for each, own in zip(columns, widths, strict=True):
                each.width = own
            return True
    return False


def _records(columns: Sequence[_Column], width: int) -> Iterator[str]:
    """For more columns than fit side by side: a block for each row, with a line for each column."""
    room = max(width - 2 * _BORDER - 1, 4)
    names = _Column("", [], False, max(2, min(max(_width(each.name) for each in columns), room // 2)))
    longest = max((_width(cell) for each in columns for cell in each.cells), default=0)
    pair = [names, _Column("", [], False, max(2, min(longest, room - names.width)))]
    yield (rule := _frame(pair, "grid")[-1])
    for row in list(_rows(columns)) or [("",) * len(columns)]:
        for column, cell in zip(columns, row, strict=True):
            yield from _wrapped_row(pair, (column.name, cell))
        yield rule


def _wrapped_row(columns: Sequence[_Column], row: Sequence[str]) -> Iterator[str]:
    cells = (_wrapped(cell, column.width) for column, cell in zip(columns, row, strict=True))
    return (_line(columns, parts) for parts in zip_longest(*cells, fillvalue=""))


def _wrapped(text: str, width: int) -> list[str]:
    from wcwidth import wrap

    kept = text[: 2 * width * _MOST_LINES_IN_CELL]
    parts = [
        part
        for line in kept.split("\n")
        for part in ([line] if _width(line) <= width else wrap(line, width, break_on_hyphens=False) or [""])
    ]
    is_cut = len(parts) > _MOST_LINES_IN_CELL or len(kept) < len(text)
    return [*parts[: _MOST_LINES_IN_CELL - 1], "…"] if is_cut else parts


def _markdown(names: Sequence[str], rows: Rows, _: int | None) -> Iterator[str]:
    columns = _columns(names, rows, lambda text: harmless(_MARKUP.sub(r"\\\g<0>", text)))
    yield from _frame(columns, "pipe")[:-1]
    yield from (_line(columns, row) for row in _rows(columns))


def _csv_field(value: Any) -> str:
    """Null is an empty field and the empty string is quoted, which the csv module cannot do before Python 3.12."""
    if value is None:
        return ""
    if isinstance(value, (list, dict)):
        value = as_json(value)
    if not isinstance(value, str):
        return iso_in_days(value) if isinstance(value, Time) else readable(value)
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value


def _csv(names: Sequence[str], rows: Rows, width: int | None) -> Iterator[str]:
    for part in ([names], rows):
        for row in part:
            line = ",".join(map(_csv_field, row))
            yield line if width is None else harmless(line)


def _json(names: Sequence[str], rows: Rows, width: int | None) -> Iterator[str]:
    """A list of objects, one on each line."""
    held = None
    for row in rows:
        yield "[" if held is None else f"  {held},"
        held = as_json(dict(zip(names, row, strict=True)))
        held = held if width is None else json_terminal_safe(held)
    yield from ["[]"] if held is None else [f"  {held}", "]"]


_FORMATS: dict[str, Callable[[Sequence[str], Rows, int | None], Iterator[str]]] = {
    "table": _table,
    "csv": _csv,
    "json": _json,
    "markdown": _markdown,
    "grid": partial(_table, is_ruled=True),
}
