"""Files as people save them. These read without storing, which keeps them quick."""

import bz2
import datetime as dt
import gzip
import lzma
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from xlsxwriter import Workbook

import gql
from gql.errors import FileError
from gql.exchange.formats import delimited
from gql.exchange.formats.detection import file_source
from gql.exchange.formats.encodings import decode_script
from gql.exchange.formats.inference import Field, settle
from gql.exchange.formats.source import ReadOptions
from gql.values import convert

CLEAN = 'id,name,born,score\n1,José Müller,1990-03-25,1.5\n2,"Lee, Ann",1985-11-02,\n3,Zoë,2001-07-14,-1234.25\n'
NAMES = ["id", "name", "born", "score"]
ROWS = [
    (1, "José Müller", dt.date(1990, 3, 25), 1.5),
    (2, "Lee, Ann", dt.date(1985, 11, 2), None),
    (3, "Zoë", dt.date(2001, 7, 14), -1234.25),
]
GERMAN = "id;name;born;score\n1;José Müller;25.03.1990;1,5\n2;Lee, Ann;2.11.1985;\n3;Zoë;14.07.2001;-1.234,25\n"
FUZZING = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))


def read(content, name="f.csv", **given):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    options = ReadOptions(**given)
    source = file_source(Path(name), options)
    batches = list(source.batches())
    for line, reason in (each for batch in batches for each in batch.rejected):
        raise FileError(f"line {line}: {reason}")
    fields = [Field(each, [place], None) for place, each in enumerate(source.names)]
    settle(fields, [each.columns for each in batches], source, options, is_guess=False)
    values = ([convert.to_python(f.read(raw)[0]) for f, raw in zip(fields, b.columns, strict=True)] for b in batches)
    return source.names, [row for each in values for row in zip(*each, strict=True)]


def column(*cells, delimiter="\t", **options):
    text = "".join(f"{number or 'id'}{delimiter}{cell}\n" for number, cell in enumerate(["value", *cells]))
    return [value for _, value in read(text, **options)[1]]


def separated(delimiter):
    return CLEAN.replace(",", delimiter).replace(f'"Lee{delimiter} Ann"', "Lee, Ann")


SAVED = {
    **{each: CLEAN.encode(each) for each in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n3", "\r3")[:-1] + "\r",
    "no last line end": CLEAN[:-1],
    **{f"separated by {each!r}": separated(each) for each in ";\t|"},
    "spaces": CLEAN.replace(",", " ,  ").replace("Lee ,   Ann", "Lee, Ann"),
    "german": GERMAN.encode("cp1252"),
    "hint": "sep=;\n" + GERMAN,
    "title": "Staff, March\nExported today\n\n" + CLEAN,
    "padded title": "Staff,,,\n,,,\n" + CLEAN + ",,,\n",
    "groups above the header": "Who,,What,\n" + CLEAN,
    "comments": '# a "note, or, two, more\n' + CLEAN.replace("\n3", "\n\n# more, of, the, same\n3"),
    "commented header": "#" + CLEAN,
    "separator at the end": CLEAN.replace("\n", ",\n").replace("score,", "score"),
    "header twice": CLEAN.replace("\n3", "\nid,name,born,score\n3"),
    "from R": CLEAN.replace(",\n", ",NA\n"),
    "month names": CLEAN.replace("1990-03-25", "25 Mar 1990").replace("1985-11-02", '"November 2, 1985"'),
    "month first": CLEAN.replace("1990-03-25", "3/25/1990").replace("1985-11-02", "11/2/1985"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_file_reads_as_the_clean_one(form):
    assert read(SAVED[form]) == (NAMES, ROWS)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [("张三 北京", "gbk"), ("台北市 陳大文", "big5"), ("東京 さくら", "cp932"), ("Łódź", "cp1250"), ("5 €", "cp1252")],
)
def test_code_pages(text, encoding):
    assert read(f"id,name\n1,{text}\n".encode(encoding))[1] == [(1, text)]
    assert decode_script(f"RETURN '{text}'\r\n".encode(encoding), "a.gql") == f"RETURN '{text}'\n"


def test_an_unclear_code_page_asks_for_the_option():
    content = "id,name\n1,Москва\n".encode("cp1251")
    with pytest.raises(FileError, match="encoding = "):
        read(content)
    assert read(content, encoding="cp1251")[1] == [(1, "Москва")]
    with pytest.raises(FileError, match="save it as UTF-8"):
        decode_script(content, "a.gql")


def test_a_code_page_may_show_only_far_down(small_blocks):
    assert read(("id,name\n" + "1,plain\n" * 2000 + "2,Köln\n").encode("cp1252"))[1][-1] == (2, "Köln")


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3\n",
        "# Nodes: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n",
        "% sym\n  1   2 \n2\t3\n",
        "a b\n1 2\n2 3",
        "%%MatrixMarket matrix\n3 3 2\n1 2\n2 3\n",
    ],
)
def test_edge_lists(text):
    assert read(text, "f.txt", least_columns=2)[1] == [(1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["007", "7"], None),
        (["+4930123", "5"], None),
        (["12345678901234567890", "1"], None),
        (["9007199254740993", "0.5"], None),
        (["0x10", "1"], None),
        (["555 123 456"], None),
        (["NA", "NA"], None),
        (["2025-02-30", "2025-01-01"], None),
        (["1e999"], None),
        (["2025-01-11T10:00+99:99"], None),
        (["9223372036854775807", "-9223372036854775808"], [2**63 - 1, -(2**63)]),
        (["1,234,567", "12"], [1234567, 12]),
        (["1.234", "2.500"], [1.234, 2.5]),
        (["(1.50)", "2.25-", "−3", "１．５"], [-1.5, -2.25, -3.0, 1.5]),
        (["TRUE", "false"], [True, False]),
        (["2025-03-04", "2025-03-04T10:30:00+02:00"], [dt.datetime(2025, 3, 4), dt.datetime(2025, 3, 4, 8, 30)]),
        (["3/25/2025 12:05 AM"], [dt.datetime(2025, 3, 25, 0, 5)]),
    ],
)
def test_inference_loses_nothing(cells, values):
    assert repr(column(*cells)) == repr(values or cells)


