"""The options of LOAD and EXPORT."""

import codecs
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

from gql.errors import ArgumentError, suggestion
from gql.exchange.formats.dates import EPOCHS, patterns_of
from gql.exchange.formats.source import ReadOptions
from gql.syntax.tree import Expression, Option
from gql.values.convert import shown

Evaluate = Callable[[Expression], Any]


@dataclass(frozen=True)
class LoadOptions(ReadOptions):
    key: str | None = None
    source: str | None = None
    target: str | None = None
    from_type: str | None = None
    to_type: str | None = None
    create_vertices: bool | None = None
    on_error: str = "fail"
    on_conflict: str | None = None
    edge_key: str | None = None

    @classmethod
    def between(cls, types: Sequence[str], ends: Sequence[str]) -> "LoadOptions":
        """For edges between stored vertices of two types, with their keys in two columns; or, with none, vertices."""
        if not types:
            return cls()
        return cls(from_type=types[0], to_type=types[1], source=ends[0], target=ends[1], create_vertices=False)


def _is_text_encoding(name: Any) -> bool:
    try:
        return (
            isinstance(name, str) and "a".encode(name).decode(name) == "a" and bool(codecs.getincrementaldecoder(name))
        )
    except (LookupError, ValueError):
        return False


def _is_list_of(value: Any, *types: type) -> bool:
    return isinstance(value, list) and all(isinstance(each, types) for each in value)


_Rule = tuple[str, Callable[[Any], bool]]
_TRUTH: _Rule = ("true or false", lambda value: isinstance(value, bool))
_NAME: _Rule = ("a name in quotes", lambda value: isinstance(value, str) and value != "")
_RULES: dict[str, _Rule] = {
    **dict.fromkeys(("header", "create_vertices", "escape_formulas"), _TRUTH),
    **dict.fromkeys(("key", "source", "target", "from_type", "to_type", "edge_key", "table"), _NAME),
    "columns": ("a list of names", lambda value: _is_list_of(value, str, type(None)) and any(value)),
    "delimiter": (
        "one character, such as ';' or '\\t'",
        lambda v: isinstance(v, str) and len(v) == 1 and v not in '"\r\n\0',
    ),
    "encoding": ("an encoding such as 'utf-8', 'cp1252' or 'gb18030'", _is_text_encoding),
    "null": ("a string or a list of strings", lambda value: isinstance(value, str) or _is_list_of(value, str)),
    "skip": ("a number of lines", lambda value: type(value) is int and 0 <= value < 2**62),
    "decimal": ("'.' or ','", lambda value: value in (".", ",")),
    "date_format": ("a format such as '%d/%m/%Y'", _NAME[1]),
    "sheet": ("a name, or a number from 1", lambda value: type(value) in (str, int)),
    "format": ("the name of a format in quotes", _NAME[1]),
    "on_conflict": ("'update' or 'keep'", lambda value: value in ("update", "keep")),
    "on_error": ("'fail' or 'skip'", lambda value: value in ("fail", "skip")),
}
FOR_ANY_LOAD = (
    "header",
    "columns",
    "delimiter",
    "encoding",
    "null",
    "skip",
    "decimal",
    "date_format",
    "sheet",
    "table",
)
FOR_KIND = {
    "vertex": ("key", "on_conflict"),
    "edge": ("source", "target", "from_type", "to_type", "create_vertices", "on_conflict", "edge_key"),
    "from": (),
}


def option_values(
    evaluate: Evaluate, options: Sequence[Option], allowed: Collection[str], owner: str
) -> dict[str, Any]:
    values = {}
    for option in options:
        if option.name not in allowed:
            hint = suggestion(option.name, allowed) or f"; it has {', '.join(allowed) or 'none'}"
            raise ArgumentError(f"{owner} has no option {option.name}{hint}", option.offset)
        value, (wanted, accepts) = evaluate(option.value), _RULES[option.name]
        if not accepts(value):
            raise ArgumentError(f"{option.name} must be {wanted}, not {shown(value)}", option.value.offset)
        values[option.name] = value
    return values


def load_options(evaluate: Evaluate, options: Sequence[Option], kind: str) -> LoadOptions:
    values = option_values(evaluate, options, (*FOR_ANY_LOAD, *FOR_KIND[kind], "on_error"), f"LOAD {kind.upper()}")
    if isinstance(values.get("null"), str):
        values["null"] = [values["null"]]
    if "edge_key" in values and "on_conflict" not in values:
        raise ArgumentError("edge_key tells which edges exist already, so it needs on_conflict")
    if values.get("date_format") not in (None, *EPOCHS):
        patterns_of(values["date_format"])  # to refuse a bad one, even where no column uses it
    return LoadOptions(**values)
