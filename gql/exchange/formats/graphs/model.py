"""What a parser gives: a graph in tables, or one whose elements each have their own attributes."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from gql.graph import control
from gql.values.columns import Column

# The types where a file has none, and those of a graph with two kinds of vertices.
NODE, LINK = "node", "link"
TWO_MODES, TWO_AXES = ("left", "right"), ("row", "column")
WEIGHT, LABEL, LABELS = "weight", "label", "labels"
# The attributes of a graph that gql wrote: its types, and the names that the format made it change.
SCHEMA_ATTRIBUTE, NAMES_ATTRIBUTE = "gql_schema", "gql_names"
# So deep may the parts of a file be nested.
DEEPEST = 100


def unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name = f"_{name}"
    return name


def groups(codes: np.ndarray) -> Iterator[np.ndarray]:
    """The rows that have each code."""
    if len(codes) and (codes == codes[0]).all():
        yield np.arange(len(codes))
    elif len(codes):
        order = np.argsort(codes, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
            control.checkpoint()
            yield rows


def warn_of_several_graphs(origin: str, count: int) -> None:
    if count > 1:
        control.warn(f"{origin} holds {count} graphs, of which only the first was read")


def warn_of_several_labels(origin: str, name: str) -> None:
    control.warn(f"{origin}: a vertex with several labels has the first as its type, and all in the property {name}")


@dataclass
class Vertices:
    origin: str
    type: str
    keys: Column
    values: dict[str, Column] = field(default_factory=dict)
    lines: np.ndarray | None = None
    key_name: str | None = None
    # The format writes 7 and '7' alike, so the keys of the type are integers if all look so.
    has_untyped_keys: bool = False


@dataclass
class Edges:
    origin: str
    type: str
    # The types and the keys of source and target.
    ends: tuple[str, str]
    keys: tuple[Column, Column]
    values: dict[str, Column] = field(default_factory=dict)
    lines: np.ndarray | None = None


@dataclass
class TabularGraph:
    origin: str
    vertices: list[Vertices] = field(default_factory=list)
    edges: list[Edges] = field(default_factory=list)
    # How many of the edges have no direction.
    undirected: int = 0
    # What is in the file but is not data, such as 'edge ids'.
    passed_over: set[str] = field(default_factory=set)


class Node(NamedTuple):
    id: Any
    attributes: dict[Any, Any]
    line: int = 0
    type: str | None = None


class Edge(NamedTuple):
    source: Any
    target: Any
    attributes: dict[Any, Any]
    line: int = 0
    type: str | None = None


@dataclass
class AttributedGraph:
    origin: str
    attributes: dict[str, Any] = field(default_factory=dict)
    nodes: list[Node] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    undirected: int = 0
    passed_over: set[str] = field(default_factory=set)
    # All values are text, and those that look like numbers are numbers.
    is_untyped: bool = False
