"""Sessions: the way into a database."""

import os
import threading
import weakref
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from gql.commands.context import Context, SessionState
from gql.commands.dispatch import Command, command_for, concerns_only_jobs
from gql.database import Database
from gql.errors import ArgumentError, Error, LimitError, StorageError, TransactionError
from gql.graph.control import Control
from gql.job import Job
from gql.jobs.runner import Jobs
from gql.procedures.library import Library
from gql.result import Result
from gql.storage.graph_file import GraphAccess
from gql.storage.graphs import DEFAULT_GRAPH
from gql.storage.resources import Resources
from gql.syntax.parser import parse
from gql.syntax.statements import Transaction
from gql.syntax.terminals import MAX_NESTING
from gql.syntax.tree import Node

_LONGEST_KEPT_TEXT, _MOST_KEPT_TEXTS = 4096, 256


def connect(
    path: str | os.PathLike[str] | None = None,
    *,
    read_only: bool = False,
    threads: int | None = None,
    memory_limit: int | str | None = None,
    engine: str | None = None,
    sandboxed: bool = False,
) -> "Session":
    """Open the database in the folder `path`, making it if need be. Without a path, the database is temporary.

    `memory_limit` is a number of bytes or a size such as '4GiB'; by default, half of what the process may use.
    A `sandboxed` session refuses the statements that touch files or register code.
    """
    try:
        folder = None if path is None else Path(path).expanduser().resolve()
    except (TypeError, ValueError, OSError, RuntimeError):
        raise ArgumentError(f"{path!r} is not a usable path") from None
    resources = Resources.chosen(threads, memory_limit)
    database = Database.acquire(folder, resources, read_only=read_only, engine=engine)
    access, library = GraphAccess(database.graphs.find(DEFAULT_GRAPH)), Library(database.folder.records)
    return Session(SessionState(database, access, read_only, sandboxed, library), resources)


@dataclass(frozen=True)
class _Statement:
    tree: Node
    offset: int
    run: Command
    concerns_only_jobs: bool


class Session:
    """Has a graph in use, and at most one open transaction. Threads that share a session take turns."""

    def __init__(self, state: SessionState, resources: Resources) -> None:
        self._state, self._resources = state, resources
        self._lock = threading.RLock()
        self._parsed: dict[str, list[_Statement]] = {}
        self._running: list[Control] = []
        self._finalizer = weakref.finalize(self, _close, state)

    def execute(self, text: str, parameters: Mapping[str, Any] | None = None) -> Result:
        """Parse all statements, run them in order, and return the last one's result, with the warnings of all."""
        last, warnings = Result(), list[str]()
        for last in self._results(text, parameters):
            warnings += last.warnings
        last.warnings = list(dict.fromkeys(warnings))
        return last

    def job(self, task_id: int | str = "LAST") -> Job:
        return Job(self, self._jobs.number(task_id))

    def interrupt(self) -> None:
        """From another thread: make the running statement raise `Interrupted`. Jobs go on."""
        for control in self._running.copy():
            control.stop()
        self._state.access.interrupt()

    def close(self) -> None:
        """Roll back an open transaction. The last session of a database waits for its running jobs."""
        with self._lock:
            self._finalizer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def _jobs(self) -> Jobs:
        self._require_open()
        return self._state.database.jobs

    def _require_open(self) -> None:
        if not self._finalizer.alive:
            raise StorageError("the session is closed")

    def _results(self, text: str, parameters: Mapping[str, Any] | None, file: str | None = None) -> Iterator[Result]:
        if not isinstance(text, str):
            raise ArgumentError(f"statements must be given as a string, not as {type(text).__name__}")
        if parameters is not None and not isinstance(parameters, Mapping):
            raise ArgumentError("parameters must be a mapping from names to values")
        context = Context(self._state, parameters or {}, Path(file).parent if file else None)
        try:
            for statement in self._parsed.get(text) or self._parse(text):
                yield self._run(statement, context)
        except Error as error:
            raise error._locate(text, file) from error.__cause__

    def _parse(self, text: str) -> list[_Statement]:
        try:
            parsed = [
                _Statement(each.tree, each.offset, command_for(each.tree), concerns_only_jobs(each.tree))
                for each in parse(text)
            ]
        except BaseException as error:
            with self._lock:
                self._state.access.fail()
            raise _own(error) from error.__cause__
        if len(text) <= _LONGEST_KEPT_TEXT:
            if len(self._parsed) >= _MOST_KEPT_TEXTS:
                self._parsed.clear()
            self._parsed[text] = parsed
        return parsed

    def _run(self, statement: _Statement, context: Context) -> Result:
        control = Control(self._resources.threads, self._resources.memory_limit)
        with nullcontext() if statement.concerns_only_jobs else self._lock, control.active():
            self._require_open()
            self._running.append(control)
            try:
                if self._state.access.failed and statement.tree != Transaction("rollback"):
                    raise TransactionError("the transaction has failed; only ROLLBACK is accepted")
                result = statement.run(context)
            except BaseException as error:
                with self._lock:
                    self._state.access.fail()
                for number in control.jobs:
                    self._jobs.drop(number)
                raise _own(error, statement.offset) from error.__cause__
            finally:
                self._running.remove(control)
        result.warnings = control.warnings
        return result


def _own(error: BaseException, offset: int | None = None) -> BaseException:
    if isinstance(error, RecursionError):
        return LimitError(f"the statement is nested too deeply; the limit is {MAX_NESTING} levels", offset)
    if isinstance(error, MemoryError):
        return LimitError("there is not enough memory for the statement; narrow it, or lower memory_limit", offset)
    return error._at(offset) if isinstance(error, Error) else error


def _close(state: SessionState) -> None:
    if threading.current_thread().name.startswith("gql-"):  # the garbage collector, in a job that closing waits for
        threading.Thread(target=_close, args=(state,)).start()
        return
    try:
        state.access.close()
    finally:
        state.database.release()
