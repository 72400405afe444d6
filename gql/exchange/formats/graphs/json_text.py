"""Steps through the arrays and objects of a JSON text, so that each element comes with its line."""

import json
import re
from collections.abc import Iterator
from typing import Any

from gql.errors import FileError
from gql.exchange.formats.graphs import scalars
from gql.exchange.formats.graphs.documents import Document, LineCounter, fault
from gql.graph import control

_SPACE = re.compile(r"[ \t\r\n]*")
_DECODER = json.JSONDecoder(parse_float=scalars.real, strict=False)


class JsonCursor:
    def __init__(self, document: Document) -> None:
        self._origin, self._text = document.name, document.text()
        self._line_at, self._at = LineCounter(self._text), 0

    @property
    def line(self) -> int:
        """Of what comes next."""
        self.peek()
        return self._line_at(self._at)

    def fault(self, cause: str) -> FileError:
        return fault(self._origin, self.line, cause if self.peek() else "the file ends too early; is it cut short?")

    def peek(self) -> str:
        """The next character that is not a space, or '' at the end."""
        space = _SPACE.match(self._text, self._at)
        self._at = space.end() if space else self._at
        return self._text[self._at : self._at + 1]

    def sees(self, pattern: re.Pattern[str]) -> bool:
        return bool(self.peek() and pattern.match(self._text, self._at))

    def value(self) -> Any:
        self.peek()
        try:
            value, self._at = _DECODER.raw_decode(self._text, self._at)
        except json.JSONDecodeError as error:
            self._at = len(self._text) if error.msg.startswith("Unterminated") else error.pos
            raise self.fault(f"this is not valid JSON: {error.msg.removesuffix(' at').lower()}") from None
        except ValueError:
            raise self.fault("a number here is beyond the range of 64 bits") from None
        except RecursionError:
            raise self.fault("the values here are nested too deep") from None
        return value

    def names(self) -> Iterator[str | None]:
        """Of the members of an object, or None for each item of an array. The caller reads each value."""
        opening = self.peek()
        closing = "}" if opening == "{" else "]"
        self._expect("{" if opening == "{" else "[")
        count = 0
        while self.peek() != closing:
            if count:
                self._expect(",")
            if not count % 1024:
                control.checkpoint(self._at / len(self._text))
            count += 1
            yield self._name() if opening == "{" else None
        self._at += 1

    def _name(self) -> str:
        if self.peek() != '"':
            raise self.fault("this is not valid JSON: expected a name in double quotes")
        name = self.value()
        self._expect(":")
        return str(name)

    def _expect(self, sign: str) -> None:
        if self.peek() != sign:
            raise self.fault(f"this is not valid JSON: expected {sign!r}")
        self._at += 1
