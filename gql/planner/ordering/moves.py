"""The ways to bind one more vertex or link, each with the rows that it gives and what it costs."""

from collections.abc import Iterator
from math import log2

from gql.planner import operators as op
from gql.planner.conditions import DISTINCT_EDGES, compared_slots, given_values, names_key
from gql.planner.ordering.goals import Condition
from gql.planner.ordering.orders import OPERATOR_COST, Builder, Order
from gql.planner.steps import Link
from gql.syntax.tree import Call, Expression, ListOf

_USUAL_LIST_LENGTH = 20
# Fewer neighbours are not worth intersecting.
INTERSECTED_FAN_OUT = 2


def look_up(builder: Builder, order: Order, slot: str) -> Order | None:
    options = [
        (each, what, value)
        for each, what, value in builder.estimates.keys.get(slot, ())
        if value.variables.isdisjoint(order.unbound) and any(each is other for other in order.pending)
    ]
    if not options:
        return None

    def found_per_row(option: tuple[Condition, str, Expression]) -> float:
        condition, what, value = option
        asked = len(value.items) if isinstance(value, ListOf) else _USUAL_LIST_LENGTH
        return (asked if _is_list(condition.test) else 1) * builder.estimates.rows_per_value(slot, what)

    def names_no_key(option: tuple[Condition, str, Expression]) -> bool:
        return not all(names_key(option[1], each) for each in builder.goal.vertices[slot])

    condition, what, value = best = min(options, key=lambda option: (found_per_row(option), names_no_key(option)))
    is_list, rows = _is_list(condition.test), order.rows * found_per_row(best)
    is_provisional = bool(builder.goal.provisional) and condition.test in builder.goal.provisional
    found = op.LookUp(slot, builder.goal.vertices[slot], value, is_list, what, condition.test, is_provisional)
    settled = builder.settled(builder.then(order.without([condition]), found, [slot], rows, 30 * rows))
    return settled._replace(rows=max(settled.rows, rows / 2)) if condition.is_sampled else settled


def scan(builder: Builder, order: Order, slot: str) -> Order:
    equalities = [
        (what[1:], value)
        for each in order.pending
        if not _is_list(each.test)
        for own, what, value in given_values(each.test)
        if own == slot and what[0] == "." and value.variables.isdisjoint(order.unbound)
    ]
    found, size = (
        op.ScanVertices(slot, builder.goal.vertices[slot], tuple(equalities)),
        builder.estimates.sizes[slot],
    )
    scanned = builder.settled(builder.then(order._replace(rising=frozenset({slot})), found, [slot], size, -size))
    # An index spares most of the check, or soon will.
    return scanned._replace(cost=scanned.cost - 2.5 * size) if equalities else scanned


def scan_edges(builder: Builder, order: Order, link: Link) -> Order:
    estimates = builder.estimates
    onward = {end: estimates.ways(link.slot, end) for end in (link.left, link.right)}
    rising = frozenset([link.slot, *(end for end, ways in onward.items() if estimates.is_rising(ways))])
    found = op.ScanEdges(link, link.left, link.right, onward[link.left])
    order = builder.then(order._replace(rising=rising), found, [link.slot, *onward], estimates.entries(found.ways), 0)
    return builder.settled(order, {link.other_end(end): ways for end, ways in onward.items()})


def along(builder: Builder, order: Order, link: Link, near: str) -> Iterator[Order]:
    """Of a single edge."""
    estimates, far, is_counted = builder.estimates, link.other_end(near), builder.goal.repeats != "listed"
    ways, fan_out, read = (
        estimates.ways(link.slot, near),
        _fan_out(builder, order, link, near),
        builder.read_cost(order, near),
    )
    # Where each vertex has one edge, as its size suggests, there is nothing to search and no row to repeat.
    is_single = estimates.entries(ways) == estimates.sizes[near]
    if far not in order.unbound:
        cost = order.rows * (read + 1 if is_single else 2 * read + 3 + 1.5 * log2(1 + fan_out))
        close, rows = (
            op.ExpandInto(link, near, far, ways, is_counted),
            order.rows * estimates.joined_share(fan_out, far),
        )
        yield builder.settled(builder.then(order, close, [link.slot], rows, cost))
        return
    if is_counted and (counted := _count_edges(builder, order, link, near)):
        yield counted
        return
    rows, follow = order.rows * fan_out, op.Expand(link, near, far, ways)
    cost = order.rows * read if is_single else order.rows * (2 * read + 2) + 2 * rows
    if near in order.rising and estimates.is_rising(ways):
        order = order._replace(rising=order.rising | {link.slot})
    yield builder.settled(builder.then(order, follow, [link.slot, far], rows, cost), {far: ways})
    for other in builder.goal.links_at[far] if fan_out > INTERSECTED_FAN_OUT else ():
        end = other.other_end(far)
        if other is not link and not other.hops and other.slot in order.unbound and end not in order.unbound:
            second = _fan_out(builder, order, other, end)
            common = rows * estimates.joined_share(second, far)
            close = op.ExpandInto(other, end, far, estimates.ways(other.slot, end), is_counted)
            cost = (
                order.rows * (2 * read + 2 * builder.read_cost(order, end) + 20 + min(second, 16 * fan_out) / 2)
                + rows
                + 4 * common
            )
            both = builder.then(order, op.Intersect(follow, close), [link.slot, other.slot, far], common, cost)
            close.keeps = both.operators[-1].keeps
            yield builder.settled(both, {far: ways})


