"""Tells from its start whether a file holds a whole graph, and in which format. An ordinary table never does."""

import csv
import json
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from gql.errors import FileError
from gql.exchange.formats.encodings import marked_encoding
from gql.exchange.formats.graphs import packing
from gql.exchange.formats.graphs.names import format_by_ending

OPENING_BYTES = 1 << 18
_DOT_GAP = r"(?:\s++|//[^\n]*+|#[^\n]*+|/\*.*?\*/)*+"
_DOT_NAME = r'(?:"(?:[^"\\]|\\.)*+"|<[^{]*>|[-\w.\x80-\U0010ffff]++)'
_XML_PROLOGUE = r"(?:\s++|<\?.*?\?>|<!--.*?-->|<!DOCTYPE(?:[^>\[]++|\[.*?\])*+>)*+"
_STARTS = {
    "graphml": rf"{_XML_PROLOGUE}<(?:\w+:)?graphml\b",
    "gexf": rf"{_XML_PROLOGUE}<(?:\w+:)?gexf\b",
    "matrix-market": r"\s*+%%?\s?MatrixMarket\s",
    "konect": r"%[ \t]*(?:sym|asym|bip)(?:[ \t]+\w+)*[ \t]*\n",
    "pajek": r"(?:\s++|[%#][^\n]*+|/\*.*?\*/)*+\*(?:vertices[ \t]+\d|network\b(?![,;]))",
    "dimacs": r"(?:\s++|c(?![,;|])[^\n]*+)*+p[ \t]+(?:sp|edges?|col|clq|max|min|asn|tw|td|ds|cep)(?:[ \t]+\d+){2}\s",
    "gml": r'(?:\s++|#[^\n]*+|(?:creator|version|comment)\s*(?:"[^"]*+"|[\d.]++))*+graph\s*\[',
    "dot": rf"{_DOT_GAP}(?:strict\b{_DOT_GAP})?(?:di)?graph\b{_DOT_GAP}(?:{_DOT_NAME}{_DOT_GAP})?\{{",
}
_NEO4J_MARK = r'(?:^|[,;|\t])"?[^,;|\t:]*:{}(?:\([^)]*\))?(?:\{{[^}}]*\}})?"?\s*(?:[,;|\t]|$)'
_NUMBER = re.compile(r"(?i)[-+]?(?:(?:\d+[.,]?\d*|\.\d+)(?:e[-+]?\d+)?|inf|nan)|NA|")
_ZERO = re.compile(r"0(?:\.0*)?(?:e\+00)?")
_MEMBER = re.compile(r'\s*[{,]\s*"((?:[^"\\]|\\.)*+)"\s*:\s*')
_FIRST_ITEM = re.compile(r'\[\s*|\{\s*"[^"]*"\s*:\s*')


def graph_format(path: Path) -> str | None:
    """One of `names.TITLES`, or None. A single file of Matrix Market, KONECT or neo4j-admin is also a table."""
    try:
        return format_of(path.name, packing.first_bytes(path, OPENING_BYTES + 1)) if path.is_file() else None
    except (FileError, OSError):
        return None


def format_of(name: str, data: bytes) -> str | None:
    """`data` is all of the content, or more than `OPENING_BYTES` of it."""
    is_whole, by_ending = len(data) <= OPENING_BYTES, format_by_ending(name)
    text = data[:OPENING_BYTES].decode(marked_encoding(data) or "utf-8", "replace").removeprefix("\ufeff")
    text = text.replace("\r\n", "\n").replace("\r", "\n") + "\n" * is_whole
    for found, start in _STARTS.items():
        if re.match(start, text, re.DOTALL | re.IGNORECASE):
            return found
    first = text.lstrip()[:1]
    if first == "<" and by_ending in ("graphml", "gexf"):
        return by_ending
    if first in ("{", "["):
        return _json_format(text.lstrip(), is_whole)
    if "\0" in text:
        return None
    lines = text.split("\n")[:-1]
    if lines and is_neo4j_header(lines[0]):
        return "neo4j-admin"
    if _is_metis(lines, is_whole, by_ending == "metis"):
        return "metis"
    return "matrix" if _is_matrix(lines, is_whole) else None


def is_neo4j_header(line: str) -> bool:
    def has(mark: str) -> bool:
        return bool(re.search(_NEO4J_MARK.format(mark), line))

    return ":" in line and (has("ID") or (has("(?i:START_ID)") and has("(?i:END_ID)")))


def is_apoc_element(value: Any) -> bool:
    if not isinstance(value, dict):
        return False
    if value.get("type") == "node":
        return isinstance(value.get("id"), str | int) and (
            value.keys() <= {"type", "id", "labels", "properties"}
            and (isinstance(value.get("labels"), list) or isinstance(value.get("properties"), dict))
        )
    return value.get("type") == "relationship" and all(isinstance(value.get(end), dict) for end in ("start", "end"))


