"""The coordinator's side of the process in which native programs run on this machine."""

import os
import shutil
import socket
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress

from gql.graph import forks
from gql.pie import cluster
from gql.pie.layout import Layout
from gql.pie.worker import Outcome
from gql.procedures.distribution import Bound

SAME_PROGRAM, _OTHER_PROGRAM = b"=", b"+"


class NativeProcess:
    """Starts on its first run. It ends, and removes the layout's folder, once a run fails or nothing refers to it."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._resources = layout, ExitStack()
        self._launcher: subprocess.Popen[bytes] | None = None
        self._program: object = None
        self._resources.callback(shutil.rmtree, layout.folder, ignore_errors=True)
        self._close = forks.finalizer(self, self._resources.close)
        forks.own(self, lambda _: None)

    @property
    def is_alive(self) -> bool:
        return self._launcher is not None and self._launcher.poll() is None and self._layout.folder.exists()

    def run(self, task: Bound, explain_crash: Callable[[str], str]) -> list[Outcome]:
        folder, size = self._layout.folder, self._layout.fragment_count
        try:
            cluster.write_task(folder, (self._layout, task), None)
            launcher = self._launcher = self._launcher or self._started()
            with suppress(ConnectionError):
                self._line.send(SAME_PROGRAM if task.task is self._program else _OTHER_PROGRAM)
            self._program = task.task
            cluster.watch(launcher, folder, self._has_answered)
            outcomes = cluster.outcomes_in(folder, size, launcher.returncode, explain_crash)
            self._tidy()
        except BaseException:
            self._close()
            raise
        return outcomes

    def _started(self) -> "subprocess.Popen[bytes]":
        self._line, theirs = socket.socketpair()
        self._resources.enter_context(self._line).settimeout(cluster.POLL_SECONDS)
        command = [sys.executable, "-P", "-m", "gql.custom.native.resident", str(self._layout.folder)]
        with theirs:
            return self._resources.enter_context(cluster.launched(command, self._layout.folder, stdin=theirs.fileno()))

    def _has_answered(self) -> bool:
        with suppress(TimeoutError, ConnectionError):
            return bool(self._line.recv(1))
        return False

    def _tidy(self) -> None:
        """Of the layout's files, the next run needs only the keys."""
        needed = set(map(self._layout.vertex_file, range(len(self._layout.vertex_labels))))
        for path in set(self._layout.folder.iterdir()) - needed:
            if path.name in (cluster.LOG, cluster.OUTPUT):
                os.truncate(path, 0)
            elif path.is_dir():
                shutil.rmtree(path, ignore_errors=True)
            else:
                path.unlink()
