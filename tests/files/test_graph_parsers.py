"""Each format of whole graphs as its files are found, straight on the parsers."""

import codecs
import datetime as dt
import gzip
import json
from pathlib import Path

import pytest
from support.graph_files import NEO4J_EDGES, SAMPLES, parsed

from gql.errors import FileError, LimitError
from gql.exchange.formats.graphs import recognition, words
from gql.exchange.formats.graphs.recognition import graph_format

UNDIRECTED = "undirected edge"
MTX = "%%MatrixMarket matrix "


def test_graphml():
    graph = parsed("graphml", SAMPLES["graphml"])
    assert graph.vertices == {
        "node:1": {"id": "1", "age": 30, "label": "Åsa"},
        "node:2": {"id": "2", "age": 7, "label": "shut"},
    }
    assert [each[3] for each in graph.edges] == [{"weight": 1.5, "label": "a & b"}, {}]
    assert (
        graph.warnings == "f has 1 undirected edge; each is stored once, so match without an arrow, as in (a)-[e]-(b)"
    )


@pytest.mark.parametrize("encoding", ["ISO-8859-1", "UTF-16", "GB18030"])
def test_xml_is_read_in_the_encoding_that_it_names(encoding):
    content = SAMPLES["graphml"].replace("UTF-8", encoding).encode(encoding)
    assert parsed("graphml", content) == parsed("graphml", SAMPLES["graphml"])


def test_gexf():
    graph = parsed("gexf", SAMPLES["gexf"])
    drawn = {"color": "#ff0010", "x": 1.5, "y": -2.0, "size": 3.0}
    assert graph.vertices == {
        "node:a": {"id": "a", "label": "Åsa", "start": dt.date(2020, 1, 2), "ok": False}
        | {"tags": ["x", "y, z"], "score": 2, **drawn},
        "node:b": {"id": "b", "ok": True},
        "node:c": {"id": "c", "ok": True, "parent": "a", "tags": ["p", "q"]},
    }
    assert graph.edges == [("node:a", "link", "node:b", {"weight": 2.0}), ("node:b", "link", "node:c", {"label": "l"})]
    assert all(each in graph.warnings for each in ("score is dynamic", "spells", "1 undirected edge"))


def test_gml():
    graph = parsed("gml", SAMPLES["gml"])
    assert list(graph.vertices.values()) == [
        {"id": 0, "label": "Åsa & AT&T", "value": 1, "graphics": {"x": 1.5, "fill": "#ff0000"}},
        {"id": 1, "label": "two\nlines", "value": -2},
        {"id": 7},
    ]
    assert [each[3] for each in graph.edges] == [{"value": 25.0, "tag": ["a", "b"]}, {"value": float("-inf")}]
    assert "1 undirected edge" in graph.warnings


def test_dot():
    graph = parsed("dot", SAMPLES["dot"])
    assert graph.vertices["node:a"] == {"id": "a", "shape": "box", "cluster": "cluster_0"}
    assert graph.vertices["node:e"] == {"id": "e", "shape": "oval", "label": "<b>Åsa</b>", "cluster": "cluster_0"}
    assert graph.vertices['node:say "x"y'] == {"id": 'say "x"y', "shape": "box", "width": 0.5, "label": "1\n2"}
    assert graph.pairs == [("a", "b"), ("b", "c"), ("b", "d"), ("c", "-1.5"), ("d", "-1.5")]
    assert graph.edges[0][3] == {"weight": 3, "headport": "out:s", "color": "red"}
    assert graph.edges[1][3] == {"weight": 2, "tailport": "out:s", "color": "red"}
    assert not graph.warnings


def test_pajek():
    graph = parsed("pajek", SAMPLES["pajek"])
    assert list(graph.vertices.values()) == [
        {
            "id": 1,
            "label": "Åsa Berg",
            "x": 0.1,
            "y": 0.2,
            "z": 0.5,
            "shape": "box",
            "ic": "Red",
            "x_fact": 2,
            "team": 1,
        },
        {"id": 2, "label": "Bob", "time": "[1-3]", "team": 1},
        {"id": 3, "team": 2},
        {"id": 4, "label": '"D"', "team": 2},
    ]
    assert [(a[5:], own, b[5:], values) for a, own, b, values in graph.edges] == [
        ("1", "likes", "2", {"weight": 2.5, "label": "a lot"}),
        ("1", "relation_2", "4", {"weight": 7}),
        ("2", "link", "3", {}),
        ("3", "likes", "4", {"weight": -1}),
        ("3", "link", "1", {}),
        ("4", "link", "1", {}),
        ("4", "link", "2", {}),
    ]
    assert "3 undirected edges" in graph.warnings


