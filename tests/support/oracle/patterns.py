"""Patterns, matched by trying every vertex and every edge."""

from collections import defaultdict
from dataclasses import dataclass, field

from support.oracle.expressions import Expression, MapOf, listed, optional, passes
from support.oracle.graph import Path
from support.oracle.values import equal


@dataclass(frozen=True)
class Label:
    name: str  # The name % stands for any label.

    def __str__(self):
        return self.name

    def accepts(self, labels, row, run):
        return bool(labels) if self.name == "%" else self.name in labels

    def names(self, row, run):
        """Returns the labels that a write gives."""
        return {self.name}


@dataclass(frozen=True)
class NotLabel:
    operand: object

    def __str__(self):
        return f"!{_nested(self.operand)}"

    def accepts(self, labels, row, run):
        return not self.operand.accepts(labels, row, run)


@dataclass(frozen=True)
class Labels:
    sign: str  # Both & and : ask for all of the operands, and | for any.
    operands: tuple

    def __str__(self):
        return listed(map(_nested, self.operands), self.sign)

    def accepts(self, labels, row, run):
        return (any if self.sign == "|" else all)(each.accepts(labels, row, run) for each in self.operands)

    def names(self, row, run):
        return {name for each in self.operands for name in each.names(row, run)}


def _nested(labels):
    return f"({labels})" if isinstance(labels, Labels) else str(labels)


@dataclass(frozen=True)
class _ElementPattern:
    name: str | None = None
    labels: object = None
    properties: MapOf = field(default_factory=MapOf)
    where: Expression | None = None

    def _inside(self, length=""):
        properties = f" {self.properties}" if self.properties.entries else ""
        return f"{self.name or ''}{optional(':', self.labels)}{length}{properties}{optional(' WHERE ', self.where)}"

    def _accepts(self, element, row, run):
        if self.labels and not self.labels.accepts(element.labels, row, run):
            return False
        wanted = self.properties.evaluate(row, run)
        if not all(equal(element.properties.get(name), value) for name, value in wanted.items()):
            return False
        return passes(self.where, self.bound(row, element), run)

    def bound(self, row, value):
        return row | {self.name: value} if self.name else row


@dataclass(frozen=True)
class VertexPattern(_ElementPattern):
    def __str__(self):
        return f"({self._inside()})"

    def extend(self, row, path, is_allowed, run):
        """Yields each way to go on from the end of the path, as a row and a path. Every part of a pattern has this."""
        vertex = path.vertices[-1]
        if row.get(self.name, vertex) is vertex and self._accepts(vertex, row, run):
            yield self.bound(row, vertex), path


@dataclass(frozen=True)
class EdgePattern(_ElementPattern):
    direction: str = "->"
    lengths: tuple | None = None  # The least and the most edges. The most is None if there is no bound.
    is_quantified: bool = False  # Whether the lengths are written as {1,2} rather than *1..2.

    def __str__(self):
        least, most = self.lengths or (None, None)
        star = f"*{least}..{optional('', most)}" if self.lengths and not self.is_quantified else ""
        braces = f"{{{least},{optional('', most)}}}" if self.lengths and self.is_quantified else ""
        return f"{'<' * (self.direction == '<-')}-[{self._inside(star)}]-{'>' * (self.direction == '->')}{braces}"

    def extend(self, row, path, is_allowed, run):
        least, most = self.lengths or (1, 1)
        pending = [path]
        for longer in pending:
            run.spend()
            edges = list(longer.edges[len(path.edges) :])
            if len(edges) >= least:
                value = edges if self.lengths else edges[0]
                if row.get(self.name, value) == value:
                    yield self.bound(row, value), longer
            if len(edges) != most:
                for edge, end in run.graph.steps_from(longer.vertices[-1], self.direction):
                    further = Path((*longer.vertices, end), (*longer.edges, edge))
                    if is_allowed(further) and self._accepts(edge, row, run):
                        pending.append(further)


def _are_distinct(items):
    return len(set(items)) == len(items)


def _is_simple(path):
    return _are_distinct(path.edges) and _are_distinct(path.vertices[1:]) and _are_distinct(path.vertices[:-1])


MODES = {
    "WALK": lambda path: True,
    "TRAIL": lambda path: _are_distinct(path.edges),
    "ACYCLIC": lambda path: _are_distinct(path.vertices),
    "SIMPLE": _is_simple,
}

# For each pair of ends, a selector keeps so many paths, or all paths of so many lengths.
SELECTORS = {
    "shortestPath": (1, None),
    "allShortestPaths": (None, 1),
    "ANY SHORTEST": (1, None),
    "ALL SHORTEST": (None, 1),
    "SHORTEST 3": (3, None),
    "SHORTEST 2 GROUPS": (None, 2),
}


@dataclass(frozen=True)
class PathPattern:
    parts: tuple  # Vertex patterns, with an edge pattern between each two.
    name: str | None = None
    mode: str | None = None
    selector: str | None = None

    def __str__(self):
        chain = listed(self.parts, "")
        if self.selector and not self.selector.isupper():
            words = [f"{self.selector}({chain})"]
        else:
            words = [self.selector, self.mode, chain]
        return listed(filter(None, [self.name and f"{self.name} =", *words]), " ")

    def matches(self, row, taken, run):
        """Returns each match as a row and a path. It uses none of the edges that other patterns have `taken`."""

        def is_allowed(path):
            return path.edges[-1] not in taken and MODES[self.mode or "TRAIL"](path)

        for part in self.parts:
            if not isinstance(given := row.get(part.name), list):
                run.present(given)
        first = self.parts[0].name
        starts = [vertex for vertex in run.graph.vertices if row.get(first, vertex) is vertex]
        run.spend(len(starts))
        found = [(row, Path((vertex,))) for vertex in starts]
        for part in self.parts:
            found = [longer for each in found for longer in part.extend(*each, is_allowed, run)]
        if self.selector:
            found = self._selected(found, run)
        return [(each | {self.name: path} if self.name else each, path) for each, path in found]

    def _selected(self, found, run):
        by_ends = defaultdict(list)
        for row, path in sorted(run.any_order(found), key=lambda each: len(each[1].edges)):
            by_ends[path.vertices[0], path.vertices[-1]].append((row, path))
        path_count, length_count = SELECTORS[self.selector]
        kept = []
        for rivals in by_ends.values():
            lengths = sorted({len(path.edges) for _, path in rivals})[:length_count]
            kept += [(row, path) for row, path in rivals[:path_count] if len(path.edges) in lengths]
        return kept

    @property
    def variables(self):
        return [each.name for each in (self, *self.parts) if each.name]
