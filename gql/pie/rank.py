"""The program that `mpiexec` starts for each fragment: `python -m gql.pie.rank WORK_FOLDER`."""

import json
import linecache
import os
import pickle
import resource
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
from mpi4py import MPI
from numpy import ndarray

from gql.errors import Error, JobError
from gql.graph.control import Control, available_threads
from gql.graph.table_parts import write_part
from gql.pie import cluster
from gql.pie.transport import Transport

_REPORT_SECONDS = 0.1


class _MpiTransport(Transport):
    def __init__(self) -> None:
        super().__init__(MPI.COMM_WORLD.rank, MPI.COMM_WORLD.size)

    def _move_headers(self, headers: ndarray) -> ndarray:
        received = np.empty_like(headers)
        MPI.COMM_WORLD.Alltoall(headers, received)
        return received

    def _move_items(self, items: ndarray, counts: ndarray, received: ndarray, incoming: ndarray) -> None:
        # Counting items rather than bytes keeps large buffers within MPI's 32-bit counts.
        item = MPI.BYTE.Create_contiguous(items.itemsize).Commit()
        MPI.COMM_WORLD.Alltoallv(
            [items.view(np.uint8), counts.tolist(), item], [received.view(np.uint8), incoming.tolist(), item]
        )
        item.Free()


def _report_progress(folder: Path, control: Control) -> None:
    while True:
        time.sleep(_REPORT_SECONDS)
        with suppress(OSError):
            (folder / cluster.PROGRESS).write_text(str(control.progress))


def _watch_others(folder: Path, comm: MPI.Intracomm, patience: float, is_done: threading.Event) -> None:
    """TCP takes many minutes to give up on a host, so all ranks meet once a second, beside their work."""
    while True:
        own, everyone = np.array([is_done.wait(1)], np.uint8), np.empty(1, np.uint8)
        meeting, deadline = comm.Iallreduce(own, everyone, MPI.MIN), time.monotonic() + patience
        while not meeting.Test():
            if time.monotonic() > deadline:
                message = f"worker {comm.rank} on {MPI.Get_processor_name()} has lost the others for {patience:g} s"
                _fail(folder, comm.rank, JobError(f"{message}; GQL_MPI_TIMEOUT sets that time"))
                with suppress(OSError):  # this host's daemon would wait for mpiexec
                    if Path(f"/proc/{os.getppid()}/comm").read_text().strip() == "prted":
                        os.kill(os.getppid(), signal.SIGKILL)
                os._exit(1)
            time.sleep(0.01)
        if everyone[0]:
            return


@contextmanager
def _watching(folder: Path, patience: float) -> Iterator[None]:
    is_done = threading.Event()
    watcher = threading.Thread(
        target=_watch_others, args=(folder, MPI.COMM_WORLD.Dup(), patience, is_done), daemon=True
    )
    watcher.start()
    yield
    is_done.set()
    watcher.join()


def _fail(folder: Path, rank: int, error: Error) -> None:
    try:
        (folder / cluster.FAILURE.format(rank)).write_text(json.dumps([type(error).__name__, error.message]))
    except OSError:
        print(f"{error.message}; can every host read and write {folder}?", file=sys.stderr)


def _run(folder: Path, transport: Transport) -> None:
    cells, memory_limit, most_threads, started, patience = pickle.loads((folder / cluster.SETUP).read_bytes())
    linecache.cache.update(cells)
    tempfile.tempdir = str(folder)  # which the coordinator removes, however this process ends
    neighbours = MPI.COMM_WORLD.Split_type(MPI.COMM_TYPE_SHARED).size
    threads = max(min(available_threads() // neighbours, most_threads or 2**31), 1)
    pa.set_cpu_count(threads)
    watching = _watching(folder, patience) if neighbours < transport.size else nullcontext()
    with watching, Control(threads, memory_limit).active() as control:
        control.started = started
        if transport.fid == 0:
            (folder / cluster.STARTED).touch()
            threading.Thread(target=_report_progress, args=(folder, control), daemon=True).start()
        outcome = pickle.loads((folder / cluster.TASK).read_bytes())(transport)
    write_part(folder / cluster.RESULT.format(transport.fid), outcome.table)
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    report = {name: value for name, value in vars(outcome).items() if name != "table"} | {"memory": memory}
    (folder / cluster.REPORT.format(transport.fid)).write_text(json.dumps(report))


def main(folder: Path) -> None:
    transport, status = _MpiTransport(), 1
    try:
        _run(folder, transport)
        MPI.Finalize()
        status = 0
    except BaseException as error:
        own = error if isinstance(error, Error) else JobError(f"worker {transport.fid} failed: {error!r}")
        _fail(folder, transport.fid, own)
    finally:
        sys.stdout.flush()
        os._exit(status)  # a failed rank must not wait for the others in MPI_Finalize


if __name__ == "__main__":
    main(Path(sys.argv[1]))
