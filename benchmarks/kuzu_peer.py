"""Kuzu 0.11.3 as a peer. It cannot share a process with Ladybug, so this file is also run as its worker."""

import importlib.util  # noqa: F401  (Kuzu needs it imported before it is given a table)
import pickle
import subprocess
import sys
import tempfile

import numpy as np
import pyarrow as pa
from graphs import EdgeList
from measure import best_time

FILTER = "e.w > 64"


class Kuzu:
    def __init__(self, edges: EdgeList, threads: int) -> None:
        self._worker = subprocess.Popen([sys.executable, __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._ask(edges, threads)

    def function(self, call: str, column: str, *, filtered: bool = False) -> tuple[float, np.ndarray]:
        """The time from the stored graph to one value per vertex, and those values."""
        seconds, table = self._ask(f"CALL {call.format(repr('part' if filtered else 'whole'))} RETURN node.k, {column}")
        return seconds, table.sort_by("node.k").column(1).to_numpy()

    def export_time(self, *, weighted: bool, filtered: bool) -> float:
        """For the edges as Arrow columns, by offset, which is quicker than by key."""
        columns = "offset(id(a)), offset(id(b))" + ", e.w" * weighted
        return self._ask(f"MATCH (a:v)-[e:e]->(b:v) {f'WHERE {FILTER}' * filtered} RETURN {columns}", False)[0]

    def close(self) -> None:
        self._worker.communicate()

    def _ask(self, *request):
        pickle.dump(request, self._worker.stdin)
        self._worker.stdin.flush()
        return pickle.load(self._worker.stdout)


def _serve() -> None:
    import kuzu

    def answer(value) -> None:
        pickle.dump(value, sys.stdout.buffer)
        sys.stdout.buffer.flush()

    edges, threads = pickle.load(sys.stdin.buffer)
    with tempfile.TemporaryDirectory() as folder:
        database = kuzu.Database(f"{folder}/peer", buffer_pool_size=2**33, max_num_threads=threads)
        run = kuzu.Connection(database).execute
        run("CREATE NODE TABLE v(k INT64 PRIMARY KEY)")
        run("CREATE REL TABLE e(FROM v TO v, w DOUBLE)")
        run("COPY v FROM $t", {"t": pa.table({"k": np.arange(edges.vertex_count)})})
        run("COPY e FROM $t", {"t": pa.table({"a": edges.sources, "b": edges.targets, "w": edges.weights})})
        run("CALL project_graph('whole', ['v'], ['e'])")
        run(f"CALL project_graph('part', ['v'], {{'e': '{FILTER.replace('e.', 'r.')}'}})")
        answer(None)
        while sys.stdin.buffer.peek():
            query, *unwanted = pickle.load(sys.stdin.buffer)
            seconds, table = best_time(lambda text=query: run(text).get_as_arrow(1 << 20))
            answer((seconds, None if unwanted else table))


if __name__ == "__main__":
    _serve()
