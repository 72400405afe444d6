"""`Session.subgraph`: a CALL of a procedure that only keeps what it is given."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gql.commands.context import Context
from gql.commands.queries import executor_for
from gql.errors import ArgumentError, Error, UnsupportedError, locate
from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.planner.queries import plan_query, writes_anything
from gql.procedures.definition import Procedure
from gql.procedures.parameters import SignedWeight
from gql.syntax import tree
from gql.syntax.parser import parse

_NAME = "subgraph"


def matched_subgraph(
    context: Context, match: str, pattern: str, weight: str | None, parameters: Mapping[str, Any] | None
) -> Subgraph:
    if not isinstance(match, str) or not isinstance(pattern, str):
        raise ArgumentError("subgraph takes two strings, such as 'MATCH (a)-[e]->(b)' and '(a)-[e]->(b)'")
    if not isinstance(weight, str | None):
        raise ArgumentError(f"weight must be an expression in a string, such as 'e.weight', not {weight!r:.80}")
    if not isinstance(parameters, Mapping | None):
        raise ArgumentError("parameters must be a mapping from names to values")
    arguments = pattern if weight is None else f"{pattern}, weight => {weight}"
    text = f"{match.rstrip().removesuffix(';')}\nCALL {_NAME}({arguments}\n) YIELD result"
    try:
        return _kept_by(replace(context, given=parameters or {}), _query(text))
    except Error as error:
        locate(error, text, None)
        raise


def _query(text: str) -> tree.Query:
    statement, *others = parse(text)
    query = statement.tree
    if others or not isinstance(query, tree.Query) or len(query.branches) > 1:
        raise ArgumentError("subgraph takes the clauses of one query, without UNION, such as 'MATCH (a)-[e]->(b)'")
    if writes_anything(query):
        raise UnsupportedError("the clauses of subgraph may not write to the graph")
    return query


def _kept_by(context: Context, query: tree.Query) -> Subgraph:
    kept: list[Subgraph] = []

    def keep(graph: Subgraph, *, weight: SignedWeight | None = None) -> int:
        kept.append(graph)
        return 0

    own, find = Procedure(keep, _NAME, "subgraphs", ("result",)), context.session.library.find
    with context.session.access.reading() as graph:
        planning = context.planning(graph.catalog)
        planning.find_procedure = lambda name: own if name == _NAME else find(name)
        plan = plan_query(query, planning)
        for warning in planning.warnings:
            control.warn(warning)
        executor_for(context, graph, planning).run_undescribed(plan)
    return kept[-1]
