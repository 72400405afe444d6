"""A handle on a job."""

import math
import os
from numbers import Real
from typing import Any

from gql.commands import jobs
from gql.errors import ArgumentError, Error
from gql.jobs.store import JobState
from gql.results.result import Result
from gql.session.runner import Client, runner_of


class Job:
    """A procedure that runs in the background, or has run. `Session.job` gives one."""

    def __init__(self, session: Client, task_id: int) -> None:
        self._runner, self.task_id = runner_of(session), task_id

    @property
    def procedure(self) -> str:
        return self._state.procedure

    @property
    def status(self) -> str:
        """QUEUED, RUNNING, FINISHED, FAILED or STOPPED."""
        return self._state.status

    @property
    def progress(self) -> float:
        """From 0 to 1."""
        return self._state.progress

    @property
    def note(self) -> str:
        """Why it failed, or else its warnings and whether it converged."""
        return self._state.note

    @property
    def runs_here(self) -> bool:
        """Whether it is queued or running in this process, and not in another that writes the same database."""
        return self._runner.jobs.runs_here(self.task_id)

    def wait(self, timeout: float | None = None) -> bool:
        """Wait until the job has ended, in whatever way, or for `timeout` seconds. Returns whether it has ended."""
        if timeout is not None and (not isinstance(timeout, Real) or math.isnan(timeout)):
            raise ArgumentError(f"timeout must be a number of seconds or None, not {timeout!r}")
        return self._state.has_ended or self._runner.wait(self.task_id, timeout)

    def stop(self) -> None:
        """Does nothing to a job that has ended."""
        self._runner.jobs.stop(self.task_id)

    def result(self) -> Result:
        """Wait for the job, and return its table. A failed or stopped job raises its reason."""
        try:
            (result,) = self._runner.each("SHOW JOB $job RESULTS", {"job": self.task_id}, None, self._runner.timeout)
            return result
        except Error as error:
            error.line = error.column = None  # the caller wrote no text to point into
            raise

    def plot(self, path: str | os.PathLike[str] | None = None, **options: Any) -> Any:
        """Wait for the job, and draw its subgraph; into the file `path` too, if given (.html, .png or .svg)."""
        return self._runner.call(lambda context: jobs.plot(context, self.task_id, path, options))

    def __repr__(self) -> str:
        try:
            state = self._state
        except Error:  # dropped, or its session is closed
            return f"<Job {self.task_id}>"
        progress = f" {state.progress:.0%}" if state.status == "RUNNING" else ""
        return f"<Job {self.task_id}: {state.procedure}, {state.status}{progress}>"

    @property
    def _state(self) -> JobState:
        return self._runner.jobs.state(self.task_id)
