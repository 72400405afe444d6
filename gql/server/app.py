"""The routes."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Any

from fastapi import Depends, FastAPI, Path, Request, UploadFile
from fastapi import Query as InAddress
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import Response
from fastapi.security import HTTPBearer
from pydantic import BaseModel
from starlette.exceptions import HTTPException

import gql
from gql.server.bodies import Computation, Failure, JobStatus, Query, Registered, Rows, Started, reply
from gql.server.failures import report_failures
from gql.server.guard import Guard
from gql.server.service import MOST_ROWS, UNFINISHED, Service

_MOST_STATEMENTS_AT_ONCE = 16
_POLL_SECONDS = 0.05
_JOB = "/graph-computing/jobs/{id}"
_UPLOAD = "/graph-computing/apps/gar"

_JobId = Annotated[str, Path(alias="id", description="The job's number, or its taskId.")]


def create_app(service: Service, *, token: str, max_body: int, allow_upload: bool) -> FastAPI:
    app = FastAPI(
        title="gql",
        version=gql.__version__,
        # These pages load their scripts from the internet.
        docs_url=None,
        redoc_url=None,
        # Only for the description: the guard checks the token, before a body is read.
        dependencies=[Depends(HTTPBearer(auto_error=False))],
        responses={"4XX": {"model": Failure, "description": "The request was refused, or its statement failed."}},
        generate_unique_id_function=lambda route: route.name,
    )
    app.add_middleware(Guard, token=token, max_body=max_body)
    report_failures(app)
    # Threads of their own, so that jobs can be watched and stopped however many statements are running.
    statements = ThreadPoolExecutor(_MOST_STATEMENTS_AT_ONCE, "statement")

    async def in_session(request: Request, work: Callable[[gql.Session], BaseModel]) -> Response:
        """Interrupts the work if the client leaves, or the server is stopped."""
        sessions: list[gql.Session] = []

        def run() -> Response:
            with service.connect() as session:
                sessions.append(session)
                return reply(work(session))

        submitted = statements.submit(run)
        running = asyncio.wrap_future(submitted)
        try:
            while not running.done() and not await request.is_disconnected():
                await asyncio.wait([running], timeout=_POLL_SECONDS)
        finally:
            # Again and again, since an interruption between two statements is lost.
            while not submitted.cancel() and not running.done():
                for session in sessions:
                    session.interrupt()
                await asyncio.wait([running], timeout=_POLL_SECONDS)
        if submitted.cancelled():
            raise gql.Interrupted("the client has left")
        return running.result()

    @app.post("/query", response_model=Rows)
    async def query(body: Query, request: Request) -> Response:
        """Run statements, and return the last one's rows."""
        return await in_session(request, lambda session: service.query(session, body))

    @app.post("/graph-computing", include_in_schema=False)
    @app.post("/graph-computing/", response_model=Started)
    async def start_job(body: Computation, request: Request) -> Response:
        """Start a procedure as a job."""
        return await in_session(request, lambda session: service.start(session, body))

    @app.get(_JOB, response_model=JobStatus)
    def job_status(job: _JobId) -> Response:
        """The job's status and progress."""
        return reply(service.status(job))

    @app.delete(_JOB, response_model=JobStatus)
    def stop_job(job: _JobId) -> Response:
        """Stop the job. One that has ended stays as it is."""
        return reply(service.stop(job))

    unfinished: dict[int | str, Any] = {202: {"model": JobStatus, "description": "The job has not ended yet."}}

    @app.get(f"{_JOB}/results", response_model=Rows, responses=unfinished)
    async def job_results(
        job: _JobId,
        request: Request,
        skip: Annotated[int, InAddress(ge=0, lt=2**62)] = 0,
        limit: Annotated[int, InAddress(ge=0, le=MOST_ROWS)] = 1000,
        wait: Annotated[float, InAddress(ge=0, le=3600, description="Seconds to wait for the job to end.")] = 30,
    ) -> Response:
        """A page of the job's rows."""
        deadline = time.monotonic() + wait
        while (status := await run_in_threadpool(service.status, job)).status in UNFINISHED:
            if time.monotonic() >= deadline or await request.is_disconnected():
                return reply(status, 202)
            await asyncio.sleep(_POLL_SECONDS)
        return await run_in_threadpool(lambda: reply(service.results(status, skip, limit)))

    if allow_upload:

        @app.post(_UPLOAD, response_model=Registered)
        def upload_procedure(app_name: str, uploaded_file: UploadFile, replace: bool = False) -> Response:
            """Store the procedure in a .gar archive under the name `app_name`."""
            return reply(service.register(app_name, uploaded_file.file.read(), replace=replace))

    else:

        @app.post(_UPLOAD, include_in_schema=False)
        async def refuse_upload() -> Response:
            raise HTTPException(403, "uploads are off; start the server with --allow-upload")

    return app
