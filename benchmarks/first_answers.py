"""From the shop's Parquet files to the first answer of each query, against DuckDB. Each side has a fresh process."""

import multiprocessing
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import duckdb
import pyarrow.parquet as pq
import shop
from measure import duration, failures, headline, table, verdict

import gql

_PARAMETERS = {"me": 700, "least": 100}
_RUNS = 3


class Outcome(NamedTuple):
    load_seconds: float
    # With the load, and with closing the database.
    total_seconds: float
    file_bytes: int
    answers: list[list[tuple]]


def _answers(run: Callable[[str, dict], list], texts: list[str]) -> list[list[tuple]]:
    used = ({name: value for name, value in _PARAMETERS.items() if f"${name}" in text} for text in texts)
    return [list(map(tuple, run(text, own))) for text, own in zip(texts, used, strict=True)]


def _in_gql(files: Path, folder: Path, threads: int) -> Outcome:
    start = time.perf_counter()
    with gql.connect(folder, threads=threads) as session:
        for name in (*shop.SIZES, *shop.ENDS):
            ends = "(from_type = '{}', to_type = '{}')".format(*shop.ENDS[name]) if name in shop.ENDS else ""
            text = f"LOAD {'EDGE' if ends else 'VERTEX'} {name} FROM $file {ends}"
            session.execute(text, {"file": files / f"{name}.parquet"})
        loaded = time.perf_counter()
        answers = _answers(lambda text, own: session.execute(text, own).rows, [each.gql for each in shop.QUERIES])
    size = sum(each.stat().st_size for each in folder.glob("graphs/*"))
    return Outcome(loaded - start, time.perf_counter() - start, size, answers)


def _in_duckdb(files: Path, folder: Path, threads: int) -> Outcome:
    start = time.perf_counter()
    with duckdb.connect(path := folder / "shop.duckdb", config={"threads": threads}) as connection:
        for name in (*shop.SIZES, *shop.ENDS):
            connection.read_parquet(str(files / f"{name}.parquet")).create(name)
        loaded = time.perf_counter()
        texts = [each.sql for each in shop.QUERIES]
        answers = _answers(lambda text, own: connection.execute(text, own).fetchall(), texts)
    return Outcome(loaded - start, time.perf_counter() - start, path.stat().st_size, answers)


def _in_fresh_process(side: Callable[[Path, Path, int], Outcome], files: Path, threads: int) -> Outcome:
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process,
    ):
        return process.submit(side, files, Path(folder), threads).result()


def run(threads: int, _wanted: str = "") -> None:
    with tempfile.TemporaryDirectory() as files:
        for name, rows in shop.tables().items():
            pq.write_table(rows, Path(files, f"{name}.parquet"))
        runs = [[_in_fresh_process(side, Path(files), threads) for side in (_in_gql, _in_duckdb)] for _ in range(_RUNS)]
    own, peer = (min(side, key=lambda each: each.total_seconds) for side in zip(*runs, strict=True))
    if own.answers != peer.answers:
        failures.append("The first answers differ")
    speed_up = peer.total_seconds / own.total_seconds
    headline("From the shop's files to its first ten answers", "DuckDB", speed_up)
    loads, totals = (own.load_seconds, peer.load_seconds), (own.total_seconds, peer.total_seconds)
    sizes = [f"{each.file_bytes / 1e6:.0f} MB" for each in (own, peer)]
    table(
        ["Measure", "gql", "DuckDB", "Ratio", "Target"],
        [
            ["Speed of the load", *map(duration, loads), f"{loads[1] / loads[0]:.2g}×", ""],
            ["Speed from files to answers", *map(duration, totals), *verdict(speed_up, 1)],
            ["Size of the graph's file", *sizes, *verdict(own.file_bytes / peer.file_bytes, 2, at_most=True)],
        ],
    )
