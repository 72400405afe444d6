"""Memory: what a cached subgraph holds, the peak while it is built, and one very large graph. Linux only."""

import multiprocessing
import re
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pyarrow as pa
from graphs import rmat
from measure import duration, once, table, verdict
from pyarrow import csv
from stored import SCHEMA, database

import gql

_CALL = "MATCH (a:v)-[e:e]->(b:v) CALL"
_PAGERANK = "pagerank((a)-[e]->(b), 0.85, 20, tolerance => 0) YIELD result RETURN count(*)"


def _apart(function, *arguments):
    """In a process of its own, whose memory holds nothing else."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(function, *arguments).result()


def _resident(field: str) -> int:
    return 1024 * int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1])


def _reset_peak() -> None:
    Path("/proc/self/clear_refs").write_text("5")


@gql.procedure(columns=["bytes", "edges"])
def held(graph):
    """With the vertices' names, which any result spells out, and the cache's reference to each stored vertex."""
    return {"bytes": 8 * len(graph.vertices.names) + graph.nbytes, "edges": graph.edge_count}


def _bytes_per_edge(folder: str, threads: int) -> list[float]:
    with gql.connect(folder, threads=threads) as session:
        session.register(held)
        # This loads the compiled code, and has the engine read every edge into its own cache.
        session.execute(f"MATCH (a:v)-[e:e]->(b:v) WHERE e.w < 2 CALL {_PAGERANK}")
        _reset_peak()
        before = _resident("VmRSS")
        ((size, edges),) = session.execute(f"{_CALL} held((a)-[e]->(b)) YIELD bytes, edges")
        sizes = [_resident("VmHWM") - before, size]
        for call in ("core_number((a)-[e]->(b))", "bfs((a)-[e]->(b), 0)"):
            session.execute(f"{_CALL} {call} YIELD result RETURN count(*)")
            sizes.append(session.execute(f"{_CALL} held((a)-[e]->(b)) YIELD bytes").scalar())
    return [size / edges for size in sizes]


def run(threads: int, wanted: str = "") -> None:
    with tempfile.TemporaryDirectory() as folder:
        database(rmat(19), folder, threads=threads).close()
        sizes = _apart(_bytes_per_edge, folder, threads)
    names = ["The peak while building it, above the engine's own", "The cached subgraph, as PageRank needs it"]
    names += ["…with the undirected form, as for core numbers", "…and then with the forward form, as for BFS"]
    rows = (
        [name, *verdict(size, most, at_most=True, unit=" B")]
        for name, size, most in zip(names, sizes, (40, 12, 12, 12), strict=True)
    )
    table(["R-MAT 19, unweighted", "Per edge", "Target"], rows)


def _write_large(folder: str) -> int:
    edges = rmat(22, 25)
    csv.write_csv(pa.table({"k": range(edges.vertex_count)}), f"{folder}/v.csv")
    csv.write_csv(pa.table({"source": edges.sources, "target": edges.targets}), f"{folder}/e.csv")
    return len(edges.sources)


def _timed(folder: str, threads: int, texts: list[str]) -> list[tuple[float, int]]:
    figures = []
    with gql.connect(f"{folder}/database", threads=threads) as session:
        for text in texts:
            _reset_peak()
            seconds = once(lambda text=text: session.execute(text, {"v": f"{folder}/v.csv", "e": f"{folder}/e.csv"}))
            figures.append((seconds, _resident("VmHWM")))
    return figures


def run_large(threads: int, wanted: str = "") -> None:
    def rows() -> Iterator[list[str]]:
        with tempfile.TemporaryDirectory() as folder:
            count = _apart(_write_large, folder)
            figures = _apart(_timed, folder, threads, [f"{SCHEMA}; LOAD VERTEX v FROM $v; LOAD EDGE e FROM $e"])
            figures += _apart(_timed, folder, threads, [f"{_CALL} {_PAGERANK}"] * 2)
        names = [f"LOAD of {count:,} edges from CSV", "The PageRank statement, in a new process", "…repeated"]
        for name, (seconds, peak) in zip(names, figures, strict=True):
            yield [name, duration(seconds), f"{peak / 2**30:.1f} GiB"]

    table(["R-MAT 22", "Time", "Peak memory of the process"], rows())
