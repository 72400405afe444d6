"""Graphs and transactions."""

from gql.commands.context import Context, SessionState
from gql.errors import ArgumentError, TransactionError, blaming, suggestion
from gql.results.result import Result
from gql.storage.elements import ddl
from gql.storage.graphs.registry import DEFAULT_GRAPH
from gql.storage.transactions.access import GraphAccess
from gql.syntax.statements import CreateGraph, Drop, Transaction, UseGraph
from gql.values.convert import shown

_MOST_PARTITIONS = 1024
_OPTIONS = {
    "partition_num": f"an integer from 1 to {_MOST_PARTITIONS}",
    "comment": "a string",
    "schema": "'open' or 'declared'",
}


def transaction(context: Context, statement: Transaction) -> Result:
    access = context.session.access
    if statement.action == "begin":
        if access.in_transaction:
            raise TransactionError("a transaction is open already")
        if context.session.read_only:
            access.begin_reading()
        else:
            access.begin(explicit=True)
    elif not access.in_transaction:
        raise TransactionError(f"there is no transaction to {statement.action.replace('rollback', 'roll back')}")
    elif statement.action == "commit":
        access.commit()
        context.after_commit()
    else:
        access.rollback()
    return Result()


def create_graph(context: Context, statement: CreateGraph) -> Result:
    context.require_writable()
    context.require_no_transaction("CREATE GRAPH")
    partitions, comment, is_open = 1, "", False
    for option in statement.options:
        value = context.value(option.value)
        if option.name == "partition_num" and type(value) is int and 1 <= value <= _MOST_PARTITIONS:
            partitions = value
        elif option.name == "comment" and isinstance(value, str):
            comment = value
        elif option.name == "schema" and isinstance(value, str) and value.lower() in ("open", "declared"):
            is_open = value.lower() == "open"
        elif option.name in _OPTIONS:
            raise ArgumentError(
                f"{option.name} must be {_OPTIONS[option.name]}, not {shown(value)}", option.value.offset
            )
        else:
            hint = suggestion(option.name, _OPTIONS) or "; it has partition_num, comment and schema"
            raise ArgumentError(f"a graph has no option {option.name}{hint}", option.offset)
    graphs = context.session.graphs
    if not (statement.if_not_exists and statement.name.text in graphs):
        with blaming(statement.name.offset):
            if is_open:
                with (
                    graphs.creating(statement.name.text, partitions, comment) as file,
                    context.session.access.working_on(file) as draft,
                    draft.writing() as writer,
                ):
                    ddl.open_graph(writer)
            else:
                graphs.create(statement.name.text, partitions, comment)
    return Result()


def open_if_blank(context: Context) -> None:
    """The graph in use."""
    with context.session.access.reading() as graph:
        is_blank = graph.catalog.is_blank
    if is_blank and not context.session.read_only:
        with context.writing() as writer:
            if writer.catalog.is_blank:
                ddl.open_graph(writer)


def use_graph(context: Context, statement: UseGraph) -> Result:
    context.require_no_transaction("USE")
    with blaming(statement.name.offset):
        _use(context.session, statement.name.text)
    return Result()


def drop_graph(context: Context, statement: Drop) -> Result:
    context.require_writable()
    context.require_no_transaction("DROP GRAPH")
    session, name = context.session, statement.name.text
    if name in session.graphs or not statement.if_exists:
        session.graphs.drop(name)
        if session.access.graph.record.name == name:
            _use(session, DEFAULT_GRAPH)
    return Result()


def _use(session: SessionState, name: str) -> None:
    graph = session.graphs.find(name)
    if graph is not session.access.graph:
        session.access.close()
        session.access = GraphAccess(graph)
