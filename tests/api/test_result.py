import csv
import datetime as dt
import io
import json
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.databases import PEOPLE, connect
from tabulate import tabulate
from wcwidth import wcswidth

import gql

KNOWS = "MATCH (a:person)-[e:knows]->(b:person) "
# Expression → its values, over n = 1, 2, null.
COLUMNS = {
    "n + 9007199254740992": [9007199254740993, 9007199254740994, None],
    "n = 1": [True, False, None],
    "n / 4.0": [0.25, 0.5, None],
    "toString(n)": ["1", "2", None],
    "null": [None, None, None],
    "[n]": [[1], [2], [None]],
    "[]": [[], [], []],
    "[[n], []]": [[[1], []], [[2], []], [[None], []]],
    "{a: {b: n}}": [{"a": {"b": 1}}, {"a": {"b": 2}}, {"a": {"b": None}}],
    "{}": [{}, {}, {}],
    "[date('0001-01-02'), date('9999-12-31')][n - 1]": [dt.date(1, 1, 2), dt.date(9999, 12, 31), None],
    "[datetime('2024-01-02T03:04:05')][n - 1]": [dt.datetime(2024, 1, 2, 3, 4, 5), None, None],
    "[duration('PT90S')][n - 1]": [dt.timedelta(seconds=90), None, None],
}
TEXTS = st.text(st.sampled_from('ab \n\r\t,"|\\\x1b\x9b北京é\u0301😀'), max_size=40)


@pytest.fixture(scope="module")
def opened():
    with connect() as session:
        session.execute(PEOPLE)
        yield session


def written(result, *arguments, **options):
    result.write(text := io.StringIO(), *arguments, **options)
    return text.getvalue()


def pandas_values(series):
    return [None if missing else value for value, missing in zip(series.tolist(), series.isna(), strict=True)]


@pytest.mark.parametrize("expression", COLUMNS)
def test_frames_hold_the_same_values(opened, expression):
    result = opened.execute(f"UNWIND [1, 2, null] AS n RETURN {expression} AS v")
    assert [value for (value,) in result] == COLUMNS[expression]
    assert result.to_arrow()["v"].to_pylist() == COLUMNS[expression]
    assert result.to_polars()["v"].to_list() == COLUMNS[expression]
    assert pandas_values(result.to_pandas()["v"]) == COLUMNS[expression]


@pytest.mark.parametrize(
    "text",
    [
        "MATCH p = (a)-[e]->(b) RETURN a, e, p, [a, e] AS mixed",
        "MATCH (a:person) OPTIONAL MATCH (a)-[e:likes]->(b) RETURN e, b",
        "MATCH (a:person) WITH collect(a.id) AS all UNWIND [1, 2] AS n RETURN all, n",
        "UNWIND [1, 'a', [2], null] AS v RETURN v",
        "MATCH (a:person {id: 'ann'}) RETURN a.name, a.age",
        "MATCH (a:person {id: 'nobody'}) RETURN a.name",
        "MATCH (a:person) WHERE a.age < 0 RETURN a",
        KNOWS + "CALL wcc((a)-[e]->(b)); SHOW JOB LAST RESULTS",
        KNOWS + "CALL random_walk((a)-[e]->(b), ['ann'], 3); SHOW JOB LAST RESULTS",
        "SHOW JOBS",
        "SHOW VERTICES",
        "BEGIN; ROLLBACK",
    ],
)
def test_every_kind_of_result_converts(opened, text):
    result = opened.execute(text)
    frame = result.to_pandas()
    assert list(zip(*(pandas_values(frame[name]) for name in result.columns), strict=True)) == result.rows
    assert result.to_polars().shape == frame.shape == result.to_arrow().shape == (len(result), len(result.columns))
    assert len(json.loads(written(result, "json") or "[]")) == len(result)
    assert pickle.loads(pickle.dumps(result)).rows == result.rows
    assert result.head(1).rows == result.rows[:1]


