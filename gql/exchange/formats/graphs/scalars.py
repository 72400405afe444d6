"""Single values from their text. Each function raises ValueError for what it cannot read exactly."""

import math
import re

INTEGER = r"[-+]?[0-9]+"
REAL = r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|(?i:inf|infinity|nan))"
# The digits of a number that is neither zero nor infinite.
NOT_ZERO = r"^[-+0.]*[1-9]"
_WHOLE, _REAL = re.compile(rf"({INTEGER})(?:\.0*)?"), re.compile(REAL)
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


def integer(text: str) -> int:
    found = _WHOLE.fullmatch(text.strip())
    if found is None or not -(2**63) <= (value := int(found[1])) < 2**63:
        raise ValueError(text)
    return value


def real(text: str) -> float:
    if not _REAL.fullmatch(text := text.strip()):
        raise ValueError(text)
    value = float(text)
    if (not value or math.isinf(value)) and re.match(NOT_ZERO, text):
        raise ValueError(text)
    return value


def truth(text: str) -> bool:
    if (value := _TRUTHS.get(text.strip().lower())) is None:
        raise ValueError(text)
    return value


def character(digits: str, written: str) -> str:
    """Of a reference such as &#233; or &#xE9;, or the reference itself if there is no such character."""
    code = int(digits[1:], 16) if digits[0] in "xX" else int(digits)
    return chr(code) if code < 0x110000 and not 0xD800 <= code < 0xE000 else written
