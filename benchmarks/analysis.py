"""Embeddings and nearest neighbours, against the libraries made for them, at the same quality."""

from collections.abc import Callable, Iterator
from importlib.metadata import version

import numba
import numpy as np
import pyarrow as pa
from graphs import EdgeList, once_each, only, planted
from measure import best_time, duration, failures, headline, once, table, verdict
from scipy.stats import rankdata
from stored import subgraph_maker

from gql.graph.control import Control
from gql.procedures.registry import find_built_in

_DIMENSIONS, _LENGTH, _WALKS, _WINDOW = 128, 80, 10, 10
_VECTORS, _K = 200_000, 10
# Recall is measured on so many queries. A peer's time for all is worked out from its time for these.
_QUERIES = 4000


def _ours(name: str, edges: EdgeList, threads: int, **arguments) -> tuple[float, pa.Table]:
    make = subgraph_maker(edges, directed=False, weighted=False)
    with Control(threads).active():
        return best_time(find_built_in(name).run, lambda: (make(), arguments))


def _link_quality(vectors: np.ndarray, hidden: EdgeList) -> float:
    """The chance that the ends of a hidden edge have a greater cosine than a random pair: the area under the ROC."""
    count, units = len(hidden.sources), vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    random = np.random.default_rng(1).integers(len(vectors), size=(2, count))
    ends, other_ends = np.append(hidden.sources, random[0]), np.append(hidden.targets, random[1])
    ranks = rankdata((units[ends] * units[other_ends]).sum(axis=1))
    return (ranks[:count].mean() - (count + 1) / 2) / count


def _skip_gram(walks: list[list[str]], count: int, threads: int) -> np.ndarray:
    from gensim.models import Word2Vec

    model = Word2Vec(walks, vector_size=_DIMENSIONS, window=_WINDOW, min_count=0, sg=1, workers=threads, epochs=1)
    return model.wv[list(map(str, range(count)))]


def _pecanpy_walks(edges: EdgeList, threads: int) -> tuple[float, list[list[str]]]:
    """In its quickest mode. It compiles on every call, so the time of a call that only compiles is taken off."""
    # Its annotations import names that NumPy 2 has dropped.
    dropped = {"bool8": "bool_", "object0": "object_", "int0": "intp", "uint0": "uintp", "float_": "float64"}
    dropped |= {"longfloat": "longdouble", "singlecomplex": "complex64", "void0": "void"}
    dropped |= dict.fromkeys(("complex_", "cfloat"), "complex128") | dict.fromkeys(("string_", "bytes0"), "bytes_")
    dropped |= dict.fromkeys(("clongfloat", "longcomplex"), "clongdouble") | dict.fromkeys(("unicode_", "str0"), "str_")
    vars(np).update({old: getattr(np, new) for old, new in dropped.items()})
    from pecanpy.pecanpy import FirstOrderUnweighted

    numba.set_num_threads(threads)
    matrix = np.zeros((edges.vertex_count,) * 2, np.float32)
    matrix[edges.sources, edges.targets] = matrix[edges.targets, edges.sources] = 1
    graph = FirstOrderUnweighted.from_mat(matrix, list(map(str, range(len(matrix)))), workers=threads, random_state=1)
    compiling = best_time(lambda: graph.simulate_walks(1, 1), least_runs=2)[0]
    seconds, walks = best_time(lambda: graph.simulate_walks(_WALKS, _LENGTH))
    return max(seconds - compiling, 0), walks


def _node2vec(threads: int) -> Iterator[list[str]]:
    whole = once_each(planted(2100, 30, 12, 0.2))
    is_hidden = np.random.default_rng(1).random(len(whole.sources)) < 0.1
    is_hidden[np.unique(whole.sources, return_index=True)[1]] = False  # so that nobody is left alone
    edges, hidden = only(whole, ~is_hidden), only(whole, is_hidden)
    _ours("node2vec", edges, threads, walks=1, length=1)
    seconds, found = _ours("node2vec", edges, threads)
    quality = _link_quality(found["result"].chunk(0).flatten().to_numpy().reshape(-1, _DIMENSIONS), hidden)
    walking, walks = _pecanpy_walks(edges, threads)
    training, vectors = best_time(lambda: _skip_gram(walks, edges.vertex_count, threads))
    theirs = _link_quality(vectors, hidden)
    if quality < 0.98 * theirs:
        failures.append(f"`node2vec` predicts links with an AUC of {quality:.3f}, against gensim's {theirs:.3f}.")
    # PecanPy trains with gensim, so gensim on ready walks is the faster of the two.
    for peer, own in (("gensim, given the walks", training), ("PecanPy", walking + training)):
        ours = ["`node2vec`", edges.name, duration(seconds), f"AUC {quality:.3f}"]
        yield [*ours, peer, duration(own), f"AUC {theirs:.3f}", *verdict(own / seconds, 1)]
    headline("`node2vec` on 2,100 vertices", "gensim, given the walks", training / seconds)


