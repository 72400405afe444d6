"""Random small multigraphs and patterns, and a brute-force matcher that follows openCypher's definition."""

import operator
from dataclasses import dataclass, field, replace

SCHEMA = """
CREATE VERTEX a(PRIMARY KEY id INT, x INT, t STRING);
CREATE VERTEX b(PRIMARY KEY id STRING, x DOUBLE);
CREATE EDGE r(uid INT, w INT, FROM a TO a, FROM a TO b, FROM b TO a);
CREATE EDGE s(uid INT, w DOUBLE, FROM a TO a, FROM b TO b);
"""
ENDS = {"r": ["aa", "ab", "ba"], "s": ["aa", "bb"]}
COMPARE = {"=": operator.eq, "<>": operator.ne, "<": operator.lt, ">=": operator.ge}


@dataclass(frozen=True)
class Vertex:
    type: str
    id: object
    x: object

    @property
    def name(self):
        return f"{self.type}:{self.id}"

    @property
    def written(self):
        return f"(:{self.type} {{id: {self.id!r}}})"


@dataclass(frozen=True)
class Edge:
    uid: int
    type: str
    source: Vertex
    target: Vertex
    w: object

    @property
    def written(self):
        return f"{self.source.written}{self._arrow}{self.target.written}"

    @property
    def created(self):
        """A statement that an open graph takes too."""
        return f"MATCH (s{self.source.written[1:]}, (t{self.target.written[1:]} CREATE (s){self._arrow}(t)"

    @property
    def _arrow(self):
        return f"-[:{self.type} {{uid: {self.uid}, w: {literal(self.w)}}}]->"


@dataclass
class Graph:
    vertices: list
    edges: list


def literal(value):
    return "NULL" if value is None else repr(value)


def stored_graph(rng, session, edge_count=11, is_open=False):
    """Also makes and deletes some more, so that the tables have gaps."""
    vertices = [Vertex("a", key, rng.choice([None, 0, 1, 2])) for key in rng.sample(range(300), 6)]
    vertices += [Vertex("b", key, rng.choice([None, 1.0, 1.5])) for key in rng.sample(["p", "q", "7", "é", "Z"], 3)]
    edges = [_random_edge(rng, vertices, uid) for uid in range(edge_count + 4)]
    session.execute("CREATE INDEX FOR (n:a) ON (n.x)" if is_open else SCHEMA)
    session.execute("INSERT " + ", ".join(f"(:{v.type} {{id: {v.id!r}, x: {literal(v.x)}}})" for v in vertices))
    if is_open:
        session.execute("; ".join(edge.created for edge in edges))
        # Now a label and a property each differ within a table.
        session.execute("MATCH (n:a) WITH n LIMIT 2 SET n:b REMOVE n:b SET n.x = toFloat(n.x)")
    else:
        session.execute("INSERT " + ", ".join(edge.written for edge in edges))
    gone = vertices.pop(0)
    session.execute(f"MATCH (n:a {{id: {gone.id}}}) DETACH DELETE n; MATCH ()-[e]->() WHERE e.uid < 2 DELETE e")
    return Graph(vertices, [edge for edge in edges[2:] if gone not in (edge.source, edge.target)])


def random_write(rng, session, graph):
    """One small statement. Returns the graph after it."""
    vertex, edge = rng.choice(graph.vertices), rng.choice(graph.edges)
    vertices, edges, roll = list(graph.vertices), list(graph.edges), rng.randrange(7)
    if roll == 0 and sum(each.type == vertex.type for each in vertices) > 2 and len(edges) > 8:
        session.execute(f"MATCH (n{vertex.written[1:]} DETACH DELETE n")
        vertices.remove(vertex)
        edges = [each for each in edges if vertex not in (each.source, each.target)]
    elif roll == 1 and len(edges) > 8:
        session.execute(f"MATCH ()-[e {{uid: {edge.uid}}}]->() DELETE e")
        edges.remove(edge)
    elif roll == 2:
        changed = {vertex: replace(vertex, x=rng.choice([None, 0, 1, 2]))}
        session.execute(f"MATCH (n{vertex.written[1:]} SET n.x = {literal(changed[vertex].x)}")
        vertices = [changed.get(each, each) for each in vertices]
        edges = [
            replace(e, source=changed.get(e.source, e.source), target=changed.get(e.target, e.target)) for e in edges
        ]
    elif roll == 3:
        edges[edges.index(edge)] = edge = replace(edge, w=rng.choice([None, 1, 2, 3]))
        session.execute(f"MATCH ()-[e {{uid: {edge.uid}}}]->() SET e.w = {literal(edge.w)}")
    elif roll == 4:
        vertices.append(
            vertex := Vertex("a", min({*range(400)} - {each.id for each in vertices}), rng.choice([None, 1]))
        )
        session.execute(f"INSERT (:a {{id: {vertex.id}, x: {literal(vertex.x)}}})")
    else:
        edges.append(edge := _random_edge(rng, vertices, max(each.uid for each in edges) + 1))
        session.execute(edge.created)
    return Graph(vertices, edges)


