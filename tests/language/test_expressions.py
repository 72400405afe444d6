"""openCypher's answers, one line each. Many are places where the engine's own dialect would answer otherwise."""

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

ANSWERS = {
    # Numbers
    "7 / 2": 3, "-7 / 2": -3, "7 / 2.0": 3.5, "-7 % 3": -1, "7.5 % 2": 1.5, "2 ^ 3": 8.0, "-2 ^ 2": 4.0,
    "1 + 2 * 3 - 4": 3, "100 + 100": 200, "1.0 / 0": math.inf, "0x1F + 0o7 + 007": 45, "1e3 + .5": 1000.5,
    "-9223372036854775808": -(2**63), "9007199254740993": 9007199254740993, "+(1 + 1)": 2, "- (1 + 1)": -2,
    "abs(-2)": 2, "abs(-2.5)": 2.5, "sign(-0.1)": -1, "ceil(1.2)": 2.0, "floor(-1.2)": -2.0, "floor(3)": 3.0,
    "round(2.5)": 3.0, "round(-2.5)": -2.0, "round(-2.55, 1)": -2.6, "round(2.675, 2)": 2.68, "round(1250, -2)": 1300.0,
    "round(3.14159, 3)": 3.142, "round(2.5, 0, 'HALF_EVEN')": 2.0, "round(1.21, 1, 'UP')": 1.3, "sqrt(16)": 4.0,
    "log(exp(2.0))": 2.0, "log10(1000)": 3.0, "log2(8)": 3.0, "power(2, 10)": 1024.0, "isNaN(sqrt(-1))": True,
    "sin(0) + cos(0) + tan(0) + asin(0) + acos(1) + atan(0) + haversin(0)": 1.0, "round(cot(pi() / 4), 9)": 1.0,
    "degrees(atan2(1, 0))": 90.0, "radians(180) = pi()": True, "log(e())": 1.0, "0 <= rand() < 1": True,
    # Comparison and logic
    "1 = 1.0": True, "1 = '1'": False, "1 <> 'a'": True, "1 < 'a'": None, "1 != 2": True, "1 < 2 < 2": False,
    "9007199254740993 = 9007199254740992.0": False, "9007199254740993 > 9007199254740992.0": True,
    "9223372036854775807 < 9223372036854775808.0": True, "0.0 / 0 = 0.0 / 0": False, "0.0 / 0 < 1": False,
    "NULL = NULL": None, "NULL IS NULL": True, "1 IS NOT NULL": True, "'B' < 'a'": True, "false < true": True,
    "NULL AND false": False, "NULL AND true": None, "NULL OR true": True, "NOT NULL": None, "true XOR true": False,
    "true OR false AND false": True, "NOT 1 = 2": True, "false AND 1 / 0 = 1": False,
    "[1, NULL] = [1, NULL]": None, "[1, NULL] = [2, NULL]": False, "[1] = [1.0]": True, "[1] = [1, 2]": False,
    "[1, 2] < [1, 3]": True, "[1] < [1, NULL]": True, "[1, 2] >= [1, NULL]": None, "[] <= []": True,
    "{a: 1, b: 2} = {b: 2, a: 1}": True, "{a: 1} = {a: 1, b: NULL}": False, "{a: NULL} = {a: NULL}": None,
    "3 IN [1, NULL]": None, "1 IN [1, NULL]": True, "NULL IN []": False, "NULL IN [1]": None, "1 IN NULL": None,
    "1 IN [1.0, 'a']": True, "'1' IN [1]": False, "[1] IN [[1], [2]]": True, "[1] IN [[NULL]]": None,
    "2 NOT IN [1]": True,
    "CASE NULL WHEN NULL THEN 1 ELSE 2 END": 2, "CASE WHEN false THEN 1 END": None, "CASE 2 WHEN 2 THEN 'b' END": "b",
    "CASE WHEN true THEN 1 ELSE 1 / 0 END": 1, "coalesce(NULL, 'a', 1)": "a", "nullIf(1, 1)": None, "exists(1)": True,
    "coalesce(1, 1 / 0)": 1, "[x IN [-1, 1] | x >= 0 AND left('ab', x) = 'a']": [False, True],
    # Strings
    "'a' + 'b' || 'c'": "abc", "'a' + 1 + 1.0": "a11.0", "'a' + NULL": None, "size('a\\nb')": 3, "size('刘😀')": 2,
    "'it''s' + \"\\\"\"": "it's\"", "'\\u00e9\\uD83D\\uDE00'": "é😀", "'a;b // c'": "a;b // c",
    "'a' CONTAINS ''": True, "'abc' STARTS WITH 'ab'": True, "'abc' ENDS WITH 'b'": False, "1 CONTAINS 'a'": None,
    "'abc' =~ 'b'": False, "'a12' =~ '(?i)A\\d+'": True, "'ab' =~ 'a|ab'": True, "'a\\n' =~ 'a'": False,
    "'abc' LIKE 'a_%'": True, "'a.c' NOT LIKE '_b_'": True,
    "substring('hello', 1, 3)": "ell", "substring('héllo', 0)": "héllo", "substring('a', 5)": "",
    "left('刘德华', 2)": "刘德", "right('hello', 2)": "lo", "right('a', 0)": "", "reverse('añb')": "bña",
    "toUpper('straße')": "STRASSE", "toLower('É')": "é", "trim(' a ') + ltrim(' b ') + rtrim(' c ')": "ab  c",
    "trim('xax', 'x')": "a", "replace('banana', 'an', '-')": "b--a", "replace('ab', '', '.')": ".a.b.",
    "split('a,,b', ',')": ["a", "", "b"], "split('añ', '')": ["a", "ñ"], "size(randomUUID())": 36,
    "concat('a', 1, true)": "a1true", "concat('a', NULL)": None,
    # Conversions
    "toString(1.5)": "1.5", "toString(2.0)": "2.0", "toString(true)": "true", "toString(-1.0 / 0)": "-Infinity",
    "toInteger('42')": 42, "toInteger(' 4.9 ')": 4, "toInteger(-2.7)": -2, "toInteger('x')": None, "toInteger(true)": 1,
    "toInteger('9007199254740993')": 9007199254740993, "toFloat('1e2')": 100.0, "toFloat('')": None, "toFloat(1)": 1.0,
    "toBoolean('TRUE')": True, "toBoolean('yes')": None, "toBoolean(0)": False, "toIntegerOrNull([1])": None,
    "toStringOrNull({})": None, "toFloatOrNull(true)": None, "toBooleanOrNull(1.5)": None,
    "toIntegerList(['1', 2.5, 'x'])": [1, 2, None], "toStringList([1, true])": ["1", "true"],
    "toFloatList([1])": [1.0], "toBooleanList(['false', NULL])": [False, None],
    # Lists and maps
    "[10, 20, 30][0]": 10, "[10, 20, 30][-1]": 30, "[10][9]": None, "[10][-9]": None, "[10][NULL]": None, "[][0]": None,
    "[10, 20, 30][0..2]": [10, 20], "[10, 20, 30][-2..]": [20, 30], "[10, 20][..-1]": [10], "[10][5..1]": [],
    "[1, 2.5, 'a', NULL, [true], {k: 1}]": [1, 2.5, "a", None, [True], {"k": 1}], "[1, 2.5][0] / 2": 0,
    "[1] + [2] + 3": [1, 2, 3], "0 + ['a']": [0, "a"], "[1] + NULL": None, "size([NULL])": 1, "length([1, 2])": 2,
    "head([])": None, "last([1, 2])": 2, "tail([1, 2])": [2], "tail([])": [], "reverse([1, 'a'])": ["a", 1],
    "range(0, 10, 5)": [0, 5, 10], "range(3, 1, -1)": [3, 2, 1], "range(1, 0)": [], "isEmpty([]) AND isEmpty({})": True,
    "[i IN range(1, 5) WHERE i % 2 = 1 | i * i]": [1, 9, 25], "[x IN NULL | x]": None, "[x IN [1, 2]]": [1, 2],
    "[x IN [[1], [2, 3]] | [y IN x | y + size(x)]]": [[2], [4, 5]], "[x IN [1] | [x IN [2] | x]]": [[2]],
    "all(x IN [] WHERE false)": True, "any(x IN [1, NULL] WHERE x = 2)": None, "none(x IN [1] WHERE x = 2)": True,
    "single(x IN [1, 1, NULL] WHERE x = 1)": False, "reduce(s = 0, x IN [1, 2, 3.5] | s + x)": 6.5,
    "reduce(s = [], x IN [1, 2] | [x] + s)": [2, 1], "reduce(s = 1, x IN [] | 2)": 1,
    "{a: {b: [1]}}.a.b[0]": 1, "{a: 1}.b": None, "{`a b`: 1}['a b']": 1, "keys({b: 1, a: NULL})": ["b", "a"], "{}": {},
    "[{a: 1}, {b: 'x'}, {a: 'y'}]": [{"a": 1}, {"b": "x"}, {"a": "y"}], "{map: 1, edge: 2}": {"map": 1, "edge": 2},
    "properties({a: 1}) + {a: 2, b: 3}": {"a": 2, "b": 3},
    # Dates
    "date('20240229') = date('2024-02-29')": True, "date('2024-02')": dt.date(2024, 2, 1),
    "date('2024-02-29')": dt.date(2024, 2, 29), "date({year: 2024, month: 3})": dt.date(2024, 3, 1),
    "datetime('2024-01-01T01:30:00+02:00')": dt.datetime(2023, 12, 31, 23, 30), "date().year >= 2025": True,
    "timestamp('2024-01-01 10:00')": dt.datetime(2024, 1, 1, 10), "timestamp() > 1.7e12": True,
    "datetime({epochSeconds: -1}).year": 1969, "date('2024-03-03').dayOfWeek": 7, "date('2021-01-01').week": 53,
    "date('2024-02-28') + duration({days: 2, hours: 23})": dt.date(2024, 3, 1),
    "datetime('2024-01-01') - duration('PT1.5S')": dt.datetime(2023, 12, 31, 23, 59, 58, 500000),
    "(date('2024-03-01') - date('2024-01-01')).days": 60, "duration('P1D') * 1.5 / 3": dt.timedelta(hours=12),
    "duration.between(date('2024-01-01'), datetime('2024-01-02T06:00')).hours": 30,
    "duration.inDays(date('2024-01-01'), datetime('2024-01-02T06:00'))": dt.timedelta(1),
    "date.truncate('month', date('2024-02-29'))": dt.date(2024, 2, 1),
    "date('2024-01-01') < datetime('2024-01-01T01:00')": True,
    "datetime.truncate('week', datetime('2024-03-03T10:00'))": dt.datetime(2024, 2, 26),
    "toString(datetime('2024-01-01T10:00:00.25'))": "2024-01-01T10:00:00.25", "toString(duration('PT90M'))": "PT1H30M",
    "[m IN [{year: 2020}, {year: 2021, month: 2}, {epochSeconds: 0}] | date(m)]":
        [dt.date(2020, 1, 1), dt.date(2021, 2, 1), dt.date(1970, 1, 1)],
    "[m IN [{days: 1}, {hours: 2}, {}] | duration(m).hours]": [24, 2, 0],
    "duration('-P1DT7200S') = duration('P-1DT-2H') AND duration('-PT93600S').hours = -26": True,
    "[n IN [] | date({year: n}) + duration({days: n})]": [],
    "datetime() = datetime() AND timestamp() = datetime().epochMillis": True,
}  # fmt: skip

