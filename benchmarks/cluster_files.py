"""From Parquet parts to the ten highest PageRanks, on ranks that read the files themselves and on local threads."""

import json
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from measure import duration, failures, headline, table, verdict
from pyarrow import parquet

import gql

_PARTS, _EDGES_PER_PART, _ROUNDS = 20, 5_000_000, 20
_HALF_SCALE, _LIMIT = 11, "2GiB"


def _write_parts(folder: Path) -> None:
    """R-MAT 22 with its loops and repeats. Each edge joins two draws of half the bits, which is much quicker."""
    rng, halves = np.random.default_rng(1), np.zeros((2, 1 << 22), np.int64)
    for _ in range(_HALF_SCALE):
        draw = rng.random(halves.shape[1], np.float32)
        halves = halves << 1 | [draw >= 0.76, (draw >= 0.57) & (draw < 0.76) | (draw >= 0.95)]
    keys = rng.permutation(1 << 2 * _HALF_SCALE)
    for part in range(_PARTS):
        high, low = rng.integers(halves.shape[1], size=(2, _EDGES_PER_PART))
        ends = [keys.take(each.take(high) << _HALF_SCALE | each.take(low)) for each in halves]
        parquet.write_table(pa.table(ends, ["s", "t"]), folder / f"{part:02}.parquet", use_dictionary=False)


def _measure(files: str, threads: int, workers: int, limit: str | None) -> dict[str, Any]:
    options = f", engine => 'mpi', workers => {workers}" * bool(workers)
    call = f"CALL pagerank((:v {{id: r.s}})-->(:v {{id: r.t}}), 0.85, {_ROUNDS}, tolerance => 0{options})"
    with gql.connect(threads=threads, memory_limit=limit) as session:
        began = time.perf_counter()
        try:
            text = f"LOAD FROM $files AS r {call}; SHOW JOB LAST RESULTS ORDER BY result DESC LIMIT 10"
            top = session.execute(text, {"files": files}).rows
        except gql.LimitError:
            return {"refused": True}
        found = {
            "seconds": time.perf_counter() - began,
            "top": top,
            "vertices": session.execute("SHOW JOB LAST").rows[0][5],
        }
        if ranks := re.search(r"at most ([\d.]+) MiB each, and exchanged ([\d.]+) MiB", session.job().note):
            found |= {"rank": float(ranks[1]), "exchanged": float(ranks[2]) * 2**20}
    return found | {"own": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def run(threads: int, wanted: str = "") -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, __file__, folder], check=True)  # or its peak would be inherited

        def measured(workers: int, pattern: str = "*", limit: str | None = None) -> dict[str, Any]:
            given = json.dumps([f"{folder}/{pattern}.parquet", threads, workers, limit])
            return json.loads(
                subprocess.run([sys.executable, __file__, "measure", given], check=True, stdout=subprocess.PIPE).stdout
            )

        measured(0, "00")  # compiles the kernels
        small = [measured(4, "0[0-3]") for _ in range(2)][-1]
        local, two, one, four = measured(0), measured(2), measured(1), measured(4, limit=_LIMIT)
        is_refused = "refused" in measured(0, limit=_LIMIT)
    for each in (one, two, four):
        if not all(a == b and abs(x - y) < 1e-12 for (a, x), (b, y) in zip(each["top"], local["top"], strict=True)):
            failures.append("The ranks disagree with the local kernel.")
    headline("From Parquet to PageRank on 2 ranks, 100M edges", "2 local threads", local["seconds"] / two["seconds"])

    def sizes(*megabytes: float) -> list[str]:
        return [f"{each:.0f} MiB" for each in megabytes]

    per_edge = [f"{each['exchanged'] / _ROUNDS / _PARTS / _EDGES_PER_PART:.2f}" for each in (four, two)]
    rows = [
        [
            "2 ranks, against 2 threads",
            duration(two["seconds"]),
            duration(local["seconds"]),
            *verdict(two["seconds"] / local["seconds"], 2, at_most=True),
        ],
        [
            "The largest of 4 ranks, against 1",
            *sizes(four["rank"], one["rank"]),
            *verdict(100 * four["rank"] / one["rank"], 35, at_most=True, unit="%"),
        ],
        [
            "The coordinator, against a fifth of the edges",
            *sizes(four["own"], small["own"]),
            *verdict(four["own"] / small["own"], 1.1, at_most=True),
        ],
        [
            f"Under {_LIMIT}: 4 ranks, against this process",
            "finished",
            "refused" if is_refused else "**finished**",
            "",
            "",
        ],
        ["Bytes exchanged for each edge and round, by 4 ranks and by 2", *per_edge, "", ""],
    ]
    table([f"100M edges, {local['vertices']:,} vertices", "Measured", "Against", "Ratio", "Target"], rows)


if __name__ == "__main__":
    if sys.argv[1] == "measure":
        print(json.dumps(_measure(*json.loads(sys.argv[2]))))
    else:
        _write_parts(Path(sys.argv[1]))
