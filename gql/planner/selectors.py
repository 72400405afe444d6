"""A path selector over more than one link lists the paths in a subquery, and keeps the shortest of each pair."""

from collections.abc import Iterator
from dataclasses import replace

from gql.errors import UnsupportedError
from gql.planner.scope import Scope
from gql.syntax import tree

_PATH = " selected"


def with_selections_apart(clause: tree.Match, scope: Scope) -> Iterator[tree.Clause]:
    """Each clause must be planned before the next is asked for."""
    listed = [each for each in clause.paths if each.selector and not (len(each.edges) == 1 and each.edges[0].hops)]
    if listed and clause.optional:
        raise UnsupportedError("in an OPTIONAL MATCH, a selector takes one edge of variable length", listed[0].offset)
    for path in listed:
        assert path.selector is not None
        if path.mode == "walk" and any(each.hops and each.hops[1] is None for each in path.edges):
            raise UnsupportedError("a WALK of several edges needs a bound on each", path.offset)
        own = replace(path, variable=path.variable or tree.Name(_PATH), selector=None)
        names = dict.fromkeys(
            each.text for each in (path.variable, *(e.variable for e in (*path.vertices, *path.edges))) if each
        )
        items = [tree.Item(tree.Variable(name), name) for name in names if not scope.find(name)]
        clauses = (
            tree.Match((own,), offset=clause.offset),
            tree.SelectPaths(tree.Variable(path.variable.text if path.variable else _PATH), path.selector),
            tree.Projection(True, tuple(items or [tree.Item(tree.Constant(True), _PATH)])),
        )
        yield tree.CallBlock(tree.query_of(*clauses), None, offset=clause.offset)
        scope.variables.pop(_PATH, None)
    rest = tuple(each for each in clause.paths if all(each is not other for other in listed))
    if rest:
        yield replace(clause, paths=rest) if listed else clause
    elif clause.where:
        yield replace(clause, paths=())
