import datetime as dt
from decimal import Decimal

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support.databases import connect
from support.files import edges, everything, load, vertices

import gql
from gql import errors
from gql.storage.disk import spool


def test_types_are_inferred_from_the_rows_that_where_keeps(session):
    text = "~id,~label,dist:double,code\nx,other,far,a\n1,port,3,7\n2,port,4,8\n"
    assert load(session, "VERTEX port", text, "WHERE `~label` = 'port'").rows == [(2, 0)]
    assert repr(vertices(session)[0]) == repr({"~id": 1, "~label": "port", "dist": 3.0, "code": 7})


def test_an_edge_list_makes_its_vertices_and_alters_no_key(session):
    load(session, "EDGE link", "7 8 0.5\n8 007 2\n", name="a.txt")
    load(session, "EDGE link", "7 9 1\n", name="b.txt")
    assert [each["id"] for each in vertices(session)] == ["007", "7", "8", "9"]
    assert edges(session)[2] == ("node:8", "link", "node:007", {"weight": 2.0})


def test_columns_match_properties_whatever_their_case(people):
    result = load(people, "VERTEX person", " Name ,AGE,Id,shoe\nHal,40.0,hal,44\n")
    assert {"id": "hal", "name": "Hal", "age": 40} in vertices(people)
    assert "left out shoe" in result.warnings[0]


def test_ends_are_found_among_the_vertex_types(people):
    load(people, "EDGE saw", "to,from\np1,ann\nbob,cy\n")
    found = [each[:3] for each in edges(people) if each[1] == "saw"]
    assert found == [("person:ann", "saw", "post:p1"), ("person:cy", "saw", "person:bob")]
    people.execute("INSERT (:post {id: 'bob'})")
    with pytest.raises(gql.Error, match=r"line 2, column to: 'bob' is a key of person and of post.*to_type"):
        load(people, "EDGE saw", "from,to\nann,bob\n")
    assert load(people, "EDGE saw", "from,to\nann,bob\n", "(to_type = 'post')").rows == [(1, 0)]


def test_bad_input_says_where_and_changes_nothing(people):
    before = everything(people)
    for statement, text, rest, message in [
        ("VERTEX person", 'id,name,age\nh,"H\nH",1\n\ni,I,1.5\n', "", "f.csv, line 5, column age: .* hold '1.5'"),
        ("VERTEX person", "id,name\nh,H\nh,I\n", "", "line 3, column id: there is already a person with the key 'h'"),
        ("VERTEX person", "id,name\nann,A\n", "", "line 2, column id: there is already"),
        ("VERTEX person", "id,name\nh,\n", "", "line 2, column name: person.name is NOT NULL"),
        ("VERTEX person", "id,age\nh,1\n", "", "NOT NULL, but f.csv has no such column"),
        ("VERTEX person", "id,name,teams\nh,H,x\n", "", "did you mean team"),
        ("VERTEX person", "id,name\nh,H\ni\n", "", "line 3: expected 2 columns"),
        ("VERTEX knows", "id\n1\n", "", "is an edge type"),
        ("VERTEX v", "id,id\n1,2\n", "", "two columns named id"),
        ("VERTEX v", "", "", "is empty"),
        ("VERTEX v", "id,born:date\n1,32957\n", "", "cannot hold '32957'; .* format the column as dates"),
        ("VERTEX v", "id,n\n1,2,3\n2,3,4\n", "", "line 2: expected 2 columns"),
        ("VERTEX v", "id\n1\n", "(key = 'idd')", "did you mean id"),
        ("VERTEX v", "id\n1\n", "(heder = true)", "did you mean header"),
        ("VERTEX v", "id\n1\n", "(encoding = 'hex')", "encoding must be"),
        ("VERTEX v", "id\n1\n", "(date_format = '%Q')", "date_format needs"),
        ("VERTEX v", "id\n1\n", "WHERE idd > 0", "did you mean id"),
        ("EDGE knows", "source,target\nann,bob\nann,zed\n", "", "line 3, column target: .* person with the key 'zed'"),
        ("EDGE knows", "source,target\nann,zed\n", "(create_vertices = true)", "person.name is NOT NULL"),
        ("EDGE knows", "source,target\nann,p1\n", "(to_type = 'post')", "cannot run to post"),
        ("EDGE e", "source,target\nann,bob\n", "(from_type = 'persn')", "did you mean person"),
    ]:
        with pytest.raises(gql.Error, match=message):
            load(people, statement, text, rest)
    assert everything(people) == before


def test_skipped_rows_are_counted_and_reported(people):
    text = "src,dst,since\nann,gus,1\nann,gus,x\nann,zed,2\nann\n,gus,3\n"
    result = load(people, "EDGE knows", text, "(on_error = 'skip')")
    assert result.rows == [(1, 4)]
    assert [each.split(", ")[1][:6] for each in result.warnings] == ["line 3", "line 4", "line 5", "line 6"]


