"""The CSV files of `neo4j-admin import`: files of nodes and of relationships, whose headers may stand apart."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import FileError
from gql.exchange.formats.formatting import joined
from gql.exchange.formats.graphs.cells import Cells, matches, repeats
from gql.exchange.formats.graphs.delimited import csv_columns
from gql.exchange.formats.graphs.documents import Document, fault
from gql.exchange.formats.graphs.model import (
    LABELS,
    LINK,
    NODE,
    Edges,
    TabularGraph,
    Vertices,
    groups,
    unused,
    warn_of_several_labels,
)
from gql.exchange.formats.graphs.neo4j_header import ITEM_DELIMITER, Header, parsed_header, values_of
from gql.exchange.formats.graphs.recognition import is_neo4j_header
from gql.values import columns, kinds
from gql.values.columns import Column, numpy_of


@dataclass(frozen=True)
class _File:
    origin: str
    header: Header
    cells: list[Cells]

    def properties(self) -> dict[str, Column]:
        pairs = zip(self.header.fields, self.cells, strict=True)
        return {field.name: values_of(field, cells) for field, cells in pairs if field.is_property}

    def ids(self, kind: str) -> tuple[str, Cells]:
        """With the name of their space."""
        (place,) = self.header.places(kind)
        self.cells[place].refuse(~columns.present(self.cells[place].text), f"the :{kind.upper()} is empty")
        return self.header.fields[place].id_space, self.cells[place]


@dataclass(frozen=True)
class _Space:
    ids: Column
    types: Column


def read_neo4j_admin(documents: Sequence[Document], origin: str, *, are_in_order: bool) -> TabularGraph:
    """A file without a header belongs to the one before it if they `are_in_order`, or else to the one named like it."""
    files, graph = list(_files(documents, are_in_order)), TabularGraph(origin)
    members: defaultdict[str, list[tuple[Cells, Column]]] = defaultdict(list)
    for file in files:
        if not file.header.is_of_edges:
            space, ids = file.ids("id")
            members[space].append((ids, _add_vertices(graph, file)))
    if not members:
        raise fault(
            documents[0].name, 1, "relationships need their nodes; give all files as a list, a glob or a folder"
        )
    spaces = {name: _space(each) for name, each in members.items()}
    for file in files:
        if file.header.is_of_edges:
            _add_edges(graph, file, spaces)
    return graph


def _files(documents: Sequence[Document], are_in_order: bool) -> Iterator[_File]:
    contents = [(each.name, each.utf8()) for each in documents]
    first_lines = {name: data[: data.index(b"\n")].decode() for name, data in contents}
    headers = {name: parsed_header(name, line) for name, line in first_lines.items() if is_neo4j_header(line)}
    header = None
    for name, data in contents:
        header = headers.get(name) or (header if are_in_order else _named_like(name, headers))
        if header is None:
            cause = "expected a header with :ID, or with :START_ID and :END_ID; in a list, a header's file comes first"
            raise fault(name, 1, cause)
        rows, line = (data.partition(b"\n")[2], 2) if name in headers else (data, 1)
        yield _File(name, header, csv_columns(name, rows, line, header.delimiter, len(header.fields)))


def _named_like(name: str, headers: dict[str, Header]) -> Header | None:
    """As movies-part1.csv is like movies_header.csv."""

    def stem(path: str) -> str:
        return re.sub(r"headers?|[\W_]", "", PurePath(path).name.lower().partition(".csv")[0].partition(".tsv")[0])

    fitting = [
        each
        for each in headers
        if stem(name).startswith(stem(each).rstrip("0123456789")) or not headers.keys() - {each}
    ]

    def closeness(path: str) -> tuple[bool, bool, int]:
        is_beside = PurePath(path).parent == PurePath(name).parent
        return is_beside, stem(name).startswith(stem(path)), len(stem(path))

    best = sorted(fitting, key=closeness)[-2:]
    if len(best) == 2 and closeness(best[0]) == closeness(best[1]) and headers[best[0]] != headers[best[1]]:
        raise FileError(f"{name} may belong to {best[0]} or to {best[1]}; list the files, each after its header")
    return headers[best[-1]] if best else None


def _add_vertices(graph: TabularGraph, file: _File) -> Column:
    """Returns the type of each: its first label, or else the name of its id space."""
    (space, ids), values = file.ids("id"), file.properties()
    field = file.header.fields[file.header.places("id")[0]]
    written = [file.cells[place].text.fill_null("") for place in file.header.places("label")]
    written.append(pa.repeat(pa.scalar(field.options.get("label", ""), kinds.STRING), len(ids)))
    # Few rows differ in their labels, so each way of writing them is taken apart once.
    encoded = pc.dictionary_encode(joined(*written, separator=ITEM_DELIMITER))
    labels = [
        list(dict.fromkeys(filter(None, map(str.strip, each.split(ITEM_DELIMITER)))))
        for each in encoded.dictionary.to_pylist()
    ]
    types = pa.array([each[0] if each else space or NODE for each in labels], kinds.STRING).take(encoded.indices)
    several = pa.array([each if each[1:] else None for each in labels], pa.large_list(kinds.STRING))
    name = unused(LABELS, {*values, field.name})
    if several.null_count < len(several):
        values[name] = several.take(encoded.indices)
        warn_of_several_labels(graph.origin, name)
    is_untyped = field.options.get("id-type", "").lower() != "string"
    for rows in groups(numpy_of(pc.dictionary_encode(types).indices)):
        own, kept = types[rows[0]].as_py(), _filled(values, rows, is_shared=len(rows) < len(ids))
        graph.vertices.append(
            Vertices(file.origin, own, ids.text.take(rows), kept, ids.lines[rows], field.name or None, is_untyped)
        )
    return types


def _space(members: list[tuple[Cells, Column]]) -> _Space:
    ids = pa.concat_arrays([each.text for each, _ in members])
    is_repeated = np.split(repeats(ids), np.cumsum([len(each) for each, _ in members]))
    for (cells, _), own in zip(members, is_repeated, strict=False):
        cells.refuse(
            own, "another node has the id {}; ids that are unique only in their file need a space, as in :ID(Movie)"
        )
    return _Space(ids, pc.dictionary_encode(pa.concat_arrays([types for _, types in members])))


def _add_edges(graph: TabularGraph, file: _File, spaces: dict[str, _Space]) -> None:
    keys, ends = [], []
    for kind in ("start_id", "end_id"):
        space, cells = file.ids(kind)
        if space not in spaces:
            cells.refuse(
                np.ones(len(cells), bool), f"no file of nodes has :ID{f'({space})' if space else ''}, for {{}}"
            )
            return
        places = pc.index_in(cells.text, spaces[space].ids)
        cells.refuse(~columns.present(places), f"there is no node with the id {{}}{f' in {space}' if space else ''}")
        keys.append(cells)
        ends.append(spaces[space].types.take(places))
    names = pa.repeat(pa.scalar(LINK, kinds.STRING), len(keys[0]))
    for place in file.header.places("type"):
        names = pc.coalesce(file.cells[place].only(~matches(file.cells[place].text, "")).text, names)
    if file.header.places("id"):
        graph.passed_over.add("edge ids")
    values, codes = file.properties(), np.zeros(len(names), np.int64)
    for each in (pc.dictionary_encode(names), *ends):
        codes = codes * len(each.dictionary) + numpy_of(each.indices)
    for rows in groups(codes):
        own, source, target = (each[rows[0]].as_py() for each in (names, *ends))
        ids, kept = (
            (keys[0].text.take(rows), keys[1].text.take(rows)),
            _filled(values, rows, is_shared=len(rows) < len(names)),
        )
        graph.edges.append(Edges(file.origin, own, (source, target), ids, kept, keys[0].lines[rows]))


def _filled(values: dict[str, Column], rows: np.ndarray, *, is_shared: bool) -> dict[str, Column]:
    """A file that several types share has the columns of all."""
    if not is_shared:
        return values
    return {name: own for name, each in values.items() if (own := each.take(rows)).null_count < len(rows)}
