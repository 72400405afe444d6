"""The collective operations between fragments. A back end supplies the two that move bytes."""

import pickle
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import ndarray

from gql.errors import EvaluationError
from gql.graph import control

# What a fragment is doing when it waits for the others. All must be doing the same.
OPERATIONS = ("ends its superstep", "calls sum", "calls min", "calls max", "calls share", "has finished")
SUPERSTEP, SUM, MIN, MAX, SHARE, FINISH = range(len(OPERATIONS))
# A gathered number travels as its 64 bits, with the place here of the type that they have.
_NUMBER_TYPES = (np.int64, np.uint64, np.float64)
HEADER_WORDS = 4
# What a fragment sends, or receives, in one move. MPI counts in 31 bits.
MOST_BYTES = 1 << 30


@dataclass(frozen=True)
class Delivery:
    items: ndarray  # in the order of their senders
    counts: ndarray  # from each fragment
    flags: ndarray  # of each fragment


class Transport(ABC):
    def __init__(self, fid: int, size: int) -> None:
        self.fid, self.size = fid, size
        self.sent_bytes = 0  # to other fragments

    def gather(self, value: int | float, operation: int = SUPERSTEP) -> list[int | float]:
        """Every fragment's number, in their order."""
        own = np.float64 if isinstance(value, float) else np.int64 if value < 2**63 else np.uint64
        kinds, words, _ = self._headers(operation, _NUMBER_TYPES.index(own), own(value).view(np.int64))
        readings = [words.view(each).tolist() for each in _NUMBER_TYPES]
        return [readings[kind][fid] for fid, kind in enumerate(kinds.tolist())]

    def total(self, value: int | float) -> int | float:
        return sum(self.gather(value, SUM))

    def exchange(
        self, items: ndarray, counts: ndarray, *, into: ndarray | None = None, flag: int = 0, operation: int = SUPERSTEP
    ) -> Delivery:
        """Send the first `counts[0]` items to fragment 0, the next `counts[1]` to fragment 1, and so on."""
        incoming, flags, longest = self._headers(operation, counts, flag, counts.max())
        items = np.ascontiguousarray(items)
        received = np.empty(incoming.sum(), items.dtype) if into is None else into
        self.sent_bytes += int(counts.sum() - counts[self.fid]) * items.itemsize
        if longest.max() <= (most := max(MOST_BYTES // items.itemsize // self.size, 1)):
            self._move_items(items, counts, received, incoming)
            return Delivery(received, incoming, flags)
        for done in range(0, longest.max(), most):
            outgoing, arriving = _pieces(items, counts, done, most), _pieces(received, incoming, done, most)
            sizes = [np.array(list(map(len, each))) for each in (outgoing, arriving)]
            self._move_items(
                np.concatenate(outgoing), sizes[0], moved := np.empty(sizes[1].sum(), items.dtype), sizes[1]
            )
            for piece, own in zip(arriving, np.split(moved, np.cumsum(sizes[1])[:-1]), strict=True):
                piece[:] = own
        return Delivery(received, incoming, flags)

    def swap(self, parcels: Sequence[Any]) -> list[Any]:
        """Send an object to each fragment, and get one from each. A slice of an Arrow array must be a copy."""
        packed = [np.frombuffer(pickle.dumps(each), np.uint8) for each in parcels]
        delivery = self.exchange(np.concatenate(packed), np.array(list(map(len, packed))))
        return [pickle.loads(each.data) for each in np.split(delivery.items, np.cumsum(delivery.counts)[:-1])]

    def everyones(self, parcel: Any) -> list[Any]:
        return self.swap([parcel] * self.size)

    def send(self, items: ndarray, destinations: ndarray, *, flag: int = 0) -> Delivery:
        order, counts = self.grouped(destinations)
        return self.exchange(items[order], counts, flag=flag)

    def grouped(self, destinations: ndarray) -> tuple[ndarray, ndarray]:
        """The order and the counts that `exchange` needs."""
        return np.argsort(destinations.astype(np.uint16), kind="stable"), np.bincount(destinations, minlength=self.size)

    def _headers(self, operation: int, first: Any, second: Any, third: Any = 0) -> tuple[ndarray, ...]:
        control.checkpoint()
        headers = np.empty((self.size, HEADER_WORDS), np.int64)
        headers[:, 0], headers[:, 1], headers[:, 2], headers[:, 3] = operation, first, second, third
        operations, *words = self._move_headers(headers).T.copy()
        if other := int(np.argmax(operations != operations[0])):
            raise EvaluationError(
                f"fragment 0 {OPERATIONS[operations[0]]} while fragment {other} {OPERATIONS[operations[other]]}; "
                "every fragment must make the same calls of sum, min, max and share, in the same order"
            )
        return tuple(words)

    @abstractmethod
    def _move_headers(self, headers: ndarray) -> ndarray:
        """Row i goes to fragment i, and row i of the result comes from it."""

    @abstractmethod
    def _move_items(self, items: ndarray, counts: ndarray, received: ndarray, incoming: ndarray) -> None: ...


def _pieces(items: ndarray, counts: ndarray, start: int, most: int) -> list[ndarray]:
    """A view of so many items from each fragment's run."""
    return [each[start : start + most] for each in np.split(items, np.cumsum(counts)[:-1])]
