"""The names of the formats, and what the name of a file says about it."""

from collections.abc import Collection
from pathlib import PurePath

from gql.errors import ArgumentError, suggestion

# As the option `format` has them, and as people do.
TITLES = {
    "graphml": "GraphML",
    "gexf": "GEXF",
    "gml": "GML",
    "node-link": "node-link JSON",
    "dot": "DOT",
    "pajek": "Pajek",
    "matrix-market": "Matrix Market",
    "metis": "METIS",
    "dimacs": "DIMACS",
    "konect": "KONECT",
    "matrix": "an adjacency matrix",
    "apoc": "APOC's JSON",
    "neo4j-admin": "neo4j-admin CSV",
}
# Parquet files beside a schema.json.
FOLDER = "folder"
ENDINGS = {
    ".graphml": "graphml",
    ".graphmlz": "graphml",
    ".gexf": "gexf",
    ".gml": "gml",
    ".json": "node-link",
    **dict.fromkeys((".dot", ".gv"), "dot"),
    **dict.fromkeys((".net", ".paj", ".pajek"), "pajek"),
    **dict.fromkeys((".mtx", ".mm"), "matrix-market"),
    **dict.fromkeys((".metis", ".graph", ".mgraph"), "metis"),
    **dict.fromkeys((".dimacs", ".gr", ".col", ".clq", ".max"), "dimacs"),
    ".konect": "konect",
}
_PACKINGS = (".gz", ".zst", ".bz2", ".xz", ".zip")


def endings(name: str) -> tuple[str, str]:
    """That of the format and that of the packing, in lower case. Either may be ''."""
    path = PurePath(name.lower())
    if path.suffix in _PACKINGS:
        return PurePath(path.stem).suffix, path.suffix
    return path.suffix, ".gz" if path.suffix == ".graphmlz" else ""


def format_by_ending(name: str) -> str | None:
    return ENDINGS.get(endings(name)[0])


def format_named(written: str, allowed: Collection[str]) -> str:
    """For the option `format`, which also takes an ending."""
    name = written.lower().replace("_", "-").replace(" ", "-")
    name = ENDINGS.get(f".{name.lstrip('.')}", name)
    if name in allowed:
        return name
    choice = f"; the formats are {', '.join(map(repr, allowed))}"
    if name in TITLES:
        raise ArgumentError(f"{TITLES[name]} can be imported, but not written{choice}")
    raise ArgumentError(f"there is no format {written!r} here{suggestion(name, allowed) or choice}")
