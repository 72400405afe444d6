"""Puts a `Sample` into a database, and calls procedures on it."""

import importlib.util
import pickle
import runpy

import pytest

from gql.graph.table_parts import write_part
from gql.pie.cluster import result_files
from gql.pie.pickling import pickled
from gql.pie.threads import run_in_threads
from support.databases import ROOT

on_ranks = pytest.mark.skipif(importlib.util.find_spec("mpi4py") is None, reason="needs the extra [mpi]")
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
    ("weight_pagerank", ", 0.8, 30, e.weight"),
    ("personalized_pagerank", ", [$src, $other], weight => e.weight"),
    ("hits", ""),
    ("hits", ", 0, 7, false"),
    ("katz_centrality", ", 0.01, -2, degree_threshold => 7, weight => e.weight"),
    ("eigenvector_centrality", ", weight => e.weight"),
    ("degree_centrality", ""),
    ("degree_centrality", ", 'out'"),
    ("mssp", ", [$src, $other], weight => e.weight, reachable_only => true"),
    ("scc", ""),
    ("core_number", ""),
    ("k_core", ", 3"),
    ("triangles", ""),
    ("lpa", ", 31"),
    ("fast_rp", ", 6, weight => e.weight, seed => 3"),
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
        assert row == tuple(map(_nearly, wanted))


def _nearly(value):
    """Lists are embeddings, in single precision."""
    if isinstance(value, list):
        return pytest.approx(value, abs=1e-5)
    return pytest.approx(value, rel=1e-9) if type(value) is float else value


def ranks_in_threads(hosts, folder, size, assignment, module=None, explain_crash=None):
    """Stands for `run_on_ranks`, without the seconds that ranks take to start."""
    packed = pickled(assignment, module)
    outcomes = run_in_threads(size, lambda transport: pickle.loads(packed)(transport))
    for file, outcome in zip(result_files(folder, size), outcomes, strict=True):
        write_part(file, outcome.table)
    return outcomes
