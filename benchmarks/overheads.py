"""What the language costs over the bare engine, and what starting the command costs."""

import itertools
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import ladybug
import numpy as np
import pyarrow as pa
from graphs import rmat
from measure import best_time, duration, headline, once, table, verdict
from pyarrow import csv
from stored import SCHEMA

import gql

ROOT = Path(__file__).parent.parent
_HEADLINES = ("A SET by key", "A script of 10,000 edges, one statement each")


def _bare(folder: Path, threads: int):
    database = ladybug.Database(folder / "bare", buffer_pool_size=2**33, max_db_size=2**38, max_num_threads=threads)
    run = ladybug.Connection(database).execute
    run("CREATE NODE TABLE v(k INT64 PRIMARY KEY, x DOUBLE)")
    run("CREATE REL TABLE e(FROM v TO v, w DOUBLE)")
    return run


def _row(name: str, ours: float, theirs: float, target: float) -> list[str]:
    if name in _HEADLINES:
        headline(name, "Bare Ladybug", theirs / ours)
    return [name, duration(ours), duration(theirs), *verdict(ours / theirs, target, at_most=True)]


def _language(folder: Path, threads: int) -> Iterator[list[str]]:
    count, rng = 300_000, np.random.default_rng(1)
    vertices = pa.table({"k": np.arange(count), "x": rng.random(count)})
    bare = _bare(folder, threads)
    bare("COPY v FROM $t", {"t": vertices})
    with gql.connect(folder / "own", threads=threads) as session:
        session.execute(f"{SCHEMA}; LOAD VERTEX v FROM $t", {"t": vertices})
        keys, lookup = rng.integers(0, count, 2000).tolist(), "MATCH (n:v {k: $k}) RETURN n.x"
        ours, found = best_time(lambda: [session.execute(lookup, {"k": key}).rows[0][0] for key in keys])
        theirs, expected = best_time(lambda: [bare(lookup, {"k": key}).get_all()[0][0] for key in keys])
        assert found == expected
        yield _row("A lookup by key, with a parameter", ours / len(keys), theirs / len(keys), 2)

        for name, text, first in (
            ("A SET by key", "MATCH (n:v {k: $k}) SET n.x = 0.5", 0),
            ("A SET by key that reads the old value", "MATCH (n:v {k: $k}) SET n.x = n.x + 1", 0),
            ("A MERGE that finds its vertex", "MERGE (n:v {k: $k}) ON MATCH SET n.x = 0.5", 0),
            ("A MERGE that creates its vertex", "MERGE (n:v {k: $k}) ON CREATE SET n.x = 0.5", -1000),
        ):
            runs = (session.execute, bare)
            times = [[once(partial(run, text, {"k": first + key})) for run in runs] for key in range(500)]
            yield _row(name, *np.median(times, axis=0), 2)
        session.execute("MATCH (n:v) WHERE n.k < 0 DELETE n")

        pairs = rng.integers(0, count, (10_000, 2)).tolist()
        script = ";\n".join(f"INSERT (:v {{k: {a}}})-[:e {{w: 1.5}}]->(:v {{k: {b}}})" for a, b in pairs)
        texts = [f"MATCH (a:v {{k: {a}}}), (b:v {{k: {b}}}) CREATE (a)-[:e {{w: 1.5}}]->(b)" for a, b in pairs]
        ours, theirs = (
            best_time(lambda: session.execute(script))[0],
            best_time(lambda: [bare(t).close() for t in texts])[0],
        )
        yield _row("A script of 10,000 edges, one statement each", ours, theirs, 3)

        session.execute("MATCH (a:v) OPTIONAL MATCH (a)-[e:e]->(b:v) CALL pagerank((a)-[e]->(b))")
        ranks = pa.table({"key": np.arange(count), "y": session.job().result().to_arrow()["result"]})
        ours, _ = best_time(
            lambda: session.execute("CALL job_results(LAST) YIELD node, result SET node.x = result"), least_runs=3
        )
        theirs, _ = best_time(lambda: bare("LOAD FROM $t MATCH (n:v {k: key}) SET n.x = y", {"t": ranks}), least_runs=3)
        yield _row("Writing a result back to 300,000 vertices", ours, theirs, 2)

        fresh = itertools.count(count)

        def insert(size: int) -> tuple[str]:
            own = list(itertools.islice(fresh, size // 2))
            edges = (f"(:v {{k: {key}}})-[:e]->(:v {{k: {key // 2}}})" for key in own)
            return ("INSERT " + ", ".join([*(f"(:v {{k: {key}, x: 0.5}})" for key in own), *edges]),)

        large, small = (best_time(session.execute, lambda size=size: insert(size))[0] for size in (100_000, 10_000))
        yield _row("One INSERT of 100,000 elements, against gql's own of 10,000", large, small, 12)


def _load(folder: Path, threads: int) -> Iterator[list[str]]:
    edges, numbers = rmat(19), itertools.count()
    keys = np.arange(2_000_000)
    csv.write_csv(pa.table({"k": keys, "x": keys / 8}), folder / "v.csv")
    csv.write_csv(pa.table({"source": edges.sources, "target": edges.targets, "w": edges.weights}), folder / "e.csv")
    times: dict[str, list] = {"VERTEX v": [], "EDGE e": []}
    for _ in range(2):
        (own := folder / str(next(numbers))).mkdir()
        bare = _bare(own, threads)
        with gql.connect(own / "own", threads=threads) as session:
            session.execute(SCHEMA)
            for loaded, pairs in times.items():
                name, file = loaded[-1], folder / f"{loaded[-1]}.csv"
                ours = once(lambda s=session, t=f"LOAD {loaded} FROM $f", f=file: s.execute(t, {"f": f}))
                pairs.append((ours, once(lambda run=bare, t=f"COPY {name} FROM '{file}' (header = true)": run(t))))
    for name, pairs in zip(("2M vertices", "8M edges"), times.values(), strict=True):
        yield _row(f"LOAD of {name} from CSV, against COPY", *np.min(pairs, axis=0), 1.3)


def _start(folder: Path) -> Iterator[list[str]]:
    command = str(Path(sys.executable).with_name("gql"))

    def timed(*arguments: str, cache: str = "", runs: int = 3) -> float:
        environment = os.environ | ({"NUMBA_CACHE_DIR": cache, "XDG_CACHE_HOME": cache} if cache else {})
        return min(
            once(lambda: subprocess.run(arguments, check=True, capture_output=True, env=environment))
            for _ in range(runs)
        )

    commands = (command, "-c", "RETURN 1"), (sys.executable, "-c", "import lark, pyarrow, ladybug")
    in_turns = [[timed(*each, runs=1) for each in commands] for _ in range(15)]  # so that noise strikes both alike
    yield _row('`gql -c "RETURN 1"`, against importing lark, pyarrow and ladybug', *np.min(in_turns, axis=0), 2)
    for name, runs, target in (("with an empty compile cache", 1, 10), ("after that", 3, 2)):
        seconds = timed(command, str(ROOT / "examples" / "quickstart.gql"), cache=str(folder / "cache"), runs=runs)
        yield [
            f"examples/quickstart.gql, {name}",
            duration(seconds),
            "",
            *verdict(seconds, target, at_most=True, unit=" s"),
        ]


def run(threads: int, wanted: str = "") -> None:
    def rows() -> Iterator[list[str]]:
        parts = {"language": lambda f: _language(f, threads), "load": lambda f: _load(f, threads), "start": _start}
        for name, part in parts.items():
            if wanted in name:
                with tempfile.TemporaryDirectory() as folder:
                    yield from part(Path(folder))

    table(["Work", "gql", "The bare engine", "Cost", "Target"], rows())
