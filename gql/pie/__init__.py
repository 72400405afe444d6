"""Algorithms over a graph that is cut into fragments: ArcGraph's PIE model, and Gelly's two models on top of it."""

from gql.pie.context import Context, MessageStrategy, PIEAggregateType
from gql.pie.fragment import Fragment
from gql.pie.gelly import Vertices, gather_sum_apply, scatter_gather
from gql.pie.handles import AdjList, Nbr, Vertex, VertexArray, VertexRange
from gql.pie.program import AppAssets, pie

__all__ = [
    "AdjList",
    "AppAssets",
    "Context",
    "Fragment",
    "MessageStrategy",
    "Nbr",
    "PIEAggregateType",
    "Vertex",
    "VertexArray",
    "VertexRange",
    "Vertices",
    "gather_sum_apply",
    "pie",
    "scatter_gather",
]
