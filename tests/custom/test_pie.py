"""PIE programs and Gelly's models, on fragments within one process."""

import json
import math
import threading

import networkx as nx
import numpy as np
import pytest
from support.databases import ROOT, connect
from support.fragments import assert_agree, example, note, rows, start, store
from support.graphs import random_sample

import gql
from gql.pie import (
    AppAssets,
    MessageStrategy,
    PIEAggregateType,
    Vertex,
    VertexArray,
    gather_sum_apply,
    pie,
    scatter_gather,
)

FRAGMENTS = (1, 2, 3, 5)
MIN, SUM = PIEAggregateType.kMinAggregate, PIEAggregateType.kSumAggregate


@pytest.fixture(scope="module", params=[0, 1, 4])
def stored(request):
    sample = random_sample(request.param, size=24)
    with connect() as session:
        store(session, sample)
        yield session, sample


def on_each_count(stored, program, arguments="", **parameters):
    session, sample = stored
    session.register(program)
    name = program._gql_program.name
    return [rows(session, name, f"{arguments}, workers => {n}", sample.directed, **parameters) for n in FRAGMENTS]


def program(first, later=lambda frag, context: None, vd_type="double", md_type=None, **methods):
    """Of two functions, under the name p."""
    steps = {"Init": lambda frag, context: None, "PEval": first, "IncEval": later, **methods}
    return pie(vd_type, md_type)(type("p", (), {name: staticmethod(step) for name, step in steps.items()}))


def inner(frag):
    return [v for label in range(frag.vertex_label_num()) for v in frag.inner_nodes(label)]


def distances(sample, source, unreachable=math.inf):
    found = nx.single_source_dijkstra_path_length(sample.multigraph(weighted=True), source)
    return [(name, found.get(name, unreachable)) for name in sample.vertices]


def test_shortest_paths_example(stored):
    source = stored[1].edges[0][0]
    paths = example("pie_shortest_paths.py", "ShortestPaths")
    assert on_each_count(stored, paths, ", e.weight, src => $src", src=source) == [distances(stored[1], source)] * 4


@pytest.mark.parametrize("workers", [1, 2])
def test_shortest_paths_start_from_every_vertex_with_the_key(session, workers):
    session.execute("CREATE VERTEX a(PRIMARY KEY id INT); CREATE VERTEX b(PRIMARY KEY id INT)")
    session.execute("CREATE EDGE r(FROM a TO b); INSERT (x:a {id: 1}), (y:b {id: 1}), (x)-[:r]->(y)")
    session.register(example("pie_shortest_paths.py", "ShortestPaths"))
    assert rows(session, "shortest_paths", f", src => 1, workers => {workers}") == [("a:1", 0), ("b:1", 0)]


def test_pagerank_example(stored):
    expected = rows(stored[0], "pagerank", ", 0.6, 7", stored[1].directed)
    for found in on_each_count(stored, example("pie_pagerank.py", "PageRank"), ", delta => 0.6, max_round => 7"):
        assert_agree(found, expected)
    assert note(stored[0]) == "did not converge in 7 rounds"


@pytest.mark.parametrize("file", ["scatter_gather_components.py", "gather_sum_apply_components.py"])
def test_components_examples(stored, file):
    graph, names = stored[1].undirected().multigraph(), stored[1].vertices
    expected = [(name, min(map(names.index, nx.node_connected_component(graph, name)))) for name in names]
    assert on_each_count(stored, example(file, "Components")) == [expected] * 4


