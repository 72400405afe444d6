"""A plan: steps that each turn rows into rows. A *slot* is a variable under a name that is unique in the statement."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

from gql.procedures.definition import Procedure
from gql.storage.schema.catalog import ElementType, Table
from gql.syntax import tree
from gql.syntax.tree import Assignment, Call, Expression, Node, Page

# Whether later steps need each of several equal rows, their number, or just one of them.
Repeats = Literal["listed", "counted", "once"]


@dataclass
class Step:
    offset: int = field(kw_only=True, default=0)
    # Filled in by `needs`: the slots that later steps read, and whether they need the order of the incoming rows.
    keeps: frozenset[str] = field(kw_only=True, default=frozenset())
    keeps_order: bool = field(kw_only=True, default=True)


@dataclass(frozen=True)
class Link:
    """An edge of a pattern, between the vertices in two slots."""

    slot: str
    left: str
    right: str
    direction: Literal["->", "<-", "-"]
    tables: tuple[Table, ...]
    hops: tuple[int, int | None] | None = None
    shortest: Literal["one", "all"] | None = None
    # For a variable length: what must hold of every edge, as EACH_EDGE, and of every vertex reached, as EACH_VERTEX.
    conditions: tuple[Expression, ...] = ()
    mode: tree.PathMode = "trail"
    # Where the shortest are not enough, or may not obey the mode.
    selector: tree.Selector | None = None
    # The conditions that let through an edge on which they fail; see `ordering/last_checks.py`.
    provisional: frozenset[Expression] = frozenset()

    def other_end(self, end: str) -> str:
        return self.right if end == self.left else self.left


EACH_EDGE, EACH_VERTEX = "each edge", "each vertex"


@dataclass
class Pattern:
    vertices: dict[str, tuple[Table, ...]] = field(default_factory=dict)
    links: list[Link] = field(default_factory=list)
    # A path's first vertex, and its links.
    paths: dict[str, tuple[str, list[Link]]] = field(default_factory=dict)
    conditions: list[Expression] = field(default_factory=list)
    # The vertices that earlier clauses have bound.
    given: set[str] = field(default_factory=set)
    # After a write to an open graph, the tables are known only when it runs. These are then the labels of each slot.
    late_labels: dict[str, tree.Labels | None] | None = None

    @property
    def new_slots(self) -> list[str]:
        vertices = [slot for slot in self.vertices if slot not in self.given]
        return [*vertices, *(link.slot for link in self.links), *self.paths]

    @property
    def all_conditions(self) -> list[Expression]:
        """Returns the conditions on whole matches, and those on each edge of a variable length."""
        return [*self.conditions, *(each for link in self.links for each in link.conditions)]

    def copy(self) -> "Pattern":
        return Pattern(
            dict(self.vertices), [*self.links], dict(self.paths), [*self.conditions], {*self.given}, self.late_labels
        )


@dataclass
class Match(Step):
    pattern: Pattern
    optional: bool = False
    # For an optional match: a slot that is null just if nothing was found.
    found: str = ""
    # If a rewrite has taken a link out of the pattern: the pattern with it, for use once a condition has failed.
    whole_pattern: Pattern | None = None
    # Filled in by `needs`. A `page` says that only the first rows are read.
    repeats: Repeats = "listed"
    page: Page | None = None
    # The orders that have been chosen for it, by `execution/matching/order_cache.py`.
    chosen: dict[object, Any] = field(default_factory=dict, init=False, compare=False, repr=False)


@dataclass
class PathEdges(Step):
    """A row for each edge on some path that begins at a bound vertex, with that edge in the link's slot."""

    link: Link
    near: str
    # The slots for the edge's ends, as it is stored.
    source: str
    target: str
    # Of one vertex: where a path may end, unless that is anywhere.
    ends: Match | None = None


@dataclass
class Filter(Step):
    condition: Expression


@dataclass
class Unwind(Step):
    source: Expression
    slot: str


@dataclass
class RowUses:
    """How a statement reads the variable of a `LoadRows`."""

    reads: int = 0
    names: list[str] = field(default_factory=list)  # one for each read that takes just a column

    @property
    def names_only(self) -> frozenset[str] | None:
        """None if whole rows are needed."""
        return frozenset(self.names) if len(self.names) == self.reads else None


@dataclass
class LoadRows(Step):
    clause: tree.LoadRows
    # The name of the file, for LOAD CSV.
    location: Expression | None
    slot: str
    uses: RowUses


