"""Draws the patterns of MATCH."""

from dataclasses import replace

from support.oracle.drawing import expressions
from support.oracle.drawing.basics import Held
from support.oracle.expressions import MapOf
from support.oracle.patterns import MODES, SELECTORS, EdgePattern, Label, Labels, NotLabel, PathPattern, VertexPattern

_LENGTHS = [(0, 1), (0, 2), (1, 2), (1, 2), (1, 3), (2, 2), (2, 3), (1, 4), (2, 4), (3, 5), (1, None), (0, None)]
# Each pair of letters is an edge. The planner closes such shapes by intersection, or sums their vertices out.
_SHAPES = ["ab bc ca", "ab bc cd da", "ab ac ad", "ab bc ca cd", "ab bc cd de", "ab ab bc"]


def labels(draw, kind):
    further = [label for declared in draw.graph.types.values() for label in declared.labels if kind == "VERTEX"]

    def plain():
        return Label(draw.one(*draw.type_names(kind), *further))

    forms = {
        plain: 12,
        lambda: Labels("|", (plain(), plain())): 2,
        lambda: NotLabel(plain()): 1,
        lambda: Labels(draw.one("&", ":"), (plain(), plain())): kind == "VERTEX" and draw.graph.is_open,
        lambda: Labels("&", (Labels("|", (plain(), plain())), NotLabel(plain()))): 0.5,
        lambda: Label("%"): 0.3,
    }
    return draw.weighted(forms)()


def _narrowed(draw, scope, part, kind):
    """Returns the part of a pattern with labels and conditions, and what its variable holds."""
    if draw.chance(0.45):
        part = replace(part, labels=labels(draw, kind.upper()))
    held = Held(kind, part.labels.name if isinstance(part.labels, Label) else None)
    if draw.chance(0.15):
        name = draw.one(*draw.property_names(held))
        part = replace(part, properties=MapOf(((name, expressions.sought(draw, scope, name)),)))
    if part.name and draw.chance(0.06):
        part = replace(part, where=expressions.condition(draw, scope.adding({part.name: held}), has_subqueries=False))
    return part, held


class _Chains:
    """Draws the chains of one MATCH, and notes the variables that they bind."""

    def __init__(self, draw, scope, is_named=True):
        self._draw, self._scope, self._is_named = draw, scope, is_named
        self.bound = {}

    def vertex(self, reuse):
        draw, known = self._draw, self._scope.adding(self.bound).of_kind("vertex")
        if known and draw.chance(reuse):
            return VertexPattern(draw.one(*known).name, labels(draw, "VERTEX") if draw.chance(0.1) else None)
        name = draw.name("v") if self._is_named and draw.chance(0.88) else None
        return self._bind(*_narrowed(draw, self._scope, VertexPattern(name), "vertex"))

    def edge(self, lengths):
        draw = self._draw
        name = draw.name("e") if self._is_named and draw.chance(0.55) else None
        bare = EdgePattern(name, direction=draw.one("->", "->", "<-", "-"), lengths=lengths)
        part, held = _narrowed(draw, self._scope, bare, "edge")
        if lengths:
            part, held = replace(part, is_quantified=draw.chance(0.3)), Held("edges")
        return self._bind(part, held)

    def chain(self, edge_count, variable_share, reuse=0.8):
        parts = [self.vertex(reuse)]
        for _ in range(edge_count):
            lengths = self._draw.one(*_LENGTHS) if self._draw.chance(variable_share) else None
            parts += [self.edge(lengths), self.vertex(0.2)]
        return PathPattern(tuple(parts))

    def named(self, path, share):
        if not self._draw.chance(share):
            return path
        return self._bind(replace(path, name=self._draw.name("p")), Held("path"))

    def _bind(self, part, held):
        if part.name:
            self.bound[part.name] = held
        return part


def usual(draw, scope, variable_share=0.2):
    """Returns the patterns of one MATCH, and the variables that they bind."""
    chains = _Chains(draw, scope)
    paths = draw.several(
        lambda: chains.named(chains.chain(draw.one(0, 0, 1, 1, 1, 2), variable_share), 0.1), 1, 1, 1, 2
    )
    return paths, chains.bound


def with_mode(draw, scope, is_optional):
    """Returns one pattern with a path mode or a selector, and the variables that it binds."""
    chains = _Chains(draw, scope)
    selector = draw.one(*SELECTORS) if draw.chance(0.6) else None
    is_function = bool(selector) and not selector.isupper()
    mode = None if is_function else draw.one(*MODES, *[None] * bool(selector))
    lengths = [each for each in _LENGTHS if (each[1] or mode != "WALK") and (each[0] < 2 or not is_function)]
    parts = [chains.vertex(0.7), chains.edge(draw.one(*lengths)), chains.vertex(0.25)]
    if not is_function and not (selector and is_optional) and draw.chance(0.3):
        parts += [chains.edge(draw.one(None, (0, 1), (1, 2))), chains.vertex(0.25)]
    return (chains.named(PathPattern(tuple(parts), mode=mode, selector=selector), 0.6),), chains.bound


def shape(draw):
    """Returns many single edges that make a cycle, a star or a chain, and their vertices."""
    edges = draw.one(*_SHAPES).split()
    names = {letter: draw.name("v") for letter in sorted(set("".join(edges)))}
    paths = tuple(
        PathPattern(
            (
                VertexPattern(names[left]),
                EdgePattern(labels=draw.one(None, Label("R")), direction=draw.one("->", "-", "-")),
                VertexPattern(names[right]),
            )
        )
        for left, right in edges
    )
    return paths, dict.fromkeys(names.values(), Held("vertex"))


def test(draw, scope):
    """Returns a pattern that can stand as a condition, since it binds nothing."""
    return _Chains(draw, scope, is_named=False).chain(draw.one(1, 1, 2), variable_share=0.3, reuse=1)
