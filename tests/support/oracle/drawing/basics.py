"""The state of a drawing, the variables in scope, and the values to draw from."""

import datetime as dt
import math
from dataclasses import dataclass, field, replace
from itertools import count

from support.databases import ENGINE
from support.oracle.expressions import Literal, Parameter, Variable

_DAY, _MIDNIGHT = dt.date(2020, 2, 29), dt.datetime(2020, 2, 29)

# These are chosen to trip hashes and floats: many are equal across kinds, or nearly so.
VALUES = {
    "INT": [0, 0, 1, 1, 2, -1, 2**53, 2**53 + 1, 2**63 - 1],
    "DOUBLE": [0.0, 1.0, 1.0, 2.75, 2.0**53, math.inf, 5e-324, *([] if ENGINE == "kuzu" else [-0.0, math.nan])],
    "BOOL": [False, True],
    "STRING(30)": ["", "", "0", "1", "a", "more than twelve bytes", "刘"],
    "DATE": [_DAY, _DAY, dt.date(1970, 1, 1), dt.date(1970, 1, 2)],
    "DATETIME": [_MIDNIGHT, _MIDNIGHT, dt.datetime(1970, 1, 1), dt.datetime(2020, 2, 29, 10, 30)],
    "LIST<INT>": [[], [0], [1], [1], [1, 0], [1, None]],
    "LIST<DOUBLE>": [[1.0], [1.0, 0.0], [2.75]],
    "LIST<STRING>": [[], [""], ["a"], ["a", ""]],
}
_UNDECLARABLE = [dt.time(0), dt.time(10, 30), dt.timedelta(0), dt.timedelta(hours=-1), "y" * 31]

# Values of the kinds in one group can be equal, or share a hash. A history keeps mostly to one group, so they meet.
_RIVALS = [
    ["INT", "DOUBLE"],
    ["INT", "STRING(30)", "BOOL"],
    ["DATE", "DATETIME", "INT"],
    ["LIST<INT>", "LIST<DOUBLE>", "LIST<STRING>"],
    list(VALUES),
]


@dataclass(frozen=True)
class Held:
    """What a variable holds."""

    kind: str  # vertex, edge, edges, path, integer, number, value or map
    type: str | None = None  # The label or type of an element, if it is known.


@dataclass(frozen=True)
class Scope:
    variables: dict = field(default_factory=dict)
    may_hold_new_elements: bool = False  # Their names are not known, so id() cannot be judged.
    depth: int = 0  # How many subqueries and blocks enclose this place.

    def of_kind(self, *kinds):
        return [Variable(name) for name, held in self.variables.items() if held.kind in kinds]

    def adding(self, variables):
        return replace(self, variables=self.variables | variables)

    def keeping(self, variables):
        return replace(self, variables=variables)

    def after_writing(self):
        return replace(self, may_hold_new_elements=True)

    def deeper(self):
        return replace(self, depth=self.depth + 1)


class Draw:
    def __init__(self, rng, graph):
        self.rng = rng
        self.graph = graph
        self.data_types = rng.choice(_RIVALS)
        self._nesting = 0
        self.start_statement()

    def start_statement(self):
        self._numbers = count()

    def name(self, prefix):
        return f"{prefix}{next(self._numbers)}"

    def chance(self, probability):
        return self.rng.random() < probability

    def one(self, *options):
        return self.rng.choice(options)

    def weighted(self, weights):
        """Returns one of the keys. A weight may be a product with a condition, and so 0."""
        return self.rng.choices(list(weights), list(weights.values()))[0]

    def expression(self, simple, compound):
        """Calls one of the weighted functions. Compound forms get rarer with depth, so that expressions stay small."""
        make = self.weighted(simple | {make: weight / 3**self._nesting for make, weight in compound.items()})
        self._nesting += 1
        made = make()
        self._nesting -= 1
        return made

    def several(self, make, *counts):
        return tuple(make() for _ in range(self.one(*counts)))

    def some(self, options, *counts):
        return self.rng.sample(list(options), min(len(options), self.one(*counts)))

    def value(self, data_type=None):
        if self.chance(0.08):
            return None
        if data_type is None and self.chance(0.06):
            return self.one(*_UNDECLARABLE)
        return self.one(*VALUES[data_type or self.one(*(self.data_types if self.chance(0.9) else VALUES))])

    def constant(self, value):
        return Parameter(value, self.name("c")) if self.chance(0.3) else Literal(value)

    def data_type(self, type_name, name):
        """Returns the declared type of a property, or None."""
        declared = self.graph.types.get(type_name)
        return declared.columns[name].data_type if declared and name in declared.columns else None

    def property_names(self, held):
        """Returns the properties that a statement may name for such an element."""
        names = ["k", "n", "w", "x", "x"] + (["id", "y"] if held.kind == "vertex" else [])
        return names + ["z"] * bool(self.graph.is_open or self.data_type(held.type, "z"))

    def type_names(self, kind):
        if self.graph.is_open:
            return ["A", "A", "B", "C"] if kind == "VERTEX" else ["R", "R", "S"]
        return [name for name, declared in self.graph.types.items() if declared.kind == kind]
