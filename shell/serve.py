"""`gql serve`: the HTTP API."""

import argparse
import os
import re
import secrets
import signal
import socket
import sys
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from importlib import util

import gql

_TOKEN_VARIABLE = "GQL_TOKEN"
_MEBIBYTE = 1 << 20
# How long requests may go on after Ctrl-C, before they are interrupted.
_GRACE_SECONDS = 3


def main(argv: Sequence[str]) -> int:
    """`argv` holds what follows `serve`."""
    options = _parser().parse_args(argv)
    try:
        with suppress(KeyboardInterrupt):
            _serve(options)
    except gql.Error as error:
        print(f"gql serve: {error}", file=sys.stderr)
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gql serve",
        description="Serve a database over HTTP.",
        epilog=f"Every request needs a bearer token: the value of {_TOKEN_VARIABLE}, or else the one printed at start.",
    )
    add = parser.add_argument
    add("--db", required=True, metavar="PATH", help="the database's folder")
    add("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    add("--port", default=8000, type=_integer(0, 65535), help="0 picks a free one (default: %(default)s)")
    add("--read-only", action="store_true", help="refuse every change to the database")
    add("--allow-upload", action="store_true", help="accept procedures, whose code then runs as this user")
    add("--max-body", default=16, type=_integer(1, 4096), metavar="MIB", help="largest body (default: %(default)s)")
    add("--threads", type=int, metavar="N", help="the most that one statement or job uses (default: all cores)")
    add("--memory-limit", metavar="SIZE", help="such as 4GiB (default: half of the memory)")
    add(
        "--timeout",
        default=300,
        type=float,
        metavar="SECONDS",
        help="for a statement; inf is none (default: %(default)s)",
    )
    return parser


def _integer(least: int, most: int) -> Callable[[str], int]:
    def integer(text: str) -> int:
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"must be from {least} to {most}")
        return int(text)

    return integer


def _serve(options: argparse.Namespace) -> None:
    if not all(map(util.find_spec, ("fastapi", "uvicorn", "python_multipart"))):
        raise gql.UnsupportedError("this needs the extra [server]; in gql's folder, run: pip install '.[server]'")
    import uvicorn

    from gql.server.app import create_app
    from gql.server.service import Service

    given = os.environ.get(_TOKEN_VARIABLE)
    if given is not None and not re.fullmatch("[!-~]+", given):
        raise gql.ArgumentError(f"{_TOKEN_VARIABLE} must be ASCII without spaces, and not empty")
    token = given or secrets.token_urlsafe(24)
    resources = {"threads": options.threads, "memory_limit": options.memory_limit, "timeout": options.timeout}
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the database is closed, too
    with (
        _listen(options.host, options.port) as listener,
        closing(Service(options.db, read_only=options.read_only, **resources)) as service,
    ):
        app = create_app(service, token=token, max_body=options.max_body * _MEBIBYTE, allow_upload=options.allow_upload)
        host, port = listener.getsockname()[:2]
        print(f"Serving {options.db} at http://{f'[{host}]' if ':' in host else host}:{port}")
        print(f"Token: {f'the value of {_TOKEN_VARIABLE}' if given else token}", flush=True)
        if not (host.startswith("127.") or host == "::1"):
            print("Other machines can connect, and HTTP does not encrypt the token or the data.", file=sys.stderr)
        config = uvicorn.Config(
            app, log_level="warning", lifespan="off", ws="none", timeout_graceful_shutdown=_GRACE_SECONDS
        )
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
        if running := service.running_jobs():
            _wait_for(running)


def _wait_for(jobs: list[gql.Job]) -> None:
    try:
        print(f"Waiting for running jobs ({len(jobs)}); Ctrl-C stops them.", file=sys.stderr)
        for job in jobs:
            job.wait()
    except KeyboardInterrupt:
        for job in reversed(jobs):  # the queued ones first, so that they never start
            job.stop()


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise gql.ArgumentError(f"cannot listen on {host}, port {port}: {cause}") from None
    # Connections inherit this. Without it, each response waits 40 ms for the client to acknowledge its head.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
