import sys
import threading

import pytest
from IPython.core.interactiveshell import InteractiveShell
from IPython.utils.capture import capture_output
from traitlets.config import Config

import gql


@pytest.fixture
def notebook(people, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # IPython replaces it
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    shell.user_ns["session"] = people
    shell.run_cell("%load_ext gql").raise_error()
    yield shell
    InteractiveShell.clear_instance()


def test_a_cell_shows_each_table_and_reads_variables(notebook):
    notebook.user_ns["who"] = "ann"
    with capture_output() as captured:
        cell = notebook.run_cell("%%gql\nRETURN 7 AS first;\nMATCH (n:person {id: $who}) RETURN n.name; BEGIN; COMMIT")
    assert cell.result.rows == [("Ann",)]
    assert ">first</th>" in captured.outputs[0].data["text/html"]
    assert "| Ann " in captured.stdout + "".join(each.data["text/plain"] for each in captured.outputs)


def test_a_variable_is_a_value_and_never_code(notebook):
    notebook.user_ns["text"] = "1; DROP GRAPH default"
    notebook.run_cell("result = %gql RETURN $text")
    assert notebook.user_ns["result"].scalar() == "1; DROP GRAPH default"


def test_choosing_the_session_and_keeping_the_result(notebook):
    notebook.user_ns["other"] = notebook.user_ns.pop("session")
    notebook.run_cell("%%gql other -> posts\nMATCH (n:post) RETURN count(*)")
    assert notebook.user_ns["posts"].scalar() == 3
    assert "is not a session" in str(notebook.run_cell("%%gql posts\nRETURN 1").error_in_exec)


def test_without_a_session_a_temporary_one_is_made(notebook):
    del notebook.user_ns["session"]
    assert notebook.run_cell("%gql RETURN 1").result.scalar() == 1
    with notebook.user_ns["session"] as made:
        assert "temporary" in repr(made)


def test_an_error_shows_no_traceback(notebook, capsys):
    assert isinstance(notebook.run_cell("%%gql\nRETURN nope").error_in_exec, gql.UnknownNameError)
    assert capsys.readouterr().out.startswith("UnknownNameError: line 1, column 8")


@pytest.mark.parametrize("cell", ["%%gql\n{}", "session.execute({!r})"])
def test_progress_shows_while_a_statement_runs(notebook, people, monkeypatch, cell):
    shown, was_seen = [], threading.Event()

    def publish(data, **_):
        shown.append(data.get("text/html", ""))
        if "50%" in shown[-1]:
            was_seen.set()

    @gql.procedure(columns=["result"])
    def waiting(graph):
        gql.control.checkpoint(0.5)
        return was_seen.wait(30)

    people.register(waiting)
    notebook.kernel = object()
    notebook.run_cell("%reload_ext gql").raise_error()
    monkeypatch.setattr(notebook.display_pub, "publish", publish)
    assert notebook.run_cell(cell.format("MATCH (a) CALL waiting((a)) YIELD result")).result.scalar()
    assert '<progress value="0.500"></progress> waiting 50%' in shown[-2] and shown[-1] == ""
    assert "progress" not in [each.name for each in threading.enumerate()]