AGGREGATES = {
    "count(*)": (5, 0), "count(x)": (4, 0), "count(DISTINCT x)": (3, 0), "sum(x)": (9, 0), "sum(DISTINCT x)": (7, 0),
    "sum(x / 2.0)": (4.5, 0), "avg(x)": (2.25, None), "min(x)": (1, None), "max(toString(x))": ("4", None),
    "max([x])": ([None], None), "collect(x)": ([2, 4, 2, 1], []), "collect(DISTINCT x)": ([2, 4, 1], []),
    "round(stDev(x), 6)": (1.258306, 0.0), "round(stDevP(x), 6)": (1.089725, 0.0),
    "percentileDisc(x, 0.8)": (4, None), "percentileCont(x, 0.75)": (2.5, None),
    "sum(CASE WHEN x > 2 THEN 0.5 ELSE 1 END)": (4.5, 0),
    "sum(duration({days: 1}) * x)": (dt.timedelta(9), dt.timedelta(0)),
}  # fmt: skip

FAILURES = {
    "1 / 0": "division by zero", "1 % 0": "division by zero", "9223372036854775807 + 1": "overflow",
    "9223372036854775808": "64 bits", "abs(-9223372036854775808)": "overflow", "toInteger(1e30)": "overflow",
    "-9223372036854775808 / -1": "overflow", "1e999": "too large", "1 + true": "cannot add an integer and a boolean",
    "toUpper(1)": "toUpper takes a string, not an integer", "1 AND true": "AND takes true or false",
    "toUper('a')": "did you mean toUpper", "left('a')": r"left\(text, length\)", "left('a', -1)": "negative",
    "'a' =~ '('": "regular expression", "'a' =~ 'a)|(b'": "regular expression", "'a' =~ '(?=a)'": "look-around",
    "[1]['a']": r"cannot apply \[\]", "1 IN 1": "IN takes a list", "(1).a": "has no properties", "[x IN 1 | x]": "list",
    "range(1, 2, 0)": "step", "range(0, 9223372036854775807)": "memory_limit", "{a: 1, a: 2}": "twice",
    "date('2023-02-29')": "is not a date", "date({year: 2023, month: 2, day: 29})": "no day 29", "date().yaer": "year",
    "date('9999-12-31') + duration('P1D')": "9999", "duration('P1M')": "months", "duration('soon')": "not a duration",
    "sum('a')": "sum takes numbers", "sum(sum(1))": "aggregate", "percentileDisc(1, 2)": "from 0 to 1",
    "abs(DISTINCT 1)": "DISTINCT", "'\\uD800'": "not a Unicode character",
    "coalesce(NULL, 1 / 0)": "division by zero", "[x IN [[1], 2] | 1 IN x]": "not an integer",
    "datetime({epochSeconds: 1, hour: 5})": "no other field",
    "reduce(s = [], i IN range(1, 3000) | [s])": "200", "1 AS `\ud800`": r"U\+D800", "1 AS ``": "not empty",
    "$missing": r"no value was given for \$missing",
    "(" * 201 + "1" + ")" * 201: "200", "NOT " * 3000 + "true": "200", "x" + " IS NULL" * 3000: "200",
}  # fmt: skip


