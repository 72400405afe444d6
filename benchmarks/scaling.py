"""Every procedure on about 1M and 10M edges: how its time grows, and how soon it stops when told to."""

import threading
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
from graphs import EdgeList, only, rmat
from measure import duration, table
from stored import subgraph_maker

import gql
from gql.graph.control import Control
from gql.procedures.definition import Procedure
from gql.procedures.parameters import Kind
from gql.procedures.registry import built_ins

# What takes longer than this on the small graph is not near-linear, and is only stopped on the large one.
_PATIENCE, _PATIENCE_ON_LARGE, _STOP_AFTER = 1.5, 30, 1
_SHAPES = dict.fromkeys(("topological_sort", "longest_path"), "acyclic")
_SHAPES |= dict.fromkeys(("lpa_u2i", "bipartite_matching"), "bipartite")
_CHOSEN = {"limit": 100_000, "vertices": "0,v;1,v;2,v", "edges": "0,1,e;1,2,e;2,0,e", "alpha": 1e-4}


def _arguments(procedure: Procedure, edges: EdgeList) -> dict:
    busiest = np.argsort(-np.bincount(edges.sources))[:10]
    ends = iter(busiest.tolist())
    by_kind = {Kind.INTEGER: 3, Kind.NUMBER: 2.0, Kind.COUNT_OR_VERTEX_SET: 10, Kind.VERTEX_SEQUENCE: busiest}
    by_kind |= {Kind.VERTEX_SET: np.sort(busiest).astype(np.uint32), Kind.WEIGHT: True, Kind.SIGNED_WEIGHT: True}
    by_kind[Kind.VERTEX_VALUES] = pa.array(np.arange(edges.vertex_count) % 10)
    by_kind[Kind.EDGE_VALUES] = pa.array(edges.weights)
    numbers = np.random.default_rng(1).normal(size=4 * edges.vertex_count)
    chosen = _CHOSEN | {"vectors": pa.FixedSizeListArray.from_arrays(numbers, 4)}
    return {
        each.name: chosen.get(each.name)
        or (next(ends) if each.kind in (Kind.VERTEX, Kind.ANY_VERTEX) else by_kind[each.kind])
        for each in procedure.parameters
        if each.required or each.name in _CHOSEN
    }


def _attempt(
    procedure: Procedure, subgraph, arguments: dict, threads: int, patience: float
) -> tuple[float | None, str]:
    """The time if it finished, and the outcome in words."""
    control = Control(threads, memory_limit=8 * 2**30)
    timer, start = threading.Timer(patience, control.stop), time.perf_counter()
    timer.start()
    try:
        with control.active():
            procedure.run(subgraph, arguments)
    except gql.Interrupted:
        return None, f"stopped in {duration(time.perf_counter() - start - patience)}"
    except gql.Error as error:
        return None, f"{type(error).__name__} in {duration(time.perf_counter() - start)}"
    finally:
        timer.cancel()
    return (seconds := time.perf_counter() - start), duration(seconds)


def _maker(edges: EdgeList, shape: str | None, weighted: bool):
    """Some procedures need a graph without cycles, or one between two types."""
    if shape == "acyclic":
        edges = only(edges, edges.sources < edges.targets)
    if shape == "bipartite":
        edges = replace(edges, vertex_count=2 * edges.vertex_count, targets=edges.targets + edges.vertex_count)
    return subgraph_maker(edges, directed=True, weighted=weighted, types="uv" if shape == "bipartite" else "v")


def _rows(threads: int, wanted: str) -> Iterator[list[str]]:
    graphs, makers = [rmat(8), rmat(16), rmat(19, 20)], {}
    for procedure in (each for each in built_ins() if wanted in each.name):
        weighted = any(
            each.kind in (Kind.WEIGHT, Kind.SIGNED_WEIGHT) and (each.required or not each.by_name_only)
            for each in procedure.parameters
        )
        shape = _SHAPES.get(procedure.name)
        if (weighted, shape) not in makers:
            makers[weighted, shape] = [_maker(each, shape, weighted) for each in graphs]
        outcomes: list = []
        for edges, make in zip(graphs, makers[weighted, shape], strict=True):  # the tiny graph gets it compiled
            patience = (
                _PATIENCE_ON_LARGE,
                _PATIENCE,
                _PATIENCE_ON_LARGE if outcomes and outcomes[-1][0] else _STOP_AFTER,
            )
            outcomes.append(_attempt(procedure, make(), _arguments(procedure, edges), threads, patience[len(outcomes)]))
        _, (small, small_text), (large, large_text) = outcomes
        yield [procedure.name, small_text, large_text, f"{large / small:.0f}×" if small and large else ""]


def run(threads: int, wanted: str = "") -> None:
    table(["Procedure", "1M edges", "10M edges", "Growth"], _rows(threads, wanted))
