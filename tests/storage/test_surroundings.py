"""A full disk, a folder that may not be written, other processes, and a cap on memory."""

import shutil
import subprocess
import sys

import pytest
from support.databases import ENGINE, PEOPLE, SCHEMAS, connect
from support.processes import run

import gql

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits and capabilities")

# Root ignores permissions only by its capabilities.
WITHOUT_PRIVILEGES = """
import ctypes
assert ctypes.CDLL(None).capset((ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()) == 0
"""
FULL_DISK = """
import pyarrow as pa, resource, shutil
from contextlib import contextmanager
from pathlib import Path

disk, is_real, schema = Path(sys.argv[1]), sys.argv[2] == "True", "open" if sys.argv[3] == "open" else None

@contextmanager
def full(room):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    if is_real:
        with open(disk / "filler", "wb") as file:
            os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(disk).free - room)
    else:
        resource.setrlimit(resource.RLIMIT_FSIZE, (max(room, 100), limits[1]))
    yield
    (disk / "filler").unlink(missing_ok=True)
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)

def refused():
    return pytest.raises(gql.Error, match="disk is full" if is_real else "cannot .*(write|written|open)")

def require(count):
    assert session.execute("MATCH (n:v) RETURN count(*), sum(size(n.text))").rows == [(count, count * 40)]

INSERT = "UNWIND range($first, $first + 2999) AS i INSERT (:v {id: i, text: $text + toString(1000000 + i)})"
JOB = "MATCH (a:v) OPTIONAL MATCH (a)-[e]->(b) CALL wcc((a)-[e]->(b)); SHOW JOB LAST RESULTS"
text, count = "x" * 33, 3000
rows = pa.table({"id": range(-20000, 0), "text": [os.urandom(20).hex() for _ in range(20000)]})
with full(0), refused():
    connect(disk / "db", schema=schema)
session = connect(disk / "db", schema=schema)
first = "UNWIND range(0, 2999) AS i CREATE (:v {id: -i})" if schema else "CREATE VERTEX v(PRIMARY KEY id INT)"
with full(0), refused():
    session.execute(first)
if schema is None:
    session.execute("CREATE VERTEX v(PRIMARY KEY id INT, text STRING); CREATE EDGE e(FROM v TO v)")
session.execute(f"{INSERT}; {JOB}", {"first": 0, "text": text})
for room in (0, 20000):
    with full(room):
        for statement in (INSERT, f"BEGIN; {INSERT}; COMMIT", "LOAD VERTEX v FROM $rows", JOB):
            with refused():
                session.execute(statement, {"first": count, "text": text, "rows": rows})
            require(count)
    session.execute(INSERT, {"first": count, "text": text})
    count += 3000
    with full(room):
        session.close()
    session = connect(disk / "db")
    require(count)
session.close()
with full(0), connect(disk / "db") as session:
    require(count)
with connect(disk / "db") as session:
    with full(os.path.getsize(disk / "db/graphs/1.graph") + 50000), refused():  # room for the draft, not for its rows
        session.execute("LOAD VERTEX v FROM $rows", {"rows": rows})
    session.execute("LOAD VERTEX v FROM $rows", {"rows": rows})
    require(count + 20000)
assert sorted(os.listdir(disk / "db/graphs")) == ["1.graph", "1.graph.check"]
"""


@pytest.fixture
def small_disk(tmp_path):
    command = ["mount", "-t", "tmpfs", "-o", "size=48m", "tmpfs", tmp_path]
    if not shutil.which("mount") or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("may not mount a file system")
    yield tmp_path
    subprocess.run(["umount", tmp_path], check=True)


@pytest.mark.parametrize("schema", SCHEMAS)
def test_a_full_disk(small_disk, schema):
    run(FULL_DISK, small_disk, True, schema)


@pytest.mark.parametrize("schema", SCHEMAS)
def test_a_limit_on_the_size_of_files(tmp_path, schema):
    run(FULL_DISK, tmp_path, False, schema)


def test_a_folder_that_may_not_be_written(tmp_path):
    with connect(tmp_path / "closed") as session:
        session.execute(PEOPLE)
        shutil.copytree(tmp_path / "closed", tmp_path / "crashed")
    program = """
        with pytest.raises(gql.StorageError, match="may not be written"):
            connect(sys.argv[1] + "/new")
        for name in ("/closed", "/crashed"):
            with pytest.raises(gql.StorageError, match="open it read-only"):
                connect(sys.argv[1] + name)
            with connect(sys.argv[1] + name, read_only=True) as session:
                print(session.execute("MATCH ()-[e:knows]->() RETURN count(*)").scalar())
                with pytest.raises(gql.StorageError, match="read-only"):
                    session.execute("MATCH (n) DETACH DELETE n")
    """
    subprocess.run(["chmod", "-R", "a-w", tmp_path], check=True)
    try:
        assert run(program, tmp_path, before=WITHOUT_PRIVILEGES).split() == ["8", "8"]
    finally:
        subprocess.run(["chmod", "-R", "u+w", tmp_path], check=True)