def test_a_row_of_totals_is_loaded_with_a_warning_whose_remedy_works(session):
    text = "Order no,n\n1,2\n2,3\n\nTotal,5\n"
    result = load(session, "VERTEX a", text)
    assert result.rows == [(3, 0)]
    (warning,) = result.warnings
    assert warning.startswith("f.csv, line 5 looks like a row of totals")
    assert not load(session, "VERTEX b", text, warning.partition("; ")[2].removesuffix(" leaves it out")).warnings
    assert vertices(session, ":b") == [{"Order no": 1, "n": 2}, {"Order no": 2, "n": 3}]


def test_the_remedy_for_totals_keeps_rows_with_an_empty_cell(session):
    text = "id,note,n\n1,,2\n2,x,3\n3,Sum:,5\n"
    (warning,) = load(session, "VERTEX a", text).warnings
    assert load(session, "VERTEX b", text, warning.partition("; ")[2].removesuffix(" leaves it out")).rows == [(2, 0)]


def test_keys_with_a_point_stay_text_until_they_are_declared(session):
    text = "source,target\n1,2.0\n2,1.0\n"
    assert "'2.0' and '2' differ; for integers, name it 'target:int'" in load(session, "EDGE a", text).warnings[0]
    assert [each["id"] for each in vertices(session)] == ["1", "1.0", "2", "2.0"]
    session.execute("CREATE GRAPH g; USE g")
    assert not load(session, "EDGE a", text, "(columns = ['source', 'target:int'])").warnings
    assert vertices(session) == [{"id": 1}, {"id": 2}]


@pytest.mark.parametrize(
    ("name", "cell", "value", "warning"),
    [
        ("pay", "$52000", "$52000", "the unit in '$52000'"),
        ("share", "12.5 %", "12.5 %", "the unit in '12.5 %'"),
        ("startDate", "45376", 45376, "such as 45376; if that is a spreadsheet's number for a day"),
        ("pay:string", "$52000", "$52000", None),
        ("day:int", "45376", 45376, None),
        ("pay", "45376", 45376, None),
        ("pay_per_day", "45376", 45376, None),
        ("day", "31", 31, None),
        ("sex", "Total", "Total", None),
    ],
)
def test_a_doubtful_column_is_loaded_as_written(session, name, cell, value, warning):
    warnings = load(session, "VERTEX v", f"id,{name}\n1,{cell}\n2,{cell}\n").warnings
    assert vertices(session)[0] == {"id": 1, name.partition(":")[0]: value}
    assert [warning in each for each in warnings] == [True] if warning else not warnings


def test_options_override_what_is_detected(session):
    options = "(skip = 1, header = false, delimiter = ':', columns = ['a', NULL, 'b', 'c'], null = '-', key = 'b',"
    load(session, "VERTEX v", "junk\n-:x:k:04/03/25\n", options + " date_format = '%m/%d/%y')")
    assert vertices(session) == [{"b": "k", "c": dt.date(2025, 4, 3)}]


def test_declared_types_read_more_spellings(session):
    session.execute("CREATE VERTEX v(PRIMARY KEY id INT, n INT32, ok BOOL, tags LIST<INT>, c STRING DEFAULT 'x')")
    load(session, "VERTEX v", 'id,n,ok,tags\n1.0,007,yes,1;2\n2,1e3,0,"[3, null]"\n')
    assert vertices(session) == [
        {"id": 1, "n": 7, "ok": True, "tags": [1, 2], "c": "x"},
        {"id": 2, "n": 1000, "ok": False, "tags": [3, None], "c": "x"},
    ]
    for row in ("007,1", "3,3000000000", "3,1.500"):
        with pytest.raises(gql.Error, match="cannot hold"):
            load(session, "VERTEX v", f"id,n\n{row}\n")


def test_the_items_of_a_list_follow_the_options(session):
    text = "id,n:double[],d:date[]\n" + '1,"1,500;2,25",03/04/2025\n'
    load(session, "VERTEX v", text, "(decimal = ',', date_format = '%d/%m/%Y')")
    assert vertices(session) == [{"id": 1, "n": [1.5, 2.25], "d": [dt.date(2025, 4, 3)]}]


def test_plain_items_of_a_list_are_read_whatever_the_options(session):
    text = "id,n:double[],d:date[]\n1,1.5;2.25,4 Mar 2025\n"
    load(session, "VERTEX v", text, "(decimal = ',', date_format = '%d/%m/%Y')")
    assert vertices(session) == [{"id": 1, "n": [1.5, 2.25], "d": [dt.date(2025, 3, 4)]}]


