"""Shortest paths as a PIE program, one vertex at a time.

CREATE PROCEDURE shortest_paths FROM 'pie_shortest_paths.py';
MATCH (a:person)-[e:knows]->(b:person) CALL shortest_paths((a)-[e]->(b), e.weight, src => 'ann') YIELD id, result
RETURN id, result;
"""

import heapq
import math

from gql.pie import Context, Fragment, MessageStrategy, PIEAggregateType, Vertex, pie


@pie(vd_type="double", md_type="double", name="shortest_paths", properties=False)
class ShortestPaths:
    """The weight of the lightest path from `src` to each vertex, or infinity. Weights must not be negative."""

    @staticmethod
    def Init(frag: Fragment, context: Context) -> None:
        for label in range(frag.vertex_label_num()):
            context.init_value(frag.nodes(label), label, math.inf, PIEAggregateType.kMinAggregate)
            context.register_sync_buffer(label, MessageStrategy.kSyncOnOuterVertex)

    @staticmethod
    def PEval(frag: Fragment, context: Context) -> None:
        source = Vertex()
        for label in range(frag.vertex_label_num()):  # a bare key may be found in several
            if frag.get_inner_node(label, context.get_config("src"), source):
                context.set_node_value(source, 0)
                dijkstra(frag, context, [source])

    @staticmethod
    def IncEval(frag: Fragment, context: Context) -> None:
        labels = range(frag.vertex_label_num())
        dijkstra(frag, context, [v for label in labels for v in frag.inner_nodes(label) if context.updated[v]])


def dijkstra(frag: Fragment, context: Context, starts: list[Vertex]) -> None:
    """Within the fragment. The distances found for outer vertices go to their owners after the superstep."""
    heap = sorted((context.get_node_value(v), v) for v in starts)
    while heap:
        distance, v = heapq.heappop(heap)
        if distance > context.get_node_value(v):
            continue
        for label in range(frag.edge_label_num()):
            for edge in frag.get_outgoing_edges(v, label):
                neighbor, offer = edge.neighbor(), distance + edge.weight()
                if offer < context.get_node_value(neighbor):
                    context.set_node_value(neighbor, offer)
                    heapq.heappush(heap, (offer, neighbor))
