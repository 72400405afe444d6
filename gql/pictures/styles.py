"""How each kind of result shows: in the size and colour of vertices, and in the edges that are picked out."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import counted
from gql.pictures import colors
from gql.pictures.colors import ACCENT, MUTED, SECOND_ACCENT
from gql.pictures.scene import Key, Line
from gql.pictures.sketch import Sketch
from gql.pictures.text import cells, shown
from gql.values import columns, convert
from gql.values.columns import whole

_MOST_ROWS_IN_CAPTION = 16
_LONGEST_LABEL = 28


class Findings:
    """A job's result, as far as it concerns the vertices that are drawn.

    Those are the first of the sketch, one for each of `labels`. Where that is None, a vertex is labelled by its name.
    """

    def __init__(self, sketch: Sketch, table: pa.Table, labels: list[Any]) -> None:
        count, has_one_type = len(labels), len(set(sketch.types)) == 1
        usual = [name[len(sketch.types[0]) + 1 :] if has_one_type else name for name in sketch.names]
        self.labels = [shown(usual[i] if own is None else own, _LONGEST_LABEL) for i, own in enumerate(labels)]
        self.sketch, self.meaning, self.table, self.count = sketch, sketch.meaning, table, count
        self.linked = sketch.linked[:count, :count]
        inside = [place for place, each in enumerate(sketch.row_vertices) if each[0] < count]
        if self.meaning.kind in ("pairs", "triangles"):
            inside = [place for place in inside if max(sketch.row_vertices[place]) < count]
        self.row_vertices = [sketch.row_vertices[place] for place in inside]
        self.part = table.take(np.array([sketch.rows[place] for place in inside], np.int64))
        self.rows = rows_of(self.part)

    def per_vertex(self, values: Any, blank: Any = None) -> list[Any]:
        """From a value for each row. A vertex takes that of the first row that names it."""
        found: dict[int, Any] = {}
        for vertices, value in zip(self.row_vertices, values, strict=True):
            for vertex in vertices:
                found.setdefault(vertex, value)
        return [found.get(vertex, blank) for vertex in range(self.count)]

    def amounts(self) -> np.ndarray:
        return np.array(self.per_vertex(self.meaning.numbers(self.part), np.nan), float)

    def named(self) -> np.ndarray:
        return np.array(self.per_vertex([True] * len(self.rows), False), bool)

    def names_vertices(self, groups: list[str | None]) -> bool:
        prefixes = tuple(f"{shown(each)}:" for each in set(self.sketch.types))
        return all(group.startswith(prefixes) for group in groups if group is not None)

    def degree_sizes(self) -> np.ndarray:
        return 0.55 * _shares(np.array(self.sketch.degrees[: self.count], float))

    def pointing(self, line: Line) -> Line:
        """With the arrows of the edges between its ends."""
        line.arrow = self.sketch.directed and bool(self.linked[line.source, line.target])
        line.back_arrow = self.sketch.directed and bool(self.linked[line.target, line.source])
        return line

    def share_of_rows(self, one: str, several: str = "") -> str:
        total = counted(len(self.table), one, several)
        return total if len(self.rows) == len(self.table) else f"{len(self.rows):,} of {total}"


@dataclass
class Style:
    # From 0 to 1.
    sizes: np.ndarray
    colors: list[str]
    legend: list[Key]
    # For the caption: what sizes and lines mean, and what colours mean.
    says: str
    colors_say: str = ""
    groups: list[str | None] | None = None
    ringed: set[int] = field(default_factory=set)
    picked: list[Line] = field(default_factory=list)


def style_of(found: Findings) -> Style:
    return _STYLES[found.meaning.kind](found)


def rows_of(table: pa.Table) -> list[dict[str, Any]]:
    values = [convert.to_python(whole(column)) for column in table.columns]
    return [dict(zip(table.column_names, row, strict=True)) for row in zip(*values, strict=True)]


def group_of(value: Any) -> str | None:
    """Of overlapping communities, the first."""
    value = next(iter(value), None) if isinstance(value, list) else value
    return None if value is None else shown(value)


def _shares(values: np.ndarray) -> np.ndarray:
    """A dot's area grows with its value."""
    known = values[~np.isnan(values)] / 2  # halved, so that no difference overflows
    if not len(known) or known.min() == known.max():
        return np.where(np.isnan(values), 0, 0.35)
    return np.asarray(np.nan_to_num((values / 2 - known.min()) / (known.max() - known.min())) ** 0.6)


def _value_name(found: Findings, usual: str) -> str:
    return usual if found.meaning.value == "result" else shown(found.meaning.value, 30)


