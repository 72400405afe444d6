"""Each fragment holds the elections of its inner vertices, and then refreshes its copies."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy import ndarray

from gql.pie.layout import OUTGOING, UNDIRECTED
from gql.pie.part import Part
from gql.procedures.communities._voting import Election, repeat
from gql.procedures.distribution import Distribution


def _task(form: str, part: Part, arguments: Mapping[str, Any]) -> dict[str, Any]:
    election = Election(part.rows(form), part.layout.vertex_count)

    def one_round(labels: ndarray) -> ndarray:
        part.share(labels := election.vote(labels))
        return labels

    def same(labels: ndarray, others: ndarray) -> bool:
        return not part.any(not np.array_equal(labels, others))

    return {"result": repeat(one_round, part.numbers.copy(), arguments["max_round"], same)[: part.inner_count]}


DISTRIBUTIONS = {
    name: Distribution(partial(_task, form), (form,), ("result",))
    for name, form in (("cdlp", UNDIRECTED), ("lpa", OUTGOING))
}
