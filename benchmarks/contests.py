"""Each algorithm, how every peer computes it, and how the answers are compared."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import igraph
import networkit as nk
import numpy as np
import pyarrow as pa
import rustworkx as rx
from graphs import EdgeList
from scipy import sparse
from scipy.sparse import csgraph

ROUNDS = 20


def build(library: str, edges: EdgeList, *, directed: bool, weighted: bool) -> Any:
    count, sources, targets = edges.vertex_count, edges.sources, edges.targets
    weights = edges.weights if weighted else np.ones(len(sources))
    if library == "SciPy":
        matrix = sparse.csr_array((weights, (sources.astype(np.int32), targets.astype(np.int32))), shape=(count, count))
        return matrix if directed else (matrix + matrix.T).tocsr()
    if library == "NetworKit":
        ends = sources.astype(np.uint64), targets.astype(np.uint64)
        return nk.GraphFromCoo((weights, ends), n=count, weighted=weighted, directed=directed)
    if library == "igraph":
        attributes = {"weight": weights.tolist()} if weighted else {}
        return igraph.Graph(count, np.column_stack([sources, targets]), directed=directed, edge_attrs=attributes)
    graph = rx.PyDiGraph() if directed else rx.PyGraph()
    graph.add_nodes_from(range(count))
    graph.extend_from_weighted_edge_list(list(zip(sources.tolist(), targets.tolist(), weights.tolist(), strict=True)))
    return graph


@dataclass(frozen=True)
class Peer:
    run: Callable[[Any, int], Any]  # timed; takes the library's graph and the source vertex
    read: Callable[[Any], Any] = np.asarray  # not timed
    agrees: Callable[[Any, Any, EdgeList], bool] | None = None  # if the contest's own test does not fit


def close(ours: Any, theirs: Any, _: EdgeList) -> bool:
    return np.allclose(ours, theirs, rtol=1e-6, atol=1e-12)


def _result(table: pa.Table) -> Any:
    return table["result"].to_numpy()


@dataclass(frozen=True)
class Contest:
    procedure: str
    target: float
    peers: dict[str, Peer]
    arguments: dict[str, Any] = field(default_factory=dict)
    kuzu: tuple[str, str, Callable[[Any, Any, EdgeList], bool]] | None = None  # its call, its column, its test
    read: Callable[[pa.Table], Any] = _result
    agrees: Callable[[Any, Any, EdgeList], bool] = close
    directed: bool = True
    weighted: bool = False
    has_source: bool = False
    quadratic: bool = False
    target_on_grid: float | None = None


def _ran(algorithm: Any) -> Any:
    algorithm.run()
    return algorithm


def _scores(algorithm: Any) -> np.ndarray:
    return np.array(algorithm.scores())


def _by_vertex(mapping: Any) -> np.ndarray:
    return np.array([value for _, value in sorted(mapping.items())])


def _labels_of(parts: list) -> np.ndarray:
    labels = np.zeros(sum(map(len, parts)), np.int64)
    for label, part in enumerate(parts):
        labels[list(part)] = label
    return labels


def _partition(algorithm: Any) -> np.ndarray:
    return np.array(algorithm.getPartition().getVector())


def _membership(clustering: Any) -> np.ndarray:
    return np.array(clustering.membership)


def _labels(table: pa.Table) -> np.ndarray:
    return table["result"].combine_chunks().indices.to_numpy().astype(np.int64)


def same_partition(ours: np.ndarray, theirs: np.ndarray, _: EdgeList) -> bool:
    return (
        len(set(zip(ours.tolist(), theirs.tolist(), strict=True)))
        == len(set(ours.tolist()))
        == len(set(theirs.tolist()))
    )


def modular_enough(ours: np.ndarray, theirs: np.ndarray, edges: EdgeList) -> bool:
    def modularity(labels: np.ndarray) -> float:
        labels = np.unique(labels, return_inverse=True)[1]
        ends = labels[edges.sources], labels[edges.targets]
        return np.mean(ends[0] == ends[1]) - np.sum((np.bincount(np.concatenate(ends)) / (2 * len(ends[0]))) ** 2)

    return modularity(ours) >= 0.99 * modularity(theirs)


def near_the_limit(ours: np.ndarray, theirs: np.ndarray, _: EdgeList) -> bool:
    """For a peer that runs to convergence, or drops the rank of sinks: each round shrinks the error by the damping."""
    return np.abs(ours - theirs / theirs.sum()).sum() <= 4 * 0.85 ** (ROUNDS - 1)


def _reached(distances: Any) -> np.ndarray:
    distances = np.asarray(distances, np.float64)
    return np.where((distances >= 0) & (distances < 1e15), distances, -1)


def _distances_in(mapping: Any, count: int, source: int) -> np.ndarray:
    distances = np.full(count, -1.0)
    distances[[*mapping.keys(), source]] = [*mapping.values(), 0]
    return distances


def _depths(parents: np.ndarray, source: int) -> np.ndarray:
    """In the tree of a breadth-first search."""
    children = np.flatnonzero((parents >= 0) & (np.arange(len(parents)) != source))
    tree = sparse.csr_array((np.ones(len(children)), (parents[children], children)), shape=(len(parents),) * 2)
    return _reached(csgraph.dijkstra(tree, indices=source))


def _layer_numbers(found: tuple[list, int]) -> np.ndarray:
    hops = np.full(found[1], -1.0)
    for number, layer in enumerate(found[0]):
        hops[layer] = number
    return hops


def scipy_pagerank(matrix: Any, source: int | None) -> np.ndarray:
    count, degrees, backward = matrix.shape[0], np.diff(matrix.indptr), matrix.T
    restart = np.full(count, 1 / count) if source is None else (np.arange(count) == source) * 1.0
    passed, sinks, ranks = 0.85 / np.maximum(degrees, 1), np.flatnonzero(degrees == 0), restart
    for _ in range(ROUNDS):
        ranks = backward @ (ranks * passed) + (0.15 + 0.85 * ranks[sinks].sum()) * restart
    return ranks


def networkit_pagerank(graph: Any, _: int) -> Any:
    algorithm = nk.centrality.PageRank(graph, 0.85, 0, False, nk.centrality.SinkHandling.DistributeSinks)
    algorithm.maxIterations = ROUNDS
    return _ran(algorithm)


def _scipy_hits(matrix: Any, _: int) -> np.ndarray:
    hubs, backward = np.full(matrix.shape[0], 1 / matrix.shape[0]), matrix.T
    for _ in range(ROUNDS):
        authorities = backward @ hubs
        hubs = matrix @ (authorities / authorities.max())
        hubs /= hubs.max()
    return hubs / hubs.sum()


def _scipy_jaccard(matrix: Any, _: int) -> np.ndarray:
    shared, degrees = sparse.triu(matrix @ matrix, 1, "coo"), np.diff(matrix.indptr)
    return shared.data / (degrees[shared.row] + degrees[shared.col] - shared.data)


def _networkit_clustering(graph: Any, _: int) -> Any:
    return _ran(nk.centrality.LocalClusteringCoefficient(graph, turbo=True))


def _as_coefficients(triangles: np.ndarray, theirs: np.ndarray, edges: EdgeList) -> bool:
    degrees = np.bincount(np.concatenate([edges.sources, edges.targets]), minlength=edges.vertex_count)
    return close(2 * triangles / np.maximum(degrees * (degrees - 1), 1), theirs, edges)


def _synchronous_labels(ours: np.ndarray, _: Any, edges: EdgeList) -> bool:
    """The peers update in a random order, so their labels cannot be compared. These are the definition's."""
    voters, labels = np.concatenate([edges.targets, edges.sources]), np.arange(edges.vertex_count)
    vertices = np.concatenate([edges.sources, edges.targets])
    for _ in range(10):
        pairs, votes = np.unique(vertices << 32 | labels[voters], return_counts=True)
        best = np.zeros(edges.vertex_count, np.int64)
        np.maximum.at(best, pairs >> 32, votes << 32 | (~pairs & 0xFFFFFFFF))
        labels = np.where(best > 0, ~best & 0xFFFFFFFF, labels)
    return same_partition(ours, labels, edges)


