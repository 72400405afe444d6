"""Small graphs as plain lists, and a way to run a procedure on one without a database."""

import random
from dataclasses import dataclass, field, replace

import networkx as nx
import numpy as np
import pyarrow as pa

from gql.graph import csr
from gql.graph.control import Control
from gql.graph.names import VertexNames
from gql.graph.subgraph import Subgraph
from gql.procedures.binding import WEIGHT_KINDS, Argument, bind
from gql.procedures.parameters import Kind
from gql.procedures.registry import find_built_in

# Pass this where a query would pass e.weight.
WEIGHT = Argument(varies=True)


def values(function):
    """An expression, as a function of a vertex's name or of an edge's (source, target, weight, type)."""
    return Argument(varies=True, expression=function)


@dataclass
class Sample:
    vertices: list  # names, in vertex order
    edges: list  # (source name, target name, weight, type)
    directed: bool = True

    def undirected(self):
        return replace(self, directed=False)

    def multigraph(self, weighted=False):
        graph = nx.MultiDiGraph() if self.directed else nx.MultiGraph()
        graph.add_nodes_from(self.vertices)
        graph.add_edges_from((a, b, {"weight": w if weighted else 1, "type": t}) for a, b, w, t in self.edges)
        return graph

    def simple(self, weighted=False):
        """Without loops; the lightest of parallel edges stands for them."""
        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(self.vertices)
        heaviest_first = sorted(self.edges, key=lambda edge: edge[2:], reverse=True)
        graph.add_edges_from(
            (a, b, {"weight": w if weighted else 1, "type": t}) for a, b, w, t in heaviest_first if a != b
        )
        return graph

    def subgraph(self, weighted=False):
        keys = {}
        for name in self.vertices:
            type_name, key = name.split(":", 1)
            keys.setdefault(type_name, []).append(int(key) if key.isdigit() else key)
        number = {name: place for place, name in enumerate(self.vertices)}
        types = sorted({edge[3] for edge in self.edges}) or ["e"]
        rows = csr.by_target(
            len(number),
            np.array([number[edge[0]] for edge in self.edges], np.uint32),
            np.array([number[edge[1]] for edge in self.edges], np.uint32),
            np.array([edge[2] for edge in self.edges], np.float64) if weighted else None,
            np.array([types.index(edge[3]) for edge in self.edges], np.uint16) if len(types) > 1 else None,
        )
        names = VertexNames({type_name: pa.array(each) for type_name, each in keys.items()})
        return Subgraph(names, rows, directed=self.directed, edge_types=types)


def sample(edges, count=None, directed=True):
    """From (source, target[, weight]) on the vertices v:0, v:1 …"""
    edges = [(*edge, 1.0)[:3] for edge in edges]
    count = max((max(a, b) + 1 for a, b, _ in edges), default=0) if count is None else count
    return Sample([f"v:{i}" for i in range(count)], [(f"v:{a}", f"v:{b}", w, "e") for a, b, w in edges], directed)


def random_sample(seed, size=14, density=2.2, lightest=1):
    """Two types of vertex and of edge, loops, parallel edges, an isolated vertex and several components.

    Odd seeds are undirected. Weights are multiples of 1/4, from `lightest` quarters, so that sums are exact and tie.
    """
    rng = random.Random(seed)
    count = rng.randint(size // 2 + 3, size + 3)
    split = rng.randint(1, count - 1)
    vertices = [f"a:{3 * i}" for i in range(split)] + [f"b:k{i:04}" for i in range(split, count)]
    _, *linked = rng.sample(vertices, count)
    cut = rng.randint(2, max(2, count // 3))
    pairs = [
        (rng.choice(part), rng.choice(part))
        for part in (linked[:cut], linked[cut:])
        for _ in range(int(density * len(part)))
    ]
    pairs += [*rng.sample(pairs, 2), (linked[-1], linked[-1])]
    rng.shuffle(pairs)
    return Sample(vertices, [(a, b, rng.randint(lightest, 12) / 4, rng.choice("ef")) for a, b in pairs], seed % 2 == 0)


@dataclass
class Outcome:
    table: pa.Table
    notes: list = field(default_factory=list)
    warnings: list = field(default_factory=list)

    @property
    def rows(self):
        return list(zip(*(column.to_pylist() for column in self.table.columns), strict=True))

    def by_id(self, column="result"):
        return dict(zip(self.table["id"].to_pylist(), self.table[column].to_pylist(), strict=True))

    def scalar(self):
        ((value,),) = self.rows
        return value


def run(name, graph, *positional, control=None, **named):
    """Bind the arguments as a CALL does, and run the procedure on a `Sample`."""
    procedure = find_built_in(name) if isinstance(name, str) else name

    def written(value):
        return value if isinstance(value, Argument) else Argument(value)

    binding = bind(procedure, list(map(written, positional)), {key: written(value) for key, value in named.items()})
    control = control or Control()
    control.threads = binding.run_options.get("threads", control.threads)
    with control.active():
        weighted = any(parameter.kind in WEIGHT_KINDS for parameter in binding.expressions)
        subgraph = graph.subgraph(weighted or binding.weight_property is not None)
        for parameter, argument in binding.expressions.items():
            if parameter.kind is Kind.VERTEX_VALUES:
                binding.values[parameter.name] = pa.array(map(argument.expression, graph.vertices))
            elif parameter.kind is Kind.EDGE_VALUES:
                place = graph.vertices.index
                in_order = sorted(graph.edges, key=lambda edge: (place(edge[0]), place(edge[1]), edge[3]))
                binding.values[parameter.name] = pa.array([argument.expression(*edge) for edge in in_order])
        binding.find_vertices(subgraph.vertices, lambda _: False)
        return Outcome(procedure.run(subgraph, binding.values), control.notes, control.warnings)
