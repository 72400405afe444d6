"""Starting labels for the procedures that take them."""

import random

from support.graphs import values


def starting_labels(graph, seed):
    """The labels as comparable values, the arguments that pass them, and how a result maps back to such a value.

    By turns: the default of vertex names, integers with repeats, and strings with NULLs.
    """
    rng = random.Random(seed)
    if seed % 3 == 0:
        places = {name: place for place, name in enumerate(graph.vertices)}
        return places, {}, places.get
    choices = range(-4, 5) if seed % 3 == 1 else [None, None, None, "B", "a", "ab", "é"]
    labels = {name: rng.choice(choices) for name in graph.vertices}
    return labels, {"initial": values(labels.get)}, lambda label: label
