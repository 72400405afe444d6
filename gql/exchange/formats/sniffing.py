"""Finds the separator of delimited text."""

from itertools import islice

from gql.errors import FileError
from gql.exchange.formats.dialect import WHITESPACE, Dialect, Record
from gql.exchange.formats.header import expected_names, is_figure, is_remark, known_names, usual_width
from gql.exchange.formats.source import ReadOptions

SAMPLE_ROWS = 500
_DELIMITERS = ("\t", ";", "|", ",")


def find_dialect(sample: str, options: ReadOptions, name: str, suffixes: list[str]) -> Dialect:
    delimiter = options.delimiter or _find_delimiter(sample, options, name, suffixes)
    if '\\"' not in sample:
        return Dialect(delimiter)
    dialects = [Dialect(delimiter), Dialect(delimiter, backslashes=True)]
    return min(dialects, key=lambda each: sum(row.is_broken or _has_stray_escape(row) for row in _rows(each, sample)))


def _has_stray_escape(row: Record) -> bool:
    return any(
        '\\"' in cell and not quoted and cell[0] == '"' for cell, quoted in zip(row.cells, row.quoted, strict=True)
    )


def _rows(dialect: Dialect, sample: str) -> list[Record]:
    whole = (each for each in dialect.records(sample, is_last=False) if each.line >= 0 and each.text.strip())
    rows = list(islice(whole, SAMPLE_ROWS))
    return [each for each in rows if not is_remark(each)] or rows


def _find_delimiter(sample: str, options: ReadOptions, name: str, suffixes: list[str]) -> str:
    """The one that gives the most rows the same number of cells."""
    tables, scores = {}, {}
    for delimiter in (*_DELIMITERS, WHITESPACE):
        if delimiter in sample:
            tables[delimiter] = rows = _rows(Dialect(delimiter), sample)
            width = usual_width([each for each in rows if not each.is_broken])
            if width > 1:
                scores[delimiter] = sum(len(each.cells) == width for each in rows) / len(rows)
    spaced = scores.pop(WHITESPACE, 0)
    best = [each for each in scores if scores[each] == max(scores.values())]
    may_be_words = options.least_columns > 1 or (".csv" not in suffixes and spaced == 1)
    if spaced and _is_spaced(tables[WHITESPACE], spaced, scores, may_be_words):
        return WHITESPACE
    best = [each for each in best if known_names(tables[each][0], expected_names(options))] or best
    if len(best) > 1 and best[0] != "\t":
        # Commas within the cells are usual: in numbers, lists and sentences.
        splits_names = tables[best[0]][0].text.count(best[1]) and not all(
            is_figure(cell) or best[1] not in cell or ", " in cell for row in tables[best[0]] for cell in row.cells
        )
        if splits_names:
            raise FileError(
                f"{name}: the columns may be separated by {best[0]!r} or by {best[1]!r}; say which, as in"
                f" delimiter = {best[0]!r}"
            )
    if best:
        return best[0]
    # Most rows have one cell, so the first row decides.
    return next((each for each in _DELIMITERS if tables.get(each) and len(tables[each][0].cells) > 1), ",")


def _is_spaced(rows: list[Record], score: float, rivals: dict[str, float], may_be_words: bool) -> bool:
    """Spaces also stand within values, so they separate only where nothing else does, or between figures."""
    last = rows[-20:]
    all_figures = all(is_figure(cell) and cell[-1].isdigit() for row in last for cell in row.cells)
    if not rivals:
        return may_be_words or (
            any(all(row.cells and is_figure(row.cells[place]) for row in last[1:]) for place in (0, -1)) and score == 1
        )
    if set(rivals) == {"\t"}:
        return score > rivals["\t"] and (all_figures or score == 1)
    return (
        set(rivals) == {","}
        and all_figures
        and score >= rivals[","]
        and not any("," in row.cells[0] or ":" in row.text for row in last if row.cells)
    )