def _scores(found: Findings) -> Style:
    values, name = found.amounts(), _value_name(found, "score")
    shades, legend = colors.by_amount(values, name, f"no {name}", darkest_least=False)
    return Style(_shares(values), shades, legend, f"Sized by {name}.")


def _distances(found: Findings) -> Style:
    values, is_order = found.amounts(), found.meaning.kind == "order"
    name = _value_name(found, "place" if is_order else "distance")
    shades, legend = colors.by_amount(values, name, "no place" if is_order else "unreachable", darkest_least=True)
    starts = values == (np.nanmin(values, initial=np.inf) if is_order else 0)
    sizes = np.where(starts, 0.8, 0.45 * _shares(-values) + 0.08 * ~np.isnan(values))
    says = f"The {'earlier' if is_order else 'nearer'}, the larger."
    return Style(sizes, shades, legend, says, ringed=set(np.flatnonzero(starts).tolist()))


def _groups(found: Findings) -> Style:
    column = whole(found.table[found.meaning.value])
    groups = found.per_vertex([group_of(row[found.meaning.value or ""]) for row in found.rows])
    if pa.types.is_nested(column.type):
        shades, legend = colors.by_group(groups)
        return Style(found.degree_sizes(), shades, legend, "Sized by degree.", "Coloured by first label.", groups)
    values, counts = pc.value_counts(column.drop_null()).flatten()
    drawn = pc.is_in(columns.unshared(values), columns.unshared(whole(found.part[found.meaning.value])))
    titles = colors.titles_by_leader(groups, found.labels) if found.names_vertices(groups) else {}
    for value, count in zip(convert.to_python(values.filter(drawn)), counts.filter(drawn).to_pylist(), strict=True):
        titles[shown(value)] = f"{titles.get(shown(value), shown(value))} ({count:,})"
    shades, legend = colors.by_group(groups, titles)
    colors_say = f"Coloured by group; the result has {counted(len(values), 'group')}."
    return Style(found.degree_sizes(), shades, legend, "Sized by degree.", colors_say, groups)


def _members(found: Findings) -> Style:
    meaning = found.meaning
    inside = ~np.isnan(found.amounts()) if meaning.value else found.named()
    total = int((~np.isnan(meaning.numbers(found.table))).sum()) if meaning.value else len(found.table)
    legend = [Key("dot", ACCENT, "found")] + [Key("dot", MUTED, "other vertices")] * (not inside.all())
    return _picking(found, inside, ACCENT, legend, f"The job found {counted(total, 'vertex', 'vertices')}.")


def _vectors(found: Findings) -> Style:
    vectors = [row[found.meaning.value or ""] or [] for row in found.rows]
    if len({len(each) for each in vectors}) != 1 or not vectors[0]:
        return _table(found)
    points = np.clip(np.nan_to_num(np.array(vectors, float)), -1e100, 1e100)
    points -= points.mean(axis=0)
    along = points @ np.linalg.svd(points, full_matrices=False)[2][0]
    shades, _ = colors.by_amount(np.array(found.per_vertex(along, np.nan)), "", "", darkest_least=False)
    return Style(found.degree_sizes(), shades, [], "Sized by degree.", "Shaded along the vectors' principal axis.")


def _table(found: Findings) -> Style:
    table, types = found.table, [shown(each) for each in found.sketch.types[: found.count]]
    says = f"The result is a table of {counted(len(table), 'row')}."
    if len(table) == 1:
        says = f"{'; '.join(cells(rows_of(table)[0]))}."
    elif table.num_columns == 2 and 0 < len(table) <= _MOST_ROWS_IN_CAPTION:
        pairs = (": ".join(shown(value, 30) for value in row.values()) for row in rows_of(table))
        says = f"{' and '.join(map(shown, table.column_names))}: {', '.join(pairs)}."
    shades, legend = colors.by_group(types)
    return Style(found.degree_sizes(), shades, legend, f"{says} Sized by degree.")


def _picking(found: Findings, inside: np.ndarray, color: str, legend: list[Key], says: str) -> Style:
    sizes = np.where(inside, 0.25 + 0.6 * found.degree_sizes(), 0.25 * found.degree_sizes())
    return Style(sizes, [color if each else MUTED for each in inside], legend, says)


def _pick(found: Findings, steps: list[Line], *, arrows: bool) -> list[Line]:
    """One line for two vertices, which looks like the first step between them."""
    lines: dict[frozenset[int], Line] = {}
    for step in steps:
        source, target = step.source, step.target
        if max(source, target) < found.count and (source != target or found.linked[source, source]):
            line = lines.setdefault(frozenset((source, target)), step)
            line.dashed = not (found.linked[source, target] or found.linked[target, source])
            line.arrow |= arrows and line.source == source
            line.back_arrow |= arrows and line.source != source
            if line is not step and len(line.details) < 8:
                line.details += step.details
    return list(lines.values())


