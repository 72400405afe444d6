"""LOAD, as a statement and as a clause."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import unquote

from gql.commands.context import Context
from gql.errors import ArgumentError, UnsupportedError, blaming
from gql.exchange.formats.tables import table_source
from gql.exchange.loading import rows
from gql.exchange.loading.load import load as load_table
from gql.exchange.loading.origin import Origin
from gql.exchange.options import load_options
from gql.planner.steps import LoadRows
from gql.results.result import Result
from gql.syntax import tree
from gql.syntax.statements import Load
from gql.values import convert
from gql.values.columns import Column


def load(context: Context, statement: Load) -> Result:
    context.require_bulk_write("LOAD")
    options = load_options(context.value, statement.options, statement.kind)
    with blaming(statement.source.offset):
        origin = _origin(context, statement.source)
        loaded = load_table(context.session.access, statement, origin, options, context.condition)
    return Result(["loaded", "skipped"], [(loaded.rows, loaded.skipped)], summary=loaded.summary)


def load_rows(context: Context, step: LoadRows, location: Any) -> Iterable[Column]:
    """`location` is that of LOAD CSV, which may differ from row to row."""
    clause, read = step.clause, step.uses.names_only
    if clause.form != "csv":
        options = load_options(context.value, clause.options, "from")
        return rows.TypedRows(_origin(context, clause.source), options, read, is_strict=clause.form == "from")
    context.require_trusted("reading and writing files")
    delimiter = load_options(context.value, clause.options, "from").delimiter or ","
    return rows.text_rows(_local(context, location, clause.source.offset), delimiter, clause.has_header, read)


def _origin(context: Context, written: tree.Expression) -> Origin:
    if isinstance(written, tree.Parameter) and convert.is_table(
        given := context.parameter(written.name, written.offset)
    ):
        return table_source(f"${written.name}", given)
    return context.paths(written)


def _local(context: Context, location: Any, offset: int) -> Any:
    """Neo4j takes `file:///name` from its import folder, for which the script's folder stands here."""
    if not isinstance(location, str):
        raise ArgumentError(f"expected the name of a file, not {convert.shown(location)}", offset)
    if location.lower().startswith("file:"):
        name = unquote(location[len("file:") :]).removeprefix("//localhost")
        near, absolute = (context.resolved(start + name.lstrip("/"), offset) for start in ("./", "/"))
        return absolute if absolute.exists() and not near.exists() else near
    if "://" in location:
        raise UnsupportedError(f"LOAD CSV reads local files only; download {location} first", offset)
    return context.resolved(location, offset)
