"""Occurrences of a small pattern, by backtracking."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.compiled import inlined, kernel
from gql.graph.rows import first_at_least, running_total
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.edges import type_codes
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count
from gql.procedures.subgraphs._pattern import Pattern, read_pattern

# A pattern vertex, in matching order. It takes the vertices from `low` up to `high` with at least these degrees, and
# has the checks from `first_check` up to `last_check`. The rest is the state of the search: the `vertex` taken, and
# the candidates left, which are entries of the rows on `side`, or vertices if that is negative.
_LEVEL = np.dtype(
    [
        (name, np.int64)
        for name in (
            "low",
            "high",
            "out_degree",
            "in_degree",
            "first_check",
            "last_check",
            "vertex",
            "side",
            "next",
            "end",
        )
    ]
)
# The row on `side` of the vertex taken at `level` must lead to the candidate by an edge of this `type`.
_CHECK = np.dtype([("level", np.int64), ("side", np.int64), ("type", np.int64)])
_OUT, _IN = 0, 1


class _MatchPlan(NamedTuple):
    levels: ndarray  # of _LEVEL
    checks: ndarray  # of _CHECK


@procedure(columns=("vertices", "edges"))
def graph_matching(graph: Subgraph, limit: Count, vertices: str, edges: str) -> Columns:
    """The first `limit` ways to lay a pattern of typed vertices and edges on the subgraph.

    `vertices` gives each pattern vertex a label and a type, as in `'0,person;1,post'`, and `edges` joins labels by
    edge types, as in `'0,1,likes'`. Different pattern vertices take different vertices, which may have further edges
    among them; a symmetric pattern matches the same vertices several ways. The column `vertices` lists the vertices
    taken and `edges` a [source, type, target] for each edge, both in the order written. Rows come in the vertex order
    of the first pattern vertex, then of the next that is joined to one before it, and so on.

    Edges: direction is followed. Parallel edges make one match, and a loop matches only a loop of the pattern.

    Cost: exponential in the size of the pattern at worst. It helps to write the rarest vertex first.

    Example:
        MATCH (a:person)-[e:knows]->(b:person)
        CALL graph_matching((a)-[e]->(b), 5, '0,person;1,person;2,person', '0,1,knows;1,2,knows;0,2,knows')
        YIELD vertices, edges RETURN vertices, edges
    """
    pattern = read_pattern(vertices, edges)
    vertex_codes = type_codes("vertices", pattern.vertex_types, graph.vertices.type_names)
    edge_codes = type_codes("edges", [name for _, _, name in pattern.edges], graph.edge_types)
    width, edge_count = len(pattern.vertex_types), len(pattern.edges)
    if len(vertex_codes) == width and len(edge_codes) == edge_count:
        matches = _matches(graph, pattern, vertex_codes, edge_codes, limit)
    else:
        matches = np.empty((0, width), np.uint32)
    # Names and types share one dictionary, the types last.
    triples = np.empty((len(matches), edge_count, 3), np.uint32)
    for place, ((source, target, _), code) in enumerate(zip(pattern.edges, edge_codes, strict=False)):
        control.checkpoint()
        triples[:, place, 0], triples[:, place, 2] = matches[:, source], matches[:, target]
        triples[:, place, 1] = graph.vertex_count + code
    words = pa.concat_arrays([graph.vertices.names, pa.array(graph.edge_types, pa.large_string())])
    each_edge = pa.LargeListArray.from_arrays(
        np.arange(0, triples.size + 1, 3), pa.DictionaryArray.from_arrays(triples.ravel(), words)
    )
    return {
        "vertices": graph.vertex_lists(np.arange(0, matches.size + 1, width), matches.ravel()),
        "edges": pa.LargeListArray.from_arrays(np.arange(len(matches) + 1) * edge_count, each_edge),
    }


def _matches(graph: Subgraph, pattern: Pattern, vertex_codes: list[int], edge_codes: list[int], limit: int) -> ndarray:
    """A row of vertices for each match, in the order in which the pattern is written."""
    order = pattern.matching_order()
    plan = _plan(graph, pattern, order, vertex_codes, edge_codes)
    out, into = graph.outgoing, graph.incoming
    types = None if out.types is None else (out.types, into.types)
    taken = np.zeros(graph.vertex_count, bool)
    arrays = ((out.offsets, into.offsets), (out.targets, into.targets), types, plan, taken)
    buffer = np.empty((parallel.CHUNK_WORK // len(order) + 1, len(order)), np.uint32)
    row_bytes = 8 * len(order) + 20 * len(pattern.edges) + 16
    root, as_written = plan.levels[0], np.argsort(order)
    blocks, count, depth = [buffer[:0]], 0, 0
    root["side"], root["next"], root["end"] = -1, root["low"], root["high"]
    while depth >= 0 and count < limit:
        control.checkpoint(max(count / limit, (root["next"] - root["low"]) / (root["high"] - root["low"])))
        depth, found = _backtrack(*arrays, buffer[: limit - count], parallel.CHUNK_WORK, depth)
        count += found
        control.require_memory(count * row_bytes, "the matches", "give a smaller limit")
        if found:
            blocks.append(buffer[:found].take(as_written, axis=1))
    return np.concatenate(blocks)


def _plan(
    graph: Subgraph, pattern: Pattern, order: list[int], vertex_codes: list[int], edge_codes: list[int]
) -> _MatchPlan:
    level_of = np.argsort(order).tolist()
    links = [(level_of[a], level_of[b], code) for (a, b, _), code in zip(pattern.edges, edge_codes, strict=True)]
    # Each edge is checked at the later of its ends.
    checks = sorted({(b, a, _OUT, code) if a <= b else (a, b, _IN, code) for a, b, code in links})
    arcs = {(a, b) for a, b, _ in links}
    arcs |= set() if graph.directed else {(b, a) for a, b in arcs}
    levels, codes = np.zeros(len(order), _LEVEL), np.array(vertex_codes)[order]

    def tally(places: list[int]) -> ndarray:
        return np.bincount(np.array(places, np.int64), minlength=len(order))

    levels["low"], levels["high"] = graph.vertices.type_starts[codes], graph.vertices.type_starts[codes + 1]
    levels["out_degree"], levels["in_degree"] = tally([a for a, _ in arcs]), tally([b for _, b in arcs])
    bounds = running_total(tally([check[0] for check in checks]))
    levels["first_check"], levels["last_check"] = bounds[:-1], bounds[1:]
    return _MatchPlan(levels, np.array([check[1:] for check in checks], _CHECK))


_Sides = tuple[ndarray, ndarray]


@inlined
def _has_edge(offsets: _Sides, targets: _Sides, types: _Sides | None, check: np.recarray, end: int, other: int) -> bool:
    """Whether the row of `end` passes the check for `other`."""
    row, last = targets[check.side], offsets[check.side][end + 1]
    edge = first_at_least(row, offsets[check.side][end], last, other)
    while edge < last and row[edge] == other:
        if types is None:
            return True
        if types[check.side][edge] == check.type:
            return True
        edge += 1
    return False


@inlined
def _open(offsets: _Sides, targets: _Sides, levels: ndarray, checks: ndarray, depth: int) -> None:
    """Take as candidates the fewest: all vertices of the type, or those in the row of a neighbour already matched."""
    level = levels[depth]
    level.side, level.next, level.end = -1, level.low, level.high
    for place in range(level.first_check, level.last_check):
        side, neighbor = checks[place].side, levels[checks[place].level].vertex
        if checks[place].level < depth:
            first = first_at_least(targets[side], offsets[side][neighbor], offsets[side][neighbor + 1], level.low)
            end = first_at_least(targets[side], first, offsets[side][neighbor + 1], level.high)
            if end - first < level.end - level.next:
                level.side, level.next, level.end = side, first, end


@kernel
def _backtrack(
    offsets: _Sides,
    targets: _Sides,
    types: _Sides | None,
    plan: _MatchPlan,
    taken: ndarray,
    found: ndarray,
    budget: int,
    depth: int,
) -> tuple[int, int]:
    """Go on for about `budget` checks, or until `found` is full. The depth is negative at the end."""
    levels, checks = plan
    count = 0
    while depth >= 0 and budget > 0 and count < len(found):
        level = levels[depth]
        budget -= 1 + level.last_check - level.first_check
        if level.next == level.end:
            depth -= 1
            if depth >= 0:
                taken[levels[depth].vertex] = False
            continue
        vertex = level.vertex = level.next if level.side < 0 else np.int64(targets[level.side][level.next])
        level.next += 1
        while level.side >= 0 and level.next < level.end and targets[level.side][level.next] == vertex:
            level.next += 1
        fits = (
            not taken[vertex]
            and offsets[_OUT][vertex + 1] - offsets[_OUT][vertex] >= level.out_degree
            and offsets[_IN][vertex + 1] - offsets[_IN][vertex] >= level.in_degree
        )
        for place in range(level.first_check, level.last_check):
            fits = fits and _has_edge(
                offsets, targets, types, checks[place], levels[checks[place].level].vertex, vertex
            )
        if fits and depth + 1 < len(levels):
            taken[vertex] = True
            depth += 1
            _open(offsets, targets, levels, checks, depth)
        elif fits:
            for place in range(len(levels)):
                found[count, place] = levels[place].vertex
            count += 1
    return depth, count
