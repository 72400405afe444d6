"""Whole graphs between gql and other programs, and the statements that move them."""

import bz2
import io
import itertools
import json
import tarfile
import zipfile
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from support.databases import PEOPLE, connect
from support.files import edges, vertices
from support.graph_files import NEO4J_EDGES, SAMPLES, parsed

import gql
from gql import errors
from gql.exchange.formats.graphs.documents import Document
from gql.exchange.formats.graphs.registry import READERS
from gql.graph.control import Control

TEXTS = ['q"\\', "a\r\nb\t", "&#34; &amp; <x>", "\\N \\n", "] } ; -> *Arcs", "% é 名 😀", "?>", ""]
NAMES = (f"g{number}" for number in itertools.count())


@pytest.fixture(scope="module")
def shared():
    """Each test makes its own graphs in it."""
    with connect() as session:
        session.execute(PEOPLE)
        session.execute(
            """CREATE GRAPH texts; USE texts;
            CREATE VERTEX v(PRIMARY KEY id INT, label STRING, `a b` STRING);
            CREATE EDGE e(weight DOUBLE, key STRING, FROM v TO v);
            UNWIND range(0, size($texts) - 1) AS i INSERT (:v {id: i, label: $texts[i], `a b`: $texts[i]});
            MATCH (a:v), (b:v) WHERE b.id = a.id + 1 AND b.id < 4
            INSERT (a)-[:e {weight: 1e20 * a.id + 0.5, key: a.label}]->(b)""",
            {"texts": TEXTS},
        )
        yield session


def imported(session, source, options=""):
    name = next(NAMES)
    result = session.execute(f"IMPORT GRAPH {name} FROM $source {options}", {"source": source})
    session.execute(f"USE {name}")
    return result


def weighted(graph, name=lambda vertex, values: vertex.partition(":")[2]):
    names = {vertex: str(name(vertex, values)) for vertex, values in graph.vertices.items()}
    return sorted(names.values()), sorted((names[a], names[b], values["weight"]) for a, _, b, values in graph.edges)


def by_label(_, values):
    return values["label"]


OTHERS = nx.DiGraph([("a b", "é", {"weight": 0.1}), ("é", "é", {"weight": -2e-7}), ("é", "a b", {"weight": 3.0})])
OTHERS.add_node("alone")
EXPECTED = sorted(OTHERS), sorted(OTHERS.edges(data="weight"))


@pytest.mark.parametrize("form", ["graphml", "gexf", "gml", "pajek", "node-link", "matrix"])
def test_what_networkx_writes(form):
    if form == "node-link":
        Path("f").write_text(json.dumps(nx.node_link_data(OTHERS, edges="edges")))
    elif form == "matrix":
        nx.to_pandas_adjacency(OTHERS).to_csv("f")
    else:
        getattr(nx, f"write_{form}")(OTHERS, "f")
    graph = parsed(form, Path("f").read_bytes())
    assert (weighted(graph, by_label) if form in ("gml", "pajek") else weighted(graph)) == EXPECTED
    assert not graph.warnings


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("form", ["graphml", "gml", "pajek", "dot"])
def test_what_igraph_writes(form):
    graph = igraph.Graph.from_networkx(OTHERS, vertex_attr_hashable="name")
    graph.vs["id" if form == "pajek" else "label"] = graph.vs["name"]
    graph.write("f", form)
    assert weighted(parsed(form, Path("f").read_bytes()), by_label) == EXPECTED


def test_the_flow_problem_that_igraph_writes():
    igraph.Graph([(0, 1), (1, 2)], directed=True).write_dimacs("f", 0, 2, [4, 5])
    assert weighted(parsed("dimacs", Path("f").read_bytes())) == (["1", "2", "3"], [("1", "2", 4), ("2", "3", 5)])


@pytest.mark.parametrize("layout", [np.asarray, scipy.sparse.coo_array])
@pytest.mark.parametrize("mirror", [0, 1, -1])
def test_what_scipy_writes(layout, mirror):
    lower = np.tril(np.random.default_rng(1).random((6, 6)).round(1) / 3, -1)
    scipy.io.mmwrite("f.mtx", layout(lower + mirror * lower.T))
    graph = parsed("matrix-market", Path("f.mtx").read_bytes())
    assert weighted(graph)[1] == [(str(i + 1), str(j + 1), lower[i, j]) for i, j in zip(*lower.nonzero(), strict=True)]
    assert ("undirected" in graph.warnings) == bool(mirror)


WEIGHTS = [0.5, 1e20, 2e20]


@pytest.mark.parametrize("ending", ["graphml", "gexf", "gml", "json"])
def test_networkx_reads_what_gql_writes(shared, ending):
    shared.execute(f"USE texts; EXPORT GRAPH TO 'f.{ending}'")
    if ending == "json":
        graph = nx.node_link_graph(json.loads(Path("f.json").read_text()), edges="links")
    else:
        graph = getattr(nx, f"read_{ending}")(f"f.{ending}")
    assert [graph.nodes[f"v:{i}"].get("a_b" if ending == "gml" else "a b", "") for i in range(len(TEXTS))] == TEXTS
    assert sorted(graph.edges(data="weight")) == [(f"v:{i}", f"v:{i + 1}", WEIGHTS[i]) for i in range(3)]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("ending", ["graphml", "gml", "net"])
