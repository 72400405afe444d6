"""Every failure that gql reports, how one points into a statement's text, and the phrases that messages share."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, TypeVar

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


class SandboxError(UnsupportedError):
    """A sandboxed session may not touch files or register code."""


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


class ReadOnlyError(StorageError):
    """The database is open read-only."""


class DatabaseInUseError(StorageError):
    """Another process is writing the database."""


class Interrupted(Error):
    """The statement was stopped on request."""


_Error = TypeVar("_Error", bound=Error)


def blame(error: _Error, offset: int | None) -> _Error:
    """Point the error to this place in the text, unless a narrower one is known."""
    if error._offset is None:
        error._offset = offset
    return error


@contextmanager
def blaming(offset: int | None) -> Iterator[None]:
    try:
        yield
    except Error as error:
        blame(error, offset)
        raise


def blame_row(error: _Error, row: int) -> _Error:
    """Say which row of a batch is at fault, for a caller that knows where that row came from."""
    error._row = row
    return error


def blamed_row(error: Error) -> int:
    return error._row or 0


def locate(error: Error, text: str, file: str | None) -> None:
    """Give the error its line and column in the text."""
    if error._offset is None or error.line is not None:
        return
    offset = min(error._offset, len(text))
    start = text.rfind("\n", 0, offset) + 1
    end = text.find("\n", offset)
    error.file, error.line, error.column = file, text.count("\n", 0, offset) + 1, offset - start + 1
    error._excerpt = _excerpt(text, start, offset, len(text) if end < 0 else end)


def optional_library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise UnsupportedError(f"this needs {name}; install it with: pip install {name}") from None


def counted(count: int, one: str, several: str = "", *, grouped: bool = True) -> str:
    """A job's note may be read by a program, so its digits are not `grouped`."""
    return f"{count:{',' * grouped}} {one if count == 1 else several or one + 's'}"


def shortened(text: str, most: int = 80) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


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
