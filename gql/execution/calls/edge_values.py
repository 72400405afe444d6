"""How a weight, or another edge expression, gets its value for each edge of a subgraph."""

from dataclasses import dataclass

import pyarrow as pa

from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame, Held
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

    @classmethod
    def of(cls, argument: Computed, projection: GraphProjection) -> "PerEdge | None":
        """None if the value must come from the matched rows."""
        slots = None if projection.keyed else projection.edge_of(argument)
        return None if slots is None else cls(argument.value, *slots)

    def evaluate(self, edges: Held, sources: Held, targets: Held, evaluator: Evaluator) -> Column:
        given = {self.target: targets, self.source: sources, self.edge: edges}
        return evaluator.column(self.value, Frame(len(sources), given)) if len(sources) else pa.nulls(0)
