"""Seeded graphs for the benchmarks."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class EdgeList:
    name: str
    vertex_count: int
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray


def rmat(scale: int, edge_factor: int = 16, seed: int = 1) -> EdgeList:
    """Graph500's R-MAT, without loops, repeated edges or isolated vertices, and with shuffled vertices and edges."""
    rng = np.random.default_rng(seed)
    count = edge_factor << scale
    sources, targets = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for _ in range(scale):
        draw = rng.random(count, np.float32)
        sources = sources << 1 | (draw >= 0.76)
        targets = targets << 1 | ((draw >= 0.57) & (draw < 0.76) | (draw >= 0.95))
    pairs = np.sort((sources << 32 | targets)[sources != targets])
    pairs = rng.permutation(pairs[np.diff(pairs, prepend=-1) != 0])
    sources, targets = pairs >> 32, pairs & 0xFFFFFFFF
    used = np.zeros(1 << scale, bool)
    used[sources] = used[targets] = True
    numbers = np.zeros(1 << scale, np.int64)
    numbers[used] = rng.permutation(int(used.sum()))
    return EdgeList(f"R-MAT {scale}", int(used.sum()), numbers[sources], numbers[targets], _weights(rng, len(pairs)))


def grid(side: int, seed: int = 1) -> EdgeList:
    """Like a road map: a square grid that lacks a tenth of its streets, each of the others running both ways."""
    rng = np.random.default_rng(seed)
    cells = np.arange(side * side).reshape(side, side)
    ends = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    other_ends = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    kept = rng.random(len(ends)) >= 0.1
    ends, other_ends, weights = ends[kept], other_ends[kept], _weights(rng, int(kept.sum()))
    sources, targets = np.concatenate([ends, other_ends]), np.concatenate([other_ends, ends])
    return EdgeList(f"grid {side}", side * side, sources, targets, np.tile(weights, 2))


def planted(count: int, size: int, degree: int, mixing: float, seed: int = 1) -> EdgeList:
    """Groups of one size, with shuffled vertices. The share `mixing` of the edges leads anywhere."""
    rng = np.random.default_rng(seed)
    sources = np.repeat(np.arange(count), degree // 2)
    near = sources - sources % size + (sources + rng.integers(1, size, len(sources))) % size
    anywhere = (sources + rng.integers(1, count, len(sources))) % count
    targets, numbers = np.where(rng.random(len(sources)) < mixing, anywhere, near), rng.permutation(count)
    return EdgeList(f"planted {count:,}", count, numbers[sources], numbers[targets], _weights(rng, len(sources)))


def _weights(rng: np.random.Generator, count: int) -> np.ndarray:
    return rng.integers(1, 256, count).astype(np.float64)


def once_each(edges: EdgeList) -> EdgeList:
    """For undirected algorithms: one edge for each linked pair."""
    pairs = np.minimum(edges.sources, edges.targets) << 32 | np.maximum(edges.sources, edges.targets)
    return only(edges, np.sort(np.unique(pairs, return_index=True)[1]))


def only(edges: EdgeList, kept: np.ndarray) -> EdgeList:
    return replace(edges, sources=edges.sources[kept], targets=edges.targets[kept], weights=edges.weights[kept])


def busiest(edges: EdgeList) -> int:
    """A source from which most of the graph can be reached."""
    return int(np.bincount(edges.sources).argmax())