def walk(builder: Builder, order: Order, link: Link, near: str, ends: op.Operators) -> Order:
    """Of a variable length. `ends` finds the vertices at which it may end."""
    goal, estimates, far = builder.goal, builder.estimates, link.other_end(near)
    ways, trails, is_free = (
        estimates.ways(link.slot, near),
        estimates.trail_count(link.slot, near),
        far in order.unbound,
    )
    found = op.VariableExpand(link, near, far, ways, goal.vertices[far] if is_free else None, "trails", ends)
    found.avoids_start = any(compared_slots(each.test, "<>") == {near, far} for each in order.pending)
    rows, cost = order.rows * trails, 30 * order.rows * trails
    if link.shortest or link.selector or link.slot in goal.searched:
        found.method = "shortest" if link.shortest or link.selector else "reach"
        if goal.searched.get(link.slot):
            order = order._replace(unchecked=(*order.unchecked, (link, near)))
        edge_count, starts = estimates.entries(ways), min(order.rows, order.distinct[near])
        is_pooled = is_free and not (
            link.shortest or goal.has_owners or builder.live(order, [link.slot]) - order.unbound
        )
        rows = min(rows, estimates.sizes[far] * (1 if is_pooled else order.rows))
        cost = 8 * (min(starts * trails, edge_count) if is_pooled else starts * min(trails, edge_count))
        cost = cost + rows * (40 if link.shortest else 2) if is_free else min(cost, 40 * order.rows * edge_count**0.5)
    if link.selector:  # one search from each start, and then the walks to each end
        cost = 8 * min(order.rows, order.distinct[near]) * estimates.entries(ways) + 2000 * (
            rows if is_free else order.rows
        )
    if not is_free:
        rows = order.rows * (1 if found.method != "trails" else estimates.joined_share(trails, far))
    return builder.settled(builder.then(order, found, [link.slot, far], rows, cost + 10 * OPERATOR_COST))


def _fan_out(builder: Builder, order: Order, link: Link, near: str) -> float:
    return float(builder.estimates.fan_out(link.slot, near, order.arrivals.get(near, ())))


def _count_edges(builder: Builder, order: Order, link: Link, near: str) -> Order | None:
    """If nothing reads the link and its far end but conditions that keep them from what is bound."""
    estimates, far = builder.estimates, link.other_end(near)
    own, vertices, edges = {link.slot, far}, list[str](), list[str]()
    tests = [each for each in order.pending if not each.needs.isdisjoint(own)]
    for each in tests:
        unequal = compared_slots(each.test, "<>") or compared_slots(each.test, DISTINCT_EDGES)
        if len(others := unequal - own) != 1 or each.needs != unequal or not others.isdisjoint(order.unbound):
            return None
        if far in unequal and others <= estimates.sizes.keys():
            vertices += others
        elif link.slot in unequal and others <= estimates.edge_tables.keys():
            edges += others
        else:
            return None
    if own & builder.live(order := order.without(tests), own):
        return None
    count = op.CountEdges(link, near, far, estimates.ways(link.slot, near), tuple(vertices), tuple(edges))
    fan_out, read = _fan_out(builder, order, link, near), builder.read_cost(order, near)
    cost = order.rows * (read + 2 + (read + 3 + 1.5 * log2(1 + fan_out)) * len(vertices) + 8 * len(edges))
    return builder.settled(builder.then(order, count, own, order.rows * min(fan_out, 1), cost))


def _is_list(condition: Expression) -> bool:
    return isinstance(condition, Call) and condition.name == "IN"