def test_matrix_market():
    graph = parsed("matrix-market", SAMPLES["matrix-market"])
    assert (len(graph.vertices), graph.pairs) == (4, [("2", "1"), ("3", "2"), ("3", "3")])
    assert [each[3]["weight"] for each in graph.edges] == [0.5, -10, 0]


def test_metis():
    graph = parsed("metis", SAMPLES["metis"])
    assert graph.vertices["node:4"] == {"id": 4, "size": 4, "weights": [9, 9]}
    assert graph.edges == [("node:1", "link", "node:2", {"weight": 7}), ("node:2", "link", "node:3", {"weight": 8})]


def test_dimacs():
    graph = parsed("dimacs", SAMPLES["dimacs"])
    assert [each.get("terminal") for each in graph.vertices.values()] == ["source", None, "sink", None]
    assert ([each[3] for each in graph.edges], graph.warnings) == ([{"weight": 5}, {"weight": 7}], "")
    costs = parsed("dimacs", "p min 2 1\nn 1 4\nn 2 -4\na 1 2 0 9 3\n")
    assert (costs.vertices["node:2"]["supply"], costs.edges[0][3]) == (-4, {"lower": 0, "capacity": 9, "weight": 3})


def test_konect():
    graph = parsed("konect", SAMPLES["konect"])
    assert list(graph.vertices) == ["left:1", "left:2", "right:1", "right:2", "right:3"]
    assert graph.edges[1:] == [
        ("left:1", "link", "right:2", {"weight": 0.5, "time": 1001}),
        ("left:2", "link", "right:1", {"weight": 1}),
    ]


def test_a_symmetric_matrix_is_undirected():
    graph = parsed("matrix", SAMPLES["matrix"])
    assert (len(graph.vertices), graph.pairs) == (3, [("a", "b, c"), ("b, c", "b, c")])
    assert UNDIRECTED in graph.warnings


def test_apoc_in_each_of_its_forms():
    graph = parsed("apoc", SAMPLES["apoc"])
    assert graph.vertices == {
        "Person:0": {"_id": "0", "id": 5, "kids": ["x"], "labels": ["Person", "Admin"]},
        "City:1": {"id": "1", "name": "Åre"},
        "node:2": {"id": "2"},
    }
    assert graph.edges == [("Person:0", "IN", "City:1", {"since": 1993})]
    assert "several labels" in graph.warnings
    *nodes, edge = map(json.loads, SAMPLES["apoc"].splitlines())
    by_id = {"nodes": {each["id"]: each for each in nodes}, "rels": {"0": edge}}
    for form in ([edge, *nodes], {"nodes": nodes, "rels": [edge]}, by_id):
        assert recognition.format_of("f.json", json.dumps(form, indent=1).encode()) == "apoc"
        assert parsed("apoc", json.dumps(form, indent=1)) == graph


def test_neo4j_admin():
    graph = parsed("neo4j-admin", SAMPLES["neo4j-admin"], NEO4J_EDGES, "3|1|KNOWS|2\n")
    times = {"born": dt.date(2001, 2, 3), "seen": dt.datetime(2020, 1, 1, 8)}
    assert graph.vertices == {
        "Person:1": {"pid": 1, "name": 'Berg, "Åsa"\njr', **times, "scores": [1, 2], "ok": True}
        | {"labels": ["Person", "Admin"]},
        "Person:2": {"pid": 2, "name": "", "ok": False},
        "P:3": {"pid": 3, "name": "NA", "scores": []},
    }
    assert graph.edges == [
        ("P:3", "KNOWS", "Person:1", {"w": 2.0}),
        ("Person:1", "KNOWS", "Person:2", {"w": 0.5}),
        ("Person:2", "link", "P:3", {}),
    ]


