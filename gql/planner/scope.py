"""The variables that a clause can see, and what planning has learnt about the whole statement."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from gql.errors import ParseError, UnknownNameError, suggestion
from gql.planner.steps import Link, Plan, RowUses
from gql.planner.types import Type
from gql.procedures.definition import Procedure
from gql.storage.schema.catalog import Catalog, Table
from gql.syntax import tree


@dataclass(frozen=True)
class Bound:
    slot: str
    type: Type


@dataclass(frozen=True)
class ValueWarning:
    """A warning that is due in those runs of a plan in which it applies to the value."""

    value: tree.Constant | tree.Parameter
    applies_to: Callable[[object], bool]
    text: str


@dataclass
class Planning:
    catalog: Catalog
    find_procedure: Callable[[str], Procedure]
    # The value of a parameter, or the columns of a job. A plan that asks for one cannot be used again.
    parameter_value: Callable[[tree.Parameter], Any]
    job_columns: Callable[[tree.Expression | None], list[str]]
    is_table: Callable[[str], bool]
    # Expressions hold queries as queries hold expressions, so one direction cannot be an import.
    plan_nested: Callable[[tree.Query, "Scope", str], tuple[Plan, list[Type]]]
    reusable: bool = True
    parameters: dict[str, int] = field(default_factory=dict)  # with a place where each is used
    # How many things planned so far write, or give a different result each time.
    effects: int = 0
    # How many of those are random.
    draws: int = 0
    # The ids of the tables that the patterns so far can match.
    tables: set[int] = field(default_factory=set)
    vertices: dict[str, tuple[Table, ...]] = field(default_factory=dict)
    links: dict[str, Link] = field(default_factory=dict)
    # By the slot of each row that is loaded.
    row_uses: dict[str, RowUses] = field(default_factory=dict)
    # For each parameter that is unwound, whether the plan takes it for a table.
    unwound: dict[str, bool] = field(default_factory=dict)
    # In an open graph: whether a clause so far may have changed the catalog, and the names that those write.
    has_written: bool = False
    written_names: set[str] = field(default_factory=set)
    # The type of every slot that an expression reads.
    slot_types: dict[str, Type] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    value_warnings: list[ValueWarning] = field(default_factory=list)
    # The slots that hold a result of `id(…)`, or a list of such.
    id_slots: set[str] = field(default_factory=set)
    # Each of these learns of every slot that is read from now on.
    listeners: list[set[str]] = field(default_factory=list)
    declared: set[str] = field(default_factory=set)
    slot_count: int = 0

    def new_slot(self, name: str = "") -> str:
        self.slot_count += 1
        return f"{name}#{self.slot_count}"

    def read(self, slot: str) -> None:
        for listener in self.listeners:
            listener.add(slot)
        if slot in self.row_uses:
            self.row_uses[slot].reads += 1

    def pass_on(self, slot: str) -> None:
        """The last read of the slot only handed it to a later clause."""
        if slot in self.row_uses:
            self.row_uses[slot].reads -= 1


@dataclass
class Scope:
    planning: Planning
    variables: dict[str, Bound] = field(default_factory=dict)
    # In a subquery, the variables from outside: a WITH does not hide them.
    imported: Mapping[str, Bound] = field(default_factory=dict)
    nested: bool = False
    # After grouping, the expressions that have become columns.
    computed: Mapping[tree.Expression, Bound] = field(default_factory=dict)
    # Where aggregates are allowed: the scope of their arguments, and those found so far.
    ungrouped: "Scope | None" = None
    aggregates: dict[str, tree.Call] = field(default_factory=dict)

    def find(self, name: str) -> Bound | None:
        return self.variables.get(name) or self.imported.get(name)

    def read(self, name: str, offset: int) -> Bound:
        bound = self.find(name)
        if bound is None:
            if self.ungrouped and self.ungrouped.find(name):
                raise ParseError(f"{name} must be a grouping key, or stand inside an aggregate", offset)
            hint = suggestion(name, self.variables)
            if name in self.planning.declared:
                hint = "; it is out of scope, as after a WITH, a DISTINCT, an aggregate or a CALL that leaves it out"
            raise UnknownNameError(f"there is no variable {name} here{hint}", offset)
        self.planning.read(bound.slot)
        self.planning.slot_types.setdefault(bound.slot, bound.type)
        return bound

    def declare(self, name: tree.Name, of_type: Type, slot: str | None = None) -> str:
        if self.find(name.text):
            raise ParseError(f"the variable {name.text} exists already; choose another name", name.offset)
        self.planning.declared.add(name.text)
        self.variables[name.text] = Bound(slot or self.planning.new_slot(name.text), of_type)
        return self.variables[name.text].slot

    def hide(self, name: str) -> None:
        """Lets a subquery use the name of an outer variable for one of its own."""
        self.imported = {other: bound for other, bound in self.imported.items() if other != name}

    def emptied(self) -> "Scope":
        return Scope(self.planning, {}, self.imported, self.nested)

    def inner(self) -> "Scope":
        """For a subquery."""
        return Scope(self.planning, {}, {**self.imported, **self.variables}, nested=True)

    def with_locals(self, types: Mapping[str, Type]) -> "Scope":
        """For the inside of a comprehension, where these hide outer variables, and nothing can be aggregated."""
        computed = {
            written: bound
            for written, bound in self.computed.items()
            if not any(isinstance(node, tree.Variable) and node.name in types for node in written.walk())
        }
        local = {name: Bound(self.planning.new_slot(name), each) for name, each in types.items()}
        return Scope(self.planning, self.variables | local, self.imported, self.nested, computed)
