"""Runs the examples of the docs and of examples/, and keeps the generated pages current."""

import re
import runpy
import shutil
from pathlib import Path

import pytest
from support.databases import ROOT

from gql.planner.foreign_names import GDS_ALGORITHMS

GENERATED = ("functions.md", "procedures.md")
PAGES = [ROOT / "README.md", *(page for page in sorted((ROOT / "docs").glob("*.md")) if page.name not in GENERATED)]
BLOCK = re.compile(r"^```(\w*)(?: title=(\S+))?\n(.*?)^```\n(?:```text\n(.*?)^```$)?", re.MULTILINE | re.DOTALL)
EXCHANGE = re.compile(r"^default> (.*?;)\n((?:[+|][^\n]*\n)+)", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_run_in_order(page, people, tmp_path, monkeypatch):
    """A block with a title is a file. A text block right after a gql block is its last result."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    runpy.run_path(str(ROOT / "examples" / "scenes.py"))
    text, names = page.read_text(encoding="utf-8"), {"session": people, "__name__": "example"}
    for language, title, code, shown in BLOCK.findall(text):
        if title:
            Path(title).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "console" and page.name == "README.md":
            exchanges = EXCHANGE.findall(code.replace("    ...> ", ""))
            assert [f"{people.execute(typed)}\n" for typed, _ in exchanges] == [table for _, table in exchanges] != []
        elif language == "gql":
            result = people.execute(code)
            assert not shown or f"{result}\n" == shown
    for statement in re.findall(r"\| `(MATCH [^`…]* CALL [^`…]*)` \|", text):
        assert people.execute(statement.replace("\\|", "|") + "; SHOW JOB LAST RESULTS").rows


@pytest.mark.parametrize("page", [*PAGES, *(ROOT / "docs" / name for name in GENERATED)], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_is_current():
    """This also runs every procedure's example. After a change, run docs/generate.py."""
    for page, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert page.read_text(encoding="utf-8") == text


def example(session, name):
    return session.execute((ROOT / "examples" / name).read_text(encoding="utf-8")).rows


def test_quickstart(session):
    assert [name for name, _ in example(session, "quickstart.gql")][:2] == ["post:graphs", "post:tea"]


def test_fraud_rings(session):
    assert [row[1:] for row in example(session, "fraud_rings.gql")] == [(5, 7), (4, 52)]


def test_euclidean(session):
    assert example(session, "euclidean.gql") == [("point:9", 8.0)]
    assert session.execute("MATCH ({id: 5})-[e]->({id: 9}) RETURN e.length").scalar() == pytest.approx(32**0.5)


def test_each_algorithm_of_gds_has_its_row_and_its_procedure(session):
    rows = [
        line.split("|") for line in (ROOT / "docs" / "neo4j.md").read_text(encoding="utf-8").split("\n") if "|" in line
    ]
    for theirs, ours in GDS_ALGORITHMS.items():
        assert any(f"`{theirs}`" in row[1] and f"`{ours}`" in row[2] for row in rows), theirs
    assert {*GDS_ALGORITHMS.values()} <= {row[0] for row in session.execute("SHOW PROCEDURES")}


def test_payment_rings(session, tmp_path):
    shutil.copy(ROOT / "examples" / "payments.csv", tmp_path)
    script = (ROOT / "examples" / "payment_rings.gql").read_text(encoding="utf-8")
    *_, drawn = session.execute_each(script, file=tmp_path / "payment_rings.gql")
    assert drawn.rows == [(str(tmp_path / "payment_rings.png"), "5 vertices and 5 edges. Edges show their amount.")]
    assert (tmp_path / "payment_rings.png").read_bytes().startswith(b"\x89PNG")