def _embeddings(count: int) -> np.ndarray:
    """Like learnt ones: overlapping clusters of unequal size in 24 dimensions, turned into 128, with noise."""
    rng = np.random.default_rng(1)
    homes = rng.choice(300, count, p=rng.dirichlet(np.ones(300)))
    latent = rng.normal(size=(300, 24))[homes] + rng.normal(size=(count, 24))
    vectors = latent @ rng.normal(size=(24, _DIMENSIONS)) + rng.normal(size=(count, _DIMENSIONS))
    return (vectors / np.linalg.norm(vectors, axis=1, keepdims=True)).astype(np.float32)


# Each builds an index, and returns a search that takes queries and an effort.
Searcher = Callable[[np.ndarray, int], np.ndarray]


def _faiss_cells(vectors: np.ndarray, threads: int) -> Searcher:
    import faiss

    index = faiss.index_factory(_DIMENSIONS, "IVF1024,Flat", faiss.METRIC_INNER_PRODUCT)
    index.cp.max_points_per_centroid = 64
    index.train(vectors)
    index.add(vectors)
    return lambda queries, effort: index.search(queries, _K + 1, params=faiss.SearchParametersIVF(nprobe=effort))[1]


def _faiss_graph(vectors: np.ndarray, threads: int) -> Searcher:
    import faiss

    index = faiss.index_factory(_DIMENSIONS, "HNSW16", faiss.METRIC_INNER_PRODUCT)
    index.add(vectors)
    return lambda queries, effort: index.search(queries, _K + 1, params=faiss.SearchParametersHNSW(efSearch=effort))[1]


def _usearch(vectors: np.ndarray, threads: int) -> Searcher:
    from usearch.index import Index

    index = Index(ndim=_DIMENSIONS, metric="ip", dtype="f32", expansion_add=64)
    index.add(np.arange(len(vectors)), vectors, threads=threads)

    def search(queries: np.ndarray, effort: int) -> np.ndarray:
        index.expansion_search = effort
        return index.search(queries, _K + 1, threads=threads).keys.astype(np.int64)

    return search


def _our_knn(vectors: np.ndarray, threads: int) -> tuple[float, np.ndarray]:
    nothing = np.empty(0, np.int64)
    lists = pa.FixedSizeListArray.from_arrays(vectors.astype(np.float64).ravel(), _DIMENSIONS)
    alone = EdgeList("", len(vectors), nothing, nothing, nothing)
    seconds, found = _ours("knn", alone, threads, vectors=lists, k=_K, exact=False)
    return seconds, found["target"].chunk(0).indices.to_numpy().reshape(-1, _K)


def _knn(threads: int) -> Iterator[list[str]]:
    import faiss

    faiss.omp_set_num_threads(threads)
    vectors = _embeddings(_VECTORS)
    queries = vectors[:_QUERIES]
    truth = faiss.knn(queries, vectors, _K + 1, faiss.METRIC_INNER_PRODUCT)[1][:, 1:]

    def recall(found: np.ndarray) -> float:
        return (truth[:, :, None] == found[:_QUERIES, None, :]).any(axis=2).mean()

    _our_knn(vectors[:1000], threads)
    seconds, found = _our_knn(vectors, threads)
    wanted, times = recall(found), {}
    if wanted < 0.95:
        failures.append(f"`knn` has a recall of only {wanted:.3f}.")
    for peer, build in {"FAISS IVF": _faiss_cells, "FAISS HNSW": _faiss_graph, "usearch": _usearch}.items():
        building, search = best_time(build, lambda: (vectors, threads))
        effort = 4
        while (reached := recall(search(queries, effort))) < wanted - 0.002 and effort < 1024:
            effort += effort // 6 + 1
        own = times[peer] = building + once(lambda s=search, e=effort: s(queries, e)) * _VECTORS / _QUERIES
        ours = ["`knn`", f"{_VECTORS:,} × {_DIMENSIONS}", duration(seconds), f"recall {wanted:.3f}"]
        yield [*ours, peer, duration(own), f"recall {reached:.3f}", *verdict(own / seconds, 1)]
    best = min(times, key=times.get)
    headline("`knn` on 200,000 vectors of 128 numbers", f"{best}, at the same recall", times[best] / seconds)


def run(threads: int, wanted: str = "") -> None:
    rows = (row for name, part in (("node2vec", _node2vec), ("knn", _knn)) if wanted in name for row in part(threads))
    table(["Procedure", "Input", "gql", "Its quality", "Peer", "Its time", "Its quality", "Speed-up", "Target"], rows)
    print(", ".join(f"{name} {version(name)}" for name in ("gensim", "pecanpy", "faiss-cpu", "usearch")))