@pytest.mark.parametrize(
    ("model", "steps"), [(scatter_gather, ("scatter", "gather")), (gather_sum_apply, ("gather", "apply"))]
)
class TestGellyModels:
    def test_distances_against_the_edges(self, stored, model, steps):
        methods = {
            "init": lambda _, vertices, context: np.where(vertices.names == context.get_config("src"), 0, np.inf),
            steps[0]: lambda _, far, weights, context: far.values + weights,
            steps[1]: lambda _, vertices, least, context: np.minimum(vertices.values, least),
        }
        sample, target = stored[1], stored[1].edges[0][1]
        turned = type(sample)(sample.vertices, [(b, a, *rest) for a, b, *rest in sample.edges], sample.directed)
        defined = model(aggregate=MIN, direction="in")(type("p", (), methods))
        assert on_each_count(stored, defined, ", e.weight, src => $v", v=target) == [distances(turned, target)] * 4

    def test_pagerank_with_every_vertex_active(self, stored, model, steps):
        def update(_, vertices, sums, context):
            sunk = context.sum(vertices.values[vertices.out_degrees == 0].sum())
            return (0.15 + 0.85 * sunk) / vertices.total + 0.85 * sums

        methods = {
            "init": lambda _, vertices, context: 1 / vertices.total,
            steps[0]: lambda _, far, weights, context: far.values / far.out_degrees,
            steps[1]: update,
        }
        expected = rows(stored[0], "pagerank", ", 0.85, 6", stored[1].directed)
        defined = model(aggregate=SUM, always_active=True)(type("p", (), methods))
        for found in on_each_count(stored, defined, ", max_round => 6"):
            assert_agree(found, expected)

    def test_a_nan_that_stays_is_no_change(self, people, model, steps):
        methods = {"init": lambda *_: np.nan, steps[0]: lambda *_: 1, steps[1]: lambda _, own, *__: own.values}
        people.register(model(aggregate=SUM)(type("p", (), methods)))
        assert all(math.isnan(value) for _, value in rows(people, "p", ", max_round => 9"))
        assert note(people) == "converged after 1 round"

    def test_an_infinity_is_no_integer(self, people, model, steps):
        methods = dict.fromkeys(("init", *steps), lambda _, vertices, *__: np.full(len(vertices), np.inf))
        people.register(model("int64", aggregate=MIN)(type("p", (), methods)))
        with pytest.raises(gql.JobError, match="the result of init has a number that does not fit int64"):
            rows(people, "p")


@pie(vd_type="double", md_type="double")
class Relaxing(AppAssets):
    """With ArcGraph's habits: bytes for names, an integer key, a fixed column, and no memory of what changed."""

    @staticmethod
    def Init(frag, context):
        context.init_value(frag.nodes(0), 0, 1e9, PIEAggregateType.kMinAggregate)
        context.register_sync_buffer(0, MessageStrategy.kSyncOnOuterVertex)

    @staticmethod
    def PEval(frag, context):
        source = Vertex()
        if frag.get_inner_node(0, int(context.get_config(b"src")), source):
            context.set_node_value(source, 0)

    @staticmethod
    def IncEval(frag, context):
        for v in frag.inner_nodes(0):
            for e in frag.get_outgoing_edges(v, 0):
                if context.get_node_value(e.neighbor()) > context.get_node_value(v) + e.get_int(2):
                    context.set_node_value(e.neighbor(), context.get_node_value(v) + e.get_int(2))


@pytest.mark.parametrize(("columns", "weight"), [("x INT, y INT, km INT", ""), ("km INT", ", e.km")])
def test_a_program_for_arcgraph(session, columns, weight):
    session.execute(
        "CREATE GRAPH g(partition_num=3); USE g; CREATE VERTEX v(PRIMARY KEY id INT); "
        f"CREATE EDGE r({columns}, FROM v TO v); UNWIND range(1, 7) AS i INSERT (:v {{id: i}}); "
        "MATCH (a:v), (b:v) WHERE b.id = a.id - 1 INSERT (a)-[:r {km: a.id}]->(b)"
    )
    session.register(Relaxing)
    assert [value for _, value in rows(session, "relaxing", weight + ", src => 6")] == [20, 18, 15, 11, 6, 0, 1e9]


def test_a_stored_program(people, tmp_path):
    people.execute("CREATE PROCEDURE far FROM $file", {"file": str(ROOT / "examples/pie_shortest_paths.py")})
    assert people.execute("SHOW PROCEDURES").rows[-1][2] == "far(pattern, weight?, *, max_round?)"
    assert dict(rows(people, "far", ", src => 'ann', workers => 2"))["person:fay"] == 4
    Relaxing.to_gar(tmp_path / "relaxing.gar")
    people.execute("CREATE PROCEDURE relaxing FROM $file", {"file": str(tmp_path / "relaxing.gar")})


