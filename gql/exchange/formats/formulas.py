"""A spreadsheet runs a CSV cell that starts like a formula. An apostrophe before it keeps it text."""

import pyarrow.compute as pc

from gql.values.columns import Column

_STARTS_FORMULA = r"'*[=+\-@\t\r]"


def escaped(texts: Column) -> Column:
    risky = pc.match_substring_regex(texts, f"^{_STARTS_FORMULA}")
    return pc.if_else(risky, pc.utf8_replace_slice(texts, 0, 0, "'"), texts) if pc.any(risky).as_py() else texts


def unescaped(texts: Column) -> Column:
    if not pc.any(pc.starts_with(texts, "'")).as_py():
        return texts
    return pc.replace_substring_regex(texts, f"^'({_STARTS_FORMULA})", r"\1", max_replacements=1)
