"""What the routes do. Each request has a session of its own, so none sees another's graph or transaction."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from starlette.exceptions import HTTPException

import gql
from gql.server.bodies import Computation, JobStatus, Query, Registered, Rows, Started, for_json
from gql.server.statements import call_for, quoted
from gql.server.task_ids import TaskIds

MOST_ROWS = 100_000
UNFINISHED = ("QUEUED", "RUNNING")


class Service:
    """Holds the database open, so that jobs outlive the requests that start them."""

    def __init__(self, path: str | Path, *, read_only: bool = False, **resources: Any) -> None:
        self._options = {"read_only": read_only, **resources}
        with ExitStack() as stack:
            self._watcher = stack.enter_context(gql.connect(path, sandboxed=True, **self._options))
            self._path = Path(path).expanduser().resolve()  # only now, since connecting refuses a bad path
            self._task_ids = TaskIds(self._path, read_only=read_only)
            stack.callback(self._task_ids.close)
            self._cleanup = stack.pop_all()

    def connect(self, *, sandboxed: bool = True) -> gql.Session:
        return gql.connect(self._path, sandboxed=sandboxed, **self._options)

    def close(self) -> None:
        """Waits for the running jobs."""
        self._cleanup.close()

    def running_jobs(self) -> list[gql.Job]:
        listed = _records(self._watcher.execute("SHOW JOBS"))
        unfinished = (self._watcher.job(row["task_id"]) for row in listed if row["status"] in UNFINISHED)
        return [job for job in unfinished if job.runs_here]

    def query(self, session: gql.Session, request: Query) -> Rows:
        with _generated():
            session.execute(f"USE {quoted(request.graph)}")
        result = session.execute(request.statement, request.parameters)
        if session.transaction:
            session.execute("ROLLBACK")
            raise HTTPException(400, "the request left a transaction open, so it was rolled back; end it with COMMIT")
        if len(result) > MOST_ROWS:
            result.warnings.append(f"only the first {MOST_ROWS:,} rows are returned; page with SKIP and LIMIT")
        return _rows(result, len(result))

    def start(self, session: gql.Session, request: Computation) -> Started:
        name = request.task_id
        with ExitStack() as stack, _generated():
            if name:
                stack.enter_context(self._task_ids.claimed(name))
                self._require_ended(name)
            session.execute(f"USE {quoted(request.graph_name)}")
            call = call_for(request, session)
            result = session.execute(call.text, call.parameters)
            if name:
                self._task_ids.assign(name, result.scalar())
        return Started(**dict(self._status("SHOW", result.scalar())), warnings=call.warnings + result.warnings)

    def status(self, job: str) -> JobStatus:
        return self._status("SHOW", self._number(job))

    def stop(self, job: str) -> JobStatus:
        return self._status("STOP", self._number(job))

    def results(self, job: JobStatus, skip: int, limit: int) -> Rows:
        page = {"job": job.task_id, "skip": skip, "limit": limit}
        with _generated():
            return _rows(self._watcher.execute("SHOW JOB $job RESULTS SKIP $skip LIMIT $limit", page), job.rows or 0)

    def register(self, name: str, archive: bytes, *, replace: bool) -> Registered:
        create = f"CREATE PROCEDURE {quoted(name)} FROM $file"
        with tempfile.TemporaryDirectory(prefix="gql-") as folder, self.connect(sandboxed=False) as session:
            file = Path(folder, "upload.gar")
            file.write_bytes(archive)
            with _generated(hidden=folder + os.sep):
                try:
                    session.execute(create, {"file": str(file)})
                except gql.ConstraintError:  # so the archive is sound, and only the name is taken
                    if not replace:
                        raise
                    session.execute(f"DROP PROCEDURE IF EXISTS {quoted(name)}; {create}", {"file": str(file)})
                _, stored_name, signature = session.execute(f"DESCRIBE PROCEDURE {quoted(name)}").rows[0]
        return Registered(name=stored_name, signature=signature)

    def _number(self, job: str) -> int:
        if (number := self._task_ids.number(job)) is None:
            raise HTTPException(404, f"there is no job with the taskId {job}")
        return number

    def _status(self, verb: str, number: int) -> JobStatus:
        try:
            (record,) = _records(self._watcher.execute(f"{verb} JOB $job", {"job": number}))
        except gql.UnknownNameError:
            raise HTTPException(404, f"there is no job {number}") from None
        return JobStatus(**record, caller_task_id=self._task_ids.name(number))

    def _require_ended(self, name: str) -> None:
        with suppress(gql.UnknownNameError):  # it has been dropped
            if (number := self._task_ids.number(name)) and not self._watcher.job(number).wait(0):
                raise HTTPException(
                    409, f"job {number} has the taskId {name} and has not ended; stop it, or choose another"
                )


@contextmanager
def _generated(hidden: str = "") -> Iterator[None]:
    """A place in a statement that the caller never wrote would only mislead, as would the server's folders."""
    try:
        yield
    except gql.Error as error:
        error.line = error.column = None
        error.message = error.message.replace(hidden, "")
        raise


def _records(result: gql.Result) -> list[dict[str, Any]]:
    return [dict(zip(result.columns, row, strict=True)) for row in result]


def _rows(result: gql.Result, total: int) -> Rows:
    rows = [for_json(row) for row in islice(result, MOST_ROWS)]
    return Rows(columns=result.columns, rows=rows, total=total, warnings=result.warnings, summary=result.summary)
