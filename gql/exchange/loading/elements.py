"""Loads vertices or edges from a source. Every row is checked before anything is written."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import ConstraintError
from gql.exchange.formats.inference import Field
from gql.exchange.formats.source import Source
from gql.exchange.loading import endpoints
from gql.exchange.loading.mapping import FileColumn, Mapping, map_columns
from gql.exchange.loading.quality import warn_of_suspect_values
from gql.exchange.loading.staging import Filter, Staging, Target
from gql.exchange.options import LoadOptions
from gql.graph import control
from gql.storage.disk.spool import filtered
from gql.storage.elements.reader import Reader
from gql.storage.schema.catalog import ElementKind, Property
from gql.storage.schema.data_types import DataType
from gql.storage.transactions import bulk_copy
from gql.storage.transactions.access import GraphAccess
from gql.values.columns import numpy_of
from gql.values.convert import shown

_READING_SHARE = 0.35


@dataclass(frozen=True)
class Request:
    kind: ElementKind
    name: str
    source: Source
    options: LoadOptions
    # The names that WHERE reads, and what makes a filter of it once the columns are known.
    filtered_by: Collection[str] = ()
    make_filter: Callable[[Mapping], Filter] | None = None


def load_elements(access: GraphAccess, request: Request) -> tuple[int, int]:
    """How many rows were loaded, and how many skipped."""
    with access.undisturbed():
        with control.stage(0, _READING_SHARE), access.reading() as reader:
            plan = _Plan(reader, request, access.graph.path.parent)
            loaded = plan.add_edges() if request.kind == "edge" else plan.add_vertices()
        with control.stage(_READING_SHARE, 1):
            bulk_copy.add(access, plan.new_types, plan.parts)
    plan.staging.warn_of_skipped()
    return loaded, plan.staging.skipped


def target_of(
    column: FileColumn, label: str, declared: DataType | None, *, is_key: bool = False, required: bool = False
) -> Target:
    own = Field(column.name, [column.place], declared.arrow if declared else None, is_key)
    return Target(column, own, label, declared, required or is_key)


class _Plan:
    def __init__(self, reader: Reader, request: Request, folder: Path) -> None:
        self._reader, self._name, self._options = reader, request.name, request.options
        catalog, source = reader.catalog, request.source
        self._existing = catalog.find(request.name, request.kind) if request.name in catalog.types else None
        first = next((each.columns for each in source.batches() if each.length), [pa.nulls(0)] * len(source.names))
        self._mapping = map_columns(source, first, request.kind, self._existing, request.options, request.filtered_by)
        where = request.make_filter(self._mapping) if request.make_filter else None
        self.staging = Staging(source, request.options, where, folder)
        self.parts: list[bulk_copy.Rows] = []
        self.new_types: list[bulk_copy.NewType] = []

    def add_vertices(self) -> int:
        (key,) = self._mapping.keys
        targets = self._property_targets(key)
        rows = self._staged(targets)
        keys = rows.column(next(place for place, each in enumerate(targets) if each.field.is_key))
        taken = _repeats(keys)
        if self._existing is not None:
            taken |= endpoints.is_stored(self._reader, self._existing, keys)
        reason = f"there is already a {self._name} with the key"
        self.staging.reject_staged(taken, lambda row: (key, f"{reason} {shown(keys[row].as_py())}"))
        properties, values = self._completed(filtered(rows, ~taken, self.staging.folder), targets, 0)
        if self._existing is None:
            self.new_types.append(bulk_copy.NewType("vertex", self._name, properties, key.name, []))
        self.parts.append(bulk_copy.Rows(self._name, values))
        return len(values)

    def add_edges(self) -> int:
        sample = [self.staging.sample[each.place][:2000] for each in self._mapping.keys]
        chosen = endpoints.choose_ends(self._reader, self._existing, self._options, sample)
        end_targets, targets = self._end_targets(chosen), self._property_targets(None)
        rows = self._staged([*end_targets, *targets])
        groups = self._by_pair(rows, chosen)
        for name in sorted(chosen.growing):
            keys = [each[side] for pair, each in groups.items() for side in (0, 1) if pair[side] == name]
            self._add_missing(name, keys, end_targets[0 if chosen.types[0] == [name] else 1].type)
        properties, _ = self._completed(rows, targets, 2)
        if self._existing is None:
            self.new_types.append(bulk_copy.NewType("edge", self._name, properties, None, list(groups)))
        self.parts += [
            bulk_copy.Rows(self._name, self._completed(each, targets, 2)[1], pair) for pair, each in groups.items()
        ]
        return sum(map(len, groups.values()))

    def _staged(self, targets: Sequence[Target]) -> pa.Table:
        rows = self.staging.rows(targets)
        warn_of_suspect_values(self.staging, targets, rows)
        return rows

    def _property_targets(self, key: FileColumn | None) -> list[Target]:
        targets = []
        for column, wanted in self._mapping.filled:
            is_key = wanted.id == self._existing.key_id if wanted and self._existing else column == key
            label = f"{self._name}.{wanted.name if wanted else column.name}"
            declared = wanted.type if wanted else column.annotation
            targets.append(target_of(column, label, declared, is_key=is_key, required=bool(wanted and wanted.not_null)))
        return targets

    def _end_targets(self, chosen: endpoints.Ends) -> list[Target]:
        """An end that may be of several types is read as text. Both ends of one new type get one type of key."""
        targets = []
        for column, names, role in zip(self._mapping.keys, chosen.types, ("source", "target"), strict=True):
            known = self._reader.catalog.types.get(names[0])
            if len(names) > 1:
                targets.append(target_of(column, f"the {role}", DataType("STRING"), is_key=True))
            else:
                label = f"the {role}'s key {names[0]}.{known.key.name if known else endpoints.DEFAULT_KEY}"
                targets.append(target_of(column, label, known.key.type if known else column.annotation, is_key=True))
        if not self.staging.source.has_header and self._options.source is self._options.target is None:
            targets = [replace(each, remedy="; the options source and target choose other columns") for each in targets]
        source, target = targets
        if chosen.types[0] == chosen.types[1] and chosen.types[0][0] not in self._reader.catalog.types:
            leader = target if target.declared and not source.declared else source
            leader.field.places = [source.column.place, target.column.place]
            return [replace(each, field=leader.field, declared=leader.declared) for each in targets]
        return targets

    def _by_pair(self, rows: pa.Table, chosen: endpoints.Ends) -> dict[tuple[str, str], pa.Table]:
        """The rows for each pair of vertex types, without those that lack an end."""
        catalog = self._reader.catalog
        keys: list[dict[str, pa.ChunkedArray]] = [{}, {}]
        found: list[dict[str, np.ndarray]] = [{}, {}]
        for side, names in enumerate(chosen.types):
            for name in names:
                own = keys[side][name] = endpoints.keys_as(catalog.types[name], rows[side]) if names[1:] else rows[side]
                is_made = name in chosen.growing and not names[1:]
                found[side][name] = (
                    np.ones(len(rows), bool) if is_made else endpoints.is_stored(self._reader, catalog.types[name], own)
                )
        pairs = chosen.pairs or list(product(*chosen.types))
        fitting = {pair: found[0][pair[0]] & found[1][pair[1]] for pair in pairs}
        choices = sum(fitting.values(), np.zeros(len(rows), np.uint16))

        def describe(row: int) -> tuple[FileColumn, str]:
            holders = [[name for name, stored in each.items() if stored[row]] for each in found]
            side = holders.index([]) if [] in holders else int(len(holders[1]) > 1)
            column, key = self._mapping.keys[side], shown(rows[side][row].as_py())
            if not holders[side]:
                hint = "" if self._options.create_vertices is False else "; create_vertices = true would make one"
                return column, f"there is no {' or '.join(chosen.types[side])} with the key {key}{hint}"
            if not choices[row]:
                return column, f"{self._name} cannot run from {holders[0][0]} to {holders[1][0]}"
            return (
                column,
                f"{key} is a key of {' and of '.join(holders[side])}; say which with {endpoints.OPTIONS[side]}",
            )

        self.staging.reject_staged(choices != 1, describe)
        groups = {}
        for pair, fits in fitting.items():
            typed = rows.set_column(0, "c0", keys[0][pair[0]]).set_column(1, "c1", keys[1][pair[1]])
            groups[pair] = filtered(typed, fits & (choices == 1), self.staging.folder)
        return {pair: each for pair, each in groups.items() if len(each)} or groups

    def _add_missing(self, name: str, keys: list[pa.ChunkedArray], key_type: DataType) -> None:
        distinct = pc.unique(pa.chunked_array([chunk for each in keys for chunk in each.chunks], key_type.arrow))
        known = self._reader.catalog.types.get(name)
        if known is None:
            self.new_types.append(
                bulk_copy.NewType(
                    "vertex", name, [Property(0, endpoints.DEFAULT_KEY, key_type)], endpoints.DEFAULT_KEY, []
                )
            )
            self.parts.append(bulk_copy.Rows(name, pa.table({"key": distinct.sort()})))
            return
        new = distinct.filter(~endpoints.is_stored(self._reader, known, pa.chunked_array([distinct]))).sort()
        for each in known.properties if len(new) else ():
            if each.not_null and each.default is None and each is not known.key:
                raise ConstraintError(
                    f"cannot make the {name} {shown(new[0].as_py())} from its key, as {name}.{each.name} is NOT NULL"
                )
        values = {each.column: new if each is known.key else each.defaults(len(new)) for each in known.properties}
        self.parts.append(bulk_copy.Rows(name, pa.table(values)))

    def _completed(self, rows: pa.Table, targets: Sequence[Target], leading: int) -> tuple[list[Property], pa.Table]:
        """The type's properties, and the rows with a column for each, after the `leading` ones."""
        values = rows.columns[leading:]
        if self._existing is None:
            kept = [
                (Property(0, each.column.name, each.type), own)
                for each, own in zip(targets, values, strict=True)
                if not (each.column.is_unnamed and each.field.is_blank and not each.field.is_key)
            ]
        else:
            given = {wanted: own for (_, wanted), own in zip(self._mapping.filled, values, strict=True)}
            kept = [
                (each, given[each] if each in given else _defaults(each, len(rows)))
                for each in self._existing.properties
            ]
        arrays = [*rows.columns[:leading], *(own for _, own in kept)]
        return [each for each, _ in kept], pa.table(arrays, names=[f"c{place}" for place in range(len(arrays))])


def _defaults(of: Property, count: int) -> pa.ChunkedArray:
    """One chunk, as often as needed."""
    chunk = of.defaults(min(count, 1 << 17))
    return pa.chunked_array([chunk[: count - start] for start in range(0, count, 1 << 17)], chunk.type)


def _repeats(keys: pa.ChunkedArray) -> np.ndarray:
    """Which rows have a key that an earlier row has."""
    if len(keys) < 2 or pc.all(pc.less(keys[:-1], keys[1:])).as_py():
        return np.zeros(len(keys), bool)
    codes = np.concatenate([numpy_of(each.indices) for each in pc.dictionary_encode(keys).chunks])
    # Codes are given in the order of first appearance.
    return np.append(False, codes[1:] <= np.maximum.accumulate(codes)[:-1])
