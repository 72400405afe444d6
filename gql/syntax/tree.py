"""The syntax tree of queries. Nodes that read alike are equal, wherever they stand in the text."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self


@dataclass(frozen=True)
class Node:
    offset: int = field(compare=False, repr=False, kw_only=True, default=0)

    def children(self) -> Iterator["Node"]:
        for name in self.__dataclass_fields__:
            value = getattr(self, name)
            if isinstance(value, Node):
                yield value
            elif isinstance(value, tuple):
                yield from (item for item in value if isinstance(item, Node))

    def walk(self) -> Iterator["Node"]:
        pending: list[Node] = [self]
        while pending:
            yield (node := pending.pop())
            pending.extend(node.children())

    def map(self, change: Callable[[Any], "Node"]) -> Self:
        """A copy in which `change` has replaced each child."""

        def changed(value: Any) -> Any:
            if isinstance(value, tuple):
                return tuple(map(changed, value))
            return change(value) if isinstance(value, Node) else value

        return replace(self, **{name: changed(getattr(self, name)) for name in self.__dataclass_fields__})


@dataclass(frozen=True)
class Name(Node):
    text: str


@dataclass(frozen=True)
class Labels(Node):
    """A label expression. `some` is `%`: any label at all."""

    test: Literal["name", "all", "any", "not", "some"]
    name: str = ""
    operands: tuple["Labels", ...] = ()

    @property
    def plain_names(self) -> tuple["Labels", ...] | None:
        """If it only asks for each of some names: those."""
        if self.test != "all":
            return (self,) if self.test == "name" else None
        parts = [each.plain_names for each in self.operands]
        return None if None in parts else tuple(dict.fromkeys(each for part in parts for each in part or ()))


class Expression(Node):
    @cached_property
    def variables(self) -> frozenset[str]:
        """The variables that it takes from outside. Meaningful once the planner has resolved them."""
        return frozenset().union(*(child.variables for child in self.children() if isinstance(child, Expression)))


@dataclass(frozen=True, eq=False)
class Constant(Expression):
    value: Any
    variables = frozenset[str]()

    def __eq__(self, other: object) -> bool:
        # To Python, 1, 1.0 and true are all the same.
        return isinstance(other, Constant) and repr(self.value) == repr(other.value)

    def __hash__(self) -> int:
        return hash(repr(self.value))


@dataclass(frozen=True)
class Parameter(Expression):
    name: str


@dataclass(frozen=True)
class Variable(Expression):
    name: str
    # In a CALL, `(n)` is a pattern of one vertex, while `n` is an argument.
    bracketed: bool = field(default=False, compare=False)

    @cached_property
    def variables(self) -> frozenset[str]:
        return frozenset({self.name})


@dataclass(frozen=True)
class Property(Expression):
    subject: Expression
    name: str


class Signs(str):
    """The name of a `Call` that applies many operators from the left, such as `+ - +`, with the place of each."""

    offsets: tuple[int, ...]

    @classmethod
    def of(cls, signs: tuple[str, ...], offsets: tuple[int, ...]) -> Self:
        name = cls(" ".join(signs))
        name.offsets = offsets
        return name


@dataclass(frozen=True)
class Call(Expression):
    """A function or an operator. `count(*)` has no arguments."""

    name: str
    arguments: tuple[Expression, ...]
    distinct: bool = False


@dataclass(frozen=True)
class ListOf(Expression):
    items: tuple[Expression, ...]


@dataclass(frozen=True)
class MapOf(Expression):
    keys: tuple[Name, ...]
    values: tuple[Expression, ...]


@dataclass(frozen=True)
class Case(Expression):
    conditions: tuple[Expression, ...]
    results: tuple[Expression, ...]
    otherwise: Expression


@dataclass(frozen=True)
class SimpleCase(Expression):
    """`CASE subject WHEN value THEN result …`"""

    subject: Expression
    values: tuple[Expression, ...]
    results: tuple[Expression, ...]
    otherwise: Expression


@dataclass(frozen=True)
class MapProjection(Case):
    """`n {.name}`, as the CASE that gives null for a null `n`. An aggregate inside groups by `n`."""

    subject: Variable


@dataclass(frozen=True)
class HasLabel(Expression):
    subject: Expression
    labels: Labels


@dataclass(frozen=True)
class Comprehension(Expression):
    variable: str
    source: Expression
    condition: Expression | None
    result: Expression

    @cached_property
    def variables(self) -> frozenset[str]:
        inside = self.result.variables | (self.condition.variables if self.condition else frozenset())
        return self.source.variables | (inside - {self.variable})


@dataclass(frozen=True)
class Reduce(Expression):
    accumulator: str
    initial: Expression
    variable: str
    source: Expression
    step: Expression

    @cached_property
    def variables(self) -> frozenset[str]:
        inside = self.step.variables - {self.accumulator, self.variable}
        return self.initial.variables | self.source.variables | inside


@dataclass(frozen=True)
class Subquery(Expression):
    kind: Literal["exists", "count", "collect"]
    query: "Query"


@dataclass(frozen=True)
class PatternTest(Expression):
    """A pattern where an expression may stand: a predicate, or the subgraph of a CALL."""

    path: "Path"


@dataclass(frozen=True)
class Element(Node):
    variable: Name | None = None
    labels: Labels | None = None
    properties: MapOf | Parameter | None = None
    where: Expression | None = None


@dataclass(frozen=True)
class Edge(Element):
    direction: Literal["->", "<-", "-"] = "->"
    # The least and most edges of a variable-length pattern.
    hops: tuple[int, int | None] | None = None


@dataclass(frozen=True)
class Selector(Node):
    """For each pair of ends: the `count` shortest paths, or with `by_length` all of the `count` shortest lengths."""

    count: int
    by_length: bool


PathMode = Literal["walk", "trail", "acyclic", "simple"]


@dataclass(frozen=True)
class Path(Node):
    vertices: tuple[Element, ...]
    edges: tuple[Edge, ...]
    variable: Name | None = None
    shortest: Literal["one", "all"] | None = None
    selector: Selector | None = None
    mode: PathMode = "trail"


class Clause(Node):
    pass


@dataclass(frozen=True)
class Match(Clause):
    paths: tuple[Path, ...]
    where: Expression | None = None
    optional: bool = False


@dataclass(frozen=True)
class Unwind(Clause):
    source: Expression
    variable: Name
    # The variable of a FOREACH may have the name of an outer one.
    may_shadow: bool = False


@dataclass(frozen=True)
class Item(Node):
    value: Expression
    name: str
    aliased: bool = True


@dataclass(frozen=True)
class SortKey(Node):
    value: Expression
    descending: bool
    nulls_first: bool


@dataclass(frozen=True)
class Page(Node):
    order: tuple[SortKey, ...] = ()
    skip: Expression | None = None
    limit: Expression | None = None


@dataclass(frozen=True)
class Projection(Clause):
    """RETURN, or WITH."""

    returns: bool
    items: tuple[Item, ...]
    star: bool = False
    distinct: bool = False
    page: Page = field(default_factory=Page)
    where: Expression | None = None


@dataclass(frozen=True)
class Option(Node):
    """`name = value` after a statement, or `name => value` in a CALL."""

    name: str
    value: Expression


@dataclass(frozen=True)
class LoadRows(Clause):
    """LOAD FROM, LOAD CSV, or the UNWIND of a table."""

    form: Literal["from", "csv", "unwind"]
    source: Expression
    variable: Name
    options: tuple[Option, ...] = ()
    has_header: bool = False
    where: Expression | None = None


@dataclass(frozen=True)
class Yield(Node):
    column: str
    variable: str


@dataclass(frozen=True)
class ProcedureCall(Clause):
    name: str
    arguments: tuple[Expression, ...]
    named: tuple[Option, ...]
    yields: tuple[Yield, ...]  # none for `YIELD *`, or without YIELD
    where: Expression | None


@dataclass(frozen=True)
class CallBlock(Clause):
    query: "Query"
    imports: tuple[Name, ...] | None  # None for all
    # For IN TRANSACTIONS.
    rows_per_commit: Expression | None = None


@dataclass(frozen=True)
class SelectPaths(Clause):
    """Applies a selector to the rows. Only the planner writes it."""

    path: Variable
    selector: Selector


@dataclass(frozen=True)
class Insert(Clause):
    paths: tuple[Path, ...]


@dataclass(frozen=True)
class Assignment(Node):
    """`n.p = value`, `n = map` or, with `keeps_others`, `n += map`. With a `label`, the value says whether n has it."""

    target: Expression
    value: Expression
    keeps_others: bool = False
    label: str | None = None


@dataclass(frozen=True)
class Set(Clause):
    assignments: tuple[Assignment, ...]


@dataclass(frozen=True)
class Merge(Clause):
    path: Path
    on_create: tuple[Assignment, ...]
    on_match: tuple[Assignment, ...]


@dataclass(frozen=True)
class Delete(Clause):
    targets: tuple[Expression, ...]
    detach: bool


@dataclass(frozen=True)
class Branch(Node):
    clauses: tuple[Clause, ...]


@dataclass(frozen=True)
class Query(Node):
    """Several branches make a UNION."""

    branches: tuple[Branch, ...]
    union_all: bool = False


def query_of(*clauses: Clause) -> Query:
    return Query((Branch(clauses),), offset=clauses[0].offset)
