"""PageRank as a vectorised PIE program.

CREATE PROCEDURE pie_pagerank FROM 'pie_pagerank.py';
MATCH (a:person)-[e:knows]->(b:person) CALL pie_pagerank((a)-[e]->(b), delta => 0.85, max_round => 20) YIELD id, result
RETURN id, result;
"""

import numpy as np

from gql.pie import Context, Fragment, MessageStrategy, PIEAggregateType, pie

TOLERANCE = 1e-10


@pie(vd_type="double", md_type="double", name="pie_pagerank", properties=False)
class PageRank:
    """PageRank with the damping factor `delta`, 0.85 unless given. Weights are ignored."""

    def Init(self, frag: Fragment, context: Context) -> None:
        # A vertex's value is the rank that it passes along each of its edges.
        for label in range(frag.vertex_label_num()):
            context.init_value(frag.nodes(label), label, 0.0, PIEAggregateType.kOverwriteAggregate)
            context.register_sync_buffer(label, MessageStrategy.kAlongOutgoingEdgeToOuterVertex)
        self.delta = float(context.get_config("delta") or 0.85)
        self.total = max(frag.get_total_nodes_num(), 1)
        self.degrees = frag.outgoing.degrees()[: frag.inner_count]
        self.receivers = frag.incoming.sources()

    def PEval(self, frag: Fragment, context: Context) -> None:
        self.ranks = np.full(frag.inner_count, 1 / self.total)
        self.pass_on(frag, context)

    def IncEval(self, frag: Fragment, context: Context) -> None:
        sunk = context.sum(self.ranks[self.degrees == 0].sum())
        pulled = np.bincount(self.receivers, context.values[frag.incoming.targets], frag.inner_count)
        before, self.ranks = self.ranks, (1 - self.delta + self.delta * sunk) / self.total + self.delta * pulled
        if context.sum(np.abs(self.ranks - before).sum()) > TOLERANCE:
            self.pass_on(frag, context)

    def Output(self, frag: Fragment, context: Context) -> np.ndarray:
        return self.ranks

    def pass_on(self, frag: Fragment, context: Context) -> None:
        inner = slice(frag.inner_count)
        context.values[inner] = self.ranks / np.maximum(self.degrees, 1)
        context.mark(inner)
