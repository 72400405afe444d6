"""Values as text that is safe to put in any picture."""

import re
from collections.abc import Container, Mapping
from typing import Any

from gql.cells import harmless, readable

# What XML forbids, besides the control characters.
_NOT_CHARACTERS = re.compile("[\ufffe\uffff]")


def shown(value: Any, most: int = 200) -> str:
    text = _NOT_CHARACTERS.sub("\ufffd", harmless(readable(value)))
    return text if len(text) <= most else text[: most - 1] + "…"


def cells(row: Mapping[str, Any], without: Container[str] = ()) -> list[str]:
    return [f"{shown(name)}: {shown(value)}" for name, value in row.items() if name not in without]


def counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"
