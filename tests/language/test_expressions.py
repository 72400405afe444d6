"""Expressions that take a program to write or check. Those with a plain answer are in cases/."""

import datetime as dt
import math
import random
import sys
import uuid
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from support.databases import connect

import gql
from gql.functions.table import FUNCTIONS
from gql.syntax import chains


@pytest.fixture(scope="module")
def session():
    with connect() as opened:
        yield opened


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("1 AS `\ud800`", r"U\+D800"),
        ("(" * 201 + "1" + ")" * 201, "200"),
        ("NOT " * 3000 + "true", "200"),
        ("x" + " IS NULL" * 3000, "200"),
    ],
    ids=lambda text: ascii(text[:40]),
)
def test_a_failure_too_long_or_odd_for_a_text_file(session, expression, message):
    with pytest.raises(gql.Error, match=message) as caught:
        session.execute(f"RETURN {expression}")
    assert caught.value.line == 1


def test_the_deepest_nesting_allowed_works(session):
    assert session.execute("RETURN " + "abs(" * 199 + "-1" + ")" * 199).scalar() == 1
    assert session.execute("RETURN " + " OR ".join(["false"] * 2000)).scalar() is False


@pytest.mark.parametrize(("name", "mapping"), [("tolower", str.lower), ("toupper", str.upper)])
def test_case_mapping_of_every_character(name, mapping):
    characters = [chr(code) for code in range(sys.maxunicode + 1) if not 0xD800 <= code < 0xE000]
    around_sigma = [each for one in characters[:0x2200] for each in (f"Α{one}Σ", f"ΑΣ{one}", f"ΑΣ{one}Α")]
    texts = ["", *characters, None, *around_sigma, "Σ", "ΑΣ", "Α", "\0ß\0", ""]
    found = FUNCTIONS[name](pa.array(["skipped", *texts], pa.large_string())[1:])
    assert found.equals(pa.array([each and mapping(each) for each in texts], pa.large_string()))


@pytest.mark.parametrize(
    ("first", "repeated", "expected"),
    [
        ("x", " + 1", 3002),
        ("x", " - 1 + x", 3002),
        ("x", " * 3 / 3 % 5", 2),
        ("x", " ^ 1", 2.0),
        ("x", " + x * x", 12002),
        ("''", " || 'a'", "a" * 3000),
        ("[x]", " + [1]", [2] + [1] * 3000),
    ],
    ids=lambda value: str(value)[:14],
)
def test_a_flat_chain_is_not_nesting(session, first, repeated, expected):
    chain = first + repeated * 3000
    result = session.execute(f"UNWIND [2, 2] AS x RETURN {chain}")
    assert (result.columns, result.rows) == ([chain], [(expected,)] * 2)


def test_a_flat_chain_gives_what_nested_operators_give(session, monkeypatch):
    def outcome(text):
        try:
            return repr(session.execute(text).rows)
        except gql.Error as error:
            return type(error), str(error).rstrip()

    draw = random.Random(0)
    families = [
        (["x", "2", "3", "0.5", "(x + 1)"], ["+", "-", "*", "/", "%", "^"]),
        (["x", "7", "0", "4611686018427387904"], ["+", "-", "+", "-", "+", "-"]),
        (["'a'", "toString(x)", "'b'", "'c'", "x"], ["+", "+", "||"]),
        (["[x]", "[1.5]", "['a']", "[]", "'b'", "[x, 1]"], ["+", "||"]),
    ]
    texts = [
        f"UNWIND {rows} AS x RETURN {draw.choice(operands)} "
        + " ".join(f"{draw.choice(signs)} {draw.choice(operands)}" for _ in range(24))
        for operands, signs in families
        for rows in ("[1, 2]", "[3, NULL]", "[1, 'a', [2]]", "range(1, 0)")
        for _ in range(3)
    ]
    flat = [outcome(text) for text in texts]
    monkeypatch.setattr(chains, "_MOST_NESTED", 100)
    assert [outcome(f"{text} ") for text in texts] == flat


def test_an_error_in_a_chain_points_at_its_operator(session):
    before = "RETURN 1" + " * 1" * 300 + " "
    with pytest.raises(gql.EvaluationError, match=f"column {len(before) + 1}: division by zero"):
        session.execute(before + "/ 0" + " * 1" * 300)


@pytest.mark.parametrize("terms", [2, 17, 18, 300])
def test_a_grouping_key_is_recognised_at_the_start_of_a_chain(session, terms):
    key, padding = " + ".join(["x"] * terms), " + 0" * 20
    text = f"RETURN {key} AS k, {key} + 1 AS l, ({key}) + 1{padding} + count(*) ORDER BY {key} - 1{padding} DESC"
    expected = [(2 * terms, 2 * terms + 1, 2 * terms + 2), (terms, terms + 1, terms + 3)]
    assert session.execute(f"UNWIND [1, 1, 2] AS x {text}").rows == expected


def test_all_branches_of_a_case_see_the_same_random_subject(session):
    case = "CASE toInteger(rand() * 2) WHEN 0 THEN count(*) WHEN 1 THEN -count(*) END"
    assert set(session.execute(f"UNWIND range(1, 200) AS i WITH i, {case} AS c RETURN c").rows) == {(1,), (-1,)}


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (100, 100),
        (np.int32(5), 5),
        (np.array([1.5, 2]), [1.5, 2.0]),
        ((1, "a"), [1, "a"]),
        ([{"a": 1, "b": 2}, {"b": 3, "a": 4}, {"a": None}], [{"a": 1, "b": 2}, {"a": 4, "b": 3}, {"a": None}]),
        ({"key": [1], "value": [2]}, {"key": [1], "value": [2]}),
        (dt.datetime(2024, 1, 1, 2, tzinfo=dt.timezone(dt.timedelta(hours=2))), dt.datetime(2024, 1, 1)),
        (np.datetime64("2024-01-01T00:00:00.000000000"), dt.datetime(2024, 1, 1)),
        (np.array(["2024-01-01", "NaT"], "datetime64[ns]"), [dt.datetime(2024, 1, 1), None]),
        (np.array([1000], "timedelta64[ns]"), [dt.timedelta(microseconds=1)]),
        (np.longdouble(1.5), 1.5),
        (Decimal("-0.05"), -0.05),
        (Decimal("sNaN"), math.nan),
        (uuid.UUID(int=1), "00000000-0000-0000-0000-000000000001"),
        ("'); DROP TABLE t1; \\n`", "'); DROP TABLE t1; \\n`"),
        ([], []),
    ],
)
def test_parameter(session, given, expected):
    assert repr(session.execute("RETURN $x", {"x": given}).scalar()) == repr(expected)


BEFORE_YEAR_1 = dt.datetime.min.replace(tzinfo=dt.timezone(dt.timedelta(hours=2)))


@pytest.mark.parametrize(
    "given",
    [2**63, b"bytes", object(), {1: 2}, "\ud800", dt.timedelta.max, BEFORE_YEAR_1, np.datetime64("20000-01-01")],
)
def test_a_parameter_that_is_no_value_is_named(session, given):
    with pytest.raises(gql.DataTypeError, match=r"\$x"):
        session.execute("RETURN $x", {"x": given})
