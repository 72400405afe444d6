"""The grammar of delimited text. This is the reference reading, which accepts more than Arrow's fast one."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

# Stands for any run of spaces and tabs.
WHITESPACE = " "
BLANKS = " \t\xa0\u3000\ufeff"


class Record(NamedTuple):
    line: int  # counted from 0 in the text given
    cells: list[str]
    quoted: list[bool]
    text: str
    # A quote opens a value and is not closed as it should be. `cells` is then empty.
    is_broken: bool = False

    @property
    def filled(self) -> int:
        """The number of cells, leaving out the empty ones at the end."""
        count = len(self.cells)
        while count and not self.cells[count - 1]:
            count -= 1
        return count

    def is_comment(self, width: int) -> bool:
        """Among rows of data, where a value may start with #, as a hashtag or a colour does."""
        return self.text.lstrip().startswith("#") and (len(self.cells) != width or bool(re.match(r"\s*#+ ", self.text)))


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    # Whether a quote within a value is written \" and not "".
    backslashes: bool = False

    @cached_property
    def _inside(self) -> str:
        return r'(?:[^"\\]++|\\.)*+' if self.backslashes else r'(?:[^"]++|"")*+'

    @cached_property
    def _cell(self) -> re.Pattern[str]:
        stops = " \t" if self.delimiter == WHITESPACE else re.escape(self.delimiter)
        pad = "" if self.delimiter == WHITESPACE else "[ ]*+" if self.delimiter == "\t" else "[ \t]*+"
        end = r"[ \t]*+(?:\r?\n|\r)|[ \t]++" if self.delimiter == WHITESPACE else rf"{stops}|\r?\n|\r"
        # The last form is a value that merely starts with a quotation: "Weird Al" Yankovic.
        bare = rf'(?!")[^{stops}\r\n]*+|"[^"{stops}\r\n]*+"[^"{stops}\r\n][^{stops}\r\n]*+'
        return re.compile(rf'{pad}(?:"({self._inside})"{pad}|({bare}))({end})', re.DOTALL)

    @cached_property
    def regular(self) -> str:
        """An RE2 pattern for whole rows that Arrow reads as `records` does, with nothing to trim."""
        stop = rf"\x{{{ord(self.delimiter):x}}}"
        edge = rf"[^{stop}\r\n{BLANKS}"
        return rf'^(?:(?:"(?:[^"]|"")*"|{edge}"](?:[^{stop}\r\n]*{edge}])?|)(?:{stop}|\n))*$'

    def records(self, text: str, *, is_last: bool = True) -> Iterator[Record]:
        """Of text that ends in a line feed. Unless it `is_last`, an unfinished row comes last, with line -1."""
        start = line = 0
        while start < len(text):
            end = text.index("\n", start) + 1
            whole = text[start:end]
            if '"' in whole or "\r" in whole[:-2]:
                record = self._quoted(text, start, line, is_last)
                end = start + len(record.text)
            else:
                bare = whole[:-1].removesuffix("\r")
                parts = re.split("[ \t]+", bare.strip(BLANKS)) if self.delimiter == WHITESPACE else None
                cells = parts or [each.strip(BLANKS) for each in bare.split(self.delimiter)]
                record = Record(line, cells, [False] * len(cells), whole)
            yield record
            start, line = end, line + record.text.count("\n")

    def _quoted(self, text: str, start: int, line: int, is_last: bool) -> Record:
        cells, quoted, at = list[str](), list[bool](), start
        first_line = text[start : text.index("\n", start) + 1]
        if re.match(r"\s*#+ ", first_line):  # a quote in a comment opens nothing
            return Record(line, [first_line.strip()], [False], first_line)
        if self.delimiter == WHITESPACE:
            at += len(first_line) - len(first_line.lstrip(" \t"))
        while found := self._cell.match(text, at):
            inside, bare, ending = found.groups()
            cells.append(bare.strip(BLANKS) if inside is None else self._unescaped(inside))
            quoted.append(inside is not None)
            at = found.end()
            if ending[-1] in "\r\n":
                return Record(line, cells, quoted, text[start:at])
        if not is_last and re.compile(rf'[ \t]*"{self._inside}\Z', re.DOTALL).match(text, at):
            return Record(-1, [], [], text[start:])
        return Record(line, [], [], text[start : text.index("\n", at) + 1], is_broken=True)

    def _unescaped(self, inside: str) -> str:
        return re.sub(r'\\(["\\])', r"\1", inside) if self.backslashes else inside.replace('""', '"')
