"""A partial order of a match, and what follows from adding an operator to one."""

from collections.abc import Iterable, Mapping
from math import prod
from typing import NamedTuple

from gql.functions.differences import FILTERS_SHORTEST
from gql.planner import operators as op
from gql.planner.conditions import SUBQUERY_EFFORT
from gql.planner.operators import Operator, Operators
from gql.planner.ordering.estimates import Estimates, Ways, guessed_share
from gql.planner.ordering.goals import Condition, Goal
from gql.planner.steps import Link
from gql.syntax.tree import Call, Expression

# What an operator costs however few its rows.
OPERATOR_COST = 10_000.0
# Fewer rows are not worth merging.
MERGED_ROWS = 1000
# Reading at random from a table of more rows than this misses the cache, which costs so much more.
_CACHED_ROWS, _MISS = 200_000, 4.0


class Order(NamedTuple):
    operators: Operators
    unbound: frozenset[str]
    pending: tuple[Condition, ...]
    incoming: float
    rows: float
    # About how many different values each bound vertex takes, and by which edges it was reached.
    distinct: Mapping[str, float]
    arrivals: Mapping[str, Ways]
    cost: float = 0.0
    # The slots whose rows come about in the order of their table.
    rising: frozenset[str] = frozenset()
    # The searched links that have yet to be kept from other links' edges, with the end that they were searched from.
    unchecked: tuple[tuple[Link, str], ...] = ()
    # How many of the operators it takes to bind all that later steps read.
    needed: int = 0

    def without(self, conditions: Iterable[Condition]) -> "Order":
        gone = set(map(id, conditions))
        return self._replace(pending=tuple(each for each in self.pending if id(each) not in gone))


