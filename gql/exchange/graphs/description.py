"""A graph's types as JSON, which travels with its data."""

import json
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from gql.errors import Error, FileError
from gql.exchange.formats.graphs.model import unused
from gql.storage.database.records import GraphRecord
from gql.storage.schema.catalog import Catalog, Property, Rule, Table
from gql.storage.schema.data_types import DataType
from gql.storage.transactions.bulk_copy import NewType
from gql.values import convert

# The second is written only for a graph that is open, or has further labels, constraints or indexes.
FORMAT_VERSION = 2


@dataclass(frozen=True)
class Description:
    types: list[NewType]
    partition_num: int = 1
    comment: str = ""
    is_open: bool = False
    rules: tuple[Rule, ...] = ()

    @classmethod
    def of(cls, catalog: Catalog, record: GraphRecord) -> "Description":
        types = [
            NewType(
                each.kind,
                each.name,
                list(each.properties),
                each.key.name if each.kind == "vertex" else None,
                [(table.source.type.name, table.target.type.name) for table in catalog.tables_of(each) if table.ends],
                each.comment,
                each.given_labels,
            )
            for each in (*catalog.of_kind("vertex"), *catalog.of_kind("edge"))
        ]
        return cls(types, record.partition_num, record.comment, catalog.is_open, catalog.rules)

    def only(self, tables: Collection[Table]) -> "Description":
        """The types and pairs of these tables."""
        kept = {(table.type.name, *(end.type.name for end in table.ends)) for table in tables}
        types = [replace(own, pairs=[pair for pair in own.pairs if (own.name, *pair) in kept]) for own in self.types]
        return replace(self, types=[own for own in types if own.pairs or (own.name,) in kept], rules=())

    @property
    def type_attribute(self) -> str:
        """The attribute that holds an element's type in a file and in NetworkX."""
        return unused("_type", {each.name for own in self.types for each in own.properties})

    def to_json(self, indent: int | None = None) -> str:
        def written(each: Property) -> dict[str, Any]:
            plain = {name: getattr(each, name) for name in ("name", "not_null", "default", "comment")}
            return plain | {"type": str(each.type)}

        types = [vars(own) | {"properties": list(map(written, own.properties))} for own in self.types]
        stored = {"format": FORMAT_VERSION, **vars(self), "types": types, "rules": list(map(vars, self.rules))}
        if not (self.is_open or self.rules or any(each.labels is not None for each in self.types)):
            stored["format"] = 1
            for owner, name in ((stored, "is_open"), (stored, "rules"), *((each, "labels") for each in types)):
                del owner[name]
        return json.dumps(stored, indent=indent, ensure_ascii=False)

    @classmethod
    def from_json(cls, text: str | bytes, origin: str) -> "Description":
        try:
            stored = json.loads(text)
            if stored["format"] <= FORMAT_VERSION:
                types = list(map(_new_type, stored["types"]))
                vertex_types = {each.name for each in types if each.kind == "vertex"}
                _require(all(set(pair) <= vertex_types for each in types for pair in each.pairs))
                _require(_typed(stored["partition_num"], int) > 0)
                types.sort(key=lambda each: each.kind == "edge")
                is_open, rules = _typed(stored.get("is_open", False), bool), map(_rule, stored.get("rules", ()))
                return cls(types, stored["partition_num"], _typed(stored["comment"], str), is_open, tuple(rules))
        except (ValueError, LookupError, TypeError, RecursionError, Error):
            raise FileError(f"the description of the types in {origin} is damaged") from None
        raise FileError(f"{origin} was written by a newer gql, in format {stored['format']}; upgrade gql")


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError


def _typed(value: Any, wanted: type) -> Any:
    _require(type(value) is wanted)
    return convert.plain(value)


def _new_type(stored: dict[str, Any]) -> NewType:
    properties = list(map(_property, stored["properties"]))
    pairs = [(_typed(source, str), _typed(target, str)) for source, target in stored["pairs"]]
    is_vertex = stored["kind"] == "vertex" and not pairs and stored["key"] in [each.name for each in properties]
    _require(is_vertex or (stored["kind"] == "edge" and bool(pairs) and stored["key"] is None))
    name, comment = _typed(stored["name"], str), _typed(stored["comment"], str)
    labels = None if stored.get("labels") is None else _names(stored["labels"])
    _require(is_vertex or labels is None or len(labels) == 1)
    return NewType(stored["kind"], name, properties, stored["key"], pairs, comment, labels)


def _names(stored: Any) -> tuple[str, ...]:
    return tuple(_typed(each, str) for each in _typed(stored, list))


def _rule(stored: dict[str, Any]) -> Rule:
    name, label = _names([stored["name"], stored["label"]])
    _require(stored["demand"] in ("unique", "not null", "key", "index") and stored["kind"] in ("vertex", "edge"))
    _require(bool(stored["properties"]))
    return Rule(name, stored["demand"], stored["kind"], label, _names(stored["properties"]))


def _property(stored: dict[str, Any]) -> Property:
    name, comment = _typed(stored["name"], str), _typed(stored["comment"], str)
    default = convert.plain(stored["default"])
    found = Property(0, name, _data_type(stored["type"]), _typed(stored["not_null"], bool), default, comment)
    found.conform(convert.from_python([default]), name)
    return found


def _data_type(text: str) -> DataType:
    found = re.fullmatch(r"(\w+)(?:\((\d+)\)|<(.+)>)?", text)
    if found is None:
        raise ValueError
    return DataType.written(found[1], int(found[2]) if found[2] else None, _data_type(found[3]) if found[3] else None)
