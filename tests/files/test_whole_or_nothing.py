"""A load of several steps: new vertices in a type that has some, a new type, and edges."""

import errno
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from support.databases import ENGINE, PEOPLE, connect
from support.files import everything

import gql
from gql.storage.transactions import bulk_copy

LOAD = "LOAD EDGE saw FROM 'f.csv' (from_type = 'post', to_type = 'tag', create_vertices = true)"
COUNTS = "RETURN COUNT { (:post) }, COUNT { ()-->() }"
KILLED = """
import os, signal, sys, gql
from gql.storage.transactions import bulk_copy
from gql.storage.graphs import graph_file
from gql.storage.database import records

engine, owner, name, text = sys.argv[1:]
owner = {"bulk": bulk_copy, "file": graph_file.GraphFile}[owner]
step = getattr(owner, name)
setattr(owner, name, lambda *arguments: (step(*arguments), os.kill(os.getpid(), signal.SIGKILL)))
bulk_copy._FEW_ROWS = -(10**9)
gql.connect("db", engine=engine).execute(text)
"""


@pytest.fixture
def stored(by_bulk_copy):
    Path("f.csv").write_text("source,target\np1,a\np9,b\n")
    with connect("db") as session:
        session.execute(PEOPLE)
        yield session


def drafts():
    return list(Path("db").rglob("draft*"))


def test_a_failure_at_any_step_leaves_nothing(stored, monkeypatch):
    before, copy = everything(stored), bulk_copy._copy

    def failing(*arguments):
        copy(*arguments)
        if arguments[1].ends:
            raise failure

    for failure, raised in [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, ""), gql.Error)]:  # noqa: B007
        with monkeypatch.context() as patch, pytest.raises(raised):
            patch.setattr(bulk_copy, "_copy", failing)
            stored.execute(LOAD)
        assert (everything(stored), drafts()) == (before, [])
    stored.execute(LOAD + "; INSERT (:post {id: 'p9'})-[:saw]->(:tag {id: 'a'})")
    assert stored.execute(COUNTS).rows == [(4, 18)]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("few_rows", [-(10**9), 4000])
def test_a_load_works_again_after_the_engine_could_not_write(stored, monkeypatch, few_rows):
    import resource

    monkeypatch.setattr(bulk_copy, "_FEW_ROWS", few_rows)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (Path("db/graphs/1.graph.wal").stat().st_size + 10, limits[1]))
    try:
        with pytest.raises(gql.errors.StorageError):
            stored.execute(LOAD)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert stored.execute(COUNTS).rows == [(3, 15)]
    stored.execute(LOAD)
    stored.close()
    with connect("db") as session:
        assert session.execute(COUNTS).rows == [(4, 17)]


def test_other_threads_read_the_old_graph_until_the_end(stored, monkeypatch):
    copy, seen = bulk_copy._copy, []

    def watched(*arguments):
        copy(*arguments)
        reader = threading.Thread(target=lambda: seen.extend(other.execute(COUNTS).rows))
        reader.start()
        reader.join()

    monkeypatch.setattr(bulk_copy, "_copy", watched)
    with connect("db") as other:
        stored.execute(LOAD)
        other.interrupt()
        assert seen == [(3, 15)] * 3
        assert other.execute(COUNTS).rows == [(4, 17)]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
@pytest.mark.parametrize(
    ("step", "text", "counts"),
    [
        (("bulk", "_copy"), LOAD, (3, 15)),
        (("file", "take_file"), LOAD, (4, 17)),
        (("file", "take_file"), "IMPORT GRAPH g FROM 'backup'", (3, 15)),
    ],
)
def test_a_kill_leaves_all_or_nothing(stored, step, text, counts):
    stored.execute("EXPORT GRAPH TO 'backup'")
    stored.close()
    assert subprocess.run([sys.executable, "-c", KILLED, ENGINE, *step, text], timeout=60).returncode == -signal.SIGKILL
    with connect("db") as session:
        assert session.execute(COUNTS).rows == [counts]
        assert session.execute("CREATE GRAPH g; USE g; MATCH (n) RETURN count(*)").scalar() == 0
    assert not drafts()
