"""Writes the reference pages from the registry and the table of functions: `python docs/generate.py`."""

import textwrap
from itertools import groupby
from pathlib import Path

import gql
from gql.results.cells import readable

DOCS = Path(__file__).parent
NOTICE = "<!-- Written by docs/generate.py from the docstrings. Edit those, and run it. -->"

INDEX = """# Procedures

Each procedure takes a [subgraph](algorithms.md) first. In a signature, `name?` is optional, and the parameters after
`*` are given by name only. All take `threads`, on which no result depends. Costs are for n vertices and m edges.
The examples run on [examples/people.gql](../examples/people.gql); their floats are shown to four digits.
`DESCRIBE PROCEDURE name` gives the same help."""

FUNCTIONS = """# Functions

Names ignore case. Unless its entry says otherwise, a function of null is null, and an aggregate passes over nulls.
Any aggregate takes `DISTINCT`. `SHOW FUNCTIONS` gives the same list."""


def pages() -> dict[Path, str]:
    with gql.connect() as session:
        session.execute((DOCS.parent / "examples" / "people.gql").read_text(encoding="utf-8"))
        index, written = [INDEX], {DOCS / "functions.md": [FUNCTIONS]}
        for family, rows in groupby(session.execute("SHOW PROCEDURES").rows, lambda row: row[1]):
            listed = [(name, summary) for name, _, _, summary in rows]
            links = [(f"[`{name}`](procedures/{family}.md#{name})", summary) for name, summary in listed]
            index += [f"## {family.capitalize()}", _table(["Procedure", "Result"], links)]
            sections = [_section(session, name) for name, _ in listed]
            written[DOCS / "procedures" / f"{family}.md"] = [f"# {family.capitalize()}", *sections]
        for family, rows in groupby(session.execute("SHOW FUNCTIONS").rows, lambda row: row[1]):
            entries = [(", ".join(f"`{each}`" for each in (row[2], *row[4])), row[3]) for row in rows]
            written[DOCS / "functions.md"] += [f"## {family.capitalize()}", _table(["Function", "Result"], entries)]
    written[DOCS / "procedures.md"] = index
    return {path: "\n\n".join([NOTICE, *parts]) + "\n" for path, parts in written.items()}


def _section(session: gql.Session, name: str) -> str:
    facts = session.execute(f"DESCRIBE PROCEDURE {name}").rows
    texts = {kind: text for kind, _, text in facts}
    columns, aliases = (", ".join(f"`{each}`" for kind, each, _ in facts if kind == own) for own in ("column", "alias"))
    definition, _, example = texts["help"].partition("Example:\n")
    example = textwrap.dedent(example)
    result = session.execute(example)
    rows = [[readable(_rounded(cell)) for cell in row] for row in result.rows]
    heading = f"## {name}\n\n`{texts['signature']}` → {columns}" + (f". Also called {aliases}." if aliases else "")
    return "\n\n".join([heading, definition.strip(), f"```gql\n{example}\n```", _table(result.columns, rows)])


def _rounded(value: object) -> object:
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{round(value, 12) + 0.0:.4g}") if isinstance(value, float) and abs(value) < 1e300 else value


def _table(header: list[str], rows: list) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


if __name__ == "__main__":
    for page, text in pages().items():
        page.parent.mkdir(exist_ok=True)
        page.write_text(text, encoding="utf-8")