def test_neo4j_admin_options_and_older_quotes():
    header = "k:ID{label:A, id-type:string},t:datetime{timezone:+02:00},s\n"
    graph = parsed("neo4j-admin", header + '7,2020-01-01T10:00:00.123456789,"a \\"b\\""\n')
    assert graph.vertices == {"A:7": {"k": "7", "t": dt.datetime(2020, 1, 1, 8, 0, 0, 123456), "s": 'a "b"'}}
    assert "nanoseconds" in graph.warnings


def test_neo4j_admin_times_follow_summer_time_in_any_year():
    header = "k:ID,t:datetime{timezone:Europe/Oslo}\n"
    graph = parsed("neo4j-admin", header + "1,2050-07-01T12:00\n2,2050-10-30T02:30\n3,2050-03-27T02:30Z\n4,\n")
    expected = [dt.datetime(2050, 7, 1, 10), dt.datetime(2050, 10, 30, 0, 30), dt.datetime(2050, 3, 27, 2, 30), None]
    assert [each.get("t") for each in graph.vertices.values()] == expected
    with pytest.raises(FileError, match="'2050-03-27T02:30' is not a time in the zone Europe/Oslo"):
        parsed("neo4j-admin", header + "1,2050-07-01T12:00\n2,2050-03-27T02:30\n")


