"""Finds out which rows of a write cannot run in one batch.

By definition each row runs to its end before the next begins. A batch instead runs each step for all its rows, so an
early step of a later row overtakes a late step of an earlier row. That shows only if both access the same aspect of the
same element, and one of them writes. Each such possibility becomes a `Conflict`, narrowed by whatever can be computed
from the incoming rows beforehand, such as the keys of the elements or the names in a map.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from gql.planner import steps
from gql.planner.conditions import has_subquery
from gql.planner.effects import EXISTENCE, PRESENCE, Access, Aspect, Effects, Subject, steps_of
from gql.planner.expressions import checked, is_volatile
from gql.planner.liveness import expressions_of
from gql.planner.scope import Scope
from gql.planner.steps import Binding, Conflict, Party
from gql.syntax import tree
from gql.syntax.tree import Call, Constant, Expression

_EVERY_ROW = Party()
# Comparing takes quadratic time, so a block of hundreds of clauses that could interfere simply runs row by row.
_MOST_COMPARISONS = 5000


def block_conflicts(plan: steps.Plan, scope: Scope) -> list[Conflict]:
    effects, planned = Effects(scope), steps_of(plan)
    if _only_deletes_matched_edges(planned):
        return []
    accesses = [effects.of_step(step) for step in planned]
    finder = ConflictFinder(effects, [each for of_step in accesses for each in of_step])
    finder.add_sequence(accesses)
    for step, of_step in zip(planned, accesses, strict=True):
        # These check for stored ends and for remaining edges only after they have written for all their rows.
        if isinstance(step, steps.Insert | steps.Delete):
            finder.add(of_step, of_step)
    return finder.conflicts()


def _only_deletes_matched_edges(planned: list[steps.Step]) -> bool:
    """Recognises `MATCH (n)-[e]-() DELETE e`, in which a row misses only the edges that it would delete again."""
    match planned:
        case [steps.Match(steps.Pattern(links=[link]) as pattern), steps.Delete([tree.Variable(slot)])]:
            return slot == link.slot and link.hops is None and not any(map(is_volatile, pattern.conditions))
    return False


def insert_conflicts(insert: steps.Insert, scope: Scope) -> list[Conflict]:
    """Only a subquery in a value can see what an INSERT has made for an earlier row."""
    values = [each for each in expressions_of(insert) if has_subquery(each)]
    if not values:
        return []
    effects = Effects(scope)
    creations, reads = effects.creations(insert), list(effects.reads(*values))
    finder = ConflictFinder(effects, creations)
    finder.add(reads, creations)
    finder.add(creations, reads)
    return finder.conflicts()


def may_be_same(one: Subject, other: Subject) -> bool:
    """Says whether the kinds and types of two subjects allow them to be one element."""
    if one.kind and other.kind and one.kind != other.kind:
        return False
    return one.type_names is None or other.type_names is None or not one.type_names.isdisjoint(other.type_names)


def may_find(wanted: Subject, created: Subject, *, is_open: bool) -> bool:
    """Says whether a scan may find an element as it is created. What the element gets later is another write."""
    has_properties = not is_open or dict(wanted.properties).keys() <= dict(created.properties).keys()
    return may_be_same(wanted, created) and wanted.labels <= created.labels and has_properties


class _Sharing(NamedTuple):
    """What must hold for two subjects to be one element: in the row of either, and in the graph."""

    first: Expression | None = None
    second: Expression | None = None
    graph: Expression | None = None


class _Mark(NamedTuple):
    """A value that identifies an element as long as the rows in `barriers`, which would change it, run alone."""

    value: Expression
    barriers: list[Conflict]


class ConflictFinder:
    def __init__(self, effects: Effects, accesses: Iterable[Access]) -> None:
        """`accesses` are all that a row makes, whichever of them are compared later."""
        self._effects, self._is_open = effects, effects.planning.catalog.is_open
        self._comparisons = 0
        self._writes = _by_aspect(each for each in accesses if each.is_write)
        self._found: dict[Conflict, None] = {}
        self._label_tests: dict[frozenset[str], Expression] = {}
        self._known_bindings: dict[Expression, tuple[Binding, ...] | None] = {}
        self._known_barriers: dict[tuple[str, Subject], list[Conflict] | None] = {}

    def conflicts(self) -> list[Conflict]:
        return [each for each in self._found if each.is_certain][:1] or list(self._found)

    def add_sequence(self, accesses: Sequence[Sequence[Access]]) -> None:
        """Adds the conflicts between steps that run in this order, given the accesses of each."""
        before: dict[Access, None] = {}
        for of_step in accesses:
            self.add(before, of_step)
            before.update(dict.fromkeys(of_step))

    def add(self, overtaking: Iterable[Access], overtaken: Iterable[Access]) -> None:
        """Adds the conflicts that arise if a later row makes some accesses before an earlier row makes others."""
        for firsts, seconds in product(_by_aspect(overtaking).values(), _by_aspect(overtaken).values()):
            if _interfere(firsts[0], seconds[0]):
                self._comparisons += len(firsts) * len(seconds)
                if self._comparisons > _MOST_COMPARISONS:
                    self._found[Conflict(_EVERY_ROW, _EVERY_ROW, "one of too many writes to compare")] = None
                    return
                for first, second in product(firsts, seconds):
                    if may_be_same(first.subject, second.subject) and not _always_commute(first, second):
                        self._found.update(dict.fromkeys(self._between(first, second)))

    def add_equal_elements(self, pairs: Iterable[tuple[Subject, Subject]], cause: str) -> None:
        """Adds a conflict for a later and an earlier row whose subjects agree in all these pairs."""
        marks = [mark for later, earlier in pairs for mark in self._shared_marks(later, earlier)]
        self._found.update(dict.fromkeys(self._identified(Conflict(_EVERY_ROW, _EVERY_ROW, cause), marks)))

    def _between(self, first: Access, second: Access) -> Iterator[Conflict]:
        if (sharing := self._sharing(first, second)) is None:
            return
        values = _values_to_compare(first, second)
        if values is None or any(self._bindings(each) is None for of_side in values for each in of_side):
            values = (), ()
        later = Party(condition=_all_of(sharing.first, self._names_property(first, second.aspect)), values=values[0])
        earlier = Party(condition=_all_of(sharing.second, self._names_property(second, first.aspect)), values=values[1])
        for marks in self._ways_to_compare(first.subject, second.subject):
            if _settled(marks) or (barriers := self._if_rewritten_unchanged(first, second)) is None:
                yield from self._identified(Conflict(later, earlier, _cause(first, second), sharing.graph), marks)
            else:
                yield from barriers

    def _identified(self, conflict: Conflict, marks: list[tuple[_Mark, _Mark]]) -> Iterator[Conflict]:
        """Yields the conflict, narrowed to rows with equal marks, and the barriers that these marks rely on."""
        marks = _settled(marks) or marks
        marks = [(one, other) for one, other in marks if one.value.variables or one.value != other.value]
        later = conflict.later._replace(identity=tuple(one.value for one, _ in marks))
        earlier = conflict.earlier._replace(identity=tuple(other.value for _, other in marks))
        yield replace(conflict, later=self._with_bindings(later), earlier=self._with_bindings(earlier))
        yield from (barrier for pair in marks for mark in pair for barrier in mark.barriers)

    def _sharing(self, first: Access, second: Access) -> _Sharing | None:
        """Returns None if the accesses of two different rows never concern one element."""
        for one, other in ((first, second), (second, first)):
            if one.aspect == EXISTENCE and one.is_write:
                return _Sharing() if may_find(other.subject, one.subject, is_open=self._is_open) else None
        return self._sharing_of(first.subject, second.subject)

    def _sharing_of(self, one: Subject, other: Subject) -> _Sharing | None:
        if not may_be_same(one, other):
            return None
        is_given = self._is_given(one), self._is_given(other)
        if (one.is_new and (other.is_new or is_given[1])) or (other.is_new and is_given[0]):
            return None
        labels = one.labels | other.labels
        if not labels or any(self._writes_to(Aspect("label", each)) for each in labels):
            return _Sharing()
        if any(is_given):
            given = one if is_given[0] else other
            if given.kind != "vertex" or given.expression is None:
                return _Sharing()
            test = _all_of(*(Call("HAS LABEL", (given.expression, Constant(each))) for each in sorted(labels)))
            return _Sharing(first=test) if given is one else _Sharing(second=test)
        if labels in (one.labels, other.labels) or any(
            labels <= new.subject.labels for new in self._writes_to(EXISTENCE)
        ):
            return _Sharing()
        return _Sharing(graph=self._some_vertex_has(labels))

    def _some_vertex_has(self, labels: frozenset[str]) -> Expression:
        if labels not in self._label_tests:
            wanted = tree.Labels("all", operands=tuple(tree.Labels("name", each) for each in sorted(labels)))
            path = tree.Path((tree.Element(labels=wanted),), ())
            self._label_tests[labels] = checked(tree.PatternTest(path), Scope(self._effects.planning))
        return self._label_tests[labels]

    def _writes_to(self, aspect: Aspect) -> list[Access]:
        return [each for (written, _), writes in self._writes.items() if written.overlaps(aspect) for each in writes]

    def _ways_to_compare(self, one: Subject, other: Subject) -> list[list[tuple[_Mark, _Mark]]]:
        """Returns lists of pairs of marks. If the subjects are one element, all pairs of some list are equal."""
        marks = self._shared_marks(one, other)
        return [
            [*marks, *self._shared_marks(source, other_source), *self._shared_marks(target, other_target)]
            for (source, target), (other_source, other_target) in product(one.ends, other.ends)
        ] or [marks]

    def _shared_marks(self, one: Subject, other: Subject) -> list[tuple[_Mark, _Mark]]:
        marks, other_marks = self._marks(one), self._marks(other)
        return [(mark, other_marks[name]) for name, mark in marks.items() if name in other_marks]

    def _marks(self, subject: Subject) -> dict[str | None, _Mark]:
        """Returns the marks by the name of their property, and the element itself under None."""
        marks: dict[str | None, _Mark] = {}
        if subject.expression is not None and self._is_given(subject):
            marks[None] = _Mark(subject.expression, [])
        for name, value in subject.properties:
            if self._bindings(value) is not None and (barriers := self._barriers(name, subject)) is not None:
                marks[name] = _Mark(value, barriers)
        return marks

    def _if_rewritten_unchanged(self, first: Access, second: Access) -> list[Conflict] | None:
        """Returns the barriers that replace a conflict over a property which the writer was found by.

        `MERGE (n {id: row.id}) SET n = row` writes the id that later rows look for, but leaves it as it is.
        """
        write, read = (first, second) if first.is_write else (second, first)
        name = read.aspect.name
        if read.is_write or write.aspect.kind != "property" or name not in dict(write.subject.properties):
            return None
        return self._barriers(name or "", read.subject)

    def _barriers(self, name: str, subject: Subject) -> list[Conflict] | None:
        """Returns conflicts that isolate each row which changes the property, or None if that may be any row."""
        if self._effects.is_key(name, subject):
            return []
        # A write to a new element changes its marks too, although no other row shares the element.
        subject = replace(subject, is_new=False, properties=(), ends=())
        if (name, subject) not in self._known_barriers:
            barriers = []
            for write in self._writes_to(Aspect("property", name)):
                if name not in write.reassigned and (sharing := self._sharing_of(write.subject, subject)) is not None:
                    condition = _all_of(sharing.first, self._changes_property(write, name))
                    party = self._with_bindings(Party(condition=condition))
                    alone = Conflict(party, _EVERY_ROW, f"the property {name}", sharing.graph)
                    barriers += [alone, replace(alone, later=_EVERY_ROW, earlier=party)]
            self._known_barriers[name, subject] = None if any(each.is_certain for each in barriers) else barriers
        return self._known_barriers[name, subject]

    def _names_property(self, access: Access, aspect: Aspect) -> Expression | None:
        """For `n += map`, returns the test whether the map has the property."""
        assignment = access.assignment
        if assignment is None or not assignment.keeps_others or aspect.kind != "property" or aspect.name is None:
            return None
        return self._if_computable(has_key(assignment.value, aspect.name))

    def _changes_property(self, write: Access, name: str) -> Expression | None:
        """Returns a test that holds at least in the rows where the write gives the property another value."""
        assert write.assignment is not None
        value, differs = write.assignment.value, None
        if isinstance(value, tree.MapOf) and not isinstance(write.assignment.target, tree.Property):
            value = dict(zip((key.text for key in value.keys), value.values, strict=True)).get(name, Constant(None))
        elif not isinstance(write.assignment.target, tree.Property):
            value = tree.Property(value, name)
        if (before := dict(write.subject.properties).get(name)) is not None:
            is_equal = Call("coalesce", (Call("=", (value, before)), Constant(False)))
            differs = self._if_computable(Call("NOT", (is_equal,)))
        return _all_of(self._names_property(write, Aspect("property", name)), differs)

    def _with_bindings(self, party: Party) -> Party:
        expressions = filter(None, [party.condition, *party.identity, *party.values])
        bindings = dict.fromkeys(binding for each in expressions for binding in self._bindings(each) or ())
        return party._replace(bindings=tuple(bindings))

    def _is_given(self, subject: Subject) -> bool:
        return subject.expression is not None and self._bindings(subject.expression) is not None

    def _if_computable(self, expression: Expression) -> Expression | None:
        return None if self._bindings(expression) is None else expression

    def _bindings(self, expression: Expression) -> tuple[Binding, ...] | None:
        """Returns the variables to compute before the expression, or None if an incoming row does not determine it."""
        if expression not in self._known_bindings:
            self._known_bindings[expression] = self._find_bindings(expression)
        return self._known_bindings[expression]

    def _find_bindings(self, expression: Expression) -> tuple[Binding, ...] | None:
        if is_volatile(expression) or any(map(self._may_be_outdated, self._effects.reads(expression))):
            return None
        found: list[Binding] = []
        for slot in sorted(expression.variables - self._effects.incoming):
            binding = self._effects.bindings.get(slot)
            if binding is None or (before := self._bindings(binding.value)) is None:
                return None
            found += [*before, binding]
        return tuple(dict.fromkeys(found))

    def _may_be_outdated(self, read: Access) -> bool:
        writes = (each for alike in self._writes.values() if _interfere(read, alike[0]) for each in alike)
        return any(may_be_same(read.subject, each.subject) and not each.subject.is_new for each in writes)


def has_key(of_map: Expression, name: str) -> Expression:
    return Call("IN", (Constant(name), Call("keys", (of_map,))))


def _settled(marks: list[tuple[_Mark, _Mark]]) -> list[tuple[_Mark, _Mark]]:
    """Returns the pairs that tell rows apart and that no row can change."""
    return [(one, other) for one, other in marks if one.value.variables and not (one.barriers or other.barriers)]


def _by_aspect(accesses: Iterable[Access]) -> dict[tuple[Aspect, bool], list[Access]]:
    groups: defaultdict[tuple[Aspect, bool], list[Access]] = defaultdict(list)
    for access in accesses:
        groups[access.aspect, access.is_write].append(access)
    return groups


def _interfere(one: Access, other: Access) -> bool:
    """Says whether the order of two accesses can matter if they concern one element."""
    write, other = (one, other) if one.is_write else (other, one)
    if not write.is_write:
        return False
    if other.is_write and (EXISTENCE in (write.aspect, other.aspect) or write.aspect == other.aspect == PRESENCE):
        return False  # Nothing is written to an element before it is created, and deleting it twice is harmless.
    is_deletion = write.aspect == PRESENCE or (other.is_write and other.aspect == PRESENCE)
    return is_deletion or write.aspect.overlaps(other.aspect)


def _values_to_compare(first: Access, second: Access) -> tuple[tuple[Expression, ...], tuple[Expression, ...]] | None:
    """Returns the values in which two operations of one form may differ, or None if their forms differ."""
    if first.operation is None or second.operation is None or first.operation.form != second.operation.form:
        return None
    pairs = [
        (one, other)
        for one, other in zip(first.operation.values, second.operation.values, strict=True)
        if one != other or one.variables or is_volatile(one)
    ]
    return tuple(one for one, _ in pairs), tuple(other for _, other in pairs)


def _always_commute(first: Access, second: Access) -> bool:
    return _values_to_compare(first, second) == ((), ())


def _all_of(*conditions: Expression | None) -> Expression | None:
    given = tuple(each for each in conditions if each is not None)
    return Call("AND", given) if len(given) > 1 else next(iter(given), None)


def _cause(first: Access, second: Access) -> str:
    write = first if first.is_write else second
    if write.aspect in (EXISTENCE, PRESENCE):
        return f"a {'new' if write.aspect == EXISTENCE else 'deleted'} {write.subject.kind or 'element'}"
    name = first.aspect.name or second.aspect.name
    return f"the {write.aspect.kind} {name}" if name else f"a {write.aspect.kind}"
