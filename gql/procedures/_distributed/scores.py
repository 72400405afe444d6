"""The scores that sum over neighbours. The loops are the local ones, with copies refreshed before each sum."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy import ndarray

from gql.graph.adjacency import Adjacency
from gql.pie.layout import INCOMING, OUTGOING
from gql.pie.part import Part
from gql.procedures.centrality._sums import Pull, Spread, out_strengths, row_sums
from gql.procedures.centrality.eigenvector_centrality import leading_vector
from gql.procedures.centrality.hits import hubs_and_authorities
from gql.procedures.centrality.katz_centrality import walk_scores
from gql.procedures.distribution import Distribution

_Arguments = Mapping[str, Any]


def _hits(part: Part, given: _Arguments) -> dict[str, Any]:
    pulls, norm = (_pull(part, INCOMING), _pull(part, OUTGOING)), given["norm"] if given["normalized"] else "max"
    hubs, authorities = hubs_and_authorities(*pulls, _spread(part), given["tolerance"], given["max_round"], norm)
    return {"hub": hubs, "auth": authorities}


def _katz(part: Part, given: _Arguments) -> dict[str, Any]:
    threshold = given["degree_threshold"]
    hubs = np.empty(0, int) if threshold is None else np.flatnonzero(_degrees(part, "both") > threshold)
    rest = (given[name] for name in ("alpha", "beta", "tolerance", "max_round", "normalized"))
    return {"result": walk_scores(_pull(part, INCOMING), _spread(part), hubs, *rest)}


def _eigenvector(part: Part, given: _Arguments) -> dict[str, Any]:
    return {"result": leading_vector(_pull(part, INCOMING), _spread(part), given["tolerance"], given["max_round"])}


def _degree(part: Part, given: _Arguments) -> dict[str, Any]:
    degrees, others = _degrees(part, given["centrality_type"]), part.layout.vertex_count - 1
    return {"result": degrees / others if others > 0 else np.ones(part.inner_count)}


def _spread(part: Part) -> Spread:
    def total(value: float) -> float:
        return part.transport.total(float(value))

    return Spread(part.inner_count, part.layout.vertex_count, total, lambda own: max(part.transport.gather(float(own))))


def _pull(part: Part, form: str) -> Pull:
    rows, inner, copies = part.rows(form), part.inner_count, np.empty(part.count)
    own = Adjacency(rows.offsets[: inner + 1], rows.targets, rows.weights)

    def pull(values: ndarray, sums: ndarray) -> ndarray:
        copies[:inner] = values
        part.share(copies)
        return row_sums(own, copies, sums)

    return pull


def _degrees(part: Part, side: str) -> ndarray:
    rows, inner = part.rows(INCOMING), part.inner_count
    entering = rows.degrees()[:inner]
    if not part.layout.directed:  # a loop has one entry, and two ends
        return entering + np.bincount(rows.targets[rows.targets == rows.sources()], minlength=inner)
    part.collect(leaving := out_strengths(rows, weighted=False), np.add)
    return {"in": entering, "out": leaving[:inner], "both": entering + leaving[:inner]}[side]


DISTRIBUTIONS = {
    "hits": Distribution(_hits, (INCOMING, OUTGOING)),
    "katz_centrality": Distribution(_katz, (INCOMING,)),
    "eigenvector_centrality": Distribution(_eigenvector, (INCOMING,)),
    "degree_centrality": Distribution(_degree, (INCOMING,)),
}
