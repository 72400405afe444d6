import pytest
from support.databases import PEOPLE, connect

import gql
from gql import editing

CALL = "MATCH (a:person)-[e:knows]->(b) CALL "
PERSON = ["id", "name", "age", "team", "x", "y"]


@pytest.fixture(scope="module")
def opened():
    with connect() as session:
        session.execute(PEOPLE + "CREATE GRAPH `my graph`;" + CALL + "wcc((a)-[e]->(b))")
        yield session


def at_mark(function, session, marked):
    """The cursor is at the ‸, or else at the end."""
    return function(session, marked.replace("‸", ""), (marked + "‸").index("‸"))


def offered(session, marked):
    return [each.text for each in at_mark(editing.suggestions, session, marked)]


@pytest.mark.parametrize(
    ("marked", "expected"),
    [
        ("ma", ["MATCH"]),
        ("RETURN 1; SHOW J", ["JOB", "JOBS"]),
        ("MATCH (n) RETURN n ORDER ", ["BY"]),
        ("USE m", ["`my graph`"]),
        ("DROP GRAPH IF EXISTS `m", ["`my graph`"]),
        ("MATCH (n:", ["person", "post"]),
        ("MATCH (n:person|po‸) RETURN n", ["post"]),
        ("MATCH (n)-[:", ["knows", "likes"]),
        ("MATCH ()-[e]->() WHERE e:", ["knows", "likes"]),
        ("MATCH (n:post) RETURN n.", ["id", "title"]),
        ("MATCH (n:post) RETURN n {.id, .t", ["title"]),
        ("MATCH (n) RETURN n.t", ["team", "title"]),
        ("MATCH (n:person) WITH n AS m RETURN m.", PERSON),
        ("MATCH ()-[e:knows]->() RETURN sum(e.", ["weight", "since"]),
        ("RETURN [x IN [1] WHERE m.‸ | x] MATCH (m:post)", ["id", "title"]),
        ("INSERT (:post {id: 'p', ", ["id", "title"]),
        ("MATCH (n:post)<-[:likes {", ["weight"]),
        ("MATCH (somebody:person {id: someb", ["somebody"]),
        ("MATCH (n) RETURN toUp", ["toUpper("]),
        (CALL + "pagera", ["pagerank("]),
        (CALL + "pagerank((a)-[e]->(b), max", ["max_round => ", "max("]),
        (CALL + "pagerank((a)-[e]->(b), max_round => 3, max", ["max("]),
        (CALL + "pagerank((a)-[e]->(b), e.w", ["weight"]),
        (CALL + "pagerank((a)-[e]->(b)) YIELD ", ["id", "result", "node", "task_id"]),
        (CALL + "pagerank((a)-[e]->(b)) YIELD id AS who, ", ["result", "node"]),
        (CALL + "pagerank((a)-[e]->(b)) YIELD node, result RETURN node.na", ["name"]),
        (CALL + "pagerank((a)-[e]->(b)) YIELD node, result RETURN resu", ["result"]),
        ("CALL job_results(1) YIELD r", ["result"]),
        ("SHOW JOB ", ["LAST", "1"]),
        ("SHOW JOB LAST RESULTS ORDER BY res", ["result"]),
        ("SHOW JOB 99 RESULTS ORDER BY res", []),
        ("DESCRIBE p", ["person", "post", "PROCEDURE"]),
        ("DROP EDGE k", ["knows"]),
        ("ALTER VERTEX post DROP COLUMN ", ["id", "title"]),
        ("CREATE VERTEX t(PRIMARY KEY id STR", ["STRING"]),
        ("CREATE EDGE t(w DOUBLE, FROM person TO po", ["post"]),
        ("LOAD EDGE t FROM 'x.csv' (del", ["delimiter = "]),
        ("RETURN 'MA", []),
        ("// MA", []),
        ("// /* */", []),
        ("/* */ma", ["MATCH"]),
        ("RETURN date.tr", ["truncate("]),
        ("MATCH (date:post) RETURN date.t", ["title"]),
    ],
)
def test_suggestions(opened, marked, expected):
    assert offered(opened, marked) == expected


def test_file_names(opened, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "it's.csv").touch()
    assert offered(opened, "LOAD EDGE e FROM '") == ["data/"]
    assert editing.suggestions(opened, "EXPORT JOB 1 TO 'data/i'", 23) == [editing.Suggestion("it\\'s.csv", 22, "file")]


def test_no_unfinished_text_is_a_problem_or_disturbs_a_transaction(opened):
    text = CALL + "wcc((a)--(b), x => {k: [y IN a.z | date.truncate('d', $p)]}) YIELD id AS `i d`, ; /* ; */ ) ] 1a ? :"
    opened.execute("BEGIN")
    for end in range(len(text) + 1):
        for part in (text[:end], text[end:], text):
            cursor = min(end, len(part))
            assert all(each.start <= cursor for each in editing.suggestions(opened, part, cursor))
            editing.signature(opened, part, cursor)
            assert "".join("".join(part[each.start : each.end] for each in editing.spans(part)).split()) == "".join(
                part.split()
            )
    assert opened.transaction == "open"
    opened.execute("ROLLBACK")


@pytest.mark.parametrize(
    ("marked", "start"),
    [
        (CALL + "PageRank((a‸)-[e]->(b))", "pagerank(pattern, delta=0.85"),
        (CALL + "pagerank((a)-[e]->(b), abs(", "abs("),
        (CALL + "wcc((a)-[e]->(b)) YIELD id, r", "wcc("),
        (CALL + "wcc((a)-[e]->(b)) YIELD id RETURN id, ", None),
        (CALL + "nosuch(", None),
        ("RETURN date.truncate('month', ", "date.truncate("),
    ],
)
def test_signature(opened, marked, start):
    found = at_mark(editing.signature, opened, marked)
    assert found.startswith(start) if start else found is None


def test_a_registered_procedure_is_offered_and_explained(session):
    @gql.procedure(columns=["id", "shoe_size"])
    def measure(graph, metric: bool = True):
        """Measures feet."""

    session.register(measure)
    assert offered(session, CALL + "measu") == ["measure("]
    assert offered(session, CALL + "measure((a)) YIELD sh") == ["shoe_size"]
    assert "Measures feet." in editing.help_text(session, "measure")


def test_a_closed_session_says_so():
    (closed := connect()).close()
    with pytest.raises(gql.StorageError, match="the session is closed"):
        editing.help_text(closed, "wcc")


@pytest.mark.parametrize("text", ["", "// note", "RETURN 1;", "RETURN 1; /* more */ // it's", "RETURN ';';\n"])
def test_complete(text):
    assert editing.is_complete(text)


@pytest.mark.parametrize("text", ["RETURN 1", "RETURN ';", "RETURN 1 // ;", "RETURN `a;", "RETURN 1; /* ;", "a; b"])
def test_incomplete(text):
    assert not editing.is_complete(text)


def test_a_keyword_used_as_a_name_is_a_name():
    text = "MATCH (order:set) RETURN count(order.from) ORDER BY $x, 1.5 // done"
    kinds = [(text[each.start : each.end], each.kind) for each in editing.spans(text) if each.kind != "sign"]
    assert kinds == [
        *[("MATCH", "keyword"), ("order", "name"), ("set", "type"), ("RETURN", "keyword"), ("count", "function")],
        *[("order", "name"), ("from", "name"), ("ORDER", "keyword"), ("BY", "keyword"), ("$x", "parameter")],
        *[("1.5", "number"), ("// done", "comment")],
    ]
