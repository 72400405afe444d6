"""Reads the cases in tests/language/cases/*.test. A blank line ends an entry, and a line starting with # is a comment.

    graph: people, reads            The first entry: one of GRAPHS, and one of MODES.

    MATCH (a:person {id: 'ann'})    Statements, of which the last gives the rows.
    RETURN a.name, a.age
    ----
    'Ann', 34                       A row to a line, or `no rows`. Types and order count, in maps too.
    warning: part of its text       Optional, as is `refused on kuzu: the reason`.

    RETURN nope
    ----
    UnknownNameError: no variable   A class of gql, and a part of the message.
    at: nope                        Optional: the text at which the error points.

    7 / 2 => 3                      Expressions take a line each, and need no blank line between them.
    1 / 0 => Error: by zero
    aggregate sum(x) => 9, 0        Over x in [2, 4, NULL, 2, 1], then over no rows.

Values are Python literals, inf, nan, date(2024, 2, 29), time(10, 30), datetime(2024, 2, 29, 10, 30) and
duration(days=1, hours=2).
"""

import ast
import datetime as dt
import math
import re
from dataclasses import dataclass, field
from itertools import groupby

import gql
from support.databases import PEOPLE, connect

SMALL = """
CREATE VERTEX p(PRIMARY KEY id INT, name STRING(5) NOT NULL, age BYTE DEFAULT 7, score DOUBLE);
CREATE VERTEX q(id STRING PRIMARY KEY, name STRING);
CREATE EDGE k(w INT NOT NULL DEFAULT 1, from INT, FROM p TO p, FROM p TO q);
INSERT (a:p {id: 1, name: 'ann'})-[:k]->(b:p {id: 2, name: 'bob', age: 20}), (:q {id: 'x'});
"""
FILMS = """
CREATE CONSTRAINT titles FOR (f:Film) REQUIRE f.title IS UNIQUE;
CREATE CONSTRAINT FOR (p:Person) REQUIRE p.name IS NOT NULL;
CREATE (a:Person:Actor {name: 'Ann', born: 1970})-[:IN {roles: ['X']}]->(f:Film {title: 'T'}),
       (:Person {id: 7, name: 'Bob', born: 'unknown'})-[:MADE]->(f), ({note: 1});
"""
# Name → the options of `gql.connect`, and the statements that fill the graph.
GRAPHS = {
    "empty": ({}, ""),
    "people": ({}, PEOPLE),
    "small": ({}, SMALL),
    "open": ({"schema": "open"}, ""),
    "films": ({"schema": "open"}, FILMS),
}
MODES = (
    "reads",  # the cases share a session
    "writes",  # each case gets a fresh graph
    "refused",  # the cases share a session, and each is an error that must leave the graph as it was
)

_NAMES = {"inf": math.inf, "nan": math.nan, "date": dt.date, "datetime": dt.datetime, "duration": dt.timedelta}
_NAMES["time"] = dt.time
_NODES = (ast.Constant, ast.List, ast.Dict, ast.UnaryOp, ast.USub, ast.Name, ast.Load, ast.Call, ast.keyword)
_LABELLED = re.compile(r"([A-Za-z][A-Za-z ]*): (.+)")


@dataclass
class Case:
    name: str  # its file and line
    graph: str
    mode: str
    kind: str  # "statement", "expression" or "aggregate"
    text: str
    rows: list[tuple] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: type[gql.Error] | None = None
    message: str = ""
    at: str = ""
    refused_on_kuzu: str = ""


def open_graph(name):
    options, statements = GRAPHS[name]
    session = connect(**options)
    if statements:
        session.execute(statements)
    return session


def read(path):
    """The cases of a file. What does not fit the format is a ValueError that names its line."""
    lines = [each for each in enumerate(path.read_text(encoding="utf-8").split("\n"), 1) if not each[1].startswith("#")]
    entries = [list(entry) for filled, entry in groupby(lines, lambda each: bool(each[1].strip())) if filled]
    cases, number = [], entries[0][0][0] if entries else 1
    try:
        _require(len(entries) > 1, "a file needs a `graph:` line, a blank line and a case")
        graph, mode = _header("\n".join(line for _, line in entries[0]))
        for entry in entries[1:]:
            is_statement = any(line == "----" for _, line in entry)
            for part in [entry] if is_statement else [[each] for each in entry]:
                number, written = part[0][0], [line for _, line in part]
                kind, text, expected = _statement(written) if is_statement else _expression(*written)
                cases.append(Case(f"{path.name}:{number}", graph, mode, kind, text))
                _expect(cases[-1], expected)
    except ValueError as error:
        raise ValueError(f"{path.name}:{number}: {error}") from None
    return cases


def _require(condition, complaint):
    if not condition:
        raise ValueError(complaint)


def _header(text):
    found = re.fullmatch(f"graph: ({'|'.join(GRAPHS)}), ({'|'.join(MODES)})", text)
    _require(found, f"expected `graph: {'|'.join(GRAPHS)}, {'|'.join(MODES)}`, then a blank line")
    return found.groups()


def _statement(lines):
    _require(lines.count("----") == 1, "two entries need a blank line between them")
    middle = lines.index("----")
    _require(0 < middle < len(lines) - 1, "---- stands between a statement and what it gives")
    return "statement", "\n".join(lines[:middle]), lines[middle + 1 :]


def _expression(line):
    text, _, expected = line.partition(" => ")
    _require(text and expected, "expected `expression => value`, or a statement followed by ----")
    return "aggregate" if text.startswith("aggregate ") else "expression", text.removeprefix("aggregate "), [expected]


def _expect(case, lines):
    for line in lines:
        label, text = found.groups() if (found := _LABELLED.fullmatch(line)) else (None, line)
        if label is None:
            case.rows += [] if line == "no rows" else [_row(line)]
        elif label == "warning":
            case.warnings.append(text)
        elif label == "at" and case.error and not case.at:
            case.at = text
        elif label == "refused on kuzu" and not case.refused_on_kuzu:
            case.refused_on_kuzu = text
        else:
            error = getattr(gql, label, None)
            _require(isinstance(error, type) and issubclass(error, gql.Error), f"unexpected `{label}:`")
            _require(not case.error, "a case has one error")
            case.error, case.message = error, text
    outcomes = bool(case.rows) + lines.count("no rows") + bool(case.error)
    _require(outcomes == 1, "expected either rows, `no rows` or an error")
    _require(not (case.error and case.warnings), "an error has no warnings")
    _require(case.error or case.mode != "refused", "every case of this file must be an error")
    widths = [len(row) for row in case.rows]
    _require(case.kind != "expression" or case.error or widths == [1], "an expression gives one value")
    _require(case.kind != "aggregate" or widths == [2], "an aggregate gives two values")


def _row(line):
    try:
        cells = ast.parse(f"[{line}\n]", mode="eval")
        if all(isinstance(node, _NODES) for node in ast.walk(cells.body)) and cells.body.elts:
            return tuple(eval(compile(cells, "row", "eval"), {"__builtins__": {}, **_NAMES}))
    except (SyntaxError, NameError, TypeError, AttributeError):
        pass
    raise ValueError(f"expected values with commas between them, not {line}")
