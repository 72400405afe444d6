"""The content of one file, as a parser gets it."""

from dataclasses import dataclass

from gql.errors import FileError
from gql.exchange.formats import encodings

_REMEDY = "give its encoding, as in encoding = '{}'"


def fault(origin: str, line: int, cause: str) -> FileError:
    return FileError(f"{origin}, line {line}: {cause}")


@dataclass(frozen=True)
class Document:
    name: str
    data: bytes
    encoding: str | None = None

    def utf8(self, usual: str | None = None, *, is_numeric: bool = False) -> bytes:
        """Ends in a line feed. `usual` is the encoding that the file claims. Only the comments of a file that
        `is_numeric` have letters, so its code page does not matter.
        """
        data, encoding = self.data, encodings.marked_encoding(self.data) or self.encoding or usual
        if encoding is None and not encodings.is_utf8(data):
            encoding = "latin-1" if is_numeric else encodings.code_page(data, self.name, _REMEDY)
        if encoding is not None:
            try:
                data = data.decode(encoding).removeprefix("\ufeff").encode()
            except (UnicodeError, LookupError) as error:
                line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
                raise fault(self.name, line, f"this is not valid {encoding}; {_REMEDY.format('cp1252')}") from None
        if b"\n" not in data:
            data = data.replace(b"\r", b"\n")
        if (zero := data.find(b"\0")) >= 0:
            raise fault(self.name, data.count(b"\n", 0, zero) + 1, "a zero byte; the file is damaged, or is not text")
        data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
        return data if data.endswith(b"\n") else data + b"\n"

    def text(self, usual: str | None = None) -> str:
        """Where lines end in line feeds alone, a carriage return is part of a value."""
        data = self.utf8(usual)
        return (data.replace(b"\r\n", b"\n") if data[: data.index(b"\n")].endswith(b"\r") else data).decode()


class LineCounter:
    """The line of each place in a text. It is quick for places that ascend."""

    def __init__(self, text: str) -> None:
        self._text, self._at, self._line = text, 0, 1

    def __call__(self, at: int) -> int:
        at = min(at, len(self._text) - 1)
        if at < self._at:
            self._at, self._line = 0, 1
        self._line += self._text.count("\n", self._at, at)
        self._at = at
        return self._line
