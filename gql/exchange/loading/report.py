"""What a load chose and did, in words."""

from dataclasses import dataclass, field

from gql.errors import counted
from gql.storage.schema.catalog import ElementKind, Property
from gql.storage.schema.data_types import DataType
from gql.storage.transactions.bulk_copy import NewType


@dataclass
class Report:
    kind: ElementKind
    name: str
    # The names of the key's column, or of those of the ends.
    keys: list[str]
    pairs: list[tuple[str, str]] = field(default_factory=list)
    columns: dict[str, DataType] = field(default_factory=dict)
    new_types: list[NewType] = field(default_factory=list)
    new_properties: list[Property] = field(default_factory=list)
    # By type: how many vertices were made for ends that had none.
    made_ends: dict[str, int] = field(default_factory=dict)
    added: int = 0
    updated: int = 0
    kept: int = 0

    def __str__(self) -> str:
        noun = ("vertex", "vertices") if self.kind == "vertex" else ("edge", "edges")
        counts = [f"{counted(self.added, *noun)} added"]
        counts += [f"{count:,} {word}" for count, word in ((self.updated, "updated"), (self.kept, "kept")) if count]
        parts = [f"{self.name}: {', '.join(counts)}", self._keys()]
        parts += [
            f"{counted(count, 'vertex', 'vertices')} of {name} made for the ends"
            for name, count in self.made_ends.items()
            if count
        ]
        lists = {
            "new types": [each.name + _key_of(each) for each in self.new_types],
            "new properties": [each.name for each in self.new_properties],
            "columns": [f"{name} {own}" for name, own in self.columns.items()],
        }
        return "; ".join([*parts, *(f"{title}: {', '.join(names)}" for title, names in lists.items() if names)])

    def _keys(self) -> str:
        if self.kind == "vertex":
            return f"key: {self.keys[0]}"
        sources, targets = (" or ".join(dict.fromkeys(pair[side] for pair in self.pairs)) for side in (0, 1))
        return f"ends: {self.keys[0]} ({sources}) -> {self.keys[1]} ({targets})"


def _key_of(new: NewType) -> str:
    return "".join(f" (key {each.name} {each.type})" for each in new.properties if each.name == new.key)
