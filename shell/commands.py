"""The shell's own commands. The decorator's table feeds dispatch, `:help` and completion."""

import difflib
import inspect
import os
import re
import shlex
import sys
import tempfile
import textwrap
import threading
import webbrowser
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import gql
from gql import editing

from . import output
from .runner import Runner, Script
from .settings import FORMATS

_Handler = TypeVar("_Handler", bound=Callable[..., None])

# Those of cypher-shell. Scripts have them too, so the session runs them.
_OF_SESSION = {
    "param": ("NAME => VALUE", "Set $NAME for the statements that follow"),
    "use": ("GRAPH", "The same as USE"),
    **{name: ("", f"The same as {name.upper()}") for name in ("begin", "commit", "rollback")},
}
_PLOT_OPTIONS = ("label", "color", "limit", "edge_label")

_INTRODUCTION = """\
Statements end with ; and may span lines. Some to start with:
  LOAD EDGE link FROM 'edges.csv';
  MATCH (a)-[e]->(b) RETURN a, e, b LIMIT 5;
  MATCH (a)-[e]->(b) CALL pagerank((a)-[e]->(b));
  SHOW JOB LAST RESULTS ORDER BY result DESC LIMIT 10;
  SHOW PROCEDURES;  SHOW FUNCTIONS;  SHOW GRAPHS;  SHOW JOBS;

Keys:
  Tab completes, Ctrl-R searches the history, Alt-Enter runs without a ;
  Ctrl-C clears the line or interrupts the statement, Ctrl-D leaves

Commands:"""


class Quit(Exception):
    """The user wants to leave."""


@dataclass(frozen=True)
class Command:
    name: str
    arguments: str
    handler: Callable[..., None]
    aliases: tuple[str, ...]
    # Completion offers for the argument: these words; what would follow this text in a statement; file names.
    choices: tuple[str, ...]
    completes_like: str
    takes_file: bool

    @property
    def usage(self) -> str:
        return f":{self.name} {self.arguments}".rstrip()

    @property
    def summary(self) -> str:
        return inspect.getdoc(self.handler) or ""


COMMANDS: dict[str, Command] = {}


def command(
    name: str,
    arguments: str = "",
    *,
    aliases: tuple[str, ...] = (),
    choices: tuple[str, ...] = (),
    completes_like: str = "",
    takes_file: bool = False,
) -> Callable[[_Handler], _Handler]:
    def declare(handler: _Handler) -> _Handler:
        COMMANDS[name] = Command(name, arguments, handler, aliases, choices, completes_like, takes_file)
        return handler

    return declare


def find(name: str) -> Command | None:
    name = name.lower().removeprefix(":")
    return next((each for each in COMMANDS.values() if name in (each.name, *each.aliases)), None)


def run(runner: Runner, line: str) -> None:
    if (first := find(re.split(r"[\s;{]", line.strip())[0])) and first.name in _OF_SESSION:
        first.handler(runner, line)
        return
    name, *arguments = _words(line.strip().rstrip(";"))
    found = find(name)
    if found is None:
        hint = _nearest(name, (f":{each}" for each in COMMANDS)) or "; :help lists them"
        raise gql.UnknownNameError(f"there is no command {name}{hint}")
    try:
        inspect.signature(found.handler).bind(runner, *arguments)
    except TypeError:
        raise gql.ArgumentError(f"usage: {found.usage}") from None
    if found.choices and arguments:
        arguments[0] = arguments[0].lower()
        if arguments[0] not in found.choices:
            raise gql.ArgumentError(f"usage: {found.usage}")
    found.handler(runner, *arguments)


def _words(line: str) -> list[str]:
    words = shlex.shlex(line, posix=True)
    words.whitespace_split, words.commenters, words.escape = True, "", ""
    try:
        return list(words)
    except ValueError:
        raise gql.ArgumentError("a quotation mark is never closed") from None


def _nearest(name: str, known: Iterable[str]) -> str:
    by_folded = {each.lower(): each for each in known}
    nearest = difflib.get_close_matches(name.lower(), by_folded, 1)
    return f"; did you mean {by_folded[nearest[0]]}?" if nearest else ""


@command("help", "[NAME]", aliases=("h", "?"), completes_like="DESCRIBE PROCEDURE ")
def _help(runner: Runner, name: str = "") -> None:
    """Show this page, or explain a procedure or function"""
    if not name:
        width = max(len(each.usage) for each in COMMANDS.values())
        text = _INTRODUCTION + "".join(f"\n  {each.usage:<{width}}  {each.summary}" for each in COMMANDS.values())
    elif found := find(name):
        text = f"{found.usage}\n\n{found.summary}."
    else:
        text = editing.help_text(runner.session, name)
    print(_reflowed(output.printable(text), output.terminal_width(sys.stdout)), flush=True)


def _reflowed(text: str, width: int | None) -> str:
    """Prose is wrapped anew. A paragraph with indented lines, such as an example, is left as it is."""
    paragraphs = text.split("\n\n")
    return "\n\n".join(each if "\n " in each or not width else textwrap.fill(each, width) for each in paragraphs)


