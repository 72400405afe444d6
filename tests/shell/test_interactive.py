import re
import stat

import pytest
from support.databases import PEOPLE, connect
from support.terminal import Terminal, creating
from wcwidth import wcswidth

CTRL_C, CTRL_D, CTRL_R, UP, ALT_ENTER = "\x03", "\x04", "\x12", "\x1b[A", "\x1b\r"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("shell")


@pytest.fixture(scope="module")
def shared_shell(folder):
    procedures = "".join(creating(name, folder) for name in ("gated", "slow_to_compile", "broken"))
    (folder / "setup.gql").write_text(f"{PEOPLE} {procedures} RETURN 'all set';", encoding="utf-8")
    with Terminal(folder) as terminal:
        terminal.at_prompt()
        terminal.enter(":source setup.gql", r"\| all set")
        yield terminal


@pytest.fixture
def shell(shared_shell):
    shared_shell.clear()
    return shared_shell


def call(procedure):
    return f"MATCH (a) CALL {procedure}"


def test_a_statement_ends_where_the_lexer_says(shell):
    shell.type("RETURN 'a;\rb' AS text, // not here;\r/* nor; */\r")
    shell.expect(r"nor; \*/\n +\.\.\.>$")
    assert "row" not in shell.text
    shell.enter("2 AS n; // but here", r"\| a; +\| +2 \|\n\| b +\| +\|")


def test_alt_enter_needs_no_semicolon(shell):
    shell.type(f"RETURN 6 * 7{ALT_ENTER}")
    shell.expect(r" 42 \|")


@pytest.mark.parametrize("bracketed", [True, False])
def test_pasting_a_script_with_commands(shell, bracketed):
    script = (
        "// it's a script\n:format csv\nUNWIND [1, 2] AS n\n\tRETURN n * 111 AS n;\n:format table\nRETURN 3 * 111;\n"
    )
    if bracketed:
        shell.paste(script)
    shell.enter("" if bracketed else script, r"(?s)^111\n222\n.* 333 \|")


def test_an_error_stops_the_rest_of_a_paste(shell):
    shell.paste("RETURN 1;\n:timing on\nRETURN nope;\nRETURN 3 * 111;")
    shell.enter("", r"error: line 3, column 8: .*\n  RETURN nope;\n +\^")
    assert "333" not in shell.text


def test_highlighting(shell):
    shell.type("MATCH (order) RETURN 'x' // end")
    shell.expect("// end")
    colour = {word: shell.screen.buffer[0][shell.lines[0].index(word)].fg for word in ("MATCH", "order", "'x'")}
    assert colour == {"MATCH": "blue", "order": "default", "'x'": "green"}


def test_completion_and_signature(shell):
    shell.type("MATCH (a:pers\t)-[e:kn\t]->(b) WHERE a.ag\t > 1 CALL pagera\t")
    shell.expect(re.escape("MATCH (a:person)-[e:knows]->(b) WHERE a.age > 1 CALL pagerank("))
    shell.expect(r"^pagerank\(pattern, delta=0.85")
    shell.type("a, \t")
    shell.expect("max_round =>")


def test_commands_complete(shell):
    shell.type(":sou\t set\t")
    shell.expect("> :source setup.gql")


def test_ctrl_c_clears_the_line_and_never_ends_the_shell(shell):
    shell.type(f"RETURN 'half\rtyped{CTRL_C * 5}")
    shell.enter("RETURN 3 * 111;", " 333 ")


def test_ctrl_c_leaves_a_job_running_and_its_end_is_announced(shell, folder):
    shell.type(call("gated((a), 'job-gate'); SHOW JOB LAST RESULTS;\r"))
    shell.expect(r"^job \d+: gated +50% \|█")
    shell.type(CTRL_C)
    shell.expect(r"^interrupted; job \d+ goes on")
    shell.expect(r"^job \d+: gated 50%$")
    shell.type("RETURN 3 *")
    (folder / "job-gate").touch()
    shell.expect(r"^job \d+ \(gated\) finished\ndefault> RETURN 3 \*")
    shell.enter(" 111;", " 333 ")


