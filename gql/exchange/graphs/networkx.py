"""NetworkX graphs, out and in."""

from typing import Any

from gql.errors import ArgumentError, optional_library
from gql.exchange.formats.graphml import AttributedGraph
from gql.exchange.graphs.attributed import DEFAULT_EDGE_TYPE, named_elements, typed_contents
from gql.exchange.graphs.contents import fill
from gql.exchange.graphs.description import ATTRIBUTE, Description
from gql.exchange.loading.endpoints import DEFAULT_VERTEX_TYPE
from gql.graph import control
from gql.storage.transactions.access import GraphAccess
from gql.values import convert


def to_networkx(access: GraphAccess) -> Any:
    """A MultiDiGraph whose nodes are named `type:key`. Null properties are left out."""
    graph = optional_library("networkx").MultiDiGraph()
    with access.reading() as reader:
        description = Description.of(reader.catalog, access.graph.record)
        graph.graph[ATTRIBUTE] = description.to_json()
        for names, values in named_elements(reader, description):
            rows = zip(*map(convert.to_python, values.values()), strict=True)
            attributes = ({n: v for n, v in zip(values, row, strict=True) if v is not None} for row in rows)
            add = graph.add_edges_from if len(names) == 2 else graph.add_nodes_from
            add(zip(*map(convert.to_python, names), attributes, strict=True))
    return graph


def load_networkx(
    access: GraphAccess,
    graph: Any,
    vertex_type: str = DEFAULT_VERTEX_TYPE,
    edge_type: str = DEFAULT_EDGE_TYPE,
    **unknown: Any,
) -> int:
    """Adds its nodes and edges to the graph in use. An undirected edge is stored once."""
    if not isinstance(graph, optional_library("networkx").Graph):
        raise ArgumentError(f"expected a NetworkX graph, not a {type(graph).__name__}")
    if unknown or not all(isinstance(each, str) and each for each in (vertex_type, edge_type)):
        raise ArgumentError("the options of load_networkx are vertex_type and edge_type, each the name of a type")
    attributed = AttributedGraph(graph.graph, list(graph.nodes(data=True)), list(graph.edges(data=True)))
    with control.current().doing("loading the NetworkX graph"), access.undisturbed():
        contents = typed_contents(attributed, "the NetworkX graph", access.version.catalog, vertex_type, edge_type)
        with access.redrafting() as draft:
            return fill(draft, *contents)
