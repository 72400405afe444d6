"""Reads numbers from text. Each function gives null for what it cannot read.

`strict` is for a column without a declared type: 007, +49301234 and a 20-digit id are then not numbers.
"""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.values import columns, kinds
from gql.values.columns import Column, numpy_of

_GROUP_SPACES = "\xa0\u202f\u2009'’"
_NOT_FINITE = "NaN|nan|[-+]?(?:inf|Inf|Infinity)"


def matching(text: Column, pattern: str) -> Column:
    return pc.if_else(pc.match_substring_regex(text, f"^(?:{pattern})$"), text, None)


def plain_integers(text: Column) -> Column:
    """Only those that are written the one way in which an integer is printed."""
    if not _has_odd_start(text, r"\+|-0|0."):
        with suppress(pa.ArrowInvalid):
            text[:16].cast(kinds.INTEGER)  # a cast that fails is slow
            return text.cast(kinds.INTEGER)
    return _in_64_bits(matching(text, r"0|-?[1-9]\d{0,18}"))


def integer_keys(text: Column) -> Column:
    """Also 7.0, as pandas writes integers in a column with a gap; but not 007, which may be another key than 7."""
    values = plain_integers(text)
    if values.null_count == text.null_count:
        return values
    return plain_integers(pc.replace_substring_regex(text, r"\.0$", ""))


def integers(text: Column, decimal: str, *, strict: bool) -> Column:
    values = plain_integers(text)
    if values.null_count == text.null_count:
        return values
    plain = _normal(text, decimal, strict)
    if strict:
        return plain_integers(plain)
    exact = plain_integers(pc.replace_substring_regex(plain, r"^(?:-?0*(0)|(-?)0*([1-9]\d*))(?:\.0*)?$", r"\1\2\3"))
    scientific = numpy_of(matching(plain, ".*[eE].*").cast(kinds.FLOAT), 0.5)
    is_whole = (scientific == np.trunc(scientific)) & (np.abs(scientific) < 2**53)
    return pc.coalesce(exact, pa.array(np.where(is_whole, scientific, 0).astype(np.int64), mask=~is_whole))


def floats(text: Column, decimal: str, *, strict: bool) -> Column:
    if not _has_odd_start(text, r"\+|-?0[^.]") and (
        decimal == "." or not pc.any(pc.match_substring(text, ".")).as_py()
    ):
        with suppress(pa.ArrowInvalid):
            text[:16].cast(kinds.FLOAT)
            values = text.cast(kinds.FLOAT)
            if (np.abs(numpy_of(values)) < 2**53).all():
                return values
    plain = _normal(text, decimal, strict)
    values = plain.cast(kinds.FLOAT)
    sizes = np.abs(numpy_of(values))
    rounded = (sizes > 2**53 - 1) & columns.present(matching(plain, r"-?\d+"))
    if not strict and rounded.any():  # such as 10000000000000000, which a float does hold
        digits = plain.filter(rounded).to_pylist()
        rounded[rounded] = [len(each) > 300 or float(each) != int(each) for each in digits]
    overflows = np.isinf(sizes) & ~columns.present(matching(plain, _NOT_FINITE))
    return pc.if_else(rounded | overflows, None, values)


def _normal(text: Column, decimal: str, strict: bool) -> Column:
    """With a decimal point, and without the marks between thousands."""
    point, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    text = _in_usual_signs(text, rf"\d[\d.,]*{point}\d+" if strict else r"\d[\d.,]*")
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?:[{_GROUP_SPACES}]\d{{3}})+)"
    grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}" if decimal == "." else ""  # lakhs and crores
    spaced = r"[1-9]\d{0,2}(?: \d{3})+"  # without a fraction, it may be a telephone number
    whole, signs = (r"0|[1-9]\d*", "-") if strict else (rf"\d+|{spaced}", "[-+]")
    exponent = r"(?:[eE][-+]?\d+)?"
    fraction = rf"(?:(?:{whole}|{grouped}|{spaced}){point}\d{'+' if strict else '*'}|{point}\d+){exponent}"
    found = matching(text, rf"{signs}?(?:(?:{whole}){exponent}|{grouped})|[-+]?{fraction}|{_NOT_FINITE}")
    if found.null_count == len(found):
        return found
    found = pc.replace_substring_regex(found, rf"^\+|[ {group}{_GROUP_SPACES}]", "")
    return pc.replace_substring(found, ",", ".")


def _in_usual_signs(text: Column, amount: str) -> Column:
    """From full-width digits, the typographic minus, and the negative amounts of accounting: (1.50) and 1.50-."""
    if not pc.any(pc.match_substring_regex(text, "[)-]$|[−０-９]")).as_py():
        return text
    for wide, usual in zip("０１２３４５６７８９．－−", "0123456789.--", strict=True):
        text = pc.replace_substring(text, wide, usual)
    return pc.replace_substring_regex(text, rf"^(?:\(({amount})\)|({amount})-)$", r"-\1\2")


def _in_64_bits(digits: Column) -> Column:
    negative = pc.starts_with(digits, "-")
    bound = pc.if_else(negative, str(-(2**63)), str(2**63 - 1)).cast(kinds.STRING)
    fits = pc.or_(pc.less(pc.binary_length(digits), pc.binary_length(bound)), pc.less_equal(digits, bound))
    return pc.if_else(fits, digits, None).cast(kinds.INTEGER)


def _has_odd_start(text: Column, pattern: str) -> bool:
    """For the signs and leading zeros that Arrow would accept. Only values that start with one meet the pattern."""
    _, offset_buffer, data_buffer = text.buffers()
    if not len(text) or not data_buffer:
        return False
    offsets = np.frombuffer(offset_buffer, np.int64, len(text) + 1, 8 * text.offset)
    data = np.frombuffer(data_buffer, np.uint8)
    suspects = np.flatnonzero(data.take(offsets[:-1], mode="clip") <= ord("0"))
    return len(suspects) > 0 and bool(pc.any(pc.match_substring_regex(text.take(suspects), f"^(?:{pattern})")).as_py())
