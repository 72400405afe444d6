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

    @cached_property
    def name(self) -> str:
        return f"t{self.id}"

    @property
    def source(self) -> "Table":
        return self.ends[0]

    @property
    def target(self) -> "Table":
        return self.ends[1]


@dataclass(frozen=True, eq=False)
class Catalog:
    types: Mapping[str, ElementType] = field(default_factory=dict)
    next_id: int = 1

    @cached_property
    def tables(self) -> dict[int, Table]:
        tables = {each.id: Table(each.id, each) for each in self.of_kind("vertex")}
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
        types = [asdict(each) for each in self.types.values()]
        # Apart from the types, where the first release passes over it.
        inferred = {each["name"]: by for each in types if (by := each.pop("inferred_by"))}
        return json.dumps({"types": types, "next_id": self.next_id} | ({"inferred": inferred} if inferred else {}))

    @classmethod
    def from_json(cls, text: str) -> "Catalog":
        def data_type(stored: dict[str, Any]) -> DataType:
            return DataType(stored["name"], stored["length"], stored["item"] and data_type(stored["item"]))

        def element_type(stored: dict[str, Any]) -> ElementType:
            properties = tuple(Property(**each | {"type": data_type(each["type"])}) for each in stored["properties"])
            endpoints = tuple(Endpoints(**pair) for pair in stored["endpoints"])
            return replace(
                ElementType(**stored),
                properties=properties,
                endpoints=endpoints,
                inferred_by=inferred.get(stored["name"]),
            )

        stored = json.loads(text)
        inferred = stored.get("inferred", {})
        return cls({each["name"]: element_type(each) for each in stored["types"]}, stored["next_id"])
