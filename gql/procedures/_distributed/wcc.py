"""Union-find within each fragment. The pieces then agree on their first vertex, by hooking and pointer jumping."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.pie.layout import INCOMING
from gql.pie.part import Part
from gql.procedures.components.wcc import component_numbers
from gql.procedures.distribution import Distribution


def _task(part: Part, _: Mapping[str, Any]) -> dict[str, Any]:
    with control.stage(0, 0.5):
        pieces = component_numbers(part.rows(INCOMING))
    # For each piece, the first vertex that is known to be in its component.
    firsts = np.full(pieces.max(initial=-1) + 1, np.iinfo(np.uint32).max, np.uint32)
    np.minimum.at(firsts, pieces, part.numbers)
    while True:
        before, known = firsts.copy(), firsts[pieces]
        part.collect(known, np.minimum)
        part.share(known)
        np.minimum.at(firsts, pieces, known)
        lowered = firsts < before
        vertices, offers = part.tell_owners(before[lowered], firsts[lowered])
        np.minimum.at(firsts, pieces[vertices], offers)
        np.minimum(firsts, part.ask_owners(firsts, firsts[pieces]), out=firsts)
        if not part.transport.total(int(np.count_nonzero(firsts != before))):
            return {"result": numbered(part, firsts[pieces[: part.inner_count]])}


def numbered(part: Part, firsts: ndarray) -> ndarray:
    """From 0, in order of the first vertex of each inner vertex's component."""
    return part.ask_owners(firsts, part.counted_from_zero(firsts == part.numbers[: part.inner_count])[0])


DISTRIBUTIONS = {"wcc": Distribution(_task, (INCOMING,))}
