"""Kernels against the peers', on a graph that each side already holds in memory."""

import re
import statistics
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import cache

import networkit as nk
import numpy as np
from contests import CONTESTS, Contest, build
from graphs import EdgeList, busiest, grid, once_each, rmat
from kuzu_peer import Kuzu
from measure import best_time, duration, failures, headline, points, table, verdict
from stored import subgraph_maker

from gql.graph.control import Control
from gql.procedures.registry import find_built_in

# A peer this much slower than the best on the small graph of a kind is spared the large one.
_HOPELESS = 4


class Field:
    """One graph, in every library that is asked for it."""

    def __init__(self, edges: EdgeList, threads: int, stack: ExitStack) -> None:
        nk.setNumberOfThreads(threads)
        self.edges = cache(lambda directed: edges if directed else once_each(edges))
        self.kuzu = cache(lambda directed: stack.enter_context(closing(Kuzu(self.edges(directed), threads))))
        self.source = busiest(edges)
        self.built = cache(self._built)

    def _built(self, library: str, directed: bool, weighted: bool):
        edges = self.edges(directed)
        return best_time(lambda: build(library, edges, directed=directed, weighted=weighted))

    def peer_times(self, contest: Contest, ours, skipped=()) -> dict[str, float]:
        """Each peer's answer is checked against ours."""
        times, edges = {}, self.edges(contest.directed)
        for name, peer in contest.peers.items():
            if name not in skipped:
                graph = self.built(name, contest.directed, contest.weighted)[1]
                times[name], found = best_time(peer.run, lambda graph=graph: (graph, self.source))
                require((peer.agrees or contest.agrees)(ours, peer.read(found), edges), contest, name, edges)
        return times


def require(agreed: bool, contest: Contest, peer: str, edges: EdgeList) -> None:
    if not agreed:
        failures.append(f"`{contest.procedure}` failed its check against {peer} on {edges.name}.")
        print(failures[-1], flush=True)


def _ours(contest: Contest, field: Field, threads: int):
    procedure = find_built_in(contest.procedure)
    make = subgraph_maker(field.edges(contest.directed), directed=contest.directed, weighted=contest.weighted)
    arguments = dict(contest.arguments)
    if contest.has_source:
        name = procedure.parameters[0].name
        arguments[name] = np.array([field.source], np.uint32) if name == "sources" else field.source
    with Control(threads).active():
        seconds, found = best_time(procedure.run, lambda: (make(), arguments), least_runs=3)
    return seconds, contest.read(found)


def _rows(threads: int, wanted: str) -> Iterator[list[str]]:
    linear, quadratic = ([each for each in CONTESTS if each.quadratic == own] for own in (False, True))
    rounds = [
        (lambda: rmat(16), linear),
        (lambda: rmat(19, 20), linear),
        (lambda: grid(150), linear),
        (lambda: grid(1000), linear + [each for each in quadratic if each.procedure == "jaccard_index"]),
        (lambda: rmat(12), quadratic),
        (lambda: grid(64), quadratic),
    ]
    hopeless: dict[str, set[str]] = {}
    for place, (make, contests) in enumerate(rounds):
        edges, is_large = make(), place in (1, 3)
        with ExitStack() as stack:
            field = Field(edges, threads, stack)
            for contest in (each for each in contests if re.search(wanted, f"{each.procedure} {edges.name}")):
                skipped = hopeless.get(contest.procedure, set()) if is_large else set()
                seconds, ours = _ours(contest, field, threads)
                times = field.peer_times(contest, ours, skipped)
                if contest.kuzu and "Kuzu" not in skipped:
                    times["Kuzu"], theirs = field.kuzu(contest.directed).function(*contest.kuzu[:2])
                    require(contest.kuzu[2](ours, theirs, field.edges(contest.directed)), contest, "Kuzu", edges)
                best = min(times, key=times.get)
                hopeless[contest.procedure] = {name for name in times if times[name] > _HOPELESS * times[best]}
                if contest.procedure == "pagerank":
                    hopeless["pagerank"].discard("NetworKit")
                if place == 2:  # the small grid only finds the hopeless
                    continue
                target = contest.target_on_grid if "grid" in edges.name and contest.target_on_grid else contest.target
                points[contest.procedure, edges.name] = times[best] / seconds
                named = [f"`{contest.procedure}`", edges.name, duration(seconds)]
                yield [*named, best, duration(times[best]), *verdict(times[best] / seconds, target)]
                if contest.procedure == "pagerank":
                    yield [
                        *named,
                        "(NetworKit)",
                        duration(times["NetworKit"]),
                        *verdict(times["NetworKit"] / seconds, 3),
                    ]


def run(threads: int, wanted: str = "") -> None:
    table(["Kernel", "Graph", "gql", "Fastest peer", "Its time", "Speed-up", "Target"], _rows(threads, wanted))
    mean = statistics.geometric_mean(points.values())
    print("| Geometric mean | | | | | {} | {} |".format(*verdict(mean, 3)))
    headline("Kernels, as a geometric mean", "The fastest library for each", mean)
    headline("The least of them", "The same", min(points.values()))
