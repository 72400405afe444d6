"""The result of every procedure that lists paths."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Adjacency, Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.parallel import balanced_chunks, run_chunks
from gql.graph.rows import find_edge, running_total
from gql.graph.subgraph import Subgraph
from gql.procedures.definition import Columns
from gql.procedures.paths._distances import UNREACHABLE_DISTANCE

PATH_COLUMNS = ("path", "edges", "hops", "cost")
# Each block has the number of vertices in each of some paths, and those vertices. It may be overwritten by the next.
Blocks = Iterable[tuple[ndarray, ndarray]]

# At the peak, while the blocks in which paths were found are joined.
BYTES_PER_VERTEX = 12
_BYTES_PER_PATH = 44


class PathArrays(NamedTuple):
    """Path i is `vertices[offsets[i]:offsets[i + 1]]`. `types` has a code for each step of each path."""

    offsets: ndarray
    vertices: ndarray
    types: ndarray
    costs: ndarray


def require_path_memory(paths: int, vertices: float, remedy: str) -> None:
    control.require_memory(_BYTES_PER_PATH * paths + BYTES_PER_VERTEX * vertices, "the paths", remedy)


def list_paths(graph: Subgraph, rows: Adjacency, blocks: Blocks, remedy: str) -> Columns:
    """Gather paths, within memory_limit. Each step takes the lightest edge in `rows`."""
    offsets, vertices = _joined(blocks, remedy)
    costs = np.diff(offsets) - 1.0
    paths = PathArrays(offsets, vertices, np.zeros(len(vertices) - len(costs), np.uint16), costs)
    if rows.weights is not None or rows.types is not None:
        run_chunks(_look_up_edges, balanced_chunks(offsets), csr_of(rows), rows.weights, rows.types, paths)
    return path_columns(graph, paths)


def list_whole_paths(graph: Subgraph, rows: Adjacency, paths: list[ndarray]) -> Columns:
    blocks = [(np.array(list(map(len, paths))), np.concatenate(paths))] if paths else []
    return list_paths(graph, rows, blocks, "give a limit")


def _joined(blocks: Blocks, remedy: str) -> tuple[ndarray, ndarray]:
    all_lengths, all_vertices = [np.empty(0, np.uint32)], [np.empty(0, np.uint32)]
    path_count = vertex_count = 0
    for lengths, vertices in blocks:
        if len(lengths):
            path_count, vertex_count = path_count + len(lengths), vertex_count + len(vertices)
            require_path_memory(path_count, vertex_count, remedy)
            all_lengths.append(lengths.astype(np.uint32))
            all_vertices.append(vertices.astype(np.uint32))
    return running_total(np.concatenate(all_lengths)), np.concatenate(all_vertices)


def path_columns(graph: Subgraph, paths: PathArrays) -> Columns:
    offsets, vertices, types, costs = paths
    step_offsets = offsets - np.arange(len(offsets))
    steps = pa.DictionaryArray.from_arrays(types, pa.array(graph.edge_types, pa.string()))
    return {
        "path": graph.vertex_lists(offsets, vertices),
        "edges": pa.LargeListArray.from_arrays(step_offsets, steps),
        "hops": np.diff(step_offsets),
        "cost": np.minimum(costs, UNREACHABLE_DISTANCE, out=costs),
    }


@kernel
def _look_up_edges(
    start: int, end: int, rows: Csr, weights: ndarray | None, types: ndarray | None, paths: PathArrays
) -> None:
    offsets, targets = rows
    path_offsets, vertices, step_types, costs = paths
    for path in range(start, end):
        cost = 0.0
        for place in range(path_offsets[path], path_offsets[path + 1] - 1):
            edge = find_edge(offsets, targets, vertices[place], vertices[place + 1])
            cost += 1.0 if weights is None else weights[edge]
            if types is not None:
                step_types[place - path] = types[edge]
        costs[path] = cost
