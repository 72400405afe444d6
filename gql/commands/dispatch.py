"""Which function runs which statement."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from gql.commands import graphs, jobs, listings, queries, schema
from gql.commands.context import Context
from gql.errors import blaming
from gql.results.result import Result
from gql.syntax import statements
from gql.syntax.tree import Node, Query

Command = Callable[[Context], Result]


def _drop(context: Context, statement: statements.Drop) -> Result:
    others = {"graph": graphs.drop_graph, "procedure": _imported("procedures", "drop_procedure")}
    with blaming(statement.name.offset):
        return others.get(statement.kind, schema.drop_type)(context, statement)


def _imported(module: str, handler: str) -> Callable[[Context, Any], Result]:
    """Imported on first use, so that other statements start sooner."""
    return lambda context, statement: getattr(import_module(f"gql.commands.{module}"), handler)(context, statement)


_HANDLERS: dict[type, Callable[[Context, Any], Result]] = {
    statements.Explain: queries.explain_query,
    statements.Transaction: graphs.transaction,
    statements.CreateGraph: graphs.create_graph,
    statements.UseGraph: graphs.use_graph,
    statements.Drop: _drop,
    statements.CreateType: schema.create_type,
    statements.AlterType: schema.alter_type,
    statements.CreateRule: _imported("rules", "create_rule"),
    statements.DropRule: _imported("rules", "drop_rule"),
    statements.SetParameters: queries.set_parameters,
    statements.Show: listings.show,
    statements.Describe: listings.describe,
    statements.JobCommand: jobs.job_command,
    statements.ShowResults: jobs.show_results,
    statements.Load: _imported("load", "load"),
    statements.Export: _imported("export", "export"),
    statements.ImportGraph: _imported("export", "import_graph"),
    statements.CreateProcedure: _imported("procedures", "create_procedure"),
}


def command_for(statement: Node) -> Command:
    if isinstance(statement, Query):
        return queries.PreparedQuery(statement).run
    return lambda context: _HANDLERS[type(statement)](context, statement)


def concerns_only_jobs(statement: Node) -> bool:
    """Such a statement may run while another thread uses the session, so that a job can be watched and stopped."""
    return isinstance(statement, statements.JobCommand | statements.ShowResults) or statement == statements.Show("jobs")
