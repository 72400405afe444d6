"""A healthy database is never called damaged, and no failure to open it costs a commit."""

import json
import os
import shutil
import sys
import tempfile
from importlib import import_module

import pytest
from support.databases import ENGINE, connect
from support.processes import run

import gql
from gql.storage.engine import connection, messages

GRAPH, LOG = "graphs/1.graph", "graphs/1.graph.wal"
NO_MEMORY = "Buffer manager exception: Unable to allocate memory! The buffer pool is full and no memory could be freed!"
only_ladybug = pytest.mark.skipif(ENGINE != "ladybug", reason="concerns Ladybug's files")


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def count(folder, **options):
    with connect(folder, **options) as session:
        return session.execute("MATCH (n:v) RETURN count(*)").scalar()


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    with connect(folder / "open") as session:
        session.execute("CREATE VERTEX v(PRIMARY KEY id INT, text STRING); INSERT (:v {id: 1})")
    with connect(folder / "open") as session:
        session.execute("INSERT (:v {id: 2})")
        return shutil.copytree(folder / "open", folder / "killed")


@pytest.fixture
def killed(original, tmp_path, monkeypatch):
    """One vertex is in the file, and one in the log."""
    monkeypatch.setattr(tempfile, "tempdir", tempfile.mkdtemp(dir=tmp_path))
    yield shutil.copytree(original, tmp_path / "db")
    assert not os.listdir(tempfile.gettempdir())


@pytest.fixture
def cut_off(killed):
    """As a kill leaves it when a checkpoint has begun."""
    (killed / f"{GRAPH}.check").write_bytes(b"")
    (killed / LOG).rename(killed / f"{LOG}.checkpoint")
    for name in ("intent", "apply"):
        (killed / f"{GRAPH}.checkpoint.{name}.lock").touch()
    return killed


@only_ladybug
def test_reading_after_a_kill_in_a_checkpoint(cut_off):
    before = files(cut_off)
    assert count(cut_off, read_only=True) == 2
    assert files(cut_off) == before
    assert count(cut_off) == 2


@only_ladybug
def test_no_room_to_recover_a_copy(cut_off, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(shutil, "copyfile", full)
    with pytest.raises(gql.StorageError, match=r"no temporary copy.*No space left.*open the database for writing once"):
        count(cut_off, read_only=True)


@pytest.mark.parametrize("tail", [b"\x09", bytes(100), b"\xff" * 100, b"\x09" + bytes(7) + b"\x01" + b"\x00" * 16])
def test_what_a_power_failure_leaves_after_the_last_commit(killed, tail):
    (killed / LOG).write_bytes((killed / LOG).read_bytes() + tail)
    before = files(killed)
    assert count(killed, read_only=True) == 2
    assert files(killed) == before
    assert count(killed) == 2


def test_a_log_that_needs_more_memory(tmp_path, monkeypatch):
    monkeypatch.setattr("gql.storage.engine.resources._SMALLEST_POOL", 0)
    monkeypatch.setattr("gql.storage.graphs.logged_file._LONGEST_LOG", 1 << 30)
    with connect(tmp_path / "open", memory_limit="1GiB") as session:
        session.execute("CREATE VERTEX v(PRIMARY KEY id INT, text STRING)")
        session.execute("UNWIND range(1, 200) AS i INSERT (:v {id: i, text: $text})", {"text": "x" * 100_000})
        folder = shutil.copytree(tmp_path / "open", tmp_path / "killed")
        session.execute("DROP VERTEX v")
    before = files(folder)
    for read_only in (True, False):
        with pytest.raises(gql.LimitError, match="its log needs more memory than memory_limit"):
            count(folder, read_only=read_only, memory_limit="16MiB")
        assert files(folder) == before
    assert count(folder, read_only=True, memory_limit="1GiB") == 200


@pytest.mark.skipif(ENGINE != "kuzu", reason="Ladybug reports such a failure")
def test_what_kuzu_cuts_off_its_log_is_put_back(killed, monkeypatch):
    opened, before = connection.EngineFile._opened, files(killed)

    def cutting(*arguments):
        os.truncate(killed / LOG, 0)
        return opened(*arguments)

    monkeypatch.setattr(connection.EngineFile, "_opened", cutting)
    with pytest.raises(gql.LimitError, match="memory"):
        count(killed)
    assert files(killed) == before


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        (NO_MEMORY, "memory_limit"),
        ("std::bad_alloc", "memory_limit"),
        ("IO exception: Cannot open file 1.graph.wal: Too many open files", "too many open files"),
        ("IO exception: Could not set lock on file: Resource temporarily unavailable", "another program"),
        ("IO exception: Cannot read from file: Input/output error", "cannot be read"),
    ],
)
def test_a_failure_to_replay_is_no_torn_end(killed, monkeypatch, said, cause):
    def failing(*_, throw_on_wal_replay_failure=True, **__):
        assert throw_on_wal_replay_failure
        raise RuntimeError(said)

    before = files(killed)
    monkeypatch.setattr(import_module(ENGINE).Database, "__init__", failing)
    with pytest.raises(gql.Error, match=cause) as raised:
        count(killed)
    assert "is damaged" not in raised.value.message
    assert files(killed) == before


def test_a_failed_checkpoint_is_reported(killed, monkeypatch):
    def failing(connection, query, parameters=None):
        if query == "CHECKPOINT":
            raise messages.statement_error(NO_MEMORY)
        return working(connection, query, parameters)

    working, reported = connection.Connection.rows, r"checkpoint of .* failed: it needs more memory than memory_limit"
    with monkeypatch.context() as patch:
        patch.setattr(connection.Connection, "rows", failing)
        session = connect(killed)
        session._runner.state.access.writable.file._checkpoint_at = 0
        (warning,) = session.execute("INSERT (:v {id: 3})").warnings
        assert not session.execute("INSERT (:v {id: 4})").warnings  # it is not tried after every commit
        with pytest.warns(UserWarning, match=reported) as caught:
            session.close()
    assert [str(each.message) for each in caught] == [warning]
    assert count(killed) == 4


@only_ladybug
@pytest.mark.skipif(sys.platform != "linux", reason="needs LD_LIBRARY_PATH")
def test_openssl_cannot_be_loaded(killed, tmp_path, monkeypatch):
    (tmp_path / "libssl.so.3").touch()
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path))
    program = """
        for path in (sys.argv[1], None):
            with pytest.raises(gql.UnsupportedError, match="cannot load OpenSSL 3"):
                connect(path).execute(PEOPLE)
    """
    run(program, killed)


@pytest.mark.parametrize("is_recorded", [True, False])
def test_an_older_engine_refuses_a_newer_folder(killed, monkeypatch, is_recorded):
    version = connection.storage_version(ENGINE)
    stored = {"format": 1, "engine": ENGINE}
    assert json.loads((killed / "format.json").read_text()) == stored | {"storage_version": version}
    if not is_recorded:
        (killed / "format.json").write_text(json.dumps(stored))
    before = files(killed)
    with monkeypatch.context() as patch:
        patch.setitem(vars(import_module(ENGINE)), "storage_version", version - 1)
        for read_only in (True, False):
            with pytest.raises(gql.StorageError, match=f"newer {ENGINE}: it has storage version {version},.*upgrade"):
                count(killed, read_only=read_only)
    assert files(killed) == before
    assert count(killed) == 2
    assert json.loads((killed / "format.json").read_text())["storage_version"] == version
