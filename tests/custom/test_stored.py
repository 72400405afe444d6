"""CREATE PROCEDURE and DROP PROCEDURE."""

import runpy
import sys
import zipfile
from pathlib import Path

import pytest
from support.databases import PEOPLE, connect

import gql

CALL = "MATCH (a)-[e:knows]->(b) CALL mine((a)-[e]->(b)) YIELD result RETURN result"
CONSTANT = "import gql\n@gql.procedure(columns=['{}'])\ndef f(graph):\n    return {}\n"
TELLTALE = '''
from __future__ import annotations
from typing import Literal
import gql
from gql import procedure as algorithm
open("ran", "a").write("x")
COLUMNS = ("result",)
SCALE = 2

@algorithm(columns=COLUMNS)
def mine(graph, k: gql.parameters.Count = SCALE, weight: gql.parameters.Weight | None = None, on=True, *,
         side: Literal["in", "out"] = "in"):
    """Counts.

    More.
    """
    return k * graph.edge_count
'''


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def create(session, code, file="code.py"):
    if isinstance(code, dict):
        with zipfile.ZipFile(file := "code.gar", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in code.items():
                archive.writestr(name, content)
    else:
        Path(file).write_text(code)
    session.execute("CREATE PROCEDURE mine FROM $file", {"file": file})


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_survives_reopening_and_runs_only_when_called(session):
    with connect("db") as first:
        first.execute(PEOPLE)
        create(first, TELLTALE)
    Path("code.py").rename("moved.py")
    with connect("db", read_only=True) as second:
        assert second.execute("SHOW PROCEDURES").rows[-1][::3] == ("mine", "Counts.")
        described = second.execute("DESCRIBE PROCEDURE mine").rows
        second.execute("EXPLAIN " + CALL)
        assert not Path("ran").exists()
        assert second.execute(CALL).scalar() == second.execute(CALL).scalar() == 16
    assert Path("ran").read_text() == "x"
    session.register(runpy.run_path("moved.py")["mine"])
    assert described == session.execute("DESCRIBE PROCEDURE mine").rows


def test_another_session_sees_a_replacement_at_once():
    with connect("db") as caller, connect("db") as author:
        caller.execute(PEOPLE)
        for value in (1, 2):
            create(author, CONSTANT.format("result", value))
            assert caller.execute(CALL).scalar() == value
            author.execute("DROP PROCEDURE MINE")
        with pytest.raises(gql.UnknownNameError, match="no procedure mine"):
            caller.execute(CALL)
        create(author, CONSTANT.format("other", 3))
        with pytest.raises(gql.UnknownNameError, match="no column result"):
            caller.execute(CALL)


def test_an_archive_has_private_modules_and_data(people):
    main = "import mine_helper\n" + CONSTANT.format("result", "mine_helper.read()")
    helper = "from pathlib import Path\ndef read(): return (Path(__file__).parent / 'data/x.txt').read_text()"
    create(people, {"app/main.py": main, "app/mine_helper.py": helper, "app/data/x.txt": "seven"})
    assert people.execute(CALL).scalar() == "seven"
    assert "mine_helper" not in sys.modules


@pytest.mark.parametrize(
    ("code", "shown"),
    [
        (CONSTANT.format("result", "1 / 0"), "ZeroDivisionError.*\n  code.py, line 4, in f\n    return 1 / 0"),
        ("import absent\n" + CONSTANT.format("result", 1), "\n  code.py, line 1, in <module>\n    import absent"),
    ],
)
def test_an_exception_shows_the_stored_line(people, code, shown):
    create(people, code)
    Path("code.py").unlink()
    with pytest.raises(gql.EvaluationError, match=shown):
        people.execute(CALL)


@pytest.mark.parametrize(
    ("code", "error", "message"),
    [
        ("x = 1", gql.FileError, "no top-level function"),
        ("x = (\n", gql.FileError, "code.py, line 1"),
        ("x\0", gql.FileError, "code.py"),
        (CONSTANT.format("a", 1) * 2, gql.FileError, "defines f, f"),
        ("@procedure(columns=list('ab'))\ndef f(g): ...", gql.FileError, "write the columns out"),
        ("@procedure(columns='ab')\ndef f(g): ...", gql.ArgumentError, "list of distinct names"),
        ("@procedure\ndef f(): ...", gql.ArgumentError, "first parameter"),
        *(({path: ""}, gql.FileError, "leaves its folder") for path in ("../x.py", "/x.py", "a\\..\\..\\x", "C:/x.py")),
        ({"x.py": bytes(17 * 2**20)}, gql.LimitError, "expands to more than 16 MiB"),
        ({f"{number}.py": "" for number in range(1001)}, gql.LimitError, "more than 1000 files"),
    ],
)
def test_refuses_bad_source(session, code, error, message):
    with pytest.raises(error, match=message):
        create(session, code)
    with pytest.raises(gql.UnknownNameError):
        session.execute("DROP PROCEDURE mine")


@pytest.mark.parametrize(
    ("statement", "error", "message"),
    [
        ("CREATE PROCEDURE mine FROM 'code.py'", gql.ConstraintError, "exists already"),
        ("CREATE PROCEDURE PageRank FROM 'code.py'", gql.ConstraintError, "built in"),
        ("DROP PROCEDURE IF EXISTS pagerank", gql.ConstraintError, "built in"),
        ("CREATE PROCEDURE p FROM 'absent.py'", gql.FileError, "No such file"),
        ("CREATE PROCEDURE p FROM 'code.txt'", gql.FileError, r"\.py or a \.gar"),
        ("CREATE PROCEDURE p FROM 'text.gar'", gql.FileError, "not a zip archive"),
        ("BEGIN; DROP PROCEDURE mine", gql.TransactionError, "inside a transaction"),
    ],
)
def test_refuses_bad_statements(session, statement, error, message):
    create(session, CONSTANT.format("result", 1))
    Path("text.gar").write_text("no archive")
    with pytest.raises(error, match=message):
        session.execute(statement)


@pytest.mark.parametrize(("option", "error"), [("sandboxed", gql.UnsupportedError), ("read_only", gql.StorageError)])
def test_restricted_sessions_cannot_change_procedures(option, error):
    with connect("db") as owner, connect("db", **{option: True}) as guest:
        create(owner, CONSTANT.format("result", 1))
        for statement in ("CREATE PROCEDURE other FROM 'code.py'", "DROP PROCEDURE mine"):
            with pytest.raises(error):
                guest.execute(statement)
