"""An open graph against a declared one, and a script of CREATE clauses against one INSERT."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import shop
from measure import best_time, duration, failures, headline, table, verdict
from queries import in_gql, timed

import gql

_PEOPLE = 500
_DECLARED = "CREATE VERTEX P(PRIMARY KEY id INT, name STRING); CREATE EDGE K(since INT, FROM P TO P)"


def _queries(threads: int, wanted: str) -> Iterator[list[str]]:
    tables, ratios = shop.tables(), []
    with (
        tempfile.TemporaryDirectory() as folder,
        gql.connect(Path(folder, "declared"), threads=threads) as declared,
        gql.connect(Path(folder, "open"), threads=threads, schema="open") as session,
    ):
        for name, rows in tables.items():
            ends = "(from_type = '{}', to_type = '{}')".format(*shop.ENDS[name]) if name in shop.ENDS else ""
            session.execute(f"LOAD {'EDGE' if ends else 'VERTEX'} {name} FROM $rows {ends}", {"rows": rows})
        systems = (lambda text, parameters: session.execute(text, parameters).rows), in_gql(declared, tables)
        for query in (each for each in shop.QUERIES if wanted in each.name):
            times, answers = zip(*(timed(each, query.gql) for each in systems), strict=True)
            if answers[0] != answers[1]:
                failures.append(f"The answers differ: {query.name}")
            own, other = (statistics.median(each[1:]) for each in times)
            ratios.append(own / other)
            yield [query.name, duration(own), duration(other), f"{ratios[-1]:.2f}×", ""]
    if ratios:
        headline("Queries in an open graph", "A declared graph", 1 / statistics.geometric_mean(ratios))
        yield ["Geometric mean", "", "", *verdict(statistics.geometric_mean(ratios), 1.3, at_most=True)]


def _script(threads: int) -> list[str]:
    patterns = [f"(p{i}:P {{id: {i}, name: 'n{i}'}})" for i in range(_PEOPLE)]
    patterns += [f"(p{i})-[:K {{since: {i}}}]->(p{(7 * i + 1) % _PEOPLE})" for i in range(_PEOPLE)]

    def seconds(options: str, setup: str, text: str) -> float:
        with gql.connect(threads=threads) as session:

            def afresh() -> tuple[()]:
                session.execute(f"DROP GRAPH IF EXISTS g; CREATE GRAPH g{options}; USE g; {setup}")
                return ()

            return best_time(lambda: session.execute(text), afresh, 5)[0]

    own = seconds("(schema = 'open')", "", "\n".join(f"CREATE {each}" for each in patterns))
    other = seconds("", _DECLARED, f"INSERT {', '.join(patterns)}")
    headline("1,000 `CREATE` clauses in an open graph", "One `INSERT` in a declared one", other / own)
    return [
        "1,000 CREATE clauses, or one INSERT",
        duration(own),
        duration(other),
        *verdict(own / other, 3, at_most=True),
    ]


def run(threads: int, wanted: str = "") -> None:
    table(["Work", "Open", "Declared", "Cost", "Target"], [*_queries(threads, wanted), _script(threads)])
