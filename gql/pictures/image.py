"""A scene as PNG or SVG, drawn by Matplotlib. One unit of the scene is one point."""

import io
import textwrap
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib import font_manager, patheffects, style
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from wcwidth import wcswidth

from gql.pictures.curves import course, with_arrowhead
from gql.pictures.labels import placed_labels
from gql.pictures.scene import EDGE_COLOR, FAINT_INK, HEIGHT, INK, WIDTH, Dot, Key, Scene

_MARGIN, _LINE_HEIGHT, _TEXT_SIZE = 28, 21, 14
_PIXELS_PER_POINT = 1.5
_FONT = "DejaVu Sans"  # comes with Matplotlib
_SETTINGS = {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "gql"}
# Matplotlib's settings are shared by all threads.
_lock = threading.Lock()


def image(scene: Scene, file_format: str) -> tuple[bytes, str]:
    """Also returns the characters that no installed font has."""
    texts = [scene.title, scene.caption, *(key.text for key in scene.legend)]
    texts += [*(dot.label for dot in scene.dots), *(line.label for line in scene.lines)]
    with _lock, style.context("default"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        fonts, lacking = _fonts("".join(texts))
        settings: Any = _SETTINGS | {"font.family": [*fonts, "sans-serif"]}
        with matplotlib.rc_context(settings):
            file = io.BytesIO()
            metadata = {"Title": scene.title, "Description": scene.caption}
            undated = {"Date": None} if file_format == "svg" else {}
            _figure(scene).savefig(file, format=file_format, dpi=72 * _PIXELS_PER_POINT, metadata=metadata | undated)
    return file.getvalue(), lacking


def _fonts(text: str) -> tuple[list[str], str]:
    """Families that cover the text between them, and the characters that none covers."""

    def uncovered(characters: set[str], file: Any) -> set[str]:
        font = font_manager.get_font(file)
        return {character for character in characters if not font.get_char_index(ord(character))}

    families, lacking = [_FONT], uncovered(set(text), font_manager.findfont(_FONT))
    upright = [each for each in font_manager.fontManager.ttflist if each.style == "normal" and each.weight == 400]
    for font in sorted(upright, key=lambda each: ("Sans" not in each.name, not each.name.endswith(" SC"), each.name)):
        if not lacking:
            break
        try:
            rest = lacking if font.name.startswith("Last Resort") else uncovered(lacking, font.fname)
        except (OSError, RuntimeError):  # removed since Matplotlib listed it, or not scalable
            continue
        if rest != lacking:
            families, lacking = [*families, font.name], rest
    return families, "".join(sorted(lacking))


def _width(text: str, size: float) -> float:
    """An estimate, since an SVG's reader may have other fonts."""
    return (max(wcswidth(text), len(text)) + 0.2 * sum(map(str.isupper, text))) * size * 0.58


def _figure(scene: Scene) -> Figure:
    columns = int((WIDTH - 2 * _MARGIN) * len(scene.caption) / _width(scene.caption, _TEXT_SIZE * 0.95))
    caption, keys = textwrap.wrap(scene.caption, columns), list(_placed_keys(scene.legend))
    top = -(_MARGIN + 28 + _LINE_HEIGHT * len(caption))
    bottom = max((y for _, _, y in keys), default=HEIGHT - _MARGIN) + _MARGIN
    figure = Figure(figsize=(WIDTH / 72, (bottom - top) / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(bottom, top))
    axes.set_axis_off()
    axes.text(_MARGIN, top + _MARGIN + 14, scene.title, size=21, weight="bold", color=INK)
    for place, text in enumerate(caption):
        axes.text(_MARGIN, top + _MARGIN + 40 + _LINE_HEIGHT * place, text, size=_TEXT_SIZE, color=FAINT_INK)
    for key, x, y in keys:
        if key.shape == "dot":
            axes.add_patch(Circle((x + 13, y), 7, facecolor=key.color))
        else:
            axes.plot([x, x + 20], [y, y], color=key.color, lw=2.5, ls="-" if key.shape == "line" else (0, (2, 1)))
        axes.text(x + 26, y, _key_text(key), size=13, color=INK, va="center_baseline")
    if scene.dots:
        _draw_lines(axes, scene)
        _draw_dots(axes, scene.dots)
        _draw_labels(axes, scene)
    return figure


def _key_text(key: Key) -> str:
    return key.text if len(key.text) <= 50 else f"{key.text[:36]}…{key.text[-13:]}"


def _placed_keys(legend: list[Key]) -> Iterator[tuple[Key, float, float]]:
    x, y = float(_MARGIN), HEIGHT + 14.0
    for key in legend:
        width = _width(_key_text(key), 13) + 40
        if x + width > WIDTH:
            x, y = _MARGIN, y + _LINE_HEIGHT + 2
        yield key, x, y
        x += width


def _draw_lines(axes: Axes, scene: Scene) -> None:
    segments, looks, heads, head_colors = [], [], [], []
    for line in scene.lines:
        color = to_rgba(line.color or EDGE_COLOR, 0.9 if line.color else scene.edge_opacity)
        points = course(line, scene.dots)
        for has_arrow in (line.back_arrow, line.arrow):
            points = points[::-1]
            if has_arrow:
                points, head = with_arrowhead(points, 7 + 2.2 * line.width)
                heads.append(head)
                head_colors.append(color)
        segments.append(points)
        looks.append((color, line.width, (0, (3, 2)) if line.dashed else "solid"))
    if segments:
        colors, widths, dashes = map(list, zip(*looks, strict=True))
        axes.add_collection(LineCollection(segments, colors=colors, linewidths=widths, linestyles=dashes, zorder=1))
    axes.add_collection(PolyCollection(heads, facecolors=head_colors, linewidths=0, zorder=1))


def _draw_dots(axes: Axes, dots: list[Dot]) -> None:
    axes.scatter(
        [dot.x for dot in dots],
        [dot.y for dot in dots],
        s=[(2 * dot.radius) ** 2 for dot in dots],
        c=[dot.color for dot in dots],
        edgecolors=[INK if dot.ringed else "white" for dot in dots],
        linewidths=[2.5 if dot.ringed else 1 for dot in dots],
        zorder=2,
    )


def _draw_labels(axes: Axes, scene: Scene) -> None:
    for label in placed_labels(scene, _width):
        place: dict[str, Any] = {"size": label.size, "ha": "center", "va": "center_baseline", "rotation": label.angle}
        place["rotation_mode"] = "anchor"
        # The halo is a text of its own, since an effect would turn the label into outlines in an SVG.
        halo = [patheffects.Stroke(linewidth=3, foreground="white", alpha=0.85)]
        if label.is_on_line:
            gap = {"boxstyle": "square,pad=0.1", "facecolor": "white", "linewidth": 0, "alpha": 0.9}
            axes.text(label.x, label.y, label.text, color=label.color, bbox=gap, zorder=1.5, **place)
        elif label.text.strip():
            axes.text(label.x, label.y, label.text, color="white", path_effects=halo, zorder=3, **place)
            axes.text(label.x, label.y, label.text, color=label.color, zorder=4, **place)