@dataclass
class Project(Step):
    # Computed from the incoming rows. With aggregates or DISTINCT, these are the grouping keys.
    values: dict[str, Expression]
    grouped: bool
    aggregates: dict[str, Call]
    # Computed from each group's keys and aggregates.
    results: dict[str, Expression]
    page: Page
    condition: Expression | None
    outputs: list[str]
    # The page with its keys over the incoming rows, so that the values are computed for its rows alone. None if any
    # of them is random, or a key has a subquery.
    early_page: Page | None = None
    # The tables of the slots that patterns have bound to vertices.
    vertices: Mapping[str, tuple[Table, ...]] = field(default_factory=dict)


@dataclass
class Branch:
    steps: list[Step]
    outputs: list[str]


@dataclass
class Plan:
    branches: list[Branch]
    columns: list[str]
    union_all: bool = False
    # For a plan inside another: the outer slots that it reads, and what may make two runs on equal inputs differ.
    reads: frozenset[str] = frozenset()
    is_random: bool = False
    writes: bool = False

    @cached_property
    def is_one_hop(self) -> bool:
        """Whether it only looks at the edges of its vertices, which costs less than noticing that those repeat."""
        match [branch.steps for branch in self.branches]:
            case [[Match(Pattern(links=[link], conditions=[]))]]:
                return link.hops is None
        return False


@dataclass(frozen=True, eq=False)
class Nested(Expression):
    """EXISTS, COUNT or COLLECT of a plan."""

    kind: Literal["exists", "count", "collect"]
    plan: Plan

    __hash__ = object.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other

    @cached_property
    def variables(self) -> frozenset[str]:
        return self.plan.reads


class Binding(NamedTuple):
    """A variable that takes a value, or each item of a list."""

    slot: str
    value: Expression
    is_unwound: bool


class Party(NamedTuple):
    """One side of a conflict: which rows take part, and the values that identify the element which they access."""

    # The variables that the other fields need beside those of the incoming row.
    bindings: tuple[Binding, ...] = ()
    condition: Expression | None = None
    identity: tuple[Expression, ...] = ()
    # If both sides do the same but for these values, rows that agree in them can run in either order.
    values: tuple[Expression, ...] = ()


@dataclass(frozen=True)
class Conflict:
    """A later and an earlier row must not run in one batch if both take part, and their identities are equal."""

    later: Party
    earlier: Party
    # What one row may see of the other, in words.
    cause: str = field(compare=False)
    # There is no conflict unless this holds for the graph.
    graph_test: Expression | None = None

    @property
    def is_certain(self) -> bool:
        """Whether it holds between any two rows, so that they run one by one."""
        return self.later == self.earlier == Party() and self.graph_test is None


@dataclass
class Block(Step):
    plan: Plan
    outputs: list[str]
    rows_per_commit: Expression | None = None
    conflicts: list[Conflict] = field(default_factory=list)


@dataclass
class SelectPaths(Step):
    slot: str
    selector: tree.Selector


@dataclass(frozen=True)
class ProjectedEdge:
    """An edge of a CALL pattern. Without a slot, it is derived from its ends."""

    slot: str | None
    source: str
    target: str
    directed: bool
    # For a list of edges: whether each runs against its stored direction.
    flipped: bool = False
    # Whether the edge was matched between these very ends: as it is stored, against that, or either way round.
    lies: Literal["along", "against", "either"] | None = None
    type_name: str = ""  # of one between vertices by key


class KeyedVertex(NamedTuple):
    """A vertex of a CALL pattern that is given by its type and key, and need not be stored."""

    slot: str
    type_name: str
    key: Expression


@dataclass(frozen=True)
class GraphProjection:
    vertices: tuple[str, ...]
    edges: tuple[ProjectedEdge, ...]
    paths: tuple[str, ...]
    keyed: tuple[KeyedVertex, ...] = ()

    @property
    def has_edges(self) -> bool:
        return bool(self.edges or self.paths)

    @property
    def is_directed(self) -> bool:
        """If only some edges are projected without a direction, those run both ways in a directed subgraph."""
        return bool(self.paths) or not self.edges or any(edge.directed for edge in self.edges)

    @property
    def is_as_matched(self) -> bool:
        """Whether no stored edge is projected between other vertices than its own."""
        return all(edge.slot is None or edge.lies for edge in self.edges)

    def edge_of(self, argument: "Computed") -> tuple[str, str, str] | None:
        """The slots of an edge, its source and its target, if the argument reads no others. Some may be empty."""
        read = argument.value.variables - argument.outer_slots
        if argument.aggregates:
            return None
        for projected in self.edges:
            edge = projected.slot if projected.slot in argument.edge_slots else None
            if read <= {edge, projected.source, projected.target}:
                return edge or "", projected.source, projected.target
        if self.paths and len(read) <= 1 and read == argument.edge_slots:
            return next(iter(read), ""), "", ""
        return None


