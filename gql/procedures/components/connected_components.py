"""Components as Gelly defines them: the least label within a number of hops."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import atomic_add, atomic_load, compare_and_swap, kernel
from gql.graph.parallel import even_chunks, run_chunks
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.labels import initial_labels
from gql.procedures.components.wcc import component_numbers
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count, VertexValues


class _Lowered(NamedTuple):
    """The vertices whose labels fall in one hop, which all threads list together."""

    vertices: ndarray
    size: ndarray  # one element, so that it can be counted atomically
    last_hops: ndarray  # the hop in which each vertex was last listed


@procedure
def connected_components(
    graph: Subgraph, max_iterations: Count | None = None, *, initial: VertexValues | None = None
) -> pa.Array:
    """The least label in each vertex's weakly connected component, or within `max_iterations` hops of it.

    A vertex's label is `initial`, or else its name; names compare in vertex order. Separate components with the same
    least label get the same result. NULL and NaN labels are passed over, so the result is NULL only if no other label
    is within reach.

    Edges: direction, weights, loops and parallel edges make no difference.

    Cost: O(n + m), nearly. If `max_iterations` is too few for the least labels to reach every vertex, up to O(m) per
    iteration.

    Example:
        MATCH (a:person) OPTIONAL MATCH (a)-[e:knows]->(b:person)
        CALL connected_components((a)-[e]->(b), 1, initial => a.age) YIELD id, result RETURN id, result
    """
    labels = initial_labels(graph, initial)
    with control.stage(0, 1 if max_iterations is None else 0.1):
        components = component_numbers(graph.reversed_edges)
    least = np.full(graph.vertex_count, labels.missing, np.uint32)
    np.minimum.at(least, components, labels.codes)
    least = least[components]
    if max_iterations is None or max_iterations >= np.bincount(components).max(initial=0) - 1:
        return labels.column(least)
    # Spreading only the labels that win in the end visits each vertex once, and is enough if they reach everything.
    with control.stage(0.1, 0.3):
        reached = _spread(graph.undirected, labels.codes, labels.codes == least, max_iterations)
    if not np.array_equal(reached, least):
        with control.stage(0.3, 1):
            reached = _spread(graph.undirected, labels.codes, labels.codes != labels.missing, max_iterations)
        control.note_rounds(max_iterations, converged=False)
    return labels.column(reached)


@procedure
def gsa_connected_components(
    graph: Subgraph, max_iterations: Count | None = None, *, initial: VertexValues | None = None
) -> pa.Array:
    """The same as `connected_components`, under the name of Gelly's gather-sum-apply variant.

    It shares the kernel of `connected_components`, and gives each vertex the least label within `max_iterations` hops,
    or in its whole component. A vertex's label is `initial`, or else its name.

    Edges: direction, weights, loops and parallel edges make no difference.

    Cost: as `connected_components`.

    Example:
        MATCH (a:person) OPTIONAL MATCH (a)-[e:knows]->(b:person) CALL gsa_connected_components((a)-[e]->(b))
        YIELD id, result RETURN result, collect(id) AS members
    """
    return connected_components(graph, max_iterations, initial=initial)


def _spread(rows: Adjacency, labels: ndarray, senders: ndarray, hops: int) -> ndarray:
    """Lower each label to the least that a sender within `hops` holds."""
    labels = labels.copy()
    frontier = np.flatnonzero(senders).astype(np.uint32)
    lowered, last_lowered = np.empty_like(labels), np.zeros_like(labels)
    chunk_size = parallel.CHUNK_WORK * rows.vertex_count // (len(rows.targets) + rows.vertex_count)
    for hop in control.rounds(hops):
        count = np.zeros(1, np.int64)
        arrays = (csr_of(rows), frontier, labels[frontier], labels, _Lowered(lowered, count, last_lowered))
        run_chunks(_send, even_chunks(len(frontier), chunk_size), *arrays, hop)
        if count[0] == 0:
            break
        frontier = lowered[: count[0]].copy()
    return labels


@kernel
def _send(
    start: int, end: int, rows: Csr, frontier: ndarray, sent: ndarray, labels: ndarray, listed: _Lowered, hop: int
) -> None:
    """Offer the labels that the frontier held before this hop, and list each vertex that takes one, once."""
    offsets, targets = rows
    lowered, count, last_lowered = listed
    for place in range(start, end):
        vertex, label = frontier[place], sent[place]
        for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            target = targets[edge]
            held = atomic_load(labels, target)
            while label < held and not compare_and_swap(labels, target, held, label):
                held = atomic_load(labels, target)
            if label < held:
                last = atomic_load(last_lowered, target)
                if last != hop and compare_and_swap(last_lowered, target, last, np.uint32(hop)):
                    lowered[atomic_add(count, 0, 1)] = target
