"""Repeated statements against the same in an earlier release, which is taken from git."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from graphs import busiest, once_each, rmat
from measure import duration, failures, headline, table, verdict

_RELEASE = "a1f6c02"
_HERE = Path(__file__).resolve()
# Procedure → its arguments after the pattern, and the speed-up aimed at. `wcc` is first, since it would gain from the
# undirected form that the others leave behind.
_CALLS = {"wcc": ("", 1.7), "bfs": (", {source}", 2), "pagerank": ("", 1.3), "sssp": (", {source}, e.w", 1.8)}
_LEAST_RUNS, _MOST_RUNS, _ENOUGH_SECONDS = 5, 40, 4


class _Side:
    """A process with one version of gql, which holds the graph and times statements."""

    def __init__(self, checkout: Path, graph: Path, threads: int, stack: ExitStack) -> None:
        command = [sys.executable, str(_HERE), str(graph), str(threads)]
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        self._process = stack.enter_context(
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment)
        )
        self._checkout = checkout

    def require_loaded(self) -> None:
        if not Path(imported := pickle.load(self._process.stdout)).is_relative_to(self._checkout):
            sys.exit(f"{imported} was imported instead of the package in {self._checkout}")

    def run(self, text: str, *, with_result: bool = False) -> tuple[float, np.ndarray | None]:
        pickle.dump((text, with_result), self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)


def _serve(graph: Path, threads: int) -> None:
    from stored import database

    import gql

    def answer(value: object) -> None:
        pickle.dump(value, sys.stdout.buffer)
        sys.stdout.buffer.flush()

    with database(pickle.loads(graph.read_bytes()), threads=threads) as session:
        answer(gql.__file__)
        while sys.stdin.buffer.peek(1):
            text, with_result = pickle.load(sys.stdin.buffer)
            start = time.perf_counter()
            found = session.execute(text).to_arrow()
            answer((time.perf_counter() - start, found["result"].to_numpy() if with_result else None))


def _check_out(folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", _RELEASE, "gql"], cwd=_HERE.parents[1], capture_output=True)
    if archive.returncode:
        sys.exit(f"this part needs a clone that has the commit {_RELEASE}: {archive.stderr.decode().strip()}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def _rows(threads: int, wanted: str) -> Iterator[list[str]]:
    edges = once_each(rmat(19))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory())).resolve()
        (graph := folder / "graph").write_bytes(pickle.dumps(edges))
        sides = [_Side(each, graph, threads, stack) for each in (_HERE.parents[1], _check_out(folder))]
        for side in sides:
            side.require_loaded()
        for name in (each for each in _CALLS if wanted in each):
            arguments, target = _CALLS[name]
            call = f"{name}((a)-[e]-(b){arguments.format(source=busiest(edges))})"
            text = f"MATCH (a:v)-[e:e]->(b:v) CALL {call} YIELD task_id; SHOW JOB LAST RESULTS"
            ours, theirs = (side.run(text, with_result=True)[1] for side in sides)
            if not (np.abs(ours - theirs).sum() < 1e-9 if name == "pagerank" else np.array_equal(ours, theirs)):
                failures.append(f"`{name}` disagrees with the release.")
            runs: list[list[float]] = []  # by turns, so that both meet the same noise
            while len(runs) < _LEAST_RUNS or (len(runs) < _MOST_RUNS and np.sum(runs) < _ENOUGH_SECONDS):
                runs.append([side.run(text)[0] for side in sides])
            now, then = np.min(runs, axis=0)
            headline(f"`{name}` again, on 7.7M undirected edges", f"Release {_RELEASE}", then / now)
            yield [f"`{name}`", edges.name, duration(now), duration(then), *verdict(then / now, target)]


def run(threads: int, wanted: str = "") -> None:
    table(["Statement", "Graph", "gql", f"Release {_RELEASE}", "Speed-up", "Target"], _rows(threads, wanted))


if __name__ == "__main__":
    _serve(Path(sys.argv[1]), int(sys.argv[2]))
