"""The program that `mpiexec` starts for each fragment: `python -m gql.pie.rank WORK_FOLDER PATIENCE`."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path

import numpy as np
from mpi4py import MPI
from numpy import ndarray

from gql.errors import JobError
from gql.pie.reporting import assigned, report, report_failure, run_and_exit
from gql.pie.transport import Transport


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


def _watch_others(folder: Path, comm: MPI.Intracomm, patience: float, is_done: threading.Event) -> None:
    """TCP takes many minutes to give up on a host, so all ranks meet once a second, beside their work."""
    while True:
        own, everyone = np.array([is_done.wait(1)], np.uint8), np.empty(1, np.uint8)
        meeting, deadline = comm.Iallreduce(own, everyone, MPI.MIN), time.monotonic() + patience
        while not meeting.Test():
            if time.monotonic() > deadline:
                message = f"worker {comm.rank} on {MPI.Get_processor_name()} has lost the others for {patience:g} s"
                report_failure(folder, comm.rank, JobError(f"{message}; GQL_MPI_TIMEOUT sets that time"))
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


def _run(folder: Path, patience: float, transport: Transport) -> None:
    neighbours = MPI.COMM_WORLD.Split_type(MPI.COMM_TYPE_SHARED).size
    watching = _watching(folder, patience) if neighbours < transport.size else nullcontext()
    with watching, assigned(folder, is_first=transport.fid == 0, neighbours=neighbours) as assignment:
        outcome = assignment(transport)
    report(folder, transport.fid, outcome)
    MPI.Finalize()


if __name__ == "__main__":
    run_and_exit(own := Path(sys.argv[1]), MPI.COMM_WORLD.rank, partial(_run, own, float(sys.argv[2]), _MpiTransport()))
