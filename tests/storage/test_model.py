"""Random writes, failures, rollbacks, forks and reopenings against a plain model."""

import copy
import gc
import math
import operator
import os
import random
import signal
from collections import Counter

import pyarrow as pa
import pytest
from support.databases import ENGINE, connect, seeds

import gql
from gql.storage.engine.resources import Resources
from gql.storage.transactions import bulk_copy

SCHEMA = """
CREATE VERTEX v(PRIMARY KEY id INT, name STRING(30) NOT NULL DEFAULT 'none', n INT, tags LIST<STRING>, f DOUBLE);
CREATE EDGE e(w INT, note STRING, f DOUBLE, FROM v TO v);
"""
NAMES = ["", "x", "a name over twelve bytes", "刘"]
FLOATS = [math.nan, math.nan, math.inf, -math.inf, 0.0, 0.3, 1.5, -7.0, 5e-324, None] + [-0.0] * (ENGINE != "kuzu")
COMPARISONS = {"<": operator.lt, "<=": operator.le, "=": operator.eq, "<>": operator.ne, ">": operator.gt}


class Refused(Exception):
    pass


def storable(number):
    if ENGINE == "kuzu" and number != number:
        raise Refused
    return number


class Model:
    def __init__(self):
        self.vertices, self.edges, self.extra = {}, [], False
        self.has_mark = False  # a property of the edges
        self.tags = None  # a second vertex type: its keys
        self.links = None  # a second edge type: (source, tag, k)
        self.has_second_pair = False

    def add_vertex(self, key, name="none", f=None):
        if key in self.vertices or name is None or len(name) > 30:
            raise Refused
        self.vertices[key] = {"name": name, "n": None, "tags": None, "extra": 7 if self.extra else None}
        self.vertices[key]["f"] = storable(f)

    def add_edge(self, source, target, w, f=None):
        if source not in self.vertices or target not in self.vertices:
            raise Refused
        self.edges.append([source, target, w, None, "m" if self.has_mark else None, storable(f)])

    def remove(self, keys, detach):
        kept = [edge for edge in self.edges if edge[0] not in keys and edge[1] not in keys]
        links = self.links and [link for link in self.links if link[0] not in keys]
        if not detach and (len(kept) < len(self.edges) or links != self.links):
            raise Refused
        self.links = links
        self.edges, self.vertices = kept, {key: each for key, each in self.vertices.items() if key not in keys}


