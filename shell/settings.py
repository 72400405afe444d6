"""What the user can choose about output, and the statuses that the command ends with."""

from dataclasses import dataclass

FORMATS = ("table", "csv", "json", "markdown", "grid")

FAILED = 1
# What a shell reports for a command ended by SIGINT or SIGPIPE.
INTERRUPTED, READER_GONE = 130, 141


@dataclass
class Settings:
    format: str = FORMATS[0]
    # Whether each statement is followed by its number of rows, and by its time too.
    summaries: bool = False
    timing: bool = False
    # Of a table on a terminal; None for all.
    most_rows: int | None = 100
