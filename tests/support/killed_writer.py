"""The writer that tests/storage/test_kills.py kills. Step n marks all that it writes with n."""

import pyarrow as pa

from gql.storage.graphs import logged_file
from gql.storage.transactions import bulk_copy
from support.databases import connect

_FIRST_EDGE = "INSERT (:v {id: 0, step: 0})-[:e {step: 0}]->(:v {id: 1, step: 0})"
_TYPES = "CREATE VERTEX v(PRIMARY KEY id INT, step INT, text STRING); CREATE EDGE e(step INT, FROM v TO v)"
# Both add the property c{n} and the type t{n}.
_SCHEMA_CHANGES = {
    None: "ALTER VERTEX v ADD c{n} INT DEFAULT {n}; CREATE VERTEX t{n}(PRIMARY KEY id INT)",
    "open": "MATCH (x:v) WHERE x.id = 0 SET x.c{n} = {n}; CREATE (:t{n})",
}
# Kind of step → the vertices and edges that it adds.
ADDED = {
    "insert": (1, 0),
    "transaction": (41, 40),
    "load": (50, 49),
    "bulk load": (50, 49),
    "checkpoint": (1, 0),
    "close": (1, 0),
    "schema": (0, 0),
    "job": (0, 0),
}


def create(path, schema):
    with connect(path, schema=schema) as session:
        session.execute(_FIRST_EDGE if schema == "open" else f"{_TYPES}; {_FIRST_EDGE}")


def write(path, schema, steps, acknowledgements):
    session = connect(path)
    for n, kind in steps:
        acknowledgements.send(n - 1)
        first = n * 100
        bulk_copy._FEW_ROWS = -(10**9) if kind == "bulk load" else 4000
        if kind in ("insert", "checkpoint", "close"):
            session._runner.state.access.writable.file._checkpoint_at = (
                0 if kind == "checkpoint" else logged_file._LONGEST_LOG
            )
            session.execute(f"INSERT (:v {{id: {first}, step: {n}}})")
        if kind == "close":
            session.close()
            session = connect(path)
        elif kind == "transaction":
            session.execute(
                f"""BEGIN; UNWIND range(0, 40) AS i INSERT (:v {{id: {first} + i, step: {n}, text: $text}});
                UNWIND range(1, 40) AS i MATCH (a:v {{id: {first}}}), (b:v {{id: {first} + i}})
                INSERT (a)-[:e {{step: {n}}}]->(b);
                COMMIT""",
                {"text": "x" * 3000},
            )
        elif kind.endswith("load"):
            rows = pa.table({"source": [first] * 49, "target": range(first + 1, first + 50), "step": [n] * 49})
            options = "from_type = 'v', to_type = 'v', create_vertices = true"
            session.execute(f"LOAD EDGE e FROM $rows ({options})", {"rows": rows})
        elif kind == "schema":
            session.execute(f"BEGIN; {_SCHEMA_CHANGES[schema].format(n=n)}; COMMIT")
        elif kind == "job":
            session.execute("MATCH (a)-[e:e {step: 0}]->(b) CALL wcc((a)-[e]->(b)); SHOW JOB LAST RESULTS")
    acknowledgements.send(steps[-1][0])
    acknowledgements.recv()
