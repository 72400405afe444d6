"""A benchmark graph in gql: as a subgraph in memory, or stored in a database."""

import numpy as np
import pyarrow as pa
from graphs import EdgeList

import gql
from gql.graph import csr
from gql.graph.names import VertexNames
from gql.graph.subgraph import Subgraph

SCHEMA = """
CREATE VERTEX v(PRIMARY KEY k INT, x DOUBLE); CREATE EDGE e(w DOUBLE, FROM v TO v);
CREATE VERTEX clock(PRIMARY KEY k INT, ticks INT); INSERT (:clock {k: 0, ticks: 0})
"""


def subgraph_maker(edges: EdgeList, *, directed: bool, weighted: bool, types: str = "v"):
    """Each subgraph that it makes has the directed or the undirected CSR, and no other form."""
    vertices = VertexNames({name: pa.array(np.arange(edges.vertex_count // len(types))) for name in types})
    ends = edges.sources.astype(np.uint32), edges.targets.astype(np.uint32)
    rows = csr.by_target(edges.vertex_count, *ends, edges.weights if weighted else None)

    def make() -> Subgraph:
        subgraph = Subgraph(vertices, rows, directed=directed)
        assert subgraph.outgoing.vertex_count == edges.vertex_count
        return subgraph

    return make


def database(edges: EdgeList, path=None, **options) -> gql.Session:
    session = gql.connect(path, **options)
    tables = {
        "v": pa.table({"k": np.arange(edges.vertex_count)}),
        "e": pa.table({"source": edges.sources, "target": edges.targets, "w": edges.weights}),
    }
    session.execute(f"{SCHEMA}; LOAD VERTEX v FROM $v; LOAD EDGE e FROM $e", tables)
    return session


def forget_subgraphs(session: gql.Session) -> tuple:
    """The snapshot stays."""
    graph = session._runner.state.access.graph
    graph.cache.drop(graph.record.id)
    return ()
