"""Plans a query, clause by clause."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from gql.errors import ParseError, UnsupportedError, blaming
from gql.planner import differences, open_graphs, steps, types, writes
from gql.planner.calls import plan_call
from gql.planner.conflicts import block_conflicts
from gql.planner.expressions import checked, constant, typed
from gql.planner.liveness import note_needs
from gql.planner.merges import plan_merge
from gql.planner.patterns import plan_match
from gql.planner.projections import plan_projection
from gql.planner.rewrites import rewritten
from gql.planner.scope import Planning, Scope
from gql.planner.selectors import with_selections_apart
from gql.planner.steps import Branch, Plan
from gql.planner.types import Type
from gql.syntax import tree

_WRITING = (tree.Insert, tree.Merge, tree.Set, tree.Delete)
_QUERIES = (tree.Subquery, tree.PatternTest)


def writes_anything(query: tree.Query) -> bool:
    return any(
        isinstance(clause, _WRITING) or (isinstance(clause, tree.CallBlock) and writes_anything(clause.query))
        for branch in query.branches
        for clause in branch.clauses
    )


def only_adds_loaded_rows(query: tree.Query, is_table: Callable[[str], bool]) -> bool:
    """Whether its writes can wait until its end. The id of a new edge is not known before it is stored."""
    nodes = list(query.walk()) if any(map(_may_load, query.branches)) else []
    unwound = (each.source for each in nodes if isinstance(each, tree.Unwind))
    loads = any(isinstance(each, tree.LoadRows) for each in nodes)
    loads |= any(isinstance(each, tree.Parameter) and is_table(each.name) for each in unwound)
    asks_for_id = any(isinstance(each, tree.Call) and each.name in ("id", "elementid") for each in nodes)
    commits = any(isinstance(each, tree.CallBlock) and each.rows_per_commit for each in nodes)
    return loads and not (asks_for_id or commits) and not any(isinstance(each, tree.Delete) for each in nodes)


def _may_load(branch: tree.Branch) -> bool:
    return any(isinstance(each, tree.LoadRows | tree.Unwind) for each in branch.clauses)


def makes_elements(query: tree.Query) -> bool:
    return any(isinstance(each, tree.Insert | tree.Merge) for each in query.walk())


def plan_query(query: tree.Query, planning: Planning) -> Plan:
    plan, _ = _plan(query, Scope(planning), "call")
    return plan


def plan_nested(query: tree.Query, scope: Scope, purpose: str) -> tuple[Plan, list[Type]]:
    """`purpose` is exists, count, collect or call."""
    if purpose != "call" and writes_anything(query):
        raise ParseError(f"{purpose.upper()} {{ … }} cannot write", query.offset)
    planning, inner, read = scope.planning, scope.inner(), set[str]()
    draws, listening = planning.draws, len(planning.listeners)
    planning.listeners.append(read)
    plan, found = _plan(query, inner, purpose)
    del planning.listeners[listening:]
    plan.reads = frozenset(read & {bound.slot for bound in inner.imported.values()})
    plan.is_random, plan.writes = planning.draws != draws, writes_anything(query)
    return plan, found


def _plan(query: tree.Query, outer: Scope, purpose: str) -> tuple[Plan, list[Type]]:
    needs_ending = purpose in ("call", "collect")
    planned = [_branch(branch, outer.emptied(), needs_ending) for branch in query.branches]
    columns = list(planned[0][1].variables)
    for branch, (_, scope) in zip(query.branches, planned, strict=True):
        if set(scope.variables) != set(columns):
            names = f"{', '.join(columns) or 'none'} and {', '.join(scope.variables) or 'none'}"
            raise ParseError(f"all parts of a UNION must return the same columns, not {names}", branch.offset)
    branches = [Branch(rewritten(own), [scope.variables[name].slot for name in columns]) for own, scope in planned]
    is_tallied = not needs_ending and (len(branches) == 1 or query.union_all)
    repeats: steps.Repeats = "listed" if not is_tallied else "once" if purpose == "exists" else "counted"
    for each in branches:
        note_needs(each.steps, () if is_tallied else each.outputs, repeats)
    found = [types.one_of(scope.variables[name].type for _, scope in planned) for name in columns]
    return Plan(branches, columns, query.union_all), found


def _branch(branch: tree.Branch, scope: Scope, needs_ending: bool) -> tuple[list[steps.Step], Scope]:
    """The steps, and a scope whose variables are the columns returned."""
    planned: list[steps.Step] = []
    clauses = list(_with_inserts_joined(branch.clauses))
    clauses = open_graphs.with_labels_moved_up(clauses) if scope.planning.catalog.is_open else clauses
    for place, clause in enumerate(clauses):
        if place and isinstance(before := clauses[place - 1], tree.Projection) and before.returns:
            raise ParseError("nothing can follow RETURN; end the statement with ; or use WITH", clause.offset)
        with blaming(clause.offset):
            if isinstance(clause, tree.ProcedureCall):
                planned, scope = plan_call(clause, scope, planned, clauses[:place])
            elif isinstance(clause, tree.Projection):
                project, scope = plan_projection(clause, scope)
                planned.append(project)
            else:
                for part in with_selections_apart(clause, scope) if isinstance(clause, tree.Match) else [clause]:
                    planned += _clause(part, scope)
    last = branch.clauses[-1]
    if isinstance(last, tree.ProcedureCall) or (isinstance(last, tree.Projection) and last.returns):
        for bound in scope.variables.values():
            scope.planning.read(bound.slot)
        return planned, scope
    if needs_ending and not writes_anything(tree.query_of(last)):
        raise ParseError("a query must end with RETURN, a CALL or a clause that writes", last.offset)
    return planned, scope.emptied()


def _with_inserts_joined(clauses: Sequence[tree.Clause]) -> Iterator[tree.Clause]:
    """A run of INSERT clauses is written in the batches of one, unless a subquery could tell the difference."""

    def is_plain(clause: tree.Clause) -> bool:
        return isinstance(clause, tree.Insert) and not any(isinstance(each, _QUERIES) for each in clause.walk())

    if sum(isinstance(each, tree.Insert) for each in clauses) < 2:
        yield from clauses
        return
    for is_joined, run in groupby(clauses, is_plain):
        own = list(run)
        paths = tuple(path for each in own if isinstance(each, tree.Insert) for path in each.paths)
        yield from [tree.Insert(paths, offset=own[0].offset)] if is_joined else own


def _clause(clause: tree.Clause, scope: Scope) -> list[steps.Step]:
    scope.planning.effects += isinstance(clause, _WRITING)
    if isinstance(clause, _WRITING) and scope.planning.catalog.is_open:
        open_graphs.note_names(clause, scope.planning)
    match clause:
        case tree.SelectPaths(path, selector):
            return [steps.SelectPaths(scope.read(path.name, clause.offset).slot, selector)]
        case tree.Match(()) if clause.where:
            return [steps.Filter(checked(clause.where, scope), offset=clause.offset)]
        case tree.Match():
            return [plan_match(clause, scope)]
        case tree.Unwind(tree.Parameter(name) as source, variable) if _is_table(name, scope.planning):
            if clause.may_shadow:
                scope.hide(variable.text)
            return _load_rows(tree.LoadRows("unwind", source, variable, offset=clause.offset), scope)
        case tree.LoadRows():
            return _load_rows(clause, scope)
        case tree.Unwind(source, variable):
            source, of_type = typed(source, scope)
            item = of_type if of_type.kind in ("vertex", "edge", "path") else types.item_of(of_type)
            if clause.may_shadow:
                scope.hide(variable.text)
            slot = scope.declare(variable, item)
            differences.note_alias(slot, clause.source, source, scope.planning)
            return [steps.Unwind(source, slot, offset=clause.offset)]
        case tree.CallBlock():
            return [_block(clause, scope)]
        case tree.Insert():
            return [writes.plan_insert(clause, scope)]
        case tree.Merge():
            return plan_merge(clause, scope)
        case tree.Set():
            return [writes.plan_set(clause, scope)]
        case tree.Delete():
            return [writes.plan_delete(clause, scope)]
    raise AssertionError(clause)


def _block(clause: tree.CallBlock, scope: Scope) -> steps.Block:
    planning, size = scope.planning, clause.rows_per_commit
    if size and scope.nested:
        raise UnsupportedError("IN TRANSACTIONS cannot stand inside a subquery")
    if planning.catalog.is_open:
        # Even the first clause of the block comes after all its writes, namely those for an earlier row.
        for write in (each for each in clause.query.walk() if isinstance(each, _WRITING)):
            open_graphs.note_names(write, planning)
    size = size and constant(size, scope, "the number of rows")
    seen = {name.text: scope.read(name.text, name.offset) for name in clause.imports or ()}
    for bound in seen.values():
        planning.pass_on(bound.slot)
    visible = scope if clause.imports is None else Scope(planning, seen)
    plan, found = plan_nested(clause.query, visible, "call")
    conflicts = block_conflicts(plan, visible) if plan.writes else []
    names = (tree.Name(name, offset=clause.offset) for name in plan.columns)
    outputs = list(map(scope.declare, names, found))
    for branch in plan.branches:
        planning.id_slots |= {
            slot for slot, inner in zip(outputs, branch.outputs, strict=True) if inner in planning.id_slots
        }
    return steps.Block(plan, outputs, size, conflicts, offset=clause.offset)


def _is_table(name: str, planning: Planning) -> bool:
    return planning.unwound.setdefault(name, planning.is_table(name))


def _load_rows(clause: tree.LoadRows, scope: Scope) -> list[steps.Step]:
    location = checked(clause.source, scope) if clause.form == "csv" else None
    slot = scope.declare(clause.variable, types.VALUE)
    uses = scope.planning.row_uses[slot] = steps.RowUses()
    scope.planning.effects += 1  # a file may have changed
    step = steps.LoadRows(clause, location, slot, uses, offset=clause.offset)
    return [step, *([steps.Filter(checked(clause.where, scope), offset=clause.where.offset)] if clause.where else [])]
