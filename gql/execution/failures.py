"""Finds the rows on which an expression fails, so that the other rows can go on without them."""

from collections import deque
from collections.abc import Callable

import numpy as np

from gql.errors import ArgumentError, DataTypeError, EvaluationError, LimitError
from gql.execution.frame import Frame
from gql.graph import control

# The errors that the values of a row can cause. Other rows may be free of them.
ROW_ERRORS = (ArgumentError, DataTypeError, EvaluationError, LimitError)
# This takes about 0.1 s, and singles out about 30 rows of a full batch.
_MOST_TRIES = 1000


def failing_rows(evaluate: Callable[[Frame], object], frame: Frame, *, is_exact: bool) -> np.ndarray:
    """Returns a mask of the rows on which `evaluate` fails, which it finds by halving the frame.

    Unless `is_exact`, it gives up when many rows fail, and the mask then includes some rows that do not.
    """

    def fails(start: int, end: int) -> bool:
        control.checkpoint()
        try:
            evaluate(frame.slice(start, end))
        except ROW_ERRORS:
            return True
        return False

    is_failing = np.ones(frame.length, bool)
    if fails(0, 0):  # the type of a column is to blame, so every row fails
        return is_failing
    pending, tries = deque([(0, frame.length)]), 0
    while pending and (is_exact or tries < _MOST_TRIES):
        (start, end), tries = pending.popleft(), tries + 1
        if not fails(start, end):
            is_failing[start:end] = False
        elif end - start > 1:
            middle = (start + end) // 2
            pending += [(start, middle), (middle, end)]
    return is_failing
