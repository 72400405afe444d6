"""What every kind of input looks like to its reader: named columns that arrive in batches."""

import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

from gql.values.columns import Column


@dataclass(frozen=True)
class ReadOptions:
    header: bool | None = None
    columns: Sequence[str | None] | None = None
    delimiter: str | None = None
    encoding: str | None = None
    null: Sequence[str] | None = None
    skip: int = 0
    decimal: str | None = None
    date_format: str | None = None
    sheet: str | int | None = None
    table: str | None = None
    # What helps to tell a header from data: the names that the caller hopes for, and the fewest columns it can use.
    expected_names: Sequence[str] = ()
    least_columns: int = 1
    # If given, a source may fill the columns of other names with nulls.
    wanted_names: Collection[str] | None = None


@dataclass
class Batch:
    length: int
    columns: list[Column]
    # The line on which a row starts, or its number where there are no lines.
    line: Callable[[int], int]
    progress: float
    # (line, reason) for what could not be made a row at all.
    rejected: list[tuple[int, str]] = field(default_factory=list)


@dataclass
class Source:
    name: str
    # A column without a name has ''.
    names: list[str]
    # From the start, each time it is called.
    batches: Callable[[], Iterator[Batch]]
    has_header: bool = True
    # What a string may stand for: anything in CSV, a date in JSON, and only itself in a table with types.
    strings_spell: str = "nothing"
    unit: str = "row"
    delimiter: str | None = None
    # Of several files as one: the file that has a line, and its own number for it.
    part_of: "Callable[[int], tuple[Source, int]] | None" = None
    # The type of each column, where it is the same in all batches.
    types: Sequence[object] | None = None
    # Of several files as one: the batches of those that fall to one of so many readers.
    files_for: Callable[[int, int], Iterator[Batch] | None] = lambda *_: None

    def share(self, reader: int, readers: int) -> Iterator[Batch]:
        """With fewer files than readers, each goes through them all, and keeps some batches."""
        return self.files_for(reader, readers) or islice(self.batches(), reader, None, readers)

    def place(self, line: int, column: str | None = None) -> str:
        own, line = self.part_of(line) if self.part_of else (self, line)
        return f"{own.name}, {own.unit} {line}" + (f", column {column}" if column else "")


def folded(name: str) -> str:
    """A column's name without what people vary in writing it."""
    return (
        "".join(
            each for each in unicodedata.normalize("NFKC", name).casefold() if not each.isspace() and each not in "_-"
        )
        or name
    )
