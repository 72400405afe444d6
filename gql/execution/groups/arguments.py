"""Binds the arguments of a CALL for each group."""

from typing import NamedTuple

import numpy as np

from gql.errors import ArgumentError
from gql.execution.calls.call import with_names
from gql.execution.calls.collecting import Source
from gql.execution.evaluation import Evaluator
from gql.planner.steps import Computed, RunProcedure
from gql.procedures.binding import EXPRESSION_KINDS, Argument, Binding, bind
from gql.values import columns, convert, ordering


class Bindings(NamedTuple):
    distinct: list[Binding]
    # For each group, the place of its own.
    choices: np.ndarray

    @property
    def are_alike(self) -> bool:
        """Whether all ask for the same values of vertices and edges, so that their subgraphs can be built together."""
        first = self.distinct[0]
        return all(
            not each.runs_on_fragments
            and each.weight_property == first.weight_property
            and _asked(each) == _asked(first)
            for each in self.distinct
        )


def _asked(binding: Binding) -> dict[str, int]:
    return {parameter.name: id(argument.expression) for parameter, argument in binding.expressions.items()}


def bind_each(step: RunProcedure, source: Source, evaluator: Evaluator) -> Bindings:
    per_row = {each.name.lower() for each in step.procedure.parameters if each.kind in EXPRESSION_KINDS}
    written = [*(("", each) for each in step.positional), *step.named.items()]
    given = [_by_group(each, name.lower() in per_row, source, evaluator) for name, each in written]
    # As text, since 1, 1.0 and true are equal in Python.
    keys = [convert.from_python([repr((e.varies, e.value)) for e in own]) for own in given if len(own) > 1]
    choices, firsts = ordering.groups(keys, source.outer.length)

    def binding(group: int) -> Binding:
        own, count = [each[group if len(each) > 1 else 0] for each in given], len(step.positional)
        return bind(step.procedure, own[:count], dict(zip(step.named, own[count:], strict=True)))

    return Bindings(list(map(binding, firsts.tolist())), choices)


def _by_group(written: Computed, is_per_row: bool, source: Source, evaluator: Evaluator) -> list[Argument]:
    """One for each group, or one for all."""
    varying = Argument(None, True, written, written.offset)
    if written.constancy == "constant":
        return [Argument(evaluator.value(written.value), False, written, written.offset)]
    if written.constancy == "varies" or is_per_row:
        return [varying]
    if written.constancy == "outer":
        values, counts = evaluator.shared(written.value, source.outer), np.ones(source.outer.length, np.int64)
    else:
        rows = source.rows
        assert rows.owners is not None
        values = evaluator.shared(written.value, rows)
        firsts = ordering.distinct_rows([rows.owners, values], rows.length)
        counts = np.bincount(rows.owners[firsts], minlength=source.outer.length)
        if not counts.all():
            raise ArgumentError("this argument has no value, since nothing was matched", written.offset)
        values = columns.take(values, firsts[ordering.first_rows(rows.owners[firsts], len(counts))])
    plain = convert.to_python(with_names(columns.unshared(values), evaluator))
    return [
        varying if count > 1 else Argument(value, False, written, written.offset)
        for value, count in zip(plain, counts.tolist(), strict=True)
    ]
