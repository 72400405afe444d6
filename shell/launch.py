"""Opens the database, runs the scripts or the shell, and decides the exit status."""

import argparse
import signal
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager

import gql

from . import output
from .runner import Runner, Script
from .settings import FAILED, INTERRUPTED, Settings
from .watcher import ENDING_SIGNALS


@contextmanager
def _ending_tidily() -> Iterator[None]:
    """Close the database when killed or hung up on, or a temporary one would stay on the disk."""

    def end(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        sys.exit(128 + number)

    caught = [each for each in ENDING_SIGNALS if signal.getsignal(each) == signal.SIG_DFL]
    for each in caught:
        signal.signal(each, end)
    try:
        yield
    finally:
        for each in caught:
            signal.signal(each, signal.SIG_DFL)


@_ending_tidily()
def launch(arguments: argparse.Namespace) -> int:
    try:
        if arguments.version:
            with output.writing():
                print(f"gql {gql.__version__}")
            return 0
        scripts = _scripts(arguments)
        session = _connected(arguments, is_interactive=not scripts)
        with session, closing(Runner(session, Settings(arguments.format), dict(arguments.parameters))) as runner:
            if scripts:
                return _run_scripts(runner, scripts, keeps_results=arguments.db is not None)
            from .repl import Shell

            Shell(runner, arguments.db).run()
            return 0
    except gql.Error as error:
        output.error(error)
        return FAILED


def _connected(arguments: argparse.Namespace, *, is_interactive: bool) -> gql.Session:
    options = {name: getattr(arguments, name) for name in ("threads", "memory_limit", "engine", "timeout")}
    options["schema"] = arguments.schema or ("auto" if is_interactive else None)
    try:
        return gql.connect(arguments.db, read_only=arguments.read_only, **options)
    except gql.DatabaseInUseError:
        if not is_interactive or sys.platform == "win32":  # where nobody can read beside a writer
            raise
    session = gql.connect(arguments.db, read_only=True, **options)
    output.warning(f"another process is writing {arguments.db}, so it is open read-only here")
    return session


def _scripts(arguments: argparse.Namespace) -> list[Script]:
    """All are read first, so that a misspelt name stops the run before anything has changed."""
    names = arguments.scripts or ([] if arguments.texts or (sys.stdin and sys.stdin.isatty()) else ["-"])
    try:
        piped = sys.stdin.buffer.read() if "-" in names and sys.stdin else b""
    except OSError as error:
        raise gql.FileError(f"cannot read standard input: {error.strerror}") from None
    scripts = [Script(piped, "<stdin>") if name == "-" else Script.read(name) for name in names]
    return scripts + [Script(text, "<command>") for text in arguments.texts]


def _run_scripts(runner: Runner, scripts: list[Script], *, keeps_results: bool) -> int:
    try:
        for script in scripts:
            runner.run(script)
    except gql.Interrupted as error:
        output.error(error)
        return INTERRUPTED
    except gql.Error as error:
        output.error(error)
        if keeps_results:
            runner.wait_for_jobs()
        return FAILED
    except BrokenPipeError:
        if keeps_results:
            runner.wait_for_jobs()
        raise
    runner.warn_of_rollback()
    runner.wait_for_jobs()
    failed = [job for job in runner.ended_jobs() if job.status == "FAILED"]
    for job in failed:
        output.error(gql.JobError(output.job_ending(job)))
    return FAILED if failed else 0
