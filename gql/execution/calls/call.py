"""Runs a CALL: binds its arguments, finds its subgraph, and starts a job or runs the procedure inline."""

from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError, UnknownNameError, UnsupportedError, blaming, suggestion
from gql.execution.calls.assembly import Extracted
from gql.execution.calls.collecting import Into, Source
from gql.execution.calls.edge_values import PerEdge, within
from gql.execution.calls.value_arguments import for_procedure, without_unions
from gql.execution.calls.yields import yielded
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame
from gql.functions.table import FUNCTIONS
from gql.graph import control
from gql.graph.names import VertexNames
from gql.graph.subgraph import Subgraph, holding_forms
from gql.graph.table_parts import Parts
from gql.jobs.runner import Counted, Jobs, Work
from gql.planner.calls import TASK_ID, require_column
from gql.planner.steps import Computed, RunProcedure
from gql.procedures.binding import EXPRESSION_KINDS, Argument, Binding, bind, bind_run_options
from gql.procedures.parameters import Kind
from gql.storage.elements.lookup import find_vertices
from gql.syntax import tree
from gql.values import columns, convert, kinds, ordering
from gql.values.columns import NO_ROWS, Column

if TYPE_CHECKING:
    from gql.execution.calls.distributed import FragmentRun
    from gql.execution.calls.partition import Partitioned


@dataclass(frozen=True)
class EdgeExpression:
    parameter: str
    kind: Kind
    values: PerEdge | Computed
    written: tree.Expression | None
    offset: int | None


@dataclass(frozen=True)
class _Prepared:
    subgraph: Counted
    names: VertexNames
    vertices: np.ndarray  # the stored vertex that each number stands for
    run: Callable[[], pa.Table | Parts]

    def holding(self) -> AbstractContextManager[None]:
        return holding_forms(self.subgraph) if isinstance(self.subgraph, Subgraph) else nullcontext()


def call(step: RunProcedure, into: Into, evaluator: Evaluator, jobs: Jobs, graph_name: str) -> Frame:
    step = with_current_procedure(step)
    source = Source(step, into, evaluator)
    if TASK_ID not in step.yields.values():
        return call_inline(step, source, evaluator)
    statement = control.current()
    binding = bind_arguments(step, source, evaluator)
    warned = len(statement.warnings)
    prepared = _prepared(step, source, binding, evaluator)
    work = Work(step.procedure.name, graph_name, prepared.subgraph, statement.warnings[warned:], prepared.holding)
    number = jobs.start(work, prepared.run, threads_for(binding))
    return Frame(1, {slot: pa.array([number]) for slot in step.yields})


def call_inline(step: RunProcedure, source: Source, evaluator: Evaluator) -> Frame:
    binding = bind_arguments(step, source, evaluator)
    prepared = _prepared(step, source, binding, evaluator)
    with control.current().doing(step.procedure.name, threads_for(binding)), prepared.holding():
        found = prepared.run()
    table = found.table if isinstance(found, Parts) else found
    binding.warn_if_unconverged()

    def vertices(names: Column) -> Column | None:
        own = pa.types.is_dictionary(names.type) and names.dictionary.equals(prepared.names.names)
        return pa.array(prepared.vertices).take(names.indices) if own and not step.projection.keyed else None

    return yielded(table, step.yields, evaluator.graph, vertices)


def threads_for(binding: Binding) -> int:
    most = control.current().threads
    return int(min(binding.run_options.get("threads", most), most))


def _prepared(step: RunProcedure, source: Source, binding: Binding, evaluator: Evaluator) -> _Prepared:
    prepare = _on_fragments if binding.runs_on_fragments else _on_subgraph
    return prepare(step, source, binding, edge_expression(step, binding, evaluator, source.outer), evaluator)


def _on_subgraph(
    step: RunProcedure, source: Source, binding: Binding, per_edge: EdgeExpression | None, evaluator: Evaluator
) -> _Prepared:
    extracted = _subgraph(step, source, per_edge, evaluator)
    subgraph, values = extracted.subgraph, binding.values
    if per_edge and per_edge.kind is Kind.EDGE_VALUES:
        values[per_edge.parameter] = for_procedure(extracted.edge_values, step.procedure, per_edge.parameter)
    for parameter, argument in binding.expressions.items():
        if parameter.kind is Kind.VERTEX_VALUES:
            rows = within(source.outer, None, len(extracted.vertices))
            with blaming(argument.offset):
                found = per_vertex(step, parameter.name, argument.expression, extracted.vertices, rows, evaluator)
                values[parameter.name] = for_procedure(found, step.procedure, parameter.name)
    binding.find_vertices(subgraph.vertices, lambda written: is_stored(written, evaluator))
    run = partial(step.procedure.run, subgraph, values)
    return _Prepared(subgraph, subgraph.vertices, extracted.vertices, lambda: without_unions(run()))


