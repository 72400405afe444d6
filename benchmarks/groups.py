"""An algorithm for each of many small groups, against a Python loop over igraph."""

from collections.abc import Callable, Iterator
from functools import partial

import igraph
import numpy as np
from graphs import EdgeList, once_each
from measure import duration, failures, headline, once, table, verdict
from stored import database

PEOPLE, _RUNS = 10_000, 7
# A person, their friends, and every friendship among those.
_EGO_NETWORKS = """
MATCH (p:v)
CALL (p) {{
    MATCH (p)-[own:e]-(a) OPTIONAL MATCH (a)-[among:e]->(b)-[:e]-(p)
    CALL {}((p)-[own]-(a), (a)-[among]-(b)) YIELD node, result
    RETURN node.k AS member, result
}}
RETURN p.k AS ego, member, result
"""


def friendships(count: int, reach: int = 10, rewired: float = 0.2, seed: int = 1) -> EdgeList:
    """Watts and Strogatz's small world, with shuffled vertices and edges: 20 friends each, many of them mutual."""
    rng = np.random.default_rng(seed)
    sources = np.repeat(np.arange(count), reach)
    targets = (sources + np.tile(np.arange(1, reach + 1), count)) % count
    targets = np.where(rng.random(len(targets)) < rewired, rng.integers(0, count, len(targets)), targets)
    numbers, kept = rng.permutation(count), rng.permutation(np.flatnonzero(sources != targets))
    return once_each(EdgeList("small world", count, numbers[sources[kept]], numbers[targets[kept]], np.ones(len(kept))))


def _looped(graph: igraph.Graph, algorithm: Callable[[igraph.Graph], list]) -> list[list]:
    return [algorithm(graph.induced_subgraph(members)) for members in graph.neighborhood()]


def run(threads: int, wanted: str = "") -> None:
    edges = friendships(PEOPLE)
    graph = igraph.Graph(edges.vertex_count, np.column_stack([edges.sources, edges.targets]).tolist())
    contests = [("pagerank", igraph.Graph.pagerank, 5), ("core_number", igraph.Graph.coreness, None)]

    def rows() -> Iterator[list[str]]:
        with database(edges, threads=threads) as session:
            for name, algorithm, target in (each for each in contests if wanted in each[0]):
                sides = partial(session.execute, _EGO_NETWORKS.format(name)), partial(_looped, graph, algorithm)
                found = sides[0]().to_arrow().sort_by([("ego", "ascending"), ("member", "ascending")])["result"]
                expected = np.concatenate(sides[1]())
                if len(found) != len(expected) or not np.allclose(found, expected, rtol=0, atol=1e-7):
                    failures.append(f"{name} on ego networks differs from igraph")
                # In turns, so that noise strikes both alike.
                ours, theirs = np.min([list(map(once, sides)) for _ in range(_RUNS if target else 2)], axis=0)
                work = f"`{name}` on each of {PEOPLE:,} ego networks"
                headline(work, "A loop over igraph", theirs / ours)
                speed = verdict(theirs / ours, target) if target else [f"{theirs / ours:.2g}×", ""]
                yield [work, duration(ours), duration(theirs), *speed]

    table(["Work", "gql", "A loop over igraph", "Speed", "Target"], rows())
