"""PageRank on MPI ranks: the time of its supersteps against the threaded kernel, and each rank's memory.

    python benchmarks/cluster.py [--edges 10000000] [--rounds 20] [--repeats 3]

A time is the best of the repeats, less that of a run with no rounds, so it leaves out starting and loading. A rank's
memory for the graph is the peak of what it allocates while it loads its fragment and runs PageRank. Its resident size
is shown too, but includes Python and the compiler.
"""

import argparse
import math
import os
import platform
import re
import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from graphs import rmat

import gql
from gql.pie.part import Part
from gql.procedures._distributed.pagerank import SPREAD
from gql.procedures.centrality.pagerank import pagerank

CALL = "MATCH (a)-[e]->(b) CALL {}((a)-[e]->(b){})"
MOST_SLOWDOWN, MOST_MEMORY_SHARE = 3.0, 0.4


def load(session: gql.Session, edge_count: int) -> None:
    graph = rmat(max(round(math.log2(edge_count / 16)), 4), edge_factor=24)
    edges = pa.table({"source": graph.sources[:edge_count], "target": graph.targets[:edge_count]})
    session.execute("LOAD EDGE link FROM $edges (create_vertices = true)", {"edges": edges})


def on_ranks(session: gql.Session, workers: int, rounds: int) -> dict[str, float]:
    began = time.perf_counter()
    session.execute(CALL.format("pagerank", f", 0.85, {rounds}, tolerance => 0, engine => 'mpi', workers => {workers}"))
    cutting = time.perf_counter() - began
    session.job().result()
    whole = time.perf_counter() - began
    shown = session.execute("SHOW JOB LAST")
    found = re.search(r"computed for ([\d.]+) s, in at most ([\d.]+) MiB", shown.rows[0][shown.columns.index("note")])
    assert found is not None
    return {"seconds": float(found[1]), "memory": float(found[2]), "cutting": cutting, "whole": whole}


def threaded(session: gql.Session, rounds: int, repeats: int) -> tuple[float, np.ndarray]:
    """The time of the rounds, and the ranks that they give."""
    seconds: dict[int, list[float]] = {0: [], rounds: []}

    @gql.procedure
    def timed(graph: gql.Subgraph) -> np.ndarray:
        print(f"{graph.vertex_count:,} vertices, {graph.edge_count:,} edges, {rounds} rounds")
        for count in [0, rounds] * (repeats + 1):
            began = time.perf_counter()
            ranks = pagerank(graph, max_round=count, tolerance=0)
            seconds[count].append(time.perf_counter() - began)
        return ranks

    session.register(timed)
    result = session.execute(CALL.format("timed", "") + " YIELD result RETURN result")
    return min(seconds[rounds]) - min(seconds[0]), result.to_arrow()["result"].to_numpy()


def graph_memory(session: gql.Session, workers: int) -> float:
    """In MiB, of the rank that needs most."""
    arguments = {"delta": 0.85, "tolerance": 0.0, "max_round": 2}

    def task(part: Part, _: object) -> dict[str, np.ndarray]:
        SPREAD.task(part, arguments)  # loads the kernels, which is no part of the graph
        tracemalloc.start()
        SPREAD.task(Part(part.layout, part.transport), arguments)
        return {"result": np.full(part.inner_count, tracemalloc.get_traced_memory()[1] / 2**20)}

    session.register(replace(gql.procedure(name="traced")(lambda graph: None), spread=replace(SPREAD, task=task)))
    call = CALL.format("traced", f", engine => 'mpi', workers => {workers}")
    return session.execute(call + " YIELD result RETURN max(result)").scalar()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--edges", type=int, default=10_000_000)
    parser.add_argument("--rounds", type=int, default=20)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print(f"one machine: {platform.machine()}, {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as folder, gql.connect(Path(folder, "db"), threads=2) as session:
        load(session, options.edges)
        kernel, expected = threaded(session, options.rounds, options.repeats)
        setup = min(on_ranks(session, 2, 0)["seconds"] for _ in range(options.repeats))
        best = min(
            (on_ranks(session, 2, options.rounds) for _ in range(options.repeats)), key=lambda run: run["seconds"]
        )
        np.testing.assert_allclose(session.job().result().to_arrow()["result"].to_numpy(), expected, rtol=1e-9)
        one, four = (graph_memory(session, workers) for workers in (1, 4))
        resident = [on_ranks(session, workers, options.rounds)["memory"] for workers in (1, 4)]
    supersteps = best["seconds"] - setup
    slowdown = supersteps / kernel
    print(f"rounds, kernel on 2 threads    {kernel:8.3f} s")
    print(f"supersteps, 2 ranks            {supersteps:8.3f} s    {slowdown:.2f} times; at most {MOST_SLOWDOWN:g}")
    print(f"cutting into fragments         {best['cutting']:8.3f} s")
    print(f"whole job, 2 ranks             {best['whole']:8.3f} s")
    print(f"memory for the graph, 1 rank   {one:8.1f} MiB")
    print(f"the largest of 4 ranks         {four:8.1f} MiB  {four / one:.0%}; at most {MOST_MEMORY_SHARE:.0%}")
    print(f"resident size, 1 rank          {resident[0]:8.1f} MiB")
    print(f"the largest of 4 ranks         {resident[1]:8.1f} MiB")


if __name__ == "__main__":
    main()
