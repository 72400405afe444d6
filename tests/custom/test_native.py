"""Programs in C++ and Java: the templates and the examples against the built-ins, and each way to fail."""

import importlib.util
import math
import runpy
import shutil
import sys
import time
import zipfile
from pathlib import Path

import pytest
from gql_shell.app import main
from support.databases import ROOT, connect
from support.fragments import assert_agree, on_ranks, rows, start, store
from support.graphs import random_sample

import gql

needs_cpp = pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
needs_java = pytest.mark.skipif(
    not (shutil.which("javac") and importlib.util.find_spec("jpype")), reason="needs a JDK and the extra [java]"
)
languages = pytest.mark.parametrize(
    "language", [pytest.param("cpp", marks=needs_cpp), pytest.param("java", marks=needs_java)]
)
TRICKS = {
    "tricks.cpp": """#include "gql.hpp"
struct Tricks {
  using Value = int64_t;
  void PEval(const gql::Fragment& fragment, gql::Context<Value>& context) {
    std::string how = context.text("how");
    if (how == "throw") context[0] = std::vector<int>(2).at(fragment.count());
    if (how == "crash") *reinterpret_cast<volatile int*>(fragment.fnum()) = 1;
    if (how == "loop") for (fclose(fopen(context.text("mark").c_str(), "w"));;) sleep(1);
    for (gql::Vertex v = 0; v < fragment.inner_count(); v++) context.send_along_edges(v, fragment.key(v).size());
    base = 1000 * context.max(fragment.fid());
  }
  void IncEval(const gql::Fragment& fragment, gql::Context<Value>& context) {
    for (auto& message : context.messages()) base += message.value != Value(fragment.key(message.vertex).size());
    for (gql::Vertex v = 0; v < fragment.inner_count(); v++) context[v] = base + fragment.key(v).size();
  }
  int64_t base;
};
GQL_PROGRAM(Tricks)
""",
    "Tricks.java": """import gql.pie.*;
class State extends VertexDataContext<IFragment<String, Long, Long, Double>, Long>
        implements ParallelContextBase<String, Long, Long, Double> {
    public void Init(IFragment<String, Long, Long, Double> part, ParallelMessageManager m, JSONObject given) {
        String how = given.getString("how");
        if (how.equals("throw")) java.util.List.of().get(5);
        if (how.equals("crash")) Runtime.getRuntime().halt(9);
        while (how.equals("loop")) new java.io.File(given.getString("mark")).mkdir();
        createFFIContext(part, Long.class, true);
    }
}
class Tricks extends Communicator implements ParallelAppBase<String, Long, Long, Double, State>, ParallelEngine {
    LongMsg base = new LongMsg(0);
    java.util.concurrent.ExecutorService pool = java.util.concurrent.Executors.newFixedThreadPool(2);
    public void PEval(IFragment<String, Long, Long, Double> part, ParallelContextBase<String, Long, Long, Double> c,
            ParallelMessageManager m) {
        m.initChannels(2);
        forEachVertex(part.innerVertices(), 2, pool,
                (v, thread) -> m.sendMsgThroughEdges(part, v, new LongMsg(part.getInnerVertexGid(v)), thread));
        max(new LongMsg(1000 * part.fid()), base);
    }
    public void IncEval(IFragment<String, Long, Long, Double> part, ParallelContextBase<String, Long, Long, Double> c,
            ParallelMessageManager m) {
        Vertex<Long> found = new Vertex<>();
        m.parallelProcess(part, 2, pool, LongMsg.factory::create, (v, gid) -> {
            if (!part.outerVertexGid2Vertex(gid.getData(), found) || !found.equals(v)) base.setData(-1);
        });
        for (Vertex<Long> v : part.innerVertices()) ((State) c).data().set(v, base.getData() + part.getId(v).length());
    }
}
""",
}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@languages
def test_a_new_app_passes_its_test_and_agrees_with_sssp(session, tmp_path, language):
    assert main(["new", "my_paths", f"--app-type={language}", "--output", "in/here"]) == 0
    runpy.run_path("in/here/test_my_paths.py")["test_my_paths"](tmp_path)
    store(session, sample := random_sample(0, size=40, density=3, lightest=0))
    session.execute("CREATE PROCEDURE paths FROM 'my_paths.gar'")
    assert session.execute("DESCRIBE PROCEDURE paths").rows[0][2] == "paths(pattern, src, weight?, *, max_round?)"
    expected = rows(session, "sssp", ", $src, e.weight", src=sample.edges[0][0])
    found = rows(session, "paths", ", $src, e.weight, workers => 3", src=sample.edges[0][0])
    assert_agree(found, [(name, math.inf if own == sys.float_info.max else own) for name, own in expected])


@on_ranks
@languages
def test_the_example_agrees_with_pagerank_on_ranks_after_reopening(tmp_path, language):
    assert main(["package", str(ROOT / "examples" / f"pagerank_{language}"), "-o", "ranks.gar"]) == 0
    with connect(tmp_path / "db") as session:
        store(session, random_sample(0, size=40, density=3))
        session.execute("CREATE PROCEDURE ranks FROM 'ranks.gar'")
    with connect(tmp_path / "db") as session:
        expected = rows(session, "pagerank", ", 0.7, 20, tolerance => 0")
        assert_agree(rows(session, "ranks", ", 0.7, engine => 'mpi', workers => 2"), expected)
        with pytest.raises(gql.ArgumentError, match="maxIteration must be an integer"):
            rows(session, "ranks", ", maxIteration => 'many'")


