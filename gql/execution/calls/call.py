"""Runs a CALL: binds its arguments, finds its subgraph, and starts a job or runs the procedure inline."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from gql.errors import ArgumentError, UnknownNameError, UnsupportedError, blaming, suggestion
from gql.execution.calls.assembly import Extracted
from gql.execution.calls.collecting import Into, Source
from gql.execution.calls.edge_values import PerEdge
from gql.execution.calls.yields import yielded
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame
from gql.functions.table import FUNCTIONS
from gql.graph import control
from gql.graph.names import VertexNames
from gql.graph.subgraph import Subgraph, holding_forms
from gql.jobs.runner import Counted, Jobs, Work
from gql.planner.calls import TASK_ID, require_column
from gql.planner.steps import Computed, RunProcedure
from gql.procedures.binding import EXPRESSION_KINDS, Argument, Binding, bind, bind_run_options
from gql.procedures.definition import Parameter
from gql.procedures.parameters import Kind
from gql.storage.elements.lookup import find_vertices
from gql.syntax import tree
from gql.values import columns, convert, kinds, ordering
from gql.values.columns import Column


@dataclass(frozen=True)
class _EdgeExpression:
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
    run: Callable[[], pa.Table]

    def holding(self) -> AbstractContextManager[None]:
        return holding_forms(self.subgraph) if isinstance(self.subgraph, Subgraph) else nullcontext()


def call(step: RunProcedure, into: Into, evaluator: Evaluator, jobs: Jobs, graph_name: str) -> Frame:
    step = _with_current_procedure(step)
    source = Source(step, into, evaluator)
    binding = bind_arguments(step, source, evaluator)
    per_edge = _edge_expression(step, binding, evaluator)
    prepare = _on_fragments if binding.runs_on_fragments else _on_subgraph
    statement = control.current()
    warned = len(statement.warnings)
    prepared = prepare(step, source, binding, per_edge, evaluator)
    threads = min(binding.run_options.get("threads", statement.threads), statement.threads)
    if TASK_ID in step.yields.values():
        work = Work(step.procedure.name, graph_name, prepared.subgraph, statement.warnings[warned:], prepared.holding)
        number = jobs.start(work, prepared.run, threads)
        return Frame(1, {slot: pa.array([number]) for slot in step.yields})
    with statement.doing(step.procedure.name, threads), prepared.holding():
        table = prepared.run()
    binding.warn_if_unconverged()

    def vertices(names: Column) -> Column | None:
        own = pa.types.is_dictionary(names.type) and names.dictionary.equals(prepared.names.names)
        return pa.array(prepared.vertices).take(names.indices) if own and not step.projection.keyed else None

    return yielded(table, step.yields, evaluator.graph, vertices)


def _on_subgraph(
    step: RunProcedure, source: Source, binding: Binding, per_edge: _EdgeExpression | None, evaluator: Evaluator
) -> _Prepared:
    extracted = _subgraph(step, source, per_edge, evaluator)
    subgraph, values = extracted.subgraph, binding.values
    if per_edge and per_edge.kind is Kind.EDGE_VALUES:
        values[per_edge.parameter] = _for_procedure(extracted.edge_values)
    for parameter, argument in binding.expressions.items():
        if parameter.kind is Kind.VERTEX_VALUES and step.projection.keyed:
            raise UnsupportedError(f"vertices from values have no {parameter.name}; LOAD them first", argument.offset)
        if parameter.kind is Kind.VERTEX_VALUES:
            values[parameter.name] = _per_vertex(parameter, argument.expression, extracted, evaluator)
    binding.find_vertices(subgraph.vertices, lambda written: _is_stored(written, evaluator))
    return _Prepared(subgraph, subgraph.vertices, extracted.vertices, partial(step.procedure.run, subgraph, values))


def _on_fragments(
    step: RunProcedure, source: Source, binding: Binding, weight: _EdgeExpression | None, evaluator: Evaluator
) -> _Prepared:
    """The fragments are written within the statement, so a job sees the graph as it was then."""
    from gql.execution.calls.distributed import FragmentRun, with_properties
    from gql.execution.calls.partition import Cutting, Partitioner

    graph = source.graph(values := weight.values if weight else None)
    run = FragmentRun(binding, graph.partition_num)
    maps = None
    if run.distribution.properties and not isinstance(values, Computed):
        maps = with_properties(values, step.projection, graph.catalog)
    directed, kind = step.projection.is_directed, weight.kind if weight else None
    cutting = Cutting(run.distribution, run.folder, run.fragment_count, directed, kind, bool(maps), not run.cluster)
    with run.preparing():
        partitioner = Partitioner(graph, cutting)
        with blaming(weight.offset if weight else None):
            source.give(partitioner, maps or values)
        cut = partitioner.finish()
        names = cut.without_edges.vertices
        binding.find_vertices(names, lambda written: _is_stored(written, evaluator))
        # A job's picture is drawn from the whole subgraph, which must not be built for a cluster.
        is_drawn = not run.cluster and TASK_ID in step.yields.values()
        whole: Counted = _subgraph(step, source, weight, evaluator).subgraph if is_drawn else cut
    return _Prepared(whole, names, cut.vertices, partial(run.run, cut, binding.values))


def _with_current_procedure(step: RunProcedure) -> RunProcedure:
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
        values = evaluator.shared(written.value, frame := source.rows)
        if ordering.group_codes([values], frame.length)[1] > 1:
            return varying
        if not frame.length:
            raise ArgumentError("this argument has no value, since nothing was matched", written.offset)
        return Argument(
            convert.to_python(_named(columns.unshared(values[:1]), evaluator))[0], False, written, written.offset
        )

    named = {name: argument(each, name) for name, each in step.named.items()}
    return bind(step.procedure, list(map(argument, step.positional)), named)


def runs_on_fragments(step: RunProcedure, evaluator: Evaluator) -> bool:
    """As far as the arguments say that need no rows."""
    named = {
        name: Argument(evaluator.value(each.value), False, each, each.offset)
        for name, each in step.named.items()
        if each.constancy == "constant"
    }
    return bind_run_options(step.procedure, named).runs_on_fragments


def _named(column: Column, evaluator: Evaluator) -> Column:
    if kinds.kind(column.type) == "list":
        items, lengths = columns.list_parts(column)
        return columns.list_of(_named(items, evaluator), lengths, columns.null_mask(column))
    return FUNCTIONS["id"](column, context=evaluator.graph) if kinds.holds_entities(column.type) else column


def _edge_expression(step: RunProcedure, binding: Binding, evaluator: Evaluator) -> _EdgeExpression | None:
    for parameter, argument in binding.expressions.items():
        if parameter.kind is not Kind.VERTEX_VALUES:
            values = PerEdge.of(argument.expression, step.projection) or argument.expression
            return _EdgeExpression(parameter.name, parameter.kind, values, argument.expression.written, argument.offset)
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
    return _EdgeExpression(weight.name, weight.kind, values, tree.Constant(name), None)


def _subgraph(step: RunProcedure, source: Source, per_edge: _EdgeExpression | None, evaluator: Evaluator) -> Extracted:
    def extract() -> Extracted:
        with blaming(per_edge.offset if per_edge else None):
            return source.subgraph(per_edge.values, per_edge.kind) if per_edge else source.subgraph(None, None)

    if step.identity is None:
        return extract()
    written = (*step.identity, *([per_edge.written] if per_edge and per_edge.written else []))
    used = sorted({node.name for each in written for node in each.walk() if isinstance(node, tree.Parameter)})
    catalog = evaluator.graph.catalog  # with labels, a new column or label changes what matches without any write
    key = (
        written,
        step.tables,
        catalog.has_labels and catalog.next_id,
        per_edge and per_edge.kind,
        repr([evaluator.parameters[name] for name in used]),
    )
    return evaluator.graph.cached(key, extract)


def _per_vertex(parameter: Parameter, argument: Computed, extracted: Extracted, evaluator: Evaluator) -> Column:
    name, slots = parameter.name, argument.value.variables
    if len(slots) > 1 or slots != argument.vertex_slots:
        raise ArgumentError(f"{name} must be an expression over one vertex variable, such as n.value", argument.offset)
    frame = Frame(len(extracted.vertices), {slot: pa.array(extracted.vertices) for slot in slots})
    with blaming(argument.offset):
        return _for_procedure(_named(evaluator.column(argument.value, frame), evaluator), parameter.takes_lists)


def _for_procedure(values: Any, takes_lists: bool = False) -> Column:
    """A procedure that takes lists checks them itself, since it can name the vertex."""
    if not takes_lists and set(kinds.variants(values.type)) & {"list", "map", "vertex", "edge", "path"}:
        raise ArgumentError("the value of each vertex or edge must be a number, a string, a boolean or a date")
    return convert.to_arrow(values)


def _is_stored(written: str | int, evaluator: Evaluator) -> bool:
    catalog = evaluator.graph.catalog
    tables = [catalog.tables[each.id] for each in catalog.of_kind("vertex")]
    names = convert.from_python([str(written), *(f"{table.type.name}:{written}" for table in tables)])
    return any(len(places) for places, _ in find_vertices(names, tables, evaluator.graph, named=True))