def test_a_failure_in_the_background_is_announced(shell):
    shell.enter(call("broken((a));"), r"job \d+ \(broken\) failed: ")


def test_ctrl_c_interrupts_an_inline_procedure(shell):
    shell.type(call("gated((a), 'never') YIELD result RETURN result;\r"))
    shell.expect(r"^gated +50% \|█")
    shell.type(CTRL_C)
    shell.expect("^interrupted$")
    assert "█" not in shell.text


def test_a_second_ctrl_c_breaks_into_code_that_does_not_listen(shell):
    shell.type(call("gated((a), 'never', false) YIELD result RETURN result;\r"))
    shell.expect(r"^gated +0%")
    shell.type(CTRL_C)
    shell.expect("gated: stopping")
    shell.type(CTRL_C)
    shell.expect("^interrupted$")


def test_ctrl_c_interrupts_matching(shell):
    shell.enter(
        "CREATE GRAPH big; USE big; CREATE VERTEX v(id INT PRIMARY KEY); CREATE EDGE e(FROM v TO v);"
        "UNWIND range(1, 150) AS i INSERT (:v {id: i}); MATCH (a:v), (b:v) INSERT (a)-[:e]->(b); RETURN 3 * 111;",
        " 333 ",
        "big>",
    )
    shell.type("MATCH (a)-->(b)-->(c)-->(d)-->(f) WHERE a.id + b.id + c.id + d.id = f.id RETURN count(*);\r")
    shell.expect(r"^running \d")
    shell.type(CTRL_C)
    shell.expect("^interrupted$")
    shell.at_prompt("big>")
    shell.enter("USE default;", "USE default;\nOK")


def test_compiling_is_said(shell, folder):
    shell.type(call("slow_to_compile((a), 'compile-gate') YIELD result RETURN result;\r"))
    shell.expect("^slow_to_compile: compiling")
    (folder / "compile-gate").touch()
    shell.expect(r" 42 \|")


def test_the_prompt_shows_the_transaction(shell):
    shell.enter("BEGIN;", "OK", "default*>")
    shell.enter(":help nosuch", "no procedure or function nosuch", "default*>")
    shell.enter("RETURN 1 / 0;", "has failed: ROLLBACK", "default!>")
    shell.enter(":schema", "^error: the transaction has failed", "default!>")
    shell.enter("ROLLBACK;", "ROLLBACK;\nOK")


def test_tables_fit_and_align(shell):
    shell.enter(f"UNWIND ['{'北京大学' * 15}', 'abc'] AS 名 RETURN 名, 0.1 + 0.2 AS n;", "2 rows")
    table = [line for line in shell.lines if line.startswith(("+", "|")) and line.endswith(("+", "|"))]
    assert len(table) == 9
    assert set(map(wcswidth, table)) == {80}
    assert "0.30000000000000004" in shell.text


def test_a_long_result_shows_its_head(shell):
    shell.enter("UNWIND range(1, 1000000) AS n RETURN n;", "the first 100 of 1,000,000 rows")
    shell.enter(":rows 2", "at most 2 rows")
    shell.enter("UNWIND range(1, 3) AS n RETURN n;", "the first 2 of 3 rows")
    shell.enter(":rows 100", "at most 100 rows")


