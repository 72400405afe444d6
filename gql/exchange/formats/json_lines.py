"""JSON objects, one on each line or in an array. The file is read once beforehand, as a key may first come late."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.json

from gql.errors import Error, FileError
from gql.exchange.formats import streams
from gql.exchange.formats.source import Batch, Source
from gql.values import columns, convert, kinds
from gql.values.columns import Column

_MOST_KEYS = 4096
_NESTING = np.array([(each in b"[{") - (each in b"]}") for each in range(256)], np.int8)
_Rejected = list[tuple[int, str]]


def json_source(file: streams.TextFile, nulls: Sequence[str], *, is_array: bool) -> Source:
    types: dict[str, pa.DataType] = {}
    rejected, unit = _Rejected(), "element" if is_array else "line"
    for named, batch in _blocks(file, nulls, is_array):
        rejected = rejected or batch.rejected
        for name, values in named.items():
            types[name] = kinds.common_type([types.get(name, kinds.NULL), values.type])
        _require_few_keys(len(types), file)
    if rejected and not types:
        line, reason = rejected[0]
        raise FileError(f"{file.path}, {unit} {line}: {reason}")

    def batches() -> Iterator[Batch]:
        for named, batch in _blocks(file, nulls, is_array):
            batch.columns = [columns.widened(named.get(name, pa.nulls(batch.length)), types[name]) for name in types]
            yield batch

    return Source(str(file.path), list(types), batches, strings_spell="dates", unit=unit)


def _require_few_keys(count: int, file: streams.TextFile) -> None:
    if count > _MOST_KEYS:
        raise FileError(f"{file.path} has more than {_MOST_KEYS} different keys")


def _blocks(file: streams.TextFile, nulls: Sequence[str], is_array: bool) -> Iterator[tuple[dict[str, Column], Batch]]:
    line = 1
    for block, progress in _array_as_lines(file) if is_array else file.blocks():
        count = streams.count_lines(block)
        lines: Sequence[int] = range(line, line + count)
        named, rejected = _parsed_by_arrow(block, count), _Rejected()
        if named is None:
            objects, lines, rejected = _parsed_by_lines(block, line, file)
            names = dict.fromkeys(name for each in objects for name in each)
            _require_few_keys(len(names), file)
            named = {name: convert.from_python([each.get(name) for each in objects]) for name in names}
        if nulls:
            named = {name: _without(nulls, values) for name, values in named.items()}
        yield named, Batch(len(lines), [], lines.__getitem__, progress, rejected)
        line += count


def _array_as_lines(file: streams.TextFile) -> Iterator[tuple[bytes, float]]:
    """Blocks with one element on each line."""
    rest, count, chunks = None, 0, file.chunks()
    for chunk, progress in chunks:
        if rest is None and not chunk.strip():
            continue
        data: bytes = chunk.lstrip()[1:] if rest is None else rest + chunk
        is_outside = ~streams.is_quoted(data.replace(b"\\\\", b"  ").replace(b'\\"', b"  "))
        signs = np.frombuffer(data, np.uint8).copy()
        depths = np.cumsum(_NESTING[signs] * is_outside, dtype=np.int32)
        closing = np.flatnonzero(depths < 0)[:1]
        ends = np.flatnonzero((signs == ord(",")) & is_outside & (depths == 0))
        ends = np.append(ends[ends < closing[0]], closing) if len(closing) else ends
        is_break = (signs == ord("\n")) | (signs == ord("\r"))
        signs[is_break] = np.where(is_outside[is_break], ord(" "), 1)  # within a string it stays an error
        signs[ends], end = ord("\n"), int(ends[-1]) + 1 if len(ends) else 0
        rest, count = data[end:], count + len(ends)
        if len(rest) > streams.LONGEST_ROW:
            break
        if end:
            yield re.sub(rb"\n[ \t]+", b"\n", signs[:end].tobytes().lstrip(b" \t")), progress
        if len(closing):
            if data[end - 1 : end] != b"]" or rest.strip() or any(each.strip() for each, _ in chunks):
                raise FileError(f"{file.path}, after element {count}: this is not one JSON array of objects")
            return
    raise FileError(f"{file.path}, element {count + 1}: the array is cut short, or a bracket or quote is not closed")


def _without(nulls: Sequence[str], values: Column) -> Column:
    """In the type of the values that remain, so that a "-" among numbers does not make them text."""
    parts = []
    for rows, part in columns.by_kind(values):
        if part.type == kinds.STRING:
            kept = ~columns.numpy_of(pc.is_in(part, pa.array(nulls, kinds.STRING)))
            rows, part = rows[kept], part.filter(kept)
        if len(rows):
            parts.append((rows, part))
    return columns.scattered(len(values), parts) if parts else pa.nulls(len(values))


def _parsed_by_arrow(block: bytes, count: int) -> dict[str, Column] | None:
    """None unless every line is a flat object, and Arrow has kept every value as it is written."""
    if not block.startswith(b"{") or block.count(b"\n{") != count - 1 or block.count(b"{") != count or b"[[" in block:
        return None
    reading = pyarrow.json.ReadOptions(use_threads=False, block_size=len(block) + 1)
    with suppress(pa.ArrowException, Error, UnicodeError):
        table = pyarrow.json.read_json(pa.py_buffer(block), reading)
        if dated := [each.name for each in table.schema if "timestamp" in str(each.type)]:
            texts = {
                each.name: pa.list_(pa.string()) if each.type.num_fields else pa.string()
                for each in table.schema
                if each.name in dated
            }
            parsing = pyarrow.json.ParseOptions(explicit_schema=pa.schema(texts))
            table = pyarrow.json.read_json(pa.py_buffer(block), reading, parsing).select(table.column_names)
        table.validate(full=True)
        named = {name: convert.from_arrow(table[name]) for name in table.column_names}
        if len(table) == count and not any(map(_may_be_rounded, named.values())):
            return named
    return None


def _may_be_rounded(values: Column) -> bool:
    if kinds.kind(values.type) == "list":
        return _may_be_rounded(values.flatten())
    return values.type == kinds.FLOAT and (pc.max(pc.abs(values)).as_py() or 0) >= 2**53


def _integer(text: str) -> int | str:
    return int(text) if len(text) < 21 and -(2**63) <= int(text) < 2**63 else text


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise FileError("a key is given twice")
    return found


def _parsed_by_lines(
    block: bytes, first_line: int, file: streams.TextFile
) -> tuple[list[dict[str, Any]], list[int], _Rejected]:
    objects, lines, rejected = [], [], _Rejected()
    decoder = json.JSONDecoder(parse_int=_integer, object_pairs_hook=_unique)
    for line, text in enumerate(block.decode().split("\n"), first_line):
        text = text.strip()
        if line == 1 and text == "{":
            raise FileError(f"{file.path} is one JSON object; LOAD reads an array of objects, or one on each line")
        if not text or text.startswith(("#", "//")):
            continue
        try:
            value = convert.plain(decoder.decode(text))
            if not isinstance(value, dict):
                raise FileError("expected a JSON object")
        except (ValueError, RecursionError, Error) as error:
            rejected.append((line, f"{getattr(error, 'message', 'this is not JSON')}: {text[:80]!r}"))
        else:
            objects.append(value)
            lines.append(line)
    return objects, lines, rejected
