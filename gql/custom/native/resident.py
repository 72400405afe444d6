"""The process for native code: `python -m gql.custom.native.resident WORK_FOLDER`.

It builds the fragments once. Each run is a fork of it, so it finds them ready, and nothing that an earlier run left.
Standard input is a socket, on which a byte asks for a run and a byte says that it has succeeded.
"""

import gc
import mmap
import os
import signal
import socket
import sys
from functools import partial
from pathlib import Path

from gql.custom.native import java
from gql.custom.native.host import Host, host_of
from gql.custom.native.process import SAME_PROGRAM
from gql.pie.layout import Layout
from gql.pie.part import Part
from gql.pie.reporting import assigned, report, run_and_exit
from gql.pie.threads import run_in_threads
from gql.pie.transport import Transport
from gql.pie.worker import Outcome, work_on


def _serve(folder: Path) -> None:
    with assigned(folder, is_first=False) as (layout, _):
        hosts = run_in_threads(layout.fragment_count, partial(_prepared, layout))
    line, has_answered = socket.socket(fileno=os.dup(0)), mmap.mmap(-1, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    gc.freeze()  # or a fork's collector would copy every page

    def answer() -> None:
        while True:
            has_answered[0] = False
            _run(folder, hosts)
            stays = java.is_worth_keeping()
            has_answered[0] = True
            line.send(b".")
            if not (stays and line.recv(1, socket.MSG_PEEK) == SAME_PROGRAM):
                return
            line.recv(1)

    while line.recv(1):
        if not (child := os.fork()):
            run_and_exit(folder, 0, answer)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if not has_answered[0]:
            _end_with(status)


def _prepared(layout: Layout, transport: Transport) -> Host:
    return host_of(Part(layout, transport, with_rows=False))


def _run(folder: Path, hosts: list[Host]) -> None:
    with assigned(folder, is_first=True) as (_, task):

        def own(transport: Transport) -> Outcome:
            host = hosts[transport.fid]
            host.part.transport, host.inbox = transport, host.inbox[:0]
            return work_on(host.part, task)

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
