"""Every failure as a status and a JSON body of one shape."""

from http import HTTPStatus

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from starlette.exceptions import HTTPException

import gql
from gql.server.bodies import Failure, Problem, reply

_MOST_COMPLAINTS = 5
# Clients know these refusals by their status, and by the name of the wider class.
_FORBIDDEN = (gql.SandboxError, gql.ReadOnlyError)
_NAMED_AS_BASE = (*_FORBIDDEN, gql.DatabaseInUseError)


def refusal(status: int, message: str, headers: dict[str, str] | None = None) -> Response:
    # Python's phrase for 413 differs between its versions.
    kind = "ContentTooLarge" if status == 413 else HTTPStatus(status).phrase.replace(" ", "")
    response = reply(Failure(error=Problem(type=kind, message=_encodable(message))), status)
    response.headers.update(headers or {})
    return response


def report_failures(app: FastAPI) -> None:
    @app.exception_handler(gql.Error)
    async def own(_: Request, error: gql.Error) -> Response:
        kind = type(error).__mro__[isinstance(error, _NAMED_AS_BASE)]
        problem = Problem(type=kind.__name__, message=_encodable(error.message), line=error.line, column=error.column)
        return reply(Failure(error=problem), _status(error))

    @app.exception_handler(HTTPException)
    async def refused(_: Request, error: HTTPException) -> Response:
        return refusal(error.status_code, error.detail, dict(error.headers or {}))

    @app.exception_handler(RequestValidationError)
    async def malformed(_: Request, error: RequestValidationError) -> Response:
        complaints = [
            "the body must be a JSON object, sent with Content-Type: application/json"
            if each["type"] == "json_invalid" or tuple(each["loc"]) == ("body",)
            else f"{'.'.join(map(str, each['loc'][1:]))[:200]}: {each['msg']}"
            for each in error.errors()[:_MOST_COMPLAINTS]
        ]
        return refusal(400, "; ".join(complaints))

    @app.exception_handler(Exception)
    async def unexpected(_: Request, __: Exception) -> Response:
        return refusal(500, "the server failed; its log has the cause")


def _encodable(text: str) -> str:
    """JSON can spell half a surrogate pair, and a message may repeat it."""
    return text.encode(errors="backslashreplace").decode()


def _status(error: gql.Error) -> int:
    if isinstance(error, _FORBIDDEN):
        return 403
    if isinstance(error, gql.StorageError) or type(error) is gql.Error:  # the latter is a fault in gql itself
        return 500
    return 409 if isinstance(error, gql.ConstraintError | gql.JobError) else 400
