"""What a picture shows, read back from its files."""

import json
import re
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
from support.databases import PEOPLE, connect

import gql
from gql.pictures import colors
from gql.procedures.definition import procedure
from gql.procedures.registry import built_ins

KNOWS = "MATCH (a:person) OPTIONAL MATCH (a)-[e:knows]->(b:person)"
ODD_KEYS = [
    "</script><script>x()",
    "<!--<script>",
    "$x^2$ $\\bad{$",
    "a\x1b[0m\nb\uffff",
    "北京",
    "{{library}} & ]]>",
    "",
]


class Markup(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.scripts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.cdata_elem == "script":
            self.scripts.append(data)


def page_of(picture):
    ((tag, attributes),) = Markup(picture._repr_html_()).tags
    assert (tag, attributes["sandbox"]) == ("iframe", "allow-scripts")
    return Markup(attributes["srcdoc"])


def scene_of(picture):
    scene = json.loads(page_of(picture).scripts[0], parse_constant=pytest.fail)
    labels = [dot["label"] for dot in scene["dots"]]
    scene["picked"] = {(labels[e["source"]], labels[e["target"]]): e for e in scene["lines"] if e["color"]}
    return scene | {"by_label": dict(zip(labels, scene["dots"], strict=True))}


def job(session, name, *arguments, match=KNOWS):
    return session.job(session.execute(f"{match} CALL {name}({', '.join(['(a)-[e]->(b)', *arguments])})").scalar())


def load(session, keys, pairs):
    key_type = "INT" if isinstance(keys[0], int) else "STRING"
    session.execute(
        f"CREATE VERTEX person(PRIMARY KEY id {key_type}); CREATE EDGE knows(FROM person TO person);"
        "UNWIND $keys AS key INSERT (:person {id: key});"
        "UNWIND $pairs AS pair INSERT (:person {id: pair[0]})-[:knows]->(:person {id: pair[1]})",
        {"keys": keys, "pairs": pairs},
    )


@pytest.fixture(scope="module")
def shared():
    with connect() as session:
        session.execute(PEOPLE)
        yield session


@pytest.mark.parametrize("built_in", built_ins(), ids=lambda each: each.name)
def test_draws_every_built_in(shared, built_in):
    call = built_in.help.partition("Example:")[2].partition("YIELD")[0]
    started = shared.job(shared.execute(call).scalar())
    scene = scene_of(started.plot())
    assert len(scene["dots"]) == shared.execute("SHOW JOB LAST").rows[0][5]
    for place, dot in enumerate(scene["dots"]):
        for other in scene["dots"][:place]:
            assert np.hypot(dot["x"] - other["x"], dot["y"] - other["y"]) > dot["radius"] + other["radius"]
    if {"path", "target", "c"} & {*built_in.columns} and built_in.name != "summarization":
        assert scene["picked"]


@pytest.mark.parametrize("name", ["pagerank", "sssp_all_pairs_length"])
def test_edges_keep_their_direction(shared, name):
    scene = scene_of(job(shared, name).plot())
    names = [dot["name"] for dot in scene["dots"]]
    drawn = {(names[e["source"]], names[e["target"]]) for e in scene["lines"] if e["arrow"]}
    drawn |= {(names[e["target"]], names[e["source"]]) for e in scene["lines"] if e["back_arrow"]}
    assert drawn == set(shared.execute("MATCH (a)-[:knows]->(b) RETURN id(a), id(b)"))


def test_size_follows_score_and_colour_another_job(shared):
    ranks, groups = job(shared, "pagerank"), job(shared, "louvain")
    dots = {dot["name"]: dot for dot in scene_of(ranks.plot(color=groups.task_id))["dots"]}
    radii = [dots[name]["radius"] for name, _ in sorted(ranks.result(), key=lambda row: row[1])]
    assert radii == sorted(radii)
    assert radii[0] < radii[-1]
    assert len({(group, dots[name]["color"]) for name, group in groups.result()}) == 3
    assert len({dot["color"] for dot in dots.values()}) == 3


def test_communities_are_coloured_and_counted(shared):
    scene = scene_of(job(shared, "louvain").plot(label="name"))
    assert [key["text"] for key in scene["legend"]] == ["around Cy (3)", "around Dee (3)", "around Gus (1)"]
    color = {label: dot["color"] for label, dot in scene["by_label"].items()}
    assert color["Ann"] == color["Bob"] == color["Cy"] != color["Dee"] == color["Eve"] == color["Fay"]


@pytest.mark.parametrize(
    "call", [("bfs", "'dee'"), ("sssp", "'dee'", "e.weight"), ("bfs", "'dee'", "reachable_only => true")]
)
def test_unreachable_vertices_are_grey(shared, call):
    dots = scene_of(job(shared, *call).plot())["by_label"]
    assert {label for label, dot in dots.items() if dot["color"] == colors.MUTED} == {"ann", "bob", "cy", "gus"}
    assert [label for label, dot in dots.items() if dot["ringed"]] == ["dee"]
    assert dots["ann"]["details"] == ["result: unreachable"]


def test_a_path_is_picked_out(shared):
    path = job(shared, "shortest_path", "'ann'", "'eve'")
    assert set(scene_of(path.plot())["picked"]) == {("ann", "cy"), ("cy", "dee"), ("dee", "eve")}
    short = scene_of(path.plot(limit=2))
    assert set(short["picked"]) == {("ann", "cy")}
    assert "Only its start is drawn" in short["caption"]


@pytest.mark.parametrize(("last", "ringed"), [(299, ["0", "299"]), (300, ["0"])])
def test_only_the_true_ends_of_a_path_are_ringed(session, last, ringed):
    load(session, list(range(301)), [[each, each + 1] for each in range(300)])
    dots = scene_of(job(session, "shortest_path", "0", str(last)).plot())["dots"]
    assert [dot["label"] for dot in dots if dot["ringed"]] == ringed


def test_the_caption_tells_of_neighbours_only_where_some_are_drawn(shared):
    assert "neighbours" not in job(shared, "triangle_listing").plot(limit=4).caption
    assert "and some neighbours" in job(shared, "bridges").plot(limit=4).caption


def test_numbers_in_the_legend():
    numbers = [0.01234, 12.34, 123.4, 999.7, 12345.6, 1e20]
    assert list(map(colors.number_text, numbers)) == ["0.0123", "12.3", "123", "1,000", "12,346", "1e+20"]


def test_a_pair_without_an_edge_is_dashed(shared):
    picked = scene_of(job(shared, "jaccard_index").plot())["picked"]
    assert picked["ann", "dee"]["dashed"]
    assert not picked["ann", "bob"]["dashed"]


def test_a_scalar_is_in_the_caption(shared):
    assert "result: 2." in job(shared, "number_connected_components").plot().caption


@pytest.mark.parametrize(
    "values",
    [
        [None] * 7,
        [np.nan, np.inf, -np.inf, -1e308, 1e308, 0, None],
        [True, None] * 3 + [False],
        [{"a": 1}] * 7,
        [[]] * 7,
        [[1.0], [np.nan, 2.0]] * 3 + [None],
        [b"x"] * 7,
        ["x", None] * 3 + ["y"],
    ],
    ids=str,
)
def test_draws_whatever_a_custom_procedure_returns(people, values):
    people.register(procedure(name="mine")(lambda graph: values))
    assert len(scene_of(job(people, "mine").plot())["dots"]) == 7


def test_an_empty_subgraph(shared, tmp_path):
    empty = job(shared, "pagerank", match="MATCH (a:person {age: 0})-[e:knows]->(b)")
    assert empty.plot(tmp_path / "empty.svg", label="name").caption == "0 vertices and 0 edges."


def test_a_large_graph_is_cut_and_says_so(session):
    graph = nx.barabasi_albert_graph(500, 12, seed=1)
    load(session, list(graph), list(graph.edges))
    scene = scene_of(job(session, "degree_centrality").plot())
    kept = [int(dot["label"]) for dot in scene["dots"]]
    assert [graph.degree[vertex] for vertex in kept] == sorted(dict(graph.degree).values(), reverse=True)[:300]
    drawn = nx.Graph((kept[line["source"]], kept[line["target"]]) for line in scene["lines"])
    assert all(graph.has_edge(*edge) for edge in drawn.edges)
    assert len(drawn) == 300
    assert nx.is_connected(drawn)
    assert scene["caption"].startswith(
        f"Cut to 300 of 500 vertices and {graph.size():,} edges: those with the highest scores."
        f" Of the {graph.subgraph(kept).size():,} links among them, {drawn.size():,} are drawn."
    )


def test_labels_stay_text(session, tmp_path):
    load(session, ODD_KEYS, [[a, b] for a, b in zip(ODD_KEYS, ODD_KEYS[1:] + ODD_KEYS[:1], strict=True)] + [["", ""]])
    picture = job(session, "lpa").plot(tmp_path / "odd.svg")
    labels = {*ODD_KEYS} - {ODD_KEYS[3]} | {"a\\x1b[0m\\nb\ufffd"}
    assert set(scene_of(picture)["by_label"]) == labels
    assert len(page_of(picture).scripts) == 3
    texts = ElementTree.parse(tmp_path / "odd.svg").iter("{http://www.w3.org/2000/svg}text")
    assert labels - {""} <= {each.text for each in texts}
    picture.save(tmp_path / "odd.png")
    assert (tmp_path / "odd.png").read_bytes().startswith(b"\x89PNG")


def test_warns_of_characters_without_a_font(session, tmp_path):
    load(session, ["\U000e0fff"], [["\U000e0fff"] * 2])
    job(session, "wcc")
    (warning,) = session.execute("EXPORT JOB 1 TO $file", {"file": tmp_path / "boxes.png"}).warnings
    assert "no installed font" in warning


def test_the_page_needs_no_other_file(shared, tmp_path):
    number = job(shared, "wcc").task_id
    shared.execute("EXPORT JOB $job TO $file (label = 'name')", {"job": number, "file": tmp_path / "page.html"})
    page = Markup((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert not [tag for tag, attributes in page.tags if {"src", "href"} & set(attributes)]
    assert "vis-network" in page.scripts[1]
    assert '"label":"Ann"' in page.scripts[0]
    assert [file.name for file in tmp_path.iterdir()] == ["page.html"]


def test_properties_come_from_the_graph_of_the_job(people):
    ranks = job(people, "pagerank")
    people.execute("MATCH (n:person {id: 'cy'}) DETACH DELETE n; CREATE GRAPH other; USE other")
    dots = scene_of(ranks.plot(label="name", color="team"))["by_label"]
    assert set(dots) == {"Ann", "Bob", "cy", "Dee", "Eve", "Fay", "Gus"}
    assert dots["Ann"]["color"] == dots["Bob"]["color"] != dots["Dee"]["color"]


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        ("a.jpg", {}, "must end in .html, .png or .svg"),
        ("no/a.html", {}, "cannot write"),
        ("a.html", {"colour": "team"}, "did you mean color"),
        ("a.html", {"label": "nme"}, "did you mean name"),
        ("a.html", {"label": 1}, "label must be"),
        ("a.html", {"limit": 301}, "from 1 to 300"),
        ("a.html", {"limit": True}, "from 1 to 300"),
        ("a.html", {"color": 9999}, "no job 9999"),
    ],
)
def test_bad_requests_leave_no_file(shared, tmp_path, file, options, message):
    with pytest.raises(gql.Error, match=re.escape(message)):
        job(shared, "wcc").plot(tmp_path / file, **options)
    assert not list(tmp_path.iterdir())


def test_color_needs_values_for_vertices(shared):
    with pytest.raises(gql.ArgumentError, match="gives each vertex a value"):
        job(shared, "wcc").plot(color=job(shared, "bridges").task_id)


@pytest.mark.parametrize("ids", [[1, 2], [[1], [2]]])
def test_color_needs_ids_that_name_vertices(people, ids):
    people.register(procedure(name="mine", columns=["id", "result"])(lambda graph: {"id": ids, "result": [1, 2]}))
    with pytest.raises(gql.ArgumentError, match="gives each vertex a value"):
        job(people, "wcc").plot(color=job(people, "mine").task_id)


@pytest.mark.parametrize(("package", "file"), [("pyvis", "a.html"), ("matplotlib", "a.png")])
def test_says_what_to_install(shared, tmp_path, monkeypatch, package, file):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(gql.UnsupportedError, match=rf"needs {package}.*\[plot\]"):
        job(shared, "wcc").plot(tmp_path / file)
