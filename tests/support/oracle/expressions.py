"""Expressions. Each has `evaluate(row, run)`, where a row is a dictionary from variables to values."""

from dataclasses import dataclass

import pyarrow as pa

from support.oracle.functions import INSPECTIONS, OPERATIONS
from support.oracle.values import all_true, any_true, literal, negated


class Expression:
    def holds(self, row, run):
        return self.evaluate(row, run) is True


def listed(parts, separator=", "):
    return separator.join(map(str, parts))


def optional(prefix, part):
    return "" if part is None else f"{prefix}{part}"


def passes(condition, row, run):
    return condition is None or condition.holds(row, run)


@dataclass(frozen=True)
class Literal(Expression):
    value: object

    def __str__(self):
        return literal(self.value)

    def evaluate(self, row, run):
        return self.value


@dataclass(frozen=True)
class Parameter(Literal):
    name: str

    def __str__(self):
        return f"${self.name}"

    @property
    def argument(self):
        """The value as it is passed to gql."""
        return self.value


@dataclass(frozen=True)
class TableParameter(Parameter):
    """A list of maps with the same keys, which gql gets as an Arrow table."""

    @property
    def argument(self):
        return pa.Table.from_pylist(self.value)


@dataclass(frozen=True)
class Variable(Expression):
    name: str

    def __str__(self):
        return self.name

    def evaluate(self, row, run):
        return row[self.name]


@dataclass(frozen=True)
class Property(Expression):
    subject: Expression
    name: str
    is_subscript: bool = False

    def __str__(self):
        return f"{self.subject}['{self.name}']" if self.is_subscript else f"{self.subject}.{self.name}"

    def evaluate(self, row, run):
        subject = self.subject.evaluate(row, run)
        if subject is None:
            return None
        return (subject if isinstance(subject, dict) else run.readable(subject).properties).get(self.name)


@dataclass(frozen=True)
class Operation(Expression):
    form: str
    operands: tuple

    def __str__(self):
        return self.form.format(*self.operands)

    def evaluate(self, row, run):
        values = [each.evaluate(row, run) for each in self.operands]
        if self.form in INSPECTIONS:
            return None if values[0] is None else INSPECTIONS[self.form](run.readable(values[0]), run)
        return OPERATIONS[self.form](*values)


def operation(form, *operands):
    return Operation(form, operands)


@dataclass(frozen=True)
class Connective(Expression):
    """AND or OR, which stop at the first operand that decides."""

    word: str
    operands: tuple

    def __str__(self):
        return f"({listed(self.operands, f' {self.word} ')})"

    def evaluate(self, row, run):
        combine = all_true if self.word == "AND" else any_true
        return combine(each.evaluate(row, run) for each in self.operands)


@dataclass(frozen=True)
class Case(Expression):
    condition: Expression
    then: Expression
    otherwise: Expression

    def __str__(self):
        return f"CASE WHEN {self.condition} THEN {self.then} ELSE {self.otherwise} END"

    def evaluate(self, row, run):
        return (self.then if self.condition.holds(row, run) else self.otherwise).evaluate(row, run)


@dataclass(frozen=True)
class Coalesce(Expression):
    first: Expression
    second: Expression

    def __str__(self):
        return f"coalesce({self.first}, {self.second})"

    def evaluate(self, row, run):
        value = self.first.evaluate(row, run)
        return self.second.evaluate(row, run) if value is None else value


@dataclass(frozen=True)
class ListOf(Expression):
    items: tuple

    def __str__(self):
        return f"[{listed(self.items)}]"

    def evaluate(self, row, run):
        return [each.evaluate(row, run) for each in self.items]


@dataclass(frozen=True)
class MapOf(Expression):
    entries: tuple = ()  # Pairs of a key and an expression.

    def __str__(self):
        return "{" + listed(f"{key}: {value}" for key, value in self.entries) + "}"

    def evaluate(self, row, run):
        return {key: value.evaluate(row, run) for key, value in self.entries}


@dataclass(frozen=True)
class Comprehension(Expression):
    name: str
    items: Expression
    where: Expression | None
    result: Expression

    def __str__(self):
        return f"[{self.name} IN {self.items}{optional(' WHERE ', self.where)} | {self.result}]"

    def evaluate(self, row, run):
        if (items := self.items.evaluate(row, run)) is None:
            return None
        rows = [row | {self.name: item} for item in items]
        return [self.result.evaluate(each, run) for each in rows if passes(self.where, each, run)]


@dataclass(frozen=True)
class Quantifier(Expression):
    word: str
    name: str
    items: Expression
    where: Expression

    def __str__(self):
        return f"{self.word}({self.name} IN {self.items} WHERE {self.where})"

    def evaluate(self, row, run):
        if (items := self.items.evaluate(row, run)) is None:
            return None
        truths = [self.where.evaluate(row | {self.name: item}, run) for item in items]
        return {"all": all_true(truths), "any": any_true(truths), "none": negated(any_true(truths))}[self.word]


@dataclass(frozen=True)
class HasLabels(Expression):
    subject: Expression
    labels: object

    def __str__(self):
        return f"({self.subject}:{self.labels})"

    def evaluate(self, row, run):
        subject = self.subject.evaluate(row, run)
        return None if subject is None else self.labels.accepts(run.readable(subject).labels, row, run)


@dataclass(frozen=True)
class Subquery(Expression):
    word: str
    query: object

    def __str__(self):
        return f"{self.word} {{ {self.query} }}"

    def evaluate(self, row, run):
        rows = self.query.rows(row, run)
        if self.word == "COLLECT":
            return [value for each in rows for value in each.values()]
        return len(rows) if self.word == "COUNT" else bool(rows)


@dataclass(frozen=True)
class PatternTest(Expression):
    pattern: object

    def __str__(self):
        return str(self.pattern)

    def evaluate(self, row, run):
        return bool(self.pattern.matches(row, (), run))
