"""A subgraph that needs its rows: an edge's value comes from all that show it, or it is given other ends."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError, DataTypeError
from gql.execution.calls.assembly import Assembly, EdgeBlock
from gql.execution.calls.edge_values import PerEdge
from gql.execution.calls.owner_numbers import numbered_by_owner
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame
from gql.execution.grouping import aggregate
from gql.execution.matching.vertices import require_vertices
from gql.functions.aggregates import Groups
from gql.functions.lists import as_list
from gql.planner.steps import Computed, GraphProjection, ProjectedEdge, shown
from gql.storage.schema.references import by_table, rows_of, table_ids
from gql.values import columns, kinds, ordering
from gql.values.columns import Column, numpy_of


@dataclass(frozen=True)
class Sightings:
    """An edge for each time that a row shows one."""

    rows: np.ndarray
    edges: np.ndarray  # 0 for a derived edge
    stored_sources: np.ndarray
    stored_targets: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    undirected: np.ndarray

    def take(self, chosen: np.ndarray) -> "Sightings":
        """`chosen` are distinct."""
        if len(chosen) == len(self.rows) and (chosen[1:] > chosen[:-1]).all():
            return self
        return Sightings(*(getattr(self, each.name)[chosen] for each in fields(self)))

    def edge_column(self) -> Column:
        edges = columns.edges_of(self.edges, self.stored_sources, self.stored_targets)
        return edges if self.edges.all() else edges.take(pa.array(np.arange(len(edges)), mask=self.edges == 0))


def collect(
    assembly: Assembly,
    projection: GraphProjection,
    frame: Frame,
    values: PerEdge | Computed | None,
    evaluator: Evaluator,
) -> None:
    for _, vertices in vertices_seen(projection, frame):
        for table, _, rows in by_table(evaluator.graph.catalog, vertices):
            assembly.add_vertices(table, rows)
    if projection.has_edges:
        edges, found = distinct_edges(projection, frame, values, evaluator)
        for block in _blocks(edges, found, evaluator, both_ways=projection.is_directed):
            assembly.add_edges(block)


def vertices_seen(projection: GraphProjection, frame: Frame) -> Iterator[tuple[np.ndarray | slice, np.ndarray]]:
    """Rows, and a vertex that each of them shows, or 0."""
    for slot in projection.vertices:
        yield slice(None), numpy_of(require_vertices(frame[slot], shown(slot)))
    for slot in projection.paths:
        vertices, lengths = columns.list_parts(columns.widened(frame[slot], kinds.PATH).flatten()[0])
        yield columns.owners_of(lengths), numpy_of(vertices)


def distinct_edges(
    projection: GraphProjection, frame: Frame, values: PerEdge | Computed | None, evaluator: Evaluator
) -> tuple[Sightings, Column | None]:
    """One sighting of each edge, and its value. In a subquery, each outer row has edges of its own."""
    ends = {slot: require_vertices(frame[slot], shown(slot)) for slot in projection.vertices}
    paths = [columns.widened(frame[slot], kinds.PATH).flatten() for slot in projection.paths]
    parts = [_seen(projected, frame, ends) for projected in projection.edges]
    parts += [_along(edges, flipped=False, undirected=False) for _, edges in paths]
    joined = (np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(Sightings))
    seen = Sightings(*joined) if len(parts) > 1 else parts[0]
    owners = None if frame.owners is None else frame.owners.take(seen.rows)
    if projection.is_directed and seen.undirected.any():  # one seen without a direction runs both ways already
        codes, _ = _numbered(seen, owners, np.True_)
        seen = replace(seen, undirected=(np.bincount(codes, seen.undirected) > 0)[codes])
    codes, firsts = _numbered(seen, owners, seen.undirected)
    firsts = _preferred(seen, codes, firsts, evaluator)
    edges = seen.take(firsts)
    if isinstance(values, Computed):
        return edges, _from_rows(values, frame.take(seen.rows), codes, firsts, edges, evaluator)
    return edges, values and values.evaluate(
        edges.edge_column(),
        pa.array(edges.sources),
        pa.array(edges.targets),
        evaluator,
        None if owners is None else owners.take(firsts),
    )


def _numbered(
    seen: Sightings, owners: np.ndarray | None, undirected: np.ndarray | np.bool_
) -> tuple[np.ndarray, np.ndarray]:
    """For each sighting the number of its edge, and for each edge its first sighting."""
    pairs = seen.sources, seen.targets
    if undirected.all():
        pairs = np.minimum(*pairs), np.maximum(*pairs)
    elif undirected.any():
        swapped = undirected & (seen.sources > seen.targets)
        pairs = np.where(swapped, seen.targets, seen.sources), np.where(swapped, seen.sources, seen.targets)
    if owners is None:
        return ordering.groups([seen.edges, *pairs], len(seen.rows))
    return numbered_by_owner(owners, seen.edges, *pairs)


def _seen(projected: ProjectedEdge, frame: Frame, ends: dict[str, Column]) -> Sightings:
    sources, targets = numpy_of(ends[projected.source]), numpy_of(ends[projected.target])
    filled = (sources != 0) & (targets != 0)
    edges = [np.zeros(frame.length, np.uint64)] * 3
    if projected.slot:
        column = columns.narrowed(columns.unshared(frame[projected.slot]))
        if kinds.common_type([as_list(column).type.value_type, kinds.EDGE]) != kinds.EDGE:
            raise DataTypeError(f"{shown(projected.slot)} must be an edge or a list of edges")
        if kinds.kind(column.type) == "list":
            return _along(column, flipped=projected.flipped, undirected=not projected.directed)
        edges = [numpy_of(part) for part in columns.widened(column, kinds.EDGE).flatten()]
        filled &= edges[0] != 0
    undirected = np.full(frame.length, not projected.directed)
    seen = Sightings(np.arange(frame.length), edges[0], edges[1], edges[2], sources, targets, undirected)
    return seen.take(np.flatnonzero(filled))


def _along(lists: Column, *, flipped: bool, undirected: bool) -> Sightings:
    items, lengths = columns.list_parts(lists)
    edges, sources, targets = map(numpy_of, columns.widened(items, kinds.EDGE).flatten())
    projected = (targets, sources) if flipped else (sources, targets)
    seen = Sightings(columns.owners_of(lengths), edges, sources, targets, *projected, np.full(len(edges), undirected))
    return seen.take(np.flatnonzero(edges))


def _preferred(seen: Sightings, codes: np.ndarray, firsts: np.ndarray, evaluator: Evaluator) -> np.ndarray:
    """One sighting of each edge. Of one seen both ways round, a way that does not depend on the order of insertion."""
    if (seen.sources == seen.sources[firsts][codes]).all():
        return firsts
    is_preferred = seen.sources == seen.stored_sources
    if not seen.edges.all():
        ends = pa.array(np.concatenate([seen.sources, seen.targets]))
        places, end_count = ordering.group_codes([ends], len(ends))
        names = evaluator.graph.names_of(ends.take(ordering.first_rows(places, end_count)))
        ranks = ordering.ranks(names)[places].reshape(2, -1)
        is_preferred = np.where(seen.edges != 0, is_preferred, ranks[0] < ranks[1])
    preferred = np.flatnonzero(is_preferred)
    firsts[codes[preferred]] = preferred
    return firsts


def _from_rows(
    argument: Computed, rows: Frame, codes: np.ndarray, firsts: np.ndarray, edges: Sightings, evaluator: Evaluator
) -> Column:
    if argument.aggregates:
        groups = Groups(codes, len(firsts), rows.repeats)
        totals = {slot: aggregate(call, groups, rows, evaluator) for slot, call in argument.aggregates}
        return evaluator.column(argument.value, rows.take(firsts).adding(totals))
    values = evaluator.column(argument.value, rows)
    kinds_of_value, _ = ordering.group_codes([values], len(values))
    if (differing := np.flatnonzero(kinds_of_value != kinds_of_value[firsts][codes])).size:
        edge = codes[differing[0]]
        source, target = evaluator.graph.names_of(
            pa.array(np.array([edges.sources[edge], edges.targets[edge]]))
        ).to_pylist()
        raise ArgumentError(
            f"the rows give the edge from {source} to {target} different values; use an aggregate such as min"
        )
    return values.take(firsts)


def _blocks(edges: Sightings, values: Column | None, evaluator: Evaluator, *, both_ways: bool) -> Iterator[EdgeBlock]:
    catalog = evaluator.graph.catalog
    for source, from_source, _ in by_table(catalog, edges.sources):
        for target, inner, _ in by_table(catalog, edges.targets[from_source]):
            between = from_source[inner]
            tables = table_ids(edges.edges[between])
            for table in np.flatnonzero(np.bincount(tables)).tolist():
                own = between[tables == table]
                mirrored = own[edges.undirected[own] & (edges.sources[own] != edges.targets[own]) & both_ways]
                for places, reverse in ((own, False), (mirrored, True)):
                    ends = rows_of(edges.sources[places]) << 32 | rows_of(edges.targets[places])
                    type_name = catalog.tables[table].type.title if table else ""
                    yield EdgeBlock(
                        source, target, type_name, ends, None if values is None else values.take(places), reverse
                    )
