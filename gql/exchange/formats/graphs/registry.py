"""Which function reads and which writes each format."""

from collections.abc import Callable, Iterator

from gql.exchange.formats.graphs import (
    apoc,
    dimacs,
    dot,
    gexf,
    gml,
    graphml,
    konect,
    matrix,
    matrix_market,
    metis,
    node_link,
    pajek,
)
from gql.exchange.formats.graphs.documents import Document
from gql.exchange.formats.graphs.model import AttributedGraph, TabularGraph
from gql.exchange.formats.graphs.neo4j_admin import read_neo4j_admin
from gql.exchange.formats.graphs.outgoing import OutgoingGraph

READERS: dict[str, Callable[[Document], AttributedGraph | TabularGraph]] = {
    "graphml": graphml.read_graphml,
    "gexf": gexf.read_gexf,
    "gml": gml.read_gml,
    "node-link": node_link.read_node_link,
    "dot": dot.read_dot,
    "pajek": pajek.read_pajek,
    "matrix-market": matrix_market.read_matrix_market,
    "metis": metis.read_metis,
    "dimacs": dimacs.read_dimacs,
    "konect": konect.read_konect,
    "matrix": matrix.read_matrix,
    "apoc": apoc.read_apoc,
    "neo4j-admin": lambda document: read_neo4j_admin([document], document.name, are_in_order=True),
}
WRITERS: dict[str, Callable[[OutgoingGraph], Iterator[bytes]]] = {
    "graphml": graphml.write_graphml,
    "gexf": gexf.write_gexf,
    "gml": gml.write_gml,
    "node-link": node_link.write_node_link,
    "dot": dot.write_dot,
    "pajek": pajek.write_pajek,
    "matrix-market": matrix_market.write_matrix_market,
}