def test_ends_taken_by_position_point_to_the_options(session):
    load(session, "VERTEX v", "id\n1\n2\n")
    with pytest.raises(gql.DataTypeError, match="cannot hold '2B'; the options source and target choose"):
        load(session, "EDGE e", "2B,1,2\n3C,2,1\n")


def test_either_end_may_give_the_type_of_new_keys(session):
    load(session, "EDGE e", "source,target:string\n1,2\n")
    assert vertices(session) == [{"id": "1"}, {"id": "2"}]


@pytest.mark.parametrize(("last", "keys"), [("3", [1, 2, 3]), ('"a"', ["1", "2", "a"])])
@pytest.mark.parametrize("other", ["0", "{}"])  # Arrow reads only flat objects
def test_a_whole_float_in_json_is_the_key_of_its_integer(session, last, keys, other):
    text = "".join(f'{{"id": {each}, "x": {other}}}\n' for each in ("1", "2.0", last))
    load(session, "VERTEX v", text, name="f.jsonl")
    assert repr([each["id"] for each in vertices(session)]) == repr(keys)


def test_a_column_that_where_reads_is_not_reported_as_left_out(people):
    assert not load(people, "VERTEX person", "id,name,Shoe\nhal,Hal,44\n", "WHERE shoe > 40").warnings


def test_a_column_may_change_far_down(session, small_blocks, monkeypatch):
    monkeypatch.setattr(spool, "_BYTES_IN_MEMORY", 1000)
    text = "id,n,late,day\n" + "".join(f"{i},1,,01/01/2025\n" for i in range(5000)) + "9999,1,,01/02/2025\n"
    with pytest.raises(errors.FileError, match="date_format"):
        load(session, "VERTEX v", text)
    with pytest.raises(errors.ConstraintError, match="line 5003, column id"):
        load(session, "VERTEX v", text + "17,1,,01/13/2025\n", "WHERE id <> 4000")
    assert load(session, "VERTEX v", text + "x,0.5,true,01/13/2025\n").rows == [(5002, 0)]
    found = session.execute("MATCH (v:v {id: '9999'}) RETURN v.n, v.late, v.day").rows
    assert repr(found) == repr([(1.0, None, dt.date(2025, 1, 2))])


def test_tables(session):
    data = {"source": [1, 2], "target": [2.0, 3.0], "code": ["10", None]}
    for number, frame in enumerate([pa.table(data), pd.DataFrame(data), pl.DataFrame(data), pl.LazyFrame(data)]):
        session.execute(f"LOAD EDGE e{number} FROM $frame", {"frame": frame})
        found = [(a, b, values) for a, name, b, values in edges(session) if name == f"e{number}"]
        assert found == [("node:1", "node:2", {"code": "10"}), ("node:2", "node:3", {})]
    frame = pd.DataFrame({"mixed": [1, "a"], "big": [Decimal(2**60 + 1), None]}, index=pd.Index(["a", "b"], name="k"))
    session.execute("LOAD VERTEX v FROM $frame", {"frame": frame})
    assert vertices(session, ":v") == [{"k": "a", "mixed": "1", "big": 2**60 + 1}, {"k": "b", "mixed": "a"}]


def test_the_levels_of_an_index_need_no_names(session):
    frame = pd.DataFrame({"w": [5]}, index=pd.MultiIndex.from_tuples([("a", "b")]))
    session.execute("LOAD EDGE e FROM $frame", {"frame": frame})
    assert edges(session) == [("node:a", "e", "node:b", {"w": 5})]


def test_a_frame_that_cannot_be_read_says_why(session):
    for frame, message in [
        (pl.LazyFrame({"id": ["a"]}).cast(pl.Int64), r"Polars could not compute \$frame: "),
        (pd.DataFrame({"id": [1], "odd": [object()]}), r"\$frame, row 1, column odd: "),
    ]:
        with pytest.raises(gql.Error, match=message):
            session.execute("LOAD VERTEX v FROM $frame", {"frame": frame})


def test_names_and_values_stay_data(session, by_bulk_copy):
    odd = "'); DROP TABLE t1; `--*"
    load(session, "VERTEX `COPY`", f"id,_id,from,{odd}\n1,2,3,{odd}\n", name=f"[a]{odd}.csv")
    assert vertices(session) == [{"id": 1, "_id": 2, "from": 3, odd: odd}]


def test_where_loading_is_refused(session, tmp_path):
    session.execute("BEGIN")
    with pytest.raises(errors.TransactionError):
        load(session, "VERTEX v", "id\n1\n")
    with connect(sandboxed=True) as sandboxed:
        for text in ("LOAD VERTEX v FROM", "EXPORT GRAPH TO", "EXPORT (RETURN 1) TO", "IMPORT GRAPH g FROM"):
            with pytest.raises(errors.UnsupportedError):
                sandboxed.execute(f"{text} 'f.csv'")
    assert [each.name for each in tmp_path.iterdir()] == ["f.csv"]
