"""The Louvain method."""

import itertools

import pyarrow as pa

from gql.graph.subgraph import Subgraph
from gql.procedures.communities._level import Groups, Level
from gql.procedures.communities._moving import first_vertices, level_stage, move_vertices
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count, NonNegative, PositiveCount, Weight


@procedure
def louvain(
    graph: Subgraph,
    min_progress: Count = 1,
    progress_tries: PositiveCount = 1,
    weight: Weight | None = None,
    *,
    resolution: NonNegative = 1,
) -> pa.Array:
    """Communities of high modularity, by the Louvain method. Each is named after its first vertex.

    Every vertex starts alone. A sweep moves each vertex, low degrees first, to the community that raises modularity
    most; later sweeps revisit those with a neighbour that moved. A level ends after `progress_tries` sweeps that moved
    fewer than `min_progress` vertices, or one that moved none. Each community then becomes a vertex of the next level,
    for as long as modularity rises. A higher `resolution` gives smaller communities. Nothing is random, and the job's
    note gives the modularity at that resolution. A community may be disconnected; `leiden` rules that out.

    Edges: direction is ignored. The weights of parallel edges add up, and a loop adds twice to its vertex's degree.

    Cost: O(n + m) per sweep; in practice a few times that in all.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL louvain((a)-[e]->(b), weight => e.weight) YIELD id, result
        RETURN result, collect(id) AS members
    """
    level = Level.of(graph)
    membership = level.singletons()
    for depth in itertools.count() if level.total else ():
        communities = level.singletons()
        with level_stage(depth):
            move_vertices(level, communities, float(resolution), min_progress, progress_tries, hubs_first=False)
        groups = Groups(level, communities)
        if groups.count == level.size:
            break
        membership, level = groups.numbers[membership], level.merged(groups)
    return first_vertices(graph, membership, level.modularity(level.singletons(), resolution))
