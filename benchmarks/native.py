"""PageRank as a PIE program in C++ and in Java, against the built-in, with a fragment for each thread.

Supersteps are the time that the job's note gives, less that of a run with no rounds.
"""

import re
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from cluster import CALL, REPEATS, ROUNDS, threaded
from gql_shell.app import main
from graphs import rmat
from measure import duration, headline, once, table, verdict

import gql

_EXAMPLES = Path(__file__).parent.parent / "examples"
_LANGUAGES = {"cpp": ("C++", 1.5), "java": ("Java", 3)}


def _times(session: gql.Session, name: str, arguments: str) -> np.ndarray:
    """Of the computation, where the note has it, and of the whole statement."""
    whole = once(lambda: session.execute(CALL.format(name, arguments) + "; SHOW JOB LAST RESULTS"))
    found = re.search(r"computed for ([\d.]+) s", session.job().note)
    return np.array([float(found[1]) if found else 0, whole])


def run(threads: int, wanted: str = "") -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder, gql.connect(Path(folder, "db"), threads=threads) as session:
        graph = rmat(19, 20)
        session.execute(
            "LOAD EDGE link FROM $edges", {"edges": pa.table({"source": graph.sources, "target": graph.targets})}
        )
        kernel, expected = threaded(session, ROUNDS, REPEATS)
        built_in = min(_times(session, "pagerank", f", 0.85, {ROUNDS}, tolerance => 0")[1] for _ in range(REPEATS))
        for ending, (language, target) in _LANGUAGES.items():
            main(["package", str(_EXAMPLES / (name := f"pagerank_{ending}")), "-o", file := f"{folder}/{name}.gar"])
            session.execute(f"CREATE PROCEDURE {name} FROM $file", {"file": file})
            bare, full = (
                np.min(
                    [_times(session, name, f", 0.85, {rounds}, workers => {threads}") for _ in range(REPEATS)], axis=0
                )
                for rounds in (0, ROUNDS)
            )
            np.testing.assert_allclose(session.job().result().to_arrow()["result"].to_numpy(), expected, rtol=1e-9)
            supersteps = full[0] - bare[0]
            headline(f"PageRank's supersteps in {language}, 10M edges", "The built-in's rounds", kernel / supersteps)
            headline(
                f"The whole statement in {language}, with cutting and starting",
                "The built-in, with its subgraph cached",
                built_in / full[1],
            )
            rows.append(
                [
                    f"Supersteps in {language}",
                    duration(supersteps),
                    duration(kernel),
                    *verdict(supersteps / kernel, target, at_most=True),
                ]
            )
            rows.append(
                [
                    f"The whole statement in {language}",
                    duration(full[1]),
                    duration(built_in),
                    f"{full[1] / built_in:.0f}×",
                    "",
                ]
            )
    table(["R-MAT 19", "Measured", "The built-in", "Cost", "Target"], rows)
