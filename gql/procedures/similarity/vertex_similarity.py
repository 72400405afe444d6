"""The similarity of chosen vertices."""

from typing import Literal

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Adjacency, csr_of
from gql.graph.compiled import kernel
from gql.graph.parallel import balanced_chunks, run_chunks
from gql.graph.rows import membership, running_total, with_entries
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, Vertex, VertexSet
from gql.procedures.similarity._shared_neighbours import (
    METRICS,
    TwoHops,
    WalkScratch,
    score,
    walk,
    walk_counts,
    walk_scratch,
)

Metric = Literal["jaccard", "common"]
_ROW_SIZE = 16


@procedure(columns=("source", "target", "result"))
def vertex_similarity(
    graph: Subgraph, nodes1: VertexSet, nodes2: VertexSet, metrics: Metric = "jaccard", *, limit: Count | None = None
) -> Columns:
    """The similarity of every vertex in one set to every vertex in another.

    `source` is from `nodes1` and `target` from `nodes2`. With `'common'`, `result` is the number of neighbours that
    they share. With `'jaccard'` it is that over the number of neighbours that either has, or 0 if neither has any.
    `limit` keeps the first rows.

    Edges: direction, weights and loops are ignored, and parallel edges count once.

    Cost: O(n + m), and one step for each pair and for each neighbour that a pair shares.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL vertex_similarity((a)-[e]->(b), ['ann', 'eve'], ['bob', 'cy'])
        YIELD source, target, result RETURN source, target, result
    """
    count = len(nodes1) * len(nodes2) if limit is None else min(len(nodes1) * len(nodes2), limit)
    control.require_memory(count * _ROW_SIZE, f"{count:,} pairs", "set a limit, or pass fewer vertices")
    sources = nodes1[: -(-count // len(nodes2))]
    rows = graph.simple_undirected
    wanted = membership(graph.vertex_count, nodes2)
    backward = with_entries(rows, wanted[rows.targets]) if len(sources) > 1 else rows
    return {
        "source": graph.vertex_column(np.repeat(sources, len(nodes2))[:count]),
        "target": graph.vertex_column(np.tile(nodes2, len(sources))[:count]),
        "result": _scores(rows, backward, sources, nodes2, metrics).ravel()[:count],
    }


@procedure
def vertex_similarity_ss(
    graph: Subgraph, src: Vertex, k: Count = 10, metrics: Metric = "jaccard", *, include_source: bool = True
) -> Columns:
    """The `k` vertices most similar to one vertex, best first.

    `result` is as in `vertex_similarity`, and vertex order breaks ties. If fewer than `k` vertices share a neighbour
    with `src`, others follow with 0. `src` itself competes unless `include_source` is false.

    Edges: direction, weights and loops are ignored, and parallel edges count once.

    Cost: O(n log n + m).

    Example:
        MATCH (a:person)-[e]->(b) CALL vertex_similarity_ss((a)-[e]->(b), 'ann', 3, include_source => false)
        YIELD id, result RETURN id, result
    """
    rows = graph.simple_undirected
    candidates = np.arange(graph.vertex_count, dtype=np.uint32)
    if not include_source:
        candidates = np.delete(candidates, src)
    (scores,) = _scores(rows, rows, np.array([src], np.uint32), candidates, metrics)
    best = np.argsort(-scores, kind="stable")[:k]
    return {"id": graph.vertex_column(candidates[best]), "result": scores[best]}


def _scores(rows: Adjacency, backward: Adjacency, sources: ndarray, others: ndarray, metric: str) -> ndarray:
    """A row for each source and a column for each of the others, who must all stand in the rows of `backward`."""
    scores = np.empty((len(sources), len(others)))
    steps = walk_counts(rows, backward)[sources] if len(sources) > 1 else np.zeros(len(sources), np.int64)
    arguments = (TwoHops(csr_of(rows), csr_of(backward), np.empty(0)), sources, others, scores, METRICS[metric])
    chunks = balanced_chunks(running_total(steps + len(others)))
    run_chunks(_fill, chunks, *arguments, scratch=lambda: (walk_scratch(rows.vertex_count),), progress=True)
    return scores


@kernel
def _fill(
    start: int,
    end: int,
    hops: TwoHops,
    sources: ndarray,
    others: ndarray,
    scores: ndarray,
    metric: int,
    scratch: WalkScratch,
) -> None:
    offsets = hops.forward.offsets
    totals, reached = scratch
    for row in range(start, end):
        source = sources[row]
        count = walk(source, 0, hops, scratch)
        degree = offsets[source + 1] - offsets[source]
        for column in range(len(others)):
            other = others[column]
            scores[row, column] = score(metric, totals[other], degree, offsets[other + 1] - offsets[other])
        for place in range(count):
            totals[reached[place]] = 0
