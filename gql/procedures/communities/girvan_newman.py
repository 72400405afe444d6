"""Communities by the method of Girvan and Newman."""

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Adjacency
from gql.graph.subgraph import Subgraph
from gql.procedures.centrality._brandes import edge_credit, mirror_entries
from gql.procedures.components.wcc import component_numbers
from gql.procedures.definition import procedure
from gql.procedures.parameters import Count

# Scores this close differ by rounding alone.
_TIE = 1e-11


@procedure(aliases=("gn",))
def girvan_newman(graph: Subgraph, community_count: Count) -> ndarray:
    """Splits the graph into communities by cutting the edges that most shortest paths use.

    The edge of highest betweenness is removed, the first in vertex order on a tie, and betweenness is computed afresh,
    until there are at least `community_count` components or no edges. Components are numbered from 0 in order of their
    first vertex.

    Edges: direction, weights and loops are ignored, and parallel edges count as one.

    Cost: O(nm) for each edge removed, where only its component is searched again. That suits graphs of some thousands
    of edges; for larger ones use `louvain` or `leiden`.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL girvan_newman((a)-[e]-(b), 2) YIELD id, result
        RETURN result, collect(id) AS members
    """
    if community_count >= graph.vertex_count:
        return np.arange(graph.vertex_count, dtype=np.int64)
    rows = graph.simple_undirected
    credit = np.zeros(len(rows.targets))
    changed = np.ones(graph.vertex_count, bool)
    # How many cuts it takes is not known ahead, so progress is the share of the communities found.
    with control.stage(0, 0):
        components = component_numbers(rows)
    while (found := int(components.max()) + 1) < community_count:
        control.checkpoint(found / community_count)
        with control.stage(0, 0):
            fresh, mirrors = edge_credit(rows, np.flatnonzero(changed).astype(np.uint32)), mirror_entries(rows)
            credit = np.where(changed[rows.targets], fresh + fresh[mirrors], credit)
            entry = int(np.argmax(credit >= credit.max() * (1 - _TIE)))
            changed = components == components[rows.targets[entry]]
            cut = np.array([entry, mirrors[entry]])
            rows = Adjacency(rows.offsets - np.searchsorted(cut, rows.offsets), np.delete(rows.targets, cut))
            credit, components = np.delete(credit, cut), component_numbers(rows)
    return components
