"""Makes a procedure of a PIE program."""

import inspect
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from gql.errors import UnsupportedError
from gql.pie import program
from gql.pie.layout import INCOMING, OUTGOING
from gql.pie.part import Part
from gql.procedures.definition import CUSTOM, DEFAULT_COLUMNS, Procedure
from gql.procedures.distribution import Distribution
from gql.procedures.guard import guarded
from gql.procedures.parameters import Count, SignedWeight


def _signature(graph: Any, weight: SignedWeight | None = None, *, max_round: Count | None = None, **config: Any) -> Any:
    raise UnsupportedError("a PIE program runs on fragments, so only a CALL can run it")


PROGRAM_PARAMETERS = Procedure(_signature, "", CUSTOM, DEFAULT_COLUMNS).parameters


def program_procedure(defined: type, name: str | None) -> Procedure | None:
    """None if the class is not a program."""
    if (found := program.Program.of(defined)) is None:
        return None
    name = name or found.name
    task = partial(_task, name, defined)
    distribution = Distribution(
        task, (OUTGOING, INCOMING), keys=True, properties=found.properties, module=defined.__module__
    )
    return Procedure(
        _signature, name, CUSTOM, DEFAULT_COLUMNS, (), inspect.cleandoc(defined.__doc__ or ""), distribution
    )


def native_procedure(name: str, file: Path) -> Procedure:
    """Of a library or a jar, which is loaded only in the processes that run it."""
    from gql.custom.native import cpp, java

    if file.suffix == ".jar":
        java.require_bridge()
    task = partial(java.run if file.suffix == ".jar" else cpp.run, file)
    distribution = Distribution(task, (OUTGOING, INCOMING), keys=True, explain_crash=partial(cpp.explain_crash, file))
    return Procedure(_signature, name, CUSTOM, DEFAULT_COLUMNS, distribution=distribution)


def _task(name: str, defined: type, part: Part, arguments: Mapping[str, Any]) -> dict[str, Any]:
    config = {key: value for key, value in arguments.items() if value is not None and key != "weight"}
    return guarded(name, lambda: program.run(defined, part, config, arguments["max_round"]))
