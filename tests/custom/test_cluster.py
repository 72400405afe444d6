"""Real MPI ranks on this machine. Starting them is slow, so each start checks as much as it can."""

import copy
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from functools import cache

import numba
import pytest
from support.databases import ENGINE
from support.fragments import assert_agree, example, note, on_ranks, ranks_in_threads, rows, start, store
from support.graphs import random_sample

import gql
from gql.execution.calls import distinct, distributed
from gql.execution.calls.partition import Partitioner
from gql.pie import MessageStrategy, PIEAggregateType, pie, program, transport
from gql.pie.layout import INCOMING, OUTGOING, UNDIRECTED
from gql.procedures.distribution import Distribution, built_in_distribution
from gql.procedures.parameters import Vertex, Weight
from gql.procedures.registry import find_built_in
from gql.storage.engine.connection import Connection
from gql.storage.snapshot import scans

MPI = ", engine => 'mpi', workers => 2"

WAITING = """
import os, pathlib, time
from gql.pie import pie

@pie("int")
class Waiting:
    def Init(self, frag, context):
        pathlib.Path(context.get_config("folder"), f"{os.getpid()}-{os.getppid()}.pids").touch()
    def PEval(self, frag, context):
        while frag.fid() == 1:
            time.sleep(0.01)
    def IncEval(self, frag, context): ...
"""


@pytest.fixture(autouse=True)
def work_folder(tmp_path, monkeypatch):
    (folder := tmp_path / "work").mkdir()
    monkeypatch.setenv("GQL_WORK_FOLDER", str(folder))
    monkeypatch.delenv("GQL_MPI_HOSTFILE", raising=False)
    return folder


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


def started(folder):
    """The two ranks of `WAITING`, and their launcher."""
    eventually(lambda: len(list(folder.glob("*.pids"))) == 2)
    (first, launcher), (second, _) = (map(int, file.stem.split("-")) for file in folder.glob("*.pids"))
    return first, second, launcher


@pytest.fixture
def waiting(people, tmp_path):
    (file := tmp_path / "waiting.py").write_text(WAITING)
    people.execute("CREATE PROCEDURE waiting FROM $file", {"file": str(file)})
    job = start(people, "waiting", MPI + ", folder => $folder", folder=str(tmp_path))
    try:
        yield job, started(tmp_path)
    finally:
        job.stop()


@on_ranks
@pytest.mark.parametrize(("workers", "link", "seed"), [(2, "sm", 1), (4, "tcp", 0)])
def test_every_algorithm_agrees_with_its_local_kernel(session, monkeypatch, workers, link, seed):
    monkeypatch.setenv("OMPI_MCA_btl", f"self,{link}")
    monkeypatch.setenv("OMPI_MCA_btl_tcp_if_include", "lo")
    sample = random_sample(seed, size=40, density=3)
    store(session, sample)
    source = sample.edges[0][0]
    weighted = ("pagerank", "sssp", "fast_rp", "eigenvector_centrality")
    unweighted = ("bfs", "wcc", "scc", "cdlp", "local_clustering_coefficient", "hits", "core_number", "triangles")
    defaults = {
        name: {each.name: each.default for each in find_built_in(name).parameters} for name in weighted + unweighted
    }
    programs = {
        "shortest_paths": example("pie_shortest_paths.py", "ShortestPaths"),
        "pie_pagerank": example("pie_pagerank.py", "PageRank"),
        "sg_components": example("scatter_gather_components.py", "Components"),
        "gsa_components": example("gather_sum_apply_components.py", "Components"),
    }

    def task(part, given):
        transport.MOST_BYTES = 256 if link == "tcp" else transport.MOST_BYTES  # in the rank's own process
        found = {name: program.run(each, part, {"src": source}, None) for name, each in programs.items()}
        plain = copy.copy(part)
        bare = cache(lambda rows: replace(rows, weights=None))
        plain.rows = lambda form: bare(part.rows(form))
        for name, arguments in defaults.items():
            found[name] = built_in_distribution(name).task(part if name in weighted else plain, arguments | given)
        return {name: [*columns.values()][-1] for name, columns in found.items()}

    @gql.procedure(columns=[*defaults, *programs])
    def everything(graph, src: Vertex, weight: Weight): ...

    distribution = Distribution(task, (OUTGOING, INCOMING, UNDIRECTED), ("cdlp",), keys=True, module=__name__)
    session.register(replace(everything, distribution=distribution))
    options = f", $src, e.weight, engine => 'mpi', workers => {workers}"
    found = start(session, "everything", options, sample.directed, src=source).result().to_arrow()
    assert f"{workers} workers computed" in note(session)
    for defined in programs.values():
        session.register(defined)
    local = dict.fromkeys(weighted, ", weight => e.weight") | {"bfs": ", $src", "sssp": ", $src, e.weight"}
    local["shortest_paths"] = ", e.weight, src => $src"
    for name in found.column_names:
        expected = rows(session, name, local.get(name, ""), sample.directed, src=source)
        assert_agree([(each,) for each in found[name].to_pylist()], [row[-1:] for row in expected])


