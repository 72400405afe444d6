"""Where rows come from: files, or a table that was given as a parameter."""

from pathlib import Path

from gql.errors import FileError
from gql.exchange.formats import streams
from gql.exchange.formats.detection import files_source, typed
from gql.exchange.formats.graphs.names import TITLES
from gql.exchange.formats.graphs.recognition import graph_format
from gql.exchange.formats.source import ReadOptions, Source
from gql.exchange.options import LoadOptions
from gql.graph import control

Origin = list[Path] | Source
# These have a row for each vertex, but none for an edge.
_TABLES_OF_VERTICES = ("matrix", "apoc")


def opened(origin: Origin, options: ReadOptions) -> Source:
    return typed(origin, options) if isinstance(origin, Source) else files_source(origin, options)


def require_table(path: Path, kind: str, options: LoadOptions) -> None:
    """Refuses a whole graph, unless its rows are an edge list."""
    found = graph_format(path)
    if found in ("matrix-market", "konect"):
        _check_edge_list(path, options)
    elif found in _TABLES_OF_VERTICES and (kind != "edge" or options.source or options.target):
        return
    elif found not in (None, "neo4j-admin"):
        raise FileError(f"{path} is a whole graph ({TITLES[found]}), not a table; IMPORT GRAPH name FROM … reads it")


def _check_edge_list(path: Path, options: LoadOptions) -> None:
    start = next(streams.TextFile(path, options.encoding).blocks(), (b"",))[0][: 1 << 18].lower()
    banner, *lines = start.lstrip().split(b"\n")
    words = banner.replace(b"%", b" ").split()
    sizes = next((line.split() for line in lines if line.strip() and not line.startswith(b"%")), [])
    if b"array" in words:
        raise FileError(f"{path} is a whole matrix, not a list of edges; IMPORT GRAPH name FROM … reads it")
    if {b"sym", b"symmetric", b"skew-symmetric", b"hermitian"}.intersection(words):
        control.warn(f"{path} is symmetric, so undirected, and each edge was stored once; match it as (a)-[e]-(b)")
    is_bipartite = b"bip" in words or (b"matrixmarket" in words and sizes[:1] != sizes[1:2])
    if is_bipartite and options.from_type == options.to_type:
        control.warn(
            f"{path} is bipartite, but its two sides were given one type; from_type and to_type keep them apart,"
            " and so does IMPORT GRAPH"
        )
