"""Overlapping communities by speaker-listener label propagation."""

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.parallel import even_chunks, run_chunks
from gql.graph.subgraph import Subgraph
from gql.procedures.communities._voting import Election
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count, Fraction


@procedure
def slpa(graph: Subgraph, max_round: Count = 10, r: Fraction = 0.3, *, seed: int = 0) -> pa.Array:
    """Overlapping communities, by speaker-listener label propagation.

    Every vertex has a memory that starts with its own name. In each round every vertex speaks one label, drawn at
    random from its memory, and remembers the commonest label that its out-neighbours spoke: the first in vertex order
    on a tie, and its own if it has no out-neighbours. When the memories hold `max_round` labels, `result` lists, in
    vertex order, those with a share of at least `r`. The list may be empty. The same `seed` gives the same result.

    Edges: direction is followed, and weights are ignored. Parallel edges each vote, and a loop votes once.

    Cost: O(n + m) per round, and O(n × `max_round`) memory.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL slpa((a)-[e]->(b)) YIELD id, result RETURN id, result
    """
    count = graph.vertex_count
    length = max(max_round, 1) if count else 1
    control.require_memory(4 * count * length, "the memories of slpa", "lower max_round")
    with control.stage(0, 0.9):
        memories = _listen(graph, length, np.random.default_rng(seed % 2**64))
    with control.stage(0.9, 1):
        parts = run_chunks(_frequent, even_chunks(count, parallel.CHUNK_WORK // length), memories, r, progress=True)
    offsets = np.cumsum(np.concatenate([[0], *(sizes for sizes, _ in parts)]))
    return graph.vertex_lists(offsets, np.concatenate([np.empty(0, np.uint32), *(labels for _, labels in parts)]))


def _listen(graph: Subgraph, length: int, random: np.random.Generator) -> ndarray:
    """Column v is the memory of vertex v."""
    vertices = np.arange(graph.vertex_count)
    election = Election(graph.outgoing, graph.vertex_count)
    memories = np.empty((length, len(vertices)), np.uint32)
    memories[0] = vertices
    for known in control.rounds(length - 1):
        memories[known] = election.vote(memories[random.integers(known, size=len(vertices)), vertices])
    return memories


def _frequent(start: int, end: int, memories: ndarray, least_share: float) -> tuple[ndarray, ndarray]:
    """How many labels each of these vertices keeps, and those labels."""
    length = len(memories)
    labels = np.sort(memories[:, start:end].T).ravel()
    begins_run = np.diff(labels, prepend=labels[:1]) != 0
    begins_run[::length] = True
    runs = np.flatnonzero(begins_run)
    kept = runs[np.diff(runs, append=len(labels)) / length >= least_share]
    return np.bincount(kept // length, minlength=end - start), labels[kept]
