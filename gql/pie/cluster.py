"""The MPI back end, on the coordinator's side: starts `mpiexec` for one job, watches it, and reads the results."""

import importlib.util
import json
import linecache
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from gql import errors
from gql.errors import ArgumentError, Error, FileError, JobError, UnsupportedError, counted
from gql.graph import control
from gql.pie.layout import Layout, read_table
from gql.pie.part import Task
from gql.pie.pickling import pickled
from gql.pie.worker import Outcome, combined

# The files through which the coordinator and the ranks talk. `{}` is a rank.
SETUP, TASK, PROGRESS, LOG = "setup.pickle", "task.pickle", "progress", "mpiexec.log"
RESULT, REPORT, FAILURE = "result-{}.arrows", "report-{}.json", "failure-{}.json"

_POLL_SECONDS = 0.02
_STOP_SECONDS = 2.0
_LOG_SHOWN = 1000
_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Cluster:
    mpiexec: str
    hostfile: str | None

    @classmethod
    def configured(cls, workers: int) -> "Cluster":
        """Fails if so many ranks plainly cannot be started."""
        mpiexec = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or shutil.which("mpiexec")
        if mpiexec is None or importlib.util.find_spec("mpi4py") is None:
            raise UnsupportedError("engine => 'mpi' needs mpi4py and Open MPI; install gql with the extra [mpi]")
        if hostfile := os.environ.get("GQL_MPI_HOSTFILE"):
            if not os.path.isfile(hostfile):
                raise FileError(f"GQL_MPI_HOSTFILE names {hostfile}, which is not a file")
            return cls(mpiexec, os.path.abspath(hostfile))
        if workers > (most := max(16, 2 * control.available_threads())):
            raise ArgumentError(f"this machine takes at most {most} workers, not {workers}; set workers => n")
        return cls(mpiexec, None)

    def run(self, layout: Layout, task: Task, module: str | None = None) -> pa.Table:
        """The code of `module` travels with the task, since the ranks may be unable to import it."""
        folder, size = layout.folder, layout.fragment_count
        _write_task(layout, task, module)
        with self._launched(folder, size) as launcher:
            while launcher.poll() is None:
                control.checkpoint(_progress(folder))
                time.sleep(_POLL_SECONDS)
        if launcher.returncode or not all((folder / REPORT.format(rank)).exists() for rank in range(size)):
            raise _failure(folder, launcher.returncode)
        reports = [json.loads((folder / REPORT.format(rank)).read_text()) for rank in range(size)]
        memory = max(report.pop("memory") for report in reports)
        tables = [read_table(folder / RESULT.format(rank), mapped=False) for rank in range(size)]
        table = combined([Outcome(own, **report) for own, report in zip(tables, reports, strict=True)])
        workers = counted(size, "worker")
        control.note(f"{workers} computed for {reports[0]['seconds']:.3f} s, in at most {memory / 2**20:.1f} MiB each")
        return table

    @contextmanager
    def _launched(self, folder: Path, size: int) -> Iterator["subprocess.Popen[bytes]"]:
        place = ["--hostfile", self.hostfile] if self.hostfile else ["--oversubscribe", "--bind-to", "none"]
        root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
        rank = [sys.executable, "-P", "-m", "gql.pie.rank", str(folder)]
        passed_on = [word for name in ("PYTHONPATH", *_ONE_THREAD) for word in ("-x", name)]  # to other hosts too
        command = [self.mpiexec, *root, *place, *passed_on, "-n", str(size), *rank]
        try:
            with (folder / LOG).open("wb") as log:
                launcher = subprocess.Popen(
                    command, stdin=subprocess.DEVNULL, stderr=log, env=self._environment(), start_new_session=True
                )
        except OSError as error:
            raise JobError(f"cannot start {self.mpiexec}: {error.strerror}") from None
        with launcher:
            try:
                with _tethered(launcher.pid, folder):
                    yield launcher
            finally:
                launcher.terminate()
                try:
                    launcher.wait(_STOP_SECONDS)
                except subprocess.TimeoutExpired:
                    os.killpg(launcher.pid, signal.SIGKILL)

    def _environment(self) -> dict[str, str]:
        """The user's own settings of Open MPI win."""
        defaults = dict(_ONE_THREAD)
        if not self.hostfile:
            defaults |= {"OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,sm", "OMPI_MCA_mpi_yield_when_idle": "1"}
        return defaults | dict(os.environ) | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}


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


def _write_task(layout: Layout, task: Task, module: str | None) -> None:
    (layout.folder / TASK).write_bytes(pickled(task, module))
    # A notebook's cells are in no file, so an error could not show their lines otherwise.
    cells = {file: entry for file, entry in linecache.cache.copy().items() if len(entry) == 4 and entry[1] is None}
    (layout.folder / SETUP).write_bytes(pickle.dumps((layout, cells, control.current().memory_limit)))


def _progress(folder: Path) -> float | None:
    with suppress(OSError, ValueError):
        return float((folder / PROGRESS).read_text())
    return None


def _failure(folder: Path, status: int) -> Error:
    for file in sorted(folder.glob(FAILURE.format("*"))):
        with suppress(ValueError):  # its rank was ended while writing it
            kind, message = json.loads(file.read_text())
            return getattr(errors, kind)(message)
    log = " ".join(re.sub("-{10,}", "", (folder / LOG).read_text(errors="replace")).split())
    if killed := re.search(r"rank (\d+) with PID \d+ on node (\S+) exited on signal (\d+) \((.*?)\)", log):
        rank, host, number, name = killed.groups()
        hint = ", perhaps for want of memory" if int(number) == signal.SIGKILL else ""
        return JobError(f"worker {rank} on {host} died of signal {number} ({name}){hint}")
    return JobError(f"the workers ended without a result, with status {status}: {log[:_LOG_SHOWN] or 'no message'}")
