"""Checks the constraints that CREATE CONSTRAINT makes."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pyarrow as pa

from gql.errors import ConstraintError
from gql.storage.elements.lookup import rows_with_values
from gql.storage.elements.reader import Reader
from gql.storage.schema.catalog import LABEL, Rule, Table
from gql.storage.schema.references import references_to
from gql.storage.snapshot.changes import Change
from gql.values import columns, convert, kinds, ordering
from gql.values.columns import Column

# Searching an index for one value takes about as long as grouping this many.
_ROWS_PER_SEARCH = 50


def check_changes(graph: Reader, changes: Iterable[tuple[int, Change]]) -> None:
    """Each comes with the id of its table."""
    for rule in (each for each in graph.catalog.rules if each.demand != "index"):
        tables = {table.id: table for table in _tables(graph, rule)}
        written: defaultdict[Table, list[np.ndarray]] = defaultdict(list)
        for table_id, change in changes:
            if (table := tables.get(table_id)) and (change.kind == "added" or _concerns(rule, table, change.values)):
                written[table].append(change.rows)
        rows = {table: ordering.sorted_distinct(np.concatenate(own)) for table, own in written.items()}
        _check(graph, rule, {table: own[graph.table(table).live.has(own)] for table, own in rows.items()})


def check_whole(graph: Reader, rules: Iterable[Rule], only: Collection[int] | None = None) -> None:
    """With `only`, just the rules that concern the tables with those ids."""
    for rule in (each for each in rules if each.demand != "index"):
        tables = _tables(graph, rule)
        if only is None or any(each.id in only for each in tables):
            _check(graph, rule, {table: graph.table(table).rows() for table in tables})


def _tables(graph: Reader, rule: Rule) -> list[Table]:
    return [table for each in graph.catalog.labelled(rule.label, rule.kind) for table in graph.catalog.tables_of(each)]


def _concerns(rule: Rule, table: Table, changed: Collection[int]) -> bool:
    own = (each for each in table.type.properties if each.id in changed)
    return any(each.shown_name in rule.properties or each.name == LABEL + rule.label for each in own)


def _check(graph: Reader, rule: Rule, written: Mapping[Table, np.ndarray]) -> None:
    elements = _members(graph, rule, written)
    if not len(elements):
        return
    values = [graph.property_of(elements, name) for name in rule.properties]
    for name, own in zip(rule.properties, values, strict=True):
        if own.null_count and rule.demand != "unique":
            raise ConstraintError(f"every {rule.label} needs a value for {name}, by the constraint {rule.name}")
    if rule.demand == "not null":
        return
    rivals = _members(graph, rule, {table: _rivals(graph, rule, table, values[0]) for table in _tables(graph, rule)})
    values = [graph.property_of(rivals, name) for name in rule.properties]
    filled = np.flatnonzero(np.logical_and.reduce([columns.present(each) for each in values]))
    codes, firsts = ordering.groups([each.take(filled) for each in values], len(filled))
    if len(firsts) < len(filled):
        row = int(filled[np.argmax(firsts[codes] != np.arange(len(filled)))])
        shared = " and ".join(f"{name} {_shown(own, row)}" for name, own in zip(rule.properties, values, strict=True))
        raise ConstraintError(f"more than one {rule.label} has the {shared}, against the constraint {rule.name}")


def _members(graph: Reader, rule: Rule, rows: Mapping[Table, np.ndarray]) -> Column:
    found = (references_to(table, own[graph.labelled(table, rule.label, own)]) for table, own in rows.items())
    return pa.array(np.concatenate([np.empty(0, np.uint64), *found]))


def _rivals(graph: Reader, rule: Rule, table: Table, values: Column) -> np.ndarray:
    """At least the rows that have one of these values for the rule's first property."""
    is_few = len(values) * _ROWS_PER_SEARCH < graph.count(table)
    if is_few and (found := rows_with_values(graph.table(table), rule.properties[0], values)) is not None:
        return ordering.sorted_distinct(found[1])
    return graph.table(table).rows()


def _shown(values: Column, row: int) -> str:
    return "" if kinds.holds_periods(values.type) else convert.shown(convert.to_python(values.slice(row, 1))[0])
