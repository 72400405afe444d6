"""Settles how each column of a source is read.

The first rows give a guess. Most files bear it out, and are read once. The first value that does not makes the
caller start again after a survey of the whole file, so the outcome never depends on where a value stands.
"""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gql.errors import DataTypeError, FileError
from gql.exchange.formats import dates, exact, parsers
from gql.exchange.formats.formatting import as_text, of_one_kind, one_kind
from gql.exchange.formats.parsers import DAY_FIRST, MONTH_FIRST, NULL_WORDS, TEXT, Parser
from gql.exchange.formats.source import ReadOptions, Source
from gql.graph import control
from gql.values import columns, convert, kinds
from gql.values.columns import Column, numpy_of

_RIVALS = {".": ",", ",": ".", DAY_FIRST: MONTH_FIRST, MONTH_FIRST: DAY_FIRST}
_TRIAL_ROWS = 64
_TEXT_LIST = pa.large_list(kinds.STRING)
# Every value that is not text has one of these.
_FIGURE = "(?i)[0-9０-９]|true|false|nan|inf"
_ERROR_CELL = re.compile(r"#[A-Z/0]+[!?]|#ERROR!?|Err:\d+")


class WrongGuess(Exception):
    """The first rows were not typical of the file."""


@dataclass(eq=False)
class Field:
    """One or more columns that are read in one way, such as both ends of an edge."""

    name: str
    places: Sequence[int]
    declared: pa.DataType | None
    is_key: bool = False
    # Known after `settle`.
    type: pa.DataType = kinds.STRING
    parser: Parser = TEXT
    is_guess: bool = False
    # Nothing was there to go by, so any value proves the guess wrong.
    is_blank: bool = False
    null_words: Column = field(default_factory=lambda: NULL_WORDS)
    # Of the values that are not text.
    native: pa.DataType = kinds.NULL
    is_first_look: bool = False
    # The unit, if its numbers are Unix times.
    epoch: str | None = None
    # Whether maps, durations and mixed values stay as they are, where no property has to hold them.
    keeps_kinds: bool = False
    where: str = ""

    @property
    def is_kept_as_it_is(self) -> bool:
        return (
            self.keeps_kinds and not self.declared and kinds.kind(self.native) in ("map", "list", "duration", "mixed")
        )

    def exact(self, raw: Column) -> exact.Exact:
        return exact.exactly(raw, self.where, self.declared, is_key=self.is_key)

    def read(self, raw: Column) -> tuple[Column, np.ndarray | None]:
        """The values, and which rows could not be read, if any."""
        raw, unreadable = self.exact(raw)
        if self.is_first_look and not self.declared and self._is_unlike_first(raw):
            raise WrongGuess
        values, unread = self._read(raw)
        return values, unreadable if unread is None else unread if unreadable is None else unread | unreadable

    def _is_unlike_first(self, raw: Column) -> bool:
        if raw.null_count == len(raw):
            return False
        if raw.type == kinds.STRING:
            return self.native != kinds.NULL and self.type != kinds.STRING
        own = key_type(raw) if self.is_key else raw.type
        return kinds.common_type([self.native, own]) != self.native

    def _read(self, raw: Column) -> tuple[Column, np.ndarray | None]:
        if self.declared == _TEXT_LIST == one_kind(raw.type):
            return of_one_kind(raw), None
        if self.declared and _holds_mixture(raw.type):
            raw = as_text(raw)
        if self.epoch and kinds.kind(raw.type) in kinds.NUMBERS:
            values = dates.from_epoch(raw, self.epoch, only_likely=not self.declared)
        elif raw.type != kinds.STRING:
            return self._from_typed(raw), None
        elif self.is_guess and self.is_blank and raw.null_count < len(raw):
            raise WrongGuess
        else:
            values = self.parser.parse(raw)
        if values.null_count == raw.null_count:
            return values, None
        unread = _unread(raw.cast(kinds.STRING), values, self.null_words)
        if (self.is_guess or (self.epoch and self.is_first_look)) and unread.any():
            raise WrongGuess
        return values, unread

    def _from_typed(self, raw: Column) -> Column:
        if self.is_kept_as_it_is:
            return raw
        if self.type == kinds.STRING:
            return key_text(raw) if self.is_key else as_text(raw)
        with suppress(DataTypeError):  # an integer that a float would round is refused later, with its row
            return raw if self.declared or self.is_key else of_one_kind(raw, self.type)
        return raw


