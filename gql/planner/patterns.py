"""Plans a MATCH: which tables each element can come from, and the conditions on them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, combinations
from typing import Any

from gql.errors import DataTypeError, LimitError, ParseError, UnsupportedError
from gql.planner import differences, steps, strictness, types
from gql.planner.conditions import DISTINCT_EDGES, conjuncts, has_subquery, is_random, substituted
from gql.planner.expressions import checked, typed
from gql.planner.labels import as_condition, check_labels, tables_for, verdict
from gql.planner.scope import Bound, Scope
from gql.planner.steps import EACH_EDGE, EACH_VERTEX, Link, Pattern
from gql.planner.types import Type
from gql.storage.schema.catalog import Catalog, ElementKind, Table
from gql.syntax import tree
from gql.syntax.tree import Call, Expression, Variable

MAX_HOPS = 1000


def plan_match(clause: tree.Match, scope: Scope) -> steps.Match:
    """Declares the new variables in `scope`."""
    planner = _PatternPlanner(scope)
    for path in clause.paths:
        planner.add(path)
    return steps.Match(planner.finish(clause.where), clause.optional, offset=clause.offset)


def written_properties(element: tree.Element, scope: Scope) -> list[tuple[tree.Name, Expression]]:
    written = element.properties
    if isinstance(written, tree.Parameter):
        values = scope.planning.parameter_value(written)
        scope.planning.parameters.setdefault(written.name, written.offset)
        if not isinstance(values, dict):
            raise DataTypeError(f"${written.name} must be a map of properties", written.offset)
        at = written.offset
        return [(tree.Name(key, offset=at), tree.Constant(value, offset=at)) for key, value in values.items()]
    return list(zip(written.keys, written.values, strict=True)) if written else []


class _PatternPlanner:
    def __init__(self, scope: Scope) -> None:
        self._scope, self._catalog = scope, scope.planning.catalog
        self._earlier = {bound.slot for bound in (*scope.variables.values(), *scope.imported.values())}
        self._pattern, self._labels = Pattern(), dict[str, tree.Labels | None]()
        self._is_late = scope.planning.has_written
        self._selected: set[str] = set()
        # The conditions of WHERE that a search obeys at each step.
        self._obeyed: list[Expression] = []
        # Their conditions are checked last, when every variable of the clause is known.
        self._elements: list[tuple[tree.Element, Bound]] = []

    def add(self, path: tree.Path) -> None:
        if path.shortest and len(path.edges) != 1:
            raise UnsupportedError("a shortest path is written as one edge between two vertices", path.offset)
        slots = [self._vertex(vertex) for vertex in path.vertices]
        links = [self._link(edge, path, *slots[place : place + 2]) for place, edge in enumerate(path.edges)]
        self._pattern.links += links
        if path.mode == "acyclic":
            self._pattern.conditions += _unequal_vertices(slots, links)
        # A single link obeys the mode by itself, so its path need not be put together.
        is_restricted = path.mode in ("acyclic", "simple") and len(links) > 1
        if path.variable or is_restricted:
            slot = self._declared(tree.Element(path.variable), types.PATH)
            self._pattern.paths[slot] = slots[0], links
            self._pattern.conditions += [Call(f"IS {path.mode.upper()}", (Variable(slot),))] * is_restricted

    def finish(self, where: Expression | None) -> Pattern:
        pattern, per_edge = self._pattern, {}
        for element, bound in self._elements:
            if isinstance(element, tree.Edge) and bound.type.kind == "list":
                per_edge[bound.slot] = self._conditions_of_each_edge(element, bound)
            else:
                pattern.conditions += self._conditions(element, bound)
        if where is not None:
            condition, of_type = typed(where, self._scope)
            strictness.check_condition(where, of_type, self._scope)
            pattern.conditions += conjuncts(condition)
        pattern.links = [
            replace(link, conditions=(*per_edge[link.slot], *self._quantified(link))) if link.hops else link
            for link in pattern.links
        ]
        self._watch_shortest_paths()
        planning = self._scope.planning
        if self._is_late:
            pattern.late_labels = self._labels
        else:
            was_possible = all(pattern.vertices.values()) and all(link.tables for link in pattern.links)
            _narrow(pattern, self._labels)
            if was_possible and not all(pattern.vertices.values()):
                planning.warnings.append("a pattern can never match: no edge type runs that way between its types")
            planning.vertices |= {slot: own for slot, own in pattern.vertices.items() if slot not in pattern.given}
        for one, other in combinations([link for link in pattern.links if link.mode != "walk"], 2):
            may_share = self._is_late and _may_be_alike(self._labels[one.slot], self._labels[other.slot])
            if may_share or set(one.tables) & set(other.tables):
                pattern.conditions.append(Call(DISTINCT_EDGES, (Variable(one.slot), Variable(other.slot))))
        planning.links.update((link.slot, link) for link in pattern.links)
        tables = (*pattern.vertices.values(), *(link.tables for link in pattern.links))
        planning.tables.update(table.id for own in tables for table in own)
        return pattern

    def _watch_shortest_paths(self) -> None:
        """After a selector, WHERE only filters in Neo4j too, so just `shortestPath` and `allShortestPaths` differ."""
        pattern = self._pattern
        for link in pattern.links:
            if link.shortest and link.slot not in self._selected:
                pattern.conditions = [
                    part
                    for each in pattern.conditions
                    for part in ([each] if each in self._obeyed else differences.watching_shortest(each, link, pattern))
                ]

    def _labelled(self, element: tree.Element, kind: ElementKind) -> Type:
        if element.labels:
            check_labels(element.labels, kind, self._scope.planning)
        if element.labels is None or self._is_late:
            return Type(kind)
        allowed = (each for each in self._catalog.of_kind(kind) if verdict(element.labels, each) is not False)
        return Type(kind, frozenset(each.name for each in allowed))

    def _tables(self, of_type: Type) -> tuple[Table, ...]:
        kind: Any = of_type.kind
        tables = () if self._is_late else tables_for(None, kind, self._catalog)
        return tuple(each for each in tables if of_type.names is None or each.type.name in of_type.names)

    def _declared(self, element: tree.Element, of_type: Type) -> str:
        variable = element.variable
        return self._scope.declare(variable, of_type) if variable else self._scope.planning.new_slot()

    def _vertex(self, element: tree.Element) -> str:
        own, pattern = self._labelled(element, "vertex"), self._pattern
        tables = self._tables(own)
        if element.variable and self._scope.find(element.variable.text):
            bound = self._scope.read(element.variable.text, element.offset)
            if not bound.type.may_be("vertex"):
                raise DataTypeError(f"{element.variable.text} is not a vertex", element.variable.offset)
            slot, known = bound.slot, Type("vertex", bound.type.names)
            tables = tuple(each for each in pattern.vertices.get(slot, self._tables(known)) if each in tables)
            own = known if own.names is None else own
            if slot in self._earlier:
                pattern.given.add(slot)
        else:
            slot = self._declared(element, own)
        pattern.vertices[slot] = tables
        both = tuple(filter(None, (self._labels.get(slot), element.labels)))
        self._labels[slot] = tree.Labels("all", operands=both) if both[1:] else next(iter(both), None)
        self._elements.append((element, Bound(slot, own)))
        return slot

    def _link(self, edge: tree.Edge, path: tree.Path, left: str, right: str) -> Link:
        own = self._labelled(edge, "edge")
        hops = edge.hops or ((1, 1) if path.shortest else None)
        if hops and path.shortest and hops[0] > 1:
            raise UnsupportedError("the least length of a shortest path must be 0 or 1", edge.offset)
        if hops and not path.shortest and max(hops[0], hops[1] or 0) > MAX_HOPS:
            raise LimitError(f"a variable-length pattern may be at most {MAX_HOPS} edges long", edge.offset)
        if hops and hops[1] is None and path.mode == "walk" and not path.selector:
            raise ParseError("a WALK has no end in a cycle; give it a bound or a selector", edge.offset)
        of_type = types.list_of(own) if hops else own
        if edge.variable and (bound := self._scope.find(edge.variable.text)):
            if bound.slot not in self._earlier:
                raise ParseError(f"the edge {edge.variable.text} stands twice in one MATCH", edge.variable.offset)
            if not bound.type.may_be(of_type.kind):
                wanted = "a list of edges" if hops else "an edge"
                raise DataTypeError(f"{edge.variable.text} is not {wanted}", edge.variable.offset)
            self._scope.planning.read(bound.slot)
            slot = self._scope.planning.new_slot()
            self._pattern.conditions.append(Call("=", (Variable(slot), Variable(bound.slot)), offset=edge.offset))
        else:
            slot = self._declared(edge, of_type)
        self._elements.append((edge, Bound(slot, of_type)))
        self._labels[slot] = edge.labels
        shortest, selector = path.shortest, path.selector
        if selector:
            self._selected.add(slot)
            # Only a walk can go back along the edge that it came by.
            if hops and selector.count == 1 and hops[0] <= 1 and (path.mode, edge.direction) != ("walk", "-"):
                shortest, selector = "all" if selector.by_length else "one", None
        return Link(slot, left, right, edge.direction, self._tables(own), hops, shortest, (), path.mode, selector)

    def _conditions(self, element: tree.Element, bound: Bound) -> list[Expression]:
        if element.properties is None and element.where is None:
            return []
        name = element.variable.text if element.variable else bound.slot
        scope = replace(self._scope, variables=self._scope.variables | {name: bound})
        written: list[Expression] = [
            Call("=", (tree.Property(Variable(name), key.text, offset=key.offset), value), offset=value.offset)
            for key, value in written_properties(element, scope)
        ]
        return [part for each in (*written, element.where) if each for part in conjuncts(checked(each, scope))]

    def _conditions_of_each_edge(self, edge: tree.Edge, bound: Bound) -> list[Expression]:
        conditions = self._conditions(edge, Bound(EACH_EDGE, types.item_of(bound.type)))
        if any(each.variables - self._earlier - {EACH_EDGE} for each in conditions):
            message = (
                "a condition inside a variable-length edge can use only that edge and variables of earlier clauses"
            )
            raise UnsupportedError(message, edge.offset)
        return conditions

    def _quantified(self, link: Link) -> Iterator[Expression]:
        """What `all` and `none` over a path ask of each of its steps. A shortest path must know it while searching."""
        if link.slot in self._selected:  # WHERE comes after a selector
            return
        lists: dict[Expression, str] = {Variable(link.slot): EACH_EDGE}
        whole: list[Expression] = [Variable(link.slot)]
        for slot, (_, links) in self._pattern.paths.items():
            if link in links:
                lists[Call("relationships", (Variable(slot),))] = EACH_EDGE
                lists[Call("nodes", (Variable(slot),))] = EACH_VERTEX
                whole += [Call("relationships", (Variable(slot),))] * (len(links) == 1)
        for condition in list(self._pattern.conditions):
            match condition:
                case Call("all" | "none", (tree.Comprehension(variable, source, None, test),)) if source in lists:
                    if not (has_subquery(test) or is_random(test)) and test.variables <= self._earlier | {variable}:
                        test = substituted(test, {variable: Variable(lists[source])})
                        yield from conjuncts(test) if condition.name == "all" else [Call("NOT", (test,))]
                        self._obeyed.append(condition)
                        if source in whole:  # nothing is left to check, so the path need not be read
                            self._pattern.conditions.remove(condition)


def _unequal_vertices(slots: list[str], links: list[Link]) -> Iterator[Expression]:
    """Yields `a <> b` for the vertices of an acyclic path where that can spare the search for a cycle."""
    least = [0, *accumulate(link.hops[0] if link.hops else 1 for link in links)]
    for first, last in combinations(range(len(slots)), 2):
        is_telling = last - first == len(links) or slots[first] == slots[last]
        is_telling |= last - first == 1 and links[first].hops is not None
        if is_telling and least[first] < least[last]:
            yield Call("<>", (Variable(slots[first]), Variable(slots[last])))


def with_tables(pattern: Pattern, catalog: Catalog) -> Pattern:
    """One whose tables were left for later, with those that the catalog has."""
    labels = pattern.late_labels or {}
    bound = pattern.copy()
    bound.vertices = {slot: tables_for(labels[slot], "vertex", catalog) for slot in pattern.vertices}
    bound.links = [replace(link, tables=tables_for(labels[link.slot], "edge", catalog)) for link in pattern.links]
    _narrow(bound, labels)
    return bound


def _may_be_alike(one: tree.Labels | None, other: tree.Labels | None) -> bool:
    return not (one and other and one.test == other.test == "name" and one != other)


def _narrow(pattern: Pattern, labels: dict[str, tree.Labels | None]) -> None:
    """Drop the tables that do not fit their neighbours in the pattern, and test the labels that a table leaves open."""
    vertices, links, before = pattern.vertices, pattern.links, None
    while vertices != before:
        before = dict(vertices)
        for place, link in enumerate(links):
            if link.hops is None:
                ways = orientations(link, vertices)
                links[place] = replace(link, tables=tuple(dict.fromkeys(table for table, _ in ways)))
                for end, slot in enumerate((link.left, link.right)):
                    reached = {table.ends[end ^ backward] for table, backward in ways}
                    vertices[slot] = tuple(each for each in vertices[slot] if each in reached)
    for slot, tables in vertices.items():
        if (own := labels[slot]) and any(verdict(own, table.type) is None for table in tables):
            pattern.conditions += conjuncts(as_condition(own, Variable(slot)))


def orientations(link: Link, vertices: dict[str, tuple[Table, ...]]) -> list[tuple[Table, bool]]:
    """The ways in which a single edge can fit a link: its table, and whether it runs from right to left."""
    ways = [(table, backward) for table in link.tables for backward in directions(link)]
    return [
        (table, backward)
        for table, backward in ways
        if table.ends[backward] in vertices[link.left] and table.ends[not backward] in vertices[link.right]
    ]


def directions(link: Link) -> tuple[bool, ...]:
    return {"->": (False,), "<-": (True,), "-": (False, True)}[link.direction]
