"""What to write here in the place of a procedure or function of Neo4j, its Graph Data Science library, or APOC."""

from gql.errors import UnknownNameError

# By the name after `gds.`, and after any `alpha.` or `beta.`.
GDS_ALGORITHMS = {
    "pageRank": "pagerank",
    "articleRank": "article_rank",
    "eigenvector": "eigenvector_centrality",
    "betweenness": "betweenness_centrality",
    "degree": "degree_centrality",
    "closeness.harmonic": "harmonic_centrality",
    "closeness": "closeness_centrality",
    "hits": "hits",
    "influenceMaximization": "influence_maximization",
    "articulationPoints": "articulation_points",
    "bridges": "bridges",
    "louvain": "louvain",
    "modularityOptimization": "louvain",
    "leiden": "leiden",
    "labelPropagation": "lpa",
    "sllpa": "slpa",
    "modularity": "modularity",
    "conductance": "conductance",
    "wcc": "wcc",
    "scc": "scc",
    "kcore": "core_number",
    "k1coloring": "graph_coloring",
    "kmeans": "k_means",
    "triangleCount": "triangles",
    "triangles": "triangle_listing",
    "localClusteringCoefficient": "clustering",
    "cliqueCounting": "maximal_cliques",
    "nodeSimilarity": "node_similarity",
    "knn": "knn",
    "linkprediction": "link_prediction",
    "shortestPath.dijkstra": "shortest_path",
    "shortestPath.astar": "astar",
    "shortestPath.yens": "k_shortest_paths",
    "allShortestPaths.dijkstra": "sssp",
    "allShortestPaths.delta": "sssp",
    "allShortestPaths": "sssp_all_pairs_length",
    "bellmanFord": "bellman_ford",
    "bfs": "bfs",
    "dfs": "dfs",
    "randomWalk": "random_walk",
    "spanningTree": "minimum_spanning_forest",
    "steinerTree": "steiner_tree",
    "maxFlow": "max_flow",
    "dag.topologicalSort": "topological_sort",
    "dag.longestPath": "longest_path",
    "fastRP": "fast_rp",
    "node2vec": "node2vec",
    "graph.sample": "sample_graph",
}
_PROJECTING = "there is no graph to project or drop: a MATCH before the CALL chooses the subgraph"
_OTHERS = {
    **{f"gds.{name}": f"write MATCH (a)-[e]->(b) CALL {own}((a)-[e]->(b), …)" for name, own in GDS_ALGORITHMS.items()},
    "gds.graph": _PROJECTING,
    "gds.util.asNode": "YIELD node gives the vertex itself",
    "gds.similarity.cosine": "write cosine_similarity(a, b)",
    "gds.similarity.euclideanDistance": "write euclidean_distance(a, b)",
    **dict.fromkeys(("gds.list", "dbms.procedures", "apoc.help"), "write SHOW PROCEDURES"),
    "dbms.functions": "write SHOW FUNCTIONS",
    **dict.fromkeys(("db.schema", "apoc.meta"), "write SHOW VERTICES or SHOW EDGES"),
    "db.indexes": "write SHOW INDEXES",
    "db.constraints": "write SHOW CONSTRAINTS",
    "db.index.fulltext": "search with CONTAINS or =~",
    "db.index.vector": "order by vector.similarity.cosine(a, b), or CALL knn",
    "apoc.schema": "write CREATE CONSTRAINT or CREATE INDEX",
    "apoc.load": "write LOAD FROM 'file' AS row",
    "apoc.import": "write IMPORT GRAPH name FROM 'file'",
    "apoc.export": "write EXPORT GRAPH TO 'file', or EXPORT (query) TO 'file'",
    "apoc.periodic": "write CALL (row) { … } IN TRANSACTIONS, or just the query",
    "apoc.algo.dijkstra": "write MATCH (a)-[e]->(b) CALL shortest_path((a)-[e]->(b), …)",
    "apoc.algo.aStar": "write MATCH (a)-[e]->(b) CALL astar((a)-[e]->(b), …)",
    "apoc.algo.allSimplePaths": "write MATCH p = ACYCLIC (a)-[]->{1,4}(b)",
    **dict.fromkeys(("apoc.path", "apoc.neighbors"), "match a variable length, as in (a)-[:type]->{1,3}(b)"),
    "apoc.node.degree": "write COUNT { (n)--() }",
    "apoc.create.uuid": "write randomUUID()",
    **dict.fromkeys(("apoc.create", "apoc.merge"), "write CREATE, MERGE or SET, once for each label or type"),
    **dict.fromkeys(("apoc.do", "apoc.when", "apoc.case"), "write CASE, or CALL (*) { WITH * WHERE … }"),
    "apoc.coll.sum": "write reduce(total = 0, x IN list | total + x)",
    "apoc.coll.contains": "write x IN list",
    "apoc.coll": "write COLLECT { UNWIND list AS x RETURN … }, which can sort and drop repeats",
    "apoc.text.levenshtein": "write levenshtein(a, b)",
    "apoc.text.distance": "write levenshtein(a, b)",
    "apoc.text.jaroWinkler": "write jaro_winkler(a, b)",
    "apoc.text.join": "write reduce(text = head(list), x IN tail(list) | text + ', ' + x)",
    "apoc.map.merge": "write one + other",
    **dict.fromkeys(("apoc.date", "apoc.temporal"), "write date(), datetime(), duration() or toString()"),
}


def unknown_name(name: str, what: str, hint: str) -> UnknownNameError:
    """`what` is a procedure or a function, and `hint` the end of the message if gql has no way of its own."""
    plain = name.lower().replace(".alpha.", ".").replace(".beta.", ".")
    known = [each for each in _OTHERS if plain.startswith(each.lower())]
    if known:
        hint = f"; {_OTHERS[max(known, key=len)]}"
    elif not hint and "." in name:
        hint = f"; SHOW {what.upper()}S lists those of gql"
    return UnknownNameError(f"there is no {what} {name}{hint}")
