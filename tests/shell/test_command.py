import io
import json
import signal
import subprocess
import sys

import pytest
from gql_shell.cli import main
from support.databases import ENGINE, PEOPLE, ROOT, connect
from support.terminal import COMMAND, PATIENCE, Terminal, creating, run

import gql

MANY = "UNWIND range(1, 20000) AS n RETURN n"


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """In this process, which is quicker. Gives the status, the output and the errors."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments, piped=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped)))
        return main(["--engine", ENGINE, *map(str, arguments)]), *capsys.readouterr()

    return call


def test_quickstart(command):
    status, out, err = command(ROOT / "examples" / "quickstart.gql")
    assert (status, err) == (0, "")
    assert "| post:graphs | 0.41365264435" in out


def test_scripts_then_texts_share_a_session(command, tmp_path):
    (tmp_path / "a.gql").write_text(PEOPLE, encoding="utf-8")
    (tmp_path / "b.gql").write_text("MATCH (n:post) RETURN count(*) AS posts")
    ran = command("a.gql", "--format", "csv", "b.gql", "-c", "RETURN 1 AS a", "-c", "RETURN 2 AS b")
    assert ran == (0, "posts\n3\n\na\n1\n\nb\n2\n", "")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_piped_input(command, encoding):
    assert command("--format", "csv", piped="RETURN '北京' AS a;\r\n".encode(encoding)) == (0, "a\n北京\n", "")


def test_empty_input_is_no_error(command):
    assert command(piped=b"// nothing\n") == command("-c", "") == (0, "", "")


def test_a_script_stops_at_its_first_error(command, tmp_path):
    (tmp_path / "a.gql").write_text("RETURN 1 AS a;\n\nRETURN  nope;\nRETURN 2 AS b;")
    status, out, err = command("a.gql", "--format", "csv")
    assert (status, out) == (1, "a\n1\n")
    assert err.startswith("a.gql:3:9: ")
    assert err.endswith("  RETURN  nope;\n          ^\n")


def test_a_syntax_error_runs_nothing(command):
    status, out, err = command(piped=b"RETURN 1;\nRETRUN 2")
    assert (status, out) == (1, "")
    assert err.startswith("<stdin>:2:1: unexpected 'RETRUN'; did you mean RETURN?")


def test_a_missing_script_runs_nothing(command, tmp_path):
    (tmp_path / "a.gql").write_text("RETURN 1")
    assert command("a.gql", "b.gql") == (1, "", "error: cannot read b.gql: No such file or directory\n")
    assert "gql --db ." in command(".")[2]
    assert command("") == (1, "", "error: the name of the script is empty\n")


def test_unreadable_input_is_an_error(tmp_path):
    with (tmp_path / "out").open("w") as write_only:  # which is what nohup gives
        ran = run(stdin=write_only)
    assert (ran.returncode, ran.stderr) == (1, b"error: cannot read standard input: Bad file descriptor\n")


def test_a_relative_path_starts_at_the_script(command, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "edges.csv").write_text("source,target\na,b\n")
    (tmp_path / "in" / "a.gql").write_text("LOAD EDGE link FROM 'edges.csv'")
    assert command("in/a.gql", "--format=csv") == (0, "loaded,skipped\n1,0\n", "")


def test_parameters(command):
    given = ["a=7", "b=007", 'c="7"', "d=[1, null]", "e=x=y", "f=NaN", "$g="]
    _, out, _ = command(
        *(f"--param={each}" for each in given), "--format=json", "-c", "RETURN [$a,$b,$c,$d,$e,$f,$g] AS v"
    )
    assert json.loads(out) == [{"v": [7, "007", "7", [1, None], "x=y", "NaN", ""]}]


def test_a_database_is_kept_and_can_be_read_only(command):
    assert command("--db", "my.gdb", "-c", PEOPLE)[0] == 0
    status, out, err = command("--db", "my.gdb", "--read-only", "-c", "SHOW VERTICES; MATCH (n) DETACH DELETE n")
    assert status == 1
    assert "person" in out
    assert "read-only" in err


def test_an_open_transaction_is_undone_aloud(command, tmp_path):
    status, _, err = command("--db", "my.gdb", "-c", "BEGIN; CREATE VERTEX t(id INT PRIMARY KEY)")
    assert status == 0
    assert "never committed" in err
    with connect(tmp_path / "my.gdb") as session:
        assert not session.execute("SHOW VERTICES")


@pytest.mark.parametrize("flag", ["--threads=0", "--memory-limit=lots", "--engine=steam", "--timeout=0"])
def test_bad_settings(command, flag):
    status, _, err = command(flag, "-c", "RETURN 1")
    assert status == 1
    assert err.startswith(f"error: {flag[2:].partition('=')[0].replace('-', '_')} must be")


@pytest.mark.parametrize("flag", ["--format=xml", "--param=x", "--nope"])
def test_bad_flags(command, flag):
    with pytest.raises(SystemExit, match="2"):
        command(flag)


def test_version_and_help(command, capsys):
    assert command("--version") == (0, f"gql {gql.__version__}\n", "")
    with pytest.raises(SystemExit, match="0"):
        command("--help")
    assert {"serve", "app"} <= set(capsys.readouterr().out.split())


def test_a_failed_job_fails_its_own_run_only(command, tmp_path):
    script = PEOPLE + creating("broken", tmp_path) + "MATCH (a)-[e]->(b) CALL broken((a)-[e]->(b))"
    status, _, err = command("--db", "my.gdb", "-c", script)
    assert status == 1
    assert err.startswith("error: job 1 (broken) failed: ")
    assert "out of cheese" in err
    assert command("--db", "my.gdb", "-c", "SHOW JOBS")[0] == 0


def test_stopped_and_dropped_jobs_are_no_failure(command, tmp_path):
    start = "MATCH (a)-[e]->(b) CALL gated((a)-[e]->(b), 'never');"
    assert command("-c", f"{PEOPLE} {creating('gated', tmp_path)} {start} STOP JOB 1; {start} DROP JOB 2")[0] == 0


def test_piped_output_is_complete_and_plain(command):
    _, out, err = command("-c", f"{MANY}, '\\u001b[2J' AS text")
    assert (out.count("\\x1b[2J"), err) == (20000, "")
    assert "\x1b" not in out


def test_head_ends_quietly():
    with subprocess.Popen([*COMMAND, "-c", MANY], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"+--")
        process.stdout.close()
        assert (process.stderr.read(), process.wait(PATIENCE)) == (b"", 128 + signal.SIGPIPE)


def test_ctrl_c_ends_a_script_and_its_jobs(tmp_path):
    script = PEOPLE + creating("gated", tmp_path) + "MATCH (a)-[e]->(b) CALL gated((a)-[e]->(b), 'never')"
    with Terminal(tmp_path, "-c", script) as terminal:
        terminal.expect(r"job 1: gated +50%")
        terminal.type("\x03")
        assert terminal.status() == 128 + signal.SIGINT
        assert "Traceback" not in terminal.text


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP])
def test_a_killed_shell_leaves_no_temporary_database(tmp_path, monkeypatch, ending):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    with Terminal(tmp_path) as terminal:
        terminal.at_prompt()
        assert list(scratch.iterdir())
        terminal.process.kill(ending)
        assert terminal.status() == 128 + ending
    assert not list(scratch.iterdir())


def test_start_up_leaves_out_the_heavy_libraries():
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "-c", "RETURN 1"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in ran.stderr.splitlines() if "." in line}
    assert "pyarrow" in imported
    assert not imported & {"pandas", "numba", "scipy", "prompt_toolkit", "tqdm"}


def test_a_procedure_can_still_use_pandas(tmp_path):
    (tmp_path / "framed.py").write_text(
        "import gql, pandas, pyarrow\n"
        "@gql.procedure(columns=['result'])\n"
        "def framed(graph):\n"
        "    return pyarrow.array(pandas.Series([10, 20], index=[1, 0]))\n"
    )
    call = "CREATE PROCEDURE framed FROM 'framed.py'; MATCH (a) CALL framed((a)) YIELD result RETURN result"
    ran = run("--format", "csv", "-c", PEOPLE + call, cwd=tmp_path)
    assert (ran.stdout, ran.stderr) == (b"result\n10\n20\n", b"")


def test_a_timeout(command):
    endless = "UNWIND range(1, 100000) AS a UNWIND range(a, a + 99) AS b RETURN sum(size([c IN range(b, b + 99) | c]))"
    status, _, err = command("--timeout", "0.05", "-c", endless)
    assert status == 1 and "timeout of 0.05 s" in err
