"""Loads vertices or edges from a source. Every row is checked before anything is written."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import ArgumentError, ConstraintError, counted
from gql.exchange.formats.source import Source
from gql.exchange.loading import conflicts, endpoints
from gql.exchange.loading.file_column import FileColumn, required
from gql.exchange.loading.mapping import Mapping, keeping_kinds, map_columns
from gql.exchange.loading.quality import warn_of_shared_keys, warn_of_suspect_values
from gql.exchange.loading.report import Report
from gql.exchange.loading.staging import Filter, Staging, Target, target_of
from gql.exchange.options import LoadOptions
from gql.graph import control
from gql.storage.disk.spool import filtered
from gql.storage.elements import ddl
from gql.storage.elements.reader import Reader
from gql.storage.elements.writer import Writer
from gql.storage.schema.catalog import Catalog, ElementKind, Property, Table, variant_name
from gql.storage.schema.data_types import DataType
from gql.storage.transactions import bulk_copy
from gql.storage.transactions.access import GraphAccess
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


def type_name(catalog: Catalog, kind: ElementKind, label: str) -> str:
    """Of the type to load into. In an open graph, the one with that name may have no key, or be of the other kind."""
    if not catalog.is_open:
        return label
    alike = (each for each in catalog.of_kind(kind) if each.labels == (label,) and (kind == "edge" or each.has_key))
    return next((each.name for each in alike), None) or catalog.free_name(label)


class Loaded(NamedTuple):
    rows: int
    skipped: int
    summary: str


def load_elements(access: GraphAccess, request: Request) -> Loaded:
    with access.undisturbed():
        with control.stage(0, _READING_SHARE), access.reading() as reader:
            plan = _Plan(reader, request, access.graph.path.parent)
            (plan.add_edges if request.kind == "edge" else plan.add_vertices)()
        with control.stage(_READING_SHARE, 1, commits=True):
            bulk_copy.add(access, plan.change_types, plan.parts, plan.updates)
    plan.staging.warn_of_skipped()
    report = plan.report
    return Loaded(report.added + report.updated, plan.staging.skipped + report.kept, str(report))


class _Plan:
    def __init__(self, reader: Reader, request: Request, folder: Path) -> None:
        catalog, source = reader.catalog, request.source
        self._reader, self._catalog, self._options = reader, catalog, request.options
        self._name = type_name(catalog, request.kind, request.name)
        self._existing = catalog.find(self._name, request.kind) if self._name in catalog.types else None
        self._labels = None if self._name == request.name else (request.name,)
        others = (each for each in catalog.labelled(request.name, "vertex") if each is not self._existing)
        if (
            catalog.is_open
            and request.kind == "vertex"
            and any(reader.count(catalog.tables[each.id]) for each in others)
        ):
            control.warn(
                f"{source.name}: some {request.name} vertices have no such key, so no row was matched with them"
            )
        first = next((each.columns for each in source.batches() if each.length), [pa.nulls(0)] * len(source.names))
        is_known = partial(endpoints.holds_any, reader)
        self._mapping = map_columns(
            source,
            first,
            request.kind,
            self._existing,
            request.options,
            request.filtered_by,
            is_known,
            is_open=catalog.is_open,
        )
        if catalog.is_open and self._existing and source.strings_spell == "nothing" and not request.options.date_format:
            self._mapping = keeping_kinds(self._mapping, self._existing, first)
        where = request.make_filter(self._mapping) if request.make_filter else None
        self.staging = Staging(source, request.options, where, folder)
        self.parts: list[bulk_copy.Rows] = []
        self.updates: list[bulk_copy.Update] = []
        self._properties: list[Property] = []
        self.report = Report(request.kind, request.name, [each.name for each in self._mapping.keys])

    def change_types(self, writer: Writer) -> None:
        for each in self.report.new_types:
            each.create(writer, self.report.kind)
        for added in self.report.new_properties:
            ddl.add_property(writer, writer.catalog.types[self._name], added)
        for pair in (each for each in self.report.pairs if self._existing and not self._table(each)):
            ddl.add_endpoints(writer, *(writer.catalog.types[name] for name in (self._name, *pair)))

    def _table(self, pair: tuple[str, ...]) -> Table | None:
        """If it exists already."""
        tables = self._catalog.tables_of(self._existing) if self._existing else []
        return next((each for each in tables if tuple(end.type.name for end in each.ends) == pair), None)

    def add_vertices(self) -> None:
        (key,) = self._mapping.keys
        targets = self._property_targets(key)
        rows = self._staged(targets)
        keys = rows.column(next(place for place, each in enumerate(targets) if each.field.is_key))
        stored = np.full(len(keys), -1)
        if self._existing is not None:
            stored = endpoints.stored_rows(self._reader, self._existing, keys)
        matching = conflicts.match_vertices(keys, stored, last_wins=self._options.on_conflict == "update")
        if self._options.on_conflict is None:
            reason = f"there is already a {self._name} with the key"
            remedy = "; on_conflict = 'update' or 'keep' would take such rows"
            self.staging.reject_staged(
                ~matching.is_new, lambda row: (key, f"{reason} {shown(keys[row].as_py())}{remedy}")
            )
        filled = self._settle_properties(targets, key.name, [])
        self._add(rows, filled, (), matching)

    def add_edges(self) -> None:
        assert self._mapping.ends is not None
        doubt, options = self._mapping.ends.doubt, self._options
        sample = [self.staging.sample[each.place][:2000] for each in self._mapping.keys]
        if doubt and not all(endpoints.holds_any(self._reader, each) for each in sample):
            raise doubt
        chosen = endpoints.choose_ends(self._reader, self._existing, options, sample)
        end_targets, targets = self._end_targets(chosen), self._property_targets(None)
        rows = self._staged([*end_targets, *targets])
        groups = self._by_pair(rows, chosen)
        if self._mapping.ends.are_unlike and chosen.growing and not (options.from_type or options.to_type):
            warn_of_shared_keys(self.staging.source, self._mapping.keys, groups)
        for name in sorted(chosen.growing):
            keys = [each[side] for pair, each in groups.items() for side in (0, 1) if pair[side] == name]
            self._add_missing(name, keys, end_targets[0 if chosen.types[0] == [name] else 1].type)
        filled = self._settle_properties(targets, None, list(groups))
        self.report.pairs = list(groups)
        for pair, own in groups.items():
            self._add(own, filled, pair, self._match_edges(own, pair, filled) if options.on_conflict else None)
        if self._existing and not options.on_conflict and all(self._are_stored(*each) for each in groups.items()):
            control.warn(
                f"{self.staging.source.name}: an edge {self._name} joined each pair of ends already, and now there"
                " is one more; on_conflict = 'update' or 'keep' loads a file again without doubling its edges"
            )

    def _match_edges(self, rows: pa.Table, pair: tuple[str, str], filled: dict[str, int]) -> conflicts.Matching:
        edge_key, source = None, self.staging.source
        if self._options.edge_key:
            column = required(source, self._mapping.columns, "edge_key", self._options.edge_key)
            place = next((place for place, (own, _) in enumerate(self._mapping.filled) if own == column), None)
            if (name := next((name for name, own in filled.items() if own == place), None)) is None:
                raise ArgumentError(f"edge_key must name a column that fills a property, which {column.name} does not")
            edge_key = name, rows[2 + filled[name]]
        table = self._table(pair)
        ends = list(zip(rows.columns, self._end_rows(pair, rows), strict=False))
        found = conflicts.match_edges(
            self._reader, table, ends, edge_key, last_wins=self._options.on_conflict == "update"
        )
        if not edge_key and (repeats := int(found.is_repeat.sum())):
            control.warn(
                f"{source.name}: {counted(repeats, 'row')} with the same ends as another made no edge of their own;"
                " edge_key = 'column' tells parallel edges apart"
            )
        return found

    def _end_rows(self, pair: tuple[str, str], rows: pa.Table) -> list[np.ndarray]:
        types = (self._reader.catalog.types.get(name) for name in pair)
        return [
            endpoints.stored_rows(self._reader, own, keys) if own else np.full(len(keys), -1)
            for own, keys in zip(types, rows.columns, strict=False)
        ]

    def _are_stored(self, pair: tuple[str, str], rows: pa.Table) -> bool:
        table = self._table(pair)
        return (
            table is not None
            and self._reader.count(table) > 0
            and conflicts.are_all_stored(self._reader, table, *self._end_rows(pair, rows))
        )

    def _staged(self, targets: Sequence[Target]) -> pa.Table:
        rows = self.staging.rows(targets)
        warn_of_suspect_values(self.staging, targets, rows)
        return rows

    def _property_targets(self, key: FileColumn | None) -> list[Target]:
        targets = []
        for column, wanted in self._mapping.filled:
            is_key = wanted.id == self._existing.key_id if wanted and self._existing else column == key
            label = f"{self._name}.{wanted.shown_name if wanted else column.name}"
            declared = wanted.type if wanted else column.annotation
            targets.append(
                target_of(column, label, declared, is_key=is_key, is_required=bool(wanted and wanted.not_null))
            )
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
            self.report.new_types.append(
                bulk_copy.NewType(
                    "vertex", name, [Property(0, endpoints.DEFAULT_KEY, key_type)], endpoints.DEFAULT_KEY, []
                )
            )
            self.report.made_ends[name] = len(distinct)
            self.parts.append(bulk_copy.Rows(name, pa.table({"key": distinct.sort()})))
            return
        new = distinct.filter(~endpoints.is_stored(self._reader, known, pa.chunked_array([distinct]))).sort()
        for each in known.properties if len(new) else ():
            if each.not_null and each.default is None and each is not known.key:
                raise ConstraintError(
                    f"cannot make the {name} {shown(new[0].as_py())} from its key, as {name}.{each.name} is NOT NULL"
                )
        values = {each.column: new if each is known.key else each.defaults(len(new)) for each in known.properties}
        self.report.made_ends[name] = len(new)
        self.parts.append(bulk_copy.Rows(name, pa.table(values)))

    def _settle_properties(
        self, targets: Sequence[Target], key: str | None, pairs: list[tuple[str, str]]
    ) -> dict[str, int]:
        """Notes what the type lacks. Returns, for each property that is filled, the place of its target."""
        filled, added = {}, []
        for place, (target, (column, wanted)) in enumerate(zip(targets, self._mapping.filled, strict=True)):
            if wanted or target.field.is_key or not (column.is_unnamed and target.field.is_blank):
                wanted = wanted or self._new_property(column.name, target.type)
                filled[wanted.name] = place
                if not (self._existing and wanted.name in self._existing.by_name):
                    added.append(wanted)
                self.report.columns[column.name] = target.type
        if self._existing is None:
            self.report.new_types.append(
                bulk_copy.NewType(self.report.kind, self._name, added, key, pairs, labels=self._labels)
            )
        else:
            self.report.new_properties = added
        self._properties = [*(self._existing.properties if self._existing else ()), *added]
        return filled

    def _new_property(self, name: str, data_type: DataType) -> Property:
        """In an open graph, a property that began with durations or times of day has no column of its plain name."""
        is_taken = self._existing is not None and name in self._existing.columns_of
        return Property(0, variant_name(name, data_type, "") if is_taken else name, data_type)

    def _add(
        self, rows: pa.Table, filled: dict[str, int], pair: tuple[str, ...], matching: conflicts.Matching | None
    ) -> None:
        """The rows have the keys of any ends, and then a column for each target."""
        report, conflict = self.report, self._options.on_conflict
        new = rows if matching is None else filtered(rows, matching.is_new, self.staging.folder)
        if matching and conflict == "update" and (table := self._table(pair)):
            given = {name: rows[len(pair) + place] for name, place in filled.items()}
            given.pop("" if pair else table.type.key.name, None)
            shown_names = {each.shown_name for each in self._properties if each.name in given}
            other_kinds = [e for e in table.type.properties if e.shown_name in shown_names and e.name not in given]
            given |= {each.name: _defaults(each, len(rows)) for each in other_kinds}
            self.updates += conflicts.updates(self._reader, table, given, matching)
        report.added += len(new)
        report.updated += (len(rows) - len(new)) * (conflict == "update")
        report.kept += (len(rows) - len(new)) * (conflict == "keep")
        arrays = new.columns[: len(pair)]
        for each in self._properties:
            if each.name not in filled and each.not_null and each.default is None and len(new):
                raise ConstraintError(
                    f"{self._name}.{each.name} is NOT NULL, but {self.staging.source.name} has no such column"
                )
            arrays.append(new[len(pair) + filled[each.name]] if each.name in filled else _defaults(each, len(new)))
        self.parts.append(bulk_copy.Rows(self._name, pa.table(arrays, [f"c{i}" for i in range(len(arrays))]), pair))


def _defaults(of: Property, count: int) -> pa.ChunkedArray:
    """One chunk, as often as needed."""
    chunk = of.defaults(min(count, 1 << 17))
    return pa.chunked_array([chunk[: count - start] for start in range(0, count, 1 << 17)], chunk.type)
