"""NetworkX graphs, out and in."""

from typing import Any

from gql.errors import ArgumentError, optional_library
from gql.exchange.formats.graphs.model import LINK, NODE, SCHEMA_ATTRIBUTE, AttributedGraph, Edge, Node
from gql.exchange.graphs.attributed import in_tables
from gql.exchange.graphs.contents import Contents, Filled, fill
from gql.exchange.graphs.naming import flat_description, named_elements
from gql.exchange.graphs.schema_inference import typed_contents
from gql.graph import control
from gql.storage.transactions.access import GraphAccess
from gql.values import convert


def to_networkx(access: GraphAccess) -> Any:
    """A MultiDiGraph whose nodes are named `type:key`. Null properties are left out."""
    graph = optional_library("networkx").MultiDiGraph()
    with access.reading() as reader:
        description = flat_description(reader.catalog, access.graph.record)
        graph.graph[SCHEMA_ATTRIBUTE] = description.to_json()
        for names, values in named_elements(reader, description):
            rows = zip(*map(convert.to_python, values.values()), strict=True)
            attributes = ({n: v for n, v in zip(values, row, strict=True) if v is not None} for row in rows)
            add = graph.add_edges_from if len(names) == 2 else graph.add_nodes_from
            add(zip(*map(convert.to_python, names), attributes, strict=True))
    return graph


def load_networkx(
    access: GraphAccess,
    graph: Any,
    vertex_type: str = NODE,
    edge_type: str = LINK,
    **unknown: Any,
) -> Filled:
    """Adds its nodes and edges to the graph in use. An undirected edge is stored once."""
    if not isinstance(graph, optional_library("networkx").Graph):
        raise ArgumentError(f"expected a NetworkX graph, not a {type(graph).__name__}")
    if unknown or not all(isinstance(each, str) and each for each in (vertex_type, edge_type)):
        raise ArgumentError("the options of load_networkx are vertex_type and edge_type, each the name of a type")
    nodes, edges = [Node(*each) for each in graph.nodes(data=True)], [Edge(*each) for each in graph.edges(data=True)]
    attributed = AttributedGraph(
        "the NetworkX graph", graph.graph, nodes, edges, 0 if graph.is_directed() else len(edges)
    )
    with control.current().doing("loading the NetworkX graph"), access.undisturbed():
        tables, described = in_tables(attributed, vertex_type, edge_type)
        typed = typed_contents(tables, described, access.version.catalog)
        with access.redrafting() as draft:
            return fill(draft, Contents(f"a NetworkX {type(graph).__name__}", *typed, tables.passed_over))
