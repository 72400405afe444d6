"""Finds the built-in procedures. A new file in a family's folder needs no other mention."""

import importlib
from functools import cache
from pathlib import Path

from gql.procedures.definition import Procedure


@cache
def _modules() -> dict[str, str]:
    """Module name → file stem."""
    files = sorted(Path(__file__).parent.glob("[!_]*/[!_]*.py"))
    return {f"{__package__}.{file.parent.name}.{file.stem}": file.stem for file in files}


@cache
def _defined_in(module: str) -> dict[str, Procedure]:
    found = [value for value in vars(importlib.import_module(module)).values() if isinstance(value, Procedure)]
    return {name: each for each in found for name in (each.name, *each.aliases)}


def find_built_in(name: str) -> Procedure | None:
    """By name or alias. Files named like the procedure are tried first, so that few modules are imported."""
    name = name.lower()
    for module in sorted(_modules(), key=lambda module: _modules()[module] not in name):
        if name in _defined_in(module):
            return _defined_in(module)[name]
    return None


def built_ins() -> list[Procedure]:
    found = {each for module in _modules() for each in _defined_in(module).values()}
    return sorted(found, key=lambda each: (each.family, each.name))
