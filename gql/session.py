"""Sessions: the way into a database."""

import math
import os
import threading
import time
import traceback
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any, Literal, NoReturn, Self, TypeVar

from gql.commands.context import Context, SessionState
from gql.commands.dispatch import command_for, concerns_only_jobs
from gql.custom.library import Library
from gql.database import Database
from gql.errors import ArgumentError, Error, Interrupted, LimitError, StorageError, TransactionError
from gql.graph import deadlines, forks
from gql.graph.control import Control
from gql.job import Job
from gql.jobs.runner import Jobs
from gql.result import Result
from gql.storage.access import GraphAccess
from gql.storage.graphs import DEFAULT_GRAPH
from gql.storage.resources import Resources
from gql.syntax.parser import parse
from gql.syntax.statements import Transaction
from gql.syntax.terminals import MAX_NESTING
from gql.values import convert

_LONGEST_KEPT_TEXT, _MOST_KEPT_TEXTS = 4096, 256
_ROLLBACK = Transaction("rollback")

_Returned = TypeVar("_Returned")


def connect(
    path: str | os.PathLike[str] | None = None,
    *,
    read_only: bool = False,
    threads: int | None = None,
    memory_limit: int | str | None = None,
    engine: str | None = None,
    sandboxed: bool = False,
    timeout: float | None = None,
) -> "Session":
    """Open the database in the folder `path`, making it if need be. Without a path, the database is temporary.

    `memory_limit` is a number of bytes or a size such as '4GiB'; by default, half of what the process may use.
    A `sandboxed` session refuses the statements that touch files or register code.
    A statement that takes longer than `timeout` seconds, waiting included, is undone and raises `LimitError`.
    """
    if path == "":  # which would be the working directory
        raise ArgumentError("the path of the database is empty")
    try:
        folder = None if path is None else Path(path).expanduser().resolve()
    except (TypeError, ValueError, OSError, RuntimeError):
        raise ArgumentError(f"{path!r} is not a usable path") from None
    resources, seconds = Resources.chosen(threads, memory_limit), _seconds(timeout, math.inf)
    database = Database.acquire(folder, resources, read_only=read_only, engine=engine)
    access, library = GraphAccess(database.graphs.find(DEFAULT_GRAPH)), Library(database.folder.records)
    return Session(SessionState(database, access, read_only, sandboxed, library), resources, seconds)


@dataclass(frozen=True)
class Activity:
    """What a running statement is doing."""

    # Such as 'job 3: louvain'. Empty for work whose progress cannot be known, such as matching.
    description: str
    # From 0 to 1.
    progress: float
    # Whether a procedure is being compiled, which happens on its first use.
    compiling: bool


@dataclass(frozen=True)
class _Statement:
    run: Callable[[Context], Any]
    offset: int | None = None
    concerns_only_jobs: bool = False
    is_rollback: bool = False


