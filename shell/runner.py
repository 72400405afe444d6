"""Runs statements, shows what they return, and keeps track of the jobs they start."""

import os
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import gql

from . import output
from .settings import Settings
from .watcher import Watcher

_UNFINISHED = ("QUEUED", "RUNNING")


@dataclass(frozen=True)
class Script:
    content: str | bytes
    file: str | None = None

    @classmethod
    def read(cls, name: str) -> Self:
        if not name:  # which would be the working directory
            raise gql.FileError("the name of the script is empty")
        file = os.path.expanduser(name)
        if os.path.isdir(file):
            raise gql.FileError(f"{name} is a folder, not a script; to open a database, run: gql --db {name}")
        try:
            return cls(Path(file).read_bytes(), file)
        except OSError as error:
            raise gql.FileError(f"cannot read {name}: {error.strerror}") from None


class Runner:
    def __init__(self, session: gql.Session, settings: Settings, parameters: Mapping[str, Any]) -> None:
        self.session, self.settings, self.parameters = session, settings, parameters
        self.watcher = Watcher(session)
        self._printer = output.Printer(settings)
        # Those whose end nobody has been told of.
        self._jobs: list[gql.Job] = []
        # For :plot, the last result that holds a graph, unless a job has been started since.
        self.drawable: gql.Result | None = None

    def run(self, script: Script) -> None:
        results = self.session.execute_each(script.content, self.parameters, file=script.file)
        while True:
            began = time.perf_counter()
            with self.watcher.watching():
                result = next(results, None)
                if result is None:
                    return
                self._jobs += map(self.session.job, result.task_ids)
            self.drawable = result if result.holds_graph else None if result.task_ids else self.drawable
            self._printer.show(result, time.perf_counter() - began)
            if self.watcher.interrupted:  # too late for this statement, but not for the next
                raise KeyboardInterrupt

    def running_jobs(self) -> list[gql.Job]:
        return [job for job in self._jobs if _is_running(job)]

    def has_ended_jobs(self) -> bool:
        return not all(map(_is_running, self._jobs))

    def ended_jobs(self) -> list[gql.Job]:
        """Each is returned once. A job that was dropped is forgotten."""
        ended = []
        for job in self._jobs.copy():
            with suppress(gql.UnknownNameError):
                if job.status in _UNFINISHED:
                    continue
                ended.append(job)
            self._jobs.remove(job)
        return ended

    def wait_for_jobs(self) -> None:
        for job in self.running_jobs():
            try:
                with self.watcher.watching():
                    job.wait()
            except gql.Interrupted:
                raise KeyboardInterrupt from None

    def warn_of_rollback(self) -> None:
        if self.session.transaction == "open":
            output.warning("the transaction was never committed, so its changes are undone")

    def close(self) -> None:
        """Stops the jobs that nobody has waited for."""
        for job in reversed(self.running_jobs()):
            job.stop()
        self.watcher.close()


def _is_running(job: gql.Job) -> bool:
    try:
        return job.status in _UNFINISHED
    except gql.UnknownNameError:
        return False
