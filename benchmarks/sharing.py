"""Many at once: lookups beside a busy writer, and private memory against `memory_limit`. Linux only."""

import multiprocessing
import re
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
from measure import headline, table, verdict
from pyarrow import csv, parquet

import gql

_VERTICES, _SECONDS, _LIMIT = 200_000, 4, 500 * 10**6
_SPAWN = multiprocessing.get_context("spawn")


def _keep_writing(folder: str, commits, is_over) -> None:
    with gql.connect(folder) as session:
        while not is_over.value:
            session.execute("MATCH (n:v {id: $k}) SET n.x = $k", {"k": commits.value * 7919 % _VERTICES})
            commits.value += 1


def _lookups_a_second(session: gql.Session, seconds: float) -> float:
    done, end = 0, time.perf_counter() + seconds
    while time.perf_counter() < end:
        session.execute("MATCH (n:v {id: $k}) RETURN n.x", {"k": done * 31 % _VERTICES}).scalar()
        done += 1
    return done / seconds


def _beside_a_writer(worker: Callable[..., threading.Thread], *, read_only: bool) -> list[str]:
    """The writer sets the very property that is read."""
    commits, is_over = _SPAWN.RawValue("q"), _SPAWN.RawValue("b")
    with tempfile.TemporaryDirectory() as folder:
        with gql.connect(folder) as session:
            rows = pa.table({"id": np.arange(_VERTICES), "x": np.zeros(_VERTICES, np.int64)})
            session.execute("LOAD VERTEX v FROM $rows", {"rows": rows})
        with gql.connect(folder, read_only=read_only) as session:
            _lookups_a_second(session, 1)
            alone = _lookups_a_second(session, _SECONDS / 2)
            (writer := worker(target=_keep_writing, args=(folder, commits, is_over))).start()
            while commits.value < 10:
                time.sleep(0.01)
            beside, written = _lookups_a_second(session, _SECONDS), commits.value / _SECONDS
            is_over.value = True
            writer.join()
    headline(f"Lookups beside a writing {'process' if read_only else 'thread'}", "Lookups alone", beside / alone)
    return [
        f"{beside:,.0f} a second, beside {written:,.0f} commits",
        f"{alone:,.0f} alone",
        *verdict(beside / alone, 0.5),
    ]


def _five_at_once(folder: Path) -> None:
    def sort(_: int) -> None:
        with gql.connect(folder / "db", memory_limit=_LIMIT) as session:
            text = "UNWIND range(1, 3000) AS a UNWIND range(1, 3000) AS b WITH a * b % 9973 AS c ORDER BY c"
            session.execute(f"{text} RETURN max(c)")

    with ThreadPoolExecutor(5) as threads:
        list(threads.map(sort, range(5)))


def _replace(session: gql.Session) -> None:
    """Ever larger, until it is refused."""
    with suppress(gql.LimitError):
        for rows in range(100, 10**6, 100):
            text = "UNWIND range(1, $rows) AS i RETURN sum(size(replace($text + toString(i), 'a', $new)))"
            session.execute(text, {"rows": 3 * rows, "text": "a" * 10_000, "new": "b" * 20})


def _many_types(session: gql.Session) -> None:
    for number in range(200):
        session.execute(f"CREATE VERTEX t{number}(PRIMARY KEY id INT, a STRING); INSERT (:t{number} {{id: 1}})")


_CASES: dict[str, Callable[[gql.Session, Path], object]] = {
    "Five sorts at once, each near the limit": lambda _, folder: _five_at_once(folder),
    "LOAD of 450 MB of long texts from Parquet": lambda own, folder: own.execute(
        f"LOAD VERTEX v FROM '{folder}/t.parquet'"
    ),
    "…from CSV, and reading them all": lambda own, folder: own.execute(
        f"LOAD VERTEX v FROM '{folder}/t.csv'; MATCH (n:v) RETURN sum(size(n.text))"
    ),
    "`replace()`, up to the size that is refused": lambda own, _: _replace(own),
    "200 types": lambda own, _: _many_types(own),
}


def _work(name: str, folder: Path, threads: int, idle) -> None:
    with gql.connect(folder / "db", threads=threads, memory_limit=_LIMIT) as session:
        session.execute("RETURN 1")
        idle.value = _private("self")
        _CASES[name](session, folder)


def _private(process: int | str | None) -> int:
    found = re.search(r"RssAnon:\s+(\d+)", Path(f"/proc/{process}/status").read_text())
    return 1024 * int(found[1]) if found else 0


def _peak(name: str, threads: int) -> list[str]:
    """In a process of its own, sampled every 2 ms."""
    with tempfile.TemporaryDirectory() as folder:
        texts = pa.DictionaryArray.from_arrays(np.arange(30_000) % 3, [letter * 15_000 for letter in "xyz"])
        rows = pa.table({"id": np.arange(30_000), "text": texts})
        parquet.write_table(rows, Path(folder, "t.parquet"), store_schema=False)
        if "CSV" in name:
            csv.write_csv(rows, Path(folder, "t.csv"))
        idle, peak = _SPAWN.RawValue("q"), 0
        (process := _SPAWN.Process(target=_work, args=(name, Path(folder), threads, idle))).start()
        while process.is_alive():
            peak = max(peak, _private(process.pid))
            time.sleep(0.002)
    assert process.exitcode == 0, name
    above = peak - idle.value
    return [f"{above / 10**6:.0f} MB", f"{_LIMIT / 10**6:.0f} MB", *verdict(above / _LIMIT, 1.5, at_most=True)]


def run(threads: int, wanted: str = "") -> None:
    def rows() -> Iterator[list[str]]:
        for name, worker in ("thread", threading.Thread), ("process", _SPAWN.Process):
            if wanted in (name := f"Lookups beside a writing {name}"):
                yield [name, *_beside_a_writer(worker, read_only=worker is _SPAWN.Process)]
        yield from ([name, *_peak(name, threads)] for name in _CASES if wanted in name)

    table(["Work", "Measured", "Against", "Ratio", "Target"], rows())