@pytest.fixture(scope="module")
def session():
    with connect() as opened:
        yield opened


@pytest.mark.parametrize("expression", ANSWERS)
def test_answer(session, expression):
    """Alone, and in several rows of which none can be computed ahead."""
    expected = repr(ANSWERS[expression])
    assert repr(session.execute(f"RETURN {expression}").scalar()) == expected
    rows = session.execute(f"UNWIND [1, 2, 3] AS row RETURN CASE WHEN row <> 2 THEN {expression} END").rows
    assert [repr(value) for (value,) in rows] == [expected, "None", expected]


@pytest.mark.parametrize("expression", AGGREGATES)
def test_aggregate(session, expression):
    text = "UNWIND [2, 4, NULL, 2, 1] AS x WITH x WHERE {} RETURN " + expression.replace("{", "{{").replace("}", "}}")
    found = tuple(session.execute(text.format(kept)).scalar() for kept in ("true", "false"))
    assert repr(found) == repr(AGGREGATES[expression])


@pytest.mark.parametrize("expression", FAILURES, ids=lambda text: ascii(text[:40]))
def test_failure(session, expression):
    with pytest.raises(gql.Error, match=FAILURES[expression]) as caught:
        session.execute(f"RETURN {expression}")
    assert caught.value.line == 1


