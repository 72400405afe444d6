"""The fast path: a subgraph of single edges goes from the engine's tables to the assembly without ever being rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from gql.execution.calls.assembly import Assembly, EdgeBlock, between, row_bound
from gql.execution.calls.edge_values import PerEdge
from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame
from gql.execution.matching import stages
from gql.execution.matching.conditions import Conditions, split
from gql.graph.rows import membership
from gql.planner.expressions import is_volatile
from gql.planner.steps import Drawing, Link, Match, Pattern, Step
from gql.storage.catalog import Table
from gql.storage.cypher import Filters, Part
from gql.storage.edge_scan import edge_chunks
from gql.storage.references import by_table, references_to
from gql.syntax.tree import Expression, Property, Variable
from gql.values import columns
from gql.values.columns import numpy_of


@dataclass(frozen=True)
class TableScan:
    link: Link
    ends: tuple[str, str]  # the slots of the stored source and target
    reverse: bool
    found: Conditions
    # After `MATCH (n) OPTIONAL MATCH (n)-->()`: the first pattern, all of whose vertices belong to the subgraph.
    always: Pattern | None

    @classmethod
    def of(cls, source: Sequence[Step], drawing: Drawing, evaluator: Evaluator) -> "TableScan | None":
        """None if the CALL needs its rows."""
        matches = [step for step in source if isinstance(step, Match)]
        if len(matches) != len(source) or [each.optional for each in matches] not in ([False], [False, True]):
            return None
        pattern, always = matches[-1].pattern, matches[0].pattern if len(matches) == 2 else None
        if len(pattern.links) != 1 or len(pattern.vertices) != 2 or len(drawing.edges) != 1 or drawing.paths:
            return None
        (link,), (drawn,) = pattern.links, drawing.edges
        if always and (set(always.vertices) != pattern.given or len(always.new_slots) != 1):
            return None
        if (
            link.hops
            or drawn.slot != link.slot
            or not {link.left, link.right} == {*drawing.vertices} == {*pattern.vertices}
        ):
            return None
        conditions = [*pattern.conditions, *(always.conditions if always else ())]
        if drawn.source == drawn.target or any(
            is_volatile(each) or each.variables & {*pattern.paths} for each in conditions
        ):
            return None
        found = split(conditions, {**pattern.vertices, link.slot: link.tables}, evaluator)
        ends = (link.right, link.left) if link.direction == "<-" else (link.left, link.right)
        if (
            link.direction == "-"
        ):  # each edge is matched both ways round, which changes nothing only if all is symmetric
            one_sided = any(each.variables & {*ends} for each in conditions) or len({*pattern.vertices.values()}) > 1
            if drawn.directed or one_sided:
                return None
        if any(Part(table, filters).is_pinned for end in ends for table, filters in found.tables[end].items()):
            return None
        return cls(link, ends, drawn.source != ends[0], found, always)

    def collect(self, assembly: Assembly, values: PerEdge | None, evaluator: Evaluator) -> None:
        if self.always:
            (slot,) = self.always.vertices
            own = split(self.always.conditions, self.always.vertices, evaluator)
            for table, rows in _passing(slot, own, evaluator).items():
                assembly.add_vertices(table, rows)
        for block in self.blocks(values, evaluator):
            assembly.add_edges(block)

    def blocks(self, values: PerEdge | None, evaluator: Evaluator) -> Iterator[EdgeBlock]:
        found, graph = self.found, evaluator.graph
        masks = None
        if any(found.is_filtered(end) or _alone_on(end, found) for end in self.ends):
            passing = [_passing(end, found, evaluator) for end in self.ends]
            masks = [
                {table: membership(row_bound(graph, table), rows) for table, rows in each.items()} for each in passing
            ]
        for table, filters in found.tables[self.link.slot].items():
            allowed = [set(each) for each in masks or ()] or [set(found.tables[end]) for end in self.ends]
            if table.source in allowed[0] and table.target in allowed[1]:
                own = masks and (masks[0][table.source], masks[1][table.target])
                yield from self._blocks(table, filters, own or None, values, evaluator)

    def _blocks(
        self,
        table: Table,
        filters: Filters,
        masks: tuple[np.ndarray, np.ndarray] | None,
        values: PerEdge | None,
        evaluator: Evaluator,
    ) -> Iterator[EdgeBlock]:
        graph, slot = evaluator.graph, self.link.slot
        conditions = [each for each in self.found.rest if not any(each.variables == {end} for end in self.ends)]
        # A weight that is just a property needs no frame, and so none of the edges' rows.
        plain = None
        if values and not conditions and isinstance(values.value, Property) and values.value.subject == Variable(slot):
            plain = table.type.by_name.get(values.value.name)
        needs_frame = bool(conditions or (values and not plain))
        read = [*conditions, *([values.value] if values else [])]
        names = {node.name for each in read for node in each.walk() if isinstance(node, Property)}
        properties = [plain] if plain else [each for each in table.type.properties if each.name in names]
        for ends, fetched in edge_chunks(graph, table, filters, properties, with_rows=needs_frame, striped=True):
            kept = between(ends, *masks) if masks else slice(None)
            ends, found = ends[kept], None
            if plain:
                found = fetched.values[plain.id].take(kept) if masks else fetched.values[plain.id]
            elif needs_frame:
                graph.remember(table, fetched)
                sources, targets = (
                    references_to(table.source, ends >> 32),
                    references_to(table.target, ends & 0xFFFFFFFF),
                )
                edges = columns.edges_of(references_to(table, fetched.rows[kept]), sources, targets)
                slots = {
                    slot: edges,
                    self.ends[0]: pa.array(sources),
                    self.ends[1]: pa.array(targets),
                    "ends": pa.array(ends),
                }
                frame = evaluator.filtered(Frame(len(ends), slots), *conditions)
                ends, found = numpy_of(frame["ends"]), values and evaluator.column(values.value, frame)
                graph.forget(table, fetched)
            yield EdgeBlock(table.source, table.target, table.type.name, ends, found, self.reverse)


def _alone_on(slot: str, found: Conditions) -> list[Expression]:
    return [each for each in found.rest if each.variables == {slot}]


def _passing(slot: str, found: Conditions, evaluator: Evaluator) -> dict[Table, np.ndarray]:
    frame = evaluator.filtered(stages.scan(slot, found.tables[slot], evaluator.graph), *_alone_on(slot, found))
    return {table: rows for table, _, rows in by_table(evaluator.graph.catalog, numpy_of(frame[slot]))}
