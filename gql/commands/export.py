"""EXPORT and IMPORT GRAPH."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pyarrow as pa

from gql.commands import jobs
from gql.commands.context import Context
from gql.commands.exchange.contents import fill
from gql.commands.exchange.description import ATTRIBUTE, Description
from gql.commands.exchange.folders import read_folder, write_folder
from gql.commands.exchange.loose import DEFAULT_EDGE_TYPE, named_elements, typed_contents
from gql.commands.loading.ends import DEFAULT_VERTEX_TYPE
from gql.commands.loading.options import option_values
from gql.commands.queries import PreparedQuery
from gql.errors import ArgumentError, ConstraintError, FileError, UnsupportedError
from gql.files.graphml import read_graphml, write_graphml
from gql.files.opening import require_file
from gql.files.writing import Format, WriteOptions, write_table
from gql.graph import control
from gql.planner.queries import writes_anything
from gql.planner.scope import blaming
from gql.result import Result
from gql.storage.access import GraphAccess
from gql.storage.catalog import Catalog
from gql.storage.folder import written_whole
from gql.syntax.statements import Export, ImportGraph, ShowResults
from gql.syntax.tree import Query
from gql.values import convert, kinds

_PICTURES = (".html", ".png", ".svg")


def export(context: Context, statement: Export) -> Result:
    path, subject = context.path(statement.destination), statement.subject
    with blaming(statement.destination.offset), _writing(path):
        if not path.parent.is_dir():
            raise FileError(f"cannot write {path}: there is no folder {path.parent}")
        if path.resolve().is_relative_to(context.session.database.folder.path.resolve()):
            raise FileError(f"cannot write {path}: it lies within the database")
    if isinstance(subject, ShowResults) and path.suffix.lower() in _PICTURES:
        from gql.commands.pictures import export_picture

        options = {each.name: context.value(each.value) for each in statement.options}
        return export_picture(context, context.job_number(subject.job), path, options)
    if subject is None:
        option_values(context, statement.options, (), "EXPORT GRAPH")
        with blaming(statement.destination.offset), _writing(path):
            return _export_graph(context.session.access, path)
    return _export_rows(context, statement, subject, path)


def import_graph(context: Context, statement: ImportGraph) -> Result:
    path, name, graphs = context.path(statement.source), statement.name.text, context.session.database.graphs
    context.require_writable()
    context.require_no_transaction("IMPORT GRAPH")
    taken = ConstraintError(f"there is already a graph {name}, and it is not empty", statement.name.offset)
    if name in graphs and graphs.find(name).committed.catalog.types:
        raise taken
    with blaming(statement.source.offset), control.current().doing(f"importing {path}"):
        if os.path.isdir(path):
            description, requests = read_folder(path)
        else:
            require_file(path)
            loose = read_graphml(path)
            description, requests = typed_contents(loose, str(path), Catalog(), DEFAULT_VERTEX_TYPE, DEFAULT_EDGE_TYPE)
        own = context.session.access
        if name not in graphs:
            with (
                graphs.creating(name, description.partition_num, description.comment) as file,
                own.working_on(file) as draft,
            ):
                return fill(draft, description, requests)
        with own.working_on(graphs.find(name)) as access, access.undisturbed():
            if access.version.catalog.types:
                raise taken
            with access.redrafting() as draft:
                return fill(draft, description, requests)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        with control.current().doing(f"writing {path}"):
            yield
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror or 'the system refused'}") from error


def _export_rows(context: Context, statement: Export, subject: Query | ShowResults, path: Path) -> Result:
    with blaming(statement.destination.offset):
        form = Format.of(path)
    values = option_values(context, statement.options, form.options, f"EXPORT to {path.name}")
    for option in statement.options:
        if option.name in ("null", "sheet") and not isinstance(values[option.name], str):
            raise ArgumentError(f"{option.name} must be a string", option.value.offset)
    if isinstance(subject, Query) and writes_anything(subject):
        raise UnsupportedError("the query of an EXPORT may not write to the graph")
    result = PreparedQuery(subject).run(context) if isinstance(subject, Query) else jobs.show_results(context, subject)
    if not result.columns:
        raise ArgumentError("the query of an EXPORT must return columns")
    arrays = result._arrays or [convert.from_python([row[i] for row in result]) for i in range(len(result.columns))]
    if isinstance(subject, ShowResults):
        arrays = [each if pa.types.is_dictionary(each.type) else convert.from_arrow(each) for each in arrays]
    with blaming(statement.destination.offset), _writing(path), written_whole(path) as partial:
        write_table(partial, form, result.columns, arrays, WriteOptions(**values))
    return Result(["exported"], [(len(result),)])


def _export_graph(access: GraphAccess, path: Path) -> Result:
    with access.reading() as reader:
        catalog = reader.catalog
        description = Description.of(catalog, access.graph.record)
        if path.suffix.lower() == ".graphml":
            keys = [(owner, description.type_attribute, kinds.STRING) for owner in ("node", "edge")]
            keys += [
                ("edge" if own.kind == "edge" else "node", each.name, each.type.arrow)
                for own in description.types
                for each in own.properties
            ]
            with written_whole(path) as partial:
                write_graphml(partial, {ATTRIBUTE: description.to_json()}, keys, named_elements(reader, description))
        else:
            write_folder(path.resolve(), reader, description)
            if ".graphml" in map(str.lower, path.suffixes):
                control.warn(f"{path} is a folder of tables; for GraphML, the name must end in .graphml")
        return Result(["exported"], [(sum(map(reader.count, catalog.tables.values())),)])