@pytest.mark.parametrize(
    ("cell", "option", "value"),
    [
        ("03/04/2025", {"date_format": "%d/%m/%Y"}, dt.date(2025, 4, 3)),
        ("1,234", {"decimal": ","}, 1.234),
        ("1.234", {"decimal": ","}, 1234),
    ],
)
def test_an_ambiguous_value_names_its_option(cell, option, value):
    with pytest.raises(FileError, match=f"column value: in '{cell}'.*{next(iter(option))} = "):
        column(cell, delimiter=";")
    assert column(cell, delimiter=";", **option) == [value]


def test_a_time_without_a_colon_is_kept():
    assert column("11/01/2025 10.30", date_format="%d/%m/%Y %H.%M") == [dt.datetime(2025, 1, 11, 10, 30)]


def test_an_ambiguous_layout_names_its_option():
    with pytest.raises(FileError, match="header = "):
        read("ann,bob\ncy,dee\n")
    with pytest.raises(FileError, match="delimiter = "):
        read("1,a;b\n2,c;d\n")
    assert len(read("ann,bob\nbob,cy\n")[1]) == 2
    assert read("Kunde;Ort|x\n1;a|b\n", expected_names=["Kunde"]) == (["Kunde", "Ort|x"], [(1, "a|b")])


def test_values_that_look_like_something_else_are_kept():
    text = 'id,name\n#tag,1\n"x\n# y"," "\n"Al" Y,5" disk\nz,""\n'
    assert read(text)[1] == [("#tag", "1"), ("x\n# y", " "), ('"Al" Y', '5" disk'), ("z", "")]
    assert read('id,name\n1,"a \\"b\\", c"\n')[1] == [(1, 'a "b", c')]


def test_a_quote_that_is_not_closed_swallows_no_rows():
    with pytest.raises(FileError, match="line 3: a quote"):
        read('id,name\n1,a\n2,"b\n3,c\n')


def test_quoted_lines_may_span_blocks(small_blocks):
    value = "a,\n" * 3000
    assert read("id,name\n" + f'1,"{value}"\n2,b\n' * 3)[1] == [(1, value), (2, "b")] * 3


