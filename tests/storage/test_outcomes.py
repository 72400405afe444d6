"""What a statement reports is what happened, and undone work leaves no trace."""

import datetime as dt
import itertools
import os
import shutil
import sys

import pyarrow as pa
import pytest
from support.databases import connect

import gql
from gql.storage.database.records import Records

UNDONE = {
    "rollback": "BEGIN; CREATE (:A {k: 5, first: $first}), (:B {first: $first}); MATCH (n) RETURN n.first; ROLLBACK",
    "refusal": "CREATE (n:A {k: 1, first: $first}), (m:B {first: $first}) RETURN n, m",
}


@pytest.mark.parametrize("undone", UNDONE)
@pytest.mark.parametrize(("first", "second"), [(1, 2.75), ("text", 7), (2.5, [1]), (True, dt.date(2020, 1, 2))])
def test_a_new_property_does_not_inherit_the_type_of_an_undone_one(tmp_path, undone, first, second):
    read = "MATCH (n) WHERE n.k > 1 RETURN n.second"
    with connect(tmp_path, schema="open") as session:
        session.execute("CREATE CONSTRAINT FOR (n:A) REQUIRE n.k IS UNIQUE; CREATE (:A {k: 1})")
        if undone == "refusal":
            with pytest.raises(gql.ConstraintError):
                session.execute(UNDONE[undone], {"first": first})
        else:
            session.execute(UNDONE[undone], {"first": first})
        session.execute("CREATE (:A {k: 2, second: $second}), (:C {k: 3, second: $second})", {"second": second})
        assert repr(session.execute(read).rows) == repr([(second,)] * 2)
    with connect(tmp_path) as session:
        assert repr(session.execute(read).rows) == repr([(second,)] * 2)


def test_a_declared_property_does_not_inherit_the_type_of_an_undone_one(session):
    session.execute("CREATE VERTEX A(PRIMARY KEY id INT); INSERT (:A {id: 1})")
    session.execute("BEGIN; ALTER VERTEX A ADD a INT DEFAULT 1; MATCH (n:A) RETURN n.a; ROLLBACK")
    session.execute("ALTER VERTEX A ADD price DOUBLE; INSERT (:A {id: 2, price: 2.75})")
    assert session.execute("MATCH (n:A) RETURN n.price ORDER BY n.id").rows == [(None,), (2.75,)]


LOOKALIKES = [0, "", False, 0.5, [], [0], [1], [1, 0], 2**53, 2**53 + 1, 2.0**53, 2**62, 2**62 + 1, dt.timedelta(0)]
LOOKALIKES += [dt.date(1970, 1, 1), dt.datetime(1970, 1, 1), dt.datetime(1970, 1, 1, 0, 0, 1), None]


@pytest.mark.parametrize(
    "stored", [LOOKALIKES, [2**62, None, 2**62 + 1, 2**53, 2**53 + 1, 0]], ids=["mixed", "integers"]
)
def test_an_index_finds_what_a_scan_finds(stored):
    lookups = ["UNWIND [$v, $v] AS v MATCH (n:A {k: v})", "MATCH (n:A {k: $v})", "MATCH (n:A) WHERE n.k IN [$v, 'x']"]
    answers = []
    for rule in ("RETURN 1", "CREATE INDEX FOR (n:A) ON (n.k)"):
        with connect(schema="open") as session:
            session.execute(f"{rule}; CREATE (:A {{k: -1}}); MATCH (n:A {{k: -1}}) RETURN n")
            for place, value in enumerate(stored):
                session.execute("CREATE (:A {k: $k, place: $place})", {"k": value, "place": place})
            asked = itertools.product(lookups, LOOKALIKES)
            answers.append([session.execute(f"{q} RETURN n.place ORDER BY n.place", {"v": v}).rows for q, v in asked])
    assert answers[0] == answers[1]
    assert answers[1][len(LOOKALIKES) + LOOKALIKES.index(2**62 + 1)] == [(stored.index(2**62 + 1),)]


