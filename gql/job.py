"""A handle on a job."""

from typing import TYPE_CHECKING

from gql.result import Result

if TYPE_CHECKING:
    from gql.session import Session


class Job:
    def __init__(self, session: "Session", task_id: int) -> None:
        self._session, self.task_id = session, task_id

    @property
    def status(self) -> str:
        """QUEUED, RUNNING, FINISHED, FAILED or STOPPED."""
        return self._session._jobs.state(self.task_id).status

    @property
    def progress(self) -> float:
        """From 0 to 1."""
        return self._session._jobs.state(self.task_id).progress

    def wait(self, timeout: float | None = None) -> bool:
        """Wait until the job has ended, in whatever way, or for `timeout` seconds. Returns whether it has ended."""
        return self._session._jobs.wait(self.task_id, timeout)

    def stop(self) -> None:
        self._session._jobs.stop(self.task_id)

    def result(self) -> Result:
        """Wait for the job, and return its table. A failed or stopped job raises its reason."""
        return self._session.execute("SHOW JOB $job RESULTS", {"job": self.task_id})

    def __repr__(self) -> str:
        return f"<Job {self.task_id}>"
