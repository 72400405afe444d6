"""The procedures that one session can call: built in, registered in it, stored in its database, or installed."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from gql.errors import ArgumentError, ConstraintError, Error, UnknownNameError, suggestion
from gql.graph import control
from gql.procedures.definition import Procedure
from gql.procedures.guard import guarded
from gql.procedures.registry import built_ins, find_built_in

if TYPE_CHECKING:
    from pathlib import Path

    from gql.custom.stored import StoredProcedures

_JOB_RESULTS = "job_results"


class Library:
    """Of several procedures with one name, the first in the order above is the one that is called."""

    def __init__(self, records: Any) -> None:
        self._records = records
        self._registered: dict[str, Procedure] = {}

    def find(self, name: str) -> Procedure:
        """Runs no stored code. A plan may keep the answer, if it calls `current()` on it each time it runs."""
        return find_built_in(name) or replace(self._custom(name, load=False), resolve=partial(self._custom, name))

    def all(self) -> list[Procedure]:
        return [*built_ins(), *sorted(set(self._all_custom()), key=lambda each: each.name)]

    def register(self, defined: Any) -> None:
        """Replaces those that have any of its names as their own. One that has it as an alias loses just that."""
        from gql.custom.registered import as_procedure

        new = as_procedure(defined)
        names = [each.lower() for each in (new.name, *new.aliases)]
        for name in names:
            _require_usable(name)
        kept = {name: each for name, each in self._registered.items() if each.name not in names}
        self._registered = kept | dict.fromkeys(names, new)

    def create(self, name: str, path: "Path") -> None:
        from gql.custom.source import Source

        name = name.lower()
        _require_usable(name)
        if name in self._registered:
            raise ConstraintError(f"the procedure {name} is registered in this session; DROP PROCEDURE it first")
        self._stored.add(name, Source.read(path))

    def drop(self, name: str, *, if_exists: bool) -> None:
        """The session's own procedure of that name, or else the stored one."""
        name = name.lower()
        if old := self._registered.get(name):
            self._registered = {other: each for other, each in self._registered.items() if each is not old}
        elif name in self._stored.names():
            self._stored.remove(name)
        elif _is_built_in(name):
            raise ConstraintError(f"{name} is built in, and cannot be dropped")
        elif name in self._entry_points:
            raise ConstraintError(f"{name} comes from an installed package; uninstall that instead")
        elif not if_exists:
            raise UnknownNameError(f"there is no stored procedure {name}{suggestion(name, self._stored.names())}")

    @cached_property
    def _stored(self) -> "StoredProcedures":
        from gql.custom.stored import StoredProcedures

        return StoredProcedures(self._records)

    @cached_property
    def _entry_points(self) -> dict[str, Any]:
        from importlib.metadata import entry_points

        return {each.name.lower(): each for each in entry_points(group="gql.procedures")}

    def _custom(self, written: str, *, load: bool = True) -> Procedure:
        name = written.lower()
        if name == _JOB_RESULTS:
            raise UnknownNameError(f"{name} is not an algorithm; CALL {name}(task_id) reads the rows of a job")
        stored = self._stored.load if load else self._stored.described
        found = self._registered.get(name) or stored(name) or self._installed(name)
        if found is None:
            known = [known for each in built_ins() for known in (each.name, *each.aliases)]
            hint = suggestion(name, [*known, *self._custom_names(), _JOB_RESULTS]) or "; SHOW PROCEDURES lists them"
            raise UnknownNameError(f"there is no procedure {written}{hint}")
        return found

    def _installed(self, name: str) -> Procedure | None:
        from gql.custom.registered import as_procedure

        if name not in self._entry_points:
            return None
        return replace(as_procedure(guarded(name, self._entry_points[name].load), name), aliases=())

    def _custom_names(self) -> list[str]:
        return sorted({*self._registered, *self._stored.names(), *self._entry_points})

    def _all_custom(self) -> Iterator[Procedure]:
        for name in self._custom_names():
            try:
                _require_usable(name)
                yield self._custom(name, load=False)
            except Error as error:
                control.warn(f"{name} is left out: {error.message}")


def _is_built_in(name: str) -> bool:
    return name == _JOB_RESULTS or find_built_in(name) is not None


def _require_usable(name: str) -> None:
    if not name.isidentifier():
        raise ArgumentError(f"{name!r} cannot name a procedure; use letters, digits and underscores")
    if _is_built_in(name):
        raise ConstraintError(f"{name} is built in, and cannot be replaced; choose another name")
