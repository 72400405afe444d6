"""The form of a procedure that runs on many small graphs in one call, where a call for each would cost too much."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gql.graph.subgraphs import Subgraphs
from gql.procedures.definition import Procedure
from gql.procedures.parameters import Kind

_TYPES = {Kind.INTEGER: np.int64, Kind.NUMBER: np.float64}


class PerVertex(NamedTuple):
    # The column `result`, for the vertices of all the graphs.
    values: np.ndarray
    # By graph: the rounds after which it was still far from converged.
    unconverged: dict[int, int]


_forms: dict[Callable[..., Any], Callable[..., PerVertex]] = {}


def for_many(procedure: Procedure, form: Callable[..., PerVertex]) -> None:
    """`form` takes `Subgraphs`, and each numeric parameter of the procedure as an array with a value for each graph.

    Undirected graphs come as directed ones, in which each edge runs both ways and a loop once.
    """
    _forms[procedure.function] = form


def runs_on_many(procedure: Procedure) -> bool:
    return procedure.function in _forms


def run_on_many(
    procedure: Procedure, graphs: Subgraphs, arguments: Sequence[Mapping[str, Any]], choices: np.ndarray
) -> PerVertex:
    """`choices` says which of the sets of arguments each graph has."""
    numbers = {
        each.name: np.array([own.get(each.name, each.default) for own in arguments], _TYPES[each.kind])[choices]
        for each in procedure.parameters
        if each.kind in _TYPES
    }
    return _forms[procedure.function](graphs, **numbers)
