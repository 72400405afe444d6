def pagerank_java(graph, alpha: float = 0.85, maxIteration: int = 20):
    """PageRank in so many rounds, in which a vertex without out-edges spreads its rank evenly."""