@pytest.mark.parametrize("format", ["csv", "json", "markdown", "table"])
def test_data_cannot_act_on_the_terminal(shell, format):
    shell.enter(f":format {format}", f"the format is {format}")
    shell.enter(r"RETURN '\u001b]0;owned\u0007\u009b2J' AS a; RETURN date('\u001b]0;owned\u0007');", "error")
    assert b"\x1b]0;owned" not in shell.received
    assert "\x9b".encode() not in shell.received
    shell.enter(":format table", r"error(?s:.*)the format is table")


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        (":help", r":source FILE +Run a script"),
        ("help", r":quit +Leave"),
        ("help ;", r":quit +Leave"),
        (":help pagerank", r"(?s)random surfer.*Example:.*max_round +an integer"),
        (":help toUpper", r"^toUpper\("),
        (":help pagernak", "did you mean pagerank"),
        (":schema", r"knows .* 8 \| weight DOUBLE, since INT64"),
        (":schema post", r"id STRING PRIMARY KEY, title STRING \|\n\+-.*\n+default"),
        (":schema POST", "did you mean post"),
        (":shema", "did you mean :schema"),
        (":format xml", r"usage: :format \[table"),
        (":source", "usage: :source FILE"),
        (":source 'no such.gql'", "cannot read no such.gql"),
        (":plot 999", "there is no job 999"),
        (":plot a.png colour=team", "no option colour; did you mean color"),
        (":plot 1 a.png b.png", r"usage: :plot \[JOB"),
    ],
)
def test_commands(shell, typed, shown):
    shell.enter(typed, shown)


def test_timing(shell):
    shell.enter(":timing off\rRETURN 1;", "^1 row$")
    shell.enter(":timing\rRETURN 1;", r"^1 row \(\d+\.\d+ s\)$")


def test_plot_saves_a_page(shell, folder):
    shell.enter("MATCH (a)-[e]->(b) CALL wcc((a)-[e]->(b));\r:plot 'my page.html' label=name", "^saved ")
    assert "person:ann" in (folder / "my page.html").read_text(encoding="utf-8")
    shell.enter(":plot LABEL=2020", "no vertex type has a property 2020")
    shell.enter(":plot ~nobody-at-all/a.html", "is not a usable path")


def test_plot_draws_whichever_came_last(shell, folder):
    shell.enter("MATCH p = (:post)<--() RETURN p LIMIT 1; RETURN 1;\r:plot rows.html edge_label=weight", "^saved ")
    assert "2 vertices and 1 edge." in (folder / "rows.html").read_text(encoding="utf-8")
    shell.enter("MATCH (a) CALL wcc((a));\r:plot job.html", r"^saved .*\n?.*job\.html")
    assert "wcc on default" in (folder / "job.html").read_text(encoding="utf-8")


def test_rules_between_rows_are_a_choice(shell):
    shell.enter("UNWIND [11, 22] AS n RETURN n;", r"11 \|\n\| +22 \|\n\+-")
    shell.enter(":format grid\rUNWIND [33, 44] AS n RETURN n;", r"33 \|\n\+-+\+\n\| +44")
    shell.enter(":format table", "the format is table")


def test_history_outlives_the_shell_and_leaving_waits_for_jobs(tmp_path):
    with connect(tmp_path / "my.gdb") as session:
        session.execute(PEOPLE + creating("gated", tmp_path))
    with Terminal(tmp_path, "--db", "my.gdb") as first:
        first.at_prompt()
        first.enter("RETURN 3 *\r111;", " 333 ")
        first.enter(call("gated((a), 'gate');"), "task_id")
        first.type(CTRL_D)
        first.expect("waiting for 1 job")
        (tmp_path / "gate").touch()
        assert first.status() == 0
    assert stat.S_IMODE((tmp_path / "history").stat().st_mode) == 0o600
    with Terminal(tmp_path, "--db", "my.gdb") as second:
        second.at_prompt()
        second.type(UP)
        second.expect("CALL gated")
        second.type(CTRL_C)
        second.at_prompt()
        second.type(f"{CTRL_R}return 3")
        second.expect("111;")
        second.enter("\r", " 333 ")
        second.enter("SHOW JOB 1 RESULTS;", " 42 ")
        second.type(":quit\r")
        assert second.status() == 0


def test_beside_a_writer_the_shell_is_read_only(tmp_path):
    with connect(tmp_path / "db") as writer, Terminal(tmp_path, "--db", "db") as terminal:
        terminal.expect("another process is writing db, so it is open read-only")
        terminal.at_prompt()
        writer.execute(PEOPLE)
        terminal.enter("MATCH (n:post) RETURN 100 + count(*);", r" 103 \|")
        terminal.enter("MATCH (n:post) DETACH DELETE n;", "the database is open read-only")
