"""Adds up a vertex's edges by the label at their far end: the inner loop of label propagation, Louvain and Leiden."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Adjacency, Csr
from gql.graph.compiled import inlined


class TallyScratch(NamedTuple):
    totals: ndarray  # by label; all zero between two vertices
    heard: ndarray  # the labels that one vertex's edges lead to


def new_totals(label_count: int, weighted: bool) -> ndarray:
    return np.zeros(label_count, np.float64 if weighted else np.uint32)


def new_heard(rows: Adjacency) -> ndarray:
    return np.empty(rows.degrees().max(initial=0), np.uint32)


@inlined
def tally(
    vertex: int,
    rows: Csr,
    weights: ndarray | None,
    scores: ndarray | None,
    labels: ndarray,
    totals: ndarray,
    heard: ndarray,
    count: np.uint64,
) -> np.uint64:
    """Add each edge's weight × its far end's score to `totals`, and list the labels in `heard` from `count` on.

    Returns the new count. The caller zeroes those totals again. A label is listed anew while its total is zero.
    """
    offsets, targets = rows
    for edge in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
        label = labels[targets[edge]]
        total = totals[label]
        # Whether a label is new cannot be predicted, so it is written either way.
        heard[count] = label
        count += np.uint64(total == 0)
        amount = 1 if weights is None else weights[edge]
        totals[label] = total + (amount if scores is None else amount * scores[targets[edge]])
    return count


@inlined
def tally_every_edge(
    vertex: int, rows: Csr, weights: ndarray | None, labels: ndarray, totals: ndarray, heard: ndarray
) -> np.uint64:
    """Like `tally`, but lists a label for each edge. If the list is read just once, that is the quicker way."""
    offsets, targets = rows
    first, last = np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])
    # In a loop of their own, the labels come from memory many at a time.
    for edge in range(first, last):
        heard[edge - first] = labels[targets[edge]]
    for edge in range(first, last):
        totals[heard[edge - first]] += 1 if weights is None else weights[edge]
    return last - first
