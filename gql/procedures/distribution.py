"""How a procedure runs on the fragments of a subgraph, instead of on the whole."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

# The built-in procedures that run on fragments, by their module in `_distributed`.
_MODULES = {
    "pagerank": ("pagerank", "weight_pagerank", "personalized_pagerank"),
    "scores": ("hits", "katz_centrality", "eigenvector_centrality", "degree_centrality"),
    "bfs": ("bfs",),
    "sssp": ("sssp", "mssp"),
    "wcc": ("wcc",),
    "scc": ("scc",),
    "cores": ("core_number", "k_core"),
    "triangles": ("triangles", "local_clustering_coefficient"),
    "labels": ("cdlp", "lpa"),
    "louvain": ("louvain",),
    "fast_rp": ("fast_rp",),
}
DISTRIBUTED = {name: module for module, names in _MODULES.items() for name in names}


@dataclass(frozen=True)
class Distribution:
    # Takes a fragment's `Part` and all the arguments, and returns columns for its inner vertices.
    task: Callable[[Any, Mapping[str, Any]], dict[str, Any]]
    forms: tuple[str, ...]  # of the edges
    # The columns that hold numbers of vertices, and are shown as names. Without `id`, there is a row for each vertex.
    named: tuple[str, ...] = ("id",)
    # Whether the task reads the vertices' keys, and whether it reads properties.
    keys: bool = False
    properties: bool = False
    module: str | None = None  # of a user's code, which has to travel to the workers
    # For native code, which therefore runs in another process: what that process has logged, as a message, or "".
    explain_crash: Callable[[str], str] | None = None


def built_in_distribution(name: str) -> Distribution:
    found: Distribution = import_module(f"gql.procedures._distributed.{DISTRIBUTED[name]}").DISTRIBUTIONS[name]
    return found


@dataclass(frozen=True)
class Bound:
    """A task with its arguments, in a form that can be sent to another process."""

    task: Callable[[Any, Mapping[str, Any]], dict[str, Any]]
    arguments: Mapping[str, Any]

    def __call__(self, part: Any) -> dict[str, Any]:
        return self.task(part, self.arguments)
