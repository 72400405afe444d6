"""How a weight, or another edge expression, gets its value for each edge of a subgraph."""

from dataclasses import dataclass

import pyarrow as pa

from gql.execution.evaluation import Evaluator
from gql.execution.frame import Frame
from gql.planner.steps import Computed, Drawing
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
    def of(cls, argument: Computed, drawing: Drawing) -> "PerEdge | None":
        """None if the value must come from the matched rows."""
        read = argument.value.variables
        if argument.aggregates:
            return None
        for drawn in drawing.edges:
            edge = drawn.slot if drawn.slot in argument.edge_slots else None
            if read <= {edge, drawn.source, drawn.target}:
                return cls(argument.value, edge or "", drawn.source, drawn.target)
        if drawing.paths and len(read) <= 1 and read == argument.edge_slots:
            return cls(argument.value, *read)
        return None

    def evaluate(self, edges: Column, sources: Column, targets: Column, evaluator: Evaluator) -> Column:
        given = {self.target: targets, self.source: sources, self.edge: edges}
        return evaluator.column(self.value, Frame(len(sources), given)) if len(sources) else pa.nulls(0)
