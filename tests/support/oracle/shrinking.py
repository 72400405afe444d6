"""Makes a failing history short, by leaving out steps and parts of statements while it still fails in the same way."""

from dataclasses import fields, is_dataclass, replace

from support.oracle import trees
from support.oracle.definitions import CreateType
from support.oracle.expressions import Expression, Literal, Operation
from support.oracle.patterns import PathPattern
from support.oracle.reading import Query
from support.oracle.schema import Rule
from support.oracle.trial import is_write

_MOST_ATTEMPTS = 400


def shrunk(steps, still_fails):
    attempts = iter(range(_MOST_ATTEMPTS))

    def accepts(candidate):
        return next(attempts, None) is not None and still_fails(candidate)

    without_reads = [each for each in steps[:-1] if not isinstance(each, Query) or is_write(each)] + steps[-1:]
    steps = _without_needless_steps(without_reads if accepts(without_reads) else list(steps), accepts)
    for place in reversed(range(len(steps))):
        steps[place] = _simplest(steps[place], lambda step, at=place: accepts([*steps[:at], step, *steps[at + 1 :]]))
    return _without_needless_steps(steps, accepts)


def _without_needless_steps(steps, accepts):
    size = len(steps) // 2
    while size:
        for start in reversed(range(0, len(steps) - 1, size)):
            kept = [each for each in steps[start : start + size] if isinstance(each, CreateType) and size > 1]
            shorter = steps[:start] + kept + steps[min(start + size, len(steps) - 1) :]
            if len(shorter) < len(steps) and accepts(shorter):
                steps = shorter
        size //= 2
    return steps


def _simplest(step, accepts):
    """After a success it goes on from the same place in the list of candidates, as the earlier ones have failed."""
    place = 0
    while place < len(candidates := list(_simpler(step))):
        if accepts(candidates[place]):
            step = candidates[place]
        else:
            place += 1
    return step


def _simpler(node):
    """Yields the trees that lack one part of this one. Many are no valid statements, and then fail in another way."""
    if isinstance(node, tuple):
        yield from _with_a_simpler_item(node)
    if not is_dataclass(node) or isinstance(node, CreateType | Rule):
        return
    if isinstance(node, Expression):
        parts = [each for child in trees.children(node) for each in (child if isinstance(child, tuple) else [child])]
        yield from (each for each in parts if isinstance(each, Expression))
    if isinstance(node, PathPattern) and len(node.parts) > 1:
        yield from (replace(node, parts=node.parts[2:]), replace(node, parts=node.parts[:-2]))
    for field in fields(node):
        value = getattr(node, field.name)
        if field.default in (None, False) and value is not field.default:
            yield replace(node, **{field.name: field.default})
        if _can_lose_items(node, value):
            shorter = (value[:place] + value[place + 1 :] for place in range(len(value)))
            yield from (replace(node, **{field.name: each}) for each in shorter)
        yield from (replace(node, **{field.name: each}) for each in _simpler(value))


def _can_lose_items(node, value):
    if isinstance(node, Literal):
        return isinstance(value, list)
    is_fixed = isinstance(node, Operation | PathPattern) or value is getattr(node, "lengths", None)
    return isinstance(value, tuple) and not is_fixed


def _with_a_simpler_item(items):
    for place, item in enumerate(items):
        for simpler in _simpler(item):
            yield (*items[:place], simpler, *items[place + 1 :])
