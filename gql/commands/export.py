"""EXPORT and IMPORT GRAPH, and their like in Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from gql.commands import jobs
from gql.commands.context import Context
from gql.commands.queries import PreparedQuery
from gql.errors import ArgumentError, UnsupportedError, blaming
from gql.exchange import exporting
from gql.exchange.graphs import importing, networkx
from gql.exchange.options import option_values
from gql.planner.queries import writes_anything
from gql.results.result import Result, arrays_of
from gql.syntax import tree
from gql.syntax.statements import Export, ImportGraph, ShowResults
from gql.values import convert

_PICTURES = (".html", ".png", ".svg")


def import_graph(context: Context, statement: ImportGraph) -> Result:
    path, session = context.path(statement.source), context.session
    context.require_bulk_write("IMPORT GRAPH")
    with blaming(statement.source.offset):
        return _loaded(importing.import_graph(session.graphs, session.access, statement.name, path))


def load_networkx(context: Context, graph: Any, options: Mapping[str, Any]) -> Result:
    context.require_bulk_write("load_networkx")
    return _loaded(networkx.load_networkx(context.session.access, graph, **options))


def export(context: Context, statement: Export) -> Result:
    path, subject = context.path(statement.destination), statement.subject
    with blaming(statement.destination.offset):
        exporting.require_destination(path, context.session.folder.path)
    if isinstance(subject, ShowResults) and path.suffix.lower() in _PICTURES:
        options = {each.name: context.value(each.value) for each in statement.options}
        picture = jobs.plot(context, context.job_number(subject.job), path, options)
        return Result(["file", "caption"], [(str(path), picture.caption)])
    if subject is not None:
        return _export_rows(context, statement, subject, path)
    option_values(context.value, statement.options, (), "EXPORT GRAPH")
    with blaming(statement.destination.offset):
        return Result(["exported"], [(exporting.export_graph(context.session.access, path),)])


def _export_rows(context: Context, statement: Export, subject: tree.Query | ShowResults, path: Path) -> Result:
    with blaming(statement.destination.offset):
        options = exporting.write_options(context.value, statement.options, path)
    if isinstance(subject, ShowResults):
        result = jobs.show_results(context, subject)
        arrays = [each if pa.types.is_dictionary(each.type) else convert.from_arrow(each) for each in arrays_of(result)]
    elif writes_anything(subject):
        raise UnsupportedError("the query of an EXPORT may not write to the graph")
    else:
        arrays = list(arrays_of(result := PreparedQuery(subject).run(context)))
    if not result.columns:
        raise ArgumentError("the query of an EXPORT must return columns")
    with blaming(statement.destination.offset):
        exporting.export_rows(path, result.columns, arrays, options)
    return Result(["exported"], [(len(result),)])


def _loaded(loaded: int, skipped: int = 0) -> Result:
    return Result(["loaded", "skipped"], [(loaded, skipped)])
