"""Makes tiny graphs take the ways that are meant for large ones.

This is the only place where the random tests reach into gql, so a threshold that is renamed needs a change just here.
"""

import random

from gql.execution import evaluation, grouping, projection, sinks, stream
from gql.execution.calls import distinct
from gql.execution.matching import bfs, dead_ends, filters, intersection, shortest, trails
from gql.planner import liveness, rewrites
from gql.planner.ordering import estimates, moves, orders
from gql.planner.ordering import search as ordering
from gql.storage.engine.resources import Resources
from gql.storage.snapshot import changes, persistence, view
from gql.storage.transactions import bulk_copy, compaction

TINY = [
    (stream, "BATCH_ROWS", 4),
    (evaluation, "_MANY_ROWS", 1),
    (sinks, "ROWS_BEFORE_MERGING", 3),
    (grouping, "FEW_ROWS", 1),
    (grouping, "_ROWS_BEFORE_REGROUPING", 3),
    (projection, "SPARE_ROWS", 1),
    (filters, "MANY_ROWS", 1),
    (intersection, "SMALL_SEARCH", 0),
    (intersection, "SEARCHES_BEFORE_COMPILING", 0),
    (trails, "WALKS_BEFORE_PRUNING", 0),
    (dead_ends, "WALKS_PER_VERTEX", 0),
    (dead_ends, "WALKS_PER_SEARCH", 2),
    (dead_ends, "SHORT_REST", 0),
    (bfs, "STATES_PER_SEARCH", 20),
    (bfs, "DENSE_SHARE", 0),
    (shortest, "PAIRS_PER_SEARCH", 0),
    (distinct, "BLOCK_EDGES", 2),
    (distinct, "PAIRS_BEFORE_MERGING", 2),
    (changes, "SMALLEST_OVERLAY", 2),
    (persistence, "MOST_CHANGES", 2),
    (view, "FILE_ROWS", 0),
    (view, "INDEXED_ROWS", 0),
]


def shrink(monkeypatch):
    for module, name, value in TINY:
        monkeypatch.setattr(module, name, value)


def plan_at_random(monkeypatch, rng):
    """Any order must give the same rows, so the costs are drawn by lot."""
    usual = orders.Builder.then
    monkeypatch.setattr(ordering, "CHEAP", 0)
    monkeypatch.setattr(orders, "MERGED_ROWS", 0)
    monkeypatch.setattr(moves, "INTERSECTED_FAN_OUT", 0)
    monkeypatch.setattr(estimates.Estimates, "degree", lambda *_: rng.choice([0.5, 3, 30]))
    monkeypatch.setattr(orders.Builder, "then", lambda *arguments: usual(*arguments)._replace(cost=rng.random() * 1e30))


def vary_storage(monkeypatch, seed):
    """Half of the seeds copy in bulk. Some take a checkpoint after most updates, or compact a table after deletions."""
    if seed % 4 > 1:
        monkeypatch.setattr(bulk_copy, "_FEW_ROWS", -(10**9))
    if seed % 7 < 2:
        monkeypatch.setattr(Resources, "room_for_updates", lambda *_: 1 << 18)
    if seed % 7 in (1, 2):
        monkeypatch.setattr(compaction, "FEWEST_DEAD_ROWS", 0)


def vary(monkeypatch, seed):
    """Odd seeds have tiny batches; two in every three have random orders; one in six has no rewrites."""
    vary_storage(monkeypatch, seed)
    if seed % 2:
        shrink(monkeypatch)
    if seed % 3:
        plan_at_random(monkeypatch, random.Random(seed))
    if seed % 12 in (3, 4):
        monkeypatch.setattr(rewrites, "PASSES", [])
        monkeypatch.setattr(liveness, "CARRIES_COUNTS", False)
