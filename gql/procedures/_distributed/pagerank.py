"""Each fragment pulls rank along its incoming edges, from copies that are refreshed once a round."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Adjacency, csr_of
from gql.graph.parallel import balanced_chunks, run_chunks
from gql.pie.layout import INCOMING
from gql.pie.part import Part
from gql.procedures.centrality._sums import DegreeOrder, out_strengths
from gql.procedures.centrality._surfer import TOLERANCE, Ranking, note_convergence, pull, restart_ranks
from gql.procedures.distribution import Distribution


def _task(part: Part, arguments: Mapping[str, Any]) -> dict[str, Any]:
    count, inner, total = part.layout.vertex_count, part.inner_count, part.transport.total
    if count == 0:
        return {"result": np.empty(0)}
    delta, tolerance = arguments["delta"], arguments.get("tolerance", TOLERANCE)
    rows, strengths = _with_strengths(part)
    order = DegreeOrder(rows)  # the rows of outer vertices are empty and last, so they keep their places
    rows, strengths = order.rows(), strengths[order.vertices[:inner]]
    chunks, share = balanced_chunks(rows.offsets[: inner + 1]), part.sharer(order.places)
    passed = np.divide(1.0, strengths, out=np.zeros(inner), where=strengths > 0)
    seeds, is_seed = arguments.get("sources"), np.zeros(inner, np.uint8)
    is_seed[slice(None) if seeds is None else order.places[part.inner_among(seeds)]] = 1
    seed_count = count if seeds is None else len(seeds)
    ranks = is_seed / seed_count
    shares, next_shares = np.empty((2, part.count))
    shares[:inner] = ranks * passed
    sunk = total(float(ranks[passed == 0].sum()))
    arrays = (csr_of(rows), rows.weights, Ranking(ranks, passed, is_seed))
    done, change = 0, np.inf
    for done in control.rounds(arguments["max_round"]):  # noqa: B007
        share(shares)
        base = np.array(restart_ranks.py_func(delta, sunk, count, seed_count, seeds is not None))
        sums = run_chunks(pull, chunks, *arrays, shares, next_shares, base, delta)
        change, sunk = map(total, np.sum([(0.0, 0.0), *sums], axis=0))
        shares, next_shares = next_shares, shares
        if change <= tolerance:
            break
    note_convergence(done, change, tolerance)
    return {"result": ranks[order.places[:inner]]}


def _with_strengths(part: Part) -> tuple[Adjacency, ndarray]:
    """The incoming rows and each inner vertex's outgoing weight, on a scale at which that cannot overflow."""
    rows = part.rows(INCOMING)
    if rows.weights is not None:
        heaviest = np.full(part.count, np.finfo(float).smallest_subnormal)
        np.maximum.at(heaviest, rows.targets, rows.weights)
        part.collect(heaviest, np.maximum)
        part.share(heaviest)
        rows = replace(rows, weights=rows.weights / heaviest[rows.targets])
    strengths = out_strengths(rows)
    part.collect(strengths, np.add)
    return rows, strengths


DISTRIBUTIONS = dict.fromkeys(
    ("pagerank", "weight_pagerank", "personalized_pagerank"), Distribution(_task, (INCOMING,))
)
