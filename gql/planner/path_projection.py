"""The rewrite for a CALL on paths: a search finds their edges, where it would take for ever to list them."""

from collections.abc import Iterator

from gql.planner.conditions import cannot_fail, is_random
from gql.planner.steps import EACH_EDGE, GraphProjection, Link, Match, PathEdges, Pattern, ProjectedEdge, RunProcedure

# A search serves one group at a time, so paths this short are sooner listed for all groups together.
_LISTED_HOPS = 2


def search_projected_paths(call: RunProcedure) -> None:
    last = call.source[-1]
    if not isinstance(last, Match) or last.optional or call.vertex_source or last.pattern.late_labels is not None:
        return
    pattern = last.pattern
    if any(map(is_random, pattern.conditions)):  # it is drawn for each path, so the paths must be listed
        return
    for link, near, far in sorted(_loose_ends(pattern), key=lambda each: not _is_free(pattern, *each)):
        if call.group is not None and link.hops and link.hops[1] is not None and link.hops[1] <= _LISTED_HOPS:
            continue
        paths = _paths_of(pattern, link)
        if (projected := _projected_edges(call, link, paths, far)) is None:
            continue
        own = [each for each in pattern.conditions if far in each.variables]
        ends = Match(Pattern({far: pattern.vertices[far]}, conditions=own), keeps=frozenset({far}))
        stored = (projected.target, projected.source) if projected.flipped else (projected.source, projected.target)
        call.source.append(
            PathEdges(link, near, *stored, None if _is_free(pattern, link, near, far) else ends, offset=last.offset)
        )
        call.projection = GraphProjection((projected.source, projected.target), (projected,), ())
        pattern.paths = {slot: each for slot, each in pattern.paths.items() if slot not in paths}
        last.whole_pattern = pattern.copy()
        pattern.links.remove(link)
        del pattern.vertices[far]
        pattern.conditions = [each for each in pattern.conditions if far not in each.variables]
        return


def _paths_of(pattern: Pattern, link: Link) -> list[str]:
    return [slot for slot, (_, links) in pattern.paths.items() if any(each.slot == link.slot for each in links)]


def _loose_ends(pattern: Pattern) -> Iterator[tuple[Link, str, str]]:
    """(a link of variable length, one end, the other), where the other has nothing to do with the rest."""
    for link in pattern.links:
        paths = _paths_of(pattern, link)
        is_plain = link.hops and link.hops[0] <= 1 and not link.shortest and link.left != link.right
        if not is_plain or link.selector or any(len(pattern.paths[slot][1]) > 1 for slot in paths):
            continue
        for near, far in ((link.left, link.right), (link.right, link.left)):
            tests = [each for each in pattern.conditions if each.variables & {far, link.slot, *paths}]
            is_tied = sum(far in (each.left, each.right) for each in pattern.links) > 1 or far in pattern.given
            is_tied |= any(start == far and slot not in paths for slot, (start, _) in pattern.paths.items())
            is_own = all(each.variables == {far} and cannot_fail(each, {far}) for each in tests)
            is_shared = all(each.variables <= {EACH_EDGE} and not is_random(each) for each in link.conditions)
            # Walks that may end anywhere have the edges of the trails.
            modes = ("trail", "walk") if _is_free(pattern, link, near, far) else ("trail",) if is_shared else ()
            if is_own and not is_tied and link.mode in modes:
                yield link, near, far


def _is_free(pattern: Pattern, link: Link, near: str, far: str) -> bool:
    """Whether every vertex that the link can lead to is allowed as its far end."""
    is_target = (link.direction == "->") == (far == link.right)
    reached = {
        end for table in link.tables for end in (table.ends if link.direction == "-" else [table.ends[is_target]])
    }
    reached.update(pattern.vertices[near] if link.hops and link.hops[0] == 0 else ())
    return reached <= {*pattern.vertices[far]} and not any(far in each.variables for each in pattern.conditions)


def _projected_edges(call: RunProcedure, link: Link, paths: list[str], far: str) -> ProjectedEdge | None:
    """How the CALL draws each edge, if it draws just this link and its arguments need no more than one edge."""
    projection, arguments = call.projection, call.arguments
    if any(each.aggregates or link.slot in each.value.variables - each.edge_slots for each in arguments):
        return None
    read = {slot for each in arguments for slot in each.value.variables}
    if len(projection.paths) == 1 and projection.paths[0] in paths and not projection.edges and not projection.vertices:
        is_read = read & {far, *paths}
        return (
            None
            if is_read
            else ProjectedEdge(link.slot, f"source {link.slot}", f"target {link.slot}", True, lies="along")
        )
    ends = {link.left, link.right}
    if len(projection.edges) == 1 and not projection.paths and {*projection.vertices} == ends and not call.reads_rows:
        (projected,) = projection.edges
        return projected if projected.slot == link.slot and {projected.source, projected.target} == ends else None
    return None
