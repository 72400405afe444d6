"""Where the vertices go, and which edges of a dense graph are worth drawing."""

import numpy as np
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree, shortest_path

from gql.pictures.scene import HEIGHT, MOST_LABELS, WIDTH

_MOST_EDGES = 1200
_ROUNDS = 150
_MARGIN = 45
_LONGEST_EDGE = 240
_LABEL_HEIGHT = 14


def thinned(joined: np.ndarray) -> np.ndarray:
    """Of a symmetric matrix with too many edges, those whose ends share the most neighbours, for each vertex.

    That keeps clusters visible, and a spanning forest keeps together what was connected.
    """
    if joined.sum() <= 2 * _MOST_EDGES:
        return joined
    likeness = np.where(joined, _likeness(joined), -1)
    ranks = np.argsort(np.argsort(-likeness, axis=1, kind="stable"), axis=1)
    ranks = np.minimum(ranks, ranks.T)
    forest = minimum_spanning_tree(np.where(joined, 2 - likeness, 0)).toarray() > 0
    return np.asarray(joined & (ranks < np.sort(ranks[joined])[2 * _MOST_EDGES]) | forest | forest.T)


def positions(
    joined: np.ndarray, picked: np.ndarray, groups: np.ndarray, radii: np.ndarray, *, evenly: bool = False
) -> np.ndarray:
    """Stress majorization: distances in the picture follow those in the graph. The same input gives the same places.

    Edges between groups, and those that are picked out, are given more room; or, `evenly`, all the same.
    """
    count = len(joined)
    if count < 2:
        return np.tile([WIDTH / 2, HEIGHT / 2], (count, 1))
    lengths = (1.0 if evenly else 1.6 - _likeness(joined)) * np.where(groups[:, None] == groups, 1, 1.7)
    if picked.sum() < joined.sum() / 4:
        lengths = np.where(picked, 2.2, lengths)
    graph = np.where(joined & ~np.eye(count, dtype=bool), lengths, 0)
    distances, (part_count, parts) = shortest_path(graph, directed=False), connected_components(graph, directed=False)
    members = sorted((np.flatnonzero(parts == part) for part in range(part_count)), key=len, reverse=True)
    points = np.zeros((count, 2))
    for own, placed in zip(members, _packed([_relaxed(distances[np.ix_(own, own)]) for own in members]), strict=True):
        points[own] = placed
    # A dot and the label under it take the room of one larger dot, a little lower.
    extra = np.where(np.arange(count) < MOST_LABELS, _LABEL_HEIGHT / 2, 0)
    return np.asarray(_parted(_fitted(points), radii + extra) - np.outer(extra, (0, 1)))


def _likeness(joined: np.ndarray) -> np.ndarray:
    """The Jaccard index of each two neighbourhoods."""
    near = (joined | np.eye(len(joined), dtype=bool)).astype(float)
    shared, sizes = near @ near, near.sum(axis=1)
    return np.asarray(shared / (sizes[:, None] + sizes - shared))


def _gaps(points: np.ndarray) -> np.ndarray:
    x, y = points.T
    return np.asarray(np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 + 1e-12))


def _relaxed(distances: np.ndarray) -> np.ndarray:
    """One connected part, lying along the x axis."""
    count = len(distances)
    if count == 1:
        return np.zeros((1, 2))
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-0.5 * centring @ distances**2 @ centring)
    points = vectors[:, -2:] * np.sqrt(np.abs(values[-2:])) + np.random.default_rng(0).normal(0, 0.05, (count, 2))
    weights = 1 / (distances + np.eye(count)) ** 2 - np.eye(count)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / count)
    for _ in range(_ROUNDS):
        pulls = weights * distances / _gaps(points)
        points = inverse @ (pulls.sum(axis=1)[:, None] * points - pulls @ points)
    return np.asarray(points @ np.linalg.svd(points, full_matrices=False)[2].T)


def _packed(parts: list[np.ndarray]) -> list[np.ndarray]:
    """In rows, as wide as suits the picture's shape best."""
    sizes = [np.ptp(part, axis=0) + 0.7 for part in parts]

    def corners(width: float) -> np.ndarray:
        x = y = bottom = 0.0
        found = []
        for size in sizes:
            if x and x + size[0] > width:
                x, y = 0, bottom
            found.append((x, y))
            x, bottom = x + size[0], max(bottom, y + size[1])
        return np.array(found)

    widths = np.geomspace(max(size[0] for size in sizes), sum(size[0] for size in sizes) + 1, 30)
    best = min(map(corners, widths), key=lambda each: ((each + sizes).max(axis=0) / (WIDTH, HEIGHT)).max())
    return [part - part.min(axis=0) + corner for part, corner in zip(parts, best, strict=True)]


def _fitted(points: np.ndarray) -> np.ndarray:
    scales = (np.array([WIDTH, HEIGHT]) - 2 * _MARGIN) / np.maximum(np.ptp(points, axis=0), 1e-9)
    scales = np.minimum(np.minimum(scales, 1.6 * scales.min()), _LONGEST_EDGE)
    return np.asarray((points - (points.min(axis=0) + points.max(axis=0)) / 2) * scales + (WIDTH / 2, HEIGHT / 2))


def _parted(points: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """With overlapping dots pushed apart."""
    wanted = radii[:, None] + radii + 5
    np.fill_diagonal(wanted, 0)
    for _ in range(_ROUNDS):
        gaps = _gaps(points)
        if (wanted - gaps).max() < 1:
            break
        pushes = np.maximum(wanted - gaps, 0) / gaps * 0.4
        points = points + pushes.sum(axis=1)[:, None] * points - pushes @ points
        points = np.clip(points, _MARGIN - 10, np.array([WIDTH, HEIGHT]) - _MARGIN + 10)
    return points