@on_ranks
def test_a_built_in_with_a_host_file_sees_the_graph_of_its_statement(people, tmp_path, monkeypatch, work_folder):
    (hosts := tmp_path / "hosts").write_text("localhost slots=2\n")
    monkeypatch.setenv("GQL_MPI_HOSTFILE", str(hosts))
    monkeypatch.setenv("OMPI_MCA_btl", "self,sm")
    expected = rows(people, "pagerank")
    with pytest.raises(gql.JobError, match="not enough slots"):
        rows(people, "pagerank", ", engine => 'mpi', workers => 3")
    job = start(people, "pagerank", MPI)
    people.execute("MATCH (a:person) DETACH DELETE a")
    assert_agree(job.result().rows, expected)
    assert people.execute("SHOW JOB LAST").rows[0][5:8] == (10, 15, 10)
    assert not list(work_folder.iterdir())


@on_ranks
def test_a_registered_program_with_strings_properties_and_compiled_code(people):
    @numba.njit
    def is_second(fid):
        return fid == 1

    @pie("string")
    class Years:
        def Init(self, frag, context):
            context.init_value(frag.nodes(0), "", PIEAggregateType.kMaxAggregate)
            context.register_sync_buffer(0, MessageStrategy.kSyncOnOuterVertex)

        def PEval(self, frag, context):
            for v in frag.inner_nodes(0):
                for e in frag.get_outgoing_edges(v, "knows"):
                    text = f"{e.get_str('since')} {frag.get_str(v, 'name')}"
                    context.set_node_value(e.neighbor(), max(text, context.get_node_value(e.neighbor())))

        def IncEval(self, frag, context):
            if context.get_config("fail") and is_second(frag.fid()):
                raise ValueError("on purpose")

    people.register(Years)
    query = "MATCH (a)-[e:knows]->(b) "
    found = people.execute(query + f"CALL years((a)-[e]->(b){MPI}) YIELD node, result RETURN node.id, result")
    assert dict(found.rows) == dict(people.execute(query + "RETURN b.id, max(toString(e.since) + ' ' + a.name)").rows)
    with pytest.raises(gql.JobError, match=r"ValueError: on purpose\n.*test_cluster.py, line \d+, in IncEval\n +raise"):
        rows(people, "years", MPI + ", fail => true")


@on_ranks
def test_a_killed_rank_fails_the_job(waiting, work_folder):
    job, processes = waiting
    os.kill(processes[1], signal.SIGKILL)
    with pytest.raises(gql.JobError, match=r"worker \d on .* died of signal 9"):
        job.result()
    eventually(lambda: not any(map(is_running, processes)))
    assert not list(work_folder.iterdir())


