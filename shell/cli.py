"""The `gql` command: reads its arguments and hands over."""

import argparse
import io
import json
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

from .settings import FORMATS, INTERRUPTED, READER_GONE
from .startup import import_gql

_SUBCOMMANDS = {"serve": "answer queries and run jobs over HTTP", "app": "start or package an algorithm of your own"}


def main(argv: Sequence[str] | None = None) -> int:
    given = list(sys.argv[1:] if argv is None else argv)
    try:
        if given and given[0] in _SUBCOMMANDS:
            return int(import_module(f".{given[0]}", __package__).main(given[1:]))
        arguments = _parser().parse_intermixed_args(given)
        _prepare_streams()
        import_gql()
        from .launch import launch

        return launch(arguments)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        return READER_GONE
    finally:
        _drop_unwritable_output()


def _parser() -> argparse.ArgumentParser:
    subcommands = "".join(f"\n  gql {name + ' ...':<12}{summary}" for name, summary in _SUBCOMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="gql",
        usage=f"gql [options] [SCRIPT ...]\n       gql {{{','.join(_SUBCOMMANDS)}}} ...",
        description="An embedded graph database with graph algorithms in its query language.\n"
        "Runs scripts, -c or piped input and exits; with none of them, opens the shell.",
        epilog=f"other commands, each with its own --help:{subcommands}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("scripts", nargs="*", metavar="SCRIPT", help="a file of statements; - is standard input")
    add("-c", dest="texts", action="append", default=[], metavar="TEXT", help="statements to run, after any scripts")
    add("--db", metavar="PATH", help="the database's folder, made if need be (default: a temporary database)")
    add("--format", choices=FORMATS, default=FORMATS[0], help="how results are written (default: table)")
    add(
        "--param",
        dest="parameters",
        action="append",
        default=[],
        type=_parameter,
        metavar="NAME=VALUE",
        help="the value of $NAME: JSON if it reads as JSON, or else text",
    )
    add("--read-only", action="store_true", help="refuse every write, and let another process write")
    add("--schema", choices=("open",), help="make a new graph one that needs no declarations, as in Neo4j")
    add("--engine", metavar="NAME", help="the storage engine: ladybug (default) or kuzu")
    add("--threads", type=int, metavar="N", help="the most threads to use (default: one for each core)")
    add("--memory-limit", metavar="SIZE", help="such as 4GiB (default: half of what the process may use)")
    add("--timeout", type=float, metavar="SECONDS", help="stop a statement that takes longer (default: none)")
    add("--version", action="store_true", help="print the version and exit")
    return parser


def _parameter(written: str) -> tuple[str, Any]:
    name, equals, text = written.partition("=")
    if not (equals and (name := name.strip().removeprefix("$"))):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {written!r}")
    try:
        return name, json.loads(text, parse_constant=str)
    except (ValueError, RecursionError):
        return name, text


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # closed by whoever started the process
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


def _drop_unwritable_output() -> None:
    """Or Python would complain about it on its way out."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
