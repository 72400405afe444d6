"""An embedded graph database in which graph algorithms are part of the query language."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gql.errors import (
    ArgumentError,
    ConstraintError,
    DatabaseInUseError,
    DataTypeError,
    Error,
    EvaluationError,
    FileError,
    Interrupted,
    JobError,
    LimitError,
    ParseError,
    ReadOnlyError,
    SandboxError,
    StorageError,
    TransactionError,
    UnknownNameError,
    UnsupportedError,
)
from gql.results.result import Result
from gql.session.job import Job
from gql.session.session import Activity, Session, connect

if TYPE_CHECKING:
    from gql import editing as editing
    from gql import pie as pie
    from gql.graph import control as control
    from gql.graph.subgraph import Subgraph as Subgraph
    from gql.procedures import parameters as parameters
    from gql.procedures.definition import procedure as procedure

__version__ = "0.1.0"

__all__ = [
    "Activity",
    "ArgumentError",
    "ConstraintError",
    "DataTypeError",
    "DatabaseInUseError",
    "Error",
    "EvaluationError",
    "FileError",
    "Interrupted",
    "Job",
    "JobError",
    "LimitError",
    "ParseError",
    "ReadOnlyError",
    "Result",
    "SandboxError",
    "Session",
    "StorageError",
    "TransactionError",
    "UnknownNameError",
    "UnsupportedError",
    "connect",
]

# Imported on first use, since some of them bring in the compiler.
_LAZY_MODULES = {
    "control": "gql.graph.control",
    "editing": "gql.editing",
    "parameters": "gql.procedures.parameters",
    "pie": "gql.pie",
}
_LAZY_MEMBERS = {
    "Subgraph": "gql.graph.subgraph",
    "load_ipython_extension": "gql.session.notebook",
    "procedure": "gql.procedures.definition",
}


def __dir__() -> list[str]:
    return sorted({*__all__, *_LAZY_MODULES, *_LAZY_MEMBERS, "__version__"})


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name in _LAZY_MODULES:
            return import_module(_LAZY_MODULES[name])
        if name in _LAZY_MEMBERS:
            return getattr(import_module(_LAZY_MEMBERS[name]), name)
        raise AttributeError(f"module 'gql' has no attribute {name!r}")
