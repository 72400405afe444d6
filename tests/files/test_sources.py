"""Parts, JSON arrays, Arrow and SQLite; and that values are exact from every source."""

import datetime as dt
import json
import random
import sqlite3
from contextlib import closing, suppress
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import feather, parquet
from support.files import load, vertices

import gql
from gql.exchange.formats import streams
from gql.exchange.formats.detection import file_source
from gql.exchange.formats.source import ReadOptions
from gql.values import convert

BIG = 2**53 + 1


def write(files):
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        parquet.write_table(pa.table(content), name) if isinstance(content, dict) else Path(name).write_text(content)


def values_of(session, column, declared=""):
    """From Parquet."""
    parquet.write_table(pa.table({"id": range(len(column)), "v": column}), "t.parquet", store_schema=False)
    before = declared and f"CREATE VERTEX t(PRIMARY KEY id INT, v {declared});"
    result = session.execute(f"{before} LOAD VERTEX t FROM 't.parquet'; MATCH (n:t) RETURN n.v ORDER BY n.id")
    return [value for (value,) in result], result.warnings


@pytest.mark.parametrize("source", ["'t'", "'t/*/*.parquet'", "'t/**/*.parquet'"])
def test_parts_with_hive_folders(session, source):
    write({"t/year=2023/0.parquet": {"id": [1], "x": [1]}, "t/year=2024/0.parquet": {"x": [2.5], "id": [2]}})
    write({"t/_SUCCESS": "", "t/year=2024/.0.parquet.crc": "junk"})
    session.execute(f"LOAD VERTEX v FROM {source}")
    assert repr(vertices(session)) == repr([{"id": 1, "x": 1.0, "year": 2023}, {"id": 2, "x": 2.5, "year": 2024}])


def test_a_list_of_files_names_the_one_with_a_bad_row(session):
    write({"a.csv": "id,x\n1,1\n", "b.csv": "id,x\n2,2\n1,3\n", "c.csv": "id\n3\n", "d.csv": "p,q\n4,4\n"})
    with pytest.raises(gql.ConstraintError, match=r"b\.csv, line 3"):
        session.execute("LOAD VERTEX v FROM ['a.csv', 'b.csv']")
    with pytest.raises(gql.FileError, match=r"unlike a\.csv"):
        session.execute("LOAD VERTEX v FROM ['a.csv', 'd.csv']")
    with pytest.raises(gql.FileError, match="no file that matches"):
        session.execute("LOAD VERTEX v FROM '*.tsv'")
    assert "c.csv has no column x" in session.execute("LOAD VERTEX v FROM $f", {"f": ["a.csv", "c.csv"]}).warnings[0]


def test_arrow_and_sqlite(session):
    table = pa.table({"id": [1], "day": [dt.date(2024, 3, 1)]})
    feather.write_feather(table, "a.arrow")
    with pa.ipc.new_stream("b.bin", table.schema) as stream:
        stream.write_table(table)
    with closing(sqlite3.connect("c.db")) as database:
        database.executescript("""CREATE TABLE "o""dd"(id, day); INSERT INTO "o""dd" VALUES (1, '2024-03-01')""")
        for name, file in zip("abc", ("a.arrow", "b.bin", "c.db"), strict=True):
            session.execute(f"LOAD VERTEX {name} FROM '{file}'")
        database.executescript("CREATE TABLE other(id)")
    with pytest.raises(gql.FileError, match="table = "):
        session.execute("LOAD VERTEX d FROM 'c.db'")
    session.execute("""LOAD VERTEX d FROM 'c.db' (table = 'o"dd')""")
    assert vertices(session) == table.to_pylist() * 4
    for file in ("a.arrow", "c.db"):
        Path(file).write_bytes(Path(file).read_bytes()[:150])
        with pytest.raises(gql.FileError, match="damaged"):
            session.execute(f"LOAD VERTEX e FROM '{file}'")


