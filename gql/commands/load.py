"""LOAD VERTEX and LOAD EDGE."""

from pathlib import Path

from gql.commands.context import Context
from gql.errors import blaming
from gql.exchange.formats.source import Source
from gql.exchange.formats.tables import is_table, table_source
from gql.exchange.loading import load as loading
from gql.exchange.options import load_options
from gql.results.result import Result
from gql.syntax import tree
from gql.syntax.statements import Load


def load(context: Context, statement: Load) -> Result:
    context.require_bulk_write("LOAD")
    options = load_options(context.value, statement.options, statement.kind)
    with blaming(statement.source.offset):
        origin = _origin(context, statement.source)
        return Result(
            ["loaded", "skipped"], [loading.load(context.session.access, statement, origin, options, context.condition)]
        )


def _origin(context: Context, written: tree.Expression) -> Path | Source:
    if isinstance(written, tree.Parameter) and is_table(given := context.parameter(written.name, written.offset)):
        return table_source(f"${written.name}", given)
    return context.path(written)
