"""Rows as text for people."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any

from tabulate import tabulate

from gql.values.convert import literal

# Control characters, and those that reorder text.
_ACTS_ON_TERMINAL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def harmless(text: str) -> str:
    return _ACTS_ON_TERMINAL.sub(lambda found: found.group().encode("unicode_escape").decode(), text)


def cell_text(value: Any) -> str:
    """Numbers keep every digit."""
    return harmless(value if isinstance(value, str) else str(value) if isinstance(value, dt.date) else literal(value))


def grid(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    if not columns:
        return ""
    numeric = [all(row[i] is None or type(row[i]) in (int, float) for row in rows) for i in range(len(columns))]
    return tabulate(
        [[cell_text(value) for value in row] for row in rows],
        headers=[harmless(name) for name in columns],
        tablefmt="grid",
        disable_numparse=True,
        preserve_whitespace=True,
        colalign=["right" if each else "left" for each in numeric] if rows else None,
    )
