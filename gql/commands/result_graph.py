"""What a `Result` can do with the vertices and edges in its rows."""

import os
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gql.errors import optional_library
from gql.results.elements import Elements, holds_elements
from gql.values.columns import Column


class ResultGraph(NamedTuple):
    # With references, which here serve only to tell elements apart; and with maps in their place.
    rows: Sequence[Column]
    maps: Sequence[Column]

    def head(self, count: int) -> "ResultGraph":
        return ResultGraph([each[:count] for each in self.rows], [each[:count] for each in self.maps])

    def is_empty(self) -> bool:
        return not any(map(holds_elements, self.rows))

    def to_networkx(self) -> Any:
        """With the attributes that `Session.to_networkx` gives."""
        graph, elements = optional_library("networkx").MultiDiGraph(), Elements(self.rows, self.maps)
        graph.add_nodes_from((each["id"], _attributes(each)) for each in elements.vertices(elements.vertex_count))
        edges = elements.edges(np.arange(elements.edge_count))
        graph.add_edges_from((each["source"], each["target"], _attributes(each)) for each in edges)
        return graph

    def plot(self, path: str | os.PathLike[str] | None, options: dict[str, Any]) -> Any:
        from gql.pictures.plotting import plot_elements

        picture = plot_elements(Elements(self.rows, self.maps), path, options)
        for warning in picture.warnings:
            warnings.warn(warning, stacklevel=3)
        return picture


def _attributes(element: dict[str, Any]) -> dict[str, Any]:
    labels = {"_labels": element["labels"]} if "labels" in element else {}
    return {"_type": element["type"], **labels, **element["properties"]}