def rows_in(name, **options):
    source = file_source(Path(name), ReadOptions(**options))
    batches = list(source.batches())
    if any(each.rejected for each in batches):
        raise gql.FileError("a bad row")
    return [row for each in batches for row in zip(*map(convert.to_python, each.columns), strict=True)]


def test_a_json_array_is_read_as_python_reads_it(monkeypatch):
    monkeypatch.setattr(streams, "BLOCK_BYTES", 64)
    rng = random.Random(1)
    for trial in range(150):
        rows = [
            {"a": "".join(rng.choices('\\",[]{}\n é', k=5)), "b": [{"c": number}]}
            for number in range(rng.choice([1, 3, 3, 3, 3, 120]))
        ]
        text = json.dumps(rows, indent=rng.choice([None, 2]))
        if trial % 2:
            place = rng.randrange(1, len(text))
            text = text[:place] + rng.choice(["", rng.choice('\\",[]{}') + text[place + 1 :]])
        Path("f.json").write_text(text)
        expected = found = None
        with suppress(ValueError):
            expected = json.loads(text)
        with suppress(gql.FileError):
            found = rows_in("f.json")
        assert (found is None) == (expected is None), text
        assert trial % 2 or found == [tuple(each.values()) for each in rows]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("padding", ["", " "])
def test_line_ends_within_quotes_are_kept(small_blocks, line_end, padding):
    rows = [(str(number), ["a\r\nb", "c\rd", "e\nf", "g"][number % 4]) for number in range(600)]
    Path("f.csv").write_bytes(line_end.join(["id,v", *(f'{key},{padding}"{text}"' for key, text in rows)]).encode())
    assert rows_in("f.csv") == rows


@pytest.mark.parametrize(
    ("column", "declared", "expected", "warning"),
    [
        (pa.array([Decimal(BIG)], pa.decimal128(38, 10)), "INT", [BIG], None),
        (pa.array([Decimal("1.25"), Decimal(0)], pa.decimal128(38, 10)), "", [1.25, 0.0], None),
        (pa.array([Decimal("12345678901234567.89")]), "", ["12345678901234567.89"], "more digits"),
        (pa.array([[Decimal(BIG)]], pa.list_(pa.decimal128(38, 0))), "", [[BIG]], None),
        (pa.array([1, 2**63], pa.uint64()), "", ["1", str(2**63)], "more digits"),
        (pa.array([-1], pa.timestamp("ns")), "", [dt.datetime(1969, 12, 31, 23, 59, 59, 999_999)], "nanoseconds"),
        (pa.array([1000], pa.timestamp("ns")), "", [dt.datetime(1970, 1, 1, 0, 0, 0, 1)], None),
        (pa.array([b"caf\xc3\xa9"]), "", ["café"], None),
        (pa.array([[("a", 1)], None], pa.map_(pa.string(), pa.int64())), "", ['{"a": 1}', None], None),
    ],
)
def test_typed_values_are_exact(session, column, declared, expected, warning):
    found, warnings = values_of(session, column, declared)
    assert repr(found) == repr(expected)
    assert [warning in each for each in warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("column", "declared"),
    [
        (pa.array([Decimal(1), Decimal("1.5")]), "INT"),
        (pa.array([Decimal(1), Decimal("12345678901234567.89")]), "DOUBLE"),
        (pa.array([1, 2**63], pa.uint64()), "INT"),
        (pa.array([b"a", b"\xff"]), ""),
        (pa.array([0, 2**60], pa.timestamp("ms")), ""),
    ],
)
def test_a_value_that_cannot_be_exact_is_refused_with_its_row(session, column, declared):
    with pytest.raises(gql.Error, match="row 2, column v"):
        values_of(session, column, declared)


