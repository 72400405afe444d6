"""MATCH against bare Ladybug and DuckDB, on the same data and with the same answers."""

import statistics
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import duckdb
import ladybug
import pyarrow as pa
import shop
from measure import duration, failures, headline, once, points, table, verdict

import gql

_Run = Callable[[str, dict], list]
_MOST_RUNS, _ENOUGH_SECONDS = 9, 2.0


def _columns(rows: pa.Table) -> str:
    return ", ".join(f"{each.name} {'INT64' if each.type == pa.int64() else 'STRING'}" for each in rows.schema)


def in_gql(session: gql.Session, tables: dict[str, pa.Table]) -> _Run:
    for name, rows in tables.items():
        kind, members = "VERTEX", f"PRIMARY KEY {_columns(rows)}"
        if name in shop.ENDS:
            kind, members = "EDGE", "FROM {} TO {}".format(*shop.ENDS[name])
        session.execute(f"CREATE {kind} {name}({members}); LOAD {kind} {name} FROM $rows", {"rows": rows})
    return lambda text, parameters: session.execute(text, parameters).rows


def in_ladybug(path: Path, tables: dict[str, pa.Table], threads: int) -> _Run:
    database = ladybug.Database(path, buffer_pool_size=2**32, max_db_size=2**38, max_num_threads=threads)
    connection = ladybug.Connection(database)
    for name, rows in tables.items():
        if name in shop.ENDS:
            connection.execute("CREATE REL TABLE {}(FROM {} TO {})".format(name, *shop.ENDS[name]))
        else:
            connection.execute(f"CREATE NODE TABLE {name}({_columns(rows)}, PRIMARY KEY(id))")
        connection.execute(f"COPY {name} FROM $rows", {"rows": rows})
    return lambda text, parameters: connection.execute(text, parameters).get_all()


def in_duckdb(path: Path, tables: dict[str, pa.Table], threads: int) -> _Run:
    connection = duckdb.connect(path, config={"threads": threads})
    for name, rows in tables.items():
        connection.from_arrow(rows).create(name)
    return lambda text, parameters: connection.execute(text, parameters).fetchall()


def timed(run: _Run, text: str) -> tuple[list[float], list]:
    """The first run is not like the others: gql builds its snapshot then, and the peers fill their caches."""
    times, answers = [], []
    while len(times) < 3 or (len(times) < _MOST_RUNS and sum(times[1:]) < _ENOUGH_SECONDS):
        given = {"me": 7 * (100 + 1009 * len(times)), "least": 100 + len(times)}
        used = {name: value for name, value in given.items() if f"${name}" in text}
        times.append(once(lambda own=used: answers.append(list(map(tuple, run(text, own))))))
    return times, answers[:3]


def run(threads: int, wanted: str = "") -> None:
    def rows() -> Iterator[list[str]]:
        tables, ratios = shop.tables(), []
        with tempfile.TemporaryDirectory() as folder, gql.connect(Path(folder, "own"), threads=threads) as session:
            systems = (
                in_gql(session, tables),
                in_ladybug(Path(folder, "bare"), tables, threads),
                in_duckdb(Path(folder, "duck"), tables, threads),
            )
            for query in (each for each in shop.QUERIES if wanted in each.name):
                texts = query.gql, query.engine or query.gql, query.sql
                times, answers = zip(*map(timed, systems, texts), strict=True)
                if not answers[0] == answers[1] == answers[2]:
                    failures.append(f"The answers differ: {query.name}")
                medians = [statistics.median(each[1:]) for each in times]
                ratios.append(min(medians[1:]) / medians[0])
                points[query.name, "shop"] = ratios[-1]
                if ratios[-1] < 1:
                    headline(query.name, "Ladybug" if medians[1] < medians[2] else "DuckDB", ratios[-1])
                yield [query.name, duration(times[0][0]), *map(duration, medians), *verdict(ratios[-1], 0.33)]
        headline("Queries, as a geometric mean", "The faster of Ladybug and DuckDB", statistics.geometric_mean(ratios))
        yield ["Geometric mean", "", "", "", "", *verdict(statistics.geometric_mean(ratios), 2)]

    table(["Query", "gql, first time", "gql", "Ladybug", "DuckDB", "Speed-up", "Target"], rows())