class Session:
    """Has a graph in use, and at most one open transaction. Threads that share a session take turns."""

    def __init__(self, state: SessionState, resources: Resources, timeout: float = math.inf) -> None:
        self._state, self._resources, self._timeout = state, resources, timeout
        self._lock = threading.RLock()
        self._parsed: dict[str, list[_Statement]] = {}
        self._running: list[Control] = []
        self._finalizer = weakref.finalize(self, _close, state)
        forks.own(self, Session._disown)

    def execute(
        self, text: str, parameters: Mapping[str, Any] | None = None, *, timeout: float | None = None
    ) -> Result:
        """Parse all statements, run them in order, and return the last one's result.

        It carries the `warnings` and `task_ids` of them all. `timeout` takes the place of the session's, for each.
        """
        last = None
        for result in self.execute_each(text, parameters, timeout=timeout):
            if last is not None:
                result.warnings = list(dict.fromkeys(last.warnings + result.warnings))
                result.task_ids = last.task_ids + result.task_ids
            last = result
        return Result() if last is None else last

    def execute_each(
        self,
        script: str | bytes,
        parameters: Mapping[str, Any] | None = None,
        *,
        file: str | os.PathLike[str] | None = None,
        timeout: float | None = None,
    ) -> Iterator[Result]:
        """Parse all statements, then run one for each result that is asked for.

        Bytes are decoded as a script file is. Errors name `file`, and relative paths start from its folder.
        """
        name = None if file is None else str(file)
        if isinstance(script, bytes):
            from gql.files.text import decode_script

            script = decode_script(script, name or "the script")
        if not isinstance(script, str):
            raise ArgumentError(f"statements must be given as a string, not as {type(script).__name__}")
        if not (parameters is None or type(parameters) is dict or isinstance(parameters, Mapping)):
            raise ArgumentError("parameters must be a mapping from names to values")
        seconds = _seconds(timeout, self._timeout)
        self._require_open()
        context = Context(self._state, parameters or {}, Path(name).parent if name else None)
        try:
            for statement in self._parsed.get(script) or self._parse(script):
                yield self._run(statement, context, seconds)
        except Error as error:
            raise error._locate(script, name) from error.__cause__

    def job(self, task_id: int | str = "LAST") -> Job:
        """The job with this number, or the last one started."""
        return Job(self, self._jobs.number(convert.plain(task_id)))

    def register(self, definition: Any) -> None:
        """Let this session call a function marked `@gql.procedure`, or a PIE program."""
        with self._lock:
            self._require_open()
            self._state.library.register(definition)
            self._parsed.clear()  # their plans may hold a procedure that this one replaces

    def to_networkx(self) -> Any:
        """The graph in use as a NetworkX graph."""
        from gql.commands.networkx import to_networkx

        return self._call(to_networkx)

    def load_networkx(self, graph: Any, **options: Any) -> Result:
        """Add the nodes and edges of a NetworkX graph to the graph in use."""
        from gql.commands.networkx import load_networkx

        return self._call(lambda context: load_networkx(context, graph, **options))

    @property
    def graph(self) -> str:
        """The name of the graph in use."""
        return self._state.access.graph.record.name

    @property
    def transaction(self) -> Literal["open", "failed"] | None:
        """A failed transaction accepts only ROLLBACK."""
        access = self._state.access
        return "failed" if access.failed else "open" if access.in_transaction else None

    @property
    def activity(self) -> Activity | None:
        """For another thread: what the running statement is doing, or None if there is none."""
        for control in self._running[-1:]:
            return Activity(control.activity, control.progress, control.compiling)
        return None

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

    def __repr__(self) -> str:
        if not self._finalizer.alive:
            return "<Session: closed>"
        folder = self._state.database.folder
        return f"<Session: graph {self.graph} of {'a temporary database' if folder.is_temporary else folder.path}>"

    @property
    def _jobs(self) -> Jobs:
        self._require_open()
        return self._state.database.jobs

    def _require_open(self) -> None:
        if not self._finalizer.alive:
            if self._state.database.folder.is_inherited:
                raise forks.inherited_error()
            raise StorageError("the session is closed")

    def _disown(self) -> None:
        self._finalizer.detach()
        self._lock = threading.RLock()

    def _parse(self, text: str) -> list[_Statement]:
        try:
            with forks.at_work:
                parsed = [_statement(each.tree, each.offset) for each in parse(text)]
        except BaseException as error:
            with self._lock:
                self._state.access.fail()
            _raise_own(error)
        if len(text) <= _LONGEST_KEPT_TEXT:
            if len(self._parsed) >= _MOST_KEPT_TEXTS:
                self._parsed.clear()
            self._parsed[text] = parsed
        return parsed

    def _call(self, run: Callable[[Context], _Returned]) -> _Returned:
        """Run a method of the API by the rules of a statement."""
        returned: _Returned = self._run(_Statement(run), Context(self._state, {}), self._timeout)
        return returned

    def _wait(self, task_id: int, timeout: float | None) -> bool:
        """Shows as the session's activity and can be interrupted, but leaves a transaction alone."""
        with Control().active() as control:
            self._running.append(control)
            try:
                return self._jobs.wait(task_id, timeout)
            finally:
                self._running.remove(control)

    def _run(self, statement: _Statement, context: Context, timeout: float) -> Any:
        control = Control(self._resources.threads, self._resources.memory_limit, room=self._state.database.room)
        deadline = time.monotonic() + timeout
        turn = nullcontext() if statement.concerns_only_jobs else self._turn(timeout)
        with turn, forks.at_work, control.active():
            self._require_open()
            try:
                self._running.append(control)
                if deadline < math.inf:
                    deadlines.watch.add(control, deadline, partial(self._expire, control, statement))
                self._state.database.renew()
                if self._state.access.failed and not statement.is_rollback:
                    raise TransactionError("the transaction has failed; only ROLLBACK is accepted")
                returned = statement.run(context)
            except BaseException as error:
                if self._state.database.folder.is_inherited:  # a user's procedure has forked
                    raise error.__cause__ if isinstance(error.__cause__, SystemExit) else error from None
                if not isinstance(error, Exception):
                    # Ctrl-C may have struck while a `with` was being entered or left. This ends such blocks now.
                    traceback.clear_frames(error.__traceback__)
                deadlines.watch.remove(control)
                is_late = isinstance(error, Interrupted) and time.monotonic() >= deadline
                self._fail(wait=not is_late)
                for number in control.jobs:
                    with suppress(StorageError):
                        self._jobs.drop(number)
                if is_late:
                    raise _timeout_error(timeout)._at(statement.offset) from None
                _raise_own(error, statement.offset)
            finally:
                if deadline < math.inf:
                    deadlines.watch.remove(control)
                if control in self._running:
                    self._running.remove(control)
        if isinstance(returned, Result):
            returned.warnings, returned.task_ids = control.warnings, control.jobs
        else:
            for warning in control.warnings:
                warnings.warn(warning, stacklevel=4)
        return returned

    def _turn(self, timeout: float) -> AbstractContextManager[Any]:
        return self._lock if timeout == math.inf else self._turn_within(timeout)

    @contextmanager
    def _turn_within(self, timeout: float) -> Iterator[None]:
        if not self._lock.acquire(timeout=min(timeout, threading.TIMEOUT_MAX)):
            raise _timeout_error(timeout, ", waiting for another thread's statement in this session")
        try:
            yield
        finally:
            self._lock.release()

    def _expire(self, control: Control, statement: _Statement) -> None:
        control.stop()
        if not statement.concerns_only_jobs:  # or the engine is at another thread's work
            self._state.access.interrupt()

    def _fail(self, *, wait: bool) -> None:
        """A statement about jobs does not hold the session, and once out of time does not wait for it."""
        if self._lock.acquire(blocking=wait):
            try:
                self._state.access.fail()
            finally:
                self._lock.release()