def test_the_times_of_spark(session):
    far = dt.datetime(9999, 12, 31)
    for name, column in {"a": pa.array([far]), "b": pa.array([1], pa.timestamp("ns"))}.items():
        table = pa.table({"id": [1], "v": column})
        parquet.write_table(table, "t.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
        assert len(session.execute(f"LOAD VERTEX {name} FROM 't.parquet'").warnings) == (name == "b")
    assert [each["v"] for each in vertices(session)] == [far, dt.datetime(1970, 1, 1)]


def test_mixed_objects_of_pandas(session):
    noon = dt.datetime(2024, 1, 2, 12)
    mixed = {"a": [dt.date(2024, 1, 1), noon], "b": [noon, 5], "c": [BIG, 0.5], "d": [2**70, 1], "e": ["x", object()]}
    frame = pd.DataFrame({"id": [1, 2]} | {name: pd.Series(own, dtype=object) for name, own in mixed.items()})
    with pytest.raises(gql.DataTypeError, match="row 2, column e"):
        session.execute("LOAD VERTEX t FROM $f", {"f": frame})
    session.execute("LOAD VERTEX t FROM $f (columns = ['id', 'a', 'b', 'c', 'd', NULL])", {"f": frame})
    assert vertices(session) == [
        {"id": 1, "a": dt.datetime(2024, 1, 1), "b": "2024-01-02 12:00:00", "c": str(BIG), "d": str(2**70)},
        {"id": 2, "a": noon, "b": "5", "c": "0.5", "d": "1"},
    ]


@pytest.mark.parametrize("index", [pd.Index(["x", "y"], name="code"), pd.RangeIndex(5, 15, 5, name="code"), [7, 3]])
def test_a_frame_and_its_parquet_file_give_the_same(session, index):
    frame = pd.DataFrame({"age": [31, 42]}, index=index)
    frame.to_parquet("f.parquet")
    session.execute("LOAD VERTEX a FROM $f; LOAD VERTEX b FROM 'f.parquet'", {"f": frame})
    one, other = (session.execute(f"MATCH (n:{t}) RETURN pk(n), properties(n) ORDER BY n").rows for t in "ab")
    assert one == other


def test_unix_times(session):
    moment = dt.datetime(2023, 11, 14, 22, 13, 20)
    load(session, "VERTEX a", "id,seen,n\n1,1700000000,5\n", "(date_format = 'epoch')")
    table = pa.table({"id": [1], "seen": [1_700_000_000_000], "n": [5]})
    session.execute("LOAD VERTEX b FROM $t (date_format = 'epoch_ms')", {"t": table})
    load(session, "VERTEX c", "id,seen:datetime\n1,0.5\n", "(date_format = 'epoch')")
    half = dt.datetime(1970, 1, 1, 0, 0, 0, 500_000)
    assert vertices(session) == [{"id": 1, "seen": moment, "n": 5}] * 2 + [{"id": 1, "seen": half}]


def test_json_dates_and_error_cells(session):
    load(session, "VERTEX a", '{"id": 1, "x": "25/03/1990"}\n', name="f.jsonl")
    assert vertices(session) == [{"id": 1, "x": dt.date(1990, 3, 25)}]
    assert "#DIV/0!" in load(session, "VERTEX b", "id,x\n1,#DIV/0!\n2,900.5\n").warnings[0]


@pytest.mark.parametrize("ending", ["csv", "tsv.gz", "jsonl", "parquet"])
def test_what_is_exported_is_read_back(session, ending):
    rng = random.Random(2)
    texts = [
        "",
        "NA",
        "\0",
        *("".join(rng.choices("\0\r\n\t\"\\',;=# é\x1a", k=rng.randint(1, 4))) for _ in range(300)),
    ]
    session.execute(f"EXPORT (UNWIND range(0, 302) AS id RETURN id, $t[id] AS v) TO 'f.{ending}'", {"t": texts})
    session.execute(f"LOAD VERTEX t FROM 'f.{ending}'")
    assert session.execute("MATCH (n) WITH n ORDER BY n.id RETURN collect(n.v)").scalar() == texts
