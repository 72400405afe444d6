"""Sessions: the way into a database."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from gql.commands.context import SessionState
from gql.commands.graphs import open_if_blank
from gql.custom.library import Library
from gql.errors import ArgumentError
from gql.results.result import Result
from gql.session.database import Database
from gql.session.job import Job
from gql.session.runner import Client, Runner
from gql.storage.engine.resources import Resources
from gql.storage.graphs.registry import DEFAULT_GRAPH
from gql.storage.transactions.access import GraphAccess
from gql.values import convert

if TYPE_CHECKING:
    from gql.graph.subgraph import Subgraph


def connect(
    path: str | os.PathLike[str] | None = None,
    *,
    read_only: bool = False,
    threads: int | None = None,
    memory_limit: int | str | None = None,
    engine: str | None = None,
    sandboxed: bool = False,
    timeout: float | None = None,
    schema: Literal["open", "auto"] | None = None,
) -> "Session":
    """Open the database in the folder `path`, making it if need be. Without a path, the database is temporary.

    `memory_limit` is a number of bytes or a size such as '4GiB'; by default, half of what the process may use.
    A `sandboxed` session refuses the statements that touch files or register code.
    A statement that takes longer than `timeout` seconds, waiting included, is undone and raises `LimitError`.
    With `schema="open"`, a `default` that has no types yet becomes an open graph, which needs no declarations. With
    `"auto"`, as in the shell, any graph without types does so on its first undeclared write.
    """
    if schema not in (None, "open", "auto"):
        raise ArgumentError(f"schema must be 'open' or 'auto', not {schema!r}")
    if path == "":  # which would be the working directory
        raise ArgumentError("the path of the database is empty")
    try:
        folder = None if path is None else Path(path).expanduser().resolve()
    except (TypeError, ValueError, OSError, RuntimeError):
        raise ArgumentError(f"{path!r} is not a usable path") from None
    resources, seconds = Resources.chosen(threads, memory_limit), _seconds(timeout, math.inf)
    database = Database.acquire(folder, resources, read_only=read_only, engine=engine)
    access, library = GraphAccess(database.graphs.find(DEFAULT_GRAPH)), Library(database.folder.records)
    state = SessionState(database.folder, database.graphs, database.jobs, access, read_only, sandboxed, library)
    state.opens_graphs, runner = schema == "auto", Runner(database, state, resources, seconds)
    if schema == "open":
        try:
            runner.call(open_if_blank)
        except BaseException:
            runner.close()
            raise
    return Session(runner)


@dataclass(frozen=True)
class Activity:
    """What a running statement is doing."""

    # Such as 'job 3: louvain'. Empty for work whose progress cannot be known, such as matching.
    description: str
    # From 0 to 1.
    progress: float
    # Whether a procedure is being compiled, which happens on its first use.
    compiling: bool


class Session(Client):
    """Has a graph in use, and at most one open transaction. Threads that share a session take turns."""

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
            from gql.exchange.formats.encodings import decode_script

            script = decode_script(script, name or "the script")
        if not isinstance(script, str):
            raise ArgumentError(f"statements must be given as a string, not as {type(script).__name__}")
        if not (parameters is None or type(parameters) is dict or isinstance(parameters, Mapping)):
            raise ArgumentError("parameters must be a mapping from names to values")
        yield from self._runner.each(script, parameters or {}, name, _seconds(timeout, self._runner.timeout))

    def job(self, task_id: int | str = "LAST") -> Job:
        """The job with this number, or the last one started."""
        return Job(self, self._runner.jobs.number(convert.plain(task_id)))

    def register(self, definition: Any) -> None:
        """Let this session call a function marked `@gql.procedure`, or a PIE program."""
        self._runner.register(definition)

    def to_networkx(self) -> Any:
        """The graph in use as a NetworkX graph."""
        from gql.exchange.graphs.networkx import to_networkx

        return self._runner.call(lambda context: to_networkx(context.session.access))

    def subgraph(
        self, match: str, pattern: str, *, weight: str | None = None, parameters: Mapping[str, Any] | None = None
    ) -> "Subgraph":
        """What a procedure would get from `<match> CALL name(<pattern>, weight => <weight>)`."""
        from gql.commands.subgraph import matched_subgraph

        return self._runner.call(lambda context: matched_subgraph(context, match, pattern, weight, parameters))

    def load_networkx(self, graph: Any, **options: Any) -> Result:
        """Add the nodes and edges of a NetworkX graph to the graph in use."""
        from gql.commands.export import load_networkx

        return self._runner.call(lambda context: load_networkx(context, graph, options))

    @property
    def graph(self) -> str:
        """The name of the graph in use."""
        return self._runner.state.access.graph.record.name

    @property
    def transaction(self) -> Literal["open", "failed"] | None:
        """A failed transaction accepts only ROLLBACK."""
        access = self._runner.state.access
        return "failed" if access.failed else "open" if access.in_transaction else None

    @property
    def activity(self) -> Activity | None:
        """For another thread: what the running statement is doing, or None if there is none."""
        for control in self._runner.running[-1:]:
            return Activity(control.activity, control.progress, control.compiling)
        return None

    def interrupt(self) -> None:
        """From another thread: make the running statement raise `Interrupted`. Jobs go on."""
        for control in self._runner.running.copy():
            control.stop()
        self._runner.state.access.interrupt()

    def close(self) -> None:
        """Roll back an open transaction. The last session of a database waits for its running jobs."""
        self._runner.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        if not self._runner.is_open:
            return "<Session: closed>"
        folder = self._runner.state.folder
        return f"<Session: graph {self.graph} of {'a temporary database' if folder.is_temporary else folder.path}>"


def _seconds(timeout: Any, otherwise: float) -> float:
    if timeout is None:
        return otherwise
    if isinstance(timeout, bool) or not isinstance(timeout, Real) or not float(timeout) > 0:
        raise ArgumentError(f"timeout must be a number of seconds above 0, not {timeout!r}")
    return float(timeout)