def settle(
    fields: Sequence[Field],
    batches: Iterable[Sequence[Column]],
    source: Source,
    options: ReadOptions,
    *,
    is_guess: bool,
) -> None:
    surveys = [_Survey(each, source, options) for each in fields]
    for batch in batches if fields else ():
        for survey in surveys:
            for place in survey.field.places:
                survey.add(batch[place])
    evidence = {survey.proven_convention() for survey in surveys}
    for survey in surveys:
        survey.conclude(evidence, is_guess)


def _holds_mixture(data_type: pa.DataType) -> bool:
    own = kinds.kind(data_type)
    return _holds_mixture(data_type.value_type) if own == "list" else own == "mixed"


def _unread(raw: Column, values: Column, null_words: Column) -> np.ndarray:
    return columns.present(raw) & ~columns.present(values) & ~numpy_of(pc.is_in(raw, null_words))


def key_type(raw: Column) -> pa.DataType:
    """Whole floats count as integers: pandas makes floats of a column with a gap."""
    if kinds.kind(raw.type) == "mixed":
        is_whole = all(key_type(part) == kinds.INTEGER for _, part in columns.by_kind(raw))
        return kinds.INTEGER if is_whole else kinds.STRING
    if raw.type == kinds.FLOAT:
        numbers = numpy_of(raw)
        return kinds.INTEGER if ((numbers == np.trunc(numbers)) & (np.abs(numbers) < 2**53)).all() else kinds.STRING
    return raw.type if raw.type in (kinds.INTEGER, kinds.NULL) else kinds.STRING


def key_text(raw: Column) -> Column:
    raw = exact.exactly(raw, "a key", is_key=True).values
    if kinds.kind(raw.type) == "mixed":
        parts = [(rows, key_text(part)) for rows, part in columns.by_kind(raw)]
        return columns.widened(columns.scattered(len(raw), parts), kinds.STRING)
    text = as_text(raw)
    return pc.replace_substring_regex(text, r"\.0$", "") if raw.type == kinds.FLOAT else text


