"""The seeds from which a cascade spreads furthest."""

import math
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph import control, parallel
from gql.graph.adjacency import Csr, csr_of
from gql.graph.compiled import kernel
from gql.graph.rows import running_total
from gql.graph.subgraph import Subgraph
from gql.procedures._shared.chance import draw, generator, scramble
from gql.procedures._shared.grouping import grouped
from gql.procedures.definition import Columns, procedure
from gql.procedures.parameters import Count, Fraction
from gql.procedures.paths._heap import Heap, least_key, new_heap, pop, push

# Sampling ends with so many sets in all and for each vertex, or sooner, when they have so many members.
_SETS, _SETS_PER_VERTEX = 1 << 16, 256
_MEMBERS, _MEMBERS_PER_VERTEX = 1 << 24, 32
_FIRST_SETS = 64
_BYTES_PER_MEMBER, _BYTES_PER_SET = 20, 21


class _Cascade(NamedTuple):
    incoming: Csr
    roots: ndarray  # taken in turn, so that every vertex is the root of as many sets
    gap_scale: float  # times the logarithm of a draw, how many edges fail before the next succeeds
    seed: np.uint64


class _Cover(NamedTuple):
    """The sampled sets, and which of them the seeds so far lie in."""

    members: Csr  # of each set
    sets: Csr  # of each vertex
    gains: ndarray  # how many sets of each vertex are not covered
    covered: ndarray


@procedure
def influence_maximization(graph: Subgraph, k: Count, probability: Fraction = 0.1, *, seed: int = 0) -> Columns:
    """`k` vertices from which an independent cascade reaches many, each with how many more it is estimated to reach.

    In the cascade, a vertex that becomes active has one try along each out-edge, which succeeds with `probability`.
    Seeds count among those reached. They are chosen greedily, and come in that order, with ties by vertex order; but
    for the error of sampling, that reaches at least 63% of what the best seeds would.

    The estimates come from sets, drawn by `seed`, of the vertices that would have reached some root: 256 for each
    vertex and at least 65,536, or fewer if they are large. The job's note says how many. A gain that is small beside n
    over that number is rough, and tends to be too high.

    Edges: direction is followed. Parallel edges each give a try. Weights and loops make no difference.

    Cost: that of cascades which reach 17M vertices or 32n in all, whichever is more, at 20 to 40 bytes for each.

    Example:
        MATCH (a:person)-[e:knows]->(b:person) CALL influence_maximization((a)-[e]->(b), 2, 0.5) YIELD id, result
        RETURN id, round(result, 1) AS gain
    """
    count, k = graph.vertex_count, min(k, graph.vertex_count)
    if k == 0:
        return {"id": graph.vertex_column([]), "result": np.empty(0)}
    gap_scale = 0.0 if probability == 1 else 1 / min(math.log1p(-probability), -1e-300)
    cascade = _Cascade(csr_of(graph.incoming), generator(seed).permutation(count), gap_scale, np.uint64(seed % 2**64))
    with control.stage(0, 0.8):
        sizes, members = _sampled_sets(cascade)
    offsets, places = grouped(members, count)
    sets = Csr(offsets, np.repeat(np.arange(len(sizes), dtype=np.uint32), sizes)[places])
    cover = _Cover(Csr(running_total(sizes), members), sets, np.diff(offsets), np.zeros(len(sizes), bool))
    seeds, gains, heap = np.empty(k, np.uint32), np.empty(k), new_heap(count)
    chosen = 0
    while chosen < k:
        control.checkpoint(0.8 + 0.2 * chosen / k)
        chosen = _choose(cover, heap, chosen, parallel.CHUNK_WORK, seeds, gains)
    gains = gains * count / len(sizes)
    control.note(f"the seeds reach about {gains.sum():.1f} vertices, by {len(sizes)} samples")
    return {"id": graph.vertex_column(seeds), "result": gains}


