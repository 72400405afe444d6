"""Condenses a graph by the values of its vertices and edges."""

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.labels import encoded
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import EdgeValues, VertexValues

_KEY_LIMIT = 2**64


@procedure(columns=("kind", "source", "target", "value", "count"))
def summarization(graph: Subgraph, vertex_value: VertexValues, edge_value: EdgeValues | None = None) -> Columns:
    """The graph condensed to one vertex per `vertex_value`, and one edge per pair of groups and `edge_value`.

    A row of kind `'vertex'` has a group's value in `source` and its size in `count`. A row of kind `'edge'` counts the
    edges from the group `source` to the group `target` whose `edge_value` is `value`; without `edge_value` that is
    NULL. Vertex rows come first, and both kinds are sorted by their values. NULL, with NaN, forms a group of its own
    and sorts last.

    Edges: direction is followed; in an undirected pattern each edge counts once, from the lesser group to the greater.
    Parallel edges each count, and edges within a group, loops too, run from that group to itself.

    Cost: O(n log n + m log m).

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL summarization((a)-[e]->(b), a.team, e.since >= 2020)
        YIELD kind, source, target, value, count RETURN kind, source, target, value, count
    """
    rows = graph.edges
    groups = encoded(vertex_value, "vertex_value")
    values = encoded(pa.nulls(graph.edge_count, pa.string()) if edge_value is None else edge_value, "edge_value")
    control.checkpoint(0.2)
    sources, targets = np.repeat(groups.codes, rows.degrees()), groups.codes[rows.targets]
    if not graph.directed:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    group_count = groups.missing + 1
    control.checkpoint(0.3)
    pairs, edge_codes, counts = _count(sources.astype(np.uint64) * group_count + targets, values.codes)
    control.checkpoint(0.8)
    sources, targets = np.divmod(pairs, group_count)
    sizes = np.bincount(groups.codes)
    return {
        "kind": pa.array(["vertex", "edge"]).take(np.repeat(np.arange(2, dtype=np.uint8), [len(sizes), len(counts)])),
        "source": groups.column(np.concatenate([np.arange(len(sizes), dtype=np.uint64), sources])),
        "target": groups.column(np.concatenate([np.full(len(sizes), groups.missing, np.uint64), targets])),
        "value": values.column(np.concatenate([np.full(len(sizes), values.missing, np.uint64), edge_codes])),
        "count": np.concatenate([sizes, counts]),
    }


def _count(pairs: ndarray, codes: ndarray) -> tuple[ndarray, ndarray, ndarray]:
    """The distinct (pair, code) in order, and how often each occurs. Both are packed in one key, which sorts fast."""
    code_count = int(codes.max(initial=0)) + 1
    distinct = None
    if (int(pairs.max(initial=0)) + 1) * code_count > _KEY_LIMIT:
        distinct, pairs = np.unique(pairs, return_inverse=True)
    keys = pairs.astype(np.uint64, copy=False) * code_count + codes
    control.checkpoint()
    keys, counts = np.unique(keys, return_counts=True)
    pairs, codes = np.divmod(keys, code_count)
    return pairs if distinct is None else distinct[pairs], codes, counts
