"""Where the labels of an image go."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gql.pictures.curves import along, course
from gql.pictures.scene import FAINT_INK, HEIGHT, INK, MOST_LABELS, WIDTH, Dot, Line, Scene

_ALONG = (0.5, 0.4, 0.6, 0.3, 0.7, 0.22, 0.78)
# Covering one point of a line is as bad as covering so much area of a label or a dot.
_LINE_COST = 10
_ARROW_ROOM, _LEAST_SIZE = 28, 8

# Of a text in a size.
Width = Callable[[str, float], float]


class Label(NamedTuple):
    text: str
    x: float
    y: float
    size: float
    color: str = INK
    angle: float = 0.0
    is_on_line: bool = False


class _Room:
    """The boxes that are taken, each as its centre and half its extent."""

    def __init__(self, dots: list[Dot]) -> None:
        self._boxes = np.array([(dot.x, dot.y, 0.85 * dot.radius, 0.85 * dot.radius) for dot in dots])

    def overlap(self, boxes: np.ndarray) -> float:
        own, taken = boxes[:, None], self._boxes
        low = np.maximum(own[..., :2] - own[..., 2:], taken[:, :2] - taken[:, 2:])
        high = np.minimum(own[..., :2] + own[..., 2:], taken[:, :2] + taken[:, 2:])
        return float((high - low).clip(0).prod(axis=-1).sum())

    def take(self, boxes: np.ndarray) -> None:
        self._boxes = np.vstack([self._boxes, boxes])


def placed_labels(scene: Scene, width: Width) -> Iterator[Label]:
    size = 11 if len(scene.dots) > 40 else 15
    if not scene.labels_all:
        yield from _where_there_is_room(scene.dots, size, width)
        return
    room, courses = _Room(scene.dots), [course(line, scene.dots) for line in scene.lines]
    on_lines = np.array([along(each, share)[0] for each in courses for share in np.linspace(0, 0.999, 40)])
    for dot in scene.dots:
        yield _beside(dot, size, width(dot.label, size) / 2 + 2, room, on_lines.reshape(-1, 2))
    for line, points in zip(scene.lines, courses, strict=True):
        if line.label:
            yield _on_line(line, points, 10 if len(scene.lines) > 30 else 13, width, room)


def _where_there_is_room(dots: list[Dot], size: float, width: Width) -> Iterator[Label]:
    """Under their dots."""
    taken: list[tuple[float, float, float]] = []
    for dot in dots:
        half = width(dot.label, size) / 2 + 3
        x, y = min(max(dot.x, half), WIDTH - half), dot.y + dot.radius + 3 + size * 0.55
        if len(taken) == MOST_LABELS or any(abs(x - a) < half + b and abs(y - c) < 1.3 * size for a, b, c in taken):
            continue
        taken.append((x, half, y))
        yield Label(dot.label, x, y, size)


def _beside(dot: Dot, size: float, half: float, room: _Room, on_lines: np.ndarray) -> Label:
    """On the side where it covers the least, and for a tie under the dot."""
    across, down = dot.radius + 3 + half, dot.radius + 3 + size * 0.55
    corner = 0.3 * dot.radius
    steps = [(0, down), (0, -down), (across, 0), (-across, 0)]
    steps += [(x * (across - corner), y * (down - corner)) for y in (1, -1) for x in (1, -1)]
    boxes = np.array([(dot.x + x, dot.y + y, half, 0.6 * size) for x, y in steps])
    boxes[:, :2] = boxes[:, :2].clip(boxes[:, 2:], np.array([WIDTH, HEIGHT]) - boxes[:, 2:])

    def cost(box: np.ndarray) -> float:
        return room.overlap(box[None]) + _LINE_COST * int((np.abs(on_lines - box[:2]) < box[2:]).all(axis=1).sum())

    best = min(boxes, key=cost)
    room.take(best)
    return Label(dot.label, best[0], best[1], size)


def _on_line(line: Line, points: np.ndarray, size: float, width: Width, room: _Room) -> Label:
    """It lies along the line, as near the middle as there is room. A loop's stands outside it."""
    if line.source != line.target:  # smaller, rather than over the arrowhead
        length = float(np.linalg.norm(points[-1] - points[0])) - _ARROW_ROOM
        size = min(size, max(_LEAST_SIZE, size * length / width(line.label, size)))
    half = width(line.label, size) / 2

    def placed(share: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        centre, way = along(points, share)
        if line.source == line.target:
            centre = centre + np.array([way[1], -way[0]]) * 0.7 * size
        steps = np.linspace(-half, half, int(2 * half / size) + 2)[:, None]
        return centre, way, np.column_stack([centre + steps * way, np.full((len(steps), 2), 0.6 * size)])

    centre, way, boxes = min(map(placed, _ALONG), key=lambda each: room.overlap(each[2]))
    room.take(boxes)
    angle = (90 - np.degrees(np.arctan2(way[1], way[0]))) % 180 - 90  # never upside down
    return Label(
        line.label, centre[0], centre[1], size, line.color or FAINT_INK, float(angle), line.source != line.target
    )
