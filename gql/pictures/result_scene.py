"""Puts the vertices and edges of a result into a scene."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from gql.errors import UnknownNameError, counted, suggestion
from gql.pictures import colors, layout
from gql.pictures.scene import EDGE_COLOR, Dot, Key, Line, Scene
from gql.pictures.sketch import MOST_VERTICES
from gql.pictures.styles import group_of
from gql.pictures.text import cells, shown
from gql.results.elements import Elements
from gql.values import ordering

# Up to so many, every vertex has its label; and up to so many lines, every line has its own.
_FEW_VERTICES, _FEW_LINES = 60, 80
_MOST_LINES, _MOST_DETAILS, _LONGEST_LABEL = 1200, 12, 28
# Between the lines that join the same two vertices, and across all of them.
_GAP, _WIDEST_BUNDLE = 30, 160

_Element = dict[str, Any]


def scene_of(
    elements: Elements,
    label: str | None = None,
    color: str | None = None,
    edge_label: str | None = None,
    limit: int = MOST_VERTICES,
) -> Scene:
    vertices = elements.vertices(limit)
    inside = np.flatnonzero(elements.ends.max(axis=1, initial=0) < len(vertices))
    drawn = _thinned(inside, elements.ends)
    edges = elements.edges(drawn)
    for name, owners, what in ((label, vertices, "vertex"), (color, vertices, "vertex"), (edge_label, edges, "edge")):
        _require_property(name, owners, what)

    # The best connected come first, and so get labels where not all can.
    order = np.argsort(-np.bincount(elements.ends[inside].ravel(), minlength=len(vertices)), kind="stable")
    vertices, ends = [vertices[each] for each in order], order.argsort()[elements.ends[drawn]]
    lines, line_keys = _lines(edges, ends.tolist(), edge_label)
    is_small = len(vertices) <= _FEW_VERTICES
    if not is_small or len(lines) > _FEW_LINES:
        for line in lines:
            line.label, line.width, line.bend = "", 0.6 if len(lines) > 200 else 1.2, line.bend / 3
    groups = [group_of(each["properties"].get(color)) if color else _type_of(each) for each in vertices]
    shades, legend = colors.by_group(groups)
    dots = _dots(vertices, shades, label)
    _lay_out(dots, lines)

    says = [_extent(elements, len(vertices), len(inside), len(drawn))]
    says += [f"Coloured by {shown(color)}."] if color else []
    says += [f"Edges show their {shown(edge_label)}."] if edge_label and any(line.label for line in lines) else []
    opacity = round(float(np.clip(12 / np.sqrt(len(lines) + 1), 0.4, 0.9)), 2)
    return Scene("Query result", " ".join(says), dots, lines, legend + line_keys, opacity, is_small)


def _thinned(edges: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Of too many edges, the first few of each vertex, so that none looks isolated."""
    if len(edges) <= _MOST_LINES:
        return edges
    ranks = ordering.occurrences(ends[edges].ravel()).reshape(-1, 2).min(axis=1)
    return edges[np.sort(np.argsort(ranks, kind="stable")[:_MOST_LINES])]


def _require_property(name: str | None, elements: Sequence[_Element], what: str) -> None:
    known = {key for each in elements for key in each["properties"]}
    if name is not None and elements and name not in known:
        hint = suggestion(name, known) or "; return the vertices too, not just their edges" * (
            what == "vertex" and not known
        )
        raise UnknownNameError(f"no {what} in the picture has a property {name}{hint}")


def _type_of(vertex: _Element) -> str:
    return shown(":".join(vertex["labels"]) or "no label" if "labels" in vertex else vertex["type"])


