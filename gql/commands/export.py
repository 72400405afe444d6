"""EXPORT and IMPORT GRAPH, and their like in Python."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from gql.commands import jobs
from gql.commands.context import Context
from gql.commands.queries import PreparedQuery, undescribed_rows
from gql.errors import ArgumentError, FileError, UnsupportedError, blaming
from gql.exchange import exporting
from gql.exchange.graphs import importing, networkx
from gql.exchange.graphs.contents import Filled
from gql.functions.entities import described
from gql.graph import control
from gql.planner.queries import writes_anything
from gql.results.result import Result, arrays_of
from gql.syntax import tree
from gql.syntax.statements import Export, ImportGraph, ShowResults
from gql.values import convert


def import_graph(context: Context, statement: ImportGraph) -> Result:
    paths, session = context.paths(statement.source), context.session
    context.require_bulk_write("IMPORT GRAPH")
    options = importing.import_options(context.value, statement.options)
    with blaming(statement.source.offset):
        return _loaded(importing.import_graph(session.graphs, session.access, statement.name, paths, options))


def load_networkx(context: Context, graph: Any, options: Mapping[str, Any]) -> Result:
    context.require_bulk_write("load_networkx")
    return _loaded(networkx.load_networkx(context.session.access, graph, **options))


def export(context: Context, statement: Export) -> Result:
    path, subject = context.path(statement.destination), statement.subject
    with blaming(statement.destination.offset):
        exporting.require_destination(path, context.session.folder.path)
    if isinstance(subject, ShowResults) and path.suffix.lower() in exporting.PICTURE_ENDINGS:
        options = {each.name: context.value(each.value) for each in statement.options}
        picture = jobs.plot(context, context.job_number(subject.job), path, options)
        return Result(["file", "caption"], [(str(path), picture.caption)])
    if isinstance(subject, ShowResults) and (not path.suffix or path.is_dir()) and not statement.options:
        batches = jobs.result_batches(context, context.job_number(subject.job))
        with blaming(statement.destination.offset):
            return _exported(exporting.export_parts(path, batches))
    if isinstance(subject, tree.Query) and writes_anything(subject):
        raise UnsupportedError("the query of an EXPORT may not write to the graph")
    if isinstance(subject, tree.Query) and _is_picture(statement, path):
        return _export_picture(context, statement, subject, path)
    with blaming(statement.destination.offset):
        form = exporting.format_to_write(context.value, statement.options, path, is_whole=subject is None)
        if form and subject is None:
            return _exported(exporting.export_graph(context.session.access, path, form))
        if form and isinstance(subject, ShowResults):
            raise FileError("the results of a job are a table, not a graph; export them to .csv, .jsonl or .parquet")
    assert subject is not None
    if form and isinstance(subject, tree.Query):
        return _export_elements(context, statement, subject, path, form)
    return _export_rows(context, statement, subject, path)


def _is_picture(statement: Export, path: Path) -> bool:
    has_format = any(each.name == "format" for each in statement.options)
    return path.suffix.lower() in exporting.PICTURE_ENDINGS and not has_format


def _export_picture(context: Context, statement: Export, query: tree.Query, path: Path) -> Result:
    from gql.pictures.plotting import plot_elements
    from gql.results.elements import Elements

    options = {each.name: context.value(each.value) for each in statement.options}
    with context.session.access.reading() as graph:
        rows = undescribed_rows(context, query, graph)
        with blaming(statement.destination.offset):
            picture = plot_elements(Elements(rows, partial(described, graph)), path, options)
    for warning in picture.warnings:
        control.warn(warning)
    return Result(["file", "caption"], [(str(path), picture.caption)])


def _export_elements(context: Context, statement: Export, query: tree.Query, path: Path, form: str) -> Result:
    access = context.session.access
    with access.reading() as graph:
        arrays = undescribed_rows(context, query, graph)
        with blaming(statement.destination.offset):
            return _exported(exporting.export_elements(graph, access.graph.record, arrays, path, form))


def _export_rows(context: Context, statement: Export, subject: tree.Query | ShowResults, path: Path) -> Result:
    with blaming(statement.destination.offset):
        options = exporting.write_options(context.value, statement.options, path)
    if isinstance(subject, ShowResults):
        result = jobs.show_results(context, subject)
        arrays = [each if pa.types.is_dictionary(each.type) else convert.from_arrow(each) for each in arrays_of(result)]
    else:
        arrays = list(arrays_of(result := PreparedQuery(subject).run(context)))
    if not result.columns:
        raise ArgumentError("the query of an EXPORT must return columns")
    with blaming(statement.destination.offset):
        exporting.export_rows(path, result.columns, arrays, options)
    return _exported(len(result))


def _exported(count: int) -> Result:
    return Result(["exported"], [(count,)])


def _loaded(filled: Filled) -> Result:
    return Result(["loaded", "skipped"], [(filled.elements, 0)], summary=filled.summary)
