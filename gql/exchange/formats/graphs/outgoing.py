"""A graph on its way into a file, and what the writers share. A writer yields the file's bytes in pieces."""

import json
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import FileError, shortened
from gql.exchange.formats.formatting import joined
from gql.exchange.formats.graphs.model import LABEL, LINK, NAMES_ATTRIBUTE, NODE, WEIGHT
from gql.graph import control
from gql.values import columns, convert, kinds
from gql.values.columns import NO_ROWS, Column, numpy_of

OWNERS = ("node", "edge")


class Attribute(NamedTuple):
    owner: str
    name: str
    type: pa.DataType
    is_key: bool = False


class Elements(NamedTuple):
    """Some of one type."""

    # The names of vertices, or of both ends of edges.
    names: list[Column]
    values: dict[str, Column]

    @property
    def owner(self) -> str:
        return OWNERS[len(self.names) - 1]


@dataclass(frozen=True)
class OutgoingGraph:
    # Those of the graph itself.
    own_attributes: dict[str, str]
    attributes: list[Attribute]
    # The attribute that holds each element's type.
    type_attribute: str
    # Vertices come first.
    batches: Iterator[Elements]


def texts(*values: str) -> Column:
    return pa.array(values, kinds.STRING)


def content(*parts: Column | str) -> bytes:
    """The parts of each row, and the rows, one after the other."""
    control.checkpoint()
    lines = joined(*parts)
    if not len(lines):
        return b""
    offsets, data = columns.text_parts(lines)
    return data[offsets[0] : offsets[-1]].tobytes()


def digits(numbers: np.ndarray) -> Column:
    return pa.array(numbers).cast(kinds.STRING)


def replaced(text: Column, escapes: Mapping[str, str]) -> Column:
    """In their order, so the sign that starts an escape comes first."""
    pattern = "[" + "".join(rf"\x{{{ord(each):x}}}" for each in escapes) + "]"
    if pc.any(pc.match_substring_regex(text, pattern)).as_py():
        for character, escape in escapes.items():
            text = pc.replace_substring(text, character, escape)
    return text


def references(characters: str) -> dict[str, str]:
    """Escapes such as &#34; for these, and for the control characters."""
    return {each: f"&#{ord(each)};" for each in (*characters, *map(chr, (*range(32), 127)))}


def refuse_characters(text: Column, pattern: str, title: str) -> None:
    if len(unwritable := text.filter(pc.match_substring_regex(text, pattern))):
        shown = convert.shown(unwritable[0].as_py())
        raise FileError(f"{title} cannot hold the control character in {shown}; export to a folder instead")


def renamed(
    graph: OutgoingGraph, title: str, reserved: Mapping[str, Collection[str]], spelt: Callable[[str], str] = str
) -> OutgoingGraph:
    """With names for the attributes that the format allows. `reserved` has those that it needs, by owner."""
    written: dict[str, dict[str, str]] = {}
    for owner in OWNERS:
        own = [each for each in graph.attributes if each.owner == owner]
        keys = {each.name for each in own} - {each.name for each in own if not each.is_key}
        taken, written[owner] = {*reserved.get(owner, ()), *(each.name for each in own)}, {}
        for name in dict.fromkeys(each.name for each in own):
            if spelt(name) == name and name not in reserved.get(owner, ()):
                written[owner][name] = name
            elif name not in keys:  # a key is part of the vertex's name
                other = spelt(name)
                while other in taken:
                    other += "_"
                taken.add(other)
                written[owner][name] = other
    changes = {owner: {new: old for old, new in written[owner].items() if new != old} for owner in OWNERS}
    shown = {f"{old} as {new}" for each in changes.values() for new, old in each.items() if old != graph.type_attribute}
    if shown:
        control.warn(f"{title} does not allow some names, so it has {_listed(shown)}; IMPORT GRAPH restores them")

    def in_batch(batch: Elements) -> Elements:
        names = written[batch.owner]
        return Elements(batch.names, {names[name]: each for name, each in batch.values.items() if name in names})

    return replace(
        graph,
        own_attributes=graph.own_attributes | ({NAMES_ATTRIBUTE: json.dumps(changes)} if any(changes.values()) else {}),
        attributes=[
            each._replace(name=written[each.owner][each.name])
            for each in graph.attributes
            if each.name in written[each.owner]
        ],
        batches=map(in_batch, graph.batches),
    )


def numbered(batches: Iterator[Elements]) -> Iterator[tuple[list[np.ndarray], Elements]]:
    """With a number from 0 for each name."""
    names, count, held = [texts()], 0, list[Elements]()
    for batch in chain(batches, [None]):
        if batch and batch.owner == "node":
            yield [np.arange(count, count := count + len(batch.names[0]))], batch
            names.append(batch.names[0])
            continue
        held += [batch] if batch else []
        # Each search hashes all names again, so it waits for as many edges.
        if held and (batch is None or sum(len(each.names[0]) for each in held) >= count):
            ends = [end for each in held for end in each.names]
            found = numpy_of(pc.index_in(pa.concat_arrays(ends), pa.concat_arrays(names))).astype(np.int64)
            parts = np.split(found, np.cumsum(list(map(len, ends))))
            yield from ((parts[2 * place : 2 * place + 2], each) for place, each in enumerate(held))
            held = []


class BareGraph(NamedTuple):
    """For the formats that hold only a label for each vertex and a weight for each edge."""

    labels: Column
    # The numbers of sources and of targets, from 1, and the weights if there are any.
    edges: list[tuple[np.ndarray, np.ndarray, Column | None]]


def bare(graph: OutgoingGraph, title: str) -> BareGraph:
    """The label is the property `label` if that tells all vertices apart, or else `type:key`."""
    names, labels, edges, types = [texts()], [texts()], [], set()
    for numbers, batch in numbered(graph.batches):
        types.add(batch.values[graph.type_attribute][0].as_py())
        if batch.owner == "node":
            own = batch.values.get(LABEL)
            names.append(batch.names[0])
            labels.append(own if own is not None and own.type == kinds.STRING else texts())
        else:
            own = batch.values.get(WEIGHT)
            edges.append((numbers[0] + 1, numbers[1] + 1, own if own is not None and _is_number(own.type) else None))
    all_names, all_labels = pa.concat_arrays(names), pa.concat_arrays(labels)
    has_labels = pc.count_distinct(all_labels).as_py() == len(all_names)

    def is_kept(each: Attribute) -> bool:
        if each.owner == "edge":
            return each.name == WEIGHT and _is_number(each.type)
        return (each.name == LABEL and each.type == kinds.STRING) if has_labels else each.is_key

    lost = {each.name for each in graph.attributes if each.name != graph.type_attribute and not is_kept(each)}
    parts = [f"the propert{'ies' if len(lost) > 1 else 'y'} {_listed(lost)}"] * bool(lost)
    parts += ["the types"] * bool(types - {NODE, LINK})
    if parts:
        control.warn(f"{title} holds only labels and weights, so it lacks {' and '.join(parts)}; GraphML holds all")
    return BareGraph(all_labels if has_labels else all_names, edges)


def has_parallel_edges(graph: BareGraph) -> bool:
    pairs = np.sort(np.concatenate([NO_ROWS, *(sources << 32 | targets for sources, targets, _ in graph.edges)]))
    return bool((pairs[1:] == pairs[:-1]).any())


def _is_number(data_type: pa.DataType) -> bool:
    return data_type in (kinds.INTEGER, kinds.FLOAT)


def _listed(names: Collection[str]) -> str:
    return shortened(", ".join(sorted(names)), 200)
