"""Cuts what was typed or pasted into statements and : commands."""

from collections.abc import Iterator
from dataclasses import dataclass

from gql import editing

# What people type at any prompt, without knowing its rules.
_BARE_COMMANDS = ("help", "quit", "exit")


@dataclass(frozen=True)
class Piece:
    text: str
    start: int
    is_command: bool


def pieces(text: str) -> Iterator[Piece]:
    """A command starts with `:` where a statement could start, and ends with its line. The pieces cover the text."""
    if text.strip().rstrip("; ").lower() in _BARE_COMMANDS:
        yield Piece(text, 0, True)
        return
    start = 0
    while (command := _first_command(text[start:])) is not None:
        command += start
        end = len(text) if (line_break := text.find("\n", command)) < 0 else line_break
        yield Piece(text[start:command], start, False)
        yield Piece(text[command:end], command, True)
        if end == len(text):
            return
        start = end
    yield Piece(text[start:], start, False)


def is_ready(text: str) -> bool:
    """Whether Enter runs the text, rather than adding a line to it."""
    *_, last = pieces(text)
    return last.is_command or editing.is_complete(last.text)


def _first_command(text: str) -> int | None:
    previous = ";"
    for span in editing.spans(text):
        if span.kind != "comment":
            if previous == ";" and text[span.start] == ":" and text[span.start :][:5].lower() != ":auto":
                return span.start
            previous = text[span.start : span.end]
    return None
