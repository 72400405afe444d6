"""Values as text that is safe to put in any picture."""

import re
from collections.abc import Container, Mapping
from typing import Any

from gql.errors import shortened
from gql.results.cells import harmless, readable

# What XML forbids, besides the control characters.
_NOT_CHARACTERS = re.compile("[\ufffe\uffff]")


def shown(value: Any, most: int = 200) -> str:
    return shortened(_NOT_CHARACTERS.sub("\ufffd", harmless(readable(value))), most)


def cells(row: Mapping[str, Any], without: Container[str] = ()) -> list[str]:
    return [f"{shown(name)}: {shown(value)}" for name, value in row.items() if name not in without]