def _pairs(found: Findings) -> Style:
    meaning = found.meaning
    widths = 1.2 + 3.5 * _shares(meaning.numbers(found.part)) if meaning.value else np.full(len(found.rows), 2.2)
    flag = next((each.name for each in found.table.schema if pa.types.is_boolean(each.type)), "")
    steps = [
        Line(source, target, color=SECOND_ACCENT if row.get(flag) else ACCENT, width=float(width), details=cells(row))
        for (source, target), row, width in zip(found.row_vertices, found.rows, widths, strict=True)
    ]
    picked = _pick(found, steps, arrows=found.sketch.directed)
    for line in picked:  # a pair points its own way, as a flow does, but only where an edge runs that way too
        if found.linked[line.source, line.target]:
            line.back_arrow &= bool(found.linked[line.target, line.source])
        else:
            found.pointing(line)
    legend = [Key("line", ACCENT, "pair, joined by an edge")] * any(not line.dashed for line in picked)
    legend += [Key("dashes", ACCENT, "pair without an edge")] * any(line.dashed for line in picked)
    legend += [Key("line", SECOND_ACCENT, shown(flag, 30))] * bool(flag)
    wider = f"; the greater the {_value_name(found, 'result')}, the wider" if meaning.value and picked else ""
    style = _picking(found, found.named(), colors.PLAIN, legend, f"Picked out: {found.share_of_rows('pair')}{wider}.")
    style.picked = picked
    return style


def _triangles(found: Findings) -> Style:
    steps = [Line(a, b, color=ACCENT, width=1.8) for each in found.row_vertices for a, b in pairwise([*each, each[0]])]
    legend = [Key("line", ACCENT, "side of a triangle")]
    style = _picking(found, found.named(), colors.PLAIN, legend, f"Picked out: {found.share_of_rows('triangle')}.")
    style.picked = [found.pointing(line) for line in _pick(found, steps, arrows=False)]
    return style


def _paths(found: Findings) -> Style:
    steps = [
        Line(a, b, color=SECOND_ACCENT if place else ACCENT, width=2 if place else 4, details=cells(row, ["edges"]))
        for place, (path, row) in enumerate(zip(found.row_vertices, found.rows, strict=True))
        for a, b in pairwise(path)
    ]
    legend = [Key("line", ACCENT, "first path"), Key("line", SECOND_ACCENT, "other paths")][: len(found.rows)]
    says = f"Picked out: {found.share_of_rows('path')}"
    style = _picking(found, found.named(), SECOND_ACCENT, legend, f"{says}.")
    style.picked = _pick(found, steps, arrows=True)
    if not found.rows:
        return style
    first, path = found.rows[0], found.row_vertices[0]
    has_end = len(path) == len(first["path"])
    style.colors = [ACCENT if vertex in path else color for vertex, color in enumerate(style.colors)]
    style.ringed = {path[0], path[-1]} if has_end else {path[0]}
    if facts := cells({name: first[name] for name in ("hops", "cost") if name in first}):
        style.says = f"{says} ({'the first with ' if len(found.table) > 1 else ''}{', '.join(facts)})."
    if not has_end or max(path) >= found.count:
        style.says += " Only its start is drawn."
    return style


def _sets(found: Findings) -> Style:
    titles = [f"set {place + 1}" for place in range(len(found.rows))]
    own_colors, legend = colors.by_group(titles)
    steps = []
    for vertices, color in zip(found.row_vertices, own_colors, strict=True):
        own = np.array([vertex for vertex in vertices if vertex < found.count])
        within = own[np.argwhere(found.linked[np.ix_(own, own)])]
        if len(within) <= 4 * len(own):  # in a dense set, the vertices' colour says enough
            steps += [Line(a, b, color=color, width=2.4) for a, b in within.tolist()]
    says = f"Picked out: {found.share_of_rows('set')} of vertices, the largest first."
    style = _picking(found, found.named(), MUTED, legend, says)
    style.colors, style.picked = found.per_vertex(own_colors, MUTED), _pick(found, steps, arrows=found.sketch.directed)
    return style


_STYLES: dict[str, Callable[[Findings], Style]] = {
    "scores": _scores,
    "distances": _distances,
    "order": _distances,
    "groups": _groups,
    "members": _members,
    "vectors": _vectors,
    "pairs": _pairs,
    "triangles": _triangles,
    "paths": _paths,
    "sets": _sets,
    "table": _table,
}
