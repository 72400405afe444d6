"""What every part of a snapshot can do. A part never changes."""

from collections.abc import Callable, Sequence
from typing import Protocol, Self

import numpy as np

from gql.storage.snapshot.changes import Change
from gql.values.columns import Column

# What kind of part it is, and of which property or direction.
Key = tuple[str, int]
# The keys of some rows at one end of an edge table: 0 for the sources, 1 for the targets.
KeysAt = Callable[[int, np.ndarray], Column]


class Part(Protocol):
    @property
    def overlay_size(self) -> int:
        """How many changed rows lie over its arrays."""

    @property
    def size(self) -> int: ...

    def after(self, changes: Sequence[Change]) -> Self | None:
        """It shares the arrays. None if it must be built anew."""

    def merged(self, keys_at: KeysAt) -> Self:
        """The same without an overlay."""

    def arrays(self) -> list[Column]:
        """Of a merged part."""

    @classmethod
    def of_arrays(cls, key: Key, arrays: Sequence[Column]) -> Self: ...
