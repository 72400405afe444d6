"""Chooses the stages of a match, once the values of its parameters are known.

In order of preference: the engine matches a short connected pattern; a vertex is found by its key; a link is followed
from a bound vertex; a vertex's table is scanned. Each condition applies as soon as its variables are bound.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial

from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame
from gql.execution.matching import stages
from gql.execution.matching.conditions import names_key, split, subject_of
from gql.execution.matching.hops import Hops
from gql.execution.matching.joins import equalities, paired
from gql.execution.matching.shapes import Shape
from gql.execution.matching.shortest import Goal
from gql.graph import control
from gql.planner.expressions import is_volatile
from gql.planner.steps import Link, Match, shown
from gql.storage.cypher import Part
from gql.syntax.tree import Call, Expression
from gql.wording import counted

# A larger result is not taken from the engine in one piece, but built link by link, in batches.
_MOST_ENGINE_ROWS = 2_000_000
_BYTES_PER_ENGINE_ROW = 400
_MOST_ENGINE_LINKS = 3
_FEW_ROWS = 10_000


@dataclass(frozen=True)
class Stage:
    description: str
    run: Callable[[Frame], Iterable[Frame]]


class Strategy:
    def __init__(self, step: Match, evaluator: Evaluator, limit: int | None, *, explaining: bool = False) -> None:
        self._step, self._pattern, self._evaluator = step, step.pattern, evaluator
        self._limit, self._explaining = limit, explaining
        pattern = step.pattern
        self._unbound = set(pattern.new_slots)
        self._links = list(pattern.links)
        tables = {slot: own for slot, own in pattern.vertices.items() if slot in self._unbound}
        tables |= {link.slot: link.tables for link in pattern.links if link.hops is None}
        self._found = split(pattern.conditions, tables, evaluator)
        # A condition stays here until a stage has applied it, or the engine as a filter.
        self._pending = list(pattern.conditions)
        self.stages: list[Stage] = []
        if not all(self._found.tables.values()):
            self.stages.append(Stage("nothing can match", lambda _: ()))
            return
        self._apply_conditions()
        while self._unbound:
            if not (self._whole_pattern() or self._look_up("=") or self._follow() or self._look_up("IN")):
                self._scan()
            self._apply_conditions()

    def _add(self, description: str, run: Callable[[Frame], Iterable[Frame]], *bound: str) -> bool:
        self.stages.append(Stage(description, run))
        self._unbound -= set(bound)
        return True

    def _filtered_by_engine(self, *slots: str) -> None:
        self._pending = [each for each in self._pending if each in self._found.rest or not each.variables <= set(slots)]

    def _ready(self, unbound: set[str]) -> list[Expression]:
        # A random condition is drawn once for each whole match.
        return [each for each in self._pending if not (each.variables & unbound or (unbound and _is_random(each)))]

    def _apply_conditions(self) -> None:
        for slot, (start, links) in self._pattern.paths.items():
            if slot in self._unbound and self._unbound.isdisjoint([start, *(link.slot for link in links)]):
                self._unbound.remove(slot)
                if self._is_read(slot):
                    self._add(f"put the path {shown(slot)} together", partial(_with_path, slot, start, links))
        if ready := self._ready(self._unbound):
            self._pending = [each for each in self._pending if each not in ready]
            self._add(
                f"check {counted(len(ready), 'condition')}", lambda frame: [self._evaluator.filtered(frame, *ready)]
            )

    def _is_read(self, slot: str) -> bool:
        in_path = any(
            self._is_read(path) and any(link.slot == slot for link in links)
            for path, (_, links) in self._pattern.paths.items()
            if path != slot and slot not in self._pattern.paths
        )
        return (
            in_path or slot in self._step.used_later or any(slot in each.variables for each in self._pattern.conditions)
        )

    def _join(self, description: str, source: Callable[[], Frame], slots: list[str]) -> bool:
        conditions, source = self._ready(self._unbound - set(slots)), cache(source)
        if any(equalities(conditions, set(slots))):
            description += ", and join by hashing"
        return self._add(description, lambda frame: paired(frame, source(), conditions, self._evaluator), *slots)

    def _connected(self, start: str) -> tuple[list[str], list[Link]]:
        vertices, links = [start], []
        for vertex in vertices:
            for link in self._links:
                if link.hops is None and link not in links and vertex in (link.left, link.right):
                    links.append(link)
                    vertices += [end for end in (link.left, link.right) if end not in vertices]
        return vertices, links

    def _whole_pattern(self) -> bool:
        for start in [slot for slot in self._pattern.vertices if slot in self._unbound]:
            vertices, links = self._connected(start)
            reached = {end for link in self._links if link.hops for end in (link.left, link.right)}
            if start != min(vertices) or not self._unbound.issuperset(vertices) or len(links) > _MOST_ENGINE_LINKS:
                continue
            if any(link.left == link.right for link in links) or any(self._key_condition(each) for each in vertices):
                continue
            shape = Shape.of(vertices, links, self._found)
            if shape is None or not shape.choices:
                continue
            if reached.intersection(vertices) and not (links and shape.is_pinned):
                continue
            if self._ask_engine(shape, links):
                self._links = [link for link in self._links if link not in links]
                return True
        return False

    def _ask_engine(self, shape: Shape, links: list[Link]) -> bool:
        slots, graph = set(shape.slots), self._evaluator.graph
        own = [each for each in self._pending if _is_edge_check(each) and each.variables <= slots]
        rest = [each for each in self._found.rest if each in self._pending and each not in own]
        is_everything = slots == self._unbound and not rest
        kept = slots & self._step.used_later
        name = f"match {_named(shape.slots)} in the engine"
        source: Callable[[], Frame]
        counts = is_everything and self._step.repeats != "listed"
        if counts and not shape.is_pinned and (len(links) > 1 or not kept):
            name, source = f"{name}, which counts equal rows", partial(shape.count, graph, kept)
        elif len(links) > (2 if shape.is_pinned else 1):
            return False  # the engine would hold all matches of a part of the pattern, even under a LIMIT
        elif is_everything and self._limit is not None and self._limit <= _FEW_ROWS:
            name, source = f"{name}, up to the limit", partial(shape.match, graph, self._limit)
        elif links and shape.is_pinned:
            most = min(_MOST_ENGINE_ROWS, control.current().memory_limit // _BYTES_PER_ENGINE_ROW)
            source = cache(partial(shape.match, graph, most + 1))
            if not self._explaining and source().length > most:
                return False
        else:
            return False
        self._pending = [each for each in self._pending if each not in own]
        self._filtered_by_engine(*slots)
        return self._join(name, source, shape.slots)

    def _key_condition(self, slot: str) -> tuple[Call, Expression, bool] | None:
        """A condition that gives the vertex's key from what is bound; the key; and whether it is a `type:key` name."""
        options = []
        for each in self._found.rest:
            if isinstance(each, Call) and each.name in ("=", "IN") and each in self._pending:
                for own, other in (each.arguments, each.arguments[::-1])[: 2 if each.name == "=" else 1]:
                    subject = subject_of(own)
                    if subject is None or subject[0] != slot or other.variables & self._unbound or is_volatile(other):
                        continue
                    if all(names_key(subject[1], table) for table in self._found.tables[slot]):
                        options.append((each, other, subject[1] == "(id)"))
        return min(options, key=lambda option: option[0].name, default=None)

    def _is_pinned(self, slot: str) -> bool:
        return all(Part(table, filters).is_pinned for table, filters in self._found.tables[slot].items())

    def _look_up(self, operator: str) -> bool:
        for slot in [slot for slot in self._pattern.vertices if slot in self._unbound]:
            if self._is_pinned(slot):
                return self._scan(slot)
            if (found := self._key_condition(slot)) and found[0].name == operator:
                condition, keys, named = found
                self._pending.remove(condition)
                run = partial(
                    stages.look_up, slot, self._found.tables[slot], keys, operator == "IN", named, self._evaluator
                )
                return self._add(f"find {_named([slot])} by key", run, slot)
        return False

    def _selectivity(self, slot: str) -> int:
        """Lower is likely to leave fewer vertices."""
        if slot not in self._unbound:
            return 0
        own = [each for each in self._ready(self._unbound - {slot}) if slot in each.variables]
        return 1 if any(isinstance(each, Call) and each.name in ("=", "IN") for each in own) else 2 if own else 3

    def _follow(self) -> bool:
        options = [
            (link, near, far)
            for link in self._links
            for near, far in ((link.left, link.right), (link.right, link.left))
            if near not in self._unbound
        ]
        if not options:
            return False
        link, near, far = min(options, key=lambda each: (each[0].hops is not None, self._selectivity(each[2])))
        if link.shortest and self._selectivity(far) == 1:  # a search that knows its goal can end there
            return self._scan(far)
        self._links.remove(link)
        self._filtered_by_engine(link.slot)
        hops = Hops(link, self._found.tables.get(link.slot, {}), self._evaluator, from_right=near != link.left)
        goal, verb = None, "follow"
        if link.hops and link.shortest:
            goal, verb = Goal(*link.hops, all_paths=link.shortest == "all"), "search for the shortest"
        elif link.hops and link.hops[0] <= 1 and self._step.repeats == "once" and not self._is_read(link.slot):
            goal, verb = Goal(*link.hops, ends_only=True), "search what is reached by"
        far_tables = list(self._found.tables[far]) if far in self._unbound else None
        run = partial(stages.follow, link, hops, near, far, far_tables, goal)
        return self._add(f"{verb} {_named([link.slot])} from {_named([near])} to {_named([far])}", run, link.slot, far)

    def _scan(self, slot: str | None = None) -> bool:
        slot = slot or min((each for each in self._pattern.vertices if each in self._unbound), key=self._selectivity)
        self._filtered_by_engine(slot)
        own = [each for each in self._pending if each.variables == {slot} and not _is_random(each)]
        self._pending = [each for each in self._pending if each not in own]
        tables = self._found.tables[slot]

        def source() -> Frame:
            return self._evaluator.filtered(stages.scan(slot, tables, self._evaluator.graph), *own)

        name, scanned = _named([slot]), ", ".join(each.type.name for each in tables)
        how = f"find {name} by key" if self._is_pinned(slot) else f"scan {scanned} for {name}"
        return self._join(f"{how} in the engine", source, [slot])


def _with_path(slot: str, start: str, links: list[Link], frame: Frame) -> Iterator[Frame]:
    yield frame.adding({slot: stages.path_column(frame[start], [frame[link.slot] for link in links])})


def _is_edge_check(condition: Expression) -> bool:
    return isinstance(condition, Call) and condition.name == "SHARES NO EDGE WITH"


def _is_random(condition: Expression) -> bool:
    return any(isinstance(node, Call) and node.name in ("rand", "randomuuid") for node in condition.walk())


def _named(slots: list[str]) -> str:
    return ", ".join(shown(slot) or "_" for slot in slots)
