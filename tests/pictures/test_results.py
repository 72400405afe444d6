"""Pictures of the vertices and edges in a result."""

import json
import re
from xml.etree import ElementTree

import pytest
from support.databases import PEOPLE, connect

import gql

EVERYTHING = "MATCH (a) OPTIONAL MATCH (a)-[e]->(b) RETURN a, e, b"


@pytest.fixture(scope="module")
def people():
    with connect() as session:
        session.execute(f"{PEOPLE} MATCH (a {{id: 'gus'}}) INSERT (a)-[:knows]->(a), (a)-[:knows]->(a)")
        yield session


def scene_in(file):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', file.read_text(encoding="utf-8"))[1])


def texts_in(file):
    return [each.text for each in ElementTree.parse(file).iter("{http://www.w3.org/2000/svg}text")]


def test_types_and_directions_are_told_apart(people, tmp_path):
    people.execute(f"EXPORT ({EVERYTHING}) TO $file", {"file": tmp_path / "a.html"})
    people.execute(EVERYTHING).plot(tmp_path / "b.html")
    scene = scene_in(tmp_path / "a.html")
    assert scene == scene_in(tmp_path / "b.html") and scene["caption"] == "10 vertices and 17 edges."
    dots, colors = scene["dots"], {key["text"]: key["color"] for key in scene["legend"]}
    assert len(set(colors.values())) == 4 and all(dot["color"] == colors[dot["name"].split(":")[0]] for dot in dots)
    drawn = {(dots[e["source"]]["name"], e["label"], dots[e["target"]]["name"]) for e in scene["lines"] if e["arrow"]}
    edges = people.execute("MATCH (a)-[e]->(b) WHERE a <> b RETURN id(a), type(e), id(b)").rows
    assert drawn == {*edges, ("person:gus", "knows ×2", "person:gus")}
    assert sum(bool(line["bend"]) for line in scene["lines"]) == 3  # the loop, and both ways between ann and cy


def test_a_small_image_labels_all_and_text_stays_text(session, tmp_path):
    odd = "</script><b>$\\bad{$"
    session.execute(
        """CREATE VERTEX v(PRIMARY KEY id INT, name STRING); CREATE EDGE `<e>`(note STRING, FROM v TO v);
        UNWIND range(0, 59) AS i INSERT (:v {id: i, name: 'a rather long name ' + toString(i)});
        MATCH (a {id: 0}), (b) WHERE b.id > 0 INSERT (a)-[:`<e>` {note: $odd}]->(b)""",
        {"odd": odd},
    )
    result = session.execute("MATCH p = ()-->() RETURN p")
    session.close()
    picture = result.plot(tmp_path / "a.svg", label="name", edge_label="note")
    texts = texts_in(tmp_path / "a.svg")
    assert {f"a rather long name {i}" for i in range(60)} <= set(texts) and texts.count(f"<e> {odd}") == 59
    picture.save(tmp_path / "a.html")
    assert scene_in(tmp_path / "a.html")["lines"][0]["label"] == f"<e> {odd}"


def test_a_large_picture_is_cut_and_says_so(session, tmp_path):
    session.execute(
        """CREATE VERTEX v(PRIMARY KEY id INT); CREATE EDGE e(FROM v TO v);
        UNWIND range(1, 50) AS i INSERT (:v {id: i});
        MATCH (a), (b) WHERE a.id < b.id INSERT (a)-[:e]->(b)"""
    )
    result = session.execute("MATCH (a)-[e]->(b) RETURN a, e, b ORDER BY b.id DESC, a.id DESC")
    assert result.plot().caption == "50 vertices and 1,225 edges, cut to 1,200 edges: the first of each vertex."
    assert result.plot(tmp_path / "a.html", limit=3).caption.startswith("Cut to 3 of 50 vertices and 1,225 edges")
    assert {dot["label"] for dot in scene_in(tmp_path / "a.html")["dots"]} == {"48", "49", "50"}


@pytest.mark.parametrize(("wanted", "caption"), [("ann", "1 vertex and 0 edges."), ("", "0 vertices and 0 edges.")])
def test_next_to_nothing(people, tmp_path, wanted, caption):
    given = {"id": wanted, "file": tmp_path / "a.svg"}
    assert people.execute("EXPORT (MATCH (n {id: $id}) RETURN n) TO $file", given).rows[0][1] == caption


@pytest.mark.parametrize(
    ("query", "options", "message"),
    [
        ("RETURN 1", "", "no vertices, edges or paths"),
        (EVERYTHING, "(label = 'nme')", "did you mean name"),
        (EVERYTHING, "(edge_label = 'name')", "no edge in the picture has a property name"),
        (EVERYTHING, "(color = 1)", "color must be the name of a vertex property"),
        (EVERYTHING, "(colour = 'team')", "did you mean color"),
        ("MATCH (n:person) SET n.age = 1 RETURN n", "", "may not write"),
    ],
)
def test_what_cannot_be_drawn(people, tmp_path, query, options, message):
    with pytest.raises(gql.Error, match=message):
        people.execute(f"EXPORT ({query}) TO $file {options}", {"file": tmp_path / "a.png"})
    assert not list(tmp_path.iterdir())
