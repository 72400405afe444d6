"""The course of a line from rim to rim, as points."""

from collections.abc import Sequence

import numpy as np

from gql.pictures.scene import Dot, Line

_POINTS = 120


def course(line: Line, dots: Sequence[Dot]) -> np.ndarray:
    source, target = dots[line.source], dots[line.target]
    start, end = np.array([source.x, source.y]), np.array([target.x, target.y])
    if source is target:
        radius = 0.4 * source.radius + 5 + line.bend
        centre = start + np.array([1, -1]) * (0.8 * source.radius + 0.7 * radius) / np.sqrt(2)
        angles = np.linspace(0.75 * np.pi, 2.75 * np.pi, _POINTS)
        points = centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        ahead = (end - start) / max(float(np.linalg.norm(end - start)), 1e-9)
        if not line.bend:
            return np.array([start + ahead * source.radius, end - ahead * target.radius])
        pull = (start + end) / 2 + 2 * line.bend * np.array([ahead[1], -ahead[0]])
        share = np.linspace(0, 1, _POINTS)[:, None]
        points = (1 - share) ** 2 * start + 2 * share * (1 - share) * pull + share**2 * end
    is_clear = np.linalg.norm(points - start, axis=1) >= source.radius
    is_clear &= np.linalg.norm(points - end, axis=1) >= target.radius
    return np.asarray(points[is_clear] if is_clear.sum() > 1 else points)


def along(points: np.ndarray, share: float) -> tuple[np.ndarray, np.ndarray]:
    """The place so far along a course, and the direction there."""
    step, rest = divmod(share * (len(points) - 1), 1)
    way = points[int(step) + 1] - points[int(step)]
    return points[int(step)] + rest * way, way / max(float(np.linalg.norm(way)), 1e-9)


def with_arrowhead(points: np.ndarray, length: float) -> tuple[np.ndarray, list[np.ndarray]]:
    """The course up to the base of an arrowhead at its end, and the corners of that."""
    tip = points[-1]
    far = np.flatnonzero(np.linalg.norm(points - tip, axis=1) >= length)
    kept = points[: far[-1] + 1 if len(far) else 1]
    way = (tip - kept[-1]) / max(float(np.linalg.norm(tip - kept[-1])), 1e-9)
    base, side = tip - way * length, np.array([-way[1], way[0]]) * length * 0.4
    return np.vstack([kept, base]), [tip, base + side, base - side]
