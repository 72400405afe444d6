"""What a statement can reach: the session's state, and its own parameters."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gql.custom.library import Library
from gql.errors import (
    ArgumentError,
    Error,
    ReadOnlyError,
    SandboxError,
    TransactionError,
    UnknownNameError,
    blaming,
    suggestion,
)
from gql.execution.evaluation import Evaluator
from gql.execution.executor import Executor, RowLoader
from gql.execution.frame import Frame
from gql.graph import control
from gql.jobs.runner import Jobs
from gql.planner import types
from gql.planner.expressions import checked
from gql.planner.queries import plan_nested
from gql.planner.scope import Planning, Scope
from gql.storage.database.folder import Folder
from gql.storage.elements import ddl
from gql.storage.elements.reader import Reader
from gql.storage.elements.writer import Writer
from gql.storage.graphs.registry import Graphs
from gql.storage.schema.catalog import Catalog
from gql.storage.transactions.access import GraphAccess
from gql.syntax import tree
from gql.values import convert
from gql.values.columns import Column


@dataclass
class SessionState:
    folder: Folder
    graphs: Graphs
    jobs: Jobs
    access: GraphAccess
    read_only: bool
    # Whether statements are kept from the machine's files, and from registering code.
    sandboxed: bool
    library: Library
    # Whether a graph without types becomes an open one on its first undeclared write.
    opens_graphs: bool = False
    # Those that `:param` has set.
    parameters: dict[str, Any] = field(default_factory=dict)


@dataclass
class Context:
    session: SessionState
    # As the caller gave them. Tables stay as they are, for LOAD.
    given: Mapping[str, Any]
    # Where a relative path starts: the script's folder, or None for the working directory.
    folder: Path | None = None
    # Whether the script is named as one for Neo4j.
    is_cypher: bool = False

    def parameter(self, name: str, offset: int | None = None) -> Any:
        for values in (self.given, self.session.parameters):
            if name in values:
                return values[name]
        hint = suggestion(name, map(str, (*self.given, *self.session.parameters)))
        raise UnknownNameError(f"no value was given for ${name}{hint}", offset)

    def parameters(self, used: Mapping[str, int]) -> dict[str, Any]:
        values = {}
        for name, offset in used.items():
            value = self.parameter(name, offset)
            try:
                values[name] = convert.plain(value)
            except Error as error:
                raise type(error)(f"${name}: {error.message}", offset) from None
        return values

    def is_table(self, name: str) -> bool:
        """A single column of Arrow or Polars is a list."""
        given = self.given.get(name)
        return convert.is_table(given) and type(given).__name__ not in ("Series", "ChunkedArray")

    def planning(self, catalog: Catalog) -> Planning:
        def parameter_value(parameter: tree.Parameter) -> Any:
            planning.reusable = False
            return self.parameters({parameter.name: parameter.offset})[parameter.name]

        def job_columns(job: tree.Expression | None) -> list[str]:
            planning.reusable = False
            return list(self.session.jobs.result(self.job_number(job)).column_names)

        planning = Planning(
            catalog, self.session.library.find, parameter_value, job_columns, self.is_table, plan_nested
        )
        return planning

    def executor(self, graph: Reader, planning: Planning, load_rows: RowLoader | None = None) -> Executor:
        name, jobs = self.session.access.graph.record.name, self.session.jobs
        return Executor(graph, name, self.parameters(planning.parameters), jobs, load_rows)

    def value(self, expression: tree.Expression) -> Any:
        """Of an expression that stands outside any query, such as an option."""
        scope = self.detached_scope()
        expression = checked(expression, scope)
        return self.detached_evaluator(scope).value(expression)

    def detached_scope(self) -> Scope:
        """For expressions over something other than the graph, such as a job's rows. They see an empty graph."""
        return Scope(self.planning(Catalog()))

    def detached_evaluator(self, scope: Scope) -> Evaluator:
        """Once the expressions have been checked in that scope."""
        return self.executor(Reader.of_keys({}), scope.planning).evaluator

    def condition(
        self, written: tree.Expression, names: Iterable[str]
    ) -> tuple[list[str], Callable[[list[Column], int], np.ndarray]]:
        """Which of these columns it reads, and what says from their values in so many rows where it holds."""
        scope, read = self.detached_scope(), set[str]()
        slots = {scope.declare(tree.Name(name), types.VALUE): name for name in names}
        scope.planning.listeners.append(read)
        condition = checked(written, scope)
        evaluator, needed = self.detached_evaluator(scope), [slot for slot in slots if slot in read]

        def holds(values: list[Column], length: int) -> np.ndarray:
            return evaluator.holds(condition, Frame(length, dict(zip(needed, values, strict=True))))

        return [slots[slot] for slot in needed], holds

    def job_number(self, job: tree.Expression | None) -> int:
        with blaming(job.offset if job else None):
            return self.session.jobs.number(job and self.value(job), last=job is None)

    def path(self, written: tree.Expression) -> Path:
        self.require_trusted("reading and writing files")
        return self.resolved(self.value(written), written.offset)

    def paths(self, written: tree.Expression) -> list[Path]:
        """Of one name or a list of them."""
        self.require_trusted("reading and writing files")
        names = self.value(written)
        return [
            self.resolved(each, written.offset) for each in (names if names and isinstance(names, list) else [names])
        ]

    def resolved(self, name: Any, offset: int) -> Path:
        """The only way from a statement to a file."""
        self.require_trusted("reading and writing files")
        if not isinstance(name, str) or not name or "\0" in name:
            raise ArgumentError(f"expected the name of a file, not {convert.shown(name)}", offset)
        return (self.folder or Path()) / os.path.expanduser(name)

    def require_trusted(self, what: str) -> None:
        if self.session.sandboxed:
            raise SandboxError(f"{what} is not allowed in this session")

    def require_writable(self) -> None:
        if self.session.read_only:
            raise ReadOnlyError("the database is open read-only")

    def require_no_transaction(self, what: str) -> None:
        if self.session.access.in_transaction:
            raise TransactionError(f"{what} cannot run inside a transaction")

    def require_bulk_write(self, what: str) -> None:
        self.require_writable()
        self.require_no_transaction(what)

    @contextmanager
    def writing(self, *, in_bulk: bool = False) -> Iterator[Writer]:
        self.require_writable()
        access = self.session.access
        with _writing_in_bulk(access) if in_bulk and not access.in_transaction else access.writing() as writer:
            yield writer
        self.after_commit()

    @property
    def opens_graphs(self) -> bool:
        return self.is_cypher or self.session.opens_graphs

    def open_if_due(self, writer: Writer) -> None:
        """Before a write that would need a declared type."""
        if self.opens_graphs and writer.catalog.is_blank:
            ddl.open_graph(writer)
            name = self.session.access.graph.record.name
            control.warn(f"{name} had no types, so it is now an open graph: writes make their labels and properties")

    def after_commit(self) -> None:
        if not self.session.read_only and self.session.access.writable.shrunk:
            from gql.storage.transactions.compaction import compact_if_due

            compact_if_due(self.session.access)


def _writing_in_bulk(access: GraphAccess) -> AbstractContextManager[Writer]:
    from gql.storage.transactions.deferred import writing_in_bulk

    return writing_in_bulk(access)
