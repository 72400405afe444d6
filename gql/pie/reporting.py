"""The side of a work folder's files that a process with fragments sees: a rank, or the process for native code."""

import json
import linecache
import os
import pickle
import resource
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

import pyarrow as pa

from gql.errors import Error, JobError
from gql.graph.control import Control, available_threads
from gql.graph.table_parts import write_part
from gql.pie import cluster
from gql.pie.worker import Outcome

_REPORT_SECONDS = 0.1


@contextmanager
def assigned(folder: Path, *, is_first: bool, neighbours: int = 1) -> Iterator[Any]:
    """Gives the task. `neighbours` counts the processes that share this host's cores."""
    cells, memory_limit, most_threads, started = pickle.loads((folder / cluster.SETUP).read_bytes())
    linecache.cache.update(cells)
    tempfile.tempdir = str(folder)  # which the coordinator removes, however this process ends
    pa.set_cpu_count(threads := max(min(available_threads() // neighbours, most_threads or 2**31), 1))
    with Control(threads, memory_limit).active() as control:
        control.started = started
        reporter = threading.Thread(target=_report_progress, args=(folder, control, is_over := threading.Event()))
        if is_first:
            (folder / cluster.STARTED).touch()
            reporter.start()
        try:
            yield pickle.loads((folder / cluster.TASK).read_bytes())
        finally:
            is_over.set()
            if is_first:
                reporter.join()


def report(folder: Path, fid: int, outcome: Outcome) -> None:
    write_part(folder / cluster.RESULT.format(fid), outcome.table)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    figures = {name: value for name, value in vars(outcome).items() if name != "table"} | {"memory": memory}
    (folder / cluster.REPORT.format(fid)).write_text(json.dumps(figures))


def report_failure(folder: Path, fid: int, error: Error) -> None:
    try:
        (folder / cluster.FAILURE.format(fid)).write_text(json.dumps([type(error).__name__, error.message]))
    except OSError:
        print(f"{error.message}; can every host read and write {folder}?", file=sys.stderr)


def run_and_exit(folder: Path, fid: int, run: Callable[[], None]) -> NoReturn:
    """At once: a failed rank must not wait for the others, nor any process for threads that a program has left."""
    status = 1
    try:
        run()
        status = 0
    except BaseException as error:
        report_failure(folder, fid, error if isinstance(error, Error) else JobError(f"worker {fid} failed: {error!r}"))
    finally:
        sys.stdout.flush()
        os._exit(status)


def _report_progress(folder: Path, control: Control, is_over: threading.Event) -> None:
    while not is_over.wait(_REPORT_SECONDS):
        with suppress(OSError):
            (folder / cluster.PROGRESS).write_text(str(control.progress))
