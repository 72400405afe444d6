"""The procedures that one session can call."""

from typing import Any

from gql.errors import UnknownNameError, suggestion
from gql.procedures.definition import Procedure
from gql.procedures.registry import built_ins, find_built_in


class Library:
    def __init__(self, records: Any) -> None:
        self._records = records

    def find(self, name: str) -> Procedure:
        found = find_built_in(name)
        if found is None:
            known = [known for each in self.all() for known in (each.name, *each.aliases)]
            hint = suggestion(name, [*known, "job_results"]) or "; SHOW PROCEDURES lists them"
            raise UnknownNameError(f"there is no procedure {name}{hint}")
        return found

    def all(self) -> list[Procedure]:
        return built_ins()
