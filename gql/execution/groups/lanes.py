"""Runs pieces of work side by side, with the outcome that running them in turn would have."""

from collections.abc import Callable, Container, Iterator, Sequence
from typing import TypeVar

from gql.errors import Error, Interrupted, LimitError
from gql.graph import control
from gql.graph.parallel import even_chunks, run_chunks

_Piece = TypeVar("_Piece")
_Done = TypeVar("_Done")

# Each has an equal share of the memory, however many threads there are, since the order of a match may depend on it.
_LANES = 8


def side_by_side(
    work: Callable[[_Piece], _Done], pieces: Sequence[_Piece], threads: int, large: Container[_Piece] = ()
) -> Iterator[_Done]:
    """Each piece has a `Control` of its own. One that is `large`, or outgrows its share of the memory, runs alone."""
    whole, first_failure = control.current(), len(pieces)

    def attempt(place: int, _: int) -> _Done | Error | None:
        nonlocal first_failure
        if place > first_failure or pieces[place] in large:
            return None
        try:
            with whole.part(1, whole.memory_limit // _LANES):
                return work(pieces[place])
        except Interrupted:
            raise
        except LimitError:
            return None
        except Error as error:
            first_failure = min(first_failure, place)
            return error

    with whole.part(min(threads, _LANES), whole.memory_limit):
        outcomes = run_chunks(attempt, even_chunks(len(pieces), 1)) if len(pieces) > 1 else [None] * len(pieces)
    for piece, outcome in zip(pieces, outcomes, strict=True):
        if isinstance(outcome, Error):
            raise outcome
        if outcome is None:
            with whole.part(threads, whole.memory_limit):
                outcome = work(piece)
        yield outcome