def _random_edge(rng, vertices, uid):
    kind = rng.choice("rs")
    source, target = (rng.choice([v for v in vertices if v.type == end]) for end in rng.choice(ENDS[kind]))
    return Edge(uid, kind, source, target, rng.choice([None, 1, 2, 3]))


@dataclass(frozen=True)
class Link:
    name: str
    left: str
    right: str
    direction: str
    types: str
    hops: tuple | None


@dataclass
class Match:
    labels: dict  # variable → the types allowed, or ""
    links: list
    conditions: list = field(default_factory=list)  # (text, function of a row)
    optional: bool = False

    @property
    def pattern(self):
        def vertex(name):
            return f"({name}{':' + '|'.join(self.labels[name]) if self.labels[name] else ''})"

        def link(each):
            length = "" if each.hops is None else f"*{each.hops[0]}..{each.hops[1]}"
            inside = f"[{each.name}{':' + '|'.join(each.types) if each.types else ''}{length}]"
            arrow = {"->": f"-{inside}->", "<-": f"<-{inside}-", "-": f"-{inside}-"}[each.direction]
            return vertex(each.left) + arrow + vertex(each.right)

        linked = {end for each in self.links for end in (each.left, each.right)}
        parts = [*map(link, self.links), *(vertex(name) for name in self.labels if name not in linked)]
        where = " AND ".join(text for text, _ in self.conditions)
        return ", ".join(parts) + (f" WHERE {where}" if where else "")

    def __str__(self):
        return f"{'OPTIONAL ' * self.optional}MATCH {self.pattern}"

    def rows(self, graph, incoming):
        result = []
        for row in incoming:
            found = [each for each in self._extend(graph, row, self.links, ()) if self._passes(each)]
            nulls = dict.fromkeys([*self.labels, *(link.name for link in self.links)])
            result += found or ([nulls | row] if self.optional else [])
        return result

    def _passes(self, row):
        return all(test(row) is True for _, test in self.conditions)

    def _choices(self, graph, row, name):
        options = [row[name]] if name in row else graph.vertices
        return [v for v in options if v is not None and v.type in (self.labels[name] or "ab")]

    def _extend(self, graph, row, links, used):
        if not links:
            rows = [row]
            for name in self.labels:
                rows = [each | {name: vertex} for each in rows for vertex in self._choices(graph, each, name)]
            yield from rows
            return
        link = links[0]
        least, most = link.hops or (1, 1)
        for start in self._choices(graph, row, link.left):
            begun = row | {link.left: start}
            for end, trail in trails(graph, start, link, most, used):
                if len(trail) >= least and end in self._choices(graph, begun, link.right):
                    longer = begun | {link.right: end, link.name: trail if link.hops else trail[0]}
                    yield from self._extend(graph, longer, links[1:], used + trail)


def trails(graph, vertex, link, most, used):
    yield vertex, ()
    for edge in graph.edges if most else ():
        if edge not in used and edge.type in (link.types or "rs"):
            ahead = {edge.target} if edge.source == vertex and link.direction != "<-" else set()
            behind = {edge.source} if edge.target == vertex and link.direction != "->" else set()
            for step in ahead | behind:
                for end, rest in trails(graph, step, link, most - 1, (*used, edge)):
                    yield end, (edge, *rest)