@command("schema", "[TYPE]", completes_like="DESCRIBE ")
def _schema(runner: Runner, name: str = "") -> None:
    """Show the types of the graph in use"""
    if runner.session.transaction == "failed":  # or the error would point into a statement that nobody typed
        raise gql.TransactionError("the transaction has failed; only ROLLBACK is accepted")
    rows = []
    for kind, listing in (("vertex", "VERTICES"), ("edge", "EDGES")):
        for own, ends, _, count, _ in runner.session.execute(f"SHOW {listing}"):
            described = runner.session.execute(f"DESCRIBE {kind} `{own.replace('`', '``')}`")
            members = [
                f"{each} {data_type}{' PRIMARY KEY' if is_key else ' NOT NULL' if not_null else ''}"
                for each, data_type, is_key, not_null, *_ in described
            ]
            rows.append((kind, own, count, ", ".join([*members, ends] if kind == "edge" else members)))
    chosen = [row for row in rows if name.strip("`") in ("", row[1])]
    if name and not chosen:
        raise gql.UnknownNameError(f"there is no type {name}{_nearest(name, (row[1] for row in rows))}")
    if chosen:
        output.write(gql.Result(["kind", "name", "count", "definition"], chosen), runner.settings.format)
    else:
        output.remark(f"the graph {runner.session.graph} has no types yet; LOAD a file, or CREATE VERTEX")


@command("source", "FILE", takes_file=True)
def _source(runner: Runner, file: str) -> None:
    """Run a script"""
    runner.run(Script.read(file))


@command("plot", "[JOB] [FILE] [label=P] [color=P]", takes_file=True)
def _plot(runner: Runner, *words: str) -> None:
    """Draw the last query's graph, or a job"""
    plain, options = _plot_arguments(words)
    job = plain.pop(0) if plain and (plain[0].isdecimal() or plain[0].upper() == "LAST") else ""
    if len(plain) > 1:
        raise gql.ArgumentError(f"usage: {COMMANDS['plot'].usage}")
    chosen = _to_draw(runner, job)
    name = f"job-{chosen.task_id}" if isinstance(chosen, gql.Job) else "result"
    with runner.watcher.watching():
        picture = chosen.plot(**options)
        file = plain[0] if plain else Path(tempfile.mkdtemp(prefix="gql-plot-"), f"{name}.html")
        picture.save(file)
    path = Path(file).expanduser().resolve()
    for remark in (picture.caption, *picture.warnings):
        output.remark(remark)
    print(output.printable(f"saved {path}"), file=sys.stderr)
    # Without a display, a browser in text mode would take over the terminal.
    if sys.platform in ("darwin", "win32") or os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"):
        threading.Thread(target=webbrowser.open, args=(path.as_uri(),), daemon=True).start()


def _to_draw(runner: Runner, job: str) -> gql.Job | gql.Result:
    if job:
        return runner.session.job(int(job) if job.isdecimal() else job)
    if runner.drawable is not None:
        return runner.drawable
    try:
        return runner.session.job()
    except gql.UnknownNameError:
        raise gql.UnknownNameError(
            "there is no job or result to draw yet; return vertices, edges or paths, as in MATCH p = ()-->() RETURN p"
        ) from None


def _plot_arguments(words: Iterable[str]) -> tuple[list[str], dict[str, Any]]:
    """The job and the file, and the options."""
    plain, options = [], dict[str, Any]()
    for word in words:
        name, equals, value = word.partition("=")
        name = name.lower()
        if equals and name in _PLOT_OPTIONS:
            options[name] = int(value) if value.isdecimal() and not name.endswith("label") else value
        elif equals and not Path(word).suffix:  # k=3.png is a file
            raise gql.ArgumentError(f"a picture has no option {name}{_nearest(name, _PLOT_OPTIONS)}")
        else:
            plain.append(word)
    return plain, options


@command("format", f"[{'|'.join(FORMATS)}]", choices=FORMATS)
def _format(runner: Runner, name: str = "") -> None:
    """Choose how results are written"""
    runner.settings.format = name or runner.settings.format
    output.remark(f"the format is {runner.settings.format}")


@command("rows", "[N|all]")
def _rows(runner: Runner, count: str = "") -> None:
    """Choose how many rows of a table are shown"""
    settings = runner.settings
    if count.lower() == "all" or count.isdecimal():
        settings.most_rows = int(count) if count.isdecimal() else None
    elif count:
        raise gql.ArgumentError(f"expected a number of rows or all, not {count}")
    shown = "every row" if settings.most_rows is None else f"at most {output.counted(settings.most_rows, 'row')}"
    output.remark(f"a table shows {shown}")


@command("timing", "[on|off]", choices=("on", "off"))
def _timing(runner: Runner, choice: str = "") -> None:
    """Show how long each statement takes, or stop"""
    runner.settings.timing = choice == "on" if choice else not runner.settings.timing
    output.remark(f"timing is {'on' if runner.settings.timing else 'off'}")


def _of_session(name: str, arguments: str, summary: str) -> None:
    def passed_on(runner: Runner, line: str) -> None:
        runner.run(Script(line))

    passed_on.__doc__ = summary
    command(name, arguments, aliases=("params",) * (name == "param"))(passed_on)


for _name, _described in _OF_SESSION.items():
    _of_session(_name, *_described)


@command("quit", aliases=("q", "exit"))
def _quit(_: Runner) -> None:
    """Leave the shell"""
    raise Quit
