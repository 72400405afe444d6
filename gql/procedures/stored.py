"""The procedures that a database keeps. Their code runs only in `load`."""

import json
from dataclasses import asdict, replace
from typing import Any

from gql.errors import ConstraintError, StorageError
from gql.procedures.custom import as_procedure
from gql.procedures.definition import CUSTOM, Parameter, Procedure
from gql.procedures.guard import guarded
from gql.procedures.parameters import Kind, Range
from gql.procedures.source import Source, Unpacked
from gql.procedures.survey import survey


class StoredProcedures:
    def __init__(self, records: Any) -> None:
        self._records = records
        self._loaded: dict[str, tuple[tuple[str, bytes], Procedure]] = {}

    def names(self) -> list[str]:
        return [name for (name,) in self._records.execute("SELECT name FROM procedures")]

    def add(self, name: str, source: Source) -> None:
        details = json.dumps(asdict(survey(source, name)) | {"file": source.name}, default=lambda kind: kind.name)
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
                return Procedure(_absent, name, CUSTOM, tuple(details["columns"]), (), details["help"], declared)
            except (ValueError, KeyError, TypeError):
                raise StorageError(f"the record of the procedure {name} is damaged; DROP PROCEDURE it") from None
        return None

    def load(self, name: str) -> Procedure | None:
        for row in self._records.execute("SELECT details, source FROM procedures WHERE name = ?", (name,)):
            if name not in self._loaded or self._loaded[name][0] != row:
                details = json.loads(row[0])
                source = Source(details["file"], row[1])
                self._loaded[name] = row, load(name, source, details["module"], details["attribute"])
            return self._loaded[name][1]
        return None


def load(name: str, source: Source, module: str, attribute: str) -> Procedure:
    unpacked = Unpacked(source)
    defined = guarded(name, lambda: getattr(unpacked.module(module), attribute))
    return replace(as_procedure(defined, name), aliases=(), files=unpacked)


def _parameter(stored: dict[str, Any]) -> Parameter:
    bounds = stored["range"] and Range(**stored["range"])
    return Parameter(**stored | {"kind": Kind[stored["kind"]], "range": bounds, "choices": tuple(stored["choices"])})


def _absent(*_: Any) -> None:
    raise AssertionError("a stored procedure is loaded before it runs")
