"""The annotations that a procedure's parameters may have, besides `int`, `float`, `bool`, `str` and `Literal`.

Each says what the caller writes and what the function receives. `| None` makes one optional.
"""

import enum
import inspect
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any

import numpy as np
import pyarrow as pa


class Kind(enum.Enum):
    """What a caller may write for a parameter. The value is how messages describe it."""

    INTEGER = "an integer"
    NUMBER = "a number"
    BOOLEAN = "true or false"
    TEXT = "a string"
    TEXTS = "a string or a list of strings"
    ANY = "a value"
    VERTEX = "a vertex name or key"
    ANY_VERTEX = "the name or key of any vertex"
    VERTEX_SET = "a list of vertices"
    VERTEX_SEQUENCE = "a sequence of vertices"
    COUNT_OR_VERTEX_SET = "a count or a list of vertices"
    WEIGHT = "a weight such as e.weight"
    SIGNED_WEIGHT = "a weight such as e.weight, which may be negative"
    WEIGHT_NAME = "the name of an edge property"
    WEIGHT_SWITCH = "true to weigh by the property `weight`, or false"
    VERTEX_VALUES = "a vertex expression such as n.value"
    EDGE_VALUES = "an edge expression such as e.kind"


@dataclass(frozen=True)
class Range:
    """Bounds on a number: `Annotated[float, Range(above=0, at_most=1)]`."""

    at_least: float | None = None
    above: float | None = None
    at_most: float | None = None
    below: float | None = None

    def holds(self, value: Any) -> bool:
        return isinstance(value, int | float | Decimal) and (
            (self.at_least is None or value >= self.at_least)
            and (self.above is None or value > self.above)
            and (self.at_most is None or value <= self.at_most)
            and (self.below is None or value < self.below)
        )

    def __str__(self) -> str:
        bounds = ((name.replace("_", " "), bound) for name, bound in vars(self).items() if bound is not None)
        return " and ".join(f"{name} {bound}" for name, bound in bounds)


class Lists:
    """Marks a value per vertex that is a list."""


# As a default, makes a parameter required although optional ones stand before it.
REQUIRED: Any = inspect.Parameter.empty

Count = Annotated[int, Range(at_least=0)]
PositiveCount = Annotated[int, Range(at_least=1)]
NonNegative = Annotated[float, Range(at_least=0)]
Positive = Annotated[float, Range(above=0)]
Fraction = Annotated[float, Range(at_least=0, at_most=1)]
# One string, a list, or JSON text of a list; received as a list.
Texts = Annotated[list[str], Kind.TEXTS]

# Received as the vertex's number. One outside the subgraph is an error.
Vertex = Annotated[int, Kind.VERTEX]
# The same, but -1 for one outside the subgraph.
AnyVertex = Annotated[int, Kind.ANY_VERTEX]
# Received as distinct uint32 numbers in vertex order. Those outside are skipped with a warning, unless none remain.
VertexSet = Annotated[np.ndarray, Kind.VERTEX_SET]
# Received as int64 numbers in the order written, with -1 for those outside.
VertexSequence = Annotated[np.ndarray, Kind.VERTEX_SEQUENCE]
CountOrVertexSet = Annotated[int | np.ndarray, Kind.COUNT_OR_VERTEX_SET]

# Gives every form of the subgraph its `weights`: finite, and not negative unless signed. Received as True.
Weight = Annotated[bool, Kind.WEIGHT]
SignedWeight = Annotated[bool, Kind.SIGNED_WEIGHT]
# Two more ways to set the weight when the procedure's `Weight` is left out.
WeightName = Annotated[str, Kind.WEIGHT_NAME]
WeightSwitch = Annotated[bool, Kind.WEIGHT_SWITCH]

# Received with one value, which may be null, per vertex, or per entry of `graph.edges.targets`.
VertexValues = Annotated[pa.Array, Kind.VERTEX_VALUES]
EdgeValues = Annotated[pa.Array, Kind.EDGE_VALUES]
# As `VertexValues`, but they may be lists.
VertexLists = Annotated[pa.Array, Kind.VERTEX_VALUES, Lists]
