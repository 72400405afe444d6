"""What follows the numbers in a line of Pajek: values in fixed places, then parameters with names."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.exchange.formats.graphs import scalars
from gql.exchange.formats.graphs.cells import Cells, inferred, matches
from gql.exchange.formats.graphs.model import LABEL, WEIGHT, groups, unused
from gql.exchange.formats.graphs.words import Lines
from gql.graph import control
from gql.values import columns, kinds
from gql.values.columns import Column

_SHAPES = "(?i:ellipse|box|diamond|triangle|cross|empty|house|man|woman)"
_INITIAL = r"[A-Za-z_\x{c0}-\x{1fff}\x{3040}-\x{ffff}]"
_AXES = ("x", "y", "z")
_REFERENCE = re.compile("&#([0-9]{1,7}|[xX][0-9a-fA-F]{1,6});")
_BYTES_PER_CELL = 16


def of_vertices(lines: Lines) -> dict[str, Column]:
    found = {LABEL: _unquoted(lines.word(0))}
    lines = _without_times(lines.after(np.minimum(lines.counts, 1)), found)
    for axis in _AXES:
        lines = _without_first(lines, matches(lines.word(0).text, scalars.REAL), axis, found)
    is_extra = columns.present(found["x"]) & (lines.counts % 2 == 1)
    lines = _without_first(lines, matches(lines.word(0).text, _SHAPES) | is_extra, "shape", found)
    return _with_parameters(lines, found, {})


def of_links(lines: Lines) -> dict[str, Column]:
    found: dict[str, Column] = {}
    if not lines.counts.any():
        return found
    lines = _without_times(lines, found)
    has_weight = (lines.counts == 1) | matches(lines.word(0).text, scalars.REAL)
    return _with_parameters(_without_first(lines, has_weight, WEIGHT, found), found, {"l": LABEL})


def typed(texts: dict[str, Cells]) -> dict[str, Column]:
    def values(name: str, cells: Cells) -> Column:
        if name in (WEIGHT, *_AXES):
            return cells.numbers("a weight") if name == WEIGHT else cells.floats("a coordinate")
        return cells.text if name in (LABEL, "time") else inferred(cells.text)

    return {name: values(name, each) for name, each in texts.items()}


def _without_first(lines: Lines, is_taken: np.ndarray, name: str, found: dict[str, Column]) -> Lines:
    found[name] = _unquoted(lines.word(0).only(is_taken))
    return lines.after(is_taken.astype(np.int64))


def _without_times(lines: Lines, found: dict[str, Column]) -> Lines:
    """A temporal network ends a line with the times of its presence, as in [1-5,9]."""
    last = lines.word(lines.counts - 1)
    has_times = columns.numpy_of(pc.starts_with(last.text, "["), False)
    found["time"] = last.only(has_times).text
    return replace(lines, counts=lines.counts - has_times)


def _with_parameters(lines: Lines, found: dict[str, Column], other_names: dict[str, str]) -> dict[str, Column]:
    if not lines.counts.any():
        return found
    names, owners = lines.runs(lines.counts // 2, 2)
    values = _unquoted(lines.after(1).runs(lines.counts // 2, 2)[0])
    is_named = matches(names.text, f'{_INITIAL}[^"]*|"{_INITIAL}.*"')
    is_left = lines.counts % 2 == 1
    is_left[owners[~is_named]] = True
    if is_left.any():
        line = lines.numbers[is_left.argmax()]
        control.warn(f"{lines.origin}, line {line}: words that are not a name with a value were left out, here first")
    kept = np.flatnonzero(is_named)
    encoded = pc.dictionary_encode(_unquoted(names.take(kept)))
    what = f"the {len(encoded.dictionary):,} parameters of {lines.origin}"
    control.require_memory(_BYTES_PER_CELL * len(encoded.dictionary) * len(lines), what, "is it a Pajek network?")
    reserved = {*found, *_AXES, WEIGHT}
    for rows in groups(columns.numpy_of(encoded.indices)):
        name, places = encoded[rows[0]].as_py().strip(), np.full(len(lines), -1)
        places[owners[kept[rows]]] = kept[rows]
        own = values.take(columns.optional(places))
        name = unused(other_names.get(name, name), reserved)
        found[name] = pc.coalesce(own, found[name]) if name in found else own
    return found


def _unquoted(cells: Cells) -> Column:
    text = cells.text
    is_quoted = columns.numpy_of(pc.starts_with(text, '"'), False)
    if is_quoted.any():
        cells.refuse(is_quoted & ~matches(text, '(?s)".*"'), "the quote of {} is never closed")
        text = pc.if_else(pa.array(is_quoted), pc.utf8_slice_codeunits(text, 1, -1), text)
    has_references = pc.match_substring(text, "&#").fill_null(False)
    if pc.any(has_references).as_py():
        spelt = [_REFERENCE.sub(_character, each) for each in text.filter(has_references).to_pylist()]
        text = pc.replace_with_mask(text, has_references, pa.array(spelt, kinds.STRING))
    return text


def _character(found: re.Match[str]) -> str:
    return scalars.character(found[1], found[0])
