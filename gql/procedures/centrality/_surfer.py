"""The loop of PageRank and its variants."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import inlined, kernel, stop_requested
from gql.graph.parallel import run_chunks
from gql.graph.subgraph import Subgraph
from gql.graph.subgraphs import Subgraphs
from gql.procedures.centrality._hot_rows import HOT, HotRows, is_skewed
from gql.procedures.centrality._sums import DegreeOrder, out_strengths, row_sum
from gql.procedures.many import PerVertex

TOLERANCE = 1e-10
# Where rank circles, the default 100 rounds end with a change of up to 2 × 0.85¹⁰⁰, or 2e-7, which harms nobody.
_HARMLESS_CHANGE = 1e-6
# A chunk of small graphs goes through all its rounds at once, so it is smaller than usual.
_ROUNDS_SCALE = 1 / 16


class Ranking(NamedTuple):
    """What each vertex keeps from round to round."""

    ranks: ndarray
    passed: ndarray  # the part of its rank that goes along each unit of outgoing weight; 0 for a sink
    is_seed: ndarray


class _Runs(NamedTuple):
    """For each of many graphs: its first vertex, its arguments, and the change in its last round."""

    starts: ndarray
    delta: ndarray
    max_round: ndarray
    tolerance: ndarray
    changes: ndarray


def surf(
    graph: Subgraph,
    delta: float,
    max_round: int,
    tolerance: float = TOLERANCE,
    *,
    seeds: ndarray | None = None,
    only_seeds: bool = False,
    extra_degree: float = 0.0,
    is_doubled: bool = False,
) -> ndarray:
    """The ranks of a surfer who restarts at the `seeds`, or anywhere.

    With `only_seeds`, the surfer also starts there and goes there from a sink. `extra_degree` is added to the weight
    that divides a vertex's rank. A directed graph that `is_doubled` stands for an undirected one.
    """
    count = graph.vertex_count
    if count == 0:
        return np.empty(0)
    order = DegreeOrder(graph.incoming)
    one_round, passed = _prepared(graph.incoming, order, graph.directed and not is_doubled)
    is_seed = np.zeros(count, np.uint8)
    is_seed[slice(None) if seeds is None else order.places[seeds]] = 1
    seed_count = np.count_nonzero(is_seed)
    ranks, shares, next_shares = (np.empty(count) for _ in range(3))
    bases = np.array([0, 1 / seed_count] if only_seeds else [1 / count] * 2)
    ranking = Ranking(ranks, passed, is_seed)
    sunk = sum(run_chunks(_begin, graph.incoming.long_chunks, ranking, shares, bases, float(extra_degree)))
    done, change = 0, np.inf
    for done in control.rounds(max_round):  # noqa: B007
        bases = np.array(restart_ranks.py_func(delta, sunk, count, seed_count, only_seeds))
        change, sunk = np.sum(one_round(ranking, shares, next_shares, bases, delta), axis=0)
        shares, next_shares = next_shares, shares
        if change <= tolerance:
            break
    note_convergence(done, change, tolerance)
    return order.restored(ranks, shares)


def surf_each(graphs: Subgraphs, delta: ndarray, max_round: ndarray, tolerance: ndarray) -> PerVertex:
    """What `surf` gives for each of the graphs, to the last digit. The arguments have a value for each."""
    count, union = graphs.union.vertex_count, graphs.union.incoming
    order = DegreeOrder(union, graphs.starts)
    rows, passed = _with_strengths(order.rows(), graphs.union.directed and not graphs.is_doubled)
    ranking = Ranking(np.empty(count), passed, np.ones(count, np.uint8))
    shares, next_shares = np.empty(count), np.empty(count)
    # `surf` cuts a large graph into chunks, or splits its rows.
    work = union.offsets[graphs.starts] + graphs.starts
    is_large = (np.diff(work) > parallel.CHUNK_WORK) | (np.diff(graphs.starts) > HOT)
    runs = _Runs(graphs.starts, delta, np.where(is_large, 0, max_round), tolerance, np.zeros(len(graphs)))
    arrays = (csr_of(rows), rows.weights, ranking, shares, next_shares, control.current().stop_flag)
    run_chunks(_surf_each, parallel.balanced_chunks(work, _ROUNDS_SCALE), runs, *arrays)
    ranks = order.restored(ranking.ranks, shares)
    is_settled = (runs.changes <= tolerance) | _is_harmless(runs.changes, tolerance) | is_large
    unconverged = {graph: int(max_round[graph]) for graph in np.flatnonzero(~is_settled).tolist()}
    for graph in np.flatnonzero(is_large).tolist():
        with control.current().doing(""):
            arguments = float(delta[graph]), int(max_round[graph]), float(tolerance[graph])
            own = surf(graphs[graph], *arguments, is_doubled=graphs.is_doubled)
        ranks[graphs.starts[graph] : graphs.starts[graph + 1]] = own
        if (rounds := control.current().unconverged_rounds) is not None:
            unconverged[graph] = rounds
    return PerVertex(ranks, unconverged)


def note_convergence(rounds: int, change: float, tolerance: float) -> None:
    control.note_rounds(rounds, change <= tolerance, nearly=_is_harmless(change, tolerance))


def _is_harmless(change: Any, tolerance: Any) -> Any:
    return (tolerance == TOLERANCE) & (change <= _HARMLESS_CHANGE)


def _prepared(
    incoming: Adjacency, order: DegreeOrder, directed: bool
) -> tuple[Callable[..., list[tuple[float, float]]], ndarray]:
    """What makes a round, given the arguments of `pull` from `ranking` on; and each vertex's outgoing weight."""
    if not is_skewed(incoming, order):
        rows, strengths = _with_strengths(order.rows(), directed)
        return partial(run_chunks, pull, rows.chunks, csr_of(rows), rows.weights), strengths
    split = HotRows(incoming, order)

    def pull_split(ranking: Ranking, shares: ndarray, next_shares: ndarray, *terms: Any) -> list[tuple[float, float]]:
        split.sum_hot(shares, next_shares)
        arguments = (ranking, shares, next_shares, *terms)
        return run_chunks(lambda start, end: _pull_cold(start, end, split.blocks[start].cold, *arguments), split.chunks)

    return pull_split, split.out_degrees() if directed else np.diff(order.offsets).astype(np.float64)


