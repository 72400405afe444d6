import runpy
import zipfile

import pytest
from gql_shell.app import main
from support.fragments import rows


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("model", ["function", "pie"])
def test_a_new_app_passes_its_test_and_runs_from_its_package(people, tmp_path, monkeypatch, model):
    assert main(["new", "reach", "--model", model]) == 0
    runpy.run_path("reach/test_reach.py")["test_reach"]()
    monkeypatch.chdir("reach")
    assert main(["package"]) == 0
    with zipfile.ZipFile("reach.gar") as archive:
        assert archive.namelist() == ["reach.py"]
    people.execute("CREATE PROCEDURE reach FROM 'reach.gar'")
    assert dict(rows(people, "reach"))["person:dee"] == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["new", "../up"], "cannot name"),
        (["new", "pagerank"], "built in"),
        (["new", "random"], "Python module"),
        (["new", "range", "--model", "pie"], "needs the name range"),
        (["package", "absent"], "no algorithm"),
    ],
)
def test_refusals_write_nothing(tmp_path, capsys, arguments, message):
    assert main(arguments) == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_existing_work_is_kept_and_broken_work_is_not_packaged(tmp_path, capsys):
    main(["new", "mine"])
    (tmp_path / "mine/mine.py").write_text("def (")
    assert main(["new", "mine"]) == main(["package", "mine"]) == 1
    assert "mine.py, line 1" in capsys.readouterr().err
    assert not (tmp_path / "mine/mine.gar").exists()