def test_fragments_are_real_and_balanced_by_edges(session):
    session.execute(
        "CREATE GRAPH g(partition_num=4); USE g; CREATE VERTEX v(PRIMARY KEY id INT); CREATE EDGE r(FROM v TO v); "
        "UNWIND range(1, 200) AS i INSERT (:v {id: i}); "
        "MATCH (a:v), (b:v) WHERE b.id = a.id + 1 OR (a.id <= 40 AND b.id <= 40) INSERT (a)-[:r]->(b)"
    )
    seen = {}

    def look(frag, context):
        far = {
            e.neighbor() for v in inner(frag) for e in (*frag.get_outgoing_edges(v, 0), *frag.get_incoming_edges(v, 0))
        }
        assert set(frag.outer_nodes(0)) == far - set(inner(frag))
        assert all(frag.is_outer_node(v) and frag.get_node_fid(v) != frag.fid() for v in frag.outer_nodes(0))
        assert all(frag.is_inner_node(v) and frag.get_node_fid(v) == frag.fid() for v in inner(frag))
        assert frag.get_nodes_num(0) == frag.get_inner_nodes_num(0) + frag.get_outer_nodes_num(0)
        assert (frag.fnum(), frag.get_total_nodes_num()) == (4, 200)
        seen[frag.fid()] = len(frag.outgoing.targets) + len(frag.incoming.targets)

    session.register(program(look))
    assert len(rows(session, "p")) == 200
    assert sum(seen.values()) == 2 * (1600 + 160)
    assert max(seen.values()) < 1.15 * sum(seen.values()) / 4


@pytest.mark.parametrize("matched", ["(a)-[e]->(b)", "(a)-[e]->(b) WITH a, e, b"])
@pytest.mark.parametrize("workers", [1, 3])
def test_schema_and_properties(people, workers, matched):
    edges, columns = [], []

    def look(frag, context):
        assert (frag.vertex_labels(), frag.edge_labels()) == (["person", "post"], ["knows", "likes"])
        assert frag.get_vertex_label_by_id(frag.get_vertex_label_id_by_name(b"post")) == "post"
        assert frag.get_edge_label_by_id(frag.get_edge_label_id_by_name("likes")) == "likes"
        assert frag.vertex_properties("post") == frag.vertex_properties(1) == [("id", "STRING"), ("title", "STRING")]
        assert frag.edge_properties(0) == [("weight", "DOUBLE"), ("since", "INT64")]
        age, since = frag.get_vertex_property_id_by_name("person", "age"), frag.get_edge_property_id_by_name(0, "since")
        assert (frag.get_vertex_property_by_id(0, age), frag.get_edge_property_by_id("knows", since)) == (
            "age",
            "since",
        )
        ages, found = VertexArray[float](), Vertex()
        ages.Init(frag.nodes(0))
        for v in frag.nodes(0):
            ages[v] += frag.get_double(v, age)
            assert ages(v) == frag.get_int(v, age) == frag.vertex_values("age")[v].as_py()
            assert frag.get_node(0, frag.get_node_id(v), found) and found == v
            assert frag.get_outer_node(0, "person:" + frag.get_node_id(v), found) == frag.is_outer_node(v)
        assert not frag.get_node(0, "nobody", found)
        for v in frag.inner_nodes(0):
            own = frag.get_outgoing_edges(v, 0)
            assert frag.has_child(v, 0) and frag.has_parent(v, 0) and not frag.has_parent(v, 1)
            assert own.begin() == next(iter(own)) != own.end()
            for label in (0, 1):
                for e in frag.get_outgoing_edges(v, label):
                    year = e.get_int(since) if label == 0 else None
                    edges.append(
                        (frag.get_str(v, 1), frag.get_node_id(e.neighbor()), e.get_double(0), year, e.weight())
                    )
        names = frag.vertex_names().take(frag.incoming.targets).to_pylist()
        columns.extend(zip(names, frag.edge_values("since", incoming=True).to_pylist(), strict=True))

    people.register(program(look))
    people.execute(f"MATCH {matched} CALL p((a)-[e]->(b), -e.weight, workers => {workers}); SHOW JOB LAST RESULTS")
    expected = people.execute("MATCH (a)-[e]->(b) RETURN a.name, b.id, e.weight, e.since, -e.weight")
    assert sorted(edges) == sorted(expected.rows)
    assert set(columns) == set(people.execute("MATCH (a)-[e]->(b) RETURN id(a), e.since").rows)


