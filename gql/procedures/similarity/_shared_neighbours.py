"""Finds the vertices that share neighbours with one vertex, by walking two edges from it, and scores them."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Adjacency, Csr
from gql.graph.compiled import inlined
from gql.graph.rows import running_total
from gql.procedures.similarity._degrees import neighbour_sums

COMMON, JACCARD, OVERLAP, COSINE = range(4)
METRICS = {"common": COMMON, "jaccard": JACCARD, "overlap": OVERLAP, "cosine": COSINE}


class TwoHops(NamedTuple):
    """The rows that lead to the neighbours of a vertex, and from those back to the vertices that share them."""

    forward: Csr
    backward: Csr
    worth: ndarray  # of each neighbour, and positive; empty if each is worth 1


class WalkScratch(NamedTuple):
    """One thread's arrays for `walk`."""

    totals: ndarray
    reached: ndarray


def walk_counts(forward: Adjacency, backward: Adjacency) -> ndarray:
    """The steps that `walk` takes from each vertex."""
    return neighbour_sums(forward, backward.degrees() + 1.0).astype(np.int64)


def walk_work(forward: Adjacency, backward: Adjacency) -> ndarray:
    return running_total(walk_counts(forward, backward))


def walk_scratch(vertex_count: int) -> WalkScratch:
    return WalkScratch(np.zeros(vertex_count), np.empty(vertex_count + 1, np.uint32))


@inlined
def walk(source: int, first: int, hops: TwoHops, scratch: WalkScratch) -> np.int64:
    """List in `reached` the vertices from `first` on that share a neighbour with the source, and return their number.

    `totals` gets the `worth` of those neighbours. The caller sets it back to 0.
    """
    (offsets, targets), (back_offsets, back_targets), worth = hops
    totals, reached = scratch
    count = np.uint64(0)
    for edge in range(np.uint64(offsets[source]), np.uint64(offsets[source + 1])):
        shared = targets[edge]
        amount = worth[shared] if len(worth) else 1.0
        entry, row_start = np.uint64(back_offsets[shared + 1]), np.uint64(back_offsets[shared])
        while entry > row_start:
            entry -= np.uint64(1)
            other = back_targets[entry]
            if other < first:
                break
            total = totals[other]
            totals[other] = total + amount
            reached[count] = other
            count += np.uint64(total == 0)
    return np.int64(count)


@inlined
def score(metric: int, shared: float, degree: int, other_degree: int) -> float:
    """Equal fractions give equal floats, so that vertex order decides a tie and rounding does not."""
    if metric == COMMON or shared == 0:
        return shared
    if metric == JACCARD:
        return shared / (degree + other_degree - shared)
    if metric == OVERLAP:
        return shared / min(degree, other_degree)
    return math.sqrt(shared * shared / (degree * other_degree))
