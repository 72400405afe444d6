"""Checks the token before anything is read, and the size of the body while it is read."""

import asyncio
import hmac

from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gql.server.failures import refusal


class Guard:
    def __init__(self, app: ASGIApp, token: str, max_body: int) -> None:
        self._app, self._token, self._max_body = app, token.encode(), max_body
        self._too_large = f"the body is larger than the limit of {max_body:,} bytes, which --max-body sets"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers, received = Headers(scope=scope), 0

        async def counting() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > self._max_body:
                raise HTTPException(413, self._too_large)
            return message

        scheme, _, token = headers.get("authorization", "").partition(" ")
        answer = self._app
        if scheme.lower() != "bearer" or not hmac.compare_digest(token.strip().encode("latin-1"), self._token):
            message = "the token is missing or wrong; send the header Authorization: Bearer <token>"
            answer = refusal(401, message, {"WWW-Authenticate": "Bearer"})
        elif int(headers.get("content-length", 0)) > self._max_body:
            answer = refusal(413, self._too_large)
        try:
            await answer(scope, counting, send)
        except asyncio.CancelledError:  # how uvicorn ends a request that outlasts the server's stopping
            await refusal(503, "the server is stopping")(scope, receive, send)
