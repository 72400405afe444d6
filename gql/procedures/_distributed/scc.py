"""Each vertex learns the least rank that reaches it, and the least that it reaches, within its group.

Where the two are the same, it is in that vertex's component. Any other pair is a new, smaller group. The ranks are
scrambled, so that about log n rounds are enough.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import kernel
from gql.pie.layout import INCOMING, OUTGOING
from gql.pie.part import Part
from gql.procedures._distributed.wcc import numbered
from gql.procedures.distribution import Distribution

_ODD = np.uint32(0x9E3779B1)


def _task(part: Part, _: Mapping[str, Any]) -> dict[str, Any]:
    inner, ranks = part.inner_count, part.numbers * _ODD
    ranks = (ranks ^ ranks >> np.uint32(15)) * _ODD
    groups, is_open = np.zeros(part.count, np.uint64), np.ones(inner, bool)
    while left := part.transport.total(len(members := np.flatnonzero(is_open))):
        control.checkpoint(1 - left / part.layout.vertex_count)
        ahead, behind = (
            _least(part, part.rows(form), groups, ranks, members)[members] for form in (OUTGOING, INCOMING)
        )
        groups[members], is_open[members] = ahead.astype(np.uint64) << np.uint64(32) | behind, ahead != behind
        part.share(groups)
    firsts = _least(part, part.rows(OUTGOING), groups, part.numbers, np.arange(inner))
    return {"result": numbered(part, firsts[:inner])}


def _least(part: Part, rows: Adjacency, groups: ndarray, values: ndarray, changed: ndarray) -> ndarray:
    """The least value that flows to each inner vertex along the rows, from those that have `changed`."""
    values, inner, stack = values.copy(), part.inner_count, np.empty(part.count, np.int64)
    while part.any(len(changed)):
        before = values[inner:].copy()
        _flood(csr_of(rows), groups, values, changed[np.argsort(values[changed])], stack)
        fallen = np.flatnonzero(values[inner:] != before)
        vertices, offers = part.tell_owners(part.outer[fallen], values[inner + fallen])
        changed = np.unique(vertices[offers < values[vertices]]).astype(np.int64)
        np.minimum.at(values, vertices, offers)
    return values


@kernel
def _flood(rows: Csr, groups: ndarray, values: ndarray, starts: ndarray, stack: ndarray) -> None:
    """The least value goes first, so each vertex changes once."""
    for start in starts:
        stack[0], depth = start, 1
        while depth:
            depth -= 1
            vertex = stack[depth]
            for edge in range(rows.offsets[vertex], rows.offsets[vertex + 1]):
                other = rows.targets[edge]
                if values[other] > values[vertex] and groups[other] == groups[vertex]:
                    values[other], stack[depth] = values[vertex], other
                    depth += 1


DISTRIBUTIONS = {"scc": Distribution(_task, (OUTGOING, INCOMING))}
