"""Puts a `Sample` into a database, and calls procedures on it."""

import runpy

import pytest

from support.databases import ROOT

# Each with the arguments that follow the pattern.
DISTRIBUTED_CALLS = [
    ("pagerank", ""),
    ("pagerank", ", 0.7, 5, e.weight"),
    ("bfs", ", $src"),
    ("bfs", ", $src, reachable_only => true"),
    ("sssp", ", $src"),
    ("sssp", ", $src, e.weight"),
    ("wcc", ""),
    ("cdlp", ""),
    ("cdlp", ", 31"),
    ("local_clustering_coefficient", ""),
]


def example(file, name):
    return runpy.run_path(ROOT / "examples" / file)[name]


def store(session, sample):
    """Of `random_sample`, whose vertex types are a and b, and whose edge types are e and f."""
    ends = ", ".join(f"FROM {source} TO {target}" for source in "ab" for target in "ab")
    session.execute(
        "CREATE VERTEX a(PRIMARY KEY id INT); CREATE VERTEX b(PRIMARY KEY id STRING); "
        f"CREATE EDGE e(weight DOUBLE, {ends}); CREATE EDGE f(weight DOUBLE, {ends})"
    )

    def written(name):
        label, key = name.split(":")
        return f"(:{label} {{id: {key if label == 'a' else repr(key)}}})"

    session.execute("INSERT " + ", ".join(map(written, reversed(sample.vertices))))
    edges = (f"{written(a)}-[:{label} {{weight: {weight}}}]->{written(b)}" for a, b, weight, label in sample.edges)
    session.execute("INSERT " + ", ".join(edges))


def start(session, name, arguments="", directed=True, **parameters):
    """As a job, on the whole graph."""
    pattern = "(a)-[e]->(b)" if directed else "(a)-[e]-(b)"
    query = f"MATCH (a) OPTIONAL MATCH (a)-[e]->(b) CALL {name}({pattern}{arguments})"
    return session.job(session.execute(query, parameters).scalar())


def rows(session, name, arguments="", directed=True, **parameters):
    return start(session, name, arguments, directed, **parameters).result().rows


def note(session):
    shown = session.execute("SHOW JOB LAST")
    return shown.rows[0][shown.columns.index("note")]


def assert_agree(found, expected):
    assert len(found) == len(expected)
    for row, wanted in zip(found, expected, strict=True):
        assert row == tuple(pytest.approx(each, rel=1e-9) if type(each) is float else each for each in wanted)
