"""Plans a query, clause by clause."""

from gql.errors import ParseError
from gql.planner import steps, types, writes
from gql.planner.calls import plan_call
from gql.planner.expressions import typed
from gql.planner.patterns import plan_match
from gql.planner.projections import plan_projection, spare_work
from gql.planner.scope import Planning, Scope, blaming
from gql.planner.steps import Branch, Plan
from gql.planner.types import Type
from gql.syntax import tree

_WRITING = (tree.Insert, tree.Merge, tree.Set, tree.Delete)


def writes_anything(query: tree.Query) -> bool:
    return any(
        isinstance(clause, _WRITING) or (isinstance(clause, tree.CallBlock) and writes_anything(clause.query))
        for branch in query.branches
        for clause in branch.clauses
    )


def plan_query(query: tree.Query, planning: Planning) -> Plan:
    plan, found = _plan(query, Scope(planning), needs_ending=True)
    if any(each.holds_elements for each in found):
        planning.properties = None
    return plan


def plan_nested(query: tree.Query, scope: Scope, purpose: str) -> tuple[Plan, list[Type]]:
    """`purpose` is exists, count, collect or call."""
    if purpose != "call" and writes_anything(query):
        raise ParseError(f"{purpose.upper()} {{ … }} cannot write", query.offset)
    planning, inner, read = scope.planning, scope.inner(), set[str]()
    effects, listening = planning.effects, len(planning.listeners)
    planning.listeners.append(read)
    plan, found = _plan(query, inner, needs_ending=purpose in ("call", "collect"))
    del planning.listeners[listening:]
    plan.reads = frozenset(read & {bound.slot for bound in inner.imported.values()})
    plan.repeatable = planning.effects == effects
    if len(plan.branches) == 1 and isinstance(last := plan.branches[0].steps[-1], steps.Match):
        last.repeats = "once" if purpose == "exists" else "counted"
    return plan, found


def _plan(query: tree.Query, outer: Scope, *, needs_ending: bool) -> tuple[Plan, list[Type]]:
    planned = [_branch(branch, outer.emptied(), needs_ending) for branch in query.branches]
    columns = list(planned[0][1].variables)
    for branch, (_, scope) in zip(query.branches, planned, strict=True):
        if set(scope.variables) != set(columns):
            names = f"{', '.join(columns) or 'none'} and {', '.join(scope.variables) or 'none'}"
            raise ParseError(f"all parts of a UNION must return the same columns, not {names}", branch.offset)
    branches = [Branch(own, [scope.variables[name].slot for name in columns]) for own, scope in planned]
    found = [types.one_of(scope.variables[name].type for _, scope in planned) for name in columns]
    return Plan(branches, columns, query.union_all), found


def _branch(branch: tree.Branch, scope: Scope, needs_ending: bool) -> tuple[list[steps.Step], Scope]:
    """The steps, and a scope whose variables are the columns returned."""
    planned: list[steps.Step] = []
    for place, clause in enumerate(branch.clauses):
        if place and isinstance(before := branch.clauses[place - 1], tree.Projection) and before.returns:
            raise ParseError("nothing can follow RETURN; end the statement with ; or use WITH", clause.offset)
        with blaming(clause.offset):
            if isinstance(clause, tree.ProcedureCall):
                planned, scope = plan_call(clause, scope, planned, branch.clauses[:place])
            elif isinstance(clause, tree.Projection):
                project, scope = plan_projection(clause, scope)
                if planned and isinstance(planned[-1], steps.Match):
                    spare_work(planned[-1], project)
                planned.append(project)
            else:
                planned += _clause(clause, scope)
    last = branch.clauses[-1]
    if isinstance(last, tree.ProcedureCall) or (isinstance(last, tree.Projection) and last.returns):
        for bound in scope.variables.values():
            scope.planning.read(bound.slot)
        return planned, scope
    if needs_ending and not writes_anything(tree.query_of(last)):
        raise ParseError("a query must end with RETURN, a CALL or a clause that writes", last.offset)
    return planned, scope.emptied()


def _clause(clause: tree.Clause, scope: Scope) -> list[steps.Step]:
    scope.planning.effects += isinstance(clause, _WRITING)
    match clause:
        case tree.Match():
            return [plan_match(clause, scope)]
        case tree.Unwind(source, variable):
            source, of_type = typed(source, scope)
            item = of_type if of_type.kind in ("vertex", "edge", "path") else types.item_of(of_type)
            return [steps.Unwind(source, scope.declare(variable, item), offset=clause.offset)]
        case tree.CallBlock(query, imports):
            seen = {name.text: scope.read(name.text, name.offset) for name in imports or ()}
            plan, found = plan_nested(query, scope if imports is None else Scope(scope.planning, seen), "call")
            names = (tree.Name(name, offset=clause.offset) for name in plan.columns)
            return [steps.Block(plan, list(map(scope.declare, names, found)), offset=clause.offset)]
        case tree.Insert():
            return [writes.plan_insert(clause, scope)]
        case tree.Merge():
            return writes.plan_merge(clause, scope)
        case tree.Set():
            return [writes.plan_set(clause, scope)]
        case tree.Delete():
            return [writes.plan_delete(clause, scope)]
    raise AssertionError(clause)
