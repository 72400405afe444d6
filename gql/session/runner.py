"""Runs the statements of one session in turn: with a timeout, a way to stop them, and errors of our own."""

import math
import threading
import time
import traceback
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from gql.commands.context import Context, SessionState
from gql.commands.dispatch import command_for, concerns_only_jobs
from gql.errors import Error, Interrupted, LimitError, StorageError, TransactionError, blame, locate
from gql.graph import deadlines, forks
from gql.graph.control import Control
from gql.jobs.runner import Jobs
from gql.results.result import Result
from gql.session.database import Database
from gql.storage.engine.resources import Resources
from gql.syntax.parser import parse
from gql.syntax.statements import Transaction
from gql.syntax.terminals import MAX_NESTING

_LONGEST_KEPT_TEXT, _MOST_KEPT_TEXTS = 4096, 256
_ROLLBACK = Transaction("rollback")

_Returned = TypeVar("_Returned")


@dataclass(frozen=True)
class _Statement:
    run: Callable[[Context], Any]
    offset: int | None = None
    concerns_only_jobs: bool = False
    is_rollback: bool = False


class Runner:
    def __init__(self, database: Database, state: SessionState, resources: Resources, timeout: float) -> None:
        self.database, self.state, self._resources, self.timeout = database, state, resources, timeout
        self._lock = threading.RLock()
        self._parsed: dict[str, list[_Statement]] = {}
        self.running: list[Control] = []
        self._finalizer = weakref.finalize(self, _close, database, state)
        forks.own(self, Runner._disown)

    @property
    def is_open(self) -> bool:
        return self._finalizer.alive

    def each(self, script: str, parameters: Mapping[str, Any], file: str | None, timeout: float) -> Iterator[Result]:
        self.require_open()
        context = Context(self.state, parameters, Path(file).parent if file else None)
        context.is_cypher = bool(file and file.lower().endswith((".cypher", ".cql")))
        try:
            for statement in self._parsed.get(script) or self._parse(script):
                yield self._run(statement, context, timeout)
        except Error as error:
            locate(error, script, file)
            raise

    def register(self, definition: Any) -> None:
        with self._lock:
            self.require_open()
            self.state.library.register(definition)
            self._parsed.clear()  # their plans may hold a procedure that this one replaces

    def close(self) -> None:
        with self._lock:
            self._finalizer()

    @property
    def jobs(self) -> Jobs:
        self.require_open()
        return self.database.jobs

    def require_open(self) -> None:
        if not self._finalizer.alive:
            if self.database.folder.is_inherited:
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
                self.state.access.fail()
            _raise_own(error)
        if len(text) <= _LONGEST_KEPT_TEXT:
            if len(self._parsed) >= _MOST_KEPT_TEXTS:
                self._parsed.clear()
            self._parsed[text] = parsed
        return parsed

    def call(self, run: Callable[[Context], _Returned]) -> _Returned:
        """Run a method of the API by the rules of a statement."""
        returned: _Returned = self._run(_Statement(run), Context(self.state, {}), self.timeout)
        return returned

    def wait(self, task_id: int, timeout: float | None) -> bool:
        """Shows as the session's activity and can be interrupted, but leaves a transaction alone."""
        with Control().active() as control:
            self.running.append(control)
            try:
                return self.jobs.wait(task_id, timeout)
            finally:
                self.running.remove(control)

    def _run(self, statement: _Statement, context: Context, timeout: float) -> Any:
        control = Control(self._resources.threads, self._resources.memory_limit, memory_pool=self.database.memory_pool)
        deadline = time.monotonic() + timeout
        turn = nullcontext() if statement.concerns_only_jobs else self._turn(timeout)
        with turn, forks.at_work, control.active():
            self.require_open()
            try:
                self.running.append(control)
                if deadline < math.inf:
                    deadlines.watch.add(control, deadline, partial(self._expire, control, statement))
                self.database.renew()
                if self.state.access.failed and not statement.is_rollback:
                    raise TransactionError("the transaction has failed; only ROLLBACK is accepted")
                returned = statement.run(context)
            except BaseException as error:
                if self.database.folder.is_inherited:  # a user's procedure has forked
                    raise error.__cause__ if isinstance(error.__cause__, SystemExit) else error from None
                if not isinstance(error, Exception):
                    # Ctrl-C may have struck while a `with` was being entered or left. This ends such blocks now.
                    traceback.clear_frames(error.__traceback__)
                deadlines.watch.remove(control)
                is_late = isinstance(error, Interrupted) and time.monotonic() >= deadline
                self._fail(wait=not is_late)
                for number in control.jobs:
                    with suppress(StorageError):
                        self.jobs.drop(number)
                if is_late:
                    raise blame(_timeout_error(timeout), statement.offset) from None
                _raise_own(error, statement.offset)
            finally:
                if deadline < math.inf:
                    deadlines.watch.remove(control)
                if control in self.running:
                    self.running.remove(control)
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
            self.state.access.interrupt()

    def _fail(self, *, wait: bool) -> None:
        """A statement about jobs does not hold the session, and once out of time does not wait for it."""
        if self._lock.acquire(blocking=wait):
            try:
                self.state.access.fail()
            finally:
                self._lock.release()


class Client:
    """A session, as the other parts of gql see it. Its runner is no part of the public API."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner


def runner_of(session: Client) -> Runner:
    return session._runner


def _timeout_error(timeout: float, doing: str = "") -> LimitError:
    return LimitError(f"the statement was stopped at its timeout of {timeout:g} s{doing}")


def _statement(tree: Any, offset: int) -> _Statement:
    return _Statement(command_for(tree), offset, concerns_only_jobs(tree), tree == _ROLLBACK)


def _raise_own(error: BaseException, offset: int | None = None) -> NoReturn:
    if isinstance(error, Error):
        raise blame(error, offset)
    if isinstance(error, RecursionError):
        raise LimitError(f"the statement is nested too deeply; the limit is {MAX_NESTING} levels", offset) from None
    if isinstance(error, MemoryError):
        message = "there is not enough memory for the statement; narrow it, or lower memory_limit"
        raise LimitError(message, offset) from None
    if isinstance(error, Exception):
        raise Error(f"internal error ({type(error).__name__}); this is a fault in gql itself", offset) from error
    raise error


def _close(database: Database, state: SessionState) -> None:
    if database.folder.is_inherited:
        return
    if threading.current_thread().name.startswith("gql-"):  # the garbage collector, in a job that closing waits for
        threading.Thread(target=_close, args=(database, state)).start()
        return
    with forks.at_work, Control().active() as control:
        try:
            state.access.close()
        finally:
            database.release()
    for warning in control.warnings:
        warnings.warn(warning, stacklevel=4)
