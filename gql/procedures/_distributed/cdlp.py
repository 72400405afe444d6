"""Each fragment holds the elections of its inner vertices, and then refreshes its copies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from gql.graph import control
from gql.graph.subgraph import Subgraph
from gql.pie.layout import UNDIRECTED
from gql.pie.part import Part
from gql.procedures.communities._voting import Election
from gql.procedures.distribution import Distribution


def _task(part: Part, arguments: Mapping[str, Any]) -> dict[str, Any]:
    def same(labels: np.ndarray, others: np.ndarray) -> bool:
        return not part.transport.total(int(not np.array_equal(labels, others)))

    election, max_round = Election(part.rows(UNDIRECTED), part.layout.vertex_count), arguments["max_round"]
    labels = before = part.numbers.copy()
    for done in control.rounds(max_round):
        earlier, before, labels = before, labels, election.vote(labels)
        part.share(labels)
        if same(labels, before):
            control.note_rounds(done, converged=True)
            return {"result": labels[: part.inner_count]}
        if same(labels, earlier):  # from here on, two states take turns
            labels = before if (max_round - done) % 2 else labels
            break
    control.note_rounds(max_round, converged=False)
    return {"result": labels[: part.inner_count]}


def _named(graph: Subgraph, table: pa.Table, _: Mapping[str, Any]) -> pa.Array:
    return graph.vertex_column(table["result"].to_numpy())


DISTRIBUTION = Distribution(_task, (UNDIRECTED,), _named)