@pytest.mark.parametrize(
    "pattern",
    [
        "(a)-[:likes]->()<-[:likes]-(b) CALL p((a)--(b), weight => count(*) * 0 + 1",
        "(a)-[e:knows]->(b)-[:likes]->(c) CALL p((a)-[e]->(b), (b)-->(c)",
        "path = (:person {id: 'ann'})-[:knows*1..2]->() CALL p(path",
        "(a:person) CALL p((a)",
    ],
)
def test_derived_edges_and_paths(people, pattern):
    def count(frag, context):
        for v in inner(frag):
            weights = (e.weight() for label in frag.edge_labels() for e in frag.get_outgoing_edges(v, label))
            context.set_node_value(v, sum(weights))

    query = f"MATCH {pattern}) YIELD id, result RETURN id, result"
    people.register(degrees)
    expected = people.execute(query).rows
    people.register(program(count))
    assert people.execute(query.replace(") YIELD", ", workers => 3) YIELD")).rows == expected


@gql.procedure(name="p")
def degrees(graph, weight: gql.parameters.Weight | None = None):
    return graph.outgoing.strengths()


@pytest.mark.parametrize("strategy", [*MessageStrategy, MessageStrategy.kAlongEdgeToOuterVertex])
def test_each_strategy_reaches_exactly_its_copies(stored, strategy):
    def send(frag, context):
        for label in (0, 1):
            context.register_sync_buffer(label, strategy)
        context.values[:] = frag.numbers + 1
        context.values[frag.inner_count :] = 0
        context.mark(slice(frag.inner_count))

    def check(frag, context):
        ways = {
            MessageStrategy.kAlongOutgoingEdgeToOuterVertex: frag.incoming,
            MessageStrategy.kAlongIncomingEdgeToOuterVertex: frag.outgoing,
        }
        due = {int(v) for way, far in ways.items() if way in strategy for v in far.targets}
        for v in range(frag.inner_count, len(frag.numbers)):
            assert context.values[v] == (frag.numbers[v] + 1 if v in due else 0)

    on_each_count(stored, program(send, check))
    assert note(stored[0]) == "converged after 1 round"


@pytest.mark.parametrize(
    ("aggregate", "start", "amount", "merge"),
    [
        ("Min", 99, float, min),
        ("Max", -1, float, max),
        ("Sum", 0, float, lambda a, b: a + b),
        ("Product", 1, float, lambda a, b: a * b),
        ("Overwrite", 0, lambda _: 7, lambda a, b: b),
        ("TextAppend", "", lambda weight: "é" * int(4 * weight), lambda a, b: a + b),
    ],
)
def test_each_aggregate(stored, aggregate, start, amount, merge):
    def push(frag, context):
        for label in (0, 1):
            context.init_value(frag.nodes(label), start, PIEAggregateType[f"k{aggregate}Aggregate"])
            context.register_sync_buffer(label, MessageStrategy.kSyncOnOuterVertex)
        for e in (e for v in inner(frag) for label in (0, 1) for e in frag.get_outgoing_edges(v, label)):
            context.set_node_value(e.neighbor(), merge(context.get_node_value(e.neighbor()), amount(e.get_double(0))))

    graph = stored[1].multigraph(weighted=True).to_directed()
    expected = dict.fromkeys(stored[1].vertices, start)
    for _, target, weight in graph.edges(data="weight"):
        expected[target] = merge(expected[target], amount(weight))
    for found in on_each_count(stored, program(push, vd_type="string" if start == "" else "double")):
        assert_agree(found, list(expected.items()))