def _on_fragments(
    step: RunProcedure, source: Source, binding: Binding, weight: EdgeExpression | None, evaluator: Evaluator
) -> _Prepared:
    """The fragments are written within the statement, so a job sees the graph as it was then."""
    from gql.execution.calls.distributed import FragmentRun

    run, values = FragmentRun(binding, evaluator.graph.partition_num), weight.values if weight else None
    with run.preparing():
        if run.hosts and (rows := _shared_rows(step, source, evaluator)):
            from gql.execution.calls.from_files import FileCall

            per_row = (values, weight.kind) if weight and isinstance(values, Computed) else None
            plan = (step.source, step.projection, per_row, evaluator.parameters, evaluator.executor.over_rows)
            own = FileCall(run.folder, step.procedure.name, binding.values, rows, *plan)
            return _Prepared(run, VertexNames({}), NO_ROWS, partial(run.run_from_files, own))
        make = partial(_cut, run, step, source, weight)
        if run.distribution.explain_crash and not run.hosts and (key := _cache_key(step, weight, evaluator)):
            cut = run.kept_cut(partial(evaluator.graph.cached, (key, run.fragment_count)), make)
        else:
            cut = make()
        names = cut.without_edges.vertices
        binding.find_vertices(names, lambda written: is_stored(written, evaluator))
        # A job's picture is drawn from the whole subgraph, which must not be built for a cluster.
        is_drawn = not run.hosts and TASK_ID in step.yields.values()
        whole: Counted = _subgraph(step, source, weight, evaluator).subgraph if is_drawn else cut
    return _Prepared(whole, names, cut.vertices, partial(run.run, cut))


def _cut(run: "FragmentRun", step: RunProcedure, source: Source, weight: EdgeExpression | None) -> "Partitioned":
    from gql.execution.calls.distributed import with_properties
    from gql.execution.calls.partition import Cutting, Partitioner

    graph, maps = source.graph(values := weight.values if weight else None), None
    if run.distribution.properties and not isinstance(values, Computed):
        maps = with_properties(values, step.projection, graph.catalog)
    directed, kind = step.projection.is_directed, weight.kind if weight else None
    cutting = Cutting(run.distribution, run.folder, run.fragment_count, directed, kind, bool(maps), not run.hosts)
    partitioner = Partitioner(graph, cutting)
    with blaming(weight.offset if weight else None):
        source.give(partitioner, maps or values)
    return partitioner.finish()


def _shared_rows(step: RunProcedure, source: Source, evaluator: Evaluator) -> Any:
    from gql.execution.calls.from_files import shared_rows

    found = shared_rows(step, evaluator)
    if found and (isinstance(found, str) or "rows" in vars(source)):
        reason = found if isinstance(found, str) else "an argument is a variable"
        control.warn(f"all rows pass through this process on their way to the ranks, since {reason}")
        return None
    return found


def with_current_procedure(step: RunProcedure) -> RunProcedure:
    procedure = step.procedure.current()
    for name in step.yields.values():
        if name != TASK_ID:
            require_column(name, procedure.columns, procedure.name)
    return replace(step, procedure=procedure)


def bind_arguments(step: RunProcedure, source: Source, evaluator: Evaluator) -> Binding:
    per_row = {each.name.lower() for each in step.procedure.parameters if each.kind in EXPRESSION_KINDS}

    def argument(written: Computed, name: str = "") -> Argument:
        varying = Argument(None, True, written, written.offset)
        if written.constancy == "constant":
            return Argument(evaluator.value(written.value), False, written, written.offset)
        if written.constancy == "varies" or name.lower() in per_row:
            return varying
        values = evaluator.shared(written.value, frame := source.outer if written.constancy == "outer" else source.rows)
        if ordering.group_codes([values], frame.length)[1] > 1:
            return varying
        if not frame.length:
            raise ArgumentError("this argument has no value, since nothing was matched", written.offset)
        return Argument(
            convert.to_python(with_names(columns.unshared(values[:1]), evaluator))[0], False, written, written.offset
        )

    named = {name: argument(each, name) for name, each in step.named.items()}
    return bind(step.procedure, list(map(argument, step.positional)), named)


