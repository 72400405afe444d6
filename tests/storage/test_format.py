"""A database of each released format must open for ever. The archives are never made anew."""

import datetime as dt
import json
import tarfile
from pathlib import Path

import pyarrow as pa
import pytest
from support.databases import ENGINE, connect

import gql
from gql.pictures.sketch import Sketch

VALUES = {
    "flag": True,
    "tiny": -128,
    "small": 2**31 - 1,
    "large": -(2**63),
    "single": 0.1,
    "double": float("inf"),
    "text": "刘 and more than twelve bytes",
    "short": "abc",
    "uuid": "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11",
    "day": dt.date(1, 1, 1),
    "moment": dt.datetime(2025, 3, 4, 1, 2, 3, 456),
    "lists": [["a", None], [], None],
}
COMPONENTS = [("thing:1", 0), ("thing:2", 0), ("word:a", 0)]
SUBGRAPH = "MATCH (a)-[e]->(b) CALL {}((a)-[e]->(b)) YIELD {}"


@pytest.mark.parametrize("read_only", [True, False])
def test_format_1(tmp_path, read_only):
    """The graph default was closed. The graph other was not, so its last vertex is only in its log."""
    with tarfile.open(Path(__file__).with_name(f"format-1-{ENGINE}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    with connect(tmp_path / "db", read_only=read_only) as session:

        def rows(text):
            return session.execute(text).rows

        assert rows("SHOW GRAPHS") == [("default", 1, "", True), ("other", 3, "second", False)]
        assert rows("MATCH (n:thing) RETURN properties(n) ORDER BY n.id") == [
            ({"id": 1} | VALUES,),
            ({"id": 2, "short": "new"},),
        ]
        assert rows("MATCH (a)-[e:link]->(b) RETURN id(a), id(b), properties(e) ORDER BY id(b)") == [
            ("thing:1", "thing:2", VALUES),
            ("thing:2", "word:a", {"short": "new"}),
        ]
        assert ("short", "STRING(3)", False, True, "new", "brief") in rows("DESCRIBE thing")
        assert rows("SHOW JOB 1 RESULTS") == COMPONENTS
        assert session._runner.jobs.sketch(1, Sketch.decoded) is not None
        assert rows(SUBGRAPH.format("edge_total", "result RETURN result")) == [(2,)]
        if not read_only:
            session.execute("LOAD VERTEX word FROM $rows", {"rows": pa.table({"id": list(map(str, range(5000)))})})
            assert rows("MATCH (n:word) RETURN count(*)") == [(5001,)]
        assert rows("USE other; MATCH (n) RETURN id(n) ORDER BY id(n)") == [("v:1",), ("v:2",)]


@pytest.mark.parametrize("read_only", [True, False])
def test_format_2(tmp_path, read_only):
    with tarfile.open(Path(__file__).with_name(f"format-2-{ENGINE}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    with connect(tmp_path / "db", read_only=read_only) as session:
        assert session.execute("MATCH (n) RETURN id(n), labels(n), properties(n) ORDER BY n.name").rows == [
            ("A&B:0", ["A", "C"], {"name": "one", "x": 1, "span": "P1M2D"}),
            ("A:5", ["A"], {"id": 6, "name": "two", "x": "text"}),
        ]
        assert session.execute("MATCH (:C)-[e]->() RETURN type(e), e.at, e.spans").rows == [
            ("A", dt.time(10, 30), [dt.timedelta(seconds=1)])
        ]
        assert [row[0] for row in session.execute("SHOW INDEXES")] == ["born", "names"]
        if not read_only:
            with pytest.raises(gql.ConstraintError, match="names"):
                session.execute("CREATE (:A {name: 'one'})")
        assert session.execute("USE declared; MATCH (n:thing) RETURN id(n)").scalar() == "v:1"


def test_format_1_lasts_until_something_needs_the_next(tmp_path):
    def version():
        return json.loads((tmp_path / "db" / "format.json").read_text())["format"]

    with tarfile.open(Path(__file__).with_name(f"format-1-{ENGINE}.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    with connect(tmp_path / "db") as session:
        session.execute("INSERT (:word {id: 'b'}); CREATE VERTEX more(PRIMARY KEY id INT)")
        assert version() == 1
        session.execute("ALTER VERTEX word ADD LABEL text")
        assert version() == 2
    with connect(tmp_path / "db") as session:
        assert session.execute("MATCH (n:text) RETURN count(*)").scalar() == 2
        assert session.execute("MATCH (n:thing {id: 1}) RETURN properties(n)").scalar() == {"id": 1} | VALUES