# The format, the file, its vertices, its edges, and a part of its warnings.
VARIANTS = [
    ("graphml", '<graphml><graph><node id="a"/></graph><graph><node id="b"/></graph></graphml>', "a", "", "2 graphs"),
    ("graphml", '\n<g:graphml xmlns:g="u"><g:graph><g:node id="a"/></g:graph></g:graphml>', "a", "", ""),
    ("graphml", '<!DOCTYPE graphml SYSTEM "no.dtd"><graphml><node id="&amp;"/></graphml>', "&", "", ""),
    ("graphml", '<graphml><node id="a"><data key="k">x</data></node></graphml>', "a", "", "not declared"),
    (
        "gexf",
        '<gexf><graph idtype="integer"><node id="07"/><edge source="7" target="7"/></graph></gexf>',
        "7",
        "7>7",
        UNDIRECTED,
    ),
    ("gml", "graph [ node [ id a ] edge [ source a target a ] ] graph [ node [ id b ] ]", "a", "a>a", "2 graphs"),
    ("gml", r'graph [ node [ id "\"a\"" ] ]', '"a"', "", ""),
    ("gml", 'graph [ node [ id 1 v 1 ] node [ id 2 v "x" ] ]', "1 2", "", "all became text"),
    ("node-link", '{"nodes": [{"name": "a"}, {"name": "a"}], "links": [{"source": 1, "target": 0}]}', "0 1", "1>0", ""),
    ("node-link", '{"nodes": [{"name": "a"}], "links": [{"source": "a", "target": "a"}]}', "a", "a>a", ""),
    (
        "node-link",
        '{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 1, "target": 0}]}',
        "a b",
        "b>a",
        "places",
    ),
    ("node-link", '{"nodes": [{"id": 1}, {"id": 0}], "links": [{"source": 1, "target": "0"}]}', "1 0", "1>0", ""),
    (
        "node-link",
        '{"nodes": [{"id": "a"}], "links": [{"source": {"id": "a"}, "target": {"id": "a"}}]}',
        "a",
        "a>a",
        "",
    ),
    ("node-link", '{"nodes": [{"id": [0]}], "links": [{"source": [0], "target": [0]}]}', "[0]", "[0]>[0]", ""),
    (
        "node-link",
        '{"nodes": [{"key": "a"}], "edges": [{"from": "a", "to": "a", "undirected": true}]}',
        "a",
        "a>a",
        UNDIRECTED,
    ),
    (
        "node-link",
        '{"elements": {"nodes": [{"data": {"id": "a"}}], "edges": [{"data": {"source": "a", "target": "a"}}]}}',
        "a",
        "a>a",
        "",
    ),
    ("dot", "graph { 1 -- 2 -- 1; 3 }", "1 2 3", "1>2 2>1", "2 undirected edges"),
    ("dot", "STRICT Graph { 1 -- 02 -- 1 }", "1 02", "1>02", UNDIRECTED),
    ("dot", "digraph { subgraph s { a { b } } c -> subgraph s { } } digraph { z }", "a b c", "c>a c>b", "2 graphs"),
    ("dot", 'digraph { charset=latin1; "\xe1\xe2" }'.encode("latin-1"), "áâ", "", ""),
    ("pajek", "*vertices 3\n*arcs\n*edges 1\n1 3\n", "1 2 3", "1>3", UNDIRECTED),
    ("pajek", '*Vertices 2\r0 "a"\r1 "b"\r*Arcs\r0 1\r\x1a', "0 1", "0>1", ""),
    ("pajek", "*Vertices 3 1\n*Matrix\n0 1\n", "left:1 right:2 right:3", "1>3", ""),
    ("pajek", "*Vertices 3 2\n*Edgeslist\n1 3\n2\n", "left:1 left:2 right:3", "1>3", UNDIRECTED),
    ("pajek", "*Network a\n*Vertices 1\n*Network b\n*Vertices 2\n*Arcs\n1 2\n", "1", "", "2 graphs"),
    ("pajek", "*Vertices 1\n*Arcs\n1 1 5 6\n", "1", "1>1", "line 3: words"),
    ("matrix-market", MTX + "coordinate pattern general\n1 2 1\n1 2", "row:1 column:1 column:2", "1>2", "not square"),
    ("matrix-market", MTX + "array integer general\n2 2\n0\n5\n0\n0\n", "1 2", "2>1", ""),
    ("matrix-market", MTX + "array real symmetric\n3 3\n0\n1\n0\n0\n1\n1\n", "1 2 3", "2>1 3>2 3>3", UNDIRECTED),
    ("matrix-market", MTX + "array real skew-symmetric\n3 3\n0\n1\n1\n", "1 2 3", "3>1 3>2", "negated"),
    ("matrix-market", MTX + "coordinate complex hermitian\n2 2 1\n2 1 1 -1\n", "1 2", "2>1", "conjugated"),
    (
        "matrix-market",
        b"%MatrixMarket matrix coordinate pattern general\n% \xe9\n2 2 1\n1 2 9\n",
        "1 2",
        "1>2",
        "weights",
    ),
    ("matrix-market", "2 2 1\n1 2\n", "1 2", "1>2", "no %%MatrixMarket"),
    ("metis", "4 1\n\n3\n2\n\n\n\n", "1 2 3 4", "2>3", UNDIRECTED),
    ("metis", "2 1 1\n2 5\n1 5", "1 2", "1>2", UNDIRECTED),
    ("metis", "2 1 010\n9 2\n8 1", "1 2", "1>2", UNDIRECTED),
    ("dimacs", "p edge 3 1\ne 1 2\nn 1 5\n", "1 2 3", "1>2", UNDIRECTED),
    ("dimacs", "p col 2 2\ne 1 2\ne 2 1\n", "1 2", "1>2", "both directions"),
    ("dimacs", "p sp 2 2\na 1 2 1\na 2 1 1\n", "1 2", "1>2 2>1", ""),
    ("dimacs", "p tw 2 1\n1 2\n", "1 2", "1>2", UNDIRECTED),
    ("konect", "% sym unweighted\n5 2 \n", "2 5", "5>2", UNDIRECTED),
    ("konect", "% asym unweighted\n% 1 3 3\n1,2\n", "1 2 3", "1>2", ""),
    ("konect", "# from SNAP\n0\t1\n", "0 1", "0>1", "read as a directed graph"),
    ("matrix", ",0,1\n0,0,1\n1,0,0\n", "0 1", "0>1", ""),
    ("matrix", "name;a;b\nb;0,5;0\na;0;0\n", "a b", "b>a", ""),
    ("matrix", '"a" "b"\n"a" 0 1\n"b" NA 0\n', "a b", "a>b", ""),
    ("matrix", "a,b\n0,1\n0,0\n", "a b", "a>b", ""),
    ("matrix", "0 1\n0 0\n", "1 2", "1>2", ""),
    ("matrix", "\tx\ty\na\t0\t1\n", "row:a column:x column:y", "a>y", "two types"),
    (
        "apoc",
        '{"type":"relationship","label":"R","start":{"id":1,"labels":["A"]},"end":{"id":1}}',
        "A:1",
        "1>1",
        "only at the ends",
    ),
]


