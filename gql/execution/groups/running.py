"""Runs a procedure on subgraphs that were built together, and joins its tables."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gql.errors import Error, Interrupted, LimitError
from gql.execution.calls.call import EdgeExpression, is_stored, per_vertex, threads_for
from gql.execution.calls.value_arguments import for_procedure
from gql.execution.calls.yields import yielded
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame, concatenated
from gql.execution.groups.arguments import Bindings
from gql.execution.groups.assembly import Assembled
from gql.execution.groups.lanes import side_by_side
from gql.graph import control, parallel
from gql.planner.calls import vertex_column
from gql.planner.steps import RunProcedure
from gql.procedures.many import run_on_many, runs_on_many
from gql.procedures.parameters import Kind
from gql.values import columns
from gql.values.columns import Column


class Outcome(NamedTuple):
    """Of some groups, counted from the first of them."""

    rows: Frame
    sizes: np.ndarray  # how many of the rows each has
    warnings: list[tuple[int, str]]


class GroupError(Error):
    """Carries an error to where its group can be named."""

    def __init__(self, group: int, error: Error) -> None:
        super().__init__(error.message)
        self.group, self.error = group, error


class _Returned(NamedTuple):
    table: pa.Table
    names: pa.Array
    warnings: list[str]


class Runs:
    def __init__(self, step: RunProcedure, built: Assembled, bindings: Bindings, evaluator: Evaluator) -> None:
        self._step, self._built, self._bindings, self._evaluator = step, built, bindings, evaluator
        self._graphs, self._threads = built.graphs, min(map(threads_for, bindings.distinct))

    def outcome(self, outer: Frame, per_edge: EdgeExpression | None) -> Outcome:
        return self._at_once() if runs_on_many(self._step.procedure) else self._one_by_one(outer, per_edge)

    def _at_once(self) -> Outcome:
        graphs, (distinct, choices), warnings = self._graphs, self._bindings, []
        whole = control.current()
        with whole.part(self._threads, whole.memory_limit) as part:
            found = run_on_many(self._step.procedure, graphs, [each.values for each in distinct], choices)
            for group, rounds in sorted(found.unconverged.items()):
                part.unconverged_rounds, part.warnings = rounds, []
                distinct[choices[group]].warn_if_unconverged()
                warnings += [(group, text) for text in part.warnings]
        table, yields = pa.table({"result": found.values}), self._step.yields
        if self._step.projection.keyed or not {*yields.values()} <= {"node", "result"}:
            rows = self._yielded(table.append_column("id", self._vertex_column(graphs.members)))
        else:  # no name need be spelt
            own = {"node": self._built.references.take(graphs.members), "result": found.values}
            rows = Frame(table.num_rows, {slot: pa.array(own[name]) for slot, name in yields.items()})
        return Outcome(rows, np.diff(graphs.starts), warnings)

    def _one_by_one(self, outer: Frame, per_edge: EdgeExpression | None) -> Outcome:
        graphs, (distinct, choices), held = self._graphs, self._bindings, 0
        expressions = self._expression_values(outer, per_edge)

        def run(group: int) -> _Returned:
            nonlocal held
            control.require_memory(2 * held, "the results of the groups", "narrow the query with WHERE or LIMIT")
            graph, shared = graphs[group], distinct[choices[group]]
            try:
                own = {
                    name: for_procedure(each[at[group] : at[group + 1]], self._step.procedure, name)
                    for name, (each, at) in expressions.items()
                }
                binding = replace(shared, values=shared.values | own)
                binding.find_vertices(graph.vertices, lambda written: is_stored(written, self._evaluator))
                table = self._step.procedure.run(graph, binding.values)
            except (Interrupted, LimitError):
                raise
            except Error as error:
                raise GroupError(group, error) from None
            binding.warn_if_unconverged()
            size = table.nbytes
            held += size
            return _Returned(table, graph.vertices.names, control.current().warnings)

        large = set(np.flatnonzero(np.diff(graphs.edge_starts) > parallel.CHUNK_WORK).tolist())
        returned = list(side_by_side(run, range(len(graphs)), self._threads, large))
        warnings = [(group, text) for group, each in enumerate(returned) for text in each.warnings]
        return Outcome(self._joined(returned), np.array([each.table.num_rows for each in returned]), warnings)

    def _expression_values(self, outer: Frame, per_edge: EdgeExpression | None) -> dict[str, tuple[Column, np.ndarray]]:
        """By parameter: the values for all the vertices or edges, and where each group's start."""
        graphs, found = self._graphs, {}
        if per_edge and per_edge.kind is Kind.EDGE_VALUES:
            found[per_edge.parameter] = self._built.edge_values, graphs.edge_starts
        for parameter, argument in self._bindings.distinct[0].expressions.items():
            if parameter.kind is Kind.VERTEX_VALUES:
                vertices, rows = self._built.references[graphs.members], outer.inner(graphs.owners())
                values = per_vertex(self._step, parameter.name, argument.expression, vertices, rows, self._evaluator)
                found[parameter.name] = values, graphs.starts
        return found

    def _joined(self, returned: Sequence[_Returned]) -> Frame:
        filled = [group for group, each in enumerate(returned) if each.table.num_rows] or [0]
        first = returned[filled[0]].table
        if any(returned[group].table.schema != first.schema for group in filled):
            return concatenated([self._yielded(returned[group].table) for group in filled])

        def column(name: str) -> Column | pa.ChunkedArray:
            parts = [columns.whole(returned[group].table[name]) for group in filled]
            if not pa.types.is_dictionary(parts[0].type):
                return pa.chunked_array(parts) if pa.types.is_nested(parts[0].type) else pa.concat_arrays(parts)
            pairs = zip(parts, filled, strict=True)
            if not all(own.dictionary.equals(returned[group].names) and not own.null_count for own, group in pairs):
                return pa.concat_arrays([own.dictionary_decode() for own in parts])
            numbers = columns.numpy_of(pa.concat_arrays([own.indices for own in parts])).astype(np.int64)
            numbers += np.repeat(self._graphs.starts[filled], list(map(len, parts)))
            return self._vertex_column(self._graphs.members[numbers])

        wanted = {name if name in first.column_names else vertex_column(name) for name in self._step.yields.values()}
        return self._yielded(pa.table({name: column(name) for name in first.column_names if name in wanted}))

    def _vertex_column(self, members: np.ndarray) -> Column:
        return pa.DictionaryArray.from_arrays(members, self._graphs.distinct.names, safe=False)

    def _yielded(self, table: pa.Table) -> Frame:
        def vertices(names: Column) -> Column | None:
            own = pa.types.is_dictionary(names.type) and names.dictionary.equals(self._graphs.distinct.names)
            return pa.array(self._built.references).take(names.indices) if own and not is_keyed else None

        is_keyed = bool(self._step.projection.keyed)
        return yielded(table, self._step.yields, self._evaluator.graph, vertices)