def matrix_delimiter(line: str) -> str:
    """' ' stands for any run of spaces."""
    bare = re.sub(r'"[^"]*"', "", line)
    return next((each for each in "\t;,|" if each in bare), " ")


def is_number(cell: str) -> bool:
    """Or what a matrix has in the place of one."""
    return bool(_NUMBER.fullmatch(cell[:400]))


def _json_format(text: str, is_whole: bool) -> str | None:
    if is_apoc_element(_first_item(text, 0) if text[0] == "[" else _value_at(text, 0)[0]):
        return "apoc"
    firsts: dict[str, Any] = {}
    at, is_cut = 0, False
    while not is_cut and (member := _MEMBER.match(text, at)):
        if member[1] in ("elements", "graph") and text.startswith("{", member.end()):
            inner = _value_at(text, member.end())[0]
            if inner is None or isinstance(inner.get("nodes"), list | dict):
                at = member.end()
                continue
        if text[member.end() : member.end() + 1] in ("[", "{"):
            firsts[member[1]] = _first_item(text, member.end())
        at = _value_at(text, member.end())[1]
        is_cut = at < 0
    if not is_cut and re.match(r"\s*\}\s*\{", text[at:]):  # JSON Lines
        return None
    if is_apoc_element(firsts.get("nodes")) and firsts.keys().isdisjoint(("links", "edges")):
        return "apoc"
    links = [firsts[name] for name in ("links", "edges") if name in firsts]
    has_ends = any(isinstance(each, dict) and each.keys() & {"source", "from", "data"} for each in links)
    if is_cut and not is_whole:
        return "node-link" if has_ends or isinstance(firsts.get("nodes"), dict) else None
    return "node-link" if "nodes" in firsts and (has_ends or links == [None]) else None


def _value_at(text: str, at: int) -> tuple[Any, int]:
    """With its end, which is -1 if it is cut off or damaged."""
    try:
        return json.JSONDecoder().raw_decode(text, at)
    except (ValueError, RecursionError):
        return None, -1


def _first_item(text: str, at: int) -> Any:
    opening = _FIRST_ITEM.match(text, at)
    return _value_at(text, opening.end())[0] if opening else None


def _is_metis(lines: list[str], is_whole: bool, is_named_so: bool) -> bool:
    """Its lines look like an edge list's, but for their lengths and their number."""
    rows = (line.split() for line in lines if not line.startswith("%"))
    head = next(rows, [])
    if not 2 <= len(head) <= 4 or not all(each.isdecimal() and len(each) < 19 for each in head):
        return False
    if not is_named_so and not (is_whole and len(head) == 2 and len(lines) < 2 * int(head[0]) + 100):
        return False
    widths = list(map(len, rows))
    is_ragged = len(set(widths) - {0}) > 1
    if not is_named_so:
        return is_ragged and len(widths) >= int(head[0]) and sum(widths) == 2 * int(head[1]) and 1 in widths
    return is_ragged or set(widths) - {0} != {len(head)} or (is_whole and len(widths) - widths.count(0) == int(head[0]))


def _is_matrix(lines: list[str], is_whole: bool) -> bool:
    """Its rows are named as its columns are. Without those names, it is a square with zeros on its diagonal."""
    try:
        reader = _cells(lines)
        head = next(reader, [])
        rows = list(islice(reader, len(head) + 1))
    except csv.Error:
        return False
    if not rows or len(rows) > len(head) or any(len(row) != len(rows[0]) for row in rows):
        return False
    labels = head if len(rows[0]) == len(head) + 1 else head[1:]  # R writes no cell for the corner
    has_corner = len(labels) == len(head) or not head[0] or not is_number(head[0])
    if has_corner and len(labels) == len(rows[0]) - 1 >= 2 and all(is_number(cell) for cell in rows[0][1:]):
        own = [row[0] for row in rows]
        if sorted(own) == sorted(labels) if is_whole else own == labels[: len(own)]:
            return all(is_number(cell) for row in rows[:20] for cell in row[1:])
    square = rows if len(rows) == len(head) else [head, *rows]
    if not is_whole or not len(square) == len(rows[0]) == len(head) >= 3:
        return False
    values = {cell for row in square for cell in row}
    is_numeric = values <= {"0", "1"} or (len(square) > 3 and "" not in values and all(map(is_number, values)))
    return is_numeric and all(_ZERO.fullmatch(row[place]) for place, row in enumerate(square))


def _cells(lines: list[str]) -> Iterator[list[str]]:
    filled = [line for line in lines if line.strip()]
    delimiter = matrix_delimiter(filled[0]) if filled else ","
    rows = csv.reader(
        map(str.strip, filled) if delimiter == " " else filled, delimiter=delimiter, skipinitialspace=True
    )
    return ([cell.strip() for cell in row] for row in rows)