def test_only_a_second_writer_is_refused(tmp_path):
    program = """
        for path in sys.argv[1:]:
            for read_only in (False, True):
                try:
                    print(connect(path, read_only=read_only).execute("MATCH ()-[e:knows]->() RETURN count(*)").scalar())
                except gql.StorageError as error:
                    print("in use by another process" in error.message)
    """
    with connect(tmp_path / "read") as session:
        session.execute(PEOPLE)
    with connect(tmp_path / "written") as writer, connect(tmp_path / "read", read_only=True):
        writer.execute(PEOPLE)
        (tmp_path / "written" / "lock").read_bytes()  # which would release a lock of the engine's kind
        assert run(program, tmp_path / "written", tmp_path / "read").split() == ["True", "8", "8", "8"]
        writer.execute("MATCH (n) DETACH DELETE n")


def test_a_database_remembers_its_engine(tmp_path):
    def shell(*arguments):
        command = [sys.executable, "-c", "import sys, gql_shell.cli as cli; sys.exit(cli.main())", "--db", tmp_path]
        return subprocess.run([*command, "--format", "csv", *arguments], capture_output=True, text=True, timeout=60)

    assert shell("--engine", ENGINE, "-c", "CREATE VERTEX v(PRIMARY KEY id INT); INSERT (:v {id: 7})").returncode == 0
    assert shell("-c", "MATCH (n) RETURN n.id").stdout.split() == ["n.id", "7"]
    with pytest.raises(gql.StorageError, match=f"stored by the engine {ENGINE}"):
        gql.connect(tmp_path, engine="kuzu" if ENGINE == "ladybug" else "ladybug")


def test_under_a_cap_of_4_gb(tmp_path):
    program = """
        import pyarrow as pa

        def refuse(text, reason):
            with pytest.raises((gql.LimitError, gql.JobError), match=reason):
                session.execute(text)
            assert session.execute("MATCH (n:v) RETURN count(*)").scalar() == 60020

        session = connect(sys.argv[1], threads=2)
        session.execute("CREATE VERTEX v(PRIMARY KEY id INT); CREATE EDGE e(FROM v TO v); CREATE EDGE k(FROM v TO v)")
        path = pa.table({"source": range(59999), "target": range(1, 60000)})
        session.execute("LOAD EDGE e FROM $path (create_vertices = true)", {"path": path})
        session.execute("UNWIND range(1, 20) AS i INSERT (:v {id: -i})")
        session.execute("MATCH (a), (b) WHERE a.id < 0 AND b.id < 0 AND a <> b INSERT (a)-[:k]->(b)")
        for number in range(8):
            session.execute(f"CREATE GRAPH g{number}; USE g{number}; CREATE VERTEX v(PRIMARY KEY id INT)")
            session.execute(f"INSERT (:v {{id: {number}}}); USE default")
        others = [connect() for _ in range(4)]
        for other in others:
            other.execute(PEOPLE)

        refuse("RETURN " + "(" * 100000 + "1" + ")" * 100000, "nested at most 200")
        refuse("RETURN " + "NOT " * 5000 + "true", "200")
        refuse("RETURN [" + "1," * 2**25 + "1]", "64 MiB")
        everything = "; SHOW JOB LAST RESULTS"
        refuse("MATCH (a)-[e:e]->(b) CALL sssp_all_pairs_length((a)-[e]->(b))" + everything, "memory_limit")
        refuse("MATCH (a)-[e:k]->(b) CALL all_simple_paths((a)-[e]->(b), [-2], -1, 19)" + everything, "memory_limit")
        refuse("MATCH p = ({id: -1})-[:k*]->({id: -2}) RETURN p", "memory")

        for number in range(8):
            assert session.execute(f"USE g{number}; MATCH (n) RETURN n.id").scalar() == number
        assert [other.execute("MATCH ()-[e:knows]->() RETURN count(*)").scalar() for other in others] == [8] * 4
    """
    run(program, tmp_path, before="import resource; resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)")