@on_ranks
def test_stop_job_leaves_no_process_and_no_file(waiting, work_folder):
    job, processes = waiting
    job.stop()
    assert job.status == "STOPPED"
    eventually(lambda: not any(map(is_running, processes)) and not list(work_folder.iterdir()))


@on_ranks
def test_ranks_do_not_outlive_a_killed_coordinator(tmp_path, work_folder):
    (tmp_path / "waiting.py").write_text(WAITING)
    statements = (
        "CREATE VERTEX v(PRIMARY KEY id INT); INSERT (:v {id: 1}); CREATE PROCEDURE waiting FROM 'waiting.py'; "
        f"MATCH (a) CALL waiting((a){MPI}, folder => '.'); SHOW JOB LAST RESULTS"
    )
    script = f"import gql; gql.connect('db', engine={ENGINE!r}).execute({statements!r})"
    with subprocess.Popen(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"TMPDIR": str(tmp_path)}
    ) as owner:
        try:
            processes = started(tmp_path)
        finally:
            owner.kill()
    eventually(lambda: not any(map(is_running, processes)) and not list(work_folder.iterdir()))


@on_ranks
def test_refusals(people, monkeypatch, tmp_path):
    with pytest.raises(gql.ArgumentError, match="this machine takes at most"):
        start(people, "wcc", ", engine => 'mpi', workers => 1024")
    lock = threading.Lock()
    people.register(pie("int")(type("p", (), dict.fromkeys(("Init", "PEval", "IncEval"), lambda *_: lock))))
    with pytest.raises(gql.JobError, match=r"cannot be sent to the workers.*lock"):
        rows(people, "p", MPI)
    monkeypatch.setenv("GQL_MPI_HOSTFILE", str(tmp_path / "absent"))
    with pytest.raises(gql.FileError, match="GQL_MPI_HOSTFILE"):
        start(people, "wcc", MPI)


def test_without_the_extra_the_error_says_what_to_install(people, monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    assert rows(people, "wcc", ", workers => 2")
    with pytest.raises(gql.UnsupportedError, match=r"install gql with the extra \[mpi\]"):
        start(people, "wcc", MPI)


@on_ranks
@pytest.mark.parametrize("condition", ["", "WHERE e.w > 2", "WHERE e.w % 2 = 0 AND a.id > 3"])
def test_edges_reach_their_fragments_in_bounded_batches(session, monkeypatch, condition):
    session.execute(
        "CREATE VERTEX v(PRIMARY KEY id INT); CREATE EDGE r(w INT, FROM v TO v); "
        "UNWIND range(1, 30) AS i INSERT (:v {id: i}); "
        "MATCH (a:v), (b:v) WHERE (a.id * b.id) % 3 = 1 INSERT (a)-[:r {w: a.id + b.id}]->(b)"
    )
    session._runner.state.access.graph._committed.tables.clear()  # as in a new process
    query = f"MATCH (a)-[e]->(b) {condition} CALL pagerank((a)-[e]->(b), e.w{{}}) YIELD id, result RETURN id, result"
    sizes, blocks, read, add = [], [], Connection.table, Partitioner.add_edges

    def counted(*arguments, **options):
        sizes.append(len(table := read(*arguments, **options)))
        return table

    monkeypatch.setattr(Connection, "table", counted)
    monkeypatch.setattr(Partitioner, "add_edges", lambda own, block: blocks.append(len(block.ends)) or add(own, block))
    monkeypatch.setattr(scans, "LARGEST_PIECE_BYTES", 1280)
    monkeypatch.setattr(distinct, "BLOCK_EDGES", 40)
    monkeypatch.setattr(distributed, "run_on_ranks", ranks_in_threads)
    assert_agree(session.execute(query.format(MPI)).rows, session.execute(query.format("")).rows)
    assert max(sizes) <= 40 < sum(sizes)
    assert max(blocks) <= 40 < sum(blocks)
