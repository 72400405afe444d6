import csv
import datetime as dt
import json
import zipfile
from pathlib import Path

import networkx as nx
import pytest
from support.databases import ENGINE, connect
from support.files import edges, everything, vertices

import gql
from gql import errors
from gql.storage.transactions import bulk_copy

TEXTS = ["=1+1", "'=x", "-a", "", " a ", 'q"\\', "a\r\nb", "#c", "NA", "007", "<r>&</r>", "名"]
ROW = {"n": -(2**63), "f": 0.1 + 0.2, "ok": True, "d": dt.date(1, 1, 1), "t": dt.datetime(2025, 3, 4, 1, 2, 3, 456)}
NAN = None if ENGINE == "kuzu" else float("nan")  # which Kuzu refuses
SCHEMA = """
CREATE VERTEX `a/b`(PRIMARY KEY id STRING(9) COMMENT 'é', n INT, f DOUBLE, ok BOOL, d DATE DEFAULT date('2000-01-01'),
    t DATETIME, u UUID, _type BYTE, l LIST<LIST<DOUBLE>>, days LIST<DATE>, words LIST<STRING>, ` n:int` STRING);
CREATE VERTEX num(n STRING, PRIMARY KEY k INT32);
CREATE VERTEX unused(PRIMARY KEY id INT);
CREATE EDGE e(source STRING NOT NULL, w FLOAT, l LIST<INT>, FROM `a/b` TO num, FROM num TO num, FROM num TO unused);
"""


@pytest.fixture(scope="module")
def odd():
    with connect() as session:
        session.execute("CREATE GRAPH odd(partition_num = 3); USE odd;" + SCHEMA)
        session.execute("UNWIND $texts AS text INSERT (:`a/b` {id: text, d: NULL, ` n:int`: text})", {"texts": TEXTS})
        session.execute(
            """INSERT (a:`a/b` {id: 'num:7', n: $n, f: $f, ok: $ok, d: $d, t: $t, _type: 1, l: $l, days: [$d, NULL],
                words: $words, u: '123e4567-e89b-12d3-a456-426614174000'}), (:`a/b` {id: 'nan', f: $nan, words: []}),
                (b:num {k: 7, n: 'x'}), (a)-[:e {source: 's', w: -0.0, l: [1]}]->(b), (a)-[:e {source: ''}]->(b),
                (b)-[:e {source: 'loop', l: []}]->(b)""",
            ROW | {"l": [[1.0, float("inf")], [], None], "nan": NAN, "words": TEXTS},
        )
        yield session


@pytest.mark.parametrize(
    ("name", "few_rows"),
    [("backup", 4000), ("backup", -1), *((f"g.{each}", 4000) for each in ("graphml", "gexf", "gml", "json", "dot"))],
)
def test_a_graph_comes_back_exactly(odd, session, name, few_rows, monkeypatch):
    monkeypatch.setattr(bulk_copy, "_FEW_ROWS", few_rows)
    odd.execute(f"EXPORT GRAPH TO '{name}'; EXPORT GRAPH TO '{name}'")
    session.execute(f"IMPORT GRAPH odd FROM '{name}'; USE odd")
    assert everything(session) == everything(odd)
    assert session.execute("SHOW GRAPHS").rows == odd.execute("SHOW GRAPHS").rows
    assert [each.name for each in Path().iterdir()] == [name]


def test_a_graph_comes_back_from_networkx(odd, session):
    graph = odd.to_networkx()
    assert graph.number_of_edges("a/b:num:7", "num:7") == 2
    session.load_networkx(graph)
    assert everything(session) == everything(odd)


def test_graphs_from_networkx_and_its_graphml(session):
    club = nx.karate_club_graph()
    assert session.load_networkx(club, vertex_type="member").rows == [(34 + 78, 0)]
    assert vertices(session)[0] == {"id": 0, "club": "Mr. Hi"}
    nx.write_graphml(club, "club.graphml")
    session.execute("IMPORT GRAPH g FROM 'club.graphml'; USE g; EXPORT GRAPH TO 'out.graphml'")
    expected = sorted(((f"node:{a}", "link", f"node:{b}", data) for a, b, data in club.edges(data=True)), key=repr)
    assert edges(session) == expected
    assert nx.read_graphml("out.graphml").size("weight") == club.size("weight")
    with pytest.raises(errors.ConstraintError, match="already"):
        session.load_networkx(nx.Graph([(1, "1")]), vertex_type="clash")


@pytest.mark.parametrize("ending", ["csv", "tsv.gz", "jsonl.zst", "parquet"])
def test_rows_come_back_exactly(odd, session, ending):
    names = ["id", "n", "f", "ok", "d", "t", "u", "_type", "l", "days", "words", "` n:int`"]
    odd.execute(f"EXPORT (MATCH (v:`a/b`) RETURN {', '.join(f'v.{n} AS {n}' for n in names)}) TO 'f.{ending}'")
    session.execute(f"{SCHEMA} LOAD VERTEX `a/b` FROM 'f.{ending}'")
    assert repr(vertices(session)) == repr(vertices(odd, ":`a/b`"))


