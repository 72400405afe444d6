"""Runs a history on gql and on the interpreter side by side.

A step of a history is a statement or an `Event`. After each step that may have changed it, the whole graph is read back
and judged. It then becomes the interpreter's graph, which so learns the names that gql chose.
"""

import gc
import os
import shutil
import signal
from dataclasses import dataclass
from enum import Enum

import pyarrow as pa
import pytest

import gql
from support.databases import ENGINE, connect
from support.oracle import trees
from support.oracle.graph import Graph
from support.oracle.outcomes import Outcome, contrast, described, interpret, wrong_aspect
from support.oracle.reading import Query
from support.oracle.results import from_result, read_graph
from support.oracle.writing import Create, Delete, Merge, Set

# The errors with which gql may refuse a well-formed statement.
_REFUSALS = (
    gql.ArgumentError,
    gql.ConstraintError,
    gql.DataTypeError,
    gql.EvaluationError,
    gql.FileError,
    gql.UnknownNameError,
)
_BEYOND_KUZU = ("commit the new edges first", "NaN")
_PRELUDE = "import datetime, tempfile, gql, pyarrow; from contextlib import suppress; from math import inf, nan"


class Event(Enum):
    BEGIN = "BEGIN"
    COMMIT = "COMMIT"
    ROLLBACK = "ROLLBACK"
    REOPEN = "reopen"
    RECOVERY = "recovery"
    SECOND_SESSION = "second session"
    SECOND_PROCESS = "second process"
    FORK = "fork"
    EXPORT = "export"


@dataclass(frozen=True)
class Elsewhere:
    """A step in which the second process runs a query."""

    query: Query


class Difference(Exception):
    def __init__(self, aspect, lines=()):
        super().__init__("\n".join([f"gql is wrong in {aspect}", *lines]))
        self.aspect = aspect


def is_write(statement):
    is_query = isinstance(statement, Query)
    return not is_query or any(isinstance(each, Create | Merge | Set | Delete) for each in trees.descendants(statement))


