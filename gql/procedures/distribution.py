"""How a procedure runs on the fragments of a subgraph, instead of on the whole."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pyarrow as pa

if TYPE_CHECKING:
    from gql.graph.subgraph import Subgraph

# The built-in procedures that have a module in `_distributed`.
DISTRIBUTED = ("pagerank", "bfs", "sssp", "wcc", "cdlp", "local_clustering_coefficient")


def _unchanged(_: "Subgraph", table: pa.Table, __: Mapping[str, Any]) -> Any:
    return table


@dataclass(frozen=True)
class Distribution:
    # Takes a fragment's `Part` and all the arguments, and returns columns for its inner vertices.
    task: Callable[[Any, Mapping[str, Any]], dict[str, Any]]
    forms: tuple[str, ...]  # of the edges
    # Turns the columns of all vertices into what the procedure's function would return. The subgraph has no edges.
    finish: Callable[["Subgraph", pa.Table, Mapping[str, Any]], Any] = _unchanged
    # Whether the task reads the vertices' keys, and whether it reads properties.
    keys: bool = False
    properties: bool = False
    module: str | None = None  # of a user's code, which has to travel to the workers


@dataclass(frozen=True)
class Bound:
    """A task with its arguments, in a form that can be sent to another process."""

    task: Callable[[Any, Mapping[str, Any]], dict[str, Any]]
    arguments: Mapping[str, Any]

    def __call__(self, part: Any) -> dict[str, Any]:
        return self.task(part, self.arguments)
