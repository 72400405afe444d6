"""The procedures that a database keeps. Their code runs only in `load`."""

import json
from dataclasses import asdict, dataclass, replace
from typing import Any

from gql.custom.registered import as_procedure
from gql.custom.source import Source, Unpacked
from gql.custom.static_analysis import analysed
from gql.errors import ConstraintError, StorageError
from gql.procedures.definition import CUSTOM, Parameter, Procedure
from gql.procedures.guard import guarded
from gql.procedures.parameters import Kind, Range


class StoredProcedures:
    def __init__(self, records: Any) -> None:
        self._records = records
        self._loaded: dict[str, tuple[tuple[str, bytes], Procedure]] = {}

    def names(self) -> list[str]:
        return [name for (name,) in self._records.execute("SELECT name FROM procedures")]

    def add(self, name: str, source: Source) -> None:
        """Bad source is reported before a name that is taken, which an upload that replaces relies on."""
        details = json.dumps(asdict(analysed(source, name)) | {"file": source.name}, default=lambda kind: kind.name)
        statement = "INSERT OR IGNORE INTO procedures VALUES (?, ?, ?) RETURNING name"
        if not self._records.execute(statement, (name, details, source.content)):
            raise ConstraintError(f"the procedure {name} exists already; DROP PROCEDURE it first")

    def remove(self, name: str) -> None:
        self._records.execute("DELETE FROM procedures WHERE name = ?", (name,))
        self._loaded.pop(name, None)

    def described(self, name: str) -> Procedure | None:
        """With all that a listing or a plan needs, but without its function."""
        for (text,) in self._records.execute("SELECT details FROM procedures WHERE name = ?", (name,)):
            try:
                details = json.loads(text)
                declared = tuple(map(_parameter, details["parameters"]))
                columns = tuple(details["columns"])
                return Procedure(_absent, name, CUSTOM, columns, help=details["help"], surveyed=declared)
            except (ValueError, KeyError, TypeError):
                raise StorageError(f"the record of the procedure {name} is damaged; DROP PROCEDURE it") from None
        return None

    def load(self, name: str) -> Procedure | None:
        for row in self._records.execute("SELECT details, source FROM procedures WHERE name = ?", (name,)):
            if name not in self._loaded or self._loaded[name][0] != row:
                details = json.loads(row[0])
                source = Source(details["file"], row[1])
                found = _load(name, source, details["module"], details["attribute"])
                if details.get("has_signature"):
                    found = replace(found, surveyed=tuple(map(_parameter, details["parameters"])), help=details["help"])
                self._loaded[name] = row, found
            return self._loaded[name][1]
        return None


@dataclass(frozen=True)
class _StoredTask:
    """Travels to other processes as its source, so that its modules and data files arrive too."""

    procedure: Procedure
    origin: tuple[str, Source, str, str]

    def __call__(self, *arguments: Any) -> Any:
        assert self.procedure.distribution is not None
        return self.procedure.distribution.task(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return _reloaded_task, self.origin


def _reloaded_task(*origin: Any) -> _StoredTask:
    return _StoredTask(_load(*origin), origin)


def _load(name: str, source: Source, module: str, attribute: str) -> Procedure:
    unpacked = Unpacked(source)
    if attribute:
        found = as_procedure(guarded(name, lambda: getattr(unpacked.module(module), attribute)), name)
    else:
        from gql.custom.programs import native_procedure  # imports numba

        found = native_procedure(name, unpacked.path(module))
    found = replace(found, aliases=(), files=unpacked)
    if found.distribution is None:
        return found
    task = _StoredTask(found, (name, source, module, attribute))
    return replace(found, distribution=replace(found.distribution, task=task, module=None))


def _parameter(stored: dict[str, Any]) -> Parameter:
    bounds = stored["range"] and Range(**stored["range"])
    return replace(Parameter(**stored), kind=Kind[stored["kind"]], range=bounds, choices=tuple(stored["choices"]))


def _absent(*_: Any) -> None:
    raise AssertionError("a stored procedure is loaded before it runs")
