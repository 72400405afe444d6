"""Finds where the table starts among the first rows of a file, and whether its first row names the columns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from gql.errors import FileError
from gql.exchange.formats.dialect import Record
from gql.exchange.formats.source import ReadOptions, folded
from gql.graph import control

END_NAMES = (
    *(("source", "target"), ("src", "dst"), ("from", "to"), ("~from", "~to"), (":startid", ":endid")),
    *(("source", "destination"), ("src", "dest"), ("src", "tgt"), ("sourceid", "targetid"), ("srcid", "dstid")),
    *(("fromid", "toid"), ("fromnodeid", "tonodeid")),
)
_USUAL_NAMES = {name for pair in END_NAMES for name in pair} | set(
    """id ~id key name label type title code weight value node vertex node1 node2 id1 id2 user item parent child city
    country date description category email firstname lastname username person friend follower followee origin sender
    receiver recipient subject predicate object text note 名称 姓名 编号""".split()  # noqa: SIM905
)
_NAME_FORMS = re.compile(
    r"(?i:[\w ]+[_ ](id|name)|.*:(string|int|long|double|float|bool|boolean|date|id))|\w*[a-z]I[dD]"
)
_FIGURE = re.compile(r"[-+−]?[.,]?\d[\d.,:/'’\s+TZ-]*([eE][-+]?\d+)?|(?i:true|false)")
_MOST_TITLE_ROWS = 30


@dataclass(frozen=True)
class Layout:
    names: list[str]
    has_header: bool
    # The place of the first row of data among the records.
    first: int


def is_figure(cell: str) -> bool:
    """A number, date, time or truth value: something that seldom names a column."""
    return len(cell) < 50 and bool(_FIGURE.fullmatch(cell))


def is_remark(record: Record) -> bool:
    return record.text.lstrip().startswith(("#", "%", "//"))


def usual_width(records: Sequence[Record]) -> int:
    counts = Counter(len(each.cells) for each in records)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def find_layout(records: Sequence[Record], options: ReadOptions, name: str, *, is_edge_list: bool = False) -> Layout:
    """`is_edge_list` is for the formats that seldom have a header."""
    places = [place for place, each in enumerate(records) if each.filled or each.is_broken]
    rows = [records[place] for place in places]
    width = usual_width([each for each in rows if not is_remark(each)] or rows)
    expected = expected_names(options)
    start = _table_start(rows, width, expected)
    if start == len(rows):
        return Layout([""] * len(options.columns or ()), False, len(records))
    first, body = rows[start], [each for each in rows[start + 1 :] if not each.is_comment(width)]
    if not any(map(is_figure, first.cells)) and known_names(first, expected):  # files joined with their headers
        body = [each for each in body if each.cells != first.cells]
    if first.is_broken:
        return Layout([""] * max(width, 1), False, places[start])
    has_header = options.header
    if has_header is None:
        has_header = _is_header(first, body, expected)
    if has_header is None:
        has_header = not (options.columns or is_edge_list) and _guess_header(first, body, name)
    if has_header:
        names = [first.cells[0].lstrip("#% ") or first.cells[0], *first.cells[1:]] if is_remark(first) else first.cells
        return Layout(names, True, places[start] + 1)
    for title in (each for each in rows[:start] if not is_remark(each)):
        if is_figure(title.cells[0]) or len(title.cells) == width or title.cells[0] in _values(body):
            start = rows.index(title)  # more likely a faulty row, which must be reported
            break
        control.warn(f"{name}: {title.text.strip()[:60]!r} was taken for a title, and left out")
    if start and options.header is None and (commented := _commented_names(rows[start - 1], width, expected)):
        return Layout(commented, True, places[start])
    return Layout([""] * width, False, places[start])


def warn_of_repeated_header(name: str) -> None:
    control.warn(f"{name} repeats its header further down; those lines were left out")


def _values(rows: Sequence[Record]) -> set[str]:
    return {cell for each in rows for cell in each.cells if cell}


def expected_names(options: ReadOptions) -> set[str]:
    return {folded(each) for each in (*options.expected_names, *(options.columns or ())) if each}


def known_names(row: Record, expected: set[str]) -> int:
    names = [each.lstrip("#% ") for each in row.cells]
    return sum(
        folded(each) in expected or folded(each) in _USUAL_NAMES or bool(_NAME_FORMS.fullmatch(each[:100]))
        for each in names
    )


def _table_start(rows: Sequence[Record], width: int, expected: set[str]) -> int:
    """The first row that is neither a comment nor a title."""

    def is_comment(row: Record) -> bool:
        return is_remark(row) and (len(row.cells) != width or bool(re.match(r"\s*[#%/]+(\s|$)", row.text)))

    start = next((place for place, each in enumerate(rows) if not is_comment(each)), len(rows))
    top = [(place, each) for place, each in enumerate(rows[start:][:_MOST_TITLE_ROWS], start) if not is_comment(each)]
    full = next(
        (place for place, each in top if each.is_broken or each.filled >= min(width, 2) <= width <= len(each.cells)),
        start,
    )
    for place, row in top:
        known = known_names(row, expected)
        is_plain_header = known >= min(width, 2) and 2 * known >= row.filled and not any(map(is_figure, row.cells))
        if (
            known
            and len(row.cells) == row.filled > 1
            and place == full - 1
            and not any(" " in each for each in row.cells)
        ):
            return place  # a header with too few names: the rows must be reported, not read without it
        if is_plain_header and (place <= full or (width > 1 and place <= full + 3)):
            return place
        is_under_groups = place == full + 1 and not all(rows[full].cells) and not any(map(is_figure, rows[full].cells))
        if is_under_groups and known > known_names(rows[full], expected) and all(row.cells):
            return place
        if place >= full and (known or is_figure(row.cells[0] if row.cells else "0")):
            break
    return full


def _is_header(first: Record, body: Sequence[Record], expected: set[str]) -> bool | None:
    """None where every column is text, and the names say nothing."""
    above_figures = []
    for place, cell in enumerate(first.cells):
        below = [each.cells[place] for each in body[:200] if place < len(each.cells) and each.cells[place]]
        if cell and below and sum(map(is_figure, below)) > 0.6 * len(below) and cell not in (*below, "NA", "\\N"):
            above_figures.append(not is_figure(cell))
    known, figures = known_names(first, expected), sum(map(is_figure, first.cells))
    recurs = bool(_values([first]) & _values(body))
    if 2 * known > first.filled or (known and not figures and not recurs):
        return True
    if figures:  # years may name columns
        years = all(re.fullmatch(r"(19|20)\d\d", each) for each in first.cells if is_figure(each))
        starts_with_name = known_names(first._replace(cells=first.cells[:1]), expected) > 0
        return years and (any(above_figures) or starts_with_name) and not recurs
    if any(above_figures):
        return True
    return False if recurs else None


def _guess_header(first: Record, body: Sequence[Record], name: str) -> bool:
    def shape(cell: str) -> str:
        """'Ann Lee' and 'Bo Diddley' are both 'Aa Aa'."""
        classes = "".join("9" if c.isdigit() else "A" if c.isupper() else "a" if c.isalpha() else c for c in cell)
        return re.sub(r"(.)\1+", r"\1", classes)

    shown = repr(first.text.strip()[:60])
    columns = [
        {shape(each.cells[place]) for each in body[:200] if place < len(each.cells)}
        for place in range(len(first.cells))
    ]
    if all(shape(cell) in below for cell, below in zip(first.cells, columns, strict=True)) or not body:
        raise FileError(f"{name}: cannot tell whether {shown} names the columns; give header = true or header = false")
    control.warn(f"{name}: {shown} was taken for the names of the columns; if it is data, give header = false")
    return True


def _commented_names(row: Record, width: int, expected: set[str]) -> list[str] | None:
    """As in `# source target weight`."""
    names = [each for each in (cell.lstrip("#%/ ") for cell in row.cells) if each]
    is_header = is_remark(row) and len(names) == width and 2 * known_names(row, expected) >= width
    return names if is_header and not any(" " in each for each in names) else None