@pytest.mark.parametrize(("null", "values"), [("NA", ["NA", "", None]), ("0", [0, 1, None])])
def test_a_value_spelt_like_null_comes_back(session, null, values):
    query = "UNWIND range(0, 2) AS id RETURN id, $values[id] AS value"
    session.execute(
        f"EXPORT ({query}) TO 'f.csv' (null = $null); LOAD VERTEX v FROM 'f.csv' (null = $null)",
        {"values": values, "null": null},
    )
    assert [each.get("value") for each in vertices(session)] == values


def test_a_list_of_several_kinds_from_networkx_holds_text(session):
    graph = nx.Graph()
    graph.add_node(1, mixed=[1, "x"], maps=[{"a": 1}])
    session.load_networkx(graph)
    assert vertices(session) == [{"id": 1, "mixed": ["1", "x"], "maps": ['{"a": 1}']}]


def test_a_graphml_node_keeps_its_own_data(session):
    Path("g.graphml").write_text(
        """<graphml><key id="a"/><graph><node id="1"><data key="a">x <b>y</b> z</data>
        <port name="p"><data key="a">port</data></port><graph><data key="a">inner</data><node id="2"/></graph>
        </node></graph></graphml>"""
    )
    session.execute("IMPORT GRAPH g FROM 'g.graphml'; USE g")
    assert vertices(session) == [{"id": "1", "a": "x y z"}, {"id": "2"}]


def test_text_stays_text_in_a_spreadsheet(session):
    from python_calamine import CalamineWorkbook

    query = "EXPORT (UNWIND ['=1+1', '007', '<r><t>x</t></r>'] AS t RETURN t AS `@t`, -1 AS n, 9007199254740993 AS big)"
    session.execute(f"{query} TO 'f.xlsx'; {query} TO 'f.csv'; {query} TO 'raw.csv' (escape_formulas = false)")
    rows = CalamineWorkbook.from_path("f.xlsx").get_sheet_by_index(0).to_python()
    assert rows[1:] == [[each, -1, "9007199254740993"] for each in ("=1+1", "007", "<r><t>x</t></r>")]
    assert b"<f>" not in zipfile.ZipFile("f.xlsx").read("xl/worksheets/sheet1.xml")
    assert [row[:2] for row in csv.reader(Path("f.csv").read_text().splitlines())][:2] == [
        ["'@t", "n"],
        ["'=1+1", "-1"],
    ]
    assert Path("raw.csv").read_text().startswith("@t,n,big\n=1+1,")


def test_a_job_is_exported(people):
    people.execute("MATCH (a)-[e:knows]->(b) CALL pagerank((a)-[e]->(b)); EXPORT JOB LAST TO 'f.jsonl'")
    written = [tuple(json.loads(line).values()) for line in Path("f.jsonl").read_text().splitlines()]
    assert written == people.execute("SHOW JOB LAST RESULTS").rows


def test_a_failure_leaves_files_and_graphs_as_they_were(people):
    Path("f.csv").write_text("old")
    Path("entity.graphml").write_text('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>')
    people.execute("EXPORT GRAPH TO 'backup'")
    next(Path("backup").glob("*likes*")).write_bytes(next(Path("backup").glob("*knows*")).read_bytes()[:-9])
    for text, message in [
        ("EXPORT (RETURN '名' AS a) TO 'f.csv' (encoding = 'cp1252')", "cannot be written in cp1252"),
        ("EXPORT (RETURN null) TO 'f.csv' (null = 'a,b')", "cannot hold the delimiter"),
        ("EXPORT (RETURN 1) TO 'f.doc'", "cannot tell the format"),
        ("EXPORT (RETURN 1) TO 'no/f.csv'", "no folder"),
        ("EXPORT (MATCH (n) SET n.age = 1 RETURN 1) TO 'f.csv'", "may not write"),
        ("EXPORT GRAPH TO '.'", "holds other files"),
        ("IMPORT GRAPH default FROM 'backup'", "not empty"),
        ("IMPORT GRAPH g FROM 'backup'", "damaged"),
        ("IMPORT GRAPH g FROM '.'", "not an exported graph"),
        ("IMPORT GRAPH g FROM 'entity.graphml'", "entities"),
    ]:
        with pytest.raises(gql.Error, match=message):
            people.execute(text)
    assert sorted(each.name for each in Path().iterdir()) == ["backup", "entity.graphml", "f.csv"]
    assert Path("f.csv").read_text() == "old"
    assert len(people.execute("SHOW GRAPHS")) == 1


def test_a_replaced_file_keeps_its_permissions(session):
    Path("private.csv").touch(0o600)
    session.execute("EXPORT (RETURN 1 AS a) TO 'private.csv'")
    assert (Path("private.csv").read_text(), Path("private.csv").stat().st_mode & 0o777) == ("a\n1\n", 0o600)
