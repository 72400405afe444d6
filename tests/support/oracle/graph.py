"""The interpreter's graph, as plain Python objects."""

from dataclasses import dataclass, field, replace


@dataclass(eq=False)
class Vertex:
    labels: set
    properties: dict
    name: str | None = None  # What id() gives. It is None for a new element whose name gql chooses.
    type: str | None = None  # Only a declared graph gives a vertex a type.


@dataclass(eq=False)
class Edge:
    type: str
    source: Vertex
    target: Vertex
    properties: dict
    name: str | None = None

    @property
    def labels(self):
        return {self.type}


@dataclass(frozen=True)
class Path:
    vertices: tuple
    edges: tuple = ()

    def __add__(self, rest):
        return Path(self.vertices + rest.vertices[1:], self.edges + rest.edges)


@dataclass
class Graph:
    is_open: bool
    vertices: list = field(default_factory=list)
    edges: list = field(default_factory=list)
    types: dict = field(default_factory=dict)  # The declared types, by name.
    rules: frozenset = frozenset()  # The constraints and indexes.

    @property
    def elements(self):
        return self.vertices + self.edges

    def copy(self):
        twins = {old: Vertex(set(old.labels), dict(old.properties), old.name, old.type) for old in self.vertices}
        edges = [
            Edge(old.type, twins[old.source], twins[old.target], dict(old.properties), old.name) for old in self.edges
        ]
        return replace(self, vertices=list(twins.values()), edges=edges, types=dict(self.types))

    def steps_from(self, vertex, direction):
        """Yields each edge that can be followed from the vertex, with its other end. A loop comes once."""
        for edge in self.edges:
            if edge.source is vertex and direction != "<-":
                yield edge, edge.target
            elif edge.target is vertex and direction != "->":
                yield edge, edge.source
