"""Maximal cliques, by the method of Bron and Kerbosch with Tomita's pivots."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import count_bits, inlined, kernel, lowest_bit, stop_requested
from gql.graph.parallel import balanced_chunks
from gql.graph.rows import with_entries
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.sequences import Found, keep, list_sequences
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count

_ONE = np.uint64(1)


class _Rules(NamedTuple):
    rows: Csr
    upward: Csr  # only the neighbours of higher degree, or of equal degree and later in vertex order
    min_size: int
    stop_flag: ndarray


class _Around(NamedTuple):
    """The neighbours of a root. The upward ones are its *candidates*, and are numbered first."""

    numbers: ndarray  # by vertex, from 1; 0 for any but a candidate
    links: ndarray  # for each neighbour, some words with a bit for each candidate that it is linked to
    lower: ndarray  # the numbers of the other neighbours, whose cliques are found from another root


class _Stack(NamedTuple):
    """A row for each size of the growing clique. The sets hold only vertices that are linked to all its members."""

    open: ndarray  # candidates that may join
    spent: ndarray  # candidates whose cliques have been listed
    pending: ndarray  # those of `open` that have yet to be tried
    lower_counts: ndarray  # how many of `lower`, from its start
    members: ndarray
    ordered: ndarray


@procedure(columns=("result",))
def maximal_cliques(graph: Subgraph, min_size: Count = 3, *, limit: Count | None = None) -> Columns:
    """Each set of at least `min_size` vertices that are all linked to each other, and that no other vertex can join.

    A clique is a list in vertex order. Cliques come in vertex order of their member of least degree, and `limit` ends
    the search after that many. With a `min_size` of 1, a vertex without neighbours is a clique.

    Edges: direction, weights, loops and parallel edges make no difference.

    Cost: O(n × 3^(d/3)) at worst, where no vertex has more than d neighbours of at least its own degree; far less in
    practice.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL maximal_cliques((a)-[e]-(b)) YIELD result
        RETURN result
    """
    rows, count = graph.simple_undirected, graph.vertex_count
    degrees = rows.degrees()
    ranks = np.empty(count, np.uint32)
    ranks[np.argsort(degrees, kind="stable")] = np.arange(count)
    control.require_memory(18 * len(rows.targets), "the search", "narrow the MATCH")
    upward = with_entries(rows, np.repeat(ranks, degrees) < ranks[rows.targets])
    words, depth = -(-upward.degrees() // 64), upward.max_degree + 1
    link_words = int((words * degrees).max(initial=0))

    def scratch() -> tuple[_Around, _Stack]:
        around = _Around(
            np.zeros(count, np.uint32), np.empty(link_words, np.uint64), np.empty(rows.max_degree, np.int64)
        )
        sets = [np.empty((depth, words.max(initial=0)), np.uint64) for _ in range(3)]
        return around, _Stack._make([*sets, *np.empty((3, depth), np.int64)])

    offsets, members = list_sequences(
        _search,
        balanced_chunks(rows.offsets, 1 / 64),
        _Rules(csr_of(rows), csr_of(upward), min_size, control.current().stop_flag),
        scratch=scratch,
        limit=limit,
        what="the cliques",
        remedy="set a limit, or raise min_size",
    )
    return {"result": graph.vertex_lists(offsets, members)}


@inlined
def _link_up(root: int, words: int, rules: _Rules, around: _Around) -> int:
    """Fill `links` and `lower`, and return the length of that. One linked to no candidate is left out."""
    (offsets, targets), (up_offsets, up_targets) = rules.rows, rules.upward
    numbers, links, lower = around
    first, size, lower_count = up_offsets[root], up_offsets[root + 1] - up_offsets[root], 0
    for place in range(size):
        numbers[up_targets[first + place]] = place + 1
    for word in range((offsets[root + 1] - offsets[root]) * words):
        links[word] = 0
    for edge in range(offsets[root], offsets[root + 1]):
        neighbor, is_linked = targets[edge], False
        own = np.int64(numbers[neighbor]) - 1 if numbers[neighbor] else size + lower_count
        for entry in range(np.uint64(up_offsets[neighbor]), np.uint64(up_offsets[neighbor + 1])):
            other = np.int64(numbers[up_targets[entry]]) - 1
            if other >= 0:
                is_linked = True
                links[own * words + (other >> 6)] |= _ONE << np.uint64(other & 63)
                if own < size:
                    links[other * words + (own >> 6)] |= _ONE << np.uint64(own & 63)
        if is_linked and own >= size:
            lower[lower_count] = own
            lower_count += 1
    for place in range(size):
        numbers[up_targets[first + place]] = 0
    return lower_count


@inlined
def _open_links(neighbor: int, depth: int, words: int, links: ndarray, sets: ndarray) -> int:
    total = 0
    for word in range(words):
        total += count_bits(links[neighbor * words + word] & sets[depth, word])
    return total


@inlined
def _pivot(depth: int, words: int, around: _Around, stack: _Stack) -> int:
    """The neighbour that is linked to most of the open candidates. None of those need be tried first."""
    best, most = 0, -1
    for place in range(stack.lower_counts[depth]):
        total = _open_links(around.lower[place], depth, words, around.links, stack.open)
        if total > most:
            best, most = around.lower[place], total
    for word in range(words):
        bits = stack.open[depth, word] | stack.spent[depth, word]
        while bits:
            candidate = word << 6 | lowest_bit(bits)
            bits &= bits - _ONE
            total = _open_links(candidate, depth, words, around.links, stack.open)
            if total > most:
                best, most = candidate, total
    return best


@inlined
def _add(candidate: int, depth: int, words: int, around: _Around, stack: _Stack) -> tuple[int, bool]:
    """Fill the next row. Returns how many candidates are open there, and whether any other vertex could join."""
    _, links, lower = around
    bit, size, kept, spent = _ONE << np.uint64(candidate & 63), 0, 0, np.uint64(0)
    for word in range(words):
        stack.open[depth + 1, word] = stack.open[depth, word] & links[candidate * words + word]
        stack.spent[depth + 1, word] = stack.spent[depth, word] & links[candidate * words + word]
        size += count_bits(stack.open[depth + 1, word])
        spent |= stack.spent[depth + 1, word]
    for place in range(stack.lower_counts[depth]):
        if links[lower[place] * words + (candidate >> 6)] & bit:
            lower[kept], lower[place] = lower[place], lower[kept]
            kept += 1
    stack.lower_counts[depth + 1] = kept
    stack.open[depth, candidate >> 6] ^= bit
    stack.pending[depth, candidate >> 6] ^= bit
    stack.spent[depth, candidate >> 6] |= bit
    return size, kept > 0 or spent != 0


@inlined
def _keep_in_order(found: Found, members: ndarray, size: int, ordered: ndarray) -> bool:
    for place in range(size):
        hole = place
        while hole and ordered[hole - 1] > members[place]:
            ordered[hole] = ordered[hole - 1]
            hole -= 1
        ordered[hole] = members[place]
    return keep(found, ordered, size)


@kernel
def _search(start: int, end: int, found: Found, rules: _Rules, around: _Around, stack: _Stack) -> None:
    (offsets, _), (up_offsets, up_targets), min_size, stop_flag = rules
    for root in range(start, end):
        size, stack.members[0] = up_offsets[root + 1] - up_offsets[root], root
        if min_size <= 1 and offsets[root] == offsets[root + 1] and not keep(found, stack.members, np.int64(1)):
            return
        if size == 0 or size + 1 < min_size:
            continue
        words, depth, is_new = (size + 63) >> 6, np.int64(0), True
        stack.lower_counts[0] = _link_up(root, words, rules, around)
        for word in range(words):
            stack.open[0, word], stack.spent[0, word] = ~np.uint64(0) >> np.uint64(max(64 * (word + 1) - size, 0)), 0
        while depth >= 0:
            if stop_requested(stop_flag):
                return
            if is_new:
                pivot, is_new = _pivot(depth, words, around, stack), False
                for word in range(words):
                    stack.pending[depth, word] = stack.open[depth, word] & ~around.links[pivot * words + word]
            word = 0
            while word < words and not stack.pending[depth, word]:
                word += 1
            if word == words:
                depth -= 1
                continue
            candidate = word << 6 | lowest_bit(stack.pending[depth, word])
            stack.members[depth + 1] = up_targets[up_offsets[root] + candidate]
            left, can_grow = _add(candidate, depth, words, around, stack)
            if depth + 2 + left < min_size:
                continue
            if left:
                depth, is_new = depth + 1, True
            elif not can_grow and not _keep_in_order(found, stack.members, depth + 2, stack.ordered):
                return
