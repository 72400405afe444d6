"""Queries and the clauses that read. A clause has `apply(rows, run)`, and ends before the next one begins."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby

from support.oracle.expressions import Expression, listed, optional, passes
from support.oracle.functions import AGGREGATES
from support.oracle.values import group_key, sort_key


def _groups(items, key):
    found = defaultdict(list)
    for item in items:
        found[group_key(key(item))].append(item)
    return list(found.values())


def _distinct(items, run):
    """Of values that count as one, such as 1 and 1.0, any may stay."""
    return [run.any_of(group) for group in _groups(items, lambda item: item)]


@dataclass(frozen=True)
class Match:
    patterns: tuple
    where: Expression | None = None
    is_optional: bool = False

    def __str__(self):
        return f"{'OPTIONAL ' * self.is_optional}MATCH {listed(self.patterns)}{optional(' WHERE ', self.where)}"

    def apply(self, rows, run):
        return [found for row in rows for found in self._matches(row, run)]

    def _matches(self, row, run):
        partial = [(row, ())]
        for pattern in self.patterns:
            partial = [
                (longer, taken + path.edges)
                for each, taken in partial
                for longer, path in pattern.matches(each, taken, run)
            ]
        found = [each for each, _ in partial if passes(self.where, each, run)]
        if self.is_optional and not found:
            return [{name: None for pattern in self.patterns for name in pattern.variables} | row]
        return found


@dataclass(frozen=True)
class Unwind:
    items: Expression
    name: str

    def __str__(self):
        return f"UNWIND {self.items} AS {self.name}"

    def apply(self, rows, run):
        return [row | {self.name: item} for row in rows for item in self.items.evaluate(row, run) or []]


@dataclass(frozen=True)
class Aggregate:
    name: str
    argument: Expression | None = None
    is_distinct: bool = False
    may_be_float: bool = False  # The sum of nothing is 0.0 where the argument could have been a float.

    def __str__(self):
        return f"{self.name}({'DISTINCT ' * self.is_distinct}{self.argument or '*'})"

    def over(self, rows, run):
        values = [self.argument.evaluate(row, run) if self.argument else True for row in rows]
        values = [value for value in values if value is not None]
        if self.name == "sum" and self.may_be_float and not values:
            return run.any_of([0, 0.0])
        return AGGREGATES[self.name](_distinct(values, run) if self.is_distinct else values, run)


@dataclass(frozen=True)
class SortKey:
    value: Expression
    is_descending: bool = False

    def __str__(self):
        return f"{self.value}{' DESC' * self.is_descending}"


@dataclass(frozen=True)
class Projection:
    word: str  # WITH or RETURN
    items: tuple  # Pairs of a name and an expression or aggregate.
    is_distinct: bool = False
    order: tuple = ()
    skip: int | None = None
    limit: int | None = None
    where: Expression | None = None

    def __str__(self):
        items = listed(name if str(value) == name else f"{value} AS {name}" for name, value in self.items)
        order = optional(" ORDER BY ", listed(self.order) or None)
        rest = optional(" SKIP ", self.skip) + optional(" LIMIT ", self.limit) + optional(" WHERE ", self.where)
        return f"{self.word} {'DISTINCT ' * self.is_distinct}{items}{order}{rest}"

    def apply(self, rows, run):
        if any(isinstance(value, Aggregate) for _, value in self.items):
            rows = self._aggregated(rows, run)
        else:
            # The sort keys can still read the variables from before.
            rows = [row | {name: value.evaluate(row, run) for name, value in self.items} for row in rows]
        if self.is_distinct:
            rows = _distinct(map(self._projected, rows), run)
        rows = self._sorted(rows, run)[self.skip :][: self.limit]
        return [row for row in map(self._projected, rows) if passes(self.where, row, run)]

    def _projected(self, row):
        return {name: row[name] for name, _ in self.items}

    def _aggregated(self, rows, run):
        keys = {name: value for name, value in self.items if not isinstance(value, Aggregate)}

        def keys_of(row):
            return {name: value.evaluate(row, run) for name, value in keys.items()}

        return [
            (keys_of(run.any_of(group)) if keys else {})
            | {name: value.over(group, run) for name, value in self.items if name not in keys}
            for group in run.any_order(_groups(rows, keys_of) if keys else [rows])
        ]

    def _sorted(self, rows, run):
        rows = run.any_order(rows) if self.order else rows
        for key in reversed(self.order):
            rows.sort(key=lambda row, key=key: sort_key(key.value.evaluate(row, run)), reverse=key.is_descending)
        return rows


@dataclass(frozen=True)
class Query:
    clauses: tuple

    def __str__(self):
        return listed(self.clauses, " ")

    @property
    def returns(self):
        return isinstance(self.clauses[-1], Projection)

    @property
    def is_sorted(self):
        return self.returns and bool(self.clauses[-1].order)

    def rows(self, start, run):
        rows = [start]
        for are_matches, clauses in groupby(self.clauses, lambda clause: isinstance(clause, Match)):
            if are_matches:
                # The matches of a row come before those of the next, but consecutive MATCH clauses are one search.
                matches = list(clauses)
                rows = [found for row in rows for found in run.any_order(_through(matches, [row], run))]
            else:
                rows = _through(clauses, rows, run)
        return rows

    def execute(self, run):
        """Returns the rows of a whole statement. Every kind of statement has this."""
        rows = self.rows({}, run)
        return [list(row.values()) for row in rows] if self.returns else None


def _through(clauses, rows, run):
    for clause in clauses:
        rows = clause.apply(rows, run)
        run.spend(len(rows))
    return rows


@dataclass(frozen=True)
class Union(Query):
    """Its `clauses` are the queries that it joins."""

    keeps_all: bool = False
    returns = True
    is_sorted = False

    def __str__(self):
        return listed(self.clauses, " UNION ALL " if self.keeps_all else " UNION ")

    def rows(self, start, run):
        rows = [row for query in self.clauses for row in query.rows(start, run)]
        return run.any_order(rows if self.keeps_all else _distinct(rows, run))


@dataclass(frozen=True)
class Call:
    """CALL { }, which takes one row after another through its whole body."""

    imports: tuple
    body: Query

    def __str__(self):
        return f"CALL ({listed(self.imports)}) {{ {self.body} }}"

    def apply(self, rows, run):
        result = []
        for row in rows:
            returned = self.body.rows({name: row[name] for name in self.imports}, run)
            result += [row | each for each in returned] if self.body.returns else [row]
        return result
