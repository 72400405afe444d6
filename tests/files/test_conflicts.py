"""Loading a file again."""

import datetime as dt
import random

import pyarrow as pa
import pytest
from support.databases import connect
from support.files import edges, everything, load, vertices

import gql


@pytest.mark.parametrize("in_bulk", [False, True])
@pytest.mark.parametrize("mode", ["update", "keep"])
def test_loads_end_as_taking_their_rows_in_turn_would(session, request, mode, in_bulk):
    if in_bulk:
        request.getfixturevalue("by_bulk_copy")
    rng, people, links = random.Random(3), {}, {}
    session.execute("CREATE VERTEX v(PRIMARY KEY id STRING, x DOUBLE, y INT DEFAULT 7)")
    session.execute("CREATE EDGE e(n INT, tags LIST<INT>, FROM v TO v)")

    def applied(model, statement, rows, identity, options=""):
        fresh = 0
        for row in rows:
            fresh += identity(row) not in model
            if mode == "update" or identity(row) not in model:
                model[identity(row)] = row
        text = f"LOAD {statement} FROM $t (on_conflict = '{mode}'{options})"
        counts = session.execute(text, {"t": pa.Table.from_pylist(rows)}).rows
        assert counts == [(len(rows), 0) if mode == "update" else (fresh, len(rows) - fresh)]

    for _ in range(3):
        rows = [{"id": f"p{rng.randrange(12)}", "x": rng.choice([None, 0.5, 2.0])} for _ in range(10)]
        applied(people, "VERTEX v", rows, lambda row: row["id"])
        rows = [
            {"source": rng.choice([*people][:3]), "target": rng.choice([*people][-2:]), "n": rng.randrange(2)}
            | {"tags": rng.choice([None, [1], [1, 2]])}
            for _ in range(10)
        ]
        applied(links, "EDGE e", rows, lambda row: (row["source"], row["target"], row["n"]), ", edge_key = 'n'")
        found = session.execute("MATCH (a)-[e]->(b) RETURN a.id, b.id, e.n, e.tags").rows
        assert sorted(found, key=repr) == sorted((tuple(each.values()) for each in links.values()), key=repr)
        found = session.execute("MATCH (n) RETURN n.id, n.x, n.y ORDER BY n.id").rows
        assert found == [(key, row["x"], 7) for key, row in sorted(people.items())]


def test_edges_can_come_before_their_vertices_details(session):
    load(session, "EDGE e", "source,target\n1,2\n", "(from_type = 'p', to_type = 'p')")
    result = load(session, "VERTEX p", "id,name\n2,Bob\n3,Cy\n", "(on_conflict = 'update')")
    assert "new properties: name" in result.summary
    load(session, "EDGE e", "source,target,since\n1,2,2020\n3,4,\n", "(on_conflict = 'update')")
    assert vertices(session) == [{"id": 1}, {"id": 2, "name": "Bob"}, {"id": 3, "name": "Cy"}, {"id": 4}]
    assert edges(session) == [("p:1", "e", "p:2", {"since": 2020}), ("p:3", "e", "p:4", {})]


def test_a_declared_type_gains_no_property(people):
    (warning,) = load(people, "VERTEX person", "id,shoe\nann,38\n", "(on_conflict = 'update')").warnings
    assert "left out shoe" in warning


def test_a_required_property_is_needed_only_for_new_vertices(session):
    session.execute("CREATE VERTEX v(PRIMARY KEY id INT, name STRING NOT NULL, x INT); INSERT (:v {id: 1, name: 'a'})")
    load(session, "VERTEX v", "id,x\n1,5\n", "(on_conflict = 'update')")
    before = everything(session)
    with pytest.raises(gql.ConstraintError, match="NOT NULL"):
        load(session, "VERTEX v", "id,x\n1,6\n2,6\n", "(on_conflict = 'update')")
    assert everything(session) == before
    assert vertices(session) == [{"id": 1, "name": "a", "x": 5}]


def test_doubling_all_edges_and_merging_parallel_ones_are_warned_of(session):
    content = "source,target\n1,2\n2,3\n"
    assert (
        load(session, "EDGE e", content).warnings == load(session, "EDGE e", "source,target\n1,2\n3,1\n").warnings == []
    )
    assert "on_conflict" in load(session, "EDGE e", content).warnings[0]
    assert "edge_key" in load(session, "EDGE f", content + "1,2\n", "(on_conflict = 'keep')").warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [("edge_key = 'n'", "needs on_conflict"), ("edge_key = 'source', on_conflict = 'keep'", "fills a property")],
)
def test_a_bad_edge_key(session, options, message):
    with pytest.raises(gql.ArgumentError, match=message):
        load(session, "EDGE e", "source,target,n\n1,2,3\n", f"({options})")


@pytest.mark.parametrize("first", ["'text'", "duration('PT1H')"])
def test_an_open_graph_keeps_the_kinds_of_a_typed_table(first):
    values = [2**63 - 1, "", 1.0, True, dt.date(2020, 2, 29), dt.datetime(2020, 2, 29), [1, None], ["a"], "7", 7]
    with connect(schema="open") as session:
        session.execute(f"CREATE (a:A {{id: 0, x: {first}}})-[:R {{x: {first}}}]->(a)")
        for key, value in enumerate(values, 1):
            given = {"v": pa.table({"id": [0, key], "x": [value] * 2})}
            given["e"] = pa.table({"source": [0], "target": [key], "x": [value]})
            session.execute("LOAD VERTEX A FROM $v (on_conflict = 'update'); LOAD EDGE R FROM $e", given)
            found = session.execute("MATCH (a)-[e]->(b {id: $key}) RETURN a.x, e.x, b.x", {"key": key}).rows
            assert repr(found) == repr([(value,) * 3])
