"""The vertex types at the ends of the edges that are loaded, and which of them has each key."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import ArgumentError, ConstraintError, UnknownNameError, suggestion
from gql.exchange.formats import numbers
from gql.exchange.formats.inference import key_text
from gql.exchange.options import LoadOptions
from gql.graph import control
from gql.storage.elements.reader import Reader
from gql.storage.schema.catalog import Catalog, ElementType
from gql.values import columns, kinds, ordering
from gql.values.columns import Column

DEFAULT_VERTEX_TYPE, DEFAULT_KEY = "node", "id"
OPTIONS = ("from_type", "to_type")
# A search of the index is quicker than hashing all keys, for up to this many.
_FEW_KEYS = 5000


@dataclass(frozen=True)
class Ends:
    # For source and target, the names of the types that they may have. A single one may be new.
    types: tuple[list[str], list[str]]
    # The pairs that an existing edge type has, or None for a new one.
    pairs: list[tuple[str, str]] | None
    # The types in which a missing vertex is made.
    growing: set[str]


def choose_ends(reader: Reader, edge_type: ElementType | None, options: LoadOptions, sample: Sequence[Column]) -> Ends:
    catalog, given = reader.catalog, (options.from_type, options.to_type)
    pairs = None
    if catalog.is_open:
        given = _keyed_type(catalog, given[0]), _keyed_type(catalog, given[1])
    if edge_type is not None and not catalog.is_open:
        pairs = [(each.source.type.name, each.target.type.name) for each in catalog.tables_of(edge_type)]
        pairs = [pair for pair in pairs if all(wanted in (None, own) for wanted, own in zip(given, pair, strict=True))]
        if not pairs:
            asked = " ".join(f"{word} {name}" for word, name in zip(("from", "to"), given, strict=True) if name)
            raise ConstraintError(f"{edge_type.name} cannot run {asked}; it runs {catalog.pairs(edge_type)}")
        sources, targets = (sorted(set(side)) for side in zip(*pairs, strict=True))
    else:
        for name in filter(None, given):
            hint = suggestion(name, [each.name for each in catalog.of_kind("vertex")])
            if name in catalog.types or options.create_vertices is False:
                catalog.find(name, "vertex")
            elif hint and options.create_vertices is None:
                raise UnknownNameError(f"there is no vertex type {name}{hint} With create_vertices = true it is made")
        sources, targets = (
            [name] if name else _holders(reader, keys, option)
            for name, keys, option in zip(given, sample, OPTIONS, strict=True)
        )
        fallback = _fallback(reader, options) if not (sources or targets) else []
        sources, targets = sources or targets or fallback, targets or sources or fallback
    for side, option in zip((sources, targets), OPTIONS, strict=True):
        if options.create_vertices and len(side) > 1:
            raise ArgumentError(f"a new vertex could be {' or '.join(side)}; say which with {option}")

    def grows(name: str) -> bool:
        own = catalog.types.get(name)
        if options.create_vertices is not None:
            return options.create_vertices
        if own is None or (options.on_conflict and own.inferred_by == "edge"):
            return True
        return name == DEFAULT_VERTEX_TYPE and list(own.by_name) == [DEFAULT_KEY] and not any(given)

    return Ends(
        (sources, targets), pairs, {side[0] for side in (sources, targets) if len(side) == 1 and grows(side[0])}
    )


def _keyed_type(catalog: Catalog, label: str | None) -> str | None:
    """In an open graph."""
    if label is None or not (labelled := catalog.labelled(label, "vertex")):
        return label and catalog.free_name(label)
    keyed = [each for each in labelled if each.has_key]
    if len(keyed := [each for each in keyed if each.labels == (label,)] or keyed) != 1:
        remedy = "join them with LOAD FROM 'file' AS row MATCH … CREATE …"
        raise ArgumentError(f"the vertices with the label {label} have no key of their own; {remedy}")
    return keyed[0].name


def _fallback(reader: Reader, options: LoadOptions) -> list[str]:
    """Where no vertex has any of the first keys."""
    known = reader.catalog.of_kind("vertex")
    if len(known) == 1 and options.create_vertices is not None:
        return [known[0].name]
    if DEFAULT_VERTEX_TYPE in reader.catalog.types:
        reader.catalog.find(DEFAULT_VERTEX_TYPE, "vertex")
    elif options.create_vertices is False:
        raise ArgumentError("no vertex has the keys at the ends of these edges; give from_type and to_type")
    elif known:
        control.warn(
            f"no vertex has the first keys of these edges, so they got new vertices of type {DEFAULT_VERTEX_TYPE};"
            " from_type and to_type choose other types"
        )
    return [DEFAULT_VERTEX_TYPE]


def _holders(reader: Reader, sample: Column, option: str) -> list[str]:
    keys = pa.chunked_array([pc.unique(key_text(sample).drop_null())])
    hits = {each.name: is_stored(reader, each, keys_as(each, keys)) for each in reader.catalog.of_kind("vertex")}
    hits = {name: found for name, found in hits.items() if found.any()}
    in_any = np.any(list(hits.values()), 0)
    complete = [name for name, found in hits.items() if (found == in_any).all()]
    if len(complete) > 1:
        raise ArgumentError(f"these keys are those of {' and of '.join(complete)}; say which with {option}")
    return complete or list(hits)


def keys_as(vertex_type: ElementType, keys: pa.ChunkedArray) -> pa.ChunkedArray:
    """From text; null where it cannot be a key of this type."""
    if vertex_type.key.type.arrow == kinds.STRING:
        return keys
    return pa.chunked_array(map(numbers.integer_keys, keys.chunks), kinds.INTEGER)


def stored_rows(reader: Reader, vertex_type: ElementType, keys: pa.ChunkedArray) -> np.ndarray:
    """Of the vertex with each key, or -1."""
    view = reader.table(reader.catalog.tables[vertex_type.id])
    if not view.live.count:
        return np.full(len(keys), -1)
    if len(keys) <= _FEW_KEYS:
        return reader.find_keys(view.table, columns.whole(keys))
    rows = view.live.between(0, view.live.bound)
    places = ordering.places_among(keys, view.keys(rows))
    return places if isinstance(rows, range) else np.where(places >= 0, rows[places], -1)


def is_stored(reader: Reader, vertex_type: ElementType, keys: pa.ChunkedArray) -> np.ndarray:
    view = reader.table(reader.catalog.tables[vertex_type.id])
    if len(keys) > _FEW_KEYS and keys.type == kinds.INTEGER and not keys.null_count and view.live.count:
        # Usually all are, and sorting shows that many times sooner than hashing.
        known = np.sort(columns.numpy_of(view.keys(view.live.between(0, view.live.bound))))
        wanted = ordering.sorted_distinct(np.concatenate([each.to_numpy() for each in keys.chunks]))
        if (known.take(known.searchsorted(wanted), mode="clip") == wanted).all():
            return np.ones(len(keys), bool)
    return stored_rows(reader, vertex_type, keys) >= 0


def holds_any(reader: Reader, sample: Column) -> bool:
    """Whether some vertex has one of these keys."""
    keys = pa.chunked_array([pc.unique(key_text(sample).drop_null())])
    return any(is_stored(reader, each, keys_as(each, keys)).any() for each in reader.catalog.of_kind("vertex"))
