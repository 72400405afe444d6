"""Ranks that read the files themselves, against the same statement run locally; and results that stay in parts."""

import random

import pyarrow as pa
import pytest
from pyarrow import csv, parquet
from support.databases import connect
from support.fragments import DISTRIBUTED_CALLS, assert_agree, on_ranks, ranks_in_threads

import gql
from gql.execution.calls import distributed, partition
from gql.graph import table_parts

pytestmark = on_ranks
EDGE = "(:v {id: e.s})-->(:v {id: e.t})"
MPI = ", engine => 'mpi', workers => 3"


@pytest.fixture(autouse=True)
def in_threads(monkeypatch, tmp_path):
    (work := tmp_path / "work").mkdir()
    monkeypatch.setenv("GQL_WORK_FOLDER", str(work))
    monkeypatch.setattr(distributed, "run_on_ranks", ranks_in_threads)
    monkeypatch.setattr(partition, "_BLOCK_EDGES", 17)
    monkeypatch.setattr(table_parts, "_BYTES_PER_BATCH", 200)
    monkeypatch.chdir(tmp_path)
    rng = random.Random(1)
    for part, count in enumerate([60, 3, 45, 0, 30]):
        ends = {end: pa.array([rng.randrange(-5, 55) for _ in range(count)], pa.int64()) for end in "st"}
        table = pa.table(ends | {"weight": pa.array([rng.choice([0.5, 1.0, 2.5]) for _ in range(count)], pa.float64())})
        parquet.write_table(table, f"{part}.parquet")
        csv.write_csv(table, f"{part}.csv")
    yield
    assert not list(work.iterdir())


def both(session, text, **parameters):
    """The local rows, once the ranks have given the same."""
    local = session.execute(f"{text.replace('…', '')}; SHOW JOB LAST RESULTS", parameters).rows
    size = session.execute("SHOW JOB LAST").rows[0][5:8]
    found = session.execute(f"{text.replace('…', MPI)}; SHOW JOB LAST RESULTS", parameters)
    assert_agree(found.rows, local)
    assert (session.execute("SHOW JOB LAST").rows[0][5:8], found.warnings) == (size, [])
    return local


@pytest.mark.parametrize(("name", "arguments"), [each for place, each in enumerate(DISTRIBUTED_CALLS) if place % 2])
def test_each_procedure(session, name, arguments):
    assert both(session, f"LOAD FROM '*.parquet' AS e CALL {name}({EDGE}{arguments}…)", src=7, other="v:30")


@pytest.mark.parametrize(
    "text",
    [
        f"LOAD FROM '*.csv' AS e WHERE e.weight > $least CALL pagerank({EDGE}, weight => e.weight…)",
        f"LOAD FROM ['0.csv', '2.csv'] AS e CALL wcc({EDGE}…)",
        f"LOAD FROM '0.parquet' AS e CALL lpa({EDGE}…)",
        "LOAD FROM '*.parquet' AS e CALL bfs((:b {id: e.s})--(:a {id: 'k' + e.t}), 'k7'…)",
        "LOAD FROM '*.parquet' AS e WITH e.s AS s, e.t AS u UNWIND [u, NULL, 99] AS t"
        " CALL scc((:v {id: s})-->(:v {id: t})…)",
        # Only one rank meets a key that is text.
        "LOAD FROM '*.parquet' AS e CALL cdlp((:v {id: CASE WHEN e.s = 40 THEN 'x' ELSE e.s END})-->(:v {id: e.t})…)",
    ],
)
def test_any_rows(session, text):
    assert both(session, text, least=0.5)


def test_no_rows(session):
    assert both(session, f"LOAD FROM '*.parquet' AS e WHERE e.weight < 0 CALL louvain({EDGE}…)") == []


def test_a_late_row_changes_a_type_for_all_ranks(session, tmp_path):
    (tmp_path / "5.csv").write_text("s,t,weight\n007,7,1\n")
    local = session.execute(text := f"LOAD FROM '*.csv' AS e CALL wcc({EDGE}) YIELD id, result").rows
    assert session.execute(text.replace(") YIELD", f"{MPI}) YIELD")).rows == local
    assert {"v:007", "v:7"} <= dict(local).keys()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"LOAD FROM '*.csv' AS e CALL pagerank({EDGE}, weight => count(*)…)", "more than one row"),
        (f"LOAD FROM '*.csv' AS e WITH e LIMIT 70 CALL wcc({EDGE}…)", "a clause other than"),
    ],
)
def test_what_needs_all_rows_says_so(session, text, reason):
    found = session.execute(text.replace("…", MPI) + " YIELD id, result")
    assert_agree(found.rows, session.execute(text.replace("…", "") + " YIELD id, result").rows)
    assert reason in found.warnings[0]
    assert "its share" not in str(session.execute("EXPLAIN " + text.replace("…", MPI)))


def test_errors(session):
    with pytest.raises(gql.FileError, match="no file that matches"):
        session.execute(f"LOAD FROM 'x*.csv' AS e CALL wcc({EDGE}{MPI})")
    with pytest.raises(gql.ArgumentError, match="the vertex 99 does not exist"):
        session.execute(f"LOAD FROM '*.csv' AS e CALL bfs({EDGE}, 99{MPI}) YIELD id")
    with pytest.raises(gql.ArgumentError, match="is negative"):
        session.execute(f"LOAD FROM '*.csv' AS e CALL sssp({EDGE}, 7, e.weight - 1{MPI}) YIELD id")


def test_a_result_in_parts(tmp_path):
    with connect(tmp_path / "db") as session:
        text = f"LOAD FROM '*.parquet' AS e CALL core_number({EDGE}"
        assert "each rank reads its share" in str(session.execute(f"EXPLAIN {text}{MPI})").rows)
        session.execute(f"{text}); {text}{MPI})")
    parts = sorted((tmp_path / "db" / "results").glob("2.*"))
    assert len(parts) == 3
    with connect(tmp_path / "db") as session:
        for rest in (
            "WHERE result > 2",
            "ORDER BY result DESC SKIP 2 LIMIT 7",
            "WHERE result < 4 LIMIT 5",
            "SKIP 18 LIMIT 9",
            "ORDER BY id DESC",
            "WHERE result > 1 ORDER BY result LIMIT 0",
        ):
            local, found = (session.execute(f"SHOW JOB {job} RESULTS {rest}").rows for job in (1, 2))
            assert found == local, rest
        for job in (1, 2):
            assert session.execute(f"EXPORT JOB {job} TO 'out'").scalar() == len(session.job(1).result())
            assert session.execute("LOAD FROM 'out' AS r RETURN r.id, r.result").rows == session.job(1).result().rows
        with pytest.raises(gql.FileError, match="holds other files"):
            session.execute("EXPORT JOB 2 TO '.'")
    parts[1].write_bytes(parts[1].read_bytes().replace(b"v:", b"w:"))
    with connect(tmp_path / "db") as session:
        with pytest.raises(gql.StorageError, match="damaged"):
            session.job(2).result()
        session.execute("DROP JOB 2")
    assert not any(each.exists() for each in parts)
