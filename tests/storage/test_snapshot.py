"""The snapshot is an index: kept across writes and processes, and never used once it is stale or damaged."""

import random
import shutil

import pyarrow as pa
import pytest
from support.databases import connect

import gql
from gql.storage.snapshot import persistence, scans, view
from gql.storage.transactions import bulk_copy, compaction

SCHEMA = """
CREATE VERTEX v(PRIMARY KEY id INT, n INT, s STRING); CREATE EDGE e(w INT, FROM v TO v);
CREATE VERTEX other(PRIMARY KEY id INT);
UNWIND range(0, 19) AS i INSERT (:v {id: i, n: i % 4, s: toString(i)});
UNWIND range(0, 19) AS i INSERT (:v {id: i})-[:e {w: i}]->(:v {id: (i + 1) % 20})
"""
READS = [
    "MATCH (a:v)-[e:e]->(b) RETURN a.id, a.n, a.s, e.w, b.id ORDER BY a.id, e.w",
    "MATCH (:v {id: 3})-[e]-(b) RETURN b.id ORDER BY b.id",
    "MATCH (a:v {n: 1}) RETURN a.id ORDER BY a.id",
    "MATCH (a)-[e:e]->(b) CALL degree_centrality((a)-[e]->(b)) YIELD id, result",
]


@pytest.fixture(autouse=True)
def tiny_parts_get_files(monkeypatch):
    monkeypatch.setattr(view, "FILE_ROWS", 0)
    monkeypatch.setattr(view, "INDEXED_ROWS", 0)


@pytest.fixture
def scanned(monkeypatch):
    """What is taken out of the engine, by type."""
    seen = []
    for name in ("live_rows", "ends", "values"):
        usual = getattr(scans, name)
        monkeypatch.setattr(scans, name, lambda *given, own=usual: seen.append(given[1].type.name) or own(*given))
    return seen


def answers(session):
    return [session.execute(text).rows for text in READS * 3]


def from_the_engine(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / f"copy{random.random()}", ignore=shutil.ignore_patterns("snapshots"))
    with connect(copy) as session:
        return answers(session)


@pytest.fixture
def folder(tmp_path):
    with connect(tmp_path / "db") as session:
        session.execute(SCHEMA)
        answers(session)
    return tmp_path / "db"


@pytest.mark.parametrize("read_only", [False, True])
def test_a_new_process_starts_warm(folder, tmp_path, scanned, read_only):
    with connect(folder, read_only=read_only) as session:
        found = answers(session)
    assert scanned == []
    assert found == from_the_engine(folder, tmp_path)


def test_small_writes_are_laid_over_it_and_saved(folder, tmp_path, scanned):
    with connect(folder) as session:
        session.execute("INSERT (:v {id: 20, n: 1})-[:e {w: 7}]->(:v {id: 3}); MATCH (a:v {id: 5}) SET a.n = 2")
        session.execute("MATCH (:v {id: 3})-[e]->() SET e.w = NULL; BEGIN; MATCH (a:v) SET a.s = ''; ROLLBACK")
        session.execute("MATCH (a:v {id: 9}) DETACH DELETE a; MERGE (a:v {id: 9}) SET a.n = 1; MERGE (:v {id: 21})")
        found = answers(session)
    with connect(folder) as session:
        assert answers(session) == found
    assert scanned == []
    assert found == from_the_engine(folder, tmp_path)


def test_a_large_load_keeps_the_other_tables(folder, tmp_path, scanned, monkeypatch):
    monkeypatch.setattr(bulk_copy, "_FEW_ROWS", -(10**9))
    monkeypatch.setattr(persistence, "READIED_EDGES", 0)
    with connect(folder) as session:
        session.execute("LOAD EDGE e FROM $rows", {"rows": pa.table({"source": [3], "target": [7], "w": [1]})})
    assert set(scanned) == {"e"}
    scanned.clear()
    with connect(folder) as session:
        session.execute(READS[-1])
        assert scanned == []
        found = answers(session)
    assert found == from_the_engine(folder, tmp_path)


def test_a_write_that_did_not_update_the_files_makes_them_stale(folder, tmp_path):
    """As one by an older release, or by a process that was killed."""
    old = shutil.copytree(folder / "snapshots", tmp_path / "old")
    with connect(folder) as session:
        session.execute("MATCH (a:v {id: 1}) SET a.n = 3, a.s = 'new'")
        expected, killed = answers(session), shutil.copytree(folder, tmp_path / "killed")
    for each in (folder, killed):
        shutil.rmtree(each / "snapshots")
        shutil.copytree(old, each / "snapshots")
        for read_only in (True, False):
            with connect(each, read_only=read_only) as session:
                assert answers(session) == expected


