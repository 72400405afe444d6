"""Numbers and builds the subgraphs of many groups at once."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gql.execution.calls import from_rows
from gql.execution.calls.assembly import NumberedEdges, numbered, row_bound, rows_by_target
from gql.execution.calls.call import EdgeExpression
from gql.execution.calls.collecting import Source
from gql.execution.calls.edge_values import PerEdge
from gql.execution.calls.from_values import KeyedEdges
from gql.execution.calls.owner_numbers import numbered_by_owner, stable_order
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Elements, Frame
from gql.execution.grouping import aggregate
from gql.execution.groups import single_edges
from gql.functions.aggregates import Groups
from gql.graph import control
from gql.graph.names import VertexNames
from gql.graph.rows import running_total
from gql.graph.subgraphs import Subgraphs
from gql.planner.steps import Computed, GraphProjection, ProjectedEdge, RunProcedure
from gql.procedures.many import runs_on_many
from gql.storage.elements.reader import Reader
from gql.storage.schema.references import by_table, table_ids
from gql.values import columns, ordering
from gql.values.columns import NO_ROWS, Column

# While they are told apart: for each time that a row shows a vertex or an edge.
_BYTES_PER_SIGHTING, _BYTES_PER_LISTED_BYTE = 60, 12
_NO_VERTICES = np.empty(0, np.uint64)


class Assembled(NamedTuple):
    graphs: Subgraphs
    # The stored vertex that each of `graphs.distinct` stands for.
    references: np.ndarray
    edge_values: Column | None


class _Vertices(NamedTuple):
    owners: np.ndarray
    references: np.ndarray  # 0 for null


@dataclass(frozen=True)
class _Edges:
    """Of one type."""

    type_name: str
    owners: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    undirected: np.ndarray
    values: Column | None

    def take(self, places: np.ndarray) -> "_Edges":
        arrays = (each[places] for each in (self.owners, self.sources, self.targets, self.undirected))
        owners, sources, targets, undirected = arrays
        values = None if self.values is None else self.values.take(places)
        return _Edges(self.type_name, owners, sources, targets, undirected, values)

    def mirrored(self) -> "_Edges":
        """Those without a direction, the other way round, but for the loops."""
        own = self.take(np.flatnonzero(self.undirected & (self.sources != self.targets)))
        return replace(own, sources=own.targets, targets=own.sources)


class _Distinct(NamedTuple):
    """The vertices of one group after another, and the edges between their places."""

    graph: Reader
    vertices: _Vertices
    edges: NumberedEdges
    type_names: list[str]


# Further rows, which add only the vertices in some slots.
Lone = tuple[Frame, tuple[str, ...]] | None


def assemble(
    step: RunProcedure, source: Source, lone: Lone, per_edge: EdgeExpression | None, evaluator: Evaluator
) -> Assembled:
    projection = step.projection
    parts, values = source.parts(), per_edge.values if per_edge else None
    width = len(projection.vertices) + 3 * len(projection.edges)
    size = sum(each.length for each in parts) * width * _BYTES_PER_SIGHTING
    size += sum(each[slot].nbytes for each in parts for slot in _lists(projection, each)) * _BYTES_PER_LISTED_BYTE
    control.require_memory(size, "the subgraphs", "narrow the MATCH")
    if not isinstance(values, Computed) and single_edges.has_single_edges(projection, parts):
        graph, vertices, edges, type_names = _of_single_edges(projection, parts, lone, values, evaluator)
    else:
        graph, vertices, edges, type_names = _of_any_edges(projection, source.rows, lone, per_edge, evaluator)

    distinct, references, members = _in_vertex_order(graph, vertices.references)
    by_member = stable_order(members)[0]
    order = by_member.take(stable_order(vertices.owners.take(by_member))[0])
    numbers, members = np.empty(len(order), np.uint32), members.take(order)
    numbers[order] = np.arange(len(order), dtype=np.uint32)
    edges = edges._replace(sources=numbers.take(edges.sources), targets=numbers.take(edges.targets))
    is_doubled = not projection.is_directed and runs_on_many(step.procedure)
    reversed_edges, edge_values = rows_by_target(
        len(members),
        _both_ways(edges) if is_doubled else edges,
        per_edge.kind if per_edge else None,
        lambda vertex: distinct.name(members[vertex]),
    )
    graphs = Subgraphs(
        running_total(np.bincount(vertices.owners, minlength=source.outer.length)),
        members,
        distinct,
        reversed_edges,
        directed=projection.is_directed or is_doubled,
        edge_types=type_names,
        partition_num=graph.partition_num,
        is_doubled=is_doubled,
    )
    return Assembled(graphs, references, edge_values)


def _both_ways(edges: NumberedEdges) -> NumberedEdges:
    """Sorting these takes half as long as merging the two directions of short rows."""
    sources, targets, types, values = edges
    is_open = sources != targets
    back = slice(None) if is_open.all() else np.flatnonzero(is_open)
    return NumberedEdges(
        np.concatenate([sources, targets[back]]),
        np.concatenate([targets, sources[back]]),
        None if types is None else np.concatenate([types, types[back]]),
        columns.concat([values, values.filter(is_open)]) if len(values) else values,
    )


def _of_single_edges(
    projection: GraphProjection, parts: list[Frame], lone: Lone, values: PerEdge | None, evaluator: Evaluator
) -> _Distinct:
    graph, slots = evaluator.graph, (*projection.vertices, *(edge.slot or "" for edge in projection.edges))
    found = single_edges.find(projection, [*((each, slots) for each in parts), *filter(None, [lone])], graph)
    extremes = table_ids(np.array([found.edges.min(), found.edges.max()])) if len(found.edges) else NO_ROWS
    tables = table_ids(found.edges) if len(set(extremes)) > 1 else extremes
    names = {each: graph.catalog.tables[each].type.title for each in np.flatnonzero(np.bincount(tables)).tolist()}
    type_names, types, given = sorted({*names.values()}) or [""], None, pa.nulls(0)
    if len(type_names) > 1:
        codes = np.zeros(max(names) + 1, np.uint16)
        codes[list(names)] = list(map(type_names.index, names.values()))
        types = codes.take(tables)
    if values and len(found.edges):
        own = by_table(graph.catalog, found.edges)
        edges = columns.scattered(
            len(found.edges), [(at, Elements(graph.table(t), rows).column()) for t, at, rows in own]
        )
        ends = (pa.array(found.vertices.take(each)) for each in (found.sources, found.targets))
        given = values.evaluate(edges, next(ends), next(ends), evaluator, found.owners.take(found.sources))
    numbered_edges = NumberedEdges(found.sources, found.targets, types, given)
    return _Distinct(graph, _Vertices(found.owners, found.vertices), numbered_edges, type_names)


def _of_any_edges(
    projection: GraphProjection, rows: Frame, lone: Lone, per_edge: EdgeExpression | None, evaluator: Evaluator
) -> _Distinct:
    graph, vertices, edges = (_from_values if projection.keyed else _stored)(projection, rows, per_edge, evaluator)
    if lone:
        vertices += _vertices_in(GraphProjection(lone[1], (), ()), lone[0])
    if projection.is_directed:
        edges += [each.mirrored() for each in edges if each.undirected.any()]
    edges = [each for each in edges if len(each.owners)]

    ends = [_Vertices(each.owners, each.sources) for each in edges]
    ends += [_Vertices(each.owners, each.targets) for each in edges]
    owners = np.concatenate([NO_ROWS, *(each.owners for each in (*ends, *vertices))])
    seen = np.concatenate([_NO_VERTICES, *(each.references for each in (*ends, *vertices))])
    if not seen.all():
        owners, seen = owners[seen != 0], seen[seen != 0]
    codes, firsts = numbered_by_owner(owners, seen)

    lengths = [len(each.owners) for each in edges]
    sources, targets = codes[: 2 * sum(lengths)].reshape(2, -1)
    type_names, types = sorted({each.type_name for each in edges}) or [""], None
    if len(type_names) > 1:
        types = np.repeat(np.array([type_names.index(each.type_name) for each in edges], np.uint16), lengths)
    values = columns.concat([each.values for each in edges if each.values is not None])
    numbered_edges = NumberedEdges(sources, targets, types, values)
    return _Distinct(graph, _Vertices(owners[firsts], seen[firsts]), numbered_edges, type_names)


def _lists(projection: GraphProjection, rows: Frame) -> list[str]:
    """The slots in which one row may show many edges."""
    held = ((edge.slot, rows.held(edge.slot)) for edge in projection.edges if edge.slot)
    return [*projection.paths, *(s for s, own in held if isinstance(own, pa.LargeListArray | pa.DictionaryArray))]


def _in_vertex_order(graph: Reader, vertices: np.ndarray) -> tuple[VertexNames, np.ndarray, np.ndarray]:
    """The names and references of the distinct ones, and the place of each among those."""
    tables = list(by_table(graph.catalog, vertices))
    used = {table: np.zeros(row_bound(graph, table), bool) for table, _, _ in tables}
    for table, _, rows in tables:
        used[table][rows] = True
    names, references, numbers = numbered(graph, used)
    members = np.empty(len(vertices), np.int64)
    for table, places, rows in tables:
        members[places] = numbers[table][rows]
    return names, references, members


def _vertices_in(projection: GraphProjection, rows: Frame) -> list[_Vertices]:
    assert rows.owners is not None
    found = []
    for places, vertices in from_rows.vertices_seen(projection, rows):
        # A match repeats its earlier vertices in row after row.
        owners, is_new = rows.owners[places], np.ones(len(vertices), bool)
        is_new[1:] = (vertices[1:] != vertices[:-1]) | (owners[1:] != owners[:-1])
        new = np.flatnonzero(is_new)
        found.append(_Vertices(owners.take(new), vertices.take(new)))
    return found


def _stored(
    projection: GraphProjection, rows: Frame, per_edge: EdgeExpression | None, evaluator: Evaluator
) -> tuple[Reader, list[_Vertices], list[_Edges]]:
    assert rows.owners is not None
    graph, edges = evaluator.graph, []
    if projection.has_edges:
        seen, values = from_rows.distinct_edges(projection, rows, per_edge.values if per_edge else None, evaluator)
        whole = _Edges("", rows.owners.take(seen.rows), seen.sources, seen.targets, seen.undirected, values)
        tables = table_ids(seen.edges)
        present = np.flatnonzero(np.bincount(tables)).tolist()
        for table in present:
            own = whole if len(present) == 1 else whole.take(np.flatnonzero(tables == table))
            edges.append(replace(own, type_name=graph.catalog.tables[table].type.title if table else ""))
    return graph, _vertices_in(projection, rows), edges


def _from_values(
    projection: GraphProjection, rows: Frame, per_edge: EdgeExpression | None, evaluator: Evaluator
) -> tuple[Reader, list[_Vertices], list[_Edges]]:
    assert rows.owners is not None
    (keys := KeyedEdges(projection, None, evaluator)).add(rows)
    graph, argument = keys.finish(), per_edge.values if per_edge else None
    assert argument is None or isinstance(argument, Computed)
    ends = {slot: keys.references(slot, graph) for slot in projection.vertices}
    values = evaluator.column(argument.value, rows) if argument and not argument.aggregates else None
    edges = []
    for edge in projection.edges:
        undirected = np.full(rows.length, not edge.directed)
        own = _Edges(edge.type_name, rows.owners, ends[edge.source], ends[edge.target], undirected, values)
        filled = np.flatnonzero((own.sources != 0) & (own.targets != 0))
        own = own.take(filled)
        if argument and argument.aggregates and len(filled):
            own = _aggregated(own, edge, argument, rows.take(filled), evaluator)
        edges.append(own)
    return graph, [_Vertices(rows.owners, each) for each in ends.values()], edges


def _aggregated(edges: _Edges, edge: ProjectedEdge, argument: Computed, rows: Frame, evaluator: Evaluator) -> _Edges:
    """One edge for each pair of ends."""
    sources, targets = edges.sources, edges.targets
    if not edge.directed:
        swapped = (sources > targets) & (table_ids(sources) == table_ids(targets))
        sources, targets = np.where(swapped, targets, sources), np.where(swapped, sources, targets)
    codes, firsts = ordering.groups([edges.owners, sources, targets], len(sources))
    groups = Groups(codes, len(firsts))
    totals = {slot: aggregate(call, groups, rows, evaluator) for slot, call in argument.aggregates}
    values = evaluator.column(argument.value, rows.take(firsts).adding(totals))
    return replace(replace(edges, sources=sources, targets=targets).take(firsts), values=values)
