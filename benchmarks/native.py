"""PageRank as a PIE program in C++ and in Java, against the built-in, with a fragment for each thread.

Each time is that of a whole statement of 20 rounds. A first call follows a write, so nothing is cached for it.
"""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from cluster import CALL, ROUNDS
from gql_shell.app import main
from graphs import rmat
from measure import duration, headline, once, table, verdict

import gql

_EXAMPLES = Path(__file__).parent.parent / "examples"
_LANGUAGES = {"cpp": ("C++", 1.5), "java": ("Java", 3)}
_RUNS = 9


def _rows(session: gql.Session, folder: str, threads: int) -> Iterator[list[str]]:
    def call(name: str, option: str) -> Callable[[], gql.Result]:
        return partial(session.execute, CALL.format(name, f", 0.85, {ROUNDS}, {option}") + "; SHOW JOB LAST RESULTS")

    def after_write(side: Callable[[], gql.Result]) -> float:
        session.execute("MATCH (a:node) WITH a LIMIT 1 INSERT (a)-[:link]->(a)")
        return once(side)

    for ending, (language, target) in _LANGUAGES.items():
        with redirect_stdout(None):
            main(["package", str(_EXAMPLES / (name := f"pagerank_{ending}")), "-o", file := f"{folder}/{name}.gar"])
        session.execute(f"CREATE PROCEDURE {name} FROM $file", {"file": file})
        sides = call(name, f"workers => {threads}"), call("pagerank", "tolerance => 0")
        np.testing.assert_allclose(*(side().to_numpy("result") for side in sides), rtol=1e-9)
        own, built_in = np.min([list(map(once, sides)) for _ in range(_RUNS)], axis=0)  # by turns, for the noise
        headline(work := f"PageRank in {language} again, 10M edges", "The built-in", built_in / own)
        yield [work, duration(own), duration(built_in), *verdict(own / built_in, target, at_most=True)]
        own, built_in = map(after_write, sides)
        headline(work := f"PageRank in {language}, the first call", "The built-in's", built_in / own)
        yield [work, duration(own), duration(built_in), f"{own / built_in:.1f}×", ""]


def run(threads: int, wanted: str = "") -> None:
    with tempfile.TemporaryDirectory() as folder, gql.connect(Path(folder, "db"), threads=threads) as session:
        graph = rmat(19, 20)
        edges = pa.table({"source": graph.sources, "target": graph.targets})
        session.execute("LOAD EDGE link FROM $edges", {"edges": edges})
        table(["R-MAT 19", "Measured", "The built-in", "Cost", "Target"], _rows(session, folder, threads))