def random_write(rng, model):
    """A statement, its parameters, and its effect on the model."""
    known = list(model.vertices) or [0]
    key, w, name = rng.randrange(40), rng.randrange(5), rng.choice([*NAMES, *NAMES, None, "y" * 31])
    a, b = (rng.choice(known) if rng.random() < 0.95 else 99 for _ in range(2))
    keys = [rng.randrange(40) for _ in range(rng.choice([2, 3, 9]))]
    pairs = [[rng.choice(known), rng.choice(known)] for _ in range(rng.choice([2, 12]))]
    tags = rng.choice([None, [], [name, "t"]])

    def merge_vertices():
        for each in keys:
            if each in model.vertices:
                model.vertices[each]["n"] = (model.vertices[each]["n"] or 0) + 1
            else:
                model.add_vertex(each)

    def merge_edges():
        for source, target in pairs if model.vertices else ():
            if not any(edge[:3] == [source, target, w] for edge in model.edges):
                model.add_edge(source, target, w)

    def set_vertices():
        for each in (each for own, each in model.vertices.items() if own % 5 == w):
            if name is None or len(name) > 30:
                raise Refused
            each.update(name=name, tags=tags)

    def count_edges():
        for source, *_ in model.edges:
            model.vertices[source]["n"] = (model.vertices[source]["n"] or 0) + 1

    def set_edges(chosen):
        for edge in filter(chosen, model.edges):
            edge[2:4] = [(edge[2] + 1) % 5, name]

    def delete_edges(chosen):
        model.edges = [edge for edge in model.edges if not chosen(edge)]

    def divide():
        for each in keys:
            model.add_vertex(each + 100)
        raise Refused

    def alter():
        model.extra = not model.extra
        for each in model.vertices.values():
            each["extra"] = 7 if model.extra else None

    text, effect = rng.choice(
        [
            ("INSERT (:v {id: $key, name: $name})", lambda: model.add_vertex(key, name)),
            ("UNWIND $keys AS k INSERT (:v {id: k})", lambda: [model.add_vertex(each) for each in keys]),
            ("UNWIND $keys AS k MERGE (x:v {id: k}) ON MATCH SET x.n = coalesce(x.n, 0) + 1", merge_vertices),
            ("INSERT (:v {id: $a})-[:e {w: $w}]->(:v {id: $b})", lambda: model.add_edge(a, b, w)),
            (
                "UNWIND $pairs AS p INSERT (:v {id: p[0]})-[:e {w: $w}]->(:v {id: p[1]})",
                lambda: [model.add_edge(*pair, w) for pair in pairs],
            ),
            (
                "INSERT (:v {id: $key, name: 'x'})-[:e {w: $w}]->(:v {id: $b})",
                lambda: [model.add_vertex(key, "x"), model.add_edge(key, b, w)],
            ),
            ("UNWIND $pairs AS p MATCH (x:v {id: p[0]}), (y:v {id: p[1]}) MERGE (x)-[:e {w: $w}]->(y)", merge_edges),
            ("MATCH (x:v) WHERE x.id % 5 = $w SET x.name = $name, x.tags = $tags", set_vertices),
            ("MATCH (x:v)-[:e]->() SET x.n = coalesce(x.n, 0) + 1", count_edges),
            (
                "MATCH ()-[r:e]->() WHERE r.w <= $w SET r.w = (r.w + 1) % 5, r.note = $name",
                lambda: set_edges(lambda edge: edge[2] <= w),
            ),
            (
                "MATCH ({id: $a})<-[r:e]-() SET r += {w: (r.w + 1) % 5, note: $name}",
                lambda: set_edges(lambda edge: edge[1] == a),
            ),
            ("MATCH ()-[r:e {w: $w}]-() DELETE r", lambda: delete_edges(lambda edge: edge[2] == w)),
            ("MATCH ({id: $a})-[r:e]->() DELETE r", lambda: delete_edges(lambda edge: edge[0] == a)),
            ("MATCH (x:v {id: $a}) DELETE x", lambda: model.remove({a}, detach=False)),
            ("MATCH (x:v) WHERE x.id IN $keys DETACH DELETE x", lambda: model.remove(set(keys), detach=True)),
            ("UNWIND $keys AS k INSERT (x:v {id: k + 100}) SET x.n = 1 / (k - k)", divide),
            ("ALTER VERTEX v DROP extra" if model.extra else "ALTER VERTEX v ADD extra INT DEFAULT 7", alter),
        ]
    )
    return text, {"key": key, "w": w, "name": name, "a": a, "b": b, "keys": keys, "pairs": pairs, "tags": tags}, effect


def random_float_write(rng, model):
    known = list(model.vertices) or [0]
    key, a, b, w = rng.randrange(40), rng.choice(known), rng.choice(known), rng.randrange(3)
    f, bound, sign = rng.choice(FLOATS), rng.choice([0.3, 5.0, math.inf]), rng.choice(list(COMPARISONS))

    def passes(number):
        return number is not None and COMPARISONS[sign](number, bound)

    def set_vertices():
        for each in (each for own, each in model.vertices.items() if own % 3 == w):
            each["f"] = storable(f)

    def set_edges():
        for edge in (edge for edge in model.edges if edge[2] % 3 == w):
            edge[5] = storable(f)

    def delete_edges():
        model.edges = [edge for edge in model.edges if not passes(edge[5])]

    text, effect = rng.choice(
        [
            ("INSERT (:v {id: $key, f: $f})", lambda: model.add_vertex(key, f=f)),
            ("INSERT (:v {id: $a})-[:e {w: $w, f: $f}]->(:v {id: $b})", lambda: model.add_edge(a, b, w, f)),
            ("MATCH (x:v) WHERE x.id % 3 = $w SET x.f = $f", set_vertices),
            ("MATCH ()-[r:e]->() WHERE r.w % 3 = $w SET r.f = $f", set_edges),
            (f"MATCH ()-[r:e]->() WHERE r.f {sign} $bound DELETE r", delete_edges),
            (
                f"MATCH (x:v) WHERE x.f {sign} $bound DETACH DELETE x",
                lambda: model.remove({own for own, each in model.vertices.items() if passes(each["f"])}, detach=True),
            ),
        ]
    )
    return text, {"key": key, "a": a, "b": b, "w": w, "f": f, "bound": bound}, effect


