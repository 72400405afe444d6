"""Finds how the items of one SET depend on each other, within a row and from row to row."""

from collections.abc import Iterator, Sequence

from gql.planner import steps
from gql.planner.conflicts import ConflictFinder, has_key, may_be_same
from gql.planner.effects import Access, Aspect, Effects, owner_of
from gql.planner.scope import Scope
from gql.syntax import tree
from gql.syntax.tree import Expression

# These only pick from what they are given, so SET cannot change which elements they give.
_SELECTORS = ("startnode", "endnode", "nodes", "relationships", "head", "last", "tail")


class SetAnalysis:
    def __init__(self, assignments: list[tree.Assignment], scope: Scope) -> None:
        self._assignments, self._effects = assignments, Effects(scope)
        self._writes = [self._effects.writes_of(each) for each in assignments]
        self._reads = [self._effects.reads_of(each) for each in assignments]

    def dependent_groups(self) -> list[steps.Dependent]:
        groups = {place: steps.Dependent([place], []) for place in range(len(self._assignments))}
        for hazard in dict.fromkeys(self._hazards()):
            involved = (*hazard.writers, *(place for place, _ in hazard.readers))
            parts = {groups[place].places[0]: groups[place] for place in involved}.values()
            places = sorted(place for part in parts for place in part.places)
            joined = steps.Dependent(places, [hazard, *(each for part in parts for each in part.hazards)])
            groups.update(dict.fromkeys(places, joined))
        return [group for place, group in groups.items() if place == group.places[0]]

    def _hazards(self) -> Iterator[steps.Hazard]:
        """Yields one for each property or label that is named, and one for all the properties that are not."""
        writes, reads = _by_aspect(self._writes), _by_aspect(self._reads)
        for aspect in dict.fromkeys([*writes, *reads]):
            covering = dict.fromkeys([aspect, Aspect(aspect.kind)])
            if writers := [each for key in covering for each in writes.get(key, [])]:
                readers = (
                    (place, self._elements(read))
                    for key in covering
                    for place, read in reads.get(key, [])
                    if any(may_be_same(read.subject, write.subject) for _, write in writers)
                )
                yield steps.Hazard(tuple(sorted({place for place, _ in writers})), tuple(dict.fromkeys(readers)))

    def conflicts(self) -> list[steps.Conflict]:
        """Covers the reads that hazards cannot: of elements that only computing a value finds, and to find a target."""
        reads = [read for of_item in self._reads for read in of_item if self._elements(read) is None]
        reads += self._effects.reads(*map(owner_of, self._assignments))
        if not reads:
            return []
        writes = [write for of_item in self._writes for write in of_item]
        finder = ConflictFinder(self._effects, writes)
        finder.add(reads, writes)
        finder.add(writes, reads)
        return finder.conflicts()

    def stale_reads(self, places: range) -> Iterator[steps.StaleRead]:
        """Yields the reads of what an earlier map or label item wrote, which Neo4j would see and gql does not."""
        writes: list[Access] = []
        for place in places:
            for write, read in ((write, read) for write in writes for read in self._reads[place]):
                if write.aspect.overlaps(read.aspect) and may_be_same(write.subject, read.subject):
                    name = read.aspect.name or write.aspect.name
                    what = f"the {read.aspect.kind} {name}" if name else f"a {read.aspect.kind}"
                    warning = (
                        f"an item of this SET reads {what} as it was before the SET, not as an earlier item left it;"
                        " to read the new value, as Neo4j does, start a second SET"
                    )
                    yield steps.StaleRead(place, self._tests_for_staleness(write, read), warning)
            if not isinstance(self._assignments[place].target, tree.Property):
                writes += self._writes[place]
            else:
                writes += [each for each in self._writes[place] if each.aspect.kind == "label"]

    def _tests_for_staleness(self, write: Access, read: Access) -> tuple[Expression, ...]:
        assert write.assignment is not None
        tests: list[Expression] = []
        owner, value = owner_of(write.assignment), write.assignment.value
        if read.read_from is not None and read.read_from != owner and self._is_fixed(read.read_from):
            tests.append(tree.Call("=", (owner, read.read_from)))
        elif read.read_from != owner and read.subject.labels and write.aspect.kind != "label":
            tests += [tree.Call("HAS LABEL", (owner, tree.Constant(each))) for each in sorted(read.subject.labels)]
        if write.assignment.keeps_others and write.aspect.name is None and read.aspect.name is not None:
            tests.append(has_key(value, read.aspect.name))
        return tuple(tests)

    def _elements(self, read: Access) -> Expression | None:
        """Returns an expression for the elements read, perhaps in lists, if they can be found beforehand."""
        elements = read.read_from
        while isinstance(elements, tree.Variable) and elements.name in self._effects.lists:
            elements = self._effects.lists[elements.name]
        return elements if elements is not None and self._is_fixed(elements) else None

    def _is_fixed(self, subject: Expression) -> bool:
        """Says whether a row has the same elements in it before and after any SET."""
        match subject:
            case tree.Variable(slot):
                return slot in self._effects.incoming
            case tree.Property(inner) | tree.Call("[]", (inner, tree.Constant() | tree.Parameter())):
                return self._is_fixed(inner)
            case tree.Call("[]", (inner, index)):
                return self._is_fixed(inner) and index.variables <= self._effects.incoming and _is_plain(index)
            case tree.Call(name, (inner,)) if name in _SELECTORS:
                return self._is_fixed(inner)
            case tree.ListOf(items) | tree.Call("coalesce", items):
                return all(map(self._is_fixed, items))
        return False


def _by_aspect(accesses: Sequence[Sequence[Access]]) -> dict[Aspect, list[tuple[int, Access]]]:
    """Groups the accesses of all items, each with the place of its item."""
    groups: dict[Aspect, list[tuple[int, Access]]] = {}
    for place, of_item in enumerate(accesses):
        for access in of_item:
            groups.setdefault(access.aspect, []).append((place, access))
    return groups


def _is_plain(index: Expression) -> bool:
    """Says whether it is only arithmetic on variables and literals."""
    return all(
        node.name in ("+", "-", "*", "/", "%")
        if isinstance(node, tree.Call)
        else isinstance(node, tree.Variable | tree.Constant | tree.Parameter)
        for node in index.walk()
    )
