"""PageRank on MPI ranks: the time of its supersteps against the threaded kernel.

A time is the best of the repeats, less that of a run with no rounds, so it leaves out starting and loading.
"""

import re
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
from graphs import rmat
from measure import duration, table, verdict

import gql
from gql.procedures.centrality.pagerank import pagerank

CALL = "MATCH (a)-[e]->(b) CALL {}((a)-[e]->(b){})"
ROUNDS, REPEATS = 20, 3


def on_ranks(session: gql.Session, workers: int, rounds: int) -> dict[str, float]:
    began = time.perf_counter()
    session.execute(CALL.format("pagerank", f", 0.85, {rounds}, tolerance => 0, engine => 'mpi', workers => {workers}"))
    session.job().result()
    whole = time.perf_counter() - began
    shown = session.execute("SHOW JOB LAST")
    found = re.search(r"computed for ([\d.]+) s", shown.rows[0][shown.columns.index("note")])
    assert found is not None
    return {"seconds": float(found[1]), "whole": whole}


def threaded(session: gql.Session, rounds: int, repeats: int) -> tuple[float, np.ndarray]:
    """The time of the rounds, and the ranks that they give."""
    seconds: dict[int, list[float]] = {0: [], rounds: []}

    @gql.procedure
    def timed(graph: gql.Subgraph) -> np.ndarray:
        for count in [0, rounds] * (repeats + 1):
            began = time.perf_counter()
            ranks = pagerank(graph, max_round=count, tolerance=0)
            seconds[count].append(time.perf_counter() - began)
        return ranks

    session.register(timed)
    result = session.execute(CALL.format("timed", "") + " YIELD result RETURN result")
    return min(seconds[rounds]) - min(seconds[0]), result.to_arrow()["result"].to_numpy()


def run(threads: int, wanted: str = "") -> None:
    with tempfile.TemporaryDirectory() as folder, gql.connect(Path(folder, "db"), threads=threads) as session:
        graph = rmat(19, 20)
        edges = pa.table({"source": graph.sources, "target": graph.targets})
        session.execute("LOAD EDGE link FROM $edges", {"edges": edges})
        kernel, expected = threaded(session, ROUNDS, REPEATS)
        setup = min(on_ranks(session, 2, 0)["seconds"] for _ in range(REPEATS))
        best = min((on_ranks(session, 2, ROUNDS) for _ in range(REPEATS)), key=lambda each: each["seconds"])
        np.testing.assert_allclose(session.job().result().to_arrow()["result"].to_numpy(), expected, rtol=1e-9)
    supersteps = best["seconds"] - setup
    times = [duration(supersteps), duration(kernel), *verdict(supersteps / kernel, 3, at_most=True)]
    rows = [
        ["Supersteps on 2 ranks, against the threaded kernel's rounds", *times],
        ["The whole job on 2 ranks, with cutting and starting", duration(best["whole"]), "", "", ""],
    ]
    table(["R-MAT 19", "Measured", "Against", "Ratio", "Target"], rows)