@pytest.mark.parametrize(("form", "content", "vertices", "edges", "warning"), VARIANTS)
def test_variants(form, content, vertices, edges, warning):
    graph = parsed(form, content)
    assert [each.removeprefix("node:") for each in graph.vertices] == vertices.split()
    assert list(map(">".join, graph.pairs)) == edges.split()
    assert warning in graph.warnings if warning else not graph.warnings


# The format, the file, the line that is blamed, and a part of the cause.
FAULTS = [
    ("graphml", "<graphml>\n<graph>\n<node id='a'/>", 3, "cut short"),
    ("graphml", "<graphml>\n<node/></graphml>", 2, "needs the attribute id"),
    ("graphml", "<graphml>\n<hyperedge/></graphml>", 2, "hyperedge"),
    ("graphml", "<graphml><node id='a'/>\n<node id='a'/></graphml>", 2, "another node"),
    ("graphml", "<graphml>\n\n<edge source='a' target='a'/></graphml>", 3, "no such node"),
    ("graphml", "<graphml><key id='k' attr.type='long'/>\n<data key='k'>9223372036854775808</data>", 2, "cannot hold"),
    ("graphml", "<graphml><key id='k' attr.type='double'/>\n<data key='k'>1e999</data>", 2, "cannot hold"),
    ("graphml", "<!DOCTYPE g [<!ENTITY a SYSTEM 'secret.txt'>]><graphml/>", 1, "entities"),
    ("graphml", "<?xml version='1.0' encoding='nothing'?><graphml/>", 1, "not valid nothing"),
    ("gexf", "<!DOCTYPE g SYSTEM 'g.dtd'><gexf><node id='&a;'/></gexf>", 1, "entities"),
    ("gexf", "<graphml/>", 1, "not GEXF"),
    ("gexf", "<gexf>\n<edge source='a' target='a' weight='1_0'/>", 2, "cannot hold '1_0'"),
    ("gexf", "<gexf>\n<a></b>", 2, "mismatched tag"),
    ("gml", "graph [\n node [\n id 1", 3, "within the node of line 2"),
    ("gml", "graph [\n node [ label 1 ] ]", 2, "needs one id"),
    ("gml", 'graph [\n node [ id 1 label "x ] ]', 2, "expected a key and its value"),
    ("gml", "graph [\n node [ id 99999999999999999999 ] ]", 2, "64 bits"),
    ("gml", "graph [" + " a [" * 5000, 1, "nested"),
    ("gml", "graph [\nnode [ id 1" + " a [" * 50 + "]" * 52, 2, "nested"),
    ("node-link", '{"nodes": [\n{"id": 1},\n{"id": ', 3, "cut short"),
    ("node-link", '{"nodes": [{"id": 1}], "links": [\n{"source": 1}]}', 2, "a source and a target"),
    ("node-link", '{"nodes": [{"id": 1}], "links": [\n{"source": 1, "target": 2}]}', 2, "no such node"),
    ("node-link", '{"nodes": [{"id": 1},\n{"id": 2, "v": 99999999999999999999}], "links": []}', 2, "attribute v"),
    ("node-link", '{"nodes": [\n{"id": "\\ud800"}], "links": []}', 2, "Unicode"),
    ("node-link", '{"nodes": [], "adjacency": []}', 1, "no links"),
    ("node-link", '{"nodes": ' + "[" * 100_000, 1, "nested"),
    ("dot", "digraph {\n a -> b", 2, "cut short"),
    ("dot", "digraph {\n a -- b }", 2, "written ->"),
    ("dot", 'digraph {\n a [b="c] }', 2, "never closed"),
    ("dot", "digraph " + "{" * 5000, 1, "nested"),
    ("pajek", "*Vertices 2\n*Arcs\n1 3\n", 3, "no vertex '3'"),
    ("pajek", "*Vertices 2\n*Arcs\n1 2\n1\n", 4, "two vertices"),
    ("pajek", "*Vertices 2\n*Arcs\n1 2 x\n", 3, "not a number"),
    ("pajek", '*Vertices 3\n1 "a"\n', 2, "promises 3 vertices"),
    ("pajek", '*Vertices 2\n1 "a"\n1 "b"\n*Arcs\n', 3, "twice"),
    ("pajek", '*Vertices 1\n1 "a b\n*Arcs\n', 2, "never closed"),
    ("pajek", "*Vertices 2\n*Matrix\n0 1\n", 3, "promises 4 cells"),
    ("pajek", "*Vertices 99999999999\n*Arcs\n", 1, "too many"),
    ("pajek", "*Vertices 2\n*Events\n", 2, "not a section"),
    ("matrix-market", MTX + "coordinate pattern general\n2 2 99999999999999\n1 2\n", 3, "cut short"),
    ("matrix-market", MTX + "coordinate pattern general\n2 2 1\n1 2\n2 1\n", 4, "there are 2"),
    ("matrix-market", MTX + "coordinate pattern general\n4000000000 4000000000 0\n", 2, "too many"),
    ("matrix-market", MTX + "coordinate integer general\n2 2 1\n1 2 1.5\n", 3, "'1.5' is not an integer"),
    ("matrix-market", MTX + "coordinate real general\n2 2 1\n1 2 1e-999\n", 3, "range"),
    ("matrix-market", MTX + "coordinate real general\n2 2 1\n0 1 1\n", 3, "no vertex '0'"),
    ("matrix-market", MTX + "coordinate real general\n2 2 1\n0x1 1 1\n", 3, "not an integer"),
    ("matrix-market", MTX + "array real symmetric\n999999999999 999999999999\n1\n", 3, "cut short"),
    ("matrix-market", MTX + "coordinate real general\n", 1, "ends before"),
    ("metis", "3 1\n2\n1\n", 3, "promises 3 lines"),
    ("metis", "2 2\n2\n1\n", 3, "promises 2 edges"),
    ("metis", "3 1\n2\n\n1\n", 2, "2 does not list 1"),
    ("metis", "2 1 1\n2 5\n1 6\n", 2, "same weight"),
    ("metis", "2 1\n2\n1\n1\n", 4, "no more than"),
    ("metis", "1 0 10 999999999999\n1\n", 2, "its weights"),
    ("dimacs", "p sp 2 2\na 1 2 1\n", 2, "cut short"),
    ("dimacs", "p sp 2 1\na 1 2\n", 2, "the weight"),
    ("dimacs", "p sp 2 1\nq 1 2\n", 2, "must start with"),
    ("dimacs", "c\np cnf 2 1\n", 2, "expected p"),
    ("dimacs", "p sp 2 2\na 1 2 0.5\na 1 2 9007199254740993\n", 3, "would round"),
    ("konect", "% sym unweighted\n% 2 2 2\n1 2\n", 3, "cut short"),
    ("konect", "% sym unweighted\n% 2 2 2\n1 2\n1 3\n", 4, "not among"),
    ("matrix", ",a,b\na,0,1\n", 2, "cut short"),
    ("matrix", ",a,b\na,0,1\n\nb,x,0\n", 4, "'x' is not a number"),
    ("matrix", ",a,b\na,0,1\nb,0\n", 3, "expected 3 columns"),
    ("matrix", ",a,b\na,0,1\nc,0,0\n", 3, "no such column"),
    ("matrix", ",a,a\na,0,1\na,0,0\n", 1, "twice"),
    ("apoc", '{"type":"node","id":"1"}\n{"type":"node"}', 2, "needs an id"),
    ("apoc", '{"type":"node","id":"1"}\n{"type":"no', 2, "cut short"),
    ("neo4j-admin", ':ID,a,n:int\n1,"x\n\ny",1\n2,z,1.5\n', 5, "'1.5' is not an integer"),
    ("neo4j-admin", ':ID,a\n1,x\n2,"y\n', 3, "does not close"),
    ("neo4j-admin", ":ID,d:date\n1,2020-01-01\n2,2020-13-01\n", 3, "not a date"),
    ("neo4j-admin", ":ID,b:boolean[]\n1,true;perhaps\n", 2, "'perhaps'"),
    ("neo4j-admin", ":ID\n1\n1\n", 3, "another node"),
    ("neo4j-admin", ":ID,a:thing\n", 1, "does not know"),
    ("neo4j-admin", ":START_ID,:END_ID\n1,2\n", 1, "need their nodes"),
]