def _with_strengths(incoming: Adjacency, directed: bool) -> tuple[Adjacency, ndarray]:
    """The rows and each vertex's outgoing weight, rescaled if that or its reciprocal could overflow."""
    with np.errstate(over="ignore"):
        strengths = out_strengths(incoming) if directed else incoming.strengths()
    if incoming.weights is None or not np.any((strengths > 1e250) | ((strengths > 0) & (strengths < 1e-250))):
        return incoming, strengths
    heaviest = np.full(incoming.vertex_count, np.finfo(float).smallest_subnormal)
    np.maximum.at(heaviest, incoming.targets, incoming.weights)
    incoming = replace(incoming, weights=incoming.weights / heaviest[incoming.targets])
    return incoming, out_strengths(incoming)


@inlined
def restart_ranks(delta: float, sunk: float, count: int, seed_count: int, only_seeds: bool) -> tuple[float, float]:
    """The rank that any vertex gets in a round besides what its edges bring, and the same for a seed."""
    to_all, to_seeds = (0.0, delta * sunk) if only_seeds else (delta * sunk, 0.0)
    return to_all / count, to_all / count + (1 - delta + to_seeds) / seed_count


@kernel
def _surf_each(
    start: int,
    end: int,
    runs: _Runs,
    incoming: Csr,
    weights: ndarray | None,
    ranking: Ranking,
    shares: ndarray,
    next_shares: ndarray,
    stop_flag: ndarray,
) -> None:
    bases = np.empty(2)
    for graph in range(start, end):
        first, last, delta = runs.starts[graph], runs.starts[graph + 1], runs.delta[graph]
        count = last - first
        if count == 0:
            continue
        bases[0] = bases[1] = 1 / count
        change, sunk = np.inf, _begin(first, last, ranking, shares, bases, 0.0)
        for done in range(runs.max_round[graph]):
            bases[0], bases[1] = restart_ranks(delta, sunk, count, count, False)
            if done % 2:  # swapping the two would count references
                change, sunk = _pull(first, last, incoming, weights, ranking, next_shares, shares, bases, delta)
            else:
                change, sunk = _pull(first, last, incoming, weights, ranking, shares, next_shares, bases, delta)
            if change <= runs.tolerance[graph] or stop_requested(stop_flag):
                break
        runs.changes[graph] = change


@kernel
def _begin(start: int, end: int, ranking: Ranking, shares: ndarray, bases: ndarray, extra_degree: float) -> float:
    """Set the first ranks, and return that of the sinks. `passed` comes as outgoing weights, and is inverted."""
    ranks, passed, is_seed = ranking
    sunk = 0.0
    for vertex in range(np.uint64(start), np.uint64(end)):
        passed[vertex] = 1 / (passed[vertex] + extra_degree) if passed[vertex] > 0 else 0.0
        sunk += _settle(vertex, bases[is_seed[vertex]], passed, shares, ranks)
    return sunk


@inlined
def _settle(vertex: np.uint64, rank: float, passed: ndarray, shares: ndarray, ranks: ndarray) -> float:
    """Give a vertex its rank, and return as much of it as sinks there."""
    part = passed[vertex]
    ranks[vertex], shares[vertex] = rank, rank * part
    return rank if part == 0 else 0.0


@kernel
def pull(
    start: int,
    end: int,
    incoming: Csr,
    weights: ndarray | None,
    ranking: Ranking,
    shares: ndarray,
    next_shares: ndarray,
    bases: ndarray,
    delta: float,
) -> tuple[float, float]:
    """One round for a range of vertices. Returns their total change, and the new rank of the sinks among them."""
    return _pull(start, end, incoming, weights, ranking, shares, next_shares, bases, delta)


@inlined
def _pull(
    start: int,
    end: int,
    incoming: Csr,
    weights: ndarray | None,
    ranking: Ranking,
    shares: ndarray,
    next_shares: ndarray,
    bases: ndarray,
    delta: float,
) -> tuple[float, float]:
    offsets, sources = incoming
    ranks, passed, is_seed = ranking
    change = sunk = 0.0
    for vertex in range(np.uint64(start), np.uint64(end)):
        rank = bases[is_seed[vertex]] + delta * row_sum(offsets, sources, weights, shares, vertex)
        change += abs(rank - ranks[vertex])
        sunk += _settle(vertex, rank, passed, next_shares, ranks)
    return change, sunk


@kernel
def _pull_cold(
    start: int,
    end: int,
    cold_rows: Csr,
    ranking: Ranking,
    shares: ndarray,
    next_shares: ndarray,
    bases: ndarray,
    delta: float,
) -> tuple[float, float]:
    """As `pull`. The sums of the hot entries wait in `next_shares`."""
    cold_offsets, cold = cold_rows
    ranks, passed, is_seed = ranking
    first, change, sunk = np.uint64(start), 0.0, 0.0
    for vertex in range(first, np.uint64(end)):
        total = next_shares[vertex] + row_sum(cold_offsets, cold, None, shares, vertex - first)
        rank = bases[is_seed[vertex]] + delta * total
        change += abs(rank - ranks[vertex])
        sunk += _settle(vertex, rank, passed, next_shares, ranks)
    return change, sunk
