"""The lightest paths between two vertices."""

from typing import Literal

from gql.graph.subgraph import Subgraph
from gql.procedures._shared.edges import facing
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, Vertex, Weight, WeightName
from gql.procedures.paths._lightest import lightest_paths
from gql.procedures.paths._path_table import PATH_COLUMNS, list_paths


@procedure(columns=PATH_COLUMNS)
def shortest_path(
    graph: Subgraph,
    source: Vertex,
    target: Vertex,
    k: Count | None = None,
    directed: Literal[0, 1, 2] = 0,
    weight_name: WeightName | None = None,
    weight: Weight | None = None,
    *,
    limit: Count | None = None,
) -> Columns:
    """One lightest path from `source` to `target`, among those of at most `k` edges.

    Of equally light paths it is the one with the fewest edges, and then the first in vertex order. There is no row if
    there is no path; from a vertex to itself the path has no edges. The weight is the expression `weight`, or else the
    edge property called `weight_name`.

    Edges: `directed` is 0 to follow them, 1 to go against them and 2 to ignore direction. The lightest of parallel
    edges stands for them, and loops make no difference.

    Cost: at most that of `sssp`; O(k (n + m)) if `k` rules out every path that would otherwise be lightest.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL shortest_path((a)-[e]->(b), 'ann', 'eve', e.weight)
        YIELD path, hops, cost RETURN path, hops, cost
    """
    forward, backward = facing(graph, directed)
    blocks = lightest_paths(forward, backward, source, target, k, int(limit != 0), fewest_hops=True)
    return list_paths(graph, forward, blocks, "give a smaller k")


@procedure(columns=PATH_COLUMNS)
def all_shortest_path(
    graph: Subgraph,
    source: Vertex,
    target: Vertex,
    k: Count | None = None,
    directed: Literal[0, 1, 2] = 0,
    weight_name: WeightName | None = None,
    weight: Weight | None = None,
    *,
    limit: Count | None = None,
) -> Columns:
    """Every lightest simple path from `source` to `target`, among those of at most `k` edges.

    Paths come in vertex order, and `limit` keeps the first so many. Weights are added up as doubles from `source` on
    and compared exactly, so 0.1 + 0.2 does not tie with 0.3. The arguments are those of `shortest_path`.

    Edges: `directed` is 0 to follow them, 1 to go against them and 2 to ignore direction. The lightest of parallel
    edges stands for them, and loops make no difference.

    Cost: that of `shortest_path`, plus the length of the paths. Their number can be exponential, as in a grid.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL all_shortest_path((a)-[e]->(b), 'ann', 'dee', 5, 2, e.weight)
        YIELD path, hops, cost RETURN path, hops, cost
    """
    forward, backward = facing(graph, directed)
    blocks = lightest_paths(forward, backward, source, target, k, limit, fewest_hops=False)
    return list_paths(graph, forward, blocks, "give a limit")