def test_igraph_reads_what_gql_writes(shared, ending):
    shared.execute(f"USE texts; EXPORT GRAPH TO 'f.{ending}'")
    graph = igraph.Graph.Read(f"f.{ending}")
    assert (graph.vcount(), graph.is_directed()) == (len(TEXTS), True)
    assert sorted(zip(graph.get_edgelist(), graph.es["weight"], strict=True)) == [
        ((i, i + 1), WEIGHTS[i]) for i in range(3)
    ]


def test_scipy_and_networkx_read_the_formats_without_properties(shared):
    shared.execute("USE texts; EXPORT GRAPH TO 'f.mtx'; EXPORT GRAPH TO 'f.net'")
    assert scipy.io.mmread("f.mtx").toarray().diagonal(1).tolist() == [*WEIGHTS, 0, 0, 0, 0]
    graph = nx.read_pajek("f.net")
    assert (len(graph), sorted(weight for *_, weight in graph.edges(data="weight"))) == (len(TEXTS), WEIGHTS)


@pytest.mark.parametrize("name", ["f.gexf.gz", "f.gml.bz2", "f.json.zst", "f.dot.zip", "f.xml.xz"])
def test_text_and_names_come_back(shared, name):
    shared.execute(f"USE texts; EXPORT GRAPH TO '{name}'")
    expected = vertices(shared), edges(shared)
    assert not imported(shared, name).warnings
    assert (vertices(shared), edges(shared)) == expected


@pytest.mark.parametrize("ending", ["net", "mtx"])
def test_labels_and_weights_come_back_and_the_rest_is_warned_of(shared, ending):
    (warning,) = shared.execute(f"USE texts; EXPORT GRAPH TO 'f.{ending}'").warnings
    assert "lacks the properties a b, id, key" in warning
    imported(shared, f"f.{ending}")
    assert [each["label"] for each in vertices(shared)] == TEXTS
    assert [each[3]["weight"] for each in edges(shared)] == WEIGHTS


@pytest.mark.parametrize("ending", ["graphml", "gexf", "gml", "json", "dot", "net", "mtx"])
def test_an_empty_graph_comes_back(shared, ending):
    name = next(NAMES)
    shared.execute(f"CREATE GRAPH {name}; USE {name}; EXPORT GRAPH TO 'f.{ending}'")
    assert shared.execute(f"IMPORT GRAPH {name} FROM 'f.{ending}'").rows == [(0, 0)]


@pytest.mark.parametrize("form", [each for each in SAMPLES if each != "neo4j-admin"])
def test_each_format_is_stored_as_it_is_parsed(shared, form):
    Path("f.metis" if form == "metis" else "f").write_text(SAMPLES[form], encoding="utf-8")
    result, graph = imported(shared, "f*"), parsed(form, SAMPLES[form])
    assert result.rows == [(len(graph.vertices) + len(graph.edges), 0)]
    assert [each[:3] for each in edges(shared)] == [each[:3] for each in graph.edges]
    assert len(result.warnings) == len(graph.warnings.splitlines())


def test_the_summary_says_what_was_made(shared):
    Path("f.txt").write_text("1 1 0.5\n")
    assert imported(shared, "f.txt", "(format = 'KONECT')").summary.splitlines() == [
        "read as KONECT",
        "node (new): 1 vertex added; key: id INT64",
        "link (new): 1 edge added; ends: node -> node; properties: weight DOUBLE",
    ]
    result = shared.load_networkx(nx.Graph([(5, 6)], positions=np.zeros(2)))
    assert "node: 2 vertices added; key: id INT64" in result.summary
    assert "undirected" in result.warnings[0]


@pytest.mark.parametrize("source", ["in", "in/*.csv", ["in/p_header.csv", "in/p-1.csv", "in/r.csv", "in/r2.csv"]])
def test_the_files_of_neo4j_admin_come_together(shared, source):
    header, _, rows = SAMPLES["neo4j-admin"].partition("\n")
    Path("in").mkdir()
    for name, text in {"p_header": header, "p-1": rows, "r": NEO4J_EDGES, "r2": "1|2|KNOWS|1\n"}.items():
        Path(f"in/{name}.csv").write_text(text, encoding="utf-8")
    result = imported(shared, source)
    assert (result.rows, len(result.warnings)) == ([(6, 0)], 1)
    assert shared.execute("MATCH (a:Person {pid: 1})-[k:KNOWS]->() RETURN a.labels, sum(k.w)").rows == [
        (["Person", "Admin"], 1.5)
    ]


