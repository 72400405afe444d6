"""The operators that a match is made of, once its order has been chosen. `execution/matching` runs them."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from gql.planner.steps import Link
from gql.storage.schema.catalog import Table
from gql.storage.snapshot.neighbours import BACKWARD, BOTH, FORWARD
from gql.syntax.tree import Expression

Tables = tuple[Table, ...]


class Way(NamedTuple):
    """The edges of one table, followed in one direction."""

    table: Table
    direction: int
    near: Table
    far: Table


def ways_of(link: Link, *, from_left: bool) -> tuple[Way, ...]:
    found = []
    for table in link.tables:
        directions = [FORWARD if (link.direction == "->") == from_left else BACKWARD]
        if link.direction == "-":
            directions = [BOTH] if table.source is table.target else [FORWARD, BACKWARD]
        found += [Way(table, each, *table.ends[:: -1 if each == BACKWARD else 1]) for each in directions]
    return tuple(found)


@dataclass(eq=False)
class Operator:
    # The slots that are read after it, and how many rows it is expected to give.
    keeps: frozenset[str] = field(kw_only=True, default=frozenset())
    rows: float = field(kw_only=True, default=0.0)


Operators = tuple[Operator, ...]


@dataclass(eq=False)
class FilterTypes(Operator):
    """Keeps the rows in which a vertex of an earlier clause has one of the types."""

    slot: str
    tables: Tables


@dataclass(eq=False)
class ScanVertices(Operator):
    """For a single incoming row."""

    slot: str
    tables: Tables
    # Properties and their values, for which an index may pass over other vertices. A `Filter` follows all the same.
    equalities: tuple[tuple[str, Expression], ...] = ()


@dataclass(eq=False)
class LookUp(Operator):
    slot: str
    tables: Tables
    keys: Expression
    is_list: bool
    # As `conditions.subject_of` has it: `(pk)`, `(id)` for `type:key` names, or a dot and a property.
    what: str
    # The condition that it stands for. If that is provisional, a row whose key fails is paired with every vertex.
    condition: Expression
    is_provisional: bool


@dataclass(eq=False)
class Along(Operator):
    link: Link
    near: str
    far: str
    ways: tuple[Way, ...]


@dataclass(eq=False)
class ScanEdges(Along):
    """For a single incoming row. It binds both ends."""


@dataclass(eq=False)
class Expand(Along):
    # Take at most this many edges of each vertex: a first try, where any one match will do.
    width: int | None = None


@dataclass(eq=False)
class ExpandInto(Along):
    """Both ends are bound."""

    is_counted: bool = False


@dataclass(eq=False)
class Intersect(Operator):
    """Both at once: the vertices that two bound ones have as common neighbours."""

    follow: Expand
    close: ExpandInto


@dataclass(eq=False)
class CountEdges(Along):
    """Multiplies each row's count by a degree, less the edges to some bound vertices and some bound edges."""

    other_vertices: tuple[str, ...] = ()
    other_edges: tuple[str, ...] = ()


@dataclass(eq=False)
class VariableExpand(Along):
    """A link of variable length. Without `far_tables`, its far end is bound."""

    far_tables: Tables | None
    # To list every trail, find the shortest, or only find which ends some trail joins.
    method: Literal["trails", "shortest", "reach"]
    # For trails: what finds the vertices at which one may end, unless that is any.
    ends: Operators = ()
    # Whether a later condition rules out ending at the start.
    avoids_start: bool = False


@dataclass(eq=False)
class Reroute(Along):
    """After a reach that kept one trail of each row: keeps the rows that some trail without the `others` joins."""

    others: tuple[str, ...]
    # Vertices that the trail may not pass either, though it may end at one.
    other_vertices: tuple[str, ...]


@dataclass(eq=False)
class MakePath(Operator):
    slot: str
    start: str
    links: tuple[str, ...]


@dataclass(eq=False)
class Filter(Operator):
    conditions: tuple[Expression, ...]
    # The conditions that let through the rows on which they fail; see `ordering/last_checks.py`.
    provisional: frozenset[Expression] = frozenset()


@dataclass(eq=False)
class LastCheck(Filter):
    """Checks whole matches, and gives each condition only the rows that have passed those before it."""


@dataclass(eq=False)
class Deduplicate(Operator):
    """Runs its source, and turns equal rows into one with a count."""

    source: Operators
    is_counted: bool


@dataclass(eq=False)
class SemiJoin(Operator):
    """Keeps the rows that have a match. Only the last try is sure to find one, but the others are quick."""

    tries: tuple[Operators, ...]


@dataclass(eq=False)
class CountJoin(Operator):
    """Multiplies each row's count by how often its vertex occurs in a match of their own, which is run once."""

    slot: str
    source: Operators
    is_counted: bool


@dataclass(eq=False)
class HashJoin(Operator):
    """Pairs each row with those of another match, which is run once, that may have equal keys."""

    source: Operators
    # (over the incoming rows, over the source's). A `Filter` follows, unless both are just one vertex.
    keys: tuple[tuple[Expression, Expression], ...]
    shared: tuple[str, ...] = ()
