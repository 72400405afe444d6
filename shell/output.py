"""Results go to standard output, and everything else to standard error."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

import gql
from gql.editing import harmless

from .settings import Settings

_RED, _YELLOW, _FAINT = "31", "33", "2"


class Printer:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._has_written = False

    def show(self, result: gql.Result, seconds: float) -> None:
        settings = self._settings
        most = settings.most_rows if sys.stdout.isatty() and settings.format in ("table", "grid") else None
        shown = result if most is None else result.head(most)
        if result.columns:
            write(shown, settings.format, after_another=self._has_written and not settings.summaries)
            self._has_written = True
        for each in result.warnings:
            warning(each)
        if result.summary and result.columns and settings.summaries:
            remark(result.summary)
        summary = counted(len(result), "row") if result.columns else result.summary or "OK"
        if is_cut := len(shown) < len(result):
            remedy = ":rows all shows every one" if settings.summaries else "piped output has every one"
            summary = f"the first {len(shown):,} of {summary}; {remedy}"
        if is_cut or settings.summaries:
            remark(f"{summary} ({seconds:.3f} s)" if settings.timing else summary)


def write(result: gql.Result, format: str, *, after_another: bool = False) -> None:
    with writing():
        sys.stdout.write("\n" * after_another)
        result.write(sys.stdout, format, width=terminal_width(sys.stdout))


@contextmanager
def writing() -> Iterator[None]:
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as failure:
        raise gql.FileError(f"cannot write the result: {failure.strerror}") from None


def terminal_width(stream: TextIO) -> int | None:
    return (os.get_terminal_size(stream.fileno()).columns or 80) if stream.isatty() else None


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def job_ending(job: gql.Job) -> str:
    return f"job {job.task_id} ({job.procedure}) {job.status.lower()}{': ' if job.note else ''}{job.note}"


def printable(text: str) -> str:
    return "\n".join(map(harmless, text.split("\n")))


def error(failure: gql.Error) -> None:
    """A place in a file comes first on its line, where editors look for it."""
    _tell(str(failure) if failure.file else f"error: {failure}", _RED)


def warning(text: str) -> None:
    _tell(f"warning: {text}", _YELLOW)


def remark(text: str) -> None:
    _tell(text, _FAINT)


def _tell(text: str, colour: str) -> None:
    first, line_break, rest = printable(text).partition("\n")
    if sys.stderr.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb":
        first = f"\x1b[{colour}m{first}\x1b[0m"
    print(first + line_break + rest, file=sys.stderr, flush=True)
