"""Random writes to an open graph, with labels and values of every kind, against a plain model."""

import copy
import datetime as dt
import random
from collections import Counter
from itertools import count

import pyarrow as pa
import pytest
from support.databases import ENGINE, connect, seeds

import gql
from gql.storage.transactions import bulk_copy

VALUES = [1, 2, 2**62, 2.5, 1.0, "a", "", "more than twelve bytes", True, [], [1, 2], ["a"], [1.5], None, None]
VALUES += [dt.date(2020, 2, 29), dt.datetime(2020, 1, 1, 1), dt.time(10, 30), dt.timedelta(hours=-1)]
IDS = [1, 2, 3, "1", "k", 1.5, None]
EXPRESSIONS = {
    "A": lambda own: "A" in own,
    "A:B": lambda own: {"A", "B"} <= own,
    "A|C": lambda own: bool({"A", "C"} & own),
    "!B": lambda own: "B" not in own,
    "(A|B)&!C": lambda own: bool({"A", "B"} & own) and "C" not in own,
    "%": bool,
}


class Model:
    """Every element has a property u, which tells it from the others."""

    def __init__(self):
        self.labels, self.properties, self.edges = {}, {}, {}

    def add(self, u, labels, properties):
        self.labels[u] = set(labels)
        self.replace(u, properties)

    def replace(self, u, properties):
        self.properties[u] = {name: value for name, value in properties.items() if value is not None} | {"u": u}

    def update(self, u, properties):
        self.replace(u, self.properties[u] | properties)

    def remove(self, gone):
        self.edges = {u: edge for u, edge in self.edges.items() if not {u, *edge[1:]} & gone}
        self.labels = {u: own for u, own in self.labels.items() if u not in gone}
        self.properties = {u: own for u, own in self.properties.items() if u in self.labels or u in self.edges}

    def is_valid(self):
        found = [self.properties[u]["k"] for u, own in self.labels.items() if "C" in own and "k" in self.properties[u]]
        return len(set(found)) == len(found)


def random_write(rng, model, numbers):
    """A statement, its parameters, and its effect on the model."""

    def properties():
        given = {"id": rng.choice(IDS), "x": rng.choice(VALUES), "y": rng.choice(VALUES), "k": rng.randrange(12)}
        return {name: given[name] for name in rng.sample(sorted(given), rng.randrange(4))}

    labels, label, kind = rng.sample("ABC", rng.choice([0, 1, 1, 2])), rng.choice("ABC"), rng.choice("RA")
    written, test, known = "".join(f":{each}" for each in labels), rng.choice([*EXPRESSIONS]), [*model.labels]
    rows = [properties() | {"u": next(numbers)} for _ in range(rng.choice([1, 1, 4]))]
    some, given = rng.sample(known, min(len(known), rng.choice([1, 3]))), properties()
    chosen = [u for u in known if EXPRESSIONS[test](model.labels[u])]
    pairs = [[row["u"], rng.choice(known), rng.choice(known), row.get("x")] for row in rows if known]
    keys, edges = rng.choices(range(12), k=3), rng.sample([*model.edges], min(len(model.edges), 2))

    def create():
        for row in rows:
            model.add(row["u"], labels, {name: row.get(name) for name in ("id", "x", "k")})

    def join():
        for u, source, target, x in pairs:
            model.edges[u] = kind, source, target
            model.replace(u, {"x": x})

    def merge():
        for place, key in enumerate(keys):
            found = [u for u, own in model.labels.items() if label in own and model.properties[u].get("k") == key]
            for u in found:
                model.update(u, {"y": place})
            if not found:
                model.add(first + place, [label], {"k": key})

    def load():
        for row in rows:
            model.add(row["u"], [label], {"id": row["u"] + 1000})

    first, *_ = [next(numbers) for _ in keys]
    made = f"CREATE ({written} {{u: r.u, id: r.id, x: r.x, k: r.k}})"
    ends = "UNWIND $pairs AS p MATCH (a {u: p[1]}), (b {u: p[2]})"
    text, effect = rng.choice(
        [
            *[(f"UNWIND $rows AS r {made}", create), (f"FOREACH (r IN $rows | {made})", create)] * 2,
            (f"UNWIND $rows AS r CREATE (n{written}) SET n = r", lambda: [model.add(r["u"], labels, r) for r in rows]),
            (f"UNWIND $table AS r CREATE (:{label} {{u: r.u, id: r.id}})", load),
            *[(f"{ends} CREATE (a)-[:{kind} {{u: p[0], x: p[3]}}]->(b)", join)] * 3,
            (f"MATCH (n) WHERE n.u IN $some SET n:{label}", lambda: [model.labels[u].add(label) for u in some]),
            (f"MATCH (n:{test}) REMOVE n:{label}", lambda: [model.labels[u].discard(label) for u in chosen]),
            ("MATCH (n) WHERE n.u IN $some SET n += $given", lambda: [model.update(u, given) for u in some]),
            (
                f"MATCH (n:{test}) WITH n, n.u AS u SET n = $given SET n.u = u",
                lambda: [model.replace(u, given) for u in chosen],
            ),
            (
                f"MATCH (n:{test}) SET n.y = n.x REMOVE n.x",
                lambda: [model.update(u, {"y": model.properties[u].get("x"), "x": None}) for u in chosen],
            ),
            ("MATCH ()-[e]->() WHERE e.u IN $edges SET e += $given", lambda: [model.update(u, given) for u in edges]),
            ("MATCH ()-[e]->() WHERE e.u IN $edges DELETE e", lambda: model.remove({*edges})),
            ("MATCH (n) WHERE n.u IN $some DETACH DELETE n", lambda: model.remove({*some})),
            (
                f"UNWIND range(0, 2) AS i MERGE (n:{label} {{k: $keys[i]}}) ON CREATE SET n.u = $first + i"
                " ON MATCH SET n.y = i",
                merge,
            ),
        ]
    )
    table = pa.table({"u": [row["u"] for row in rows], "id": [row["u"] + 1000 for row in rows]})
    values = {"rows": rows, "some": some, "given": given, "pairs": pairs, "keys": keys, "first": first}
    return (
        text,
        {name: own for name, own in (values | {"edges": edges, "table": table}).items() if f"${name}" in text},
        effect,
    )


