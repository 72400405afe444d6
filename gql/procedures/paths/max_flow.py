"""Maximum flow and minimum cut, by Dinitz's blocking flows."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.errors import ArgumentError
from gql.graph import control
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel, stop_requested
from gql.graph.rows import pack
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, Vertex, Weight

_UNSEEN = -1
_BYTES_PER_EDGE = 100
# Less than this share of what an arc has carried is left over from rounding, as in 0.8 - 0.7 - 0.1.
_RESIDUE = 2.0**-46


class _Network(NamedTuple):
    """Each edge makes two arcs, which are twins. A vertex has those of its out-edges, then those of its in-edges."""

    offsets: ndarray
    heads: ndarray
    twins: ndarray
    room: ndarray
    sent: ndarray  # kept apart from `room`, where a small flow would be lost in a large capacity


@procedure(columns=("source", "target", "flow", "in_min_cut"))
def max_flow(
    graph: Subgraph, source: Vertex, target: Vertex, weight: Weight | None = None, *, limit: Count | None = None
) -> Columns:
    """The flow on each edge when as much as possible runs from `source` to `target`.

    An edge carries at most its weight. `in_min_cut` marks the edges of the minimum cut nearest to `source`: they are
    full, removing them separates the two vertices, and their flows add up to the total, which is also noted. There is
    a row for every edge, or for the first `limit`. Unless all weights are whole, an edge counts as full when it has
    room for less than one part in 2^46 of its flow, so that rounding neither moves the cut nor leaves tiny flows.

    Edges: direction is followed. An undirected edge stands once, pointing the way its flow runs, or in vertex order if
    it has none. Parallel edges each count, and loops carry nothing.

    Cost: O(n²m) at worst, but usually a few passes over the edges on a graph of small diameter.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL max_flow((a)-[e]->(b), 'ann', 'dee', e.weight)
        YIELD source, target, flow, in_min_cut WHERE flow > 0 RETURN source, target, flow, in_min_cut
    """
    if source == target:
        raise ArgumentError(f"source and target of max_flow must differ, but both are {graph.vertices.name(source)}")
    control.require_memory(graph.edge_count * _BYTES_PER_EDGE, "the flow network", "match fewer edges")
    edges = graph.edges
    capacities = np.ones(graph.edge_count) if edges.weights is None else edges.weights
    flows, near_side = _flows(graph, capacities, source, target)
    tails, heads = edges.sources(), edges.targets
    if not graph.directed:
        turned = (flows < 0) | ((flows == 0) & (tails > heads))
        tails, heads, flows = np.where(turned, heads, tails), np.where(turned, tails, heads), np.abs(flows)
        order = np.lexsort((flows, pack(tails, heads)))
        tails, heads, flows = tails[order], heads[order], flows[order]
    in_cut = near_side[tails] > near_side[heads] if graph.directed else near_side[tails] != near_side[heads]
    with np.errstate(over="ignore"):
        control.note(f"total flow {flows[in_cut].sum():.15g}")
    return {
        "source": graph.vertex_column(tails[:limit]),
        "target": graph.vertex_column(heads[:limit]),
        "flow": flows[:limit],
        "in_min_cut": in_cut[:limit],
    }


def _flows(graph: Subgraph, capacities: ndarray, source: int, target: int) -> tuple[ndarray, ndarray]:
    """The flow along each of `graph.edges`, and which vertices the source can still reach."""
    count, edges = graph.vertex_count, graph.edges
    offsets = edges.offsets + graph.reversed_edges.offsets
    arc_count = 2 * graph.edge_count
    heads, twins, room = np.empty(arc_count, np.uint32), np.empty(arc_count, np.int64), np.zeros(arc_count)
    sent = np.zeros(arc_count)
    network = _Network(offsets, heads, twins, room, sent)
    own_arcs, free = np.empty(graph.edge_count, np.int64), offsets[:-1] + edges.degrees()
    for start, end in itertools.pairwise(edges.chunks):
        control.checkpoint()
        _pair_arcs(start, end, csr_of(edges), network, free, own_arcs)
    room[own_arcs] = capacities
    if not graph.directed:
        room[twins[own_arcs]] = capacities
    levels, queue, stop_flag = np.empty(count, np.int32), np.empty(count, np.int64), control.current().stop_flag
    residue = 0.0 if np.array_equal(capacities, np.floor(capacities)) else _RESIDUE
    for phase in itertools.count():
        levels.fill(_UNSEEN)
        _set_levels(network, levels, queue, source, target, stop_flag)
        control.checkpoint(phase / (phase + 10))  # the number of phases cannot be known ahead
        if levels[target] == _UNSEEN:
            break
        _saturate(network, levels, offsets[:-1].copy(), queue, source, target, residue, stop_flag)
    forth, back = sent[own_arcs], sent[twins[own_arcs]]
    flows = np.clip(forth - back, 0 if graph.directed else -capacities, capacities)
    if residue:
        flows[np.abs(flows) < residue * np.minimum(forth, back)] = 0
    flows += 0.0  # no negative zeros
    return flows, levels != _UNSEEN


@kernel
def _pair_arcs(start: int, end: int, edges: Csr, network: _Network, free: ndarray, own_arcs: ndarray) -> None:
    edge_offsets, targets = edges
    offsets, heads, twins = network.offsets, network.heads, network.twins
    for vertex in range(start, end):
        for edge in range(edge_offsets[vertex], edge_offsets[vertex + 1]):
            neighbor = targets[edge]
            arc, twin = offsets[vertex] + edge - edge_offsets[vertex], free[neighbor]
            free[neighbor] += 1
            heads[arc], heads[twin], twins[arc], twins[twin], own_arcs[edge] = neighbor, vertex, twin, arc, arc


@kernel
def _set_levels(
    network: _Network, levels: ndarray, queue: ndarray, source: int, target: int, stop_flag: ndarray
) -> None:
    """Hops from the source along arcs with room, as far as the target."""
    offsets, heads, room = network.offsets, network.heads, network.room
    levels[source], queue[0] = 0, source
    head, tail = 0, 1
    while head < tail and levels[target] == _UNSEEN and not stop_requested(stop_flag):
        vertex = queue[head]
        head += 1
        for arc in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            if room[arc] > 0 and levels[heads[arc]] == _UNSEEN:
                levels[heads[arc]], queue[tail] = levels[vertex] + 1, heads[arc]
                tail += 1


@kernel
def _saturate(
    network: _Network,
    levels: ndarray,
    cursors: ndarray,
    path: ndarray,
    source: int,
    target: int,
    residue: float,
    stop_flag: ndarray,
) -> None:
    """Fill every path that climbs one level per arc. Searching back from the target meets few dead ends."""
    offsets, heads, twins, room, sent = network
    depth, vertex = 0, target
    while not stop_requested(stop_flag):
        if vertex == source:
            amount, first_full = np.inf, 0
            for place in range(depth):
                amount = min(amount, room[path[place]])
            for place in range(depth - 1, -1, -1):
                arc = path[place]
                room[arc] -= amount
                room[twins[arc]] += amount
                sent[arc] += amount
                if room[arc] == 0 or room[arc] < residue * sent[arc]:
                    room[arc], first_full = 0.0, place
            depth = first_full
        else:
            arc, end, below = cursors[vertex], offsets[vertex + 1], levels[vertex] - 1
            while arc < end and not (levels[heads[arc]] == below and room[twins[arc]] > 0):
                arc += 1
            cursors[vertex] = arc
            if arc < end:
                path[depth], vertex = twins[arc], heads[arc]
                depth += 1
                continue
            if depth == 0:
                return
            levels[vertex] = _UNSEEN
            depth -= 1
        vertex = heads[path[depth]]
