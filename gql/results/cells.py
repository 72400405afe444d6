"""One value as text: for people, and as JSON."""

import datetime as dt
import math
import re
from typing import Any

from gql.syntax.lexer import quoted
from gql.values.convert import literal
from gql.values.text import Time, iso_in_days, json_writer

# Control characters, those that reorder text, and the halves of a character that no encoding accepts.
_ACTS_ON_TERMINAL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
# A result holds vertices, edges and paths as maps with these entries.
_VERTEX = (("id", str), ("type", str), ("properties", dict))
_VERTICES = (_VERTEX, (*_VERTEX[:2], ("labels", list), _VERTEX[2]))
_EDGE = (("type", str), ("source", str), ("target", str), ("properties", dict))
_PATH = (("vertices", list), ("edges", list))

as_json = json_writer(iso_in_days)


def harmless(text: str) -> str:
    """With every character that would act on a terminal written as an escape, line breaks included."""
    if text.isprintable():
        return text
    return _ACTS_ON_TERMINAL.sub(lambda found: found.group().encode("unicode_escape").decode(), text)


def readable(value: Any) -> str:
    """Numbers keep every digit. Vertices, edges and paths are drawn as patterns."""
    if isinstance(value, str):
        return value
    if isinstance(value, dt.timedelta) and value.days < 0:  # Python writes minus one hour as '-1 day, 23:00:00'
        return f"-({-value})" if (-value).days else f"-{-value}"
    if type(value) is int or (type(value) is float and math.isfinite(value)) or isinstance(value, Time):
        return str(value)
    return _inner(value)


def json_terminal_safe(text: str) -> str:
    return _ACTS_ON_TERMINAL.sub(lambda found: f"\\u{ord(found.group()):04x}", text)


def _inner(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_inner, value))}]"
    if not isinstance(value, dict):
        return literal(value)
    if _shape(value) in _VERTICES:
        return f"({_detail(value)})"
    if _shape(value) == _EDGE:
        return f"({value['source']})-[{_detail(value)}]->({value['target']})"
    if _is_path(value):
        return _path(value["vertices"], value["edges"])
    return _map(value)


def _shape(value: Any) -> tuple[tuple[str, type], ...]:
    return tuple((key, type(item)) for key, item in value.items()) if isinstance(value, dict) else ()


def _is_path(value: dict[str, Any]) -> bool:
    return (
        _shape(value) == _PATH
        and len(value["vertices"]) == len(value["edges"]) + 1
        and all(_shape(each) in _VERTICES for each in value["vertices"])
        and all(_shape(each) == _EDGE for each in value["edges"])
    )


def _map(entries: dict[str, Any]) -> str:
    return "{" + ", ".join(f"{quoted(key)}: {_inner(item)}" for key, item in entries.items()) + "}"


def _detail(element: dict[str, Any]) -> str:
    labels = "".join(f":{quoted(str(each))}" for each in element.get("labels", [element["type"]]))
    return " ".join(filter(None, [labels, element["properties"] and _map(element["properties"])]))


def _path(vertices: list[dict[str, Any]], edges: list[dict[str, Any]]) -> str:
    parts = [f"({vertices[0]['id']})"]
    for edge, reached in zip(edges, vertices[1:], strict=True):
        arrow = "-[:{}]->" if edge["target"] == reached["id"] else "<-[:{}]-"
        parts.append(f"{arrow.format(quoted(edge['type']))}({reached['id']})")
    return "".join(parts)