def _seconds(timeout: Any, otherwise: float) -> float:
    if timeout is None:
        return otherwise
    if isinstance(timeout, bool) or not isinstance(timeout, Real) or not float(timeout) > 0:
        raise ArgumentError(f"timeout must be a number of seconds above 0, not {timeout!r}")
    return float(timeout)


def _timeout_error(timeout: float, doing: str = "") -> LimitError:
    return LimitError(f"the statement was stopped at its timeout of {timeout:g} s{doing}")


def _statement(tree: Any, offset: int) -> _Statement:
    return _Statement(command_for(tree), offset, concerns_only_jobs(tree), tree == _ROLLBACK)


def _raise_own(error: BaseException, offset: int | None = None) -> NoReturn:
    if isinstance(error, Error):
        raise error._at(offset)
    if isinstance(error, RecursionError):
        raise LimitError(f"the statement is nested too deeply; the limit is {MAX_NESTING} levels", offset) from None
    if isinstance(error, MemoryError):
        message = "there is not enough memory for the statement; narrow it, or lower memory_limit"
        raise LimitError(message, offset) from None
    if isinstance(error, Exception):
        raise Error(f"internal error ({type(error).__name__}); this is a fault in gql itself", offset) from error
    raise error


def _close(state: SessionState) -> None:
    if state.database.folder.is_inherited:
        return
    if threading.current_thread().name.startswith("gql-"):  # the garbage collector, in a job that closing waits for
        threading.Thread(target=_close, args=(state,)).start()
        return
    with forks.at_work, Control().active() as control:
        try:
            state.access.close()
        finally:
            state.database.release()
    for warning in control.warnings:
        warnings.warn(warning, stacklevel=4)
