"""Lists what planned steps may read and write in the graph, by the names of labels, edge types and properties."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from gql.functions.table import find_function
from gql.planner import steps, types
from gql.planner.conditions import given_values
from gql.planner.liveness import expressions_of
from gql.planner.scope import Scope
from gql.planner.types import Type
from gql.storage.schema.catalog import LABEL, ElementKind, Table
from gql.syntax import tree
from gql.syntax.tree import Expression, Variable

# A declared property of one of these types stores text as another value.
PARSED_TYPES = ("DATE", "DATETIME", "UUID")


class Aspect(NamedTuple):
    """What an access concerns. A property or label without a name stands for all of them.

    A scan reads `existence`, and creating writes it. Using an element reads its `presence`, and deleting writes it.
    """

    kind: Literal["property", "label", "existence", "presence"]
    name: str | None = None

    def overlaps(self, other: "Aspect") -> bool:
        return self.kind == other.kind and (self.name == other.name or None in (self.name, other.name))


EXISTENCE, PRESENCE = Aspect("existence"), Aspect("presence")


@dataclass(frozen=True)
class Subject:
    """What is known about the elements that an access concerns."""

    kind: ElementKind | None = None
    # The types that they can have, or None for any. Vertices of an open graph have `labels` instead.
    type_names: frozenset[str] | None = None
    labels: frozenset[str] = frozenset()
    # Whether the steps under analysis create them.
    is_new: bool = False
    # The expression that gives the element, unless a pattern finds or creates it.
    expression: Expression | None = None
    # The values that its pattern gives to its properties.
    properties: tuple[tuple[str, Expression], ...] = ()
    # The source and target of an edge. There are two pairs if it may run either way.
    ends: tuple[tuple["Subject", "Subject"], ...] = ()


class Operation(NamedTuple):
    """Two operations of one form and with the same values can be applied to an element in either order."""

    form: Hashable
    values: tuple[Expression, ...]


class Access(NamedTuple):
    aspect: Aspect
    subject: Subject
    is_write: bool = False
    assignment: tree.Assignment | None = None
    # For a read in an expression: the part of it that gives the element.
    read_from: Expression | None = None
    # The assignment, or the MERGE of one element, that makes the access.
    operation: Operation | None = None
    # For an assignment: the properties of the element that later items of its SET assign again.
    reassigned: frozenset[str] = frozenset()


_EVERYTHING = [Access(aspect, Subject()) for aspect in (EXISTENCE, Aspect("property"), Aspect("label"))]


def owner_of(assignment: tree.Assignment) -> Expression:
    return assignment.target.subject if isinstance(assignment.target, tree.Property) else assignment.target


class Effects:
    """Steps must be given in the order in which they run, since each can use the variables of those before it."""

    def __init__(self, scope: Scope) -> None:
        """`scope` has the variables of the rows that come into the steps."""
        self.planning, self._catalog = scope.planning, scope.planning.catalog
        self.incoming = frozenset(bound.slot for bound in (*scope.imported.values(), *scope.variables.values()))
        # The variables that UNWIND and WITH compute.
        self.bindings: dict[str, steps.Binding] = {}
        # For the variable of a comprehension: the list that it runs over.
        self.lists: dict[str, Expression] = {}
        self._subjects = {steps.EACH_EDGE: Subject("edge"), steps.EACH_VERTEX: Subject("vertex")}

    def of_step(self, step: steps.Step) -> list[Access]:
        match step:
            case steps.Match(pattern):
                return [*self.scans(pattern), *self.reads(*expressions_of(step))]
            case steps.Insert():
                return [*self.creations(step), *self.reads(*expressions_of(step))]
            case steps.Merge():
                return [*self._of_steps(step.ends), *self.of_merged_pattern(step), *self.of_actions(step)]
            case steps.Set(assignments):
                return self._of_assignments(assignments)
            case steps.Delete(targets, detach):
                return [*self.reads(*targets), *(each for target in targets for each in self._deletion(target, detach))]
            case steps.Block(plan):
                return self._of_steps(steps_of(plan))
            case steps.RunProcedure() | steps.JobRows():
                return _EVERYTHING
            case steps.Unwind(source, slot):
                self.bindings[slot] = steps.Binding(slot, source, is_unwound=True)
            case steps.Project():
                self._note_projection(step)
        return list(self.reads(*expressions_of(step)))

    def _of_steps(self, planned: Iterable[steps.Step]) -> list[Access]:
        return [access for step in planned for access in self.of_step(step)]

    def _note_projection(self, step: steps.Project) -> None:
        for slot, value in step.values.items():
            if isinstance(value, Variable) and value.name in self._subjects:
                self._subjects[slot] = self._subjects[value.name]
            elif value != Variable(slot):
                self.bindings[slot] = steps.Binding(slot, value, is_unwound=False)

    def of_merged_pattern(self, merge: steps.Merge) -> list[Access]:
        """Returns the accesses of a MERGE without those of its actions."""
        # The match comes second, so that its variables do not count as new elements.
        accesses = [*self.creations(merge.insert), *self.of_step(merge.match)]
        if (operation := self._merge_operation(merge)) is not None:
            # The first two are the creation and the scan of the element. Any others belong to subqueries.
            for place in [place for place, each in enumerate(accesses) if each.aspect == EXISTENCE][:2]:
                accesses[place] = accesses[place]._replace(operation=operation)
        return accesses

    def _merge_operation(self, merge: steps.Merge) -> Operation | None:
        is_directed = all(link.direction != "-" for link in merge.match.pattern.links)
        if merge.created_keys or not (is_directed and merges_one_element(merge)):
            return None
        (batch,), assignments = merge.insert.batches, merge.actions.assignments
        if any(owner_of(each) != Variable(batch.slots[0]) for each in assignments):
            return None
        names, actions = sorted(batch.values), [_assignment_operation(each) for each in assignments]
        form = frozenset(batch.type.labels), tuple(names), merge.on_create_count, tuple(each.form for each in actions)
        # An open graph stores the first of two equal values, such as 1 and 1.0, while a declared type converts them.
        stored = [batch.values[name][0] for name in names if self._catalog.is_open]
        return Operation(form, (*stored, *(value for each in actions for value in each.values)))

    def of_actions(self, merge: steps.Merge) -> list[Access]:
        assignments, count = merge.actions.assignments, merge.on_create_count
        return [*self._of_assignments(assignments[:count]), *self._of_assignments(assignments[count:])]

    def _of_assignments(self, assignments: Sequence[tree.Assignment]) -> list[Access]:
        accesses: list[Access] = []
        later_names: dict[Expression, frozenset[str]] = {}
        for assignment in reversed(assignments):
            names = later_names.get(owner := owner_of(assignment), frozenset())
            accesses += self.reads_of(assignment)
            accesses += [each._replace(reassigned=names) for each in self.writes_of(assignment)]
            if isinstance(assignment.target, tree.Property) and isinstance(owner, Variable):
                later_names[owner] = names | {assignment.target.name}
        return accesses

    def scans(self, pattern: steps.Pattern) -> list[Access]:
        """Returns what a pattern reads apart from its conditions."""
        labels, accesses = pattern.late_labels or {}, []
        # Such a vertex appears and disappears only together with an edge, whose scan stands for it.
        linked = {end for link in pattern.links if not link.hops or link.hops[0] for end in (link.left, link.right)}
        fixed = _fixed_properties(pattern)
        for slot, tables in pattern.vertices.items():
            if slot in pattern.given:
                accesses.append(Access(PRESENCE, self.subject(Variable(slot))))
            else:
                self._subjects[slot] = self._matched("vertex", tables, labels.get(slot), fixed.get(slot, []))
                if slot not in linked:
                    accesses.append(Access(EXISTENCE, self._subjects[slot]))
            for aspect in _tested_labels(labels.get(slot)):
                accesses.append(Access(aspect, self.subject(Variable(slot)), read_from=Variable(slot)))
        for link in pattern.links:
            edge = self._matched("edge", link.tables, labels.get(link.slot), fixed.get(link.slot, []))
            if not link.hops:
                left, right = self.subject(Variable(link.left)), self.subject(Variable(link.right))
                ends = {"->": ((left, right),), "<-": ((right, left),), "-": ((left, right), (right, left))}
                edge = self._subjects[link.slot] = replace(edge, ends=ends[link.direction])
            accesses.append(Access(EXISTENCE, edge))
        return accesses

    def _matched(
        self,
        kind: ElementKind,
        tables: Sequence[Table],
        labels: tree.Labels | None,
        properties: Sequence[tuple[str, Expression]],
    ) -> Subject:
        subject = Subject(kind, properties=tuple(properties))
        if not self._catalog.is_open:
            return replace(subject, type_names=frozenset(table.type.name for table in tables))
        if kind == "edge":
            return replace(subject, type_names=_edge_types(labels))
        return replace(subject, labels=frozenset(each.name for each in (labels and labels.plain_names) or ()))

    def creations(self, insert: steps.Insert) -> list[Access]:
        accesses = []
        for batch in insert.batches:
            is_stored = batch.turn.phase == steps.STORED_VERTICES
            for place, slot in enumerate(batch.slots):
                subject = self._subjects[slot] = replace(self._written(batch, place), is_new=not is_stored)
                accesses.append(Access(EXISTENCE, subject, is_write=not is_stored))
                accesses += [Access(PRESENCE, end) for pair in subject.ends for end in pair]
                if subject.kind == "vertex" and not self._catalog.is_open:
                    # Its key may be free only because another vertex has been deleted.
                    key = tuple(each for each in subject.properties if self.is_key(each[0], subject))
                    accesses.append(Access(PRESENCE, replace(subject, is_new=False, properties=key)))
        return accesses

    def _written(self, batch: steps.Elements, place: int) -> Subject:
        parsed = {each.name for each in batch.type.properties if each.type.name in PARSED_TYPES}
        properties = tuple((name, values[place]) for name, values in batch.values.items() if name not in parsed)
        subject = Subject(batch.type.kind, properties=properties)
        if batch.ends:
            source, target = (self.subject(Variable(slot)) for slot in batch.ends[place])
            subject = replace(subject, ends=((source, target),))
        if self._catalog.is_open and not batch.ends:
            return replace(subject, labels=frozenset(batch.type.labels))
        return replace(subject, type_names=frozenset({batch.type.name}))

    def _deletion(self, target: Expression, detach: bool) -> Iterator[Access]:
        known = self.type_of(target)
        if known.kind in ("vertex", "edge"):
            subject = self.subject(target)
        else:
            subject = replace(self._of_type(types.item_of(known)), expression=None)
        yield Access(PRESENCE, subject, is_write=True)
        if subject.kind != "edge":
            edges = Subject("edge", ends=((subject, Subject("vertex")), (Subject("vertex"), subject)))
            yield Access(PRESENCE, edges, is_write=True) if detach else Access(EXISTENCE, edges)

    def writes_of(self, assignment: tree.Assignment) -> list[Access]:
        target, subject = assignment.target, self.subject(owner_of(assignment))
        if isinstance(target, tree.Property) and target.name.startswith(LABEL):
            aspects = [Aspect("label", target.name.removeprefix(LABEL))]
        elif isinstance(target, tree.Property):
            aspects = [Aspect("property", target.name)]
        elif assignment.keeps_others and isinstance(assignment.value, tree.MapOf):
            aspects = [Aspect("property", key.text) for key in assignment.value.keys]
        else:
            aspects = [Aspect("property")]
        operation = _assignment_operation(assignment)
        return [Access(aspect, subject, True, assignment, operation=operation) for aspect in aspects]

    def reads_of(self, assignment: tree.Assignment) -> list[Access]:
        accesses = list(self.reads(owner_of(assignment), assignment.value))
        if not isinstance(assignment.target, tree.Property) and not isinstance(assignment.value, tree.MapOf):
            accesses += self._read(Aspect("property"), assignment.value)
        return accesses

    def reads(self, *expressions: Expression) -> Iterator[Access]:
        for node in (node for expression in expressions for node in expression.walk()):
            match node:
                case tree.Property(subject, name) | tree.Call("[]", (subject, tree.Constant(str(name)))):
                    yield from self._read(Aspect("property", name), subject)
                case tree.Call("[]", (_, tree.Constant())):
                    pass
                case tree.Call("properties" | "keys" | "[]", (subject, *_)):
                    yield from self._read(Aspect("property"), subject)
                case tree.Call("HAS LABEL", (subject, tree.Constant(name))):
                    yield from self._read(Aspect("label", name or None), subject)
                case tree.Call("labels", (subject,)):
                    yield from self._read(Aspect("label"), subject)
                case tree.Call("NAMES IN USE"):
                    yield from _EVERYTHING
                case tree.Comprehension(variable=variable, source=items) | tree.Reduce(variable=variable, source=items):
                    self.lists[variable] = items
                case steps.Nested(plan=plan):
                    yield from self._of_steps(steps_of(plan))

    def _read(self, aspect: Aspect, element: Expression) -> Iterator[Access]:
        if self.type_of(element).kind in ("any", "vertex", "edge"):
            subject = self.subject(element)
            is_key = aspect.kind == "property" and self.is_key(aspect.name, subject)
            yield Access(PRESENCE if is_key else aspect, subject, read_from=element)

    def is_key(self, name: str | None, subject: Subject) -> bool:
        """Says whether the property is the key of a declared vertex, which nothing can change."""
        if self._catalog.is_open or subject.kind != "vertex":
            return False
        possible = self._catalog.of_kind("vertex")
        names = subject.type_names
        return all(each.key.name == name for each in possible if names is None or each.name in names)

    def subject(self, element: Expression) -> Subject:
        if isinstance(element, Variable) and element.name in self._subjects:
            return self._subjects[element.name]
        return replace(self._of_type(self.type_of(element)), expression=element)

    def _of_type(self, known: Type) -> Subject:
        if known.kind == "vertex" or known.kind == "edge":
            return Subject(known.kind, None if self._catalog.is_open else known.names)
        return Subject()

    def type_of(self, expression: Expression) -> Type:
        match expression:
            case Variable(slot):
                return self.planning.slot_types.get(slot, types.ANY)
            case tree.Property(subject):
                return types.ANY if self.type_of(subject).kind == "any" else types.VALUE
            case tree.Call(name, arguments) if function := find_function(name):
                return types.result_of(function.gives, [self.type_of(each) for each in arguments])
            case tree.ListOf() | tree.Comprehension() | steps.Nested(kind="collect"):
                return types.list_of(types.ANY if self._may_hold_elements(expression) else types.VALUE)
        return types.ANY if self._may_hold_elements(expression) else types.VALUE

    def _may_hold_elements(self, expression: Expression) -> bool:
        if any(isinstance(node, steps.Nested) and node.kind == "collect" for node in expression.walk()):
            return True
        return any(self.type_of(Variable(slot)).holds_elements for slot in expression.variables)


def steps_of(plan: steps.Plan) -> list[steps.Step]:
    """Returns the steps in the order in which one row passes them: the parts of a UNION run one after another."""
    return [step for branch in plan.branches for step in _with_sources(branch.steps)]


def _with_sources(planned: Sequence[steps.Step]) -> Iterator[steps.Step]:
    for step in planned:
        if isinstance(step, steps.RunProcedure):
            yield from _with_sources(step.source)
        yield step


def merges_one_element(merge: steps.Merge) -> bool:
    return sum(len(batch.slots) for batch in merge.insert.batches) == 1


def _assignment_operation(assignment: tree.Assignment) -> Operation:
    name = assignment.target.name if isinstance(assignment.target, tree.Property) else None
    return Operation((name, assignment.keeps_others), (assignment.value,))


def _fixed_properties(pattern: steps.Pattern) -> Mapping[str, list[tuple[str, Expression]]]:
    """Returns, for each slot, the properties that a condition requires to equal some value."""
    found: dict[str, list[tuple[str, Expression]]] = {}
    for condition in pattern.conditions:
        if isinstance(condition, tree.Call) and condition.name == "=":
            for slot, what, value in given_values(condition):
                if what.startswith("."):
                    found.setdefault(slot, []).append((what[1:], value))
    return found


def _tested_labels(labels: tree.Labels | None) -> list[Aspect]:
    tests = [each for each in (labels.walk() if labels else ()) if isinstance(each, tree.Labels)]
    return [Aspect("label", each.name or None) for each in tests if each.test in ("name", "some")]


def _edge_types(labels: tree.Labels | None) -> frozenset[str] | None:
    tests = [each for each in (labels.walk() if labels else ()) if isinstance(each, tree.Labels)]
    if not tests or any(each.test in ("not", "some") for each in tests):
        return None
    return frozenset(each.name for each in tests if each.test == "name")
