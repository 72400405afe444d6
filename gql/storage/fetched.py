"""Rows of one table that have left the engine."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gql.values.columns import Column


@dataclass(frozen=True, eq=False)
class Fetched:
    rows: np.ndarray
    values: dict[int, Column]  # by property id

    @property
    def nbytes(self) -> int:
        return 2 * self.rows.nbytes + sum(column.nbytes for column in self.values.values())

    def places(self, rows: np.ndarray) -> np.ndarray:
        """Where each of these rows stands here, or -1."""
        if self._dense is not None:
            return self._dense.take(rows, mode="clip")
        order = self._order
        found = order[np.searchsorted(self.rows, rows, sorter=order).clip(max=len(order) - 1)]
        return np.where(self.rows[found] == rows, found, -1)

    @cached_property
    def _dense(self) -> np.ndarray | None:
        size = int(self.rows.max(initial=-1)) + 2  # the last entry answers for all larger rows
        if size > 16 * len(self.rows) + 1024:
            return None
        places = np.full(size, -1)
        places[self.rows] = np.arange(len(self.rows))
        return places

    @cached_property
    def _order(self) -> np.ndarray:
        return np.argsort(self.rows)
