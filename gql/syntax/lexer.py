"""Cuts text into tokens. Which words are keywords is left to the parser, which knows the context."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from gql.errors import ParseError

_NAME_PART = r"(?:\w|[^\x00-\x7f\s\u2000-\u206f\u3000-\u303f\uff00-\uff65\ufeff\ud800-\udfff])"
_QUOTED = r"`(?:[^`]++|``)*+`"
_TOKEN = re.compile(
    rf"""
    (?P<COMMENT>//[^\r\n]*|/\*.*?\*/|(?<![^\r\n])[ \t]*--(?![^ \t\r\n])[^\r\n]*)
    |(?P<SPACE>[\r\n]+|[^\S\r\n]+|\ufeff)
    |(?P<DECIMAL>(?:[0-9]*\.[0-9]+(?:[eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)(?!\w))
    |(?P<INTEGER>(?:0[xX][0-9a-fA-F]+|0o[0-7]+|[0-9]+)(?!\w))
    |(?P<WORD>(?![0-9]){_NAME_PART}++)
    |(?P<STRING>'(?:[^'\\]++|\\.|'')*+'|"(?:[^"\\]++|\\.|"")*+")
    |(?P<QUOTED>{_QUOTED})
    |(?P<PARAMETER>\$(?:{_NAME_PART}++|{_QUOTED}))
    |(?P<UNCLOSED>(?:['"`]|/\*).*)
    |(?P<SIGN>\.\.|<>|!=|<=|>=|=~|=>|\+=|\|\||[-+*/%^=<>&!()\[\]{{}},.:;|])
    |(?P<UNKNOWN>\w+|.)
    """,
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = r"\\(u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.)"
_ESCAPE_IN = {quote: re.compile(f"{_ESCAPE}|{quote}{quote}", re.DOTALL) for quote in "'\""}
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f", "\\": "\\", "'": "'", '"': '"', "`": "`"}


@dataclass(slots=True)
class Token:
    kind: str  # a group of the pattern above
    text: str
    start: int
    type: str = ""  # the grammar's terminal, chosen by the parser

    @property
    def end(self) -> int:
        return self.start + len(self.text)


def tokens(text: str, start: int = 0) -> Iterator[Token]:
    """Every token but white space. Never fails: what is not well formed is UNCLOSED or UNKNOWN."""
    for found in _TOKEN.finditer(text, start):
        if (kind := found.lastgroup) != "SPACE":
            yield Token(kind or "UNKNOWN", found.group(), found.start())


def unquoted(name: str) -> str:
    return name[1:-1].replace("``", "`") if name.startswith("`") else name


def quoted(name: str) -> str:
    """The name as one would write it in a statement."""
    found = _TOKEN.fullmatch(name)
    return name if found and found.lastgroup == "WORD" else "`" + name.replace("`", "``") + "`"


def string_value(token: Token) -> str:
    """An unknown escape keeps its backslash, so that regular expressions such as '\\d+' read as they are meant."""

    def unescape(found: re.Match[str]) -> str:
        code = found.group(1)
        if code is None:
            return token.text[0]
        return chr(int(code[1:], 16)) if len(code) > 1 else _ESCAPED.get(code, found.group())

    try:
        value = _ESCAPE_IN[token.text[0]].sub(unescape, token.text[1:-1])
        # Joins surrogate pairs, and fails on half of one.
        return value if value.isascii() else value.encode("utf-16", "surrogatepass").decode("utf-16")
    except (ValueError, OverflowError):
        raise ParseError("this string holds a code that is not a Unicode character", token.start) from None
