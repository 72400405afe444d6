"""The triad census of Holland and Leinhardt."""

import math
from itertools import combinations_with_replacement, permutations

import pyarrow as pa

from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.figures import pairs_among
from gql.procedures.clustering._arrows import BOTH, arrow_counts, find_arrows
from gql.procedures.clustering._triangles import triangles_by_shape
from gql.procedures.definition import Columns, procedure

_EDGES = {
    "003": "", "012": "ab", "102": "ab ba", "021D": "ba bc", "021U": "ab cb", "021C": "ab bc",
    "111D": "ab ba cb", "111U": "ab ba bc", "030T": "ab bc ac", "030C": "ab bc ca", "201": "ab ba bc cb",
    "120D": "ba bc ac ca", "120U": "ab cb ac ca", "120C": "ab bc ac ca", "210": "ab bc cb ac ca",
    "300": "ab ba bc cb ac ca",
}  # fmt: skip
_BITS = {"ab": 32, "ba": 16, "ac": 8, "ca": 4, "bc": 2, "cb": 1}
_TRIAD_OF_SHAPE = {
    sum(_BITS[edge] for edge in edges.translate(str.maketrans("abc", "".join(corners))).split()): triad
    for triad, edges in _EDGES.items()
    for corners in permutations("abc")
}
_UNDIRECTED = {"03": "003", "12": "102", "21": "201", "30": "300"}


@procedure(columns=("triad", "count"))
def triadic_census(graph: Subgraph) -> Columns:
    """How many sets of three vertices are linked in each possible way.

    A directed pattern gives 16 rows. The digits of `triad` count the pairs that are linked both ways, one way and not
    at all; a letter tells apart down, up, cyclic and transitive: 003, 012, 102, 021D, 021U, 021C, 111D, 111U, 030T,
    030C, 201, 120D, 120U, 120C, 210, 300. An undirected pattern gives 03, 12, 21 and 30, for none to three edges.

    Beyond some 3.8 million vertices, the count of unlinked sets does not fit a 64-bit integer. It is then NULL, and a
    warning gives its value.

    Edges: directed or not as the pattern is. Weights and loops are ignored, and parallel edges count once.

    Cost: that of `triangles`.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL triadic_census((a)-[e]->(b)) YIELD triad, count
        WHERE count > 0 RETURN triad, count
    """
    counts = _census(graph)
    if not graph.directed:
        counts = {name: counts[triad] for name, triad in _UNDIRECTED.items()}
    for triad, count in counts.items():
        if count >= 2**63:
            control.warn(f"the count of triad {triad} is {count}, too large for a 64-bit integer, and is given as NULL")
    fitting = [count if count < 2**63 else None for count in counts.values()]
    return {"triad": list(counts), "count": pa.array(fitting, pa.int64())}


def _census(graph: Subgraph) -> dict[str, int]:
    """Only triangles are searched for. Each sparser triad follows from degrees, less what the denser ones contain."""
    rows, vertex_count = graph.simple_undirected, graph.vertex_count
    arrows = find_arrows(graph, rows)
    neighbours = arrow_counts(rows, arrows)
    counts = dict.fromkeys(_EDGES, 0)
    for one, other in combinations_with_replacement(neighbours, 2):
        triplets = pairs_among(neighbours[one]) if one == other else neighbours[one] * neighbours[other]
        counts[_TRIAD_OF_SHAPE[one << 4 | other << 2]] += int(triplets.sum())
    for shape, count in enumerate(triangles_by_shape(rows, arrows).tolist()):
        counts[_TRIAD_OF_SHAPE[shape]] += count
        for side in (4, 2, 0):
            counts[_TRIAD_OF_SHAPE[shape & ~(BOTH << side)]] -= count
    mutual_pairs = int(neighbours[BOTH].sum()) // 2
    for triad, digit, pairs in (("102", 0, mutual_pairs), ("012", 1, len(rows.targets) // 2 - mutual_pairs)):
        counts[triad] = pairs * (vertex_count - 2) - sum(int(name[digit]) * count for name, count in counts.items())
    counts["003"] = math.comb(vertex_count, 3) - sum(counts.values())
    return counts
