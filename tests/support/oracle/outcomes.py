"""Judges what gql did with a statement.

The language leaves some things open, such as the order of matches, and whether 1 or 1.0 stands for both. So an outcome
is split into aspects. gql is wrong if it differs in an aspect that stays the same however the interpreter chooses.
"""

import random
from collections import Counter
from dataclasses import dataclass

from support.oracle import schema
from support.oracle.graph import Edge, Graph, Path, Vertex
from support.oracle.run import NoValue, Refused, Run, TooLarge, Unspecified
from support.oracle.values import group_key, literal

# Only a difference costs this many runs, and only until the aspect is seen to vary.
_MOST_RUNS = 400


@dataclass
class Outcome:
    graph: Graph
    rows: list | None = None
    error: str | None = None
    is_certain: bool = True  # If not, gql may do anything but crash.
    may_be_refused: bool = False


def interpret(statement, graph, rng=None):
    """Runs the statement on a copy of the graph. It raises TooLarge if that is too much work."""
    run = Run(graph.copy(), rng)
    try:
        rows = statement.execute(run)
        schema.check(run.graph)
    except Refused as error:
        return Outcome(graph, error=str(error))
    except (NoValue, Unspecified) as error:
        return Outcome(graph, error=str(error), is_certain=False)
    return Outcome(run.graph, rows, may_be_refused=run.may_be_refused)


def _plain(value, names):
    """Turns the elements in a value into maps. A vertex keeps its name only if that is among `names`."""
    match value:
        case Vertex():
            name = value.name if value.name in names else None
            return {"name": name, "labels": sorted(value.labels), "properties": value.properties}
        case Edge():
            source, target = (end.name if end.name in names else None for end in (value.source, value.target))
            return {"type": value.type, "source": source, "target": target, "properties": value.properties}
        case Path():
            return {"vertices": _plain(value.vertices, names), "edges": _plain(value.edges, names)}
        case list() | tuple():
            return [_plain(item, names) for item in value]
        case dict():
            return {key: _plain(item, names) for key, item in value.items()}
    return value


def _exactly(value):
    """Returns a text that tells 1 from 1.0 and from true."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_exactly(item)}" for key, item in sorted(value.items())) + "}"
    return f"[{', '.join(map(_exactly, value))}]" if isinstance(value, list) else literal(value)


def described(graph, names):
    """Returns the elements of the graph as texts. A new vertex is known by what it holds and by its neighbours."""
    texts = {vertex: _exactly(_plain(vertex, names)) for vertex in graph.vertices}

    def edge_text(edge):
        source, target = (end.name if end.name in names else texts[end] for end in (edge.source, edge.target))
        return f"({source})-[:{edge.type} {_exactly(edge.properties)}]->({target})"

    found = Counter(map(edge_text, graph.edges))
    for vertex, text in texts.items():
        around = [] if vertex.name in names else [edge_text(edge) for edge, _ in graph.steps_from(vertex, "-")]
        found[" with ".join([text, *sorted(around)])] += 1
    return found


def _aspects(outcome, names, is_sorted):
    aspects = {"failing": outcome.error is not None}
    if outcome.error is None and outcome.rows is not None:
        rows = _plain(outcome.rows, names)
        aspects["the number of rows"] = len(rows)
        aspects["the rows"] = Counter(map(group_key, rows))
        aspects["the kinds of values"] = Counter(map(_exactly, rows))
        aspects["the order of rows"] = list(map(group_key, rows)) if is_sorted else None
    aspects["the size of the graph"] = len(outcome.graph.vertices), len(outcome.graph.edges)
    aspects["the graph"] = described(outcome.graph, names)
    return aspects


def _differing_aspects(expected, actual, is_sorted):
    if not expected.is_certain or (expected.may_be_refused and actual.error):
        return []
    names = {each.name for each in expected.graph.vertices} - {None}
    wanted, found = (_aspects(each, names, is_sorted) for each in (expected, actual))
    return [name for name in wanted if wanted[name] != found.get(name, wanted[name])]


def wrong_aspect(statement, before, expected, actual):
    """Returns the name of an aspect in which gql's outcome cannot be right, or None."""
    suspects = _differing_aspects(expected, actual, statement.is_sorted)
    rng = random.Random(0)
    for _ in range(_MOST_RUNS):
        if not suspects:
            return None
        try:
            other = interpret(statement, before, rng)
        except TooLarge:
            return None
        varying = _differing_aspects(expected, other, statement.is_sorted) if other.is_certain else suspects
        suspects = [name for name in suspects if name not in varying and "failing" not in varying]
    return suspects[0] if suspects else None


def contrast(expected, actual):
    """Returns the lines that show a person how two outcomes differ."""
    names = {each.name for each in expected.graph.vertices} - {None}
    lines = []
    for who, outcome, other in (("the interpreter", expected, actual), ("gql", actual, expected)):
        if outcome.error is not None:
            lines.append(f"{who} fails: {outcome.error}")
        elif outcome.rows is not None:
            lines.append(f"{who} returns {_exactly(_plain(outcome.rows, names))}")
        if outcome.error is None or other.error is not None:
            lines += [
                f"only {who} has {each}" for each in described(outcome.graph, names) - described(other.graph, names)
            ]
    return lines
