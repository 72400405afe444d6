"""What the planner does beforehand for a write to an open graph."""

from dataclasses import replace
from itertools import takewhile

from gql.planner.expressions import ANY_NAME
from gql.planner.scope import Planning
from gql.syntax import tree


def note_names(clause: tree.Clause, planning: Planning) -> None:
    """Before a write to an open graph is planned. What it makes is no misspelling, and later matches must see it."""
    planning.has_written, names = True, planning.written_names
    for node in clause.walk():
        if isinstance(node, tree.Element):
            names.update(each.name for each in (node.labels.plain_names or () if node.labels else ()))
            names.update(
                [key.text for key in node.properties.keys]
                if isinstance(node.properties, tree.MapOf)
                else [ANY_NAME] * bool(node.properties)
            )
        elif isinstance(node, tree.Assignment):
            names.add(node.label or (node.target.name if isinstance(node.target, tree.Property) else ANY_NAME))


def with_labels_moved_up(clauses: list[tree.Clause]) -> list[tree.Clause]:
    """A vertex that gets labels right after it is made is made with them, which gives it a better name and table."""
    clauses = list(clauses)
    for place, clause in enumerate(clauses):
        sets = (
            list(takewhile(lambda each: isinstance(each, tree.Set), clauses[place + 1 :]))
            if isinstance(clause, tree.Insert)
            else []
        )
        nodes = [node for each in (clause, *sets) for node in each.walk()] if sets else []
        may_see_labels = tree.HasLabel | tree.Subquery | tree.PatternTest
        if any(
            isinstance(each, may_see_labels) or (isinstance(each, tree.Call) and each.name == "labels")
            for each in nodes
        ):
            continue
        changes = [each for own in sets if isinstance(own, tree.Set) for each in own.assignments if each.label]
        if changes and isinstance(clause, tree.Insert) and all(each.value == tree.Constant(True) for each in changes):
            paths = (
                replace(path, vertices=tuple(_labelled(each, changes) for each in path.vertices))
                for path in clause.paths
            )
            clauses[place] = replace(clause, paths=tuple(paths))
    return clauses


def _labelled(vertex: tree.Element, changes: list[tree.Assignment]) -> tree.Element:
    """Only one with labels or properties is sure to be new."""
    if not vertex.variable or not (vertex.labels or vertex.properties):
        return vertex
    added = [
        tree.Labels("name", each.label or "") for each in changes if each.target == tree.Variable(vertex.variable.text)
    ]
    return (
        replace(vertex, labels=tree.Labels("all", operands=(*filter(None, [vertex.labels]), *added)))
        if added
        else vertex
    )
