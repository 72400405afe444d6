"""Columns of text that know their lines, and become numbers exactly or not at all."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import Error
from gql.exchange.formats.graphs import scalars
from gql.exchange.formats.graphs.documents import fault
from gql.graph import control
from gql.values import columns, kinds
from gql.values.columns import NO_ROWS, Column, numpy_of
from gql.values.convert import shown

_PLAIN_INTEGER = r"0|-?[1-9][0-9]*"
# Neither 007 nor a long run of digits, which may be identifiers.
_PLAIN_REAL = r"-?(?:(?:0|[1-9][0-9]{0,14})(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?"


def matches(text: Column, pattern: str) -> np.ndarray:
    """A null does not."""
    if text.null_count == len(text):
        return np.zeros(len(text), bool)
    return numpy_of(pc.match_substring_regex(text, f"^(?:{pattern})$"), False)


def repeats(values: Column) -> np.ndarray:
    """Which rows have the value of an earlier one."""
    return numpy_of(pc.index_in(values, values)) != np.arange(len(values))


def plain_integers(text: Column) -> Column | None:
    """If all are written the one way in which an integer is printed."""
    with suppress(pa.ArrowInvalid):
        if all((matches(each, _PLAIN_INTEGER) == columns.present(each)).all() for each in (text[:16], text)):
            return text.cast(kinds.INTEGER)
    return None


def inferred(text: Column) -> Column:
    """Numbers, if all values that are not empty look so."""
    filled = pc.if_else(pc.equal(text, ""), None, text)
    if filled.null_count == len(filled):
        return text
    if (integers := plain_integers(filled)) is not None:
        return integers
    return filled.cast(kinds.FLOAT) if (matches(filled, _PLAIN_REAL) == columns.present(filled)).all() else text


@dataclass(frozen=True)
class Cells:
    origin: str
    text: Column
    lines: np.ndarray

    def __len__(self) -> int:
        return len(self.text)

    @classmethod
    def joined(cls, origin: str, parts: Sequence["Cells"]) -> "Cells":
        text = pa.concat_arrays([pa.nulls(0, kinds.STRING), *(each.text for each in parts)])
        return cls(origin, text, np.concatenate([NO_ROWS, *(each.lines for each in parts)]))

    def having(self, text: Column) -> "Cells":
        return replace(self, text=text)

    def take(self, rows: np.ndarray) -> "Cells":
        return Cells(self.origin, self.text.take(rows), self.lines[rows])

    def only(self, is_kept: np.ndarray) -> "Cells":
        """The others become null."""
        return self if is_kept.all() else self.having(pc.if_else(pa.array(is_kept), self.text, None))

    def refuse(self, is_bad: np.ndarray, cause: str) -> None:
        """In `cause`, {} stands for the first bad value."""
        if is_bad.any():
            row = int(is_bad.argmax())
            raise fault(self.origin, int(self.lines[row]), cause.replace("{}", shown(self.text[row].as_py()), 1))

    def converted(self, convert: Callable[[Column], Column], cause: str) -> Column:
        """For a conversion that fails as a whole. The rows are then halved until the bad one is found."""
        control.checkpoint()
        with suppress(pa.ArrowInvalid, Error):
            return convert(self.text)
        start, end = 0, len(self)
        while end - start > 1:
            middle = (start + end) // 2
            try:
                convert(self.text[start:middle])
                start = middle
            except (pa.ArrowInvalid, Error):
                end = middle
        raise fault(self.origin, int(self.lines[start]), cause.replace("{}", shown(self.text[start].as_py()), 1))

    def integers(self, what: str) -> Column:
        cause, cells = f"{{}} is not an integer of 64 bits, as {what} must be", self
        if not self._has_only(b"-"):
            self._require(rf"{scalars.INTEGER}(?:\.0*)?", cause)
            cells = self.having(pc.replace_substring_regex(self.text, r"^\+|\.0*$", ""))
        return cells.converted(lambda text: text.cast(kinds.INTEGER), cause)

    def floats(self, what: str) -> Column:
        cause, cells = f"{{}} is not a number, as {what} must be", self
        if not self._has_only(b"-.eE"):
            cells = self.having(pc.replace_substring_regex(self.text, r"^\+([^-+])", r"\1"))
            cells = self.having(pc.replace_substring_regex(cells.text, r"[dD]([-+]\d)", r"e\1"))  # Fortran's exponent
        values = cells.converted(lambda text: text.cast(kinds.FLOAT), cause)
        numbers = numpy_of(values, 1)
        suspects = self.take(np.flatnonzero((numbers == 0) | np.isinf(numbers)))
        suspects.refuse(matches(suspects.text, f"{scalars.NOT_ZERO}.*"), "{} is beyond the range of a float")
        return values

    def numbers(self, what: str) -> Column:
        """Integers if all are written so, or else floats."""
        if self._has_only(b"-+"):
            return self.integers(what)
        values = self.floats(what)
        large = self.take(np.flatnonzero(np.abs(numpy_of(values)) >= 2**53))
        large = large.take(np.flatnonzero(matches(large.text, scalars.INTEGER)))
        is_rounded = [len(each) > 400 or int(each) != float(each) for each in large.text.to_pylist()]
        large.refuse(np.array(is_rounded, bool), "{} stands among floats, and a float would round it")
        return values

    def vertices(self, last: int, first: int = 1) -> np.ndarray:
        numbers = numpy_of(self.integers("the number of a vertex"))
        self.refuse((numbers < first) | (numbers > last), f"there is no vertex {{}}; they run from {first} to {last}")
        return numbers

    def not_zero(self) -> np.ndarray:
        """The rows of a matrix's cells that stand for edges."""
        rows = np.flatnonzero(numpy_of(pc.not_equal(self.text, "0"), False))
        return rows[np.abs(numpy_of(self.take(rows).floats("a weight"))) > 0]

    def _require(self, pattern: str, cause: str) -> None:
        self.refuse(columns.present(self.text) & ~matches(self.text, pattern), cause)

    def _has_only(self, signs: bytes) -> bool:
        """Beside digits."""
        if self.text.null_count == len(self):
            return True
        offsets, content = columns.text_parts(self.text.drop_null())
        return not bytes(content[offsets[0] : offsets[-1]]).translate(None, b"0123456789" + signs)


class Gathered:
    """Columns that arrive in blocks. One that a block lacks is null there."""

    def __init__(self, origin: str) -> None:
        self._origin = origin
        self._blocks: list[tuple[np.ndarray, Mapping[str, Column | np.ndarray]]] = []

    def __len__(self) -> int:
        return sum(len(lines) for lines, _ in self._blocks)

    def add(self, lines: np.ndarray, block: Mapping[str, Column | np.ndarray]) -> None:
        self._blocks.append((lines, block))

    def lines(self) -> np.ndarray:
        return np.concatenate([NO_ROWS, *(lines for lines, _ in self._blocks)])

    def array(self, name: str) -> np.ndarray:
        """Of integers that every block has."""
        return np.concatenate([NO_ROWS, *(block[name] for _, block in self._blocks)])

    def texts(self) -> dict[str, Cells]:
        """Each column of text that has a value."""
        names = dict.fromkeys(
            name
            for _, block in self._blocks
            for name, each in block.items()
            if isinstance(each, pa.Array) and each.null_count < len(each)
        )
        lines = self.lines() if names else NO_ROWS
        return {name: Cells(self._origin, self._column(name), lines) for name in names}

    def _column(self, name: str) -> Column:
        return pa.concat_arrays(
            [block[name] if name in block else pa.nulls(len(lines), kinds.STRING) for lines, block in self._blocks]
        )
