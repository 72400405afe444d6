"""Plans a CALL: its subgraph, its arguments and what it yields."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from gql.errors import ArgumentError, DataTypeError, ParseError, UnknownNameError, UnsupportedError, blaming, suggestion
from gql.planner import steps, types
from gql.planner.conditions import is_random
from gql.planner.expressions import checked, constant, has_aggregate
from gql.planner.foreign_names import unknown_name
from gql.planner.patterns import written_properties
from gql.planner.scope import Bound, Scope
from gql.planner.steps import Computed, GraphProjection, ProjectedEdge
from gql.procedures.definition import CUSTOM
from gql.syntax import tree
from gql.syntax.tree import Expression, Variable

TASK_ID = "task_id"
# The columns that hold vertices by convention, and the names that yield the vertices themselves.
_AS_VERTEX = {"id": "node", "source": "source_node", "target": "target_node", "path": "path_node"}
_LISTINGS = {
    "db.labels": ("label", "vertex"),
    "db.relationshiptypes": ("relationshipType", "edge"),
    "db.propertykeys": ("propertyKey", "property"),
}


def plan_call(
    clause: tree.ProcedureCall, scope: Scope, source: list[steps.Step], earlier: Sequence[tree.Clause]
) -> tuple[list[steps.Step], Scope]:
    """The steps that replace `source`, and the scope after them."""
    planning = scope.planning
    if clause.name.lower() == "job_results":
        result, after = [*source, _job_rows(clause, scope)], scope
    elif "." in clause.name:
        result, after = [*source, *_database_procedure(clause, scope)], scope
    else:
        after = scope.emptied()
        result = [_run_procedure(clause, scope, after, source, earlier)]
    # Some procedures are random, and a job's number is new each time.
    planning.effects += 1
    if clause.where:
        result.append(steps.Filter(checked(clause.where, after), offset=clause.where.offset))
    return result, after


def vertex_column(yielded: str) -> str | None:
    """The column of names that `node`, `source_node` and so on stand for."""
    return "id" if yielded == "node" else yielded.removesuffix("_node") if yielded.endswith("_node") else None


def require_column(yielded: str, columns: Sequence[str], owner: str) -> None:
    if yielded in columns or vertex_column(yielded) in columns:
        return
    known = [*columns, *(_AS_VERTEX[column] for column in columns if column in _AS_VERTEX)]
    hint = suggestion(yielded, known) or f"; it has {', '.join(known)}"
    raise UnknownNameError(f"{owner} has no column {yielded}{hint}")


def _yields(written: Sequence[tree.Yield], columns: Sequence[str], owner: str, scope: Scope) -> dict[str, str]:
    yields = {}
    for item in written:
        with blaming(item.offset):
            require_column(item.column, columns, owner)
        of_type = types.VALUE if item.column in columns else types.VERTEX if item.column == "node" else types.ANY
        yields[scope.declare(tree.Name(item.variable, offset=item.offset), of_type)] = item.column
    return yields


def _database_procedure(clause: tree.ProcedureCall, scope: Scope) -> list[steps.Step]:
    """One of those that Neo4j has under `db.`. Indexes need no waiting for."""
    if clause.name.lower() in ("db.awaitindexes", "db.awaitindex"):
        return []
    if (listed := _LISTINGS.get(clause.name.lower())) is None:
        raise unknown_name(clause.name, "procedure", suggestion(clause.name, _LISTINGS))
    if clause.arguments or clause.named:
        raise ArgumentError(f"{clause.name} takes no arguments")
    column, what = listed
    (slot, *others) = _yields(clause.yields or [tree.Yield(column, column)], [column], clause.name, scope)
    if others:
        raise ParseError(f"{column} is yielded twice")
    return [steps.Unwind(tree.Call("NAMES IN USE", (tree.Constant(what),)), slot, offset=clause.offset)]


def _job_rows(clause: tree.ProcedureCall, scope: Scope) -> steps.JobRows:
    if len(clause.arguments) != 1 or clause.named:
        raise ArgumentError("job_results takes one argument: a job's number, or LAST")
    (written,) = clause.arguments
    is_last = isinstance(written, Variable) and written.name.upper() == "LAST"
    job = None if is_last else constant(written, scope, "the job's number")
    columns = scope.planning.job_columns(job)
    wanted = clause.yields or [tree.Yield(column, column, offset=clause.offset) for column in columns]
    return steps.JobRows(job, _yields(wanted, columns, "the job", scope), offset=clause.offset)


def _run_procedure(
    clause: tree.ProcedureCall, scope: Scope, after: Scope, source: list[steps.Step], earlier: Sequence[tree.Clause]
) -> steps.RunProcedure:
    planning = scope.planning
    procedure = planning.find_procedure(clause.name)
    patterns = _leading_patterns(clause.arguments, scope)
    if not patterns:
        example = f"MATCH (a)-[e]->(b) CALL {procedure.name}((a)-[e]->(b), …)"
        raise ArgumentError(f"{procedure.name} takes a pattern of matched variables first, as in {example}")
    projection = _projection(patterns, scope)
    positional = [_argument(each, projection, scope) for each in clause.arguments[len(patterns) :]]
    named = {}
    for option in clause.named:
        if option.name in named:
            raise ArgumentError(f"{option.name} is given twice", option.offset)
        named[option.name] = _argument(option.value, projection, scope)

    written = clause.yields or (tree.Yield(TASK_ID, TASK_ID, offset=clause.offset),)
    starts_job = any(item.column == TASK_ID for item in written)
    if starts_job and (other := next((item for item in written if item.column != TASK_ID), None)):
        raise ParseError("YIELD either task_id, to start a job, or columns of the result, but not both", other.offset)
    if starts_job and scope.nested:
        columns = ", ".join(procedure.columns)
        raise UnsupportedError(f"a subquery cannot start a job; run {procedure.name} inline with YIELD {columns}")
    yields = _yields(written, [TASK_ID] if starts_job else procedure.columns, procedure.name, after)
    identity, tables = None if planning.effects else (*earlier, *patterns), tuple(sorted(planning.tables))
    call = steps.RunProcedure(
        source, procedure, projection, positional, named, yields, identity, tables, offset=clause.offset
    )
    return _for_each_group(call, scope) if scope.nested else call


def _for_each_group(call: steps.RunProcedure, scope: Scope) -> steps.RunProcedure:
    planning, procedure = scope.planning, call.procedure
    # Equal outer rows share one run of a subquery, unless it may be random.
    planning.draws += procedure.family == CUSTOM or any(each.name == "seed" for each in procedure.parameters)
    read = {name: bound.slot for name, bound in scope.imported.items() if bound.slot in planning.listeners[-1]}
    return replace(call, identity=None, group=read)


def _leading_patterns(arguments: Sequence[Expression], scope: Scope) -> list[Expression]:
    """A lone vertex after an edge pattern is an argument, such as where to start, unless a pattern follows it."""
    count = 0
    for place, argument in enumerate(arguments):
        bound = scope.find(argument.name) if isinstance(argument, Variable) else None
        if isinstance(argument, tree.PatternTest) or (bound and bound.type.kind == "path"):
            count = place + 1
        elif isinstance(argument, Variable) and (bound is None or bound.type.may_be("vertex")):
            count = place + 1 if place == 0 or argument.bracketed else count
        else:
            break
    return list(arguments[:count])


def _projection(patterns: Sequence[Expression], scope: Scope) -> GraphProjection:
    vertices, edges, paths = list[str](), list[ProjectedEdge](), list[str]()
    if any(
        each.labels and not each.variable
        for own in patterns
        if isinstance(own, tree.PatternTest)
        for each in own.path.vertices
    ):
        return _keyed_projection(patterns, scope)
    for pattern in patterns:
        if isinstance(pattern, Variable):
            bound = scope.read(pattern.name, pattern.offset)
            (paths if bound.type.kind == "path" else vertices).append(bound.slot)
        elif isinstance(pattern, tree.PatternTest):
            slots = [_projected_slot(vertex, scope) for vertex in pattern.path.vertices]
            vertices += slots
            edges += [_projected(edge, slots[i], slots[i + 1], scope) for i, edge in enumerate(pattern.path.edges)]
    return GraphProjection(tuple(dict.fromkeys(vertices)), tuple(dict.fromkeys(edges)), tuple(paths))


def _keyed_projection(patterns: Sequence[Expression], scope: Scope) -> GraphProjection:
    """Some vertices are taken from values, so each row gives edges of its own."""
    keyed: dict[tuple[str, Expression], steps.KeyedVertex] = {}

    def slot_of(element: tree.Element) -> str:
        if element.variable or not element.labels:
            return _projected_slot(element, scope)
        written = written_properties(element, scope)
        if len(written) != 1 or element.where or (type_name := _only_label(element)) is None:
            raise ParseError(
                "a vertex from values has one type and one key, as in (:person {id: row.id})", element.offset
            )
        key = checked(written[0][1], scope)
        return keyed.setdefault((type_name, key), steps.KeyedVertex(scope.planning.new_slot(), type_name, key)).slot

    vertices, edges = list[str](), list[ProjectedEdge]()
    for pattern in patterns:
        if isinstance(pattern, Variable):
            vertices.append(_projected_slot(tree.Element(tree.Name(pattern.name), offset=pattern.offset), scope))
        elif isinstance(pattern, tree.PatternTest):
            vertices += (slots := list(map(slot_of, pattern.path.vertices)))
            for edge, ends in zip(pattern.path.edges, pairwise(slots), strict=True):
                if edge != tree.Edge(labels=edge.labels, direction=edge.direction):
                    raise ParseError("an edge between vertices from values is written --> or -[:type]->", edge.offset)
                source, target = ends[::-1] if edge.direction == "<-" else ends
                edges.append(
                    ProjectedEdge(None, source, target, edge.direction != "-", type_name=_only_label(edge) or "")
                )
    return GraphProjection(tuple(dict.fromkeys(vertices)), tuple(dict.fromkeys(edges)), (), tuple(keyed.values()))


def _only_label(element: tree.Element) -> str | None:
    return element.labels.name if element.labels and element.labels.test == "name" else None


def _projected_slot(element: tree.Element, scope: Scope) -> str:
    is_edge = isinstance(element, tree.Edge)
    if element.labels or element.properties or element.where or not element.variable:
        raise ParseError(
            "a CALL pattern holds only variables; types and conditions belong in the MATCH", element.offset
        )
    bound = scope.read(element.variable.text, element.variable.offset)
    if not bound.type.may_be(*(("edge", "list") if is_edge else ("vertex",))):
        raise DataTypeError(f"{element.variable.text} is not {'an edge' if is_edge else 'a vertex'}", element.offset)
    return bound.slot


def _projected(edge: tree.Edge, left: str, right: str, scope: Scope) -> ProjectedEdge:
    slot = None if edge == tree.Edge(direction=edge.direction) else _projected_slot(edge, scope)
    source, target = (right, left) if edge.direction == "<-" else (left, right)
    link = scope.planning.links.get(slot or "")
    flipped = (
        link is not None and link.direction != "-" and source == (link.right if link.direction == "->" else link.left)
    )
    flipped = flipped and source != target
    lies: Any = None
    if link is not None and (link.hops or {source, target} == {link.left, link.right}):
        lies = "either" if link.direction == "-" and not link.hops else "against" if flipped else "along"
    return ProjectedEdge(slot, source, target, edge.direction != "-", flipped, lies)


def _argument(written: Expression, projection: GraphProjection, scope: Scope) -> Computed:
    # `e.weight` of a variable-length `e` is the weight of each of its edges.
    each_edge = {
        node.subject.name: Bound(bound.slot, bound.type.item)
        for node in written.walk()
        if isinstance(node, tree.Property) and isinstance(node.subject, Variable)
        if (bound := scope.find(node.subject.name)) and bound.type.item and bound.type.item.kind == "edge"
    }
    rows = replace(scope, variables=scope.variables | each_edge)
    # What a subquery has from outside is constant for each group, but for the edges whose values are asked for.
    asked = {*(edge.slot for edge in projection.edges), *(bound.slot for bound in each_edge.values())}
    imported = frozenset(bound.slot for bound in scope.imported.values() if bound.slot not in asked)
    if has_aggregate(written):
        ends = {name: bound for name, bound in rows.variables.items() if bound.slot in projection.vertices}
        groups = replace(scope.emptied(), variables=ends, ungrouped=rows)
        value = checked(written, groups)
        outer = imported & value.variables.union(*(call.variables for call in groups.aggregates.values()))
        aggregates = tuple(groups.aggregates.items())
        return Computed(value, aggregates, "varies", offset=written.offset, written=written, outer_slots=outer)

    value = checked(written, rows)
    visible, outer = (*rows.imported.values(), *rows.variables.values()), imported & value.variables
    kinds = {bound.slot: bound.type for bound in visible if bound.slot in value.variables}
    vertices = frozenset(slot for slot, each in kinds.items() if each.kind == "vertex" or slot in projection.vertices)
    edges = frozenset(slot for slot, each in kinds.items() if each.kind == "edge") - outer
    projected = {*projection.vertices, *projection.paths, *(edge.slot for edge in projection.edges if edge.slot)}
    projected = projected.union(*(each.key.variables for each in projection.keyed))
    first_projected = min(map(_age, projected - imported), default=math.inf)
    from_before = not edges and all(
        slot not in projected and (slot in vertices or _age(slot) < first_projected) for slot in kinds.keys() - outer
    )
    constancy: Any = "perhaps" if from_before else "varies"
    if kinds.keys() <= outer:
        constancy = "outer" if outer or (scope.nested and is_random(value)) else "constant"
    return Computed(value, (), constancy, vertices, edges, written.offset, written, outer)


def _age(slot: str) -> int:
    return int(slot.rpartition("#")[2])