@dataclass(frozen=True)
class Computed:
    """An argument of a CALL."""

    value: Expression
    aggregates: tuple[tuple[str, Call], ...] = ()
    # Whether it is the same in all rows: surely, for each outer row, perhaps (a variable of an earlier clause), or not.
    constancy: Literal["constant", "outer", "perhaps", "varies"] = "constant"
    vertex_slots: frozenset[str] = frozenset()
    edge_slots: frozenset[str] = frozenset()
    # Its place in the text, and its tree before slots were given, which keys the cache.
    offset: int = 0
    written: Expression | None = None
    # In a subquery: what it reads of the outer row.
    outer_slots: frozenset[str] = frozenset()


@dataclass
class RunProcedure(Step):
    """Runs the steps before it itself, so that a cached subgraph can spare them."""

    source: list[Step]
    procedure: Procedure
    projection: GraphProjection
    positional: list[Computed]
    named: dict[str, Computed]
    # Slot → the column yielded. Only `task_id` starts a job.
    yields: dict[str, str]
    # With the values of their parameters, these identify the subgraph. None if that may differ from run to run.
    identity: tuple[Node, ...] | None
    # The tables that the source can match, which a new type may add to.
    tables: tuple[int, ...]
    # Steps whose rows add only the vertices in some slots.
    vertex_source: tuple[list[Step], tuple[str, ...]] | None = None
    repeats: Repeats = "listed"
    # In a subquery it runs for each outer row, or *group*, which these variables describe: name → slot.
    group: dict[str, str] | None = None

    @property
    def arguments(self) -> list[Computed]:
        return [*self.positional, *self.named.values()]

    @property
    def reads_rows(self) -> bool:
        """Whether an argument may need more than one vertex, or one edge with its ends."""
        varying = [each for each in self.arguments if each.constancy not in ("constant", "outer")]
        return bool(self.projection.keyed) or any(
            each.constancy == "perhaps" or self.projection.edge_of(each) is None for each in varying
        )


@dataclass
class JobRows(Step):
    job: Expression | None
    yields: dict[str, str]
    # (over the incoming rows, over the job's): a later condition keeps only rows in which the two are equal.
    keys: list[tuple[Expression, Expression]] = field(default_factory=list)


class Turn(NamedTuple):
    """When a batch of an INSERT is written: after all whose elements it reads."""

    round: int
    phase: int
    depth: int  # among those of one phase that read each other


# The phases of a round. A stored vertex may be one that the same clause has made.
NEW_VERTICES, STORED_VERTICES, EDGES = range(3)


@dataclass
class Elements:
    """Elements of one type that are written with the same property names, and so are handled as one batch.

    In an open graph the type is no stored one, and only has their labels.
    """

    type: ElementType
    turn: Turn
    slots: list[str] = field(default_factory=list)
    values: dict[str, list[Expression]] = field(default_factory=dict)
    ends: list[tuple[str, str]] = field(default_factory=list)
    offsets: list[int] = field(default_factory=list)


@dataclass
class Insert(Step):
    batches: list[Elements]  # in the order of their turns
    paths: dict[str, tuple[list[str], list[str]]]  # the slots of its vertices, and of its edges
    named: list[str]
    conflicts: list[Conflict] = field(default_factory=list)


class Hazard(NamedTuple):
    """The assignments, by their places, that write one property or label, and those that read it."""

    writers: tuple[int, ...]
    # With the elements read, perhaps in lists. None if only computing the value finds them, which conflicts cover.
    readers: tuple[tuple[int, Expression | None], ...]


class Dependent(NamedTuple):
    """Assignments that touch no property that any of the others sets."""

    places: list[int]
    hazards: list[Hazard]


class StaleRead(NamedTuple):
    """An assignment that draws a warning if all the tests hold in one of its rows."""

    place: int
    tests: tuple[Expression, ...]
    warning: str


@dataclass
class Set(Step):
    assignments: list[Assignment]
    groups: list[Dependent]
    conflicts: list[Conflict]
    stale_reads: list[StaleRead]


@dataclass
class Merge(Step):
    match: Match
    insert: Insert
    # Those of ON CREATE come first, and those of ON MATCH after them.
    actions: Set
    on_create_count: int
    conflicts: list[Conflict] = field(default_factory=list)
    # The merges of vertices of the path, where they must run in the same batches as this one.
    ends: list["Merge"] = field(default_factory=list)
    # The keys that ON CREATE gives, which are inserted but not looked for.
    created_keys: list[Expression] = field(default_factory=list)


@dataclass
class Delete(Step):
    targets: list[Expression]
    detach: bool


def shown(slot: str) -> str:
    """The variable as the user wrote it."""
    return slot.rpartition("#")[0]
