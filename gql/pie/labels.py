"""Looks up labels and properties by name or by id, and holds the vertices and edges of one label."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from gql.errors import UnknownNameError
from gql.graph.names import as_key, key_in_name
from gql.pie.handles import decoded
from gql.pie.layout import Label, property_column, read_table
from gql.pie.part import Form, Part

Named = int | str | bytes


def label_id(labels: Sequence[Label], label: Named, kind: str) -> int:
    return _place([each.name for each in labels], label, "the subgraph", f"{kind} label")


def property_id(label: Label, wanted: Named) -> int:
    return _place([name for name, _ in label.properties], wanted, label.name or "a derived edge", "property")


def property_name(label: Label, wanted: Named) -> str:
    return label.properties[property_id(label, wanted)][0]


def _place(names: list[str], wanted: Named, owner: str, what: str) -> int:
    wanted = decoded(wanted)
    if isinstance(wanted, str) and wanted in names:
        return names.index(wanted)
    if isinstance(wanted, int | np.integer) and 0 <= wanted < len(names):
        return int(wanted)
    known = ", ".join(f"{place} ({name})" for place, name in enumerate(names)) or "none"
    raise UnknownNameError(f"{owner} has no {what} {wanted!r}; it has {known}")


class LabelledVertices:
    """Their keys and properties are read on first use."""

    def __init__(self, part: Part, label: int) -> None:
        self._part, self._id, self.label = part, label, part.layout.vertex_labels[label]
        span = part.layout.label_starts[label : label + 2]
        self.inner = range(*np.clip(span - part.first, 0, part.inner_count).tolist())
        self.outer = range(*(part.inner_count + np.searchsorted(part.outer, span)).tolist())
        self.indexes = np.r_[self.inner.start : self.inner.stop, self.outer.start : self.outer.stop]
        self._lists: dict[str, list[Any]] = {}
        self._by_key: dict[Any, int] | None = None

    def column(self, name: str) -> pa.ChunkedArray:
        """In the order of `indexes`."""
        layout = self._part.layout
        rows = self._part.numbers[self.indexes] - layout.label_starts[self._id]
        return read_table(layout.vertex_file(self._id))[name].take(rows)

    def value(self, index: int, name: str) -> Any:
        if name not in self._lists:
            self._lists[name] = self.column(name).to_pylist()
        is_inner = index < self.inner.stop
        return self._lists[name][index - self.inner.start if is_inner else len(self.inner) + index - self.outer.start]

    def find(self, written: Named) -> int | None:
        """By name or by key."""
        if self._by_key is None:
            keys = self.column("key")
            self._by_key, self._key_type = dict(zip(keys.to_pylist(), self.indexes.tolist(), strict=True)), keys.type
        value = decoded(written)
        spellings = [each for each in (key_in_name(value, self.label.name), value) if each is not None]
        found = (self._by_key.get(as_key(each, self._key_type)) for each in spellings)
        return next((index for index in found if index is not None), None)


class LabelledEdges:
    """The rows of one form, with only one label's entries, as sequences that Python indexes quickly."""

    def __init__(self, form: Form, label_id: int, label: Label) -> None:
        self._form, self._id, self._label = form, label_id, label
        rows = form.rows
        own = None if rows.types is None else np.flatnonzero(rows.types == label_id)
        self.entries = slice(None) if own is None else own
        self.offsets = (rows.offsets if own is None else np.searchsorted(own, rows.offsets)).data
        self.neighbors = rows.targets[self.entries].data
        self.weights = None if rows.weights is None else rows.weights[self.entries].data
        self._lists: dict[Named, Sequence[Any]] = {}

    def array(self, name: str) -> pa.ChunkedArray | None:
        """A property of each entry, unless there are none."""
        tables, places = self._form.tables, self._form.places
        if places is None or self._id not in tables:
            return None
        start = sum(len(table) for label, table in tables.items() if label < self._id)
        return tables[self._id][property_column(name)].take(places[self.entries] - start)

    def column(self, wanted: Named) -> Sequence[Any]:
        """An id past the last property means the weight, so that a program with a fixed column runs on any edges."""
        if wanted not in self._lists:
            if self.weights is not None and isinstance(wanted, int) and wanted >= len(self._label.properties):
                self._lists[wanted] = self.weights
            else:
                values = self.array(property_name(self._label, wanted))
                self._lists[wanted] = [] if values is None else values.to_pylist()
        return self._lists[wanted]
