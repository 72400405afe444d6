"""The process for native code: `python -m gql.custom.native.resident WORK_FOLDER`.

It builds the fragments once. Each run is a fork of it, so it finds them ready, and nothing that an earlier run left.
"""

import os
import signal
import sys
from functools import partial
from pathlib import Path

from gql.custom.native.host import Host, host_of
from gql.pie.layout import Layout
from gql.pie.part import Part
from gql.pie.reporting import assigned, report, run_and_exit
from gql.pie.threads import run_in_threads
from gql.pie.transport import Transport
from gql.pie.worker import Outcome, work_on


def _serve(folder: Path) -> None:
    """Standard input is a socket, on which a byte asks for a run and a byte says that it has succeeded."""
    with assigned(folder, is_first=False) as (layout, _):
        hosts = run_in_threads(layout.fragment_count, partial(_prepared, layout))
    while os.read(0, 1):
        if not (child := os.fork()):
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            run_and_exit(folder, 0, partial(_run, folder, hosts))
        if status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
            _end_with(status)
        os.write(0, b".")


def _prepared(layout: Layout, transport: Transport) -> Host:
    return host_of(Part(layout, transport, with_rows=False))


def _run(folder: Path, hosts: list[Host]) -> None:
    with assigned(folder, is_first=True) as (_, task):

        def own(transport: Transport) -> Outcome:
            (part := hosts[transport.fid].part).transport = transport
            return work_on(part, task)

        for fid, outcome in enumerate(run_in_threads(len(hosts), own)):
            report(folder, fid, outcome)


def _end_with(status: int) -> None:
    if status < 0:
        if -status != signal.SIGKILL:
            signal.signal(-status, signal.SIG_DFL)
        os.kill(os.getpid(), -status)
    os._exit(status)


if __name__ == "__main__":
    run_and_exit(work_folder := Path(sys.argv[1]), 0, partial(_serve, work_folder))
