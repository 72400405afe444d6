"""Hands a connected pattern of single edges to the engine: one query for each choice of tables and directions."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa

from gql.execution.frame import Frame, concatenated
from gql.execution.matching.conditions import Conditions
from gql.planner.patterns import directions
from gql.planner.steps import Link
from gql.storage.catalog import Table
from gql.storage.cypher import Part
from gql.storage.reader import Reader
from gql.storage.references import references_to
from gql.values import columns

_MOST_CHOICES = 32


@dataclass(frozen=True)
class Shape:
    slots: list[str]  # the vertices, then the edges
    choices: list[list[Part]]

    @classmethod
    def of(cls, vertices: Sequence[str], links: Sequence[Link], conditions: Conditions) -> "Shape | None":
        """None if there are too many choices."""
        choices = list(islice(_choices(list(vertices), links, conditions, {}, []), _MOST_CHOICES + 1))
        return cls([*vertices, *(link.slot for link in links)], choices) if len(choices) <= _MOST_CHOICES else None

    @property
    def is_pinned(self) -> bool:
        return all(any(part.is_pinned for part in parts) for parts in self.choices)

    def match(self, graph: Reader, limit: int) -> Frame:
        """At most `limit` rows."""
        frames: list[Frame] = []
        for parts in self.choices:
            if (left := limit - sum(frame.length for frame in frames)) > 0 or not frames:
                rows = graph.match([parts], limit=left)
                frames.append(self._frame(parts, dict(enumerate(rows)), self.slots, len(rows[0])))
        return concatenated(frames)

    def count(self, graph: Reader, kept: Collection[str]) -> Frame:
        """With only these slots, and equal rows as one."""
        frames = []
        for parts in self.choices:
            wanted = [place for place, slot in enumerate(self.slots) if slot in kept]
            places = sorted({*wanted, *(end for place in wanted for end in parts[place].ends)})
            rows, counts = graph.count_matches(parts, places)
            found = self._frame(parts, dict(zip(places, rows, strict=True)), kept, len(counts))
            frames.append(Frame(found.length, found.columns, repeats=counts))
        return concatenated(frames)

    def _frame(self, parts: list[Part], rows: dict[int, np.ndarray], kept: Collection[str], length: int) -> Frame:
        found = {place: references_to(parts[place].table, own) for place, own in rows.items()}
        made = {}
        for place, slot in enumerate(self.slots):
            if slot in kept:
                ends = [found[end] for end in parts[place].ends]
                made[slot] = columns.edges_of(found[place], *ends) if ends else pa.array(found[place])
        return Frame(length, made)


def _choices(
    vertices: list[str], links: Sequence[Link], conditions: Conditions, chosen: dict[str, Table], edges: list[Part]
) -> Iterator[list[Part]]:
    if not links and not edges:  # a vertex by itself
        yield from ([Part(table, filters)] for table, filters in conditions.tables[vertices[0]].items())
        return
    if not links:
        yield [*(Part(chosen[slot], conditions.tables[slot][chosen[slot]]) for slot in vertices), *edges]
        return
    link = links[0]
    for table, filters in conditions.tables[link.slot].items():
        for backward in directions(link):
            slots = (link.right, link.left) if backward else (link.left, link.right)
            ends = dict(zip(slots, table.ends, strict=True))
            if all(end in conditions.tables[slot] and chosen.get(slot, end) is end for slot, end in ends.items()):
                # Without a direction a loop fits both ways round, but is one match.
                without_loops = backward and link.direction == "-" and table.source is table.target
                part = Part(table, filters, tuple(map(vertices.index, slots)), without_loops)
                yield from _choices(vertices, links[1:], conditions, chosen | ends, [*edges, part])
