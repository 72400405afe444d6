"""How a weight, or another edge expression, gets its value for each edge of a subgraph."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from gql.execution.evaluation import Evaluator
from gql.execution.frame import UNIT, Frame, Held
from gql.planner.steps import Computed, GraphProjection
from gql.syntax.tree import Expression
from gql.values.columns import Column


@dataclass(frozen=True)
class PerEdge:
    """An expression over one edge and its ends. It is applied to every edge in turn, whatever its variable."""

    value: Expression
    edge: str = ""
    source: str = ""
    target: str = ""
    outer: Frame = field(default_factory=lambda: UNIT, compare=False)  # in a subquery, a row for each group

    @classmethod
    def of(cls, argument: Computed, projection: GraphProjection, outer: Frame = UNIT) -> "PerEdge | None":
        """None if the value must come from the matched rows."""
        slots = None if projection.keyed else projection.edge_of(argument)
        return None if slots is None else cls(argument.value, *slots, outer)

    def evaluate(
        self, edges: Held, sources: Held, targets: Held, evaluator: Evaluator, owners: np.ndarray | None = None
    ) -> Column:
        given = {self.target: targets, self.source: sources, self.edge: edges}
        frame = within(self.outer, owners, len(sources)).having(given)
        return evaluator.column(self.value, frame) if len(sources) else pa.nulls(0)


def within(outer: Frame, owners: np.ndarray | None, length: int) -> Frame:
    """Rows that can read the outer row of their group. Without `owners` there is just one."""
    if outer is UNIT:
        return Frame(length)
    return outer.inner(np.zeros(length, np.int64) if owners is None else owners)