def exactly(properties):
    """1, 1.0 and True differ."""
    return repr(sorted(properties.items()))


def compare(session, model, rng, history):
    """Returns the name of each vertex."""
    vertices = [row[0] for row in session.execute("MATCH (n) RETURN n")]
    found = sorted((each["properties"]["u"], sorted(each["labels"]), exactly(each["properties"])) for each in vertices)
    assert found == [(u, sorted(own), exactly(model.properties[u])) for u, own in sorted(model.labels.items())], history
    rows = session.execute("MATCH (a)-[e]->(b) RETURN type(e), a.u, b.u, properties(e) ORDER BY e.u")
    expected = [(*edge, exactly(model.properties[u])) for u, edge in sorted(model.edges.items())]
    assert [(*row[:3], exactly(row[3])) for row in rows] == expected, history

    one, other, value = *rng.choices([*EXPRESSIONS], k=2), rng.choice([1, 2.5, "a", [1, 2], dt.time(10, 30)])
    matched = session.execute(
        f"MATCH (a:{one})-[e:R]->(b) WHERE b:{other} OR b.x = $value RETURN e.u", {"value": value}
    )

    def has_value(u):
        return model.properties[u].get("x") == value and model.properties[u].get("x") is not True

    assert sorted(row[0] for row in matched) == [
        u
        for u, (kind, a, b) in sorted(model.edges.items())
        if kind == "R" and EXPRESSIONS[one](model.labels[a]) and (EXPRESSIONS[other](model.labels[b]) or has_value(b))
    ], (history, one, other, value)
    by_index = session.execute("UNWIND [1, 2.0, 3, 'k', 3] AS v MATCH (n:A {id: v}) RETURN n.u")
    indexed = [
        u
        for v in (1, 2, 3, "k", 3)
        for u, own in model.labels.items()
        if "A" in own and model.properties[u].get("id") == v
    ]
    assert Counter(row[0] for row in by_index) == Counter(indexed), history
    assert [row[0] for row in session.execute("CALL db.labels()")] == sorted(set().union(*model.labels.values()))
    assert len({each["id"] for each in vertices}) == len(vertices)
    return {each["properties"]["u"]: each["id"] for each in vertices}


@pytest.mark.parametrize("seed", seeds(4))
def test_random_writes(seed, tmp_path, monkeypatch):
    rng, model, committed, history, numbers, names = random.Random(seed), Model(), None, [], count(), {}
    session = connect(tmp_path / "db", schema="open")
    session.execute("CREATE CONSTRAINT FOR (n:C) REQUIRE n.k IS UNIQUE; CREATE INDEX FOR (n:A) ON (n.id)")
    for _ in range(45):
        if (roll := rng.random()) < 0.05:
            history.append("reopen")
            session.close()
            session, model, committed = connect(tmp_path / "db"), committed or model, None
        elif roll < 0.2:
            history.append("BEGIN" if committed is None else rng.choice(["COMMIT", "ROLLBACK"]))
            session.execute(history[-1])
            model = committed if history[-1] == "ROLLBACK" else model
            committed = copy.deepcopy(model) if history[-1] == "BEGIN" else None
        else:
            before = copy.deepcopy(model)
            monkeypatch.setattr(bulk_copy, "_FEW_ROWS", rng.choice([-(10**9), 4000]))
            text, parameters, effect = random_write(rng, model, numbers)
            history.append((text, parameters))
            effect()
            try:
                session.execute(text, parameters)
                assert model.is_valid(), history
            except (gql.ConstraintError, gql.UnsupportedError) as error:
                assert not model.is_valid() or (ENGINE == "kuzu" and "commit the new edges" in error.message), history
                if committed:
                    session.execute("ROLLBACK")
                model, committed = committed or before, None
        now = compare(session, model, rng, history)
        assert all(names.setdefault(u, name) == name for u, name in now.items()), history
        if committed:
            with connect(tmp_path / "db") as other:
                compare(other, committed, rng, history)
    session.execute("COMMIT" if committed else "")
    session.execute("EXPORT GRAPH TO $to; IMPORT GRAPH again FROM $to; USE again", {"to": str(tmp_path / "out")})
    assert compare(session, model, rng, history) == now
    assert len(session.execute("SHOW INDEXES")) == 2
    session.close()
