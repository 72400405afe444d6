"""Numbers the distinct vertices or edges of each outer row, with a hash table small enough to stay in the cache."""

from typing import NamedTuple

import numpy as np
from numpy import ndarray

from gql.graph.compiled import kernel
from gql.graph.rows import running_total

_MIXERS = tuple(map(np.uint64, (0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93)))


class _Keys(NamedTuple):
    first: ndarray
    second: ndarray
    third: ndarray


def numbered_by_owner(owners: ndarray, *keys: ndarray) -> tuple[ndarray, ndarray]:
    """As `ordering.groups` of the owner and one or three references, but the numbers rise with the owner."""
    order, sizes = stable_order(owners)
    views = [np.ascontiguousarray(each).view() for each in keys]
    for view in views:
        view.flags.writeable = False  # or the kernel would be compiled for each mixture
    codes, firsts = np.empty(len(owners), np.int64), np.empty(len(owners), np.int64)
    table = np.empty(4 * int(sizes.max(initial=1)), np.int64)
    count = _number(order, sizes, _Keys(*views * (3 // len(keys))), table, codes, firsts)
    return codes, firsts[:count]


def stable_order(numbers: ndarray) -> tuple[ndarray, ndarray]:
    """The rows in order of their small numbers, and how many have each."""
    sizes, order = np.bincount(numbers), np.empty(len(numbers), np.int64)
    _sort(np.require(numbers, np.int64, ["C", "W"]), running_total(sizes), order)
    return order, sizes


@kernel
def _sort(owners: ndarray, cursors: ndarray, order: ndarray) -> None:
    for row in range(len(owners)):
        owner = np.uint64(owners[row])
        order[np.uint64(cursors[owner])] = row
        cursors[owner] += 1


@kernel
def _number(order: ndarray, sizes: ndarray, keys: _Keys, table: ndarray, codes: ndarray, firsts: ndarray) -> int:
    (first, second, third), one = keys, np.uint64(1)
    start = count = 0
    for size in sizes:
        bits = 1
        while 1 << bits < 2 * size:
            bits += 1
        for entry in range(1 << bits):
            table[entry] = -1
        shift, mask = np.uint64(64 - bits), np.uint64((1 << bits) - 1)
        for place in range(np.uint64(start), np.uint64(start + size)):
            row = np.uint64(order[place])
            a, b, c = first[row], second[row], third[row]
            slot = (a * _MIXERS[0] + b * _MIXERS[1] + c * _MIXERS[2]) >> shift
            while table[slot] >= 0:
                other = np.uint64(table[slot])
                if first[other] == a and second[other] == b and third[other] == c:
                    codes[row] = codes[other]
                    break
                slot = (slot + one) & mask
            else:
                table[slot], codes[row], firsts[count] = row, count, row
                count += 1
        start += size
    return count