def update_at_length(rng, model, session):
    """Outside a transaction, through several checkpoints."""
    for number in range(25 if model.vertices else 0):
        key, f = rng.choice(list(model.vertices)), rng.choice([each for each in FLOATS if each == each])
        session.execute("MATCH (x:v {id: $key}) SET x.n = $n, x.f = $f", {"key": key, "n": number, "f": f})
        model.vertices[key].update(n=number, f=f)


def fork(session, path):
    """The child tries to write, and lets go of all it has."""
    if child := os.fork():
        assert os.waitpid(child, 0)[1] == 0
        return
    status = 1
    try:
        signal.alarm(60)
        with pytest.raises(gql.UnsupportedError, match="spawn"):
            session.execute("MATCH (x) DETACH DELETE x")
        with pytest.raises(gql.StorageError, match="in use by another process"):
            connect(path)
        session.close()
        vars(session).clear()
        gc.collect()
        status = 0
    finally:
        os._exit(status)


def random_schema_change(rng, model):
    """Or a write to the types that come and go."""
    key, source = rng.randrange(1000), rng.choice(list(model.vertices) or [0])

    def becomes(**state):
        return lambda: vars(model).update(state)

    def alter_edges():
        model.has_mark = not model.has_mark
        for edge in model.edges:
            edge[4] = "m" if model.has_mark else None

    def add_tag():
        if key in model.tags:
            raise Refused
        model.tags.append(key)
        if model.links is not None and model.vertices:
            model.links.append((source, key, key + 1))

    choices = [
        ("ALTER EDGE e DROP mark" if model.has_mark else "ALTER EDGE e ADD mark STRING DEFAULT 'm'", alter_edges)
    ]
    if model.tags is None:
        choices += [("CREATE VERTEX tag(PRIMARY KEY id INT, about STRING)", becomes(tags=[]))] * 2
    elif model.links is None:
        choices += [("CREATE EDGE link(k INT, FROM v TO tag)", becomes(links=[], has_second_pair=False))] * 2
        choices += [("DROP VERTEX tag", becomes(tags=None))]
    else:
        choices += [("DROP EDGE link", becomes(links=None))]
        choices += [("ALTER EDGE link ADD FROM tag TO v", becomes(has_second_pair=True))] * (not model.has_second_pair)
    if model.tags is not None:
        link = "<-[:link {k: $key + 1}]-(:v {id: $source})" * (model.links is not None and bool(model.vertices))
        choices += [("INSERT (:tag {id: $key, about: 'a'})" + link, add_tag)] * 2
    text, effect = rng.choice(choices)
    return text, {"key": key, "source": source}, effect


def random_load(rng, model):
    known = [*model.vertices] * 20 + [99]
    keys = rng.sample(range(200, 400), 3)
    edges = [(rng.choice(known), rng.choice(known), rng.randrange(5), rng.choice(FLOATS)) for _ in range(5)]
    if rng.random() < 0.5:
        floats = rng.choices(FLOATS, k=3)
        rows = pa.table({"id": keys, "f": pa.array(floats, pa.float64())})
        return (
            "LOAD VERTEX v FROM $rows",
            {"rows": rows},
            lambda: list(map(model.add_vertex, keys, ["none"] * 3, floats)),
        )
    rows = pa.table(list(zip(*edges, strict=True)), names=["source", "target", "w", "f"])
    return "LOAD EDGE e FROM $rows", {"rows": rows}, lambda: [model.add_edge(*edge) for edge in edges]


