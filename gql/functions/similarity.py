"""How alike two vectors or two strings are."""

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy import ndarray

from gql.errors import ArgumentError, DataTypeError
from gql.functions.table import LIST, STRING, function
from gql.graph import control
from gql.values import columns, kinds
from gql.values.columns import Column, numpy_of

# So many numbers or characters are worked on at once, which keeps them in the cache.
_BLOCK = 1 << 17
# Winkler's reward for each of the first characters that agree, and the similarity above which it is given.
_PREFIX_REWARD, _LONGEST_PREFIX, _REWARDED_ABOVE = 0.1, 4, 0.7


@function("dot_product", LIST, LIST)
def _dot_product(a: Column, b: Column) -> Column:
    """The sum of the products of two lists of numbers. Here and below, unequal lengths are an error, and a null item
    gives null.
    """
    return _of_vectors("dot_product", _products, a, b)


@function("cosine_similarity", LIST, LIST)
def _cosine_similarity(a: Column, b: Column) -> Column:
    """The cosine of the angle between two vectors, from −1 to 1. Null if either is all zeros."""
    return _of_vectors("cosine_similarity", _cosines, a, b)


@function("euclidean_distance", LIST, LIST)
def _euclidean_distance(a: Column, b: Column) -> Column:
    """The length of the straight line between two vectors."""
    return _of_vectors("euclidean_distance", _distances, a, b)


@function("vector.similarity.cosine", LIST, LIST)
def _scaled_cosine(a: Column, b: Column) -> Column:
    """(1 + the cosine) / 2, from 0 to 1 as in Neo4j. Null if either vector is all zeros."""
    return _of_vectors("vector.similarity.cosine", lambda x, y: (1 + _cosines(x, y)) / 2, a, b)


@function("vector.similarity.euclidean", LIST, LIST)
def _scaled_distance(a: Column, b: Column) -> Column:
    """1 / (1 + the squared distance), from 0 to 1 as in Neo4j."""
    return _of_vectors("vector.similarity.euclidean", lambda x, y: 1 / (1 + _products(x - y, x - y)), a, b)


@function("levenshtein", STRING, STRING)
def _levenshtein(a: Column, b: Column) -> Column:
    """The fewest characters to insert, delete or replace to turn one string into the other."""
    result = np.empty(len(a), np.int64)
    for rows, left, right in _character_blocks(a, b):
        result[rows] = _edits(*sorted((left, right), key=len))
    return pa.array(result)


@function("jaro_winkler", STRING, STRING)
def _jaro_winkler(a: Column, b: Column) -> Column:
    """Jaro's similarity, from 0 to 1 for equal strings. Above 0.7, each character of a common prefix of up to four
    closes a tenth of the gap to 1.
    """
    result = np.empty(len(a))
    for rows, left, right in _character_blocks(a, b):
        jaro, shortest = _jaro(left, right), min(len(left), len(right), _LONGEST_PREFIX)
        agree = (left[:shortest] == right[:shortest]) & (left[:shortest] >= 0)
        prefixes = np.logical_and.accumulate(agree).sum(axis=0)
        result[rows] = jaro + (jaro > _REWARDED_ABOVE) * prefixes * _PREFIX_REWARD * (1 - jaro)
    return pa.array(result)


def _of_vectors(name: str, measure: Callable[[ndarray, ndarray], ndarray], a: Column, b: Column) -> Column:
    """`measure` takes two matrices with a vector in each row, and masks the results that are undefined."""
    (left, lengths), (right, other_lengths) = columns.list_parts(a), columns.list_parts(b)
    if len(unequal := np.flatnonzero(lengths != other_lengths)):
        one, other = lengths[unequal[0]], other_lengths[unequal[0]]
        raise ArgumentError(f"{name} takes lists of the same length, not of {one} and {other} items")
    (xs, has_x), (ys, has_y) = _numbers(name, left), _numbers(name, right)
    result, is_null, starts = np.empty(len(a)), np.zeros(len(a), bool), np.cumsum(lengths) - lengths
    for rows in _blocks(lengths, lambda length: length):
        length = int(lengths[rows[0]])
        if rows[-1] - rows[0] == len(rows) - 1:
            places: slice | ndarray = slice(starts[rows[0]], starts[rows[-1]] + length)
        else:
            places = starts[rows, None] + np.arange(length)
        with np.errstate(all="ignore"):
            found = measure(xs[places].reshape(len(rows), length), ys[places].reshape(len(rows), length))
        result[rows], is_null[rows] = np.ma.getdata(found), np.ma.getmaskarray(found)
    is_null[np.searchsorted(starts, np.flatnonzero(~(has_x & has_y)), side="right") - 1] = True
    return pa.array(result, mask=is_null)


