"""LOAD VERTEX and LOAD EDGE."""

from dataclasses import replace
from functools import partial

import numpy as np

from gql.commands.context import Context
from gql.commands.loading.elements import Request, load_elements, target_of
from gql.commands.loading.mapping import Mapping, named
from gql.commands.loading.options import LoadOptions, load_options
from gql.commands.loading.staging import Filter
from gql.execution.frame import Frame
from gql.files.opening import file_source, typed
from gql.files.source import Source
from gql.files.tables import is_table, table_source
from gql.graph import control
from gql.planner import types
from gql.planner.expressions import checked
from gql.planner.scope import blaming
from gql.result import Result
from gql.syntax import tree
from gql.syntax.statements import Load
from gql.values.columns import Column


def load(context: Context, statement: Load) -> Result:
    context.require_writable()
    context.require_no_transaction("LOAD")
    where, options = statement.where, load_options(context, statement.options, statement.kind)
    used = {each.name for each in where.walk() if isinstance(each, tree.Variable)} if where else set()
    with context.session.access.reading() as graph:
        existing = graph.catalog.types.get(statement.name.text)
    expected = [
        *used,
        *filter(None, (options.key, options.source, options.target)),
        *(existing.by_name if existing else ()),
    ]
    options = replace(options, expected_names=expected, least_columns=2 if statement.kind == "edge" else 1)
    with blaming(statement.source.offset):
        source = _source(context, statement.source, options)
        make_filter = partial(_filter, context, where, used) if where else None
        request = Request(statement.kind, statement.name.text, source, options, used, make_filter)
        with control.current().doing(f"loading {source.name}"):
            return Result(["loaded", "skipped"], [load_elements(context.session.access, request)])


def _source(context: Context, written: tree.Expression, options: LoadOptions) -> Source:
    if isinstance(written, tree.Parameter) and is_table(given := context.parameter(written.name, written.offset)):
        return typed(table_source(f"${written.name}", given), options)
    return file_source(context.path(written), options)


def _filter(context: Context, where: tree.Expression, used: set[str], mapping: Mapping) -> Filter:
    """Its variables are the columns. One that fills a property has that property's type."""
    scope, read = context.detached_scope(), set[str]()
    by_name = {each.name: each for each in mapping.columns}
    by_name |= {name: column for name in used if (column := named(mapping.columns, name))}
    slots = {scope.declare(tree.Name(name), types.VALUE): column for name, column in by_name.items()}
    scope.planning.listeners.append(read)
    condition = checked(where, scope)
    evaluator, needed = context.detached_evaluator(scope), [slot for slot in slots if slot in read]
    declared = {column: wanted.type for column, wanted in mapping.filled if wanted}

    def holds(values: list[Column], length: int) -> np.ndarray:
        return evaluator.holds(condition, Frame(length, dict(zip(needed, values, strict=True))))

    chosen = [slots[slot] for slot in needed]
    return Filter([target_of(each, each.name, declared.get(each, each.annotation)) for each in chosen], holds)
