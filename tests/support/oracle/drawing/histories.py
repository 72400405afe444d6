"""Draws a history one step at a time, so that each step can fit the graph as it then is."""

from support.oracle.definitions import ListLabels
from support.oracle.drawing import definitions, probes, reads, writes
from support.oracle.drawing.basics import Draw
from support.oracle.outcomes import described, interpret
from support.oracle.run import TooLarge
from support.oracle.trial import Elsewhere, Event

_MOST_ELEMENTS, _FEWEST_EDGES = 45, 4
# Most random statements find nothing or fail, and so test little. Only this share of those is kept.
_DULL_SHARE = 0.08


def mixed_history(rng, trial):
    """Yields steps, each of which the trial must take before it asks for the next."""
    draw, earlier = Draw(rng, trial.graph), []
    yield from definitions.declarations(draw)
    # Reads are cheap beside writes, so some histories are longer and consist mostly of them.
    length, read_weight = (30, 400) if draw.chance(0.25) else (11, 15)
    for _ in range(length):
        draw.graph = trial.graph
        yield _step(draw, trial, earlier, read_weight)
    yield from (Event.COMMIT, Event.RECOVERY)
    yield draw.weighted({Event.REOPEN: 1, Event.SECOND_PROCESS: 1, Event.SECOND_SESSION: 2})


def storage_history(rng, trial):
    """Yields the sequences that storage must get right, and that a mixed history meets too seldom."""
    draw = Draw(rng, trial.graph)
    yield from definitions.declarations(draw)
    yield definitions.population(draw)
    for episode in draw.some([probes.undone_property, probes.indexed_lookups, probes.indexed_lookups], 2):
        draw.graph = trial.graph
        for step in episode(draw):
            yield step
            draw.graph = trial.graph
    yield from (Event.RECOVERY, draw.one(Event.REOPEN, Event.SECOND_PROCESS))


def _step(draw, trial, earlier, read_weight):
    is_in_transaction = trial.committed is not None
    repeatable = [each for each, types in earlier if types == draw.graph.types]
    forms = {
        lambda: statement(draw, definitions.population): 5000 * (len(draw.graph.edges) < _FEWEST_EDGES),
        lambda: _noted(statement(draw, reads.query), draw, earlier): read_weight,
        lambda: _noted(statement(draw, writes.statement), draw, earlier): 35,
        # A statement that comes again runs on the plan that was kept for it.
        lambda: statement(draw, lambda _: draw.one(*repeatable), dull_share=1): 4 * bool(repeatable),
        lambda: statement(draw, writes.failing, dull_share=1): 3,
        lambda: statement(draw, definitions.rule_change, dull_share=0.2): 7,
        lambda: statement(draw, definitions.type_change, dull_share=1): 6 * (not draw.graph.is_open),
        lambda: statement(draw, definitions.load): 3 * (not is_in_transaction),
        ListLabels: draw.graph.is_open,
        lambda: Event.BEGIN: 7 * (not is_in_transaction),
        lambda: draw.one(Event.COMMIT, Event.ROLLBACK, Event.ROLLBACK): 25 * is_in_transaction,
        lambda: Event.SECOND_SESSION: 6 * is_in_transaction,
        lambda: Event.REOPEN: 3,
        lambda: Event.SECOND_PROCESS: 3,
        lambda: Elsewhere(statement(draw, reads.query)): 2 * (not is_in_transaction),
        lambda: Event.FORK: 0.4,
        lambda: Event.EXPORT: 0.4,
    }
    return draw.weighted(forms)()


def _noted(drawn, draw, earlier):
    earlier.append((drawn, draw.graph.types))
    return drawn


def statement(draw, make, dull_share=_DULL_SHARE):
    """Draws with `make` until it has a statement that is small enough, and probably does something."""
    for _ in range(50):
        draw.start_statement()
        drawn = make(draw)
        try:
            outcome = interpret(drawn, draw.graph)
        except TooLarge:
            continue
        if len(outcome.graph.elements) > max(_MOST_ELEMENTS, len(draw.graph.elements)):
            continue
        if not _is_dull(outcome, draw.graph) or draw.chance(dull_share):
            return drawn
    return statement(draw, reads.query)


def _is_dull(outcome, before):
    if outcome.error is not None:
        return True
    return (
        not outcome.rows
        and outcome.graph.rules == before.rules
        and described(outcome.graph, ()) == described(before, ())
    )