def random_match(rng, graph, known=(), tag="", most_links=3, variable_length=0.25):
    """`known` are vertex variables of earlier clauses."""
    names = [rng.choice(known)] if known and rng.random() < 0.85 else [f"v{tag}0"]
    links = []
    for place in range(rng.choice(range(most_links + 1))):
        left = rng.choice(names) if rng.random() < 0.92 else f"u{tag}{place}"
        right = rng.choice([*names, *known]) if rng.random() < 0.25 else f"v{tag}{place + 1}"
        names += [name for name in dict.fromkeys((left, right)) if name not in names]
        hops = (
            rng.choice([(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (1, 4), (2, 4)])
            if rng.random() < variable_length
            else None
        )
        direction, types = rng.choice(["->", "->", "<-", "-"]), rng.choice(["", "r", "r", "s", "rs"])
        links.append(Link(f"e{tag}{place}", left, right, direction, types, hops))
    match = Match({name: rng.choice(["", "", "a", "a", "b", "ab"]) for name in names}, links)
    single = [link.name for link in links if not link.hops]
    match.conditions = [_condition(rng, graph, [*names, *known], single) for _ in range(rng.choice([0, 0, 1, 1, 2]))]
    return match


def value_of(element, name):
    return None if element is None else getattr(element, name)


def _compared(sign, left, right):
    return None if left is None or right is None else COMPARE[sign](left, right)


def _condition(rng, graph, vertices, edges):
    one, other, sign = rng.choice(vertices), rng.choice(vertices), rng.choice(list(COMPARE))
    number, chosen, some = rng.choice([0, 1, 1.0, 1.5, 2]), rng.choice(graph.vertices), rng.sample(graph.vertices, 4)
    options = [
        (f"{one}.x {sign} {number}", lambda row: _compared(sign, value_of(row[one], "x"), number)),
        (f"{one}.x + 0 {sign} {number}", lambda row: _compared(sign, value_of(row[one], "x"), number)),
        (f"{one}.x {sign} {other}.x", lambda row: _compared(sign, value_of(row[one], "x"), value_of(row[other], "x"))),
        (f"{one}.x IS NULL", lambda row: value_of(row[one], "x") is None),
        (f"{one} <> {other}", lambda row: _compared("<>", row[one], row[other])),
        (f"id({one}) <> id({other})", lambda row: _compared("<>", row[one], row[other])),
        (f"{one}.id <> {other}.id", lambda row: _compared("<>", row[one], row[other])),
        (f"{one}.id = {other}.id", lambda row: _compared("=", row[one], row[other])),
        (f"{one}.x = 1", lambda row: value_of(row[one], "x") == 1),
        (f"{one}.id = {chosen.id!r}", lambda row: row[one] == chosen),
        (f"id({one}) = {chosen.name!r}", lambda row: row[one] == chosen),
        (f"{one}.id IN {[each.id for each in some]}", lambda row: row[one] in some),
        (f"id({one}) IN {[each.name for each in some]}", lambda row: row[one] in some),
        (
            f"({one}:b OR {other}.x = 1)",
            lambda row: value_of(row[one], "type") == "b" or value_of(row[other], "x") == 1,
        ),
        (f"NOT ({one})-[:r]->()", lambda row: not any(e.type == "r" and e.source == row[one] for e in graph.edges)),
    ]
    if edges:
        edge = rng.choice(edges)
        options += [
            (f"{edge}.w {sign} {number}", lambda row: _compared(sign, row[edge].w, number)),
            (f"{edge}.w IS NOT NULL", lambda row: row[edge].w is not None),
            (f"{edge}.w {sign} {one}.x", lambda row: _compared(sign, row[edge].w, value_of(row[one], "x"))),
        ]
    return rng.choice(options)


def random_clauses(rng, graph, **options):
    """The text of one or two MATCH clauses, those clauses, and their rows."""
    matches = [random_match(rng, graph, **options)]
    if rng.random() < 0.5:
        matches.append(random_match(rng, graph, list(matches[0].labels), "m", most_links=2))
        matches[1].optional = rng.random() < 0.5
    rows = [{}]
    for match in matches:
        rows = match.rows(graph, rows)
    return " ".join(map(str, matches)), matches, rows
