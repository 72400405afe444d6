"""From the names of files to the contents of a graph."""

import os
from collections.abc import Sequence
from pathlib import Path

from gql.errors import FileError
from gql.exchange.formats import streams
from gql.exchange.formats.detection import require_file
from gql.exchange.formats.graphs import packing
from gql.exchange.formats.graphs.documents import Document
from gql.exchange.formats.graphs.model import AttributedGraph, TabularGraph
from gql.exchange.formats.graphs.names import FOLDER, TITLES, endings, format_by_ending
from gql.exchange.formats.graphs.neo4j_admin import read_neo4j_admin
from gql.exchange.formats.graphs.recognition import format_of, graph_format
from gql.exchange.formats.graphs.registry import READERS
from gql.exchange.formats.parts import parts_of
from gql.exchange.graphs import folders
from gql.exchange.graphs.attributed import in_tables
from gql.exchange.graphs.contents import Contents
from gql.exchange.graphs.description import Description
from gql.exchange.graphs.schema_inference import typed_contents
from gql.graph import control
from gql.storage.schema.catalog import Catalog

_NEO4J = "neo4j-admin"


def read_contents(paths: Sequence[Path], form: str | None, encoding: str | None) -> Contents:
    """Each path is a file, a glob or a folder. Without `form`, the format is recognised."""
    if len(paths) == 1 and (form == FOLDER or (form is None and folders.is_export(paths[0]))):
        return Contents("a folder that gql exported", *folders.read_folder(paths[0]))
    files = list(dict.fromkeys(file for path in paths for file in _files(path)))
    if len(files) == 1 and not os.path.isdir(paths[0]):
        document = _document(files[0], encoding)
        form = form or _recognised(document)
        return contents_of(READERS[form](document), TITLES[form])
    if form not in (None, _NEO4J) or (form is None and _NEO4J not in map(graph_format, files)):
        raise FileError(f"only the CSV files of {_NEO4J} are imported together; name one file, not {len(files)}")
    origin = str(paths[0]) + " and the others" * (len(paths) > 1)
    graph = read_neo4j_admin([_document(each, encoding) for each in files], origin, are_in_order=files == list(paths))
    return contents_of(graph, TITLES[_NEO4J])


def contents_of(graph: AttributedGraph | TabularGraph, title: str) -> Contents:
    tables, described = in_tables(graph) if isinstance(graph, AttributedGraph) else (graph, Description([]))
    return Contents(title, *typed_contents(tables, described, Catalog()), tables.passed_over)


def _files(path: Path) -> list[Path]:
    if not os.path.isdir(path):
        return [each.path for each in parts_of(path)]
    with streams.reading(path):
        found = [each.path for each in parts_of(path)] if any(path.iterdir()) else []
    tables = [each for each in found if endings(each.name)[0] in (".csv", ".tsv", ".header")]
    if _NEO4J not in map(graph_format, tables):
        raise FileError(f"{path} is not an exported graph: it has no schema.json, nor the CSV files of {_NEO4J}")
    if len(found) > len(tables):
        others = [each.name for each in found if each not in tables]
        control.warn(f"{path}: only its CSV files were read, and not {', '.join(others[:5])}{'…' * (len(others) > 5)}")
    return tables


def _document(path: Path, encoding: str | None) -> Document:
    require_file(path)
    return Document(*packing.unpacked(path), encoding)


def _recognised(document: Document) -> str:
    name = os.path.basename(document.name)
    if found := format_of(name, document.data) or format_by_ending(name):
        return found
    raise FileError(
        f"cannot tell the format of {document.name}; LOAD reads a table or an edge list, and for a whole graph give"
        f" format = one of {', '.join(map(repr, TITLES))}"
    )
