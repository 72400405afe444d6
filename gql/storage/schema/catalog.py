"""A graph's types. The engine knows only tables `t<id>` with columns `p<id>`, so a user's names never reach it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from gql.errors import ConstraintError, DataTypeError, UnknownNameError, blame_row, suggestion
from gql.storage.schema.data_types import DataType
from gql.values import columns, convert, kinds
from gql.values.columns import Column

ElementKind = Literal["vertex", "edge"]
# No name that a user gives holds this. In an open graph it starts the names of the columns that are no plain property:
# a key that is only a number, a label that was set or removed, and a property's values of a further kind.
HIDDEN = "\0"
LABEL = HIDDEN + ":"


def variant_name(name: str, data_type: DataType, encoding: str) -> str:
    return HIDDEN.join(("", "=", name, str(data_type), encoding))


@dataclass(frozen=True)
class Property:
    id: int
    name: str
    type: DataType
    not_null: bool = False
    default: Any = field(default=None, hash=False)  # as JSON has it: a date is its ISO text
    comment: str = ""

    @cached_property
    def column(self) -> str:
        return f"p{self.id}"

    @cached_property
    def shown_name(self) -> str | None:
        """That of the property whose values it holds, if any."""
        if self.name.startswith(HIDDEN + "=" + HIDDEN):
            return self.name.split(HIDDEN)[2]
        return None if self.name.startswith(HIDDEN) else self.name

    @property
    def encoding(self) -> str:
        """The kind of value that its integers stand for, if the engine lacks that kind."""
        return self.name.split(HIDDEN)[4] if self.shown_name not in (None, self.name) else ""

    @property
    def shown_type(self) -> str:
        if not self.encoding:
            return str(self.type)
        stored = "LIST<INT64>" if self.encoding == "period" else "INT64"
        return str(self.type).replace(stored, "TIME" if self.encoding == "time" else "DURATION")

    def conform(self, values: Column, owner: str) -> Column:
        """The values as they will be stored, or an error that shows one that does not fit. Nulls pass."""
        if self.type.holds_all(values):
            return values
        try:
            fitted, misfits = self.type.fit(values)
        except DataTypeError as error:
            raise DataTypeError(f"{owner}.{self.name} is {self.type}, and {error.message}") from None
        if not misfits.any():
            return fitted
        misfit = columns.narrowed(columns.unshared(values.slice(int(misfits.argmax()), 1)))
        own = kinds.kind(misfit.type)
        shown = (
            kinds.described(own) if kinds.holds_entities(misfit.type) else convert.shown(convert.to_python(misfit)[0])
        )
        error_type = ConstraintError if own == kinds.kind(self.type.arrow) else DataTypeError
        raise blame_row(
            error_type(f"{owner}.{self.name} is {self.type}, which cannot hold {shown}"), int(misfits.argmax())
        )

    def defaults(self, count: int) -> Column:
        if self.default is None:
            return pa.nulls(count, self.type.arrow)
        return self.type.fit(convert.from_python([self.default]))[0].take(np.zeros(count, np.int64))


@dataclass(frozen=True)
class Endpoints:
    """One FROM–TO pair of an edge type. Each has a table of its own. All three are ids."""

    table: int
    source: int
    target: int


@dataclass(frozen=True)
class ElementType:
    id: int  # for a vertex type, also that of its table
    kind: ElementKind
    name: str
    properties: tuple[Property, ...]
    key_id: int | None = None
    endpoints: tuple[Endpoints, ...] = ()
    comment: str = ""
    # Which kind of LOAD inferred it, if it was not declared. Later loads may extend it.
    inferred_by: ElementKind | None = None
    # Those that its elements are made with, unless that is just its name.
    given_labels: tuple[str, ...] | None = None

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return (self.name,) if self.given_labels is None else self.given_labels

    @cached_property
    def title(self) -> str:
        """What `type()` gives. In an open graph, an edge type may need another name than its label."""
        return self.labels[0] if self.kind == "edge" else self.name

    @cached_property
    def possible_labels(self) -> tuple[str, ...]:
        changed = (name.removeprefix(LABEL) for name in self.by_name if name.startswith(LABEL))
        return tuple(dict.fromkeys((*self.labels, *changed)))

    def has_label(self, label: str) -> bool | None:
        """None if that differs among its elements."""
        return None if LABEL + label in self.by_name else label in self.labels

    @cached_property
    def columns_of(self) -> dict[str, tuple[Property, ...]]:
        """For each property that users see, a column for each kind of value that it has had."""
        found: dict[str, tuple[Property, ...]] = {}
        for each in self.properties:
            if each.shown_name is not None:
                found[each.shown_name] = (*found.get(each.shown_name, ()), each)
        return found

    @cached_property
    def plain(self) -> dict[str, Property]:
        """The properties that are just one column."""
        return {name: own[0] for name, own in self.columns_of.items() if len(own) == 1 and own[0].name == name}

    @cached_property
    def has_key(self) -> bool:
        """Whether a property is its key."""
        return self.kind == "vertex" and self.key.shown_name is not None

    @cached_property
    def by_name(self) -> dict[str, Property]:
        return {each.name: each for each in self.properties}

    @cached_property
    def key(self) -> Property:
        return next(each for each in self.properties if each.id == self.key_id)

    def property(self, name: str) -> Property:
        if name not in self.by_name:
            raise self.no_such_property(name, suggestion(name, self.by_name))
        return self.by_name[name]

    def no_such_property(self, name: str, hint: str) -> UnknownNameError:
        listed = "" if suggestion(name, self.by_name) else f"; it has {', '.join(self.by_name) or 'none'}"
        return UnknownNameError(f"{self.name} has no property {name}{listed}{hint}")


@dataclass(frozen=True, eq=False)
class Table:
    id: int
    type: ElementType
    # The vertex tables at the ends of an edge table.
    ends: tuple["Table", ...] = ()
    # The properties that an index or a unique constraint names.
    indexed: frozenset[str] = frozenset()

    @cached_property
    def name(self) -> str:
        return f"t{self.id}"

    @property
    def source(self) -> "Table":
        return self.ends[0]

    @property
    def target(self) -> "Table":
        return self.ends[1]


@dataclass(frozen=True)
class Rule:
    """A constraint or an index."""

    name: str
    demand: Literal["unique", "not null", "key", "index"]
    kind: ElementKind
    label: str
    properties: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Catalog:
    types: Mapping[str, ElementType] = field(default_factory=dict)
    next_id: int = 1
    # Whether writes make the labels, edge types and properties that they need.
    is_open: bool = False
    rules: tuple[Rule, ...] = ()

    @cached_property
    def has_labels(self) -> bool:
        """Whether they are more than the names of types."""
        return self.is_open or any(each.given_labels is not None for each in self.types.values())

    @property
    def is_blank(self) -> bool:
        """Whether it can still become a declared or an open graph."""
        return not (self.types or self.is_open)

    @property
    def format_version(self) -> int:
        """The first that can hold it."""
        return 2 if self.has_labels or self.rules else 1

    def labelled(self, label: str, kind: ElementKind) -> list[ElementType]:
        """The types of which some elements may have it."""
        return [each for each in self.of_kind(kind) if each.has_label(label) is not False]

    def free_name(self, wanted: str) -> str:
        while wanted in self.types:
            wanted += "_"
        return wanted

    @cached_property
    def tables(self) -> dict[int, Table]:
        def indexed(own: ElementType) -> frozenset[str]:
            rules = (each for each in self.rules if each.kind == "vertex" and each.demand != "not null")
            own_rules = (each for each in rules if own.has_label(each.label) is not False)
            return frozenset(name for each in own_rules for name in each.properties)

        tables = {each.id: Table(each.id, each, indexed=indexed(each)) for each in self.of_kind("vertex")}
        for each in self.of_kind("edge"):
            for pair in each.endpoints:
                tables[pair.table] = Table(pair.table, each, (tables[pair.source], tables[pair.target]))
        return tables

    def of_kind(self, kind: ElementKind) -> list[ElementType]:
        return [each for _, each in sorted(self.types.items()) if each.kind == kind]

    def tables_of(self, element_type: ElementType) -> list[Table]:
        ids = [pair.table for pair in element_type.endpoints] if element_type.kind == "edge" else [element_type.id]
        return [self.tables[each] for each in ids]

    def find(self, name: str, kind: ElementKind | None = None) -> ElementType:
        found = self.types.get(name)
        if found is None:
            known = [each.name for each in self.types.values() if kind in (None, each.kind)]
            hint = suggestion(name, known) or (f"; there are {', '.join(known[:10])}" if known else "")
            raise UnknownNameError(f"there is no {kind or 'vertex or edge'} type {name}{hint}")
        if kind not in (None, found.kind):
            raise UnknownNameError(
                f"{name} is {kinds.described(found.kind)} type, not {kinds.described(kind or '')} type"
            )
        return found

    def edge_table(self, edge_type: ElementType, source: Table, target: Table) -> Table:
        for table in self.tables_of(edge_type):
            if table.ends == (source, target):
                return table
        ends = f"from {source.type.name} to {target.type.name}"
        raise ConstraintError(f"{edge_type.name} cannot run {ends}; it runs {self.pairs(edge_type)}")

    def table(self, type_name: str, ends: Sequence[str] = ()) -> Table:
        """Of a vertex type, or of an edge type between two vertex types."""
        own = self.types[type_name]
        return self.edge_table(own, *map(self.table, ends)) if ends else self.tables[own.id]

    def pairs(self, edge_type: ElementType) -> str:
        return ", ".join(
            f"FROM {each.source.type.name} TO {each.target.type.name}" for each in self.tables_of(edge_type)
        )

    def without(self, name: str) -> "Catalog":
        return replace(self, types={other: each for other, each in self.types.items() if other != name})

    def including(self, changed: ElementType) -> "Catalog":
        """With this type added, or in the place of the one that has its id."""
        used = [changed.id, *(each.id for each in changed.properties), *(pair.table for pair in changed.endpoints)]
        others = {name: each for name, each in self.types.items() if each.id != changed.id}
        return replace(self, types=others | {changed.name: changed}, next_id=max(self.next_id, max(used) + 1))

    def to_json(self) -> str:
        """What format 1 lacks stands apart from the types, and only if it is used."""
        types = [asdict(each) for each in self.types.values()]
        further = {
            "inferred": {each["name"]: by for each in types if (by := each.pop("inferred_by"))},
            "labels": {each["name"]: own for each in types if (own := each.pop("given_labels")) is not None},
            "open": self.is_open,
            "rules": list(map(asdict, self.rules)),
        }
        return json.dumps({"types": types, "next_id": self.next_id} | {key: own for key, own in further.items() if own})

    @classmethod
    def from_json(cls, text: str) -> "Catalog":
        def data_type(stored: dict[str, Any]) -> DataType:
            return DataType(stored["name"], stored["length"], stored["item"] and data_type(stored["item"]))

        def element_type(stored: dict[str, Any]) -> ElementType:
            properties = tuple(Property(**each | {"type": data_type(each["type"])}) for each in stored["properties"])
            endpoints = tuple(Endpoints(**pair) for pair in stored["endpoints"])
            own = labels.get(stored["name"])
            further: dict[str, Any] = {
                "inferred_by": inferred.get(stored["name"]),
                "given_labels": None if own is None else tuple(own),
            }
            further |= {"properties": properties, "endpoints": endpoints}
            return ElementType(**stored | further)

        stored = json.loads(text)
        inferred, labels = stored.get("inferred", {}), stored.get("labels", {})
        types = {each["name"]: element_type(each) for each in stored["types"]}
        return cls(types, stored["next_id"], stored.get("open", False), tuple(map(rule_of, stored.get("rules", ()))))


def rule_of(stored: dict[str, Any]) -> Rule:
    return Rule(stored["name"], stored["demand"], stored["kind"], stored["label"], tuple(stored["properties"]))
