"""Finds the two columns with the ends of edges: by their names, and failing that by their place."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import permutations
from typing import NamedTuple

import pyarrow.compute as pc

from gql.errors import FileError
from gql.exchange.formats import dates
from gql.exchange.formats.header import END_NAMES
from gql.exchange.formats.inference import key_text
from gql.exchange.formats.source import Source
from gql.exchange.loading.file_column import FileColumn, named, required
from gql.exchange.options import LoadOptions
from gql.graph import control
from gql.values.columns import Column

_SAMPLE_ROWS = 2000
_DATES = (dates.DAY_FIRST, dates.MONTH_FIRST)
_FRACTIONS = "holds fractions"


def _pairs(text: str) -> set[tuple[str, str]]:
    sides = (each.split(">") for each in text.split())
    return {(one, other) for left, right in sides for one in left.split("|") for other in right.split("|")}


# Words that tell the two ends apart in names that are otherwise alike.
_ROLES = _pairs(
    """source|src|from|origin|orig|ori|start|sender>target|tgt|trg|dst|dest|destination|to|end
    sender|from|source|author>receiver|recipient payer|payor|remitter|originator>payee|beneficiary|receiver
    caller>callee|called|receiver follower>followee|followed|following|leader citing|citer>cited buyer>seller
    parent>child subject>object departure|dep|depart>arrival|arr|arrive pickup|pu>dropoff|do lender>borrower
    exporter>importer reporter>partner upstream>downstream predecessor>successor ego>alter rater>ratee
    sending>receiving debtor>creditor winner>loser home>away
    von>nach|an quelle>ziel absender>empfänger de>à|vers|para origen|origem>destino origine>destination|destinazione"""
)
# These as often tell apart two of anything else.
_ORDINALS = _pairs("1>2 0>1 a>b u>v i>j first>second left>right one>two head>tail")
_IDENTIFYING = {"id", "key", "code", "no", "num", "number"}
_MEASURES = set(
    """date day time timestamp datetime ts at year month week hour minute second when lat latitude lon lng long
    longitude amount price cost total sum qty quantity count score goals points weight value balance rate rating delay
    distance duration length age size percent probability""".split()  # noqa: SIM905
)
# Such a name speaks of a relation among things of one kind.
_RELATIVES = set(
    """friend follower followee followed following parent child manager boss supervisor reports neighbor neighbour
    contact peer partner spouse father mother referrer referred related similar next previous prev other target source
    from to reply linked cited mentor""".split()  # noqa: SIM905
)


class EndColumns(NamedTuple):
    columns: list[FileColumn]
    # If they were taken by their place and cannot be keys: the error, unless vertices turn out to have such keys.
    doubt: FileError | None = None
    # Whether they are named for different things.
    are_unlike: bool = False


def words_of(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=\D)(?=\d)|(?<=\d)(?=\D)", " ", name[:200])
    return re.findall(r"[^\W_]+", spaced.lower())


def find_ends(
    source: Source,
    found: list[FileColumn],
    sample: Sequence[Column],
    options: LoadOptions,
    is_known: Callable[[Column], bool],
) -> EndColumns:
    """`is_known` says whether any of some keys is that of a stored vertex."""
    given = [
        required(source, found, option, name) if name else None
        for option, name in (("source", options.source), ("target", options.target))
    ]
    finder = _Finder(source, found, sample, is_known)
    if not any(given) and (both := finder.named_pair()):
        return EndColumns(both)
    ends = list(given)
    for pair in finder.pairs(_ROLES) if any(given) else ():
        if all(end in (None, own) for end, own in zip(ends, pair, strict=True)):
            ends = list(pair)
    for names in END_NAMES:
        for side, column in enumerate(_marked(found, name) for name in names):
            if column and not ends[side] and column not in ends and not finder.unfitness(column):
                ends[side] = column
    rest = (each for each in found if each not in ends)
    chosen = [end or next(rest) for end in ends]
    guessed = [each for each, end in zip(chosen, ends, strict=True) if end is None]
    are_unlike = ends == given and _are_unlike(source, *chosen)
    return EndColumns(chosen, finder.doubt(chosen, guessed) if guessed else None, are_unlike)


def _marked(found: list[FileColumn], name: str) -> FileColumn | None:
    """Also as in `:START_ID(person)` and `buyer:START_ID`."""
    if not name.startswith(":"):
        return named(found, name)
    mark = re.compile(rf"(?i):{name[1:-2]}_?id(\(.*\))?$")
    return next((each for each in found if mark.search(each.written.strip())), None)


def _are_unlike(source: Source, one: FileColumn, other: FileColumn) -> bool:
    stems = [{word for word in words_of(each.name) if len(word) > 2} - _IDENTIFYING for each in (one, other)]
    is_related = (
        stems[0] & stems[1] or _RELATIVES & (stems[0] | stems[1]) or (*map(min, filter(None, stems)),) in _ROLES
    )
    return source.has_header and all(stems) and not (is_related or one.is_unnamed or other.is_unnamed)


class _Finder:
    def __init__(
        self, source: Source, found: list[FileColumn], sample: Sequence[Column], is_known: Callable[[Column], bool]
    ) -> None:
        self._source, self._found = source, found
        self._keys = cache(lambda column: key_text(sample[column.place][:_SAMPLE_ROWS]).drop_null())
        self._is_known = cache(lambda column: is_known(self._keys(column)))
        self.unfitness = cache(self._unfitness)

    def named_pair(self) -> list[FileColumn] | None:
        usual = ([_marked(self._found, name) for name in pair] for pair in END_NAMES if self._source.has_header)
        for one, other in usual:
            # Who calls a column source or target means it, but from and to may be dates.
            if one and other and (self._can_be_ends(one, other) or one.name.lower() != "from"):
                return [one, other]
        first = self._found[0], self._found[1]
        pairs = [pair for pair in self.pairs(_ROLES) if self._can_be_ends(*pair)]
        is_weak = not pairs
        pairs = pairs or [pair for pair in self.pairs(_ORDINALS) if self._can_be_ends(*pair)]
        if not pairs:
            return None
        if known := [pair for pair in pairs if all(map(self._is_known, pair))]:
            pairs = known
        elif all(map(self._is_known, first)):
            return list(first)
        if is_weak and {*first} not in map(set, pairs) and self._can_be_ends(*first) and self._overlap(*first):
            self._warn(first, pairs[0])
            return list(first)
        return self._best(pairs)

    def pairs(self, roles: set[tuple[str, str]]) -> Iterator[tuple[FileColumn, FileColumn]]:
        """Those whose names differ in just a pair of these words."""
        telling = {word for pair in roles for word in pair}
        words = {each: words_of(each.name) for each in self._found if self._source.has_header and not each.is_unnamed}
        candidates = [each for each, own in words.items() if telling.intersection(own)][:200]
        for one, other in permutations(candidates, 2):
            if len(words[one]) == len(words[other]):
                differing = [pair for pair in zip(words[one], words[other], strict=True) if pair[0] != pair[1]]
                if len(differing) == 1 and differing[0] in roles:
                    yield one, other

    def doubt(self, ends: list[FileColumn], guessed: list[FileColumn]) -> FileError | None:
        reasons = [f"{each.name} {reason}" for each in guessed if (reason := self.unfitness(each))]
        if not reasons or self._can_be_ends(*ends):
            self._warn_of_rivals(ends)
            return None
        names = [each.name for each in self._found if not self.unfitness(each) and not self._counts_rows(each)]
        example = f", as in (source = {names[0]!r}, target = {names[1]!r})" if len(names) > 1 else ""
        return FileError(
            f"{self._source.name}: cannot tell which columns are the ends of the edges, since {reasons[0]};"
            f" name them with the options source and target{example}"
        )

    def _best(self, pairs: list[tuple[FileColumn, FileColumn]]) -> list[FileColumn]:
        """A bare pair of roles comes first, then one of ids, and then any other."""

        def rank(pair: tuple[FileColumn, FileColumn]) -> int:
            words = words_of(pair[0].name)
            return 0 if len(words) == 1 or {*pair} == {*self._found[:2]} else 1 if _IDENTIFYING & {*words} else 2

        pairs = sorted(pairs, key=rank)
        if pairs[1:] and rank(pairs[0]) == rank(pairs[1]):
            self._warn(*pairs[:2])
        return list(pairs[0])

    def _can_be_ends(self, one: FileColumn, other: FileColumn) -> bool:
        """Numbers with a point may be versions, or the ids of papers. They then recur at both ends."""
        reasons = {self.unfitness(one), self.unfitness(other)}
        is_numbered = reasons == {_FRACTIONS} and (
            self._overlap(one, other) or not _IDENTIFYING.isdisjoint(words_of(one.name))
        )
        return reasons == {None} or is_numbered

    def _unfitness(self, column: FileColumn) -> str | None:
        keys, words = self._keys(column), words_of(column.name)
        if not len(keys) or (column.annotation and column.annotation.name in ("STRING", "UUID")):
            return None

        def all_are(pattern: str) -> bool:
            return bool(pc.all(pc.match_substring_regex(keys, f"^(?:{pattern})$")).as_py())

        # Most of them, since a row of totals or a slip makes them no better keys.
        spelt = keys.filter(pc.invert(pc.match_substring_regex(keys, r"^\d+$")))
        if any(2 * len(dates.datetimes(spelt, each).drop_null()) > len(keys) for each in _DATES):
            return "holds dates"
        if all_are(r"(?i)true|false|\d\d?:\d\d(:\d\d(\.\d+)?)?"):
            return "holds truth values or times"
        if not all_are(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?"):
            return None
        if self._source.has_header and _MEASURES.intersection(words) and not _IDENTIFYING.intersection(words):
            return "holds a measure"
        return None if all_are(r"[-+]?\d+(\.0)?|\d+[eE]\d+") else _FRACTIONS

    def _counts_rows(self, column: FileColumn) -> bool:
        return len(pc.unique(keys := self._keys(column))) == len(keys) > 1 and column is self._found[0]

    def _overlap(self, one: FileColumn, other: FileColumn) -> bool:
        return bool(pc.any(pc.is_in(self._keys(one), self._keys(other))).as_py())

    def _warn_of_rivals(self, ends: list[FileColumn]) -> None:
        """As with a row's own id before two columns that share their values."""
        if not self._source.has_header or all(map(self._is_known, ends)):
            return
        is_row_id = self._counts_rows(ends[0]) and _IDENTIFYING.intersection(words_of(ends[0].name))
        others = [each for each in self._found[int(bool(is_row_id)) : 30] if not self.unfitness(each)]
        for pair in permutations(others, 2):
            is_likely = self._overlap(*pair) and len(pc.unique(self._keys(pair[0]))) > 1
            if is_likely and {*pair} != {*ends} and (is_row_id or not self._overlap(*ends)):
                self._warn(ends, pair)
                return
        if is_row_id and len(others) > 1 and not self._overlap(*ends):
            self._warn(ends, others[:2])

    def _warn(self, taken: Sequence[FileColumn], rival: Sequence[FileColumn]) -> None:
        control.warn(
            f"{self._source.name}: {taken[0].name} and {taken[1].name} were taken for the ends; for others, give"
            f" (source = {rival[0].name!r}, target = {rival[1].name!r})"
        )
