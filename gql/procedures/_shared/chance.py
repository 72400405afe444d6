"""Random numbers for kernels. The state is a plain number, so each piece of work can have a stream of its own."""

import numpy as np

from gql.graph.compiled import inlined


def generator(seed: int) -> np.random.Generator:
    """For what is drawn outside kernels. A seed may be negative."""
    return np.random.default_rng(seed % 2**64)


@inlined
def scramble(state: np.uint64) -> np.uint64:
    """The output function of SplitMix64."""
    state = (state ^ state >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ state >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return state ^ state >> np.uint64(31)


@inlined
def draw(state: np.uint64) -> tuple[np.uint64, float]:
    """The next state, and a number above 0 and at most 1."""
    state += np.uint64(0x9E3779B97F4A7C15)
    return state, float(np.int64(scramble(state) >> np.uint64(11)) + 1) / 2.0**53