def _numbers(name: str, items: Column) -> tuple[ndarray, ndarray]:
    """As floats, and which of them are not null."""
    if items.type == kinds.FLOAT:
        return numpy_of(items), columns.present(items)
    numbers, present = np.zeros(len(items)), np.zeros(len(items), bool)
    for places, part in columns.by_kind(items):
        if (found := kinds.kind(part.type)) not in kinds.NUMBERS:
            raise DataTypeError(f"{name} takes lists of numbers, not one that holds {kinds.described(found)}")
        numbers[places], present[places] = numpy_of(part), True
    return numbers, present


def _blocks(keys: ndarray, width: Callable[[int], int]) -> Iterator[ndarray]:
    """The rows, in blocks of one key each. `width` says how many values a row with that key takes."""
    order = np.argsort(keys, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else ():
        size = _BLOCK // (width(int(keys[rows[0]])) + 1) + 1
        for start in range(0, len(rows), size):
            control.checkpoint()
            yield rows[start : start + size]


def _products(x: ndarray, y: ndarray) -> ndarray:
    return np.einsum("ij,ij->i", x, y)


def _rescaled(x: ndarray) -> tuple[ndarray, ndarray, ndarray]:
    """The rows over powers of two at which squares stay in range, their squared lengths, and those exponents."""
    squares, exponents = _products(x, x), np.zeros(len(x), np.int32)
    if not ((squares > 1e-100) & (squares < 1e100)).all():
        exponents = np.frexp(np.abs(x).max(axis=1, initial=0))[1]
        x = np.ldexp(x, -exponents[:, None])
        squares = _products(x, x)
    return x, squares, exponents


def _cosines(x: ndarray, y: ndarray) -> ndarray:
    (x, x_squares, _), (y, y_squares, _) = _rescaled(x), _rescaled(y)
    lengths = np.sqrt(x_squares * y_squares)
    return np.ma.masked_array(np.clip(_products(x, y) / lengths, -1, 1), lengths == 0)


def _distances(x: ndarray, y: ndarray) -> ndarray:
    _, squares, exponents = _rescaled(x - y)
    return np.ldexp(np.sqrt(squares), exponents)


def _character_blocks(a: Column, b: Column) -> Iterator[tuple[ndarray, ndarray, ndarray]]:
    """Rows of like lengths, and for each side a matrix with a string's code points in each column, padded with -1."""
    sides = [_code_points(a), _code_points(b)]
    left, right = (np.frexp(lengths)[1] for _, _, lengths in sides)
    for rows in _blocks(np.maximum(left, right) * 64 + left, lambda key: 1 << key // 64):
        matrices = []
        for points, starts, lengths in sides:
            places = np.arange(lengths[rows].max())[:, None]
            matrices.append(np.where(places < lengths[rows], points.take(starts[rows] + places, mode="clip"), -1))
        yield rows, matrices[0], matrices[1]


def _code_points(texts: Column) -> tuple[ndarray, ndarray, ndarray]:
    """Those of all the strings, where each string starts among them, and its length."""
    offsets, content = columns.text_parts(texts)
    points = np.frombuffer(content[offsets[0] : offsets[-1]].tobytes().decode().encode("utf-32-le"), "<i4")
    lengths = numpy_of(pc.utf8_length(texts))
    return points, np.cumsum(lengths) - lengths, lengths


def _edits(left: ndarray, right: ndarray) -> ndarray:
    """Each line of the table of distances is kept less its own index, so that insertions are a running minimum."""
    line = np.zeros((len(right) + 1, right.shape[1]), np.int32)
    for characters in left:
        control.checkpoint()
        following = line + 1
        np.minimum(following[1:], line[:-1] - (right == characters), out=following[1:])
        np.copyto(line, np.minimum.accumulate(following), where=characters >= 0)
    lengths = (right >= 0).sum(axis=0)
    return line[lengths, np.arange(len(lengths))] + lengths


def _jaro(left: ndarray, right: ndarray) -> ndarray:
    lengths, other_lengths = (left >= 0).sum(axis=0), (right >= 0).sum(axis=0)
    reach, pairs = np.maximum(np.maximum(lengths, other_lengths) // 2 - 1, 0), np.arange(len(lengths))
    matched, free, places = np.zeros(left.shape, bool), right >= 0, np.arange(len(right))[:, None]
    for place, characters in enumerate(left if len(right) else ()):
        control.checkpoint()
        fitting = free & (right == characters) & (np.abs(places - place) <= reach)
        firsts = fitting.argmax(axis=0)
        matched[place] = fitting[firsts, pairs]
        free[firsts, pairs] &= ~matched[place]
    matches = matched.sum(axis=0)
    crossed = left.T[matched.T] != right.T[(~free & (right >= 0)).T]
    swaps = np.bincount(np.repeat(pairs, matches)[crossed], minlength=len(pairs)) // 2
    with np.errstate(invalid="ignore"):
        jaro = (matches / lengths + matches / other_lengths + (matches - swaps) / matches) / 3
    return np.where(matches > 0, jaro, lengths + other_lengths == 0)
