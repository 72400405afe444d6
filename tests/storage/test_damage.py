"""Files that were cut short or changed, in a database that was closed and in one whose process died."""

import os
import shutil

import pytest
from support.databases import PEOPLE, connect
from support.files import everything

import gql

JOB = "MATCH (a)-[e:knows]->(b) CALL wcc((a)-[e]->(b)); SHOW JOB 1 RESULTS"
GRAPH, LOG = "graphs/1.graph", "graphs/1.graph.wal"


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("originals")
    with connect(folder / "closed") as session:
        session.execute(PEOPLE + JOB)
    with connect(folder / "closed") as session:
        session.execute("INSERT (:person {id: 'zed', name: 'Zed'})")
        shutil.copytree(folder / "closed", folder / "crashed")
        return folder, contents(session)


def contents(session):
    return everything(session), session.execute("SHOW JOB 1 RESULTS").rows


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def flip(share):
    def flipped(data):
        place = int(share * (len(data) - 1))
        return data[:place] + bytes([data[place] ^ 0xFF]) + data[place + 1 :]

    return flipped


CUTS = {"emptied": lambda data: b"", "halved": lambda data: data[: len(data) // 2]}
DAMAGE = CUTS | {f"flipped at {share}": flip(share) for share in (0, 0.3, 0.9)}
CASES = [
    *(("closed", name, how) for name in (GRAPH, "format.json", "results/1.arrow") for how in DAMAGE),
    *(("closed", "records.sqlite", how) for how in [*CUTS, "flipped at 0"]),
    *(("crashed", LOG, how) for how in DAMAGE),
    *(("crashed", GRAPH, how) for how in [*CUTS, "flipped at 0"]),
]


@pytest.mark.parametrize(("state", "name", "how"), CASES)
def test_damage_is_named_and_made_no_worse(originals, tmp_path, state, name, how):
    folder = shutil.copytree(originals[0] / state, tmp_path / "db")
    (folder / name).write_bytes(damaged := DAMAGE[how]((folder / name).read_bytes()))
    for read_only in (True, False):
        with pytest.raises(gql.StorageError, match="damaged"), connect(folder, read_only=read_only) as session:
            contents(session)
    assert (folder / name).read_bytes() == damaged


@pytest.mark.parametrize("name", [GRAPH, LOG, "format.json", "records.sqlite", "results/1.arrow"])
def test_a_missing_file_is_named(originals, tmp_path, name):
    folder = shutil.copytree(originals[0] / "crashed", tmp_path / "db")
    (folder / name).unlink()
    with pytest.raises(gql.StorageError, match="missing"), connect(folder) as session:
        contents(session)


@pytest.mark.parametrize("state", ["closed", "crashed"])
@pytest.mark.parametrize("how", ["emptied", "flipped at 0.3"])
def test_the_check_file_is_not_needed(originals, tmp_path, state, how):
    check = shutil.copytree(originals[0] / state, tmp_path / "db") / f"{GRAPH}.check"
    check.write_bytes(DAMAGE[how](check.read_bytes()))
    with connect(tmp_path / "db") as session:
        assert contents(session) == originals[1]


@pytest.mark.parametrize("share", [0.01, 0.5, 0.999])
def test_half_a_commit_at_the_end_of_the_log_is_passed_over(originals, tmp_path, share):
    folder = shutil.copytree(originals[0] / "crashed", tmp_path / "db")
    with connect(shutil.copytree(folder, tmp_path / "further")) as session:
        session.execute("UNWIND range(1, 99) AS i INSERT (:person {id: toString(i), name: 'lost'})")
        longer, size = (tmp_path / "further" / LOG).read_bytes(), os.path.getsize(folder / LOG)
    (folder / LOG).write_bytes(longer[: size + int(share * (len(longer) - size))])
    with connect(folder, read_only=True) as session:
        assert contents(session) == originals[1]
    with connect(folder) as session:
        assert contents(session) == originals[1]
        session.execute("INSERT (:person {id: 'next', name: 'Next'})")
        shutil.copytree(folder, tmp_path / "again")
    with connect(tmp_path / "again") as session:
        assert session.execute("MATCH (n:person {id: 'next'}) RETURN n.name").rows == [("Next",)]


def test_records_older_than_a_graph_do_not_erase_it(tmp_path):
    connect(tmp_path).close()
    old = (tmp_path / "records.sqlite").read_bytes()
    with connect(tmp_path) as session:
        session.execute(PEOPLE)
    (tmp_path / "records.sqlite").write_bytes(old)
    before = files(tmp_path)
    with connect(tmp_path) as session, pytest.raises(gql.StorageError, match="damaged"):
        session.execute("CREATE VERTEX v(PRIMARY KEY id INT)")
    assert files(tmp_path) == before


def test_reading_changes_no_file(originals, tmp_path):
    folder = shutil.copytree(originals[0] / "closed", tmp_path / "db")
    before = files(folder)
    with connect(folder) as session:
        assert contents(session) == originals[1]
    assert files(folder) == before


def test_a_newer_format_is_refused(originals, tmp_path):
    folder = shutil.copytree(originals[0] / "closed", tmp_path / "db")
    (folder / "format.json").write_text('{"format": 3}')
    before = files(folder)
    with pytest.raises(gql.StorageError, match=r"format version 3.*upgrade gql"):
        connect(folder)
    assert files(folder) == before