class Trial:
    def __init__(self, folder, is_open, second_process=None):
        self.graph = Graph(is_open)
        self.committed = None  # While a transaction is open, this is the graph that others see.
        self.steps = []
        schema = "open" if is_open else None
        self.script = [_PRELUDE, f"session = gql.connect(path := tempfile.mkdtemp(), schema={schema!r})"]
        self._folder, self._path = folder, folder / "database"
        self._second_process, self._reader = second_process, None
        self.session = connect(self._path, schema=schema)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self._reader:
            self._reader.close()
        self.session.close()

    def take(self, step):
        self.steps.append(step)
        try:
            self._take(step)
        except gql.Error as error:  # Only the statements of the history may fail, and those are judged apart.
            raise Difference(f"failing with {type(error).__name__} outside a drawn statement", [str(error)]) from error

    def _take(self, step):
        match step:
            case Event.BEGIN if not self.committed:
                self._send("BEGIN")
                self.committed = self.graph
            case Event.COMMIT | Event.ROLLBACK if self.committed:
                self._end_transaction(step)
            case Event.REOPEN:
                self._reopen()
            case Event.RECOVERY:
                self._recover()
            case Event.SECOND_SESSION:
                self.script.append("other = gql.connect(path)")
                with connect(self._path) as other:
                    self._require(other, self.committed or self.graph, "what a second session sees")
            case Event.SECOND_PROCESS:
                self._require(self._elsewhere("reads the graph"), self.committed or self.graph, "the second process")
            case Event.FORK if hasattr(os, "fork"):
                self._fork()
            case Event.EXPORT if not self.committed:
                self._export()
            case Event():
                pass  # Shrinking has left an event where it does not apply.
            case Elsewhere(query):
                self._ask_elsewhere(query)
            case _:
                self._execute(step)

    def _send(self, text, parameters=None):
        given = ", ".join(f"{name!r}: {_as_python(value)}" for name, value in (parameters or {}).items())
        self.script.append(f'session.execute("{text}", {{{given}}})' if given else f'session.execute("{text}")')
        return self.session.execute(text, parameters)

    def _execute(self, statement):
        before, expected = self.graph, interpret(statement, self.graph)
        try:
            rows = from_result(self._send(str(statement), trees.parameters(statement)).rows)
        except gql.Error as error:
            self.script[-1] = f"with suppress(gql.Error): {self.script[-1]}"
            if not (ENGINE == "kuzu" and any(each in error.message for each in _BEYOND_KUZU)):
                _judge(statement, before, expected, _failure(before, error))
            if self.committed:
                self._end_transaction(Event.ROLLBACK)
            elif is_write(statement):
                self._require(self.session, before, "what a failed statement leaves")
            return
        if is_write(statement):
            self.graph = read_graph(self.session, expected.graph)
        _judge(statement, before, expected, Outcome(self.graph, rows if expected.rows is not None else None))

    def _require(self, session, graph, aspect):
        """Returns the graph as the session reads it, which must be the given one."""
        found, names = read_graph(session, graph), {each.name for each in graph.vertices}
        if described(found, names) != described(graph, names):
            raise Difference(aspect, contrast(Outcome(graph), Outcome(found)))
        return found

    def _end_transaction(self, event):
        self._send(event.value)
        graph, self.committed = self.graph if event is Event.COMMIT else self.committed, None
        self.graph = self._require(self.session, graph, f"the graph after {event.value}")

    def _reopen(self):
        self.script.append("session.close(); session = gql.connect(path)")
        self.session.close()
        self.session = connect(self._path)
        graph, self.committed = self.committed or self.graph, None
        self.graph = self._require(self.session, graph, "the graph after reopening")

    def _recover(self):
        """A copy of the open database is what a kill would leave, so the engine has to replay its log."""
        self.script.append("import shutil; recovered = gql.connect(shutil.copytree(path, path + '-killed'))")
        in_flux = shutil.ignore_patterns("snapshots", "draft*")  # Files there come and go in the background.
        copy = shutil.copytree(self._path, self._folder / f"killed{len(self.steps)}", ignore=in_flux)
        with connect(copy) as recovered:
            self._require(recovered, self.committed or self.graph, "the graph after a kill")

    def _elsewhere(self, what):
        self.script.append(f"# A second process, which stays connected read-only, {what}")
        self._reader = self._reader or self._second_process.connect(self._path)
        return self._reader

    def _ask_elsewhere(self, query):
        graph, parameters = self.committed or self.graph, trees.parameters(query)
        try:
            result = self._elsewhere(f"runs {query} with {parameters}").execute(str(query), parameters)
            actual = Outcome(graph, from_result(result.rows))
        except gql.Error as error:
            actual = _failure(graph, error)
        _judge(query, graph, interpret(query, graph), actual)

    def _export(self):
        name = f"copy{len(self.steps)}"
        self._send(f"EXPORT GRAPH TO $to; IMPORT GRAPH {name} FROM $to; USE {name}", {"to": str(self._folder / name)})
        self._require(self.session, self.graph, "an exported and imported graph")
        rules = {row[0] for listing in ("INDEXES", "CONSTRAINTS") for row in self._send(f"SHOW {listing}")}
        if rules != {each.name for each in self.graph.rules}:
            raise Difference("the rules of an exported and imported graph", sorted(rules))
        self._send(f"USE default; DROP GRAPH {name}")

    def _fork(self):
        """The child tries to write and lets go of all that it has, which must do the parent no harm."""
        self.script.append("# A forked child tries to write, closes the session and ends")
        if child := os.fork():
            if os.waitpid(child, 0)[1]:
                raise Difference("what a forked child may do")
            return
        status = 1
        try:
            signal.alarm(60)
            with pytest.raises(gql.UnsupportedError, match="spawn"):
                self.session.execute("MATCH (n) DETACH DELETE n")
            with pytest.raises(gql.DatabaseInUseError):
                connect(self._path)
            self.session.close()
            self.session = None
            gc.collect()
            status = 0
        finally:
            os._exit(status)


def _as_python(value):
    return f"pyarrow.table({value.to_pydict()})" if isinstance(value, pa.Table) else repr(value)


def _failure(graph, error):
    text = f"{type(error).__name__}: {error.message}"
    if not isinstance(error, _REFUSALS):
        raise Difference(f"raising {type(error).__name__}", [text]) from error
    return Outcome(graph, error=text)


def _judge(statement, before, expected, actual):
    if aspect := wrong_aspect(statement, before, expected, actual):
        error_class = f" with {actual.error.partition(':')[0]}" if actual.error else ""
        raise Difference(aspect + error_class, contrast(expected, actual))
