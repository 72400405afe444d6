"""The program that `mpiexec` starts for each fragment: `python -m gql.pie.rank WORK_FOLDER`."""

import json
import linecache
import os
import pickle
import resource
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
from mpi4py import MPI
from numpy import ndarray

from gql.errors import Error, JobError
from gql.graph.control import Control
from gql.pie import cluster
from gql.pie.layout import write_table
from gql.pie.transport import Transport
from gql.pie.worker import work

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


def _run(folder: Path, transport: Transport) -> None:
    layout, cells, memory_limit = pickle.loads((folder / cluster.SETUP).read_bytes())
    linecache.cache.update(cells)
    tempfile.tempdir = str(folder)  # which the coordinator removes, however this process ends
    with Control(1, memory_limit).active() as control:
        if transport.fid == 0:
            threading.Thread(target=_report_progress, args=(folder, control), daemon=True).start()
        outcome = work(layout, transport, pickle.loads((folder / cluster.TASK).read_bytes()))
    write_table(folder / cluster.RESULT.format(transport.fid), outcome.table)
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
        try:
            (folder / cluster.FAILURE.format(transport.fid)).write_text(json.dumps([type(own).__name__, own.message]))
        except OSError:
            print(f"{own.message}; can every host read and write {folder}?", file=sys.stderr)
    finally:
        sys.stdout.flush()
        os._exit(status)  # a failed rank must not wait for the others in MPI_Finalize


if __name__ == "__main__":
    main(Path(sys.argv[1]))
