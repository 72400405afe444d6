"""Parses a script into statements."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, UnexpectedToken

from gql.errors import LimitError, ParseError, suggestion
from gql.syntax import lexer
from gql.syntax.lexer import Token
from gql.syntax.query_builder import Cursor, cursor
from gql.syntax.statement_builder import StatementBuilder
from gql.syntax.terminals import Terminals
from gql.syntax.tree import Node

MAX_STATEMENT_SIZE = 64 * 2**20

_DESCRIBED = {"NAME": "a name", "INTEGER": "an integer", "STRING": "a string", "PARAMETER": "a $parameter"}
_DESCRIBED |= {"VERTEX_OPEN": "'('", "$END": "the end of the statement"}
_UNCLOSED = {"'": "string", '"': "string", "`": "quoted name", "/": "comment"}
_MOST_OPTIONS_LISTED = 9
# What people bring from other dialects, and what to write here.
_INSTEAD = {
    "BETWEEN": "write low <= x <= high",
    "CAST": "convert with toString, toInteger, toFloat, toBoolean, date or datetime",
    "FOREACH": "use UNWIND, inside CALL (*) { … } if the rows must stay as they are",
    "FILTER": "write WHERE, after a MATCH or a WITH",
    "LET": "write WITH *, value AS name",
    "SELECT": "a query starts with MATCH and ends with RETURN",
    "GROUP": "RETURN and WITH group by their columns that are not aggregates",
    "SHORTEST": "write p = shortestPath((a)-[*]->(b))",
    "INDEX": "every PRIMARY KEY has an index, and there are no others",
    "CONSTRAINT": "constraints are part of CREATE VERTEX and CREATE EDGE",
    "ORDER": "ORDER BY follows RETURN or WITH, and comes before SKIP and LIMIT",
    **dict.fromkeys(("SKIP", "OFFSET", "LIMIT"), "SKIP and LIMIT follow RETURN or WITH, in that order"),
}


@dataclass(frozen=True)
class Statement:
    tree: Node
    offset: int


def parse(text: str) -> list[Statement]:
    return [Statement(_parse_statement(text, tokens), tokens[0].start) for tokens in _split(text)]


def keywords() -> set[str]:
    return {spelling for spelling in terminals_by_spelling() if spelling.isalpha()}


@cache
def lark_parser() -> Lark:
    grammar = (Path(__file__).parent.parent / "grammar.lark").read_text(encoding="utf-8")
    return Lark(
        grammar, start="statement", parser="lalr", lexer="basic", transformer=StatementBuilder(), cache=_table_cache()
    )


def _table_cache() -> str | bool:
    """Building the LALR tables takes most of a second. Lark's default place for them is open to other users."""
    with suppress(OSError, RuntimeError):
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gql"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return str(folder / f"grammar-{sys.implementation.cache_tag}")
    return False


@cache
def terminals_by_spelling() -> dict[str, str]:
    """Keyword or sign → its terminal."""
    return {terminal.pattern.value: terminal.name for terminal in lark_parser().terminals}


def _split(text: str) -> Iterator[list[Token]]:
    # Before tokens take many times the memory of the text.
    if len(text) > MAX_STATEMENT_SIZE and max(map(len, text.split(";"))) > MAX_STATEMENT_SIZE:
        raise _too_long(None)
    tokens: list[Token] = []
    for token in lexer.tokens(text):
        if token.kind == "UNCLOSED":
            raise ParseError(f"this {_UNCLOSED[token.text[0]]} is never closed", token.start)
        if token.kind == "UNKNOWN":
            hint = "a name cannot start with a digit" if token.text[0].isdigit() else "it means nothing here"
            raise ParseError(f"unexpected {token.text[:40]!r}: {hint}", token.start)
        if token.text == ";":
            if tokens:
                yield tokens
            tokens = []
        elif token.kind != "COMMENT":
            tokens.append(token)
            if token.end - tokens[0].start > MAX_STATEMENT_SIZE:
                raise _too_long(tokens[0].start)
    if tokens:
        yield tokens


def _too_long(offset: int | None) -> LimitError:
    return LimitError("a statement may be at most 64 MiB long; bring large data in with LOAD", offset)


def _parse_statement(text: str, tokens: list[Token]) -> Node:
    state: Any = lark_parser().parse_interactive("").parser_state
    accepted_in, stack = state.parse_conf.states, state.state_stack
    terminals = Terminals(tokens, terminals_by_spelling())
    cursor.set(place := Cursor(text))
    index = 0
    try:
        while index < len(tokens):
            token = tokens[index]
            token.type = terminals.choose(index, accepted_in[stack[-1]])
            if token.type == "DOTTED_NAME":
                first, index = index, terminals.name_end(index)
                token.text = ".".join(part.text for part in tokens[first : index + 1 : 2])
            state.feed_token(token)
            place.last_taken = tokens[index]
            index += 1
        token = Token("END", "", tokens[-1].end, "$END")
        tree: Node = state.feed_token(token, True)
    except UnexpectedToken as error:
        before = tokens[:index]
        raise _misshapen(token, before) or _foreign(token, before[-5:]) or _unexpected(token, error.expected) from None
    finally:
        cursor.set(Cursor(""))
    return tree


def _misshapen(token: Token, before: list[Token]) -> ParseError | None:
    """Mistakes for which the next possible words would mislead."""
    match [each.text.upper() for each in (*before[:4], token)]:
        case ["LOAD", "VERTEX" | "EDGE" as kind, "FROM", _] if token.kind in ("STRING", "PARAMETER"):
            message = f"LOAD needs the name of a type, as in LOAD {kind} name FROM 'file'"
            return ParseError(message, before[2].start)
        case ["SHOW", listing, "WHERE" | "ORDER" | "SKIP" | "LIMIT" as word] if listing != "JOB":
            return ParseError(f"SHOW {listing} lists all, and takes no {word}", token.start)
    return None


def _foreign(token: Token, before: list[Token]) -> ParseError | None:
    """The parser may have taken such a word for a name, and failed only a little later."""
    for each in (token, *(each for each in before if each.type == "NAME")):
        word = each.text.upper()
        if word in _INSTEAD and (each is token or word in ("CAST", "INDEX", "CONSTRAINT")):
            return ParseError(f"unexpected {each.text!r}; {_INSTEAD[word]}", each.start)
    return None


def _unexpected(token: Token, expected: Iterable[str]) -> ParseError:
    expected = set(expected)
    found = "the statement ends too early" if token.kind == "END" else f"unexpected {token.text[:40]!r}"
    spellings = [spelling for spelling, terminal in terminals_by_spelling().items() if terminal in expected]
    if token.kind == "WORD" and (hint := suggestion(token.text, filter(str.isalpha, spellings))):
        return ParseError(found + hint, token.start)
    options = [spelling if spelling.isalpha() else repr(spelling) for spelling in spellings]
    options = sorted({*options, *(text for terminal, text in _DESCRIBED.items() if terminal in expected)})
    if "DECIMAL" in expected:
        options = ["an expression"]
    elif "EXPLAIN" in expected:
        options = ["a statement, such as MATCH, INSERT, CREATE, LOAD or SHOW"]
    if len(options) > _MOST_OPTIONS_LISTED:
        return ParseError(found, token.start)
    listed = " or ".join(filter(None, [", ".join(options[:-1]), options[-1]]))
    return ParseError(f"{found}; expected {listed}", token.start)