def _distance_matrix(table: pa.Table) -> np.ndarray:
    sources, targets = (table[name].combine_chunks().indices.to_numpy() for name in ("source", "target"))
    matrix = np.full((sources.max() + 1,) * 2, -1.0)
    matrix[sources, targets] = table["result"].to_numpy()
    return matrix


def _within_components(ours: np.ndarray, theirs: np.ndarray, edges: EdgeList) -> bool:
    """igraph leaves out Wasserman and Faust's factor."""
    labels = csgraph.connected_components(build("SciPy", edges, directed=False, weighted=False))[1]
    return close(ours, np.nan_to_num(theirs) * (np.bincount(labels)[labels] - 1) / (len(ours) - 1), edges)


_CLUSTERING = {
    "NetworKit": Peer(_networkit_clustering, _scores),
    "igraph": Peer(lambda g, _: g.transitivity_local_undirected(mode="zero")),
}
_CORES = {
    "NetworKit": Peer(lambda g, _: _ran(nk.centrality.CoreDecomposition(g)), _scores),
    "igraph": Peer(lambda g, _: g.coreness()),
    "rustworkx": Peer(lambda g, _: rx.core_number(g), _by_vertex),
}


def _in_core(ours: np.ndarray, cores: np.ndarray, _: EdgeList) -> bool:
    return np.array_equal(ours, cores >= 2)