def test_json_lines_may_change_far_down(small_blocks):
    text = '{"id": 1, "a": 1, "d": "2025-03-04"}\n' * 300 + '{"id": 2, "a": 0.5, "late": {"x": [1]}}\n'
    names, rows = read(text, "f.jsonl")
    assert names == ["id", "a", "d", "late"]
    assert repr([rows[0], rows[-1]]) == repr([(1, 1.0, dt.date(2025, 3, 4), None), (2, 0.5, None, '{"x": [1]}')])


def test_a_word_for_null_leaves_json_numbers_as_they_are(small_blocks):
    text = '{"a": "-"}\n' * 900 + '{"a": 5}\n{"a": "-"}\n'
    assert read(text, "f.jsonl", null=["-"])[1] == [(None,)] * 900 + [(5,), (None,)]


def test_json_lines_without_one_good_line_say_why():
    with pytest.raises(FileError, match="line 1: this is not JSON"):
        read("{'id': 1}\n", "f.jsonl")


def workbook(*rows):
    with Workbook("book.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return Path("book.xlsx").read_bytes()


@pytest.mark.parametrize("decimal", [None, ","])
def test_a_number_cell_keeps_its_value_beside_decimal_commas(decimal):
    content = workbook(["id", "a", "b", "c"], [1, 1.234, 0.25, "1,5"])
    assert read(content, "f.xlsx", decimal=decimal)[1] == [(1, 1.234, 0.25, 1.5)]


def test_a_sheet_may_repeat_its_header():
    assert read(workbook(["id", "a"], [1, 2], ["id", "a"], [3, 4]), "f.xlsx")[1] == [(1, 2), (3, 4)]


def test_workbooks():
    with Workbook("book.xlsx", {"default_date_format": "dd.mm.yy"}) as book:
        for name in ("Staff", "Old"):
            sheet = book.add_worksheet(name)
            sheet.write(1, 0, "Staff list")
            for number, row in enumerate([NAMES, *ROWS], 3):
                sheet.write_row(number, 0, row)
    content = Path("book.xlsx").read_bytes()
    with pytest.raises(FileError, match="sheet = 'Staff'"):
        read(content, "f.xlsx")
    assert read(content, "f.xlsx", sheet="Old") == (NAMES, ROWS)


@pytest.mark.parametrize("content", [SAVED["gzip"][:-9], SAVED["zstd"][:-5], b"PAR1\0\0", b"PK\3\4", bytes(range(256))])
def test_damaged_files(content):
    with pytest.raises(FileError, match=r"f\.csv"):
        read(content)


PIECES = [
    *",;\t| \"#\\'\n\n\n\r.-{}[]:",
    "a",
    "id",
    "1",
    "007",
    "1,5",
    "é",
    "\xa0",
    "1/2/2025",
    '""',
    "NA",
    "sep=",
    "\0",
]
TEXTS = st.lists(st.sampled_from(PIECES), max_size=40).map("".join)


@settings(FUZZING, max_examples=200)
@given(st.binary(max_size=40) | st.builds(str.encode, TEXTS, st.sampled_from(["utf-8", "utf-16", "cp1252"])))
def test_only_our_errors_come_out(content):
    for name in ("f.csv", "f.jsonl"):
        with suppress(gql.Error):
            read(content, name)


CELLS = st.sampled_from(["", "a", " a", "a b", '"a,b"', '""', '"\n"', '" a"', 'a"b', '"a""b"', "#", "'=1", '"a" ', "1"])


@settings(FUZZING, max_examples=150)
@given(st.lists(st.lists(CELLS, min_size=2, max_size=2), max_size=4), st.sampled_from(",\t "))
def test_the_fast_parser_agrees_with_the_reference(rows, delimiter):
    def outcome():
        try:
            return read("".join(delimiter.join(row) + "\n" for row in [["id", "name"], *rows]), delimiter=delimiter)
        except FileError as error:
            return error.message

    fast = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited._Parser, "_parsed_by_arrow", lambda *_: None)
        assert fast == outcome()


@pytest.mark.parametrize("line", ["#a remark", "% remark"])
def test_a_comment_that_fits_the_columns_is_reported(session, line):
    Path("links.txt").write_text(f"a b\n{line}\nb c\n")
    (warning,) = session.execute("LOAD EDGE e FROM 'links.txt'").warnings
    assert f"lines that start with {line[0]}" in warning
