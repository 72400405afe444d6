"""Memory and time over a long run of single-row writes, each its own transaction. Linux only.

usage: python benchmarks/long_writer.py [WRITES [PROPERTIES]]
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import gql

_ROWS, _STAGES = 1000, 5


def _resident_mib() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") >> 20


def main(writes: int = 100_000, properties: int = 1) -> None:
    declared = ", ".join(f"p{number} INT" for number in range(properties))
    assigned = ", ".join(f"x.p{number} = $i" for number in range(properties))
    statements = {
        "update a vertex": f"MATCH (x:v {{id: $row}}) SET {assigned}",
        "update an edge": f"MATCH (:v {{id: $row}})-[x:e]->() SET {assigned}",
        "insert": "INSERT (:v {id: $key})",
        "delete": "MATCH (x:v {id: $key}) DELETE x",
    }
    with tempfile.TemporaryDirectory() as folder, gql.connect(folder, memory_limit="256MiB") as session:
        session.execute(f"CREATE VERTEX v(PRIMARY KEY id INT, {declared}); CREATE EDGE e({declared}, FROM v TO v)")
        session.execute(f"UNWIND range(0, {_ROWS - 1}) AS i INSERT (:v {{id: i}}); MATCH (x:v) INSERT (x)-[:e]->(x)")
        each = writes // _STAGES
        for name, statement in statements.items():
            figures = []
            for stage in range(_STAGES):
                start = time.process_time()
                for i in range(stage * each, (stage + 1) * each):
                    session.execute(statement, {"row": i % _ROWS, "key": _ROWS + i, "i": i})
                figures.append(f"{_resident_mib()} MiB, {(time.process_time() - start) / each * 1000:.2f} ms")
            print(name, *figures, sep=" | ", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