def _dots(vertices: Sequence[_Element], shades: Sequence[str], label: str | None) -> list[Dot]:
    radius = round(float(np.clip(95 / np.sqrt(len(vertices) + 1), 6, 20)), 1)
    has_one_type = len({each["type"] for each in vertices}) == 1
    dots = []
    for vertex, shade in zip(vertices, shades, strict=True):
        usual = vertex["id"].removeprefix(f"{vertex['type']}:") if has_one_type else vertex["id"]
        text = shown(vertex["properties"].get(label, usual), _LONGEST_LABEL)
        details = [f"labels: {_type_of(vertex)}"] * ("labels" in vertex) + cells(vertex["properties"])
        dots.append(Dot(shown(vertex["id"]), text, radius, shade, _some(details)))
    return dots


def _some(details: list[str]) -> list[str]:
    return details if len(details) <= _MOST_DETAILS else [*details[:_MOST_DETAILS], "…"]


def _lines(edges: Sequence[_Element], ends: Sequence[list[int]], name: str | None) -> tuple[list[Line], list[Key]]:
    """Edges that would look the same share a line."""
    ranked = [each for each, _ in Counter(edge["type"] for edge in edges).most_common()]
    shades = dict(zip(ranked, colors.LINES, strict=False)) if len(ranked) > 1 else {}
    legend = [Key("line", shades.get(each, EDGE_COLOR), shown(each)) for each in ranked[: len(colors.LINES)]]
    legend += [Key("line", EDGE_COLOR, f"{len(ranked) - len(legend)} more")] * (len(ranked) > len(legend))

    alike: dict[tuple[int, int, str, str], list[_Element]] = {}
    for edge, (source, target) in zip(edges, ends, strict=True):
        text = shown(edge["type"], _LONGEST_LABEL)
        if name in edge["properties"]:
            value = shown(edge["properties"][name], _LONGEST_LABEL)
            text = f"{text} {value}"
        alike.setdefault((source, target, edge["type"], text), []).append(edge)
    bundles: dict[frozenset[int], list[Line]] = {}
    for (source, target, type_name, text), own in alike.items():
        details = _some(
            [", ".join([shown(type_name), *cells(each["properties"])]) for each in own[: _MOST_DETAILS + 1]]
        )
        label = text if len(own) == 1 else f"{text} ×{len(own):,}"
        line = Line(source, target, True, color=shades.get(type_name), width=1.6, details=details, label=label)
        bundles.setdefault(frozenset((source, target)), []).append(line)
    for bundle in bundles.values():
        _fan_out(bundle)
    return [line for bundle in bundles.values() for line in bundle], legend


def _fan_out(bundle: list[Line]) -> None:
    gap = min(_GAP, _WIDEST_BUNDLE / len(bundle))
    for place, line in enumerate(bundle):
        if line.source == line.target:
            line.bend = round(4 + place * gap / 2, 1)
        else:
            line.bend = round((place - (len(bundle) - 1) / 2) * gap * (1 if line.source < line.target else -1), 1)


def _lay_out(dots: list[Dot], lines: Sequence[Line]) -> None:
    joined = np.zeros((len(dots), len(dots)), bool)
    for line in lines:
        joined[line.source, line.target] = joined[line.target, line.source] = True
    # A label on a line needs some length to lie on.
    has_labels = any(line.label for line in lines)
    radii = np.array([dot.radius for dot in dots]) * (2 if has_labels else 1)
    places = layout.positions(joined, np.zeros_like(joined), np.zeros(len(dots)), radii, evenly=has_labels)
    for dot, (x, y), near in zip(dots, places.round(1).tolist(), joined, strict=True):
        dot.x, dot.y, dot.neighbours = x, y, np.flatnonzero(near).tolist()


def _extent(elements: Elements, vertices: int, inside: int, drawn: int) -> str:
    size = f"{counted(elements.vertex_count, 'vertex', 'vertices')} and {counted(elements.edge_count, 'edge')}"
    if vertices == elements.vertex_count:
        return f"{size}." if drawn == inside else f"{size}, cut to {drawn:,} edges: the first of each vertex."
    among = counted(inside, "edge") if drawn == inside else f"{drawn:,} of the {inside:,} edges"
    return f"Cut to {vertices:,} of {size}: the vertices of the first rows, and {among} among them."
