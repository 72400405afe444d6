"""Runs every file in cases/. The format is described in tests/support/cases.py."""

import re
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import pytest
from support.cases import open_graph, read
from support.databases import refused_on_kuzu

from gql.functions.table import FUNCTIONS
from gql.syntax.parser import parse
from gql.syntax.tree import Query

CASES = [case for path in sorted((Path(__file__).parent / "cases").rglob("*.test")) for case in read(path)]
EVERYTHING = "MATCH (n) OPTIONAL MATCH (n)-[e]->() RETURN n, e ORDER BY n"


@pytest.fixture(scope="module")
def shared():
    """Gives the one session on a graph, and the rows that it held at first."""
    with ExitStack() as stack:

        @cache
        def opened(graph):
            session = stack.enter_context(open_graph(graph))
            return session, session.execute(EVERYTHING).rows

        yield opened


def parameter(case):
    return pytest.param(case, id=case.name, marks=refused_on_kuzu(case.refused_on_kuzu) if case.refused_on_kuzu else ())


@pytest.mark.parametrize("case", [parameter(case) for case in CASES])
def test_case(shared, case):
    check = check_error if case.error else CHECKS[case.kind]
    if case.mode == "writes":
        with open_graph(case.graph) as session:
            check(session, case)
    else:
        session, at_first = shared(case.graph)
        check(session, case)
        if case.mode == "refused":
            assert session.execute(EVERYTHING).rows == at_first


def check_statement(session, case):
    result = session.execute(case.text)
    assert repr(result.rows) == repr(case.rows)
    assert len(result.warnings) >= len(case.warnings)
    for part, warning in zip(case.warnings, result.warnings, strict=False):
        assert part in warning
    if case.mode == "reads":
        *earlier, last = parse(case.text)
        if isinstance(last.tree, Query):
            assert session.execute("EXPLAIN\n" + case.text[last.offset if earlier else 0 :]).columns == [
                "step",
                "detail",
            ]


def check_expression(session, case):
    """Alone, and in several rows of which none can be computed ahead."""
    [row] = case.rows
    assert repr(session.execute(f"RETURN {case.text}").rows) == repr([row])
    rows = session.execute(f"UNWIND [1, 2, 3] AS row RETURN CASE WHEN row <> 2 THEN {case.text} END").rows
    assert repr(rows) == repr([row, (None,), row])


def check_aggregate(session, case):
    texts = [f"UNWIND [2, 4, NULL, 2, 1] AS x WITH x WHERE {kept} RETURN {case.text}" for kept in ("true", "false")]
    assert repr([tuple(session.execute(text).scalar() for text in texts)]) == repr(case.rows)


def check_error(session, case):
    with pytest.raises(case.error, match=re.escape(case.message)) as caught:
        session.execute(case.text if case.kind == "statement" else f"RETURN {case.text}")
    error = caught.value
    if case.at:
        assert case.text.splitlines()[error.line - 1][error.column - 1 :].startswith(case.at)
    if case.kind == "expression":
        assert error.line == 1
    elif case.mode == "reads":
        assert session.execute("SHOW JOBS").rows == []


CHECKS = {"statement": check_statement, "expression": check_expression, "aggregate": check_aggregate}


def test_every_function_without_a_graph_has_an_answer():
    written = " ".join(case.text for case in CASES if case.kind != "statement" and not case.error).lower()
    plain = {each.name.lower() for each in FUNCTIONS.values() if each.family != "entities"}
    assert {name for name in plain if f"{name}(" not in written} == set()


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("graph: nope, reads\n\n1 => 1", ":1: expected `graph:"),
        ("graph: empty, reads\n1 => 1", ":1: a file needs"),
        ("graph: empty, refused\n\n1 => 1", ":3: every case"),
        ("graph: empty, reads\n\n1 => 1\n# a comment\nRETURN 1", ":5: expected `expression"),
        ("graph: empty, reads\n\n1 => 1, 2", "one value"),
        ("graph: empty, reads\n\n2 => 1 + 1", "expected values"),
        ("graph: empty, reads\n\n1 => Eror: x", "unexpected `Eror:`"),
        ("graph: empty, reads\n\nRETURN 1\n----", "stands between"),
        ("graph: empty, reads\n\nRETURN 1\n----\n1\nRETURN 2\n----\n2", "blank line"),
        ("graph: empty, reads\n\nRETURN 1\n----\n1\nno rows", "either rows"),
        ("graph: empty, reads\n\nRETURN 1\n----\nwarning: x", "either rows"),
        ("graph: empty, reads\n\nRETURN 1\n----\n1\nat: 1", "unexpected `at:`"),
    ],
)
def test_a_malformed_file_is_refused(tmp_path, text, complaint):
    (path := tmp_path / "bad.test").write_text(text)
    with pytest.raises(ValueError, match=complaint):
        read(path)