class _Survey:
    def __init__(self, surveyed: Field, source: Source, options: ReadOptions) -> None:
        self.field, self._source = surveyed, source
        surveyed.where = f"{source.name}, column {surveyed.name}"
        may_be_times = not surveyed.is_key and surveyed.declared in (None, kinds.DATE, kinds.DATETIME)
        self._epoch = options.date_format if may_be_times and options.date_format in dates.EPOCHS else None
        if surveyed.declared:
            candidates = parsers.parsers_as(surveyed.declared, options, is_key=surveyed.is_key)
        elif surveyed.is_key:
            candidates = parsers.KEYS if source.strings_spell == "anything" else [TEXT]
        else:
            candidates = parsers.possible_parsers(options, source.strings_spell)
        self._has_choice = len(candidates) > 1
        guesses_nulls = options.null is None and (surveyed.declared or source.strings_spell == "anything")
        if surveyed.is_key:
            surveyed.null_words = NULL_WORDS[:0]
        else:
            surveyed.null_words = NULL_WORDS if guesses_nulls else pa.array([""], kinds.STRING)
        self._failures = dict.fromkeys(candidates, 0)
        self._native = kinds.NULL
        self._strings = self._values = 0
        # A value that rival parsers read differently, and one that alone kept a column from being numbers.
        self._disputed: str | None = None
        self._spoiler: str | None = None

    def add(self, raw: Column) -> None:
        raw = self.field.exact(raw).values
        if self._epoch and not self.field.declared and kinds.kind(raw.type) in kinds.NUMBERS:
            is_likely = dates.from_epoch(raw, self._epoch, only_likely=True).null_count == raw.null_count
            self._epoch = self._epoch if is_likely else None
        if raw.type != kinds.STRING:
            self._native = kinds.common_type([self._native, key_type(raw) if self.field.is_key else raw.type])
            return
        self._strings += len(raw) - raw.null_count
        if len(self._failures) == 1:
            self._values += len(raw) - raw.null_count
            return
        text = raw.drop_null()
        text = text.filter(pc.invert(pc.is_in(text, self.field.null_words)))
        self._values += len(text)
        if (
            not self.field.declared
            and len(text)
            and not pc.any(pc.match_substring_regex(text[:_TRIAL_ROWS], _FIGURE)).as_py()
        ):
            self._failures = {TEXT: 0}
            return
        read: dict[Parser, Column] = {}
        for parser in list(self._failures):
            parse = parser.recognise or parser.parse
            if not self.field.declared and parse(text[:_TRIAL_ROWS]).null_count > _TRIAL_ROWS // 2:
                del self._failures[parser]
                continue
            read[parser] = values = parse(text)
            self._failures[parser] += values.null_count
            if values.null_count and not self.field.declared:
                del self._failures[parser], read[parser]
                odd = text.filter(values.is_null())
                cell = odd[0].as_py()
                is_mark = not (self.field.is_key or cell.isalpha()) and len(odd) * 2 < self._values
                is_error = len(odd) < self._values and _ERROR_CELL.fullmatch(cell)
                is_few = len(odd) * 4 <= self._values or is_mark or is_error
                if (self.field.is_key or parser.type != kinds.INTEGER) and is_few:
                    self._spoiler = cell
        if self._disputed is None:
            self._disputed = _disputed(text, read)

    def _best(self) -> list[Parser]:
        fewest = min(self._failures.values())
        return [each for each, failures in self._failures.items() if failures == fewest]

    def proven_convention(self) -> str | None:
        conventions = {each.convention for each in self._best() if each is not TEXT}
        return conventions.pop() if len(conventions) == 1 and self._values and self._has_choice else None

    def conclude(self, evidence: set[str | None], is_guess: bool) -> None:
        own = self.field
        own.is_guess = is_guess and (self._has_choice or (own.is_key and not own.declared))
        own.is_blank = not self._values and not own.declared and self._has_choice
        own.parser = TEXT if own.is_blank else self._chosen(evidence, is_guess)
        own.type = own.declared or own.parser.type
        if not own.declared and self._native != kinds.NULL:
            own.type = kinds.STRING if self._strings else one_kind(self._native)
            own.parser = TEXT
        own.native, own.is_first_look = self._native, is_guess
        is_counted = own.declared or (kinds.kind(self._native) in kinds.NUMBERS and not self._strings)
        own.epoch = self._epoch if is_counted else None
        own.type = own.declared or (kinds.DATETIME if own.epoch else own.type)
        if own.parser is TEXT and self._spoiler is not None and not self._spoiler.lstrip("+").isdigit():
            shown = convert.shown(self._spoiler)
            hint = "" if own.is_key else f"; if that stands for a missing value, give null = {shown}"
            control.warn(f"{self._source.name}: column {own.name} was read as text because of {shown}{hint}")

    def _chosen(self, evidence: set[str | None], is_guess: bool) -> Parser:
        best = self._best()
        first = best[0]
        rival = next((each for each in best if first.convention and each.convention == _RIVALS[first.convention]), None)
        if rival is None:
            if first.convention == "," and self._source.delimiter == "," and not self.field.declared:
                if first.type == kinds.INTEGER:  # 192.168.100.200
                    return TEXT
                if "." in evidence:
                    raise self._ambiguity(".", ",")
            return first
        if self._disputed is None:
            return _while_agreed(first, rival) if is_guess else first
        supported = [each for each in (first, rival) if each.convention in evidence]
        if len(supported) == 1:
            return supported[0]
        if "." in self._disputed and first.convention in (".", ",") and self._source.delimiter != ";" and not supported:
            return first if first.convention == "." else rival
        if is_guess:
            raise WrongGuess
        raise self._ambiguity(first.convention, rival.convention)

    def _ambiguity(self, *conventions: str | None) -> FileError:
        where = f"{self._source.name}, column {self.field.name}"
        if DAY_FIRST not in conventions:
            subject = f"in {self._disputed!r} the mark" if self._disputed else "the comma"
            return FileError(
                f"{where}: {subject} may or may not be a decimal mark; give decimal = '.' or decimal = ','"
            )
        mark = "/" if "/" in (self._disputed or "") else "-"
        choices = " or ".join(f"date_format = '{each.replace('/', mark)}'" for each in (DAY_FIRST, MONTH_FIRST))
        return FileError(f"{where}: in {self._disputed!r} the day or the month may come first; give {choices}")


def _while_agreed(first: Parser, rival: Parser) -> Parser:
    """For first rows that both read alike, such as 01/01/2025. A value on which they differ proves the guess wrong."""

    def parse(text: Column) -> Column:
        values = first.parse(text)
        if first.convention in (".", ","):
            may_differ = any(pc.any(pc.match_substring(text, mark)).as_py() for mark in ".,")
        else:
            may_differ = not values.equals(rival.parse(text))
        if may_differ:
            raise WrongGuess
        return values

    return Parser(first.type, parse)


def _disputed(text: Column, read: dict[Parser, Column]) -> str | None:
    by_convention = {each.convention: values for each, values in read.items()}
    for convention in (".", DAY_FIRST):
        if convention in by_convention and _RIVALS[convention] in by_convention:
            left, right = (by_convention[each] for each in (convention, _RIVALS[convention]))
            differing = text.filter(pc.and_(pc.not_equal(left, right), pc.equal(left, left)))
            if len(differing):
                return str(differing[0].as_py())
    return None