@pytest.mark.parametrize("how", ["flipped", "halved", "emptied", "removed"])
def test_a_damaged_file_is_built_again(folder, tmp_path, how):
    expected = from_the_engine(folder, tmp_path)
    rng = random.Random(how)
    for with_list in (False, True):
        for file in (folder / "snapshots" / "1").iterdir():
            content = bytearray(file.read_bytes())
            content[rng.randrange(len(content))] ^= 0x10
            if (file.suffix == ".json") == with_list:
                file.write_bytes(content[: {"halved": len(content) // 2, "emptied": 0}.get(how)])
                if how == "removed":
                    file.unlink()
        with connect(folder) as session:
            assert answers(session) == expected


def test_files_go_with_their_parts_and_their_graph(folder):
    before = len(list((folder / "snapshots" / "1").iterdir()))
    for _ in range(2):
        with connect(folder) as session:
            session.execute("MATCH (a:v) SET a.n = a.n + 1; CREATE GRAPH g; USE g;" + SCHEMA)
            answers(session)
            session.execute("DROP GRAPH g")
    assert [each.name for each in (folder / "snapshots").iterdir()] == ["1"]
    assert len(list((folder / "snapshots" / "1").iterdir())) == before


def test_reading_works_where_no_file_can_be_written(folder, tmp_path):
    expected = from_the_engine(folder, tmp_path)
    shutil.rmtree(folder / "snapshots")
    (folder / "snapshots").touch()
    with connect(folder) as session:
        assert answers(session) == expected


def test_new_elements_after_the_last_ones_were_deleted(folder, tmp_path):
    """The engine numbers on from where it was, which no scan shows."""
    with connect(folder) as session:
        session.execute("MATCH (a:v) WHERE a.id > 15 DETACH DELETE a")
    shutil.rmtree(folder / "snapshots")
    with connect(folder) as session:
        answers(session)
        for key in (30, 31, 32):
            session.execute("MERGE (:v {id: $k}); INSERT (:v {id: 3})-[:e {w: 0}]->(:v {id: $k})", {"k": key})
            session.execute("MATCH ()-[e]->(a:v {id: $k}) SET e.w = $k, a.n = 1", {"k": key})
        found = answers(session)
    assert found[0][3:7] == [(3, 3, "3", w, key) for w, key in ((3, 4), (30, 30), (31, 31), (32, 32))]
    assert found == from_the_engine(folder, tmp_path)


def test_a_subgraph_outlives_writes_that_it_does_not_read(session):
    seen = []
    session.register(gql.procedure(name="spy", columns=["result"])(lambda graph: seen.append(graph) or 0))
    call = "MATCH (a:v)-[e:e]->(b) WHERE a.n > 0 CALL spy((a)-[e]->(b)) YIELD result"
    writes = ["INSERT (:other {id: 1})", "CREATE VERTEX more(PRIMARY KEY id INT)", "MATCH (a:v) SET a.s = ''"]
    for write in [SCHEMA, *writes, "MATCH (a:v {id: 0}) SET a.n = 1"]:
        session.execute(f"{write}; {call}")
    assert [each is seen[0] for each in seen] == [True, True, True, True, False]
    assert [seen[0].edge_count, seen[-1].edge_count] == [15, 16]


@pytest.mark.parametrize(
    ("declared", "value"), [("STRING", "é" * 200), ("LIST<STRING>", ["x" * 100, None]), ("LIST<INT>", [7] * 100)]
)
def test_large_values_leave_the_engine_in_pieces(session, monkeypatch, declared, value):
    """It would overflow at 2 GiB in one."""
    session.execute(f"CREATE VERTEX d(PRIMARY KEY id INT, x {declared}); CREATE EDGE r(x {declared}, FROM d TO d)")
    session.execute("UNWIND range(0, 29) AS i INSERT (d:d {id: i, x: CASE WHEN i % 7 > 0 THEN $x END})", {"x": value})
    session.execute("MATCH (d:d) INSERT (d)-[:r {x: d.x}]->(d); MATCH (d:d {id: 4}) DETACH DELETE d")
    session._runner.state.access.graph._committed.tables.clear()
    sizes, usual = [], scans._read

    def measured(*arguments, **options):
        for rows, found in usual(*arguments, **options):
            sizes.append(sum(each.nbytes for each in found))
            yield rows, found

    monkeypatch.setattr(scans, "LARGEST_PIECE_BYTES", 4000)
    monkeypatch.setattr(scans, "_read", measured)
    expected = [(key, own, own) for key in range(30) if key != 4 for own in [value if key % 7 else None]]
    assert session.execute("MATCH (d)-[r]->() RETURN d.id, d.x, r.x ORDER BY d.id").rows == expected
    assert max(sizes) <= 5000


def test_deleting_and_loading_again_does_not_grow_the_file(tmp_path):
    rng = random.Random(0)
    rows, sizes = pa.table({"id": range(5000), "text": [rng.randbytes(200).hex() for _ in range(5000)]}), []
    with connect(tmp_path) as session:
        for _ in range(5):
            session.execute("MATCH (a) DELETE a; LOAD VERTEX v FROM $rows", {"rows": rows})
            sizes.append((tmp_path / "graphs" / "1.graph").stat().st_size)
    assert max(sizes) < 1.2 * sizes[0]


@pytest.mark.parametrize("deletion", ["{}", "BEGIN; {}; COMMIT"])
def test_compaction_keeps_everything_that_is_left(folder, tmp_path, monkeypatch, deletion):
    with connect(folder) as session:
        session.execute("ALTER VERTEX v ADD gone INT DEFAULT 1; ALTER VERTEX v DROP gone; INSERT (:other {id: 1})")
        session.execute("UNWIND range(100, 199) AS i INSERT (:v {id: i, n: 1})-[:e]->(:v {id: 3})")
        monkeypatch.setattr(compaction, "FEWEST_DEAD_ROWS", 0)
        assert session.execute(deletion.format("MATCH (a:v) WHERE a.id >= 100 DETACH DELETE a")).warnings == []
        with session._runner.state.access.reading() as graph:
            assert [graph.table(each).live.bound for each in graph.catalog.tables.values()] == [1, 20, 20]
        found = answers(session)
        session.execute("INSERT (:other {id: 2})")
    with connect(folder) as session, connect() as fresh:
        fresh.execute(SCHEMA)
        assert found == answers(session) == answers(fresh)
        assert session.execute("MATCH (a:other) RETURN count(*)").scalar() == 2
