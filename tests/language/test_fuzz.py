"""Whatever the text, the answer is a result or a `gql.Error` with a cause of its own."""

import random
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.databases import PEOPLE, connect, seeds

import gql
from gql.functions.table import FUNCTIONS
from gql.syntax import lexer
from gql.syntax.parser import keywords, parse

SEEDS = seeds(3)
PIECES = [*sorted(keywords()), *"()[]{}<>-*,.:;|=+$'\"`\\", "..", "a", "e", "person", "knows", "1", "1.5", "'s'", "=>"]
VALUES = [
    "NULL",
    "true",
    "0",
    "-1",
    "2",
    "9223372036854775807",
    "1.5",
    "0.0 / 0",
    "''",
    "'ab'",
    "'7'",
    "'day'",
    "[]",
    "[1, 2]",
    "[NULL]",
    "['a', 1]",
    "[[1], []]",
    "{}",
    "{a: 1}",
    "{days: 1}",
    "{year: 2020}",
    "date('2020-02-29')",
    "duration('P1D')",
    "datetime('2020-02-29T01:00')",
    "n",
    "e",
    "p",
    "[n]",
    "{a: n}",
    "n.age",
    "e.weight",
]
FORMS = [
    *(f"(_ {sign} _)" for sign in ("+", "-", "*", "/", "%", "^", "||", "=", "<>", "<", ">=", "AND", "OR", "XOR", "IN")),
    "(_ CONTAINS _)",
    "(_ =~ _)",
    "(_ LIKE _)",
    "(NOT _)",
    "(-(_))",
    "(_ IS NULL)",
    "(_)[_]",
    "(_)[_.._]",
    "(_).a",
    "(_).id",
    "[_, _]",
    "{a: _, b: _}",
    "[i IN _ WHERE i = _ | [i, _]]",
    "CASE WHEN _ = _ THEN _ ELSE _ END",
    "CASE _ WHEN _ THEN _ END",
    "reduce(s = _, i IN _ | s + i)",
    "any(i IN _ WHERE i < _)",
    "COLLECT { UNWIND _ AS i RETURN DISTINCT i ORDER BY i }",
]
STATEMENTS = [
    "MATCH p = (a:person {id: 'ann'})-[e:knows*1..2]->(b) WHERE b.age > 3 AND NOT (b)-->()"
    " RETURN p, count(*) ORDER BY b LIMIT 2",
    "UNWIND [1, 2] AS i MERGE (a:person {id: 'x' + i}) ON CREATE SET a.name = 'n' WITH a OPTIONAL"
    " MATCH (a)--(b) DETACH DELETE b",
    "MATCH (a)-[e:knows]->(b) CALL sssp((a)-[e]->(b), 'ann', e.weight, threads => 1) YIELD node, result"
    " SET node.x = result",
    "MATCH (a), (b) CALL (a) { MATCH (a)-->(c) RETURN max(c.id) AS m }"
    " INSERT (a)-[:knows {since: 1}]->(:person {id: 'bob'})",
    "CREATE VERTEX t(PRIMARY KEY id STRING(3), l LIST<INT> DEFAULT [1] NOT NULL);"
    " ALTER VERTEX t RENAME l TO m; DROP VERTEX t",
    "MATCH p = shortestPath((a {id: 'ann'})-[*]-(b)) RETURN [n IN nodes(p) | n {.id}] AS x UNION"
    " RETURN COUNT { (a)-->() } AS x",
]


@pytest.fixture(scope="module")
def session():
    with connect(memory_limit="100MB", sandboxed=True) as opened:
        opened.execute(PEOPLE)
        yield opened


def outcome(session, text):
    try:
        result = session.execute(text)
        result.to_arrow()
        return [repr(row) for row in result.rows]
    except gql.Error as error:
        assert type(error) not in (gql.Error, gql.StorageError), text
        return None


@given(st.one_of(st.text(), st.lists(st.sampled_from(PIECES), max_size=30).map(" ".join)))
@settings(derandomize=True, max_examples=400, deadline=None, database=None)
def test_the_parser_raises_only_its_own_errors(text):
    assert "".join("".join(token.text.split()) for token in lexer.tokens(text)).replace("\ufeff", "") == "".join(
        text.replace("\ufeff", "").split()
    )
    with suppress(gql.ParseError, gql.LimitError, gql.UnsupportedError):
        parse(text)


def expression(rng, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice(["x", "y"] * 12 + VALUES)
    if rng.random() < 0.5:
        first, *rest = rng.choice(FORMS).split("_")
        return first + "".join(expression(rng, depth - 1) + part for part in rest)
    usable = [each for each in FUNCTIONS.values() if each.parameters and not each.is_aggregate]
    function = rng.choice([each for each in usable if each.name not in ("all", "any", "none", "single")])
    count = rng.choice([count for count in (1, 2, 3) if function.takes(count)])
    return f"{function.name}({', '.join(expression(rng, depth - 1) for _ in range(count))})"


@pytest.mark.parametrize("seed", SEEDS)
def test_a_column_gives_what_its_rows_give_one_by_one(session, seed):
    rng = random.Random(seed)
    start = "MATCH p = (n {id: 'ann'})-[e:likes]->() UNWIND [{}] AS r WITH n, e, p, r[0] AS x, r[1] AS y RETURN "
    for _ in range(60):
        written = expression(rng, 2)
        rows = [f"[{rng.choice(VALUES)}, {rng.choice(VALUES)}]" for _ in range(4)]
        alone = {row: outcome(session, start.replace("{}", row) + written) for row in rows}
        rows = [row for row in rows if alone[row]]
        text = start.replace("{}", ", ".join(rows))
        assert outcome(session, text + written) == [alone[row][0] for row in rows] or not rows, text + written
        total = rng.choice([each.name for each in FUNCTIONS.values() if each.is_aggregate and each.takes(1)])
        outcome(session, f"{text} y, {total}({rng.choice(['', 'DISTINCT '])}{written}) AS t ORDER BY t, y DESC")


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_statements(session, seed):
    rng = random.Random(seed)
    for _ in range(150):
        tokens = [token.text for token in lexer.tokens(rng.choice(STATEMENTS))]
        for _ in range(rng.choice([1, 1, 2])):
            place = rng.randrange(len(tokens))
            tokens[place : place + rng.choice([0, 1, 1, 2])] = rng.choice(
                [[], [rng.choice(tokens)], [rng.choice(VALUES)]]
            )
        session.execute("BEGIN")
        outcome(session, " ".join(tokens))
        session.execute("ROLLBACK")
    assert session.execute("MATCH (n) RETURN count(*)").scalar() == 10