def test_the_graph_in_an_archive_is_found(shared):
    with zipfile.ZipFile("g.zip", "w") as archive:
        archive.writestr("g.txt", "about the graph")
        archive.writestr("g.gml", SAMPLES["gml"])
    with tarfile.open("g.tar.bz2", "w:bz2") as archive:
        for name, text in (("g/README.g", "about it"), ("g/out.g", SAMPLES["konect"])):
            member = tarfile.TarInfo(name)
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text.encode()))
    assert "only g.gml was read" in imported(shared, "g.zip").warnings[0]
    assert imported(shared, "g.tar.bz2").rows == [(8, 0)]


@pytest.mark.parametrize(
    ("query", "names", "count"),
    [
        ("MATCH (a:v) WHERE a.id > 5 RETURN a, a AS again, 1", "67", 0),
        ("MATCH ({id: 0})-[e]->() RETURN e", "01", 1),
        ("MATCH p = ({id: 1})-[*1..2]->() RETURN p", "123", 2),
        ("MATCH (a {id: 7}) OPTIONAL MATCH (a)-[e]->() RETURN e, [1, {deep: [a, NULL]}]", "7", 0),
        ("MATCH ()-[e]->() WITH collect(e) AS all UNWIND range(1, 9) AS i RETURN all", "0123", 3),
    ],
)
def test_a_query_exports_the_elements_in_its_rows(shared, query, names, count):
    assert shared.execute(f"USE texts; EXPORT ({query}) TO 'f.gexf'").scalar() == len(names) + count
    graph = nx.read_gexf("f.gexf")
    assert (list(graph), graph.number_of_edges()) == ([f"v:{each}" for each in names], count)


def test_a_part_of_a_graph_comes_back_with_its_types_alone(shared):
    shared.execute("USE default; EXPORT (MATCH ()-[k:knows]->() RETURN k) TO 'f.txt' (format = 'dot')")
    expected = [each for each in edges(shared) if each[1] == "knows"]
    assert len(imported(shared, "f.txt").summary.splitlines()) == 3
    assert edges(shared) == expected


def test_the_option_and_the_ending_choose_what_is_written(shared):
    shared.execute("USE default; EXPORT GRAPH TO 'a.gml' (format = 'folder'); EXPORT GRAPH TO 'b' (format = 'mtx')")
    assert "is a folder" in shared.execute("EXPORT GRAPH TO 'c.v2'; EXPORT GRAPH TO 'd.graph'").warnings[0]
    assert {each.name: each.is_dir() for each in Path().iterdir()} == {"a.gml": 1, "b": 0, "c.v2": 1, "d.graph": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("EXPORT GRAPH TO 'g.metis'", "METIS can be imported, but not written"),
        ("EXPORT GRAPH TO 'g' (format = 'apoc')", "not written"),
        ("EXPORT GRAPH TO 'g.csv'", "cannot write a whole graph as .csv"),
        ("EXPORT GRAPH TO 'g.zip'", "cannot write a whole graph as .zip"),
        ("EXPORT GRAPH TO 'g.gml' (header = true)", "no option header"),
        ("EXPORT (MATCH (n) RETURN n.name) TO 'g.json'", "no vertices, edges or paths"),
        ("EXPORT (MATCH (n) WHERE false RETURN n) TO 'g.gml'", "no vertices, edges or paths"),
        ("EXPORT (MATCH (n) DETACH DELETE n RETURN n) TO 'g.gml'", "may not write"),
        ("EXPORT JOB LAST TO 'g.gexf'", "a table, not a graph"),
        ("IMPORT GRAPH bad FROM 'edges.csv'", "LOAD reads a table or an edge list"),
        ("IMPORT GRAPH bad FROM 'edges.csv' (format = 'gefx')", "did you mean gexf"),
        ("IMPORT GRAPH bad FROM ['edges.csv', 'cut.gr']", "name one file"),
        ("IMPORT GRAPH bad FROM 'cut.gr'", "cut.gr, line 2: the header promises 2 edges"),
        ("IMPORT GRAPH bad FROM 'cut.gml.bz2'", "damaged or cut short"),
        ("IMPORT GRAPH bad FROM 'cut.gm'", "there is no file"),
    ],
)
def test_a_refusal_changes_nothing(shared, text, message):
    Path("edges.csv").write_text("source,target\n1,2\n2,1\n")
    Path("cut.gr").write_text("p sp 2 2\na 1 2 1\n")
    Path("cut.gml.bz2").write_bytes(bz2.compress(SAMPLES["gml"].encode())[:-9])
    graphs = shared.execute("USE default; SHOW GRAPHS").rows
    with pytest.raises(gql.Error, match=message):
        shared.execute(text)
    assert (shared.execute("SHOW GRAPHS").rows, len(list(Path().iterdir()))) == (graphs, 3)


@pytest.mark.parametrize("form", SAMPLES)
def test_each_parser_can_be_stopped(form):
    text = SAMPLES[form].replace("rankdir=LR;", "a;" * 3000)
    with Control().active() as control, pytest.raises(errors.Interrupted):
        control.stop()
        READERS[form](Document("f", text.encode()))
