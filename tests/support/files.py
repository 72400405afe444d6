"""Loads a file's content, and shows what a graph holds."""

from pathlib import Path


def load(session, statement, content, rest="", name="f.csv"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return session.execute(f"LOAD {statement} FROM $file {rest}", {"file": name})


def vertices(session, label=""):
    return [row for (row,) in session.execute(f"MATCH (n{label}) RETURN properties(n) ORDER BY id(n)")]


def edges(session):
    return sorted(session.execute("MATCH (a)-[e]->(b) RETURN id(a), type(e), id(b), properties(e)").rows, key=repr)


def everything(session):
    """As text, so that NaN equals itself, and 1 does not equal 1.0."""
    listings = [session.execute(f"SHOW {each}").rows for each in ("VERTICES", "EDGES")]
    described = [
        session.execute("DESCRIBE `" + row[0].replace("`", "``") + "`").rows for rows in listings for row in rows
    ]
    return repr((listings, described, vertices(session), edges(session)))
