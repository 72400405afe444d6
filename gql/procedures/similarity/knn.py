"""The nearest neighbours of every vertex, by a vector."""

from typing import Literal

import numpy as np
from numpy import ndarray

from gql.errors import ArgumentError, EvaluationError
from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.chance import generator
from gql.procedures._shared.vectors import common_shift, magnitudes, matrix_of
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, VertexLists
from gql.procedures.similarity._nearest import Search

_MOST_EXACT = 20_000
# Even if each vertex of the sample finds all or nothing, 0.97 lies 3.7 standard errors above the 0.95 promised.
_SAMPLE, _SAMPLED_RECALL = 1024, 0.97
# The vectors as given and as scaled, and twice in single precision.
_BYTES_PER_NUMBER, _BYTES_PER_ROW = 24, 36


@procedure(columns=("source", "target", "result"))
def knn(
    graph: Subgraph,
    vectors: VertexLists,
    k: Count = 10,
    *,
    metric: Literal["cosine", "euclidean"] = "cosine",
    exact: bool | None = None,
    limit: Count | None = None,
) -> Columns:
    """For each vertex, the `k` others whose `vectors` are nearest to its own.

    `result` is the cosine, or with `'euclidean'` the distance. Sources come in vertex order, each with its nearest
    `target` first, and vertex order breaks ties. `limit` ends the search after that many rows. The vectors are lists
    of finite numbers, all of one length; for the cosine, none may be all zeros.

    Up to 20,000 vertices the search is exact, unless `exact` says otherwise. Beyond that, the vectors are divided into
    cells, and each vertex reads only those near it: as many as a sample of 1,024 vertices needs to find 97% of its true
    neighbours. Recall is then at least 0.95, and the job's note says so. The scores are always exact.

    Edges: they make no difference, so the pattern may be a lone vertex.

    Cost: O(n² × length) if exact, or if the vectors have no structure; otherwise a small part of that. 24 bytes a
    number.

    Example:
        MATCH (a:person) CALL knn((a), [a.x, a.y], 1, metric => 'euclidean') YIELD source, target, result
        RETURN source, target, result
    """
    matrix, count, cosine = matrix_of(graph, vectors, _BYTES_PER_NUMBER), graph.vertex_count, metric == "cosine"
    k = min(k, count - 1)
    if k <= 0 or limit == 0:
        control.checkpoint()
        return {"source": graph.vertex_column([]), "target": graph.vertex_column([]), "result": np.empty(0)}
    wanted = count if limit is None else min(-(-limit // k), count)
    size = _BYTES_PER_NUMBER * matrix.size + _BYTES_PER_ROW * wanted * k
    control.require_memory(size, f"the vectors and {wanted * k:,} pairs", "set a limit, or lower k")
    shifts = _own_shifts(graph, matrix) if cosine else np.full(count, common_shift(matrix), np.int32)
    with control.stage(0, 0.2):
        search = Search(matrix, shifts, k, cosine=cosine, exact=count <= _MOST_EXACT if exact is None else exact)
    with control.stage(0.2, 0.3):
        reach = np.inf if search.is_exact else search.reach_for(_SAMPLED_RECALL, _sample(count))
    rows = np.flatnonzero(search.vertices < wanted)
    with control.stage(0.3, 1):
        best = search.nearest(rows, reach)
    order = np.argsort(search.vertices[rows])
    targets, scores = (each.reshape(wanted, k)[order].ravel()[:limit] for each in (best.vertices, best.scores))
    control.note("exact" if search.is_exact else "approximate, with a recall of at least 0.95")
    return {
        "source": graph.vertex_column(np.repeat(np.arange(wanted, dtype=np.uint32), k)[:limit]),
        "target": graph.vertex_column(targets),
        "result": scores if cosine else _distances(scores, int(shifts[0])),
    }


def _own_shifts(graph: Subgraph, matrix: ndarray) -> ndarray:
    """The cosine lets each vector be scaled by itself."""
    greatest = magnitudes(matrix)
    if not greatest.all():
        raise ArgumentError(
            f"vectors: the vector of {graph.vertices.name(int(greatest.argmin()))} is all zeros, and so has no cosine; "
            "leave it out with WHERE, or give metric => 'euclidean'"
        )
    return -np.frexp(greatest)[1]


def _sample(count: int) -> ndarray:
    return np.sort(generator(0).choice(count, min(count, _SAMPLE), replace=False))


def _distances(scores: ndarray, shift: int) -> ndarray:
    with np.errstate(over="ignore"):
        distances = np.ldexp(np.sqrt(np.abs(scores)), -shift)
    if not np.isfinite(distances).all():
        raise EvaluationError("the vectors are too far apart for their distance to fit in a double; rescale them")
    return distances
