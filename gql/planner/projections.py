"""Plans WITH and RETURN."""

from dataclasses import replace

from gql.errors import ParseError
from gql.planner import differences, steps, strictness
from gql.planner.conditions import has_subquery, is_random, substituted
from gql.planner.expressions import checked, constant, has_aggregate, typed
from gql.planner.scope import Bound, Scope
from gql.syntax import tree
from gql.syntax.tree import Expression, Variable


def plan_projection(clause: tree.Projection, scope: Scope) -> tuple[steps.Project, Scope]:
    items, planning = _items(clause, scope), scope.planning
    values: dict[str, Expression] = {}
    columns: dict[str, Bound] = {}
    computed: dict[Expression, Bound] = {}
    aggregated = [item for item in items if has_aggregate(item.value)]
    for item in items:
        if item not in aggregated:
            strictness.check_value(item.value, scope)
            value, of_type = typed(item.value, scope)
            # A variable that is only passed on keeps its slot, and with it what is known about its pattern.
            if isinstance(value, Variable) and value.name not in values and steps.shown(value.name) == item.name:
                slot = value.name
                if not (aggregated or clause.distinct):
                    planning.pass_on(slot)
            else:
                slot = planning.new_slot(item.name)
            values[slot] = value
            differences.note_alias(slot, item.value, value, planning)
            columns[item.name] = Bound(slot, of_type)
            if value.variables or not is_random(value):  # another `rand()` in the clause is another draw
                computed[item.value] = columns[item.name]

    for subject in (item.value.subject for item in aggregated if isinstance(item.value, tree.MapProjection)):
        if subject not in computed:
            values[slot := planning.new_slot(subject.name)], of_type = typed(subject, scope)
            computed[subject] = Bound(slot, of_type)

    groups = replace(scope.emptied(), computed=dict(computed), ungrouped=scope if aggregated else None)
    groups.variables = {written.name: bound for written, bound in computed.items() if isinstance(written, Variable)}
    results: dict[str, Expression] = {}
    for item in aggregated:
        results[slot := planning.new_slot(item.name)], of_type = typed(item.value, groups)
        differences.note_alias(slot, item.value, results[slot], planning)
        columns[item.name] = computed[item.value] = Bound(slot, of_type)

    columns = {item.name: columns[item.name] for item in items}
    grouped = bool(aggregated) or clause.distinct
    if grouped:
        after = replace(groups, variables=groups.variables | columns, computed=computed)
    else:
        after = replace(scope, variables=scope.variables | columns)
    aggregate_count = len(groups.aggregates)
    page = plan_page(clause.page, after)
    strictness.check_sort_keys(len(groups.aggregates) - aggregate_count, clause, scope)
    condition = clause.where and checked(clause.where, after)
    outputs = [bound.slot for bound in columns.values()]
    step = steps.Project(values, grouped, groups.aggregates, results, page, condition, outputs, offset=clause.offset)
    if not grouped and page != tree.Page():
        step.early_page = _early_page(page, values)
    read = {slot for value in values.values() for slot in value.variables}
    step.vertices = {slot: planning.vertices[slot] for slot in read if slot in planning.vertices}
    return step, replace(scope.emptied(), variables=columns)


def plan_page(page: tree.Page, scope: Scope) -> tree.Page:
    return tree.Page(
        tuple(replace(key, value=checked(key.value, scope)) for key in page.order),
        page.skip and constant(page.skip, scope, "SKIP"),
        page.limit and constant(page.limit, scope, "LIMIT"),
    )


def _early_page(page: tree.Page, values: dict[str, Expression]) -> tree.Page | None:
    keys = [key.value for key in page.order]
    if any(map(is_random, [*values.values(), *keys])) or any(map(has_subquery, keys)):
        return None
    order = tuple(replace(key, value=substituted(key.value, values)) for key in page.order)
    # A subquery is better run once than for every cut of the rows.
    return None if any(has_subquery(key.value) for key in order) else replace(page, order=order)


def _items(clause: tree.Projection, scope: Scope) -> list[tree.Item]:
    at = clause.offset
    everything = [tree.Item(Variable(name, offset=at), name, offset=at) for name in sorted(scope.variables)]
    items = [*everything, *clause.items] if clause.star else list(clause.items)
    if not items and clause.returns:
        raise ParseError("RETURN * needs at least one variable", at)
    seen = set()
    for item in items:
        if not clause.returns and not item.aliased and not isinstance(item.value, Variable):
            raise ParseError("an expression in WITH needs a name; add AS and one", item.offset)
        if item.name in seen:
            raise ParseError(f"two columns are named {item.name}; rename one with AS", item.offset)
        seen.add(item.name)
    return items
