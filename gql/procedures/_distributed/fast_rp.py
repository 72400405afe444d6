"""The local rounds, with the vectors of outer vertices refreshed before each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from gql.pie.layout import OUTGOING
from gql.pie.part import Part
from gql.procedures.distribution import Distribution
from gql.procedures.similarity.fast_rp import embedded


def _task(part: Part, arguments: Mapping[str, Any]) -> dict[str, Any]:
    size, own = arguments["dimensions"], range(part.first, part.first + part.inner_count)

    def refresh(vectors: np.ndarray) -> None:
        part.share(vectors.reshape(-1).view(f"V{vectors.itemsize * size}"))

    found = embedded(part.rows(OUTGOING), own, size, arguments["seed"], refresh)
    return {"result": pa.LargeListArray.from_arrays(np.arange(len(own) + 1) * size, found.ravel())}


DISTRIBUTIONS = {"fast_rp": Distribution(_task, (OUTGOING,))}
