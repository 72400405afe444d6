"""Cuts lines into the words between their spaces, a block of lines at a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from gql.errors import FileError, counted
from gql.exchange.formats.graphs.cells import Cells
from gql.exchange.formats.graphs.documents import fault
from gql.graph import control
from gql.values import columns, kinds
from gql.values.columns import Column

BLOCK_BYTES = 4 << 20


@dataclass(frozen=True)
class Lines:
    origin: str
    words: Column
    # For each line: its number, where its words start, how many they are, and its first byte.
    numbers: np.ndarray
    starts: np.ndarray
    counts: np.ndarray
    initials: np.ndarray

    def __len__(self) -> int:
        return len(self.numbers)

    def where(self, is_kept: np.ndarray) -> "Lines":
        if is_kept.all():
            return self
        parts = (self.numbers, self.starts, self.counts, self.initials)
        return Lines(self.origin, self.words, *(each[is_kept] for each in parts))

    def after(self, skipped: np.ndarray | int) -> "Lines":
        """Without the first words of each."""
        return replace(self, starts=self.starts + skipped, counts=self.counts - skipped)

    def word(self, place: np.ndarray | int) -> Cells:
        """Null in a line that is too short."""
        is_absent = (place >= self.counts) | (place < 0)
        if is_absent.all():
            return Cells(self.origin, pa.nulls(len(self), kinds.STRING), self.numbers)
        places = pa.array(self.starts + place, mask=is_absent if is_absent.any() else None)
        return Cells(self.origin, self.words.take(places), self.numbers)

    def runs(self, lengths: np.ndarray, step: int = 1) -> tuple[Cells, np.ndarray]:
        """So many words of each line, and for each the row of its line."""
        owners = columns.owners_of(lengths)
        places = self.starts[owners] + step * (np.arange(len(owners)) - columns.starts_of(lengths)[owners])
        return Cells(self.origin, self.words.take(places), self.numbers[owners]), owners

    def require(self, fits: np.ndarray, expected: str) -> None:
        if not fits.all():
            row = int(fits.argmin())
            found = counted(int(self.counts[row]), "value")
            raise fault(self.origin, int(self.numbers[row]), f"expected {expected}, but found {found}")


@dataclass(frozen=True)
class Span:
    """Whole lines of a file in UTF-8."""

    origin: str
    data: bytes
    start: int
    end: int
    line: int
    # A line that starts with one of these is a comment.
    comments: bytes

    @classmethod
    def of(cls, origin: str, data: bytes, comments: bytes) -> "Span":
        return cls(origin, data, 0, len(data), 1, comments)

    def fault_at_end(self, cause: str) -> FileError:
        return fault(self.origin, max(self.line + self.data.count(b"\n", self.start, self.end) - 1, 1), cause)

    def head(self, what: str) -> tuple[list[str], int, "Span"]:
        """The words of the first line that has any, its number, and the lines after it."""
        pattern = re.compile(rb"(?:\s++|[" + re.escape(self.comments) + rb"][^\n]*+)*+([^\n]+)\n")
        if (found := pattern.match(self.data, self.start, self.end)) is None:
            raise self.fault_at_end(f"the file ends before {what}")
        line = self.line + self.data.count(b"\n", self.start, found.start(1))
        return found[1].decode().split() or [""], line, replace(self, start=found.end(), line=line + 1)

    def blocks(self, *, has_quotes: bool = False, keeps_empty: bool = False) -> Iterator[Lines]:
        """A word in quotes keeps them."""
        start, line = self.start, self.line
        while start < self.end:
            control.checkpoint(start / len(self.data))
            end = self.data.index(b"\n", min(start + BLOCK_BYTES, self.end - 1)) + 1
            lines = _split(self.origin, np.frombuffer(self.data, np.uint8, end - start, start), line, has_quotes)
            start, line = end, line + len(lines)
            is_comment = np.isin(lines.initials, np.frombuffer(self.comments, np.uint8))
            yield lines.where(~is_comment & (keeps_empty | (lines.counts > 0)))


def _split(origin: str, block: np.ndarray, line: int, has_quotes: bool) -> Lines:
    is_gap, breaks = block <= ord(" "), np.flatnonzero(block == ord("\n"))
    if has_quotes:
        _close_quoted_gaps(block, is_gap, breaks)
    borders = np.flatnonzero(np.diff(is_gap, prepend=True))
    starts = borders[::2]
    offsets = np.append(0, np.cumsum(borders[1::2] - starts))
    words = pa.Array.from_buffers(kinds.STRING, len(starts), [None, *map(pa.py_buffer, (offsets, block[~is_gap]))])
    totals = np.searchsorted(starts, breaks)
    counts = np.diff(totals, prepend=0)
    initials = np.where(counts > 0, block[np.append(starts, 0)[totals - counts]], 0)
    return Lines(origin, words, line + np.arange(len(breaks)), totals - counts, counts, initials)


def _close_quoted_gaps(block: np.ndarray, is_gap: np.ndarray, breaks: np.ndarray) -> None:
    """A quote within a word is a letter, and one that is not closed reaches to the end of its line."""
    quotes = np.flatnonzero(block == ord('"'))
    quotes = quotes[is_gap[quotes - 1] | is_gap[quotes + 1]]
    if len(quotes):
        rows = np.searchsorted(breaks, quotes)
        opens = np.flatnonzero((np.arange(len(quotes)) - np.searchsorted(rows, rows)) % 2 == 0)
        steps = np.zeros(len(block), np.int8)
        steps[quotes[opens]] = 1
        steps[np.minimum(np.append(quotes, len(block))[opens + 1], breaks[rows[opens]])] = -1
        is_gap &= np.cumsum(steps, dtype=np.int8) == 0