def is_beyond_kuzu(error):
    return ENGINE == "kuzu" and "commit the new edges first" in error.message


def exactly(rows):
    """The last column is a float, and NaN equals nothing."""
    return [(*row[:-1], repr(row[-1])) for row in rows]


def compare(session, model, history):
    extra = "x.extra" if model.extra else "NULL"
    found = sorted(session.execute(f"MATCH (x:v) RETURN x.id, x.name, x.n, x.tags, {extra}, x.f"))
    assert exactly(found) == exactly((key, *each.values()) for key, each in sorted(model.vertices.items())), history
    edges = Counter(exactly(model.edges))
    returned = f"RETURN x.id, y.id, r.w, r.note, {'r.mark' if model.has_mark else 'NULL'}, r.f"
    assert Counter(exactly(session.execute(f"MATCH (x)-[r:e]->(y) {returned}"))) == edges, history
    assert session.execute("MATCH ()-[r]->() RETURN count(*)").scalar() == len(model.edges) + len(model.links or ()), (
        history
    )
    assert session.execute("MATCH (x) RETURN count(*)").scalar() == len(model.vertices) + len(model.tags or ()), history
    if model.tags is not None:
        assert sorted(session.execute("MATCH (t:tag {about: 'a'}) RETURN t.id")) == sorted(zip(model.tags)), history
    if model.links is not None:
        assert sorted(session.execute("MATCH (x)-[r:link]->(t) RETURN x.id, t.id, r.k")) == sorted(model.links), history
    for key in list(model.vertices)[:2]:  # the engine keeps a second copy of each edge, for following it backward
        found = session.execute("MATCH (x:v)-[r]->(y:v {id: $key}) " + returned, {"key": key})
        assert Counter(exactly(found)) == {edge: count for edge, count in edges.items() if edge[1] == key}, history


@pytest.mark.parametrize("seed", seeds(4))
def test_random_writes(seed, tmp_path, monkeypatch):
    rng, model, committed, history = random.Random(seed), Model(), None, []
    monkeypatch.setattr(Resources, "room_for_updates", lambda *_: 1 << 20)
    session = connect(tmp_path)
    session.execute(SCHEMA)
    for _ in range(80):
        roll = rng.random()
        if roll < 0.06:
            history.append("reopen")
            session.close()
            session, model, committed = connect(tmp_path), committed or model, None
        elif roll < 0.25:
            history.append("BEGIN" if committed is None else rng.choice(["COMMIT", "ROLLBACK"]))
            session.execute(history[-1])
            model = committed if history[-1] == "ROLLBACK" else model
            committed = copy.deepcopy(model) if history[-1] == "BEGIN" else None
        elif roll < 0.28 and hasattr(os, "fork"):
            history.append("fork")
            fork(session, tmp_path)
        elif roll < 0.30:
            history.append("updates")
            update_at_length(rng, model, session)
        else:
            before = copy.deepcopy(model)
            monkeypatch.setattr(bulk_copy, "_FEW_ROWS", rng.choice([-(10**9), 4000]))
            kinds = [random_write, random_float_write, random_schema_change, random_load]
            kind = rng.choices(kinds, [14, 6, 5, 0 if committed else 3])[0]
            text, parameters, effect = kind(rng, model)
            history.append((text, {name: value for name, value in parameters.items() if f"${name}" in text}))
            try:
                session.execute(text, parameters)
            except (gql.ConstraintError, gql.EvaluationError, gql.FileError, gql.UnsupportedError) as error:
                if not (committed and is_beyond_kuzu(error)):
                    with pytest.raises(Refused):
                        effect()
                if committed:
                    session.execute("ROLLBACK")
                model, committed = committed or before, None
            else:
                effect()
        try:
            compare(session, model, history)
        except gql.UnsupportedError as error:
            assert committed and is_beyond_kuzu(error)
            session.execute("ROLLBACK")
            model, committed = committed, None
        if committed:
            with connect(tmp_path) as other:
                compare(other, committed, history)
    session.close()
