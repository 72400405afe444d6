"""Every failure that gql reports, and how one points into a statement's text."""

import difflib
from collections.abc import Iterable
from typing import Self

_SHOWN_AROUND_CARET = 60


class Error(Exception):
    """The base of every failure. `line` and `column` count from 1 and are None without a place in the text."""

    def __init__(self, message: str, offset: int | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.file: str | None = None
        self.line: int | None = None
        self.column: int | None = None
        self._offset = offset
        self._excerpt = ""
        self._row: int | None = None

    def _at(self, offset: int | None) -> Self:
        """Blame this place in the text, unless a narrower one is known."""
        if self._offset is None:
            self._offset = offset
        return self

    def _in_row(self, row: int) -> Self:
        """Say which row of a batch is to blame, for a caller that knows where that row came from."""
        self._row = row
        return self

    def _locate(self, text: str, file: str | None = None) -> Self:
        if self._offset is None or self.line is not None:
            return self
        offset = min(self._offset, len(text))
        start = text.rfind("\n", 0, offset) + 1
        end = text.find("\n", offset)
        end = len(text) if end < 0 else end
        self.file, self.line, self.column = file, text.count("\n", 0, offset) + 1, offset - start + 1
        self._excerpt = _excerpt(text, start, offset, end)
        return self

    def __str__(self) -> str:
        if self.line is None:
            return self.message
        place = f"{self.file}:{self.line}:{self.column}" if self.file else f"line {self.line}, column {self.column}"
        return f"{place}: {self.message}\n{self._excerpt}"


class ParseError(Error):
    """The text is not a statement of the language."""


class UnknownNameError(Error):
    """A graph, type, property, variable, parameter, function, procedure or job does not exist."""


class DataTypeError(Error):
    """A value has a type that its place does not accept."""


class EvaluationError(Error):
    """A computation has no answer, such as a division by zero or a diverging iteration."""


class ConstraintError(Error):
    """A write would break a rule of the schema, or a name is taken."""


class ArgumentError(Error):
    """A procedure, function, option or method was given a wrong argument."""


class UnsupportedError(Error):
    """The request is well formed, but gql cannot do it here."""


class TransactionError(Error):
    """The statement does not fit the state of the transaction."""


class JobError(Error):
    """The job failed, was stopped, or did not finish in time."""


class LimitError(Error):
    """A documented limit would be passed."""


class FileError(Error):
    """A file cannot be read or written as asked."""


class StorageError(Error):
    """The database cannot be opened or written."""


class Interrupted(Error):
    """The statement was stopped on request."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message that offers the known name nearest to a misspelt one, or nothing."""
    by_folded = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower()[:200], by_folded, n=1, cutoff=0.65)
    return f"; did you mean {by_folded[nearest[0]]}?" if nearest else ""


def _excerpt(text: str, start: int, offset: int, end: int) -> str:
    from wcwidth import wcswidth

    def shown(part: str) -> str:
        return "".join(character if character.isprintable() else " " for character in part)

    first, last = max(start, offset - _SHOWN_AROUND_CARET), min(end, offset + _SHOWN_AROUND_CARET)
    before = ("…" if first > start else "") + shown(text[first:offset])
    after = shown(text[offset:last]).rstrip() + ("…" if last < end else "")
    return f"  {before}{after}\n  {' ' * max(wcswidth(before), 0)}^"
