"""Hubs and authorities."""

from functools import partial
from typing import Literal

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.procedures.centrality._sums import DegreeOrder, Pull, Spread, row_sums, scale, total_change
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, NonNegative


@procedure(columns=("id", "hub", "auth"))
def hits(
    graph: Subgraph,
    tolerance: NonNegative = 1e-6,
    max_round: Count = 100,
    normalized: bool = True,
    *,
    norm: Literal["sum", "l2"] = "sum",
) -> Columns:
    """Two scores that define each other: a good hub points to good authorities, and good hubs point to an authority.

    Hub scores start at 1/n. A round sets each authority to the total of the hubs that point to it, then each hub to the
    total of the authorities it points to, and scales both to a maximum of 1. The run ends when a round changes the hubs
    by at most `tolerance` in total, or after `max_round` rounds. `normalized` then scales each column to sum 1, or to
    Euclidean length 1 if `norm` is `'l2'`. Without edges all scores are 0.

    Edges: direction is followed. Parallel edges each count, and a loop makes a vertex point to itself.

    Cost: O(n + m) per round.

    Example:
        MATCH (a:person)-[e:likes]->(b:post) CALL hits((a)-[e]->(b)) YIELD id, hub, auth
        RETURN id, hub, auth ORDER BY hub + auth DESC, id LIMIT 4
    """
    auth_order = DegreeOrder(graph.incoming)
    hub_order = DegreeOrder(graph.outgoing) if graph.directed else auth_order
    incoming = auth_order.rows(hub_order)
    outgoing = hub_order.rows(auth_order) if graph.directed else incoming
    pulls, spread = (partial(row_sums, incoming), partial(row_sums, outgoing)), Spread.whole(graph.vertex_count)
    hubs, authorities = hubs_and_authorities(*pulls, spread, tolerance, max_round, norm if normalized else "max")
    return {"hub": hubs[hub_order.places], "auth": authorities[auth_order.places]}


def hubs_and_authorities(
    incoming: Pull, outgoing: Pull, spread: Spread, tolerance: float, max_round: int, norm: str
) -> tuple[ndarray, ndarray]:
    hubs, previous, authorities = (
        np.full(spread.own, 1 / max(spread.everywhere, 1)),
        np.empty(spread.own),
        np.zeros(spread.own),
    )
    done, converged = 0, False
    for done in control.rounds(max_round):  # noqa: B007
        incoming(hubs, authorities)
        hubs, previous = outgoing(authorities, previous), hubs
        scale(hubs, "max", spread)
        if converged := spread.total(total_change(previous, hubs)) <= tolerance:
            break
    control.note_rounds(done, converged)
    # The scale of the authorities drops out of the hubs, so once is enough.
    scale(authorities, norm, spread)
    if norm != "max":
        scale(hubs, norm, spread)
    return hubs, authorities
