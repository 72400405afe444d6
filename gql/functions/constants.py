"""Operators whose right side is the same for every row, where that allows a quicker way to the same answer."""

from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.values import columns, kinds
from gql.values.columns import Column

MIRRORED = {"=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_COMPARISONS = {"=": "equal", "<>": "not_equal", "<": "less", "<=": "less_equal", ">": "greater", ">=": "greater_equal"}
_COMPARE = {sign: pc.get_function(name) for sign, name in _COMPARISONS.items()}
_TESTS = {
    "STARTS WITH": pc.starts_with,
    "ENDS WITH": pc.ends_with,
    "CONTAINS": pc.match_substring,
    "LIKE": pc.match_like,
}
OPERATORS = frozenset({*_COMPARE, *_TESTS, "IN"})
# Arrow finds two values of these equal just if the language does.
_HASHABLE = (kinds.INTEGER, kinds.STRING, kinds.DATE, kinds.DATETIME)
_BYTES_AT_ONCE, _LONGEST_SEARCHED = 1 << 18, 64


def applied(operator: str, values: Column, constant: Column) -> Column | np.ndarray | None:
    """None if there is no quicker way. `constant` has one row."""
    if values.type == kinds.ELAPSED:
        values = columns.without_calendar(values)
    own = values.type
    if constant.null_count or own.num_fields or own == kinds.NULL or pa.types.is_dictionary(own):
        return None
    if operator == "IN":
        is_plain = own in _HASHABLE and constant.type == pa.large_list(own) and not values.null_count
        items = constant.flatten() if is_plain else None
        return None if items is None or items.null_count else pc.is_in(values, items)
    if operator in _TESTS:
        if not own == constant.type == kinds.STRING:
            return None
        pattern = constant[0].as_py()
        is_long = operator == "CONTAINS" and len(values) > 1024 and 0 < len(pattern) <= _LONGEST_SEARCHED
        return _contains(values, pattern.encode()) if is_long else _TESTS[operator](values, pattern)
    if own == kinds.FLOAT and constant.type == kinds.INTEGER and abs(constant[0].as_py()) <= 2**53:
        constant = constant.cast(own)
    if own != constant.type or own == kinds.VERTEX:
        return None
    found = compared(operator, values, constant)
    return _COMPARE[operator].call([values, constant[0]]) if found is None else found


def compared(operator: str, left: Column, right: Column) -> np.ndarray | None:
    """With NumPy, which is quicker, for plain numbers or times of one type. `right` may have one row for all."""
    if operator not in _COMPARISONS or left.type != right.type or left.type == kinds.VERTEX:
        return None
    one, other = columns.raw_numbers(left), columns.raw_numbers(right)
    return None if one is None or other is None else getattr(np, _COMPARISONS[operator])(one, other)


def _contains(texts: Column, pattern: bytes) -> Column:
    """Arrow goes byte by byte. Here NumPy looks for the pattern's two rarest bytes in all the texts at once."""
    offsets, content = columns.text_parts(texts)
    start, end = int(offsets[0]), int(offsets[-1]) - len(pattern) + 1
    frequencies = np.bincount(content[start : start + 4096], minlength=256)
    places = sorted(range(len(pattern)), key=lambda place: frequencies[pattern[place]])
    # Two bytes far apart say more than two in one word.
    places.insert(1, places.pop(max(range(len(places[:4])), key=lambda each: abs(places[each] - places[0]))))
    found = np.zeros(len(texts), bool)
    for first, last in pairwise([*range(start, end, _BYTES_AT_ONCE), end]):
        is_candidate = content[first + places[0] : last + places[0]] == pattern[places[0]]
        for place in places[1:3]:
            is_candidate &= content[first + place : last + place] == pattern[place]
        hits = is_candidate.nonzero()[0] + first
        for place in places[3:] if len(hits) else ():
            hits = hits[content[place:].take(hits) == pattern[place]]
        rows = offsets.searchsorted(hits, "right") - 1
        found[rows[hits + len(pattern) <= offsets[1:].take(rows)]] = True
    return pa.array(found, mask=~columns.present(texts) if texts.null_count else None)
