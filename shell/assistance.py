"""Highlighting and completion, in the forms that prompt_toolkit takes."""

import threading
from collections.abc import Callable, Iterable, Iterator

from prompt_toolkit.completion import CompleteEvent, Completer, Completion, PathCompleter
from prompt_toolkit.document import Document
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.formatted_text.utils import split_lines
from prompt_toolkit.lexers import Lexer
from prompt_toolkit.styles import Style

import gql
from gql import editing

from . import commands
from .pieces import Piece, pieces

# The terminal's own colours, which suit its background.
STYLE = Style.from_dict(
    {
        "keyword": "ansiblue bold",
        "command": "ansiblue bold",
        "function": "ansimagenta",
        "type": "ansicyan",
        "string": "ansigreen",
        "number": "ansiyellow",
        "parameter": "ansiyellow bold",
        "comment": "ansibrightblack italic",
        "error": "ansired underline",
        "prompt": "bold",
    }
)

# Beyond this, analysing the text at each key would be felt.
LONGEST_ANALYSED = 20_000
_LONGEST_DETAIL = 48


class Highlighter(Lexer):
    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        text = document.text
        plain: StyleAndTextTuples = [("", text)]
        fragments = (
            [each for piece in pieces(text) for each in _styled(piece)] if len(text) <= LONGEST_ANALYSED else plain
        )
        lines = list(split_lines(fragments))
        return lambda number: lines[number] if number < len(lines) else []


def _styled(piece: Piece) -> StyleAndTextTuples:
    if piece.is_command:
        name, space, rest = piece.text.partition(" ")
        return [("class:command", name), ("", space + rest)]
    fragments: StyleAndTextTuples = []
    done = 0
    for span in editing.spans(piece.text):
        fragments += [("", piece.text[done : span.start]), (f"class:{span.kind}", piece.text[span.start : span.end])]
        done = span.end
    return [*fragments, ("", piece.text[done:])]


class Assistant(Completer):
    """Asked from background threads, since the first look at the procedures imports them all."""

    def __init__(self, session: gql.Session) -> None:
        self._session = session
        # Held while a statement runs too: two threads that import the same packages can see them half made.
        self.lock = threading.Lock()
        self._requested: Document | None = None

    def request(self, document: Document) -> list[Completion]:
        """For Tab. Remembered, since prompt_toolkit drops a request that comes while it is still completing."""
        self._requested = document
        return list(self.get_completions(document, CompleteEvent(completion_requested=True)))

    def signature(self, document: Document) -> str:
        if len(document.text) > LONGEST_ANALYSED:
            return ""
        piece, cursor = _at_cursor(document)
        if piece.is_command:
            found = commands.find(piece.text.split()[0])
            return f"{found.usage}   {found.summary}" if found else ""
        with self.lock:
            return editing.signature(self._session, piece.text, cursor) or ""

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterable[Completion]:
        last = document.char_before_cursor if document.cursor_position else ""
        is_invited = document == self._requested or last.isalnum() or (last and last in "_.:/`")
        if not is_invited or len(document.text) > LONGEST_ANALYSED:
            return []
        piece, cursor = _at_cursor(document)
        if piece.is_command:
            return list(self._of_command(piece.text[:cursor], complete_event))
        return self._of_statement(piece.text, cursor)

    def _of_statement(self, text: str, cursor: int) -> list[Completion]:
        with self.lock:
            found = editing.suggestions(self._session, text, cursor)
        return [
            Completion(each.text, each.start - cursor, editing.harmless(each.text), _shortened(each.detail))
            for each in found
        ]

    def _of_command(self, typed: str, event: CompleteEvent) -> Iterator[Completion]:
        name, space, _ = typed.partition(" ")
        word = typed.rpartition(" ")[2]
        if not space:
            for each in commands.COMMANDS.values():
                if f":{each.name}".startswith(name.lower()):
                    yield Completion(f":{each.name}", -len(name), display_meta=_shortened(each.summary))
        elif found := commands.find(name):
            yield from (Completion(each, -len(word)) for each in found.choices if each.startswith(word.lower()))
            if found.takes_file:
                yield from PathCompleter(expanduser=True).get_completions(Document(word.lstrip("'\"")), event)
            if statement := found.completes_like and found.completes_like + word:
                offered = self._of_statement(statement, len(statement))
                yield from (each for each in offered if each.display_meta_text != "keyword")


def _at_cursor(document: Document) -> tuple[Piece, int]:
    cursor = document.cursor_position
    piece = next(each for each in pieces(document.text) if cursor <= each.start + len(each.text))
    return piece, cursor - piece.start


def _shortened(detail: str) -> str:
    return editing.harmless(detail if len(detail) <= _LONGEST_DETAIL else detail[: _LONGEST_DETAIL - 1] + "…")
