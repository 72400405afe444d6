"""The most similar vertices for every vertex."""

from typing import Literal

import numpy as np

from gql.graph.adjacency import csr_of
from gql.graph.compiled import kernel
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.listing import RowOutput, list_rows
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count
from gql.procedures.similarity._best import Best, clear_best, offer, sort_best
from gql.procedures.similarity._shared_neighbours import (
    METRICS,
    TwoHops,
    WalkScratch,
    score,
    walk,
    walk_scratch,
    walk_work,
)


@procedure(columns=("source", "target", "result"))
def node_similarity(
    graph: Subgraph,
    k: Count = 10,
    metrics: Literal["jaccard", "overlap", "cosine"] = "jaccard",
    *,
    limit: Count | None = None,
) -> Columns:
    """For each vertex, the `k` others whose out-neighbours are most like its own.

    When two vertices with a and b out-neighbours share s of them, `'jaccard'` is s / (a + b − s), `'overlap'` is
    s / min(a, b) and `'cosine'` is s / √(ab). Vertices that share none are left out. Sources come in vertex order, each
    with its best `target` first, and vertex order breaks ties. A pair can appear both ways round. `limit` ends the
    search after that many rows.

    Edges: direction is followed. Weights and loops are ignored, and parallel edges count once.

    Cost: O(n + the sum of the squared in-degrees), times log k at worst.

    Example:
        MATCH (a:person)-[e:likes]->(b:post) CALL node_similarity((a)-[e]->(b), 1) YIELD source, target, result
        RETURN source, target, result
    """
    forward, backward = graph.simple_outgoing, graph.simple_incoming
    sources, targets, scores = list_rows(
        _list,
        walk_work(forward, backward),
        TwoHops(csr_of(forward), csr_of(backward), np.empty(0)),
        k,
        METRICS[metrics],
        scratch=lambda: (walk_scratch(graph.vertex_count),),
        dtypes=(np.uint32, np.float64),
        limit=limit,
        what="pairs",
        remedy="set a limit, or lower k",
    )
    return {"source": graph.vertex_column(sources), "target": graph.vertex_column(targets), "result": scores}


@kernel
def _list(start: int, end: int, output: RowOutput, hops: TwoHops, k: int, metric: int, scratch: WalkScratch) -> None:
    fill, places, (others, scores) = output
    offsets, targets = hops.forward
    back_offsets = hops.backward.offsets
    totals, reached = scratch
    best = Best(others, scores, 0.0)
    for source in range(start, end):
        top = places[source] if fill else 0
        size = places[source + 1] - top if fill else 0
        if fill:
            if size == 0:
                continue
        else:
            # One popular neighbour shows that there are k candidates, without a walk.
            most = 0
            for edge in range(offsets[source], offsets[source + 1]):
                most = max(most, back_offsets[targets[edge] + 1] - back_offsets[targets[edge]])
            if most > k:
                places[source + 1] = k
                continue
        count = walk(source, 0, hops, scratch)
        degree = offsets[source + 1] - offsets[source]
        clear_best(best, top, size)
        for index in range(count):
            other = reached[index]
            if fill and other != source:
                value = score(metric, totals[other], degree, offsets[other + 1] - offsets[other])
                offer(best, top, size, other, value)
            totals[other] = 0
        sort_best(best, top, size)
        if not fill:
            places[source + 1] = min(k, max(count - 1, 0))
