"""From the stored graph to the answer, against Kuzu's own functions and against export plus a library."""

import itertools
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack

import pyarrow as pa
from contests import CONTESTS, Contest
from graphs import EdgeList, only, rmat
from kernels import Field, require
from kuzu_peer import FILTER
from measure import best_time, duration, headline, once, table, verdict
from stored import database, forget_subgraphs

import gql


def _statement(contest: Contest, source: int, filtered: bool) -> str:
    """With OPTIONAL MATCH, since the peers keep the vertices that a filter isolates."""
    arguments = [f"(a)-[e]-{'>' * contest.directed}(b)", *[str(source)] * contest.has_source]
    arguments += [f"{name} => {str(value).lower()}" for name, value in contest.arguments.items()]
    arguments += ["weight => e.w"] * contest.weighted
    match = f"MATCH (a:v) OPTIONAL MATCH (a)-[e:e]->(b:v) WHERE {FILTER}" if filtered else "MATCH (a:v)-[e:e]->(b:v)"
    return f"{match} CALL {contest.procedure}({', '.join(arguments)}) YIELD task_id; SHOW JOB LAST RESULTS"


def _answer(session: gql.Session, text: str) -> pa.Table:
    return session.execute(text).to_arrow()


def _time_in_a_folder(edges: EdgeList, text: str, threads: int) -> float:
    """A job in a database that lasts also has to checksum its result, and to wait for the disk."""
    with tempfile.TemporaryDirectory() as folder, database(edges, folder, threads=threads) as session:
        return best_time(lambda: _answer(session, text), lambda: forget_subgraphs(session), 3)[0]


def _from_a_folder(edges: EdgeList, text: str, threads: int, peers: dict[str, float]) -> Iterator[list[str]]:
    """PageRank on a database that has just been opened, and after small writes. Its code is loaded already."""
    keys = itertools.count(edges.vertex_count)
    writes = {
        "after a write to another type": ("MATCH (c:clock) SET c.ticks = $k", 1.25),
        "after inserting an edge to a new vertex": ("INSERT (:v {k: $k}), (:v {k: 0})-[:e]->(:v {k: $k})", 2),
    }
    with tempfile.TemporaryDirectory() as folder:
        database(edges, folder, threads=threads).close()
        opened = []
        for _ in range(3):
            with gql.connect(folder, threads=threads) as session:
                opened.append(once(lambda own=session: _answer(own, text)))
        for peer, target in (("Kuzu's own", 10), ("export + SciPy", 6)):
            figures = duration(min(opened)), peer, duration(peers[peer]), *verdict(peers[peer] / min(opened), target)
            headline(
                "PageRank on 8M stored edges, just opened" if target == 10 else "The same",
                peer,
                peers[peer] / min(opened),
            )
            yield ["`pagerank`", f"{edges.name}, in a folder just opened", *figures]
        with gql.connect(folder, threads=threads) as session:
            again = best_time(lambda: _answer(session, text), least_runs=4)[0]
            for name, (write, most) in writes.items():
                seconds, _ = best_time(
                    lambda _: _answer(session, text), lambda own=write: (session.execute(own, {"k": next(keys)}),), 4
                )
                figures = duration(seconds), "(gql's own repeat)", duration(again), *verdict(again / seconds, 1 / most)
                yield ["`pagerank`", f"{edges.name}, {name}", *figures]


def _compare(contests: list[Contest], edges: EdgeList, threads: int, libraries: set[str]) -> Iterator[list[str]]:
    with ExitStack() as stack:
        whole = Field(edges, threads, stack)
        for directed in sorted({each.directed for each in contests}, reverse=True):
            stored, kuzu = whole.edges(directed), whole.kuzu(directed)
            session = stack.enter_context(database(stored, threads=threads))
            part = Field(only(stored, stored.weights > float(FILTER.split()[-1])), threads, stack)
            for contest, filtered in (
                (each, own) for each in contests if each.directed == directed for own in (False, True)
            ):
                field = part if filtered else whole
                text = _statement(contest, field.source, filtered)
                seconds, found = best_time(
                    lambda s=session, t=text: _answer(s, t), lambda s=session: forget_subgraphs(s), 3
                )
                ours, export = contest.read(found), kuzu.export_time(weighted=contest.weighted, filtered=filtered)
                kernels = field.peer_times(contest, ours, set(contest.peers) - libraries)
                times = {
                    f"export + {name}": export + field.built(name, directed, contest.weighted)[0] + kernel
                    for name, kernel in kernels.items()
                }
                if contest.kuzu:
                    times["Kuzu's own"], theirs = kuzu.function(*contest.kuzu[:2], filtered=filtered)
                    require(contest.kuzu[2](ours, theirs, field.edges(directed)), contest, "Kuzu", edges)
                best = min(times, key=times.get)
                named = [f"`{contest.procedure}`", edges.name + ", filtered" * filtered, duration(seconds)]
                yield [
                    *named,
                    best,
                    duration(times[best]),
                    *verdict(times[best] / seconds, 3 if contest is CONTESTS[0] else 1),
                ]
                if contest.procedure == "sssp_all_pairs_length" and not filtered:
                    seconds = _time_in_a_folder(stored, text, threads)
                    named = [named[0], f"{edges.name}, result kept on disk", duration(seconds)]
                    headline("All pairs, with 11M rows kept on disk", best, times[best] / seconds)
                    yield [*named, best, duration(times[best]), *verdict(times[best] / seconds, 1)]
                if contest is CONTESTS[0] and not filtered:
                    yield from _from_a_folder(stored, text, threads, times)
                    again, _ = best_time(lambda s=session, t=text: _answer(s, t), least_runs=3)
                    yield [
                        named[0],
                        f"{edges.name}, repeated",
                        duration(again),
                        "(NetworKit's kernel alone)",
                        duration(kernels["NetworKit"]),
                        *verdict(kernels["NetworKit"] / again, 1),
                    ]


def run(threads: int, wanted: str = "") -> None:
    chosen = [each for each in CONTESTS if wanted in each.procedure]
    everything = {"SciPy", "NetworKit", "igraph", "rustworkx"}

    def rows() -> Iterator[list[str]]:
        # On the large graph igraph and rustworkx take longer to build theirs than the others take in all.
        yield from _compare([each for each in chosen if each is CONTESTS[0]], rmat(19), threads, {"SciPy", "NetworKit"})
        yield from _compare(
            [each for each in chosen if not each.quadratic and each is not CONTESTS[0]], rmat(16), threads, everything
        )
        yield from _compare([each for each in chosen if each.quadratic], rmat(12), threads, everything)

    table(["Statement", "Graph", "gql", "Fastest other way", "Its time", "Speed-up", "Target"], rows())
