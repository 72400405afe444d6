"""The likeliest missing edges at every vertex."""

from typing import Literal

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.listing import RowOutput, list_rows
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count
from gql.procedures.similarity._best import Best, clear_best, offer, sort_best
from gql.procedures.similarity._shared_neighbours import (
    COMMON,
    JACCARD,
    TwoHops,
    WalkScratch,
    score,
    walk,
    walk_scratch,
    walk_work,
)

_PRODUCT = -1
_METRICS = {"jaccard": JACCARD, "preferential_attachment": _PRODUCT}
# Sums such as 1/2 and 1/3 + 1/6 are a tie, however they were rounded.
_SLACK = 1e-13

Measure = Literal["adamic_adar", "common_neighbors", "resource_allocation", "jaccard", "preferential_attachment"]


@procedure(columns=("source", "target", "result"))
def link_prediction(
    graph: Subgraph, k: Count = 10, measure: Measure = "adamic_adar", *, limit: Count | None = None
) -> Columns:
    """For each vertex, the best `k` of those that share a neighbour with it and are not its neighbours.

    A shared neighbour of degree d adds 1 / ln d to `'adamic_adar'`, 1 / d to `'resource_allocation'` and 1 to
    `'common_neighbors'`. `'jaccard'` is the share of the pair's neighbours that both have, and
    `'preferential_attachment'` the product of their degrees. Sources come in vertex order, each with its best `target`
    first, and vertex order breaks ties. A pair can appear both ways round. `limit` ends the search after that many
    rows.

    Edges: direction, weights, loops and parallel edges make no difference.

    Cost: O(n + the sum of the squared degrees), times log k at worst.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL link_prediction((a)-[e]-(b), 1) YIELD source, target, result
        RETURN source, target, result
    """
    rows, worth = graph.simple_undirected, np.empty(0)
    if measure in ("adamic_adar", "resource_allocation"):
        degrees = np.maximum(rows.degrees(), 2)  # no pair shares a vertex with fewer
        worth = 1 / (np.log(degrees) if measure == "adamic_adar" else degrees)
    sources, targets, scores = list_rows(
        _list,
        walk_work(rows, rows),
        csr_of(rows),
        worth,
        min(k, graph.vertex_count),
        _METRICS.get(measure, COMMON),
        scratch=lambda: (walk_scratch(graph.vertex_count),),
        dtypes=(np.uint32, np.float64),
        limit=limit,
        what="pairs",
        remedy="set a limit, or lower k",
    )
    return {"source": graph.vertex_column(sources), "target": graph.vertex_column(targets), "result": scores}


@kernel
def _list(
    start: int, end: int, output: RowOutput, rows: Csr, worth: ndarray, k: int, metric: int, scratch: WalkScratch
) -> None:
    fill, places, (others, scores) = output
    offsets, targets = rows
    totals, reached = scratch
    best = Best(others, scores, _SLACK)
    for source in range(start, end):
        first, last = offsets[source], offsets[source + 1]
        top = places[source] if fill else 0
        size = places[source + 1] - top if fill else 0
        if fill and size == 0:
            continue
        if not fill:
            # One neighbour with k more neighbours than the source shows that there are k candidates, without a walk.
            most = 0
            for edge in range(first, last):
                most = max(most, offsets[targets[edge] + 1] - offsets[targets[edge]])
            if most - (last - first) >= k:
                places[source + 1] = k
                continue
        count = walk(source, np.int64(0), TwoHops(rows, rows, worth), scratch)
        totals[source] = 0
        for edge in range(first, last):
            totals[targets[edge]] = 0
        clear_best(best, top, size)
        candidates = 0
        for index in range(count):
            other = reached[index]
            shared, totals[other] = totals[other], 0
            candidates += shared > 0
            if fill and shared > 0:
                if metric == _PRODUCT:
                    shared = float(last - first) * (offsets[other + 1] - offsets[other])
                elif metric != COMMON:
                    shared = score(metric, shared, last - first, offsets[other + 1] - offsets[other])
                offer(best, top, size, other, shared)
        sort_best(best, top, size)
        if not fill:
            places[source + 1] = min(k, candidates)
