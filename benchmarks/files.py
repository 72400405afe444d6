"""From a file to an answer without loading it, and the ways of loading against each other and the bare engine."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import duckdb
import networkit as nk
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import shop
from contests import ROUNDS, networkit_pagerank, scipy_pagerank
from graphs import rmat
from measure import best_time, duration, failures, headline, once, table, verdict
from pyarrow import parquet
from queries import in_duckdb, in_gql, in_ladybug
from scipy import sparse

import gql

# Each gives the number of vertices, and the ends of the edges as numbers.
_Numbered = tuple[int, np.ndarray, np.ndarray]


def _by_pandas(path: Path) -> _Numbered:
    frame = pd.read_parquet(path, columns=["s", "t"])
    codes, keys = pd.factorize(pd.concat([frame["s"], frame["t"]]))
    return len(keys), codes[: len(frame)], codes[len(frame) :]


def _by_polars(path: Path) -> _Numbered:
    frame = pl.read_parquet(path, columns=["s", "t"])
    if frame["s"].dtype == pl.Int64:  # who knows that the keys are dense takes them as they are
        return max(frame.max().row(0)) + 1, frame["s"].to_numpy(), frame["t"].to_numpy()
    keys = pl.concat([frame["s"].unique(), frame["t"].unique()]).unique()
    numbered = frame.select(pl.all().cast(pl.Enum(keys)).to_physical())
    return len(keys), numbered["s"].to_numpy(), numbered["t"].to_numpy()


def _by_duckdb(threads: int, path: Path) -> _Numbered:
    with duckdb.connect(config={"threads": threads}) as own:
        own.read_parquet(str(path)).create_view("e")
        own.execute("SET enable_progress_bar = false")
        distinct = "SELECT s k FROM e UNION SELECT t FROM e"
        own.execute(f"CREATE TABLE v AS SELECT k, (row_number() OVER () - 1)::INT n FROM ({distinct})")
        found = own.execute("SELECT a.n s, b.n t FROM e JOIN v a ON s = a.k JOIN v b ON t = b.k").fetchnumpy()
        return own.execute("SELECT count(*) FROM v").fetchall()[0][0], found["s"], found["t"]


def _by_scipy(count: int, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    ends = sources.astype(np.int32, copy=False), targets.astype(np.int32, copy=False)
    return scipy_pagerank(sparse.csr_array((np.ones(len(sources)), ends), shape=(count, count)), None)


def _by_networkit(count: int, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    graph = nk.GraphFromCoo((sources.astype(np.uint64), targets.astype(np.uint64)), n=count, directed=True)
    return np.array(networkit_pagerank(graph, 0).scores())


def _fastest(ways: dict[str, Callable], *arguments) -> tuple[str, float, object]:
    timed = {name: best_time(way, lambda: arguments, least_runs=2) for name, way in ways.items()}
    best = min(timed, key=lambda name: timed[name][0])
    return best, *timed[best]


def _straight(folder: Path, edges: pa.Table, threads: int) -> Iterator[list[str]]:
    nk.setNumberOfThreads(threads)
    query = f"""LOAD FROM $f AS r CALL pagerank((:v {{id: r.s}})-->(:v {{id: r.t}}),
        max_round => {ROUNDS}, tolerance => 0) YIELD id, result"""
    spelt = {name: pc.binary_join_element_wise("account-", edges[name].cast(pa.string()), "") for name in "st"}
    for keys, rows in {"integer": edges, "text": pa.table(spelt | {"w": edges["w"]})}.items():
        parquet.write_table(rows, path := folder / f"{keys}.parquet")
        with gql.connect(threads=threads) as session:
            ours, found = best_time(lambda f=path: session.execute(query, {"f": f}).to_arrow(), least_runs=3)
        readers = {"pandas": _by_pandas, "Polars": _by_polars, "DuckDB": partial(_by_duckdb, threads)}
        reader, reading, numbered = _fastest(readers, path)
        library, ranking, expected = _fastest({"SciPy": _by_scipy, "NetworKit": _by_networkit}, *numbered)
        if not np.allclose(np.sort(found["result"]), np.sort(expected), rtol=1e-6, atol=0):
            failures.append(f"PageRank differs with {keys} keys.")
        name, theirs = f"From Parquet to PageRank, 8M edges with {keys} keys", reading + ranking
        headline(name, f"{reader} and {library}", theirs / ours)
        yield [name, duration(ours), f"{reader} and {library}", duration(theirs), *verdict(theirs / ours, 1.5)]


def _loading(folder: Path, edges: pa.Table, threads: int) -> Iterator[list[str]]:
    parquet.write_table(edges, first := folder / "first.parquet")
    weights = edges["w"].to_numpy() + (np.arange(len(edges)) % 100 == 0)
    parquet.write_table(edges.set_column(2, "w", pa.array(weights)), second := folder / "second.parquet")
    load, total = "LOAD EDGE e FROM $f (source = 's', target = 't'{})", "MATCH ()-[e]->() RETURN count(*), sum(e.w)"
    merge = "LOAD FROM $f AS r MERGE (:v {id: r.s})-[:e {w: r.w}]->(:v {id: r.t})"

    def timed(database: str, text: str, file: Path, expected: float) -> float:
        with gql.connect(folder / database, threads=threads) as session:
            seconds = once(lambda: session.execute(text, {"f": file}))
            if session.execute(total).rows != [(len(edges), expected)]:
                failures.append(f"{text} stored other edges.")
        return seconds

    plain = timed("plain", load.format(""), first, pc.sum(edges["w"]).as_py())
    schema = "CREATE VERTEX v(PRIMARY KEY id INT); CREATE EDGE e(w DOUBLE, FROM v TO v);"
    merged = timed("merged", schema + merge, first, pc.sum(edges["w"]).as_py())
    again = timed("plain", load.format(", on_conflict = 'update'"), second, weights.sum())
    for name, ours, target in (
        ("`LOAD FROM … MERGE`, 8M edges", merged, 3),
        ("Loading them again, with 1% changed", again, 1),
    ):
        headline(name, "gql's first `LOAD`", plain / ours)
        yield [name, duration(ours), "the first LOAD", duration(plain), *verdict(ours / plain, target, at_most=True)]


def _shop(folder: Path, threads: int) -> Iterator[list[str]]:
    tables = shop.tables()
    with gql.connect(folder / "own", threads=threads) as session:
        ours = once(lambda: in_gql(session, tables))
    bare = once(lambda: in_ladybug(folder / "bare", tables, threads))
    duck = once(lambda: in_duckdb(folder / "duck", tables, threads))
    headline("Loading the shop", "Ladybug's `COPY`", bare / ours)
    headline("Loading the shop as tables", "DuckDB", duck / ours)
    yield ["Loading the shop", duration(ours), "Ladybug's COPY", duration(bare), *verdict(bare / ours, 1)]
    yield ["Loading the shop", duration(ours), "DuckDB", duration(duck), f"{duck / ours:.3g}×", ""]


def run(threads: int, wanted: str = "") -> None:
    def rows() -> Iterator[list[str]]:
        graph = rmat(19)
        edges = pa.table({"s": graph.sources, "t": graph.targets, "w": graph.weights})
        parts = {"straight": partial(_straight, edges=edges), "loading": partial(_loading, edges=edges), "shop": _shop}
        for name, part in parts.items():
            if wanted in name:
                with tempfile.TemporaryDirectory() as folder:
                    yield from part(Path(folder), threads=threads)

    table(["Work", "gql", "Against", "Its time", "Ratio", "Target"], rows())
