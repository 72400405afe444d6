"""The coordinator's side of other processes: starts them for a job, and watches their work folder."""

import json
import linecache
import math
import os
import pickle
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gql import errors
from gql.errors import Error, JobError, counted
from gql.graph import control
from gql.graph.table_parts import mapped
from gql.pie.hosts import Hosts
from gql.pie.pickling import pickled
from gql.pie.worker import Assignment, Outcome

# The files through which the coordinator and the ranks talk. `{}` is a rank.
SETUP, TASK, PROGRESS, LOG = "setup.pickle", "task.pickle", "progress", "mpiexec.log"
# What the ranks print, once they have `STARTED`. Before that, it is where Open MPI explains some failures.
OUTPUT, STARTED = "mpiexec.out", "started"
RESULT, REPORT, FAILURE = "result-{}.arrow", "report-{}.json", "failure-{}.json"

POLL_SECONDS = 0.02
_STOP_SECONDS = 2.0
_LOG_SHOWN = 1000
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_SHARED_MEMORY = {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,sm", "OMPI_MCA_mpi_yield_when_idle": "1"}


def run_on_ranks(
    hosts: Hosts,
    folder: Path,
    size: int,
    assignment: Assignment,
    module: str | None = None,
    explain_crash: Callable[[str], str] | None = None,
) -> list[Outcome]:
    """The code of `module` travels along, as the ranks may lack it."""
    write_task(folder, assignment, module)
    settings = _SHARED_MEMORY if hosts.is_this_machine else None
    with launched(_command(hosts, folder, size), folder, settings) as launcher:
        watch(launcher, folder, lambda: time.sleep(POLL_SECONDS))
    return outcomes_in(folder, size, launcher.returncode, explain_crash)


def watch(launcher: "subprocess.Popen[bytes]", folder: Path, pause: Callable[[], bool | None]) -> None:
    """Until the launcher ends, or a `pause` returns True."""
    with _relaying(folder) as relay:
        failed_at = math.inf
        # mpiexec waits for ever for a host that it cannot reach.
        while launcher.poll() is None and time.monotonic() < failed_at + _STOP_SECONDS and not pause():
            control.checkpoint(_progress(folder))
            relay()
            if failed_at == math.inf and any(folder.glob(FAILURE.format("*"))):
                failed_at = time.monotonic()


def outcomes_in(
    folder: Path, size: int, status: int | None, explain_crash: Callable[[str], str] | None
) -> list[Outcome]:
    """The tables are mapped from `result_files`. `explain_crash` gets what a dead process has logged."""
    if status or not all((folder / REPORT.format(rank)).exists() for rank in range(size)):
        raise _failure(folder, status or 0, explain_crash)
    reports = [json.loads((folder / REPORT.format(rank)).read_text()) for rank in range(size)]
    memory = max(report.pop("memory") for report in reports)
    outcomes = [
        Outcome(mapped(file), **report) for file, report in zip(result_files(folder, size), reports, strict=True)
    ]
    outcomes[-1].notes.append(
        f"{counted(size, 'worker')} computed for {outcomes[0].seconds:.3f} s, in at most {memory / 2**20:.1f} MiB each,"
        f" and exchanged {sum(each.sent_bytes for each in outcomes) / 2**20:.1f} MiB"
    )
    return outcomes


def result_files(folder: Path, size: int) -> list[Path]:
    return [folder / RESULT.format(rank) for rank in range(size)]


def _command(hosts: Hosts, folder: Path, size: int) -> list[str]:
    root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    rank = [sys.executable, "-P", "-m", "gql.pie.rank", str(folder), str(hosts.patience)]
    passed_on = [word for name in ("PYTHONPATH", *_ONE_THREAD) for word in ("-x", name)]  # to other hosts too
    return [hosts.mpiexec, *root, *hosts.options, *passed_on, "-n", str(size), *rank]


@contextmanager
def launched(
    command: list[str], folder: Path, settings: dict[str, str] | None = None, stdin: int = subprocess.DEVNULL
) -> Iterator["subprocess.Popen[bytes]"]:
    """The user's own environment wins over `settings`."""
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    environment = _ONE_THREAD | (settings or {}) | dict(os.environ) | {"PYTHONPATH": path}
    try:
        with (folder / LOG).open("ab") as log, (folder / OUTPUT).open("ab") as output:
            launcher = subprocess.Popen(
                command,
                stdin=stdin,
                stdout=output,
                stderr=log,
                env=environment,
                start_new_session=True,
            )
    except OSError as error:
        raise JobError(f"cannot start {command[0]}: {error.strerror}") from None
    with launcher:
        try:
            with _tethered(launcher.pid, folder):
                yield launcher
        finally:
            launcher.terminate()
            with suppress(subprocess.TimeoutExpired):
                launcher.wait(_STOP_SECONDS)
            with suppress(ProcessLookupError, PermissionError):  # with any ssh that it has left
                os.killpg(launcher.pid, signal.SIGKILL)


@contextmanager
def _relaying(folder: Path) -> Iterator[Callable[[], None]]:
    with (folder / OUTPUT).open("rb") as output:

        def relay() -> None:
            if (folder / STARTED).exists() and (printed := output.read()):
                with suppress(OSError), open(1, "wb", closefd=False) as own:
                    own.write(printed)

        yield relay
        relay()


@contextmanager
def _tethered(launcher: int, folder: Path) -> Iterator[None]:
    """If this process is killed, its end of a pipe closes, and a shell ends the ranks and removes their folder."""
    command = [
        "/bin/sh",
        "-c",
        'read -r line; kill "$1"; sleep 1; rm -rf "$2"',
        "gql-tether",
        str(launcher),
        str(folder),
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True) as shell:
        try:
            yield
        finally:
            shell.kill()


def write_task(folder: Path, task: object, module: str | None) -> None:
    (folder / TASK).write_bytes(pickled(task, module))
    # A notebook's cells are in no file, so an error could not show their lines otherwise.
    cells = {file: entry for file, entry in linecache.cache.copy().items() if len(entry) == 4 and entry[1] is None}
    own = control.current()
    threads = own.threads if own.threads < control.available_threads() else None  # if the user has bounded them
    (folder / SETUP).write_bytes(pickle.dumps((cells, own.memory_limit, threads, own.started)))


def _progress(folder: Path) -> float | None:
    with suppress(OSError, ValueError):
        return float((folder / PROGRESS).read_text())
    return None


def _failure(folder: Path, status: int, explain_crash: Callable[[str], str] | None) -> Error:
    for file in sorted(folder.glob(FAILURE.format("*"))):
        with suppress(ValueError):  # its rank was ended while writing it
            kind, message = json.loads(file.read_text())
            return getattr(errors, kind)(message)
    files = [LOG] if (folder / STARTED).exists() else [LOG, OUTPUT]
    log = " ".join(
        re.sub("-{10,}|\0", "", " ".join((folder / each).read_text(errors="replace") for each in files)).split()
    )
    if explain_crash and (explanation := explain_crash((folder / LOG).read_text(errors="replace"))):
        return JobError(explanation)
    if status < 0:
        return JobError(f"the program's process died of signal {-status} ({signal.strsignal(-status)})")
    if killed := re.search(r"rank (\d+) with PID \d+ on node (\S+) exited on signal (\d+) \((.*?)\)", log):
        rank, host, number, name = killed.groups()
        hint = ", perhaps for want of memory" if int(number) == signal.SIGKILL else ""
        return JobError(f"worker {rank} on {host} died of signal {number} ({name}){hint}")
    return JobError(f"the workers ended without a result, with status {status}: {log[:_LOG_SHOWN] or 'no message'}")
