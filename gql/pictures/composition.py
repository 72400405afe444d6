"""Puts a scene together."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gql.errors import counted
from gql.jobs.store import JobState
from gql.pictures import colors, layout
from gql.pictures.scene import Dot, Line, Scene
from gql.pictures.styles import Findings, Style, group_of, style_of
from gql.pictures.text import cells, shown

# Arrowheads on more lines than this hide the graph.
_MOST_ARROWS = 200
_CHOSEN = {
    "scores": "those with the highest scores",
    "distances": "the nearest",
    "order": "the earliest",
    "degree": "the best connected",
    "region": "the best connected and their surroundings",
}


@dataclass(frozen=True)
class Attribute:
    """Something from outside the result, with a value or None for each vertex."""

    name: str
    values: list[Any]


def compose(job: JobState, found: Findings, label: Attribute | None, color: Attribute | None) -> Scene:
    style = style_of(found)
    if color:
        style.groups = [group_of(value) for value in color.values]
        titles = colors.titles_by_leader(style.groups, found.labels) if found.names_vertices(style.groups) else {}
        style.colors, legend = colors.by_group(style.groups, titles)
        style.legend = legend + [key for key in style.legend if key.shape != "dot"]
        style.colors_say = f"Coloured by {shown(color.name)}."

    joined = found.linked | found.linked.T
    picked = np.zeros_like(joined)
    for line in style.picked:
        picked[line.source, line.target] = picked[line.target, line.source] = True
    kept = layout.thinned(joined)
    lines = [Line(source, target) for source, target in np.argwhere(np.triu(kept & ~picked)).tolist()]
    if len(lines) <= _MOST_ARROWS:
        lines = [found.pointing(line) for line in lines]
    if len(style.picked) > _MOST_ARROWS and found.meaning.kind != "paths":
        for line in style.picked:
            line.arrow, line.back_arrow, line.width = False, False, line.width / 2
    opacity = float(np.clip(7 / np.sqrt(len(lines) + 1), 0.22, 0.8)) * (0.6 if style.picked else 1)

    dots = _dots(found, style, label, color)
    groups = np.unique([group or "" for group in style.groups or [None] * found.count], return_inverse=True)[1]
    places = layout.positions(kept | picked, picked, groups, np.array([dot.radius for dot in dots]))
    for dot, (x, y), near in zip(dots, places.round(1).tolist(), joined, strict=True):
        dot.x, dot.y, dot.neighbours = x, y, np.flatnonzero(near).tolist()

    extent = _extent(job, found, int(np.triu(joined & (kept | picked)).sum()), int(np.triu(joined).sum()))
    caption = " ".join(filter(None, [extent, style.says, style.colors_say] if dots else [extent]))
    title = f"{shown(job.procedure, 60)} on {shown(job.graph, 40)}, job {job.task_id}"
    return Scene(title, caption, dots, lines + style.picked[::-1], style.legend if dots else [], round(opacity, 2))


def _dots(found: Findings, style: Style, label: Attribute | None, color: Attribute | None) -> list[Dot]:
    sketch = found.sketch
    largest = float(np.clip(300 / np.sqrt(found.count + 1), 19, 34))
    least = 0.24 if found.count > 40 else 0.36
    rows = found.per_vertex(found.rows, {}) if found.meaning.is_per_vertex else [{}] * found.count
    if found.meaning.kind in ("distances", "order"):
        blank = {found.meaning.value: "unreachable" if found.meaning.kind == "distances" else "no place"}
        rows = [row | blank if np.isnan(value) else row for row, value in zip(rows, found.amounts(), strict=True)]
    dots = []
    for vertex, name in enumerate(sketch.names[: found.count]):
        given = {each.name: each.values[vertex] for each in (label, color) if each and each.values[vertex] is not None}
        radius = round(largest * (least + (1 - least) * float(style.sizes[vertex])), 1)
        details = cells(given) + cells(rows[vertex], ["id"])
        dots.append(
            Dot(shown(name), found.labels[vertex], radius, style.colors[vertex], details, vertex in style.ringed)
        )
    return dots


def _extent(job: JobState, found: Findings, drawn_links: int, links: int) -> str:
    size = f"{counted(job.vertices, 'vertex', 'vertices')} and {counted(job.edges, 'edge')}"
    text = f"{size}."
    if found.count < job.vertices:
        rule = found.meaning.kind if found.sketch.chosen_by == "result" else found.sketch.chosen_by
        which = _CHOSEN.get(rule, "vertices that the result names")
        if found.sketch.chosen_by == "result" and not _all_in_result(found):
            which += ", and some neighbours"
        text = f"Cut to {found.count:,} of {size}: {which}."
    if drawn_links < links:
        text += f" Of the {links:,} links among them, {drawn_links:,} are drawn."
    return text


def _all_in_result(found: Findings) -> bool:
    if found.meaning.is_per_vertex and found.meaning.value:
        return not np.isnan(found.amounts()).any()
    # All rows count, also those that are not drawn because `limit` left out another of their vertices.
    named = {vertex for row in found.sketch.row_vertices for vertex in row}
    return named.issuperset(range(found.count))
