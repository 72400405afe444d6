"""Functions of strings. Places count characters, from 0."""

import re
import uuid
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import ArgumentError
from gql.functions import letter_case
from gql.functions.table import ANY, FUNCTIONS, INTEGER, STRING, function, operator, per_setting
from gql.values import columns, convert, kinds
from gql.values.columns import Column, numpy_of

_LONGEST = 2**31 - 1
_BYTES_PER_PIECE, _BYTES_PER_SLICE = 8, 4 << 20


def _test(name: str, compute: Callable[[Column, str], Column]) -> None:
    @operator(name, ANY, ANY)
    def tested(text: Column, pattern: Column) -> Column:
        if not text.type == pattern.type == kinds.STRING:
            return pa.nulls(len(text), kinds.BOOLEAN)
        return per_setting(compute, text, pattern)


def _matches(text: Column, pattern: str) -> Column:
    try:
        pc.match_substring_regex(pa.array([""]), pattern)  # by itself, so that `a)|(b` cannot pair with our brackets
        return pc.match_substring_regex(text, rf"\A(?:{pattern})\z")
    except pa.ArrowInvalid:
        hint = (
            "; look-around and back-references are not supported" if re.search(r"\(\?<?[=!]|\\[1-9]", pattern) else ""
        )
        raise ArgumentError(f"{convert.shown(pattern)} is not a valid regular expression{hint}") from None


_test("STARTS WITH", pc.starts_with)
_test("ENDS WITH", pc.ends_with)
_test("CONTAINS", pc.match_substring)
_test("LIKE", pc.match_like)
_test("=~", _matches)


@function("toUpper", STRING, aliases=("upper",))
def _upper(text: Column) -> Column:
    """In upper case, by Unicode's full mapping: ß becomes SS."""
    return letter_case.upper(text)


@function("toLower", STRING, aliases=("lower",))
def _lower(text: Column) -> Column:
    """In lower case, by Unicode's full mapping: Σ becomes ς at the end of a word."""
    return letter_case.lower(text)


@function("trim", STRING, STRING, aliases=("btrim",))
def _trim(text: Column, characters: Column | None = None) -> Column:
    """Without white space, or these characters, at either end."""
    return pc.utf8_trim_whitespace(text) if characters is None else per_setting(pc.utf8_trim, text, characters)


@function("ltrim", STRING, STRING)
def _trim_start(text: Column, characters: Column | None = None) -> Column:
    """The same, at the start."""
    return pc.utf8_ltrim_whitespace(text) if characters is None else per_setting(pc.utf8_ltrim, text, characters)


@function("rtrim", STRING, STRING)
def _trim_end(text: Column, characters: Column | None = None) -> Column:
    """The same, at the end."""
    return pc.utf8_rtrim_whitespace(text) if characters is None else per_setting(pc.utf8_rtrim, text, characters)


def _places(name: str, numbers: Column) -> Column:
    if (numpy_of(numbers) < 0).any():
        raise ArgumentError(f"the positions and lengths of {name} cannot be negative")
    return pc.min_element_wise(numbers, _LONGEST)


@function("substring", STRING, INTEGER, INTEGER)
def _substring(text: Column, start: Column, length: Column | None = None) -> Column:
    """The characters from `start`, which counts from 0: `length` of them, or all."""
    start = _places("substring", start)
    end = pa.repeat(_LONGEST, len(text)) if length is None else pc.add(start, _places("substring", length))
    return per_setting(pc.utf8_slice_codeunits, text, start, end)


@function("left", STRING, INTEGER)
def _left(text: Column, length: Column) -> Column:
    """The first `length` characters."""
    return _substring(text, pa.repeat(0, len(text)), _places("left", length))


@function("right", STRING, INTEGER)
def _right(text: Column, length: Column) -> Column:
    """The last `length` characters."""
    return _substring(text, pc.max_element_wise(pc.subtract(pc.utf8_length(text), _places("right", length)), 0))


@function("replace", STRING, STRING, STRING)
def _replace(text: Column, search: Column, replacement: Column) -> Column:
    """With every occurrence of `search` replaced."""
    if not len(text):
        return text
    count = _occurrences(text, search)
    size = text.nbytes + float(count @ numpy_of(pc.binary_length(replacement)).astype(float))
    columns.require_rows(len(text), size / len(text), "strings")
    # In slices, since the pieces between the occurrences can take many times as much as the result.
    work = np.cumsum(numpy_of(pc.binary_length(text)) + _BYTES_PER_PIECE * count)
    cuts = work.searchsorted(np.arange(_BYTES_PER_SLICE, work[-1], _BYTES_PER_SLICE)).tolist()
    slices = pairwise(sorted({0, *cuts, len(text)}))
    return columns.concat([_replaced(text[a:b], search[a:b], replacement[a:b]) for a, b in slices])


def _replaced(text: Column, search: Column, replacement: Column) -> Column:
    joined = pc.binary_join(_split(text, search), replacement)
    is_empty = pc.equal(search, "")
    if not is_empty.true_count:
        return joined
    # The empty string also occurs before the first character and after the last.
    around = pc.if_else(is_empty, replacement, "")
    return columns.joined_texts([around, joined, pc.if_else(pc.equal(text, ""), "", around)])


def _occurrences(text: Column, search: Column) -> np.ndarray:
    def counted(texts: Column, mark: str) -> Column:
        return (pc.count_substring(texts, mark) if mark else pc.add(pc.utf8_length(texts), 1)).cast(kinds.INTEGER)

    return numpy_of(per_setting(counted, text, search))


@function("split", STRING, STRING)
def _split(text: Column, separator: Column) -> Column:
    """The pieces between the separators; the characters, if the separator is empty."""

    def pieces(texts: Column, mark: str) -> Column:
        if mark:
            return convert.from_arrow(pc.split_pattern(texts, mark))
        lengths = numpy_of(pc.utf8_length(texts))
        characters = pa.array(list("".join(texts.to_pylist())), kinds.STRING)
        return columns.list_of(characters, lengths)

    if _BYTES_PER_PIECE * text.nbytes > _BYTES_PER_SLICE:
        size = text.nbytes + _BYTES_PER_PIECE * float(_occurrences(text, separator).sum())
        columns.require_rows(len(text), size / len(text), "lists of strings")
    return columns.widened(per_setting(pieces, text, separator), pa.large_list(kinds.STRING))


@function("concat")
def _concat(*values: Column) -> Column:
    """The values as text, one after the other."""
    return columns.joined_texts(list(map(FUNCTIONS["tostring"], values)))


@function("randomUUID", volatile=True)
def _random_uuid(count: int) -> Column:
    """A random UUID, as a string."""
    return pa.array([str(uuid.uuid4()) for _ in range(count)], kinds.STRING)
