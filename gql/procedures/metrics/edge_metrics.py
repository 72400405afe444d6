"""Counts of the triplets that a search for triangles or rectangles has to try."""

import numpy as np
from numpy import ndarray

from gql.graph.compiled import kernel
from gql.graph.parallel import run_chunks
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.figures import pairs_among
from gql.procedures.definition import Columns, procedure


@procedure(
    columns=(
        "triangle_triplet_count",
        "rectangle_triplet_count",
        "maximum_triangle_triplets",
        "maximum_rectangle_triplets",
    )
)
def edge_metrics(graph: Subgraph) -> Columns:
    """How many triplets a search for triangles or rectangles has to try, in one row.

    Vertices are ranked by degree, then by vertex order. One with d neighbours, h of which rank higher, has h(h−1)/2
    triangle triplets, and h(d−h) more rectangle triplets than that. The columns are the sums and the maxima over all
    vertices.

    Edges: direction, weights and loops are ignored, and parallel edges count once.

    Cost: O(n + m).

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL edge_metrics((a)-[e]->(b))
        YIELD triangle_triplet_count, rectangle_triplet_count RETURN triangle_triplet_count, rectangle_triplet_count
    """
    rows = graph.simple_undirected
    degrees = rows.degrees()
    higher = np.empty(graph.vertex_count, np.int64)
    run_chunks(_count_higher, rows.chunks, rows.offsets, rows.targets, degrees, higher, progress=True)
    triangle_triplets = pairs_among(higher)
    rectangle_triplets = triangle_triplets + higher * (degrees - higher)
    return {
        "triangle_triplet_count": triangle_triplets.sum(),
        "rectangle_triplet_count": rectangle_triplets.sum(),
        "maximum_triangle_triplets": triangle_triplets.max(initial=0),
        "maximum_rectangle_triplets": rectangle_triplets.max(initial=0),
    }


@kernel
def _count_higher(start: int, end: int, offsets: ndarray, targets: ndarray, degrees: ndarray, higher: ndarray) -> None:
    for vertex in range(start, end):
        count = 0
        for edge in range(offsets[vertex], offsets[vertex + 1]):
            other = targets[edge]
            count += degrees[other] + (other > vertex) > degrees[vertex]
        higher[vertex] = count
