"""A beam search over the moves, and over the parts of a pattern that can be matched by themselves."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import prod

from gql.planner import operators as op
from gql.planner.conditions import equalities, is_random
from gql.planner.ordering import moves
from gql.planner.ordering.estimates import Estimates, Statistics, guessed_share
from gql.planner.ordering.goals import Condition, Goal
from gql.planner.ordering.last_checks import without_last_checks
from gql.planner.ordering.orders import Builder, Order, tests_of
from gql.planner.steps import Link, Match
from gql.syntax.tree import Expression, Variable

_BEAM, _SLOTS_FOR_FULL_SEARCH, _STARTS_OF_LONG_PATTERN = 4, 26, 3
# What a plan may cost for a thorough search not to pay.
CHEAP = 1_000_000.0
_BINDING = (op.Expand, op.VariableExpand, op.Intersect, op.HashJoin, op.ScanEdges, op.ScanVertices)


def best_order(
    step: Match, rows: int, statistics: Statistics, *, has_owners: bool, failed: frozenset[Expression]
) -> Order:
    """Orders a match for so many incoming rows. `failed` has those of its conditions that failed in an earlier run."""
    early, last = without_last_checks(step, failed)
    order = _cheapest(Goal.of(early, rows, has_owners=has_owners, provisional=failed), statistics)
    if not last:
        return order
    check = op.LastCheck(last, keeps=step.keeps, rows=order.rows * prod(map(guessed_share, last)))
    return order._replace(operators=(*order.operators, check), rows=check.rows)


def _cheapest(goal: Goal, statistics: Statistics) -> Order:
    best = _Search(goal, statistics, {}, is_thorough=False).best(1)
    if best.cost >= CHEAP and goal.has_choices and len(goal.new_slots) <= _SLOTS_FOR_FULL_SEARCH:
        best = _Search(goal, statistics, {}, is_thorough=True).best(_BEAM)
    return _with_existence_test(best) if goal.repeats == "once" else best


def _with_existence_test(order: Order) -> Order:
    """What is left once all that is read has been bound only has to find one match."""
    needed, rest = order.operators[: order.needed], order.operators[order.needed :]
    if not any(isinstance(each, _BINDING) for each in rest):
        return order
    rows = needed[-1].rows if needed else order.incoming
    is_broad = max(each.rows for each in rest) > 8 * rows and any(isinstance(each, op.Expand) for each in rest)
    tries = [tuple(replace(e, width=width) if isinstance(e, op.Expand) else e for e in rest) for width in (1, 3)]
    test = op.SemiJoin((*tries, rest) if is_broad else (rest,), keeps=rest[-1].keeps, rows=min(rows, rest[-1].rows))
    return order._replace(operators=(*needed, test), rows=test.rows)


class _Search:
    def __init__(
        self,
        goal: Goal,
        statistics: Statistics,
        parts: dict[object, Order],
        *,
        is_thorough: bool,
        is_part: bool = False,
    ) -> None:
        """`parts` holds the orders of the matches that are run by themselves."""
        self._goal, self._parts, self._is_thorough, self._is_part = goal, parts, is_thorough, is_part
        self._estimates = Estimates(goal, statistics, is_thorough=is_thorough)
        self._builder = Builder(goal, self._estimates)

    def best(self, beam: int) -> Order:
        """Orders compete with those that have as many slots left to bind."""
        levels: defaultdict[int, dict[frozenset[str], tuple[float, Order]]] = defaultdict(dict)
        first = self._builder.start()
        levels[len(first.unbound)][first.unbound] = 0.0, first
        for left in range(len(first.unbound), 0, -1):
            for _, each in sorted(levels.pop(left, {}).values(), key=lambda own: own[0])[:beam]:
                for moved in self._moves(each):
                    score, level = moved.cost + self._cost_to_come(moved), levels[len(moved.unbound)]
                    if moved.unbound not in level or score < level[moved.unbound][0]:
                        level[moved.unbound] = score, moved
        return levels[0][frozenset()][1]

    def _cost_to_come(self, order: Order) -> float:
        """Without it, an order would look best for putting off the large tables."""
        estimates = self._estimates
        share = min((count / estimates.sizes[slot] for slot, count in order.distinct.items()), default=1)
        links = [link for link in self._goal.links if link.slot in order.unbound]
        entries = sum(estimates.entries(estimates.ways(link.slot, link.left)) for link in links)
        return float(4 * share * entries + order.rows * (3 + 4 * min(len(links), 2)))

    def _moves(self, order: Order) -> Iterator[Order]:
        goal, builder, unbound = self._goal, self._builder, order.unbound
        steps = [
            (link, near)
            for link in goal.links
            if link.slot in unbound
            for near in dict.fromkeys((link.left, link.right))
            if near not in unbound
        ]
        is_first = unbound == goal.new_slots
        free = self._starts([slot for slot in goal.vertices if slot in unbound], is_needed=is_first or not steps)
        for link, near in steps:
            if link.hops:
                yield moves.walk(builder, order, link, near, self._ends(order, link, near))
            else:
                yield from moves.along(builder, order, link, near)
        for slot in free:
            if found := moves.look_up(builder, order, slot):
                yield found
            elif is_first and goal.rows == 1:
                yield moves.scan(builder, order, slot)
            elif steps and self._may_jump_to(order, slot):
                yield self._join(order, {slot})
        if is_first and goal.rows == 1 and not steps:
            for link in goal.links:
                if not link.hops and link.left != link.right and (link.left in free or link.right in free):
                    yield moves.scan_edges(builder, order, link)
        elif not steps or (is_first and self._is_thorough):
            yield from self._joins(order, free)
        if goal.repeats != "listed" and self._is_thorough:
            yield from self._weighings(order, steps)

    def _starts(self, free: list[str], *, is_needed: bool) -> list[str]:
        """Where there are many, those that are likely to do best."""
        goal, estimates = self._goal, self._estimates
        if len(goal.new_slots) > _SLOTS_FOR_FULL_SEARCH:
            free = sorted(free, key=lambda slot: estimates.sizes[slot] * estimates.share(slot))
            return free[: _STARTS_OF_LONG_PATTERN if is_needed else 0]
        if not self._is_part:
            return free
        return [slot for slot in free if len(goal.links_at[slot]) != 2 or goal.own_conditions(slot)] or free

    def _may_jump_to(self, order: Order, slot: str) -> bool:
        """To a vertex that links lead to as well."""
        is_far = any(link.hops for link in self._goal.links_at[slot])
        return bool(is_far and self._goal.own_conditions(slot)) or any(equalities(tests_of(order.pending), {slot}))

    def _ends(self, order: Order, link: Link, near: str) -> op.Operators:
        far, tables = link.other_end(near), self._goal.vertices
        own = [each for each in order.pending if each.is_sampled and each.needs == {far}]
        is_listed = far in order.unbound and not link.shortest and link.slot not in self._goal.searched
        if is_listed and (own or not all(way.far in tables[far] for way in self._estimates.ways(link.slot, near))):
            return self._part({far}, own, frozenset({far})).operators
        return ()

    def _part(self, slots: set[str], conditions: Iterable[Condition], keeps: frozenset[str]) -> Order:
        key = (frozenset(slots), keeps, *map(id, conditions := list(conditions)))
        if key not in self._parts:
            goal, statistics = self._goal.part(slots, conditions, keeps), self._estimates.statistics
            self._parts[key] = _Search(goal, statistics, self._parts, is_thorough=self._is_thorough, is_part=True).best(
                1
            )
        return self._parts[key]

    def _connected(self, order: Order, start: str, *, through_bound: bool) -> set[str]:
        """The unbound links that can be reached from a vertex, with their ends and paths."""
        slots, pending = {start}, [start]
        while pending:
            for link in self._goal.links_at[pending.pop()]:
                if link.slot in order.unbound:
                    ends = {link.left, link.right} - slots
                    slots |= {link.slot, *ends}
                    pending += sorted(end for end in ends if through_bound or end in order.unbound)
        return slots | {slot for slot in self._goal.paths if self._goal.reads[slot] <= slots} & order.unbound

    def _is_separable(self, slots: set[str]) -> bool:
        goal = self._goal
        is_avoided = any(other in slots for slot, own in goal.searched.items() for other in own if slot not in slots)
        links = [link for link in goal.links if link.slot in slots]
        inside = [each for link in links for each in link.conditions]
        # A part runs once for all rows. They would share its random draws, and it could not read their variables.
        needs_rows = any(is_random(each) or not each.variables.isdisjoint(goal.given) for each in inside)
        return not (is_avoided or needs_rows) and all(goal.reads[link.slot] <= slots for link in links)

    def _joins(self, order: Order, free: list[str]) -> Iterator[Order]:
        seen: set[str] = set()
        for slot in free:
            if slot not in seen:
                seen |= (slots := self._connected(order, slot, through_bound=True))
                if slots != self._goal.new_slots or self._goal.rows > 1:
                    yield self._join(order, slots if self._is_separable(slots) else {slot})

    def _join(self, order: Order, slots: set[str]) -> Order:
        builder, estimates = self._builder, self._estimates
        order = order.without(inner := [each for each in order.pending if each.needs <= slots])
        shared = sorted(slots - order.unbound)
        part = self._part(slots, inner, (builder.live(order, slots) & slots).union(shared))
        ready = [each.test for each in order.pending if each.test.variables.isdisjoint(order.unbound - slots)]
        keys = tuple(equalities(ready, slots & order.unbound))
        rows = order.rows * part.rows / prod(estimates.sizes[slot] for slot in shared)
        rows = min(rows, max(order.rows, part.rows) / 2) if keys else rows
        join = op.HashJoin(
            part.operators, (*((Variable(slot), Variable(slot)) for slot in shared), *keys), tuple(shared)
        )
        cost = part.cost + (30 if join.keys else 4) * part.rows + 20 * bool(join.keys) * order.rows + 3 * rows
        cost *= 100 if part.rows > estimates.statistics.room else 1
        joined = builder.settled(builder.then(order, join, slots, rows, cost))
        return joined._replace(rows=max(joined.rows, rows / 2)) if keys else joined

    def _weighings(self, order: Order, steps: list[tuple[Link, str]]) -> Iterator[Order]:
        """For each part that hangs from one bound vertex, and of which nothing else is read."""
        builder = self._builder
        for link, near in steps:
            if link.other_end(near) not in order.unbound:
                continue
            slots = self._connected(order, link.other_end(near), through_bound=False)
            own = slots - {near}
            inner = [each for each in order.pending if not each.needs.isdisjoint(own)]
            # A part that ended this way could have been matched from its other end instead.
            is_last = own == order.unbound and (self._is_part or slots == self._goal.new_slots)
            if is_last or not own <= order.unbound or not all(each.needs <= slots for each in inner):
                continue
            if own & builder.live(rest := order.without(inner), own) or not self._is_separable(slots):
                continue
            part, size = self._part(slots, inner, frozenset({near})), self._estimates.sizes[near]
            weigh = op.CountJoin(near, part.operators, self._goal.repeats == "counted")
            cost = part.cost + part.rows * (2 + builder.read_cost(part, near)) + size
            cost += order.rows * (1 + builder.read_cost(order, near))
            yield builder.settled(builder.then(rest, weigh, own, order.rows * min(part.rows / size, 1), cost))
