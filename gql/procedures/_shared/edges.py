"""Chooses the edges to walk: by source, direction or type."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy import ndarray

from gql.errors import suggestion
from gql.graph import control
from gql.graph.adjacency import Adjacency
from gql.graph.parallel import balanced_chunks
from gql.graph.rows import running_total
from gql.graph.subgraph import Subgraph


def edges_from(rows: Adjacency, vertices: ndarray) -> Iterator[tuple[ndarray, ndarray]]:
    """The source and the place of each edge that leaves these vertices, a chunk at a time, reporting progress."""
    firsts = rows.offsets[vertices]
    degrees = rows.offsets[vertices + 1] - firsts
    offsets = running_total(degrees)
    for start, end in pairwise(balanced_chunks(offsets)):
        control.checkpoint(start / len(vertices))
        shifts = np.repeat(firsts[start:end] - offsets[start:end], degrees[start:end])
        yield np.repeat(vertices[start:end], degrees[start:end]), np.arange(offsets[start], offsets[end]) + shifts


def facing(graph: Subgraph, direction: int) -> tuple[Adjacency, Adjacency]:
    """The rows to walk, and their reverse, for ArcGraph's direction codes: 0 out, 1 in, 2 both."""
    if direction == 2:
        return graph.undirected, graph.undirected
    return (graph.incoming, graph.outgoing) if direction else (graph.outgoing, graph.incoming)


def type_codes(parameter: str, wanted: list[str], known: Sequence[str]) -> list[int]:
    """The places of type names among the subgraph's. One that it lacks is left out, with a warning."""
    for name in dict.fromkeys(wanted):
        if name not in known:
            control.warn(f"{parameter}: the matched subgraph has nothing of type {name!r}{suggestion(name, known)}")
    return [known.index(name) for name in wanted if name in known]
