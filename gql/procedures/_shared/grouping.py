"""Groups places by a small integer key, in linear time."""

from itertools import pairwise

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.compiled import kernel
from gql.graph.parallel import even_chunks


def grouped(keys: ndarray, count: int) -> tuple[ndarray, ndarray]:
    """Offsets and an order: the places whose uint32 key is k are `order[offsets[k]:offsets[k + 1]]`, rising."""
    cursors, order = np.zeros(count + 2, np.int64), np.empty(len(keys), np.int64)
    for fill in (False, True):
        for start, end in pairwise(even_chunks(len(keys))):
            control.checkpoint()
            _place(start, end, keys, fill, cursors, order)
        if not fill:
            np.cumsum(cursors, out=cursors)
    return cursors[:-1], order


@kernel
def _place(start: int, end: int, keys: ndarray, fill: bool, cursors: ndarray, order: ndarray) -> None:
    """Counts stand two places on and cursors one, so that the cursors end up as the offsets."""
    for place in range(start, end):
        if fill:
            order[cursors[keys[place] + 1]] = place
        cursors[keys[place] + 2 - fill] += 1