CONTESTS = [
    Contest(
        "pagerank",
        1.5,
        {
            "SciPy": Peer(lambda g, _: scipy_pagerank(g, None)),
            "NetworKit": Peer(networkit_pagerank, _scores),
            "igraph": Peer(lambda g, _: g.pagerank(), agrees=near_the_limit),
            "rustworkx": Peer(lambda g, _: rx.pagerank(g, tol=0.05 / len(g)), _by_vertex, near_the_limit),
        },
        {"max_round": ROUNDS, "tolerance": 0.0},
        (f"page_rank({{}}, maxIterations := {ROUNDS}, tolerance := 0.0)", "rank", near_the_limit),
    ),
    Contest(
        "personalized_pagerank",
        2,
        {
            "SciPy": Peer(scipy_pagerank),
            "igraph": Peer(lambda g, source: g.personalized_pagerank(reset_vertices=source), agrees=near_the_limit),
        },
        {"max_round": ROUNDS},
        has_source=True,
    ),
    Contest(
        "hits",
        1.5,
        {"SciPy": Peer(_scipy_hits)},
        {"max_round": ROUNDS, "tolerance": 0.0},
        read=lambda table: table["hub"].to_numpy(),
    ),
    Contest(
        "wcc",
        5,
        {
            "SciPy": Peer(lambda g, _: csgraph.connected_components(g, connection="weak")[1]),
            "NetworKit": Peer(lambda g, _: _ran(nk.components.WeaklyConnectedComponents(g)), _partition),
            "igraph": Peer(lambda g, _: g.connected_components("weak"), _membership),
            "rustworkx": Peer(lambda g, _: rx.weakly_connected_components(g), _labels_of),
        },
        kuzu=("weakly_connected_components({}, maxIterations := 100000)", "group_id", same_partition),
        agrees=same_partition,
    ),
    Contest("triangles", 5, _CLUSTERING, agrees=_as_coefficients, directed=False),
    Contest("clustering", 5, _CLUSTERING, directed=False),
    Contest(
        "bfs",
        2,
        {
            "SciPy": Peer(lambda g, s: (csgraph.breadth_first_order(g, s)[1], s), lambda found: _depths(*found)),
            "NetworKit": Peer(lambda g, s: _ran(nk.distance.BFS(g, s, False)), lambda a: _reached(a.getDistances())),
            "igraph": Peer(lambda g, s: g.distances(s)[0], _reached),
            "rustworkx": Peer(lambda g, s: (rx.bfs_layers(g, [s]), len(g)), _layer_numbers),
        },
        read=lambda table: _reached(_result(table)),
        has_source=True,
        target_on_grid=1,
    ),
    Contest(
        "sssp",
        1.5,
        {
            "SciPy": Peer(lambda g, s: csgraph.dijkstra(g, indices=s), _reached),
            "NetworKit": Peer(
                lambda g, s: _ran(nk.distance.Dijkstra(g, s, False)), lambda a: _reached(a.getDistances())
            ),
            "igraph": Peer(lambda g, s: g.distances(s, weights="weight")[0], _reached),
            "rustworkx": Peer(
                lambda g, s: (rx.dijkstra_shortest_path_lengths(g, s, float), len(g), s),
                lambda found: _distances_in(*found),
            ),
        },
        read=lambda table: _reached(_result(table)),
        weighted=True,
        has_source=True,
    ),
    Contest(
        "scc",
        1.2,
        {
            "SciPy": Peer(lambda g, _: csgraph.connected_components(g, connection="strong")[1]),
            "NetworKit": Peer(lambda g, _: _ran(nk.components.StronglyConnectedComponents(g)), _partition),
            "igraph": Peer(lambda g, _: g.connected_components("strong"), _membership),
            "rustworkx": Peer(lambda g, _: rx.strongly_connected_components(g), _labels_of),
        },
        kuzu=("strongly_connected_components_kosaraju({})", "group_id", same_partition),
        agrees=same_partition,
    ),
    Contest(
        "k_core",
        1.2,
        _CORES,
        {"k": 2},
        ("k_core_decomposition({})", "k_degree", _in_core),
        agrees=_in_core,
        directed=False,
    ),
    Contest("core_number", 2, _CORES, kuzu=("k_core_decomposition({})", "k_degree", close), directed=False),
    Contest(
        "louvain",
        2,
        {
            "NetworKit": Peer(lambda g, _: _ran(nk.community.PLM(g)), _partition),
            "igraph": Peer(lambda g, _: g.community_multilevel(), _membership),
        },
        kuzu=("louvain({})", "louvain_id", modular_enough),
        read=_labels,
        agrees=modular_enough,
        directed=False,
    ),
    Contest(
        "leiden",
        2,
        {
            "NetworKit": Peer(lambda g, _: _ran(nk.community.ParallelLeiden(g)), _partition),
            "igraph": Peer(lambda g, _: g.community_leiden("modularity"), _membership),
        },
        read=_labels,
        agrees=modular_enough,
        directed=False,
    ),
    Contest(
        "lpa",
        2,
        {
            "NetworKit": Peer(lambda g, _: _ran(nk.community.PLP(g, updateThreshold=0, maxIterations=10)), _partition),
            "igraph": Peer(lambda g, _: g.community_label_propagation(), _membership),
        },
        read=_labels,
        agrees=_synchronous_labels,
        directed=False,
    ),
    Contest(
        "betweenness_centrality",
        2,
        {
            "NetworKit": Peer(lambda g, _: _ran(nk.centrality.Betweenness(g)), lambda a: _scores(a) / 2),
            "igraph": Peer(lambda g, _: g.betweenness()),
            "rustworkx": Peer(lambda g, _: rx.betweenness_centrality(g, normalized=False), _by_vertex),
        },
        {"normalized": False},
        directed=False,
        quadratic=True,
    ),
    Contest(
        "closeness_centrality",
        5,
        {
            "NetworKit": Peer(
                lambda g, _: _ran(nk.centrality.Closeness(g, True, nk.centrality.ClosenessVariant.GENERALIZED)), _scores
            ),
            "igraph": Peer(lambda g, _: g.closeness(), agrees=_within_components),
            "rustworkx": Peer(lambda g, _: rx.closeness_centrality(g), _by_vertex),
        },
        directed=False,
        quadratic=True,
    ),
    Contest(
        "sssp_all_pairs_length",
        5,
        {
            "SciPy": Peer(lambda g, _: csgraph.shortest_path(g, unweighted=True), _reached),
            "NetworKit": Peer(lambda g, _: _ran(nk.distance.APSP(g)), lambda a: _reached(a.getDistances(asarray=True))),
            "igraph": Peer(lambda g, _: g.distances(), _reached),
            "rustworkx": Peer(lambda g, _: rx.distance_matrix(g, null_value=-1.0), _reached),
        },
        read=_distance_matrix,
        directed=False,
        quadratic=True,
    ),
    Contest(
        "jaccard_index",
        2,
        {"SciPy": Peer(_scipy_jaccard, np.sort)},
        read=lambda table: np.sort(_result(table)),
        directed=False,
        quadratic=True,
    ),
]
