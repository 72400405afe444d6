import random
from functools import cache

import numpy as np
import pytest
from scipy.spatial import distance

import gql


def applied(session, calls, pairs):
    rows = [{"a": a, "b": b} for a, b in pairs]
    return session.execute(f"UNWIND $rows AS row WITH row.a AS a, row.b AS b RETURN {calls}", {"rows": rows}).rows


@cache
def edits(a, b):
    if not a or not b:
        return len(a + b)
    return min(edits(a[1:], b) + 1, edits(a, b[1:]) + 1, edits(a[1:], b[1:]) + (a[0] != b[0]))


def jaro_winkler(a, b):
    reach, taken = max(max(len(a), len(b)) // 2 - 1, 0), []
    for i, letter in enumerate(a):
        taken += [j for j, other in enumerate(b) if other == letter and abs(i - j) <= reach and j not in taken][:1]
    if not taken:
        return float(a == b)
    swaps = sum(b[i] != b[j] for i, j in zip(taken, sorted(taken), strict=True)) // 2
    jaro = (len(taken) / len(a) + len(taken) / len(b) + (len(taken) - swaps) / len(taken)) / 3
    prefix = max(size for size in range(min(len(a), 4) + 1) if a[:size] == b[:size])
    return jaro + prefix * 0.1 * (1 - jaro) if jaro > 0.7 else jaro


def test_strings_agree_with_the_definitions(session):
    rng = random.Random(0)
    pairs = [
        ["".join(rng.choices("ab\0é😀", k=rng.choice([0, 1, 2, 3, 5, 6, 7, 20]))) for _ in "ab"] for _ in range(600)
    ]
    expected = [(edits(a, b), pytest.approx(jaro_winkler(a, b))) for a, b in pairs]
    assert applied(session, "levenshtein(a, b), jaro_winkler(a, b)", pairs) == expected


def test_vectors_of_several_lengths_agree_with_scipy(session):
    rng = np.random.default_rng(0)
    pairs = [rng.normal(size=(2, length)).tolist() for length in rng.integers(1, 6, 50)]
    expected = [pytest.approx((np.dot(a, b), 1 - distance.cosine(a, b), distance.euclidean(a, b))) for a, b in pairs]
    assert applied(session, "dot_product(a, b), cosine_similarity(a, b), euclidean_distance(a, b)", pairs) == expected


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("dot_product([1], [1, 2])", "same length, not of 1 and 2"),
        ("vector.similarity.cosine([1, 'a'], [1, 2])", "holds a string"),
        ("vector.similarity.cosin([1], [1])", "vector.similarity.cosine"),
    ],
)
def test_mistakes_are_explained(session, call, message):
    with pytest.raises(gql.Error, match=message):
        session.execute(f"RETURN {call}")