def run_options(step: RunProcedure, evaluator: Evaluator) -> Binding:
    """As far as the arguments say that need no rows."""
    named = {
        name: Argument(evaluator.value(each.value), False, each, each.offset)
        for name, each in step.named.items()
        if each.constancy == "constant"
    }
    return bind_run_options(step.procedure, named)


def with_names(column: Column, evaluator: Evaluator) -> Column:
    if kinds.kind(column.type) == "list":
        items, lengths = columns.list_parts(column)
        return columns.list_of(with_names(items, evaluator), lengths, columns.null_mask(column))
    return FUNCTIONS["id"](column, context=evaluator.graph) if kinds.holds_entities(column.type) else column


def edge_expression(step: RunProcedure, binding: Binding, evaluator: Evaluator, outer: Frame) -> EdgeExpression | None:
    for parameter, argument in binding.expressions.items():
        if parameter.kind is not Kind.VERTEX_VALUES:
            values = PerEdge.of(argument.expression, step.projection, outer) or argument.expression
            return EdgeExpression(parameter.name, parameter.kind, values, argument.expression.written, argument.offset)
    if (name := binding.weight_property) is None:
        return None
    if step.projection.keyed:
        raise ArgumentError(f"edges from values have no property {name}; give the weight, as in weight => row.amount")
    known = {each for edge_type in evaluator.graph.catalog.of_kind("edge") for each in edge_type.columns_of}
    if name not in known:
        raise UnknownNameError(f"no edge type has a property {name} to weigh by{suggestion(name, known)}")
    weight = next(each for each in step.procedure.parameters if each.kind in (Kind.WEIGHT, Kind.SIGNED_WEIGHT))
    slots = [edge.slot for edge in step.projection.edges if edge.slot] or ["edge"]
    values = PerEdge(tree.Property(tree.Variable(slots[0]), name), slots[0])
    return EdgeExpression(weight.name, weight.kind, values, tree.Constant(name), None)


def _subgraph(step: RunProcedure, source: Source, per_edge: EdgeExpression | None, evaluator: Evaluator) -> Extracted:
    def extract() -> Extracted:
        with blaming(per_edge.offset if per_edge else None):
            return source.subgraph(per_edge.values, per_edge.kind) if per_edge else source.subgraph(None, None)

    key = _cache_key(step, per_edge, evaluator)
    return evaluator.graph.cached(key, extract) if key else extract()


def _cache_key(step: RunProcedure, per_edge: EdgeExpression | None, evaluator: Evaluator) -> Hashable:
    """None if the subgraph may differ from one time to the next."""
    if step.identity is None:
        return None
    written = (*step.identity, *([per_edge.written] if per_edge and per_edge.written else []))
    used = sorted({node.name for each in written for node in each.walk() if isinstance(node, tree.Parameter)})
    catalog = evaluator.graph.catalog  # with labels, a new column or label changes what matches without any write
    return (
        written,
        step.tables,
        catalog.has_labels and catalog.next_id,
        per_edge and per_edge.kind,
        repr([evaluator.parameters[name] for name in used]),
    )


def per_vertex(
    step: RunProcedure, name: str, argument: Computed, vertices: np.ndarray, rows: Frame, evaluator: Evaluator
) -> Column:
    """`rows` has one for each of the vertices."""
    if step.projection.keyed:
        raise UnsupportedError(f"vertices from values have no {name}; LOAD them first", argument.offset)
    read = argument.value.variables
    slots = read - argument.outer_slots or read.intersection(step.projection.vertices)
    if len(slots) > 1 or not slots <= argument.vertex_slots:
        raise ArgumentError(f"{name} must be an expression over one vertex variable, such as n.value", argument.offset)
    frame = rows.having({slot: pa.array(vertices) for slot in slots})
    return with_names(evaluator.column(argument.value, frame), evaluator)


def is_stored(written: str | int, evaluator: Evaluator) -> bool:
    catalog = evaluator.graph.catalog
    tables = [catalog.tables[each.id] for each in catalog.of_kind("vertex")]
    names = convert.from_python([str(written), *(f"{table.type.name}:{written}" for table in tables)])
    return any(len(places) for places, _ in find_vertices(names, tables, evaluator.graph, named=True))
