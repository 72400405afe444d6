"""An embedded graph database in which graph algorithms are part of the query language."""

from gql.errors import (
    ArgumentError,
    ConstraintError,
    DataTypeError,
    Error,
    EvaluationError,
    FileError,
    Interrupted,
    JobError,
    LimitError,
    ParseError,
    StorageError,
    TransactionError,
    UnknownNameError,
    UnsupportedError,
)
from gql.job import Job
from gql.result import Result
from gql.session import Session, connect

__version__ = "0.1.0"

__all__ = [
    "ArgumentError",
    "ConstraintError",
    "DataTypeError",
    "Error",
    "EvaluationError",
    "FileError",
    "Interrupted",
    "Job",
    "JobError",
    "LimitError",
    "ParseError",
    "Result",
    "Session",
    "StorageError",
    "TransactionError",
    "UnknownNameError",
    "UnsupportedError",
    "connect",
]