@pytest.mark.parametrize(("form", "content", "line", "cause"), FAULTS, ids=lambda each: str(each)[:30])
def test_a_fault_is_named_with_its_place(form, content, line, cause):
    with pytest.raises(FileError) as caught:
        parsed(form, content)
    assert caught.value.message.startswith(f"f, line {line}: ")
    assert cause in caught.value.message


def test_a_relationship_needs_its_ends():
    with pytest.raises(FileError, match="f1, line 4: there is no node with the id '9' in P"):
        parsed("neo4j-admin", SAMPLES["neo4j-admin"], NEO4J_EDGES + "1|9||\n")


def test_a_short_file_cannot_ask_for_all_memory():
    many = "{" + " ".join(map(str, range(2000))) + "}"
    with pytest.raises(LimitError):
        parsed("dot", f"digraph {{ {many} -> {many} }}")


@pytest.mark.parametrize("form", SAMPLES)
def test_marks_line_ends_and_blocks_change_nothing(form, monkeypatch):
    text = SAMPLES[form].replace('""\njr', '"" jr')
    expected = parsed(form, text)
    monkeypatch.setattr(words, "BLOCK_BYTES", 8)
    for content in (text.encode(), codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(), text.encode("utf-16")):
        Path("file").write_bytes(gzip.compress(content))
        assert graph_format(Path("file")) == (None if form == "metis" else form)
        assert parsed(form, content) == expected


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("f.csv", ""),
        ("f.csv", "source,target\n1,2\n2,1\n"),
        ("f.csv", "0,1,2\n1,2,3\n2,3,4\n"),
        ("f.csv", ",a,b\n0,1,2\n1,3,4\n"),
        ("f.csv", ",0,1\n0,1,2\n1,3,4\n2,5,6\n"),
        ("f.csv", "graph,nodes\ng,5\n"),
        ("f.csv", "osm:id,name\n1,x\n"),
        ("f.csv", "c,p\n1,2\n"),
        ("f.txt", "3 3\n2 3\n1 3\n1 2\n"),
        ("f.graph", "1 2\n2 3\n3 1\n"),
        ("f.net", "1 2\n2 3\n"),
        ("out.txt", "% symbols\n1 2\n"),
        ("f.jsonl", '{"nodes": 5, "edges": 7}\n'),
        ("f.jsonl", '{"nodes": [{"id": 1}], "links": []}\n' * 2),
        ("f.jsonl", '{"type": "node", "id": 1, "lat": 1.5}\n'),
        ("f.json", '[{"source": "a", "target": "b"}]'),
        ("f.csv.gz", "\x1f\x8b damaged"),
        ("f.xlsx", "PK\x03\x04 damaged"),
    ],
)
def test_a_table_is_not_taken_for_a_graph(name, content):
    Path(name).write_bytes(content.encode("latin-1"))
    assert graph_format(Path(name)) is None


@pytest.mark.parametrize(
    ("name", "content", "form"),
    [
        ("f.graph", "3 1\n2\n1\n\n", "metis"),
        ("f.txt", "3 2\n2\n1 3\n2\n", "metis"),
        ("f.csv", "0,1,1\n1,0,0\n1,0,0\n", "matrix"),
        ("f.csv", "," + ",".join("abcdefgh") + "".join(f"\n{each}" + ",0.25" * 8 for each in "abcdefgh"), "matrix"),
        ("f", json.dumps({"graph": {}, "nodes": [{"id": each} for each in range(50)], "links": []}), "node-link"),
    ],
)
def test_a_graph_is_recognised_from_its_start(name, content, form, monkeypatch):
    monkeypatch.setattr(recognition, "OPENING_BYTES", 200)
    Path(name).write_text(content)
    assert graph_format(Path(name)) == form
