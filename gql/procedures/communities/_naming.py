"""Names communities: after their first vertices, or so that they keep the names that they had."""

import itertools

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray

from gql.errors import DataTypeError, EvaluationError
from gql.graph import control
from gql.graph.adjacency import Adjacency
from gql.graph.rows import pack, unpack, with_entries
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.labels import Labels, encoded
from gql.procedures._shared.mixed import followed_by, members, on_one_scale
from gql.procedures.components.wcc import component_numbers


def earlier_names(initial: pa.Array | None) -> Labels | None:
    if initial is None or pa.types.is_null(initial.type):
        return None
    labels = encoded(initial, "initial")
    tests = pa.types.is_integer, pa.types.is_string, pa.types.is_large_string, pa.types.is_union
    if not any(test(labels.distinct.type) for test in tests):
        raise DataTypeError("initial must be a string or an integer, so that a new community can be given a name")
    return labels


def connected_parts(rows: Adjacency, earlier: Labels) -> ndarray:
    """The communities to start from. No move of a single vertex would split one that has fallen apart."""
    own = np.repeat(earlier.codes, rows.degrees())
    with control.stage(0, 0):
        inner = with_entries(rows, (own == earlier.codes[rows.targets]) & (own != earlier.missing))
        return component_numbers(inner).astype(np.uint32)


def community_names(graph: Subgraph, numbers: ndarray, count: int, earlier: Labels | None) -> pa.Array:
    """The result column, for communities that are numbered in order of their first vertex."""
    firsts = np.searchsorted(np.maximum.accumulate(numbers), np.arange(count, dtype=np.uint32))
    if earlier is None:
        return graph.vertex_column(firsts[numbers])
    codes = _inherited(numbers, count, earlier)
    new = np.flatnonzero(codes == earlier.missing)
    codes[new] += np.arange(len(new))
    kept = earlier.distinct
    if pa.types.is_integer(kept.type):
        kept, fresh = kept.cast(pa.int64()), _next_integers(kept, len(new))
    elif not pa.types.is_union(kept.type):
        kept = kept.cast(pa.large_string())
        fresh = _unused(graph.vertices.names.take(firsts[new]), kept)
    elif pa.types.is_integer((whole := on_one_scale(kept)).type):
        fresh = _next_integers(whole, len(new))
    else:
        texts = [part for _, part in members(kept) if part.type == pa.large_string()]
        fresh = _unused(graph.vertices.names.take(firsts[new]), texts[0] if texts else graph.vertices.names[:0])
    return followed_by(kept, fresh).take(codes[numbers])


def _inherited(numbers: ndarray, count: int, earlier: Labels) -> ndarray:
    """The code of each community's earlier name, or `missing`. Ties go to the first community and the least name."""
    named = earlier.codes != earlier.missing
    pairs, overlaps = np.unique(pack(earlier.codes[named], numbers[named]), return_counts=True)
    control.checkpoint()
    names, heirs = unpack(pairs[np.argsort(-overlaps, kind="stable")])
    claims = np.sort(np.unique(names, return_index=True)[1])
    control.checkpoint()
    claims = claims[np.unique(heirs[claims], return_index=True)[1]]
    codes = np.full(count, earlier.missing)
    codes[heirs[claims]] = names[claims]
    return codes


def _next_integers(taken: pa.Array, count: int) -> pa.Array:
    first = taken[-1].as_py() + 1 if len(taken) else 0
    if first + count > 2**63:
        raise EvaluationError("initial leaves no greater integer to name a new community; use smaller ones")
    return pa.array(np.arange(count) + (first if count else 0))


def _unused(wanted: pa.Array, taken: pa.Array) -> pa.Array:
    """A name that is taken gets #2, or else #3 and so on."""
    names, clashes = wanted, pc.is_in(wanted, taken)
    for attempt in itertools.count(2):
        if not clashes.true_count:
            break
        control.checkpoint()
        suffix, joint = (pa.scalar(text, wanted.type) for text in (str(attempt), "#"))
        others = pa.concat_arrays([taken, names])
        names = pc.if_else(clashes, pc.binary_join_element_wise(wanted, suffix, joint), names)
        clashes = pc.and_(clashes, pc.is_in(names, others))
    return names
