"""Vertex embeddings by fast random projection."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count, Range, Weight

_ROUNDS = 3
_FIRST_KEPT_ROUND = 2
# The faces of a die: two thirds of a random vector are 0.
_FACES = np.array([1, -1, 0, 0, 0, 0], np.float32)
# The result, and two rounds in single precision.
_BYTES_PER_NUMBER = 16


@procedure
def fast_rp(
    graph: Subgraph,
    dimensions: Annotated[int, Range(at_least=1, at_most=65536)] = 128,
    *,
    weight: Weight | None = None,
    seed: Count = 0,
) -> ndarray:
    """A list of `dimensions` numbers for each vertex, alike for vertices with like surroundings.

    Each vertex draws a random vector by `seed`, whose entries are 1 or −1 with a chance of 1/6 each, and otherwise 0.
    In each of three rounds it takes the weighted mean of its out-neighbours' vectors, or keeps its own if it has no
    outgoing weight. The embedding is the sum of its vectors after rounds 2 and 3, each scaled to length 1. Compare
    embeddings by their cosine, and only within one run. They are accurate to single precision.

    Edges: direction is followed; an undirected pattern usually gives better embeddings. Parallel edges each count, and
    a loop makes a vertex its own neighbour.

    Cost: O((n + m) × dimensions), and 16 bytes per vertex and dimension.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL fast_rp((a)-[e]-(b), 4) YIELD id, result
        RETURN id, result LIMIT 2
    """
    return embedded(graph.outgoing, range(graph.vertex_count), dimensions, seed, lambda _: None)


def embedded(rows: Adjacency, own: range, dimensions: int, seed: int, refresh: Callable[[ndarray], None]) -> ndarray:
    """For the first rows, which are the vertices with the numbers `own`. `refresh` fills in the vectors of the rest."""
    shape = (rows.vertex_count, dimensions)
    control.require_memory(_BYTES_PER_NUMBER * shape[0] * shape[1], "the embeddings", "use fewer dimensions")
    vectors, means, embeddings = (
        np.empty(shape, np.float32),
        np.empty(shape, np.float32),
        np.zeros((len(own), dimensions)),
    )
    generator, entries = np.random.default_rng(seed), vectors.reshape(-1)
    first, end = own.start * dimensions, own.stop * dimensions
    for start in range(0, end, 1 << 20):
        control.checkpoint()
        faces = generator.integers(len(_FACES), size=min(1 << 20, end - start), dtype=np.uint8)[max(first - start, 0) :]
        _FACES.take(faces, out=entries[max(start - first, 0) :][: len(faces)], mode="clip")
    bounds = parallel.balanced_chunks(rows.offsets[: len(own) + 1], 16 / dimensions)
    for done in range(_ROUNDS):
        refresh(vectors)
        with control.stage(done / _ROUNDS, (done + 1) / _ROUNDS):
            arrays = (csr_of(rows), rows.weights, vectors, means, embeddings)
            parallel.run_chunks(_average, bounds, *arrays, done + 1 >= _FIRST_KEPT_ROUND, progress=True)
        vectors, means = means, vectors
    return embeddings


@kernel
def _average(
    start: int,
    end: int,
    rows: Csr,
    weights: ndarray | None,
    vectors: ndarray,
    means: ndarray,
    embeddings: ndarray,
    keep: bool,
) -> None:
    """One round for a range of vertices. With `keep`, their new vectors join the embeddings."""
    offsets, targets = rows
    dimensions = vectors.shape[1]
    for vertex in range(start, end):
        # Weights are taken relative to the heaviest, so that any size of them fits single precision.
        heaviest = total = 0.0
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            heaviest = max(heaviest, 1.0 if weights is None else weights[edge])
        mean = means[vertex]
        for axis in range(dimensions):
            mean[axis] = 0 if heaviest else vectors[vertex, axis]
        if heaviest:
            for edge in range(offsets[vertex], offsets[vertex + 1]):
                share = np.float32(1.0 if weights is None else weights[edge] / heaviest)
                total += float(share)
                vector = vectors[targets[edge]]
                for axis in range(dimensions):
                    mean[axis] += share * vector[axis]
            for axis in range(dimensions):
                mean[axis] /= np.float32(total)
        if keep:
            squares = 0.0
            for axis in range(dimensions):
                squares += np.float64(mean[axis]) ** 2
            factor = 1 / np.sqrt(squares) if squares else 0.0
            for axis in range(dimensions):
                embeddings[vertex, axis] += factor * mean[axis]
