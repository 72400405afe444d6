"""LOAD VERTEX and LOAD EDGE."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gql.exchange.formats.source import Source
from gql.exchange.loading.elements import Loaded, Request, load_elements, type_name
from gql.exchange.loading.file_column import named
from gql.exchange.loading.mapping import Mapping
from gql.exchange.loading.origin import Origin, opened, require_table
from gql.exchange.loading.staging import Filter, target_of
from gql.exchange.options import LoadOptions
from gql.graph import control
from gql.storage.transactions.access import GraphAccess
from gql.syntax import tree
from gql.syntax.statements import Load
from gql.values.columns import Column

# From a condition and the names of columns: those that it reads, and what says from their values where it holds.
Compile = Callable[[tree.Expression, Iterable[str]], tuple[list[str], Callable[[list[Column], int], np.ndarray]]]


def load(access: GraphAccess, statement: Load, origin: Origin, options: LoadOptions, compiled: Compile) -> Loaded:
    where = statement.where
    used = {each.name for each in where.walk() if isinstance(each, tree.Variable)} if where else set()
    with access.reading() as graph:
        existing = graph.catalog.types.get(type_name(graph.catalog, statement.kind, statement.name.text))
    expected = [
        *used,
        *filter(None, (options.key, options.source, options.target)),
        *(existing.plain if existing else ()),
    ]
    options = replace(options, expected_names=expected, least_columns=2 if statement.kind == "edge" else 1)
    for path in [] if isinstance(origin, Source) else origin:
        require_table(path, statement.kind, options)
    source = opened(origin, options)
    make_filter = partial(_filter, partial(compiled, where), used) if where else None
    request = Request(statement.kind, statement.name.text, source, options, used, make_filter)
    with control.current().doing(f"loading {source.name}"):
        return load_elements(access, request)


def _filter(compiled: Callable[[Iterable[str]], Any], used: set[str], mapping: Mapping) -> Filter:
    """Its variables are the columns. One that fills a property has that property's type."""
    by_name = {each.name: each for each in mapping.columns}
    by_name |= {name: column for name in used if (column := named(mapping.columns, name))}
    read, holds = compiled(by_name)
    declared = {column: wanted.type for column, wanted in mapping.filled if wanted}
    chosen = [by_name[name] for name in read]
    return Filter([target_of(each, each.name, declared.get(each, each.annotation)) for each in chosen], holds)
