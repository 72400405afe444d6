"""The Louvain method."""

import itertools
from functools import partial

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.graph.subgraph import Subgraph
from gql.procedures.communities._level import Groups, Level
from gql.procedures.communities._moving import level_stage, move_vertices, run_passes
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count, NonNegative, PositiveCount, VertexValues, Weight

# Waiting less finds about 1% more modularity on R-MAT graphs, in half as much time again.
_PATIENCE = 0.25


@procedure
def louvain(
    graph: Subgraph,
    min_progress: Count = 1,
    progress_tries: PositiveCount = 1,
    weight: Weight | None = None,
    *,
    resolution: NonNegative = 1,
    initial: VertexValues | None = None,
) -> pa.Array:
    """Communities of high modularity, by the Louvain method. Each is named after its first vertex.

    Every vertex starts alone. A sweep moves each vertex, high degrees first, to the community that raises modularity
    most; later sweeps revisit those whose neighbourhood has changed by a quarter. A level ends after `progress_tries`
    sweeps that moved fewer than `min_progress` vertices, or one that moved none. Each community then becomes a vertex
    of the next level, for as long as modularity rises. The method runs twice, the second time from the result of the
    first. A higher `resolution` gives smaller communities. Nothing is random, and the job's note gives the modularity
    at that resolution. A community may be disconnected; `leiden` rules that out.

    With `initial`, a string or an integer for each vertex, the connected vertices of one value start together, and
    those with NULL alone. A value then names the community that has most of its vertices; a community with several
    such values takes the commonest. Any other gets a name not in `initial`: its first vertex's, or the next integer.
    Values of several kinds may be mixed; new names are then integers only if all are whole numbers.

    Edges: direction is ignored. The weights of parallel edges add up, and a loop adds twice to its vertex's degree.

    Cost: O(n + m) per sweep; in practice a few times that in all.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL louvain((a)-[e]->(b), weight => e.weight) YIELD id, result
        RETURN result, collect(id) AS members
    """
    one_pass = partial(_improved, float(resolution), min_progress, progress_tries)
    return run_passes(graph, resolution, initial, one_pass, one_pass)


def _improved(
    resolution: float, min_progress: int, progress_tries: int, level: Level, communities: ndarray
) -> tuple[ndarray, Level]:
    membership = level.singletons()
    for depth in itertools.count():
        with level_stage(depth):
            move_vertices(level, communities, _hubs_first(level), resolution, _PATIENCE, min_progress, progress_tries)
        groups = Groups(level, communities)
        if groups.count == level.size:
            break
        membership, level = groups.numbers[membership], level.merged(groups)
        communities = level.singletons()
    return membership, level


def _hubs_first(level: Level) -> ndarray:
    """Sorting by the magnitude of the degree alone keeps neighbours near in memory."""
    magnitudes = np.frexp(level.rows.degrees())[1].astype(np.int8)
    return np.argsort(-magnitudes, kind="stable").astype(np.uint32)
