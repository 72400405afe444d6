"""Keeps the forms of one subgraph: all that its procedures ask for while they run, and few of them afterwards."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gql.graph.adjacency import Adjacency
from gql.graph.folding import Folded

BASE = "reversed_edges"
# These list each edge at its target too, so the base can be folded into them.
_UNDIRECTED = ("undirected", "simple_undirected")
# At rest there is room for both directed forms, or for one undirected form. A small subgraph keeps everything.
_ENTRIES_PER_EDGE, SMALL_ENTRIES = 2.25, 1 << 18


class Forms:
    def __init__(self, base: Adjacency) -> None:
        self._edge_count = len(base.targets)
        self._built = {BASE: base}  # the one asked for last stands last
        self._folded: Folded | None = None
        self._users = 0
        self._lock = threading.RLock()

    @property
    def nbytes(self) -> int:
        built, folded = self._built.copy(), self._folded
        return sum(form.nbytes for form in set(built.values())) + (folded.nbytes if folded else 0)

    def base(self) -> Adjacency:
        with self._lock:
            if self._folded and BASE not in self._built:
                self._built[BASE] = self._folded.unfolded()
            return self._built[BASE]

    def folded(self) -> Folded | None:
        """The base, if it would have to be unfolded."""
        with self._lock:
            return None if BASE in self._built else self._folded

    def find(self, name: str) -> Adjacency | None:
        return self._built.get(name)

    def get(self, name: str, build: Callable[[], Adjacency]) -> Adjacency:
        with self._lock:
            form = self._built.pop(name, None) or build()
            self._built[name] = form
            return form

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """When the last user has left, the forms that do not fit are given up, the longest unused first."""
        with self._lock:
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
        with self._lock:
            if not self._users:
                self._shed()

    def _shed(self) -> None:
        room = max(_ENTRIES_PER_EDGE * self._edge_count, SMALL_ENTRIES)
        kept: dict[str, Adjacency] = {}
        for name, form in reversed(self._built.items()):
            if name != BASE and self._entries(more := {name: form} | kept, with_base=_host(more) is None) <= room:
                kept = more
        host = _host(kept)
        if host is None or self._entries(kept, with_base=True) <= room:
            self._built, self._folded = {BASE: self.base()} | kept, None
        else:
            if not (self._folded and self._folded.host is host):
                self._folded = Folded.of(self.base(), host)
            self._built = kept

    def _entries(self, forms: dict[str, Adjacency], *, with_base: bool) -> int:
        others = set(forms.values()) - {self.find(BASE) if with_base else None}  # a simple form may be the base itself
        return sum(len(form.targets) for form in others) + with_base * self._edge_count


def _host(forms: dict[str, Adjacency]) -> Adjacency | None:
    return next((forms[name] for name in _UNDIRECTED if name in forms), None)