def test_globals_config_and_forcing(people):
    def first(frag, context):
        fid = frag.fid()
        assert (context.sum(fid), context.min(fid - 0.5), context.max(2**60 + fid)) == (3, -0.5, 2**60 + 2)
        extreme = (-(2**63), 0.5, np.uint64(2**64 - 1))[fid]
        assert (context.min(extreme), context.max(extreme)) == (-(2**63), 2**64 - 1)
        assert [context.get_config(key) for key in ("Name", "flag", "absent", "n")] == ["x", "true", "", "2"]
        assert json.loads(context.get_config("items")) == [1, "a"]
        later(frag, context)

    def later(frag, context):
        context.values[:] = context.superstep()
        if frag.fid() == 1:
            context.force_continue()
        if frag.fid() == 2 and context.superstep() == 4:
            context.force_terminate("enough")

    people.register(program(first, later))
    arguments = ", name => 'x', flag => true, items => [1, 'a'], n => 2, workers => 3"
    assert {value for _, value in rows(people, "p", arguments)} == {4}
    assert sorted(note(people).split("; ")) == ["enough", "terminated after 4 rounds"]
    assert {value for _, value in rows(people, "p", arguments + ", max_round => 2")} == {2}


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda frag, context: 1 / (frag.fid() - 1) + context.sum(1), r"ZeroDivisionError.*\n.*\n.*1 / \(frag.fid"),
        (
            lambda frag, context: frag.fid() and context.sum(1),
            "fragment 0 ends its superstep while fragment 1 calls sum",
        ),
        (lambda frag, context: context.set_node_value(Vertex(), 1), r"Vertex\(\) is not a vertex"),
        (lambda frag, context: frag.nodes(-1), r"no vertex label -1; it has 0 \(person\), 1 \(post\)"),
        (
            lambda frag, context: [e.get_int(2) for e in frag.get_outgoing_edges(Vertex(0), 0)],
            "knows has no property 2",
        ),
        (lambda frag, context: [e.get_int(0) for e in frag.get_outgoing_edges(Vertex(0), 1)], "use get_double"),
        (lambda frag, context: context.init_value(frag.nodes(0), 0, PIEAggregateType.kTextAppendAggregate), "strings"),
        (lambda frag, context: context.share(np.zeros(99)), "one number for each local vertex"),
        (lambda frag, context: context.sum(2**64), "at most 64 bits"),
    ],
)
def test_mistakes_fail_the_job_with_their_cause(people, step, message):
    people.register(program(step))
    with pytest.raises(gql.JobError, match=message):
        rows(people, "p", ", workers => 3")


def test_a_message_must_fit_its_type(people):
    def send(frag, context):
        context.register_sync_buffer(0, MessageStrategy.kSyncOnOuterVertex)
        context.values[:] = np.inf
        context.mark(slice(None))

    people.register(program(send, md_type="int64"))
    with pytest.raises(gql.JobError, match="a message has a number that does not fit int64"):
        rows(people, "p", ", workers => 2")


@pytest.mark.parametrize("vd_type", ["int64", "uint64"])
def test_a_first_value_must_fit_its_type(people, vd_type):
    infinity = np.float64("inf")
    people.register(program(lambda frag, context: context.init_value(frag.nodes(0), infinity, MIN), vd_type=vd_type))
    with pytest.raises(gql.JobError, match=f"init_value has a number that does not fit {vd_type}"):
        rows(people, "p")


@pytest.mark.parametrize("output", [lambda count: None, lambda count: np.array(1), lambda count: np.ones((count, 2))])
def test_the_output_must_be_a_column(people, output):
    people.register(program(lambda frag, context: None, Output=lambda frag, context: output(frag.inner_count)))
    with pytest.raises(gql.JobError, match="one value for each inner vertex"):
        rows(people, "p")


def test_a_property_of_two_types_is_no_array(stored):
    with pytest.raises(gql.JobError, match="id has different types in different labels"):
        on_each_count(stored, program(lambda frag, context: frag.vertex_values("id")))


def test_bad_definitions():
    with pytest.raises(gql.ArgumentError, match="with PEval, IncEval"):
        pie("int")(type("p", (), {"Init": print}))
    with pytest.raises(gql.DataTypeError, match="cannot be 'complex'"):
        pie("complex")
    with pytest.raises(gql.DataTypeError, match="the types are 'double', 'float'"):
        pie(float)
    with pytest.raises(gql.ArgumentError, match="needs arguments"):
        pie(Relaxing)


def test_a_job_sees_the_graph_of_its_statement(people):
    go = threading.Event()

    def ages(frag, context):
        assert go.wait(30)
        return frag.vertex_values("age")[: frag.inner_count]

    people.register(program(lambda frag, context: None, Output=ages))
    job = start(people, "p", ", workers => 2")
    people.execute("MATCH (a:person) DETACH DELETE a")
    go.set()
    assert job.result().rows[0] == ("person:ann", 34)


def test_stop_job_ends_every_fragment(people):
    began = threading.Event()

    def spin(frag, context):
        while frag.fid() == 0:
            began.set()

    people.register(program(spin))
    job = start(people, "p", ", workers => 3")
    assert began.wait(30)
    fragments = [thread for thread in threading.enumerate() if thread.name == "gql-fragment"]
    job.stop()
    for thread in fragments:
        thread.join(30)
    assert fragments and not any(thread.is_alive() for thread in fragments)