@languages
def test_failures_end_the_job_and_not_the_session(people, language):
    file = "tricks.cpp" if language == "cpp" else "Tricks.java"
    Path("tricks.py").write_text("def tricks(graph, how: str = 'well'): ...")
    Path(file).write_text(TRICKS[file])
    assert main(["package", "-o", "tricks.gar"]) == 0
    people.execute("CREATE PROCEDURE tricks FROM 'tricks.gar'")
    with pytest.raises(
        gql.JobError, match=rf"(?s)tricks threw \S*(out_of_range|OutOfBounds).*{file}, line 6\n.*\"throw\""
    ):
        rows(people, "tricks", ", 'throw', workers => 2")
    with pytest.raises(gql.JobError, match=r"crashed \(Segm.*\n.*line 7" if language == "cpp" else "status 9"):
        rows(people, "tricks", ", 'crash'")
    job = start(people, "tricks", ", 'loop', mark => $mark", mark=str(Path("mark").absolute()))
    while not (Path("mark").exists() or job.wait(0)):
        time.sleep(0.05)
    job.stop()
    assert job.status == "STOPPED"
    found = rows(people, "tricks", ", workers => 3")
    assert found and all(own == 2000 + len(name.partition(":")[2]) for name, own in found)


@needs_cpp
def test_fragments_are_kept_until_a_write_and_a_programs_variables_are_not(tmp_path, monkeypatch):
    monkeypatch.setenv("GQL_WORK_FOLDER", str(work := tmp_path / "work"))
    work.mkdir()
    Path("degree.py").write_text("def degree(graph): ...")
    Path("degree.cpp").write_text("""#include "gql.hpp"
int runs;
struct Degree {
  using Value = int64_t;
  void PEval(const gql::Fragment& fragment, gql::Context<Value>& context) {
    runs++;
    for (gql::Vertex v = 0; v < fragment.inner_count(); v++) context[v] = runs * fragment.outgoing(v).size();
  }
  void IncEval(const gql::Fragment&, gql::Context<Value>&) {}
};
GQL_PROGRAM(Degree)""")
    assert main(["package", "-o", "degree.gar"]) == 0
    call = "MATCH (a)-[e]->(b) CALL degree((a)-[e]->(b), workers => 1) YIELD result RETURN collect(result)"
    with connect(schema="open") as session:
        session.execute("CREATE PROCEDURE degree FROM 'degree.gar'; CREATE (:v {id: 1})-[:e]->(:v {id: 2})")
        assert session.execute(call).scalar() == [1, 0]
        [first] = work.iterdir()
        assert session.execute(call).scalar() == [1, 0]
        assert list(work.iterdir()) == [first]
        session.execute("MATCH (a)-->(b) CREATE (b)-[:e]->(a)")
        assert session.execute(call).scalar() == [1, 1]
        assert not first.exists()
    assert not list(work.iterdir())


COUNTER = """import gql.pie.*;
class State extends VertexDataContext<IFragment<String, Long, Long, Double>, Long>
        implements ParallelContextBase<String, Long, Long, Double> {
    %s long runs;
    public void Init(IFragment<String, Long, Long, Double> part, ParallelMessageManager m, JSONObject given) {
        createFFIContext(part, Long.class, true);
        data().setValue(ProcessHandle.current().pid() * 10 + ++runs);
    }
}
class Counter implements ParallelAppBase<String, Long, Long, Double, State> {
    public void PEval(IFragment<String, Long, Long, Double> part, ParallelContextBase<String, Long, Long, Double> c,
            ParallelMessageManager m) {}
    public void IncEval(IFragment<String, Long, Long, Double> part, ParallelContextBase<String, Long, Long, Double> c,
            ParallelMessageManager m) {}
}
"""


@needs_java
def test_java_stays_warm_only_for_the_same_program_without_static_variables(people):
    Path("counter.py").write_text("def counter(graph): ...")
    for name, modifier in [("plain", ""), ("shared", "static")]:
        Path("Counter.java").write_text(COUNTER % modifier)
        assert main(["package", "-o", "counter.gar"]) == 0
        people.execute(f"CREATE PROCEDURE {name} FROM 'counter.gar'")
    found = [divmod(rows(people, name, ", workers => 1")[0][1], 10) for name in ("plain", "plain", "shared", "shared")]
    processes, runs = zip(*found, strict=True)
    assert runs == (1, 1, 1, 1)
    assert processes[0] == processes[1] and len(set(processes)) == 3


@languages
def test_a_compiler_error_shows_its_line_and_a_missing_compiler_its_remedy(capsys, monkeypatch, language):
    main(["new", "broken", "--app-type", language])
    file = Path("broken", "broken.cpp" if language == "cpp" else "Broken.java")
    file.write_text("\n\nnot a program\n")
    assert main(["package", "broken"]) == 1
    assert f"{file.name}:3" in capsys.readouterr().err
    monkeypatch.setenv("PATH", "")
    assert main(["package", "broken"]) == 1
    assert "apt install" in capsys.readouterr().err
    assert not Path("broken/broken.gar").exists()


def test_a_library_for_another_machine(people):
    with zipfile.ZipFile("odd.gar", "w") as archive:
        archive.writestr("odd.py", "def odd(graph): ...")
        archive.writestr("odd.so", b"nothing that a loader knows")
    people.execute("CREATE PROCEDURE odd FROM 'odd.gar'")
    with pytest.raises(gql.JobError, match=r"odd\.so cannot be loaded here"):
        rows(people, "odd")


def test_a_signature_file_gives_a_python_program_its_defaults(people):
    main(["new", "reach", "--model", "pie"])
    Path("reach/signature.py").write_text(
        "from arcgraph import absent\n@absent\ndef reach(graph, scale: int = 10):\n ..."
    )
    main(["package", "reach"])
    people.execute("CREATE PROCEDURE reach FROM 'reach/reach.gar'")
    assert [dict(rows(people, "reach", given))["person:dee"] for given in ("", ", 2")] == [30, 6]