@pytest.mark.parametrize(
    "text", ["LOAD EDGE e FROM $rows", "LOAD FROM $rows AS r MATCH (a {id: r.source}) INSERT (a)-[:e]->(a)"]
)
def test_a_statement_that_says_it_was_stopped_has_changed_nothing(session, text):
    """The stop is requested at each of the statement's chances to notice it in turn, the last included."""
    given, count = {"rows": pa.table({"source": range(5000), "target": range(5000)})}, "RETURN COUNT { ()-->() }"
    session.execute("LOAD EDGE e FROM $rows", given)

    def stop_at(chance):
        seen = itertools.count()

        def watch(frame, event, _):
            if event == "call" and frame.f_code is gql.control.checkpoint.__code__ and next(seen) == chance:
                session.interrupt()

        sys.setprofile(watch)

    for chance in itertools.count():
        stop_at(chance)
        try:
            session.execute(text, given)
            break
        except gql.Interrupted:
            sys.setprofile(None)
            assert session.execute(count).scalar() == 5000
        finally:
            sys.setprofile(None)
    assert chance > 2 and session.execute(count).scalar() == 10000


@pytest.mark.skipif(sys.platform == "win32", reason="an open database cannot be moved there")
@pytest.mark.parametrize("read_only", [False, True])
@pytest.mark.parametrize("way", ["removed", "moved", "swapped", "emptied"])
def test_a_folder_is_displaced_under_an_open_database(tmp_path, way, read_only):
    path, keys = tmp_path / "db", "MATCH (n) RETURN collect(n.id)"
    for folder, key in ((path, 1), (tmp_path / "other", 9)):
        with connect(folder, schema="open") as session:
            session.execute("CREATE (:A {id: $key})", {"key": key})
    old = connect(path, read_only=read_only)
    old.execute(keys if read_only else "CREATE (:A {id: 2}); BEGIN; CREATE (:A {id: 3})")
    if way in ("removed", "emptied"):
        shutil.rmtree(path)
    else:
        os.rename(path, tmp_path / "moved")
    if way == "swapped":
        os.rename(tmp_path / "other", path)
    elif way == "emptied":
        path.mkdir()
    for text in (keys if read_only else "COMMIT", keys):
        with pytest.raises(gql.StorageError, match="removed, moved or replaced"):
            old.execute(text)
    with connect(path, schema="open") as new:
        new.execute("CREATE (:A {id: 4})")
        old.close()
    with connect(path) as new:
        assert new.execute(keys).scalar() == [9] * (way == "swapped") + [4]
    if way in ("moved", "swapped"):
        with connect(tmp_path / "moved") as moved:
            assert moved.execute(keys).scalar() == [1] + [2] * (not read_only)


@pytest.mark.parametrize("first_write", ["LOAD VERTEX v FROM $rows", "CREATE VERTEX v(PRIMARY KEY id INT)"])
def test_an_interrupt_before_a_new_file_is_on_record_leaves_an_empty_graph(tmp_path, monkeypatch, first_write):
    def interrupted(*_):
        raise KeyboardInterrupt

    with connect(tmp_path) as session, monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Records, "note_file", interrupted)
        session.execute(first_write, {"rows": pa.table({"id": range(10_000)})})
    with connect(tmp_path) as session:
        session.execute("CREATE VERTEX w(PRIMARY KEY id INT); INSERT (:w {id: 1})")
        assert session.execute("MATCH (n) RETURN id(n)").rows == [("w:1",)]


@pytest.mark.parametrize("doomed", [[2], [2, 5]])
def test_a_replayed_deletion_takes_no_other_edges_along(tmp_path, doomed):
    with connect(tmp_path / "first") as session:
        session.execute(
            """CREATE VERTEX v(PRIMARY KEY id INT); CREATE EDGE e(FROM v TO v);
            UNWIND [0, 5, 4, 2, 3] AS i INSERT (:v {id: i}); INSERT (:v {id: 0})-[:e]->(:v {id: 3});
            UNWIND [[2, 2], [4, 3], [0, 2], [2, 0]] AS ends INSERT (:v {id: ends[0]})-[:e]->(:v {id: ends[1]});
            MATCH (n:v) WHERE n.id IN $doomed DETACH DELETE n""",
            {"doomed": doomed},
        )
        shutil.copytree(tmp_path / "first", tmp_path / "as after a kill")
    with connect(tmp_path / "as after a kill") as session:
        assert session.execute("MATCH (a)-->(b) RETURN a.id, b.id ORDER BY a.id").rows == [(0, 3), (4, 3)]
