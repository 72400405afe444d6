"""Turns what a user registers into a procedure."""

import inspect
from dataclasses import replace
from typing import Any

from gql.errors import ArgumentError
from gql.procedures.binding import EXPRESSION_KINDS
from gql.procedures.definition import CUSTOM, Procedure, procedure
from gql.procedures.parameters import Kind


def as_procedure(defined: Any, name: str | None = None) -> Procedure:
    if inspect.isfunction(defined):
        defined = procedure(defined)
    elif isinstance(defined, type):
        from gql.custom.programs import program_procedure  # imports numba

        defined = program_procedure(defined, name) or defined
    if not isinstance(defined, Procedure):
        raise ArgumentError(f"expected a function, or a class with @pie, not {defined!r:.80}")
    found = replace(defined, name=name or defined.name, family=CUSTOM)
    per_edge = [each.name for each in found.parameters if each.kind in {*EXPRESSION_KINDS} - {Kind.VERTEX_VALUES}]
    if len(per_edge) > 1:
        raise ArgumentError(f"{found.name} can take only one value per edge, not {' and '.join(per_edge)}")
    return found