def _sampled_sets(cascade: _Cascade) -> tuple[ndarray, ndarray]:
    """Their sizes and their members. Each batch is as large as the mean size so far allows, and at most fourfold."""
    count = len(cascade.roots)
    most_sets = count * max(-(-_SETS // count), _SETS_PER_VERTEX)
    most_members = min(max(_MEMBERS, _MEMBERS_PER_VERTEX * count), 2**31)
    blocks: list[tuple[ndarray, ndarray]] = []
    used: list[int] = []

    def sample(start: int, end: int, marks: ndarray, room: ndarray) -> tuple[ndarray, ndarray]:
        sizes, parts, reached = np.empty(end - start, np.uint32), [], start
        while reached < end:
            control.checkpoint()
            reached, filled = _sample(reached, end, cascade, marks, room, sizes[reached - start :])
            parts.append(room[:filled].copy())
            used.append(filled)
            size = _BYTES_PER_MEMBER * sum(used) + _BYTES_PER_SET * end
            control.require_memory(size, "the sampled cascades", "narrow the MATCH, or lower the probability")
        return sizes, np.concatenate(parts)

    def scratch() -> tuple[ndarray, ndarray]:
        return np.zeros(count, bool), np.empty(count + (1 << 18), np.uint32)

    done, wanted, affordable = 0, _FIRST_SETS, most_sets
    while wanted > done:
        bounds = [*range(done, wanted, (wanted - done) // 64 + 1), wanted]
        with control.stage(done / affordable, wanted / affordable):
            blocks += parallel.run_chunks(sample, bounds, scratch=scratch, progress=True)
        affordable = min(most_sets, wanted * most_members // sum(used))
        done, wanted = wanted, min(4 * wanted, affordable)
        if wanted >= count:
            wanted -= wanted % count
        if wanted < min(most_sets, done + done // 16):
            break
    sizes, members = map(np.concatenate, zip(*blocks, strict=True))
    return sizes, members


@kernel
def _sample(start: int, end: int, cascade: _Cascade, marks: ndarray, room: ndarray, sizes: ndarray) -> tuple[int, int]:
    """Search backwards from roots while any set would fit. Returns the next set's number, and the room used."""
    (offsets, sources), roots, gap_scale, seed = cascade
    number, tail = start, 0
    while number < end and tail + len(marks) <= len(room):
        state, first, head = scramble(scramble(seed) + np.uint64(number)), tail, tail
        room[tail] = roots[number % len(roots)]
        marks[room[tail]] = True
        tail += 1
        while head < tail:
            edge, last = offsets[room[head]], offsets[room[head] + 1]
            head += 1
            while edge < last:
                state, chance = draw(state)
                edge += int(min(math.log(chance) * gap_scale, 2.0**40)) + 1
                if edge <= last and not marks[sources[edge - 1]]:
                    room[tail], marks[sources[edge - 1]] = sources[edge - 1], True
                    tail += 1
        for place in range(first, tail):
            marks[room[place]] = False
        sizes[number - start] = tail - first
        number += 1
    return number, tail


@kernel
def _choose(cover: _Cover, heap: Heap, chosen: int, budget: int, seeds: ndarray, seed_gains: ndarray) -> int:
    """Go on for about `budget` steps. Gains only fall, so a key is put right only when it comes to the top."""
    (member_offsets, members), (set_offsets, sets), gains, covered = cover
    count = len(gains)
    for vertex in range(count if least_key(heap) == np.inf else 0):
        push(heap, vertex, np.uint32(vertex), vertex / count - gains[vertex])
    while budget > 0 and chosen < len(seeds):
        best, key, size = pop(heap, count - chosen)
        budget -= 16
        if key < best / count - gains[best]:
            push(heap, size, best, best / count - gains[best])
            continue
        seeds[chosen], seed_gains[chosen] = best, gains[best]
        chosen += 1
        for entry in range(set_offsets[best], set_offsets[best + 1]):
            own = sets[entry]
            if not covered[own]:
                covered[own] = True
                budget -= member_offsets[own + 1] - member_offsets[own]
                for place in range(member_offsets[own], member_offsets[own + 1]):
                    gains[members[place]] -= 1
    return chosen
