"""Which stored properties the expressions of a write may read, and its assignments change."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import NamedTuple

from gql.functions.table import find_function
from gql.planner import steps, types
from gql.planner.expressions import is_volatile
from gql.planner.scope import Scope
from gql.planner.types import Type
from gql.storage.schema.catalog import Table
from gql.syntax import tree
from gql.syntax.tree import Expression

# The names of a type and of one of its properties.
_Stored = tuple[str, str]
# These only pick from what they are given, so SET cannot change which elements they give.
_SELECTORS = ("startnode", "endnode", "nodes", "relationships", "head", "last", "tail")


def owner_of(assignment: tree.Assignment) -> Expression:
    return assignment.target.subject if isinstance(assignment.target, tree.Property) else assignment.target


def dependent_groups(assignments: list[tree.Assignment], accesses: "Accesses") -> list[steps.Dependent]:
    writers: defaultdict[_Stored, list[int]] = defaultdict(list)
    readers: defaultdict[_Stored, dict[tuple[int, Expression | None], None]] = defaultdict(dict)
    for place, assignment in enumerate(assignments):
        for stored in accesses.written(assignment):
            writers[stored].append(place)
        for read in accesses.read_by(assignment):
            for stored in read.properties:
                readers[stored][place, read.elements] = None
    groups = {place: steps.Dependent([place], []) for place in range(len(assignments))}
    for hazard in dict.fromkeys(steps.Hazard(tuple(writers[each]), tuple(readers[each])) for each in sorted(writers)):
        involved = (*hazard.writers, *(place for place, _ in hazard.readers))
        parts = {groups[place].places[0]: groups[place] for place in involved}.values()
        places = sorted(place for part in parts for place in part.places)
        joined = steps.Dependent(places, [hazard, *(each for part in parts for each in part.hazards)])
        groups.update(dict.fromkeys(places, joined))
    return [group for place, group in groups.items() if place == group.places[0]]


class Read(NamedTuple):
    properties: frozenset[_Stored]
    # The elements read, perhaps in lists. None if they cannot be found beforehand.
    elements: Expression | None


class Accesses:
    """The stored properties that checked expressions may read and assignments write, without keys, which stay."""

    def __init__(self, scope: Scope) -> None:
        self._catalog, self._names = scope.planning.catalog, scope.planning.property_names
        self._types = {bound.slot: bound.type for bound in (*scope.imported.values(), *scope.variables.values())}
        self._outer = set(self._types)
        # For the variable of a comprehension: the list that it runs over.
        self._sources: dict[str, Expression] = {}

    def learn(self, pattern: steps.Pattern) -> None:
        """The types of a pattern's elements, even of those without a name."""
        tables: dict[str, tuple[Table, ...]] = {link.slot: link.tables for link in pattern.links if not link.hops}
        for slot, own in (pattern.vertices | tables).items():
            names = frozenset(table.type.name for table in own)
            self._types[slot] = Type("edge" if slot in tables else "vertex", names)

    def written(self, assignment: tree.Assignment) -> frozenset[_Stored]:
        owner = owner_of(assignment)
        if isinstance(assignment.target, tree.Property):
            return self._stored(owner, assignment.target.name)
        if assignment.keeps_others and isinstance(assignment.value, tree.MapOf):
            return frozenset(each for key in assignment.value.keys for each in self._stored(owner, key.text))
        return self._stored(owner, None)

    def read_by(self, assignment: tree.Assignment) -> Iterator[Read]:
        yield from self.read(assignment.value)
        if not isinstance(assignment.target, tree.Property):
            yield self._read(assignment.value, None)

    def read(self, part: object) -> Iterator[Read]:
        """Of an expression, or of any part of the plan of a subquery."""
        match part:
            case tree.Property(subject, name):
                yield self._read(subject, name)
            case tree.Call("[]", (subject, tree.Constant(name))):
                yield from [self._read(subject, name)] if isinstance(name, str) else []
            case tree.Call("properties" | "keys" | "[]", (subject, *_)):
                yield self._read(subject, None)
            case tree.Comprehension(variable=variable, source=source) | tree.Reduce(variable=variable, source=source):
                self._types[variable], self._sources[variable] = types.item_of(self._type(source)), source
            case steps.Pattern():
                self.learn(part)
            case tree.Constant() | tree.Variable() | Table():
                return
        inside: Iterable[object] = ()
        if is_dataclass(part):
            inside = (getattr(part, each.name) for each in fields(part))
        elif isinstance(part, Mapping | list | tuple):
            inside = part.values() if isinstance(part, Mapping) else part
        for each in inside:
            yield from self.read(each)

    def _read(self, subject: Expression, name: str | None) -> Read:
        elements = subject
        while isinstance(elements, tree.Variable) and elements.name in self._sources:
            elements = self._sources[elements.name]
        return Read(self._stored(subject, name), elements if self._is_fixed(elements) else None)

    def _is_fixed(self, subject: Expression) -> bool:
        """Whether a row has the same elements in it before and after any SET."""
        match subject:
            case tree.Variable(slot):
                return slot in self._outer
            case tree.Property(inner) | tree.Call("[]", (inner, tree.Constant() | tree.Parameter())):
                return self._is_fixed(inner)
            case tree.Call("[]", (inner, index)):
                return self._is_fixed(inner) and index.variables <= self._outer and _is_plain(index)
            case tree.Call(name, (inner,)) if name in _SELECTORS:
                return self._is_fixed(inner)
            case tree.ListOf(items):
                return all(map(self._is_fixed, items))
        return False

    def _stored(self, subject: Expression, name: str | None) -> frozenset[_Stored]:
        if self._catalog.is_open:  # where any element may gain any property
            return frozenset(("", each) for each in ([name] if name is not None else ["", *self._names]))
        known = self._type(subject)
        return frozenset(
            (owner.name, each.name)
            for owner in self._catalog.types.values()
            if known.kind in ("any", owner.kind) and (known.names is None or owner.name in known.names)
            for each in (owner.properties if name is None else filter(None, [owner.by_name.get(name)]))
            if each.id != owner.key_id
        )

    def _type(self, expression: Expression) -> Type:
        match expression:
            case tree.Variable(slot):
                return self._types.get(slot, types.ANY)
            case tree.Property(subject):
                return types.ANY if self._type(subject).kind == "any" else types.VALUE
            case tree.Call(name, arguments) if function := find_function(name):
                return types.result_of(function.gives, [self._type(each) for each in arguments])
        given = (self._types.get(slot, types.ANY) for slot in expression.variables)
        return types.ANY if is_volatile(expression) or any(each.holds_elements for each in given) else types.VALUE


def _is_plain(index: Expression) -> bool:
    """Whether it is only arithmetic on variables and literals."""
    return all(
        node.name in ("+", "-", "*", "/", "%")
        if isinstance(node, tree.Call)
        else isinstance(node, tree.Variable | tree.Constant | tree.Parameter)
        for node in index.walk()
    )