def test_the_table_is_tabulates_grid():
    rows = [("北京", 0.1 + 0.2, 2**62), ("007", 1e-20, -1)]
    expected = tabulate(rows, ["城市", "x", "n"], "grid", disable_numparse=True, colalign=["left", "right", "right"])
    assert str(gql.Result(["城市", "x", "n"], rows)) == expected
    assert str(gql.Result(["a"], [])) == tabulate([], ["a"], "grid")


def test_elements_print_as_patterns(opened):
    result = opened.execute(
        "MATCH p = (a:post {id: 'p2'})<-[e]-(:person {id: 'cy'})-[:knows]->({id: 'dee'}) RETURN [a], e, p"
    )
    assert [cell.strip() for cell in str(result).splitlines()[3].split("|")[1:-1]] == [
        "[(:post {id: 'p2', title: 'Tea'})]",
        "(person:cy)-[:likes {weight: 0.2}]->(post:p2)",
        "(post:p2)<-[:likes]-(person:cy)-[:knows]->(person:dee)",
    ]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(TEXTS, TEXTS, st.floats()), max_size=3), TEXTS, st.integers(12, 90))
def test_a_table_fits_and_aligns(rows, name, width):
    lines = written(gql.Result([name, "b", "c"], rows), width=width).split("\n")[:-1]
    assert len(set(map(wcswidth, lines))) == 1
    assert 0 < wcswidth(lines[0]) <= width


def test_a_huge_cell_is_cut_only_on_a_terminal():
    result = gql.Result(["a"], [("x" * 100_000,)])
    assert written(result, width=40).splitlines()[-2].startswith("| …")
    assert written(result).count("x") == 100_000


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(TEXTS, TEXTS), max_size=3))
def test_csv_and_json_read_back(rows):
    result = gql.Result(["a,", "b"], rows)
    assert list(map(tuple, csv.reader(io.StringIO(written(result, "csv"), newline="")))) == [("a,", "b"), *rows]
    for width in (None, 80):
        assert json.loads(written(result, "json", width=width)) == [{"a,": a, "b": b} for a, b in rows]


def test_values_that_csv_and_json_lack():
    row = (None, "", True, [float("nan")], dt.datetime(2024, 1, 2, 3, 4), dt.timedelta(seconds=-90.5))
    result = gql.Result("abcdef", [row])
    assert written(result, "csv").splitlines()[1] == ',"",true,"[""NaN""]",2024-01-02T03:04:00,-P0DT90.5S'
    assert list(json.loads(written(result, "json"))[0].values()) == [
        None,
        "",
        True,
        ["NaN"],
        "2024-01-02T03:04:00",
        "-P0DT90.5S",
    ]


def test_a_list_prints_as_a_literal_that_reads_back(opened):
    values = [dt.timedelta(days=1, seconds=90), dt.timedelta(seconds=-90.5), dt.date(2024, 1, 2), "it's", None]
    cell = str(gql.Result(["v"], [(values,)])).splitlines()[3].strip("| ")
    assert opened.execute(f"RETURN {cell}").scalar() == values


def test_markdown_keeps_text_as_text():
    assert written(gql.Result(["task_id", "n"], [("<b>|[a](b)\n_x_", 1)]), "markdown").splitlines() == [
        r"| task_id              |   n |",
        r"|:---------------------|----:|",
        r"| \<b>\|[a]\(b)\n\_x\_ |   1 |",
    ]


def test_html_is_escaped_and_short():
    page = gql.Result(["<i>"], [("<script>",)] * 1000)._repr_html_()
    assert page.count("&lt;script&gt;") == 50
    assert "<i>" not in page
    assert "of 1,000 rows" in page


@pytest.mark.parametrize("misuse", [lambda r: r.scalar(), lambda r: r.head(-1), lambda r: written(r, "xml")])
def test_misuse(misuse):
    with pytest.raises(gql.ArgumentError):
        misuse(gql.Result(["a"], []))


def test_a_negative_duration_is_shown_with_one_sign(opened):
    result = opened.execute("RETURN duration('-PT1H') AS a, duration('-P1DT2H') AS b, [duration('-PT1H')] AS c")
    assert [cell.strip() for cell in str(result).splitlines()[3].split("|")[1:-1]] == [
        "-1:00:00",
        "-(1 day, 2:00:00)",
        "[duration('PT-1H')]",
    ]