class Builder:
    def __init__(self, goal: Goal, estimates: Estimates) -> None:
        self.goal, self.estimates = goal, estimates

    def start(self) -> Order:
        goal = self.goal
        distinct = {slot: min(goal.rows, self.estimates.sizes[slot]) for slot in goal.given}
        order = Order((), goal.new_slots, goal.conditions, goal.rows, goal.rows, distinct, {})
        for slot in sorted(goal.given):
            order = self.then(order, check := op.FilterTypes(slot, goal.vertices[slot]), (), order.rows, 0)
            check.keeps |= {later for later in goal.given if later > slot}  # These have yet to be checked.
        return self.settled(order)

    def live(self, order: Order, bound: Iterable[str] = ()) -> frozenset[str]:
        """The slots that are yet to be read, once some more are `bound`."""
        goal = self.goal
        reads = [goal.reads[slot] for slot in order.unbound.difference(bound) if slot in goal.reads]
        reads += [goal.reads[link.slot] | {link.slot} for link, _ in order.unchecked]
        return goal.keeps.union(*reads, *(each.test.variables for each in order.pending))

    def read_cost(self, order: Order, slot: str) -> float:
        """Of something that is stored by the rows of this slot."""
        size = self.estimates.sizes.get(slot) or self.estimates.size(self.estimates.edge_tables.get(slot, ()))
        return 1.0 if slot in order.rising or size <= _CACHED_ROWS else _MISS

    def then(self, order: Order, operator: Operator, bound: Iterable[str], rows: float, cost: float) -> Order:
        rows, new, sizes = max(rows, 0.01), order.unbound.intersection(bound), self.estimates.sizes
        operator.keeps, operator.rows, unbound = self.live(order, new), rows, order.unbound - new
        copied = 0 if rows == order.rows or not order.operators else len(operator.keeps - order.unbound)
        return order._replace(
            operators=(*order.operators, operator),
            unbound=unbound,
            rows=rows,
            distinct={**order.distinct, **{slot: min(rows, sizes[slot]) for slot in new if slot in sizes}},
            cost=order.cost + cost + OPERATOR_COST + rows * (copied + len(new & operator.keeps)),
            needed=order.needed if new.isdisjoint(self.goal.keeps) else len(order.operators) + 1,
        )

    def settled(self, order: Order, arrivals: Mapping[str, Ways] | None = None) -> Order:
        """With the paths, conditions and merging that have become possible."""
        goal = self.goal
        if arrivals:
            order = order._replace(arrivals={**order.arrivals, **arrivals})
        for slot, (start, links) in goal.paths.items():
            if slot in order.unbound and order.unbound.isdisjoint((start, *links)):
                order = self.then(order, op.MakePath(slot, start, links), [slot], order.rows, 40 * order.rows)
        if ready := [each for each in order.pending if each.needs.isdisjoint(order.unbound)]:
            order = self._checked(order.without(ready), sorted(ready, key=_turn))
        for link, near in order.unchecked:
            if order.unbound.isdisjoint(others := goal.searched[link.slot]):
                order = order._replace(unchecked=tuple(each for each in order.unchecked if each[0] is not link))
                links = tuple(slot for slot in others if slot not in goal.vertices)
                vertices = tuple(slot for slot in others if slot in goal.vertices)
                reroute = op.Reroute(link, near, link.other_end(near), (), links, vertices)
                order = self.then(order, reroute, (), order.rows, 80 * order.rows)
        return self._merged(order)

    def _checked(self, order: Order, ready: list[Condition]) -> Order:
        sampled = {slot for each in ready if each.is_sampled for slot in each.needs}
        shares = {slot: self.estimates.share(slot, order.arrivals.get(slot, ())) for slot in sampled}
        share = prod(shares.values()) * prod(guessed_share(each.test) for each in ready if not each.is_sampled)
        cost = 0.0
        for each in ready[:8]:
            reads = sum(self.read_cost(order, slot) for slot in each.test.variables) if each.effort > 1 else 0
            own, size = order.rows * (each.effort + reads), sum(self.estimates.sizes.get(s, 1e30) for s in each.needs)
            cost += min(own, size * each.effort + 2 * order.rows) if len(each.needs) == 1 else own  # by a mask
        distinct = {
            slot: count * self.estimates.share(slot) if slot in shares else count
            for slot, count in order.distinct.items()
        }
        check = op.Filter(tests_of(ready), self.goal.provisional)
        return self.then(order._replace(distinct=distinct), check, (), order.rows * share, cost)

    def _merged(self, order: Order) -> Order:
        goal = self.goal
        if goal.repeats == "listed" or not order.unbound or order.rows < MERGED_ROWS:
            return order
        live = order.operators[-1].keeps - order.unbound if order.operators else goal.new_slots
        own = live & goal.new_slots
        if not own <= order.distinct.keys():
            return order
        is_per_row = goal.has_owners or bool(live - own - goal.given)
        kinds = [goal.rows] * is_per_row + [order.distinct[slot] for slot in (own if is_per_row else live)]
        if (rows := max(prod(kinds), 1)) > min(
            order.rows / (2 if len(kinds) < 2 else 8), self.estimates.statistics.room
        ):
            return order
        merge, is_dense = op.Deduplicate(order.operators, goal.repeats == "counted"), len(kinds) == 1 and not is_per_row
        cost = order.rows * (2 + self.read_cost(order, *live) if is_dense else 12)
        order = order._replace(operators=(), needed=min(order.needed, 1))
        if is_dense:
            order = order._replace(rising=live, arrivals={})
        return self.then(order, merge, (), rows, cost)


def _turn(condition: Condition) -> tuple[bool, bool]:
    """Subqueries come late, as they cost most. A condition that warns comes last, to see no row that another drops."""
    warns = isinstance(condition.test, Call) and condition.test.name == FILTERS_SHORTEST
    return warns, condition.effort >= SUBQUERY_EFFORT


def tests_of(conditions: Iterable[Condition]) -> tuple[Expression, ...]:
    return tuple(each.test for each in conditions)
