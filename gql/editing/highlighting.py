"""What each piece of a text is, and whether the text is finished."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from gql.editing import grammar
from gql.syntax import lexer
from gql.syntax.lexer import Token

Kind = Literal["keyword", "function", "type", "name", "string", "number", "parameter", "comment", "sign", "error"]

_KINDS: dict[str, Kind] = {
    "STRING": "string",
    "INTEGER": "number",
    "DECIMAL": "number",
    "PARAMETER": "parameter",
    "COMMENT": "comment",
    "SIGN": "sign",
    "UNKNOWN": "error",
}
_UNCLOSED: dict[str, Kind] = {"'": "string", '"': "string", "`": "name", "/": "comment"}


@dataclass(frozen=True, slots=True)
class Span:
    kind: Kind
    start: int
    end: int


def is_complete(text: str) -> bool:
    """Whether every statement has its `;`. One inside a string, a quoted name or a comment does not count."""
    last = ";"
    for token in lexer.tokens(text):
        last = last if token.kind == "COMMENT" else token.text
    return last == ";"


def spans(text: str) -> Iterator[Span]:
    """Everything but white space, in order. A word is a keyword only where the parser takes it as one."""
    statement: list[Token] = []
    for token in lexer.tokens(text):
        statement.append(token)
        if token.text == ";":
            yield from _statement_spans(statement)
            statement = []
    yield from _statement_spans(statement)


def _statement_spans(tokens: list[Token]) -> list[Span]:
    code = [token for token in tokens if token.kind != "COMMENT" and token.text != ";"]
    grammar.follow(code, len(code))
    kinds, opened = {}, list[str]()
    for index, token in enumerate(code):
        if token.text in ("(", "[", "{"):
            opened.append(token.text)
        elif token.text in (")", "]", "}"):
            del opened[-1:]
        elif token.kind in ("WORD", "QUOTED"):
            kinds[token.start] = _word_kind(code, index, in_map=opened[-1:] == ["{"])
    return [
        Span(kinds.get(token.start) or _KINDS.get(token.kind) or _UNCLOSED[token.text[0]], token.start, token.end)
        for token in tokens
    ]


def _word_kind(code: list[Token], index: int, *, in_map: bool) -> Kind:
    token, before = code[index], code[index - 1].text if index else ""
    if token.type not in ("", "NAME", "DOTTED_NAME"):
        return "keyword"
    if before == ":" and not in_map:
        return "type"
    if not token.type and before != "." and token.text.upper() in grammar.keywords():
        return "keyword"  # after a mistake, spelling is all there is to go by
    is_called = index + 1 < len(code) and code[index + 1].text == "("
    return "function" if is_called else "name"
