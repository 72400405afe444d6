"""The bytes of a graph's file, out of their compression and their archive; and into a compression."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from gql.errors import FileError
from gql.exchange.formats import streams
from gql.exchange.formats.graphs.names import format_by_ending
from gql.graph import control

_CHUNK_BYTES = 4 << 20


def first_bytes(path: Path, count: int) -> bytes:
    with _opened(path, is_quiet=True) as (_, stream):
        return bytes(stream.read(count))


def unpacked(path: Path) -> tuple[str, bytes]:
    """The name to show, which for an archive ends in that of its member; and the content."""
    with _opened(path, is_quiet=False) as (name, stream):
        data = _all_of(stream, name)
    if data[257:263] not in (b"ustar\0", b"ustar "):
        return name, data
    try:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
            members = {each.name: each for each in archive if each.isfile()}
            chosen = _graph_among(list(members), name, is_quiet=False)
            return f"{name}/{chosen}", _all_of(archive.extractfile(members[chosen]), name)
    except (tarfile.TarError, ValueError) as error:
        raise FileError(f"cannot read {name}: it is damaged or cut short") from error


@contextmanager
def packed(path: Path, packing: str, member: str) -> Iterator[IO[bytes]]:
    """A file to write. `packing` is an ending such as '.gz', or ''. `member` is the name within a zip file."""
    with ExitStack() as stack:
        file: Any = stack.enter_context(open(path, "wb"))
        if packing == ".gz":
            file = stack.enter_context(gzip.GzipFile("", "wb", 6, file))
        elif packing == ".zst":
            file = stack.enter_context(pa.CompressedOutputStream(file, "zstd"))
        elif packing == ".zip":
            archive = stack.enter_context(zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED))
            file = stack.enter_context(archive.open(member, "w", force_zip64=True))
        elif packing:
            file = stack.enter_context((bz2.BZ2File if packing == ".bz2" else lzma.LZMAFile)(file, "wb"))
        yield file


@contextmanager
def _opened(path: Path, *, is_quiet: bool) -> Iterator[tuple[str, Any]]:
    with streams.reading(path), ExitStack() as stack:
        raw = stack.enter_context(open(path, "rb"))
        name, start = str(path), raw.peek(10)[:10]
        stream: Any = raw
        if start.startswith(b"\x1f\x8b"):
            stream = gzip.GzipFile(fileobj=raw)
        elif start.startswith(b"\x28\xb5\x2f\xfd"):
            stream = pa.CompressedInputStream(raw, "zstd")
        elif start.startswith(b"BZh") and start[4:] == b"1AY&SY":
            stream = bz2.BZ2File(raw)
        elif start.startswith(b"\xfd7zXZ\0"):
            stream = lzma.LZMAFile(raw)  # noqa: SIM115
        elif start.startswith(b"PK\x03\x04"):
            try:
                archive = stack.enter_context(zipfile.ZipFile(raw))
                chosen = _graph_among([each for each in archive.namelist() if each[-1:] != "/"], name, is_quiet)
                name, stream = f"{name}/{chosen}", archive.open(chosen)
            except (RuntimeError, ValueError) as error:
                raise FileError(f"cannot read {path}: the archive is encrypted or damaged") from error
        yield name, stack.enter_context(stream)


def _all_of(stream: Any, name: str) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        control.checkpoint()
        content.write(chunk)
        control.require_memory(content.tell(), f"reading {name}", "LOAD reads an edge list in blocks")
    return content.getvalue()


def _graph_among(members: list[str], archive: str, is_quiet: bool) -> str:
    """Collections put a README beside the graph, and SuiteSparse `x_coord.mtx` beside `x.mtx`."""
    files = [each for each in map(PurePosixPath, members) if "__MACOSX" not in each.parts and each.name[:1] != "."]
    graphs = [each for each in files if format_by_ending(each.name) or each.name.startswith("out.")]
    main = [each for each in graphs if all(other == each or other.stem.startswith(f"{each.stem}_") for other in graphs)]
    if len(files) != 1 and len(main) != 1:
        raise FileError(f"{archive} is an archive of {len(files)} files; unpack the one to import")
    (chosen,) = main or files
    if len(files) > 1 and not is_quiet:
        control.warn(f"{archive} has {len(files)} files, of which only {chosen.name} was read")
    return next(each for each in members if PurePosixPath(each) == chosen)
