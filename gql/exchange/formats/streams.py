"""A text file as blocks of whole lines in UTF-8, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from gql.errors import FileError
from gql.exchange.formats import encodings
from gql.graph import control

BLOCK_BYTES = 4 << 20
LONGEST_ROW = 64 << 20
SWAPPED = bytes.maketrans(b"\r\n", b"\n\r")
_REMEDY = "give its encoding, as in encoding = '{}'"


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turns the failures of the system and of the libraries that unpack files into ours."""
    try:
        yield
    except (
        OSError,
        EOFError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
        pa.ArrowException,
        UnicodeError,
    ) as error:
        if isinstance(error, MemoryError):
            raise
        reason = getattr(error, "strerror", None) or "it is damaged or cut short"
        raise FileError(f"cannot read {path}: {reason}") from error


class TextFile:
    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path, self._encoding = path, encoding

    def chunks(self) -> Iterator[tuple[bytes, float]]:
        """Cut anywhere between characters. Each comes with the fraction of the file that has been read."""
        with reading(self.path), ExitStack() as stack:
            raw = stack.enter_context(open(self.path, "rb"))
            size = max(self.path.stat().st_size, 1)
            for chunk in self._in_utf8(self._unpacked(raw, stack)):
                control.checkpoint()
                yield chunk, raw.tell() / size

    @cached_property
    def line_end(self) -> bytes:
        """That of the first line."""
        start = b""
        for chunk, _ in self.chunks():
            start = start[-1:] + chunk
            if found := re.search(rb"\r\n|\n|\r(?=.)", start):
                return found[0]
        return b"\r" if start.endswith(b"\r") else b"\n"

    def blocks(self, *, keeps_returns: bool = False) -> Iterator[tuple[bytes, float]]:
        """Chunks that each end in a line feed.

        A reader of values that may hold line ends `keeps_returns`. It gets those of a file whose lines end in a
        carriage return alone `SWAPPED` with the line feeds.
        """
        rest, line_end = b"", self.line_end
        for chunk, progress in self.chunks():
            data = rest + (chunk.translate(SWAPPED) if keeps_returns and line_end == b"\r" else chunk)
            is_mended = not keeps_returns and line_end != b"\n"
            end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1) if is_mended else -1) + 1
            block, rest = data[:end], data[end:]
            if len(rest) > LONGEST_ROW:
                raise FileError(f"{self.path} has a line of more than {control.size_text(LONGEST_ROW)}")
            if block:
                yield with_line_feeds(block) if is_mended else block, progress
        if rest := rest.removesuffix(b"\x1a"):  # the end-of-file mark of DOS
            yield rest + b"\n" if keeps_returns or line_end == b"\n" else with_line_feeds(rest + b"\n"), 1.0

    def _unpacked(self, raw: Any, stack: ExitStack) -> Any:
        start = raw.peek(10)[:10]
        if start.startswith(b"\x1f\x8b"):
            return stack.enter_context(gzip.open(raw))
        if start.startswith(b"\x28\xb5\x2f\xfd"):
            return stack.enter_context(pa.CompressedInputStream(raw, "zstd"))
        if start.startswith(b"BZh") and start[4:] == b"1AY&SY":
            return stack.enter_context(bz2.open(raw))
        if start.startswith(b"\xfd7zXZ\0"):
            return stack.enter_context(lzma.open(raw))
        if not start.startswith(b"PK\x03\x04"):
            return raw
        try:
            archive = stack.enter_context(zipfile.ZipFile(raw))
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if len(names) != 1:
                raise FileError(f"{self.path} is an archive of {len(names)} files; unpack the one to load")
            return stack.enter_context(archive.open(names[0]))
        except (RuntimeError, ValueError) as error:
            raise FileError(f"cannot read {self.path}: the archive is encrypted or damaged") from error

    def _in_utf8(self, stream: Any) -> Iterator[bytes]:
        chunk = stream.read(max(BLOCK_BYTES, 4096))
        marked = encodings.marked_encoding(chunk)
        encoding = marked if marked in ("utf-8", "utf-16", "utf-32") else self._encoding or marked
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
        lines, quotes, is_first = 0, 0, True
        while True:
            pending = decoder.getstate()[0]
            if encoding is None and chunk.isascii():
                converted = chunk
            else:
                if encoding is None:  # all before was ASCII, which reads the same in every candidate
                    chunk += stream.read(1 << 16)
                    encoding = self._detected(chunk)
                    decoder = codecs.getincrementaldecoder(encoding)()
                try:
                    decoded = decoder.decode(chunk, final=not chunk)
                    converted = (decoded.removeprefix("\ufeff") if is_first else decoded).encode()
                except UnicodeError as error:
                    line = lines + (pending + chunk)[: getattr(error, "start", 0)].count(b"\n") + 1
                    remedy = _REMEDY.format("cp1252" if encoding == "utf-8" else "utf-8")
                    raise FileError(f"{self.path}, line {line}: this is not valid {encoding}; {remedy}") from None
            if (zero := _stray_zero(converted, quotes % 2 == 1)) >= 0:
                line = lines + converted.count(b"\n", 0, zero) + 1
                raise FileError(f"{self.path}, line {line}: a zero byte; the file is not text, or needs `encoding`")
            if not chunk:
                return
            yield converted
            quotes += converted.count(b'"') if b'"' in converted else 0
            lines, is_first, chunk = lines + count_lines(converted), False, stream.read(BLOCK_BYTES)

    def _detected(self, chunk: bytes) -> str:
        try:
            codecs.getincrementaldecoder("utf-8")().decode(chunk, final=len(chunk) < 1 << 16)
        except UnicodeError:
            if b"\0" in chunk:
                raise FileError(f"{self.path} is not a text file, nor Parquet or a workbook") from None
            end = max(chunk.rfind(b"\n"), chunk.rfind(b"\r"))
            is_cut = len(chunk) >= 1 << 16 and not encodings.is_utf8(chunk[: max(end, 0)])
            return encodings.code_page(chunk[:end] if is_cut else chunk, str(self.path), _REMEDY)
        return "utf-8"


def count_lines(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def with_line_feeds(block: bytes) -> bytes:
    return block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block


def is_quoted(block: bytes) -> np.ndarray:
    """For each byte, whether an odd number of quotes has come so far."""
    return np.logical_xor.accumulate(np.frombuffer(block, np.uint8) == ord('"'))


def _stray_zero(chunk: bytes, starts_quoted: bool) -> int:
    """The place of the first zero byte outside quotes, or -1."""
    if b"\0" not in chunk:
        return -1
    strays = np.flatnonzero((np.frombuffer(chunk, np.uint8) == 0) & (is_quoted(chunk) == starts_quoted))
    return int(strays[0]) if len(strays) else -1
