"""CREATE PROCEDURE and DROP PROCEDURE."""

from gql.commands.context import Context
from gql.errors import FileError, LimitError, blame, blaming
from gql.results.result import Result
from gql.syntax.statements import CreateProcedure, Drop


def create_procedure(context: Context, statement: CreateProcedure) -> Result:
    _require_allowed(context, "CREATE PROCEDURE")
    path = context.path(statement.source)
    with blaming(statement.name.offset):
        try:
            context.session.library.create(statement.name.text, path)
        except (FileError, LimitError) as error:
            blame(error, statement.source.offset)
            raise
    return Result()


def drop_procedure(context: Context, statement: Drop) -> Result:
    _require_allowed(context, "DROP PROCEDURE")
    context.session.library.drop(statement.name.text, if_exists=statement.if_exists)
    return Result()


def _require_allowed(context: Context, what: str) -> None:
    context.require_trusted(what)
    context.require_writable()
    context.require_no_transaction(what)