def test_every_function_without_a_graph_has_an_answer_above():
    written = " ".join([*ANSWERS, *AGGREGATES]).lower()
    plain = {each.name.lower() for each in FUNCTIONS.values() if each.family != "entities"}
    assert {name for name in plain if f"{name}(" not in written} == set()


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


def test_case_mapping_in_a_query(session):
    text = "UNWIND ['ΟΔΟΣ', 'İ', 'ŉ ﬁß', 'Ab', NULL] AS s RETURN toLower(s), toUpper(s)"
    expected = [("οδος", "ΟΔΟΣ"), ("i̇", "İ"), ("ŉ ﬁß", "ʼN FISS"), ("ab", "AB"), (None, None)]
    assert session.execute(text).rows == expected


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


def test_values_of_different_kinds_sort_and_group(session):
    values = "[NULL, 1.5, 'a', true, [1], 0.0 / 0, {k: 1}, 1, 1.0, [1.0], date('2024-01-01'), -0.0, 0]"
    found = session.execute(f"UNWIND {values} AS x RETURN DISTINCT x ORDER BY x").rows
    assert repr([x for (x,) in found]) == repr(
        [{"k": 1}, [1], dt.date(2024, 1, 1), "a", True, -0.0, 1, 1.5, math.nan, None]
    )


def test_all_branches_of_a_case_see_the_same_random_subject(session):
    case = "CASE toInteger(rand() * 2) WHEN 0 THEN count(*) WHEN 1 THEN -count(*) END"
    assert set(session.execute(f"UNWIND range(1, 200) AS i WITH i, {case} AS c RETURN c").rows) == {(1,), (-1,)}


def test_settings_may_differ_from_row_to_row(session):
    text = "UNWIND [['a-b', '-', 1], ['c+d', '+', 2], [NULL, '+', 0]] AS r RETURN split(r[0], r[1]), left(r[0], r[2])"
    assert session.execute(text).rows == [(["a", "b"], "a"), (["c", "d"], "c+"), (None, None)]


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
