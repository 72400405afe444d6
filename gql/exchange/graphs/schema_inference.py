"""The types that the tables of a graph need, and the loads that fill them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import ConstraintError, counted
from gql.exchange.formats.formatting import as_text, one_kind
from gql.exchange.formats.graphs.cells import plain_integers
from gql.exchange.formats.graphs.model import Edges, TabularGraph, Vertices, unused
from gql.exchange.formats.source import Batch, Source
from gql.exchange.graphs.description import Description
from gql.exchange.loading.elements import Request
from gql.exchange.loading.endpoints import DEFAULT_KEY
from gql.exchange.options import LoadOptions
from gql.graph import control
from gql.storage.schema.catalog import Catalog, ElementKind, Property
from gql.storage.schema.data_types import DataType
from gql.storage.transactions.bulk_copy import NewType
from gql.values import columns, kinds
from gql.values.columns import Column

_ROWS_PER_BATCH = 1 << 18
_Part = TypeVar("_Part", Vertices, Edges)


def typed_contents(graph: TabularGraph, described: Description, catalog: Catalog) -> tuple[Description, list[Request]]:
    """The types to make where `catalog` lacks them, and what to load."""
    inference = _Inference(graph.origin, described, catalog)
    for name, vertices in _by_type([each for each in graph.vertices if len(each.keys)]).items():
        inference.add_vertices(name, vertices)
    for name, edges in _by_type([each for each in graph.edges if len(each.keys[0])]).items():
        inference.add_edges(name, edges)
    if graph.undirected:
        control.warn(
            f"{graph.origin} has {counted(graph.undirected, 'undirected edge')}; each is stored once, so match"
            " without an arrow, as in (a)-[e]-(b)"
        )
    types = sorted(inference.types.values(), key=lambda each: each.kind == "edge")
    return replace(described, types=types), inference.requests


def _by_type(parts: list[_Part]) -> dict[str, list[_Part]]:
    found = defaultdict(list)
    for part in parts:
        if "" in part.values:
            name = unused("unnamed", part.values)
            control.warn(f"{part.origin}: the attribute without a name became {name}")
            part.values[name] = part.values.pop("")
        found[part.type].append(part)
    return found


class _Inference:
    def __init__(self, origin: str, described: Description, catalog: Catalog) -> None:
        self._origin, self._catalog = origin, catalog
        self.types = {each.name: each for each in described.types}
        self.requests: list[Request] = []
        # Of the keys as they are loaded, by vertex type.
        self._key_types: dict[str, pa.DataType] = {}

    def add_vertices(self, name: str, parts: list[Vertices]) -> None:
        keys, key = _of_one_type(parts), self._key_name(name, parts)
        self._key_types[name] = keys[0].type
        tables = []
        for part, own in zip(parts, keys, strict=True):
            named = {part.key_name: own} if part.key_name else {}
            tables.append({key: own} | {other: each for other, each in (named | part.values).items() if other != key})
        self._declare("vertex", name, tables, key, [])
        for part, table in zip(parts, tables, strict=True):
            source = _source(name, [part], [self._completed(name, table, len(part.keys))], self._origin)
            self.requests.append(Request("vertex", name, source, LoadOptions(key=key, decimal=".")))

    def add_edges(self, name: str, parts: list[Edges]) -> None:
        pairs = list(dict.fromkeys(each.ends for each in parts))
        self._declare("edge", name, [each.values for each in parts], None, pairs)
        known = self._catalog.types[name].by_name if name in self._catalog.types else ()
        taken = {*known, *(each.name for each in self.types[name].properties)}
        ends = [unused(each, taken) for each in ("source", "target")]
        for pair in pairs:
            own = [each for each in parts if each.ends == pair]
            tables = [
                {end: keys.cast(self._key_types[of]) for end, keys, of in zip(ends, each.keys, pair, strict=True)}
                | self._completed(name, each.values, len(each.keys[0]))
                for each in own
            ]
            options = replace(LoadOptions.between(pair, ends), decimal=".")
            self.requests.append(Request("edge", name, _source(name, own, tables, self._origin), options))

    def _key_name(self, name: str, parts: list[Vertices]) -> str:
        own, known = self.types.get(name), self._catalog.types.get(name)
        if key := known.key.name if known and known.kind == "vertex" else own and own.key:
            return key
        key = next((each.key_name for each in parts if each.key_name), DEFAULT_KEY)
        if all(_are_same(each.values[key], each.keys) for each in parts if key in each.values):
            return key
        return unused(key, {other for each in parts for other in each.values})

    def _declare(
        self,
        kind: ElementKind,
        name: str,
        tables: list[dict[str, Column]],
        key: str | None,
        pairs: list[tuple[str, str]],
    ) -> None:
        """Adds to the type what it lacks for these elements."""
        own = self.types.setdefault(name, NewType(kind, name, [], key, []))
        if own.kind != kind:
            raise ConstraintError(f"{self._origin} uses {name} as the type of both nodes and edges")
        declared = {each.name for each in own.properties}
        for attribute in dict.fromkeys(each for table in tables for each in table if each not in declared):
            common = kinds.common_type(table[attribute].type for table in tables if attribute in table)
            own.properties.append(Property(0, attribute, DataType.holding(one_kind(common))))
            if mixture := _mixture(common):
                control.warn(f"{self._origin}: {name}.{attribute} mixes {mixture}, so all became text")
        own.pairs.extend(pair for pair in pairs if pair not in own.pairs)

    def _completed(self, name: str, table: dict[str, Column], length: int) -> dict[str, Column]:
        """An attribute that an element lacks was null, and must not get the default."""
        return {
            each.name: _readable(table[each.name], each.type) if each.name in table else pa.nulls(length)
            for each in self.types[name].properties
        }


def _mixture(data_type: pa.DataType) -> str | None:
    """The kinds of values that only text can hold together."""
    if kinds.kind(data_type) == "list":
        return _mixture(data_type.value_type)
    found = kinds.variants(data_type)
    return (
        " and ".join(f"{each}s" for each in found) if len(found) > 1 and one_kind(data_type) == kinds.STRING else None
    )


def _readable(values: Column, wanted: DataType) -> Column:
    """GML has no truth values and JSON no NaN, but a load reads what stands for them from text."""
    is_spelt = wanted.name == "BOOL" or (wanted.item and "double" in str(wanted.arrow))
    return as_text(values) if is_spelt and values.type not in (wanted.arrow, kinds.NULL) else values


def _of_one_type(parts: list[Vertices]) -> list[Column]:
    keys = [each.keys for each in parts]
    if all(each.has_untyped_keys and each.keys.type == kinds.STRING for each in parts):
        integers = list(map(plain_integers, keys))
        return keys if any(each is None for each in integers) else integers
    return keys


def _are_same(values: Column, keys: Column) -> bool:
    return not pc.any(pc.not_equal(columns.widened(as_text(values), kinds.STRING), as_text(keys))).as_py()


def _source(name: str, parts: Sequence[Vertices | Edges], tables: list[dict[str, Column]], origin: str) -> Source:
    lines = parts[0].lines if len(parts) == 1 else None
    lengths = [len(next(iter(each.values()))) for each in tables]

    def batches() -> Iterator[Batch]:
        done = 0
        for table, length in zip(tables, lengths, strict=True):
            for start in range(0, length, _ROWS_PER_BATCH):
                arrays = [each[start : start + _ROWS_PER_BATCH] for each in table.values()]
                count = len(arrays[0])
                places = range(done + 1, done + count + 1) if lines is None else lines[start : start + count]
                done += count
                yield Batch(count, arrays, places.__getitem__, done / sum(lengths))

    if lines is None:
        return Source(f"{origin}, {name}", list(tables[0]), batches, unit="element")
    return Source(parts[0].origin, list(tables[0]), batches, unit="line")
